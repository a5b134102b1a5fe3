"""The table that every source becomes, of columns that remember where each cell came from."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from qtpipe.core.basics.limits import MAX_COLUMNS
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.containers.files import plain
from qtpipe.errors import InputError, listed, message_of, quoted

T = TypeVar("T")
Place = Callable[[int], str]
# The heading of a column below several header rows, such as 'basis=X; outcome=0;'.
LEVELS = re.compile(r"([^=;\s][^=;]*|)=([^=;]+);")


def clean(cell: str) -> str:
    """Strip spaces, and the wrappers ="001" and '001 with which spreadsheets keep text as text."""
    text = cell.strip()
    return (text[1:] if text.startswith('="') else text).strip("\"' ")


def number_text(value: complex) -> str:
    if value.imag:
        return repr(value)
    return str(int(value.real)) if float(value.real).is_integer() else repr(value.real)


class Column:
    """Cells are parsed once for each distinct text, so a million rows cost little more than one.

    `whole` is the column that this one was cut from. Notation is judged there, so that all the
    data sets of a file are read alike.
    """

    numbers: Array | None = None
    _whole: "Column | None" = None

    def __init__(self, codes: Array, texts: list[str], place: Place) -> None:
        self.codes, self.texts, self.place = codes, texts, place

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
        rows = first_rows(codes)
        parts = (np.array(column.texts, object)[column.codes[rows]] for column in columns)
        return Column(codes, list(map(" ".join, zip(*parts, strict=True))), columns[0].place)

    @staticmethod
    def interleaved(columns: Sequence["Column"], place: Place) -> "Column":
        """Several columns as one, row by row."""
        long = Column.chained(columns, place)
        if long.numbers is not None:
            return NumberColumn(long.numbers.reshape(len(columns), -1).T.ravel(), place)
        return Column(long.codes.reshape(len(columns), -1).T.ravel(), long.texts, place)

    @staticmethod
    def chained(columns: Sequence["Column"], place: Place) -> "Column":
        """Several columns as one, each below the last."""
        numbers = [column.numbers for column in columns if column.numbers is not None]
        if len(numbers) == len(columns):
            return NumberColumn(np.concatenate(numbers), place)
        starts = np.cumsum([0, *(len(column.texts) for column in columns)])
        codes = np.concatenate([x.codes + start for x, start in zip(columns, starts, strict=False)])
        return Column(codes, [text for x in columns for text in x.texts], place).merged()

    def alone(self) -> "Column":
        """Forget `whole`, so that the rows left out do not bear on this column's notation."""
        self._whole = None
        return self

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
        return self.fault_at(self.codes == self.texts.index(text), cause)

    def fault_at(self, wrong: Array, cause: str) -> InputError:
        return InputError(f"{self.place(int(wrong.argmax()))}: " + cause)

    def parse_distinct(self, parse: Callable[[str], T]) -> list[T]:
        values = []
        for text in self.texts:
            try:
                values.append(parse(text))
            except InputError as error:
                raise self.fault(text, message_of(error)) from None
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
        self.numbers, self.place = numbers, place

    @cached_property
    def codes(self) -> Array:  # type: ignore[override]
        return np.unique(self.numbers, return_inverse=True)[1]

    @cached_property
    def texts(self) -> list[str]:  # type: ignore[override]
        return [number_text(value) for value in np.unique(self.numbers).tolist()]

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Array) -> Column:
        part = NumberColumn(self.numbers[rows], lambda index: self.place(int(rows[index])))
        part._whole = self.whole
        return part


