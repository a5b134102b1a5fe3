"""Repeated runs of the covariant measurement on states of several ranks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from qtpipe.core.numerics.linalg import Array, nearest_state, spectrum
from qtpipe.core.states.losses import LOSSES, Pair
from qtpipe.core.theory.covariant import least_squares_for_spectra


def covariant_runs(
    qubits: int, ranks: Sequence[int], samples: int, runs: int, seed: int
) -> dict[str, Array]:
    """Losses of LS and PLS as (runs, ranks), and the spectra of the LS error's noise block.

    That block is C below full rank and the whole matrix at it; NaN pads the shorter spectra.
    """
    d, rng = 2**qubits, np.random.default_rng(seed)
    spectra = np.array([(np.arange(d) < rank) / rank for rank in ranks])
    results = defaultdict(list)
    for _ in range(runs):
        estimates = least_squares_for_spectra(spectra, samples, rng)
        for rank, values, ls in zip(ranks, spectra, estimates, strict=True):
            truth = np.diag(values)
            projected, linear = Pair(nearest_state(ls), truth), Pair(ls, truth)
            for name, loss in LOSSES.items():
                results[f"PLS_{name}"].append(loss.function(projected))
                if not loss.needs_states:
                    results[f"LS_{name}"].append(loss.function(linear))
            edge = rank % d
            noise = spectrum((ls - truth)[edge:, edge:])
            results["noise_spectrum"].append(np.pad(noise, (0, edge), constant_values=np.nan))
    return {
        name: np.reshape(values, (runs, len(ranks), *np.shape(values[0])))
        for name, values in results.items()
    }
