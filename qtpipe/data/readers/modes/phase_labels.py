"""The phase of homodyne samples that have no column for it, from comments or the file's name."""

import re
from dataclasses import replace

import numpy as np

from qtpipe.data.readers.containers.table import Column, Table
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.modes.roles import roles_of
from qtpipe.errors import InputError, quoted

_NUMBER, _UNIT = r"(-?\d+(?:[.p]\d+)?(?:e-\d+)?)", r"[ _]?(deg|°|rad|pi)"
_LABELS = [
    re.compile(rf"(?i)(?:phase|theta|phi|angle)[ _=:]*{_NUMBER}(?:{_UNIT})?"),
    re.compile(rf"(?i)(?<![\w.]){_NUMBER}{_UNIT}"),
]


def with_labelled_phases(table: Table, stem: str, ledger: Ledger) -> Table:
    """Blocks of rows with other titles become the column `block`, so that they are not pooled."""
    blocks, names = table.structure.get("block"), [*table.columns]
    titled = blocks if blocks and not "".join(blocks.texts).isdecimal() else None
    roles = {*roles_of(names, ledger)} if table.top or names[1:] else {"quadrature"}
    unlabelled = replace(table, columns=table.columns | {"block": titled}) if titled else table
    if roles - {"count"} != {"quadrature"}:
        return unlabelled
    comments = [" ".join(row) for what, _, rows in ledger.asides if "above" in what for row in rows]
    places = {"a comment": [" ".join(comments)], "the file's name": [stem.replace("_", " ")]}
    for where, texts in ({"the titles": titled.texts} if titled else places).items():
        found = [x for text in texts if (x := _LABELS[0].search(text) or _LABELS[1].search(text))]
        if len(found) < len(texts):
            continue
        numbers, unit = [x[1].lower().replace("p", ".") for x in found], found[0][2]
        is_index = where == "the file's name" and numbers[0].isdecimal()
        if is_index and not unit and ledger.layout.phase_unit == "auto":
            raise InputError(f"if {quoted(found[0][0])} in its name is a phase, give --phase-unit")
        ledger.conventions.append(f"the phase is from {where}")
        codes = titled.codes if titled else np.zeros(len(table), int)
        phases = {f"phase ({unit})" if unit else "phase": Column(codes, numbers, table.first.place)}
        own = table.columns if table.top else {"quadrature": table.first}
        return replace(table, columns=own | phases, top=table.top or where)
    return unlabelled
