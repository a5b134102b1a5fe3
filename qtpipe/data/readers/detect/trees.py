"""From nested mappings, lists and arrays to a Table with a row for each innermost value.

JSON, Python objects, .npz, .mat and HDF5 are all such trees. They are opened a level at a time:
the keys of a mapping and the positions in a list become columns, as do the fields of records.
`tree_keys.py` says which way leads to the counts, and `tree_levels.py` what the columns mean.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_COLUMNS
from qtpipe.data.readers.containers.files import RepeatedKeys
from qtpipe.data.readers.containers.table import (
    Column,
    NumberColumn,
    Place,
    Table,
    check_width,
    column_of,
    text_of,
)
from qtpipe.data.readers.detect.headers import CALIBRATION, names_inputs, names_settings
from qtpipe.data.readers.detect.parts import parts_of
from qtpipe.data.readers.detect.shots import (
    LISTS,
    are_by_qubit,
    are_shots,
    are_wrapped,
    first_item,
    holds_bits,
)
from qtpipe.data.readers.detect.tree_keys import (
    ASIDES,
    NESTED,
    SHOT_LISTS,
    WRAPPERS,
    key_role,
    key_text,
    key_word,
    main_field,
    packed_keys,
)
from qtpipe.data.readers.detect.tree_levels import OpenedTree
from qtpipe.data.readers.layout.roles import LABELS, PER_QUBIT, VALUES
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import are_settings, is_outcome, is_setting, qubits_in
from qtpipe.errors import InputError, listed, quoted

_DEEPEST = 12


def table_from_tree(tree: Any, ledger: Ledger) -> Table:
    """The layout's `path` has the keys to follow, with * for all items of a list."""
    walk = _Walk(tree, ledger)
    steps = [step for step in (ledger.use("path") or "").split("/") if step]
    for _ in range(_DEEPEST + len(steps)):
        if walk.advance(steps.pop(0) if steps else None):
            return walk.table()
    raise InputError("the data are nested too deeply")


def _is_flat(value: Any) -> bool:
    return isinstance(value, Mapping) and not any(isinstance(x, NESTED) for x in value.values())


