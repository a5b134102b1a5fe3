"""From nested mappings, lists and arrays to a Table with a row for each innermost value.

JSON, Python objects, .npz, .mat and HDF5 are all such trees. They are opened a level at a time:
the keys of a mapping and the positions in a list become columns, as do the fields of records.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from numbers import Integral, Real
from typing import Any

import numpy as np

from qtpipe.basics.limits import MAX_COLUMNS
from qtpipe.errors import InputError, listed, quoted
from qtpipe.readers.advice import (
    guess,
    question,
)
from qtpipe.readers.containers.files import RepeatedKeys
from qtpipe.readers.containers.table import (
    Column,
    NumberColumn,
    Table,
    check_width,
    column_of,
    text_of,
)
from qtpipe.readers.detect.headers import (
    CALIBRATION,
    TOTAL,
    heading_of,
    names_inputs,
    names_settings,
)
from qtpipe.readers.detect.parts import are_packed, parts_of
from qtpipe.readers.detect.shots import (
    LISTS,
    are_by_qubit,
    are_shots,
    are_wrapped,
    first_item,
    holds_bits,
)
from qtpipe.readers.layout.roles import LABELS, PER_QUBIT, VALUES
from qtpipe.readers.ledger import Ledger
from qtpipe.readers.spellings import are_inputs, are_settings, is_outcome, is_setting, qubits_in

_NESTED = (Mapping, *LISTS)
_WRAPPERS = {"data", "results", "result", "tomography", "measurements", "records", "datasets"}
_WRAPPERS |= {"experiments", "runs"}
_SHOTS = {"memory", "outcomes", "samples", "bitstrings"}
_ASIDES = {"metadata", "meta", "info", "config", "settings", "header"}
_DEEPEST = 12


def table_from_tree(tree: Any, ledger: Ledger) -> Table:
    """The layout's `path` has the keys to follow, with * for all items of a list."""
    walk = _Walk(tree, ledger)
    steps = [step for step in (ledger.use("path") or "").split("/") if step]
    for _ in range(_DEEPEST + len(steps)):
        if walk.advance(steps.pop(0) if steps else None):
            return walk.table()
    raise InputError("the data are nested too deeply")


def _key_text(key: Any) -> str:
    # An integer key is an outcome's number, which the prefix keeps from being read as bits.
    return hex(key) if isinstance(key, Integral) and int(key) >= 0 else text_of(key)


def _role(key: Any) -> str | None:
    return heading_of(str(key)).role


def _word(key: Any) -> str:
    return "".join(filter(str.isalnum, str(key).lower()))


def _joined(keys: list[str]) -> str:
    return "".join(key for key in keys if not TOTAL.fullmatch(key))


def _is_flat(value: Any) -> bool:
    return isinstance(value, Mapping) and not any(isinstance(x, _NESTED) for x in value.values())


