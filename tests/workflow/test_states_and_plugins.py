"""Studies with a researcher's own states, designs and plug-ins."""

import numpy as np
import pandas as pd
import pytest
import reference
from projects import Project

import qtpipe

MINE = """
import qtpipe
from helper import SHARE

def fit(counts):
    return (1 - SHARE) * qtpipe.estimate(counts, "PLS").rho + SHARE * qtpipe.named_state("mixed", 2)
"""
WORST = "def loss(estimate, truth):\n    return abs(estimate - truth).max(axis=(1, 2))\n"
OWN = {
    "states": {
        "lab": {"kind": "ghz", "noise": {"white": 0.1}},
        "any": {"kind": "bures", "redraw": True},
        "saved": {"kind": "file", "file": "rho.npy"},
    },
    "measurements": {
        "known": {"readout": "0.1,0.2"},
        "ignored": {"readout": "0.1,0.2", "modelled": False},
    },
    "ranks": "none",
    "designs": ["pauli4", "known", "ignored"],
    "shots": [2000],
    "plugins": {"estimators": {"mine": "mine.py"}, "losses": {"worst": "worst.py"}},
    "estimators": ["ML", "mine"],
    "losses": ["bures", "worst"],
}


@pytest.fixture
def project(tmp_path):
    for name, text in (("mine", MINE), ("helper", "SHARE = 0.01"), ("worst", WORST)):
        (tmp_path / f"{name}.py").write_text(text)
    np.save(tmp_path / "rho.npy", qtpipe.random_state(2, 3, 1))
    return Project(tmp_path)


def test_a_study_of_ones_own(project):
    assert "mine declined some cells" in project.run(**OWN)
    results = project.folder / "results"
    risks = pd.read_csv(results / "risks.csv")
    assert risks.columns[-1] == "state"
    assert dict(zip(risks["state"], risks["rank"], strict=True)) == {"lab": 4, "any": 4, "saved": 3}
    means = risks.set_index(["state", "design", "estimator", "loss"]).sort_index()["mean"]
    assert means["lab", "ignored", "ML", "worst"] > 4 * means["lab", "known", "ML", "worst"]
    assert means["lab", "pauli4", "mine"].isna().tolist() == [True, True]
    declined = pd.read_csv(results / "declined.csv")
    assert declined["reason"].str.contains("does not measure 5 of the 9").tolist() == [True] * 3
    gaps = pd.read_csv(results / "paired.csv").query("runs == 0")
    assert gaps[["design", "estimator"]].to_numpy().tolist() == [["pauli4", "mine"]] * 6

    known, ignored = (
        qtpipe.read_counts(results / f"cells/n2_s-lab_{x}_m2000/counts.h5")
        for x in OWN["measurements"]
    )
    assert np.array_equal(known.table, ignored.table)
    truth = qtpipe.named_state("ghz", 2, noise=0.1)
    mine = 0.99 * qtpipe.estimate(known, "PLS").rho + 0.01 * np.eye(4) / 4
    differences = qtpipe.loss("bures", mine, truth) - qtpipe.loss(
        "bures", qtpipe.estimate(known).rho, truth
    )
    paired = pd.read_csv(results / "paired.csv").query(
        "state == 'lab' and design == 'known' and loss == 'bures'"
    )
    expected = [differences.mean(), differences.std(ddof=1) / np.sqrt(3)]
    assert paired[["difference", "stderr"]].iloc[1].tolist() == pytest.approx(expected)
    assert (results / "figures/states_worst.pdf").exists()

    for file, mark in (("worst.py", "/worst/"), ("helper.py", "/mine.h5"), ("rho.npy", "s-saved")):
        before = (project.folder / file).read_bytes()
        project.edit(file)
        pending = {path for path in project.pending(**OWN) if path.endswith(".h5")}
        assert pending
        assert all(mark in path for path in pending)
        (project.folder / file).write_bytes(before)


def test_a_plugin_that_just_misses_being_a_state_leaves_a_stated_gap(project):
    code = "import numpy as np\nfit = lambda x: [np.diag([1 + 1e-7, 0, 0, -1e-7])] * len(x.table)"
    (project.folder / "mine.py").write_text(code)
    config = {"plugins": {"estimators": {"mine": "mine.py"}}, "estimators": ["mine"]}
    assert "mine declined some cells" in project.run("results/risks.csv", **config)
    risks = pd.read_csv(project.folder / "results/risks.csv").query("estimator == 'mine'")
    assert dict(zip(risks["loss"], risks["runs"], strict=True)) == {"frobenius": 3, "bures": 0}
    assert "has the eigenvalue -1e-07" in (project.folder / "results/declined.csv").read_text()
    assert "declined some" not in project.run("results/risks.csv", losses=["trace"], **config)


def test_every_new_design_runs(project):
    np.savez(project.folder / "bases.npz", bases=reference.haar_unitaries(6, 4, 1))
    config = {
        "designs": ["local12", "tetra", "photon", "filed"],
        "measurements": {"filed": {"file": "bases.npz"}},
    }
    config |= {"shots": [10**5], "estimators": ["ML", "cvML"], "losses": ["frobenius", "bures"]}
    project.run("results/risks.csv", **config)
    risks = pd.read_csv(project.folder / "results/risks.csv").query("loss == 'frobenius'")
    assert dict(zip(risks["design"], risks["settings"], strict=True)) == {
        "local12": 12,
        "tetra": 1,
        "photon": 1,
        "filed": 6,
    }
    assert (risks["mean"] < 1e-3).all()


def test_a_failing_plugin_is_named_with_its_cell(project):
    (project.folder / "mine.py").write_text("def fit(counts):\n    return 1 / 0")
    output = project.run("results/cells/n2_s-lab_known_m2000/estimates/mine.h5", fails=True, **OWN)
    assert (
        "plug-in mine (mine.py), in the cell n2_s-lab_known_m2000: it raised ZeroDivision" in output
    )


def test_plugins_in_the_other_targets(project):
    (project.folder / "mine.py").write_text(
        "import qtpipe\n"
        "fit = lambda counts, half: qtpipe.estimate(counts, 'PLS').rho\n"
        "def intervals(counts, quantities, half):\n"
        "    fidelity = quantities(fit(counts, half))['fidelity']\n"
        "    return {'fidelity': (fidelity - half, fidelity + half)}\n"
    )
    config = {
        "plugins": {"estimators": {"mine": {"file": "mine.py", "params": {"half": [1]}}}},
        "states": {"lab": OWN["states"]["lab"]},
        "coverage": {"qubits": 1, "shots": 50, "runs": 3, "methods": "mine", "bootstrap": 0},
        "processes": {"qubits": 1, "shots": 50, "gates": "qft", "noises": "damped", "runs": 2}
        | {"estimators": ["PLS", "mine"]},
        "datasets": {
            "a": {"file": "example:ghz.csv", "methods": "mine", "target": "ghz", "bootstrap": 0}
        },
    }
    targets = ["coverage", "processes", "results/datasets/a/estimates.json"]
    project.run(*targets, **config)
    results = project.folder / "results"
    (own,) = pd.read_csv(results / "coverage.csv").query("intervals == 'plug-in'").itertuples()
    assert (own.method, own.half, own.coverage, own.width) == ("mine", 1, 1, pytest.approx(2))
    risks = pd.read_csv(results / "processes/risks.csv").query("loss == 'trace'")
    assert risks["estimator"].tolist() == ["PLS", "mine"]
    assert risks["mean"].iloc[0] == pytest.approx(risks["mean"].iloc[1])
    assert "its own 95% intervals" in (results / "datasets/a/estimates.json").read_text()