class _Walk(OpenedTree):
    def __init__(self, tree: Any, ledger: Ledger) -> None:
        super().__init__(ledger.layout)
        self.ledger = ledger
        self.nodes: list[Any] = [tree]  # one for each row
        self.steps: list[str] = []  # the path to the nodes
        self.beside: dict[str, list[Any]] = {}  # lists that may run in step with the nodes

    @property
    def place(self) -> Place:
        """Of the present rows. A column keeps it, while the walk goes on to other rows."""
        levels = self.levels

        def of_row(row: int) -> str:
            parts = [quoted(x.text(row)) if key else f"item {x.text(row)}" for key, x in levels]
            return f"at {', '.join(parts)}" if parts else "at the top"

        return of_row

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
        if not self.levels or self.layout.columns.keys() & VALUES or key_role(self.name) in VALUES:
            return 0
        named = {k: [text_of(x[0])] for k, x in self.beside.items()}
        named |= {name: column.texts for name, column in self.fields.items()}
        labels = [level.texts for keyed, level in self.levels if keyed]
        labels += [texts for name, texts in named.items() if names_settings(name)]
        if found := list(filter(are_settings, labels)):
            return qubits_in(found[-1][0])
        parts = (x for texts in labels if texts[1:] for x in parts_of(texts[:1000])[0])
        if found := [part.texts for part in parts if part.holds_settings]:
            return qubits_in(found[-1][0])
        order = self.layout.order
        in_order = "setting" in order and "outcome" not in order
        return qubits_in(order["setting"][0]) * self.layout.qubits if in_order else 0

    def _are_records(self) -> bool:
        sample: Any = next((node for node in self.nodes if node), {})
        roles = {key_role(key) for key, value in sample.items() if not isinstance(value, Mapping)}
        if packed_keys(sample, self.layout.process) and (
            all(isinstance(x, Real) for x in sample.values()) or not roles & {"setting", "prepared"}
        ):
            return False
        if roles & {"setting", "prepared"}:
            return True
        if sample and all(map(holds_bits, sample.values())) and self._qubits():
            return True  # the shots of each qubit, or of each measurement key
        labels = sum(is_setting(text_of(key)) or is_outcome(key_text(key)) for key in sample)
        if labels and 2 * labels >= len(sample):
            return False
        known = any(key_role(key) or key_word(key) in WRAPPERS | ASIDES for key in sample)
        if known or len({isinstance(value, NESTED) for value in sample.values()}) > 1:
            return True
        deep = (
            isinstance(first_item(x) if isinstance(x, LISTS) else x, Mapping)
            for x in sample.values()
        )
        return not all(deep) and (not self.levels or not self.levels[-1][0])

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
        nested = 2 * sum(isinstance(x, NESTED) for x in sample.values()) > len(sample)
        packed = {*packed_keys(sample, self.layout.process)}
        named = [x for x in keys if isinstance(x, str) and x not in packed]
        named = [x for x in named if not (is_setting(x) or is_outcome(x))]
        plain = {x for x in named if nested and not isinstance(sample.get(x, ()), NESTED)}
        plain |= {
            x for x in named if isinstance(sample.get(x), NESTED) and CALIBRATION.fullmatch(x)
        }
        fields = dict.fromkeys(
            x for x in named if key_role(x) or key_word(x) in ASIDES or x in plain
        )
        for key in fields:
            self._keep(key, [node.get(key) for node in self.nodes])
        # A neighbouring mapping with the same keys, such as each projector's time, is a column.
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
        texts = {key: key_text(key) for key in keys}
        children = [value for node in pairs for _, value in node]
        if key_role(self.name) is None and self.name not in chain(*self.layout.columns.values()):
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
        samples = {name: values[0] for name, values in found.items()}
        chosen = step or main_field(samples, not self.levels, "/".join(self.steps))
        if chosen is not None and chosen not in found:
            raise InputError(f"there is no key {quoted(chosen)}, only {listed(list(found), 20)}")
        asked = chain(self.layout.by, *self.layout.columns.values())
        wanted = {name.lower().partition(".")[0] for name in asked}
        for name in [name for name in found if name != chosen]:
            # The layout's path picks out the counts, so a neighbouring entry becomes a column only
            # if it could label them or was asked for.
            labels = key_role(name) not in VALUES and (key_role(name) or len(self.nodes) > 1)
            if step and not labels and name.lower() not in wanted:
                self.ledger.set_aside(f"the entry {quoted(name)}", found[name], name)
            else:
                self._keep(name, found[name])
        if chosen is None:
            self._set_beside_aside()
            return True
        self.nodes, self.name, self.steps = found[chosen], chosen, [*self.steps, chosen]
        return False

    def _keep(self, name: str, values: list[Any]) -> None:
        keyed = _is_flat(values[0]) and are_settings(list(map(text_of, values[0])))
        if len(values) > 1 and not keyed and all(_is_flat(x) for x in values):
            for key in dict.fromkeys(chain.from_iterable(values)):
                cells = [value.get(key) for value in values]
                self.fields[f"{name}.{text_of(key)}"] = column_of(cells, self.place)
                check_width(len(self.fields))
        elif isinstance(values[0], NESTED):
            self.beside[name] = values
        else:
            self.fields[name] = column_of(values, self.place)

    def _set_beside_aside(self) -> None:
        """Make each neighbouring list a column if it has a part per qubit, or else set it aside."""
        stated = {x for role in LABELS for x in self.ledger.layout.columns.get(role, [])}
        for name, values in self.beside.items():
            is_label = names_inputs(name) or names_settings(name) or key_role(name) == "outcome"
            if self.levels and (is_label or name in stated):
                self.fields[name] = column_of(values, self.place)
            elif self.levels and key_role(name) in PER_QUBIT and np.isscalar(first_item(values[0])):
                self.fields |= self._by_position(name, values, f"{name}.")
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
        qubits, flat = self._qubits(), not isinstance(sample[0], NESTED)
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
        shots = flat and key_word(self.name) in SHOT_LISTS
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
            self.values = self._by_position(self.name, self.nodes)
            self._name_the_outcomes()
            return True
        self._descend(list(chain.from_iterable(self.nodes)), sizes, None)
        for name, values in in_step.items():
            cells = list(chain.from_iterable(values))
            self.of_records |= set() if shots else {len(self.levels) - 1}
            if not isinstance(cells[0], LISTS) or key_role(name) == "setting":
                self.fields[name] = column_of(cells, self.place)
            elif any(isinstance(cell, NESTED) for cell in cells[0]):
                self.ledger.set_aside(f"the entry {quoted(name)}", values, name)
            else:
                self.fields |= self._by_position(name, cells, f"{name}.")
        if shots and not (in_step and holds_bits(sample)):
            self.name = "outcome"
        elif key_word(self.name) in SHOT_LISTS and not flat and holds_bits(sample):
            self.name = ""  # each item is one shot, and not a list of them
        return False

    def _name_the_outcomes(self) -> None:
        """A list of outcomes further up may label the items of every innermost list."""
        if self.layout.order or self.layout.columns:
            return
        for aside in self.ledger.asides:
            _, name, content = aside
            labels = (
                content[0] if key_role(name) == "outcome" and isinstance(content, list) else None
            )
            texts = list(map(text_of, labels)) if isinstance(labels, LISTS) else []
            if len(set(texts)) == len(texts) == len(self.values) and all(map(is_outcome, texts)):
                self.values = dict(zip(texts, self.values.values(), strict=True))
                self.ledger.asides = [x for x in self.ledger.asides if x is not aside]

    def _by_position(self, name: str, rows: list[Any], prefix: str = "") -> dict[str, Column]:
        """Lists of one length, as a column for each position."""
        check_width(width := len(rows[0]))
        for index, row in enumerate(rows):
            if not isinstance(row, LISTS) or len(row) != width or not width:
                raise InputError(
                    f"{self.place(index)}: {name or 'the list'} must have {width} items"
                )
        arrays = all(isinstance(row, np.ndarray) and row.shape == (width,) for row in rows)
        cells: Any = np.array(rows).T if arrays else zip(*rows, strict=True)
        # Lists of one item, such as Cirq's [[bit], [bit]], keep their name without a position.
        alone = width == 1 and name and "0" not in chain(*self.layout.columns.values())
        names = [name] if alone else [f"{prefix}{i}" for i in range(width)]
        return {name: column_of(x, self.place) for name, x in zip(names, cells, strict=True)}
