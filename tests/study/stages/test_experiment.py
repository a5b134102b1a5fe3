"""The designs and counts of a cell: nested, redrawn, at a fixed total, and from plug-ins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from projects import ROOT

import qtpipe
from qtpipe.data.storage import hdf5
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.experiment import measure, simulate_cell
from qtpipe.study.stages.measurements import cell_designs
from qtpipe.study.stages.prediction import cell_bounds
from qtpipe.study.stages.run_groups import run_groups
from qtpipe.study.stages.state_families import draw_family

RHO = qtpipe.random_state(2, 2, 1)
CELL = Cell(2, 4, "own", 1003, total=True)
pytestmark = pytest.mark.usefixtures("own_imports")


def stored(folder, spec, rho=RHO, runs=3, cell=CELL):
    hdf5.write(path := folder / "counts.h5", *simulate_cell(spec, cell, rho, runs, 1), {"seed": 1})
    return list(run_groups(path))


def settings_of(spec, run):
    return {row.round(9).tobytes() for row in cell_designs(spec, 2, 5, run)[0].probabilities(RHO)}


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("pauli", {}),
        *(
            (kind, {key: True})
            for kind in ("pauli", "local", "random")
            for key in ("nested", "redraw")
        ),
    ],
)
def test_fewer_settings_are_among_those_of_more(kind, keys):
    few, more = ({"kind": f"{kind}{settings}"} | keys for settings in (5, 7))
    assert all(settings_of(few, run) < settings_of(more, run) for run in range(4))
    draws = {frozenset(settings_of(few, run)) for run in range(4)}
    assert len(draws) == (4 if "redraw" in keys else 1)


def test_each_run_is_stored_with_its_own_design_and_state(tmp_path):
    spec = {"kind": "local9", "redraw": True, "readout": [[0.9, 0.2], [0.1, 0.8]], "modelled": True}
    states, cell = (
        np.array([qtpipe.random_state(2, 4, x) for x in range(3)]),
        Cell(2, 4, "own", 10**8),
    )
    groups = stored(tmp_path, spec, states, cell=cell)
    for group, state in zip(groups, states, strict=True):
        assert_allclose(
            group.counts.frequencies[0], group.counts.design.probabilities(state), atol=1e-3
        )
    expected = [
        qtpipe.theory.fisher_risk(x, g.counts.design, 10**8)
        for x, g in zip(states, groups, strict=True)
    ]
    assert_allclose(cell_bounds(groups, states, 1)["frobenius"], expected, rtol=1e-6)
    fewer = stored(tmp_path, spec, states[:2], 2, cell)
    assert_array_equal(fewer[1].counts.table, groups[1].counts.table)


@pytest.mark.parametrize("spec", [{"kind": "pauli"}, {"kind": "pauli7", "redraw": True}])
def test_a_total_is_kept_exactly_and_shared_evenly(tmp_path, spec):
    for group in stored(tmp_path, spec):
        assert (group.counts.shots.sum(axis=-1) == 1003).all()
        assert np.ptp(group.counts.shots) == 1


def test_the_example_of_drift_turns_the_state_as_it_says():
    plugin = {"name": "drift", "file": ROOT / "examples/drift.py", "params": {"angle": 1.0}}
    design, cell = qtpipe.pauli_design(1, ["X", "Z", "Y"]), Cell(1, 1, "own", 10**8)
    plus, rng = qtpipe.named_state("+"), np.random.default_rng(1)
    table = measure({"simulator": {"plugin": plugin}}, cell, plus, design, rng)
    assert_allclose(table @ [1, -1] / 10**8, [np.cos(0.5), 0, np.sin(0.5)], atol=1e-3)


def test_a_simulator_may_lose_shots(tmp_path, write):
    code = "def simulate(rho, design, shots):\n    return [[300, 0, 2, 0]] * 8 + [[1, 0, 0, 0]]"
    plugin = {"name": "lossy", "file": write(code, "lossy.py")}
    (group,) = stored(
        tmp_path, {"kind": "pauli", "simulator": {"plugin": plugin}}, cell=Cell(2, 4, "own", 9)
    )
    assert group.counts.table[2, [0, 8]].tolist() == [[300, 0, 2, 0], [1, 0, 0, 0]]


def test_a_simulator_with_a_seed_of_its_own_is_refused(tmp_path, write):
    code = "import qtpipe\ndef simulate(*given):\n    return qtpipe.simulate(*given, seed=1)"
    spec = {"kind": "pauli", "simulator": {"plugin": {"name": "a", "file": write(code, "a.py")}}}
    with pytest.raises(qtpipe.InputError, match="every run the same counts"):
        stored(tmp_path, spec)


@pytest.mark.parametrize(
    ("function", "result", "message"),
    [
        ("state", "[1, 0]", r"at 2 qubits: its state has shape \(2, 2\)"),
        ("state", "np.eye(4)", "has trace 4"),
        ("design", "np.eye(4)", "must return a design"),
        ("design", "qtpipe.pauli_design(1)", "has dimension 2, not 4"),
        ("simulate", "np.ones((9, 3))", r"in the cell .*expected \(9, 4\)"),
        ("simulate", "np.full((9, 4), 0.25)", "not whole"),
        ("simulate", "-np.ones((9, 4))", "negative count"),
    ],
)
def test_what_a_plugin_returns_is_checked(write, function, result, message):
    code = f"import numpy as np, qtpipe\ndef {function}(*_):\n    return {result}"
    own = {"plugin": {"name": "mine", "file": write(code, "mine.py")}}
    use = {
        "state": lambda: draw_family(own, 2, np.random.default_rng(1)),
        "design": lambda: cell_designs(own, 2, 1),
        "simulate": lambda: simulate_cell({"kind": "pauli", "simulator": own}, CELL, RHO, 1, 1),
    }
    with pytest.raises(qtpipe.InputError, match=f"the plug-in mine .*{message}"):
        use[function]()


def test_a_redrawn_design_must_keep_its_size(write):
    code = (
        "import qtpipe\ndesign = lambda n, rng: qtpipe.random_design(n, rng.integers(5, 99), rng)"
    )
    spec = {"plugin": {"name": "mine", "file": write(code, "mine.py")}, "redraw": True}
    with pytest.raises(qtpipe.InputError, match="must keep its kind and size, but run 0 has"):
        simulate_cell(spec, CELL, RHO, 3, 1)
