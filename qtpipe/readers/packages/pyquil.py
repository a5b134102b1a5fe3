"""pyQuil's table of experiment results, whose settings are 'preparation→coefficient*operator'."""

import re
from dataclasses import replace

import numpy as np

from qtpipe.errors import InputError, listed, quoted
from qtpipe.readers.containers.numbers import read_numbers, real_number
from qtpipe.readers.containers.table import Column, Heading, NumberColumn, Table
from qtpipe.readers.ledger import Ledger
from qtpipe.readers.spellings import indexed_paulis

_EIGENSTATE = re.compile(r"([XYZ])([01+-])_(\d{1,4})")  # 0 stands for +
_PLAIN = {"expectation": "expectation", "stderr": "std_err", "shots": "total_counts"}
_CALIBRATED = {"expectation": "raw_expectation", "shots": "total_counts"}
_CALIBRATED |= {"contrast": "calibration_expectation", "contrast_shots": "calibration_counts"}
_DERIVED = ("expectation", "std_err", "raw_std_err", "calibration_std_err")


def layout_of(table: Table, ledger: Ledger) -> None:
    """If this is such a table, split its settings, and give the ledger its layout."""
    known = {"setting", *_PLAIN.values(), *_CALIBRATED.values(), *_DERIVED}
    columns = {x.lower() if x.lower() in known else x: cells for x, cells in table.columns.items()}
    calibrated = columns.keys() >= set(_CALIBRATED.values())
    if "setting" not in columns or not (calibrated or "→" in columns["setting"].text(0)):
        return
    table.columns, setting = columns, columns["setting"]
    prepared = setting.merged(lambda text: text.rpartition("→")[0])
    weights = setting.spread(setting.parse_distinct(lambda text: _term(text)[0]))
    columns |= {"setting": setting.merged(lambda text: _term(text)[1]), "preparation": prepared}
    table.headings["preparation"] = Heading("preparation", "prepared")
    if ledger.layout.process:
        columns |= _by_qubit(prepared, columns["setting"], ledger)
    # The identity is never measured, and has no calibration.
    kept = np.flatnonzero(
        columns["setting"].spread([bool(x.strip("I")) for x in columns["setting"].texts])
    )
    if not kept.size:
        raise InputError("the identity is the only Pauli string")
    for group in (columns, table.structure):
        group.update({name: column.take(kept) for name, column in group.items()})
    if calibrated and {*columns["raw_expectation"].texts} <= {"", "nan", "None"}:
        calibrated = False
    roles = {k: x for k, x in (_CALIBRATED if calibrated else _PLAIN).items() if x in columns}
    for role in roles.keys() & {"expectation", "stderr"}:
        column, scale = columns[roles[role]], weights if role == "expectation" else abs(weights)
        columns[roles[role]] = NumberColumn(read_numbers(column) / scale[kept], column.place)
    if calibrated:
        ledger.columns |= {name: "derived from the others" for name in _DERIVED if name in columns}
    named = {role: [name] for role, name in roles.items() if name not in ledger.layout.ignore}
    ledger.layout = replace(ledger.layout, columns={"setting": ["setting"]} | named)


def _by_qubit(prepared: Column, setting: Column, ledger: Ledger) -> dict[str, Column]:
    """Inputs such as 'Z0_3 * X1_5', and the operators, with the qubits in ascending order."""
    qubits = sorted({int(x[2]) for text in prepared.texts for x in _EIGENSTATE.findall(text)})
    ledger.conventions.append(f"from the left, the qubits are {listed(qubits)}")

    def input_of(text: str) -> str:
        found = {int(qubit): axis + "+-"[x in "1-"] for axis, x, qubit in _EIGENSTATE.findall(text)}
        if not found or len(found) < len(qubits):
            raise InputError(
                f"{quoted(text)} must give a Pauli eigenstate, such as X0_3, per qubit"
            )
        return " ".join(map(found.__getitem__, qubits))

    def operator_of(text: str) -> str:
        terms = indexed_paulis(text) or {}
        if terms.keys() - set(qubits) or not (terms or text == "I"):
            raise InputError(f"{quoted(text)} is no operator on the prepared qubits")
        return "".join(terms.get(qubit, "I") for qubit in qubits)

    return {"preparation": prepared.merged(input_of), "setting": setting.merged(operator_of)}


def _term(text: str) -> tuple[float, str]:
    weight, _, operator = text.rpartition("→")[2].partition("*") if "→" in text else ("1", "", text)
    if not real_number(weight):
        raise InputError(f"the setting {quoted(text)} has the coefficient zero")
    return real_number(weight), operator
