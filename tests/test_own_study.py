"""A researcher's own states, designs and plug-ins."""

import runpy
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
import reference
import yaml
from numpy.testing import assert_allclose
from projects import ROOT, Project
from snakemake.utils import update_config
from test_config import DEFAULTS

import qtpipe
from qtpipe.plots.comparisons import fitted_slope
from qtpipe.stages.plugins import fit_with_plugin, loss_with_plugin
from qtpipe.stages.state_families import draw_family
from qtpipe.states.noise import with_noise
from qtpipe.study.config import load_config
from qtpipe.study.fingerprint import plugin_fingerprint

X, Y, Z, ONE = (reference.PAULIS[name] for name in "XYZI")
RNG = np.random.default_rng


@pytest.mark.parametrize(
    ("name", "kraus"),
    [
        ("depolarising", [np.sqrt(0.85) * ONE, *(np.sqrt(0.05) * p for p in (X, Y, Z))]),
        ("dephasing", [np.sqrt(0.9) * ONE, np.sqrt(0.1) * Z]),
        ("damping", [np.diag([1, np.sqrt(0.8)]), np.array([[0, np.sqrt(0.2)], [0, 0]])]),
    ],
)
def test_noise_against_kraus_operators(name, kraus):
    rho = qtpipe.random_state(3, 2, 1)
    operators = [reference.kron([a, b, c]) for a in kraus for b in kraus for c in kraus]
    assert_allclose(
        with_noise(rho, {name: 0.2}), sum(k @ rho @ k.conj().T for k in operators), atol=1e-14
    )


def test_the_cluster_state_has_its_stabilisers():
    rho = draw_family({"kind": "cluster"}, 3, RNG(1))
    for factors in ([X, Z, ONE], [Z, X, Z], [ONE, Z, X]):
        assert np.vdot(reference.kron(factors), rho).real == pytest.approx(1)


@pytest.mark.parametrize(("kind", "purity"), [("hilbert_schmidt", 8 / 17), ("bures", 81 / 144)])
def test_ensembles_have_their_known_mean_purity(kind, purity):
    """2d / (d^2 + 1), and (5 d^2 + 1) / (2d (d^2 + 2))."""
    rng = RNG(1)
    states = [draw_family({"kind": kind}, 2, rng) for _ in range(2000)]
    assert np.mean([np.vdot(x, x).real for x in states]) == pytest.approx(purity, abs=0.008)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"states": {"a": {"kind": "gzh"}}}, "states.a.kind: .*did you mean 'ghz'"),
        ({"states": {"a": {"kind": "ghz", "noise": {"white": 2}}}}, "states.a.noise.white"),
        ({"states": {"a": {"kind": "w", "rank": 2}}}, "takes no rank"),
        ({"states": {"a": {"kind": "spectrum", "rank": 9}}}, "states.a: rank 9 is impossible"),
        ({"ranks": "none"}, "or name some states"),
        ({"designs": ["pauli30"]}, "3 qubits have only 27"),
        ({"measurements": {"mub": {}}}, "is taken"),
        ({"measurements": {"a": {"kind": "mub", "file": "a.npz"}}}, "measurements.a: .*not both"),
        ({"measurements": {"a": {"modelled": False}}}, "no readout is given"),
        ({"plugins": {"estimators": {"ml": "a.py"}}}, "is taken"),
    ],
)
def test_a_fault_names_its_key(change, message):
    with pytest.raises(qtpipe.InputError, match=message):
        load_config(DEFAULTS | change)


@pytest.mark.parametrize(("preset", "states"), [("noisy", 11), ("awkward", 8)])
def test_the_presets_with_states_are_valid(preset, states):
    merged = deepcopy(DEFAULTS)
    update_config(merged, yaml.safe_load((ROOT / f"config/{preset}.yaml").read_text()))
    assert len(load_config(merged).states) == states


def test_the_slope_of_a_power_law():
    samples = pd.Series([1e2, 1e3, 1e5])
    assert fitted_slope(samples, 3 / samples**0.5) == pytest.approx(-0.5)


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


