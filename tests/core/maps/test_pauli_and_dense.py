import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe.core.designs.readout import with_readout
from qtpipe.data.storage.counts import design_from_arrays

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
