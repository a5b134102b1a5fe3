import json
import os
import re
import shutil
import signal
import subprocess
import time
import venv
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from projects import ROOT, Project

import qtpipe

CELL = "cells/n2_r1_pauli_m20"
RISKS = "results/risks.csv"


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("a study"))
    project.run()
    return project


@pytest.fixture
def project(finished, tmp_path):
    return Project(tmp_path / "copy", like=finished)


def cached(paths):
    return {path for path in paths if path.endswith(".h5")}


def test_the_table_holds_the_librarys_numbers(finished):
    results = finished.folder / "results"
    risks = pd.read_csv(results / "risks.csv")
    assert ",".join(risks).startswith("qubits,rank,design,shots,estimator,loss,mean,stderr,runs")
    risks = risks.set_index(["estimator", "loss"])
    assert ("LS", "bures") not in risks.index
    counts = qtpipe.read_counts(results / CELL / "counts.h5")
    rho = qtpipe.read_state(results / "states/n2_r1.h5")
    for method in ("ML", "TLS"):
        losses = qtpipe.loss("bures", qtpipe.estimate(counts, method, loss="bures").rho, rho)
        expected = [losses.mean(), losses.std(ddof=1) / np.sqrt(3), 3, 0]
        row = risks.loc[(method, "bures"), ["mean", "stderr", "runs", "unconverged"]]
        assert row.tolist() == pytest.approx(expected)
    predicted = qtpipe.theory.fisher_risk(rho, counts.design, 20)
    assert risks.loc[("Fisher", "frobenius"), "mean"] == pytest.approx(predicted)


def test_files_carry_their_provenance(finished):
    for path in finished.folder.glob("results/**/*.h5"):
        with h5py.File(path) as file:
            assert (file.attrs["format_version"], file.attrs["seed"]) == (1, 2019)
            assert file.attrs["package_version"] == qtpipe.__version__
            assert "code" in json.loads(file.attrs["parameters"])
    with h5py.File(finished.folder / "results" / CELL / "counts.h5") as file:
        assert (file["batches"].shape, file["batches"].compression) == ((5, 3, 9, 4), "gzip")


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in project.run()


@pytest.mark.parametrize(
    ("change", "mark"),
    [
        ({"ranks": [1, 2]}, "_r2"),
        ({"shots": [20, 30]}, "_m30"),
        ({"designs": ["pauli", "mub"]}, "_mub_"),
        ({"estimators": ["LS", "TLS", "ML", "PLS"]}, "/PLS.h5"),
    ],
)
def test_a_wider_sweep_computes_only_what_is_new(project, change, mark):
    pending = project.pending(**change)
    assert "risks.csv" in pending
    assert cached(pending)
    assert all(mark in path for path in cached(pending))


def test_a_new_seed_or_run_count_reruns_what_depends_on_it(project):
    results = project.folder / "results"
    everything = {str(path.relative_to(results)) for path in results.rglob("*.h5")}
    assert cached(project.pending(seed=1)) == everything
    assert cached(project.pending(runs=4)) == everything - {"states/n2_r1.h5"}


AFTER_ML = {
    f"{CELL}/{stage}/{m}.h5" for stage in ("estimates", "losses") for m in ("ML", "TLS", "rankML")
}
AFTER_ML.add(f"{CELL}/thresholds/TLS.h5")


def test_a_new_tolerance_reruns_only_what_is_iterative(project):
    assert cached(project.pending(solver={"tolerance": 0.001})) == AFTER_ML


@pytest.mark.parametrize(
    "path",
    [
        "qtpipe/core/estimators/ml.py",
        "qtpipe/core/solvers/factored.py",
        "qtpipe/core/native/src/descent.h",
    ],
)
def test_an_edit_of_an_estimator_reruns_it(project, path):
    project.edit(path)
    assert cached(project.pending()) == AFTER_ML


