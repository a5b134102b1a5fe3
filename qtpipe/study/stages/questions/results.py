"""The losses of a question's cells, and the columns that every question's tables have."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qtpipe.core.numerics.linalg import Array
from qtpipe.data.storage.hdf5 import Record, reason_in
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.questions.names import BOUND, kind_and_rank
from qtpipe.study.stages.questions.ratios import ratio_of_means
from qtpipe.study.stages.run_statistics import standard_error
from qtpipe.study.stages.table_files import CsvRow


class Key(NamedTuple):
    state: str
    rank: int
    qubits: int
    settings: int
    estimator: str


@dataclass(frozen=True)
class Score:
    """Of one estimator, or the bound, in one cell. If it declined, it has no losses."""

    losses: Array  # Frobenius, one for each run
    total_shots: int
    seconds: float = np.nan  # for one fit
    unconverged: int = 0
    reason: str = ""


Results = dict[Key, Score]


def gather(records: Iterable[Record]) -> Results:
    results = {}
    for record in records:
        cell, settings = Cell.parse(record.parameters["cell"]), record.parameters["settings"]
        name = record.parameters.get("estimator", BOUND)
        key = Key(*kind_and_rank(cell.state), cell.qubits, settings, name)
        results[key] = _score(record, cell.shots * (1 if cell.total else settings))
    return results


def _score(record: Record, total_shots: int) -> Score:
    if record.kind == "declined":
        return Score(np.empty(0), total_shots, reason=reason_in(record))
    losses = np.atleast_1d(record["frobenius"])
    if record.kind == "prediction":
        return Score(losses, total_shots)
    unconverged = int((~record["converged"]).sum())
    return Score(losses, total_shots, record.seconds / len(losses), unconverged)


def series(results: Results, across_qubits: bool = False) -> list[list[Key]]:
    """The keys that differ only in the settings, or also in the qubits, in ascending order."""
    groups = defaultdict(list)
    for key in results:
        groups[key._replace(settings=0, qubits=0 if across_qubits else key.qubits)].append(key)
    return [sorted(keys) for keys in groups.values()]


def has_few_shots(risk: Any, rank: Any) -> Any:
    """Whether ML's error is no longer small beside the state, whose squared size is 1 / rank.

    Then whatever leans to the maximally mixed state does well, and ratios say little.
    """
    return risk * rank > 0.1


def _of_ml(results: Results, key: Key) -> Score:
    """A chain may be too long for ML."""
    return results.get(key._replace(estimator="ML"), Score(np.empty(0), 0))


def risk_row(results: Results, key: Key) -> CsvRow:
    own = results[key]
    losses, ml = own.losses, _of_ml(results, key).losses
    values = {"total_shots": own.total_shots, "runs": len(losses)}
    risk = {"mean": losses.mean() if len(losses) else np.nan, "stderr": standard_error(losses)}
    to_ml = ratio_of_means(losses, ml if key.estimator != BOUND else ml[:0]).columns("over_ml")
    remarks = {"unconverged": own.unconverged, "reason": own.reason}
    return key._asdict() | values | risk | remarks | to_ml


def time_rows(results: Results) -> list[CsvRow]:
    """CPU seconds for a fit. They are kept out of the risks, which repeat to the last digit."""
    return [
        key._asdict()
        | {"seconds": x.seconds}
        | {"share_of_ml": x.seconds / _of_ml(results, key).seconds}
        for key, x in results.items()
        if key.estimator != BOUND
    ]