class _Walk:
    def __init__(self, tree: Any, ledger: Ledger) -> None:
        self.nodes: list[Any] = [tree]
        self.ledger, self.layout = ledger, ledger.layout
        self.name = ""  # of the field that holds the nodes
        self.fields: dict[str, Column] = {}
        self.levels: list[tuple[bool, Column]] = []  # whether they are keys, and their texts
        self.beside: dict[str, list[Any]] = {}  # lists that may run in step with the nodes
        self.values: dict[str, Column] = {}
        self.of_records: set[int] = set()  # the levels whose items are records
        self.steps: list[str] = []  # the path to the nodes

    def place(self, row: int) -> str:
        parts = [quoted(x.text(row)) if key else f"item {x.text(row)}" for key, x in self.levels]
        return f"at {', '.join(parts)}" if parts else "at the top"

    def advance(self, step: str | None) -> bool:
        """Open one level, and tell whether the values are reached."""
        first, kinds = self.nodes[0], set(map(type, self.nodes))
        for kind in (Mapping, LISTS):
            if len({issubclass(each, kind) for each in kinds}) > 1:
                odd = [isinstance(x, kind) for x in self.nodes].index(not isinstance(first, kind))
                raise InputError(f"{self.place(odd)}: {quoted(self.nodes[odd])} is unlike the rest")
        if isinstance(first, LISTS):
            return self._open_lists(step)
        if isinstance(first, Mapping):
            if step not in (None, "*") or (step is None and self._are_records()):
                return self._open_records(step)
            return self._open_keys()
        if step is not None:
            raise InputError(f"the path goes on to {quoted(step)}, but there is only a value")
        self._set_beside_aside()
        self.values[self.name or "value"] = column_of(self.nodes, self.place)
        return True

    def _qubits(self) -> int:
        """The length of the settings that the nodes belong to, if they could be single shots."""
        if not self.levels or self.layout.columns.keys() & VALUES or _role(self.name) in VALUES:
            return 0
        named = {k: [text_of(x[0])] for k, x in self.beside.items()}
        named |= {name: column.texts for name, column in self.fields.items()}
        labels = [level.texts for keyed, level in self.levels if keyed]
        labels += [texts for name, texts in named.items() if names_settings(name)]
        if found := list(filter(are_settings, labels)):
            return qubits_in(found[-1][0])
        if parts := [
            x
            for texts in labels
            if texts[1:]
            for x in parts_of(texts[:1000])[0]
            if x.holds_settings
        ]:
            return qubits_in(parts[-1].texts[0])
        order = self.layout.order
        in_order = "setting" in order and "outcome" not in order
        return qubits_in(order["setting"][0]) * self.layout.qubits if in_order else 0

    def _are_records(self) -> bool:
        sample: Any = next((node for node in self.nodes if node), {})
        roles = {_role(key) for key, value in sample.items() if not isinstance(value, Mapping)}
        if self._packed(sample) and (
            all(isinstance(x, Real) for x in sample.values()) or not roles & {"setting", "prepared"}
        ):
            return False
        if roles & {"setting", "prepared"}:
            return True
        if sample and all(map(holds_bits, sample.values())) and self._qubits():
            return True  # the shots of each qubit, or of each measurement key
        labels = sum(is_setting(text_of(key)) or is_outcome(_key_text(key)) for key in sample)
        if labels and 2 * labels >= len(sample):
            return False
        known = any(_role(key) or _word(key) in _WRAPPERS | _ASIDES for key in sample)
        if known or len({isinstance(value, _NESTED) for value in sample.values()}) > 1:
            return True
        deep = (
            isinstance(first_item(x) if isinstance(x, LISTS) else x, Mapping)
            for x in sample.values()
        )
        return not all(deep) and (not self.levels or not self.levels[-1][0])

    def _packed(self, sample: Mapping[Any, Any]) -> list[Any]:
        """The keys, such as basis_X and basis_Y, that hold a label among other words."""
        keys = [x for x in sample if _word(x) not in _ASIDES and not CALIBRATION.search(str(x))]
        keys = [x for x in keys if isinstance(sample[x], _NESTED)] or keys
        may_be_inputs = self.layout.process and all(
            isinstance(sample[x], Mapping | Real) for x in keys
        )
        return keys if are_packed(list(map(text_of, keys)), may_be_inputs) else []

    def _descend(self, children: list[Any], sizes: list[int], keys: list[str] | None) -> None:
        if not children:
            raise InputError(f"{self.place(0)}: there are no counts")
        parents = np.repeat(np.arange(len(sizes)), sizes)
        self.fields = {name: column.take(parents) for name, column in self.fields.items()}
        self.levels = [(keyed, level.take(parents)) for keyed, level in self.levels]
        if keys is None:
            positions = np.arange(len(parents)) - np.searchsorted(parents, parents)
            self.levels.append((False, NumberColumn(positions, self.place)))
        else:
            self.levels.append((True, Column.of(keys, self.place)))
        self.nodes, self.steps = children, [*self.steps, "*"]

    def _open_keys(self) -> bool:
        # Beside the labels there may be fields such as "shots", or a remark.
        keys = dict.fromkeys(chain.from_iterable(self.nodes))
        sample: Any = next((node for node in self.nodes if node), {})
        nested = 2 * sum(isinstance(x, _NESTED) for x in sample.values()) > len(sample)
        packed = {*self._packed(sample)}
        named = [x for x in keys if isinstance(x, str) and x not in packed]
        named = [x for x in named if not (is_setting(x) or is_outcome(x))]
        plain = {x for x in named if nested and not isinstance(sample.get(x, ()), _NESTED)}
        plain |= {
            x for x in named if isinstance(sample.get(x), _NESTED) and CALIBRATION.fullmatch(x)
        }
        fields = dict.fromkeys(x for x in named if _role(x) or _word(x) in _ASIDES or x in plain)
        for key in fields:
            self._keep(key, [node.get(key) for node in self.nodes])
        # A neighbouring mapping with the same keys, such as each projector's time, becomes a
        # column.
        in_step = {
            name: self.beside.pop(name)
            for name, values in list(self.beside.items())
            if all(
                _is_flat(x) and x.keys() == y.keys()
                for x, y in zip(values, self.nodes, strict=True)
            )
        }
        self._set_beside_aside()
        items = (
            node.pairs if isinstance(node, RepeatedKeys) else node.items() for node in self.nodes
        )
        pairs = [[pair for pair in node if pair[0] not in fields] for node in items]
        texts = {key: _key_text(key) for key in keys}
        children = [value for node in pairs for _, value in node]
        if _role(self.name) is None and self.name not in chain(*self.layout.columns.values()):
            self.name = ""  # a wrapper such as 'data' does not name the values below its keys
        self._descend(children, list(map(len, pairs)), [texts[k] for x in pairs for k, _ in x])
        for name, values in in_step.items():
            cells = [x.get(key) for x, node in zip(values, pairs, strict=True) for key, _ in node]
            self.fields[name] = column_of(cells, self.place)
        return False

    def _open_records(self, step: str | None) -> bool:
        self._set_beside_aside()
        self.of_records.add(len(self.levels) - 1)
        for row, node in enumerate(self.nodes):
            if isinstance(node, RepeatedKeys):
                ((twice, _),) = Counter(key for key, _ in node.pairs).most_common(1)
                raise InputError(
                    f"{self.place(row)}: the key {quoted(twice)} is given twice; rename one, or "
                    "put the data sets in a list"
                )
        names = dict.fromkeys(chain.from_iterable(self.nodes))
        check_width(len(names))
        found = {text_of(key): [node.get(key) for node in self.nodes] for key in names}
        chosen = step or self._main_field(found)
        if chosen is not None and chosen not in found:
            raise InputError(f"there is no key {quoted(chosen)}, only {listed(list(found), 20)}")
        asked = chain(self.layout.by, *self.layout.columns.values())
        wanted = {name.lower().partition(".")[0] for name in asked}
        for name in [name for name in found if name != chosen]:
            # The layout's path picks out the counts, so a neighbouring entry becomes a column only
            # if it could label them or was asked for.
            labels = _role(name) not in VALUES and (_role(name) or len(self.nodes) > 1)
            if step and not labels and name.lower() not in wanted:
                self.ledger.set_aside(f"the entry {quoted(name)}", found[name], name)
            else:
                self._keep(name, found[name])
        if chosen is None:
            self._set_beside_aside()
            return True
        self.nodes, self.name, self.steps = found[chosen], chosen, [*self.steps, chosen]
        return False

    def _main_field(self, found: dict[str, list[Any]]) -> str | None:
        nested = [name for name, values in found.items() if isinstance(values[0], _NESTED)]
        valued = any(_role(name) in VALUES for name in found.keys() - nested)
        single = len(self.nodes) == 1 and not self.levels
        bits = [name for name in nested if not valued and holds_bits(found[name][0])]
        longest = max(reversed(bits), key=lambda name: len(found[name][0]), default=None)
        lists = {name: found[name][0] for name in nested if isinstance(found[name][0], LISTS)}
        rows = [len(x) for x in lists.values() if are_settings([*map(text_of, x[:50])])]
        columns = [
            name
            for name, x in lists.items()
            if len(x) in rows and len(x) > 2 and isinstance(x[0], Real)
        ]
        ranks = {
            x: (VALUES.index(h.role), h.tier) for x in nested if (h := heading_of(x)).role in VALUES
        }
        for fits in (
            lambda name: name in ranks and ranks[name] == min(ranks.values()),
            lambda name: _word(name) in _WRAPPERS and (single or not valued),
            lambda name: _word(name) in _SHOTS,
            lambda name: name == longest,  # any others run in step with it
            lambda name: not valued and _role(name) in ("shots", "outcome"),
            lambda name: not valued and name in columns[-1:],  # of a table, beside its settings
            lambda name: single and _word(name) not in _ASIDES and not CALIBRATION.search(name),
        ):
            if len(names := list(filter(fits, nested))) > 1:
                above = "/".join(self.steps)
                raise question(
                    f"each of {listed(names)} could hold the counts",
                    *(guess(f"for {quoted(x)} say", path=f"{above}/{x}".strip("/")) for x in names),
                    otherwise="make one the path of a --layout, or read the file with --reader",
                )
            if names:
                return names[0]
        return None

    def _keep(self, name: str, values: list[Any]) -> None:
        keyed = _is_flat(values[0]) and are_settings(list(map(text_of, values[0])))
        if len(values) > 1 and not keyed and all(_is_flat(x) for x in values):
            for key in dict.fromkeys(chain.from_iterable(values)):
                cells = [value.get(key) for value in values]
                self.fields[f"{name}.{text_of(key)}"] = column_of(cells, self.place)
                check_width(len(self.fields))
        elif isinstance(values[0], _NESTED):
            self.beside[name] = values
        else:
            self.fields[name] = column_of(values, self.place)

    def _set_beside_aside(self) -> None:
        """What does not run in step with the data is a label with a part per qubit, or unused."""
        stated = {x for role in LABELS for x in self.ledger.layout.columns.get(role, [])}
        for name, values in self.beside.items():
            is_label = names_inputs(name) or names_settings(name) or _role(name) == "outcome"
            if self.levels and (is_label or name in stated):
                self.fields[name] = column_of(values, self.place)
            elif self.levels and _role(name) in PER_QUBIT and np.isscalar(first_item(values[0])):
                self.fields |= self._spread(name, values, f"{name}.")
            else:
                self.ledger.set_aside(f"the entry {quoted(name)}", values, name)
        self.beside = {}

    def _open_lists(self, step: str | None) -> bool:
        sizes = list(map(len, self.nodes))
        if step not in (None, "*"):
            if not (step and step.isdecimal() and int(step[:9]) < min(sizes)):
                raise InputError(f"the path has {quoted(step)} for a list of {min(sizes)} items")
            self.nodes = [node[int(step)] for node in self.nodes]
            return False
        sample = next((node for node in self.nodes if len(node)), [None])
        qubits, flat = self._qubits(), not isinstance(sample[0], _NESTED)
        if are_by_qubit(sample, qubits) and all(are_by_qubit(x, qubits) for x in self.nodes):
            for row, node in enumerate(self.nodes):
                if len({np.size(bits) for bits in node}) > 1:
                    raise InputError(f"{self.place(row)}: the qubits differ in their shots")
            self.nodes = [list(zip(*node, strict=True)) for node in self.nodes]
            return False
        if (
            qubits
            and are_wrapped(sample, qubits)
            and all(are_wrapped(x, qubits) for x in self.nodes)
        ):
            self.nodes = [[item[0] for item in node] for node in self.nodes]
            return False
        shots = flat and _word(self.name) in _SHOTS
        is_column = any(
            names_settings(name) and np.size(x[0]) == len(sample) > 2
            for name, x in self.beside.items()
        )
        if flat and qubits and not shots and not is_column:
            keyed, parent = self.levels[-1]
            shots = are_shots(sample, set(sizes), qubits, 0 if keyed else len(parent.texts))
        in_step = {
            name: values
            for name, values in self.beside.items()
            if [len(x) if isinstance(x, LISTS) else -1 for x in values] == sizes
        }
        self.beside = {name: x for name, x in self.beside.items() if name not in in_step}
        self._set_beside_aside()
        if self.levels and flat and not in_step and not shots and len(sample) <= MAX_COLUMNS:
            self.values = self._spread(self.name, self.nodes)
            self._name_the_outcomes()
            return True
        self._descend(list(chain.from_iterable(self.nodes)), sizes, None)
        for name, values in in_step.items():
            cells = list(chain.from_iterable(values))
            self.of_records |= set() if shots else {len(self.levels) - 1}
            if not isinstance(cells[0], LISTS) or _role(name) == "setting":
                self.fields[name] = column_of(cells, self.place)
            elif any(isinstance(cell, _NESTED) for cell in cells[0]):
                self.ledger.set_aside(f"the entry {quoted(name)}", values, name)
            else:
                self.fields |= self._spread(name, cells, f"{name}.")
        if shots and not (in_step and holds_bits(sample)):
            self.name = "outcome"
        elif _word(self.name) in _SHOTS and not flat and holds_bits(sample):
            self.name = ""  # each item is one shot, and not a list of them
        return False

    def _name_the_outcomes(self) -> None:
        """A list of outcomes further up may label the items of every innermost list."""
        for aside in (
            self.ledger.asides if not self.layout.order and not self.layout.columns else []
        ):
            _, name, content = aside
            labels = content[0] if _role(name) == "outcome" and isinstance(content, list) else None
            texts = list(map(text_of, labels)) if isinstance(labels, LISTS) else []
            if len(set(texts)) == len(texts) == len(self.values) and all(map(is_outcome, texts)):
                self.values = dict(zip(texts, self.values.values(), strict=True))
                self.ledger.asides = [x for x in self.ledger.asides if x is not aside]

    def _spread(self, name: str, rows: list[Any], prefix: str = "") -> dict[str, Column]:
        """Lists of one length, as a column for each position."""
        check_width(width := len(rows[0]))
        for index, row in enumerate(rows):
            if not isinstance(row, LISTS) or len(row) != width or not width:
                raise InputError(
                    f"{self.place(index)}: {name or 'the list'} must have {width} items"
                )
        arrays = all(isinstance(row, np.ndarray) and row.shape == (width,) for row in rows)
        cells: Any = np.array(rows).T if arrays else zip(*rows, strict=True)
        alone = (
            width == 1 and name and "0" not in chain(*self.layout.columns.values())
        )  # Cirq's [[bit]]
        names = [name] if alone else [f"{prefix}{i}" for i in range(width)]
        return {name: column_of(x, self.place) for name, x in zip(names, cells, strict=True)}

    def _level_roles(self) -> dict[int, str]:
        """The last keys are outcomes and settings, or else settings within outcomes."""
        keyed = {index: x.texts for index, (is_keyed, x) in enumerate(self.levels) if is_keyed}
        roles, order = set(map(_role, self.fields)), self.layout.order
        names: dict[int, str] = {}
        # The settings may be in the keys or in a field. Go by which of them looks like settings.
        in_fields = any(
            are_settings(x.texts) and (x.texts[1:] or _role(k) == "setting")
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
        holders = [
            i
            for i, x in keyed.items()
            if any(y.holds_settings for y in parts_of(x[:999])[0]) and not are_inputs(x)
        ]
        index = holders[-1] if holders and self.layout.process else [*keyed][-1]
        inner = keyed.pop(index)
        if order and not are_settings(inner):
            return names
        if keyed and last is inner and not _joined(inner).strip("XYZxyz"):
            outer, texts = keyed.popitem()
            names |= {} if _joined(texts).strip("01") else {outer: "outcome"}
        return names | {index: "setting"}

    def table(self) -> Table:
        """Levels that are no labels list records or data sets."""
        columns, structure, names = self.fields | self.values, {}, self._level_roles()
        is_stated = self.name in chain(*self.layout.columns.values())
        if "outcome" in names.values() and _role(self.name) == "outcome" and not is_stated:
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
            _role(k) or (x.numbers is None and are_settings(x.texts))
            for k, x in self.fields.items()
        )
        labelled = names or named or not self.values or "outcome" in columns
        return Table(columns, "the keys" if labelled else "", ",", structure)
