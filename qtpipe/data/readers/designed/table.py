"""From the results of a designed experiment to a table that needs no detection."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.core.designs.calibration import Tallies, joint_tallies, tallies_by_qubit
from qtpipe.core.numerics.linalg import Array
from qtpipe.data.account import NamedArray, NamedCircuit, Purpose
from qtpipe.data.manifest import Manifest, PlannedCircuit
from qtpipe.data.readers.containers.table import Column, NumberColumn, Table
from qtpipe.data.readers.designed.checks import find_wiring
from qtpipe.data.readers.designed.drift import check_for_drift
from qtpipe.data.readers.designed.matching import Seen, matched
from qtpipe.data.readers.designed.results import Results
from qtpipe.data.readers.ledger import Ledger
from qtpipe.errors import InputError, quoted


def designed_table(manifest: Manifest, results: Results, ledger: Ledger) -> Table:
    """It has qubit 0 first. The ledger's layout becomes the table's."""
    every = matched(manifest, results, ledger)
    wiring = find_wiring(every, manifest.bits, _usual_side(results, ledger), ledger)
    every = [*map(wiring.corrected, every)]
    check_for_drift(every, ledger)
    table = _table([x for x in every if x.circuit.kind == "tomography"], manifest, ledger)
    if (tallies := _calibration(every, len(manifest.bits), ledger)) is not None:
        table.calibrations[""] = Tallies(tallies, lambda chances: chances)
    roles = {x: [x] for x in table.columns if x not in ("round", "repeats")}
    ledger.layout = replace(
        ledger.layout, columns=roles, bit_order="big", outcomes="auto", shots=None
    )
    ledger.claimed |= {"manifest", "pool"}
    ledger.randomised, ledger.purpose = manifest.randomised, _purpose(manifest, ledger)
    return table


def _usual_side(results: Results, ledger: Ledger) -> str | None:
    if ledger.use("bit_order") == "little":
        return "right"
    sides = {x.qubit_zero for x in results.circuits}
    return sides.pop() if len(sides) == 1 else None


def _table(seen: list[Seen], manifest: Manifest, ledger: Ledger) -> Table:
    has_rounds = "round" in ledger.layout.by
    groups = defaultdict[tuple[Any, ...], list[Seen]](list)
    for own in seen:
        x = own.circuit
        groups[x.round * has_rounds, x.repeats or 0, x.prepared or "", x.measured].append(own)
    circuits, words, amounts = list[PlannedCircuit](), list[str](), list[Array]()
    for key in sorted(groups):
        digits = np.vstack([x.digits for x in groups[key]]) + ord("0")
        rows = np.ascontiguousarray(digits, np.uint8).view(f"S{digits.shape[1]}")[:, 0]
        distinct, codes = np.unique_inverse(rows)
        circuits.append(groups[key][0].circuit)
        words += map(bytes.decode, distinct.tolist())
        amounts.append(np.bincount(codes, np.hstack([x.amounts for x in groups[key]])))
    owners = np.repeat(np.arange(len(circuits)), [*map(len, amounts)])

    def place(row: int) -> str:
        return f"circuit {quoted(circuits[owners[row]].name)}"

    def column(cells: list[Any]) -> Column:
        own = Column.of([*map(str, cells)], place)
        return Column(own.codes[owners], own.texts, place)

    columns = {"round": column([x.round for x in circuits])} if has_rounds else {}
    if manifest.is_repeated:
        columns["repeats"] = column([x.repeats for x in circuits])
    if manifest.process:
        columns["prepared"] = column([x.prepared for x in circuits])
    columns["setting"] = column([x.measured for x in circuits])
    columns |= {
        "outcome": Column.of(words, place),
        "count": NumberColumn(np.hstack(amounts), place),
    }
    return Table(columns, "the manifest", qubit_zero="left", qubits=manifest.bits)


def _calibration(every: list[Seen], size: int, ledger: Ledger) -> Array | None:
    """[read, prepared]: a full matrix if every basis state was prepared, else one per qubit."""
    if not (seen := [x for x in every if x.circuit.kind == "calibration"]):
        return None
    read, amounts = np.vstack([x.digits for x in seen]), np.hstack([x.amounts for x in seen])
    words = [[int(x == "1") for x in own.circuit.prepared or ""] for own in seen]
    truth = np.repeat(words, [len(x.amounts) for x in seen], axis=0)
    amounts, read = amounts * (read < 2).all(axis=1), read & 1  # leaked shots are left out
    by_qubit = tallies_by_qubit(read, truth, amounts[:, None])
    if not (totals := by_qubit.sum(axis=1)).all():
        ledger.warnings.append("the calibration is not whole, so readout error was not corrected")
        return None
    contrasts = (by_qubit[:, 0] / totals) @ [1, -1]
    if ledger.layout.readout is None and contrasts.min() < 0.2:
        raise InputError(
            f"the calibration hardly tells 0 from 1 on bit {contrasts.argmin()}. See that each "
            "result is under its own name, or leave the calibration out of the file"
        )
    if len({*map(tuple, words)}) < 2**size:
        return by_qubit
    return joint_tallies(read, truth, amounts)


def _purpose(manifest: Manifest, ledger: Ledger) -> Purpose:
    layout, asked = ledger.layout, dict[str, Any]()
    if not (layout.bits or layout.postselect or layout.marginals):
        if target := manifest.target:
            array = target.array
            asked["target"] = target.name if array is None else NamedArray(target.name, array)
            if target.circuit:
                asked["target"] = NamedCircuit(target.name, target.circuit)
        if manifest.chain:
            asked["chain"] = True
        if manifest.observables:
            asked["observables"] = list(manifest.observables)
    questions = manifest.precision, manifest.observables, manifest.marginals, manifest.randomised
    return Purpose(asked, any(questions), manifest.line)
