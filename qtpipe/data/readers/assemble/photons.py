"""Counts behind polarisers, at one unknown rate, with their exposures and corrections."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from qtpipe.core.basics.limits import MAX_BASIS_QUBITS
from qtpipe.core.counts import as_integers, is_whole
from qtpipe.core.designs.detectors import Detection, detector_efficiencies, detector_kets
from qtpipe.core.designs.labels import Labels
from qtpipe.core.designs.process import pair_name, with_input_kets
from qtpipe.core.designs.settings import Settings
from qtpipe.core.numerics.bits import from_bits, to_bits
from qtpipe.core.numerics.codes import compact, first_rows
from qtpipe.core.numerics.homogeneity import rate_agreement
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import Advice, offer, question
from qtpipe.data.readers.apply.amounts import amount_role, projector_amounts
from qtpipe.data.readers.apply.records import Records
from qtpipe.data.readers.assemble.attempts import Attempts
from qtpipe.data.readers.assemble.evidence import Evidence
from qtpipe.data.readers.assemble.groups import check_pooling, find_groups
from qtpipe.data.readers.assemble.leftovers import settle_columns
from qtpipe.data.readers.assemble.process import inputs_of
from qtpipe.data.readers.units import (
    HERTZ,
    NANOSECOND,
    ONE,
    SHARE,
    Unit,
    as_numbers,
    has_unit,
    quantities,
)
from qtpipe.errors import InputError, listed, quoted

_OPTIONS = {"window", "dark_counts", "efficiency", "crosstalk"}
# In seconds. Counting electronics resolve picoseconds at best, and microseconds at worst.
_PLAUSIBLE_WINDOWS = (1e-12, 1e-4)


@dataclass(frozen=True)
class PhotonCounts:
    """Counts that have no design yet: that takes a fit of the rate, and perhaps of efficiencies."""

    model: Detection
    table: Array
    labels: Labels
    fit_efficiencies: bool = False
    kept_share: float | None = None  # as in `PhotonProcessDesign`


def has_photon_corrections(records: Records, strata: Array) -> bool:
    """Whether counts with outcomes have corrections, or exposures that differ within a setting."""
    exposures = [records.roles[role][0].codes for role in ("time", "intensity") if role in records]
    uneven = amount_role(records) is not None and compact(strata, *exposures).max() > strata.max()
    roles = records.roles.keys() & {"accidentals", "dark", "efficiency"}
    return bool(uneven or roles or records.ledger.layout.given().keys() & _OPTIONS)


def surviving_counts(attempts: Attempts, outcomes: Array, amounts: Array) -> PhotonCounts:
    """From the kept rows of a lossy process, whose known trials are the exposures."""
    settings, d = attempts.settings, 2**attempts.settings.qubits
    cells = np.flatnonzero(np.repeat(attempts.trials > 0, d))
    table = np.bincount(attempts.of_kept_rows * d + outcomes, amounts, len(settings.words) * d)
    index, ports = np.divmod(cells, d)
    kets, names = _projectors(settings, index, ports, None, True)
    model = Detection(kets, attempts.trials[index], np.zeros(len(cells)))
    share = float(table.sum() / attempts.trials.sum())
    labels = Labels(None, names, "HV" if settings.kind == "polarisation" else "01", ports)
    return PhotonCounts(model, as_integers(table[cells][None]), labels, kept_share=share)


def projector_counts(records: Records, settings: Settings, role: str) -> PhotonCounts:
    """Each row is the one projector that its setting names."""
    groups = find_groups(records, settings.index, settings.index)
    amounts, exposures = projector_amounts(records, role), exposures_of(records)
    times = np.bincount(settings.index)
    if exposures is None and groups.names[-1:] == ["repeat"] and times.min() < times.max():
        row = int(np.flatnonzero(settings.index == times.argmax())[-1])
        raise question(
            f"{records.first.place(row)}: {settings.names[times.argmax()]} is listed more often "
            "than other projectors, which may or may not mean more time",
            offer("if each row had the same say", constants={"time": 1}),
            otherwise="add a time column",
        )
    test = partial(rate_agreement, projectors=settings.index, amounts=amounts, exposures=exposures)
    check_pooling(groups, test, records.ledger)
    return photon_counts(records, settings, None, Evidence(settings.index, amounts))


def photon_counts(
    records: Records, settings: Settings, outcomes: Array | None, evidence: Evidence
) -> PhotonCounts:
    ledger, qubits, amounts = records.ledger, settings.qubits, evidence.amounts
    if qubits > MAX_BASIS_QUBITS:
        raise InputError(f"the projectors have {qubits} qubits; the limit is {MAX_BASIS_QUBITS}")
    ports = np.zeros(len(records), int) if outcomes is None else outcomes
    first = first_rows(cells := compact(settings.index, ports))
    if "time" not in records.names:
        ledger.assumed.add("equal times")
    exposures = np.bincount(cells, by_row := exposures_of(records)).astype(float)
    # Which detector of each qubit counted a row, as bits. V, A and L stand for the second.
    second = np.isin(settings.labels, ("V", "A", "L", "H-iV"))[settings.words]
    by_label = from_bits(second)[settings.index]
    detectors = (by_label if outcomes is None else outcomes)[first]
    # With the same detectors for every row, as behind wave plates, their efficiency cancels.
    efficiency = ledger.use("efficiency") if np.ptp(detectors) else None
    crosstalk, ledger.remedies.efficiency = ledger.use("crosstalk"), efficiency is None
    is_fitted = efficiency == "fit"
    if efficiency is not None and not is_fitted:
        efficiency = quantities(efficiency, SHARE)
        exposures *= detector_efficiencies(efficiency, qubits)[detectors]
        ledger.corrections.append(f"detector efficiencies of {as_numbers(efficiency)}")
        ledger.notes.append("the detectors' efficiencies are part of the model")
        if "efficiency" in records:
            ledger.warnings.append("both the column of efficiencies and --efficiency were applied")
    if "efficiency" in records:
        stated = records.amounts("efficiency")[0]
        ledger.corrections.append(f"efficiencies by row, from {stated.min():g} to {stated.max():g}")
    if crosstalk is not None:
        crosstalk = quantities(crosstalk, SHARE)
        ledger.notes.append("crosstalk is part of the model")
        ledger.corrections.append(f"crosstalk of {as_numbers(crosstalk)}")
    has_ports = outcomes is not None
    kets, names = _projectors(settings, settings.index[first], ports[first], crosstalk, has_ports)
    background = _background(records, ports, qubits, amounts)
    derived = [amounts, amounts - background, background, np.sqrt(amounts)]
    evidence.derived = derived + [x / by_row for x in derived if by_row is not None]
    settle_columns(records, evidence)
    table = as_integers(np.bincount(cells, amounts)[None])
    model = Detection(kets, exposures, np.bincount(cells, background))
    ledger.conventions.append("the counts are Poisson, at one rate times each row's exposure")
    return PhotonCounts(model, table, Labels(None, names, "HV", detectors), is_fitted)


def _projectors(
    settings: Settings, index: Array, ports: Array, crosstalk: Array | None, name_ports: bool
) -> tuple[Array, list[str]]:
    """The kets and the names of these ports of these settings."""
    kets = detector_kets(settings.bases[settings.words[index]], ports, crosstalk)
    names = np.array(settings.names)[index].tolist()
    if settings.prepared:
        of_settings, inputs = inputs_of(settings)
        kets = with_input_kets(inputs.states[of_settings[index]], kets)
        names = list(map(pair_name, inputs.names[of_settings[index]], names))
    if name_ports:
        names = [f"{x} {port:0{settings.qubits}b}" for x, port in zip(names, ports, strict=True)]
    return kets, names


def exposures_of(records: Records) -> Array | None:
    """Each row's time or trials, times intensity and efficiency, up to a factor; or None."""
    # The trials are the exposure, and a time beside them would count it twice.
    are_trials = "outcome" not in records or records.ledger.layout.measures_loss
    trials = "shots" if "shots" in records and are_trials else "time"
    factors = []
    for role in (trials, "intensity", "efficiency"):
        for index in range(len(records.roles.get(role, []))):
            factors.append(values := records.amounts(role, index, to_scale=False)[0])
            if not values.all():
                raise records[role].fault_at(values == 0, f"the {role} is zero")
    if not factors:
        return None
    if trials == "time" and records.names.keys() >= {"time", "intensity"}:
        flux, unit = records.amounts("intensity", to_scale=False)
        are_counts = (unit or ONE).kind == "number" and is_whole(flux) and flux.min() > 1000
        if are_counts and np.ptp(factors[0]):
            time, name = records.name("time"), quoted(records.name("intensity"))
            remedy = offer(
                f"if {name} was counted over that time, it is in there twice, so say", ignore=time
            )
            records.ledger.warnings.append(
                Advice(f"the exposure is {name} times {quoted(time)}", remedy)
            )
    first, *others = factors
    return first * np.prod([values / values.max() for values in others], axis=0)


