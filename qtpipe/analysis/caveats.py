"""Where the intervals are known to fail. docs/coverage.md has the runs that showed it."""

from collections.abc import Iterator
from typing import Any

from qtpipe.counts import Counts
from qtpipe.error_bars.purity import has_many_shots
from qtpipe.numerics.linalg import Array
from qtpipe.states.quantities import is_pure

# Ten shots in each of the nine Pauli settings were too few, and thirty were enough.
_FEWEST_FOR_CONCURRENCE = 270
_MANY_LEVELS = 64
_CONCURRENCE = (
    f"with under {_FEWEST_FOR_CONCURRENCE} counts the interval of the concurrence can fail to "
    "cover: in simulations with ten shots per Pauli setting, its upper end was too low for up to "
    "13% of the data sets"
)
_EIGENVALUES = (
    "at this size the intervals of the eigenvalues after the first can fail to cover: in "
    "simulations of damped and dephased states, some covered only half of the time"
)
_ONE_POVM = (
    "with a POVM like this one, the intervals of the second eigenvalue, and of a fidelity to a "
    "mixed target, can fail to cover: in simulations they covered 80% of the time"
)
_CALIBRATED = (
    "with a noisy calibration, the interval of the fidelity to a mixed target can fail to cover: "
    "in simulations of a pure state with 300 calibration shots, it covered 87% of the time"
)
_PURITY = (
    "these counts hardly bound the purity, which needs pairs of shots in the same setting; "
    "repeat each setting many times"
)


def known_failures(
    counts: Counts, target: Array | None, report: dict[str, Any]
) -> Iterator[tuple[str, bool]]:
    """Each clause, and whether it concerns a main result, so that it needs a warning."""
    given = {name for x in report["estimates"].values() for name in x.get("intervals", ())}
    design, d = counts.design, counts.design.dimension
    if "concurrence" in given and report["total_counts"] < _FEWEST_FOR_CONCURRENCE:
        yield _CONCURRENCE, True
    if report.get("unbiased_purity", {}).get("stderr", 0) > 0.25 and not has_many_shots(counts):
        yield _PURITY, False
    is_target_mixed = target is not None and not is_pure(target)
    if "fidelity" in given and is_target_mixed and design.calibration and design.calibration.redraw:
        yield _CALIBRATED, False
    if "spectrum" in given and d >= _MANY_LEVELS:
        yield _EIGENVALUES, False
    elif "spectrum" in given and design.frame.is_identity and design.outcomes >= d * d > 4:
        yield _ONE_POVM, False
