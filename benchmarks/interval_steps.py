"""What each step of the intervals is worth: coverage and width with that one step left out.

All the variants share each simulated data set and its resamples. It takes about 90 CPU minutes.
"""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import yaml

from benchmarks import harness
from qtpipe.analysis.error_bars import ends, intervals, linear
from qtpipe.analysis.error_bars.plan import ErrorPlan
from qtpipe.analysis.error_bars.uncertainty import Uncertainty
from qtpipe.core.basics.progress import Progress
from qtpipe.core.basics.seeds import derive_seed
from qtpipe.core.counts import simulate
from qtpipe.core.designs.families import named_design
from qtpipe.core.numerics.linalg import Array
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.coverage import plan_with_targets, score, targets_for
from qtpipe.study.stages.state_families import draw_family
from qtpipe.subjects.state import eigenvalues
from qtpipe.subjects.state.statistics import StateStatistics

SEED = 2019  # as in the study, so the grid has the data sets of `snakemake coverage`
# Other states and designs than the method was tuned on.
FURTHER_STATES = {
    "w-dephased": {"kind": "w", "noise": {"dephasing": 0.08}},
    "cluster-damped": {"kind": "cluster", "noise": {"damping": 0.05}},
    "ghz-damped": {"kind": "ghz", "noise": {"damping": 0.1, "white": 0.02}},
}
FURTHER_SIZES = [
    (2, "photon", 3000),
    (2, "tetra", 5000),
    (3, "random12", 50),
    (4, "mub", 300),
    (6, "pauli", 100),
]


class Case(NamedTuple):
    cell: Cell
    family: dict[str, Any]
    on_grid: bool


class Variant(NamedTuple):
    """The method with one thing changed: its code, its bracket or its tangents."""

    patched: Callable[[], AbstractContextManager[Any]] = nullcontext
    without_state: str | None = None
    has_tangent: Callable[[str], bool] = lambda name: True


def setting(module: Any, name: str, value: Any) -> Variant:
    return Variant(lambda: patch.object(module, name, value))


@contextmanager
def _no_room_for_the_unseen() -> Iterator[None]:
    def without_steps(table: Array, scores: Array) -> ends.Skew:
        skew = ends.skew_of(table, scores)
        return skew._replace(steps=0 * skew.steps)

    with patch.object(ends, "_UNSEEN_SHOTS", 0), patch.object(linear, "skew_of", without_steps):
        yield


WHOLE = "Nothing"
VARIANTS = {
    WHOLE: Variant(),
    "The purest state": Variant(without_state="purest"),
    "The noisiest state": Variant(without_state="noisiest"),
    "The uncorrected interval": setting(intervals, "_uncorrected", lambda value, _: (value, value)),
    "The extra share of the bias": setting(intervals, "_EXTRA_BIAS", 0),
    "All tangents": Variant(has_tangent=lambda name: False),
    "The tangent for a mixed target": Variant(has_tangent=lambda name: "_fidelity" not in name),
    "The limit on tangents": setting(intervals, "_TANGENT_ERRORS", 1e9),
    "That limit's larger share": setting(intervals, "_TANGENT_BIAS", intervals._EXTRA_BIAS),
    "That limit's standard errors": setting(intervals, "_TANGENT_ERRORS", 0),
    "Ties": setting(eigenvalues, "_TIED_WITHIN", 0),
    "Ties beyond the semicircle": setting(eigenvalues, "_TIED_WITHIN", 4),
    "Eigenvalues that may be zero": setting(eigenvalues, "_ZERO_BELOW", 0),
    "The lesser eigenvalues' share": setting(eigenvalues, "_most_for_the_lesser", lambda *_: 0),
    "Linear: variance from the fit": setting(linear, "_MODEL_SHOTS", 0),
    "Linear: the mid-p end": setting(ends, "_FEW_EVENTS", 0),
    "Linear: unseen outcomes": Variant(_no_room_for_the_unseen),
}
Scores = dict[str, Array]  # by quantity: [coverage, mean width]


