import runpy

import numpy as np
import pytest
import reference
from projects import ROOT

import qtpipe

X, Y, Z, ONE = (reference.PAULIS[name] for name in "XYZI")
RNG = np.random.default_rng


def test_the_bayesian_mean_against_quadrature():
    """For one qubit the Hilbert-Schmidt prior is uniform on the Bloch ball."""
    bayes, table = (
        runpy.run_path(str(ROOT / "examples/bayes.py")),
        np.array([[14, 6], [9, 11], [20, 0]]),
    )
    rho, converged = bayes["fit"](qtpipe.Counts(qtpipe.pauli_design(1), [table] * 8), seed=1)
    points = np.stack(np.meshgrid(*[np.linspace(-1, 1, 101)] * 3), axis=-1).reshape(-1, 3)
    points = points[(points**2).sum(axis=1) < 1]
    weights = ((1 + points) ** table[:, 0] * (1 - points) ** table[:, 1]).prod(axis=1)
    found = [np.vdot(p, rho.mean(axis=0)).real for p in (X, Y, Z)]
    assert found == pytest.approx(weights @ points / weights.sum(), abs=0.01)
    assert converged.all()
    stuck = RNG(1).standard_normal((100, 1, 4, 1)) + np.arange(4)[:, None]
    assert bayes["split_r_hat"](stuck).item() > bayes["R_HAT"]
