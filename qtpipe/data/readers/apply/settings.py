"""What each qubit was measured in, from labels, kets or angles."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_QUBITS, MAX_REGISTER_QUBITS
from qtpipe.core.designs import rotations
from qtpipe.core.designs.settings import Settings
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.named import QUBIT_KETS
from qtpipe.data.readers.advice import ASK, Advice, Blank, guess, offer, question
from qtpipe.data.readers.apply.bases import letter_basis, named_bases, pulse_basis
from qtpipe.data.readers.apply.preparations import read_preparations
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.containers.table import Column
from qtpipe.data.readers.detect.headers import heading_of
from qtpipe.data.readers.spellings import (
    PAULI_LETTERS,
    POLARISATIONS,
    PULSE,
    SIGNED,
    are_settings,
    indexed_paulis,
    is_spelt_with,
    letters_of,
    split_named,
)
from qtpipe.data.readers.units import DEGREE, WAVE, Unit, has_unit, quantities
from qtpipe.errors import InputError, listed, quoted

_BASIS_NAMES = {"HV", "VH", "DA", "AD", "RL", "LR"}


def read_settings(records: Records) -> Settings:
    if (bases := records.table.bases) is not None:
        index = records.measured("setting")[0].astype(np.intp)
        found = replace(_from_numbers(bases[..., 0], None), index=index)
    elif "ket" in records:
        found = _from_kets(records)
    elif "hwp" in records or "qwp" in records:
        found = _from_plates(records)
    elif "theta" in records:
        theta, phi = _paired(records, "theta", "phi")
        ledger = records.ledger
        pulsed = ledger.layout.pulse_sense != "unstated" or "pulse" in records.name("theta").lower()
        said = ledger.warnings if pulsed else ledger.conventions
        said.append("theta and phi are the Bloch angles of outcome 0, and not those of a pulse")
        found = _from_numbers(rotations.bloch_kets(theta, phi), _angle_names(theta, phi))
    elif "setting" in records:
        found = _from_labels(records["setting"], records)
    elif "prepared" in records and not records.ledger.layout.process:
        raise InputError("this is a calibration; give it as --readout")
    else:
        raise InputError("the layout must give the settings, under 'columns' or 'order'")
    if found.qubits > (most := _most_qubits(records)):
        raise InputError(f"the settings have {found.qubits} qubits; the limit is {most}")
    if records.ledger.use("process"):
        prepared, rows = read_preparations(records, found.qubits), np.arange(len(records))
        found = replace(found, index=rows, words=found.words[found.index], prepared=prepared)
    return found.keeping(list(range(found.qubits)))


def _most_qubits(records: Records) -> int:
    """The limit on a setting's length. It is higher with outcomes, as qubits can then be chosen."""
    return MAX_REGISTER_QUBITS if "outcome" in records else MAX_QUBITS


def _from_labels(column: Column, records: Records) -> Settings:
    ledger, kind, numbers = records.ledger, "other", None
    named, stated = named_bases(ledger), ledger.layout.pulse_sense != "unstated"
    pulses = {word for text in column.whole.texts[:500] for word in PULSE.findall(text.upper())}
    signed = re.search("[+-]", "".join(column.whole.texts[:500]))
    words: list[Any]
    if named:
        words = column.parse_distinct(lambda text: split_named(text, named, "setting"))
        ledger.conventions.append(f"the layout defines the bases {listed(list(named))}")
    elif any(stated or re.search(r"90|180|270|/2|PI|Π", word) for word in pulses):
        words = column.parse_distinct(_pulse_words)
        named = {word: pulse_basis(word, ledger) for row in words for word in row}
    elif (
        signed
        and "outcome" in records
        and all(SIGNED.fullmatch(letters_of(x)) for x in column.texts)
    ):
        words = [re.findall("-?[XYZ]", letters_of(text)) for text in column.texts]
        named = {
            x: letter_basis(x[-1], ledger)[:, :: -1 if x[1:] else 1] for row in words for x in row
        }
        ledger.conventions.append("in a setting such as -X, outcome 0 is the eigenvalue -1 of X")
    else:
        # Of many long settings, the first are enough to tell.
        first = column.take(np.arange(min(len(column), 5000)))
        photons = first.most_common([is_spelt_with(x, POLARISATIONS + "PM+-") for x in first.texts])
        kind = "polarisation" if photons else "pauli"
        if not photons and any(map(indexed_paulis, column.texts[:20])):
            words, numbers = _indexed_words(column, "outcome" in records)
            ledger.conventions.append(f"from the left, the qubits are {listed(numbers, 20)}")
        else:
            words = _letter_words(column, POLARISATIONS if photons else PAULI_LETTERS, records)
        letters = "".join(words)
        named = {x: letter_basis(x, ledger) for x in PAULI_LETTERS + POLARISATIONS if x in letters}
    usual, most = column.most_common([len(row) for row in words]), _most_qubits(records)
    for text, row in zip(column.texts, words, strict=True):
        if len(row) > most:
            cause = f"has {len(row)} qubits; the limit is {most}"
            raise column.fault(text, f"the setting {quoted(text)} {cause}")
        if len(row) != usual:
            cause = f"the setting {quoted(text)} has length {len(row)}, but others have {usual}"
            raise column.fault(text, cause)
    labels = sorted(named)
    position = {label: index for index, label in enumerate(labels)}
    if isinstance(words[0], str):  # a letter for each qubit, of which there may be many millions
        table = bytes.maketrans("".join(labels).encode(), bytes(range(len(labels))))
        codes = np.frombuffer("".join(words).encode().translate(table), np.int8).reshape(-1, usual)
    else:
        codes = np.array([[position[word] for word in row] for row in words])
    return Settings(
        column.codes, codes, labels, np.array([named[x] for x in labels]), kind, numbers
    )


