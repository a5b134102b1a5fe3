"""A channel's target, from an array, a name or a file."""

from pathlib import PurePath
from typing import Any

from qtpipe.analysis.dense.opened import OpenedTarget, held_once
from qtpipe.core.channels.checks import as_channel
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.matrices import read_gate
from qtpipe.errors import display_name, located


def open_target(given: Any, design: Design) -> OpenedTarget | None:
    """Its matrix is the Choi state."""
    if not isinstance(given, str | PurePath):
        return None if given is None else OpenedTarget.of_array(given, _checked(given, design))
    text, notes = str(given), list[str]()
    with located(f"target {display_name(text)}"):
        state = as_channel(read_gate(text), design.qubits, design.lossy, notes)
    return OpenedTarget(_checked(state, design), display_name(text), *notes)


def _checked(given: Any, design: Design) -> Array:
    with located("the target"):
        return held_once(as_channel(given, design.qubits, design.lossy))
