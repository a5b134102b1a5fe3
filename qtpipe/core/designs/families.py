"""The designs that a sweep can name, such as `pauli`, `mub` and `random100`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from qtpipe.core.basics.limits import (
    MAX_BASIS_QUBITS,
    MAX_DESIGN_ENTRIES,
    MAX_QUBITS,
    MAX_TABLE_QUBITS,
    check_entries,
)
from qtpipe.core.designs.bases import BasisDesign, random_design
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.local import LocalDesign, local_design
from qtpipe.core.designs.pauli import PauliDesign, pauli_design
from qtpipe.core.designs.projectors import projector_design
from qtpipe.core.designs.unbiased import mub_design
from qtpipe.core.states.named import QUBIT_KETS
from qtpipe.core.states.random import haar_isometries
from qtpipe.errors import InputError


@dataclass(frozen=True)
class Family:
    """`settings` maps qubits to the number of settings; None if the design's name gives it."""

    label: str  # in a figure's title
    prefix: str  # of its name in a config; `pauli` and `pauli20` share one
    build: Callable[[int, int, int], Design]  # from qubits, settings and a seed
    settings: Callable[[int], int] | None = None
    max_qubits: int = MAX_BASIS_QUBITS
    outcomes_per_qubit: int = 2


def _some_paulis(qubits: int, settings: int, seed: int) -> Design:
    chosen = np.random.default_rng(seed).permutation(3**qubits)[:settings]
    return PauliDesign(qubits, np.sort(chosen))


def _local_bases(qubits: int, settings: int, seed: int) -> Design:
    return local_design(haar_isometries((settings, qubits, 2, 2), np.random.default_rng(seed)))


def _tetrahedral(qubits: int, settings: int, seed: int) -> Design:
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)
    return LocalDesign(np.tile(np.column_stack([np.ones(4), corners]) / 4, (1, qubits, 1, 1)))


def _projectors(qubits: int, settings: int, seed: int) -> Design:
    return projector_design(reduce(np.kron, [np.array(list(QUBIT_KETS.values()))] * qubits))


FAMILIES = {
    "pauli": Family(
        "Pauli bases", "pauli", lambda n, k, _: pauli_design(n), lambda n: 3**n, MAX_TABLE_QUBITS
    ),
    "random": Family("random bases", "random", random_design),
    "mub": Family("unbiased bases", "mub", lambda n, k, _: mub_design(n), lambda n: 2**n + 1),
    "subset": Family("random Pauli bases", "pauli", _some_paulis, None, MAX_QUBITS),
    "local": Family("random local bases", "local", _local_bases, None, MAX_QUBITS),
    "tetra": Family("tetrahedral POVM", "tetra", _tetrahedral, lambda n: 1, outcomes_per_qubit=4),
    "photon": Family("list of projectors", "photon", _projectors, lambda n: 1, 5, 6),
}


def family_of(name: str) -> str:
    match = re.fullmatch(r"([a-z]+)([1-9][0-9]{0,8})?", name)
    for key, family in FAMILIES.items():
        if match and match[1] == family.prefix and bool(match[2]) == (family.settings is None):
            return key
    known = ", ".join(x.prefix if x.settings else f"{x.prefix}100" for x in FAMILIES.values())
    raise InputError(f"unknown design {name!r}: use a name such as {known}")


def count_settings(name: str, qubits: int) -> int:
    """The design's number of settings, once it is known to be possible."""
    key = family_of(name)
    family, d = FAMILIES[key], 2**qubits
    if qubits > family.max_qubits:
        raise InputError(f"{name} stops at {family.max_qubits} qubits; use fewer, or pauli1000")
    if family.settings:
        return family.settings(qubits)
    settings = int(name.removeprefix(family.prefix))
    if key == "subset" and settings > 3**qubits:
        raise InputError(f"{name}: {qubits} qubits have only {3**qubits} Pauli settings")
    if key == "random" and settings <= d:
        raise InputError(f"{name} has too few bases for {qubits} qubits; use {key}{d + 1} or more")
    size = settings * (d * d if key == "random" else 512)
    check_entries(size, MAX_DESIGN_ENTRIES, f"{name} at {qubits} qubits")
    return settings


def table_size(name: str, qubits: int) -> int:
    return count_settings(name, qubits) * FAMILIES[family_of(name)].outcomes_per_qubit ** qubits


def named_design(name: str, qubits: int, seed: int) -> Design:
    return FAMILIES[family_of(name)].build(qubits, count_settings(name, qubits), seed)


def nested_design(name: str, qubits: int, seed: int) -> Design:
    """`named_design`, drawn so that with one seed, fewer settings are among those of more."""
    key, d, rng = family_of(name), 2**qubits, np.random.default_rng(seed)
    if key not in ("local", "random"):
        return named_design(name, qubits, seed)
    shape = (qubits, 2, 2) if key == "local" else (d, d)
    bases = np.array([haar_isometries(shape, rng) for _ in range(count_settings(name, qubits))])
    if key == "local":
        return local_design(bases)
    return BasisDesign(bases.swapaxes(1, 2), is_generic=True, for_qubits=True)
