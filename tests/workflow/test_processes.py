import json

import pandas as pd
import pytest
from projects import DEFAULTS, Project

import qtpipe
from qtpipe.study.planning.config import load_config

SIZES = {"qubits": [1], "shots": [100, 10_000], "gates": ["random"], "runs": 20}
SIZES |= {"noises": ["over-rotated", "damped"], "coverage_runs": 3}


def test_the_study_of_processes_and_a_listed_file(tmp_path):
    datasets = {"gate": {"file": "example:cnot.csv", "process": True, "target": "cnot"}}
    project, config = Project(tmp_path), {"processes": SIZES, "datasets": datasets}
    assert not any("processes" in path or "gates/" in path for path in project.pending(**config))
    targets = ["processes", "process_coverage", "results/datasets/gate/report.html"]
    project.run(*targets, **config)
    folder = tmp_path / "results/processes"
    risks = pd.read_csv(folder / "risks.csv").query("loss == 'frobenius'")
    means = risks.pivot(index=["state", "shots"], columns="estimator", values="mean")
    assert (means["PLS"] < means["LS"]).all()
    assert (means.xs(100, level="shots") > 30 * means.xs(10_000, level="shots")).all(axis=None)
    coverage = pd.read_csv(folder / "coverage.csv")
    assert {"fidelity", "transfer", "transfer_worst"} < set(coverage["quantity"])
    stored = qtpipe.read_counts(
        folder / "cells/n1_s-random-damped_pauli_m100/counts.h5", process=True
    )
    assert stored.table.shape == (20, 12, 2)
    ml = json.loads((tmp_path / "results/datasets/gate/estimates.json").read_text())["estimates"][
        "ML"
    ]
    low, high = ml["intervals"]["process_fidelity"]
    assert 0.95 < low < 0.9692 < high < 0.98
    assert ml["nearest_unitary"]["error_degrees"]["ZZ"] == pytest.approx(6, abs=0.7)

    assert not project.pending(*targets, **config)
    config["processes"] = SIZES | {"shots": [100, 10_000, 50]}
    new = [path for path in project.pending("processes", **config) if path.endswith(".h5")]
    assert len(new) == 2 * 7
    assert all("_m50/" in path for path in new)


@pytest.mark.parametrize(
    ("key", "value"), [("gates", "cnut"), ("noises", "loud"), ("inputs", "0q"), ("design", "x")]
)
def test_a_bad_key_is_named(key, value):
    with pytest.raises(qtpipe.InputError, match=f"processes.{key}"):
        load_config(DEFAULTS | {"processes": DEFAULTS["processes"] | {key: value}})
