"""Counts behind polarisers, at one unknown rate, with their exposures and corrections."""

from functools import reduce
from typing import Any

import numpy as np

from qtpipe.counts import Counts
from qtpipe.errors import InputError, finite_array
from qtpipe.estimators.detectors import Detection, fit_detection
from qtpipe.limits import MAX_BASIS_QUBITS, MAX_DESIGN_ENTRIES, check_entries
from qtpipe.linalg import Array
from qtpipe.readers.account import Account
from qtpipe.readers.amounts import as_integers, seconds
from qtpipe.readers.column import compact, first_rows
from qtpipe.readers.rows import Rows
from qtpipe.readers.settings import Settings

_OPTIONS = ("window", "dark_counts", "efficiency", "crosstalk")


def asks_for_corrections(rows: Rows) -> bool:
    by_option = any(getattr(rows.layout, key) is not None for key in _OPTIONS)
    return by_option or any(role in rows for role in ("accidentals", "dark", "efficiency"))


def exposures_of(rows: Rows) -> Array | None:
    roles = [role for role in ("time", "intensity", "efficiency") if role in rows]
    # The trials are the exposure, and a time beside them would count it twice.
    roles = [x for x in roles if x != "time"] + ["shots"] if "shots" in rows else roles
    roles = [role for role in roles if role != "shots" or "outcome" not in rows]
    if not roles:
        return None
    factors = [rows.amounts(role) for role in roles]
    for role, values in zip(roles, factors, strict=True):
        if not values.all():
            raise InputError(f"{rows[role].place(int(values.argmin()))}: the {role} is zero")
    return np.prod([values / values.max() for values in factors], axis=0) * factors[0].max()


def photon_counts(
    rows: Rows, settings: Settings, outcomes: Array | None, amounts: Array, account: Account
) -> Counts:
    """`outcomes` is None where each row is the one projector that its setting names."""
    layout, qubits = rows.layout, settings.qubits
    if qubits > MAX_BASIS_QUBITS:
        raise InputError(f"the projectors have {qubits} qubits; the limit is {MAX_BASIS_QUBITS}")
    ports = np.zeros(len(rows), int) if outcomes is None else outcomes
    cells = compact(settings.index, ports)
    if outcomes is not None and cells.max() + 1 < len(settings.words) << qubits:
        raise InputError("photon corrections need a row for every outcome, those with no count too")
    first = first_rows(cells)
    exposures = exposures_of(rows)
    exposures = np.bincount(cells, exposures).astype(float)
    detectors = _detectors(settings, outcomes)
    if layout.efficiency not in (None, "fit"):
        exposures *= _efficiencies(layout.efficiency, qubits)[detectors[first]]
        account.notes.append("the detectors' efficiencies are part of the model")
    bases = settings.bases[settings.words[settings.index[first]]]
    kets = _kets(bases, ports[first], layout.crosstalk, account)
    background = np.bincount(cells, _background(rows, ports, qubits, account))
    table = as_integers(np.bincount(cells, amounts)[None])
    fitted = detectors[first] if layout.efficiency == "fit" else None
    design, note = fit_detection(Detection(kets, exposures, background), table, fitted)
    account.notes += filter(None, [note])
    account.conventions.append("the counts are Poisson, at one rate times each row's exposure")
    names = np.array(settings.names)[settings.index[first]].tolist()
    if outcomes is not None:
        names = [f"{x} {port:0{qubits}b}" for x, port in zip(names, ports[first], strict=True)]
    design.outcome_names, design.levels, design.detectors = names, "HV", detectors[first]
    return Counts(design, table)


def _detectors(settings: Settings, outcomes: Array | None) -> Array:
    """Which detector of each qubit counted a row, as bits. V, A and L stand for the second."""
    if outcomes is not None:
        return outcomes
    second = np.array([label in ("V", "A", "L", "H-iV") for label in settings.labels])[
        settings.words
    ]
    return (second @ 2 ** np.arange(settings.qubits)[::-1])[settings.index]


def _efficiencies(given: Any, qubits: int) -> Array:
    values = finite_array(given, "efficiency", float)
    if values.shape == (qubits, 2):
        values = reduce(np.kron, values)
    if values.shape != (2**qubits,) or values.min() <= 0:
        raise InputError(
            f"efficiency: expected 'fit', {2**qubits} positive numbers for the combinations of "
            "detectors, or a pair for each qubit"
        )
    return values / values.max()


