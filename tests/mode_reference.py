"""A mode's measurements from their textbook formulas, with QuTiP's operators on many levels."""

import numpy as np
import qutip
from scipy.special import eval_hermite, factorial

LARGE = 90


def padded(rho, levels=LARGE):
    return np.pad(rho, (0, levels - len(rho)))


def lossy(rho, transmission):
    """By the master equation of damping."""
    times, decay = [0, -np.log(transmission)], [qutip.destroy(len(rho))]
    options = {"atol": 1e-12, "rtol": 1e-10}
    found = qutip.mesolve(qutip.qzero(len(rho)), qutip.Qobj(rho), times, decay, options=options)
    return found.states[-1].full()


def quadrature_kets(x, phase, levels):
    """<n|x, phase>, with a row for each x."""
    n, x = np.arange(levels), np.asarray(x)[:, None]
    norm = np.sqrt(2.0**n * factorial(n) * np.sqrt(np.pi))
    return eval_hermite(n, x) * np.exp(-(x**2) / 2 + 1j * n * np.reshape(phase, (-1, 1))) / norm


def density(rho, x, phase):
    kets = quadrature_kets(x, phase, len(rho))
    return np.einsum("xm,mn,xn->x", kets.conj(), rho, kets).real


def homodyne(rho, phases, each, rng):
    x = np.linspace(-8, 8, 3201)
    sums = (np.cumsum(density(rho, x, phase)) for phase in phases)
    values = [np.interp(rng.random(each) * y[-1], y, x + 0.0025) for y in sums]
    return {"phase": np.repeat(phases, each), "quadrature": np.concatenate(values)}


def parity(rho, alpha):
    shift = qutip.displace(LARGE, -alpha).full()
    return (shift @ padded(rho) @ shift.conj().T).diagonal().real @ (-1) ** np.arange(LARGE)


def wigner_grid(rho, axis):
    """W(alpha), with a row for each Im alpha."""
    return qutip.wigner(qutip.Qobj(rho), axis, axis, g=2)


def parity_counts(rho, axis, shots, rng, contrast=1, offset=0):
    means = contrast * np.pi / 2 * wigner_grid(rho, axis).ravel() + offset
    even, (re, im) = rng.binomial(shots, np.clip(0.5 + means / 2, 0, 1)), np.meshgrid(axis, axis)
    return {"re": re.ravel(), "im": im.ravel(), "even": even, "odd": shots - even}
