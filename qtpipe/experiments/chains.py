"""What a design for a chain needs of its target."""

from os import PathLike
from typing import Any

import numpy as np
from openqasm3 import ast, dumps

from qtpipe.core.basics.limits import MAX_CHAIN_QUBITS
from qtpipe.core.chains.kets import Ket
from qtpipe.core.numerics.paulis import PAULIS
from qtpipe.data.account import NamedCircuit
from qtpipe.data.manifest import PlannedTarget
from qtpipe.data.readers.chains import is_chain_name, open_chain_target
from qtpipe.data.readers.circuits.program import Program
from qtpipe.errors import InputError, whole_number


def chain_target(
    given: Any, program: Program | None, bits: list[int], notes: list[str]
) -> tuple[PlannedTarget | None, bool]:
    """The manifest's target, and whether it is like a GHZ state. By default it is the circuit."""
    whole_number(len(bits), "the qubits of a chain", 2, MAX_CHAIN_QUBITS)
    if given is not None:
        target = open_chain_target(given, bits)
        if isinstance(given, str | PathLike) and is_chain_name(str(given)):
            return PlannedTarget(name=target.name), _is_cat(target.ket)
        notes.append("the manifest cannot hold this target, so give it to the analysis too")
        return None, _is_cat(target.ket)
    if program is None:
        return None, False
    text = dumps(ast.Program([*program.declarations, *program.body], "3.0"))
    circuit = NamedCircuit(f"the ideal of {program.name}", text)
    try:
        ket = open_chain_target(circuit, bits).ket
    except InputError as error:
        reason = str(error).removeprefix("the manifest's target: ")
        notes.append(f"the circuit gives no target ({reason})")
        return None, False
    return PlannedTarget(name=circuit.name, circuit=text), _is_cat(ket)


def _is_cat(ket: Ket) -> bool:
    def mean(*places: int) -> float:
        left = np.ones((1, 1))
        for q, site in enumerate(ket):
            acted = PAULIS[3 * (q in places)] @ np.tensordot(left, site, 1)
            left = np.tensordot(site.conj(), acted, ((0, 1), (0, 1)))
        return float(left[0, 0].real)

    last = len(ket) - 1
    return abs(mean(0, last) - mean(0) * mean(last)) > 0.25
