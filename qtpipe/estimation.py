"""The one entry point to the estimators: checks, batching and warnings."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from qtpipe.core.basics.progress import shown, tell
from qtpipe.core.basics.seeds import Seed, checked_seed
from qtpipe.core.counts import Counts, without_empty_settings
from qtpipe.core.designs.spaces import Space
from qtpipe.core.estimators.catalog import ESTIMATORS, Estimator, find_estimator, methods_for
from qtpipe.core.estimators.options import FIT_OPTIONS, Options
from qtpipe.core.numerics.linalg import Array, hermitian_part
from qtpipe.core.solvers.solution import Solution, Stopping
from qtpipe.core.states.losses import LOSSES
from qtpipe.errors import Declined, InputError, TomographyWarning


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimate for each data set. All arrays share the batch axes of the counts.

    rho         (..., d, d)
    gap         a bound on the objective's distance from its optimum, in units of total
                log-likelihood: 0 for a formula, NaN for rankML and cvML, which have no certificate
    converged   whether the gap met the tolerance
    iterations  steps of the solver
    seconds     wall time for the whole batch
    threshold   the eigenvalue threshold of TLS and TGLS, otherwise None
    choi        for a process, its Choi matrix: input (x) output, of trace d; otherwise None.
                `rho` is then this matrix divided by d.
    """

    method: str
    rho: Array
    gap: Array
    converged: Array
    iterations: Array
    seconds: float
    threshold: Array | None = None
    choi: Array | None = None

    def _repr_html_(self) -> str:
        from qtpipe.notebook import renderer

        return str(renderer().fit_html(self))


def estimate(
    counts: Counts,
    method: str = "ML",
    *,
    threshold: float | None = None,
    loss: str = Options.loss,
    backend: str = Options.backend,
    tolerance: float = Stopping.tolerance,
    max_iterations: int = Stopping.max_iterations,
    seed: Seed = 0,
    beta: float | None = None,
) -> Fit:
    """Estimate the state behind each data set in `counts`, or with LS, PLS and ML the process.

    `method` is LS, GLS, uML, PLS, TLS, TGLS, posLS, posGLS, ML, rankML, cvML, hedgedML or maxentML,
    in any letter case. TLS and TGLS drop eigenvalues below `threshold`. By default they choose it
    by cross-validation, which also sets cvML's spectrum. That minimises `loss`, and `seed` fixes
    how it splits the shots.

    hedgedML multiplies the likelihood by det(rho)**beta, with 0.5 by default. The iterative methods
    stop at a gap of `tolerance`, and warn if `max_iterations` comes first. uML, posLS, posGLS, ML
    and hedgedML also run with `backend="cvxpy"`.

    >>> from qtpipe import pauli_design
    >>> fit = estimate(Counts(pauli_design(1), [[50, 50], [50, 50], [80, 20]]), "ML")
    >>> fit.rho.diagonal().real.round(3).tolist(), bool(fit.converged)
    ([0.8, 0.2], True)
    """
    if not isinstance(counts, Counts):
        raise InputError(f"expected Counts, as from read_counts, not {type(counts).__name__}")
    estimator, options = checked_method(
        method,
        threshold=threshold,
        loss=loss,
        backend=backend,
        tolerance=tolerance,
        max_iterations=max_iterations,
        seed=seed,
        beta=beta,
    )
    notice = nullcontext()
    if counts.table.size * counts.design.dimension >= 2**16 or options.backend != "native":
        # By name, so that a study does not take this for code that its results depend on.
        notice = import_module("qtpipe.core.estimators.forecast").fit_notice(
            counts, estimator, options
        )
    with notice:
        fit = run_method(counts, estimator, options, partial(_warn, stacklevel=5))
    if message := unconverged(fit, tolerance):
        _warn(message, stacklevel=3)
    return fit


