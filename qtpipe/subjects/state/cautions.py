"""Where a state's intervals are known to fail. docs/coverage.md has the runs that showed it."""

from collections.abc import Iterator

from qtpipe.core.counts import Counts
from qtpipe.core.states.quantities import is_pure
from qtpipe.subjects.state.purity import has_many_shots
from qtpipe.subjects.state.results import StateResult

# Ten shots in each of the nine Pauli settings were too few, and thirty were enough.
_FEWEST_FOR_CONCURRENCE = 270
_CONCURRENCE = (
    f"with under {_FEWEST_FOR_CONCURRENCE} counts the interval of the concurrence can fail to "
    "cover: in simulations with ten shots per Pauli setting, its upper end was too low for up to "
    "13% of the data sets"
)
_ONE_POVM = (
    "with a POVM like this one, the interval of the fidelity to a mixed target can fail to cover: "
    "in simulations it covered 79% of the time"
)
_CALIBRATED = (
    "with a noisy calibration, the interval of the fidelity to a mixed target can fail to cover: "
    "in simulations of a pure state with 300 calibration shots, it covered 87% of the time"
)
_PURITY = (
    "these counts hardly bound the purity, which needs pairs of shots in the same setting; "
    "repeat each setting many times"
)


def known_failures(counts: Counts, result: StateResult) -> Iterator[tuple[str, bool]]:
    """Each clause, and whether it concerns a main result, so that it needs a warning."""
    given = {name for x in result.estimates.values() for name in x.intervals or ()}
    design, d, purity = counts.design, counts.design.dimension, result.unbiased_purity
    if "concurrence" in given and result.total_counts < _FEWEST_FOR_CONCURRENCE:
        yield _CONCURRENCE, True
    if purity and (purity.stderr or 0) > 0.25 and not has_many_shots(counts):
        yield _PURITY, False
    if "fidelity" in given and result.target and not is_pure(result.target.rho):
        if design.calibration and design.calibration.redraw:
            yield _CALIBRATED, True
        if design.frame.is_identity and design.outcomes >= d * d > 4:
            yield _ONE_POVM, True
