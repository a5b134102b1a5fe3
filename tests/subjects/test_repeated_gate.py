"""The report on a repeated gate, on simulated counts."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from chance import assert_covers, assert_level, assert_unbiased, assert_width
from gates import choi, matrix, over_output
from projects import ROOT
from reference import PAULIS
from scipy.linalg import expm

import qtpipe
from qtpipe.data.repeated import RepeatedCounts
from qtpipe.study.stages.gate_bound import cramer_rao_stderr
from qtpipe.study.stages.gate_simulator import simulate_gate
from qtpipe.study.stages.gate_specs import GateSpec

EXAMPLE = ROOT / "examples/cz_repeats.csv"
SX = GateSpec("sx", 1, 0.01, apparatus_error=0.05)


def analysed(spec, seed=1, **options):
    truth, counts = simulate_gate(spec, seed)
    return truth, qtpipe.analyse(counts, **{"target": truth.target} | options)


def holds(quantity, truth):
    """Within twice the interval's reach, so that a right value fails once in 10,000."""
    value, (low, high) = quantity["value"], quantity["interval"]
    return 2 * low - value <= truth <= 2 * high - value


def said(report):
    return " ".join(report["warnings"])


@pytest.fixture(scope="module")
def example():
    counts = qtpipe.read_counts(EXAMPLE, repeats="repeats")
    return qtpipe.analyse(counts, target="cz", duration="200ns")


def test_the_example_gives_what_it_was_made_from(example):
    budget, fidelity = example["budget"], example["unbiased_fidelity"]
    assert holds(fidelity, 0.9938) and fidelity["stderr"] == pytest.approx(0.0007, rel=0.15)
    assert np.ptp(fidelity["interval"]) < 1.5 * 3.92 * 0.0007 and not example["warnings"]
    for name, degrees in {"ZI": 3, "IZ": -2, "ZZ": 4, "XX": 0}.items():
        assert holds(budget["angles"][name], degrees)
    assert budget["angles"].keys() == {"IZ", "ZI", "ZZ", "XX", "XY", "YX", "YY"}
    assert holds(budget["conditional_phase"], 172) and holds(budget["virtual_z_after"]["1"], 2)
    assert holds(budget["virtual_z_fidelity"], 0.9938 + np.sum(np.radians([3, 2]) ** 2) / 4)
    for key, qubit, seconds in (("t1", "0", 100e-6), ("t1", "1", 60e-6), ("t2", "1", 70e-6)):
        assert budget[key][qubit]["interval"][0] < seconds < budget[key][qubit]["interval"][1]
    # Half of one less the product of the inputs' and the readout's contrasts.
    for own, contrast in zip(example["apparatus"], (0.98 * 0.955, 0.96 * 0.94), strict=True):
        assert holds(own["error"], (1 - contrast) / 2)


def test_the_parts_add_up_and_the_fit_is_a_channel(example):
    budget, fit = example["budget"], example["estimates"]["ML"]
    parts = [*budget["damping"].values(), *budget["dephasing"].values(), budget["other"]]
    assert sum(x["value"] for x in parts) == pytest.approx(budget["incoherent"]["value"], rel=0.02)
    total = budget["coherent"]["value"] + budget["incoherent"]["value"]
    assert total == pytest.approx(1 - example["unbiased_fidelity"]["value"], rel=0.02)
    assert np.linalg.eigvalsh(matrix(fit["choi"])).min() > 0
    assert np.allclose(over_output(matrix(fit["choi"])), np.eye(4))
    assert np.allclose(choi(matrix(fit["kraus"])), matrix(fit["choi"]))
    assert fit["gap"] is None and "not certified" in example["methods"]
    assert "within" not in example["methods"] and example["gauge"] in example["methods"]


def test_a_reference_is_the_run_of_no_repeats(cli_json, write):
    header, *lines = EXAMPLE.read_text().splitlines(True)
    idle, gate = (
        write("".join(x.partition(",")[2] for x in [header, *lines[k : k + 144]]), f"{k}.csv")
        for k in (0, 144)
    )
    report = cli_json("process", gate, "--reference", idle, "--target", "cz")
    joined = write("".join([header, *lines[:288]]))
    same = cli_json("process", joined, "--repeats", "repeats", "--target", "cz")
    assert report["unbiased_fidelity"] == same["unbiased_fidelity"]
    assert holds(report["unbiased_fidelity"], 0.9938) and "only two runs" in report["caveats"][0]
    plain = cli_json("process", gate, "--target", "cz", "--bootstrap", 0)
    assert plain["unbiased_fidelity"]["value"] == pytest.approx(0.87, abs=0.02)


