"""A column of cells that remembers where each came from."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from qtpipe.errors import InputError
from qtpipe.linalg import Array

T = TypeVar("T")
Place = Callable[[int], str]


def quoted(value: object) -> str:
    """A user's value as it may appear in a message: escaped, and cut if long."""
    text = repr(value)
    return text if len(text) <= 44 else f"{text[:40]}..."


def listed(names: Sequence[object], most: int = 8) -> str:
    return ", ".join(map(quoted, names[:most])) + (", ..." if len(names) > most else "")


def clean(cell: str) -> str:
    """Strip spaces, and the wrappers ="001" and '001 with which spreadsheets keep text as text."""
    text = cell.strip()
    return (text[1:] if text.startswith('="') else text).strip("\"' ")


def number_text(value: complex) -> str:
    if value.imag:
        return repr(value)
    return str(int(value.real)) if float(value.real).is_integer() else repr(value.real)


def compact(*codes: Array) -> Array:
    """Number the distinct combinations of these codes from 0, in sorted order."""
    joint = np.zeros(len(codes[0]), np.intp)
    for part in codes:
        joint = joint * (int(part.max()) + 1) + part
        if joint.max() < 8 * len(joint):
            joint = (np.cumsum(np.bincount(joint) > 0) - 1)[joint]
        else:
            joint = np.unique(joint, return_inverse=True)[1]
    return joint


def first_rows(codes: Array) -> Array:
    """For each compact code, the first row that has it."""
    rows = np.full(codes.max() + 1, len(codes))
    np.minimum.at(rows, codes, np.arange(len(codes)))
    return rows


class Column:
    """Cells are parsed once for each distinct text, so a million rows cost little more than one.

    `whole` is the column that this one was cut from. Notation is judged there, so that all the
    data sets of a file are read alike.
    """

    numbers: Array | None = None

    def __init__(self, codes: Array, texts: list[str], place: Place) -> None:
        self.codes, self.texts, self.place = codes, texts, place
        self._whole: Column | None = None

    @staticmethod
    def of(cells: Sequence[str], place: Place) -> "Column":
        codes = {text: code for code, text in enumerate(dict.fromkeys(cells))}
        indices = np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells))
        return Column(indices, [clean(text) for text in codes], place)

    @staticmethod
    def joined(columns: Sequence["Column"]) -> "Column":
        """Several columns side by side as one, such as a letter for each qubit."""
        if len(columns) == 1:
            return columns[0]
        codes = compact(*(column.codes for column in columns))
        parts = [[column.text(row) for column in columns] for row in first_rows(codes)]
        return Column(codes, list(map(" ".join, parts)), columns[0].place)

    @staticmethod
    def interleaved(columns: Sequence["Column"], place: Place) -> "Column":
        """Several columns as one, row by row."""
        if all(column.numbers is not None for column in columns):
            return NumberColumn(np.array([column.numbers for column in columns]).T.ravel(), place)
        starts = np.cumsum([0, *(len(column.texts) for column in columns)])
        codes = np.stack([x.codes + start for x, start in zip(columns, starts, strict=False)], 1)
        return Column(codes.ravel(), [text for x in columns for text in x.texts], place).merged()

    @property
    def whole(self) -> "Column":
        return self._whole or self

    def __len__(self) -> int:
        return len(self.codes)

    def text(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def take(self, rows: Array) -> "Column":
        codes = self.codes[rows]
        kept = compact(codes)
        texts = [self.texts[code] for code in codes[first_rows(kept)].tolist()]
        part = Column(kept, texts, lambda index: self.place(int(rows[index])))
        part._whole = self.whole
        return part

    def merged(self, rewrite: Callable[[str], str] = str) -> "Column":
        """The column with each text rewritten, and texts that are now equal made one."""
        distinct = Column.of(self.parse_distinct(rewrite), self.place)
        return Column(distinct.codes[self.codes], distinct.texts, self.place)

    def fault(self, text: str, cause: str) -> InputError:
        """An error at the first cell that holds `text`."""
        row = int(np.argmax(self.codes == self.texts.index(text)))
        return InputError(f"{self.place(row)}: {cause}")

    def parse_distinct(self, parse: Callable[[str], T]) -> list[T]:
        values = []
        for text in self.texts:
            try:
                values.append(parse(text))
            except InputError as error:
                raise self.fault(text, str(error)) from None
        return values

    def spread(self, values: Sequence[T] | Array) -> Array:
        """From one value for each distinct text to one for each cell."""
        return np.asarray(values)[self.codes]

    def most_common(self, values: Sequence[int]) -> int:
        return int(np.bincount(self.spread(values)).argmax())


class NumberColumn(Column):
    """Cells that were stored as numbers. They become text only if they turn out to be labels."""

    numbers: Array

    def __init__(self, numbers: Array, place: Place) -> None:
        self.numbers, self.place, self._whole = numbers, place, None

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        values, codes = np.unique(self.numbers, return_inverse=True)
        return values, codes

    @cached_property
    def codes(self) -> Array:  # type: ignore[override]
        return self._distinct[1]

    @cached_property
    def texts(self) -> list[str]:  # type: ignore[override]
        return [number_text(value) for value in self._distinct[0].tolist()]

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Array) -> Column:
        part = NumberColumn(self.numbers[rows], lambda index: self.place(int(rows[index])))
        part._whole = self.whole
        return part
