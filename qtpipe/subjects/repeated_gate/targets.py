"""The unitary that a repeated gate should be."""

from pathlib import PurePath
from typing import Any

from qtpipe.analysis.dense.opened import OpenedTarget
from qtpipe.core.channels.checks import as_channel
from qtpipe.core.channels.forms import unitary_of
from qtpipe.data.readers.matrices import read_gate
from qtpipe.errors import InputError, display_name, located


def open_target(given: Any, qubits: int | None) -> OpenedTarget | None:
    """Its matrix is the unitary."""
    if given is None:
        return None
    is_text, notes = isinstance(given, str | PurePath), list[str]()
    with located(f"target {display_name(given)}" if is_text else "the target"):
        state = as_channel(read_gate(str(given)) if is_text else given, qubits, notes=notes)
        if (unitary := unitary_of(state)) is None:
            raise InputError("a repeated gate needs a unitary as its target, and this is not one")
    if not is_text:
        return OpenedTarget.of_array(given, unitary)
    return OpenedTarget(unitary, display_name(given), *notes)
