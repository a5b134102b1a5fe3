"""The records that `ExperimentData.data()` returns for qiskit-experiments' tomography."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, TypeGuard

from qtpipe.core.designs.process import check_qubits
from qtpipe.data.readers.containers.table import Column, Table, column_of
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, located, quoted

# The order of that package's default PauliMeasurementBasis.
_DEFAULT_BASIS = "ZXY"
# By their number, those of its PauliPreparationBasis and its Pauli6PreparationBasis.
_DEFAULT_INPUTS = {4: "0,1,+,i", 6: "0,1,+,-,i,j"}
_MOST_BITS = 10**4

_CalibrationCounts = dict[str, dict[str, float]]  # prepared -> outcome -> count


@dataclass
class _Circuit:
    """One experiment's share of a record, whose own classical bits are `clbits` of the record's."""

    metadata: Mapping[str, Any]
    path: tuple[int, ...] = ()
    clbits: list[int] | None = None
    owner: tuple[int, ...] | None = None  # the mitigated experiment that it is part of


def are_records(tree: Any) -> bool:
    first = tree[0] if isinstance(tree, list | tuple) and tree else None
    metadata = first.get("metadata") if isinstance(first, Mapping) else None
    marks = {"m_idx", "p_idx", "composite_metadata", "state_label"}
    return isinstance(metadata, Mapping) and bool(metadata.keys() & marks)


def from_records(records: Any, ledger: Ledger) -> Table:
    """The records as a table. Qubit 0 is on the right, or the left if the bit order is little."""
    rows: list[tuple[Any, ...]] = []
    calibrations: dict[str, _CalibrationCounts] = defaultdict(lambda: defaultdict(dict))
    others, given = defaultdict(list), ledger.layout
    turn = slice(None, None, 1 if ledger.use("bit_order") == "little" else -1)
    for number, record in enumerate(records, 1):
        with located(f"record {number}"):
            if not isinstance(record, Mapping) or not all(
                isinstance(record.get(key), Mapping) for key in ("counts", "metadata")
            ):
                raise InputError("expected 'counts' and 'metadata', as in ExperimentData.data()")
            for circuit in _circuits(_Circuit(record["metadata"])):
                name = ".".join(map(str, circuit.path if circuit.owner is None else circuit.owner))
                if "state_label" in circuit.metadata and circuit.owner is not None:
                    _add_calibration(calibrations[name], circuit, record["counts"])
                elif circuit.metadata.keys() & {"m_idx", "p_idx"}:
                    prepared = _input(circuit.metadata, given.process, turn)
                    found = _rows(circuit, record["counts"], given.bases is None, turn)
                    rows += [(number, name, *row, prepared) for row in found]
                else:
                    others[name].append(record["counts"])
    if not rows:
        raise InputError("no record is of a tomography")
    names: tuple[str, ...] = ("experiment", "condition", "setting", "outcome", "count", "prepared")
    if given.measures_loss and any(row[2] for row in rows):
        rows, names = _with_trials(rows), (*names, "shots")
    numbers, *cells = zip(*rows, strict=True)
    columns = {
        name: column_of(values, lambda row: f"record {numbers[row]}")
        for name, values in zip(names, cells, strict=True)
    }
    structure = {name: x for name in names[:2] if (x := columns.pop(name)).texts[1:]}
    for name, counts in others.items():
        what = (
            f"experiment {name}, which is no {'process' if given.process else 'state'} tomography"
        )
        ledger.set_aside(what, counts, name)
    named_by_file = ledger.format == "Qiskit Result"
    if not given.process:
        del columns["prepared"]
    elif given.inputs is None:
        columns["prepared"] = _default_inputs(columns["prepared"], ledger, named_by_file)
    if given.bases is None and not named_by_file:
        ledger.conventions.append(
            "the records do not name their basis, so Qiskit's default is assumed: m_idx 0, 1, 2 "
            "are Z, X, Y. Give any other with --bases"
        )
    side = "left" if turn.step == 1 else "right"
    ledger.format = ledger.format if named_by_file else "Qiskit records"
    ledger.conventions.append(
        f"qubit 0 comes {'first' if side == 'left' else 'last, as in Qiskit'}"
    )
    ledger.layout = replace(given, columns={x: [x] for x in columns}, by=given.by or [*structure])
    return Table(columns, "the records", ",", structure, {}, side, dict(calibrations))


def _with_trials(rows: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """Add each circuit's total shots to its rows, and zero counts for what never occurred."""
    conditions = dict.fromkeys((name, condition) for _, name, condition, *_ in rows)
    circuits = defaultdict[tuple[Any, ...], Counter[tuple[str, str]]](Counter)
    for number, name, condition, setting, outcome, count, prepared in rows:
        circuits[number, name, setting, prepared][condition, outcome] = count
    return [
        (number, name, condition, setting, outcome, own[condition, outcome], prepared, own.total())
        for (number, name, setting, prepared), own in circuits.items()
        for outcome in map("".join, product("01", repeat=check_qubits(len(setting.split()))))
        for experiment, condition in conditions
        if experiment == name
    ]


