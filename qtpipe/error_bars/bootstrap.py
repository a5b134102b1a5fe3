"""Parametric bootstrap: fit data simulated from a known state, and see how the results stray."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qtpipe.basics.progress import Progress
from qtpipe.counts import Counts, draw
from qtpipe.error_bars.deviance import deviance
from qtpipe.numerics.linalg import Array, chunks
from qtpipe.states.quantities import properties

Refit = Callable[[Counts], Array]


def resample(counts: Counts, rho: Array, number: int, rng: np.random.Generator) -> Iterator[Counts]:
    """Batches of data sets with the shots of `counts`, simulated from `rho`.

    Where the design was calibrated, each is measured by an apparatus that the calibration allows,
    and is then fitted with the nominal one, as the real counts were.
    """
    design, shots = counts.design, np.maximum(np.rint(counts.shots), 1)
    redraw = design.calibration and design.calibration.redraw
    probabilities = design.probabilities(rho)
    for part in chunks(number, counts.table.size, 2**17):
        size = part.stop - part.start
        if redraw:
            probabilities = np.array([redraw(rng).probabilities(rho) for _ in range(size)])
        yield Counts(design, draw(probabilities, shots, (size, design.settings), rng))


def statistics_of(rho: Array, targets: dict[str, Array]) -> dict[str, Array]:
    return properties(rho, None, **targets) | {"real": rho.real, "imag": rho.imag}


@dataclass(frozen=True)
class Scatter:
    """The mean and standard deviation of each statistic's error, and each resample's deviances."""

    bias: dict[str, Array]
    deviation: dict[str, Array]
    fitted_deviances: Array
    true_deviances: Array

    @property
    def number(self) -> int:
        return len(self.fitted_deviances)


def bootstrap(
    counts: Counts,
    source: Array,
    number: int,
    refit: Refit,
    targets: dict[str, Array],
    rng: np.random.Generator,
    progress: Progress,
) -> Scatter:
    """Only running sums of the statistics are kept."""
    truth = statistics_of(source[None], targets)
    sums = {name: np.zeros((2, *value.shape[1:])) for name, value in truth.items()}
    fitted: list[float] = []
    true: list[float] = []
    for batch in resample(counts, source, number, rng):
        progress("resampling", len(fitted) / number)
        rho = refit(batch)
        fitted += deviance(batch, rho).tolist()
        true += deviance(batch, source).tolist() if counts.design.unmeasured else []
        for name, values in statistics_of(rho, targets).items():
            errors = values - truth[name]
            sums[name] += [errors.sum(axis=0), (errors**2).sum(axis=0)]
    bias = {name: total / number for name, (total, _) in sums.items()}
    deviation = {
        name: np.sqrt(np.maximum(squares - total**2 / number, 0) / (number - 1))
        for name, (total, squares) in sums.items()
    }
    return Scatter(bias, deviation, np.array(fitted), np.array(true))
