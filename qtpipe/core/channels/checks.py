"""A user's gate, Kraus operators or Choi matrix as a Choi state."""

import sys
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.channels.forms import state_of_kraus
from qtpipe.core.channels.named import named_gate
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import (
    INPUT_ROUNDING,
    Array,
    dagger,
    hermitian_part,
    nearest_state,
    nearest_unitary,
    trace,
)
from qtpipe.core.numerics.partial_trace import made_trace_preserving, over_output
from qtpipe.core.states.noise import with_white_noise
from qtpipe.errors import InputError, finite_array

# The error allowed in a product or an eigenvalue, enough for entries with three decimals.
_PRINTED = 5e-3
_QISKIT_CHANNELS = ("Kraus", "Choi", "SuperOp", "PTM", "Chi", "Stinespring")


def choi_matrix(channel: str | ArrayLike, qubits: int | None = None, *, noise: float = 0) -> Array:
    """The Choi matrix of a gate's name, a unitary or a list of Kraus operators.

    It is the sum of |i><j| (x) channel(|i><j|), so the input comes first and the trace is d.
    `noise` is the chance that the output is replaced by I / d. Some names need `qubits`.

    >>> choi_matrix("x").real.diagonal().tolist()
    [0.0, 1.0, 1.0, 0.0]
    """
    state = with_white_noise(as_channel(channel, qubits), noise)
    return isqrt(len(state)) * state


def as_channel(
    channel: str | ArrayLike,
    qubits: int | None = None,
    lossy: bool = False,
    notes: list[str] | None = None,
) -> Array:
    """The Choi state J / d. A `lossy` one need not keep the trace. Rounding goes in `notes`."""
    if isinstance(channel, str):
        return state_of_kraus(named_gate(channel, qubits))
    array = finite_array(_from_qiskit(channel, qubits), "the channel", complex)
    if array.ndim not in (2, 3) or array.shape[-1] != array.shape[-2] or not array.any():
        raise InputError(
            f"expected a unitary, Kraus operators or a Choi matrix, not an array of shape "
            f"{array.shape}{'' if array.any() else ', all zero'}"
        )
    size = array.shape[-1]
    if qubits is None:
        is_choi = array.ndim == 2 and isqrt(size) ** 2 == size and _defect(array) > _PRINTED
        qubits = qubits_for(isqrt(size) if is_choi else size) or 1
    d = 2**qubits
    if size != d and array.shape != (d * d, d * d):
        raise InputError(
            f"it has the shape {array.shape}, but for {qubits} qubits a gate is {d} x {d} and a "
            f"Choi matrix {d * d} x {d * d}"
        )
    state, error = _from_operators(array, lossy) if size == d else _from_choi(array, d, lossy)
    if notes is not None and error > 10 * INPUT_ROUNDING:
        notes.append("it is a channel only to its rounding, so the nearest one was taken")
    return state if lossy else made_trace_preserving(state, d)


def _from_qiskit(channel: Any, qubits: int | None) -> Any:
    """A Qiskit channel as its Choi matrix, since its own array could be mistaken for one."""
    package = sys.modules.get("qiskit.quantum_info")
    if not (package and any(isinstance(channel, getattr(package, x)) for x in _QISKIT_CHANNELS)):
        return channel
    d = channel.dim[0] if qubits is None else 2**qubits
    if channel.dim != (d, d):
        raise InputError(f"the channel maps the dimensions {channel.dim}, and not {(d, d)}")
    return package.Choi(channel).data


def _defect(operators: Array) -> float:
    """How far the sum of K* K is from the identity."""
    rows = operators.reshape(-1, operators.shape[-1])
    return float(np.abs(dagger(rows) @ rows - np.eye(rows.shape[1])).max())


def _from_operators(array: Array, lossy: bool) -> tuple[Array, float]:
    if (defect := _defect(array)) <= _PRINTED:
        return state_of_kraus(nearest_unitary(array) if array.ndim == 2 else array), defect
    if lossy:
        return state_of_kraus(array), 0
    cause = "it is not unitary: U*U" if array.ndim == 2 else "the sum of K*K"
    raise InputError(f"{cause} differs from the identity by {defect:.2g}")


def _from_choi(array: Array, d: int, lossy: bool) -> tuple[Array, float]:
    matrix, total = hermitian_part(array), float(trace(array))
    values = np.linalg.eigvalsh(matrix)
    if max(np.abs(array - matrix).max(), -values[0]) > _PRINTED * min(total, 1):
        raise InputError(
            "it has the size of a Choi matrix, but is not positive; a transfer matrix, or a gate "
            "on more qubits, will not do"
        )
    if not lossy and min(abs(total - 1), abs(total / d - 1)) > _PRINTED:
        raise InputError(f"it has the size of a Choi matrix, but the trace {total:.6g}, not {d}")
    uneven = 0 if lossy else np.abs(d * over_output(matrix, d) / total - np.eye(d)).max()
    if uneven > 2 * _PRINTED:
        raise InputError(
            "it does not preserve the trace; a Choi matrix has the input as its first factor, and "
            "a chi matrix will not do"
        )
    # Rounding gives a unitary's Choi matrix small eigenvalues of both signs, which are not meant.
    floor = 2 * max(-values[0], 0) / total
    return hermitian_part(nearest_state(matrix / total, floor)), max(uneven, -values[0])
