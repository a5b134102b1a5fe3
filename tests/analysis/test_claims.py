"""A report says what its numbers rest on, and marks those that cannot be trusted."""

import re

import numpy as np
import pandas as pd
import pytest
from chance import assert_unbiased
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import qtpipe
from qtpipe import analyse, named_state, pauli_design, process_design, simulate
from qtpipe.analysis.rounding import cell, rounded, upper_bound
from qtpipe.core.channels.quantities import error_angles, nearest_gate
from qtpipe.show.reports.series import series_remarks, series_table
from qtpipe.show.reports.summary import headline, key_numbers, remarks
from qtpipe.subjects.stored import load_report

pytestmark = pytest.mark.usefixtures("inputs")
OVER = "estimate", "claims/over.csv", "--readout", "0.04"


def said(report):
    return " ".join([*remarks(load_report(report)), *report["warnings"]])


def test_an_impossible_fidelity_is_evidence_against_the_correction(cli_json):
    report = cli_json(*OVER, "--target", "0")
    found = report["unbiased_fidelity"]
    assert found["value"] == pytest.approx((0.99 - 0.04) / 0.92)
    assert 1 < found["interval"][0] < found["value"] < found["interval"][1]
    assert re.search("15 standard errors.*too large a correction", report["warnings"][0])
    assert not re.search("Quote|Noise can", said(report))
    assert "That value is impossible" in report["methods"]
    assert report["estimates"]["ML"]["intervals"]["purity"][0] < 1 - 1e-4
    series = {"datasets": [report | {"labels": {"day": "1"}}]}
    assert series_table(load_report(series))[1][0][-1][0] == "IMPOSSIBLE"


def test_an_impossible_observable_needs_no_fit(cli, write):
    assert "Z comes out as 1.0652" in cli(*OVER, "--observable", "Z", "--method", "none")[2]
    wide = write(f"setting,outcome,count\n{'Z' * 14},{'0' * 14},5000")
    assert "beyond what is possible" in cli("estimate", wide, *OVER[2:], "--observable", "Z3")[2]


def test_noise_alone_is_not_called_impossible_and_pins_no_interval():
    design = pauli_design(1, readout=[[0.96, 0.04], [0.04, 0.96]])
    runs = (simulate(named_state("0"), design, 100, seed=seed) for seed in range(200))
    found = [analyse(x, "none", target="0")["unbiased_fidelity"] for x in runs]
    above = [x for x in found if x["value"] > 1 + 1e-6]
    assert len(above) > 50
    assert all(x["interval"][0] < 1 < x["value"] < x["interval"][1] for x in above)
    assert not any("impossible_by" in x for x in found)


def test_preparation_error_in_a_calibration_is_named(cli_json):
    gate = "--target", "cz", "--bootstrap", 0, "--readout"
    twice = cli_json(
        "process", "claims/cz15.csv", *gate, "claims/cal15.csv", "--layout", "claims/th.yaml"
    )
    assert re.search("28 standard errors.*error of preparing.*counted twice", twice["warnings"][0])
    (warning,) = cli_json("process", "claims/cz.csv", *gate, "claims/cal.csv")["warnings"]
    assert re.search("error of preparing.*not reliable. Do not just drop", warning)


def test_a_dephased_gate_has_no_rotation(cli, cli_json):
    words = "process", "claims/dephased.csv", "--target", "identity", "--bootstrap", 0
    assert cli_json(*words)["estimates"]["ML"]["undetermined"] == ["nearest_unitary"]
    out = " ".join(cli(*words)[1].split())
    assert "Coherent error not determined" in out
    assert re.search("No rotation is determined.*whole infidelity, 0.50", out)
    assert "degrees" not in out


def test_the_standard_error_of_an_angle_is_its_scatter():
    turn = np.diag(np.exp([-0.2j, 0.2j]))
    kraus, design = [0.8**0.5 * turn, 0.2**0.5 * turn * [1, -1]], process_design(pauli_design(1))
    counts = simulate(np.array(kraus), design, 1000, 600, seed=1)
    fits = qtpipe.estimate(counts).rho
    angles = np.degrees([error_angles(nearest_gate(x), np.eye(2))[3] for x in fits])
    runs = (qtpipe.Counts(design, table) for table in counts.table[:8])
    reports = [analyse(x, target="identity", bootstrap=0) for x in runs]
    found = [x["estimates"]["ML"]["nearest_unitary"] for x in reports]
    assert [x["error_degrees"]["Z"] for x in found] == pytest.approx(angles[:8], abs=0.05)
    assert_unbiased(angles, np.degrees(0.4))
    stated = np.mean([x["error_degrees_stderr"] for x in found])
    # It is given for the axis that is least well fixed, so it may be a little large for Z.
    assert 0.95 < stated / np.std(angles) < 1.35


