"""A chain's target: a name, tensors, a circuit or a ket, as a matrix product state."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_QUBITS, MAX_TARGET_BOND
from qtpipe.core.chains import kets
from qtpipe.core.chains.kets import ChainTarget, Gate, Ket
from qtpipe.core.numerics.linalg import Array, decompose
from qtpipe.core.states.checks import as_state
from qtpipe.core.states.named import QUBIT_KETS, is_state_name, named_state
from qtpipe.core.states.quantities import is_pure
from qtpipe.data.account import NamedArray, NamedCircuit
from qtpipe.data.readers.containers import files
from qtpipe.data.readers.containers.arrays import unpack
from qtpipe.data.readers.matrices import array_in
from qtpipe.errors import InputError, display_name, finite_array, listed, located

CHAIN_NAMES = "ghz, w, cluster, or one of 0 1 + - i j for each qubit"
_NOT_PURE = "a chain's target must be a pure state"
_QASM = re.compile(r"(?s)\b(OPENQASM|qreg|qubit)\b.*;")


def is_chain_name(text: str) -> bool:
    return is_state_name(text) or text.strip().lower() == "cluster"


def is_circuit(text: str) -> bool:
    return _QASM.search(text) is not None


def open_chain_target(given: Any, numbers: list[int]) -> ChainTarget:
    """`numbers` are those of the chain's qubits, by which a circuit knows them."""
    if isinstance(given, NamedCircuit):
        with located("the manifest's target"):
            return _of_gates(given.name, _gates_of(given.text, numbers), len(numbers))
    if hasattr(given, "count_ops") or (isinstance(given, str) and is_circuit(given)):
        with located("the target"):
            return _of_gates("given as a circuit", _gates_of(given, numbers), len(numbers))
    if isinstance(given, str | PathLike):
        with located(f"target {display_name(given)}"):
            return _of_text(str(given), numbers)
    with located("the target"):
        if hasattr(given, "site_ind"):
            given = _from_quimb(given)
        is_list = isinstance(given, list | tuple) and len(given) and np.ndim(given[0]) == 3
        if isinstance(given, Mapping) or is_list or getattr(given, "ndim", 0) == 4:
            return ChainTarget("given as tensors", _of_sites(given, len(numbers)))
        name = given.name if isinstance(given, NamedArray) else "given as an array"
        return ChainTarget(name, _of_array(given, len(numbers)))


def _of_text(text: str, numbers: list[int]) -> ChainTarget:
    key, name, n = text.strip().lower(), display_name(text), len(numbers)
    if key in ("ghz", "w"):
        return ChainTarget(name, kets.ghz_ket(n) if key == "ghz" else kets.w_ket(n))
    if key == "cluster":
        return _of_gates(name, kets.cluster_gates(n), n)
    if key and set(key) <= QUBIT_KETS.keys():
        if len(key) != n:
            raise InputError(f"it has {len(key)} qubits, and the chain has {n}")
        turns = [
            np.array([[a, -np.conj(b)], [b, np.conj(a)]])
            for a, b in map(QUBIT_KETS.__getitem__, key)
        ]
        return _of_gates(name, [(x, [q]) for q, x in enumerate(turns)], n)
    if is_state_name(key):
        if key == "mixed":
            raise InputError(_NOT_PURE)
        return ChainTarget(name, _of_array(named_state(key), n))
    if not Path(text).exists():
        raise InputError(f"there is no such file, and a chain's named states are {CHAIN_NAMES}")
    kind, content = unpack(data := files.read_bytes(text), "state", "estimate", "chain")
    if kind == "text" and is_circuit(files.as_unicode(data)):
        return _of_gates(name, _gates_of(Path(text), numbers), n)
    if isinstance(content, Mapping) and any(re.fullmatch(r"site\d+", x) for x in content):
        return ChainTarget(name, _of_sites(content, n))
    return ChainTarget(name, _of_array(array_in(data, kind, content), n))


def _of_gates(name: str, gates: list[Gate], qubits: int) -> ChainTarget:
    return ChainTarget(name, kets.ket_of_circuit(qubits, gates), gates)


