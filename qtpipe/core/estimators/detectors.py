"""The parameters of a photon measurement that are fitted with the state: rate and efficiencies.

The likelihood of a `Detection` is maximised over these, with an ML fit of the state inside. The
result is a design that holds their joint maximum, on which every estimator then works as usual.
"""

from dataclasses import replace

import numpy as np

from qtpipe.core.counts import Counts
from qtpipe.core.designs.calibration import Calibration
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.detectors import Detection
from qtpipe.core.estimators import ml
from qtpipe.core.estimators.options import Options
from qtpipe.core.numerics.linalg import Array, to_real
from qtpipe.core.solvers.solution import Stopping
from qtpipe.errors import InputError

LOG_GAIN_BOUND = 3  # gains are sought within a factor of 20


def fit_detection(
    model: Detection, table: Array, detectors: Array | None
) -> tuple[Design, str | None]:
    """The fitted design, and its efficiencies as text if `detectors` has each row's detectors."""
    total, floor = float(table.sum()), float(model.background.sum())
    if total - floor < 3 * np.sqrt(floor):
        raise InputError(f"the background, {floor:g}, accounts for all of the {total:g} counts")
    if detectors is None and not floor:
        return model.design(total), None
    classes = np.zeros(table.size, int) if detectors is None else np.unique_inverse(detectors)[1]
    members = classes[:, None] == np.arange(1, classes.max() + 1)
    tuned, signal, means, gains = fit_gains(model, table, members)
    design, gains = tuned.design(signal), np.append(1, gains)
    if detectors is None:
        return design.calibrated(Calibration("the background is taken as exact")), None
    if np.abs(np.log(gains)).max() > 0.99 * LOG_GAIN_BOUND:
        raise InputError(
            "a fitted efficiency ran to the end of its range, a factor of 20, so something else is "
            "wrong: look at the exposures and labels, or give --efficiency as numbers"
        )
    covariance = _covariance(tuned, members, means)

    def redraw(rng: np.random.Generator) -> Design:
        factors = np.exp(rng.multivariate_normal(np.zeros(len(gains)), covariance, method="eigh"))
        return replace(tuned, exposures=tuned.exposures * factors[classes]).design(signal)

    note = "the error bars include the uncertainty of the fitted efficiencies"
    design = design.calibrated(Calibration(note, redraw, fitted_parameters=len(gains) - 1))
    values = zip(gains / gains[0], gains / gains[0] * np.sqrt(covariance.diagonal()), strict=True)
    listed = ", ".join(f"{value:.3f} +- {error:.3f}" for value, error in list(values)[1:])
    return design, listed


def fit_gains(
    model: Detection, table: Array, members: Array
) -> tuple[Detection, float, Array, Array]:
    """The most likely gains, or relative efficiencies. Row i has those that members[i] marks.

    Returns the model with them, the counts expected from the state, each row's mean, and the gains.
    """
    total, floor = float(table.sum()), float(model.background.sum())
    counts, unit = table[0], np.sqrt(total)

    def at(point: Array) -> tuple[Detection, float, Array]:
        """`point` has the logarithms of the signal and of the efficiencies, in units of noise."""
        signal = (total - floor) * float(np.exp(point[0] / unit))
        tuned = replace(model, exposures=model.exposures * np.exp(members @ point[1:] / unit))
        means = _fitted_probabilities(tuned.design(signal), table) * (signal + floor)
        return tuned, signal, np.maximum(means, 1e-300)

    def cost(point: Array) -> tuple[float, Array]:
        _, signal, means = at(point)
        expected = means - model.background
        slopes = (1 - counts / means) * expected
        by_class = (slopes - expected * slopes.sum() / signal) @ members
        deviance = means - counts - counts * np.log(means / np.maximum(counts, 1e-300))
        return deviance.sum(), np.append(slopes.sum(), by_class) / unit

    from scipy.optimize import minimize

    start = np.zeros(members.shape[1] + 1)
    bounds = [(-LOG_GAIN_BOUND * unit, LOG_GAIN_BOUND * unit)] * len(start)
    options = {"gtol": 1e-4, "ftol": 1e-12, "maxiter": 200}
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return *at(best), np.exp(best[1:] / unit)


def _fitted_probabilities(design: Design, table: Array) -> Array:
    rho = ml.fit(Counts(design, table[None]), Options(Stopping(1e-6))).rho[0]
    return design.probabilities(rho)[0]


def _design_matrix(model: Detection) -> Array:
    terms = model.kets.reshape(len(model.kets), -1, model.kets.shape[-1])
    if terms.shape[-1] > 32:
        raise InputError("efficiencies are fitted for up to five qubits; give them instead")
    rows = to_real(terms.swapaxes(1, 2) @ terms.conj()).reshape(len(terms), -1)
    return rows * model.exposures[:, None] / model.exposures.max()


def _unexplained(matrix: Array, columns: Array) -> Array:
    """The part of `columns` that no change of the state can give."""
    return columns - matrix @ np.linalg.lstsq(matrix, columns, rcond=1e-9)[0]


def _covariance(model: Detection, members: Array, means: Array) -> Array:
    """The inverse Fisher information of the log efficiencies. The first is fixed, so has zeros."""
    weights = 1 / np.sqrt(np.maximum(means, 0.5))[:, None]
    shifts = (means - model.background)[:, None] * members
    left = _unexplained(_design_matrix(model) * weights, shifts * weights)
    information = left.T @ left
    # Beyond an error of a fifth, the normal approximation and the fit itself mean little.
    if not information.size or np.linalg.eigvalsh(information)[0] < 25:
        raise InputError(
            "these counts do not tell the detectors' efficiencies from the state; that takes "
            "more counts, or both detectors in each basis. Give them as numbers, with --efficiency"
        )
    return np.pad(np.linalg.inv(information), (1, 0))
