"""The table that every source is turned into before a layout gives its columns a meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from qtpipe.errors import InputError
from qtpipe.readers.column import Column, listed, quoted


@dataclass
class Table:
    """`columns` are the file's own. `structure` tells which block, sheet or list a row is in."""

    columns: dict[str, Column]
    top: str = ""  # where the header is; empty if the columns have no names but their positions
    delimiter: str = ","
    structure: dict[str, Column] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> Column:
        return self.columns[name] if name in self.columns else self.structure[name]

    def find(self, reference: str) -> str:
        """The name of the column that has this name, in any letter case, or this position."""
        names = [*self.columns, *self.structure]
        for fold in (str, str.casefold):
            if found := [name for name in names if fold(name) == fold(reference)]:
                return found[0]
        if reference.isdecimal() and len(reference) < 9 and int(reference) < len(self.columns):
            return names[int(reference)]
        raise InputError(f"there is no column {quoted(reference)}, only {listed(names, 20)}")


def distinct_names(cells: Iterable[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, cell in enumerate(cells, 1):
        name = cell or f"column {position}"
        while name in names:
            name = f"{name} (column {position})"
        names[name] = None
    return list(names)


def by_position(columns: Sequence[Column]) -> dict[str, Column]:
    return {str(position): column for position, column in enumerate(columns)}
