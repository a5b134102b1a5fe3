"""The fit test of a repeated gate: whether one gate and one apparatus explain all the runs.

The deviance finds a fault of any kind, but among thousands of counts only a large one. A drift that
changes one run's contrast or angles biases the gate long before that, so each run is tested for
just those. Two more tests ask for slow noise, and whether positivity costs more than chance would.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from qtpipe.analysis.entries import FitTest
from qtpipe.analysis.error_bars.deviance import FIT_SIGNIFICANCE
from qtpipe.analysis.error_bars.ends import Estimate
from qtpipe.core.channels.generators import rotation_generators
from qtpipe.core.gates.derivatives import Jacobian
from qtpipe.core.numerics.deviances import row_deviances
from qtpipe.core.numerics.linalg import Array, chunks
from qtpipe.subjects.repeated_gate.linear import LinearModel
from qtpipe.subjects.repeated_gate.results import RunTest

_MOST_SIMULATIONS, _FEWEST_SIMULATIONS, _SIMULATED_COUNTS = 200, 20, 10**6
# A change of one run of which the model can mimic all but this share is not tested.
_LEAST_TESTABLE = 0.02


class Goodness(NamedTuple):
    test: FitTest
    runs: list[RunTest]
    asks_for_slow_noise: bool


def fit_test(linear: LinearModel, excess: Estimate | None, rng: np.random.Generator) -> Goodness:
    """`excess` is the error that slow noise would explain."""
    experiment, chances = linear.model.experiment, linear.model.probabilities
    refitted = _refitted(linear, experiment.frequencies[None])[0]
    seen, simulated = _deviances(linear, experiment.frequencies, refitted), _simulated(linear, rng)
    runs = []
    for run, repeats in enumerate(experiment.repeats.tolist()):
        own = {"deviance": _p_value(seen[run], simulated[:, run])}
        own |= _probes(linear, run, experiment.frequencies[run] - refitted[run])
        worst = min(own, key=own.__getitem__)
        runs.append(
            RunTest(
                repeats=repeats,
                shots=float(experiment.shots[run].sum()),
                deviance=float(seen[run]),
                expected=float(simulated[:, run].mean()),
                p_value=min(len(own) * own[worst], 1),
                worst=worst,
            )
        )
    cost = np.vdot(linear.weights, (refitted - chances) ** 2)
    of_positivity = float(chdtrc(len(linear.model.values), cost))
    of_runs = len(runs) * min(x.p_value for x in runs)
    overall = _p_value(seen.sum(), simulated.sum(axis=1))
    of_slow_noise = float(ndtr(-excess.value / excess.stderr)) if excess else 1
    # Bonferroni's bound. The test of positivity is so lenient that it needs no share of the level.
    p_value = min(3 * min(overall, of_runs, of_slow_noise), of_positivity, 1)
    test = FitTest(
        deviance=float(seen.sum()),
        expected=float(simulated.sum(axis=1).mean()),
        p_value=p_value,
        consistent=p_value >= FIT_SIGNIFICANCE,
        worst_settings=[],
    )
    if not test.consistent:
        runs = [replace(x, misfits=x.p_value < FIT_SIGNIFICANCE) for x in runs]
    return Goodness(test, runs, of_slow_noise < FIT_SIGNIFICANCE)


def _refitted(linear: LinearModel, frequencies: Array) -> Array:
    """The probabilities after a step of weighted least squares towards each of a stack."""
    chances, jacobian = linear.model.probabilities, linear.jacobian
    return chances + jacobian.push(
        linear.solve(jacobian.pull(linear.weights * (frequencies - chances)))
    )


def _deviances(linear: LinearModel, frequencies: Array, refitted: Array) -> Array:
    """For each run. Half a count is added, since a linear fit may give a rare outcome no chance."""
    shots = linear.model.experiment.shots
    rows = row_deviances(shots * frequencies + 0.5, shots * np.maximum(refitted, 0) + 0.5)
    return rows.sum(axis=(-1, -2, -3))


def _simulated(linear: LinearModel, rng: np.random.Generator) -> Array:
    """The runs' deviances for counts drawn from the fit, and fitted again in the same way."""
    chances, found = np.maximum(linear.model.probabilities, 0), []
    chances /= chances.sum(axis=-1, keepdims=True)
    shots = np.ceil(linear.model.experiment.shots).astype(np.int64)
    number = int(np.clip(_SIMULATED_COUNTS // chances.size, _FEWEST_SIMULATIONS, _MOST_SIMULATIONS))
    for part in chunks(number, chances.size, 2**22):
        size = len(range(number)[part]), *shots.shape[:-1]
        drawn = rng.multinomial(shots[..., 0], chances, size) / np.maximum(shots, 1)
        found.append(_deviances(linear, drawn, _refitted(linear, drawn)))
    return np.vstack(found)


def _p_value(seen: float, simulated: Array) -> float:
    """By the scaled chi-squared law that has the simulations' mean and variance."""
    mean, seen = simulated.mean() + 0.5, seen + 0.5  # a model may fit all the counts exactly
    variance = max(simulated.var(ddof=1), 2 * mean) * (1 + 1 / len(simulated))
    return float(chdtrc(2 * mean**2 / variance, seen * 2 * mean / variance))


def _probes(linear: LinearModel, run: int, residuals: Array) -> dict[str, float]:
    """Score tests for a loss of contrast, and for a rotation, of this run's outputs alone."""
    model, experiment, strings = linear.model, linear.model.experiment, linear.model.strings
    jacobian, weights = Jacobian(model.on(experiment.run(run))), linear.weights[run]
    outputs, effects = (
        (model.prepared @ model.powers[run].T)[:, :strings],
        model.measured[:, :strings],
    )
    changes = {
        "contrast": np.diag(np.arange(strings) > 0)[None],
        "angles": rotation_generators(experiment.qubits),
    }
    found = {}
    for name, matrices in changes.items():
        rows = (outputs @ matrices.swapaxes(1, 2) @ effects.T).reshape(
            len(matrices), *weights.shape
        )
        pulled, flat = jacobian.pull((rows * weights)[:, None]), rows.reshape(len(rows), -1)
        whole = (flat * weights.ravel()) @ flat.T
        sizes, directions = np.linalg.eigh(whole - pulled @ linear.solve(pulled).T)
        is_tested = sizes > _LEAST_TESTABLE * np.vecdot(directions.T, directions.T @ whole) + 1e-9
        scores = (flat @ (weights * residuals).ravel() @ directions)[is_tested]
        if is_tested.any():
            found[name] = float(chdtrc(len(scores), (scores**2 / sizes[is_tested]).sum()))
    return found