def test_the_intervals_cover_and_are_near_the_bound():
    runs = [simulate_gate(replace(SX, gate="t"), 2, counts_seed=seed) for seed in range(100)]
    truth, reports = runs[0].truth, [qtpipe.analyse(x.counts, target="t") for x in runs]
    for entries, true in (
        ([x["unbiased_fidelity"] for x in reports], truth.fidelity),
        ([x["budget"]["incoherent"] for x in reports], truth.incoherent),
        ([x["budget"]["angles"]["Z"] for x in reports], truth.angles["Z"]),
        ([x["budget"]["damping"]["0"] for x in reports], truth.damping[0]),
    ):
        intervals, values = [x["interval"] for x in entries], [x["value"] for x in entries]
        assert_covers(intervals, true)
        assert_width(intervals, values, 0.8, 1.5)
    assert_unbiased([x["budget"]["incoherent"]["value"] for x in reports], truth.incoherent)
    widths = [np.ptp(x["unbiased_fidelity"]["interval"]) for x in reports]
    assert np.mean(widths) < 1.5 * 3.92 * cramer_rao_stderr(*runs[0])
    assert_level(np.array([x["goodness_of_fit"]["p_value"] for x in reports]))


def runs_of(gate, inputs, bases, repeats=(0, 1, 3, 9)):
    """Counts without shot noise, of inputs and bases that are turned by these unitaries."""
    labelled = qtpipe.process_design(qtpipe.pauli_design(1))
    states = inputs @ labelled.arrays()["inputs"] @ inputs.conj().T
    actual = qtpipe.process_design(
        qtpipe.pauli_design(1, readout=[[0.99, 0.02], [0.01, 0.98]]), states
    )
    powers = (bases.conj().T @ np.linalg.matrix_power(gate, k) for k in repeats)
    channels = (
        qtpipe.choi_matrix(x, noise=1 - 0.999**k) / 2 for x, k in zip(powers, repeats, strict=True)
    )
    table = np.rint(10**7 * np.array([actual.probabilities(x) for x in channels]))
    return RepeatedCounts(labelled, table, repeats=repeats)


@pytest.mark.parametrize(("inputs", "bases"), [(0, 0), (3, 0), (0, 3), (0.9, 0.9)])
def test_the_interval_spans_the_frames_that_the_apparatus_allows(inputs, bases):
    def turn(degrees):
        return np.diag(np.exp([0, 1j * np.radians(degrees)]))

    gate = np.array([[1, -1j], [-1j, 1]]) / np.sqrt(2)
    report = qtpipe.analyse(runs_of(gate, turn(inputs), turn(bases)), target="sx")
    low, high = report["unbiased_fidelity"]["interval"]
    assert low < 1 - 0.00075 < high < low + 0.0025
    assert holds(report["budget"]["incoherent"], 0.00075)
    assert np.ptp(report["budget"]["incoherent"]["interval"]) < 5e-5
    assert report["budget"]["angles"].keys() == {"X"}


def test_an_axis_that_is_free_only_as_a_sum_is_named():
    truth, report = analysed(replace(SX, gate="h"))
    ((name, angle),) = report["budget"]["combined_angles"].items()
    assert name == "0.71 X + 0.71 Z" and not report["budget"]["angles"]
    assert holds(angle, (truth.angles["X"] + truth.angles["Z"]) / np.sqrt(2))


def test_a_loose_angle_does_not_hide_a_sharp_incoherent_error():
    repeats = (0, *2 ** np.arange(13))
    truth, report = analysed(GateSpec("sx", 1, 1e-4, 0.01, repeats=repeats, shots=50))
    incoherent = report["budget"]["incoherent"]
    assert holds(incoherent, truth.incoherent) and incoherent["stderr"] < 2e-5
    assert holds(report["unbiased_fidelity"], truth.fidelity)
    assert any("do not amplify all of a rotation about Y, Z" in x for x in report["caveats"])


def test_multiples_of_four_leave_the_fidelity_open_and_say_what_to_add():
    truth, report = analysed(GateSpec("sx", 1, 1e-3, repeats=(0, 4, 16, 64)))
    assert report["unbiased_fidelity"]["undetermined"]
    assert holds(report["budget"]["incoherent"], truth.incoherent)
    assert report["budget"]["incoherent"]["stderr"] < 3e-4
    assert "multiple of 4" in said(report) and "A run with 1 repeat" in said(report)


