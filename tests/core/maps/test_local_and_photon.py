"""Local bases, expectation values and photon corrections, against dense effects."""

from itertools import product

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

import qtpipe
from qtpipe.core.designs.expectations import ExpectationDesign
from qtpipe.core.designs.projectors import ProjectorDesign

FLIPS = np.array([[0.95, 0.1], [0.05, 0.9]])


def local_bases(settings, qubits, seed=1):
    return reference.haar_unitaries(settings * qubits, 2, seed).reshape(settings, qubits, 2, 2)


def check_map(design, effects):
    rng, d = np.random.default_rng(1), design.dimension
    noise = rng.standard_normal((3, d, d, 2)) @ [1, 1j]
    matrices, table = noise + noise.conj().swapaxes(1, 2), rng.random((3, *effects.shape[:2]))
    assert_allclose(
        design.map.apply(matrices), reference.probabilities(effects, matrices), atol=1e-11
    )
    assert_allclose(
        design.map.adjoint(table), np.einsum("bso,soij->bij", table, effects), atol=1e-11
    )


@pytest.mark.parametrize("qubits", [1, 2, 3, 4, 7])
def test_local_bases_with_readout_after_the_rotation(qubits):
    bases = local_bases(2 if qubits > 4 else 5, qubits)
    effects = reference.basis_effects(np.array([reference.kron(row) for row in bases]))
    check_map(qtpipe.local_design(bases), effects)
    misread = np.einsum("rt,stij->srij", reference.kron([FLIPS] * qubits), effects, optimize=True)
    check_map(qtpipe.local_design(bases, readout=FLIPS), misread)


def test_counting_shows_what_local_bases_leave_open():
    # Of the 3^6 correlations of all six qubits, and the 3^5 of each five, 200 are measured.
    open_ones = (729 - 200) + 6 * (243 - 200)
    assert f"at least {open_ones} of" in qtpipe.local_design(local_bases(200, 6)).unmeasured
    small = qtpipe.local_design(local_bases(7, 3))
    assert len(small.inversion.blind_directions) == small.inversion._least_shortfall() == 26


def test_expectation_values_invert_to_the_state():
    strings = list(product("IXYZ", repeat=2))[1:]
    paulis = np.array([reference.kron(reference.PAULIS[x] for x in s) for s in strings])
    contrast = np.linspace(0.7, 1, 15)
    signal = contrast[:, None, None] * paulis
    design = ExpectationDesign(2, np.arange(1, 16), contrast)
    check_map(design, np.stack([np.eye(4) + signal, np.eye(4) - signal], axis=1) / 2)
    rho = qtpipe.random_state(2, 3, 1)
    assert_allclose(design.inversion.invert(design.map.apply(rho)), rho, atol=1e-12)
    assert "1 of the 15 Pauli strings (IX)" in design.select(np.arange(1, 15)).unmeasured


def test_a_background_and_mixed_effects_give_the_poisson_shares():
    terms = reference.haar_unitaries(20, 3, 1)[:, :2] * np.sqrt([[0.9], [0.1]])
    times, background, rho = np.linspace(1, 2, 20), np.linspace(0, 0.02, 20), np.diag([0.7, 0.3, 0])
    signal = times * np.einsum("pti,ij,ptj->p", terms.conj(), rho, terms).real
    design = ProjectorDesign(terms, times, background)
    expected = 0.8 * signal / signal.sum() + background
    assert_allclose(design.probabilities(rho)[0], expected, atol=1e-12)
    fit = qtpipe.estimate(qtpipe.Counts(design, [1e9 * expected]), "LS")
    assert_allclose(fit.rho, rho, atol=1e-9)
