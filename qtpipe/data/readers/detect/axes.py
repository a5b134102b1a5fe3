"""An array of counts with a list of labels for some of its axes, in any order, as a Table."""

from collections.abc import Iterator, Mapping
from itertools import combinations, permutations
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.containers.arrays import AXES
from qtpipe.data.readers.containers.table import Column, Table, column_of, text_of
from qtpipe.data.readers.detect.headers import heading_of, names_inputs
from qtpipe.data.readers.detect.shots import LISTS
from qtpipe.data.readers.layout.roles import VALUES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import (
    PAULI_LETTERS,
    are_settings,
    is_outcome,
    is_spelt_with,
    qubits_in,
)
from qtpipe.errors import listed, quoted

# For each axis, the name of its labels; or _OUTCOME for one whose positions are the outcomes.
Reading = tuple[str | None, ...]
_OUTCOME = "outcome"
_MOST_AXES = 8


def table_from_axes(tree: Any, ledger: Ledger) -> Table | None:
    """The table, or None if there is no such array or if its first axis has all the labels."""
    if not isinstance(tree, Mapping):
        return None
    stated = tree.get(AXES, {})
    inner = [name for name, x in tree.items() if isinstance(x, Mapping) and _settings_in(x)]
    path = inner if len(inner) == 1 and not _settings_in(tree) else []  # as of a MATLAB struct
    node = tree[path[0]] if path else tree
    if not (stated or _settings_in(node)):
        return None
    arrays = {str(k): x for k, value in node.items() if (x := _as_array(value)) is not None}
    if (name := _array_of_counts(arrays)) is None:
        return None
    reading = stated.get(name)
    if not reading or not all(x in arrays or heading_of(x or "").role for x in reading):
        reading, stated = _reading(name, arrays, "/".join([*path, name]), ledger), {}
    if not reading:
        return None
    table = _as_table(name, reading, arrays, stated)
    outside = {k: x for k, x in tree.items() if path and k not in path}
    for key, value in (outside | dict(node)).items():
        if str(key) not in (*table.columns, *reading, name, AXES):
            ledger.set_aside(f"the entry {quoted(key)}", [value], str(key))
    ledger.conventions.append(
        f"the axes of {quoted(name)} are {listed([x or 'set' for x in reading])}"
    )
    return table


def _array_of_counts(arrays: dict[str, Array]) -> str | None:
    """The best named of the arrays with several axes, or else the only one unless it is bits."""
    blocks = [k for k, x in arrays.items() if 1 < x.ndim <= _MOST_AXES and x.dtype.kind in "iuf"]
    if named := [x for x in map(heading_of, blocks) if x.role in VALUES]:
        return min(named, key=lambda x: (VALUES.index(x.role), x.tier)).name
    is_alone = len(blocks) == 1 and not np.isin(arrays[blocks[0]], (-1, 0, 1)).all()
    return blocks[0] if is_alone else None


def _settings_in(node: Mapping[Any, Any]) -> list[str]:
    lists = {k: x for k, x in node.items() if isinstance(x, LISTS) and 1 < len(x) < 10**5}
    texts = {k: [*map(text_of, x[:50])] for k, x in lists.items() if _is_text(x[0])}
    return [str(k) for k, x in texts.items() if are_settings(x) and not names_inputs(str(k))]


def _is_text(label: Any) -> bool:
    return isinstance(label[0] if isinstance(label, LISTS) and len(label) else label, str)


def _as_array(value: Any) -> Array | None:
    """The value as an array, or None. A label that has a part for each qubit becomes one text."""
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    if array.dtype.kind == "U" and array.ndim == 2:
        return np.array(list(map(text_of, array)))
    return array if array.dtype.kind in "iufU" and array.size else None


