"""A circuit that measures nothing, as the syntax tree of the `openqasm3` parser."""

import io
import re
from collections.abc import Iterator
from contextlib import redirect_stderr
from dataclasses import dataclass, field
from os import PathLike
from pathlib import PurePath
from typing import Any

from openqasm3 import ast, parse
from openqasm3.parser import QASM3ParsingError

from qtpipe.core.basics.limits import MAX_REGISTER_QUBITS
from qtpipe.data.readers.circuits.angles import made_plain
from qtpipe.data.readers.circuits.library import INCLUDES
from qtpipe.data.readers.containers import files
from qtpipe.errors import InputError, display_name, located, quoted

_MOST_BYTES = 2**21  # which take minutes to parse
# What may stand only once, however often the circuit is repeated.
_DECLARATIONS = (
    ast.Include,
    ast.Pragma,
    ast.QubitDeclaration,
    ast.ConstantDeclaration,
    ast.ClassicalDeclaration,
    ast.QuantumGateDefinition,
    ast.SubroutineDefinition,
    ast.ExternDeclaration,
    ast.AliasStatement,
    ast.CalibrationGrammarDeclaration,
    ast.CalibrationStatement,
    ast.CalibrationDefinition,
)


@dataclass
class Program:
    name: str  # for messages
    declarations: list[Any] = field(default_factory=list)
    body: list[Any] = field(default_factory=list)
    qubits: list[str] = field(default_factory=list)  # as operands, in the order of declaration
    registers: dict[str, range] = field(default_factory=dict)  # each name's places among those
    active: list[int] = field(default_factory=list)  # all, or the physical qubits that it uses

    def places(self, operand: Any) -> range | None:
        """The qubits that an operand names. None for a slice, an alias or a computed index."""
        if isinstance(operand, ast.Identifier):
            return self.registers.get(operand.name)
        register, (index, *others) = self.registers.get(operand.name.name), operand.indices
        is_plain = isinstance(index, list) and len(index) == 1 and not others
        if register is None or not (is_plain and isinstance(index[0], ast.IntegerLiteral)):
            return None
        if (number := index[0].value) >= len(register):
            raise InputError(f"there is no qubit {operand.name.name}[{number}]")
        return register[number : number + 1]


def read_program(given: Any) -> Program:
    """From a file, the text of a program, or a Qiskit circuit."""
    if isinstance(given, str) and ";" in given and re.search(r"\b(qreg|qubit|OPENQASM)\b", given):
        name, text = "the circuit", given
    elif isinstance(given, str | PathLike):
        name = display_name(PurePath(given).name)
        with located(display_name(given)):
            text = files.as_unicode(files.read_bytes(given, _MOST_BYTES)).lstrip("\ufeff")
    elif hasattr(given, "count_ops"):
        name, text = "the circuit", _from_qiskit(given)
    else:
        raise InputError(f"expected an OpenQASM file or a Qiskit circuit, not {quoted(given)}")
    with located(name):
        return _checked(name, statements_of(text))


def _from_qiskit(circuit: Any) -> str:
    from qiskit import qasm3

    if "measure" in circuit.count_ops():
        raise InputError("the circuit already measures; remove_final_measurements() undoes that")
    if circuit.parameters:
        raise InputError(f"the circuit's parameter {circuit.parameters[0]} has no value")
    # With one register the qubits keep their order. These two have parameters that are no angles.
    plain = _with_one_register(circuit).decompose(["initialize", "state_preparation"], reps=2)
    try:
        return str(qasm3.dumps(plain))
    except qasm3.QASM3ExporterError as error:
        raise InputError(f"Qiskit cannot write the circuit as OpenQASM: {error}") from None


def _with_one_register(circuit: Any) -> Any:
    from qiskit import QuantumCircuit

    plain = QuantumCircuit(circuit.num_qubits)
    for step in circuit.data:
        if step.clbits:
            raise InputError(f"the circuit's {step.operation.name} uses classical bits")
        plain.append(step.operation, [circuit.find_bit(x).index for x in step.qubits])
    return plain


def statements_of(text: str) -> list[Any]:
    """With their angles made plain, so that they mean the same in either version."""
    bare = re.sub(r"(?s)//[^\n]*|/\*.*?\*/", "", text)
    if not bare.strip():
        raise InputError("it is empty")
    is_old = re.match(r"\s*OPENQASM\s+2", bare) is not None
    # The earlier version's power is the later one's exclusive or.
    statements, integers = _parsed(text.replace("^", "**") if is_old else text), set[str]()
    for node in nodes_in(statements):
        if isinstance(node, ast.ConstantDeclaration):
            if isinstance(node.type, ast.IntType | ast.UintType):
                integers.add(node.identifier.name)
            elif isinstance(node.type, ast.FloatType | ast.AngleType):
                with located(line_of(node)):
                    node.init_expression = made_plain(node.init_expression, integers, is_old)
        elif isinstance(node, ast.QuantumGate):
            with located(line_of(node)):
                node.arguments = [made_plain(x, integers, is_old) for x in node.arguments]
    return statements


