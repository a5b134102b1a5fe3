"""Where a table allows two readings that give different states: the question, or a warning."""

import re

import numpy as np

from qtpipe.errors import InputError, listed, quoted
from qtpipe.readers.advice import ASK, option
from qtpipe.readers.containers.numbers import numbers_or_none, only_rises
from qtpipe.readers.containers.table import Table
from qtpipe.readers.detect.headers import heading_of
from qtpipe.readers.layout.keys import Layout
from qtpipe.readers.layout.roles import ANGLES, VALUES
from qtpipe.readers.ledger import Ledger
from qtpipe.readers.spellings import POLARISATIONS, is_spelt_with, qubits_in

Roles = dict[str, list[str]]
HEADERS = "setting,outcome,count; setting and a column for each outcome; or projector,count"


def unknown_header(table: Table) -> InputError:
    found = listed(list(table.columns))
    return InputError(f"{table.top}: expected a header ({HEADERS}), but found {found}; {ASK}")


def check_the_angles(table: Table, roles: Roles, numeric: list[str], given: Layout) -> None:
    """Angles are read once the user has said anything about what they mean."""
    if not roles.keys() & set(ANGLES):
        raise unknown_header(table)
    described = given.given().keys() & {"plate_zero", "retardance", "first_plate"}
    if roles.keys() >= {"hwp", "qwp"} and described:
        return
    meaning = "from H, with the light meeting the QWP first (see plate_zero and first_plate)"
    if "theta" in roles:
        meaning = "the Bloch angles of outcome 0, and not those of pulses (which need 'bases')"
    unknown = f", giving {listed(numeric)} their roles too" if numeric else ""
    answer = option(
        columns=roles | ({} if roles.keys() & {*VALUES, "outcome"} else {"count": "COLUMN"})
    )
    raise InputError(
        f"{table.top}: a header does not say what angles mean; if they are {meaning}, say "
        f"{answer}{unknown}"
    )


def qubits_of(table: Table, roles: Roles, given: Layout) -> int:
    if "setting" in given.order:
        return qubits_in(given.order["setting"][0]) * given.qubits
    return sum(qubits_in(table[name].text(0)) for name in roles.get("setting", []))


def check_outcome_columns(table: Table, roles: Roles, given: Layout) -> None:
    """Numbered headings may also be those of channels, or of repeats."""
    counts, width = roles["count"], len(roles["count"])
    labels = [heading_of(name).outcome or "" for name in counts]
    start_high = all(x.isdecimal() and x[0] != "0" and x != "1" for x in labels)
    if start_high and "".join(labels).strip("01"):
        raise InputError(
            f"{table.top}: the columns {listed(counts)} are not numbered as outcomes are; say "
            f"which holds the counts, as with {option(columns={'count': counts[0]})}, or "
            "give each its bits under the layout's 'labels'"
        )
    for position, name in enumerate(table.columns if width & (width - 1) else [], 1):
        if position > 1 and name == f"column {position}" and name not in given.ignore:
            raise InputError(
                f"{table.top}: column {position}, '', is not an outcome, and some outcomes have "
                f"no column; give it a heading, or say {option(ignore=name)}"
            )
    photons = is_spelt_with(table[roles.get("setting", counts)[0]].text(0), POLARISATIONS)
    columns = [x for name in counts if photons and (x := numbers_or_none(table[name])) is not None]
    if len(columns) == width > 1 and not roles.keys() & {"time", "shots"}:
        # If the columns are outcomes, their total is steady from row to row and their shares vary.
        # If they are repeats of one count, it is the other way round.
        totals = np.maximum(np.sum(columns, axis=0), 1e-9)
        if totals.std() / totals.mean() > max(width * (columns[0] / totals).std(), 0.03):
            raise InputError(
                f"{table.top}: the columns {listed(counts)} rise and fall together; if they are "
                f"repeats of each projector say {option(wide='repeat')}, and if they are the "
                f"detectors of its outcomes say {option(wide='outcome')}"
            )


def has_outcomes(roles: Roles, wide: str | None, given: Layout) -> bool:
    return "outcome" in (*roles, wide, *given.constants, *given.order)


