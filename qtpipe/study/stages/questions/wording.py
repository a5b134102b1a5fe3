"""Numbers and tables as the page of findings writes them, in Markdown."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from qtpipe.study.stages.questions.names import BOUND


class Tables(NamedTuple):
    """A question's tables, as read back from their files."""

    risks: pd.DataFrame
    summary: pd.DataFrame
    times: pd.DataFrame


def with_error(value: float, stderr: float) -> str:
    """To the first digit of the error, or its second if the first is 1; to 0.001 at most."""
    if math.isnan(value):
        return "none"
    if not stderr > 0:
        return f"{value:.3g}"
    digits = min(max(-math.floor(math.log10(stderr / 2)), 0), 3)
    return f"{value:.{digits}f} ± {max(stderr, 0.001):.{digits}f}"


def span(values: Collection[float], form: str = ",") -> str:
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"


def joined(names: Iterable[object]) -> str:
    *first, last = map(str, names)
    return f"{', '.join(first)} and {last}" if first else last


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def caveats(risks: pd.DataFrame) -> list[str]:
    """A sentence for each kind of result that is missing or in doubt."""
    declined = risks[risks["runs"] == 0].groupby(["estimator", "reason"], sort=False).size()
    lines = [
        f"{'The bound' if name == BOUND else name} is missing in {cells(count)}: {reason}."
        for (name, reason), count in declined.to_dict().items()
    ]
    unconverged = risks[risks["unconverged"] > 0].groupby("estimator")["unconverged"].sum()
    return lines + [f"{count} {name} fits did not converge." for name, count in unconverged.items()]


def cells(count: int) -> str:
    return f"{count} cell" if count == 1 else f"{count} cells"
