import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from projects import DEFAULTS, ROOT, in_the_foreground, unix_only

from qtpipe.cli.study import check_targets, only_adds_datasets

pytestmark = unix_only


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab.yaml").write_text("datasets: [counts.csv]")


@pytest.mark.parametrize(
    ("given", "advised"),
    [
        ("--configfile lab.yaml datasets -c 2", "datasets --configfile lab.yaml -c 2"),
        ("--quick --config runs=3 coverage", "coverage --quick --config runs=3"),
        ("--configfile lab.yaml results/risks.csv", "results/risks.csv --configfile lab.yaml"),
    ],
)
def test_a_target_after_a_config_gets_the_command_to_write(cli, given, advised):
    Path("datasets").mkdir()
    Path("results").mkdir()
    Path("results/risks.csv").touch()
    status, _, err = cli("study", *given.split())
    assert (status, err.splitlines()[-1]) == (2, f"  qtpipe study {advised}")
    check_targets(None, advised.split())


def test_several_configs_are_no_targets(cli):
    Path("second").touch()
    _, _, err = cli("study", "--configfile", "lab.yaml", "second", "absent.yaml")
    assert "absent.yaml" in err
    assert "target" not in err


def test_only_a_config_that_leaves_the_study_alone_gets_the_hint(cli):
    assert only_adds_datasets(["--configfile", "lab.yaml"])
    assert not only_adds_datasets(["datasets", "--configfile", "lab.yaml"])
    assert not only_adds_datasets(["--configfile", "lab.yaml", "--config", "runs=3"])
    cli("init")
    assert not only_adds_datasets([])
    config = Path("config/config.yaml")
    config.write_text(config.read_text().replace("datasets: {}", "datasets: [counts.csv]"))
    assert only_adds_datasets(["--cores", "2"])


def test_the_target_datasets_needs_some():
    from qtpipe.study.planning.config import load_config
    from qtpipe.study.planning.datasets import DatasetPlan
    from qtpipe.study.planning.plan import Plan

    with pytest.raises(SystemExit, match="the config names no files"):
        DatasetPlan(Plan(load_config(DEFAULTS), ROOT)).wanted_reports(None)


def test_the_closing_lines_name_what_the_targets_make():
    from snakemake_logger_plugin_qtpipe.places import places_of

    for name in ("figures/a.pdf", "datasets/old/parts/all.json", "questions/b.pdf", "risks.csv"):
        Path("results", name).parent.mkdir(parents=True, exist_ok=True)
        Path("results", name).touch()
    assert dict(places_of(["all"])) == {"Figures": Path("results/figures")}
    assert dict(places_of(["questions", "results/risks.csv"])) == {
        "Open questions": Path("results/questions"),
        "File": Path("results/risks.csv"),
    }


def test_ctrl_c_in_a_job_of_the_target_datasets_ends_in_one_line():
    Path("slow.py").write_text(
        "import pathlib, time\ndef read(path): pathlib.Path('began').touch(); time.sleep(600)"
    )
    Path("counts.csv").touch()
    Path("lab.yaml").write_text("datasets: {lab: {file: counts.csv, reader: slow.py}}")
    command = [Path(sys.executable).with_name("qtpipe"), "study", "datasets", "--cores=2"]
    study = in_the_foreground(
        [*command, "--configfile=lab.yaml"], stderr=subprocess.PIPE, text=True
    )
    while study.poll() is None and not Path("began").exists():
        time.sleep(0.05)
    os.killpg(study.pid, signal.SIGINT)
    lines = study.communicate()[1].splitlines()
    assert study.returncode == 130
    assert lines[-2:] == [
        "Building DAG of jobs...",
        "qtpipe: interrupted; the same command resumes",
    ]
    assert not [*Path(".snakemake").glob("locks/*")]
    assert [path.name for path in Path("logs").iterdir()] == ["datasets"]
