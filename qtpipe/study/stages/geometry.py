"""One small simulated data set for which every estimate lies in the same plane.

A qubit is measured along three uneven directions of the x-z plane, which makes the metrics
differ, and along y. The y counts are set to an even split, so by symmetry no estimator leaves
that plane.
"""

import numpy as np

from qtpipe.core.counts import Counts, simulate
from qtpipe.core.designs.bases import basis_design
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.core.estimators.pilot import inverse_variances
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.solvers.objectives import log_likelihood
from qtpipe.estimation import estimate

METHODS = [entry.name for entry in ESTIMATORS.values() if entry.in_paper]
_ANGLES = np.radians([0, 30, 90])
_TRUTH = 0.95 * np.array([np.sin(0.95), np.cos(0.95)])
_CANDIDATES = 200


def geometry_example(shots: int, seed: int) -> dict[str, Array]:
    """Bloch coordinates (x, z) of the estimates, and the three objectives on a grid near them."""
    cos, sin = np.cos(_ANGLES / 2), np.sin(_ANGLES / 2)
    in_plane = np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
    design = basis_design([*in_plane, np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)])
    tables = simulate(_matrix(_TRUTH), design, shots, _CANDIDATES, seed).table
    tables[:, -1] = shots // 2
    fits = [estimate(Counts(design, tables), name, tolerance=1e-7).rho for name in METHODS]
    points = np.stack([_bloch(rho) for rho in fits], axis=1)

    # Show the draw in which the estimates are easiest to tell apart. TLS mostly equals PLS.
    distinct = np.delete(points, METHODS.index("TLS"), axis=1)
    distances = np.linalg.norm(distinct[:, :, None] - distinct[:, None], axis=-1)
    chosen = (distances + np.eye(distinct.shape[1])).min(axis=(1, 2)).argmax()
    data, points = Counts(design, tables[chosen]), points[chosen]

    shown = np.vstack([points, _TRUTH])
    centre = (shown.min(axis=0) + shown.max(axis=0)) / 2
    axes = centre[:, None] + 0.7 * np.ptp(shown, axis=0).max() * np.linspace(-1, 1, 101)
    grid = np.stack(np.meshgrid(*axes), axis=-1)
    everywhere, at_estimates = _objectives(data, grid), _objectives(data, points)
    return {
        "methods": np.array(METHODS, "S"),
        "points": points,
        "truth": _TRUTH,
        "angles": _ANGLES,
        "counts": data.table,
        "axes": axes,
        "objectives": everywhere,
        "levels": at_estimates[range(3), [METHODS.index(m) for m in ("posLS", "posGLS", "ML")]],
    }


def _objectives(data: Counts, bloch: Array) -> Array:
    """The objectives of posLS, posGLS and ML. The last is NaN unless all p are positive."""
    p = data.design.map.apply(_matrix(bloch))
    squares = (p - data.frequencies) ** 2
    likelihood = np.where(p.min(axis=(-1, -2)) > 0, log_likelihood(data.table, p), np.nan)
    weighted = (squares * inverse_variances(data)).sum(axis=(-1, -2))
    return np.array([squares.sum(axis=(-1, -2)), weighted, -likelihood])


def _matrix(bloch: Array) -> Array:
    paulis = np.array([[[0, 1], [1, 0]], [[1, 0], [0, -1]]], complex)
    return (np.eye(2) + np.tensordot(bloch, paulis, 1)) / 2


def _bloch(rho: Array) -> Array:
    return np.stack([2 * rho[..., 0, 1].real, (rho[..., 0, 0] - rho[..., 1, 1]).real], axis=-1)
