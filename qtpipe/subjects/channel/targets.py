"""A channel's target, from an array, a name or a file."""

from pathlib import Path, PurePath
from typing import Any

from qtpipe.analysis.dense.opened import OpenedTarget, held_once
from qtpipe.core.channels.checks import as_channel
from qtpipe.core.channels.named import GATE_NAMES, is_gate_name
from qtpipe.core.designs.design import Design
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.matrices import read_array
from qtpipe.errors import InputError, display_name, located


def open_target(given: Any, design: Design) -> OpenedTarget | None:
    """Its matrix is the Choi state."""
    if not isinstance(given, str | PurePath):
        return None if given is None else OpenedTarget(_checked(given, design))
    text, notes = str(given), list[str]()
    with located(f"target {display_name(text)}"):
        if not is_gate_name(text) and not Path(text).exists():
            raise InputError(f"there is no such file, and the named gates are {GATE_NAMES}")
        content = text if is_gate_name(text) else read_array(text)
        state = as_channel(content, design.qubits, design.lossy, notes)
    return OpenedTarget(_checked(state, design), display_name(text), *notes)


def _checked(given: Any, design: Design) -> Array:
    with located("the target"):
        return held_once(as_channel(given, design.qubits, design.lossy))
