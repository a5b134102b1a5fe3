"""pyQuil's table of experiment results, whose settings are 'preparation→coefficient*operator'."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.readers.advice import offer, question
from qtpipe.data.readers.containers.numbers import numbers_or_none, read_numbers, real_number
from qtpipe.data.readers.containers.table import Column, Heading, NumberColumn, Table
from qtpipe.data.readers.ledger import Ledger
from qtpipe.data.readers.spellings import indexed_paulis
from qtpipe.errors import InputError, listed, quoted

_INPUT = re.compile(r"([XYZ][01+-]|SIC[0-3])_(\d{1,4})")  # X0 stands for X+
_SIC = {"SIC0": "0"} | {
    f"SIC{index}": {"theta": f"{np.arccos(-1 / 3)}rad", "phi": f"{azimuth}deg"}
    for index, azimuth in enumerate((0, 240, 120), 1)
}
_PLAIN = {"expectation": "expectation", "stderr": "std_err", "shots": "total_counts"}
_CALIBRATED = {"expectation": "raw_expectation", "shots": "total_counts"}
_CALIBRATED |= {"contrast": "calibration_expectation", "contrast_shots": "calibration_counts"}
_DERIVED = ("expectation", "std_err", "raw_std_err", "calibration_std_err")


def records_of(results: Sequence[Any]) -> Iterator[dict[str, Any]]:
    """A record for each result, and for the additional results that `serializable` leaves out."""
    measured = sorted({qubit for x in results for qubit in x.setting.out_operator.get_qubits()})
    for result in results:
        yield result.serializable()
        setting, others = result.setting, result.additional_results or []
        for index, record in enumerate(other.serializable() for other in others):
            # pyQuil's own label takes the places in the readout register for the qubits' numbers.
            if setting.additional_expectations:
                qubits = [measured[place] for place in setting.additional_expectations[index]]
                terms = "".join(f"{setting.out_operator[q]}{q}" for q in qubits).replace("I", "Z")
                record["setting"] = f"{setting.in_state}→1*{terms or 'I'}"
            yield record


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
    operators = columns["setting"]
    kept = np.flatnonzero(operators.spread([bool(x.strip("I")) for x in operators.texts]))
    if not kept.size:
        raise InputError("the identity is the only Pauli string")
    for group in (columns, table.structure):
        group.update({name: column.take(kept) for name, column in group.items()})
    calibrated = calibrated and not {*columns["raw_expectation"].texts} <= {"", "nan", "None"}
    roles = {k: x for k, x in (_CALIBRATED if calibrated else _PLAIN).items() if x in columns}
    weights, raw = weights[kept], "raw_" if calibrated else ""
    if "expectation" in roles and (weights != 1).any():
        stated = ledger.use("coefficients")
        found = stated or _coefficients(weights, columns, raw)
        source = "as the layout says" if stated else "as the values and their errors show"
        ledger.conventions.append(f"the observables' coefficients are {found}, {source}")
        for role in roles.keys() & {"expectation", "stderr"} if found == "included" else ():
            column, scale = columns[roles[role]], weights if role == "expectation" else abs(weights)
            columns[roles[role]] = NumberColumn(read_numbers(column) / scale, column.place)
    if calibrated:
        ledger.columns |= {name: "derived from the others" for name in _DERIVED if name in columns}
    named = {role: [name] for role, name in roles.items() if name not in ledger.layout.ignore}
    ledger.layout = replace(ledger.layout, columns={"setting": ["setting"]} | named)


def _coefficients(weights: Array, columns: dict[str, Column], raw: str) -> str:
    """`measure_observables` multiplies by the coefficient, and `run_experiment` does not.

    They also differ in their squared errors, which are the variance over N and over N - 1.
    """
    values = read_numbers(columns[f"{raw}expectation"]).real
    names = (f"{raw}std_err", "total_counts")
    errors, shots = (numbers_or_none(columns[x]) if x in columns else None for x in names)
    if errors is not None and shots is not None and (rows := errors > 0).any():
        variances = np.array([1 - values**2, weights**2 - values**2])
        bare, scaled = variances[:, rows] / errors[rows] ** 2
        if np.abs(bare + 1 - shots[rows]).max() < 0.01:
            return "excluded"
        # Here N is the shots that were asked for, which symmetrising may have rounded up.
        if any(np.abs(scaled - n).max() < 0.01 for n in (shots[rows], scaled[0].round())):
            return "included"
    past_one, past_weight = abs(values).max() > 1.01, (abs(values) - abs(weights)).max() > 0.01
    if past_one != past_weight:
        return "included" if past_one else "excluded"
    raise question(
        "some observables have a coefficient, and the values do not show whether they include it",
        offer("if they are from measure_observables say", coefficients="included"),
        offer("if from run_experiment say", coefficients="excluded"),
    )


def _by_qubit(prepared: Column, setting: Column, ledger: Ledger) -> dict[str, Column]:
    """Inputs such as 'Z0_3 * X1_5', and the operators, with the qubits in ascending order."""
    qubits = sorted({int(x[1]) for text in prepared.texts for x in _INPUT.findall(text)})
    ledger.conventions.append(f"from the left, the qubits are {listed(qubits)}")

    def input_of(text: str) -> str:
        found = {int(qubit): x for x, qubit in _INPUT.findall(text)}
        if not found or len(found) < len(qubits):
            raise InputError(f"{quoted(text)} must give a state, such as X0_3 or SIC1_3, per qubit")
        words = map(found.__getitem__, qubits)
        return " ".join(x if x in _SIC else x[0] + "+-"[x[1] in "1-"] for x in words)

    def operator_of(text: str) -> str:
        terms = indexed_paulis(text) or {}
        if terms.keys() - set(qubits) or not (terms or text == "I"):
            raise InputError(f"{quoted(text)} is no operator on the prepared qubits")
        return "".join(terms.get(qubit, "I") for qubit in qubits)

    inputs = prepared.merged(input_of)
    words = sorted({word for text in inputs.texts for word in text.split()})
    if _SIC.keys() & words and ledger.layout.inputs is None:
        ledger.layout = replace(ledger.layout, inputs={x: _SIC.get(x, x) for x in words})
    return {"preparation": inputs, "setting": setting.merged(operator_of)}


def _term(text: str) -> tuple[float, str]:
    weight, _, operator = text.rpartition("→")[2].partition("*") if "→" in text else ("1", "", text)
    if not real_number(weight):
        raise InputError(f"the setting {quoted(text)} has the coefficient zero")
    return real_number(weight), operator
