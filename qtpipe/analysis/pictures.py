"""What a subject's module of figures holds, under the name `FIGURES`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from qtpipe.analysis.results import Result


class Picture(NamedTuple):
    title: str
    draw: Callable[[], Figure]
    size: str = "medium"  # on a page: "small", "medium", "wide", or "low" for a fixed height
    for_print: bool = True  # whether --out saves it as PDF or SVG too
    heat_map_of: str | None = None  # a method, or the target's label. These stand together.


class Figures(NamedTuple):
    # Of a result, by name, with the one to open with first. It is also given the method to draw,
    # and what to call the target.
    pictures: Callable[[Any, str, str], dict[str, Picture]]
    # The result with another target, which is given as an array or by its name.
    with_target: Callable[[Any, Any], Result] | None = None
    # Of a series' labels and results, if it has a better figure than the usual sweep.
    of_series: Callable[[Sequence[tuple[dict[str, str], Any]]], Figure | None] | None = None
    needing_a_target: tuple[str, ...] = ()  # the pictures that exist only with one
