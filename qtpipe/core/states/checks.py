"""A user's matrix or ket as a density matrix."""

import numpy as np
from numpy.typing import ArrayLike

from qtpipe.core.numerics.linalg import (
    INPUT_ROUNDING,
    Array,
    dagger,
    hermitian_part,
    is_above,
    spectrum,
    trace,
)
from qtpipe.errors import InputError, finite_array

# Eigenvalues down to minus this are rounding; below it a matrix is not a state.
EIGENVALUE_ROUNDING = 1e-9


def as_state(values: ArrayLike, what: str = "the state") -> Array:
    """Check a density matrix, a stack of them or a unit ket, and remove its rounding errors."""
    rho = finite_array(values, what, complex)
    if rho.ndim == 1 and rho.size >= 2:
        norm = np.linalg.norm(rho)
        if abs(norm - 1) > 100 * INPUT_ROUNDING:
            raise InputError(f"{what} is a ket of norm {norm:.6g}; it must have norm 1")
        return pure_state(rho)
    if rho.ndim < 2 or rho.shape[-1] != rho.shape[-2] or rho.shape[-1] < 2 or not rho.size:
        raise InputError(f"{what} must be a ket or a square matrix, not of shape {rho.shape}")
    if np.abs(rho - dagger(rho)).max() > INPUT_ROUNDING:
        raise InputError(f"{what} is not Hermitian")
    rho = hermitian_part(rho)
    traces = trace(rho)
    worst = traces.flat[np.abs(traces - 1).argmax()]
    if abs(worst - 1) > INPUT_ROUNDING:
        raise InputError(f"{what} has trace {worst:.6g}; it must be 1")
    if not is_above(rho, -INPUT_ROUNDING):
        least = spectrum(rho).min()
        raise InputError(f"{what} is not positive: it has the eigenvalue {least:.3g}")
    return rho / traces[..., None, None]


def pure_state(ket: Array) -> Array:
    return np.outer(ket, ket.conj()).astype(complex) / np.vdot(ket, ket).real
