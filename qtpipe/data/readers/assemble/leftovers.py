"""The one check of all that nothing claimed: columns, header words, asides and options.

Only its content can show that a thing is harmless; its name can only make it suspect. Whatever is
not shown to be harmless causes a warning or a question.
"""

import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from qtpipe.core.numerics.codes import compact
from qtpipe.data.readers.advice import LAYOUT_ONLY, SECONDS, Advice, guess, offer, question
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.assemble.evidence import (
    Evidence,
    follows,
    is_bookkeeping,
    is_timestamp,
    numbers_the_labels,
    restates,
)
from qtpipe.data.readers.containers.files import leaves
from qtpipe.data.readers.containers.numbers import is_number, is_numeric, numbers_or_none
from qtpipe.data.readers.containers.table import Column, Heading, Table, text_of
from qtpipe.data.readers.detect.headers import CALIBRATION, PROCESSED, heading_of, roles_mentioned
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.layout.roles import LABELS, ROLES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import is_outcome, is_setting
from qtpipe.data.readers.units import HERTZ, split_unit, unit_of
from qtpipe.errors import InputError, listed, quoted

_UNITS = r"[kmun]?(hz|cps|rad)|[mμunp]s|msec|min|1/s|radians|percent|milli\w+|micro\w+"
_BACKGROUND = r"dark(?!\W*(=|state))|backgr\w*|\bbkg|\bbg\b"
_READOUT = r"readout.?(err|fid|cal|mat)\w*|confusion|\bspam\b|assignment|\bp\W?(0\W?1|1\W?0)\b"
_READOUT += r"|[01].given.[01]|meas[01].prep[01]|(meas|detect)\w*.fid\w*|\bf ?[01] 0?\.[5-9]"
_READOUT += r"|\bf ?([ge]|ro|00|11)\b"  # the fidelities with which each state is read
# Words in unused text that may change the result. Each pattern has the option to suggest, and then
# the options or roles whose use shows that the matter was dealt with.
_TOPICS: dict[str, tuple[str, ...]] = {
    r"little.?endian|order\W+little|\blsb|rightmost|reversed": ("--bit-order", "bit_order", "bits"),
    r"\br\W{1,6}h\W*\+\W*iv?": ("--r-sign plus", "r_sign"),
    _BACKGROUND: ("--dark-counts", "dark_counts", "dark", "accidentals"),
    r"accid\w*|window": ("--window, or --reader", "window", "accidentals"),
    r"efficien\w*|\beff\b|\beta\b": ("--efficiency", "efficiency"),
    r"crosstalk": ("--crosstalk", "crosstalk"),
    r"^contrast": ("the role contrast", "contrast"),
    _READOUT: ("--readout", "readout", "repeats", "reference"),
    rf"(\bin\W+|\bunits?\b.{{0,300}}?\b)({_UNITS})\b|per.second": ("a layout's units", "units"),
    PROCESSED.pattern: ("that the counts are raw",),
}
_CORRECTIONS = {"accidentals", "dark", "dark_counts", "window", "efficiency", "readout", "contrast"}
_NOTHING = {"", "0", "0.0", "false", "no", "none", "nan"}
_TIME = re.compile(r"(?i)integration|duration|exposure|dwell|\d ?(m?s|sec\w*|min)\b|\btime\b")
_STATED_TIME = re.compile(
    r"(?i)(?:integration|duration|exposure|time)[\s:=]{1,5}(\d+\.?\d*) ?(m?s|sec|min)"
)
# An unused list of up to this many numbers is too short to be a calibration.
_FEW = 3


