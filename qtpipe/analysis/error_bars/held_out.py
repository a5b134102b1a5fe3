"""Choosing a quantity on some shots, and estimating it on the others.

The best of many choices looks better than it is on the shots that chose it. On the rest it is a
fixed quantity, whose usual interval holds.
"""

import numpy as np

from qtpipe.core.counts import Counts, is_whole
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.readout import with_calibration
from qtpipe.core.estimators.folds import FOLDS, split_into_folds
from qtpipe.core.numerics.linalg import Array

_FEWEST_CALIBRATION_SHOTS = 100  # of each state, so that a part of them still shows the readout


def can_set_aside(counts: Counts) -> bool:
    """The rest must still have a shot for each fold of a cross-fitted fidelity."""
    return is_whole(counts.table) and bool(counts.shots.min() >= 2 * FOLDS)


def set_aside(counts: Counts, rng: np.random.Generator, fifths: int = 1) -> tuple[Counts, Counts]:
    """So many fifths of each setting's shots to choose with, and the others.

    Calibration counts are split too, or the choice would follow their error.
    """
    design = counts.design
    designs = [design, design]
    if (tallies := _readout_tallies(design)) is not None:
        part = rng.binomial(tallies, fifths / FOLDS)
        designs = [with_calibration(design.without_readout, x) for x in (part, tallies - part)]
    tables = np.split(split_into_folds(counts, rng), [fifths])
    choosing, rest = (
        Counts(x, table.sum(axis=0)) for x, table in zip(designs, tables, strict=True)
    )
    return choosing, rest


def shares_noise(design: Design) -> bool:
    """Whether both parts would rest on one noisy calibration."""
    is_noisy = design.calibration and design.calibration.redraw
    return bool(is_noisy) and _readout_tallies(design) is None


def _readout_tallies(design: Design) -> Array | None:
    tallies = design.calibration and design.calibration.tallies
    if not tallies or design.without_readout is design or not is_whole(tallies.table):
        return None
    are_enough = tallies.table.sum(axis=-2).min() >= _FEWEST_CALIBRATION_SHOTS
    return np.rint(tallies.table).astype(np.int64) if are_enough else None
