"""Labels in headings, cells, keys, or the names of sheets and files, as a column for each part."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np

from qtpipe.core.basics.limits import MAX_QUBITS
from qtpipe.core.numerics.codes import compact, rank_within
from qtpipe.data.readers.containers.numbers import is_numeric, numbers_or_none
from qtpipe.data.readers.containers.reshape import melted
from qtpipe.data.readers.containers.table import LEVELS, Column, Table
from qtpipe.data.readers.detect.headers import heading_of, names_inputs, names_settings
from qtpipe.data.readers.detect.parts import MOST_LABELS, Part, parts_of, words_of
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.layout.roles import ANGLES, VALUES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import (
    are_inputs,
    are_settings,
    is_outcome,
    is_setting,
    outcome_token,
)
from qtpipe.errors import listed

_PREFIXED = re.compile(r"(?i)([sσ]|\w+[_ ]|sigma)([ixyz]+)")
_MOST_TRIED = 30  # columns


def with_headings_unpacked(table: Table, layout: Layout) -> Table:
    """Columns such as X_0 and X_1, or those below several header rows, become rows."""
    names = [x for x in table.columns if LEVELS.search(x)] or _packed_headings(table, layout)
    if names:
        parts, shared = parts_of(names)
        value = next((x for x in shared if heading_of(x).role in VALUES), "value")
        return melted(table, names, _named(parts, "heading", table, layout), value)
    if layout.columns or layout.order or layout.wide or not table.top:
        return table
    found = {name: x for name in table.columns if (x := _PREFIXED.fullmatch(name))}
    are_alike = len(found) > 2 and len({x[1] for x in found.values()}) == 1
    if are_alike and not _has_settings(table, layout, ""):  # as sx, sy and sz are
        columns = {found[k][2].upper() if k in found else k: x for k, x in table.columns.items()}
        table = replace(table, columns=columns)
    names = [*table.columns]
    if len(names) < 3 or "".join(names).strip("XYZ"):
        return table
    long = melted(table, names, {"setting": names}, "value")
    return long if with_bare_values_named(long, layout) is not long else table


def _packed_headings(table: Table, layout: Layout) -> list[str]:
    stated = {table.get(x) for own in (*layout.columns.values(), layout.by) for x in own}
    names = [x for x in table.columns if x not in stated and _ends_in_an_outcome(x)]
    are_numbers = all(is_numeric(table[name]) for name in names)
    if len(names) < 4 or not are_numbers or _has_outcomes(table, layout):
        return []
    values = [x for name in names if (x := numbers_or_none(table[name])) is not None]
    if len(values) < len(names):
        return names  # the odd cell gives its own error later
    # X0 may also be the mean of X on qubit 0. Those are not counts, nor do they add up to 1.
    are_shares = abs(values[0] + values[1] - 1).max() < 0.02 or words_of(names[0])[-1][1:]
    return names if np.min(values) >= 0 and (np.max(values) > 1.5 or are_shares) else []


def _ends_in_an_outcome(label: str) -> bool:
    return bool(re.fullmatch(r"(.* )?[XYZ]+ [01+-]+", " ".join(words_of(label)).upper()))


def with_bare_values_named(table: Table, layout: Layout) -> Table:
    """A list of numbers for each setting is the counts of its outcomes, or else single shots."""
    labels = {k: x for k, x in table.columns.items() if k in ("setting", "prepared")}
    rest = [name for name in table.columns if name not in labels]
    is_stated = layout.order or layout.shots or layout.columns.keys() & {"expectation", "frequency"}
    if is_stated or "setting" not in labels or rest not in (["value"], ["0"]):
        return table
    cells, setting = table[rest[0]], table["setting"].text(0)
    if setting.strip("XYZ"):
        return table
    levels = [x for x in table.structure.values() if x.numbers is None]
    lists = compact(*(x.codes for x in (*labels.values(), *levels)))
    sizes, outcomes = {*np.bincount(lists).tolist()}, 2 ** len(setting)
    if min(sizes) > outcomes >= len(cells.texts) and all(map(is_outcome, cells.texts)):
        return replace(table, columns=labels | {"outcome": cells})
    values = numbers_or_none(cells)
    if sizes != {outcomes} or values is None or values.min() < 0 or values.max() <= 100:
        return table
    positions = Column(rank_within(lists), list(map(hex, range(outcomes))), cells.place)
    return replace(table, columns=labels | {"outcome": positions, "count": cells})


def with_nested_settings_joined(table: Table, layout: Layout) -> Table:
    """JSON may have a level of keys for each qubit's basis, as the outcomes' length shows."""
    levels = [k for k, x in table.structure.items() if x.numbers is None and {*x.texts} == {*"XYZ"}]
    is_counted = table.columns.keys() >= {"setting", "outcome"}
    if not (levels and is_counted) or layout.selects_bits or layout.by:
        return table
    parts = [*map(table.structure.__getitem__, levels), table["setting"]]
    if sum(len(x.text(0)) for x in parts) != len(outcome_token(table["outcome"].text(0))):
        return table
    structure = {k: x for k, x in table.structure.items() if k not in levels}
    return replace(
        table, columns=table.columns | {"setting": Column.joined(parts)}, structure=structure
    )


def with_labels_unpacked(table: Table, ledger: Ledger) -> Table:
    """Split labels such as 'prep_0_meas_X' into columns, if the table lacks settings or inputs."""
    layout = ledger.layout
    texts = [name for name, x in table.columns.items() if not is_numeric(x) and x.texts[1:]]
    levels = [name for name, x in reversed(table.structure.items()) if x.numbers is None]
    for name, column in [(x, table[x]) for x in (*texts[:_MOST_TRIED], *levels)]:
        if name in map(table.get, (*layout.by, *layout.ignore)):
            continue
        lacks_settings = not _has_settings(table, layout, name)
        lacks_inputs = layout.process and name in table.structure and not _has_inputs(table, layout)
        is_needed = (lacks_settings or lacks_inputs) and 1 < len(column.texts) <= MOST_LABELS
        if not is_needed or _are_plain(name, table, layout):
            continue
        parts, shared = parts_of(column.texts)
        is_known = name in chain(*layout.columns.values()) or not (lacks_settings or name == "file")
        if is_known and [part.texts for part in parts] == [column.texts]:
            continue  # plain keys or sheets, which the layout or `input_columns` takes as they are
        gives_settings = lacks_settings and any(part.holds_settings for part in parts)
        if gives_settings or (lacks_inputs and any(part.holds_inputs for part in parts)):
            table = _split(table, name, named := _named(parts, name, table, layout))
            example = ", ".join(f"{k} {x[0]}" for k, x in named.items())
            ledger.conventions.append(f"a label such as {column.texts[0]!r} gives the {example}")
            if shared:
                ledger.set_aside(f"{listed(shared)} in those labels", shared)
    return table


def _split(table: Table, name: str, parts: dict[str, list[str]]) -> Table:
    column, columns = table[name], dict[str, Column]()
    structure = {k: x for k, x in table.structure.items() if k != name}
    for key, texts in parts.items():
        # A date or a clock time is no column of data, though it may tell runs apart.
        is_stamp = key.startswith("part") and all(x.isdecimal() and len(x) > 5 for x in texts)
        own = Column(column.codes, texts, column.place).merged()
        (structure if is_stamp else columns)[key] = own
    columns |= {k: x for k, x in table.columns.items() if k != name}
    return replace(table, columns=columns, structure=structure, top=table.top or "the top")


def _are_plain(name: str, table: Table, layout: Layout) -> bool:
    """Whether a column holds settings as it is. X0 and X1 over counts are X with its outcomes."""
    texts = table[name].texts
    if name not in table.columns or not all(map(is_setting, texts)):
        return False
    counts = (numbers_or_none(x) for k, x in table.columns.items() if heading_of(k).role == "count")
    are_counted = any(x is not None and x.min() >= 0 and x.max() > 100 for x in counts)
    are_packed = are_counted and all(map(_ends_in_an_outcome, texts))
    return not are_packed or _has_outcomes(table, layout)


def _named(parts: list[Part], source: str, table: Table, layout: Layout) -> dict[str, list[str]]:
    """A column's name for each part, by which detection will know it."""
    names, is_after_settings = [], False
    for part in parts:
        # In '0_X_1' of a process, the input comes before the setting and the outcome after it.
        may_be_input = layout.process and not is_after_settings and not _has_inputs(table, layout)
        if part.name and LEVELS.search(" ".join(table.columns)):
            name = part.name
        elif part.holds_settings:
            is_named = names_settings(part.name) or not (layout.process and are_inputs(part.texts))
            tag = f" {part.name}" if heading_of(part.name).qubit is not None else ""  # as q1 is
            said = "measurement" if layout.process and are_inputs(part.texts) else "setting"
            name = f"{said}{tag}" if is_named else "part"
        elif layout.process and (part.is_named_input or (may_be_input and are_inputs(part.texts))):
            name = "prepared"
        elif _could_be_outcomes(part, parts, table, layout):
            name = "outcome" if is_after_settings or not part.name else part.name
        else:
            name = part.name or "part"
        is_after_settings |= part.holds_settings
        names.append(name)
    if names in (["setting"], ["measurement"]) and heading_of(source).role == "setting":
        names = [source]
    taken = [*names, *(table.columns.keys() - {source})]
    names = [f"{x} {names[:i].count(x)}" if taken.count(x) > 1 else x for i, x in enumerate(names)]
    return {name: part.texts for name, part in zip(names, parts, strict=True)}


