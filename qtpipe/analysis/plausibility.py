"""Warnings of unbiased estimates that lie too far beyond what is possible."""

from collections.abc import Iterator

from qtpipe.analysis.results import Result
from qtpipe.analysis.rounding import fixed

PREPARATION_IN_CALIBRATION = (
    "Calibration counts also hold the error of preparing 0 and 1, so a readout error that comes "
    "from them is too large by that much"
)


def impossible_values(result: Result) -> Iterator[str]:
    unbiased = ((name, x) for name, x in result.quantities().items() if x.method)
    named = [(f"the {name.removeprefix('unbiased_')}", x) for name, x in unbiased]
    named += result.further_estimates().items()
    for name, quantity in [*named, *((x.name, x) for x in result.observables or [])]:
        if errors := quantity.impossible_by:
            yield (
                f"{name} comes out as {fixed(quantity.value)}, which is {errors:.0f} standard "
                "errors beyond what is possible, so the model of the apparatus is wrong. "
                + _cause(result)
            )


def _cause(result: Result) -> str:
    corrections = " ".join(result.corrections or [])
    if not corrections:
        return f"Check {result.words.suspects} and any correction made beforehand"
    cause = "The likely cause is too large a correction"
    if "P(1|0)" not in corrections and "contrasts" not in corrections:
        return cause
    twice = "; with mixed inputs it is then counted twice" if "mixed inputs" in corrections else ""
    return f"{cause}. {PREPARATION_IN_CALIBRATION}{twice}"
