"""The Cramér-Rao bound, against finite differences and against ML."""

import numpy as np
import pytest

import qtpipe
from qtpipe import Declined, estimate, loss, named_state, random_state, simulate, theory
from qtpipe.core.designs.families import named_design
from qtpipe.core.theory import cramer_rao as computation
from qtpipe.study.stages.bound import BOUNDED_LOSSES, cramer_rao


def bound(rho, design, shots=1000):
    return cramer_rao(rho, design, np.broadcast_to(shots, design.settings), seed=1)


def by_finite_differences(rho, design, shots):
    basis, p = theory.tangent_basis(rho), design.probabilities(rho)
    slopes = design.probabilities(rho + 1e-5 * basis) - design.probabilities(rho - 1e-5 * basis)
    scores = (slopes / 2e-5 * np.sqrt(shots[:, None] / p)).reshape(len(basis), -1)
    covariance = np.linalg.inv(scores @ scores.T)
    quantum = theory.quantum_fisher_information(rho, basis)
    return {"frobenius": np.trace(covariance), "bures": np.trace(quantum @ covariance) / 4}


@pytest.mark.parametrize("spectrum", [[1], [0.7, 0.3], [0.4, 0.3, 0.2, 0.1]])
@pytest.mark.parametrize(
    "design",
    [
        qtpipe.pauli_design(3, readout=[[0.97, 0.06], [0.03, 0.94]]),
        *(named_design(name, 3, 1) for name in ("pauli15", "local20", "tetra", "random9")),
        qtpipe.projector_design(named_design("photon", 2, 1).kets, np.arange(1, 37)),
    ],
    ids=str,
)
def test_it_equals_the_bound_from_finite_differences(design, spectrum):
    rho = random_state(design.qubits, seed=1, spectrum=spectrum)
    shots = 10**6 * np.arange(1, design.settings + 1)
    assert bound(rho, design, shots) == pytest.approx(by_finite_differences(rho, design, shots))


@pytest.mark.parametrize(("spectrum", "method"), [([1], "rankML"), ([0.4, 0.3, 0.2, 0.1], "ML")])
def test_ml_attains_it_with_many_shots(spectrum, method):
    rho, design = random_state(2, seed=2, spectrum=spectrum), qtpipe.pauli_design(2)
    fits = estimate(simulate(rho, design, 10**5, 500, seed=1), method).rho
    if method == "rankML":  # which sometimes takes a higher rank
        fits = fits[np.linalg.eigvalsh(fits)[:, -2] < 1e-12]
    risks = {name: loss(name, fits, rho).mean() for name in BOUNDED_LOSSES}
    assert risks == pytest.approx(bound(rho, design, 10**5), rel=0.08)


@pytest.mark.parametrize("name", ["pauli", "pauli60"])
def test_random_probes_agree_with_the_exact_inverse(name, monkeypatch):
    rho, design = random_state(5, seed=1, spectrum=np.arange(1, 9) / 36), named_design(name, 5, 1)
    monkeypatch.setattr(computation, "_MOST_EXACT", 0)
    probed = bound(rho, design, 10**6)
    exact = by_finite_differences(rho, design, np.full(design.settings, 10**6))
    assert probed != pytest.approx(exact)
    assert probed == pytest.approx(exact, rel=0.03)


def test_impossible_outcomes_let_ml_beat_the_formula_so_there_is_no_bound():
    rho, design = named_state("ghz", 3), qtpipe.pauli_design(3)
    fits = estimate(simulate(rho, design, 1000, 100, seed=1)).rho
    assert loss("frobenius", fits, rho).mean() < 0.8 * theory.fisher_risk(rho, design, 1000)
    with pytest.raises(Declined, match="probability zero"):
        bound(rho, design)


def test_tiny_eigenvalues_have_a_frobenius_bound_only():
    rho, design = named_state("ghz", 2, noise=1e-8), qtpipe.pauli_design(2)
    assert bound(rho, design) == pytest.approx({"frobenius": theory.fisher_risk(rho, design, 1000)})


@pytest.mark.parametrize(
    ("rho", "design", "reason"),
    [
        (random_state(2, 4, 1), named_design("pauli8", 2, 1), "do not determine"),
        (random_state(2, 1, 1), qtpipe.pauli_design(2, ["ZZ"]), "do not determine"),
        # Enough outcomes, but nothing sees a turn of the first qubit about Z.
        (random_state(2, 1, 1), qtpipe.pauli_design(2, ["ZX", "ZY", "ZZ"]), "do not determine"),
        (random_state(5, 5, 1), qtpipe.pauli_design(5).select(np.arange(81)), "do not determine"),
        (named_state("ghz", 2, noise=1e-12), qtpipe.pauli_design(2), "rank is unclear"),
        (np.eye(4) / 4, qtpipe.process_design(qtpipe.pauli_design(1)), "states only"),
        (np.diag(np.arange(2048) == 0), named_design("pauli30", 11, 1), "too large"),
    ],
)
def test_it_declines_with_a_reason(rho, design, reason):
    with pytest.raises(Declined, match=reason):
        bound(rho, design)