def _circuits(circuit: _Circuit) -> Iterator[_Circuit]:
    """Open batch, parallel and mitigated experiments, down to their parts."""
    metadata = circuit.metadata
    if "composite_metadata" not in metadata:
        yield circuit
        return
    parts, indices = metadata["composite_metadata"], metadata.get("composite_index")
    sound = isinstance(parts, list) and all(isinstance(part, Mapping) for part in parts)
    clbits = metadata.get("composite_clbits") or [None] * len(parts if sound else [])
    sound = sound and isinstance(clbits, list) and len(circuit.path) <= 8
    if not (sound and _are_indices(indices, 10**6) and len(parts) == len(indices) == len(clbits)):
        raise InputError("composite_metadata, composite_index and composite_clbits do not match")
    mitigated = "Mitigated" in str(metadata.get("experiment_type"))
    for part, index, bits in zip(parts, indices, clbits, strict=True):
        own = circuit.clbits if bits is None else _in_record(circuit, bits)
        owner = circuit.path if mitigated else circuit.owner
        yield from _circuits(_Circuit(part, (*circuit.path, index), own, owner))


def _in_record(circuit: _Circuit, bits: Any) -> list[int]:
    if not _are_indices(bits, _MOST_BITS if circuit.clbits is None else len(circuit.clbits)):
        raise InputError(f"{quoted(bits)} is not a list of the circuit's classical bits")
    return list(bits) if circuit.clbits is None else [circuit.clbits[bit] for bit in bits]


def _input(metadata: Mapping[str, Any], is_process: bool, turn: slice) -> str:
    indices = metadata.get("p_idx")
    if bool(indices) != is_process:
        raise InputError(
            "p_idx marks this as process tomography; use qtpipe process, or process=True"
            if indices
            else "it has no p_idx, and so is state tomography; use qtpipe estimate"
        )
    if indices and not _are_indices(indices, 10**6):
        raise InputError("p_idx must list a whole number for each qubit")
    return " ".join(map(str, (indices or [])[turn]))


def _default_inputs(indices: Column, ledger: Ledger, named_by_file: bool) -> Column:
    most = max(int(index) for text in indices.texts for index in text.split())
    if most >= max(_DEFAULT_INPUTS):
        raise InputError(f"p_idx goes up to {most}; say what the inputs are with --inputs")
    letters = _DEFAULT_INPUTS[4 if most < 4 else 6]
    if not named_by_file:
        ledger.conventions.append(
            f"the records do not name their inputs, so p_idx 0, 1, ... are taken as {letters}, as "
            "in Qiskit's Pauli bases. Give any others with --inputs"
        )
    table = str.maketrans(dict(zip("012345", letters.split(","), strict=False)))
    return indices.merged(lambda text: text.translate(table))


def _rows(circuit: _Circuit, counts: Mapping[Any, Any], pauli: bool, turn: slice) -> Iterator[Any]:
    metadata = circuit.metadata
    indices = metadata.get("m_idx")
    if not _are_indices(indices, len(_DEFAULT_BASIS) if pauli else 10**6):
        raise InputError("m_idx must list 0, 1 or 2 for each qubit, unless --bases names others")
    clbits = _in_record(circuit, metadata.get("clbits") or list(range(len(indices))))
    if len(set(clbits)) != len(indices):
        raise InputError("clbits must name one classical bit for each entry of m_idx")
    conditions = _in_record(circuit, metadata["cond_clbits"]) if metadata.get("cond_clbits") else []
    setting = " ".join(_DEFAULT_BASIS[index] if pauli else str(index) for index in indices[turn])
    totals: dict[tuple[str, str], Any] = defaultdict(int)
    for key, count in counts.items():
        totals[_marginal(key, conditions), _marginal(key, clbits)[::-1][turn]] += _count(count)
    return ((condition, setting, outcome, n) for (condition, outcome), n in totals.items())


def _add_calibration(
    found: _CalibrationCounts, circuit: _Circuit, counts: Mapping[Any, Any]
) -> None:
    prepared = str(circuit.metadata["state_label"])
    clbits = _in_record(circuit, list(range(len(prepared))))
    for key, count in counts.items():
        outcome = _marginal(key, clbits)
        found[prepared][outcome] = found[prepared].get(outcome, 0) + _count(count)


def _count(value: Any) -> Any:
    if isinstance(value, bool) or not hasattr(value, "__float__") or not 0 <= value < 1e18:
        raise InputError(f"{quoted(value)} is not a count")
    return value


def _are_indices(values: Any, limit: int) -> TypeGuard[Sequence[int]]:
    listed = isinstance(values, list | tuple) and len(values) > 0
    return listed and all(isinstance(value, int) and 0 <= value < limit for value in values)


def _marginal(key: Any, clbits: list[int]) -> str:
    """Keep these bits and drop those of the circuit's other registers."""
    text = str(key).replace(" ", "")
    if re.fullmatch(r"0x[0-9a-fA-F]+", text):
        value = int(text, 16)
    elif re.fullmatch(r"[01]+", text) and len(text) > max(clbits, default=0):
        value = int(text, 2)
    else:
        raise InputError(f"the outcome {quoted(key)} does not hold the bits {clbits}")
    return "".join(str(value >> bit & 1) for bit in reversed(clbits))
