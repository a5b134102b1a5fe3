"""Fitting a figure to the page that the config describes: its size, font and caption."""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont

from qtpipe.core.drawing.fonts import add_fonts
from qtpipe.core.drawing.style import restyled, save
from qtpipe.errors import InputError

# A line of a footnote that starts with this stays, whatever caption the config gives.
CAUTION = "Caution: "
_WIDTH: ContextVar[float | None] = ContextVar("width", default=None)
_LETTER_WIDTH = 0.56  # of the font's size, on average in a sentence
_NOTE_LINES = 2  # that a figure's own height allows for


def chosen_width() -> float | None:
    """The config's width in inches, for a figure that can arrange its panels to suit it."""
    return _WIDTH.get()


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def save_figure(
    draw: Callable[[], Figure], paths: Iterable[str], page: Mapping[str, Any], *notes: str
) -> None:
    """`page` has any of width, height, font, font_size and caption. `notes` join the footnote."""
    token = _WIDTH.set(page.get("width"))
    try:
        with restyled(_font_settings(page)):
            figure = draw()
            if page.get("width"):
                figure.set_figwidth(page["width"])
            _caption(figure, [*figure.get_supxlabel().splitlines(), *map(plain, notes)], page)
            if page.get("height"):
                figure.set_figheight(page["height"])
            save(figure, paths)
    finally:
        _WIDTH.reset(token)


def _font_settings(page: Mapping[str, Any]) -> dict[str, Any]:
    settings = {"font.size": page["font_size"]} if page.get("font_size") else {}
    if not (font := page.get("font")):
        return settings
    try:
        findfont(FontProperties(family=[font]), fallback_to_default=False)
    except ValueError:
        raise InputError(
            f"figures.font: Matplotlib has no font {font!r}; use serif, sans-serif, monospace, "
            "STIXGeneral, or the family name of an installed font"
        ) from None
    return settings | {"font.family": [font], "mathtext.default": "regular"}


def _caption(figure: Figure, notes: list[str], page: Mapping[str, Any]) -> None:
    cautions = [note for note in notes if note.startswith(CAUTION)]
    caption = " ".join(note for note in notes if note not in cautions)
    if "caption" in page:
        print(f"The config replaces this caption: {caption}")
        caption = plain(page["caption"])
    notes = [*caption.splitlines(), *cautions]
    size = 0.82 * mpl.rcParams["font.size"]
    letters = int(figure.get_figwidth() * 72 / (_LETTER_WIDTH * size))
    lines = [line for note in notes for line in textwrap.wrap(note, letters)]
    figure.supxlabel("\n".join(lines), fontsize=size, color="0.3")
    figure.set_figheight(figure.get_figheight() + max(len(lines) - _NOTE_LINES, 0) * size / 60)
    add_fonts(figure)