def test_an_edit_of_plot_code_reruns_only_figures(project):
    project.edit("qtpipe/core/drawing/style.py")
    pending = project.pending()
    assert pending == {f"figures/{path.name}" for path in project.folder.glob("results/figures/*")}


def test_one_figure_needs_only_its_own_cells(tmp_path):
    project = Project(tmp_path)
    sweep = {"qubits": [3, 4], "designs": ["pauli", "random100"], "shots": [100, 1000]}
    pending = cached(project.pending("results/figures/bures_pauli.pdf", **sweep))
    assert len(pending) == 17
    assert not any(re.search("n3_|random|losses/G?LS", path) for path in pending)


def test_a_killed_run_resumes_to_the_numbers_of_any_other(finished, tmp_path):
    project, wider = Project(tmp_path), {"designs": ["random6", "pauli"]}
    running = subprocess.Popen(
        project.command(RISKS, **wider),
        cwd=tmp_path,
        start_new_session=True,
        stderr=subprocess.DEVNULL,
    )
    while not list(tmp_path.glob("results/cells/*/estimates/*.h5")):
        assert running.poll() is None
        time.sleep(0.02)
    os.killpg(running.pid, signal.SIGKILL)
    running.wait()
    assert not (tmp_path / RISKS).exists()
    project.run("--unlock", **wider)
    project.run(RISKS, cores=1, **wider)
    resumed = [
        line for line in (tmp_path / RISKS).read_text().splitlines() if "random6" not in line
    ]
    assert resumed == (finished.folder / RISKS).read_text().splitlines()


def test_unconverged_fits_are_counted_and_warned_about(project):
    assert "did not converge" in project.run(RISKS, solver={"max_iterations": 1}, estimators=["ML"])
    assert pd.read_csv(project.folder / RISKS).query("estimator == 'ML'").unconverged.tolist() == [
        3,
        3,
    ]


def test_more_cores_than_any_machine_has(project):
    project.run(RISKS, cores=10**6, estimators=["PLS"])
    assert "PLS" in (project.folder / RISKS).read_text()


def test_cvxpy_from_the_config(project):
    project.run(RISKS, estimators=["ML"])
    native = pd.read_csv(project.folder / RISKS)["mean"]
    project.run(RISKS, solver={"backend": "cvxpy"}, estimators=["ML"])
    other = pd.read_csv(project.folder / RISKS)["mean"]
    assert not native.equals(other)
    assert np.allclose(native, other, rtol=0.01)


def test_a_bad_config_stops_before_any_job(tmp_path):
    output = Project(tmp_path).run(fails=True, estimators=["MLE"])
    assert "estimators: unknown estimator 'MLE'" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_listed_files_get_cached_reports(project):
    path = project.folder / "it's $(here).csv"
    shutil.copy(ROOT / "examples/ghz.csv", path)
    datasets = {"ions": {"file": path.name, "target": "ghz", "bootstrap": 10}}
    project.run(datasets=datasets)
    folder = project.folder / "results/datasets/ions"
    assert json.loads((folder / "estimates.json").read_text())["estimates"]["ML"]["fidelity"] > 0.88
    assert "Fidelity" in (folder / "report.html").read_text()
    assert not project.pending(datasets=datasets)
    path.write_text("setting,outcome,count\nZ,0,-1")
    output = project.run(datasets=datasets, fails=True)
    assert "row 2: the count -1 is negative" in output


def test_the_quick_config_reaches_every_rule(tmp_path):
    plugins = "plugins={estimators: {bayes: 'example:bayes.py'}, losses: {own: 'example:bayes.py'}}"
    extra = "results/cells/n2_r1_pauli_m100/losses/own/bayes.h5"
    words = [
        "all",
        *("coverage", "processes", "process_coverage", "gate_coverage", "questions"),
        "mode_coverage",
        extra,
        "--dry-run",
        "--configfile",
        "config/quick.yaml",
        "--config",
        plugins,
        "processes={estimators: [ML, bayes]}",
    ]
    output = Project(tmp_path).run(*words)
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*"))
    rules = set(re.findall(r"(?m)^use rule \w+ as (\w+)", text)) - {"cell_job"}
    assert len(rules) > 20
    assert set(re.findall(r"rule (\w+):", output)) == rules | {"all"}


