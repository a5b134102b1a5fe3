"""Cheap explanations of a failed fit. Each is tried and reported, and none is applied."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, combinations, permutations
from typing import NamedTuple

import numpy as np

from qtpipe.analysis.entries import Explanation
from qtpipe.analysis.error_bars.deviance import FIT_SIGNIFICANCE, NullDeviances, deviance
from qtpipe.analysis.error_bars.fit_statistic import least_deviance
from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.projectors import ProjectorDesign
from qtpipe.core.designs.readout import with_calibration, with_readout
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.account import Remedies
from qtpipe.errors import InputError

_LARGEST_FOR_MANY_FITS = 128
_FLIPS = (0.02, 0.05, 0.1, 0.2)
# How the causes start that keep some of the readout correction, or none.
LESS_READOUT = "a readout correction that is", "leaving out the readout correction"
_KEPT_OF_READOUT = (0.75, 0.5, 0.25, 0)


class OwnFaults(NamedTuple):
    """What a subject adds to the explanations that are tried for all."""

    changes: Callable[[Counts], Iterator[tuple[str, Counts]]]  # causes, with the counts mended
    of_over_correction: str  # the effect on the estimate of too large a readout correction
    # The deviance with fitted efficiencies, by the option that would apply them.
    with_efficiencies: Callable[[Counts], dict[str, float]] = lambda counts: {}


def explanations(
    counts: Counts,
    observed: float,
    reference: NullDeviances,
    refit: Callable[[Counts], Array],
    remedies: Remedies,
    own: OwnFaults,
) -> list[Explanation]:
    """The changes that fix the fit, or else those that remove most of the misfit, best first."""
    deviances: dict[str, float] = {}
    for cause, changed in chain(own.changes(counts), _changes(counts, remedies)):
        found = least_deviance(changed, refit)
        deviances[cause] = min(deviances.get(cause, np.inf), found)
    for cause, changed in _smaller_corrections(counts):
        found = float(deviance(changed, refit(changed)))
        is_mended = reference.p_value(found) >= FIT_SIGNIFICANCE
        if is_mended or changed.design.calibration is None:  # the least change that will do
            deviances[cause] = found
            break
    # Efficiencies are free numbers, which take up some of any misfit. They must remove all of it.
    with suppress(InputError):
        fitted = own.with_efficiencies(counts) if remedies.efficiency else {}
        deviances |= {k: x for k, x in fitted.items() if reference.p_value(x) >= FIT_SIGNIFICANCE}
    enough = reference.mean + 0.25 * (observed - reference.mean)
    entries = [
        Explanation(cause=cause, deviance=value, mends=reference.p_value(value) >= FIT_SIGNIFICANCE)
        for cause, value in sorted(deviances.items(), key=lambda item: item[1])
        if value < enough or reference.p_value(value) >= FIT_SIGNIFICANCE
    ]
    best = [entry for entry in entries if entry.mends] or entries[:2]
    # Any calibration that corrects too much is "fixed" by lessening it, whatever the real fault.
    # That is weak evidence, so it is listed last.
    return sorted(best, key=lambda entry: entry.cause.startswith(LESS_READOUT))


def _smaller_corrections(counts: Counts) -> Iterator[tuple[str, Counts]]:
    design, ideal = counts.design, counts.design.without_readout
    for share in _KEPT_OF_READOUT if ideal is not design else ():
        readout = design.arrays()["readout"]
        smaller = share * readout + (1 - share) * np.eye(readout.shape[-1])
        if share:
            cause = f"{LESS_READOUT[0]} only {share:.0%} as large"
            yield cause, Counts(with_readout(ideal, smaller), counts.table)
        else:
            yield LESS_READOUT[1], Counts(ideal, counts.table)


def _changes(counts: Counts, remedies: Remedies) -> Iterator[tuple[str, Counts]]:
    design, table, qubits = counts.design, counts.table, counts.design.qubits or 0
    if isinstance(design, ProjectorDesign) or not qubits or design.outcomes != 2**qubits:
        return
    outcomes, ideal, backwards = (
        np.arange(design.outcomes),
        design.without_readout,
        range(qubits)[::-1],
    )
    if qubits > 1 and remedies.bit_order is not None:
        turned = _reassigned(design, backwards) if remedies.bits_turn_readout else design
        option = f"--bit-order {remedies.bit_order}".strip()
        columns = outcomes.reshape((2,) * qubits).T.ravel()
        yield f"reversing the bit order ({option})", Counts(turned, table[:, columns])
    if ideal is not design:
        yield "flipping every outcome", Counts(design, table[:, ::-1])
        yield from _swapped_calibrations(counts, remedies)
    if design.dimension > _LARGEST_FOR_MANY_FITS:
        return
    for qubit in range(qubits if qubits > 1 else 0):
        flipped = table[:, outcomes ^ (1 << (qubits - 1 - qubit))]
        yield f"flipping the outcomes of qubit {qubit + 1} from the left", Counts(design, flipped)
    for flip in _FLIPS if ideal is design else ():
        for matrix in ([[1, flip], [0, 1 - flip]], [[1 - flip, 0], [flip, 1]]):
            with suppress(InputError):
                corrected = Counts(with_readout(design, matrix), table)
                yield "a readout correction (--readout)", corrected


def _swapped_calibrations(counts: Counts, remedies: Remedies) -> Iterator[tuple[str, Counts]]:
    """Every order of up to three qubits; beyond that, the reverse and each swap of a pair."""
    design, qubits = counts.design, range(counts.design.qubits or 0)
    orders = [*permutations(qubits)][1:] if len(qubits) < 4 else [(*qubits[::-1],)]
    if len(qubits) >= 4 and design.dimension <= _LARGEST_FOR_MANY_FITS:
        orders += [(*({a: b, b: a}.get(q, q) for q in qubits),) for a, b in combinations(qubits, 2)]
    names, places = remedies.readout_qubits or ([*qubits], [*qubits])
    for order in orders:
        moved = {places[qubit]: names[places[other]] for qubit, other in enumerate(order)}
        option = ",".join(str(moved.get(place, name)) for place, name in enumerate(names))
        cause = f"swapping the qubits' readout calibrations (--readout-qubits {option})"
        yield cause, Counts(_reassigned(design, order), counts.table)


def _reassigned(design: Design, order: Sequence[int]) -> Design:
    """The design in which qubit k has the readout error that qubit order[k] has now."""
    tallies, n = design.calibration.tallies if design.calibration else None, len(order)
    readout, misread = (
        (design.arrays()["readout"], with_readout)
        if tallies is None
        else (tallies.table, with_calibration)
    )
    if readout.ndim == 3:
        return misread(design.without_readout, readout[list(order)])
    turned = readout.reshape((2,) * 2 * n).transpose(*order, *(n + qubit for qubit in order))
    return misread(design.without_readout, turned.reshape(readout.shape))


def mirrored(design: ProjectorDesign, qubit: int) -> ProjectorDesign | None:
    """The design with one qubit's kets conjugated, if they are products."""
    split = design.kets.reshape(-1, 2**qubit, 2, design.dimension >> (qubit + 1)).swapaxes(1, 2)
    own, sizes, rest = np.linalg.svd(split.reshape(len(split), 2, -1), full_matrices=False)
    if sizes[:, 1].max() > 1e-6:
        return None
    joined = (own[:, :, :1].conj() * sizes[:, None, :1]) @ rest[:, :1]
    kets = joined.reshape(split.shape).swapaxes(1, 2).reshape(design.kets.shape)
    return ProjectorDesign(kets, design.exposures, design.background)