def checked_method(method: str, seed: Seed = 0, **given: Any) -> tuple[Estimator, Options]:
    """The arguments of `estimate`, checked."""
    estimator = find_estimator(method)
    if given.get("threshold") is not None and not estimator.thresholds:
        raise InputError(f"a threshold applies to TLS and TGLS, not to {estimator.name}")
    if given.get("beta") is not None and not estimator.hedges:
        raise InputError(f"beta applies to hedgedML, not to {estimator.name}")
    own = {name: x.checked(given.get(name, x.default)) for name, x in FIT_OPTIONS.items()}
    options = Options(
        Stopping(own["tolerance"], own["max_iterations"]),
        own["backend"],
        own["threshold"],
        own["loss"],
        own["beta"] or Options.beta,
        seed=checked_seed(seed),
    )
    if options.backend == "cvxpy" and not estimator.has_cvxpy:
        able = ", ".join(entry.name for entry in ESTIMATORS.values() if entry.has_cvxpy)
        raise InputError(f"the cvxpy back end serves {able}, not {estimator.name}")
    return estimator, options


def run_method(
    counts: Counts,
    estimator: Estimator,
    options: Options,
    warn: Callable[[str], None] = lambda message: None,
) -> Fit:
    """`estimate` after its checks. It raises no warnings, so any thread may call it."""
    _check_space(counts.design.space, estimator, options)
    if counts.design.dimension > 2**estimator.max_qubits:
        raise Declined(f"{estimator.name} stops at {estimator.max_qubits} qubits; use ML")

    began = time.perf_counter()
    with shown(f"fitting {estimator.name}") if counts.table.size > 10**6 else nullcontext():
        pieces = []
        for rows, data in _batches(counts, estimator, warn):
            pieces.append((rows, _fit(estimator, data, options)))
            tell((rows[-1] + 1) / counts.table[..., 0, 0].size, f"data set {rows[-1] + 1}")
    order = np.concatenate([rows for rows, _ in pieces]).argsort()

    def gather(name: str) -> Array:
        joined = np.concatenate([getattr(solution, name) for _, solution in pieces])[order]
        return joined.reshape(counts.table.shape[:-2] + joined.shape[1:])[()]

    rho = hermitian_part(gather("rho"))
    return Fit(
        estimator.name,
        rho,
        gather("gap"),
        gather("converged"),
        gather("iterations"),
        time.perf_counter() - began,
        gather("threshold") if estimator.thresholds else None,
        counts.design.space.choi(rho),
    )


def _check_space(space: Space, estimator: Estimator, options: Options) -> None:
    if space.noun not in estimator.fits:
        able = ", ".join(methods_for(space.noun))
        raise Declined(f"{estimator.name} fits states only; for a process use one of {able}")
    if options.backend == "cvxpy" and not space.has_cvxpy:
        raise Declined(f"the {options.backend} back end fits states only")


def unconverged(fit: Fit, tolerance: float) -> str | None:
    if fit.converged.all():
        return None
    gap = "" if np.isnan(fit.gap).any() else f" (largest gap {fit.gap.max():.3g})"
    return (
        f"{np.count_nonzero(~fit.converged)} of {fit.converged.size} {fit.method} fits did not "
        f"converge to the tolerance {tolerance:g}{gap}; raise max_iterations or the tolerance"
    )


def _fit(estimator: Estimator, data: Counts, options: Options) -> Solution:
    if estimator.thresholds and options.threshold is None and LOSSES[options.loss].needs_states:
        options = replace(options, ml_estimates=_fit(ESTIMATORS["ML"], data, options).rho)
    return import_module(estimator.module_path).fit(data, options)


def _batches(
    counts: Counts, estimator: Estimator, warn: Callable[[str], None]
) -> Iterator[tuple[Array, Counts]]:
    """Cache-sized stacks of data sets that measured the same settings, with their positions."""
    tables = counts.table.reshape(-1, *counts.table.shape[-2:])
    measured = counts.shots.reshape(len(tables), -1) > 0
    for pattern in measured[:1] if measured.all() else np.unique(measured, axis=0):
        rows = np.flatnonzero((measured == pattern).all(axis=1))
        alike = tables if len(rows) == len(tables) else tables[rows]
        group = without_empty_settings(counts.design, alike, pattern)
        design = group.design
        if estimator.needs_inversion:
            design.require_complete(estimator.name)
        elif design.unmeasured:
            warn(
                f"the design does not measure {design.unmeasured}, so other {design.space.noun}s "
                f"may fit the counts as well as the {estimator.name} estimate does"
            )
        for part in design.map.stacks(len(rows)):
            whole = part.stop - part.start == len(rows)
            yield rows[part], group if whole else Counts(design, group.table[part])


def _warn(message: str, stacklevel: int) -> None:
    warnings.warn(message, TomographyWarning, stacklevel=stacklevel)
