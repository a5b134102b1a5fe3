"""Readout error as part of the design, so that counts are never corrected or made negative."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.designs.calibration import Calibration, Tallies
from qtpipe.core.designs.design import Design
from qtpipe.core.inversion.structured import ConfusedInversion
from qtpipe.core.maps.faults import ConfusedMap
from qtpipe.core.numerics.bits import to_bits
from qtpipe.core.numerics.linalg import Array
from qtpipe.errors import InputError, finite_array

READOUT_NOISE_NOTE = "the error bars include the shot noise of the readout calibration"


def check_readout(readout: ArrayLike, outcomes: int) -> Array:
    """Return (qubits, 2, 2) or (outcomes, outcomes) confusion matrices, indexed [read, true]."""
    matrices = finite_array(readout, "readout", float)
    qubits = outcomes.bit_length() - 1
    allowed: list[tuple[int, ...]] = [(outcomes, outcomes)]
    if outcomes == 2**qubits:
        allowed += [(2, 2), (qubits, 2, 2)]
    if matrices.shape not in allowed:
        shapes = " or ".join(map(str, dict.fromkeys(allowed)))
        raise InputError(f"readout has shape {matrices.shape}; expected {shapes}")
    sums = matrices.sum(axis=-2, keepdims=True)
    if matrices.min() < 0 or np.abs(sums - 1).max() > 1e-5:
        raise InputError(
            "each column of a readout matrix must be probabilities that sum to 1: "
            "entry [i, j] is the chance of reading i when the truth is j"
        )
    if np.linalg.svd(matrices, compute_uv=False).min() < 1e-6:
        raise InputError("a readout matrix is singular, so its outcomes cannot be told apart")
    matrices = matrices / sums
    return np.tile(matrices, (qubits, 1, 1)) if matrices.shape == (2, 2) else matrices


def mean_by_qubit(confusion: Array) -> Array:
    """Each qubit's (2, 2) matrix, averaged over the true bits of the others."""
    qubits = len(confusion).bit_length() - 1
    is_bit = to_bits(np.arange(len(confusion)), qubits).T[..., None] == np.arange(2)
    return np.asarray(is_bit.swapaxes(1, 2) @ confusion @ is_bit / 2 ** (qubits - 1))


def with_readout(design: Design, readout: ArrayLike) -> Design:
    """The same measurement behind a faulty readout, keeping the tensor structure if it can."""
    if not design.accepts_readout:
        raise InputError(f"readout error cannot be added to {design.describe()}")
    matrices = check_readout(readout, design.outcomes)
    misread = design.with_readout_by_qubit(matrices) or ConfusedDesign(
        design, reduce(np.kron, matrices) if matrices.ndim == 3 else matrices
    )
    exact: Calibration[Design] = Calibration("the readout probabilities are taken as exact")
    return misread.labelled(design.labels).calibrated(exact)


def with_calibration(design: Design, tallies: Array) -> Design:
    """`with_readout` from calibration counts, indexed [read, prepared], whose noise it keeps."""

    def normalised(table: Array) -> Design:
        return with_readout(design, table / table.sum(axis=-2, keepdims=True))

    def redraw(rng: np.random.Generator) -> Design:
        """A draw from the Dirichlet posterior, in which an error never seen is still possible."""
        return normalised(rng.gamma(tallies + 1 / tallies.shape[-1]))

    known = Calibration(READOUT_NOISE_NOTE, redraw, Tallies(tallies, normalised))
    return normalised(tallies).calibrated(known)


class ConfusedDesign(Design):
    """Any design, followed by one confusion matrix on the outcomes of every setting."""

    accepts_readout = False

    def __init__(self, ideal: Design, confusion: Array) -> None:
        super().__init__(ConfusedInversion(ConfusedMap(ideal.map, confusion), ideal.inversion))
        self._ideal, self._confusion = ideal, confusion

    @property
    def without_readout(self) -> Design:
        return self._ideal

    def _is_of_qubits(self) -> bool:
        return bool(self._ideal.subsystems)

    def _select(self, settings: Array) -> Design:
        return ConfusedDesign(self._ideal.select(settings), self._confusion)

    def arrays(self) -> dict[str, Array]:
        return self._ideal.arrays() | {"readout": self._confusion}

    def describe(self) -> str:
        return f"{self._ideal.describe()}, with a confusion matrix"
