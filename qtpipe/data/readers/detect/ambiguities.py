"""Where a table allows two readings that give different states: the question, or a warning."""

import math
import re
from itertools import islice, takewhile

import numpy as np

from qtpipe.data.readers.advice import ASK, Advice, guess, offer, question
from qtpipe.data.readers.containers.numbers import numbers_or_none, only_rises
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.detect.headers import heading_of
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.layout.roles import ANGLES, VALUES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import (
    POLARISATIONS,
    are_bits,
    is_spelt_with,
    named_levels,
    qubits_in,
)
from qtpipe.errors import InputError, listed, quoted

Roles = dict[str, list[str]]
HEADERS = "setting,outcome,count; setting and a column for each outcome; or projector,count"
ONE_OUTCOME = [offer(f"if all are of outcome {x} say", constants={"outcome": x}) for x in (1, 0)]


def which_counts(table: Table, roles: Roles, numeric: list[str]) -> InputError:
    """The question of which `numeric` columns hold the data, where the settings are known."""
    qubits = sum(qubits_in(table[name].text(0)) for name in roles.get("setting", []))
    numeric = [*numeric, *roles.get("dark", [])]  # which is an outcome, beside 'bright'
    varying = [
        x for x in numeric if "".join(table[x].texts[:99]).strip("01") and table[x].texts[1:]
    ]
    varying = [name for name in varying if len(table) < 7 or not only_rises(table[name])]
    times = [x for x in numeric if (unit := heading_of(x).unit) and unit.kind == "time"]
    varying, timed = [x for x in varying if x not in times], {"time": times[0]} if times else {}
    steady = [name for name in numeric if not table[name].texts[1:] and "shots" not in roles]
    shots, guesses = {"shots": steady[0]} if steady and not times else {}, []
    if len(varying) in (2, 4, 8, 16):
        start = len([*takewhile(lambda x: len({*x}) == 1, zip(*varying, strict=False))])
        for levels in named_levels([name[start:] for name in varying]):
            bits = levels.keys["labels"]["outcome"]
            labels = {x: "".join(str(bits[y]) for y in _parts(x[start:], bits)) for x in varying}
            keys = {"columns": {"count": varying} | shots, "labels": {"outcome": labels}}
            guesses.append(guess(levels.lead, **keys))
    if len(varying) == 2**qubits and not guesses:
        labels = {name: f"{number:0{qubits}b}" for number, name in enumerate(varying)}
        lead = f"if they are the outcomes {listed([*labels.values()])} say"
        guesses.append(guess(lead, columns={"count": varying} | shots, labels={"outcome": labels}))
    for name in varying[:6]:
        lead, columns = f"if {quoted(name)} holds the", {"count": name} | shots
        guesses.append(guess(f"{lead} counts say", columns={"count": name} | timed))
        guesses.append(
            guess(f"{lead} expectation values say", columns={"expectation": name} | shots)
        )
        for outcome in (1, 0) if qubits == 1 and (shots or "shots" in roles) else ():
            keys = {"columns": columns, "constants": {"outcome": outcome}}
            guesses.append(guess(f"{lead} outcome {outcome} say", **keys))
    if varying[1:]:
        guesses.append(guess("if they are repeats say", columns={"count": varying}, wide="repeat"))
    cause = f"expected a header that names the counts, but found {listed([*table.columns])}"
    return question(f"{table.top}: {cause}", *guesses, otherwise=ASK)


def _parts(label: str, levels: dict[str, int]) -> list[str]:
    return [label] if label in levels else label.split() if " " in label else [*label]


def unlabelled(table: Table, names: list[str]) -> InputError:
    """The question for a bare block of numbers, with a guess for each usual order that fits it."""
    guesses, shape = [], (len(table), len(names))
    for n in range(1, 9):
        loops = {"setting": "XYZ", "outcome": "01"}
        for key, order in (("row", loops), ("column", dict(reversed(loops.items())))):
            if shape[:: 1 if key == "row" else -1] == (3**n, 2**n):
                lead = f"if a {key} is a setting, from {'X' * n} to {'Z' * n}, say"
                guesses.append(guess(lead, qubits=n, order=order))
        if math.prod(shape) == 6**n and not guesses:
            lead = "if each photon runs through H, V, D, A, R, L say"
            guesses.append(guess(lead, qubits=n, order={"projector": [*POLARISATIONS]}))
    cause = (
        f"{table.first.place(0)}: expected a header ({HEADERS}), but found {len(table)} rows of "
        f"{len(table.columns)} cells whose meaning and order nothing states"
    )
    return question(cause, *guesses, otherwise=ASK)


def unknown_header(table: Table) -> InputError:
    """The error for a table in which no column is known to hold settings."""
    found = [f"{quoted(k)} ({listed(x.texts, 2)})" for k, x in islice(table.columns.items(), 8)]
    cause = f"{table.top}: expected a header ({HEADERS}), but found {', '.join(found)}"
    return question(cause, otherwise=ASK)


def check_the_angles(table: Table, roles: Roles, numeric: list[str], given: Layout) -> None:
    """Ask what the columns of angles mean, unless the user has described the wave plates."""
    if not roles.keys() & set(ANGLES):
        raise unknown_header(table)
    described = given.given().keys() & {"plate_zero", "retardance", "first_plate"}
    if roles.keys() >= {"hwp", "qwp"} and described:
        return
    meaning = "from H, with the light meeting the QWP first (see plate_zero and first_plate)"
    if "theta" in roles:
        meaning = "the Bloch angles of outcome 0, and not those of pulses (which need 'bases')"
    counts = [{}] if roles.keys() & {*VALUES, "outcome"} else [{"count": [x]} for x in numeric[:6]]
    raise question(
        f"{table.top}: a header does not say what angles mean",
        *(offer(f"if they are {meaning}, say", columns=roles | x) for x in counts),
        otherwise=f"give {listed(numeric)} their roles too" if numeric else ASK,
    )


