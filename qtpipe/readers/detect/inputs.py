"""Which columns hold the inputs of a process, or whether they run along the top."""

import re
from dataclasses import replace

from qtpipe.errors import InputError, listed, quoted
from qtpipe.readers.advice import Advice, guess, offer, question
from qtpipe.readers.containers.numbers import is_numeric
from qtpipe.readers.containers.reshape import melted
from qtpipe.readers.containers.table import Table
from qtpipe.readers.detect.headers import heading_of, names_inputs
from qtpipe.readers.detect.parts import words_of
from qtpipe.readers.layout.keys import Layout
from qtpipe.readers.layout.roles import VALUES
from qtpipe.readers.ledger import Ledger
from qtpipe.readers.spellings import are_inputs, are_settings, is_outcome, is_setting

# Words that say that an axis is measured. 'basis' or 'polarisation' could be either axis.
_MEASURED = re.compile(r"(?i)meas|proj|analy|detect|\bout")


def _sides(corner: str) -> tuple[str, str]:
    """What a heading says of the rows, and of the columns. Without arrows, the rows come first."""
    corner = re.sub(r"(?i)\((columns?|across|top)\)", "→", corner)
    if arrows := dict(x[::-1] for x in re.findall(r"(\w[\w ]*?) *([↓→])", corner)):
        return arrows.get("↓", ""), arrows.get("→", "")
    side, *top = re.split(r"\s*(?:[\\/|]| vs?\.? )\s*", corner)
    return side, "".join(top)


def with_inputs_in_a_column(table: Table, ledger: Ledger) -> Table:
    """Inputs that head the columns become rows. In a grid, either axis may hold them."""
    layout = ledger.layout
    top = [x for x in _free(table, layout) if are_inputs([x]) and is_numeric(table[x])]
    if layout.wide == "prepared":
        top = list(map(table.find, layout.columns.get("count", []))) or top
        if not top:
            raise InputError("the layout has the inputs along the top, but no heading is one")
        others = {role: x for role, x in layout.columns.items() if role != "count"}
        ledger.layout = replace(layout, wide=None, columns=others)
        ledger.use("wide")
    elif not _are_along_the_top(top, table, layout):
        if table.delimiter == " " and len(top) > 3 and "prepared" not in layout.columns:
            _doubt_the_printed_corner(next(iter(table.columns)), top, ledger)
        return table
    ledger.conventions.append("the inputs run along the top")
    corners = [x for x in table.columns if any(map(names_inputs, _sides(x)))][:1]
    columns = {"setting" if k in corners else k: x for k, x in table.columns.items()}
    return melted(replace(table, columns=columns), top, {"prepared": top}, "counts")


def _doubt_the_printed_corner(corner: str, top: list[str], ledger: Ledger) -> None:
    if names_inputs(corner) and _sides(corner) == (corner, "") and all(map(is_setting, top)):
        cause = (
            "the inputs were taken to run down the side, but pandas prints the name of the top "
            f"where {quoted(corner)} is"
        )
        down = offer("if they do say", columns={"prepared": corner})
        ledger.warnings.append(Advice(cause, down, offer("if not say", wide="prepared")))


def _are_along_the_top(top: list[str], table: Table, layout: Layout) -> bool:
    """Only if no other inputs are named. Headings that may be settings need a word of evidence."""
    sides = [_sides(name) for name in table.columns if name not in top]
    stated = layout.columns.get("prepared", [""])
    if "prepared" in (*layout.order, *layout.constants) or all(map(table.get, stated)):
        return False
    if _levels(table, layout) or any(names_inputs(side[0]) for side in sides):
        return False
    is_said = any(_MEASURED.search(side) or names_inputs(above) for side, above in sides)
    return not all(map(is_outcome, top)) and (is_said or not all(map(is_setting, top)))


def doubt_nested_grids(table: Table, ledger: Ledger) -> None:
    """JSON of polarisations within polarisations has no corner to tell what the outer keys are."""
    levels, inner = _levels(table, ledger.layout), table.columns.get("setting")
    if not (levels and inner and table.top == "the keys") or ledger.layout.columns:
        return
    outer = table[levels[0]].texts
    if not (are_settings(outer) and are_inputs(inner.texts) and 3 < len(inner.texts) <= len(outer)):
        return
    if ledger.layout.process:
        cause = "the outer keys were taken as the inputs, though pandas puts the columns there"
        ways = (("they are", levels[0], "setting"), ("the inner ones are", "setting", levels[0]))
        offers = [
            offer(f"if {x} say", columns={"prepared": y, "setting": z, **_values(table)})
            for x, y, z in ways
        ]
    else:
        cause = "the outer keys were taken as the names of states"
        orders = (("first", [levels[0], "setting"]), ("second", ["setting", levels[0]]))
        offers = [
            offer(
                f"if they are the {x} photon's projectors say",
                columns={"setting": y, **_values(table)},
            )
            for x, y in orders
        ]
        offers.insert(0, offer("if so say", by=levels[:1]))
    ledger.warnings.append(Advice(cause, *offers))


