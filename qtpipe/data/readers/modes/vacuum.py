"""What a trace with no signal says of a detector."""

import re
from typing import NamedTuple, Self

import numpy as np

from qtpipe.core.counts import is_whole
from qtpipe.core.modes.binning import lattice_step
from qtpipe.data.readers.modes.records import ModeRecords
from qtpipe.errors import InputError

FEWEST_SAMPLES = 50
_VOLTS = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "µ": 1e-6, "n": 1e-9}


class Vacuum(NamedTuple):
    """In the file's units. For complex samples the variance is the mean of the two parts'."""

    mean: complex
    variance: float
    samples: float
    is_complex: bool
    imbalance: float  # of complex samples: the widest variance over the mean one, less 1
    volts: float | None  # in the file's unit, if it names one

    @classmethod
    def of(cls, records: ModeRecords) -> Self:
        if records.is_of_parity:
            raise InputError("expected homodyne or heterodyne samples")
        values, is_complex = records.samples, "alpha" in records.numbers
        counts = records.numbers.get("count", np.ones(len(values)))
        if not is_whole(counts) or counts.sum() < FEWEST_SAMPLES or not np.ptp(values.real):
            raise InputError(f"expected at least {FEWEST_SAMPLES} samples that differ")
        mean, total = complex(np.average(values, weights=counts)), float(counts.sum())
        # Rounding to a digitiser's steps, or to bins, adds a twelfth of a step squared.
        re, im = ((lattice_step(x) or 0) ** 2 / 12 for x in (values.real, values.imag))
        both = float(counts @ np.abs(values - mean) ** 2) / (total - 1) - re - im
        if both < 4 * (re + im):
            raise InputError("the steps between its values are too coarse to measure its width")
        uneven = abs(counts @ (values - mean) ** 2 / (total - 1) - re + im) / both * is_complex
        return cls(mean, both / (1 + is_complex), total, is_complex, float(uneven), _volts(records))

    def in_units_of(self, records: ModeRecords) -> Self:
        factor = self.volts / own if self.volts and (own := _volts(records)) else 1
        return self._replace(mean=factor * self.mean, variance=factor**2 * self.variance)

    @property
    def doubt(self) -> str | None:
        # For a round cloud, the samples times the imbalance squared are chi-squared of 2 degrees.
        if self.samples * self.imbalance**2 < 14:
            return None
        return (
            f"the vacuum trace is not round: its variance varies by ±{self.imbalance:.1%} with the "
            "direction, which would pass for squeezing. Correct the gains and the skew of I and Q "
            "in both files"
        )


def _volts(records: ModeRecords) -> float | None:
    found = re.search(r"[\[(_ ]([mnuμµ]?)V[\])]?(?:\n|$)", "\n".join(records.names.values()))
    return _VOLTS[found[1]] if found else None
