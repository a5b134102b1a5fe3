"""The single shots that SDKs return: Qiskit's samplers, Cirq, Braket, pyQuil and PennyLane.

Objects are known by their attributes, so none of these packages is imported.
"""

import base64
import zlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from qtpipe.basics.limits import MAX_FILE_BYTES
from qtpipe.errors import InputError, finite_array, quoted
from qtpipe.numerics.linalg import Array
from qtpipe.readers.containers.arrays import unpack
from qtpipe.readers.containers.table import NumberColumn, Table
from qtpipe.readers.ledger import Ledger


def plain_results(tree: Any, ledger: Ledger, depth: int = 3) -> Any:
    """The tree with arrays of bits in place of result objects, or itself if it has none."""
    try:
        if (found := _unwrapped(tree, ledger)) is not tree:
            return found
    except (AttributeError, KeyError, TypeError, ValueError, zlib.error) as error:
        raise InputError(f"{quoted(tree)} holds no single shots ({error})") from None
    if depth and isinstance(tree, Mapping | list | tuple):
        items = tree.values() if isinstance(tree, Mapping) else tree
        if any(plain_results(x, ledger, depth - 1) is not x for x in islice(items, 12)):
            opened = [plain_results(item, ledger, depth - 1) for item in items]
            return dict(zip(tree, opened, strict=True)) if isinstance(tree, Mapping) else opened
    return tree


def _unwrapped(node: Any, ledger: Ledger) -> Any:
    saved = isinstance(node, dict) and "__value__" in node  # by Qiskit's RuntimeEncoder
    kind = node.get("__type__") if saved else type(node).__name__
    if kind == "PrimitiveResult":
        return [_unwrapped(x, ledger) for x in (_part(node, "pub_results") if saved else node)]
    if kind in ("SamplerPubResult", "PubResult"):
        bits = _unwrapped(_part(node, "data"), ledger)
        metadata = dict(_part(node, "metadata").get("circuit_metadata") or {})
        if metadata.keys() & {"m_idx", "composite_metadata"}:  # circuits of qiskit-experiments
            counts = Counter("".join(map(str, shot)) for shot in bits.tolist())
            return {"counts": counts, "metadata": metadata}
        return metadata | {"outcomes": bits} if metadata else bits
    if kind == "DataBin":
        registers = [*(_part(node, "fields") if saved else node).values()]
        return np.concatenate([_unwrapped(x, ledger) for x in reversed(registers)], axis=-1)
    if kind == "BitArray":
        ledger.conventions.append("Qiskit's bits are as it prints them, with bit 0 on the right")
        packed = _part(node, "array")
        if saved:
            data = base64.b64decode(packed["__value__"])
            packed = unpack(zlib.decompressobj().decompress(data, MAX_FILE_BYTES))[1]
        return np.unpackbits(packed, axis=-1)[..., -_part(node, "num_bits") :]
    if hasattr(node, "measured_qubits"):  # Braket
        return {f"q{q}": x for q, x in zip(node.measured_qubits, node.measurements.T, strict=True)}
    if isinstance(getattr(node, "measurements", None), Mapping):  # Cirq
        return dict(node.measurements)
    if kind == "ClassicalShadow":
        return {"bits": node.bits, "recipes": node.recipes}
    if kind == "QAMExecutionResult":
        return dict(node.get_register_map())
    return node.serializable() if kind == "ExperimentResult" else node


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
    table, roles = Table({}, "the arrays", qubit_zero="left"), {}
    for role, name, array in (("setting", "recipes", recipes), ("outcome", "bits", bits)):
        roles[role] = [f"{name}.{qubit}" for qubit in range(array.shape[1])]
        for key, values in zip(roles[role], array.T, strict=True):
            table.columns[key] = NumberColumn(values, lambda row: f"shot {row}")
    for name in [name for name in tree if name not in ("bits", "recipes")]:
        ledger.set_aside(f"the entry {quoted(name)}", tree[name], name)
    labels = ledger.layout.labels
    if ledger.layout.bases is None and not labels:
        labels = {"setting": {"0": "X", "1": "Y", "2": "Z"}}
        ledger.conventions.append("the recipes 0, 1, 2 are X, Y, Z, as in PennyLane")
    ledger.randomised = True
    ledger.layout = replace(ledger.layout, columns=roles, labels=labels)
    return table


def _as_shadow(tree: Any) -> Array | None:
    try:
        array = finite_array(tree, "it")
    except InputError:
        return None
    found = [np.unique(part).tolist() for part in array] if array.ndim == 3 else None
    return array if found in ([[0, 1], [0, 1, 2]], [[0], [0, 1, 2]]) else None