def _reading(name: str, arrays: dict[str, Array], path: str, ledger: Ledger) -> Reading | None:
    counts = arrays[name]
    lists = {k: x for k, x in arrays.items() if x.ndim == 1 and len(x) in counts.shape}
    keys = [k for k, x in lists.items() if x.dtype.kind == "U" or heading_of(k).role == _OUTCOME]
    labels = {key: lists[key].astype(str).tolist() for key in keys}
    roles = {key: _role(key, texts) for key, texts in labels.items()}
    settings = {key: labels[key][0] for key in keys if roles[key] == "setting"}
    if not settings or len(keys) > counts.ndim or any(len({*x}) < len(x) for x in labels.values()):
        return None
    qubits = sum(map(qubits_in, settings.values()))
    has_outcomes = _OUTCOME in roles.values() or heading_of(name).role == "expectation"
    needs_outcomes = is_spelt_with("".join(settings.values()), PAULI_LETTERS) and not has_outcomes
    found = list(_readings(counts.shape, labels, qubits if needs_outcomes else 0))
    # The lists of a state's qubits go with the axes in their own order.
    alike = [x for x in settings if heading_of(x).qubit is not None or not ledger.layout.process]
    alike.sort(key=lambda key: heading_of(key).qubit or 0)
    found = [x for x in found if [key for key in x if key in alike] == alike] or found

    def has_equal_shots(reading: Reading) -> bool:
        axes = tuple(i for i, x in enumerate(reading) if _OUTCOME in (x, roles.get(x or "")))
        totals = counts.sum(axis=axes)
        return bool(np.ptp(totals) <= 1e-6 * totals.max())

    found = list(filter(has_equal_shots, found)) or found
    if ledger.layout.repeats is not None:  # the runs come first
        found = [x for x in found if x[0] is None] or found
    if len(keys) == 1 and any(x[0] in keys and _OUTCOME not in x[1:-1] for x in found):
        return None
    if len({tuple(x if x in keys else None for x in reading) for reading in found}) > 1:
        bits = [f"{x:0{qubits}b}" for x in range(2 ** min(qubits, 12))]
        orders = ({roles.get(x, x): labels.get(x, bits) for x in own if x} for own in found)
        offers = (
            offer(f"if they are {listed(own)} say", path=path, order=order, ignore=keys)
            for own, order in zip(found, orders, strict=True)
        )
        raise question(f"nothing says which axis of {quoted(name)} is which", *offers)
    return found[-1] if found else None  # with the outcomes as late as they can be


def _role(name: str, texts: list[str]) -> str:
    if names_inputs(name):
        return "prepared"
    if are_settings(texts):
        return "setting"
    return _OUTCOME if heading_of(name).role == _OUTCOME or all(map(is_outcome, texts)) else name


def _readings(
    shape: tuple[int, ...], labels: dict[str, list[str]], qubits: int
) -> Iterator[Reading]:
    """Each way to give the labels an axis, and the outcomes one axis, or one for each qubit."""
    for axes in permutations(range(len(shape)), len(labels)):
        if [shape[axis] for axis in axes] == list(map(len, labels.values())):
            rest = [axis for axis in range(len(shape)) if axis not in axes]
            ways: list[tuple[int, ...]] = [(axis,) for axis in rest if shape[axis] == 2**qubits]
            ways += combinations([x for x in rest if shape[x] == 2 and qubits > 1], qubits)
            for outcomes in ways if qubits else [()]:
                names = dict(zip(axes, labels, strict=True)) | dict.fromkeys(outcomes, _OUTCOME)
                yield tuple(map(names.get, range(len(shape))))


def _as_table(
    name: str, reading: Reading, arrays: dict[str, Array], stated: Mapping[str, Reading]
) -> Table:
    counts = arrays[name]
    positions = np.indices(counts.shape, np.int32).reshape(counts.ndim, -1)

    def place(row: int) -> str:
        return f"at {quoted(name)}{positions[:, row].tolist()}"

    def along(values: Array, axes: list[int]) -> Column:
        rows: Any = (
            np.ravel_multi_index(positions[axes], values.shape) if axes else 0 * positions[0]
        )
        column = column_of(values.ravel().tolist(), place).take(rows).alone()
        column.place = place
        return column

    # Any other array that fits becomes a column too, and may label an axis that had no labels.
    table = Table({}, "the arrays")
    for key, x in arrays.items():
        axes = [i for i, own in enumerate(reading) if own == key] if x.ndim == 1 else None
        if key in stated:
            axes = [reading.index(own) for own in stated[key] if own in reading]
        elif not axes and x.shape in ((), counts.shape):
            axes = [*range(x.ndim)]
        elif not axes:
            axes = [
                i
                for i, own in enumerate(reading)
                if own != _OUTCOME and x.shape == (counts.shape[i],)
            ]
        if len(axes) == x.ndim:
            table.columns[key] = along(x, axes)
            reading = tuple(
                key if own is None and [i] == axes else own for i, own in enumerate(reading)
            )
    bare = [i for i, own in enumerate(reading) if own not in table.columns]
    if outcomes := [i for i in bare if heading_of(reading[i] or "").role == _OUTCOME]:
        shape = [counts.shape[axis] for axis in outcomes]
        numbers = np.array(list(map(hex, range(np.prod(shape))))).reshape(shape)
        table.columns[_OUTCOME] = along(numbers, outcomes)
    for axis in [axis for axis in bare if axis not in outcomes]:
        level = reading[axis] or f"set{axis + 1 if table.structure else ''}"
        table.structure[level] = along(np.arange(counts.shape[axis]), [axis])
    for key in filter(None, () if outcomes else reading):  # labels that only their content explains
        texts = table[key].texts if key in arrays and arrays[key].dtype.kind == "U" else []
        if texts and not heading_of(key).role and _role(key, texts) == _OUTCOME:
            table.columns[_OUTCOME] = table.columns.pop(key)
    if heading_of(name).role not in VALUES:
        table.columns["value"] = table.columns.pop(name)
    return table
