"""A mode's target, from a name, a file, an array or a state of QuTiP's."""

from collections.abc import Callable
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from qtpipe.core.basics.limits import MAX_MODE_LEVELS
from qtpipe.core.modes.states import EXAMPLES, as_density, mode_state, on_levels
from qtpipe.core.numerics.linalg import Array, decompose, trace
from qtpipe.core.states.checks import as_state
from qtpipe.data.readers.matrices import state_in
from qtpipe.errors import InputError, display_name, finite_array, located
from qtpipe.subjects.mode.results import ModeTarget


def open_target(given: Any, is_name: Callable[[str], bool]) -> ModeTarget | None:
    if given is None:
        return None
    if not isinstance(given, str | PurePath):
        return ModeTarget(name="", state=_within_the_limit(_as_ket_if_pure(_from_object(given))))
    notes: list[str] = []
    with located(f"target {display_name(given)}"):
        if isinstance(given, str) and is_name(given):
            state = mode_state(given)
        elif not Path(given).exists():
            raise InputError(f"there is no such file, and named states are such as {EXAMPLES}")
        elif Path(given).suffix == ".qu":
            raise InputError("this is a pickle, which is never opened; save state.full() as .npy")
        else:
            state = _as_ket_if_pure(state_in(str(given), notes))
        note = next(iter(notes), None)
        return ModeTarget(name=display_name(given), note=note, state=_within_the_limit(state))


def _from_object(given: Any) -> Array:
    if hasattr(given, "full"):
        if len(given.dims[0]) > 1 or given.isbra:
            raise InputError("the target must be a ket or a density matrix of one mode")
        given = given.full()
    rho = as_state(np.squeeze(finite_array(given, "the target", complex)), "the target")
    if rho.ndim > 2:
        raise InputError(f"the target must be one ket or matrix, and not of the shape {rho.shape}")
    return rho


def _as_ket_if_pure(rho: Array) -> Array:
    values, vectors = decompose(rho)
    if values[0] < 1 - 1e-6:
        return rho
    ket = vectors[:, 0]
    return ket * np.exp(-1j * np.angle(ket[np.abs(ket).argmax()]))


def _within_the_limit(state: Array) -> Array:
    kept = on_levels(state, min(len(state), MAX_MODE_LEVELS))
    if (lost := 1 - float(trace(as_density(kept)))) > 0.01:
        raise InputError(f"{lost:.0%} of the target lies beyond the limit of {len(kept)} levels")
    return kept
