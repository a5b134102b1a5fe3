"""A plug-in estimator: the Bayesian mean state, under the Hilbert-Schmidt prior, for 1 to 3 qubits.

    plugins:
      estimators: {bayes: "example:bayes.py"}
    estimators: [ML, bayes]
    coverage: {qubits: [1, 2], methods: [ML, bayes]}  # for its credible intervals

A square matrix A of standard complex normal entries gives rho = A A* / Tr(A A*) with that prior.
Hamiltonian Monte Carlo samples A, with several chains for every run, all at once.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import qtpipe

Array = NDArray[Any]
Energy = Callable[[Array], tuple[Array, Array, Array]]
CHAINS, WARM_UP, DRAWS, LEAPS = 4, 150, 300, 24
# A run has converged if, for every probability, the split R-hat of its chains is below this.
R_HAT = 1.1


def fit(counts: qtpipe.Counts, seed: int = 0) -> tuple[Array, Array]:
    """The posterior mean of each run, (runs, d, d), and whether its chains agree."""
    states = sample(counts, seed)
    probabilities = counts.design.probabilities(states).reshape(*states.shape[:3], -1)
    return states.mean(axis=(0, 2)), split_r_hat(probabilities).max(axis=-1) < R_HAT


def intervals(
    counts: qtpipe.Counts,
    quantities: Callable[[Array], dict[str, Array]],
    confidence: float,
    seed: int = 0,
) -> dict[str, Array]:
    """Equal-tailed credible intervals: (low, high) for each quantity, by its name."""
    states = sample(counts, seed).swapaxes(1, 2)
    tails = [(1 - confidence) / 2, (1 + confidence) / 2]
    return {name: np.quantile(x, tails, axis=(0, 1)) for name, x in quantities(states).items()}


def sample(counts: qtpipe.Counts, seed: int) -> Array:
    """States from the posterior, (draws, runs, chains, d, d)."""
    d, runs = counts.design.dimension, len(counts.table)
    if counts.design.space.noun != "state":
        raise qtpipe.Declined("its prior is over states, and not over channels")
    if d > 8:
        raise qtpipe.Declined("the Bayesian mean is sampled for up to three qubits")
    rng = np.random.default_rng(seed)
    energy = posterior_energy(counts)
    point = normal(rng, (runs, CHAINS, d, d))
    step = np.full((runs, CHAINS), 0.3 / np.sqrt(counts.shots.sum(axis=-1).mean()))
    for draw in range(WARM_UP):
        point, chance, _ = transition(energy, point, step, rng)
        step *= np.exp((chance - 0.8) * 2 / (1 + draw / 10) ** 0.7)
    states = []
    for _ in range(DRAWS):
        point, _, rho = transition(energy, point, step, rng)
        states.append(rho)
    return np.array(states)


def normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def squares(matrices: Array) -> Array:
    return (matrices.real**2 + matrices.imag**2).sum(axis=(-1, -2))


def effects_of(design: qtpipe.Design) -> Array:
    """A row (Re E, Im E, interleaved) for each effect E, from the probabilities of d^2 states."""
    d = design.dimension
    kets = normal(np.random.default_rng(0), (2 * d * d, d, 1))
    probes = kets @ kets.conj().swapaxes(1, 2) / squares(kets)[:, None, None]
    flat = probes.reshape(len(probes), -1).view(float)
    seen = design.probabilities(probes).reshape(len(probes), -1)
    rows = np.linalg.lstsq(flat, seen, rcond=1e-10)[0]
    if not np.allclose(flat @ rows, seen, atol=1e-9):
        raise qtpipe.Declined("the Bayesian mean needs probabilities that are linear in the state")
    return rows.T


def posterior_energy(counts: qtpipe.Counts) -> Energy:
    """A function of A that gives minus the log-posterior, its gradient, and rho."""
    effects, table = effects_of(counts.design), counts.table.reshape(len(counts.table), 1, -1)
    total = table.sum(axis=-1)[..., None, None]

    def energy(point: Array) -> tuple[Array, Array, Array]:
        norm = squares(point)[..., None, None]
        rho = point @ point.conj().swapaxes(-1, -2) / norm
        flat = rho.reshape(-1, rho.shape[-1] ** 2).view(float)
        p = np.maximum(flat @ effects.T, 1e-300).reshape(*point.shape[:2], -1)
        pull = ((table / p).reshape(len(flat), -1) @ effects).view(complex).reshape(rho.shape)
        gradient = point - 2 * (pull @ point - total * point) / norm
        return norm[..., 0, 0] / 2 - (table * np.log(p)).sum(axis=-1), gradient, rho

    return energy


def transition(
    energy: Energy, point: Array, step: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """One leapfrog path and its Metropolis test: the next point, its chance, and its state."""
    # The state ignores the size of A, so that is drawn afresh; its chain would be slow.
    sizes = rng.chisquare(2 * point.shape[-1] ** 2, step.shape)
    point = point * np.sqrt(sizes / squares(point))[..., None, None]
    momentum = normal(rng, point.shape)
    length = (step * rng.uniform(0.5, 1.2, step.shape))[..., None, None]
    value, gradient, rho = energy(point)
    before, trial = value + squares(momentum) / 2, point
    for _ in range(LEAPS):
        momentum = momentum - length / 2 * gradient
        trial = trial + length * momentum
        value, gradient, reached = energy(trial)
        momentum = momentum - length / 2 * gradient
    chance = np.exp(np.minimum(before - value - squares(momentum) / 2, 0))
    moves = (rng.random(step.shape) < chance)[..., None, None]
    return np.where(moves, trial, point), chance, np.where(moves, reached, rho)


def split_r_hat(draws: Array) -> Array:
    """Gelman and Rubin's statistic: (draws, runs, chains, quantities) -> (runs, quantities)."""
    halves = np.concatenate(np.split(draws, 2), axis=2)
    within = halves.var(axis=0, ddof=1).mean(axis=1)
    between = halves.mean(axis=0).var(axis=1, ddof=1)
    return np.sqrt(1 - 1 / len(halves) + between / np.maximum(within, 1e-24))
