"""Which columns hold the inputs of a process."""

import re
from collections.abc import Iterable

from qtpipe.errors import InputError, listed, quoted
from qtpipe.readers.advice import option
from qtpipe.readers.containers.table import Heading, Table
from qtpipe.readers.detect.headers import heading_of
from qtpipe.readers.layout.keys import Layout
from qtpipe.readers.spellings import are_settings, input_words, is_setting

# Beside a state's counts these are often just labels, so they are not among the names of any role.
_LONGER_NAMES = re.compile(
    r"(?i)(input|init|initial|prep|prepared|preparation)[ _-]?(state|basis|label|pulse|pol\w*)"
)


def _named_as_inputs(names: Iterable[str]) -> list[Heading]:
    headings = list(map(heading_of, names))
    longer = [x._replace(qubit=None) for x in headings if _LONGER_NAMES.fullmatch(x.name)]
    return [x for x in headings if x.role == "prepared"] or longer


def input_columns(table: Table, layout: Layout) -> list[str]:
    """By the layout, by their headings, or else the keys or sheets that hold each input's rows."""
    if "prepared" in (*layout.columns, *layout.order, *layout.constants):
        return list(map(table.find, layout.columns.get("prepared", [])))
    named = (name for names in layout.columns.values() for name in names)
    taken = set(map(table.get, (*layout.ignore, *layout.by, *named)))
    if claims := _named_as_inputs(name for name in table.columns if name not in taken):
        best = min(heading.tier for heading in claims)
        claims = sorted((x for x in claims if x.tier == best), key=lambda x: x.qubit or -1)
        if len({heading.qubit for heading in claims}) < len(claims):
            first, second = (heading.name for heading in claims[:2])
            raise InputError(
                f"{table.top}: both {quoted(first)} and {quoted(second)} could hold the inputs; "
                f"say which, as with {option(columns={'prepared': first})}"
            )
        return [heading.name for heading in claims]
    for name, level in reversed(table.structure.items()):
        # Positions in a list are numbers too, but name no input.
        is_label = name not in taken and level.numbers is None
        if is_label and (
            layout.inputs is not None or all(any(input_words(x)) for x in level.texts)
        ):
            return [name]
    raise InputError(
        f"a process needs a column 'prepared' with each row's input, and none of "
        f"{listed([*table.columns])} is named so; say which it is with "
        f"{option(columns={'prepared': 'COLUMN'})}, or for a state use qtpipe estimate"
    )


def has_input_column(table: Table, layout: Layout) -> bool:
    """Whether a table that is read as a state's has several inputs beside its settings."""
    stated = (name for names in layout.columns.values() for name in names)
    unsplit = table.columns.keys() - {*map(table.get, (*layout.by, *layout.ignore, *stated))}
    named = {heading.name for heading in _named_as_inputs(unsplit)}
    # A calibration has no settings, and an 'input' that is the only label is a setting itself.
    labels = [
        name
        for name, column in table.columns.items()
        if name not in named and (heading_of(name).role == "setting" or are_settings(column.texts))
    ]
    labels += filter(is_setting, table.columns)
    return bool(labels) and any(table[name].texts[1:] for name in named)


def has_input_keys(table: Table) -> bool:
    """Whether some keys could be inputs. They could also be the first photon's projectors."""
    keys = [x.texts for x in table.structure.values() if x.numbers is None and len(x.texts) > 3]
    keys = [texts for texts in keys if not "".join(texts).isdecimal()]
    return any(all(any(input_words(text)) for text in texts) for texts in keys)
