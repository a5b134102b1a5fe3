"""Parametric bootstrap: fit data simulated from a known state, and see how the results stray."""

from collections.abc import Callable, Iterator

import numpy as np

from qtpipe.analysis.error_bars.bracket import Bracket
from qtpipe.analysis.error_bars.deviance import deviance, fit_traits
from qtpipe.analysis.error_bars.plan import ErrorPlan
from qtpipe.analysis.error_bars.scatter import Resampled, Scatter
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts, draw
from qtpipe.core.designs.process import PhotonProcessDesign
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.numerics.threads import most_at_once, side_by_side

Refit = Callable[[Counts], Array]


def resample(counts: Counts, rho: Array, number: int, rng: np.random.Generator) -> Iterator[Counts]:
    """Batches of data sets with the shots of `counts`, simulated from `rho`.

    Where the design was calibrated, each is measured by an apparatus that the calibration allows,
    and is then fitted with the nominal one, as the real counts were.
    """
    design, shots = counts.design, np.maximum(np.rint(counts.shots), 1)
    redraw = design.calibration and design.calibration.redraw
    probabilities = design.probabilities(rho)
    for part in design.map.stacks(number):
        size = part.stop - part.start
        if redraw:
            probabilities = np.array([redraw(rng).probabilities(rho) for _ in range(size)])
        if isinstance(design, PhotonProcessDesign) and design.kept_share:
            yield Counts(design, _survivors(design, probabilities * shots, size, rng))
        else:
            yield Counts(design, draw(probabilities, shots, (size, design.settings), rng))


def _survivors(
    design: PhotonProcessDesign, means: Array, size: int, rng: np.random.Generator
) -> Array:
    """Each setting has a fixed number of trials, and loss is one more outcome, which is dropped."""
    d = 2 ** (design.qubits or 0)
    by_setting, exposures = means.reshape(-1, design.outcomes // d, d), design.exposures[::d]
    total = by_setting[0].sum()
    trials = np.rint(exposures / exposures.sum() * total / (design.kept_share or 1))
    lost = np.maximum(trials - by_setting.sum(axis=-1), 0)
    table = draw(np.dstack([by_setting, lost]), trials, (size, len(trials)), rng)
    return table[..., :-1].reshape(size, 1, -1)


def bootstrap(
    counts: Counts,
    truth: Array,
    number: int,
    refit: Refit,
    plan: ErrorPlan,
    rng: np.random.Generator,
    progress: Progress,
) -> Scatter:
    """Simulate from `truth` and fit again. Only running sums are kept, to bound the memory."""
    exact = plan.statistics.values(truth)
    sums = {name: np.zeros((2, *value.shape)) for name, value in exact.items()}
    fitted: list[Array] = []
    true: list[float] = []

    def study(batch: Counts) -> tuple[Array, Array, dict[str, Array]]:
        rho = refit(batch)
        of_truth = deviance(batch, truth) if counts.design.unmeasured else np.empty(0)
        return fit_traits(batch, rho), of_truth, plan.statistics.of(rho)

    def add(found: tuple[Array, Array, dict[str, Array]]) -> None:
        fitted.extend(found[0])
        true.extend(found[1])
        for name, values in found[2].items():
            errors = values - exact[name]
            sums[name] += [errors.sum(axis=0), (errors**2).sum(axis=0)]
        progress("resampling", len(fitted) / number)

    progress("resampling")
    side_by_side(study, resample(counts, truth, number, rng), add, most_at_once(len(truth)))
    bias = {name: total / number for name, (total, _) in sums.items()}
    deviation = {
        name: np.sqrt(np.maximum(squares - total**2 / number, 0) / (number - 1))
        for name, (total, squares) in sums.items()
    }
    return Scatter(exact, bias, deviation, np.array(fitted), np.array(true))


def resample_bracket(
    counts: Counts, bracket: Bracket, refit: Refit, plan: ErrorPlan, progress: Progress
) -> Resampled:
    states, rng = (bracket.purest, bracket.central, bracket.noisiest), plan.rng("resampling")
    # Thirds. What is left over goes first to the central state, and then to the noisiest.
    numbers = [(plan.resamples + extra) // 3 for extra in (0, 2, 1)]
    parts = zip(states, numbers, progress.split(1, 1, 1), strict=True)
    return Resampled(*(bootstrap(counts, x, n, refit, plan, rng, p) for x, n, p in parts))
