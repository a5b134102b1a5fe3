"""Entanglement, and the fidelity up to local gates. benchmarks/verdicts.py measures more."""

from functools import reduce

import numpy as np
import pytest
from chance import assert_covers, assert_level
from reference import haar_unitaries
from scipy.linalg import expm
from scipy.stats import binom

from qtpipe import Counts, analyse, named_state, pauli_design, random_design, simulate
from qtpipe.analysis.error_bars.held_out import set_aside
from qtpipe.core.designs.readout import with_calibration
from qtpipe.subjects.state.cuts import Cuts

X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def verdicts(state, shots=1000, seed=0, methods="ML", **options):
    counts = simulate(state, pauli_design(len(state).bit_length() - 1), shots, seed=seed)
    return analyse(counts, methods, bootstrap=10 if methods == "ML" else None, **options).get(
        "verdicts"
    )


def cluster_of_four():
    bits = (np.arange(16)[:, None] >> np.arange(4)) & 1
    return (-1.0) ** (bits[:, 1:] * bits[:, :-1]).sum(axis=1) / 4


@pytest.mark.parametrize(
    ("target", "qubits", "bound"),
    [
        ("bell", 2, 1 / 2),
        ("ghz", 4, 1 / 2),
        ("w", 3, 2 / 3),
        ("w", 4, 3 / 4),
        (cluster_of_four(), 4, 1 / 2),
    ],
)
def test_the_witness_has_the_known_bound(target, qubits, bound):
    state = named_state(target, qubits) if isinstance(target, str) else np.outer(target, target)
    witness = verdicts(state, 200, methods="none", target=target)["witness"]
    assert witness["bound"] == pytest.approx(bound) and witness["genuine"]
    assert witness["margin"]["value"] == pytest.approx(1 - bound, abs=0.02)


def test_a_target_that_is_not_genuinely_entangled_has_no_witness():
    pairs = np.kron(named_state("bell"), named_state("bell"))
    found = verdicts(pairs, 300, target=pairs)
    assert "witness" not in found
    bounds = {tuple(x["sides"][0]): x["at_least"] for x in found["cuts"]}
    assert len(bounds) == 7 and bounds[0, 1] == 0 and 1.4 < bounds[0, 2] <= 1.5
    assert 0.45 < bounds[(0,)] <= 0.5
    assert verdicts(named_state("0+"), methods="none", target="0+") is None


def test_the_witness_keeps_its_level_at_the_bound():
    found = [
        verdicts(named_state("000"), 50, x, "none", target="ghz")["witness"] for x in range(150)
    ]
    assert_level(np.array([x["p_value"] for x in found]))
    assert all(x["genuine"] == (x["p_value"] < 0.025) for x in found)


def test_a_few_perfect_shots_are_no_more_sure_than_they_should_be():
    """A separable state passes each of these 3 n checks with a chance of 2/3, on average."""
    table = [[4, 0, 0, 4], [0, 4, 4, 0], [4, 0, 0, 4]]
    counts = Counts(pauli_design(2, ["XX", "YY", "ZZ"]), table)
    p_value = analyse(counts, "none", target="bell")["verdicts"]["witness"]["p_value"]
    assert binom.pmf(24, 24, 2 / 3) / 2 < p_value < 0.01


def test_the_negativity_across_each_cut_is_that_of_a_dense_partial_transpose():
    ket = haar_unitaries(2, 12, seed=1)[0][:, 0]
    cuts = Cuts([2, 3, 2], [], np.outer(ket, ket.conj()))
    for left, found, weight in zip(
        cuts.lefts, cuts.negativities, cuts.largest_weights(ket), strict=True
    ):
        rest = [x for x in range(3) if x not in left]
        matrix = (
            ket.reshape(2, 3, 2)
            .transpose(*left, *rest)
            .reshape(np.prod([[2, 3, 2][x] for x in left]), -1)
        )
        schmidt = np.linalg.svd(matrix, compute_uv=False)
        assert (found, weight) == pytest.approx(((schmidt.sum() ** 2 - 1) / 2, schmidt[0] ** 2))


def rotation(theta, phi, lam):
    return reduce(
        np.matmul, [expm(-0.5j * np.radians(a) * x) for a, x in ((phi, Z), (theta, Y), (lam, Z))]
    )


