"""Records: a row for each count, with the columns by role. Using a role claims its columns."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_SHOTS
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import SECONDS, Advice, guess, offer, question
from qtpipe.data.readers.containers.numbers import is_numeric, read_numbers
from qtpipe.data.readers.containers.table import Column, Heading, Table
from qtpipe.data.readers.layout.roles import UNIT_KINDS
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.units import DEGREE, HERTZ, ONE, Unit, split_unit
from qtpipe.errors import quoted

_USUAL_UNITS = {"time": "s", "rate": "Hz", "angle": "deg", "number": "1"}
# Laboratories seldom count one row for a quarter of an hour, but often note milliseconds.
_SUSPECT_SECONDS = 1000


Measured = tuple[Array, Unit | None]


@dataclass
class Records:
    table: Table  # that they came from, for its headings and notation
    ledger: Ledger
    roles: dict[str, list[Column]]
    names: dict[str, list[str]]  # of the file's columns behind each role
    others: dict[str, Column]  # the columns that have no role
    structure: dict[str, Column] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.first)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __getitem__(self, role: str) -> Column:
        self.claim(role)
        return self.roles[role][0]

    def claim(self, role: str) -> None:
        self.ledger.columns |= dict.fromkeys(self.names.get(role, []), role)
        self.ledger.claimed.add(f"constants {role}")

    @property
    def first(self) -> Column:
        return next(iter(self.roles.values()))[0]

    def name(self, role: str) -> str:
        return (self.names.get(role) or [role])[0]

    def unclaimed(self) -> dict[str, Column]:
        columns = self.others | {
            name: column
            for role, names in self.names.items()
            for name, column in zip(names, self.roles.get(role, []), strict=False)
        }
        return {name: x for name, x in columns.items() if name not in self.ledger.columns}

    def take(self, rows: Array) -> "Records":
        roles = {role: [x.take(rows) for x in columns] for role, columns in self.roles.items()}
        others, structure = (
            {name: column.take(rows) for name, column in group.items()}
            for group in (self.others, self.structure)
        )
        return replace(self, roles=roles, others=others, structure=structure)

    def split(self, by: dict[str, Column]) -> Iterator[tuple[dict[str, str], "Records"]]:
        """The data sets that these labels tell apart, in file order, each with its own ledger."""
        codes = compact(np.zeros(len(self), np.intp), *(column.codes for column in by.values()))
        groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for rows in (groups[group] for group in np.argsort(first_rows(codes))):
            part = replace(self.take(rows) if by else self, ledger=self.ledger.for_a_data_set())
            yield {name: column.text(rows[0]) for name, column in by.items()}, part

    def measured(self, role: str, index: int = 0, to_scale: bool = True) -> Measured:
        """One of a role's columns in fixed units, and the unit that the file gave it, if any."""
        self.claim(role)
        column = self.roles[role][index]
        name = self.names[role][index] if role in self.names else role
        heading = self.table.headings.get(name, Heading(name))
        if heading.odd_unit and to_scale:
            usual = _USUAL_UNITS[(heading.unit or [UNIT_KINDS[role][0]])[0]]
            raise question(
                f"{self.table.top}: {quoted(heading.odd_unit)} in {quoted(name)} is no unit that "
                f"qtpipe knows for the {role}",
                offer("give the unit, as with", units={name: usual}),
            )
        if column.numbers is None and "" in column.texts:
            raise column.fault("", f"the {role} is missing; if it is zero, write 0")
        column, sizes, unit = _without_units(column, role, heading.unit)
        values = read_numbers(column, self._decimal(column), self._dots_may_group(role, column))
        if role != "ket" and values.dtype.kind == "c" and values.imag.any():
            raise column.fault_at(values.imag != 0, f"the {role} is not real")
        return (values if role == "ket" else values.real) * sizes, unit

    def amounts(self, role: str, index: int = 0, to_scale: bool = True) -> Measured:
        """As `measured`, for numbers that cannot be negative. A rate becomes a count."""
        values, unit = self.measured(role, index, to_scale)
        if (wrong := (values < 0) | (values > MAX_SHOTS)).any():
            cause = "is negative" if values[wrong][0] < 0 else f"is past {MAX_SHOTS:.0e}, the limit"
            raise self[role].fault_at(wrong, f"the {role} {values[wrong][0]:g} {cause}")
        if to_scale and (role == "rate" or (unit and unit.kind == "rate")):
            return values * self.seconds(f"{quoted(self.name(role))} holds rates"), HERTZ
        return values, unit

    def seconds(self, need: str) -> Array:
        """The time for which each row was counted. `need` is the reason to ask for it."""
        if "time" not in self:
            timed = [name for name, x in self.others.items() if is_numeric(x)][:6]
            raise question(
                f"{need}, so the time for which each row was counted is needed",
                *(guess(f"if it is {quoted(x)} say", columns={"time": x}) for x in timed),
                offer("if it is the same for all say", constants={"time": SECONDS}),
            )
        values, unit = self.amounts("time")
        if not values.all():
            raise self["time"].fault_at(values == 0, "the time is zero")
        if unit is None and "time" in self.names:
            said = f"{quoted(self.name('time'))} is in seconds"
            if values.max() < _SUSPECT_SECONDS:
                self.ledger.conventions.append(said)
            else:
                remedy = offer("if not, say so as with", units={"time": "ms"})
                self.ledger.warnings.append(Advice(f"it was assumed that {said}", remedy))
        return values

    def radians(self, role: str) -> Array:
        """(rows, the role's columns). Angles are in degrees unless they say otherwise."""
        found = [self.measured(role, index) for index in range(len(self.roles[role]))]
        for values, unit in found:
            if unit is None and np.ptp(values) and np.abs(values).max() < 6.3:
                both = [x for x in self.roles if UNIT_KINDS.get(x) == ("angle",)]
                units = (offer("say", units=dict.fromkeys(both, x)) for x in ("rad", "deg"))
                raise question(f"the {role} angles are small for degrees", *units)
        return np.stack([values * (1 if unit else DEGREE.size) for values, unit in found], axis=1)

    def _decimal(self, column: Column) -> str:
        if self.ledger.layout.decimal == "auto" or column.numbers is not None:
            return "auto"
        if not any("." in text or "," in text for text in column.whole.texts):
            return "auto"
        mark: str = self.ledger.use("decimal")
        self.ledger.conventions.append(f"the decimal mark is a {mark}")
        return mark

    def _dots_may_group(self, role: str, column: Column) -> bool:
        """Whether 1.942 may mean 1942: if commas are no delimiter, or among small whole counts."""
        if self.table.delimiter in ";\t" or column.numbers is not None:
            return True
        is_count = role in ("count", "singles", "accidentals", "dark", "shots")
        whole = [x for x in column.whole.texts[:2000] if is_count and x.isdecimal() and x != "0"]
        return (bool(whole) and max(map(len, whole)) < 4) or role == "shots"


def _without_units(column: Column, role: str, stated: Unit | None) -> tuple[Column, Any, Any]:
    """The bare numbers, their factors, and a unit of their kind. Cells may have their own."""
    if column.numbers is not None or not any(split_unit(x)[1] for x in column.texts[:50]):
        return column, (stated or ONE).size, stated
    parts = [(number, unit or stated) for number, unit in map(split_unit, column.texts)]
    usual = next(unit for _, unit in parts if unit)
    for text, (number, unit) in zip(column.texts, parts, strict=True):
        if number != "0" and not (unit and unit.kind == usual.kind in UNIT_KINDS.get(role, ())):
            raise column.fault(text, f"{quoted(text)} lacks a unit that suits the {role}")
    bare = Column(column.codes, [number for number, _ in parts], column.place)
    return bare, column.spread([(unit or ONE).size for _, unit in parts]), usual
