"""The single shots that SDKs return: Qiskit's samplers, Cirq, Braket, pyQuil and PennyLane.

Objects are known by their attributes, so none of these packages is imported.
"""

import base64
import re
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_FILE_BYTES
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.containers.arrays import unpack
from qtpipe.data.readers.containers.table import Table, words_of_rows
from qtpipe.data.readers.layout.keys import Layout
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.packages import pyquil
from qtpipe.errors import InputError, finite_array, listed, quoted

SHADOW_COLUMNS = {"setting": ["recipes"], "outcome": ["bits"]}
# Cirq's default measurement key, such as q(3) or q(4, 2), with a comma between several.
_CIRQ_KEY = re.compile(r"(q\(-?\d+(, -?\d+)?\),?)+")
_PUB_RESULTS = ("SamplerPubResult", "PubResult")
_DAMAGE = (AttributeError, LookupError, TypeError, ValueError, zlib.error)


def plain_results(tree: Any, ledger: Ledger) -> Any:
    """The tree with arrays of bits in place of result objects, or itself if it has none."""
    orders: dict[tuple[str, ...], None] = {}
    tree = _opened(tree, ledger, orders, 3)
    # Cirq and Braket list measurements as they were made. If that order changes with the setting,
    # it comes from the circuits' timing. If not, it may as well be that of the settings' letters.
    first = [*next(iter(orders), ())]
    by_qubit = sorted(first, key=_naturally)
    if first == by_qubit or "outcome" in ledger.layout.columns:
        return tree
    varies = any({*x} == {*first} for x in [*orders][1:])
    if varies != _name_qubits(first):
        raise question(
            f"the measurements {listed(first)} are in the order in which they were made",
            offer("if a setting's letters are in that order say", columns={"outcome": first}),
            offer("if they are sorted by qubit say", columns={"outcome": by_qubit}),
        )
    if varies:
        ledger.conventions.append(f"from the left, the qubits are {listed(by_qubit)}")
    return tree


def pub_results(node: Any) -> Any:
    """A result of Qiskit's SamplerV2 as a list of its circuits'. Others stay as they are."""
    if _kind(node) != "PrimitiveResult":
        return node
    return [*(_part(node, "pub_results") if isinstance(node, dict) else node)]


def circuit_metadata(node: Any) -> dict[str, Any]:
    if _kind(node) not in _PUB_RESULTS:
        return {}
    return dict(_part(node, "metadata").get("circuit_metadata") or {})


def shots_in(node: Any) -> tuple[Array, str] | None:
    """Of one circuit's result object: the bits of each shot, and the side on which bit 0 is."""
    try:
        if found := _measurements(node):
            # Cirq lists them as they were made, and Braket in the order of the circuit's bits.
            keys = found if hasattr(node, "measured_qubits") else sorted(found, key=_naturally)
            return np.column_stack([found[x] for x in keys]), "left"
        node = _part(node, "data") if _kind(node) in _PUB_RESULTS else node
        if _kind(node) in ("DataBin", "BitArray"):
            return _unwrapped(node, Ledger(Layout())), "right"
    except _DAMAGE as error:
        raise InputError(f"{quoted(node)} holds no single shots ({error})") from None
    return None


def _kind(node: Any) -> Any:
    is_saved = isinstance(node, dict) and "__value__" in node  # by Qiskit's RuntimeEncoder
    return node.get("__type__") if is_saved else type(node).__name__


def _naturally(key: str) -> list[Any]:
    return [int(x) if i % 2 else x for i, x in enumerate(re.split(r"(-?\d{1,9})", key))]


def _name_qubits(keys: Any) -> bool:
    return all(re.fullmatch(rf"{_CIRQ_KEY.pattern}|q\d+", x) for x in keys)


def _opened(tree: Any, ledger: Ledger, orders: dict[tuple[str, ...], None], depth: int) -> Any:
    """The tree with result objects replaced by bits. `orders` collects their measurement keys."""
    try:
        if found := _measurements(tree):
            orders[tuple(found)] = None
            keys = sorted(found, key=_naturally) if _name_qubits(found) else found
            others = {x: tree[x] for x in tree if x not in found} if isinstance(tree, dict) else {}
            return others | {key: found[key] for key in keys}
        if (found := _unwrapped(tree, ledger)) is not tree:
            return found
    except _DAMAGE as error:
        raise InputError(f"{quoted(tree)} holds no single shots ({error})") from None
    if depth and isinstance(tree, Mapping | list | tuple):
        items = tree.values() if isinstance(tree, Mapping) else tree
        if any(_opened(x, ledger, orders, depth - 1) is not x for x in islice(items, 12)):
            opened = [_opened(item, ledger, orders, depth - 1) for item in items]
            return dict(zip(tree, opened, strict=True)) if isinstance(tree, Mapping) else opened
    return tree


