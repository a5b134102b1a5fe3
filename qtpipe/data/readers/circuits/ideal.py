"""What a circuit does without noise. Qubit 0 is the first factor.

Only plain gates are followed. Anything else, such as a loop, raises `Declined`.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import filterfalse, islice, takewhile
from typing import Any

import numpy as np
from openqasm3 import ast

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.circuits.angles import CONSTANTS, value_of
from qtpipe.data.readers.circuits.library import DEFINITIONS, MATRICES
from qtpipe.data.readers.circuits.program import Program, line_of, statements_of
from qtpipe.errors import Declined, InputError, located, quoted

_MOST_QUBITS = 20
_MOST_GATES = 10**5  # once definitions are written out
_Step = tuple[Array, Sequence[int]]


def ideal_ket(program: Program, bits: list[int]) -> Array:
    """Of the qubits `bits`, after the circuit has acted on zeros."""
    steps = steps_of(program, may_reset=True)
    order = [*bits, *sorted({q for _, qubits in steps for q in qubits} - {*bits})]
    if len(order) > _MOST_QUBITS:
        raise Declined(f"it acts on more than {_MOST_QUBITS} qubits")
    ket = _applied(steps, order, np.eye(2 ** len(order), 1)).reshape(2 ** len(bits), -1)
    largest = ket[:, np.linalg.norm(ket, axis=0).argmax()]
    largest = largest / np.linalg.norm(largest)
    if np.linalg.norm(largest.conj() @ ket) < 1 - 1e-9:
        raise Declined("it entangles the measured qubits with others")
    return np.asarray(largest)


def ideal_unitary(program: Program, bits: list[int]) -> Array:
    steps = steps_of(program, may_reset=False)
    if not {q for _, qubits in steps for q in qubits} <= {*bits}:
        raise Declined("it acts on qubits that are not measured")
    return _applied(steps, bits, np.eye(2 ** len(bits)))


def _applied(steps: list[_Step], order: list[int], kets: Array) -> Array:
    """`kets` are columns, with the qubits in this `order`."""
    tensor = kets.reshape(*[2] * len(order), -1) + 0j
    for matrix, qubits in steps:
        axes, front = [order.index(x) for x in qubits], range(len(qubits))
        moved = np.moveaxis(tensor, axes, front)
        moved = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
        tensor = np.moveaxis(moved, front, axes)
    return tensor.reshape(kets.shape)


def steps_of(program: Program, may_reset: bool) -> list[_Step]:
    """Each gate's matrix, with its qubits' places among those of the program."""
    values, definitions, steps = dict(CONSTANTS), dict[str, Any](), list[_Step]()
    for statement in program.declarations:
        if isinstance(statement, ast.QuantumGateDefinition):
            definitions[statement.name.name] = statement
        elif isinstance(statement, ast.ConstantDeclaration):
            with located(line_of(statement)):
                values[statement.identifier.name] = _value(statement.init_expression, values)
    for statement in filterfalse(_does_nothing, program.body):
        with located(line_of(statement)):
            if may_reset and isinstance(statement, ast.QuantumReset):
                places = program.places(statement.qubits)
                if places and not any(q in places for _, qubits in steps for q in qubits):
                    continue
            if not isinstance(statement, ast.QuantumGate):
                raise Declined("this is no plain gate")
            for qubits in _broadcast([program.places(x) for x in statement.qubits]):
                own = _expanded(statement, qubits, values, values, definitions)
                steps += islice(own, _MOST_GATES + 1)
            if len(steps) > _MOST_GATES:
                raise Declined(f"there are more than {_MOST_GATES:,} gates")
    return steps


def _does_nothing(statement: Any) -> bool:
    is_global_phase = isinstance(statement, ast.QuantumPhase) and not statement.modifiers
    return is_global_phase or isinstance(statement, ast.QuantumBarrier | ast.DelayInstruction)


def _broadcast(operands: list[Any]) -> Iterator[list[int]]:
    """A gate on whole registers acts on each of their qubits in turn."""
    if None in operands:
        raise Declined("its qubits are not given by plain numbers")
    if len({*map(len, operands)} - {1}) > 1:
        raise InputError("the registers differ in size")
    for index in range(max(map(len, operands))):
        yield [x[index % len(x)] for x in operands]


def _expanded(
    call: Any,
    qubits: list[int],
    values: dict[str, float],
    constants: dict[str, float],
    definitions: dict[str, Any],
) -> Iterator[_Step]:
    name = call.name.name
    if call.modifiers:
        raise Declined(f"the gate {quoted(name)} has a modifier")
    angles = [_value(x, values) for x in call.arguments]
    misfit = InputError(f"the gate {quoted(name)} is given the wrong angles or qubits")
    if len({*qubits}) < len(qubits):
        raise misfit
    if name in MATRICES and name not in definitions:
        try:
            matrix = MATRICES[name](*angles)
        except TypeError:
            raise misfit from None
        if len(matrix) != 2 ** len(qubits):
            raise misfit
        yield matrix, qubits
        return
    gate = definitions.get(name) or _standard(name)
    if (len(gate.arguments), len(gate.qubits)) != (len(angles), len(qubits)):
        raise misfit
    own = constants | {x.name: angle for x, angle in zip(gate.arguments, angles, strict=True)}
    places = {x.name: qubit for x, qubit in zip(gate.qubits, qubits, strict=True)}
    # A definition sees only those before it, so it cannot call itself.
    earlier = dict(takewhile(lambda x: x[0] != name, definitions.items()))
    for inner in filterfalse(_does_nothing, gate.body):
        if not isinstance(inner, ast.QuantumGate) or any(
            str(x.name) not in places for x in inner.qubits
        ):
            raise Declined(f"the gate {quoted(name)} is not made of plain gates")
        operands = [places[str(x.name)] for x in inner.qubits]
        yield from _expanded(inner, operands, own, constants, earlier)


@cache
def _standard(name: str) -> Any:
    if name not in DEFINITIONS:
        raise Declined(f"the gate {quoted(name)} is not defined")
    return statements_of(DEFINITIONS[name])[0]


def _value(node: Any, values: dict[str, float]) -> float:
    if not math.isfinite(found := value_of(node, values)):
        raise Declined("an angle cannot be worked out")
    return found