def settle_columns(records: Records, read: Evidence) -> None:
    ledger, headings, unexplained = records.ledger, records.table.headings, []
    for name in ledger.columns:
        if name in headings and headings[name].words and ledger.columns[name] in records:
            _settle_words(headings[name], records)
    for level in records.table.structure.keys() & {"sheet", "block"}:
        for label in [x for x in records.table[level].texts[:100] if _open_topic_in(x, ledger)]:
            ledger.warnings.append(f"the {level} {quoted(label)} was read as counts of a state")
    unclaimed = records.unclaimed()
    # Two clocks, such as a start and a stop, may give each projector's exposure.
    timed = read.outcomes is None and "time" not in records
    clocks = [k for k, x in unclaimed.items() if timed and is_timestamp(x)]
    for name, column in unclaimed.items():
        ledger.unused.append(f"the column {quoted(name)}")
        heading = headings.get(name, Heading(name))
        if _is_harmless(heading, column, read, ledger) and not (clocks[1:] and name in clocks):
            continue
        if any(
            numbers_the_labels(column, x) for role in LABELS for x in records.roles.get(role, [])
        ):
            continue
        _ask_about(heading, column, read, records)
        if heading.role == "singles" and ledger.layout.window is None:
            ledger.warnings.append("the singles were not used; --window makes accidentals of them")
        else:
            unexplained.append(name)
    if unexplained:
        ledger.warnings.append(_unused_columns(unexplained, records, read))


def _unused_columns(names: list[str], records: Records, read: Evidence) -> Advice:
    one = len(names) == 1
    cause = f"the column{'' if one else 's'} {listed(names)} {'was' if one else 'were'} not used"
    named = {x: x for x in names if x in ROLES and x not in records}
    offers = [guess("if so meant say", columns=named)] if named else []
    if read.outcomes is None and "expectation" not in records and not named:
        for role in ("accidentals", "intensity"):
            offers.append(guess(f"if it holds each row's {role} say", columns={role: names[0]}))
    return Advice(
        f"{cause}, and may bear on the result",
        *offers,
        offer("if it does not matter say", ignore=names[:20]),
        otherwise="give a role such as time or dark in a --layout, or compute one with --reader",
    )


def _settle_words(heading: Heading, records: Records) -> None:
    ledger, name, role = records.ledger, heading.name, records.ledger.columns[heading.name]
    # Two kinds of leftover word are harmless: one such as (X/Y/Z) that lists the column's values,
    # and the unit of an intensity, which cancels unless it is in decibels.
    letters = set("".join(records.table[name].texts[:50]).lower())
    words = [x for x in heading.words if not set(re.findall(r"\w+", x.lower())) <= letters]
    words = [x for x in words if role not in ("intensity", "efficiency") or "db" in x.lower()]
    applied = _CORRECTIONS & {*ledger.layout.given(), *ledger.columns.values()}
    if applied and role not in _CORRECTIONS and any(map(PROCESSED.search, words)):
        twice = [x for x, role in ledger.columns.items() if role in applied]
        raise question(
            f"{records.table.top}: {quoted(name)} seems to be corrected already, and would be "
            "again",
            *([offer("leave the correction out with", ignore=twice)] if twice else []),
            offer("if it is raw say", units={name: "Hz" if heading.unit == HERTZ else "1"}),
            otherwise="give the raw counts",
        )
    if words:
        ledger.warnings.append(
            f"{listed(words)} in the heading {quoted(name)} was not understood, and the column was "
            f"read as the plain {role}"
        )


def _is_harmless(heading: Heading, column: Column, read: Evidence, ledger: Ledger) -> bool:
    is_a_time = heading.unit is not None and heading.unit.kind == "time" and not heading.role
    if (is_a_time or heading.role in ("time", "intensity")) and follows(column, read.strata):
        return True  # each setting has its own total, so its exposure cancels
    if len(column.texts) == 2 and "" in column.texts and not is_numeric(column):
        return not _open_topic_in(" ".join(column.texts), ledger)  # a title beside the rows
    if column.texts[1:]:
        is_suspect = heading.role == "prepared" or _open_topic_in(heading.name, ledger)
        return (not is_suspect and is_bookkeeping(column, read)) or restates(column, read)
    if (text := column.texts[0]).lower() in _NOTHING:
        return True
    if _open_topic_in(f"{heading.name} {text}", ledger) or heading.role in ledger.assumed:
        return False
    if (values := numbers_or_none(column)) is None:
        return "time" not in ledger.assumed or not _TIME.search(text)
    # Single shots need several rows for each setting. With fewer, this column may be the count.
    if read.outcomes is not None:
        return not read.single_shots or len(column) > 2 * (read.settings.max() + 1)
    # Beside projectors, a constant matters if it may be the time that we assumed, or if it has the
    # size of a background.
    is_background = 0.02 * read.amounts.mean() < values[0] < 1.2 * read.amounts.min()
    is_explained = heading.role or heading.unit
    return "time" not in ledger.assumed and bool(is_explained or not is_background)


