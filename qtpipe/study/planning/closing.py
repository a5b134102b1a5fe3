"""What a finished run has to tell its user."""

import csv
import json
from collections.abc import Iterable, Iterator
from pathlib import Path

_RISKS = ("risks.csv", "tables/**/*.csv", "processes/risks.csv")
_COVERAGE = ("coverage.csv", "processes/coverage.csv")
_REASONS = ("*declined.csv", "processes/*declined.csv")


def closing_warnings(results: Path, datasets: Iterable[str]) -> Iterator[str]:
    for path in (x for name in _RISKS + _COVERAGE for x in results.glob(name)):
        if names := _estimators(row for row in _rows(path) if float(row.get("unconverged") or 0)):
            yield (
                f"Some fits of {names} did not converge: see the column 'unconverged' of {path}. "
                "For a built-in estimator, raise solver.max_iterations or solver.tolerance."
            )
            break
    for path in (x for name in _REASONS for x in sorted(results.glob(name))):
        if names := _estimators(_rows(path)):
            yield f"{names} declined some cells, which leaves gaps in the results: see {path}."
    for name in datasets:
        if (path := results / "datasets" / name / "estimates.json").exists():
            report = json.loads(path.read_bytes())
            entries = report.get("datasets", [report])
            errors = sum("error" in entry for entry in entries)
            warnings = sum(len(entry.get("warnings", [])) for entry in entries)
            if errors or warnings:
                page = path.with_name("report.html")
                yield f"{name} has {errors} failed data sets and {warnings} warnings: see {page}."


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _estimators(rows: Iterable[dict[str, str]]) -> str:
    return ", ".join(dict.fromkeys(row.get("estimator") or row["method"] for row in rows))