PACKAGE = {
    "mine.py": "import tools.fits",
    "tools/__init__.py": "from . import first",
    "tools/first.py": "",
    "tools/fits.py": "from .deep.inner import SHARE",
    "tools/deep/inner.py": "from ..shared import SHARE",
    "tools/shared.py": "SHARE = 1",
    "tools/unused.py": "",
}


@pytest.mark.parametrize("edited", PACKAGE)
def test_a_plugins_hash_follows_its_imports(tmp_path, edited):
    for copy in ("before", "after"):
        for name, text in PACKAGE.items():
            path = tmp_path / copy / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text + "\n" * (copy == "after" and name == edited))
    before, after = (
        plugin_fingerprint(tmp_path / copy / "mine.py") for copy in ("before", "after")
    )
    assert (before == after) == (edited == "tools/unused.py")


def test_a_state_file_must_suit_the_sweep(tmp_path):
    np.savetxt(path := tmp_path / "rho.csv", np.eye(4) / 4, delimiter=",")
    with pytest.raises(qtpipe.InputError, match="dimension 4, but the sweep has 3 qubits"):
        draw_family({"kind": "file", "file": str(path)}, 3, RNG(1))
    path.write_text("0.667,0.471\n0.471,0.332")
    with pytest.warns(qtpipe.TomographyWarning, match="a state only to its rounding"):
        rho = draw_family({"kind": "file", "file": str(path)}, 1, RNG(1))
    assert_allclose(np.linalg.eigvalsh(rho), [0, 1], atol=1e-12)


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


@pytest.fixture
def own_imports(monkeypatch):
    """Loading a plug-in changes these for the rest of its job."""
    monkeypatch.setattr("sys.path", [])
    monkeypatch.setattr("sys.dont_write_bytecode", False)


@pytest.mark.usefixtures("own_imports")
def test_a_plugins_loss_may_be_complex_only_by_rounding(write):
    a, b = (np.array([qtpipe.random_state(2, 2, seed)]) for seed in (1, 2))
    path = write("def loss(a, b):\n    return (a @ b).trace(axis1=1, axis2=2)", "overlap.py")
    assert loss_with_plugin(path, a, b) == pytest.approx([np.vdot(a, b).real])
    with pytest.raises(qtpipe.InputError, match="run 0 is not real"):
        loss_with_plugin(write("def loss(a, b):\n    return a[:, 0, 1]", "entry.py"), a, b)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("np.eye(2)", r"shape \(2, 2\); expected \(3, 2, 2\)"),
        ("np.full((3, 2, 2), np.nan)", "NaN"),
        ("np.tile(np.tri(2), (3, 1, 1))", "run 0 is not Hermitian"),
        ("None", "must hold numbers"),
        ("((", "SyntaxError"),
    ],
)
@pytest.mark.usefixtures("own_imports")
def test_a_plugins_result_is_checked(write, result, message):
    path = write(f"import numpy as np\ndef fit(counts):\n    return {result}", "bad.py")
    with pytest.raises(qtpipe.InputError, match=message):
        fit_with_plugin(path, qtpipe.simulate([1, 0], qtpipe.pauli_design(1), 9, 3, seed=1), 1)


def test_the_bayesian_mean_against_quadrature():
    """For one qubit the Hilbert-Schmidt prior is uniform on the Bloch ball."""
    bayes, table = (
        runpy.run_path(str(ROOT / "examples/bayes.py")),
        np.array([[14, 6], [9, 11], [20, 0]]),
    )
    rho, converged = bayes["fit"](qtpipe.Counts(qtpipe.pauli_design(1), [table] * 8), seed=1)
    points = np.stack(np.meshgrid(*[np.linspace(-1, 1, 101)] * 3), axis=-1).reshape(-1, 3)
    points = points[(points**2).sum(axis=1) < 1]
    weights = ((1 + points) ** table[:, 0] * (1 - points) ** table[:, 1]).prod(axis=1)
    found = [np.vdot(p, rho.mean(axis=0)).real for p in (X, Y, Z)]
    assert found == pytest.approx(weights @ points / weights.sum(), abs=0.01)
    assert converged.all()
    stuck = RNG(1).standard_normal((100, 1, 4, 1)) + np.arange(4)[:, None]
    assert bayes["split_r_hat"](stuck).item() > bayes["R_HAT"]
