"""From a file's scale, signs and unit of phase to ours."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.modes.records import ModeRecords
from qtpipe.data.readers.modes.roles import angle_unit, role_of
from qtpipe.data.readers.units import DEGREE
from qtpipe.errors import InputError, quoted


def other_readings(records: ModeRecords, ledger: Ledger) -> Iterator[tuple[dict[str, Any], bool]]:
    """The keys of other laboratories' conventions, and whether the file itself hints at each."""
    layout, own = ledger.layout, _usual_variance(records)
    if layout.vacuum is None and layout.vacuum_variance is None:
        is_unnamed = role_of(records.names.get("im", "")) == "y"
        yield from (({"vacuum_variance": x}, is_unnamed) for x in (0.25, 0.5, 1) if x != own)
    if "phase" in records.numbers and layout.phase_unit == "auto":
        is_bare = not angle_unit(records.names["phase"])
        if is_bare and np.abs(records.numbers["phase"]).max() > 7:
            yield {"phase_unit": "degrees"}, True
    if records.is_of_parity and layout.contrast is None:
        yield from (({"contrast": x}, False) for x in (-1, "fit"))
        if "wigner" in records.numbers and layout.values == "auto":
            yield {"values": "parity"}, False
    if records.is_of_parity and layout.offset is None and layout.contrast not in (None, "fit"):
        yield {"offset": "fit"}, False


def _usual_variance(records: ModeRecords) -> float:
    """Of the vacuum's Wigner function, along an axis with this name."""
    is_of_alpha = "alpha" in records.numbers and role_of(records.names.get("im", "")) != "p"
    return 0.25 if is_of_alpha else 0.5


def file_variance(records: ModeRecords, ledger: Ledger) -> float:
    variance = ledger.use("vacuum_variance") or _usual_variance(records)
    meanings = {0.25: "Re α and Im α", 0.5: "x and p, with α = (x + ip)/√2"}
    if "alpha" in records.numbers and variance in meanings:
        ledger.conventions.append(f"the axes are {meanings[variance]}")
    else:
        ledger.conventions.append(
            f"the vacuum's quadrature has the variance {variance:g} in the file"
        )
    return float(variance)


def in_radians(records: ModeRecords, ledger: Ledger) -> Array:
    named, stated = angle_unit(records.names["phase"]), ledger.use("phase_unit")
    size = {"degrees": DEGREE.size, "radians": 1.0}.get(stated) or (named.size if named else 1.0)
    if named and named.size != size:
        raise InputError(f"--phase-unit {stated} contradicts {quoted(records.names['phase'])}")
    unit = {1.0: "radians", DEGREE.size: "degrees"}.get(size, f"units of {size / np.pi:g}π")
    ledger.conventions.append(f"phases are in {unit}")
    return size * records.numbers["phase"]


def oriented(values: Array, ledger: Ledger) -> Array:
    """Complex amplitudes, or homodyne samples, with our signs."""
    if ledger.use("phase_sign") == "minus":
        ledger.conventions.append("the file's phase runs the other way")
        values = values.conj()
    if ledger.use("amplitude_sign") == "minus":
        ledger.conventions.append("the file's amplitudes have the other sign")
        values = -values
    return values
