"""From nested mappings, lists and arrays to a Table with a row for each innermost value.

JSON, Python objects, .npz, .mat and HDF5 are all such trees. They are opened a level at a time:
the keys of a mapping and the positions in a list become columns, as do the fields of records.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from qtpipe.errors import InputError
from qtpipe.linalg import Array
from qtpipe.readers.column import Column, NumberColumn, Place, listed, quoted
from qtpipe.readers.headers import key_of, meaning_of
from qtpipe.readers.labels import is_outcome, is_setting
from qtpipe.readers.layout import AMOUNTS
from qtpipe.readers.sources import Pairs, plain
from qtpipe.readers.table import Table, distinct_names

_LISTS = (list, tuple, np.ndarray)
_NESTED = (Mapping, *_LISTS)
_WRAPPERS = (
    "data",
    "results",
    "result",
    "tomography",
    "measurements",
    "records",
    "datasets",
    "experiments",
    "runs",
)
_ASIDES = ("metadata", "meta", "info", "config", "settings", "header")
_DEEPEST = 12


def table_from_tree(tree: Any, path: str | None = None) -> Table:
    """`path` has the keys to follow, with slashes between them and * for all items of a list."""
    walk = _Walk(tree)
    steps = [step for step in (path or "").split("/") if step]
    for _ in range(_DEEPEST + len(steps)):
        if walk.advance(steps.pop(0) if steps else None):
            return walk.table()
    raise InputError("the data are nested too deeply")


def table_from_frame(frame: Any) -> Table:
    """A pandas DataFrame. Its index counts as columns unless it merely numbers the rows."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    if frame.empty:
        raise InputError("the DataFrame is empty")
    names = distinct_names(_text(name) for name in frame.columns)
    columns = [
        column_of(frame.iloc[:, index].to_numpy(), lambda row: f"row {row}")
        for index in range(len(names))
    ]
    return Table(dict(zip(names, columns, strict=True)), "the header")


def column_of(values: Sequence[Any] | Array, place: Place) -> Column:
    if isinstance(values, np.ndarray) and values.dtype.kind in "iufc":
        return NumberColumn(values, place)
    kinds = set(map(type, values))
    if kinds <= {int, float} and np.asarray(values).dtype.kind in "if":
        return NumberColumn(np.asarray(values), place)
    if kinds == {str}:
        return Column.of(list(values), place).merged(plain)
    return Column.of([_text(value) for value in values], place)


def _text(value: Any) -> str:
    if isinstance(value, _LISTS):
        return " ".join(str(item) for item in value)
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return "" if value is None else plain(str(value))


def _key_text(key: Any) -> str:
    # An integer key is an outcome's number, which the prefix keeps from being read as bits.
    return hex(key) if isinstance(key, Integral) and int(key) >= 0 else _text(key)


def _items(mapping: Mapping[Any, Any]) -> Any:
    return mapping.pairs if isinstance(mapping, Pairs) else mapping.items()


def _role(key: Any) -> str | None:
    meaning = meaning_of(str(key))
    return meaning.role if meaning else None


