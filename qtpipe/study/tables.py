"""Summaries of the per-run losses, as CSV."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qtpipe.linalg import Array
from qtpipe.storage.atomic import replacing
from qtpipe.storage.hdf5 import Record
from qtpipe.study.cells import Cell

Row = dict[str, Any]


def standard_error(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else float("nan")


def risk_rows(records: Iterable[Record], losses: Sequence[str]) -> Iterator[Row]:
    """A row for each loss that is defined for the record's estimator."""
    for record in records:
        predicted = record.kind == "prediction"
        for loss in filter(record.arrays.__contains__, losses):
            yield _identity(record) | {
                "loss": loss,
                "mean": float(record[loss].mean()),
                "stderr": 0.0 if predicted else standard_error(record[loss]),
                "runs": int(record["runs"]) if predicted else len(record[loss]),
                "settings": int(record["settings"]),
                "unconverged": 0 if predicted else int((~record["converged"]).sum()),
                "max_gap": 0.0 if predicted else float(record["gap"].max()),
            }


def timing_rows(records: Iterable[Record]) -> Iterator[Row]:
    """CPU seconds a fit. They are kept out of the risks, which repeat to the last digit."""
    for record in records:
        if record.kind == "losses":
            yield _identity(record) | {"seconds": record.seconds / len(record["converged"])}


def write_rows(path: str | Path, rows: Iterable[Row]) -> None:
    listed = list(rows)
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, listed[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(listed)


def convergence_warning(results: Path) -> str | None:
    """A line on the tables under `results` that count unconverged fits, if there are any."""
    for path in [*results.glob("risks.csv"), *results.glob("tables/**/*.csv")]:
        with path.open(encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if row.get("unconverged", "0") != "0"]
        if rows:
            names = ", ".join(dict.fromkeys(row["estimator"] for row in rows))
            return (
                f"Some fits of {names} did not converge: see the column 'unconverged' of {path}, "
                "and raise solver.max_iterations or solver.tolerance."
            )
    return None


def dataset_warnings(results: Path, names: Iterable[str]) -> Iterator[str]:
    """A line for each listed data set whose report has errors or warnings."""
    for name in names:
        if (path := results / "datasets" / name / "estimates.json").exists():
            report = json.loads(path.read_bytes())
            entries = report.get("datasets", [report])
            errors = sum("error" in entry for entry in entries)
            warnings = sum(len(entry.get("warnings", [])) for entry in entries)
            if errors or warnings:
                page = path.with_name("report.html")
                yield f"{name} has {errors} failed data sets and {warnings} warnings: see {page}."


def _identity(record: Record) -> Row:
    cell = Cell.parse(record.parameters["cell"])
    return cell._asdict() | {"estimator": record.parameters.get("estimator", "Fisher")}
