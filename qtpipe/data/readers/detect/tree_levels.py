"""The levels of a tree that has been opened: which of them are settings or outcomes."""

from dataclasses import dataclass, field
from itertools import chain

from qtpipe.data.readers.containers.table import Column, Table
from qtpipe.data.readers.detect.headers import TOTAL
from qtpipe.data.readers.detect.parts import parts_of
from qtpipe.data.readers.detect.tree_keys import key_role
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.spellings import are_inputs, are_settings, is_outcome
from qtpipe.errors import InputError


@dataclass
class OpenedTree:
    """The columns that a walk has found so far. All have the same rows."""

    layout: Layout
    name: str = ""  # of the field that was opened last
    levels: list[tuple[bool, Column]] = field(default_factory=list)  # whether they are keys
    of_records: set[int] = field(default_factory=set)  # the levels whose items are records
    fields: dict[str, Column] = field(default_factory=dict)
    values: dict[str, Column] = field(default_factory=dict)  # the innermost

    def table(self) -> Table:
        """The columns as a Table. Levels that hold no labels go into its `structure`."""
        columns, structure, names = self.fields | self.values, {}, self._level_roles()
        is_stated = self.name in chain(*self.layout.columns.values())
        if "outcome" in names.values() and key_role(self.name) == "outcome" and not is_stated:
            columns["value"] = columns.pop(self.name)  # a 'result' that is the count of each key
        for index, (is_keyed, level) in enumerate(self.levels):
            if index in names:
                columns = {names[index]: level} | columns
            elif index < len(self.levels) - 1 or is_keyed or index in self.of_records:
                stem = "record" if index in self.of_records else "set"
                structure[stem if stem not in structure else f"{stem}{index + 1}"] = level
        if not columns:
            raise InputError("there are no counts")
        named = any(
            key_role(k) or (x.numbers is None and are_settings(x.texts))
            for k, x in self.fields.items()
        )
        labelled = names or named or not self.values or "outcome" in columns
        return Table(columns, "the keys" if labelled else "", ",", structure)

    def _level_roles(self) -> dict[int, str]:
        """The last keys are outcomes and settings, or else settings within outcomes."""
        keyed = {index: x.texts for index, (is_keyed, x) in enumerate(self.levels) if is_keyed}
        roles, order = set(map(key_role, self.fields)), self.layout.order
        names: dict[int, str] = {}
        # The settings may be in the keys or in a field. Go by which of them looks like settings.
        in_fields = any(
            are_settings(x.texts) and (x.texts[1:] or key_role(k) == "setting")
            for k, x in self.fields.items()
        )
        if in_fields != any(map(are_settings, keyed.values())):
            roles = roles | {"setting"} if in_fields else roles - {"setting"}
        last = keyed.get(len(self.levels) - 1) if len(self.values) == 1 else None
        if (
            last
            and not are_settings(last)
            and not any(x.is_named_input for x in parts_of(last[:99])[0])
        ):
            # Numbers may be coded settings too, but not with a 0 or 0x in front.
            coded = self.layout.bases or "setting" in self.layout.labels
            padded = not coded and any(x[1:] and x[0] == "0" for x in last)
            is_plain = ("setting" in order or padded) and all(map(is_outcome, last))
            if len(keyed) > 1 or "setting" in roles or is_plain:
                names[keyed.popitem()[0]] = "outcome"
        if not keyed or roles & {"setting", "prepared"}:
            return names
        # The inputs of a process may be the inner keys.
        holders = [i for i, x in keyed.items() if self.layout.process and _hold_settings(x)]
        index = (holders or [*keyed])[-1]
        inner = keyed.pop(index)
        if order and not are_settings(inner):
            return names
        if keyed and last is inner and not _joined(inner).strip("XYZxyz"):
            outer, texts = keyed.popitem()
            names |= {} if _joined(texts).strip("01") else {outer: "outcome"}
        return names | {index: "setting"}


def _joined(keys: list[str]) -> str:
    return "".join(key for key in keys if not TOTAL.fullmatch(key))


def _hold_settings(keys: list[str]) -> bool:
    return any(x.holds_settings for x in parts_of(keys[:999])[0]) and not are_inputs(keys)
