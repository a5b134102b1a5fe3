"""The common look of the figures, and their export."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from io import BytesIO
from pathlib import Path
from typing import Any, TypeVar, cast

import matplotlib as mpl
from matplotlib.figure import Figure

from qtpipe.core.basics.atomic import replacing
from qtpipe.core.drawing.fonts import add_fonts, is_all_truetype
from qtpipe.core.drawing.palette import look

# The width of a two-column page, in inches.
PAGE_WIDTH = 7.2

_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.use_mathtext": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "legend.frameon": False,
    "lines.linewidth": 0.9,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    "pdf.fonttype": 42,
    "svg.hashsalt": "qtpipe",
}
# Matplotlib's settings belong to the process, and the app's visitors each have a thread.
_STYLE_IN_USE = threading.RLock()
Function = TypeVar("Function", bound=Callable[..., Any])


def styled(draw: Function) -> Function:
    """Run `draw` in our style. A figure that it returns gets the fonts that its labels need."""

    @wraps(draw)
    def in_style(*arguments: Any, **keywords: Any) -> Any:
        with _STYLE_IN_USE, mpl.rc_context(_STYLE):
            result = draw(*arguments, **keywords)
            if isinstance(result, Figure):
                add_fonts(result)
            return result

    return cast(Function, in_style)


@contextmanager
def restyled(settings: Mapping[str, Any]) -> Iterator[None]:
    """Lay these settings of Matplotlib's over our style."""
    with _STYLE_IN_USE:
        before = dict(_STYLE)
        _STYLE.update(settings)
        try:
            with mpl.rc_context(_STYLE):
                yield
        finally:
            _STYLE.clear()
            _STYLE.update(before)


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Without pyplot, a notebook would not know how to show it."""
        return render(self, "png", dpi=110)


def new_figure(height: float, width: float = PAGE_WIDTH) -> Figure:
    return _Figure(figsize=(width, height), layout="constrained")


def mark_as_doubtful(figure: Figure) -> None:
    figure.supxlabel("The fit failed a check; see the warnings.", fontsize=7, color="#D55E00")


def line_style(estimator: str) -> dict[str, Any]:
    colour, marker, size, dashes = look(estimator)
    linestyle = (0, dashes) if dashes else "-"
    markers = {"marker": marker, "markersize": size, "markerfacecolor": "none"}
    return {"color": colour, "linestyle": linestyle} | markers


@styled
def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    buffer = BytesIO()
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    if kind == "pdf" and not is_all_truetype(figure):  # as Type 42 requires
        mpl.rcParams["pdf.fonttype"] = 3
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=metadata)
    return buffer.getvalue()


@styled
def lay_out(figure: Figure, dpi: int | None = None) -> Figure:
    """Laying out is slow, and once serves every format. Saving would add a trial drawing to it."""
    figure.set_dpi(dpi or figure.dpi)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


@styled
def save(figure: Figure, paths: Iterable[str | Path]) -> None:
    lay_out(figure)
    for path in paths:
        with replacing(path) as scratch:
            scratch.write_bytes(render(figure, Path(path).suffix[1:]))