def _parsed(text: str) -> list[Any]:
    try:
        with redirect_stderr(complaints := io.StringIO()):
            return list(parse(text, ignore_version=True).statements)
    except (QASM3ParsingError, RecursionError) as error:
        cause = getattr(error.__cause__, "args", [None])[0]
        token = getattr(cause, "offendingToken", None)
        detail = f"line {token.line}, at {quoted(token.text)}" if token else None
        detail = detail or complaints.getvalue().partition("\n")[0] or str(error)
        raise InputError(f"this is not OpenQASM 2 or 3 ({display_name(detail)})") from None


def nodes_in(tree: Any) -> Iterator[Any]:
    if isinstance(tree, ast.QASMNode):
        yield tree
        tree = [*vars(tree).values()]
    for part in tree if isinstance(tree, list | tuple) else ():
        yield from nodes_in(part)


def line_of(statement: Any) -> str:
    return f"line {statement.span.start_line}"


def _checked(name: str, statements: list[Any]) -> Program:
    program, bits = Program(name), set[str]()
    for statement in statements:
        with located(line_of(statement)):
            _check_is_self_contained(statement, bits)
            if isinstance(statement, ast.QubitDeclaration):
                _declare(program, statement.qubit.name, statement.size)
        if isinstance(getattr(statement, "type", None), ast.BitType):
            bits.add(statement.identifier.name)  # they are dropped, so as to add none to the counts
        elif getattr(statement, "filename", None) not in INCLUDES.values():
            is_once = isinstance(statement, _DECLARATIONS)
            (program.declarations if is_once else program.body).append(statement)
    names = {x.name for x in nodes_in(program.body) if isinstance(x, ast.Identifier)}
    program.active = [*range(len(program.qubits))]
    if physical := sorted(int(x[1:]) for x in names if x[0] == "$"):
        if program.qubits:
            raise InputError("it has both declared and physical qubits")
        for number in range(physical[-1] + 1):  # so that each keeps its number
            _declare(program, f"${number}", None)
        program.active = physical
    if not program.qubits:
        raise InputError("it declares no qubits")
    aliases = {x.target.name for x in statements if isinstance(x, ast.AliasStatement)}
    for gate in (x for x in program.body if isinstance(x, ast.QuantumGate)):
        with located(line_of(gate)):
            for operand in (x for x in gate.qubits if program.places(x) is None):
                own = operand.name if isinstance(operand, ast.Identifier) else operand.name.name
                if own not in (*program.registers, *aliases):
                    raise InputError(f"the qubit {quoted(own)} is not declared")
    return program


def _check_is_self_contained(statement: Any, bits: set[str]) -> None:
    nodes = list(nodes_in(statement))
    if any(isinstance(x, ast.QuantumMeasurement) for x in nodes):
        raise InputError("the circuit already measures; leave that out, as qtpipe adds its own")
    if isinstance(statement, ast.IODeclaration) and statement.io_identifier.name == "input":
        raise InputError(f"the input {quoted(statement.identifier.name)} has no value")
    if isinstance(statement, ast.QuantumGateDefinition):  # whose names are its own
        return
    if used := bits & {x.name for x in nodes if isinstance(x, ast.Identifier)}:
        raise InputError(f"the circuit depends on the classical bits {quoted(min(used))}")


def _declare(program: Program, name: str, size: Any) -> None:
    if name in program.registers:
        raise InputError(f"{quoted(name)} is declared twice")
    constants = (x for x in program.declarations if isinstance(x, ast.ConstantDeclaration))
    size = next((x.init_expression for x in constants if x.identifier == size), size)
    if size is not None and not isinstance(size, ast.IntegerLiteral):
        raise InputError(f"the size of {quoted(name)} must be a plain number")
    start = len(program.qubits)
    if start + (size.value if size else 1) > MAX_REGISTER_QUBITS:
        raise InputError(f"the limit is {MAX_REGISTER_QUBITS:,} qubits")
    program.qubits += [f"{name}[{x}]" for x in range(size.value)] if size else [name]
    program.registers[name] = range(start, len(program.qubits))