def _letter_words(column: Column, alphabet: str, records: Records) -> list[str]:
    words, others = list(map(letters_of, column.texts)), str.maketrans("", "", alphabet)
    for text, word in zip(column.texts, words, strict=True):
        if not word or word.translate(others):
            cause = (
                f"the setting {quoted(text)} must have one of the letters {PAULI_LETTERS} or "
                f"{POLARISATIONS} for each qubit"
            )
            raise column.fault(text, _other_labels(cause, column, alphabet))
    # HV is a basis of one photon, and not a projector of two, if every label is such a pair.
    pairs = (word[i : i + 2] for word in words for i in range(0, len(word), 2))
    outcomes = records.roles["outcome"][0].texts if "outcome" in records else []
    if _BASIS_NAMES.issuperset(pairs) and 0 < len(outcomes) <= 2 ** (len(words[0]) // 2):
        records.ledger.conventions.append("a basis such as HV is one photon's, with H as outcome 0")
        return [word[::2] for word in words]
    return words


def _other_labels(cause: str, column: Column, alphabet: str) -> str:
    words = dict.fromkeys(x for cell in column.texts[:1000] for x in cell.split())
    odd = [x for x in words if not is_spelt_with(x, alphabet)]
    if named := [x for x in odd if x[2:] and heading_of(x).role]:
        return f"{cause}; {quoted(named[0])} is a quantity, and needs a column, or else --reader"
    offers = []
    letters = letters_of("".join(words))
    if alphabet == POLARISATIONS and not letters.strip(alphabet + "PM+-"):
        diagonal = {x: y for x, y in zip("PM+-", "DADA", strict=True) if x in letters}
        offers.append(offer("if those are the diagonals say", labels={"setting": diagonal}))
    elif 0 < len(odd) == len(words) < 7:
        samples = "XYZ" if len(odd) <= 3 else "HVDRAL"
        blanks = {x: Blank("LETTER", y) for x, y in zip(odd, samples, strict=False)}
        if are_settings(initials := [x[0] for x in odd]) and len({*initials}) == len(odd):
            by_initial = {"setting": dict(zip(odd, initials, strict=True))}
            offers.append(guess("if their initials are the letters say", labels=by_initial))
        offers.append(offer("say what they are, as with", labels={"setting": blanks}))
    return Advice(cause, *offers, otherwise=ASK)


def _indexed_words(column: Column, has_outcomes: bool) -> tuple[list[str], list[int]]:
    """Settings such as 'X0 Y1'. An outcome's bits follow the order of the terms."""
    everywhere = [found for found in map(indexed_paulis, column.whole.texts) if found]
    qubits = [*max(everywhere, key=lambda term: len(term))]
    if any(term.keys() - qubits for term in everywhere):
        qubits = sorted({qubit for term in everywhere for qubit in term})

    def parse(text: str) -> str:
        if not (term := indexed_paulis(text) or {}) and not is_spelt_with(text, "I"):
            raise InputError(f"the setting {quoted(text)} is not like the others, such as 'X0 Y1'")
        if has_outcomes and list(term) != [qubit for qubit in qubits if qubit in term]:
            raise InputError(f"the setting {quoted(text)} has its qubits in another order")
        return "".join(term.get(qubit, "I") for qubit in qubits)

    return column.parse_distinct(parse), qubits


def _pulse_words(text: str) -> list[str]:
    spelt = re.sub(r"\bID\b", "I", text.upper())
    words = re.findall(rf"{PULSE.pattern}|[^\s,_;:|⊗*()\[\]']", spelt)
    if not words or not all(word == "I" or PULSE.fullmatch(word) for word in words):
        raise InputError(f"the setting {quoted(text)} must have a pulse such as I or X90 per qubit")
    return words


def _paired(records: Records, first: str, second: str) -> tuple[Array, Array]:
    if len(records.roles.get(first, [])) != len(records.roles.get(second, [])):
        raise question(
            f"the layout needs a column of {first} and one of {second} for each qubit",
            offer(
                "one that is fixed is a constant, as in",
                constants={second if first in records else first: 0},
            ),
        )
    return records.radians(first), records.radians(second)


def _angle_names(first: Array, second: Array) -> list[str]:
    return [f"({a:g},{b:g})" for a, b in np.degrees([first.ravel(), second.ravel()]).T.round(9)]


def _from_plates(records: Records) -> Settings:
    ledger, (half, quarter) = records.ledger, _paired(records, "hwp", "qwp")

    def for_each_qubit(key: str, plate: str, default: float, unit: Unit) -> Array:
        values = quantities(given := (ledger.use(key) or {}).get(plate, default), unit)
        if values.shape not in ((), half.shape[1:]):
            raise InputError(f"{key}: give the {plate} one number, or one for each qubit")
        waves = np.abs(values) / WAVE.size  # a multi-order plate has whole waves more
        odd = (waves > 1) & (abs(waves % 1 - default) > 0.05)
        if unit is WAVE and odd.any() and not has_unit(given):
            raise InputError(f"{key}: it is in waves, unless it has a unit, as in 90deg or 1.57rad")
        column = records.measured(plate)[1] or DEGREE
        if unit is DEGREE and column != DEGREE and values.any() and not has_unit(given):
            raise InputError(f"{key}: the {plate} is not in degrees, so give its zero a unit too")
        return values

    plates = [
        (
            angles - for_each_qubit("plate_zero", plate, 0, DEGREE),
            for_each_qubit("retardance", plate, waves, WAVE) / WAVE.size,
        )
        for plate, angles, waves in (("qwp", quarter, 0.25), ("hwp", half, 0.5))
    ]
    for key in ("retardance", "plate_zero"):
        for plate, stated in (getattr(ledger.layout, key) or {}).items():
            ledger.corrections.append(
                f"a {key.replace('_', ' ')} of {stated} in the {plate.upper()}"
            )
    first = ledger.use("first_plate")
    ledger.conventions.append(
        f"light meets the {first.upper()} first and H is transmitted; angles are of the fast axis "
        "from H; a QWP at 45 degrees alone selects (H + iV)/sqrt 2"
    )
    kets = rotations.transmitted_kets(plates if first == "qwp" else plates[::-1])
    return _from_numbers(kets, _angle_names(half, quarter))


def _from_kets(records: Records) -> Settings:
    if (width := len(records.roles["ket"])) % 2:
        raise InputError("the layout needs two columns of ket for each qubit")
    parts = [records.measured("ket", index)[0] for index in range(width)]
    kets = np.stack(parts, axis=1).reshape(len(records), -1, 2)
    sizes = np.abs(kets).max(axis=-1)
    if (absurd := ((sizes < 1e-6) | (sizes > 1e6)).any(axis=1)).any():
        raise records["ket"].fault_at(absurd, "a ket is zero or far from length 1")
    return _from_numbers(kets / np.linalg.norm(kets, axis=-1, keepdims=True), None)


def _from_numbers(kets: Array, names: list[str] | None) -> Settings:
    """`kets` is (rows, qubits, 2). Without `names`, kets are named by the state that they are."""
    flat = kets.reshape(-1, 2).astype(complex)
    parts = np.ascontiguousarray(flat).view(float).round(12)
    _, first, codes = np.unique(parts, axis=0, return_index=True, return_inverse=True)
    labels = [names[row] if names else _ket_name(flat[row]) for row in first]
    words = codes.reshape(kets.shape[:2])
    bases = rotations.completed(flat[first])
    return Settings(np.arange(len(kets)), words, labels, bases, "other")


def _ket_name(ket: Array) -> str:
    names = dict(zip(QUBIT_KETS, ("H", "V", "D", "A", "H+iV", "H-iV"), strict=True))
    for key, known in QUBIT_KETS.items():
        if abs(np.vdot(known, ket)) > 1 - 1e-6:
            return names[key]
    return f"({ket[0]:.2g},{ket[1]:.2g})"
