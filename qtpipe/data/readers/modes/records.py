"""A mode's table as numbers by role, with a data set for each label."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qtpipe.core.basics.limits import MAX_DATA_SETS
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import Blank, offer, question
from qtpipe.data.readers.containers.numbers import only_rises, read_numbers
from qtpipe.data.readers.containers.table import Column, Table
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.modes.roles import EXPECTED, named_by, roles_of
from qtpipe.errors import InputError, listed, quoted

_VALUES = ("even", "odd", "parity", "wigner")
_CALIBRATIONS = {
    "efficiency": r"efficiency|\beta\b|η",
    "added_noise": r"added.?noise|noise.?photons|\bn.?(add|noise)",
    "contrast": "contrast",
    "vacuum": r"'vacuum'|vacuum.?(var|trace|noise|level|samples|data)|shot.?noise",
}


class ModeRecords(NamedTuple):
    numbers: dict[str, Array]  # by role; `alpha` is complex, and stands for re and im too
    names: dict[str, str]

    @property
    def is_of_parity(self) -> bool:
        return any(x in self.numbers for x in _VALUES)

    @property
    def samples(self) -> Array:
        return self.numbers["alpha" if "alpha" in self.numbers else "quadrature"]


def data_sets_in(table: Table, ledger: Ledger) -> Iterator[tuple[dict[str, str], ModeRecords]]:
    names = [*table.columns]
    roles = roles_of(names, ledger)
    # A trace of the vacuum needs no phase, so a column that only rises must be its clock.
    signals = [x for x in names if not (ledger.is_reference and only_rises(table[x]))]
    if not (roles or table.top) and len(signals) == 1:
        roles = {"quadrature": signals[0]}
    roles = _needed(roles, table, ledger)
    by, ignored = (named_by(ledger, key, names) for key in ("by", "ignore"))
    ledger.columns = {name: role for role, name in roles.items()} | dict.fromkeys(by, "label")
    for name in (x for x in names if x not in ledger.columns):
        if name not in ignored:
            _check_is_harmless(name, table[name], ledger)
        ledger.unused.append(f"the column {quoted(name)}")
    ledger.unused += [what for what, _, _ in ledger.asides]
    _warn_of_calibrations([x for x in names if x not in (*ledger.columns, *ignored)], ledger)
    table = _without_missing_values(table, roles, ledger)
    numbers = {role: _numbers(role, table[name], ledger) for role, name in roles.items()}
    if "re" in numbers:
        numbers["alpha"] = numbers.pop("re") + 1j * numbers.pop("im")
    if np.iscomplexobj(numbers.get("quadrature", 0)):
        numbers["alpha"] = numbers.pop("quadrature")
    if not by:
        yield {}, ModeRecords(numbers, roles)
        return
    groups = compact(*(table[x].codes for x in by))
    if groups.max() >= MAX_DATA_SETS:
        raise InputError(
            f"--by gives {groups.max() + 1:,} data sets; the limit is {MAX_DATA_SETS:,}"
        )
    for row in np.sort(first_rows(groups)):
        own = {role: x[groups == groups[row]] for role, x in numbers.items()}
        yield {name: table[name].text(row) for name in by}, ModeRecords(own, roles)


def _needed(roles: dict[str, str], table: Table, ledger: Ledger) -> dict[str, str]:
    """The roles that this kind of measurement uses."""
    place = [x for x in ("re", "im") if {"re", "im"} <= roles.keys()] or ["alpha"]
    if values := [x for x in _VALUES if x in roles]:
        values = [x for x in values if x in ("even", "odd")] or values[:1]
        polar = ["phase"] if place == ["alpha"] else []
        wanted = [*place, *values, *polar, "shots", *(["stderr"] * (values[0] in _VALUES[2:]))]
    else:
        wanted = ["quadrature", "phase", "count"] if "quadrature" in roles else [*place, "count"]
    if wanted[0] not in roles:
        what = f"the columns are {listed([*table.columns])}" if table.top else "there is no header"
        blanks = {"phase": Blank("NAME", "0"), "quadrature": Blank("NAME", "1")}
        way = offer("give them roles, as in", columns=blanks)
        raise question(f"{what}, and a mode needs {EXPECTED}", way)
    return {role: roles[role] for role in wanted if role in roles}


def _check_is_harmless(name: str, column: Column, ledger: Ledger) -> None:
    """A constant says nothing of the rows, and nor does a clock. Anything else might."""
    distinct = len(column.texts if column.numbers is None else np.unique(column.numbers))
    could_label = distinct <= min(len(column) / 4, MAX_DATA_SETS)
    if distinct == 1 or (not could_label and only_rises(column, strictly=False)):
        return
    if could_label and ledger.use("pool"):
        return
    ways = [offer("if it labels data sets say", by=[name])] * could_label
    ways.append(offer("if it does not matter say", ignore=[name]))
    cause = f"the column {quoted(name)} varies, and has no role"
    raise question(cause, *ways, otherwise="give it one under a layout's columns")


def _warn_of_calibrations(unused: list[str], ledger: Ledger) -> None:
    texts = " ".join([*unused, *(what for what, _, _ in ledger.asides)]).lower().replace("_", " ")
    for key, pattern in _CALIBRATIONS.items():
        is_given = getattr(ledger.layout, key) is not None
        is_given |= key == "vacuum" and ledger.layout.vacuum_variance is not None
        if (found := re.search(pattern, texts)) and not is_given:
            word, flag = found[0].strip("'"), f"--{key.replace('_', '-')}"
            ledger.warnings.append(
                f"the file mentions {quoted(word)}, which is not applied unless {flag} gives it"
            )


def _without_missing_values(table: Table, roles: dict[str, str], ledger: Ledger) -> Table:
    """A point of a Wigner function may be NaN, if it was not measured."""
    if not (name := roles.get("wigner") or roles.get("parity")):
        return table
    if (column := table[name]).numbers is None:
        missing = column.spread([x.lower() == "nan" for x in column.texts])
    else:
        missing = np.isnan(column.numbers)
    if not missing.any() or missing.all():
        return table
    ledger.notes.append(f"{missing.sum():,} points whose value is NaN were left out")
    kept = np.flatnonzero(~missing)
    return Table({key: x.take(kept) for key, x in table.columns.items()}, table.top)


def _numbers(role: str, column: Column, ledger: Ledger) -> Array:
    values = read_numbers(column, ledger.use("decimal"))
    if not values.imag.any():
        values = values.real
    elif role not in ("alpha", "quadrature"):
        raise column.fault_at(values.imag != 0, f"the {role} must be a real number")
    if (huge := np.abs(values) > 1e15).any():
        raise column.fault_at(huge, f"the {role} is too large to be true")
    if role in ("even", "odd", "count", "shots") and (values < 0).any():
        raise column.fault_at(values < 0, "a count cannot be negative")
    if role == "stderr" and (values <= 0).any():
        raise column.fault_at(values <= 0, "a standard error must be positive")
    return values