def test_a_filter_has_no_nearest_unitary():
    kets = [[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]]
    design = process_design(qtpipe.projector_design(kets), "01+-ij", lossy=True)
    report = analyse(simulate(np.diag([1.0, 0]), design, 10**5, seed=1), bootstrap=0)
    assert report["estimates"]["ML"]["undetermined"] == ["nearest_unitary"]


def test_a_useless_interval_is_not_the_one_to_quote():
    lowering, axis = np.diag(np.sqrt(np.arange(1, 50)), 1), np.linspace(-1.2, 1.2, 9)
    shifts = [expm((x + 1j * y) * lowering.T - (x - 1j * y) * lowering) for x in axis for y in axis]
    evens = np.array([(x[:, ::2] @ x[:, ::2].conj().T)[:8, :8] for x in shifts])
    design = qtpipe.povm_design(np.stack([evens, np.eye(8) - evens], axis=1))
    cat = np.array([1, 0, 0.7, 0, 0.2, 0, 0.04, 0])
    report = analyse(
        simulate(cat / np.linalg.norm(cat), design, 30, seed=1), target=cat / np.linalg.norm(cat)
    )
    assert report["unbiased_fidelity"]["stderr"] > 0.15
    assert "Quote" not in said(report)
    assert "Use ML's fidelity" in said(report)
    assert "unbiased" not in key_numbers(load_report(report))[0][0]


@pytest.mark.parametrize(("name", "weakest"), [("bb", [0, 1]), ("bb2", [0, 2])])
def test_the_cut_is_named_and_so_is_the_weakest(cli_json, name, weakest):
    report = cli_json("estimate", f"claims/{name}.csv", "--bootstrap", 0)
    assert report["cut"]["sides"] == [[0, 1], [2, 3]]
    assert report["cut"]["weakest"]["sides"][0] == weakest
    assert report["cut"]["weakest"]["negativity"] < 0.03
    assert "between qubits 0,1 and qubits 2,3" in report["methods"]
    assert key_numbers(load_report(report))[-1][0] == "Negativity 0,1|2,3"


def test_a_local_phase_is_hinted_at(cli_json):
    report = cli_json("estimate", "claims/ph.csv", "--target", "ghz", "--bootstrap", 0)
    rho = report["estimates"]["ML"]["rho"]
    best = (rho["real"][0][0] + rho["real"][-1][-1]) / 2 + np.hypot(
        rho["real"][0][-1], rho["imag"][0][-1]
    )
    assert f"would be {best:.3f} up to a local phase" in report["warnings"][0]


@pytest.mark.parametrize("method", ["ML", "none"])
@pytest.mark.parametrize(
    ("actual", "hint"),
    [
        ("i+0", "reverse order (Qiskit has qubit 0 on the right);"),
        ("0+j", "target conjugated"),
        ("j+0", "right), and conjugated"),
        ("1+i", None),
        ("0+i", None),
    ],
)
def test_a_states_target_is_tried_in_other_conventions(method, actual, hint):
    counts = simulate(named_state(actual, noise=0.05), pauli_design(3), 500, seed=1)
    warnings = analyse(counts, method, target="0+i", bootstrap=0)["warnings"]
    assert [hint in x for x in warnings] == ([True] if hint else [])


def test_a_report_names_its_target_and_its_corrections():
    flips = [[[0.98, 0.04], [0.02, 0.96]], [[0.99, 0.07], [0.01, 0.93]]]
    values = "2% and 4% on qubit 0, 1% and 7% on qubit 1"
    for readout in (flips, np.kron(*flips)):
        counts = simulate(named_state("bell"), pauli_design(2, readout=readout), 100, seed=1)
        report = analyse(counts, target=named_state("bell"), bootstrap=0)
        assert values in said(report)
        assert values in report["methods"]
    assert headline(load_report(report)).endswith("target given as an array")


def test_a_series_names_them_too(cli_json, write):
    text = "setting,0,1\nX,90,10\nY,50,50\nZ,50,50"
    words = "estimate", write(text, "+.csv"), write(text, "0.csv"), "--bootstrap", 0
    shared = series_remarks(
        load_report(cli_json(*words, "--target", "+", "--readout", "0.02,0.03"))
    )
    assert shared[0] == "The target is +."
    assert "2% and 3%" in shared[1]
    header, rows = series_table(load_report(cli_json(*words, "--target", "{stem}")))
    assert [row[header.index("Target")][0] for row in rows] == ["+", "0"]


