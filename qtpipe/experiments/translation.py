"""The user's circuit as text in either version of OpenQASM, with the same meaning."""

import re
from copy import deepcopy
from typing import Any, NamedTuple

from openqasm3 import ast, dumps

from qtpipe.data.readers.circuits.library import DEFINITIONS, INCLUDED
from qtpipe.data.readers.circuits.program import Program, line_of, nodes_in
from qtpipe.errors import InputError

_IN_VERSION_2 = (
    ast.Include,
    ast.QubitDeclaration,
    ast.QuantumGateDefinition,
    ast.QuantumGate,
    ast.QuantumBarrier,
    ast.QuantumReset,
    ast.QuantumPhase,
)
# From the spelling of the parser's printer. Version 2 has no global phase.
_RESPELLINGS = {
    2: {
        r"\*\*": "^",
        "π": "pi",
        r"\b(tau|τ)\b": "(2*pi)",
        r"\blog\(": "ln(",
        r"(?<![\w.])(\d+)e": r"\1.0e",
        r"(?m)^ *gphase\(.*\n": "",
        r"(?m)^qubit\[(\d+)\] (\w+);": r"qreg \2[\1];",
        r"(?<![\w])_gate_": "gate_",  # Qiskit's names for the arguments of a definition
    },
    3: {r"\bln\(": "log("},
}


class Translation(NamedTuple):
    declarations: str
    body: str
    qubits: list[str]  # as operands
    names: set[str]  # all that it uses


def placeholder(qubits: int, version: int) -> Translation:
    register = f"qreg q[{qubits}];\n" if version == 2 else f"qubit[{qubits}] q;\n"
    operands = [f"q[{x}]" for x in range(qubits)]
    return Translation(register, "// your circuit goes here\n", operands, {"q"})


def translated(program: Program, version: int) -> Translation:
    own = deepcopy(program)
    if version == 2:
        _check_suits_version_2(own)
    nodes = [*nodes_in([own.declarations, own.body])]
    gates = [x for x in nodes if isinstance(x, ast.QuantumGateDefinition)]
    defined = {x.name.name for x in gates}
    called = {x.name.name for x in nodes if isinstance(x, ast.QuantumGate)}
    lacking = sorted((called & DEFINITIONS.keys()) - INCLUDED[version] - defined)
    # It may declare a name that this version's include file has.
    suffixed = {x: f"{x}_own" for x in INCLUDED[version] & {*defined, *own.registers}}
    _rename(nodes, suffixed)
    qubits = [suffixed.get(x, x) + y + z for x, y, z in (x.partition("[") for x in own.qubits)]
    for gate in gates:
        # Qiskit's loader of version 3 binds a definition's angles in the order of their names.
        if (names := [x.name for x in gate.arguments]) != sorted(names):
            _rename([gate.arguments, gate.body], {x: f"a{k:03}_{x}" for k, x in enumerate(names)})

    def text(statements: list[Any]) -> str:
        found = "".join(map(dumps, statements))
        for pattern, spelling in _RESPELLINGS[version].items():
            found = re.sub(pattern, spelling, found)
        return found.replace("barrier;", f"barrier {', '.join(qubits)};") if version == 2 else found

    declarations = "".join(f"{DEFINITIONS[x]}\n" for x in lacking) + text(own.declarations)
    used = {x.name for x in nodes if isinstance(x, ast.Identifier)}
    return Translation(declarations, text(own.body), qubits, used)


def _rename(tree: Any, names: dict[str, str]) -> None:
    for node in {id(x): x for x in nodes_in(tree) if isinstance(x, ast.Identifier)}.values():
        node.name = names.get(node.name, node.name)


def _check_suits_version_2(program: Program) -> None:
    if single := next((x for x in program.qubits if "[" not in x), None):
        raise InputError(f"{program.name}: OpenQASM 2 has only registers, and {single} is in none")
    for statement in (*program.declarations, *program.body):
        operands = statement.qubits if isinstance(statement, ast.QuantumGate) else []
        inner = [x for x in nodes_in(statement) if isinstance(x, ast.Statement)]
        is_plain = all(
            isinstance(x, _IN_VERSION_2) and not getattr(x, "modifiers", 0) for x in inner
        )
        if not (is_plain and all(map(program.places, operands))):
            raise InputError(
                f"{program.name}: {line_of(statement)} has no form in OpenQASM 2; use qasm3"
            )