def _ask_about(heading: Heading, column: Column, read: Evidence, records: Records) -> None:
    """Raise the question, where a column allows a second reading that gives another state."""
    name, ledger = heading.name, records.ledger

    def either(cause: str, role: str, otherwise: str = "") -> InputError:
        ways = offer("if so say", columns={role: name}), offer("if not say", ignore=name)
        return question(cause, *ways, otherwise=otherwise)

    if heading.role == "prepared" and column.texts[1:] and not ledger.use("pool"):
        raise question(
            f"the column {quoted(name)} holds several preparations, {listed(column.texts, 3)}",
            offer("fit each with", by=[name]),
            offer("if they are one state say", pool=True),
        )
    are_projectors = read.outcomes is None and "expectation" not in records
    if are_projectors and heading.role is None and is_numeric(column):
        mentioned = roles_mentioned(name) & {"time", "accidentals", "dark"}
        if "time" in ledger.assumed and heading.unit and heading.unit.kind == "time":
            mentioned.add("time")
        given = {"accidentals": ledger.layout.window, "dark": ledger.layout.dark_counts}
        for role in sorted(mentioned - records.roles.keys()):
            if given.get(role) is None:
                cause = f"{quoted(name)} may hold each row's {role}"
                raise either(cause, role, "compute it from others with --reader")
    if read.single_shots and read.outcomes is not None and is_numeric(column):
        # Single shots would list some outcomes more often than others. If most are listed equally
        # often, this is a table of counts.
        sizes = np.bincount(compact(read.settings, read.outcomes))
        if (sizes == sizes.max()).mean() > 0.5:
            raise either(f"one column, {quoted(name)}, may hold counts", "count")


def settle_asides(ledger: Ledger) -> None:
    """Warn of any title, margin, sheet or entry outside the table that may bear on the result."""
    # Where every row is taken to have one time, the file must not speak of another.
    constant = ledger.layout.constants.get("time")
    times = _seconds_in(f"time {constant} s")
    texts: dict[str | None, str] = {}
    for what, name, content in ledger.asides:
        ledger.unused.append(what)
        if name in ledger.layout.ignore:
            ledger.claimed.add(f"ignore {name}")
            continue
        nodes = list(islice(leaves(content), 5000))
        text = " ".join([name or "", *(text_of(x)[:300] for x in nodes if np.isscalar(x))])
        lacks_time = "time" in ledger.assumed - ledger.layout.constants.keys()
        cause, role, lists = None, heading_of(name or "").role, list(map(_texts_in, nodes))
        offers = [offer("if it does not matter, say", ignore=name)] if name else []
        times |= (stated := _seconds_in(text))
        # Pooled files may each have an entry for their time, with no unit.
        differs = bool(name and _TIME.search(text)) and texts.setdefault(name, text) != text
        if (differs or (stated and len(times) > 1)) and "equal times" in ledger.assumed:
            cause = "gives another time than was taken for every row (add a column 'time')"
        elif lacks_time and _TIME.search(text):
            cause = "may give the time, without which --dark-counts is per row"
            offers.insert(0, offer("give it with", constants={"time": SECONDS}))
        elif isinstance(content, Table):
            cause = "holds counts"
        elif found := _open_topic_in(text, ledger):
            cause = f"speaks of {quoted(found[0])} (see {_TOPICS[found.re.pattern][0]})"
        elif any(map(_are_labels, nodes)) or (role in LABELS and any(x[1:] for x in lists)):
            cause = "may label the counts (a layout's order can do that)"
        elif "qubit" in (name or "").lower() and any(x != sorted(x) for x in lists):
            cause = "lists qubits out of order (the state has them in the order of the bits)"
        # What lies beside a path that the user chose is left out on purpose.
        elif not (name and ledger.layout.path) and max(map(_numbers_in, nodes)) > _FEW:
            cause = "holds numbers"
        if cause:
            remedy = (
                "give it in a form that --readout takes" if CALIBRATION.search(name or "") else ""
            )
            ledger.warnings.append(
                Advice(f"{what} was not used, but {cause}", *offers, otherwise=remedy)
            )


