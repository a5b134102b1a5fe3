"""What each qubit was measured in, from labels, kets or angles."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qtpipe.designs import rotations
from qtpipe.errors import InputError, located
from qtpipe.limits import MAX_QUBITS
from qtpipe.linalg import Array
from qtpipe.readers.column import Column, compact, first_rows, listed, quoted
from qtpipe.readers.labels import (
    PAULI_LETTERS,
    POLARISATIONS,
    PULSE,
    indexed_paulis,
    is_spelt_with,
    letters_of,
)
from qtpipe.readers.layout import ASK, Layout
from qtpipe.readers.matrices import array_from_json
from qtpipe.readers.numbers import real_number
from qtpipe.readers.rows import Rows
from qtpipe.states import QUBIT_KETS

_KETS = {"X": "+", "Y": "i", "Z": "0", "I": "0", "H": "0", "V": "1", "D": "+", "A": "-"}


@dataclass
class Settings:
    """The distinct settings. `words[s, q]` picks the label and the basis of qubit q."""

    index: Array  # of each row's setting
    words: Array
    labels: list[str]
    bases: Array  # (labels, 2, 2), with the vector of outcome 0 as the first column
    kind: str  # pauli, polarisation or other
    convention: str | None = None

    @property
    def qubits(self) -> int:
        return self.words.shape[1]

    @property
    def names(self) -> list[str]:
        joint = "" if max(map(len, self.labels)) == 1 else " "
        return [joint.join(row) for row in np.array(self.labels)[self.words].tolist()]

    @property
    def skipped(self) -> Array:
        """(settings, qubits): where a Pauli setting has I."""
        return np.array([self.kind == "pauli" and x == "I" for x in self.labels])[self.words]

    def keeping(self, qubits: list[int], rows: Array | slice = slice(None)) -> "Settings":
        """These qubits and rows alone, with settings that are then alike made one, and sorted."""
        words = self.words[self.index[rows] if isinstance(rows, np.ndarray) else rows][:, qubits]
        codes = compact(*words.T)
        index = codes if isinstance(rows, np.ndarray) else codes[self.index]
        distinct = words[first_rows(codes)]
        return Settings(index, distinct, self.labels, self.bases, self.kind, self.convention)


def read_settings(rows: Rows) -> Settings:
    if "ket" in rows:
        found = _from_kets(rows)
    elif "hwp" in rows or "qwp" in rows:
        found = _from_plates(rows)
    elif "theta" in rows:
        theta, phi = _paired(rows, "theta", "phi")
        kets = rotations.bloch_kets(np.radians(theta), np.radians(phi))
        note = "theta and phi are the Bloch angles of outcome 0, in degrees"
        found = _from_numbers(kets, _angle_names(theta, phi), note)
    elif "setting" in rows:
        found = _from_labels(rows["setting"], rows.layout)
    elif "prepared" in rows:
        raise InputError("this is a calibration; give it as --readout")
    else:
        raise InputError("the layout must give the settings, under 'columns' or 'order'")
    return found.keeping(list(range(found.qubits)))


def _from_labels(column: Column, layout: Layout) -> Settings:
    named = _named_bases(layout)
    sample = column.whole.texts
    pulsed = any(
        PULSE.fullmatch(word) and (layout.pulse_sense != "unstated" or word.endswith("0"))
        for text in sample[:500]
        for word in _split_pulses(text)
        if re.search(r"90|180|270|/2", word) or layout.pulse_sense != "unstated"
    )
    note = None
    if named:
        words = column.parse_distinct(lambda text: _split_named(text, named))
        kind, note = "other", f"the layout defines the bases {listed(list(named))}"
    elif pulsed:
        words, kind = column.parse_distinct(_pulse_words), "other"
        named = {word: _pulse_basis(word, layout) for row in words for word in row}
        sign = "-" if layout.pulse_sense == "right" else "+"
        note = f"a pulse such as X90 is exp({sign}i pi X / 4), and Z is measured after it"
    else:
        photons = column.most_common([is_spelt_with(x, POLARISATIONS) for x in column.texts])
        kind = "polarisation" if photons else "pauli"
        words, note = _letter_words(column, POLARISATIONS if photons else PAULI_LETTERS)
        named = {x: _letter_basis(x, layout) for row in set(map(frozenset, words)) for x in row}
        if named.keys() & {"R", "L"}:
            note = f"H = |0>, and R = (H {'-' if layout.r_sign == 'minus' else '+'} iV)/sqrt 2"
    usual = column.most_common([len(row) for row in words])
    for text, row in zip(column.texts, words, strict=True):
        if len(row) > MAX_QUBITS and not layout.bits:
            cause = f"has {len(row)} qubits; the limit is {MAX_QUBITS}, and --bits chooses some"
            raise column.fault(text, f"the setting {quoted(text)} {cause}")
        if len(row) != usual:
            cause = f"the setting {quoted(text)} has length {len(row)}, but others have {usual}"
            raise column.fault(text, cause)
    labels = sorted(named)
    position = {label: index for index, label in enumerate(labels)}
    codes = np.array([[position[word] for word in row] for row in words])
    return Settings(column.codes, codes, labels, np.array([named[x] for x in labels]), kind, note)


def _letter_words(column: Column, alphabet: str) -> tuple[list[Any], str | None]:
    if alphabet == PAULI_LETTERS and any(map(indexed_paulis, column.texts[:20])):
        return _indexed_words(column)

    def parse(text: str) -> str:
        if not is_spelt_with(text, alphabet):
            raise InputError(
                f"the setting {quoted(text)} must have one of the letters {', '.join(alphabet)} "
                f"for each qubit; for other labels, {ASK}"
            )
        return letters_of(text)

    return column.parse_distinct(parse), None


def _indexed_words(column: Column) -> tuple[list[Any], str]:
    """Settings such as 'X0 Y1'. An outcome's bits follow the order of the terms."""

    def parse(text: str) -> dict[int, str]:
        if not (found := indexed_paulis(text)):
            raise InputError(f"the setting {quoted(text)} is not like the others, such as 'X0 Y1'")
        return found

    terms = column.parse_distinct(parse)
    everywhere = [found for found in map(indexed_paulis, column.whole.texts) if found]
    qubits = [*max(everywhere, key=lambda term: len(term))]
    if any(term.keys() - qubits for term in everywhere):
        qubits = sorted({qubit for term in everywhere for qubit in term})
    for text, term in zip(column.texts, terms, strict=True):
        if list(term) != [qubit for qubit in qubits if qubit in term]:
            raise column.fault(text, f"the setting {quoted(text)} has its qubits in another order")
    words = ["".join(term.get(qubit, "I") for qubit in qubits) for term in terms]
    return words, f"from the left, the qubits are {', '.join(map(str, qubits))}"