def cases() -> Iterator[Case]:
    default, noisy, awkward = (
        yaml.safe_load(Path(f"config/{name}.yaml").read_bytes())
        for name in ("config", "noisy", "awkward")
    )
    for sizes, states in ((default, noisy), (awkward, awkward)):
        grid = product(sizes["coverage"]["qubits"], sizes["coverage"]["shots"], states["states"])
        for qubits, shots, name in grid:
            yield Case(Cell(qubits, 0, "pauli", shots, name), states["states"][name], True)
    for (qubits, design, shots), name in product(FURTHER_SIZES, FURTHER_STATES):
        yield Case(Cell(qubits, 0, design, shots, name), FURTHER_STATES[name], False)


def measure(case: Case) -> dict[str, Scores]:
    cell, design = case.cell, named_design(case.cell.design, case.cell.qubits, 1)
    states, shots = (
        np.random.default_rng(derive_seed(SEED, x)) for x in (cell.state_name, cell.name)
    )
    rho = draw_family(case.family, cell.qubits, states)
    pure, mixed = targets_for(rho)
    targets = {"fidelity": pure, "mixed_fidelity": mixed}
    truth = StateStatistics(targets, (2,) * cell.qubits).values(rho)
    truth["ls_fidelity"] = truth["fidelity"]
    found: dict[str, dict[str, list[Array]]] = {name: defaultdict(list) for name in VARIANTS}
    for run in range(200 if cell.qubits < 5 else 50):
        counts = simulate(rho, design, cell.shots, seed=shots)
        plan = plan_with_targets(counts, pure, mixed, [], None, run)
        fitter, bars = plan.fitter(), plan.bars
        known = Uncertainty(counts, fitter.refit(counts), bars, fitter, Progress())
        for label, variant in VARIANTS.items():
            with variant.patched():
                bounds = _intervals(known, variant, bars, float(counts.shots.sum()))
                noise = linear.KnownNoise(counts.design.probabilities(known.ml))
                bounds["ls_fidelity"] = linear.ls_fidelity(counts, pure, 0.95, noise).interval
            for name in bounds.keys() - {"real", "imag"}:
                found[label][name].append(score(bounds[name], truth[name]))
    return {label: _averaged(scores) for label, scores in found.items()}


def _intervals(
    known: Uncertainty, variant: Variant, bars: ErrorPlan, total: float
) -> dict[str, Array]:
    resampled = known.resampled
    if variant.without_state:
        resampled = replace(resampled, **{variant.without_state: resampled.central})
    tangents = {name: x for name, x in known.tangents.items() if variant.has_tangent(name)}
    return intervals.intervals(known.values, resampled, tangents, bars, total)


def _averaged(scores: dict[str, list[Array]]) -> Scores:
    means = {name: np.mean(x, axis=0) for name, x in scores.items()}
    spectrum = {f"eigenvalue {i}": x for i, x in enumerate(means.pop("spectrum").T, 1)}
    return means | spectrum


def row(label: str, results: list[tuple[Case, dict[str, Scores]]]) -> list[object]:
    failures, worst, ratios = {True: 0, False: 0}, (1.0, ""), defaultdict(list)
    for case, scores in results:
        for name, (coverage, width) in scores[label].items():
            whole_coverage, whole_width = scores[WHOLE][name]
            failures[case.on_grid] += coverage < 0.9
            if label == WHOLE or coverage < whole_coverage:
                worst = min(worst, (coverage, f"{name}, {case.cell.name}"))
            if case.on_grid and min(width, whole_width) > 0:
                ratios[name.split()[0]].append(np.log(width / whole_width))
    changes = {name: np.expm1(np.mean(x)) for name, x in ratios.items()}
    most = max(changes, key=lambda name: abs(changes[name]))
    change = f"{changes[most]:+.0%}, {most}" if abs(changes[most]) >= 0.005 else ""
    return [label, *failures.values(), f"{worst[0]:.1%}, {worst[1]}" if worst[1] else "", change]


def main() -> None:
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    listed = sorted(cases(), key=lambda case: -case.cell.qubits)
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = list(zip(listed, pool.map(measure, listed), strict=True))
    header = ["Left out", "Below 90%, grid", "Below 90%, further", "Lowest that fell", "Width"]
    harness.publish("interval_steps", header, (row(label, results) for label in VARIANTS))


if __name__ == "__main__":
    main()
