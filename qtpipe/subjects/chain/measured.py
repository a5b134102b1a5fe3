"""A chain's shots and readout error, from either form in which a data set comes."""

from collections.abc import Iterator

import numpy as np

from qtpipe.core.basics.limits import FEWEST_CHAIN_SHOTS, MAX_CHAIN_BITS, MAX_CHAIN_QUBITS
from qtpipe.core.chains.shots import LocalShots
from qtpipe.core.counts import Counts
from qtpipe.core.designs.design import Design
from qtpipe.core.designs.randomness import local_axes
from qtpipe.core.designs.readout import mean_by_qubit
from qtpipe.core.designs.spaces import STATES
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.dataset import ReadShots, account_in
from qtpipe.errors import InputError, listed


class Measured:
    """`order` has the file's numbers of the qubits along the chain, if not all in their order."""

    def __init__(self, data: Counts | ReadShots, order: list[int] | None) -> None:
        if isinstance(data, ReadShots):
            rows = data.rows
            axes = rows.settings.axes[rows.settings.words.T]
            index, bits, amounts = rows.settings.index, rows.bits, rows.amounts
        else:
            axes, (index, outcomes) = _axes_of(data), np.nonzero(data.table)
            bits, amounts = to_bits(outcomes, len(axes)).T, data.table[index, outcomes]
        every = account_in(data).qubits or [*range(len(axes))]
        if unknown := {*(order or ())} - {*every}:
            raise InputError(f"--chain-order: there is no qubit {min(unknown)} in {listed(every)}")
        self.numbers = order or every
        self._places = places = [*map(every.index, self.numbers)]
        _check_size(len(places), amounts)
        if isinstance(data, ReadShots):
            self._designs = [data.marginal([q]).design for q in range(len(every))]
        else:
            self._designs = [data.design]
        readout = np.concatenate([*map(_readout_of, self._designs)])
        shots = LocalShots(axes, readout, index, bits.astype(np.uint8), amounts.astype(float))
        self.shots = shots.on_qubits(places).with_amounts(shots.amounts).merged()
        self.calibration = self._designs[0].calibration

    @property
    def has_joint_readout(self) -> bool:
        """Whether the qubits' readout errors were given as one matrix."""
        return len(self._designs) == 1 and np.ndim(self._designs[0].arrays().get("readout", 0)) == 2

    def readout_shifts(self, number: int, rng: np.random.Generator) -> list[Array]:
        """How repeats of the calibration might differ. None do if it is taken as exact."""

        def drawn() -> Iterator[Array]:
            for design in self._designs:
                redraw = design.calibration and design.calibration.redraw
                yield _readout_of(redraw(rng) if redraw else design)

        if not (self.calibration and self.calibration.redraw):
            return []
        return [
            np.concatenate([*drawn()])[self._places] - self.shots.readout for _ in range(number)
        ]


def misread(shots: LocalShots, shift: Array) -> LocalShots:
    """With the readout error changed by this much."""
    return shots.in_the_same_settings(readout=(shots.readout + shift[: shots.qubits]).clip(0, 1))


def _check_size(qubits: int, amounts: Array) -> None:
    rows, total = len(amounts), amounts.sum()
    if total < FEWEST_CHAIN_SHOTS:
        raise InputError(f"a chain needs at least {FEWEST_CHAIN_SHOTS} shots; there are {total:g}")
    if not 2 <= qubits <= MAX_CHAIN_QUBITS:
        remedy = "; choose a stretch of them with --chain-order" if qubits > 1 else ""
        raise InputError(f"a chain has 2 to {MAX_CHAIN_QUBITS} qubits, not {qubits}{remedy}")
    if qubits * rows > MAX_CHAIN_BITS:
        raise InputError(
            f"a chain of {qubits} qubits may have {MAX_CHAIN_BITS // qubits:,} rows of shots, and "
            f"there are {rows:,}"
        )


def _axes_of(counts: Counts) -> Array:
    design = counts.design
    if design.space is not STATES or (axes := local_axes(design)) is None:
        raise InputError(
            "a chain needs the outcomes of a state in a basis on each qubit, and this is "
            f"{design.describe()}"
        )
    return axes.swapaxes(0, 1)


def _readout_of(design: Design) -> Array:
    perfect = np.tile(np.eye(2), (design.qubits or 1, 1, 1))
    found = design.arrays().get("readout", perfect)
    return np.asarray(mean_by_qubit(found) if found.ndim == 2 else found)
