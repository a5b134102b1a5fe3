"""Whether two data sets show the same state or gate. docs/verdicts.md defines each field."""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from typing import NamedTuple

import numpy as np

from qtpipe import __version__
from qtpipe.analysis.entries import Quantity
from qtpipe.analysis.error_bars.ends import Estimate, negated, summed
from qtpipe.analysis.records import JsonRecord
from qtpipe.analysis.results import REPORT_VERSION, Result
from qtpipe.errors import InputError

_MOST_KEPT = 20  # differences


class Difference(Quantity):
    """The second less the first. In a list, `p_value` allows for all that were compared."""

    name: str
    first: float
    second: float
    p_value: float


class Changes(NamedTuple):
    """What a subject finds. The `differences` may be only the largest of the `compared`."""

    differences: list[Difference]
    compared: int
    what: str  # what those are, in the plural
    overall: float | None = None  # the p-value of a test for a change that is spread over many


class Comparison(JsonRecord):
    format_version: int = REPORT_VERSION
    qtpipe: str = __version__
    files: list[str]
    designs: list[str]
    noun: str
    target: str | None = None
    confidence: float
    seed: int
    fidelity_difference: Difference | None = None
    p_value: float
    differ: bool
    tests: dict[str, float]
    compared: int
    what: str
    differences: list[Difference]
    post_selected: bool
    warnings: list[str] = field(default_factory=list)


def change_between(first: Quantity, second: Quantity) -> Estimate:
    before, after = (
        Estimate(np.array(x.value), np.array(x.stderr or 0), np.array(x.interval))
        for x in (first, second)
    )
    return summed(after, negated(before))


def difference(name: str, first: Quantity, second: Quantity, confidence: float) -> Difference:
    change = change_between(first, second)
    size = change if change.value > 0 else negated(change)
    # Rounding must not count as a change in what neither data set leaves any doubt about.
    p_value = 2 * size.p_value_if_at_most(0, confidence) if size.value > 1e-9 else 1.0
    return Difference(
        **vars(change.quantity()),
        name=name,
        first=first.value,
        second=second.value,
        p_value=p_value,
    )


def reported_changes(results: Sequence[Result]) -> Changes:
    """Of the quantities that both reports have, other than the fidelity."""

    def usable(result: Result) -> Mapping[str, Quantity]:
        named = result.further_columns() | {
            x.name: x for x in result.observables or [] if x.unbiased
        }
        return {name: x for name, x in named.items() if x.interval and not x.undetermined}

    (first, second), level = map(usable, results), results[0].confidence
    found = [
        difference(name, x, second[name], level) for name, x in first.items() if name in second
    ]
    return Changes(found, len(found), "reported quantities")


def comparison_of(results: Sequence[Result], changes: Changes, files: list[str]) -> Comparison:
    first, level = results[0], results[0].confidence
    warnings = _by_whose([x.warnings for x in results])
    fidelity = _fidelity_difference(results, warnings)
    ranked = sorted(changes.differences, key=lambda x: (x.p_value, -abs(x.value)))
    tests = {"fidelity": fidelity.p_value} if fidelity else {}
    tests |= {"largest": min(changes.compared * ranked[0].p_value, 1.0)} if ranked else {}
    tests |= {} if changes.overall is None else {"overall": changes.overall}
    if not tests:
        raise InputError("the two data sets measure nothing in common")
    p_value = min(len(tests) * min(tests.values()), 1.0)
    return Comparison(
        files=files,
        designs=[x.design for x in results],
        noun=first.words.noun,
        target=first.target.name if first.target and fidelity else None,
        confidence=level,
        seed=first.seed,
        fidelity_difference=fidelity,
        p_value=p_value,
        differ=p_value < 1 - level,
        tests=tests,
        compared=changes.compared,
        what=changes.what,
        differences=[
            replace(x, p_value=min(changes.compared * x.p_value, 1.0)) for x in ranked[:_MOST_KEPT]
        ],
        post_selected=any(x.post_selection for x in results),
        warnings=warnings,
    )


def _by_whose(warnings: list[list[str]]) -> list[str]:
    first, second = warnings
    whose = {(True, True): "in both", (True, False): "in A", (False, True): "in B"}
    return [f"{whose[x in first, x in second]}, {x}" for x in dict.fromkeys(first + second)]


def _fidelity_difference(results: Sequence[Result], warnings: list[str]) -> Difference | None:
    if not any(x.target for x in results):
        return None
    first, second = (x.fidelity_to_compare() for x in results)
    if not _have_one_target(results):
        warnings.append("the two were designed for different targets; give one as --target")
    elif not (first and second) or first.undetermined or second.undetermined:
        warnings.append(
            "no difference in fidelity is given, since that needs a pure or unitary target, and "
            "settings in both data sets that measure it"
        )
    else:
        return difference("fidelity", first, second, results[0].confidence)
    return None


def _have_one_target(results: Sequence[Result]) -> bool:
    if not all(x.target for x in results):
        return False
    first, second = (vars(x.target).values() for x in results)
    pairs = zip(first, second, strict=True)
    arrays = [(x, y) for x, y in pairs if isinstance(x, np.ndarray)]
    return all(x.shape == y.shape and np.allclose(x, y, atol=1e-6) for x, y in arrays)
