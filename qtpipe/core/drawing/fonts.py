"""Users' labels in any script. Matplotlib's own font lacks Chinese, among others."""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from functools import cache

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, findfont, findSystemFonts, fontManager, get_font
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from qtpipe.core.basics.progress import announce

_NOT_LETTERS = r"(?i)last ?resort|blank|colou?r|^\."  # placeholders, pictures and hidden fonts


class _Font:
    """What we need to know of a font. Its file is not kept open, as a Mac allows only 256."""

    def __init__(self, path: str) -> None:
        font = FT2Font(path)
        self._codes = np.array([*font.get_charmap()], np.uint32)
        # The other kind, with PostScript outlines, has version 0.5 of this table.
        table = font.get_sfnt_table("maxp")
        self.is_truetype = bool(table and table["version"][0])

    def has(self, letter: str) -> bool:
        return ord(letter) in self._codes


def drawable(label: str, most: int) -> str:
    """The end of a label, in `most` places.

    A character that no installed font has is written as its number, as boxes all look alike.
    """
    letters = [x if x.isprintable() else " " for x in label[-most - 1 :]]
    lacking = _cover("".join(letters))[1]
    for script in sorted({unicodedata.name(x, "unnamed").split()[0] for x in lacking}):
        _advise_once(script)
    pieces = [ascii(x)[1:-1] if x in lacking else x for x in letters]
    while len("".join(pieces)) > most:
        pieces[:2] = ["…"]
    return "".join(pieces)


def add_fonts(figure: Figure) -> None:
    """Give each text the fonts that its characters need, after its own."""
    for text in figure.findobj(Text):
        if families := _cover(text.get_text())[0]:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def is_all_truetype(figure: Figure) -> bool:
    added = {name for text in figure.findobj(Text) for name in text.get_fontfamily()[1:]}
    return all(_installed()[name].is_truetype for name in added if name in _installed())


def _cover(text: str) -> tuple[list[str], set[str]]:
    """A few font families for the characters that Matplotlib's lacks, and those that none has."""
    families, left = [], {x for x in text if not (x.isascii() or _is_in_own_font(x))}
    while found := Counter(family for x in sorted(left) for family in _families_with(x)):
        families.append(found.most_common(1)[0][0])
        left = {x for x in left if families[-1] not in _families_with(x)}
    return families, left


@cache
def _is_in_own_font(letter: str) -> bool:
    return bool(get_font(findfont("DejaVu Sans")).get_char_index(ord(letter)))


def _families_with(letter: str) -> list[str]:
    return [name for name, font in _installed().items() if font.has(letter)]


@cache
def _installed() -> dict[str, _Font]:
    """A font of each family, with plain sans-serif ones first."""
    # Matplotlib's own list lacks the fonts that were installed after its first use.
    for path in sorted(set(findSystemFonts()) - {x.fname for x in fontManager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # it cannot read every font
            fontManager.addfont(path)

    def preference(font: FontEntry) -> tuple[bool, bool, int, str]:
        is_sans = re.search(r"(?i)sans|hei|gothic|pingfang", font.name)
        is_plain = (font.weight, font.style) == (400, "normal")
        # Of fonts that differ only by region, that for simplified Chinese has the most readers.
        return not is_plain, not is_sans, len(font.name) - font.name.endswith(" SC"), font.name

    fonts = {}
    for entry in sorted(fontManager.ttflist, key=preference):
        if entry.name not in fonts and not re.search(_NOT_LETTERS, entry.name):
            with suppress(OSError, RuntimeError):  # it may have been removed since
                fonts[entry.name] = _Font(entry.fname)
    return fonts


@cache
def _advise_once(script: str) -> None:
    announce(
        f"no installed font has the labels' characters that Unicode calls {script}, so the figures "
        "show their numbers; install a font that has them, such as one of the Noto family"
    )
