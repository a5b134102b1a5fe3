"""Where the intervals are known to fail. docs/coverage.md has the runs that showed it."""

from collections.abc import Iterator
from typing import Any

from qtpipe.analysis.error_bars.purity import has_many_shots
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.quantities import is_pure

# Ten shots in each of the nine Pauli settings were too few, and thirty were enough.
_FEWEST_FOR_CONCURRENCE = 270
_LARGE_CHOI_STATE = 256
_CONCURRENCE = (
    f"with under {_FEWEST_FOR_CONCURRENCE} counts the interval of the concurrence can fail to "
    "cover: in simulations with ten shots per Pauli setting, its upper end was too low for up to "
    "13% of the data sets"
)
_ONE_POVM = (
    "with a POVM like this one, the interval of the fidelity to a mixed target can fail to cover: "
    "in simulations it covered 80% of the time"
)
_LARGE_PROCESS = (
    "for a process on four or more qubits, the coverage of the intervals from resamples has hardly "
    "been measured; the unbiased fidelity needs no resamples"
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
    if "fidelity" in given and target is not None and not is_pure(target):
        if design.calibration and design.calibration.redraw:
            yield _CALIBRATED, True
        if design.frame.is_identity and design.outcomes >= d * d > 4:
            yield _ONE_POVM, True
    if "transfer" in given and d >= _LARGE_CHOI_STATE:
        yield _LARGE_PROCESS, True
