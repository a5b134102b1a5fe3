import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from projects import DATA, ROOT, unix_only
from reference import matrix_of

import qtpipe
from qtpipe.cli.study import snakemake_arguments

GHZ = ROOT / "examples" / "ghz.csv"


def test_json_and_table_show_the_librarys_result(cli, cli_json):
    report = cli_json("estimate", GHZ, "--method", "pls,ml", "--target", "ghz", "--bootstrap", 20)
    assert np.array_equal(
        matrix_of(report["estimates"]["ML"]), qtpipe.estimate(qtpipe.read_counts(GHZ)).rho
    )
    status, out, err = cli("estimate", GHZ, "--target", "ghz", "--bootstrap", 20)
    assert (status, err) == (0, "")
    assert f"{report['estimates']['ML']['fidelity']:.4f} [" in out


@unix_only
def test_out_writes_a_self_contained_page_in_which_names_stay_text(cli, write, tmp_path):
    path, folder = write(GHZ.read_text(), "<img src=x>$a$.csv"), tmp_path / "out"
    assert cli("estimate", path, "--out", folder, "--bootstrap", 20)[0] == 0
    page = (folder / "report.html").read_text()
    assert "&lt;img src=x&gt;" in page
    assert page.count("<img") == page.count('src="data:image/png') == 5
    rho = matrix_of(json.loads((folder / "report.json").read_text())["estimates"]["ML"])
    for name in ("rho_ML.npy", "rho_ML.csv", "report.json"):
        assert np.allclose(qtpipe.read_state(folder / name), rho, atol=1e-15)
    status, _, err = cli("estimate", path, "--out", folder, "--target", folder / "rho_ML.npy")
    assert status == 2
    assert "would overwrite" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.csv"], "missing.csv: cannot be read"),
        ([GHZ, "--method", "mle"], "did you mean 'ML'"),
        ([GHZ, "--target", "bell"], "has 2 qubits, but 3 are needed"),
        ([GHZ, "--target", "gzh"], "named states are"),
        ([GHZ, "--bootstrap", "1"], "bootstrap must be"),
        ([GHZ, "--confidence", "95"], "between 0 and 1"),
        ([GHZ, "--readout", "0.7"], "below 0.5"),
        ([GHZ, "--threshold", "0.1"], "applies to TLS"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(cli, tmp_path, words, message):
    status, out, err = cli("estimate", *words, "--json", "--out", tmp_path / "out")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "out").exists()


def test_a_target_file_of_the_wrong_size(cli, write):
    status, _, err = cli("estimate", GHZ, "--target", write("1\n0", "ket.csv"))
    assert status == 2
    assert "ket.csv: it has dimension 2, but the counts have 8" in err


@unix_only
def test_the_progress_bar_is_for_terminals_only():
    code = "import time; from qtpipe.core.basics.progress import progress_bar\n"
    code += "with progress_bar() as advance: advance(0.5, 'fitting'); time.sleep(2)"
    reader, terminal = os.openpty()
    import termios

    termios.tcsetwinsize(terminal, (24, 80))
    on_terminal = subprocess.Popen([sys.executable, "-c", code], stderr=terminal)
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stderr == b""
    )
    assert on_terminal.wait() == 0
    os.close(terminal)
    assert b"50%" in os.read(reader, 4096)


def test_plan_says_which_answer_is_which(cli):
    status, out, _ = cli("plan", "--qubits", 2, "--error", 0.01)
    assert status == 0
    assert out.index("Predicted") < out.index("not a guarantee") < out.index("Guaranteed")
    assert cli("plan", "--qubits", 2, "--rank", 9, "--error", 0.01)[0] == 2


def test_init_never_overwrites(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init")[0] == 0
    Path("config/config.yaml").write_text("runs: 3")
    assert cli("init")[0] == 2
    assert Path("config/config.yaml").read_text() == "runs: 3"


def test_study_puts_a_preset_below_the_users_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").touch()
    for given in (
        ["--configfile", "mine.yaml", "--profile", "slurm"],
        ["--profile=slurm", "--configfile=mine.yaml"],
    ):
        words = snakemake_arguments("quick", [*given, "--cores", "2", "all"])
        assert [Path(word).name for word in words[:3]] == [
            "--configfile",
            "quick.yaml",
            "mine.yaml",
        ]
        assert (Path(words[4]) / "config.yaml").is_file()
        assert words[-3:] == ["--cores", "2", "all"]


@pytest.mark.parametrize("name", ["utf16.yaml", "cp1252.yaml"])
@pytest.mark.parametrize("local", [False, True])
@unix_only
def test_a_config_as_windows_saves_it(tmp_path, name, local):
    config = DATA / "inputs/config" / name
    if local:
        (tmp_path / "config").mkdir()
        (tmp_path / "config/config.yaml").write_bytes(config.read_bytes())
    command = [
        Path(sys.executable).with_name("qtpipe"),
        "study",
        "-n",
        *([] if local else [f"--configfile={config}"]),
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "n2_r1_pauli_m1500" in done.stdout + done.stderr


def test_a_name_that_the_terminal_cannot_spell(write):
    command = [
        *(sys.executable, "-c", "from qtpipe.cli.main import main; exit(main())"),
        "estimate",
        write(GHZ.read_text(), "ψ.csv"),
        "--bootstrap=0",
    ]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True
    )
    assert b"\\u03c8.csv" in done.stdout


def test_the_app_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr("qtpipe.cli.app.find_spec", lambda name: None)
    status, _, err = cli("app")
    assert status == 2
    assert "pip install" in err
