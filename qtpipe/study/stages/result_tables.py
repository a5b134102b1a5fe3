"""Summaries of the per-run losses, as the rows of tables."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from qtpipe.core.states.losses import LOSSES
from qtpipe.data.storage import hdf5
from qtpipe.data.storage.hdf5 import Record, reason_in
from qtpipe.study.stages.bound import BOUNDED_LOSSES
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.run_statistics import mean_of, slope_of, standard_error
from qtpipe.study.stages.table_files import CsvRow

CELL_COLUMNS = ("qubits", "rank", "design", "shots", "estimator")
# For a table that turns out to have no rows.
HEADERS = {
    "risks": (
        *(*CELL_COLUMNS, "loss", "mean", "stderr", "runs", "settings"),
        *("unconverged", "max_gap", "state"),
    ),
    "timings": (*CELL_COLUMNS, "seconds", "state"),
    "paired": (
        *(*CELL_COLUMNS, "loss", "baseline", "baseline_mean", "difference", "stderr"),
        *("runs", "settings", "state", "low", "high", "unconverged"),
    ),
    "declined": (*CELL_COLUMNS, "reason", "state"),
    "slopes": (
        *("qubits", "rank", "design", "estimator", "loss", "slope", "stderr", "low", "high"),
        *("runs", "points", "state"),
    ),
}


def read_losses(paths: Iterable[str], losses: Sequence[str]) -> list[Record]:
    wanted = {*losses, "gap", "converged", "settings", "runs", "rank", "reason"}
    return [hdf5.read(path, "losses", "prediction", "declined", only=wanted) for path in paths]


def risk_rows(records: Iterable[Record], losses: Sequence[str]) -> Iterator[CsvRow]:
    """A row for each loss that is defined for the estimator. A declined one has no mean."""
    for record in records:
        predicted = record.kind == "prediction"
        for loss in filter(record.arrays.__contains__, losses):
            values = {
                "loss": loss,
                "mean": float(record[loss].mean()),
                "stderr": standard_error(record[loss]) if record[loss].ndim else 0.0,
                "runs": len(record[loss]) if record[loss].ndim else int(record["runs"]),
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


def paired_rows(
    records: Sequence[Record], losses: Sequence[str], baseline: str = "ML"
) -> Iterator[CsvRow]:
    """Each estimator's loss less that of the baseline, or else of the first, on the same counts."""
    cells = defaultdict(list)
    for record in (x for x in records if "estimator" in x.parameters):
        for loss in [*filter(record.arrays.__contains__, losses), *_declined(record, losses)]:
            cells[record.parameters["cell"], loss].append(record)
    for (_, loss), members in cells.items():
        scored = [record for record in members if loss in record.arrays]
        if scored:
            base = next((x for x in scored if x.parameters["estimator"] == baseline), scored[0])
            yield from (_difference(record, base, loss) for record in members)


def _difference(record: Record, base: Record, loss: str) -> CsvRow:
    values = {"loss": loss, "baseline": base.parameters["estimator"]}
    values |= {"baseline_mean": float(base[loss].mean()), "difference": None, "stderr": None}
    values |= {"runs": 0, "settings": int(base["settings"])}
    if loss not in record.arrays:
        return _row(record, values, low=None, high=None, unconverged=0)
    found = mean_of(record[loss] - base[loss])
    values |= {"difference": found.value, "stderr": found.stderr, "runs": len(record[loss])}
    unconverged = int((~record["converged"]).sum())
    return _row(record, values, low=found.low, high=found.high, unconverged=unconverged)


def slope_rows(records: Iterable[Record], losses: Sequence[str]) -> Iterator[CsvRow]:
    """How the risk falls with the shots, over the cells where it is positive, if there are two."""
    curves = defaultdict(list)
    for record in (x for x in records if x.kind == "losses"):
        cell = Cell.parse(record.parameters["cell"])
        for loss in losses:
            if loss in record.arrays and record[loss].mean() > 0:
                key = cell._replace(shots=0), record.parameters["estimator"], loss
                curves[key].append((cell.shots, record))
    for (_, _, loss), points in curves.items():
        if len(points) > 1:
            runs = np.array([record[loss] for _, record in points])
            found = slope_of(np.array([shots for shots, _ in points], float), runs)
            values = {"loss": loss, "slope": found.value, "stderr": found.stderr}
            values |= {"low": found.low, "high": found.high}
            row = _row(points[0][1], values | {"runs": runs.shape[1], "points": len(runs)})
            yield {key: x for key, x in row.items() if key not in ("shots", "total_shots")}


def unbounded_rows(records: Iterable[Record], losses: Sequence[str]) -> Iterator[CsvRow]:
    """A row for each cell that lacks a Cramér-Rao bound for one of these losses, and why."""
    for record in (x for x in records if "estimator" not in x.parameters):
        if any(loss in BOUNDED_LOSSES and loss not in record.arrays for loss in losses):
            yield _row(record, {"reason": reason_in(record)})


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


def figure_rows(records: Sequence[Record], loss: str, kind: str) -> Iterator[CsvRow]:
    """The risks, with the slopes or the times if this kind of figure shows them."""
    added: dict[tuple[Any, ...], CsvRow] = {}
    keys = ["qubits", "rank", "design", "estimator", "state"]
    if kind == "scaling":
        for row in slope_rows(records, [loss]):
            slope = {"slope": row["slope"], "slope_low": row["low"], "slope_high": row["high"]}
            added[tuple(map(row.get, keys))] = slope
    elif kind == "time":
        keys += ["shots", "total_shots"]
        added = {tuple(map(x.get, keys)): {"seconds": x["seconds"]} for x in timing_rows(records)}
    for row in risk_rows(records, [loss]):
        yield row | added.get(tuple(map(row.get, keys)), {})
    yield from (row | {"runs": 0, "unconverged": 0} for row in unbounded_rows(records, [loss]))


def _row(record: Record, values: CsvRow, **last: Any) -> CsvRow:
    """Columns that are younger than `state` follow it, so that none changes its place."""
    given = record.parameters
    cell = Cell.parse(given["cell"])
    rank = int(record["rank"]) if "rank" in record.arrays else cell.rank or None
    shots = cell.shots // given["settings"] if cell.total else cell.shots
    head = {"qubits": cell.qubits, "rank": rank, "design": cell.design, "shots": shots}
    head["estimator"] = given.get("estimator", "Fisher")
    total = {"total_shots": cell.shots} if cell.total else {}
    return head | values | {"state": cell.state} | last | total
