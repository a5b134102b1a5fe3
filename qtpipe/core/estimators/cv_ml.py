"""cvML: ML's eigenvectors, with the spectrum that best predicts held-out counts.

ML's eigenvalues are too spread out, since it fits them to the noise that chose its eigenvectors.
Here ML is fitted without each of five folds, one decreasing spectrum is fitted to the five held-out
folds in those five bases, and the five states are averaged. There is no certificate.
"""

from dataclasses import dataclass, replace

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.estimators.folds import split_into_folds
from qtpipe.core.estimators.options import Options
from qtpipe.core.estimators.pilot import in_lab_frame, starting_root
from qtpipe.core.native.spectra import decompositions
from qtpipe.core.numerics.linalg import Array, chunks, compose, each
from qtpipe.core.numerics.partial_trace import made_trace_preserving
from qtpipe.core.numerics.threads import mapped, most_at_once
from qtpipe.core.solvers.descent import slack_at
from qtpipe.core.solvers.factored import minimise_over_states
from qtpipe.core.solvers.mixture import most_likely_mixture
from qtpipe.core.solvers.objectives import NegativeLogLikelihood
from qtpipe.core.solvers.solution import Solution, Stopping
from qtpipe.core.states.losses import LOSSES

# Up to this dimension every decreasing spectrum is a candidate.
_ALL_SPECTRA = 8
# Choosing among all spectra is noisy, so at those sizes this share of ML's spectrum is mixed in.
_ML_SHARE = 0.15


@dataclass(frozen=True)
class CrossFit:
    """In the solvers' frame. `vectors` is (data sets, folds, d, d), with a spectrum per set."""

    solution: Solution
    vectors: Array
    trained_spectrum: Array
    spectrum: Array

    def state(self, spectrum: Array) -> Array:
        return compose(spectrum[:, None], self.vectors).mean(axis=1)


def fit(data: Counts, options: Options) -> Solution:
    folds = split_into_folds(data, options.rng)
    found = cross_fit(data, folds, options.stopping)
    share = _ML_SHARE if data.design.dimension <= _ALL_SPECTRA else 0
    rho = found.state(found.spectrum + share * (found.trained_spectrum - found.spectrum))
    if LOSSES[options.loss].needs_states:
        # These losses punish weight outside the true support, which is where the eigenvectors'
        # errors put some. Halfway to ML's spectrum, in square roots, hedges against that.
        spectrum = (np.sqrt(found.spectrum) + np.sqrt(found.trained_spectrum)) ** 2
        rho = compose(spectrum / spectrum.sum(axis=1, keepdims=True), decompositions(rho)[1])
    return in_lab_frame(data, replace(found.solution, rho=rho))


def cross_fit(data: Counts, folds: Array, stopping: Stopping) -> CrossFit:
    linear_map, held = data.design.map, folds.swapaxes(0, 1)
    shape, d = held.shape[:2], linear_map.dimension
    tables = (folds.sum(axis=0)[:, None] - held).reshape(-1, *held.shape[2:])
    objective = NegativeLogLikelihood.of(linear_map, tables)
    # The folds' noise allows a wider gap, but not by much: where some outcomes are rare, as for a
    # stabiliser state, an early stop leaves the fit near PLS and the slack distorts its spectrum.
    loose = replace(stopping, tolerance=stopping.tolerance * d)
    trained = minimise_over_states(objective, starting_root(Counts(data.design, tables)), loose)
    # The slack is the gradient, shifted to be zero on the state's support. Subtracting it puts the
    # null vectors in order too, by how near each is to being given weight.
    slack = slack_at(objective, trained.rho) / each(objective.scale)
    values, vectors = decompositions(trained.rho - slack)
    vectors = vectors.reshape(*shape, d, d)
    spectrum = np.maximum(values, 0).reshape(*shape, d).mean(axis=1)
    spectrum /= spectrum.sum(axis=1, keepdims=True)
    candidates = _candidate_spectra(spectrum)
    weights = np.empty(candidates.shape[:2])
    for part in chunks(len(held), held[0].size * candidates.shape[1]):
        weights[part] = _best_mixture(data, held[part], vectors[part], candidates[part])
    summary = Solution(
        trained.rho[:: shape[1]],
        np.full(len(held), np.nan),
        np.asarray(trained.converged.reshape(shape).all(axis=1)),
        trained.iterations.reshape(shape).sum(axis=1),
    )
    return CrossFit(summary, vectors, spectrum, (weights[:, None] @ candidates)[:, 0])


def _candidate_spectra(trained: Array) -> Array:
    """(data sets, candidates, d), the last being flat. Their mixtures are decreasing spectra."""
    d = trained.shape[1]
    if d <= _ALL_SPECTRA:
        flat = np.tri(d) / np.arange(1, d + 1)[:, None]
        return np.broadcast_to(flat, (len(trained), d, d))
    # Beyond that: ML's spectrum, flat ones of doubling rank, and flat ones that end at its two
    # widest steps. They lose nothing measurable, at a cost that grows as log d.
    drops = -np.diff(trained, append=0) * np.arange(1, d + 1)
    steps = np.unique(np.geomspace(1, d, d.bit_length()).round().astype(int))
    drops[:, steps - 1] = -1
    widest = np.argsort(-drops, axis=1)[:, :2] + 1
    ranks = np.concatenate([widest, np.broadcast_to(steps, (len(trained), len(steps)))], axis=1)
    candidates = np.concatenate([trained[:, None], np.arange(d) < ranks[..., None]], axis=1)
    return candidates / candidates.sum(axis=-1, keepdims=True)


def _best_mixture(data: Counts, held: Array, vectors: Array, candidates: Array) -> Array:
    counts = held.reshape(len(held), -1)
    # One large data set has mostly empty outcomes, which need no probabilities.
    seen = np.flatnonzero(counts[0]) if len(held) == 1 else slice(None)
    counts = counts[:, seen].astype(float)
    components = np.empty((*candidates.shape[:2], counts.shape[1]))

    def fill(index: int) -> None:
        states = compose(candidates[:, None, index], vectors)
        states = made_trace_preserving(states, data.design.map.input_dimension)
        components[:, index] = data.design.map.apply(states).reshape(len(held), -1)[:, seen]

    mapped(fill, range(candidates.shape[1]), most_at_once(candidates.shape[2]))
    start = np.full(candidates.shape[:2], 0.3 / candidates.shape[1])
    start[:, 0] += 0.7
    return most_likely_mixture(np.maximum(components, 0, out=components), counts, start)