def _seconds_in(text: str) -> set[float]:
    units = ((float(number), unit_of(unit)) for number, unit in _STATED_TIME.findall(text))
    return {round(number * unit.size, 9) for number, unit in units if unit}


def _texts_in(node: Any) -> list[str]:
    """The items of a flat list, padded so that numbers sort by size."""
    is_flat = isinstance(node, list | np.ndarray) and all(map(np.isscalar, node[:200]))
    return [str(x).rjust(20) for x in node[:200]] if is_flat else []


def _are_labels(node: Any) -> bool:
    texts = [text.strip() for text in _texts_in(node)]
    are_labels = all(map(is_setting, texts)) or all(map(is_outcome, texts))
    return len(set(texts)) > 1 and isinstance(node[0], str) and are_labels


def _numbers_in(node: Any) -> int:
    """How many numbers an array, list or histogram has. Named ones, like a seed, do not count."""
    if isinstance(node, np.ndarray):
        return node.size if node.dtype.kind in "iufc" else 0
    if isinstance(node, Mapping):
        return 2 * sum(is_outcome(str(key)) or is_setting(str(key)) for key in islice(node, 100))
    if not isinstance(node, list):
        return 0
    rows = [x if isinstance(x, list | tuple) else [x] for x in node[:100]]
    rows = [x for x in rows if len(x) != 2 or is_setting(str(x[0])) or is_number(str(x[0]))]
    cells = (split_unit(str(x)[:100])[0] for row in rows for x in row[:100] if np.isscalar(x))
    numbers = list(filter(is_number, cells))
    return len(numbers) if len(set(numbers)) > 1 else 0


def _open_topic_in(text: str, ledger: Ledger) -> re.Match[str] | None:
    dealt_with = {*ledger.layout.given(), *ledger.columns.values()}
    dealt_with |= {"bit_order", "r_sign"} - ledger.claimed  # they could change nothing
    spaced = text.lower().replace("_", " ")
    open_topics = [words for words, seen in _TOPICS.items() if dealt_with.isdisjoint(seen)]
    found = (re.search(words, spaced) for words in open_topics)
    return next(filter(None, found), None)


def check_bits_were_chosen(given: Layout, claimed: set[str]) -> None:
    if idle := given.given().keys() & {"bits", "postselect", "marginals"} - claimed:
        raise InputError(f"--{min(idle)} needs outcomes with a bit for each qubit; there are none")


def idle_options(given: Layout, claimed: set[str]) -> list[str]:
    """A warning for each option that nothing used."""
    idle = []
    for key, value in given.given().items():
        if key in ("ignore", "units", "constants"):
            idle += [f"{quoted(x)} under {key}" for x in value if f"{key} {x}" not in claimed]
        elif key not in claimed and key != "keep_shots":  # which any table of counts satisfies
            flag = f"--{key.replace('_', '-')}"
            idle.append(f"the layout's {key}" if key in LAYOUT_ONLY else flag)
    return [f"{name} has no effect on these data" for name in idle]
