"""How often the report's intervals cover the truth, on simulated counts."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qtpipe.analysis.fitting import Fitter
from qtpipe.analysis.request import Request
from qtpipe.basics.progress import Progress
from qtpipe.counts import Counts
from qtpipe.error_bars.bootstrap import values_of
from qtpipe.error_bars.deviance import deviance
from qtpipe.error_bars.uncertainty import Uncertainty
from qtpipe.errors import Declined
from qtpipe.numerics.linalg import Array, decompose
from qtpipe.stages.cells import Cell
from qtpipe.storage.hdf5 import Record

_ROUNDING = 1e-9


def targets_for(rho: Array) -> tuple[Array, Array]:
    """A pure target, the leading eigenvector; and a mixed one, that with 20% white noise."""
    leading = decompose(rho)[1][:, :1]
    pure = leading @ leading.conj().T
    return pure, 0.8 * pure + 0.2 * np.eye(len(rho)) / len(rho)


def trial(
    counts: Counts, rho: Array, methods: list[str], bootstrap: int | None, seed: int
) -> dict[str, Array]:
    """For one data set, 'METHOD.QUANTITY' -> [covered, width], and the p-value of the fit."""
    request = Request.of(methods, bootstrap, seed=seed).for_counts(counts, None)
    pure, mixed = targets_for(rho)
    fitter, goal = (
        Fitter(request),
        replace(request.goal, targets={"mixed_fidelity": mixed, "fidelity": pure}),
    )
    truth = values_of(rho, goal.targets)
    uncertainty = Uncertainty(counts, fitter.refit(counts), goal, fitter, Progress())
    found, off_diagonal = {}, ~np.eye(len(rho), dtype=bool)
    for method in methods:
        try:
            estimate = uncertainty.ml if method == "ML" else fitter.refit(counts, method)
        except Declined:
            continue
        for name, interval in uncertainty.intervals_around(estimate).items():
            scored = score(interval, truth[name])
            # The diagonal's imaginary part is zero by definition, and would flatter the mean.
            found[f"{method}.{name}"] = scored[:, off_diagonal] if name == "imag" else scored
    if linear := uncertainty.linear_fidelity:
        found["LS.ls_fidelity"] = score(linear.interval, truth["fidelity"])
    p_value = uncertainty.reference.p_value(float(deviance(counts, uncertainty.ml)))
    return found | {"p_value": np.array(p_value)}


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
            if name == "p_value":
                parts = {"fit_test": (scores >= 0.05, np.full(len(scores), np.nan))}
            elif name == "spectrum":
                parts = {f"eigenvalue_{i + 1}": x for i, x in enumerate(scores.T)}
            else:
                parts = {name: (scores[:, 0], scores[:, 1])}
            for quantity, (covered, widths) in parts.items():
                defined = ~np.isnan(covered.reshape(len(covered), -1)).any(axis=1)
                if defined.any():
                    yield head | {
                        "method": method or "ML",
                        "quantity": quantity,
                        "coverage": float(covered[defined].mean()),
                        "width": float(widths[defined].mean()),
                        "runs": int(defined.sum()),
                    }
