"""A state's target and observables, from arrays, names or files."""

from pathlib import Path, PurePath
from typing import Any

from qtpipe.analysis.dense.opened import OpenedTarget, held_once
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.bits import qubits_for
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.checks import as_state
from qtpipe.core.states.named import STATE_NAMES, is_state_name, named_state
from qtpipe.data.account import account_of
from qtpipe.data.readers.matrices import state_in
from qtpipe.data.readers.observables import read_observable
from qtpipe.errors import InputError, display_name, located


def open_target(given: Any, dimension: int) -> OpenedTarget | None:
    if not isinstance(given, str | PurePath):
        return None if given is None else OpenedTarget.of_array(given, _checked(given, dimension))
    notes: list[str] = []
    with located(f"target {display_name(given)}"):
        rho = _from_text(str(given), dimension, notes)
    return OpenedTarget(_checked(rho, dimension), display_name(given), *notes)


def _from_text(text: str, dimension: int, notes: list[str]) -> Array:
    if is_state_name(text):
        if (qubits := qubits_for(dimension)) is None:
            raise InputError(f"named states are for qubits, and the counts have d = {dimension}")
        return named_state(text, qubits)
    if not Path(text).exists():
        raise InputError(f"there is no such file, and the named states are {STATE_NAMES}")
    rho = state_in(text, notes)
    if len(rho) != dimension:
        raise InputError(f"it has dimension {len(rho)}, but the counts have {dimension}")
    return rho


def _checked(given: Any, dimension: int) -> Array:
    state = as_state(given, "the target")
    if state.shape != (dimension, dimension):
        raise InputError(f"the target has shape {state.shape}; expected {(dimension, dimension)}")
    return held_once(state)


def open_observables(given: list[Any] | None, counts: Counts) -> list[tuple[str, Array]]:
    """The name and the matrix of each."""
    d, qubits = counts.design.dimension, account_of(counts).qubits
    found = (read_observable(x, d, number, qubits) for number, x in enumerate(given or [], 1))
    return [(name, held_once(matrix)) for name, matrix in found]