def test_the_methods_state_only_what_ran(cli_json):
    complete = cli_json("estimate", "claims/over.csv")["methods"]
    assert "held-out" in complete
    assert "likelihood region" not in complete
    assert "bootstrap" not in cli_json("estimate", "claims/over.csv", "--bootstrap", 0)["methods"]
    words = "estimate", "claims/two.csv", "--observable", "YYYY", "--bootstrap", 0
    incomplete = cli_json(*words)["methods"]
    assert "likelihood region, whose size comes from the chi-squared law" in incomplete
    assert not re.search("held-out|bootstrap", incomplete)


@given(st.floats(-2, 2), st.floats(1e-11, 1), st.floats(1e-9, 1e3))
def test_no_bound_is_rounded_inwards(low, width, gap):
    for text in (cell(low, [low, low + width])[1], rounded(low, [low, low + width])[1]):
        ends = [float(x) for x in text.strip("[]").split(",")]
        assert ends[0] - 1e-7 <= low < low + width <= ends[1] + 1e-7
        assert ends[0] < ends[1]
    assert gap * (1 - 1e-6) <= float(upper_bound(gap, 1)) <= 2 * gap


def test_values_with_standard_errors_have_the_normal_likelihood():
    values = np.array([0.9, 0.6, 0.3])
    table = pd.DataFrame({"pauli": list("XYZ"), "expectation": values, "stderr": 0.01})
    report = analyse(qtpipe.read_counts(table), bootstrap=0)
    chi_squared = ((np.linalg.norm(values) - 1) / 0.01) ** 2
    assert report["estimates"]["ML"]["log_likelihood"] == pytest.approx(-chi_squared / 2, rel=0.01)
    assert "(0.900 for 0.802)" in report["warnings"][0]


def test_huge_counts_give_no_warning(cli):
    assert cli("estimate", "claims/huge_count.csv", "--target", "0")[::2] == (0, "")


def test_the_identity_is_possible_and_two_perfect_strings_cancel_sharply():
    counts = simulate(named_state("bell"), pauli_design(2), 10_000, seed=1)
    report = analyse(counts, "none", observables=["II", "XX+YY", "XX-ZZ"])
    constant, *sums = report["observables"]
    assert not report["warnings"]
    assert constant["value"] == pytest.approx(1)
    assert all(1e-4 < np.ptp(x["interval"]) < 2e-3 for x in sums)


def test_a_fidelity_that_cannot_be_given_is_explained():
    counts = simulate(named_state("bell"), pauli_design(2, ["XX", "ZZ"]), 100, seed=1)
    assert "no fidelity is given" in said(analyse(counts, "none", target="bell"))


@pytest.mark.parametrize("qubits", [1, 14])
def test_a_calibration_that_saw_no_error_leaves_room_for_one(qubits):
    """The upper 97.5% limit for no error in 50 shots is 4.9% by Jeffreys' rule."""
    rest = qubits - 1
    trials = [(x * qubits, x * qubits, 50) for x in "01"]
    calibration = pd.DataFrame(trials, columns=["prepared", "outcome", "count"])
    rows = [("Z" * qubits, x + "0" * rest, n) for x, n in (("1", 94_000), ("0", 6000))]
    table = pd.DataFrame(rows, columns=["setting", "outcome", "count"])
    series = qtpipe.read_series(table, readout=calibration)
    report = qtpipe.analyse_series(series, "none", observables="Z0")["datasets"][0]
    low, high = report["observables"][0]["interval"]
    assert (low + 0.88) / 2 == pytest.approx(-0.049, abs=0.013)
    assert high + 0.88 < -0.88 - low


def test_each_data_set_has_its_own_calibration_whatever_its_column_is_called():
    rows = [(t, "Z", bit, n) for t in (1, 2) for bit, n in (("0", 800), ("1", 200))]
    table = pd.DataFrame(rows, columns=["t", "setting", "outcome", "count"])
    trials = [
        (t, x, y, 50 * t if x != y else 1000 - 50 * t) for t in (1, 2) for x in "01" for y in "01"
    ]
    calibration = pd.DataFrame(trials, columns=["t", "prepared", "outcome", "count"])
    series = qtpipe.read_series(table, by="t", readout=calibration)
    reports = qtpipe.analyse_series(series, "none", observables="Z")["datasets"]
    assert [x["observables"][0]["value"] for x in reports] == pytest.approx([0.6 / 0.9, 0.6 / 0.8])