class _Walk:
    def __init__(self, tree: Any) -> None:
        self.nodes: list[Any] = [tree]
        self.name = ""  # of the field that holds the nodes
        self.fields: dict[str, Column] = {}
        self.levels: list[tuple[bool, Column]] = []  # whether they are keys, and their texts
        self.beside: dict[str, list[Any]] = {}  # lists that may run in step with the nodes
        self.values: dict[str, Column] = {}
        self.unused: list[str] = []
        self.of_records: set[int] = set()

    def place(self, row: int) -> str:
        parts = [
            quoted(level.text(row)) if keyed else f"item {level.text(row)}"
            for keyed, level in self.levels
        ]
        return f"at {', '.join(parts)}" if parts else "at the top"

    def advance(self, step: str | None) -> bool:
        """Open one level, and tell whether the values are reached."""
        first, kinds = self.nodes[0], set(map(type, self.nodes))
        for kind in (Mapping, _LISTS):
            if len({issubclass(each, kind) for each in kinds}) > 1:
                odd = [isinstance(x, kind) for x in self.nodes].index(not isinstance(first, kind))
                raise InputError(f"{self.place(odd)}: {quoted(self.nodes[odd])} is unlike the rest")
        if isinstance(first, Mapping):
            if step not in (None, "*") or (step is None and self._are_records()):
                return self._open_records(step)
            self._open_keys()
        elif isinstance(first, _LISTS):
            return self._open_lists(step)
        elif step is not None:
            raise InputError(f"the path goes on to {quoted(step)}, but there is only a value")
        else:
            self.values[self.name or "value"] = column_of(self.nodes, self.place)
            return True
        return False

    def _are_records(self) -> bool:
        sample: Any = next((node for node in self.nodes if node), {})
        labels = sum(is_setting(_text(key)) or is_outcome(_key_text(key)) for key in sample)
        roles = {_role(key) for key, value in sample.items() if not isinstance(value, Mapping)}
        if "setting" in roles or "prepared" in roles:
            return True
        if labels and 2 * labels >= len(sample):
            return False
        known = any(_role(key) or key_of(str(key)) in (*_WRAPPERS, *_ASIDES) for key in sample)
        if known or len({isinstance(value, _NESTED) for value in sample.values()}) > 1:
            return True
        nested_twice = [
            isinstance(x, Mapping) or (isinstance(x, _LISTS) and _holds_mappings(x))
            for x in sample.values()
        ]
        return not all(nested_twice) and (not self.levels or not self.levels[-1][0])

    def _descend(self, children: list[Any], sizes: list[int], keys: list[str] | None) -> None:
        if not children:
            raise InputError(f"{self.place(0)}: there are no counts")
        parents = np.repeat(np.arange(len(sizes)), sizes)
        self.fields = {name: column.take(parents) for name, column in self.fields.items()}
        self.levels = [(keyed, level.take(parents)) for keyed, level in self.levels]
        if keys is None:
            positions = np.arange(len(parents)) - np.searchsorted(parents, parents)
            self.levels.append((False, NumberColumn(positions, self.place)))
        else:
            self.levels.append((True, Column.of(keys, self.place)))
        self.nodes = children

    def _open_keys(self) -> None:
        self._drop_beside()
        # Beside the labels there may be fields such as "shots", or a remark.
        keys = dict.fromkeys(chain.from_iterable(self.nodes))
        sample: Any = next((node for node in self.nodes if node), {})
        nested = 2 * sum(isinstance(x, _NESTED) for x in sample.values()) > len(sample)
        asides = [
            key
            for key in keys
            if isinstance(key, str)
            and not (is_setting(key) or is_outcome(key))
            and (
                _role(key)
                or key_of(key) in _ASIDES
                or (nested and not isinstance(sample.get(key, ()), _NESTED))
            )
        ]
        for key in asides:
            self._keep(key, [node.get(key) for node in self.nodes])
        self._drop_beside()
        pairs = [[x for x in _items(node) if x[0] not in asides] for node in self.nodes]
        texts = {key: _key_text(key) for key in keys}
        self._descend(
            [value for node in pairs for _, value in node],
            list(map(len, pairs)),
            [texts[key] for node in pairs for key, _ in node],
        )

    def _open_records(self, step: str | None) -> bool:
        self._drop_beside()
        self.of_records.add(len(self.levels) - 1)
        for row, node in enumerate(self.nodes):
            if isinstance(node, Pairs):
                keys = [key for key, _ in node.pairs]
                twice = next(key for key in keys if keys.count(key) > 1)
                raise InputError(
                    f"{self.place(row)}: the key {quoted(twice)} is given twice; rename one, or "
                    "put the data sets in a list"
                )
        names = dict.fromkeys(chain.from_iterable(self.nodes))
        found = {_text(key): [node.get(key) for node in self.nodes] for key in names}
        if len(self.nodes) == 1 and any(_role(key) == "setting" for key in found):
            # pandas writes each column as {row: cell}.
            found = {k: [list(x.values()) if _is_flat(x) else x] for k, (x,) in found.items()}
        chosen = step or self._main_field(found)
        if chosen is not None and chosen not in found:
            raise InputError(f"there is no key {quoted(chosen)}, only {listed(list(found), 20)}")
        for name, values in found.items():
            if name != chosen:
                self._keep(name, values)
        if chosen is None:
            self._drop_beside()
            return True
        self.nodes, self.name = found[chosen], chosen
        return False

    def _main_field(self, found: dict[str, list[Any]]) -> str | None:
        nested = [name for name, values in found.items() if isinstance(values[0], _NESTED)]
        valued = any(_role(name) in (*AMOUNTS, "expectation") for name in found.keys() - nested)
        single = len(self.nodes) == 1 and not self.levels
        for fits in (
            lambda name: _role(name) in (*AMOUNTS, "expectation"),
            lambda name: key_of(name) in _WRAPPERS and (single or not valued),
            lambda name: key_of(name) in ("memory", "outcomes", "samples", "bitstrings"),
            lambda name: single and key_of(name) not in _ASIDES,
        ):
            if len(names := [name for name in nested if fits(name)]) > 1:
                raise InputError(
                    f"each of {listed(names)} could hold the counts; choose one with the key "
                    "'path' of a --layout"
                )
            if names:
                return names[0]
        return None

    def _keep(self, name: str, values: list[Any]) -> None:
        first = values[0]
        if isinstance(first, Mapping) and len(values) > 1 and _is_flat(first):
            for key in first:
                cells = [x.get(key) if isinstance(x, Mapping) else None for x in values]
                self.fields[f"{name}.{_text(key)}"] = column_of(cells, self.place)
        elif isinstance(first, _NESTED):
            self.beside[name] = values
        else:
            self.fields[name] = column_of(values, self.place)

    def _drop_beside(self) -> None:
        """What does not run in step with the data is a label with a part per qubit, or unused."""
        for name, values in self.beside.items():
            if self.levels and _role(name) in ("setting", "outcome", "prepared"):
                self.fields[name] = column_of(values, self.place)
            else:
                self.unused.append(f"the entry {quoted(name)}")
        self.beside = {}

    def _open_lists(self, step: str | None) -> bool:
        sizes = list(map(len, self.nodes))
        if step not in (None, "*"):
            if not (step and step.isdecimal() and int(step[:9]) < min(sizes)):
                raise InputError(f"the path has {quoted(step)} for a list of {min(sizes)} items")
            self.nodes = [node[int(step)] for node in self.nodes]
            return False
        first = next((node[0] for node in self.nodes if len(node)), None)
        in_step = {
            name: values
            for name, values in self.beside.items()
            if [len(x) if isinstance(x, _LISTS) else -1 for x in values] == sizes
        }
        shots = key_of(self.name) in ("memory", "outcomes", "samples", "bitstrings")
        if self.levels and not isinstance(first, _NESTED) and not in_step and not shots:
            self._drop_beside()
            self.values = self._spread(self.name, self.nodes)
            return True
        self.beside = {name: x for name, x in self.beside.items() if name not in in_step}
        self._drop_beside()
        self._descend(list(chain.from_iterable(self.nodes)), sizes, None)
        self.name = "outcome" if shots and not isinstance(first, _NESTED) else self.name
        for name, values in in_step.items():
            cells = list(chain.from_iterable(values))
            self.of_records.add(len(self.levels) - 1)
            if isinstance(cells[0], _LISTS) and _role(name) != "setting":
                if any(isinstance(cell, _NESTED) for cell in cells[0]):
                    self.unused.append(f"the entry {quoted(name)}")
                else:
                    self.fields |= self._spread(name, cells, f"{name}.")
            else:
                self.fields[name] = column_of(cells, self.place)
        return False

    def _spread(self, name: str, rows: list[Any], prefix: str = "") -> dict[str, Column]:
        """Lists of one length, as a column for each position."""
        width = len(rows[0])
        for index, row in enumerate(rows):
            if not isinstance(row, _LISTS) or len(row) != width or not width:
                raise InputError(
                    f"{self.place(index)}: {name or 'the list'} must have {width} items"
                )
        arrays = all(isinstance(row, np.ndarray) and row.shape == (width,) for row in rows)
        cells: Any = np.array(rows).T if arrays else zip(*rows, strict=True)
        return {f"{prefix}{i}": column_of(values, self.place) for i, values in enumerate(cells)}

    def table(self) -> Table:
        """Name the levels: the last keys are outcomes and settings, and the rest part data sets."""
        columns, structure = self.fields | self.values, {}
        roles = {_role(name) for name in self.fields}
        keyed = [index for index, (is_keyed, _) in enumerate(self.levels) if is_keyed]
        names = {}
        if keyed and len(self.values) == 1 and "outcome" not in self.values:
            last = self.levels[keyed[-1]][1].texts
            if 2 * sum(map(is_setting, last)) < len(last) and (
                len(keyed) > 1 or "setting" in roles
            ):
                names[keyed.pop()] = "outcome"
        if keyed and not roles & {"setting", "prepared"}:
            names[keyed.pop()] = "setting"
        if keyed and "outcome" not in names.values() and len(self.values) == 1:
            inner = self.levels[max(names, default=0)][1].texts
            outer = self.levels[keyed[-1]][1].texts
            if not "".join(inner).strip("XYZxyz") and not "".join(outer).strip("01"):
                names[keyed.pop()] = "outcome"
        for index, (_, level) in enumerate(self.levels):
            if index in names:
                columns = {names[index]: level} | columns
            elif index < len(self.levels) - 1 or self.levels[index][0] or index in self.of_records:
                stem = "record" if index in self.of_records else "set"
                structure[stem if stem not in structure else f"{stem}{index + 1}"] = level
        if not columns:
            raise InputError("there are no counts")
        labelled = names or any(roles) or not self.values
        top = "the keys" if labelled else ""
        return Table(columns, top, ",", structure, self.unused)


def _is_flat(value: Any) -> bool:
    return isinstance(value, Mapping) and not any(isinstance(x, _NESTED) for x in value.values())


def _holds_mappings(items: Any) -> bool:
    return len(items) > 0 and isinstance(items[0], Mapping)
