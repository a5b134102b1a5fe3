"""The error budget of plain process tomography, on simulated counts."""

import numpy as np
import pytest
from chance import assert_covers, assert_width
from projects import ROOT

import qtpipe
from qtpipe.study.stages.gate_simulator import simulate_gate
from qtpipe.study.stages.gate_specs import GateSpec


def inside(quantity, truth):
    return quantity["interval"][0] <= truth <= quantity["interval"][1]


def test_the_example_has_its_turn_about_zz_and_its_white_noise(cli_json):
    report = cli_json("process", ROOT / "examples/cnot.csv", "--target", "cnot", "--bootstrap", 40)
    budget, ml = report["budget"], report["estimates"]["ML"]
    assert inside(budget["angles"]["ZZ"], 6) and len(budget["angles"]) == 15
    assert inside(budget["coherent"], np.sin(np.radians(3)) ** 2)
    assert inside(budget["incoherent"], 0.03 * 15 / 16)
    assert inside(budget["virtual_z_before"]["1"], -6)  # which CNOT turns into ZZ
    assert budget["coherent_after_virtual_z"]["value"] < 5e-4
    total = budget["coherent"]["value"] + budget["incoherent"]["value"]
    assert total == pytest.approx(1 - report["unbiased_fidelity"]["value"], abs=5e-4)
    assert inside({"interval": ml["intervals"]["unitarity"]}, 0.97**2)
    assert qtpipe.plot(report, "budget").axes[0].get_yticklabels()[0].get_text() == "Coherent"


def test_the_intervals_cover():
    spec = GateSpec("random", 1, 0.08, apparatus_error=0, repeats=(0, 1), inputs="01+-ij")
    runs = [simulate_gate(spec, 1, counts_seed=seed) for seed in range(100)]
    truth, counts = runs[0].truth, [qtpipe.Counts(x.design, x.table[1]) for _, x in runs]
    budgets = [qtpipe.analyse(x, target=truth.target, bootstrap=0)["budget"] for x in counts]
    for entries, true in (
        ([x["coherent"] for x in budgets], truth.coherent),
        ([x["incoherent"] for x in budgets], truth.incoherent),
        ([x["virtual_z_fidelity"] for x in budgets], truth.virtual_z_fidelity),
        ([x["angles"]["Y"] for x in budgets], truth.angles["Y"]),
    ):
        assert_covers([x["interval"] for x in entries], true)
        assert_width([x["interval"] for x in entries], [x["value"] for x in entries], 0.8, 1.3)


@pytest.mark.parametrize("options", [[], ["--drop-leakage", "--lossy"]])
def test_leakage_is_a_part_and_counts_against_the_fidelity(options, inputs, cli_json):
    report = cli_json("process", "claims/leak.csv", "--target", "cz", "--bootstrap", 0, *options)
    budget = report["budget"]
    assert inside(budget["leakage"], 0.005) and inside(report["unconditional_fidelity"], 0.995)
    assert budget["incoherent"]["value"] == pytest.approx(0.005, abs=2e-4)
    assert budget["virtual_z_fidelity"]["value"] == pytest.approx(0.995, abs=2e-4)


def test_a_budget_that_leaves_out_lost_trials_says_so(inputs, cli):
    out = cli("process", "claims/leakw.csv", "--target", "cz", "--lossy", "--bootstrap", 0)[1]
    assert "Error budget, post-selected" in out and "Virtual-Z corrections, post-selected" in out


def test_a_duration_gives_lifetimes_and_no_decay_has_no_upper_end():
    design = qtpipe.process_design(qtpipe.pauli_design(1), "01+-ij")
    dephased = [0.95**0.5 * np.eye(2), 0.05**0.5 * np.diag([1, -1])]
    counts = qtpipe.simulate(dephased, design, 10_000, seed=1)
    budget = qtpipe.analyse(counts, target="identity", bootstrap=0, duration=1e-6)["budget"]
    assert inside(budget["t2"]["0"], -1e-6 / np.log(0.9))
    assert budget["t1"]["0"]["interval"][0] > 1e-3 and budget["t1"]["0"]["interval"][1] is None


def test_a_calibrations_noise_is_in_the_intervals():
    readout, tallies = [[0.95, 0.1], [0.05, 0.9]], {"0": {"0": 95, "1": 5}, "1": {"0": 10, "1": 90}}
    design = qtpipe.process_design(qtpipe.pauli_design(1, readout=readout))
    table = qtpipe.simulate(qtpipe.choi_matrix("h", noise=0.3), design, 10**5, seed=1).table
    counts = qtpipe.Counts(qtpipe.process_design(qtpipe.pauli_design(1)), table)
    exact, measured = (
        qtpipe.analyse(qtpipe.read_counts(counts, readout=x), target="h", bootstrap=0)
        for x in (readout, tallies)
    )
    errors = [x["budget"]["incoherent"]["stderr"] for x in (exact, measured)]
    assert errors[1] > 10 * errors[0]
    assert errors[1] == pytest.approx(measured["unbiased_fidelity"]["stderr"], rel=0.1)


@pytest.mark.parametrize(
    ("channel", "letters", "method", "lack"),
    [
        ([np.diag([1, 0]), np.diag([0, 1])], "01+i", "ML", "clearly nearest to one unitary"),
        ("h", "01+", "ML", "determine the channel"),
        ("h", "01+i", "LS", "the method ML"),
    ],
)
def test_where_there_is_no_budget_a_duration_says_why(channel, letters, method, lack):
    design = qtpipe.process_design(qtpipe.pauli_design(1), letters)
    counts = qtpipe.simulate(channel, design, 1000, seed=1)
    report = qtpipe.analyse(counts, method, target="h", bootstrap=0, duration="1us")
    assert "budget" not in report
    assert any(x.startswith("--duration has no effect") and lack in x for x in report["warnings"])
