"""What came back from a device or a simulator, as a list of each circuit's outcomes."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from os import PathLike
from pathlib import PurePath
from typing import Any

import numpy as np

from qtpipe.data.manifest import PlannedCircuit
from qtpipe.data.readers.containers import arrays, files
from qtpipe.data.readers.containers.grid import grid_from_text
from qtpipe.data.readers.containers.table import text_of
from qtpipe.data.readers.designed.names import Names
from qtpipe.data.readers.designed.sheets import counts_in_sheet, grid_of_frame
from qtpipe.data.readers.packages import samplers
from qtpipe.errors import InputError, located, quoted

_EXPECTED = "expected the counts of each outcome, or the bits of each shot"


@dataclass
class Returned:
    """One circuit's. `name` is None where only its place tells which circuit it is."""

    name: str | None
    counts: Mapping[str, float]
    qubit_zero: str | None = None  # "left" or "right", if the package's objects define that


@dataclass
class Results:
    format: str
    circuits: list[Returned] = field(default_factory=list)
    sha256: str | None = None
    others: list[str] = field(default_factory=list)  # entries that hold no counts


def open_results(source: Any, names: Names) -> Results:
    if not isinstance(source, str | PathLike):
        found, tree = Results("Python object"), source
        if hasattr(source, "itertuples"):
            return _from_sheets(Results("pandas DataFrame"), [grid_of_frame(source)], names)
    else:
        data = files.read_bytes(source)
        kind, tree = arrays.unpack(data, "counts")
        found = Results(kind, sha256=hashlib.sha256(data).hexdigest())
        own = names.circuit(PurePath(str(source)).stem)  # a file may be named after its circuit
        if kind == "xlsx":
            return _from_sheets(found, [*tree.values()], names, own)
        if tree is None and not files.looks_like_json(text := files.decode(data)):
            found.format = "a table"
            return _from_sheets(found, [grid_from_text(text)], names, own)
        if tree is None:
            found.format, tree = "JSON", files.parse_json(text)
        if own and not (isinstance(tree, Mapping) and names.any_in(tree)):
            tree = {own.name: tree}
    for name, item in _entries(tree, names):
        if name is not None and not names.circuit(name) and not _holds_outcomes(item):
            found.others.append(name)
            continue
        with located(f"result {len(found.circuits) + 1}" if name is None else quoted(name)):
            found.circuits.append(_returned(name and names.spelt(name), item))
    return found


def _from_sheets(
    found: Results, grids: list[Any], names: Names, only: PlannedCircuit | None = None
) -> Results:
    for grid in grids:
        own = counts_in_sheet(grid, names, only)
        found.circuits += [Returned(*x) for x in own]
        found.others += [] if own else [grid.prefix.strip(", ")]
    if not found.circuits:
        raise InputError("no counts are filled in beside a column 'name' of circuits")
    return found


def _entries(tree: Any, names: Names) -> Iterator[tuple[str | None, Any]]:
    if type(tree).__name__ == "Result" and hasattr(tree, "to_dict"):  # of a Qiskit backend
        tree = tree.to_dict()
    if isinstance(tree, Mapping) and isinstance(tree.get("results"), list):
        tree = tree["results"]
    tree = samplers.pub_results(tree)
    if isinstance(tree, Mapping) and not names.any_in(tree):  # they may be one level down
        tree = next((x for x in tree.values() if isinstance(x, Mapping) and names.any_in(x)), tree)
    if isinstance(tree, Mapping):
        pairs = tree.pairs if isinstance(tree, files.RepeatedKeys) else tree.items()
        yield from (
            (text_of(key), x) for key, x in pairs if key not in (arrays.AXES, arrays.ATTRIBUTES)
        )
    elif isinstance(tree, list | tuple):
        for item in tree:
            is_sweep = isinstance(item, list) and len(item) == 1  # as Cirq's run_batch gives
            item = item[0] if is_sweep and hasattr(item[0], "measurements") else item
            is_nested = isinstance(item, Mapping) and names.any_in(item)  # as in JSON Lines
            if is_nested or type(item).__name__ in ("Result", "PrimitiveResult"):
                yield from _entries(item, names)
            else:
                yield _own_name(item), item
    else:
        raise InputError(
            f"expected a dict from each circuit's name to its counts, a list of results in the "
            f"manifest's order, or the result of a Qiskit job, and not {quoted(tree)}"
        )


def _own_name(item: Any) -> str | None:
    """A circuit that was loaded from its file has a name such as circuit-41, which says nothing."""
    header = item.get("header") or item if isinstance(item, Mapping) else {}
    name = samplers.circuit_metadata(item).get("name") or header.get("name")
    return name if isinstance(name, str) and not re.fullmatch(r"circuit[-\d]*", name) else None


def _holds_outcomes(item: Any) -> bool:
    try:
        counts = _returned(None, item).counts
    except InputError:
        return False
    return bool(counts) and all(re.fullmatch(r"[\d ]+|0[xb][\da-f]+", x) for x in counts)


def _returned(name: str | None, item: Any) -> Returned:
    if isinstance(item, Mapping) and isinstance(item.get("data"), Mapping):  # Qiskit's
        return Returned(name, _counts(item["data"].get("counts") or {}), "right")
    if found := samplers.shots_in(item):
        return Returned(name, _tallied(found[0]), found[1])
    if isinstance(item, Mapping):
        side = "right" if hasattr(item, "int_outcomes") else None
        return Returned(name, _counts(item.get("counts", item)), side)
    return Returned(name, {} if item is None else _tallied(item))


def _counts(given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f"{_EXPECTED}, and not {quoted(given)}")
    if isinstance(given, files.RepeatedKeys):
        raise InputError("an outcome is listed twice")
    given = {k: int(x) if isinstance(x, str) and x.isdecimal() else x for k, x in given.items()}
    for outcome, amount in given.items():
        if (
            isinstance(amount, bool)
            or not isinstance(amount, Real)
            or not 0 <= float(amount) < 2**53
        ):
            raise InputError(f"the count of {quoted(outcome)} is {quoted(amount)}")
    return {
        hex(x) if isinstance(x, int | np.integer) else text_of(x): float(amount)
        for x, amount in given.items()
    }


def _tallied(shots: Any) -> Counter[str]:
    """From a row of bits, or a string, for each shot."""
    try:
        array = np.asarray(shots)
    except ValueError:
        raise InputError("its shots differ in length") from None
    if array.ndim == 2 and array.dtype.kind in "biuf" and np.isin(array, range(10)).all():
        return Counter(row.tobytes().decode() for row in array.astype(np.uint8) + ord("0"))
    if array.ndim == 1 and (array.dtype.kind == "U" or not array.size):
        return Counter(array.tolist())
    raise InputError(f"{_EXPECTED}, and not {quoted(shots)}")