def _letter_basis(letter: str, layout: Layout) -> Array:
    circular = dict(zip("RL", "ji" if layout.r_sign == "minus" else "ij", strict=True))
    return rotations.completed(np.array(QUBIT_KETS[(_KETS | circular)[letter]], complex))


def _split_pulses(text: str) -> list[str]:
    return re.findall(rf"{PULSE.pattern}|[^\s,_;:|⊗*()\[\]']", text.upper())


def _pulse_words(text: str) -> list[str]:
    words = _split_pulses(re.sub(r"(?i)\bid\b", "I", text))
    if not words or not all(word == "I" or PULSE.fullmatch(word) for word in words):
        raise InputError(f"the setting {quoted(text)} must have a pulse such as I or X90 per qubit")
    return words


def _pulse_basis(word: str, layout: Layout) -> Array:
    if word == "I":
        return np.eye(2, dtype=complex)
    if layout.pulse_sense == "unstated":
        raise InputError(
            f"the sense of the pulse {word} decides the state, and the fit cannot show it: say "
            "--pulse-sense right if Y90 takes |0> to |+>, or left if it takes it to |->"
        )
    degrees = 90 if word.endswith("/2") else int(re.sub(r"\D", "", word))
    backward = ("-" in word or "M" in word) != (layout.pulse_sense == "left")
    axis = next(letter for letter in "XY" if letter in word)
    return rotations.basis_after_pulse(axis, np.radians(-degrees if backward else degrees))


def _split_named(text: str, named: Mapping[str, Array]) -> list[str]:
    for words in ([text], text.replace(",", " ").split(), list(text)):
        if words and all(word in named for word in words):
            return words
    raise InputError(f"the setting {quoted(text)} is not made of the bases {listed(list(named))}")


def _named_bases(layout: Layout) -> dict[str, Array]:
    bases = layout.bases
    if bases is None:
        return {}
    if hasattr(bases, "index_shape"):  # a LocalMeasurementBasis of qiskit-experiments
        (size,) = bases.index_shape([0])
        effects = np.array([bases.matrix([index], 0, [0]) for index in range(size)])
        values, vectors = np.linalg.eigh(effects)
        if np.abs(values - [0, 1]).max() > 1e-6:
            raise InputError("bases: this Qiskit basis is not projective; use povm_design")
        bases = list(vectors[..., 1])
    if isinstance(bases, str):
        bases = bases.split(",")
    if not isinstance(bases, Mapping | list | tuple | np.ndarray) or not len(bases):
        raise InputError("bases: expected a mapping from each label to its basis")
    named = {}
    for label, value in bases.items() if isinstance(bases, Mapping) else enumerate(bases):
        with located(f"bases: {label}"):
            named[str(label)] = _basis_from(value, layout)
    return named


