"""The fidelity of a gate, from pairs of input and setting that were drawn at random."""

from functools import cache
from itertools import combinations

import gates
import numpy as np
import pytest
import reference
from chance import assert_covers, assert_unbiased, assert_width

import qtpipe
from qtpipe import Counts, InputError, analyse, pauli_design, process_design, simulate
from qtpipe.analysis.error_bars.linear import KnownNoise
from qtpipe.analysis.error_bars.shadows import shadow_expectation
from qtpipe.core.designs.random_pairs import why_not_random_pairs
from qtpipe.subjects.channel.shadows import ProcessShadows

pytestmark = pytest.mark.usefixtures("inputs")
SIX, TOFFOLI = "01+-ij", "claims/toffoli_shots.csv"
CNOT = np.eye(4)[[0, 1, 3, 2]]
FLIPS = np.array([[0.95, 0.1], [0.05, 0.9]])


def state_of(*kraus):
    return gates.choi(np.array(kraus)) / len(kraus[0])


def fidelity_of(kraus, gate):
    return sum(abs(np.vdot(gate, x)) ** 2 for x in kraus) / len(gate) ** 2


@cache
def all_pairs(qubits, inputs=SIX):
    return process_design(pauli_design(qubits), inputs)


def drawn(choi, draws, shots, seed, inputs=SIX):
    whole, rng = all_pairs(len(choi).bit_length() // 2, inputs), np.random.default_rng(seed)
    pairs, times = np.unique_counts(rng.integers(whole.settings, size=draws))
    return simulate(choi, whole.select(pairs), shots * times, seed=rng)


def shadow(counts, target):
    return shadow_expectation(ProcessShadows(counts, 0.95, KnownNoise()), target)[0]


def covers(entry, truth):
    return entry["interval"][0] <= truth <= entry["interval"][1]


def textbook_scores(word, setting, target):
    """A shot stands for the product of (3 input - I)^T and of 3 |b><b| - I over the qubits."""
    before = [(3 * gates.projector(x) - np.eye(2)).T for x in word]
    scores = []
    for bits in gates.words("01", len(word)):
        kets = [
            {"X": "+-", "Y": "ij", "Z": "01"}[x][int(y)] for x, y in zip(setting, bits, strict=True)
        ]
        after = [3 * gates.projector(x) - np.eye(2) for x in kets]
        scores.append(np.vdot(reference.kron(before + after), target).real)
    return np.array(scores)


def test_the_scores_are_those_of_the_textbook_shadow():
    target = state_of(gates.unitary(2))
    counts = drawn(target, 60, 1, seed=1)
    shadows = ProcessShadows(counts, 0.95, KnownNoise())
    scores = shadows.scores(shadows.terms(target).coefficients)
    names = [x.removeprefix("input ").split(": ") for x in counts.design.labels.settings]
    expected = np.array([textbook_scores(*x, target) for x in names])
    # A setting's mean over its outcomes holds the strings that preserving the trace fixes.
    assert scores == pytest.approx(expected - expected.mean(axis=1, keepdims=True), abs=1e-9)


@pytest.mark.parametrize(
    ("inputs", "readout"),
    [(SIX, None), ("01+i", FLIPS), ("tetrahedral", None)],
    ids=["six", "four, misread", "tetrahedral"],
)
def test_the_mean_over_every_draw_is_exact(inputs, readout):
    gate, whole = gates.unitary(1), process_design(pauli_design(1, readout=readout), inputs)
    kraus, values = gates.damped(gates.unitary(1, seed=2), 0.3), []
    for pairs in combinations(range(whole.settings), whole.settings - 2):
        design = whole.select(np.array(pairs))
        counts = Counts(design, 1e9 * design.probabilities(state_of(*kraus)))
        values.append(shadow(counts, state_of(gate)).value)
    assert np.mean(values) == pytest.approx(fidelity_of(kraus, gate), abs=1e-9)


@pytest.mark.parametrize(
    ("inputs", "draws", "shots", "widest"),
    [(SIX, 400, 1, 0.4), (SIX, 80, 500, 0.12), ("01+i", 70, 500, 0.15)],
)
def test_the_fidelity_has_no_bias_and_covers(inputs, draws, shots, widest):
    gate = gates.unitary(2)
    kraus, target = gates.damped(gate), state_of(gate)
    truth, choi = fidelity_of(kraus, gate), state_of(*kraus)
    found = [shadow(drawn(choi, draws, shots, seed, inputs), target) for seed in range(200)]
    intervals, values = [x.interval for x in found], [x.value for x in found]
    assert_unbiased(values, truth)
    assert_covers(intervals, truth)
    assert_width(intervals, values, 0.85, 1.4)
    assert np.median([x.width for x in found]) < widest


def test_single_shots_of_a_toffoli_gate(cli):
    """They are simulated, with a process fidelity of 0.961. A plain shadow's error is 0.05."""
    words = [TOFFOLI, "--target", "toffoli", "--method", "none"]
    status, out, err = cli("process", *words, "--randomised")
    assert (status, err) == (0, "")
    assert "Process fidelity, unbiased        0.9614 [0.8987, 1.0000]" in out
    assert "standard error 0.027" in out
    assert "Average gate fidelity, unbiased   0.9657 [0.9100, 1.0000]" in out
    assert "pairs of input and setting were taken as drawn uniformly at random" in out


def test_the_report_says_what_was_done():
    counts = drawn(state_of(*gates.damped(CNOT)), 80, 200, seed=1)
    report = analyse(counts, target="cnot", randomised=True, bootstrap=0)
    assert report["randomised"] and "unbiased_purity" not in report
    assert covers(report["unbiased_fidelity"], fidelity_of(gates.damped(CNOT), CNOT))
    assert "classical shadows" in report["methods"]
    assert "unbiased over the draw of the pairs of input and setting" in report["methods"]


def test_the_flag_is_advised_only_where_it_would_work():
    def said(counts, target, **options):
        return " ".join(analyse(counts, "none", target=target, **options)["warnings"])

    counts, noisy = drawn(state_of(CNOT), 40, 10, seed=1), gates.damped(CNOT)
    assert "say --randomised, which" in said(counts, "cnot")
    assert "say --randomised with a unitary --target" in said(counts, None)
    assert "--randomised" not in said(counts, noisy)
    assert "--randomised has no effect" in said(counts, noisy, randomised=True)
    assert "--randomised" not in said(simulate(state_of(CNOT), all_pairs(2, "01+"), 10), "cnot")


def test_a_target_in_another_convention_is_noticed():
    counts = drawn(state_of(CNOT[[0, 2, 1, 3]][:, [0, 2, 1, 3]]), 150, 100, seed=1)
    warnings = analyse(counts, "none", target="cnot", randomised=True)["warnings"]
    assert any("qubits in reverse order" in text for text in warnings)


def some_pairs(keeps, share=0.7):
    """`keeps` is a function of two inputs and two letters, by their places in SIX and XYZ."""
    is_kept = keeps(*np.indices((6, 6, 3, 3))).ravel()
    is_drawn = np.random.default_rng(1).random(324) < share
    return all_pairs(2).select(np.flatnonzero(is_kept & is_drawn))


LUCKY = np.random.default_rng(2).random((6, 6)) < 0.5
BELL = np.array([[1, 0, 0, 1], [1, 0, 0, 0]]) / np.sqrt([[2], [1]])


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (some_pairs(lambda a, b, x, y: a >= 0, 0.02), "at least 10 pairs"),
        (some_pairs(lambda a, b, x, y: y != 1), "qubit 2 .* never measured along Y"),
        (some_pairs(lambda a, b, x, y: a < 4), "qubit 1 .* in one plane"),
        (some_pairs(lambda a, b, x, y: (x == 2) | (a == b), 1), "bunched"),
        (some_pairs(lambda a, b, x, y: a // 2 == x), "input of qubit 1 and the setting of qubit 1"),
        (some_pairs(lambda a, b, x, y: (a // 2 + x + y) % 3 == 0), "a rule"),
        (some_pairs(lambda a, b, x, y: LUCKY[a, b], 1), "a draw of its own.* of the 36 inputs"),
        (process_design(pauli_design(2), BELL), "products"),
        (process_design(qtpipe.mub_design(2)), "needs Pauli settings"),
    ],
)
def test_pairs_that_are_plainly_not_uniform_are_refused(design, cause):
    counts = Counts(design, np.full((design.settings, design.outcomes), 10))
    with pytest.raises(InputError, match=f"--randomised does not apply: .*{cause}"):
        analyse(counts, "none", randomised=True)


def test_single_shots_that_favour_an_input_are_refused():
    shots = np.repeat([30, 3, 3, 3, 3, 3], 3)
    with pytest.raises(InputError, match="the input of qubit 1 from the left is not uniform"):
        analyse(simulate(state_of(np.eye(2)), all_pairs(1), shots), "none", randomised=True)


@pytest.mark.parametrize("number", [40, 160, 320])
def test_uniform_pairs_are_not(number):
    rng = np.random.default_rng(1)
    designs = (all_pairs(2).select(rng.choice(324, number, replace=False)) for _ in range(10))
    assert not any(map(why_not_random_pairs, designs))


def table_of(counts, leaks=False):
    """If it `leaks`, each row comes again with the first qubit at level 2."""
    rows = [
        (*name.removeprefix("input ").split(": "), bits, count)
        for name, row in zip(counts.design.labels.settings, counts.table, strict=True)
        for bits, count in zip(gates.words("01", counts.design.qubits), row, strict=True)
    ]
    totals = zip(rows[:: counts.design.outcomes], counts.shots, strict=True)
    leaked = [(*row[:2], "2" + row[2][1:], round(shots / 4)) for row, shots in totals]
    return gates.as_csv(rows + leaked * leaks)


def test_leakage_is_dropped_and_a_lossy_map_is_refused(cli, cli_json, write):
    kraus = gates.damped(CNOT)
    path = write(table_of(drawn(state_of(*kraus), 100, 200, seed=1), leaks=True))
    words = ["process", path, "--target", "cnot", "--method", "none", "--drop-leakage"]
    report = cli_json(*words, "--randomised")
    assert covers(report["unbiased_fidelity"], fidelity_of(kraus, CNOT))
    assert covers(report["unconditional_fidelity"], 0.8 * fidelity_of(kraus, CNOT))
    assert "preserves the trace, and --lossy" in cli(*words, "--randomised", "--lossy")[2]


@pytest.mark.filterwarnings("ignore:the inputs of the qubits that are left out")
def test_the_inputs_of_a_qubit_that_is_left_out_are_part_of_the_draw(write):
    """Half of the control's inputs flip the target, and each pair meets only a few of them."""
    for seed in range(5):
        path = write(table_of(drawn(state_of(CNOT), 150, 1000, seed)))
        counts = qtpipe.read_counts(path, process=True, bits=[1])
        report = analyse(counts, "none", target="identity", randomised=True)
        assert covers(report["unbiased_fidelity"], 0.5)
        assert any("qubits that are left out" in text for text in report["caveats"])