def _values(table: Table) -> dict[str, str]:
    return {
        heading_of(x).role or "": x
        for x in table.columns
        if heading_of(x).role in (*VALUES, "time", "outcome")
    }


def input_columns(table: Table, layout: Layout) -> list[str]:
    """By the layout, by their headings, as the keys that hold each input's rows, or by content."""
    if "prepared" in (*layout.columns, *layout.order, *layout.constants):
        return list(map(table.find, layout.columns.get("prepared", [])))
    free = _free(table, layout)
    if claims := [heading_of(x) for x in free if names_inputs(_sides(x)[0])]:
        ranks = [x.tier if x.role == "prepared" else 9 for x in claims]
        claims = [x for x, rank in zip(claims, ranks, strict=True) if rank == min(ranks)]
        numbers = [x.qubit or int(re.sub(r"\D", "", x.name)[:9] or -1) for x in claims]
        if len(set(numbers)) == len(claims):
            return [x.name for _, x in sorted(zip(numbers, claims, strict=True))]
        names = [heading.name for heading in claims]
        raise question(
            f"{table.top}: both {quoted(names[0])} and {quoted(names[1])} could hold the inputs",
            *(offer(f"if it is {quoted(x)} say", columns={"prepared": x}) for x in names),
            guess("if each is for one qubit say", columns={"prepared": names}),
        )
    if levels := _levels(table, layout):
        return levels[:1]
    varying = [name for name in free if table[name].texts[1:]]
    settings = [name for name in varying if are_settings(table[name].texts)]
    found = [
        x for x in varying if x in settings or heading_of(x).role not in (*VALUES, "outcome", "")
    ]
    labels = [x for x in found if _are_surely_inputs(table[x].texts) and not _MEASURED.search(x)]
    top = list(filter(is_setting, free))
    is_grid = len(top) > 1 and are_inputs(top)
    if (
        len(labels) == 1
        and (labels != settings or top[1:])
        and not (is_grid and labels == settings)
    ):
        return labels
    keys = [name for name, level in table.structure.items() if level.numbers is None]
    found = labels or [x for x in (*keys, *found) if 3 < len(table[x].texts) <= len(table) / 2]
    guesses = [
        guess(
            f"if they are {listed(table[x].texts, 2)} in {quoted(x)} say", columns={"prepared": x}
        )
        for x in found[:6]
    ]
    halves = labels[: len(labels) // 2], labels[len(labels) // 2 :], labels
    for side in [half for half in halves if half[1:]]:
        # prep_target goes with meas_target, wherever that stands.
        ends = [words_of(name)[-1:] for name in settings if name not in side]
        side.sort(key=lambda x: [*ends, words_of(x)[-1:]].index(words_of(x)[-1:]))
        lead = f"if they are in {listed(side)}, in the order of the settings, say"
        guesses.append(guess(lead, columns={"prepared": side}))
    if labels and is_grid:
        guesses.append(guess("if they run along the top say", wide="prepared"))
    raise question(
        f"a process needs each row's input, and nothing says which of {listed([*table.columns])} "
        "holds it",
        *guesses,
        otherwise="name a column 'prepared'; for a state use qtpipe estimate",
    )


def _free(table: Table, layout: Layout) -> list[str]:
    named = (name for names in layout.columns.values() for name in names)
    taken = set(map(table.get, (*layout.ignore, *layout.by, *named)))
    return [name for name in table.columns if name not in taken]


def _levels(table: Table, layout: Layout) -> list[str]:
    """Positions in a list are numbers too, but name no input."""
    taken = (*layout.ignore, *layout.by, "file")
    keys = {k: x.texts for k, x in table.structure.items() if x.numbers is None and k not in taken}
    return [k for k, x in reversed(keys.items()) if layout.inputs is not None or are_inputs(x)]


def _are_surely_inputs(texts: list[str]) -> bool:
    return len(texts) > 3 and not all(map(is_outcome, texts[:200])) and are_inputs(texts)


def has_input_column(table: Table, layout: Layout) -> bool:
    """Whether a table that is read as a state's has several inputs beside its settings."""
    named = list(filter(names_inputs, _free(table, layout)))
    if not any(table[name].texts[1:] for name in named):
        return False
    # A calibration has no settings, and an 'input' that is the only label is a setting itself.
    labels = [
        name
        for name, column in table.columns.items()
        if name not in named and (heading_of(name).role == "setting" or are_settings(column.texts))
    ]
    return bool(labels) or any(map(is_setting, table.columns))


def has_input_keys(table: Table) -> bool:
    """Whether some keys could be inputs. They could also be the first photon's projectors."""
    columns = [x for x in table.columns.values() if x.numbers is None and not are_settings(x.texts)]
    levels = [x for x in table.structure.values() if x.numbers is None]
    return any(_are_surely_inputs(x.texts) for x in (*columns, *levels))
