"""The package as a user gets it: in a new environment, used in an empty folder."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from projects import ROOT

import qtpipe

UV = [sys.executable, "-m", "uv", "--quiet"]


def install(folder, source):
    subprocess.run([*UV, "venv", "--python", sys.executable, folder / "env"], check=True)
    pins = ["--constraints", ROOT / "constraints.txt"]
    subprocess.run([*UV, "pip", "install", "--python", folder / "env", *pins, source], check=True)
    (folder / "empty").mkdir()
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}

    def run(*words, status=0):
        command = [folder / "env/bin/qtpipe", *words]
        done = subprocess.run(
            command,
            cwd=folder / "empty",
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == status, (done.stdout + done.stderr)[-4000:]
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_the_quick_study(tmp_path, source):
    if source == "wheel":
        subprocess.run([*UV, "build", "--out-dir", tmp_path, ROOT], check=True)
    run = install(
        tmp_path, next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    )
    assert list(tmp_path.glob("env/lib/*/site-packages/qtpipe/py.typed"))
    assert list(
        tmp_path.glob("env/lib/*/site-packages/qtpipe/_workflow/profiles/slurm/config.yaml")
    )
    assert run("--version").startswith(f"qtpipe {qtpipe.__version__} (compiled core")
    assert "pip install" in run("app", status=2)
    readme = (ROOT / "README.md").read_text("utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for command in re.findall(r"\| `qtpipe (.*)` \|", readme):
        assert "warning" not in run(*shlex.split(command.replace("examples/", "../examples/")))
    assert "shots" in run("plan", "--qubits", "2", "--rank", "1", "--error", "0.01")
    run("init")
    config, results = tmp_path / "empty/config/config.yaml", tmp_path / "empty/results"
    config.write_text(config.read_text().replace("seed: 2019", "seed: 7"))
    run("study", "--quick", "--cores", "2")
    assert "seed: 7" in (results / "config.yaml").read_text()
    for name in ("frobenius_random", "wigner", "asymptotics", "geometry", "rank_selection"):
        assert (results / f"figures/{name}.pdf").stat().st_size > 5000
    assert "misprint" in (results / "paper_check.csv").read_text()
    assert "Nothing to be done" in run("study", "--quick", "--dry-run")


def test_a_wheel_is_built_and_works_without_a_compiler(tmp_path):
    environment = os.environ | {"CXX": "no-such-compiler"}
    subprocess.run(
        [*UV, "build", "--wheel", "--out-dir", tmp_path, ROOT], env=environment, check=True
    )
    run = install(tmp_path, next(tmp_path.glob("*-any.whl")))
    assert "NumPy" in run("--version")
    assert "0.91" in run(
        "estimate", ROOT / "examples/ghz.csv", "--target", "ghz", "--bootstrap", "0"
    )