def test_the_stated_gates_undo_those_that_were_applied():
    target, gates = named_state("w", 3), reduce(np.kron, haar_unitaries(3, 2, seed=3))
    state = gates @ named_state("w", 3, noise=0.08) @ gates.conj().T
    found = verdicts(state, 3000, target="w")
    for key, degrees in (
        ("up_to_unitaries", found["up_to_unitaries"]["degrees"]),
        ("up_to_phases", [[0, 0, x] for x in found["up_to_phases"]["degrees"]]),
    ):
        fix = reduce(np.kron, [rotation(*x) for x in degrees])
        after, (low, high) = (
            np.vdot(target, fix @ state @ fix.conj().T).real,
            found[key]["fidelity"]["interval"],
        )
        assert low < after < high
        assert (after > 0.928) == found[key]["witness"]["genuine"] == (key == "up_to_unitaries")


def test_choosing_the_gates_does_not_flatter_noise():
    """Every choice has the fidelity 1/4, and on the shots that chose it, it would seem higher."""
    found = [verdicts(np.eye(4) / 4, 30, x, target="bell") for x in range(40)]
    assert_covers([x["up_to_unitaries"]["fidelity"]["interval"] for x in found], 0.25)
    assert np.mean([x["up_to_unitaries"]["fidelity"]["value"] for x in found]) < 0.275
    assert abs(np.mean([x["chsh"]["value"] for x in found])) < 0.12


def test_a_phase_is_found_in_a_file(inputs, cli_json):
    report = cli_json(
        "estimate", "claims/ph.csv", "--target", "ghz", "--readout", 0.03, "--bootstrap", 10
    )
    found = report["verdicts"]
    low, high = found["up_to_phases"]["fidelity"]["interval"]
    assert low < 0.861 < high and sum(found["up_to_phases"]["degrees"]) == pytest.approx(
        -114.6, abs=4
    )
    assert found["up_to_phases"]["witness"]["genuine"] and not found["witness"]["genuine"]


def test_the_best_chsh_value_and_its_axes():
    """For cos(t) |00> + sin(t) |11> the best is 2 sqrt(1 + sin(2 t)^2)."""
    ket = reduce(np.kron, haar_unitaries(2, 2, seed=5)) @ [np.cos(0.5), 0, 0, np.sin(0.5)]
    found, best = verdicts(np.outer(ket, ket.conj()), 20000)["chsh"], 2 * np.hypot(1, np.sin(1))
    a, a2, b, b2 = (
        rotation(*x, 0) @ Z @ rotation(*x, 0).conj().T for x in found["degrees"].values()
    )
    assert np.vdot(ket, (np.kron(a, b + b2) + np.kron(a2, b - b2)) @ ket).real == pytest.approx(
        best, abs=0.005
    )
    assert found["interval"][0] < best < found["interval"][1] and found["p_value"] < 1e-6


def test_the_calibration_is_set_aside_too():
    tallies = np.tile([[950, 80], [50, 920]], (2, 1, 1))
    counts = simulate(named_state("bell"), with_calibration(pauli_design(2), tallies), 100, seed=1)
    parts = set_aside(counts, np.random.default_rng(1))
    assert np.array_equal(sum(x.table for x in parts), counts.table) and {*parts[0].shots} == {20}
    assert np.array_equal(sum(x.design.calibration.tallies.table for x in parts), tallies)


def test_verdicts_for_other_subsystems_than_qubits():
    counts = simulate(named_state("ghz", 3, noise=0.1), random_design(3, 12, seed=1), 500, seed=1)
    found = analyse(counts, target="ghz", dims=[2, 4], bootstrap=10)["verdicts"]
    assert found.keys() == {"witness"} and found["witness"]["genuine"]


def test_a_failed_fit_test_marks_the_verdicts(cli, write):
    rows = "XX,500,0,0,500\nYY,0,500,500,0\nZZ,500,0,0,500\nZX,1000,0,0,0\n"
    _, out, _ = cli("estimate", write(f"setting,00,01,10,11\n{rows}"), "--target", "bell")
    assert "Verdicts, NOT SAFE" in out


def test_an_impossible_fidelity_gives_no_verdict():
    """Too large a correction. With a phase, only the fidelity that undoes it is impossible."""
    design = pauli_design(2, readout=[[0.95, 0.05], [0.05, 0.95]])
    turned, plain = (
        analyse(
            Counts(
                design,
                simulate(np.array([1, 0, 0, x]) / 2**0.5, pauli_design(2), 1000, seed=1).table,
            ),
            target="bell",
            bootstrap=10,
        )
        for x in (1j, 1)
    )
    assert "verdicts" not in plain
    assert "witness" not in turned["verdicts"]["up_to_phases"]
    assert any("beyond what is possible" in x for x in turned["warnings"])
