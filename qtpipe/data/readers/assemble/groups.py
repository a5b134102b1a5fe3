"""Why a count is listed more than once: the groups that repeat it, and whether they agree."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from qtpipe.core.numerics.codes import compact, rank_within
from qtpipe.core.numerics.homogeneity import Agreement, agreement
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import Advice, offer, question
from qtpipe.data.readers.apply.amounts import amount_role
from qtpipe.data.readers.apply.arranging import as_label
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.assemble.runs import (
    is_named_like_repeats,
    may_be_repeats,
    offer_of_repeats,
)
from qtpipe.data.readers.containers.table import Column, NumberColumn
from qtpipe.data.readers.detect.headers import heading_of
from qtpipe.data.readers.layout.roles import ANGLES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import is_setting
from qtpipe.errors import InputError, listed, p_text, quoted

SIGNIFICANCE = 0.001
_MOST_BATCHES = 1000


@dataclass
class Groups:
    """`names` are the columns that make the groups, and `levels` each row's group after each."""

    names: list[str]
    levels: list[Array]  # the first is all zeros
    whole: list[str] = field(default_factory=list)  # the names that could count a gate's repeats

    @property
    def codes(self) -> Array:
        return self.levels[-1]

    def split(self, name: str, codes: Array) -> "Groups":
        return Groups([*self.names, name], [*self.levels, compact(self.codes, codes)])

    @staticmethod
    def one(rows: int) -> "Groups":
        return Groups([], [np.zeros(rows, np.intp)])


