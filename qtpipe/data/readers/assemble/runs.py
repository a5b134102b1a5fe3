"""How often each row's gate was applied: from a column, from names, or from a list."""

import re

import numpy as np

from qtpipe.core.basics.limits import MAX_REPEATS
from qtpipe.core.numerics.codes import first_rows
from qtpipe.data.readers.advice import Advice, Offer, offer
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.containers.files import leaves
from qtpipe.data.readers.containers.numbers import is_number, numbers_or_none, read_numbers
from qtpipe.data.readers.containers.table import Column, NumberColumn
from qtpipe.data.readers.layout.checks import as_number_of_repeats
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, listed, located, quoted

# The label that a run has until it joins the others. No heading ends in a space.
REPEATS = "repeats "
_AXES_OF_RUNS = ("run", "set", "experiment")
_IN_A_NAME = re.compile(r"(?:(?<![^\W_])(?<!_)-)?\d+(?:\.\d+)?")
_NAMED_SO = re.compile(
    r"(?i)((n|num|number|no)[\W_]*(of[\W_]*)?)?(gate[\W_]*)?"
    r"(repeats|repetitions|reps|gates|applications|depth)|gate[\W_]*count"
)


def repeats_of(records: Records) -> tuple[str, Column] | None:
    """The name of the column that says so, which is taken from the records, and its numbers."""
    ledger, given = records.ledger, records.ledger.layout.repeats
    if given is None:
        _check_the_implied_repeats(records)
        return None
    if given == "file":  # each is then read alone
        return None
    if isinstance(given, list):
        return _along_an_axis(records, given)
    if given.isdecimal() and records.table.top and not ledger.is_reference:
        raise InputError(
            f"repeats: {given} may be a column's position or a number of gates; name the column, "
            f"or if the whole file has {given} gates, end the number with a comma"
        )
    if (name := records.table.get(given) or given) not in records.others | records.structure:
        if records.table.get(given):
            raise InputError(f"--repeats {given}: the layout uses or ignores that column")
        if numbers := _stated(ledger):
            return _along_an_axis(records, numbers)
        if ledger.is_reference:
            return None
        with located("repeats"):
            records.table.find(given)  # which lists the columns
    is_level = name in records.structure
    column = (records.structure if is_level else records.others).pop(name)
    ledger.columns[name] = "repeats"
    if is_level and not all(map(is_number, column.texts)):
        names = dict(zip(column.texts, numbers_in(column.texts), strict=True))
        ledger.conventions.append(convention_for(names))
        column = column.merged(names.__getitem__)
    return name, _checked(column, name, records)


def repeats_of_a_stack(runs: int, by: list[str], ledger: Ledger) -> list[int] | None:
    """The same for arrays that describe themselves. None if nothing is said of their runs."""
    layout = ledger.layout
    if not layout.is_repeated:
        return None
    if numbers := _stated(ledger):
        if by:
            raise InputError(f"--by {by[0]}: the arrays' only axis of runs is that of the repeats")
        _check_one_for_each(numbers, runs)
    elif layout.repeats not in (None, "file") and not ledger.is_reference:
        names = [*ledger.columns, *(name for _, name, _ in ledger.asides if name)]
        raise InputError(
            f"repeats: there is no array {quoted(layout.repeats)}"
            f"{f', only {listed(names, 20)}' if names else ''}; list the number for each run"
        )
    elif runs > 1 and not (by or layout.pool):
        remedy = "must be one" if ledger.is_reference else "--repeats must list their numbers"
        raise InputError(f"it holds {runs} runs, and {remedy}")
    return numbers


def _stated(ledger: Ledger) -> list[int] | None:
    """The list that the option gives, or the array outside the table that it names."""
    if not isinstance(given := ledger.layout.repeats, str):
        return given
    for aside in ledger.asides:
        what, name, content = aside
        if name and name.casefold() == given.casefold():
            ledger.asides = [x for x in ledger.asides if x is not aside]
            ledger.columns[name] = "repeats"
            arrays = [x for x in leaves(content) if not isinstance(x, list | tuple)]
            with located(what):
                return [as_number_of_repeats(x) for own in arrays for x in np.ravel(own).tolist()]
    return None


def _check_one_for_each(numbers: list[int], runs: int) -> None:
    if len(numbers) != runs:
        raise InputError(
            f"repeats: {listed(numbers)} are for {len(numbers)} runs, but the counts have {runs}"
        )


