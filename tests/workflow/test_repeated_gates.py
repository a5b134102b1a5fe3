import json

import pandas as pd
import pytest
from projects import DEFAULTS, ROOT, Project

import qtpipe
from qtpipe.study.planning.config import load_config
from qtpipe.study.planning.plan import Plan
from qtpipe.study.planning.repeated_gates import RepeatedGatePlan
from qtpipe.study.stages.gate_simulator import simulate_gate
from qtpipe.study.stages.gate_specs import GateSpec

FAULTS = {"leakage": [], "readout_drift": [], "angle_drift": [0.2], "detuning": []}
SIZES = {"qubits": [1], "gates": ["clifford"], "infidelities": [0.03], "apparatus_errors": [0.02]}
SIZES |= {"schedules": [[0, 1, 3, 9], "long"], "data_sets": 2}
SIZES |= {"faults": FAULTS | {"infidelity": 0.03}}


def cells_with(**changes):
    config = load_config(DEFAULTS | {"repeated_gates": DEFAULTS["repeated_gates"] | changes})
    return RepeatedGatePlan(Plan(config, ROOT)).cells


def test_the_coverage_of_a_tiny_grid_and_of_one_more_value(tmp_path):
    project = Project(tmp_path)
    project.run("gate_coverage", repeated_gates=SIZES)
    table = pd.read_csv(tmp_path / "results/gates/coverage.csv").query("quantity == 'fidelity'")
    assert table["fault"].tolist() == ["none", "angle_drift"]
    assert table["failed_fit"].tolist() == [0, 1]
    assert (table["width_over_bound"] > 0.5).all()
    assert (tmp_path / "results/gates/coverage.png").stat().st_size > 10_000
    assert project.pending(
        "gate_coverage", repeated_gates=SIZES | {"apparatus_errors": [0.02, 0]}
    ) == {
        "gates/coverage/n1_clifford_e0.03_a0.0_k0-1-3-9_m1000.h5",
        *(f"gates/coverage.{kind}" for kind in ("csv", "pdf", "png", "svg")),
    }


def test_listed_runs_and_a_reference(tmp_path):
    truth, counts = simulate_gate(GateSpec("sx", 1, 0.01, inputs="01+-ij", repeats=(0, 1, 3)), 1)
    index = [counts.repeats, list("01+-ij"), list("XYZ"), [0, 1]]
    index = pd.MultiIndex.from_product(index, names=["repeats", "prepared", "setting", "outcome"])
    rows = pd.Series(counts.table.ravel(), index, name="count")
    for name, part in (("runs", rows), ("idle", rows[0]), ("once", rows[1])):
        part.to_csv(tmp_path / f"{name}.csv")
    common = {"process": True, "target": "sx"}
    datasets = {
        "runs": common | {"file": "runs.csv", "repeats": "repeats"},
        "pair": common | {"file": "once.csv", "reference": "idle.csv"},
    }
    project, pages = Project(tmp_path), [f"results/datasets/{x}/report.html" for x in datasets]
    project.run(*pages, datasets=datasets)
    for page, repeats in zip(pages, ([0, 1, 3], [0, 1]), strict=True):
        report = json.loads((tmp_path / page).with_name("estimates.json").read_text())
        low, high = report["unbiased_fidelity"]["interval"]
        assert (report["repeats"], low < truth.fidelity < high) == (repeats, True)
        assert "Error budget" in (tmp_path / page).read_text(encoding="utf-8")
    (rows[0] + 1).to_csv(tmp_path / "idle.csv")
    pending = project.pending(*pages, datasets=datasets)
    assert "datasets/pair/parts/all.json" in pending
    assert all(path.startswith("datasets/pair/") for path in pending)


def test_the_default_grid():
    assert (len(cells_with(faults=None)), len(cells_with())) == (88, 112)
    assert "n3_random_e0.01_a0.05_k0-1-3-9-27_m1000" in cells_with(qubits=3)


def test_a_config_without_the_section_is_valid_until_its_cells_are_wanted():
    config = load_config({key: x for key, x in DEFAULTS.items() if key != "repeated_gates"})
    with pytest.raises(qtpipe.InputError, match="no section repeated_gates"):
        _ = RepeatedGatePlan(Plan(config, ROOT)).cells


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("gates", "cnut"),
        ("qubits", 4),
        ("infidelities", 0),
        ("schedules", [0, 1, 3]),
        ("schedules", [[1, 1]]),
        ("inputs", "01"),
        ("faults", DEFAULTS["repeated_gates"]["faults"] | {"leakage": 0.3}),
    ],
)
def test_a_bad_key_is_named(key, value):
    with pytest.raises(qtpipe.InputError, match=f"repeated_gates.{key}"):
        cells_with(**{key: value})
