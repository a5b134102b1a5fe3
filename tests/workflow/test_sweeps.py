"""A study whose config has lists, from its plug-ins to its tables and figures."""

import numpy as np
import pandas as pd
import pytest
from projects import Project

import qtpipe

MINE = """
import numpy as np

def fit(counts, weight):
    return [np.diag([1 - weight, weight, 0, 0])] * len(counts.table)

def state(qubits, rng, excited):
    return np.diag([1 - excited, excited, 0, 0])
"""


def config(weights=(0, 0.25), noises=(0,), settings=(9,)):
    return {
        "ranks": "none",
        "states": {
            "a": {"file": "mine.py", "params": {"excited": 0.5}, "noise": {"white": [*noises]}}
        },
        "measurements": {"few": {"settings": [*settings], "redraw": True}},
        "designs": ["few"],
        "total_shots": [100, 1000],
        "plugins": {"estimators": {"mine": {"file": "mine.py", "params": {"weight": [*weights]}}}},
        "params": {"TLS": {"threshold": 0.1}},
        "estimators": ["TGLS", "TLS", "mine"],
        "losses": ["frobenius"],
        "baseline": "mine",
    }


def test_a_sweep_gives_columns_and_a_figure_and_grows_by_its_new_values_alone(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    project, results = Project(tmp_path), tmp_path / "results"
    targets = "results/risks.csv", "results/figures/against/frobenius_weight.svg"
    assert "did not converge" not in project.run(*targets, **config())

    risks = pd.read_csv(results / "risks.csv").query("total_shots == 1000")
    assert risks[
        ["state", "white", "design", "settings", "shots"]
    ].drop_duplicates().to_numpy().tolist() == [["a", 0, "few", 9, 111]]
    own = risks.query("estimator == 'mine'")
    assert dict(zip(own["weight"], own["mean"], strict=True)) == pytest.approx(
        {0: 0.5, 0.25: 0.125}
    )
    paired = pd.read_csv(results / "paired.csv").query("weight == 0.25")
    assert paired[["difference", "low", "high"]].to_numpy() == pytest.approx(
        np.full((2, 3), -0.375)
    )
    slopes = pd.read_csv(results / "slopes.csv").query("estimator == 'TGLS'")
    means = pd.read_csv(results / "risks.csv").query("estimator == 'TGLS'")["mean"]
    assert slopes["slope"].item() == pytest.approx(np.diff(np.log10(means)).item())
    assert pd.read_csv(results / "no_bound.csv")["reason"].str.contains("probability zero").all()
    assert "probability zero" in (tmp_path / targets[1]).read_text()
    with pytest.raises(qtpipe.InputError, match="redrawn"):
        qtpipe.read_counts(next(results.glob("cells/*/counts.h5")))

    grown = config(weights=(0.5, 0, 0.25), noises=(0.1, 0), settings=(9, 8))
    pending = {path for path in project.pending(targets[0], **grown) if path.endswith(".h5")}
    marks = "weight~0.5", "white~0.1", "settings~8"
    assert {mark for path in pending for mark in marks if mark in path} == set(marks)
    assert all(any(mark in path for mark in marks) for path in pending)