def qubits_of(table: Table, roles: Roles, given: Layout) -> int:
    if "setting" in given.order:
        return qubits_in(given.order["setting"][0]) * given.qubits
    return sum(qubits_in(table[name].text(0)) for name in roles.get("setting", []))


def check_outcome_columns(table: Table, roles: Roles, given: Layout) -> None:
    """Ask if columns that are numbered like outcomes may instead be channels or repeats."""
    counts, width = roles["count"], len(roles["count"])
    labels = [heading_of(name).outcome or "" for name in counts]
    start_high = all(x.isdecimal() and x[0] != "0" and x != "1" for x in labels)
    if start_high and "".join(labels).strip("01"):
        raise question(
            f"{table.top}: the columns {listed(counts)} are not numbered as outcomes are",
            *(
                guess(f"if {quoted(x)} holds the counts say", columns={"count": x})
                for x in counts[:6]
            ),
            otherwise="give each its bits under the labels of a --layout",
        )
    for position, name in enumerate(table.columns if width & (width - 1) else [], 1):
        if position > 1 and name == f"column {position}" and name not in given.ignore:
            raise question(
                f"{table.top}: column {position}, '', is not an outcome, and some outcomes have "
                "no column",
                offer("give it a heading, or say", ignore=name),
            )
    photons = is_spelt_with(table[roles.get("setting", counts)[0]].text(0), POLARISATIONS)
    columns = [x for name in counts if photons and (x := numbers_or_none(table[name])) is not None]
    if len(columns) == width > 1 and not roles.keys() & {"time", "shots"}:
        # If the columns are outcomes, their total is steady from row to row and their shares vary.
        # If they are repeats of one count, it is the other way round.
        totals = np.maximum(np.sum(columns, axis=0), 1e-9)
        if totals.std() / totals.mean() > max(width * (columns[0] / totals).std(), 0.03):
            raise question(
                f"{table.top}: the columns {listed(counts)} rise and fall together",
                offer("if they are repeats of each projector say", wide="repeat"),
                offer("if they are the detectors of its outcomes say", wide="outcome"),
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
        raise question(
            f"{table.top}: the column {quoted(name)} only ever rises",
            offer("if it is a clock say", ignore=name),
            offer("if it is the time for which each row was counted say", columns={"time": name}),
        )
    del roles["time"]


def expectation_in(table: Table, roles: Roles, numeric: list[str], ledger: Ledger) -> str:
    """Give a column the role expectation, or ask: numbers from 0 to 1 may also be probabilities."""
    stated, one_qubit = "expectation" in roles, qubits_of(table, roles, ledger.layout) == 1
    vague = [name for name in roles.get("count", []) if name.lower().startswith("value")]
    names = roles.get("expectation") or vague
    values = numbers_or_none(table[names[0]]) if names else None
    if not stated and (values is None or np.abs(values).max() > 1.5):
        if not (one_qubit and roles.keys() & VALUES):
            raise which_counts(table, roles, numeric)
        cause = f"{table.top}: these settings need a column named 'outcome' or 'expectation'"
        bits = [x for x in numeric if len(table[x].texts) == 2 and are_bits(table[x].texts)]
        guesses = (guess(f"if it is {quoted(x)} say", columns={"outcome": x}) for x in bits[:4])
        raise question(cause, *guesses, *ONE_OUTCOME, otherwise=ASK)
    is_vague = "expectation" not in ledger.layout.columns and heading_of(names[0]).tier
    if values is not None and values.min() >= 0 and is_vague:
        offers = [offer("if they are expectation values say", columns={"expectation": names[0]})]
        for outcome in (1, 0) if one_qubit else ():
            keys = {"columns": {"frequency": names[0]}, "constants": {"outcome": outcome}}
            offers.append(offer(f"if they are those of outcome {outcome} say", **keys))
        cause = f"no number in {quoted(names[0])} is negative, so they may be probabilities"
        advice = Advice(f"{table.top}: {cause}", *offers)
        if one_qubit and not stated:
            raise InputError(advice)
        ledger.warnings.append(advice)
    roles["expectation"] = names
    return "expectation"


def check_the_pairing(table: Table, roles: Roles, wide: str | None, ledger: Ledger) -> None:
    """Warn where the order of a table's qubits could pair settings with the wrong outcomes."""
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
    """Warn if `role` has its qubits' columns out of order, and `partner` has one column for all."""
    side, other = roles.get(role, []), roles.get(partner, [])
    in_file = [name for name in table.columns if name in side]
    by_number = sorted(side, key=lambda x: heading_of(x).qubit or 0)
    are_numbered = all(heading_of(x).qubit is not None for x in side)
    if len(other) == 1 and are_numbered and in_file != by_number:
        cause = (
            f"the columns {listed(in_file)} are out of order, and were paired with "
            f"{quoted(other[0])} as {listed(side)}"
        )
        answers = (offer("choose", columns=roles | {role: x}) for x in (by_number, in_file))
        ledger.warnings.append(Advice(cause, *answers))
