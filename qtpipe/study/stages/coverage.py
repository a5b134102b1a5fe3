"""How often the report's intervals cover the truth, on simulated counts."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.analysis.dense.plan import DensePlan
from qtpipe.analysis.error_bars.fit_statistic import fit_statistic
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.core.basics.progress import Progress
from qtpipe.core.counts import Counts
from qtpipe.core.numerics.linalg import Array, decompose
from qtpipe.data.storage.hdf5 import Record
from qtpipe.errors import Declined
from qtpipe.study.stages.cells import Cell
from qtpipe.subjects.catalog import subject_for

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


def score_data_set(
    counts: Counts,
    rho: Array,
    methods: list[str],
    bootstrap: int | None,
    seed: int,
    target: Array | None = None,
) -> dict[str, Array]:
    """For one data set, 'METHOD.QUANTITY' -> [covered, width, ML's error], and the fit's p-value.

    With no resamples, it has only the two fidelities that need none.
    """
    plan = plan_with_targets(counts, *targets_for(rho, target), methods, bootstrap, seed)
    bars, fitter = plan.bars, plan.fitter()
    truth = bars.statistics.values(rho)
    uncertainty = Uncertainty(counts, fitter.refit(counts), bars, fitter, Progress())

    def scored(name: str, interval: Array) -> Array:
        error = uncertainty.values[name] - truth[name]
        return _telling(name, np.array([*score(interval, truth[name]), error]))

    fidelities = {
        "LS.ls_fidelity": uncertainty.unbiased.ls_fidelity,
        "ML.unbiased_fidelity": uncertainty.unbiased.fidelity,
    }
    found = {key: scored("fidelity", x.interval) for key, x in fidelities.items() if x}
    if not bars.resamples:
        return found
    for method in methods:
        try:
            estimate = uncertainty.ml if method == "ML" else fitter.refit(counts, method)
        except Declined:
            continue
        for name, interval in uncertainty.intervals_around(estimate).items():
            found[f"{method}.{name}"] = scored(name, interval)
    p_value = fit_statistic(counts, uncertainty, bars, fitter).p_value
    return found | {"p_value": np.array(p_value)}


def _telling(name: str, scored: Array) -> Array:
    """Without the entries that are fixed by definition, which would flatter the mean."""
    if name == "imag":
        return scored[:, ~np.eye(scored.shape[-1], dtype=bool)]
    return scored[:, 1:] if name == "transfer" else scored


def stacked(runs: list[dict[str, Array]]) -> dict[str, Array]:
    """The arrays of a file of coverage."""
    shared = set.intersection(*map(set, runs))
    return {key: np.array([x[key] for x in runs], np.float32) for key in shared}


def score(interval: Array, truth: Array) -> Array:
    """[whether it covers the truth, its width]."""
    low, high = interval
    covered = (low - _ROUNDING <= truth) & (truth <= high + _ROUNDING)
    return np.array([np.where(np.isnan(low), np.nan, covered), high - low])


def coverage_rows(records: Iterable[Record]) -> Iterator[dict[str, Any]]:
    """A row for each cell, method and quantity. For the entries of the matrix it is their mean,
    and each eigenvalue has its own. The fit test's row has the share that pass at 5%."""
    for record in records:
        cell = Cell.parse(record.parameters["cell"])
        head = {
            "qubits": cell.qubits,
            "design": cell.design,
            "shots": cell.shots,
            "state": cell.state,
        }
        for key, scores in sorted(record.arrays.items()):
            method, _, name = key.rpartition(".")
            for quantity, part in _quantities(name, scores).items():
                if len(part := part[~np.isnan(part[:, 0]).any(axis=1)]):
                    yield head | {"method": method or "ML", "quantity": quantity} | _summary(part)


def _quantities(name: str, scores: Array) -> dict[str, Array]:
    """Each is (runs, what `score_data_set` notes, entries)."""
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