def _kets(bases: Array, ports: Array, crosstalk: Any, account: Account) -> Array:
    """`bases` is (rows, qubits, 2, 2). With crosstalk, a row's effect has a term for each port."""
    rows, qubits = bases.shape[:2]
    d = 2**qubits
    if crosstalk is None:
        bits = ports[:, None] >> np.arange(qubits)[::-1] & 1
        chosen = np.take_along_axis(bases, bits[..., None, None], axis=-1)
        return _kronecker_rows(chosen)[..., 0]
    matrix = finite_array(crosstalk, "crosstalk", float)
    if matrix.shape in ((2, 2), (qubits, 2, 2)):
        matrix = reduce(np.kron, np.broadcast_to(matrix, (qubits, 2, 2)))
    if matrix.shape != (d, d) or matrix.min() < 0 or not matrix.sum(axis=1).all():
        raise InputError(
            f"crosstalk: expected a 2 x 2 matrix, one for each qubit, or a {d} x {d} one, with no "
            "negative entry and no row of zeros"
        )
    account.notes.append("crosstalk is part of the model")
    weights = (matrix / matrix.sum(axis=1, keepdims=True))[ports]
    return _kronecker_rows(bases).swapaxes(1, 2) * np.sqrt(weights).reshape(rows, d, 1)


def _background(rows: Rows, ports: Array, qubits: int, account: Account) -> Array:
    """The counts that each row is expected to have from elsewhere."""
    layout, total = rows.layout, np.zeros(len(rows))
    for role in ("accidentals", "dark"):
        total += rows.amounts(role) if role in rows else 0
    if layout.dark_counts is not None:
        rates = _for_each_port(layout.dark_counts, "dark_counts", ports, qubits)
        total += rates * (seconds(rows) if "time" in rows else 1)
    if layout.window is not None:
        if "accidentals" in rows:
            raise InputError("give the accidentals as a column or through --window, not both")
        total += _accidentals(rows, ports, qubits)
    if total.any():
        account.notes.append(f"{total.sum():,.0f} background counts are part of the model")
    return total


def _accidentals(rows: Rows, ports: Array, qubits: int) -> Array:
    """The product of the singles, times (window / time)^(n - 1)."""
    width = len(rows.roles.get("singles", []))
    if qubits < 2 or width != qubits * (2 if "outcome" in rows else 1) or "time" not in rows:
        raise InputError(
            "--window needs two or more qubits, a column of singles for each detector, and the "
            "time in seconds, as a column or as 'constants: {time: SECONDS}' in a --layout"
        )
    singles, times = rows.reals("singles"), seconds(rows)
    if (wrong := (singles.min(axis=1) < 0) | (times <= 0)).any():
        place = rows["singles"].place(int(wrong.argmax()))
        raise InputError(f"{place}: the time must be positive, and the singles not negative")
    bits = ports[:, None] >> np.arange(qubits)[::-1] & 1
    used = np.take_along_axis(singles, np.arange(qubits) + qubits * bits, axis=1)
    window = _for_each_port(rows.layout.window, "window", ports, qubits)
    return used.prod(axis=1) * (window * 1e-9 / times) ** (qubits - 1)


def _for_each_port(given: Any, what: str, ports: Array, qubits: int) -> Array:
    values = finite_array(given, what, float).ravel()
    if len(values) not in (1, 2**qubits) or values.min() < 0:
        raise InputError(f"{what}: expected one number or {2**qubits}, none of them negative")
    return values[ports % len(values)]


def _kronecker_rows(factors: Array) -> Array:
    """(rows, qubits, a, b) -> (rows, a**qubits, b**qubits)."""
    rows, qubits, a, b = factors.shape
    check_entries(rows * (a * b) ** qubits, MAX_DESIGN_ENTRIES, "the measurement")

    def product(left: Array, right: Array) -> Array:
        return np.einsum("rab,rcd->racbd", left, right).reshape(rows, left.shape[1] * a, -1)

    return reduce(product, factors.swapaxes(0, 1))
