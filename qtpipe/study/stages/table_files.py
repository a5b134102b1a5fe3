"""Writing a study's tables as CSV, with a column for each key that is swept."""

import csv
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from qtpipe.core.basics.atomic import replacing
from qtpipe.study.stages.variants import as_text, base_name, swept_values

CsvRow = dict[str, Any]
# The columns whose names may be those of variants. A table has `estimator` or `method`.
ROLES = ("state", "design", "estimator", "method")
# Columns of one table or another. A swept key is kept apart from them in all tables alike.
_TAKEN = {
    *(*ROLES, "variant", "qubits", "rank", "shots", "total_shots", "loss", "runs", "settings"),
    *("mean", "stderr", "unconverged", "max_gap", "seconds", "reason", "low", "high", "points"),
    *("baseline", "baseline_mean", "difference", "slope", "slope_low", "slope_high"),
    *("quantity", "coverage", "width", "width_ratio", "intervals", "label", "name", "samples"),
}


def write_rows(path: str | Path, rows: Iterable[CsvRow], columns: Sequence[str] = ()) -> None:
    """`columns` is the header of a table that has no rows."""
    listed = _with_swept_columns(list(rows))
    header = dict.fromkeys(key for row in listed for key in row) or columns
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, header, lineterminator="\n")
        writer.writeheader()
        writer.writerows(listed)


def full_names(variant: str) -> list[str]:
    """The state, the design and the estimator in an entry of the column `variant`."""
    return variant.split("/")


def _with_swept_columns(rows: list[CsvRow]) -> list[CsvRow]:
    """Each name loses its values to columns of their own. `variant` keeps the names whole."""
    names = dict.fromkeys((role, row[role]) for row in rows for role in ROLES if role in row)
    values = {(role, name): swept_values(name) for role, name in names}
    keys = dict.fromkeys((role, key) for (role, _), own in values.items() for key in own)
    if not keys:
        return rows
    uses = Counter(key for _, key in keys)
    columns = {(role, key): _column(role, key, uses[key]) for role, key in keys}
    spread = []
    for row in rows:
        own = {role: row[role] for role in ROLES if role in row}
        swept = dict.fromkeys(columns.values()) | {
            columns[role, key]: _shown(value)
            for role, name in own.items()
            for key, value in values[role, name].items()
        }
        bases = {role: base_name(name) for role, name in own.items()}
        added = {column: x for column, x in swept.items() if column not in row}
        spread.append(row | bases | added | {"variant": "/".join(own.values())})
    return spread


def _column(role: str, key: str, uses: int) -> str:
    is_plain = (role, key) == ("design", "settings") or (key not in _TAKEN and uses == 1)
    return key if is_plain else f"{role}_{key}"


def _shown(value: Any) -> str:
    """A spreadsheet must not take a user's text for a formula."""
    text = as_text(value)
    return f"'{text}" if isinstance(value, str) and text.lstrip()[:1] in set("=+-@") else text