def test_the_runs_that_are_advised_settle_an_ambiguous_angle():
    spec = GateSpec("sx", 1, 1e-4, repeats=(0, 1, 1001))
    truth, report = analysed(spec)
    angle = report["budget"]["angles"]["X"]
    assert holds(angle, truth.angles["X"]) and angle["stderr"] > 0.3
    assert report["budget"]["incoherent"]["stderr"] < 3e-5
    advised = map(int, re.findall(r"\d+", said(report).partition("To settle it")[2]))
    truth, report = analysed(replace(spec, repeats=sorted([*spec.repeats, *advised])))
    angle = report["budget"]["angles"]["X"]
    assert holds(angle, truth.angles["X"]) and angle["stderr"] < 0.01 and not report["warnings"]


def test_the_fit_test_names_the_run_that_drifted():
    spec = replace(SX, infidelity=2e-3, repeats=(0, 1, 2, 3, 5, 9, 17), shots=5000)
    counts = simulate_gate(spec, 1).counts
    table = counts.table.copy()
    table[4] = simulate_gate(replace(spec, apparatus_error=0.08), 1).counts.table[4]
    report = qtpipe.analyse(RepeatedCounts(counts.design, table, repeats=spec.repeats), target="sx")
    assert not report["goodness_of_fit"]["consistent"]
    assert "from the worst, are 5 (in contrast)" in said(report) and "drift" in said(report)
    assert min(report["runs"], key=lambda x: x["p_value"])["repeats"] == 5
    assert qtpipe.plot(report, "repeats").axes[-1].get_title("left").startswith("Circled")


def test_crosstalk_is_blamed_on_the_apparatus_and_spares_the_fidelity():
    truth, report = analysed(GateSpec("cz", 2, 5e-3, fault="crosstalk", strength=0.04))
    assert "crosstalk" in said(report) and holds(report["unbiased_fidelity"], truth.fidelity)


def test_slow_noise_is_warned_of_and_allowed_for():
    spec = GateSpec("identity", 1, 1e-3, repeats=(0, 1, 3, 9, 27), shots=10**6)
    truth, report = analysed(replace(spec, fault="detuning", strength=0.01))
    assert not holds(report["unbiased_fidelity"], truth.fidelity)
    assert holds(report["fidelity_with_slow_noise"], truth.fidelity)
    assert "from shot to shot" in said(report)


@pytest.mark.parametrize("repeats", [(0, 1), (0, 1, 3, 9, 27)])
def test_leaked_shots_count_as_errors(repeats):
    truth, report = analysed(
        GateSpec("sx", 1, 0.01, 0.3, 0.005, repeats, 10**5, fault="leakage", strength=0.02)
    )
    budget = report["budget"]
    assert holds(report["unbiased_fidelity"], truth.fidelity) and truth.fidelity < 0.975
    assert holds(budget["leakage"], truth.leakage) and budget["leakage"]["stderr"] < 5e-4
    assert holds(budget["seepage"], 0.05) if len(repeats) > 2 else "seepage" not in budget
    assert not report["warnings"] and "post_selection" not in report
    assert len(qtpipe.plot(report, "repeats").axes) == 3


@pytest.mark.parametrize(
    ("shares", "words"),
    [([0, 2, 1, 2, 1], "does not keep growing"), ([0, 1, 9, 81, 729], "faster than the repeats")],
)
def test_coherent_leakage_is_warned_of(shares, words):
    counts = simulate_gate(replace(SX, repeats=(0, 1, 3, 9, 27), shots=10**5), 1).counts
    lost = np.rint(counts.table * 5e-4 * np.array(shares)[:, None, None])
    kept, leaked = counts.table - lost, lost.sum(axis=-1)
    leaky = RepeatedCounts(counts.design, kept, repeats=counts.repeats, leaked=leaked)
    assert words in said(qtpipe.analyse(leaky, target="sx"))


def test_two_qubits_that_leak_each_have_a_sharp_apparatus_error():
    report = analysed(GateSpec("cz", 2, 5e-3, repeats=(0, 1), fault="leakage", strength=0.01))[1]
    assert all(x["error"]["stderr"] < 0.002 for x in report["apparatus"])