def _basis_from(value: Any, layout: Layout) -> Array:
    """From a letter, a pulse, Bloch angles, a ket, a basis, or the gate before Z is measured."""
    if isinstance(value, str):
        word = value.strip().upper()
        if len(word) == 1 and word in PAULI_LETTERS + POLARISATIONS:
            return _letter_basis(word, layout)
        if PULSE.fullmatch(word):
            return _pulse_basis(word, layout)
        raise InputError(f"{quoted(value)} is neither a letter such as X or H nor a pulse")
    if isinstance(value, Mapping) and value.keys() == {"theta", "phi"}:
        angles = np.radians([real_number(value["theta"]), real_number(value["phi"])])
        return rotations.completed(rotations.bloch_kets(*angles))
    is_gate = isinstance(value, Mapping) and value.keys() == {"gate"}
    array = array_from_json(value["gate"] if is_gate else value)
    if array.shape == (2,) and array.any() and not is_gate:
        return rotations.completed(array / np.linalg.norm(array))
    if array.shape != (2, 2) or np.abs(array.conj().T @ array - np.eye(2)).max() > 5e-3:
        raise InputError("expected a ket of two numbers, or a 2 x 2 unitary")
    ket = array[0].conj() if is_gate else array[:, 0]
    return rotations.completed(ket / np.linalg.norm(ket))


def _paired(rows: Rows, first: str, second: str) -> tuple[Array, Array]:
    if len(rows.roles.get(first, [])) != len(rows.roles.get(second, [])):
        raise InputError(f"the layout needs a column of {first} and one of {second} for each qubit")
    return rows.reals(first), rows.reals(second)


def _angle_names(first: Array, second: Array) -> list[str]:
    return [f"({a:g},{b:g})" for a, b in zip(first.flat, second.flat, strict=True)]


def _from_plates(rows: Rows) -> Settings:
    layout, (half, quarter) = rows.layout, _paired(rows, "hwp", "qwp")

    def for_each_qubit(key: str, plate: str, default: float) -> Array:
        values = np.array((getattr(layout, key) or {}).get(plate, default), object)
        if values.shape not in ((), half.shape[1:]) or not all(map(np.isscalar, values.flat)):
            raise InputError(f"{key}: give the {plate} one number, or one for each qubit")
        return values.astype(float)

    plates = [
        (
            np.radians(angles - for_each_qubit("plate_zero", plate, 0)),
            for_each_qubit("retardance", plate, waves),
        )
        for plate, angles, waves in (("qwp", quarter, 0.25), ("hwp", half, 0.5))
    ]
    kets = rotations.transmitted_kets(plates if layout.first_plate == "qwp" else plates[::-1])
    note = (
        f"light meets the {layout.first_plate.upper()} first and H is transmitted; angles are of "
        "the fast axis from H, in degrees; a QWP at 45 alone selects (H + iV)/sqrt 2"
    )
    return _from_numbers(kets, _angle_names(half, quarter), note)


def _from_kets(rows: Rows) -> Settings:
    if len(rows.roles["ket"]) % 2:
        raise InputError("the layout needs two columns of ket for each qubit")
    kets = rows.numbers("ket").reshape(len(rows), -1, 2)
    sizes = np.abs(kets).max(axis=-1)
    if (absurd := (sizes < 1e-6) | (sizes > 1e6)).any():
        place = rows["ket"].place(int(np.argwhere(absurd)[0, 0]))
        raise InputError(f"{place}: a ket is zero or far from length 1")
    kets = kets / np.linalg.norm(kets, axis=-1, keepdims=True)
    return _from_numbers(kets, None, None)


def _from_numbers(kets: Array, names: list[str] | None, note: str | None) -> Settings:
    """`kets` is (rows, qubits, 2). Without `names`, kets are named by the state that they are."""
    if kets.shape[1] > MAX_QUBITS:
        raise InputError(f"the settings have {kets.shape[1]} qubits; the limit is {MAX_QUBITS}")
    flat = kets.reshape(-1, 2).astype(complex)
    parts = np.ascontiguousarray(flat).view(float).round(12)
    _, first, codes = np.unique(parts, axis=0, return_index=True, return_inverse=True)
    labels = [names[row] if names else _ket_name(flat[row]) for row in first]
    words = codes.reshape(kets.shape[:2])
    bases = rotations.completed(flat[first])
    return Settings(np.arange(len(kets)), words, labels, bases, "other", note)


def _ket_name(ket: Array) -> str:
    names = dict(zip(QUBIT_KETS, ("H", "V", "D", "A", "H+iV", "H-iV"), strict=True))
    for key, known in QUBIT_KETS.items():
        if abs(np.vdot(known, ket)) > 1 - 1e-6:
            return names[key]
    return f"({ket[0]:.2g},{ket[1]:.2g})"
