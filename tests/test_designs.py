import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe import InputError
from qtpipe.designs.readout import with_readout
from qtpipe.estimators.folds import split_into_folds
from qtpipe.storage.counts import design_from_arrays

FLIPS = np.array([[[0.97, 0.08], [0.03, 0.92]], [[0.9, 0.01], [0.1, 0.99]]])
CONFUSION = 0.9 * np.eye(4) + 0.1 * np.random.default_rng(0).dirichlet(np.ones(4), 4).T
UNITARIES = reference.haar_unitaries(7, 4, 1)


def confused(matrix, effects):
    return np.einsum("ot,stij->soij", matrix, effects)


def cases():
    pauli, bases = reference.pauli_effects(2), reference.basis_effects(UNITARIES)
    for qubits in range(1, 5):
        yield qtpipe.pauli_design(qubits), reference.pauli_effects(qubits)
    yield qtpipe.pauli_design(2, ["ZX", "xy"]), pauli[[6, 1]]
    yield qtpipe.pauli_design(2, readout=FLIPS), confused(np.kron(*FLIPS), pauli)
    yield qtpipe.pauli_design(2, readout=CONFUSION), confused(CONFUSION, pauli)
    yield qtpipe.basis_design(UNITARIES), bases
    yield with_readout(qtpipe.basis_design(UNITARIES), FLIPS), confused(np.kron(*FLIPS), bases)
    yield qtpipe.povm_design(confused(CONFUSION, bases)), confused(CONFUSION, bases)


@pytest.mark.parametrize(("design", "effects"), list(cases()), ids=lambda x: type(x).__name__)
def test_design_matches_its_dense_effects(design, effects):
    states = np.array([qtpipe.random_state(design.qubits, 2, seed) for seed in range(3)])
    table = np.random.default_rng(0).random((3, *effects.shape[:2]))
    expected = reference.probabilities(effects, states)
    assert_allclose(design.map.apply(states), expected, atol=1e-13)
    assert_allclose(design.map.adjoint(table), np.tensordot(table, effects, 2), atol=1e-11)
    assert_allclose(design.map.gram(states), np.tensordot(expected, effects, 2), atol=1e-12)
    pulled = design.map.pull_back(states, np.multiply, design.map.arrange(table))
    assert_allclose(pulled, np.tensordot(expected * table, effects, 2), atol=1e-12)
    assert_allclose(design_from_arrays(design.arrays()).map.apply(states), expected, atol=1e-13)
    if not design.unmeasured:
        assert_allclose(
            design.inversion.invert(table[0]), reference.least_squares(effects, table[0]), atol=1e-9
        )


def test_cache_blocked_pauli_maps_agree_with_a_product_state():
    design, qubits = qtpipe.pauli_design(7), [qtpipe.random_state(1, 1, s) for s in range(7)]
    rho = reference.kron(qubits)
    table = reference.kron(reference.probabilities(reference.pauli_effects(1), q) for q in qubits)
    assert_allclose(design.map.apply(rho), table, atol=1e-13)
    assert_allclose(design.inversion.invert(table), rho, atol=1e-12)
    pulled = design.map.pull_back(rho[None], np.multiply, design.map.arrange(table[None]))
    assert_allclose(pulled[0], design.map.adjoint(table**2), atol=1e-12)


def test_large_bases_need_no_design_matrix():
    unitaries, rho = reference.haar_unitaries(130, 48, 1), np.diag(np.arange(48) / 1128.0 + 0j)
    design = qtpipe.basis_design(unitaries)
    table = np.einsum("sio,ij,sjo->so", unitaries.conj(), rho, unitaries, optimize=True).real
    assert design.map._dense is None
    assert_allclose(design.map.apply(rho), table, atol=1e-14)
    assert_allclose(design.inversion.invert(table), rho, atol=1e-10)
    assert "at least" in qtpipe.basis_design(unitaries[:40]).unmeasured