def test_names_that_snakemake_would_take_for_variables(project):
    path = project.folder / "a {b} <c>.csv"
    shutil.copy(ROOT / "examples/ghz.csv", path)
    datasets = {"ions": {"file": path.name, "bootstrap": 0}}
    target = "results/datasets/ions/estimates.json"
    project.run(target, datasets=datasets)
    assert json.loads((project.folder / target).read_text())["file"] == path.name
    assert not project.pending(target, datasets=datasets)
    path.write_text("setting,outcome,count\nZ,0,1")
    assert project.pending(target, datasets=datasets)
    output = project.run(fails=True, datasets={"{a}<b>": path.name})
    assert "may hold only" in output
    assert "Traceback" not in output


def test_a_job_finds_its_code_in_an_environment_that_lacks_the_package(finished, tmp_path):
    """As under --sdm conda, which drops PYTHONPATH. Only the dependencies are installed."""
    venv.create(tmp_path / "env")
    (own,) = tmp_path.glob("env/lib/*/site-packages")
    (own / "dependencies.pth").write_text(str(Path(np.__file__).parents[1]))
    python, folder = tmp_path / "env/bin/python", finished.folder
    assert subprocess.run(
        [python, "-I", "-c", "import qtpipe.core.numerics.linalg"], capture_output=True, check=False
    ).returncode
    job = json.dumps({"script": "draw_state", "seed": 2019, "qubits": 2, "rank": 1})
    command = [
        python,
        "-I",
        "-S",
        folder / "qtpipe/study/jobs/launch.py",
        job,
        tmp_path / "state.h5",
        "--",
    ]
    subprocess.run(command, env={"QTPIPE_SCRIPTS": str(folder / "workflow/scripts")}, check=True)
    theirs = qtpipe.read_state(folder / "results/states/n2_r1.h5")
    assert np.allclose(qtpipe.read_state(tmp_path / "state.h5"), theirs)


def test_the_progress_logger_is_brief_and_shows_failures_in_full(project):
    output = project.run("--logger", "qtpipe", runs=2)
    assert len(output.splitlines()) < 20
    assert "100%" in output
    assert output.strip().endswith(str(project.folder / "results/explorer.html"))
    (project.folder / "bad.csv").write_text("setting,outcome,count\nZ,0,-1")
    output = project.run("--logger", "qtpipe", fails=True, runs=2, datasets=["bad.csv"])
    assert "row 2: the count -1 is negative" in output
    assert "Explorer" not in output


def test_snakemakes_report_has_captions(project):
    project.run("--report", "report.html")
    assert "The black line is the Cram" in (project.folder / "report.html").read_text()


def test_a_series_of_files_is_cached_file_by_file(project):
    for name in ("a", "b"):
        shutil.copy(ROOT / "tests/data/inputs/misread/two_runs.csv", project.folder / f"{name}.csv")
    (project.folder / "c.csv").write_text("run,setting,outcome,count\n0,Z,0,-1")
    datasets = {"scan": {"file": "*.csv", "by": "run", "bootstrap": 10}}
    assert "scan has 1 failed" in project.run(datasets=datasets)
    summary = pd.read_csv(project.folder / "results/datasets/scan/files/summary.csv")
    assert summary["file"].tolist() == ["a.csv", "a.csv", "b.csv", "b.csv", "c.csv"]
    assert summary["purity"][:4].tolist() == pytest.approx([0.951] * 4, abs=1e-3)
    (project.folder / "c.csv").write_text("run,setting,outcome,count\n0,Z,0,1")
    (part,) = (path for path in project.pending(datasets=datasets) if "/parts/" in path)
    assert "/parts/c-" in part
