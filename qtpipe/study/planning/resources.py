"""Threads, memory and time that a job asks a scheduler for. benchmarks/workflow.py checks them.

Each retry doubles memory and time. The figures are generous fits to measured use, in terms of
the entries of a cell's table, the dimension d and the number of runs.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from qtpipe.core.basics.limits import MAX_FACTORISED_DIMENSION, default_resamples
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.study.planning.coverage import CoveragePlan
from qtpipe.study.planning.modes import ModeCoveragePlan
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.processes import ProcessPlan
from qtpipe.study.planning.repeated_gates import RepeatedGatePlan
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.variants import base_name

# On a node, a job shares its allocation with the Snakemake processes that start it.
_OVERHEAD_MB = 500
_OVERHEAD_SECONDS = 90
_MB = 2**20
_PLUGIN_COST = 100  # in ML fits. Nothing is known of a plug-in, so it gets more than any estimator.


class Needs(NamedTuple):
    megabytes: float = 0
    seconds: float = 0
    threads: int = 1


class JobResources:
    """The callables that every rule shares. Snakemake tells them which rule is asking."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._gates = plan, RepeatedGatePlan(plan)
        self._modes = ModeCoveragePlan(plan)
        self._by_rule: dict[str, Callable[[Wildcards], Needs]] = {
            "draw_state": lambda x: Needs(4 ** Cell.of_state(x.state).qubits * 150 / _MB),
            "simulate_counts": partial(self._cell, passes=30),
            "estimate": partial(self._fit, fits=1),
            "estimate_with_plugin": partial(self._fit, fits=1),
            "select_thresholds": partial(self._fit, fits=6),
            "apply_thresholds": partial(self._cell, passes=5),
            "compute_losses": partial(self._cell, passes=5),
            "compute_plugin_loss": partial(self._cell, passes=100),
            "predict_risk": self._prediction,
            "simulate_covariant": self._covariant,
            "measure_coverage": self._coverage,
            "measure_method": self._coverage,  # a plug-in's own intervals may cost as much as ours
            "simulate_process": partial(self._process, fits=0.2),
            "estimate_process": self._process_fit,
            "compute_process_losses": partial(self._process, fits=0.2),
            "measure_process_coverage": partial(self._process, fits=150, one_at_a_time=True),
            "measure_process_method": partial(self._process, fits=150, one_at_a_time=True),
            "measure_gate_coverage": self._repeated_gate,
            "measure_mode_coverage": self._mode,
            "estimate_dataset": lambda x: Needs(2000, 900),
        }

    def add(self, by_rule: Mapping[str, Callable[[Wildcards], Needs]]) -> None:
        """For a target that works out its own needs."""
        self._by_rule |= by_rule

    def _needs(self, wildcards: Wildcards, rulename: str) -> Needs:
        return self._by_rule.get(rulename, lambda x: Needs(400, 120))(wildcards)

    def threads(self, wildcards: Wildcards, rulename: str) -> int:
        return self._needs(wildcards, rulename).threads

    def mem_mb(self, wildcards: Wildcards, attempt: int, rulename: str) -> int:
        return math.ceil(_OVERHEAD_MB + self._needs(wildcards, rulename).megabytes) << (attempt - 1)

    def runtime(self, wildcards: Wildcards, attempt: int, rulename: str) -> int:
        """In minutes."""
        seconds = _OVERHEAD_SECONDS + self._needs(wildcards, rulename).seconds
        return math.ceil(seconds / 60) << (attempt - 1)

    def _cell(self, wildcards: Wildcards, passes: float, one_off_passes: float = 0) -> Needs:
        """The needs of a cell. A pass is the design, its adjoint and a few products, on one run."""
        cell, runs = Cell.parse(wildcards.cell), self._plan.config.runs
        d, entries = 2**cell.qubits, self._plan.inputs.table_shape(cell).size
        stored, one_pass = 80 * runs * entries + 250 * runs * d * d, 2e-8 * entries + 3e-9 * d**3
        working = 150 * entries + 1000 * d * d
        kind = self._plan.inputs.design(cell.design).get("kind", "")
        if kind.startswith("local") and d > MAX_FACTORISED_DIMENSION:
            one_pass += 4e-9 * entries * d
        elif not kind.startswith("pauli"):
            dense = d <= MAX_FACTORISED_DIMENSION
            working += 40 * entries * d * d + 40 * d**4 if dense else 150 * entries * d
            one_pass += (2e-10 if dense else 8e-10) * entries * d * d
        seconds = 2 * one_pass * (passes * runs + one_off_passes)
        return Needs((stored + working) / _MB, seconds, 1 if cell.qubits <= 6 else 2)

    def _fit(self, wildcards: Wildcards, fits: int) -> Needs:
        estimator, cell = ESTIMATORS.get(base_name(wildcards.estimator)), Cell.parse(wildcards.cell)
        d = 2**cell.qubits
        if estimator and estimator.has_cvxpy and self._plan.config.solver.backend == "cvxpy":
            seconds = self._plan.config.runs * (0.2 + 6e-7 * d**6)
            return Needs(300 + 2e-6 * d**6, seconds)
        inversion = 1 if cell.design == "pauli" or d <= MAX_FACTORISED_DIMENSION else 60
        cost = estimator.iterative * estimator.cost if estimator else _PLUGIN_COST
        if estimator and estimator.cross_validates:  # once for the norms, and once for Bures
            cost *= 2
        return self._cell(wildcards, fits * (40 * cell.qubits * cost + 3 * inversion + d))

    def _prediction(self, wildcards: Wildcards) -> Needs:
        cell = Cell.parse(wildcards.cell)
        base = self._cell(wildcards, passes=1)
        # A bound gives up after about a minute. Up to four qubits, each run may have its own.
        seconds = 0.05 * self._plan.config.runs if cell.qubits <= 4 else 900
        megabytes = 600 if cell.qubits > 4 else 50
        return Needs(base.megabytes + megabytes, base.seconds + seconds, base.threads)

    def _coverage(self, wildcards: Wildcards) -> Needs:
        cell = Cell.parse(wildcards.cell)
        sizes = CoveragePlan(self._plan).sizes(cell)
        fits = sizes["runs"] * (50 + (sizes["bootstrap"] or default_resamples(2**cell.qubits)))
        base = self._cell(wildcards, passes=0, one_off_passes=fits * 20 * cell.qubits)
        return base._replace(megabytes=base.megabytes + 300, seconds=base.seconds + sizes["runs"])

    def _process(self, wildcards: Wildcards, fits: float, one_at_a_time: bool = False) -> Needs:
        plan, cell = ProcessPlan(self._plan), Cell.parse(wildcards.cell)
        runs = plan.coverage_runs(cell) if one_at_a_time else plan.sizes.runs
        entries, choi = plan.settings(cell) * 2**cell.qubits, 16**cell.qubits
        stored = (10 if one_at_a_time else runs) * (80 * entries + 250 * choi)
        return Needs(300 + stored / _MB, runs * fits * (0.003 + 2e-6 * choi**1.5))

    def _process_fit(self, wildcards: Wildcards) -> Needs:
        is_ours = base_name(wildcards.estimator) in ESTIMATORS
        return self._process(wildcards, fits=1 if is_ours else _PLUGIN_COST)

    def _repeated_gate(self, wildcards: Wildcards) -> Needs:
        spec = self._gates.spec(wildcards)
        megabytes, for_a_run = {1: (300, 0.2), 2: (400, 3), 3: (4000, 150)}[spec.qubits]
        return Needs(megabytes, self._gates.data_sets(spec) * len(spec.repeats) * for_a_run)

    def _mode(self, wildcards: Wildcards) -> Needs:
        return Needs(1500, 20 * self._modes.cell(wildcards)["data_sets"])

    def _covariant(self, wildcards: Wildcards) -> Needs:
        sizes = self._plan.covariant_experiments[wildcards.experiment]
        d, ranks = 2 ** sizes["qubits"], len(sizes["ranks"])
        one_run = sizes["samples"] * (1e-7 * d + 4e-10 * d * d) + 1e-7 * ranks * d**3
        return Needs(100 * ranks * d * d / _MB, sizes["runs"] * one_run)
