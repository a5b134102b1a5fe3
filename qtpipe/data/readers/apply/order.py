"""The layout's `order`: labels for counts that have none, as nested loops."""

import math
from itertools import product

import numpy as np

from qtpipe.core.basics.limits import check_entries
from qtpipe.core.numerics.codes import compact
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.apply.amounts import amount_role
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.containers.table import Column, NumberColumn
from qtpipe.data.readers.layout.roles import LABELS
from qtpipe.data.readers.spellings import letters_of
from qtpipe.errors import InputError


def label_in_order(records: Records, width: int) -> None:
    """The first key is the outermost loop. `width` is the number of counts in a row of the file."""
    ledger, order, place = records.ledger, dict(records.ledger.use("order")), records.first.place
    layout, position = ledger.layout, np.arange(len(records))
    if "outcome" in records and "setting" in order:
        # The file gives the outcomes, so `order` gives only the settings: one to each dict or list
        # of shots if the file is nested, and otherwise one to each row.
        nests = _stretches(compact(0 * position, *(x.codes for x in records.structure.values())))
        is_nested = (records.table.top == "the keys" and width == 1) or not amount_role(records)
        if is_nested and 0 < nests[-1] < position[-1]:
            position = nests
            order.pop("outcome", None)
        elif "outcome" not in order:
            position, width = position // width, 1
    loops, sizes, items = {}, [], int(position[-1]) + 1
    for name, labels in order.items():
        qubits = ledger.use("qubits") if name in LABELS else 1
        check_entries(len(labels) ** qubits, max(items, 10**4), f"the order's {name}s")
        turn = -1 if qubits > 1 and ledger.use("fastest") == "first" else 1
        loops[name] = [" ".join(word[::turn]) for word in product(labels, repeat=qubits)]
        sizes += [len(labels)] * qubits
    period, shape = math.prod(sizes), " x ".join(f"{len(x)} {name}s" for name, x in loops.items())
    if items % period:
        raise InputError(f"the order labels {shape}, which does not divide the {items} counts")
    if width > 1 and width % period and width not in np.cumprod(sizes[::-1]):
        mismatch = f"the order labels {shape}, which does not fit rows of {width} numbers"
        if items > period:
            raise InputError(f"{mismatch}; list every label, or give the number of 'qubits'")
        ledger.warnings.append(f"{mismatch}; they were read row by row")
    # `order` now gives the setting, so the nesting that stood for it no longer makes groups.
    if "setting" in loops:
        records.structure = {k: x for k, x in records.structure.items() if k in layout.by}
    for name, labels in reversed(loops.items()):
        position, codes = np.divmod(position, len(labels))
        _label(records, name, Column(codes, labels, place))
    if "setting" in loops and position[-1]:
        records.structure["set"] = NumberColumn(position, place)
    listing = " then ".join(f"{name} {' '.join(x[:12])}" for name, x in order.items())
    fastest = f", the {layout.fastest} qubit fastest" if layout.qubits > 1 else ""
    ledger.conventions.append(f"the counts run through {listing}{fastest}")


def _stretches(codes: Array) -> Array:
    return np.cumsum(np.diff(codes, prepend=codes[0]) != 0)


def _label(records: Records, name: str, column: Column) -> None:
    """Give the records the order's labels, unless the file has the same ones already."""
    own = records.roles.get(name, [column])[0]
    if name not in LABELS:
        records.structure[name] = column
    elif own is not column and {*map(letters_of, own.texts)} <= {*map(letters_of, column.texts)}:
        records.ledger.notes.append(f"the file's own {name}s were read, and not the order's")
    else:
        if own is not column and name in records.names:
            records.others[records.names.pop(name)[0]] = own
        records.roles[name] = [column]