def text_of(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return " ".join(str(item) for item in value)
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return "" if value is None else plain(str(value))


def column_of(values: Sequence[Any] | Array, place: Place) -> Column:
    """A column of Python or NumPy values."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biufc":
        return NumberColumn(values.view("i1") if values.dtype == bool else values, place)
    kinds = set(map(type, values))
    if kinds <= {int, float} and np.asarray(values).dtype.kind in "if":
        return NumberColumn(np.asarray(values), place)
    if kinds == {str}:
        return Column.of(list(values), place).merged(plain)
    return Column.of([text_of(value) for value in values], place)


def words_of_rows(numbers: Array, letters: str, place: Place) -> Column:
    """A label for each row, with a letter for each number if the `letters` cover them all."""
    if numbers.dtype.kind in "iu" and 0 <= numbers.min() <= numbers.max() < len(letters):
        spelt = np.ascontiguousarray(np.array([*letters], "S1")[numbers])
        return Column.of(
            [*map(bytes.decode, spelt.view(f"S{spelt.shape[1]}")[:, 0].tolist())], place
        )
    named = {str(number): letter for number, letter in enumerate(letters)}
    return Column.joined(
        [NumberColumn(x, place).merged(lambda y: named.get(y, y)) for x in numbers.T]
    )


class Heading(NamedTuple):
    """What detection read in the name of a column."""

    name: str
    role: str | None = None  # empty for a name that only numbers a qubit, such as q0 or Alice
    tier: int = 0  # of two columns with one role, the lower tier is preferred
    qubit: int | None = None
    outcome: str | None = None  # such as the 01 in n_01
    unit: Any = None
    odd_unit: str | None = None  # what stands where a unit would, but is none that we know
    words: tuple[str, ...] = ()  # the others that were not understood


@dataclass
class Table:
    """`columns` are the file's own. `structure` tells which block, sheet or list a row is in."""

    columns: dict[str, Column]
    top: str = ""  # where the header is; empty if the columns have no names but their positions
    delimiter: str = ","
    structure: dict[str, Column] = field(default_factory=dict)
    headings: dict[str, Heading] = field(default_factory=dict)
    # "left" or "right", if the format ties each bit to its setting's letter and numbers them so.
    qubit_zero: str | None = None
    calibrations: dict[str, Any] = field(default_factory=dict)  # in the source, by experiment
    # (settings, qubits, 2, 2), if the column of settings has positions in this array of bases.
    bases: Array | None = None
    qubits: list[int] = field(default_factory=list)  # their numbers, if the format gives them

    def __len__(self) -> int:
        return len(self.first)

    @property
    def first(self) -> Column:
        return next(iter(self.columns.values()))

    def __getitem__(self, name: str) -> Column:
        return self.columns[name] if name in self.columns else self.structure[name]

    def get(self, reference: str) -> str | None:
        """The column with this position or name, whatever its letter case or unit."""
        if reference in self.columns or reference in self.structure:
            return reference
        names = [*self.columns, *self.structure]
        if reference.isdecimal() and len(reference) < 9 and int(reference) < len(self.columns):
            return names[int(reference)]
        alike = [name for name in names if name.casefold() == reference.casefold()]
        bare = [name for name in names if without_unit(name) == reference.casefold()]
        return alike[0] if alike else bare[0] if len(bare) == 1 else None

    def find(self, reference: str) -> str:
        if (name := self.get(reference)) is None:
            names = listed([*self.columns, *self.structure], 20)
            raise InputError(f"there is no column {quoted(reference)}, only {names}")
        return name


def table_from_frame(frame: Any) -> Table:
    """A pandas DataFrame. Its index counts as columns unless it merely numbers the rows."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise InputError("the DataFrame is empty")
    check_width(frame.shape[1])
    levels = [text_of(name) for name in frame.columns.names]
    labels = (x if isinstance(x, tuple) and levels[1:] else [x] for x in frame.columns)
    names = distinct_names(heading_of_levels(levels, [*map(text_of, x)]) for x in labels)
    columns = (column_of(_cells(cells), lambda row: f"row {row}") for _, cells in frame.items())
    return Table(dict(zip(names, columns, strict=True)), "the header")


def _cells(series: Any) -> Any:
    """The values. Lists of counts get brackets, as in CSV; lists of single digits are labels."""
    first = series.iloc[0]
    is_list = isinstance(first, list | tuple | np.ndarray) and np.asarray(first).dtype.kind in "iuf"
    are_counts = is_list and any(re.search(r"\d\d", text_of(x)) for x in series.iloc[:100])
    return [f"[{text_of(x)}]" for x in series] if are_counts else series.to_numpy()


def heading_of_levels(names: Sequence[str], labels: Sequence[str]) -> str:
    """One heading for several header rows: 'basis=X; outcome=0;', or plain words for a quantity."""
    if len(labels) == 1 or not labels[-1] or re.search("[a-w]{2}", labels[-1]):
        return " ".join(filter(None, labels))
    return " ".join(f"{name}={label};" for name, label in zip(names, labels, strict=True))


def without_unit(name: str) -> str:
    return name.partition(" (")[0].casefold()


def check_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"the table has {width:,} columns; the limit is {MAX_COLUMNS:,}")


def distinct_names(cells: Iterable[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, cell in enumerate(cells, 1):
        name = cell or f"column {position}"
        while name in names:
            name = f"{name} (column {position})"
        names[name] = None
    return list(names)