def _background(records: Records, ports: Array, qubits: int, counts: Array) -> Array:
    """The counts that each row is expected to have from elsewhere."""
    ledger, parts = records.ledger, {}
    if ledger.use("window") is not None:
        parts["--window"] = _accidentals(records, ports, qubits, counts)
    elif "accidentals" in records:
        parts[quoted(records.name("accidentals"))] = _in_counts(records, "accidentals")
    if "dark" in records:
        parts[quoted(records.name("dark"))] = _in_counts(records, "dark")
    if (given := ledger.use("dark_counts")) is not None:
        dark = _for_each_port(records, "dark_counts", HERTZ, ports, qubits)
        if "time" in records or has_unit(given):
            dark = dark * records.seconds("--dark-counts is a rate")
        else:
            ledger.assumed.add("time")
            ledger.conventions.append("there is no time, so --dark-counts is per row")
        if "dark" not in records or not np.allclose(dark, parts[quoted(records.name("dark"))]):
            parts["--dark-counts"] = dark
            if "dark" in records:
                ledger.warnings.append("the dark column and --dark-counts were added up")
    total, source = sum(parts.values(), np.zeros(len(records))), " and ".join(parts)
    if (wrong := total - counts > 6 * np.sqrt(total) + 0.25 * total).any():
        unread = "".join(f"; {what} was not read" for what, _, _ in ledger.asides[:4])
        raise records.first.fault_at(
            wrong,
            f"the background from {source}, {total[wrong][0]:,.0f}, far exceeds the count of "
            f"{counts[wrong][0]:,.0f}; check that it was not subtracted, and give any missing "
            f"unit under the units of a --layout{unread}",
        )
    if total.any():
        share = f"{100 * total.sum() / max(counts.sum(), 1):.2g}%"
        what = f"{total.sum():,.0f} background counts ({share}), from {source},"
        ledger.notes.append(f"{what} are part of the model")
        if total.max() < 1 and total.sum() < 1e-5 * counts.sum():
            ledger.warnings.append(f"{what} are too few to matter; is the unit right?")
    elif parts.keys() & {"--window", "--dark-counts"} and "conf" not in ledger.claimed:
        ledger.warnings.append(f"{source} has no effect, as it gives no background")
    return total