def check_the_time(table: Table, roles: Roles, wide: str | None, given: Layout) -> None:
    name = roles.get("time", [""])[0]
    is_vague = name and "time" not in given.columns and heading_of(name).tier
    if not is_vague or len(table) < 4 or not only_rises(table[name]):
        return
    needed = given.given().keys() & {"window", "dark_counts"} or "rate" in roles
    if needed or not (has_outcomes(roles, wide, given) or "expectation" in roles):
        raise InputError(
            f"{table.top}: the column {quoted(name)} only ever rises; if it is a clock say "
            f"{option(ignore=name)}, and if it is the time for which each row was counted say "
            f"{option(columns={'time': name})}"
        )
    del roles["time"]


def expectation_in(table: Table, roles: Roles, ledger: Ledger) -> str:
    """Pauli settings without outcomes. A vague name over numbers from 0 to 1 may be P(1) too."""
    stated, one_qubit = "expectation" in roles, qubits_of(table, roles, ledger.layout) == 1
    vague = [name for name in roles.get("count", []) if name.lower().startswith("value")]
    names = roles.get("expectation") or vague
    values = numbers_or_none(table[names[0]]) if names else None
    if not stated and (values is None or np.abs(values).max() > 1.5):
        if len(roles) == 1:
            raise unknown_header(table)
        remedy = f"if all are of one outcome, say which, as with {option(constants={'outcome': 1})}"
        raise InputError(
            f"{table.top}: these settings need a column named 'outcome' or 'expectation'; "
            + (remedy if one_qubit and roles.keys() & VALUES else f"or {ASK}")
        )
    is_vague = "expectation" not in ledger.layout.columns and heading_of(names[0]).tier
    if values is not None and values.min() >= 0 and is_vague:
        as_ones = option(columns={"frequency": names[0]}, constants={"outcome": 1})
        doubt = (
            f"{table.top}: no number in {quoted(names[0])} is negative, so they may be "
            f"probabilities; if they are expectation values say "
            f"{option(columns={'expectation': names[0]})}"
        )
        doubt += f", and if they are those of outcome 1 say {as_ones}" if one_qubit else ""
        if one_qubit and not stated:
            raise InputError(doubt)
        ledger.warnings.append(doubt)
    roles["expectation"] = names
    return "expectation"


def check_the_pairing(table: Table, roles: Roles, wide: str | None, ledger: Ledger) -> None:
    """Where only one side names its qubits, and lists them out of order."""
    settings = roles.get("setting", [])
    if wide == "setting" and len(settings) == 1:
        ledger.conventions.append("the first photon runs down the side, the second along the top")
        down, *across = re.split(r"[\\/|]| vs?\.? ", settings[0])
        left, top = (heading_of(x.strip()).qubit for x in (down, "".join(across) or "q1"))
        if left is not None and left > (1 if top is None else top):
            ledger.warnings.append(
                f"the corner {quoted(settings[0])} may put the second photon down the side, but "
                "that photon comes first in the state; if so, transpose the grid"
            )
    for role, partner in (("setting", "outcome"), ("outcome", "setting")):
        if role not in ledger.layout.columns:
            check_the_order(table, roles, role, partner, ledger)


def check_the_order(table: Table, roles: Roles, role: str, partner: str, ledger: Ledger) -> None:
    """For a guessed `role` with a column for each qubit, whose `partner` has one column for all."""
    side, other = roles.get(role, []), roles.get(partner, [])
    in_file = [name for name in table.columns if name in side]
    by_number = sorted(side, key=lambda x: heading_of(x).qubit or 0)
    are_numbered = all(heading_of(x).qubit is not None for x in side)
    if len(other) == 1 and are_numbered and in_file != by_number:
        answers = (option(columns=roles | {role: x}) for x in (by_number, in_file))
        ledger.warnings.append(
            f"the columns {listed(in_file)} are out of order, and were paired with "
            f"{quoted(other[0])} as {listed(side)}; choose {' or '.join(answers)}"
        )
