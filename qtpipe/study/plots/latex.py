"""Text, numbers with errors, and booktabs tables, in LaTeX that needs no other package."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

_SPECIAL = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",  # which, like a star, would be an argument of the \\ before it
    "]": "{]}",
    "*": "{*}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_GREEK = re.compile(r"GREEK SMALL LETTER ((?!OMICRON)[A-Z]+)")
# What fits on a page with margins of an inch, in \footnotesize. A width is in digits.
_MOST_ROWS, _WIDTH, _GAP = 40, 108, 2
_WIDTHS = {".": 0.56, "(": 0.78, ")": 0.78, "-": 1.56}


def escaped(text: str) -> str:
    """It prints as it reads. A letter that LaTeX's own fonts may lack is given by its number."""
    return re.sub(r"-(?=-)", "-{}", "".join(map(_letter, unicodedata.normalize("NFC", text))))


def _letter(letter: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if letter.isspace():
        return " "
    if letter.isascii() and letter.isprintable():
        return _SPECIAL.get(letter, letter)
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return f"(U+{ord(letter):04X})"


class Number(NamedTuple):
    value: float
    error: float = 0.0  # zero or NaN if it has none
    mark: str = ""  # a superscript, in mathematics

    def digits(self, unit: int = 0) -> str:
        """In units of 10^unit, as 1.23(4). An error has one digit, or two if the first is 1."""
        value, error = self.value / 10.0**unit, self.error / 10.0**unit
        if not math.isfinite(value) or not (value or error > 0):
            return f"{value + 0.0:g}"
        has_error = 1e-7 * abs(value) < error < math.inf
        if has_error:
            error = float(f"{error:.2g}")
            last = _power(error) - f"{error:e}".startswith("1")
        else:
            last = _power(float(f"{value:.3g}")) - 2
        own = _power(max(abs(value), error if has_error else 0))
        own = own if own < -4 or own > 5 else 0
        decimals, step = max(own - last, 0), 10.0 ** (last - own)
        text = f"{round(value / 10.0**last) * step:.{decimals}f}"
        if has_error:
            in_last_digits = round(error / 10.0**last) * 10 ** max(last - own, 0)
            text += f"({in_last_digits})"
        return f"{text}e{own}" if own else text


def _power(number: float) -> int:
    return int(f"{number:e}".partition("e")[2])


def shortest_unit(numbers: Sequence[Number]) -> int:
    """The power of ten in whose units these take the least room. It must save a digit in each."""
    sizes = sorted(abs(x.value) for x in numbers if x.value and math.isfinite(x.value))
    middle = _power(sizes[len(sizes) // 2]) if sizes else 0
    units = sorted({0, middle - 1, middle, middle + 1}, key=abs)
    return min(units, key=lambda unit: sum(len(x.digits(unit)) + bool(unit) for x in numbers))


class BookTable(NamedTuple):
    """`caption` is LaTeX, and all other text is plain. A heading is a list of its lines."""

    caption: str
    label: str
    stub: list[str]  # the headings of the columns that name a row
    headings: list[list[str]]
    rows: list[tuple[list[str], list[Number | None]]]
    unit: int = 0

    def latex(self) -> str:
        """As many floats as it takes to fit the page."""
        columns = [list(x) for x in zip(*(numbers for _, numbers in self.rows), strict=True)]
        cells = [_aligned(column, self.unit) for column in columns]
        floats: list[str] = []
        for block in self._column_blocks(columns):
            body = [
                [*map(escaped, names), *(cells[x][row] for x in block)]
                for row, (names, _) in enumerate(self.rows)
            ]
            for top in range(0, len(body), _MOST_ROWS):
                floats.append(self._float(block, body[top : top + _MOST_ROWS], not floats))
        return "\n".join(floats)

    def _column_blocks(self, columns: list[list[Number | None]]) -> Iterator[list[int]]:
        names = zip(self.stub, *(names for names, _ in self.rows), strict=True)
        room = _WIDTH - sum(max(map(len, column)) + _GAP for column in names)
        block: list[int] = []
        used = 0.0
        for index, column in enumerate(columns):
            numbers = sum(_width([*side.elements()]) for side in _widest(column, self.unit))
            width = max(numbers, 1.2 * max(map(len, self.headings[index]))) + _GAP
            if block and used + width > room:
                yield block
                block, used = [], 0
            block.append(index)
            used += width
        yield block

    def _float(self, block: list[int], body: list[list[str]], is_first: bool) -> str:
        sequel = rf"\caption{{Table~\ref{{{self.label}}}, continued{in_units(self.unit)}.}}"
        heads = [*map(escaped, self.stub), *(_stacked(self.headings[x]) for x in block)]
        lines = [
            r"\begin{table*}",
            rf"\caption{{{self.caption}}}\label{{{self.label}}}" if is_first else sequel,
            r"\smallskip\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\begin{{tabular}}{{{'l' * len(self.stub)}{'c' * len(block)}}}",
            r"\toprule",
            " & ".join(heads) + r" \\",
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in body),
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table*}",
        ]
        return "\n".join(lines) + "\n"


def in_units(unit: int) -> str:
    return f", in units of $10^{{{unit}}}$" if unit else ""


def _stacked(lines: list[str]) -> str:
    text = r"\\".join(map(escaped, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}c@{{}}}}{text}\end{{tabular}}" if lines[1:] else text


def _halves(number: Number | None, unit: int) -> tuple[list[str], list[str]]:
    """The symbols on either side of the decimal point."""
    if number is None or math.isnan(number.value):
        return [], []
    whole, rest = re.split(r"(?=[.(e]|$)", number.digits(unit), maxsplit=1)
    rest, _, power = rest.partition("e")
    ending = [rf"{{\times}}10^{{{power}}}"] if power else []
    ending += [f"{{}}^{{{number.mark}}}"] if number.mark else []
    return re.findall(r"\\infty|.", whole.replace("inf", r"\infty")), [*rest, *ending]


def _width(symbols: list[str]) -> float:
    return sum(7 if "times" in x else _WIDTHS.get(x, 1) for x in symbols)


def _shape(side: list[str]) -> Counter[str]:
    return Counter("0" if x.isdigit() else x for x in side)


def _widest(column: list[Number | None], unit: int) -> list[Counter[str]]:
    """For each side, as many of each symbol as any number has there."""
    sides = zip(*(_halves(x, unit) for x in column), strict=True)
    return [reduce(or_, map(_shape, side)) for side in sides]


def _aligned(column: list[Number | None], unit: int) -> list[str]:
    """Each side of a number is padded with the symbols that it has fewer of than the others."""
    widest, cells = _widest(column, unit), []
    for left, right in (_halves(x, unit) for x in column):
        shape = _shape(left), _shape(right)
        gaps = ("".join((most - own).elements()) for most, own in zip(widest, shape, strict=True))
        before, after = (gap and rf"\hphantom{{{gap}}}" for gap in gaps)
        text = "".join([*left, *right])
        cells.append(f"${before}{text}{after}$".replace("-", "{-}") if left else "--")
    return cells
