"""From the records of displaced parities, as counts or as values, to their measurement."""

from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_MODE_LEVELS, MAX_MODE_POINTS
from qtpipe.core.counts import is_whole
from qtpipe.core.modes.measurements import ModeMeasurement, Parity
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import SHOTS, offer, question
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.modes.conventions import file_variance, in_radians, oriented
from qtpipe.data.readers.modes.records import ModeRecords
from qtpipe.errors import InputError

_FEWEST_POINTS = 4


def parity_measurement(records: ModeRecords, ledger: Ledger) -> ModeMeasurement:
    numbers, variance = records.numbers, file_variance(records, ledger)
    points = numbers["alpha"] * np.exp(
        1j * in_radians(records, ledger) if "phase" in numbers else 0j
    )
    points = oriented(points, ledger) / (2 * np.sqrt(variance))
    if np.abs(points).min() > 12 or np.abs(points).max() > 30:
        raise InputError(
            f"the displacements reach {np.abs(points).max():.3g}, far beyond {MAX_MODE_LEVELS} "
            "levels; if they are in other units, give the variance of the vacuum's peak in those, "
            "with --vacuum-variance"
        )
    contrast, offset = ledger.use("contrast"), ledger.use("offset")
    offset = "fit" if contrast == "fit" and offset is None else offset
    given = {"contrast": 1.0 if contrast in (None, "fit") else contrast}
    given["offset"] = 0.0 if offset in (None, "fit") else offset
    fitted = [name for name, x in (("contrast", contrast), ("offset", offset)) if x == "fit"]
    ledger.corrections += [f"a fitted {name}" for name in fitted]
    ledger.corrections += [f"a contrast of {contrast:g}"] if given["contrast"] != 1 else []
    ledger.corrections += [f"an offset of {offset:g}"] if given["offset"] else []
    found = _parity_at(points, records, variance, given, ledger)
    if not _FEWEST_POINTS <= len(np.unique(found.points)) <= len(found.points) <= MAX_MODE_POINTS:
        raise InputError(
            f"there are {len(np.unique(found.points)):,} displacements with data, and a fit takes "
            f"from {_FEWEST_POINTS} to {MAX_MODE_POINTS:,}"
        )
    # Counts cannot show a parity beyond 1, and an offset needs some room to be found in.
    room = 1 - sum(abs(x) for name, x in given.items() if name not in fitted)
    if not found.gain and room < (1e-3 if fitted else -1e-9):
        raise InputError(
            "for counts, the contrast and the size of the offset add up to at most 1; give a lower "
            "--contrast, or --contrast fit"
        )
    return replace(found, uncertain=dict.fromkeys(fitted, np.inf))


def _parity_at(
    points: Array, records: ModeRecords, variance: float, given: dict[str, float], ledger: Ledger
) -> Parity:
    numbers = records.numbers
    has_counts = {"even", "odd"} <= numbers.keys() and is_whole(numbers["even"])
    shots: Any = numbers.get("shots")
    if shots is None and not has_counts and "stderr" not in numbers:
        shots = ledger.use("shots")
    if numbers.keys() & {"even", "odd"}:
        return _merged(points, _even_and_odd(numbers, shots), given)
    role = "parity" if "parity" in numbers else "wigner"
    is_density = {"auto": role}.get(kind := ledger.use("values"), kind) == "wigner"
    factor = 2 * np.pi * variance if is_density else 1
    values, errors = factor * numbers[role], numbers.get("stderr")
    if is_density:
        ledger.conventions.append("the values are a Wigner function whose integral is 1")
    if len(np.unique(values)) <= 2 and not (np.abs(values) == 1).all():
        raise InputError(f"the {role} takes at most two values; single shots must be +1 and -1")
    if shots is None and errors is None and (np.abs(values) == 1).all():
        shots = 1
    if shots is not None and errors is None:
        if np.abs(values).max() <= 1 + 1e-6:
            chances = (1 + np.outer(values.clip(-1, 1), [1, -1])) / 2
            return _merged(points, np.reshape(shots, (-1, 1)) * chances, given)
        errors = np.maximum(shots, 1e-9) ** -0.5 / factor * np.ones(len(values))
    errors = None if errors is None else factor * errors
    return Parity.of_values(points, values, errors, given["contrast"], given["offset"])


def _even_and_odd(numbers: dict[str, Array], shots: Any) -> Array:
    known = np.transpose([numbers[x] for x in ("even", "odd") if x in numbers])
    are_shares = known.sum(axis=1).max() < 1.02 and not is_whole(known)
    if shots is None and (are_shares or known.shape[1] == 1):
        raise question("the file does not give the shots at each point", offer("say", shots=SHOTS))
    if not (are_shares or is_whole(known)):
        raise InputError("even and odd must be whole counts, or shares of the shots")
    totals = np.reshape(known.sum(axis=1) if shots is None else shots, (-1, 1))
    counts = known * totals if are_shares else known
    rest = totals - counts.sum(axis=1, keepdims=True)
    if (wrong := rest < -0.02 * totals).any():
        raise InputError(f"point {wrong.argmax() + 1} has more counts than shots")
    if known.shape[1] == 2:
        return counts
    return np.hstack([counts, rest.clip(0)][:: 1 if "even" in numbers else -1])


def _merged(points: Array, table: Array, given: dict[str, float]) -> Parity:
    distinct, rows = np.unique(points, return_inverse=True)
    totals = np.transpose([np.bincount(rows, x) for x in table.T])
    seen = totals.sum(axis=1) > 0
    return Parity(
        table=totals[seen],
        points=distinct[seen],
        contrast=given["contrast"],
        offset=given["offset"],
    )