def _measurements(node: Any) -> dict[str, Any]:
    if hasattr(node, "measured_qubits"):  # Braket
        return {f"q{q}": x for q, x in zip(node.measured_qubits, node.measurements.T, strict=True)}
    if isinstance(getattr(node, "measurements", None), Mapping):  # Cirq
        return dict(node.measurements)
    keys = [x for x in node if _CIRQ_KEY.fullmatch(str(x))] if isinstance(node, dict) else []
    firsts = (np.array(node[key], object, ndmin=1)[:20] for key in keys)
    are_shots = all(len(x) > 1 and np.isin(x, (-1, 0, 1)).all() for x in firsts)
    return {key: node[key] for key in keys if are_shots}


def _unwrapped(node: Any, ledger: Ledger) -> Any:
    kind, saved = _kind(node), isinstance(node, dict)
    if kind == "PrimitiveResult":
        return [_unwrapped(x, ledger) for x in pub_results(node)]
    if kind in _PUB_RESULTS:
        bits, metadata = _unwrapped(_part(node, "data"), ledger), circuit_metadata(node)
        if metadata.keys() & {"m_idx", "composite_metadata"}:  # circuits of qiskit-experiments
            counts = Counter("".join(map(str, shot)) for shot in bits.tolist())
            return {"counts": counts, "metadata": metadata}
        return metadata | {"outcomes": bits} if metadata else bits
    if kind == "DataBin":
        # JSON may have sorted the registers by name.
        names, fields = (_part(node, x) if saved else node for x in ("field_names", "fields"))
        registers = [fields[name] for name in names]
        return np.concatenate([_unwrapped(x, ledger) for x in reversed(registers)], axis=-1)
    if kind == "BitArray":
        ledger.conventions.append("Qiskit's bits are as it prints them, with bit 0 on the right")
        packed = _part(node, "array")
        if saved:
            data = base64.b64decode(packed["__value__"])
            packed = unpack(zlib.decompressobj().decompress(data, MAX_FILE_BYTES))[1]
        return np.unpackbits(packed, axis=-1)[..., -_part(node, "num_bits") :]
    if kind == "ClassicalShadow":
        wires = [str(x) if isinstance(x, tuple) else x for x in node.wire_map]
        return {"bits": node.bits, "recipes": node.recipes, "wire_map": wires}
    if kind == "QAMExecutionResult":
        return dict(node.get_register_map())
    items = [*node.values()] if isinstance(node, dict) else node
    items = items if isinstance(items, list | tuple) else [node]
    are_pyquils = items and type(items[0]).__name__ == "ExperimentResult"
    return [*pyquil.records_of(items)] if are_pyquils else node


def _part(node: Any, name: str) -> Any:
    return node["__value__"][name] if isinstance(node, dict) else getattr(node, name)


def from_shadow(tree: Any, ledger: Ledger) -> Table | None:
    """PennyLane's classical shadow, by its two names or as one array (2, shots, qubits)."""
    if not isinstance(tree, Mapping):
        parts = _as_shadow(tree) if len(tree) == 2 else None
        tree = {} if parts is None else {"bits": parts[0], "recipes": parts[1]}
    if not tree.keys() >= {"bits", "recipes"}:
        return None
    bits, recipes = (finite_array(tree[name], name) for name in ("bits", "recipes"))
    if bits.ndim != 2 or bits.shape != recipes.shape or not bits.size:
        raise InputError("bits and recipes must both have the shape (shots, qubits)")
    wires = np.ravel(tree.get("wire_map", places := [*range(bits.shape[1])])).tolist()
    if len(wires) != len(places) or len(set(wires)) < len(wires):
        raise InputError(f"wire_map must name {len(places)} different wires")
    if wires != places:
        if not any(isinstance(wire, str) for wire in wires):
            places.sort(key=wires.__getitem__)
        ledger.conventions.append(
            f"from the left, the wires are {listed([wires[x] for x in places])}"
        )
    is_standard = ledger.layout.bases is None and not ledger.layout.labels
    if is_standard:
        ledger.conventions.append("the recipes 0, 1, 2 are X, Y, Z, as in PennyLane")
    columns = {
        "recipes": words_of_rows(
            recipes[:, places], "XYZ" if is_standard else "", "shot {}".format
        ),
        "bits": words_of_rows(bits[:, places], "01", "shot {}".format),
    }
    for name in [name for name in tree if name not in ("bits", "recipes", "wire_map")]:
        ledger.set_aside(f"the entry {quoted(name)}", tree[name], name)
    for role, (name,) in SHADOW_COLUMNS.items():  # a report lists each qubit's column
        ledger.columns |= {f"{name}.{place}": role for place in places}
    ledger.randomised = True
    ledger.layout = replace(ledger.layout, columns=SHADOW_COLUMNS)
    return Table(columns, "the layout", qubit_zero="left")


def _as_shadow(tree: Any) -> Array | None:
    try:
        array = finite_array(tree, "it")
    except InputError:
        return None
    found = [np.unique(part).tolist() for part in array] if array.ndim == 3 else None
    return array if found in ([[0, 1], [0, 1, 2]], [[0], [0, 1, 2]]) else None