def test_pulses_that_are_too_strong_are_not_blamed_on_the_gate():
    def pulse(axis, degrees):
        return expm(-0.5j * np.radians(1.06 * degrees) * PAULIS[axis])

    inputs = [pulse(*x)[:, 0] for x in (("X", 0), ("X", 180), ("Y", 90), ("X", -90))]
    bases = qtpipe.basis_design([pulse("Y", 90), pulse("X", -90), np.eye(2)])
    actual, repeats = qtpipe.process_design(bases, inputs), [0, 1, 3, 9]
    runs = [qtpipe.choi_matrix(f"rx({90 * k}deg)", noise=1 - 0.998**k) for k in repeats]
    table = [qtpipe.simulate(x, actual, 10**5, seed=1).table for x in runs]
    counts = RepeatedCounts(qtpipe.process_design(qtpipe.pauli_design(1)), table, repeats=repeats)
    report = qtpipe.analyse(counts, target="sx")
    low, high = report["unbiased_fidelity"]["interval"]
    assert low < 0.9985 < high and "degrees off their labels" in report["caveats"][0]
    for side in ("virtual_z_before", "virtual_z_after"):
        assert np.prod(report["budget"][side]["0"]["interval"]) < 0


def test_a_wrong_sign_of_y_in_the_settings_is_warned_of():
    counts = simulate_gate(SX, 1).counts
    counts.table[:, 1::3] = counts.table[:, 1::3, ::-1]
    assert "far from their labels" in said(qtpipe.analyse(counts, target="sx"))


def test_without_a_target_there_is_the_incoherent_error():
    truth, report = analysed(SX, target=None)
    assert holds(report["budget"]["incoherent"], truth.incoherent)
    assert "unbiased_fidelity" not in report and "coherent" not in report["budget"]
    assert qtpipe.plot(report).axes[0].get_yticklabels()[0].get_text() == "Incoherent"


def test_qubits_keep_the_numbers_of_the_file(cli_json, example, write):
    rows = [x.split(",") for x in EXAMPLE.read_text().splitlines()[1:]]
    lines = [",".join([k, *prepared, *setting, *counts]) for k, prepared, setting, *counts in rows]
    path = write("\n".join(["k,prep_q3,prep_q5,basis_q3,basis_q5,00,01,10,11", *lines]))
    report = cli_json("process", path, "--repeats", "k")
    assert [x["qubit"] for x in report["apparatus"]] == [3, 5]
    for number, qubit in (("3", "0"), ("5", "1")):
        damping = example["budget"]["damping"][qubit]["value"]
        assert report["budget"]["damping"][number]["value"] == pytest.approx(damping, 0.02)


def test_a_series_has_the_budget_in_its_summary(cli, write, tmp_path):
    lines = ["day,k,prepared,setting,0,1"]
    for day in (1, 2):
        labels = product(SX.repeats, "01+i", "XYZ")
        rows = zip(labels, simulate_gate(SX, day).counts.table.reshape(-1, 2), strict=True)
        lines += [",".join(map(str, [day, *words, *counts])) for words, counts in rows]
    options = "--repeats", "k", "--by", "day", "--target", "sx", "--out", tmp_path / "out"
    assert cli("process", write("\n".join(lines)), *options)[0] == 0
    for day, row in enumerate(pd.read_csv(tmp_path / "out/summary.csv").itertuples(), 1):
        truth = simulate_gate(SX, day).truth
        assert row.incoherent == pytest.approx(truth.incoherent, abs=0.004)
        assert row.angles_X == pytest.approx(truth.angles["X"], abs=0.5)


@pytest.mark.parametrize(
    ("spec", "options", "cause"),
    [
        (replace(SX, repeats=(0, 2)), {"target": None}, "with no run of 1 repeat"),
        (SX, {"target": qtpipe.choi_matrix("sx", noise=0.1)}, "needs a unitary as its target"),
        (SX, {"duration": 40}, "with its unit, such as 40ns, not 40"),
        (SX, {"duration": "-1ns"}, "a positive time"),
    ],
)
def test_what_cannot_be_done_is_refused(spec, options, cause):
    with pytest.raises(qtpipe.InputError, match=cause):
        analysed(spec, **options)


def test_four_qubits_are_refused_at_once():
    design = qtpipe.process_design(qtpipe.pauli_design(4, ["XXXX", "YYYY", "ZZZZ"]))
    counts = RepeatedCounts(design, np.ones((2, design.settings, 16)), repeats=[0, 1])
    with pytest.raises(qtpipe.InputError, match="up to 3 qubits"):
        qtpipe.analyse(counts)
