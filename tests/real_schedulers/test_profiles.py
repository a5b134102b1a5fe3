import os
import signal
import subprocess
import sys
import time
import venv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from projects import ROOT, TINY

QUICK = [sys.executable, "-m", "snakemake", "--configfile", "config/quick.yaml"]
PROFILES = {
    # The test cluster keeps no accounts, so the plugin has to ask squeue.
    "slurm": "--slurm-status-command squeue --slurm-init-seconds-before-status-checks 5 "
    "--default-resources slurm_partition=work",
    "generic": "",
}


@pytest.fixture(scope="module")
def local_risks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    subprocess.run(
        [*QUICK, "-d", folder, "--cores", "2", "results/risks.csv"], cwd=ROOT, check=True
    )
    return (folder / "results/risks.csv").read_text()


@pytest.mark.parametrize("profile", PROFILES)
def test_the_quick_study_survives_a_cancelled_job(slurm, local_risks, tmp_path, profile):
    def squeue(*words):
        return subprocess.check_output(["squeue", "-h", *words], env=slurm, text=True).split()

    earlier = set(squeue("-t", "all", "-o", "%i"))
    command = [
        *QUICK,
        "-d",
        tmp_path,
        "--profile",
        f"profiles/{profile}",
        *PROFILES[profile].split(),
    ]
    environment = slurm | {"QTPIPE_SCHEDULER": "slurm", "QTPIPE_QUEUE": "work"}
    with (tmp_path / "snakemake.log").open("w") as log:
        run = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=log, stderr=log)
    try:
        # The job to cancel is a cell that has written some estimates and still has more to do.
        while not (victim := running_cell(squeue, tmp_path)):
            assert run.poll() is None, (tmp_path / "snakemake.log").read_text()[-4000:]
            time.sleep(0.2)
        subprocess.run(["scancel", victim], env=slurm, check=True)
        assert run.wait(timeout=900) == 0, (tmp_path / "snakemake.log").read_text()[-4000:]
    finally:
        run.kill()

    assert (tmp_path / "results/risks.csv").read_text() == local_risks
    assert (tmp_path / "results/figures/wigner.pdf").exists()
    assert squeue("-t", "all", "-j", victim, "-o", "%T") == ["CANCELLED"]
    submitted = set(squeue("-t", "all", "-o", "%i")) - earlier
    # Eight cells, five covariant experiments, one data set, and the second try.
    assert len(submitted) == 15


def running_cell(squeue, folder):
    for job in squeue("-t", "RUNNING", "-o", "%i"):
        logs = "".join(path.read_text() for path in folder.rglob(f"{job}.log"))
        if (
            "Finished job" in logs
            and "rule select_thresholds" in logs
            and "(100%) done" not in logs
        ):
            return job
    return None


def test_grid_engine_from_an_environment_whose_path_has_a_space(grid_engine, local_risks, tmp_path):
    venv.create(tmp_path / "my env")
    (packages,) = tmp_path.glob("my env/lib/*/site-packages")
    (packages / "rest.pth").write_text(f"{ROOT}\n{Path(np.__file__).parents[1]}\n")
    command = [tmp_path / "my env/bin/python", *QUICK[1:], "-d", tmp_path, "results/risks.csv"]
    command += ["--profile", "profiles/generic", "--retries", "0"]
    # As on a node with 32 processors, for each of which BLAS would reserve address space.
    environment = grid_engine | {"QTPIPE_SCHEDULER": "sge", "OPENBLAS_NUM_THREADS": "32"}
    subprocess.run(command, cwd=ROOT, env=environment, check=True, timeout=900)
    assert (tmp_path / "results/risks.csv").read_text() == local_risks


def test_a_restart_rejoins_the_jobs_that_are_still_alive(slurm, local_risks, tmp_path):
    def jobs(*words):
        command = ["squeue", "-h", "-o", "%i", *words]
        return set(subprocess.check_output(command, env=slurm, text=True).split())

    earlier = jobs("-t", "all")
    command = [*QUICK, "-d", tmp_path, "results/risks.csv", "--profile", "profiles/generic"]
    environment = slurm | {"QTPIPE_SCHEDULER": "slurm", "QTPIPE_QUEUE": "work"}
    held = environment | {"QTPIPE_SUBMIT_ARGS": "--hold"}
    first = subprocess.Popen(command, cwd=ROOT, env=held, start_new_session=True)
    deadline = time.monotonic() + 120
    while len(jobs()) < 6:  # one for each cell
        assert first.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.5)
    time.sleep(3)
    os.killpg(first.pid, signal.SIGKILL)
    first.wait()
    submitted = jobs()
    subprocess.run([*command, "--unlock"], cwd=ROOT, env=environment, check=True)
    second = subprocess.Popen(command, cwd=ROOT, env=environment)
    time.sleep(15)
    subprocess.run(["scontrol", "release", ",".join(submitted)], env=slurm, check=True)
    assert second.wait(timeout=900) == 0
    assert jobs("-t", "all") - earlier == submitted
    assert (tmp_path / "results/risks.csv").read_text() == local_risks


def test_a_plugin_from_the_users_folder(slurm, tmp_path):
    """It imports a file beside it, and declines one of the two designs."""
    code = "import qtpipe, helper\nfit = lambda counts: qtpipe.estimate(counts, helper.METHOD).rho"
    config = TINY | {"designs": ["pauli", "pauli4"], "estimators": ["PLS", "mine"]}
    config |= {"ranks": "none", "states": {"lab": {"kind": "ghz", "noise": {"white": 0.1}}}}
    config |= {"plugins": {"estimators": {"mine": "mine.py"}}}
    files = {"mine.py": code, "helper.py": "METHOD = 'PLS'", "own.yaml": yaml.safe_dump(config)}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    command = [Path(sys.executable).with_name("qtpipe"), "study", "results/risks.csv"]
    command += ["--configfile", "own.yaml", "--profile", "generic"]
    environment = slurm | {"QTPIPE_SCHEDULER": "slurm", "QTPIPE_QUEUE": "work"}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=900)
    risks = pd.read_csv(tmp_path / "results/risks.csv").query("loss == 'frobenius'")
    means = risks.pivot(index="design", columns="estimator", values="mean")
    assert means.loc["pauli", "mine"] == pytest.approx(means.loc["pauli", "PLS"])
    assert means.loc["pauli4"].isna().all()