def _could_be_outcomes(part: Part, parts: list[Part], table: Table, layout: Layout) -> bool:
    """Whether this part could be the outcomes. A date or a clock time is too long for that."""
    qubits = sum(len(x.texts[0]) for x in parts if x.holds_settings) or MAX_QUBITS
    is_short = max(len(outcome_token(text).strip("+-")) for text in part.texts) <= qubits
    return part.holds_outcomes and is_short and not _has_outcomes(table, layout)


def _has_settings(table: Table, layout: Layout, but: str) -> bool:
    stated = {*layout.order, *layout.constants, *layout.labels, layout.wide}
    roles = {*layout.columns, *(heading_of(name).role for name in table.columns)}
    if "setting" in stated or layout.bases is not None or roles & {"ket", *ANGLES}:
        return True
    inputs = [but, *map(table.get, layout.columns.get("prepared", []))]
    others = [x for k, x in table.columns.items() if k not in inputs and not names_inputs(k)]
    in_cells = any(x.numbers is None and are_settings(x.texts) for x in others)
    return in_cells or sum(map(is_setting, table.columns)) > 1


def _has_inputs(table: Table, layout: Layout) -> bool:
    stated = (*layout.order, *layout.constants)
    named = layout.columns.get("prepared", [])
    is_stated = "prepared" in stated or (bool(named) and all(map(table.get, named)))
    return is_stated or any(map(names_inputs, table.columns))


def _has_outcomes(table: Table, layout: Layout) -> bool:
    headings = [heading_of(name) for name in table.columns if not LEVELS.search(name)]
    is_wide = sum(x.outcome is not None for x in headings) > 1
    is_stated = "outcome" in (*layout.order, *layout.constants)
    return is_wide or is_stated or any(x.role in ("outcome", "") for x in headings)
