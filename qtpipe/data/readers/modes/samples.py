"""From the records of homodyne or heterodyne samples to their measurement."""

from dataclasses import replace

import numpy as np

from qtpipe.core.basics.limits import MAX_MODE_LEVELS
from qtpipe.core.counts import is_whole
from qtpipe.core.modes.binning import heterodyne_from, homodyne_from
from qtpipe.core.modes.measurements import ModeMeasurement
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.modes.conventions import file_variance, in_radians, oriented
from qtpipe.data.readers.modes.records import ModeRecords
from qtpipe.data.readers.modes.vacuum import FEWEST_SAMPLES, Vacuum
from qtpipe.data.readers.units import SHARE, quantities
from qtpipe.errors import InputError, quoted

_SCALE = "give --vacuum-variance, or a --vacuum trace in the same units"
_TOO_NARROW = f"the samples scatter far less than any state allows; {_SCALE}"


def sampled_measurement(
    records: ModeRecords, vacuum: Vacuum | None, ledger: Ledger
) -> ModeMeasurement:
    vacuum = vacuum and vacuum.in_units_of(records)
    if vacuum and vacuum.is_complex != ("alpha" in records.numbers):
        raise InputError("one of the data and the vacuum trace is homodyne, and one heterodyne")
    counts = records.numbers.get("count")
    if counts is not None and not is_whole(counts):
        raise InputError("a histogram must hold whole counts, since they set the error bars")
    if (len(records.samples) if counts is None else counts.sum()) < FEWEST_SAMPLES:
        raise InputError(f"there are fewer than {FEWEST_SAMPLES} samples")
    return (_heterodyne if "alpha" in records.numbers else _homodyne)(records, vacuum, ledger)


def _efficiency(ledger: Ledger) -> float:
    if (given := ledger.use("efficiency")) is None:
        return 1.0
    if given == "fit":
        raise InputError("--efficiency cannot be fitted, as loss in the state looks just the same")
    if (value := quantities(given, SHARE)).size != 1 or not 0.01 <= value.item() <= 1:
        raise InputError(f"--efficiency must be one number from 0.01 to 1, not {quoted(given)}")
    ledger.corrections += [f"an efficiency of {value.item():g}"] * (value.item() < 1)
    return float(value.item())


def _check_scale(photons: float, least: float) -> None:
    """`photons` is the samples' mean square, less the detector's own noise, in photons."""
    if photons < least:
        raise InputError(_TOO_NARROW)
    if photons > 0.8 * MAX_MODE_LEVELS:
        raise InputError(
            f"the samples suggest {photons:,.0f} photons, and the limit is {MAX_MODE_LEVELS} "
            f"levels; if they are in other units, {_SCALE}"
        )


def _homodyne(records: ModeRecords, vacuum: Vacuum | None, ledger: Ledger) -> ModeMeasurement:
    values, counts = oriented(records.samples, ledger), records.numbers.get("count")
    phases, efficiency, shift, uncertain = None, _efficiency(ledger), 0.0, {}
    if "phase" in records.numbers:
        phases = in_radians(records, ledger) * (-1 if ledger.layout.phase_sign == "minus" else 1)
    else:
        ledger.warnings.append(
            "there is no column of phases, so they are taken as uniformly random; the results are "
            "those of the state averaged over its phase"
        )
    scale = (2 * (vacuum.variance if vacuum else file_variance(records, ledger))) ** -0.5
    if vacuum:
        shift = vacuum.mean.real * (-1 if ledger.layout.amplitude_sign == "minus" else 1)
        uncertain = {"scale": scale, "shift": 1 / scale}
        uncertain = {name: x / np.sqrt(2 * vacuum.samples) for name, x in uncertain.items()}
        _note_vacuum(vacuum, "the scale and the zero", ledger)
    square = np.average((scale * (values - shift)) ** 2, weights=counts)
    _check_scale((square - 0.5) / efficiency, -0.47 / efficiency)
    if not np.ptp(values):
        raise InputError("all the samples are the same")
    if counts is not None and phases is not None:  # a phase with no counts is no setting
        seen = np.isin(phases, phases[counts > 0])
        phases, values, counts = phases[seen], values[seen], counts[seen]
    found = homodyne_from(phases, values, counts, scale, shift)
    return replace(found, efficiency=efficiency, uncertain=uncertain)


def _heterodyne(records: ModeRecords, vacuum: Vacuum | None, ledger: Ledger) -> ModeMeasurement:
    values, counts = oriented(records.samples, ledger), records.numbers.get("count")
    noise, efficiency, uncertain = ledger.use("added_noise") or 0.0, _efficiency(ledger), {}
    if noise == "vacuum" and not vacuum:
        raise InputError("--added-noise vacuum needs a trace of the vacuum, from --vacuum")
    if not vacuum or noise == "vacuum":
        scale = (4 * file_variance(records, ledger)) ** -0.5
    else:
        scale = np.sqrt((1 + noise) / (2 * vacuum.variance))
        uncertain["scale"] = scale / (2 * np.sqrt(vacuum.samples))
    shift = complex(oriented(np.array(vacuum.mean), Ledger(ledger.layout))) if vacuum else 0j
    if vacuum:
        _note_vacuum(vacuum, f"the zero and the {'scale' if uncertain else 'added noise'}", ledger)
        if noise == "vacuum":
            total = 2 * vacuum.variance * scale**2
            noise, uncertain["added_noise"] = max(total - 1, 0), total / np.sqrt(vacuum.samples)
            if total <= 0.8:
                raise InputError(_TOO_NARROW)
        error = np.sqrt(vacuum.variance / vacuum.samples)
        uncertain |= {"re_shift": error, "im_shift": error}
    ledger.corrections += [f"{noise:.4g} photons of added noise"] * bool(noise)
    square = np.average(np.abs(scale * (values - shift)) ** 2, weights=counts)
    _check_scale((square - 1 - noise) / efficiency, -0.8 * (1 + noise) / efficiency)
    if len(np.unique(values[:5000])) < 25 or not np.ptp(values.imag):
        raise InputError("these are no heterodyne samples, which scatter over the complex plane")
    found = heterodyne_from(values, counts, scale, shift, noise)
    return replace(found, efficiency=efficiency, uncertain=uncertain)


def _note_vacuum(vacuum: Vacuum, what: str, ledger: Ledger) -> None:
    ledger.use("vacuum")
    ledger.conventions.append(
        f"{what} come from {vacuum.samples:,.0f} samples of the vacuum, whose variance is "
        f"{vacuum.variance:.4g}"
    )
