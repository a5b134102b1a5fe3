"""Summaries of the per-run losses, as CSV."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.core.basics.atomic import replacing
from qtpipe.core.numerics.linalg import Array
from qtpipe.core.states.losses import LOSSES
from qtpipe.data.storage.hdf5 import Record, reason_in
from qtpipe.study.stages.cells import Cell

CsvRow = dict[str, Any]
CELL_COLUMNS = ("qubits", "rank", "design", "shots", "estimator")


def standard_error(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else float("nan")


def risk_rows(records: Iterable[Record], losses: Sequence[str]) -> Iterator[CsvRow]:
    """A row for each loss that is defined for the estimator. A declined one has no mean."""
    for record in records:
        predicted = record.kind == "prediction"
        for loss in filter(record.arrays.__contains__, losses):
            values = {
                "loss": loss,
                "mean": float(record[loss].mean()),
                "stderr": 0.0 if predicted else standard_error(record[loss]),
                "runs": int(record["runs"]) if predicted else len(record[loss]),
                "settings": int(record["settings"]),
                "unconverged": 0 if predicted else int((~record["converged"]).sum()),
                "max_gap": 0.0 if predicted else float(record["gap"].max()),
            }
            yield _row(record, values)
        for loss in _declined(record, losses):
            values = {"loss": loss, "mean": None, "stderr": None, "runs": 0}
            settings = record.parameters.get("settings")
            yield _row(record, values | {"settings": settings, "unconverged": 0, "max_gap": None})


def _declined(record: Record, losses: Sequence[str]) -> list[str]:
    """The losses that a record would have held, but for the reason that it gives."""
    given = record.parameters
    if "reason" not in record.arrays or "estimator" not in given:
        return []
    if "plugin" in given:
        return [loss for loss in losses if loss == given["plugin"]["name"]]
    own = (loss for loss in losses if loss in LOSSES and loss not in record.arrays)
    return [x for x in own if given.get("physical") is not False or not LOSSES[x].needs_states]


def paired_rows(records: Sequence[Record], losses: Sequence[str]) -> Iterator[CsvRow]:
    """Each estimator's loss less that of ML, or else of the first, on the same counts."""
    cells = defaultdict(list)
    for record in (x for x in records if "estimator" in x.parameters):
        for loss in [*filter(record.arrays.__contains__, losses), *_declined(record, losses)]:
            cells[record.parameters["cell"], loss].append(record)
    for (_, loss), members in cells.items():
        scored = [record for record in members if loss in record.arrays]
        if scored:
            base = next((x for x in scored if x.parameters["estimator"] == "ML"), scored[0])
            yield from (_row(record, _difference(record, base, loss)) for record in members)


def _difference(record: Record, base: Record, loss: str) -> CsvRow:
    values = {"loss": loss, "baseline": base.parameters["estimator"]}
    values |= {"baseline_mean": float(base[loss].mean()), "difference": None, "stderr": None}
    values |= {"runs": 0, "settings": int(base["settings"])}
    if loss in record.arrays:
        differences = record[loss] - base[loss]
        values |= {"difference": float(differences.mean()), "stderr": standard_error(differences)}
        values["runs"] = len(differences)
    return values


def declined_rows(records: Iterable[Record], losses: Sequence[str]) -> Iterator[CsvRow]:
    """A row for each estimator and cell that lacks some loss, with the reason."""
    lacking = {
        (x.parameters["cell"], x.parameters["estimator"]): x
        for x in records
        if _declined(x, losses)
    }
    for record in lacking.values():
        yield _row(record, {"reason": reason_in(record)})


def timing_rows(records: Iterable[Record]) -> Iterator[CsvRow]:
    """CPU seconds per fit. They are kept out of the risks, which repeat to the last digit."""
    firsts = {
        (x.parameters["cell"], x.parameters["estimator"]): x for x in records if x.kind == "losses"
    }
    for record in firsts.values():
        yield _row(record, {"seconds": record.seconds / len(record["converged"])})


def write_rows(path: str | Path, rows: Iterable[CsvRow], columns: Sequence[str] = ()) -> None:
    """`columns` is the header of a table that has no rows."""
    listed = list(rows)
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, listed[0] if listed else columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(listed)


def _row(record: Record, values: CsvRow) -> CsvRow:
    cell = Cell.parse(record.parameters["cell"])
    rank = int(record["rank"]) if "rank" in record.arrays else cell.rank or None
    head = {"qubits": cell.qubits, "rank": rank, "design": cell.design, "shots": cell.shots}
    return (
        head
        | {"estimator": record.parameters.get("estimator", "Fisher")}
        | values
        | {"state": cell.state}
    )
