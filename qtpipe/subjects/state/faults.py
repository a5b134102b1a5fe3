"""The faults of the apparatus that are tried for a state alone, if its fit fails."""

from collections.abc import Iterator

import numpy as np

from qtpipe.analysis.dense.explanations import OwnFaults, mirrored
from qtpipe.core.basics.shell import as_typed
from qtpipe.core.counts import Counts
from qtpipe.core.designs.detectors import Detection
from qtpipe.core.designs.projectors import ProjectorDesign
from qtpipe.core.estimators.detectors import LOG_GAIN_BOUND, fit_gains
from qtpipe.core.maps.linear_map import as_matrix
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.deviances import row_deviances
from qtpipe.core.numerics.linalg import from_real

_LARGEST_FOR_EFFICIENCIES = 16


def _mirrored_photons(counts: Counts) -> Iterator[tuple[str, Counts]]:
    design, photons = counts.design, counts.design.qubits or 0
    if isinstance(design, ProjectorDesign):
        # Mirroring all photons conjugates the state, which fits as well. So of two, one is enough.
        for qubit in range(photons if photons > 2 else photons - 1):
            if swapped := mirrored(design, qubit):
                yield f"swapping R and L on photon {qubit + 1}", Counts(swapped, counts.table)


def _with_efficiencies(counts: Counts) -> dict[str, float]:
    """The deviance if each qubit's second detector has an efficiency of its own."""
    design, d, qubits = counts.design, counts.design.dimension, counts.design.qubits
    if not qubits or d > _LARGEST_FOR_EFFICIENCIES:
        return {}
    if isinstance(design, ProjectorDesign) and design.labels.detectors is not None:
        shares = np.zeros(design.outcomes) if design.background is None else design.background
        model = Detection(design.kets, design.exposures, shares * counts.shots.sum())
        detectors = design.labels.detectors
    elif design.outcomes == d and design.frame.is_identity and design.without_readout is design:
        columns = as_matrix(design.map)
        values, vectors = np.linalg.eigh(from_real(columns.T.reshape(-1, d, d)))
        if np.abs(values[:, -1] - 1).max() > 1e-9 or design.settings > 81:
            return {}
        # --efficiency models all the rows as counted at one rate, so this trial does too.
        model = Detection(vectors[..., -1], np.ones(len(values)), np.zeros(len(values)))
        detectors = np.arange(len(values)) % d
    else:
        return {}
    second = to_bits(detectors, qubits)
    table = counts.table.reshape(1, -1)
    _, _, means, gains = fit_gains(model, table, second.astype(float))
    if np.abs(np.log(gains)).max() > 0.9 * LOG_GAIN_BOUND:  # the search ran off, and found nothing
        return {}
    pairs = ";".join(f"1,{gain:.3g}" for gain in gains)
    # Each fitted efficiency would take up one unit of deviance by chance.
    return {
        f"unequal detectors (--efficiency {as_typed(pairs)})": float(
            row_deviances(table[0], means).sum() + qubits
        )
    }


FAULTS = OwnFaults(_mirrored_photons, "the state then comes out too pure", _with_efficiencies)
