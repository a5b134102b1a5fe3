"""How often the report's intervals cover the truth, on simulated counts."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.analysis.dense.plan import DensePlan
from qtpipe.analysis.error_bars.fit_statistic import fit_statistic
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array, decompose
from qtpipe.data.storage.hdf5 import Record, reason_in
from qtpipe.errors import Declined
from qtpipe.estimation import Fit, checked_method, run_method
from qtpipe.study.stages.cells import Cell
from qtpipe.subjects.catalog import subject_for

CELL_COLUMNS = ("qubits", "design", "shots", "state")
# Arrays of a file of coverage, beside the scores. The first is a prefix.
ENDS, OWN_INTERVALS, UNCONVERGED = "ends_", "own_intervals", "unconverged"
_ROUNDING = 1e-9


def targets_for(rho: Array, pure: Array | None = None) -> tuple[Array, Array]:
    """A pure target, by default the leading eigenvector; and that with 20% white noise."""
    if pure is None:
        leading = decompose(rho)[1][:, :1]
        pure = leading @ leading.conj().T
    return pure, 0.8 * pure + 0.2 * np.eye(len(rho)) / len(rho)


def plan_with_targets(
    counts: Counts, pure: Array, mixed: Array, methods: list[str], bootstrap: int | None, seed: int
) -> DensePlan:
    """The plan of a report, with an interval for the fidelity to each target that can have one."""
    subject = subject_for(counts, {})
    options: dict[str, Any] = {"methods": ["ML", *methods], "bootstrap": bootstrap, "seed": seed}
    plan = subject.plan(counts, subject.request(**options))
    assert isinstance(plan, DensePlan)
    targets = {"mixed_fidelity": mixed, "fidelity": pure}
    dims = (2,) * (counts.design.qubits or 0)  # as all a study's states are
    plan.statistics = replace(plan.statistics, targets=targets, dims=dims)
    plan.bars = plan.bars_for(plan.request)
    return plan


def report_scores(
    counts: Counts, rho: Array, bootstrap: int | None, seed: int, target: Array | None = None
) -> dict[str, Array]:
    """For one data set, 'METHOD.QUANTITY' -> [covered, width, ML's error], and the fit's p-value.

    With no resamples, only the two fidelities that need none are scored. For other methods to use,
    ENDS + 'QUANTITY' has [low, high, ML's value] less the truth, with NaN for no interval.
    """
    plan = plan_with_targets(counts, *targets_for(rho, target), [], bootstrap, seed)
    counts, bars, fitter = plan.counts, plan.bars, plan.fitter()  # without any empty settings
    truth = bars.statistics.values(rho)
    uncertainty = Uncertainty(counts, fitter.refit(counts), bars, fitter, Progress())
    errors = {name: x - truth[name] for name, x in uncertainty.values.items()}
    fidelities = {
        "LS.ls_fidelity": uncertainty.unbiased.ls_fidelity,
        "ML.unbiased_fidelity": uncertainty.unbiased.fidelity,
    }
    found = {
        key: _scored("fidelity", x.interval - truth["fidelity"], errors["fidelity"])
        for key, x in fidelities.items()
        if x
    }
    intervals = uncertainty.shared_intervals if bars.resamples else {}
    ends = {
        name: np.array([*intervals.get(name, [np.nan * x] * 2) - truth[name], x])
        for name, x in errors.items()
    }
    found |= scores_of("ML", stretched(ends, errors), ends)
    found |= {ENDS + name: x for name, x in ends.items()}
    if bars.resamples:
        found["p_value"] = np.array(fit_statistic(counts, uncertainty, bars, fitter).p_value)
    return found


def score_data_set(
    counts: Counts,
    rho: Array,
    methods: list[str],
    bootstrap: int | None,
    seed: int,
    target: Array | None = None,
) -> dict[str, Array]:
    """The scores of `report_scores`, and of these methods too, for use outside the workflow."""
    found = report_scores(counts, rho, bootstrap, seed, target)
    ends = {key.removeprefix(ENDS): found.pop(key) for key in [*found] if key.startswith(ENDS)}
    statistics = plan_with_targets(counts, *targets_for(rho, target), [], 0, seed).statistics
    truth = statistics.values(rho)
    for method in (name for name in methods if name != "ML"):
        with suppress(Declined):
            values = statistics.values(built_in_fit(counts, method, seed).rho)
            errors = {x: values[x] - truth[x] for x in truth}
            found |= scores_of(method, stretched(ends, errors), ends)
    return found


def built_in_fit(counts: Counts, method: str, seed: int, **options: Any) -> Fit:
    return run_method(counts, *checked_method(method, seed, **options))


def stretched(ends: dict[str, Array], errors: dict[str, Array]) -> dict[str, Array]:
    """The intervals of an estimate with these errors, as a report would give them."""
    return {
        name: np.array([np.minimum(low, errors[name]), np.maximum(high, errors[name])])
        for name, (low, high, _) in ends.items()
        if not np.isnan(low).all()
    }


def scores_of(method: str, intervals: dict[str, Array], ends: dict[str, Array]) -> dict[str, Array]:
    """Of intervals from which the truth has been subtracted. `ends` supplies ML's errors."""
    return {f"{method}.{name}": _scored(name, x, ends[name][2]) for name, x in intervals.items()}


def _scored(name: str, interval: Array, ml_error: Array) -> Array:
    return _telling(name, np.array([*score(interval, np.zeros(())), ml_error]))


def _telling(name: str, scored: Array) -> Array:
    """Without the entries that are fixed by definition, which would flatter the mean."""
    if name == "imag":
        return scored[:, ~np.eye(scored.shape[-1], dtype=bool)]
    return scored[:, 1:] if name == "transfer" else scored


def stacked(runs: list[dict[str, Array]]) -> dict[str, Array]:
    """The arrays of a file of coverage, with NaN where a run's design gave no such interval."""
    gaps = {key: np.full_like(x, np.nan) for run in runs for key, x in run.items()}
    return {key: np.array([x.get(key, gap) for x in runs], np.float32) for key, gap in gaps.items()}


def score(interval: Array, truth: Array) -> Array:
    """[whether it covers the truth, its width]."""
    low, high = interval
    covered = (low - _ROUNDING <= truth) & (truth <= high + _ROUNDING)
    return np.array([np.where(np.isnan(low), np.nan, covered), high - low])


def coverage_rows(records: Iterable[Record]) -> Iterator[dict[str, Any]]:
    """A row for each cell, method and quantity. For the entries of the matrix it is their mean,
    and each eigenvalue has its own. The fit test's row has the share that pass at 5%."""
    for record in records:
        maker = {"intervals": "plug-in" if record.arrays.get(OWN_INTERVALS) else "qtpipe"}
        maker |= {UNCONVERGED: str(record.arrays.get(UNCONVERGED, ""))}
        for key in sorted(x for x in record.arrays if "." in x or x == "p_value"):
            method, _, name = key.rpartition(".")
            head = _cell_columns(record) | {"method": method or "ML"}
            for quantity, part in _quantities(name, record[key]).items():
                if len(part := part[~np.isnan(part[:, 0]).any(axis=1)]):
                    yield head | {"quantity": quantity} | _summary(part) | maker


def declined_rows(records: Iterable[Record]) -> Iterator[dict[str, Any]]:
    for record in (x for x in records if x.kind == "declined"):
        method = record.parameters.get("estimator", "ML")
        yield _cell_columns(record) | {"method": method, "reason": reason_in(record)}


def _cell_columns(record: Record) -> dict[str, Any]:
    cell = Cell.parse(record.parameters["cell"])
    return {column: getattr(cell, column) for column in CELL_COLUMNS}


def _quantities(name: str, scores: Array) -> dict[str, Array]:
    """Each is (runs, what `report_scores` notes, entries)."""
    if name == "p_value":
        return {"fit_test": np.stack([scores >= 0.05, np.nan * scores], axis=1)[..., None]}
    entries = scores.reshape(*scores.shape[:2], -1)
    if name == "spectrum":
        return {f"eigenvalue_{i + 1}": entries[..., [i]] for i in range(entries.shape[-1])}
    if name == "transfer":  # the mean of so many entries would hide a few bad ones
        worst = entries[:, 0].mean(axis=0).argmin()
        return {name: entries, "transfer_worst": entries[..., [worst]]}
    return {name: entries}


def _summary(scores: Array) -> dict[str, Any]:
    """`width_ratio` is the mean width over the range that holds 95% of ML's errors."""
    covered, widths, *errors = scores.swapaxes(0, 1)  # files of release 1.1 have no errors
    spread = np.ptp(np.quantile(errors[0], [0.025, 0.975], axis=0), axis=0).mean() if errors else 0
    return {
        "coverage": float(covered.mean()),
        "width": float(widths.mean()),
        "runs": len(covered),
        "width_ratio": float(widths.mean() / spread) if spread > 1e-7 else np.nan,
    }
