"""Cheap explanations of a failed fit. Each is tried and reported, and none is applied."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from qtpipe.analysis.goodness import SIGNIFICANCE, Reference, deviance, row_deviances
from qtpipe.counts import Counts
from qtpipe.designs.pauli import with_readout
from qtpipe.designs.projectors import ProjectorDesign
from qtpipe.errors import InputError
from qtpipe.estimators.detectors import Detection, fit_gains
from qtpipe.linalg import Array, from_real

_LARGEST_FOR_EFFICIENCIES = 16
_FLIPS = (0.02, 0.05, 0.1, 0.2)


def explanations(
    counts: Counts, observed: float, reference: Reference, refit: Callable[[Counts], Array]
) -> list[dict[str, Any]]:
    """The changes that mend the fit, or else those that remove most of the misfit, best first."""
    deviances: dict[str, float] = {}
    for cause, changed in _changes(counts):
        deviances[cause] = min(
            deviances.get(cause, np.inf), float(deviance(changed, refit(changed)))
        )
    with suppress(InputError):
        deviances |= _with_efficiencies(counts)
    enough = reference.mean + 0.25 * (observed - reference.mean)
    found = [
        {"cause": cause, "deviance": value, "mends": reference.p_value(value) >= SIGNIFICANCE}
        for cause, value in sorted(deviances.items(), key=lambda item: item[1])
        if value < enough
    ]
    return [entry for entry in found if entry["mends"]] or found[:2]


def _changes(counts: Counts) -> Iterator[tuple[str, Counts]]:
    design, table, qubits = counts.design, counts.table, counts.design.qubits or 0
    if isinstance(design, ProjectorDesign):
        for qubit in range(qubits if qubits > 2 else qubits - 1):
            if (mirrored := _mirrored(design, qubit)) is not None:
                yield f"swapping R and L on photon {qubit + 1}", Counts(mirrored, table)
        return
    if design.outcomes != design.dimension or not qubits:
        return
    outcomes = np.arange(design.outcomes)
    if qubits > 1:
        backwards = outcomes.reshape((2,) * qubits).T.ravel()
        yield "reversing the bit order (--bit-order)", Counts(design, table[:, backwards])
    ideal = design.without_readout
    if ideal is not design:
        yield "leaving out the readout correction", Counts(ideal, table)
        yield "flipping every outcome", Counts(design, table[:, ::-1])
    if design.dimension > 128:  # the rest is many fits
        return
    for qubit in range(qubits if qubits > 1 else 0):
        flipped = table[:, outcomes ^ (1 << (qubits - 1 - qubit))]
        yield f"flipping the outcomes of qubit {qubit + 1} from the left", Counts(design, flipped)
    for flip in _FLIPS if ideal is design else ():
        for matrix in ([[1, flip], [0, 1 - flip]], [[1 - flip, 0], [flip, 1]]):
            with suppress(InputError):
                yield (
                    "a readout correction (--readout)",
                    Counts(with_readout(design, matrix), table),
                )


def _mirrored(design: ProjectorDesign, qubit: int) -> ProjectorDesign | None:
    """The design with one qubit's kets conjugated, if they are products."""
    split = design.kets.reshape(-1, 2**qubit, 2, design.dimension >> (qubit + 1)).swapaxes(1, 2)
    own, sizes, rest = np.linalg.svd(split.reshape(len(split), 2, -1), full_matrices=False)
    if sizes[:, 1].max() > 1e-6:
        return None
    joined = (own[:, :, :1].conj() * sizes[:, None, :1]) @ rest[:, :1]
    kets = joined.reshape(split.shape).swapaxes(1, 2).reshape(design.kets.shape)
    return ProjectorDesign(kets, design.exposures, design.background)


def _with_efficiencies(counts: Counts) -> dict[str, float]:
    """The deviance if each qubit's second detector has an efficiency of its own."""
    design, d, qubits = counts.design, counts.design.dimension, counts.design.qubits
    if not qubits or d > _LARGEST_FOR_EFFICIENCIES:
        return {}
    if isinstance(design, ProjectorDesign) and design.detectors is not None:
        shares = np.zeros(design.outcomes) if design.background is None else design.background
        model = Detection(design.kets, design.exposures, shares * counts.shots.sum())
        detectors, rates = design.detectors, np.zeros((design.outcomes, 0))
    elif design.outcomes == d and design.povm is design and design.without_readout is design:
        columns = design.apply(from_real(np.eye(d * d).reshape(-1, d, d))).reshape(d * d, -1)
        values, vectors = np.linalg.eigh(from_real(columns.T.reshape(-1, d, d)))
        if np.abs(values[:, -1] - 1).max() > 1e-9 or design.settings > 81:
            return {}
        model = Detection(vectors[..., -1], np.repeat(counts.shots, d), np.zeros(len(values)))
        settings, detectors = np.divmod(np.arange(len(values)), d)
        rates = settings[:, None] == np.arange(1, design.settings)  # each keeps its own total
    else:
        return {}
    second = detectors[:, None] >> np.arange(qubits)[::-1] & 1
    table = counts.table.reshape(1, -1)
    _, _, means, gains = fit_gains(model, table, np.hstack([second, rates]).astype(float))
    pairs = ";".join(f"1,{gain:.3g}" for gain in gains[:qubits])
    # Each fitted efficiency would take up one unit of deviance by chance.
    return {
        f"unequal detectors (--efficiency '{pairs}')": float(
            row_deviances(table[0], means).sum() + qubits
        )
    }