def _in_counts(records: Records, role: str, index: int = 0) -> Array:
    values, unit = records.amounts(role, index)
    if unit and unit.kind == "share":
        raise InputError(f"{quoted(records.name(role))} must be counts or a rate, not a share")
    amount = amount_role(records) or role
    if unit is None and records.amounts(amount)[1] == HERTZ and (records.seconds("") != 1).any():
        cause = (
            f"{quoted(records.name(role))} has no unit and was read as counts, though "
            f"{quoted(records.name(amount))} is a rate"
        )
        remedy = offer("if it is one too, say so as with", units={role: "Hz"})
        records.ledger.warnings.append(Advice(cause, remedy))
    return values


def _accidentals(records: Records, ports: Array, qubits: int, counts: Array) -> Array:
    """The product of the singles, times (window / time)^(n - 1)."""
    width = qubits * (2 if "outcome" in records else 1)
    if qubits < 2 or len(records.roles.get("singles", [])) != width:
        raise InputError(
            "--window needs two or more qubits and a column of singles for each detector, named "
            "as singles1 and singles2 are, or listed as singles in the columns of a --layout: each "
            "qubit's first detector, then each qubit's second"
        )
    names = records.names.get("singles", [])
    arms = [re.sub(r"[\W_]*[01+\-HVTR]?$", "", name) for name in names]
    if width > qubits > 1 and len(set(arms)) == qubits and arms[:qubits] != arms[qubits:]:
        raise InputError(
            "list each qubit's first detector, then each qubit's second, as the singles "
            + listed(names[::2] + names[1::2])
        )
    window = _for_each_port(records, "window", NANOSECOND, ports, qubits)
    low, high = _PLAUSIBLE_WINDOWS
    if (
        window.any()
        and not has_unit(records.ledger.layout.window)
        and not low <= window.max() <= high
    ):
        bare = window.max() / NANOSECOND.size
        likely = f"{bare:g}s" if window.max() < low else f"{bare:g}ps"
        raise question(
            f"the window is in nanoseconds unless it has a unit, and {bare:g} ns is implausible",
            offer("give the unit, as in", window=likely),
        )
    times = records.seconds("--window gives a rate of accidentals")
    singles = np.stack([_in_counts(records, "singles", index) for index in range(width)], axis=1)
    bits = to_bits(ports, qubits)
    used = np.take_along_axis(singles, np.arange(qubits) + qubits * bits, axis=1)
    if used.any() and (used.min(axis=1) < 0.9 * counts).mean() > 0.5:
        rates = (offer(f"if they are in {x} say", units={"singles": x}) for x in ("kHz", "Hz"))
        raise question("there are fewer singles than coincidences", *rates)
    return used.prod(axis=1) * (window / times) ** (qubits - 1)


def _for_each_port(records: Records, key: str, bare: Unit, ports: Array, qubits: int) -> Array:
    values = quantities(records.ledger.use(key), bare).ravel()
    if len(values) not in (1, 2**qubits) or values.min() < 0:
        raise InputError(f"{key}: expected one number or {2**qubits}, none of them negative")
    return values[ports % len(values)]