def numbers_in(names: list[str]) -> list[str]:
    """From names such as cz_n3, each one's only number, or the only one in which they differ."""
    found = [_IN_A_NAME.findall(name) for name in names]
    if bare := [name for name, own in zip(names, found, strict=True) if not own]:
        raise InputError(f"repeats: the name {quoted(bare[0])} has no number of repeats in it")
    places = [*zip(*found, strict=True)] if len({*map(len, found)}) == 1 else []
    varying = [x for x in places if len(places) == 1 or len({*x}) > 1]
    if len(varying) != 1:
        raise InputError(
            f"repeats: nothing says which number in {listed(names, 3)} is that of the repeats"
        )
    return list(varying[0])


def convention_for(numbers: dict[str, str]) -> str:
    return (
        f"the numbers of repeats in {listed([*numbers])} are {', '.join([*numbers.values()][:8])}"
    )


def _along_an_axis(records: Records, numbers: list[int]) -> tuple[str, Column]:
    name = next((x for x in _AXES_OF_RUNS if x in records.structure), "")
    if not name and numbers[1:]:
        raise InputError(
            "repeats: a list of numbers needs arrays with a leading axis of runs; name the column "
            f"that has them, among {listed([*records.table.columns, *records.structure], 20)}"
        )
    codes = records.structure.pop(name).codes if name else np.zeros(len(records), np.intp)
    _check_one_for_each(numbers, codes.max() + 1)
    positions = np.argsort(np.argsort(first_rows(codes)))[codes]
    return name, NumberColumn(np.array(numbers)[positions], records.first.place)


def _checked(column: Column, name: str, records: Records) -> Column:
    def fault(text: str, cause: str) -> InputError:
        return column.fault(text, f"the number of repeats in {quoted(name)} {cause}")

    for text in column.texts:
        if not is_number(text):
            is_empty = text in ("", "nan")
            cause = (
                "is missing; for no gate, write 0"
                if is_empty
                else f"is {quoted(text)}, which is no number"
            )
            raise fault(text, cause)
    has_marks = any("." in text or "," in text for text in column.texts)
    mark = records.ledger.use("decimal") if has_marks else "auto"
    values = read_numbers(column, mark, records.table.delimiter in ";\t")
    if (wrong := ~np.isin(values, np.arange(MAX_REPEATS + 1))).any():
        text = column.text(int(wrong.argmax()))
        raise fault(text, f"must be a whole number from 0 to {MAX_REPEATS:,}, not {text:.44}")
    numbers = values.real.astype(int)
    if records.ledger.is_reference and numbers.any():
        text = column.text(int(numbers.argmax()))
        raise fault(text, f"is {text}, but a reference is a run with no gate")
    return NumberColumn(numbers, column.place)


def not_for_repeats(what_they_are: str, ledger: Ledger) -> InputError:
    flag = "--reference" if ledger.layout.repeats is None else "--repeats"
    return InputError(
        f"{flag} needs the plain counts of every outcome of each setting, and these {what_they_are}"
    )


def may_be_repeats(column: Column) -> bool:
    values = numbers_or_none(column)
    return values is not None and bool(np.isin(values, np.arange(MAX_REPEATS + 1)).all())


def is_named_like_repeats(name: str) -> bool:
    return bool(_NAMED_SO.fullmatch(name))


def offer_of_repeats(name: str, by: list[str]) -> Offer:
    lead = f"if {quoted(name)} is how often the gate was applied say"
    return offer(lead, repeats=name, **({"by": by} if by else {}))


def _check_the_implied_repeats(records: Records) -> None:
    """A reference alone implies 0 and 1, which a column may contradict."""
    ledger = records.ledger
    for name, column in records.others.items():
        if name in ledger.layout.by or not (is_named_like_repeats(name) and may_be_repeats(column)):
            continue
        ignoring, values = offer("if it does not matter say", ignore=name), read_numbers(column)
        if ledger.is_reference and values.any():
            cause = f"{quoted(name)} holds {listed(column.texts)}, but a reference has no gate"
            raise column.fault_at(values != 0, Advice(cause, ignoring))
        # One that varies makes groups, which are asked about in any case.
        if not ledger.is_reference and not np.ptp(values) and values[0] != 1:
            cause = f"the counts were taken to have one gate, but {quoted(name)} is {values[0]:g}"
            ledger.warnings.append(Advice(cause, offer_of_repeats(name, []), ignoring))
