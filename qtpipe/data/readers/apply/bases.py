"""One qubit's basis, with outcome 0 first, from a letter, a pulse or a description."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qtpipe.core.designs import rotations
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.named import QUBIT_KETS
from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.matrices import array_from_json
from qtpipe.data.readers.spellings import PAULI_LETTERS, POLARISATIONS, PULSE
from qtpipe.data.readers.units import DEGREE, has_unit, quantities
from qtpipe.errors import InputError, located, quoted

_KETS = {"X": "+", "Y": "i", "Z": "0", "I": "0", "H": "0", "V": "1", "D": "+", "A": "-"}


def letter_basis(letter: str, ledger: Ledger) -> Array:
    if letter in _KETS:
        return rotations.completed(np.array(QUBIT_KETS[_KETS[letter]], complex))
    minus = ledger.use("r_sign") == "minus"
    ledger.conventions.append(f"H = |0>, and R = (H {'-' if minus else '+'} iV)/sqrt 2")
    return rotations.completed(np.array(QUBIT_KETS["ij"[minus == (letter == "R")]], complex))


def pulse_basis(word: str, ledger: Ledger, use: str = "before Z is measured") -> Array:
    if word == "I":
        return np.eye(2, dtype=complex)
    if (sense := ledger.use("pulse_sense")) == "unstated":
        raise question(
            f"the sense of the pulse {word} decides the state, and the fit cannot show it",
            offer("if Y90 takes |0> to |+> say", pulse_sense="right"),
            offer("if it takes |0> to |-> say", pulse_sense="left"),
        )
    sign = "-" if sense == "right" else "+"
    ledger.conventions.append(f"a pulse such as X90 is exp({sign}i pi X / 4), {use}")
    size = re.sub(r"[-+MRXY()]", "", word)
    angle = float(quantities("90" if size == "/2" else size, DEGREE))
    backward = ("-" in word or "M" in word) != (sense == "left")
    return rotations.basis_after_pulse("X" if "X" in word else "Y", -angle if backward else angle)


def named_bases(ledger: Ledger) -> dict[str, Array]:
    if (bases := ledger.use("bases")) is None:
        return {}
    if hasattr(bases, "index_shape"):  # a LocalMeasurementBasis of qiskit-experiments
        (size,) = bases.index_shape([0])
        values, vectors = np.linalg.eigh([bases.matrix([index], 0, [0]) for index in range(size)])
        if np.abs(values - [0, 1]).max() > 1e-6:
            raise InputError("bases: this Qiskit basis is not projective; use povm_design")
        bases = list(vectors[..., 1])
    return by_label("bases", bases, "basis", lambda value: basis_from(value, ledger))


def by_label(key: str, given: Any, what: str, parse: Callable[[Any], Array]) -> dict[str, Array]:
    """The value of a layout's `key`. A list, or text with commas, has the labels 0, 1, ..."""
    given = given.split(",") if isinstance(given, str) else given
    if not isinstance(given, Mapping | list | tuple | np.ndarray) or not len(given):
        raise InputError(f"{key}: expected a mapping from each label to its {what}")
    named, items = {}, dict(given if isinstance(given, Mapping) else enumerate(given))
    for label, value in items.items():
        with located(f"{key}: {label}"):
            named[str(label)] = parse(value)
    with located(key):
        _check_angles(items)
    return named


def _check_angles(items: Mapping[Any, Any]) -> None:
    bare = [x["theta"] for x in items.values() if isinstance(x, Mapping) and "theta" in x]
    if bare and not any(map(has_unit, bare)) and 0 < quantities(bare, DEGREE).max() < 0.11:
        raise InputError("the angles are small for degrees; give their unit, as in 1.57rad")


def basis_from(value: Any, ledger: Ledger) -> Array:
    """From a letter, a pulse, Bloch angles, a ket, a basis, or the gate before Z is measured."""
    if isinstance(value, str):
        word = value.strip().upper()
        if len(word) == 1 and word in PAULI_LETTERS + POLARISATIONS:
            return letter_basis(word, ledger)
        if PULSE.fullmatch(word):
            return pulse_basis(word, ledger)
        raise InputError(f"{quoted(value)} is neither a letter such as X or H nor a pulse")
    if isinstance(value, Mapping) and value.keys() == {"theta", "phi"}:
        angles = quantities([value["theta"], value["phi"]], DEGREE).ravel()
        return rotations.completed(rotations.bloch_kets(angles[0], angles[-1]))
    is_gate = isinstance(value, Mapping) and value.keys() == {"gate"}
    array = array_from_json(value["gate"] if is_gate else value)
    if array.shape == (2,) and array.any() and not is_gate:
        return rotations.completed(array / np.linalg.norm(array))
    if array.shape != (2, 2) or np.abs(array.conj().T @ array - np.eye(2)).max() > 5e-3:
        raise InputError("expected a ket of two numbers, or a 2 x 2 unitary")
    ket = array[0].conj() if is_gate else array[:, 0]
    return rotations.completed(ket / np.linalg.norm(ket))
