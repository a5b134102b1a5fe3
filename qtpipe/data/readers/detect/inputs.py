"""Which columns hold the inputs of a process."""

import re

from qtpipe.data.readers.advice import guess, offer, question
from qtpipe.data.readers.containers.table import Table
from qtpipe.data.readers.detect.headers import heading_of, names_inputs
from qtpipe.data.readers.detect.parts import words_of
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.layout.roles import VALUES
from qtpipe.data.readers.spellings import are_inputs, are_settings, is_outcome, is_setting
from qtpipe.errors import listed, quoted

# Words that say that an axis is measured. 'basis' or 'polarisation' could be either axis.
MEASURED = re.compile(r"(?i)meas|proj|analy|detect|\bout")


def sides_of(corner: str) -> tuple[str, str]:
    """What a heading says of the rows, and of the columns. Without arrows, the rows come first."""
    corner = re.sub(r"(?i)\((columns?|across|top)\)", "→", corner)
    if arrows := dict(x[::-1] for x in re.findall(r"(\w[\w ]*?) *([↓→])", corner)):
        return arrows.get("↓", ""), arrows.get("→", "")
    side, *top = re.split(r"\s*(?:[\\/|]| vs?\.? )\s*", corner)
    return side, "".join(top)


def input_columns(table: Table, layout: Layout) -> list[str]:
    """The columns of inputs, found by the layout, by heading, as a level of keys, or by content."""
    if "prepared" in (*layout.columns, *layout.order, *layout.constants):
        return list(map(table.find, layout.columns.get("prepared", [])))
    free = free_columns(table, layout)
    if claims := [heading_of(x) for x in free if names_inputs(sides_of(x)[0])]:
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
    if levels := input_levels(table, layout):
        return levels[:1]
    varying = [name for name in free if table[name].texts[1:]]
    settings = [name for name in varying if are_settings(table[name].texts)]
    found = [
        x for x in varying if x in settings or heading_of(x).role not in (*VALUES, "outcome", "")
    ]
    labels = [x for x in found if _are_surely_inputs(table[x].texts) and not MEASURED.search(x)]
    top = list(filter(is_setting, free))
    is_grid = len(top) > 1 and are_inputs(top)
    # The only column that could be the settings is the inputs only if the top cannot be.
    if len(labels) == 1 and (labels != settings or (top[1:] and not is_grid)):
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


def free_columns(table: Table, layout: Layout) -> list[str]:
    named = (name for names in layout.columns.values() for name in names)
    taken = set(map(table.get, (*layout.ignore, *layout.by, *named)))
    return [name for name in table.columns if name not in taken]


def input_levels(table: Table, layout: Layout) -> list[str]:
    """The levels of keys that could be inputs, innermost first. Positions in a list never are."""
    taken = (*layout.ignore, *layout.by, "file")
    keys = {k: x.texts for k, x in table.structure.items() if x.numbers is None and k not in taken}
    return [k for k, x in reversed(keys.items()) if layout.inputs is not None or are_inputs(x)]


def _are_surely_inputs(texts: list[str]) -> bool:
    return len(texts) > 3 and not all(map(is_outcome, texts[:200])) and are_inputs(texts)


def has_input_column(table: Table, layout: Layout) -> bool:
    """Whether a table that is read as a state's has several inputs beside its settings."""
    named = list(filter(names_inputs, free_columns(table, layout)))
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