@pytest.mark.parametrize("qubits", range(1, 7))
def test_bases_are_mutually_unbiased(qubits):
    bases, d = qtpipe.mub_design(qubits).arrays()["bases"], 2**qubits
    assert len(bases) == d + 1
    for index, basis in enumerate(bases):
        overlaps = np.abs(basis.conj().T @ bases[index:]) ** 2
        assert_allclose(overlaps[0], np.eye(d), atol=1e-12)
        assert_allclose(overlaps[1:], 1 / d)


def test_what_is_unmeasured_is_named():
    assert (
        "(YY)"
        in qtpipe.pauli_design(2, [s for s in reference.pauli_settings(2) if s != "YY"]).unmeasured
    )
    assert "affect Y)" in qtpipe.povm_design(reference.pauli_effects(1)[[0, 2]]).unmeasured
    assert "rho[0,1]" in qtpipe.basis_design([np.eye(3)]).unmeasured


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qtpipe.pauli_design(30), "from 1 to 11"),
        (lambda: qtpipe.pauli_design(2, ["XI"]), "'XI' is not 2 of"),
        (lambda: qtpipe.basis_design([np.eye(2), [[1, 1], [0, 1]]]), "basis 1 is not unitary"),
        (lambda: qtpipe.povm_design([[np.diag([2, 1]), np.diag([-1, 0])]]), "outcome 1 is not pos"),
        (lambda: qtpipe.povm_design([[np.diag([1, 0]), np.diag([0, 0.5])]]), "do not sum"),
        (lambda: qtpipe.pauli_design(1, readout=[[0.9, 0.1], [0.3, 0.7]]), "each column"),
        (lambda: qtpipe.random_design(8, 10**6), "the limit is"),
        (lambda: qtpipe.Counts(qtpipe.pauli_design(1), np.ones((2, 3))), r"expected \(..., 3, 2\)"),
        (lambda: qtpipe.Counts(qtpipe.pauli_design(1), -np.eye(3, 2)), r"negative.*\[0, 0\]"),
        (lambda: qtpipe.Counts(qtpipe.pauli_design(1), np.zeros((3, 2))), "no counts"),
    ],
)
def test_bad_designs_and_counts_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("qubits", [1, 2, 3, 4])
def test_last_bits_of_a_state_do_not_change_its_counts(qubits):
    design, d = qtpipe.pauli_design(qubits), 2**qubits
    exact = qtpipe.simulate(np.eye(d) / d, design, 1000, runs=5, seed=1)
    for seed in range(5):
        rotated = qtpipe.random_state(qubits, d, seed)
        assert (qtpipe.simulate(rotated, design, 1000, runs=5, seed=1).table == exact.table).all()


def test_simulation_has_the_shots_and_means_asked_for():
    rho, shots = qtpipe.random_state(2, 2, 1), np.arange(1, 10) * 10
    counts = qtpipe.simulate(rho, qtpipe.pauli_design(2), shots, runs=4000, seed=1)
    assert (counts.table.sum(axis=-1) == shots).all()
    expected = reference.probabilities(reference.pauli_effects(2), rho)
    assert_allclose(counts.frequencies.mean(axis=0), expected, atol=0.01)


def test_folds_are_drawn_without_replacement():
    counts = qtpipe.Counts(
        qtpipe.pauli_design(1), np.tile([[30, 70], [0, 7], [3, 9]], (4000, 1, 1))
    )
    folds = split_into_folds(counts, np.random.default_rng(0))
    assert np.array_equal(folds.sum(axis=0), counts.table)
    assert folds[:, 0].sum(axis=-1).T.tolist() == [[20] * 5, [2, 2, 1, 1, 1], [3, 3, 2, 2, 2]]
    assert_allclose(folds[:, :, 0, 0].var(axis=1), 20 * 0.3 * 0.7 * 80 / 99, rtol=0.1)