def _gates_of(circuit: Any, numbers: list[int]) -> list[Gate]:
    """By the qubits' places in the chain."""
    from qtpipe.data.readers.circuits.ideal import steps_of  # which loads the parser
    from qtpipe.data.readers.circuits.program import read_program

    program = read_program(circuit)
    steps = steps_of(program, may_reset=True)
    used = {q for _, qubits in steps for q in qubits}
    if not used <= {*numbers} <= {*range(len(program.qubits))}:
        if len(program.active) != len(numbers):
            raise InputError(
                f"the circuit has {len(program.active)} qubits, and the chain {len(numbers)}"
            )
        # The file counts otherwise, such as from 1, so only the order of its numbers is used.
        numbers = [program.active[x] for x in np.argsort(np.argsort(numbers))]
    places = {number: place for place, number in enumerate(numbers)}
    return [(matrix, [places[q] for q in qubits]) for matrix, qubits in steps]


def sites_in(arrays: Mapping[str, Any]) -> list[Array]:
    """The arrays site0, site1, ..., in that order."""
    count = sum(re.fullmatch(r"site\d+", str(name)) is not None for name in arrays)
    if missing := [x for x in (f"site{q}" for q in range(max(count, 1))) if x not in arrays]:
        raise InputError(f"the arrays must be site0, site1 and so on; it lacks {listed(missing)}")
    return [arrays[f"site{q}"] for q in range(count)]


def checked_sites(given: Sequence[Any], axes: tuple[str, ...]) -> list[Array]:
    """Each with these axes, of which the first and the last are bonds, and the second a qubit."""
    sites, bond = [], 1
    for q, array in enumerate(given):
        site, is_last = finite_array(array, f"site{q}", complex), q == len(given) - 1
        # MATLAB's files and other packages leave out the outer bonds.
        if site.ndim == len(axes) - 1 and (is_last or not q):
            site = site[..., None] if is_last else site[None]
        if site.ndim != len(axes) or site.shape[:2] != (bond, 2) or not site.size:
            raise InputError(
                f"site{q} has the shape {site.shape}; expected ({', '.join(axes)}), with "
                f"left = {bond}"
            )
        if (bond := site.shape[-1]) > (most := 1 if is_last else MAX_TARGET_BOND):
            raise InputError(f"site{q} has a right bond of {bond}; the most is {most}")
        sites.append(site / (np.abs(site).max() or 1))
    return sites


def _of_sites(given: Any, qubits: int) -> Ket:
    sites = sites_in(given) if isinstance(given, Mapping) else given
    if len(sites) != qubits:
        raise InputError(f"it has {len(sites)} sites, and the chain has {qubits} qubits")
    if all(np.ndim(x) == 4 for x in sites):
        raise InputError(f"{_NOT_PURE}, and these tensors have a noise index")
    return kets.tidied(checked_sites(sites, ("left", "2", "right")))


def _from_quimb(state: Any) -> list[Array]:
    sites = []
    for q in range(state.L):
        left = [state.bond(q - 1, q)] if q else []
        right = [state.bond(q, q + 1)] if q + 1 < state.L else []
        site = np.asarray(state[q].transpose(*left, state.site_ind(q), *right).data)
        sites.append(site.reshape(len(site) if left else 1, -1, site.shape[-1] if right else 1))
    return sites


def _of_array(given: Any, qubits: int) -> Ket:
    array = np.squeeze(finite_array(given, "it", complex))
    if array.shape not in ((2**qubits,), (2**qubits,) * 2):
        raise InputError(
            f"it has the shape {array.shape}, which is no state of {qubits} qubits. Tensors must "
            "be named site0, site1 and so on"
        )
    if array.ndim == 2:
        if qubits > MAX_QUBITS or not is_pure(rho := as_state(array, "it")):
            raise InputError(_NOT_PURE)
        array = decompose(rho)[1][:, 0]
    if abs(np.linalg.norm(array) - 1) > 0.01:
        raise InputError(f"a ket must have norm 1, and this has {np.linalg.norm(array):.3g}")
    return kets.ket_of_vector(array)