def find_groups(records: Records, settings: Array, cells: Array) -> Groups:
    """The fewest columns that explain why a cell, a setting's outcome, is listed more than once.

    Only their cells decide, never their names.
    """
    groups, most = Groups.one(len(records)), np.bincount(cells).max()
    if most == 1:
        return groups
    single_shots = "outcome" in records and amount_role(records) is None
    columns = records.others | records.structure
    time = records.name("time") if "time" in records.names else None
    if time:  # it may be the swept variable, if nothing else explains the repeats
        columns[time] = records.roles["time"][0]
    # A column with far more distinct values than there are repeats is something measured, and does
    # not label groups.
    limit = max(len(records) // 20, min(len(records) // 2, 20)) if single_shots else 2 * most
    labels = {name: as_label(x) for name, x in columns.items() if 0 < x.codes.max() < limit}
    for name in sorted(
        labels, key=lambda x: (x == time, labels[x].codes.max(), x in records.structure)
    ):
        codes, within = labels[name].codes, settings if single_shots else cells
        splits = compact(groups.codes, within).max() < compact(groups.codes, within, codes).max()
        # Each value of a label covers several settings, whereas a clock changes with each setting
        # (`spans`). And it does not change with the outcome (`follows`).
        pairs = compact(settings, codes).max() + 1
        spans = pairs >= min(settings.max() + 1, 1.5) * (codes.max() + 1)
        follows = "outcome" in records and name in records.others and pairs > 0.9 * len(records)
        if splits and spans and not follows:
            if name in records.others:
                _check_they_are_repeats(name, labels[name], records)
            groups = groups.split(name, codes)
    records.ledger.columns |= dict.fromkeys(groups.names, "pooled")
    if (repeat := _passes(records, settings, cells, groups.codes)[0]) is not None:
        groups = groups.split("repeat", repeat)
    if records.ledger.layout.process and records.ledger.layout.repeats is None:
        # Positions in a list, or passes, only number the groups.
        stated = [x for x in groups.names if x in records.others or x == "sheet"]
        groups.whole = [x for x in stated if x in labels and may_be_repeats(labels[x])]
    # Repeated passes give groups of about equal size. Very unequal ones suggest single shots, whose
    # "count" is really a brightness.
    role, sizes = amount_role(records), np.bincount(groups.codes)
    is_ragged = "outcome" in records and most > 20 and 2 * sizes.min() <= sizes.max()
    if role and is_ragged and records.roles[role][0].texts[1:]:
        name = records.name(role)
        cause = f"the rows repeat as single shots do, but were weighted by {quoted(name)}"
        records.ledger.warnings.append(
            Advice(cause, offer("if each is one shot, say", ignore=name))
        )
    return groups


def _check_they_are_repeats(name: str, column: Column, records: Records) -> None:
    roles_named = {heading_of(text).role for text in column.texts[:20] if text[1:]}
    if roles_named & {"time", "dark", "accidentals", "singles", "intensity", "stderr", "shots"}:
        raise InputError(
            f"the column {quoted(name)} holds {listed(column.texts)}, which are different "
            "quantities; give each a column of its own, or read the file with --reader"
        )
    is_clear = len(column.texts) > 2 or "".join(column.texts).isupper()
    if is_clear and all(map(is_setting, column.texts)):
        roles = records.names | {"setting": [*records.names.get("setting", []), name]}
        raise question(
            f"the column {quoted(name)} holds {listed(column.texts)}",
            offer("if they are another qubit's settings say", columns=roles),
            offer("if they label data sets say", by=[name]),
        )


def _passes(
    records: Records, settings: Array, cells: Array, groups: Array
) -> tuple[Array | None, bool]:
    """Each row's pass through the settings, if there are several, and whether that is sure."""
    single_shots = "outcome" in records and amount_role(records) is None
    # The shots of several groups may be interleaved within one visit to a setting.
    keys, owners = compact(groups, cells), settings if single_shots else compact(groups, settings)
    sizes, changes = np.bincount(keys), np.diff(owners, prepend=-1) != 0
    if sizes.max() == 1:
        return None, True
    if not single_shots and (sizes.min() == sizes.max() or settings.max() == cells.max()):
        return rank_within(keys), True

    def visits_from(opens: Array) -> Array | None:
        visits = rank_within(owners[opens])[np.cumsum(opens) - 1]
        seen = compact(keys, visits).max() + 1
        fit = visits.any() and 1.5 * opens.sum() < seen and (single_shots or seen == len(keys))
        return visits if fit else None

    # Outcomes that were never seen may be left out, so count the visits to each setting.
    if (visits := visits_from(changes)) is not None or single_shots:
        return visits, True
    # Where two visits adjoin, the second begins with an earlier outcome, if those are in order.
    order = records["outcome"].spread(np.argsort(np.argsort(records["outcome"].texts)))
    visits = visits_from(changes | (np.diff(order, prepend=-1) < 0))
    if visits is not None and visits.max() < sizes.max():
        return visits, True
    return rank_within(keys), compact(owners, sizes[keys]).max() == compact(owners).max()


def repeat_column(records: Records) -> Column:
    """The column `repeat`, for a table that runs through its settings several times."""
    inputs = ["prepared"] if records.ledger.layout.process else []
    roles = [x for x in ("setting", "ket", *ANGLES, *inputs) if x in records]
    none = np.zeros(len(records), np.intp)
    settings = compact(none, *(column.codes for role in roles for column in records.roles[role]))
    cells = compact(settings, *(column.codes for column in records.roles.get("outcome", [])))
    found, is_sure = _passes(records, settings, cells, none)
    if found is None:
        raise InputError("there is no column 'repeat', nor do the rows repeat in whole passes")
    if not is_sure:
        raise InputError(
            "--by repeat cannot tell which pass a row is from, as some passes leave out outcomes; "
            "list the zero counts too, or number the passes in a column"
        )
    return NumberColumn(found + 1, records.first.place)


def check_batches(records: Records, groups: Groups, test: Callable[[Array], Agreement]) -> None:
    """Warn if the shots differ by some column. `find_groups` misses it if no setting repeats."""
    for name, column in (records.others | records.structure).items():
        labels = column.codes.max() + 1
        is_label = name not in groups.names and 1 < labels <= min(len(records) // 20, _MOST_BATCHES)
        if is_label and len(records) <= 2**20 and test(column.codes).p_value < SIGNIFICANCE:
            cause = (
                f"the shots differ between the {labels} values of {quoted(name)} and were pooled"
            )
            remedy = offer("if those label data sets, fit each with", by=[name])
            records.ledger.warnings.append(Advice(cause, remedy))


def check_stack(name: str, stack: Array, ledger: Ledger, split: str = "") -> None:
    """`check_pooling` for whole tables, of shape (groups, settings, outcomes)."""
    members, *cells = np.nonzero(stack)
    found = agreement(members, cells[0], cells[1], stack[stack > 0].astype(float))
    check_pooling(Groups.one(len(members)).split(name, members), lambda _: found, ledger, split)


def check_pooling(
    groups: Groups, test: Callable[[Array], Agreement], ledger: Ledger, split: str = ""
) -> None:
    """Allow pooling if the groups agree or the user asks for it. `split` words the alternative."""
    if not groups.names:
        return
    # Fine groups would dilute a difference between coarse ones, so each level has its own test.
    tests = [test(codes) for codes in groups.levels[1:]]
    p_value = min(1, len(tests) * min(found.p_value for found in tests))
    named = [name for name in groups.names if name != "repeat"]
    what = f"groups of {listed(named)}" if named else "repeats of the settings"
    what = f"the {groups.codes.max() + 1} {what}"
    apart = [] if split else [offer("fit each with", by=groups.names)]
    verdict = f"p {p_text(p_value)}"
    pool = ledger.use("pool")
    repeats = {x: offer_of_repeats(x, [y for y in named if y != x]) for x in groups.whole[:3]}
    if p_value >= SIGNIFICANCE:
        ledger.notes.append(f"{what} agree ({verdict}) and were pooled")
        for name in () if pool else filter(is_named_like_repeats, repeats):
            cause = f"the counts for each {quoted(name)} agree, and were pooled as one gate"
            ledger.warnings.append(Advice(cause, repeats[name], offer("if not say", pool=True)))
    elif pool or not named:
        cause = f"{what} disagree ({verdict}) and were pooled, so the result is their mixture"
        apart += [] if pool else repeats.values()
        ledger.warnings.append(Advice(cause, *apart, otherwise=split))
    else:
        together = offer("add them up with", pool=True)
        offers = *apart, together, *repeats.values()
        raise question(f"{what} disagree ({verdict})", *offers, otherwise=split)
    if tests[-1].identical:
        ledger.warnings.append(
            f"{what} have the same frequencies; if they are copies, the error bars are too small"
        )
