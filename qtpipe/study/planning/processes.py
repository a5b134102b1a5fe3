"""The files and jobs of the study of processes. Its cells run the scripts of the states' cells."""

from itertools import product
from typing import Any

from qtpipe.core.estimators.catalog import ESTIMATORS, PROCESS_METHODS
from qtpipe.errors import InputError, located
from qtpipe.study.planning.lists import count_variants, variants_of
from qtpipe.study.planning.other_targets import (
    check_size,
    coverage_job,
    known_estimators,
    method_job,
    notes_on_draws,
    notes_on_faults,
    refusing,
)
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.sections.processes import Processes
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.gates import GATES, NOISES
from qtpipe.study.stages.variants import base_name, swept_values


class ProcessPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan, config = plan, plan.config
        listed = config.processes and config.processes.estimators
        plugins = [name for name in config.estimators if name in config.plugins.estimators]
        names = listed or [*PROCESS_METHODS, *plugins]
        self._estimators = known_estimators(config, "processes.estimators", names, PROCESS_METHODS)
        self._is_listed = bool(listed)

    @property
    def sizes(self) -> Processes:
        assert self._plan.config.processes, "the default config has this section"
        return self._plan.config.processes

    def check(self, wildcards: Wildcards) -> list[str]:
        """An input of the targets that names no files, so that only they are refused."""
        sizes, config = self.sizes, self._plan.config
        measurement = config.measurement(sizes.design)
        cells = count_variants(measurement) * count_variants({"strength": sizes.strength})
        cells *= len(sizes.gates) * len(sizes.qubits) * len(sizes.noises) * len(sizes.shots)
        fits = sum(count_variants(config.params_of(name)) for name in self._estimators)
        with refusing():
            check_size(config, "processes", cells, 1 + 2 * fits)
            self._design(self._designs()[0])
        return []

    def _designs(self) -> list[str]:
        return self._plan.sweep.design_variants([self.sizes.design])

    def _variants(self) -> list[str]:
        return self._plan.sweep.estimator_variants(self._estimators)

    def _plugins(self) -> list[str]:
        return [name for name in self._variants() if base_name(name) not in ESTIMATORS]

    def _cells(self) -> list[str]:
        sizes = self.sizes
        with located("processes"):
            grid = product(sizes.gates, sizes.qubits, self._designs(), sizes.noises, sizes.shots)
            return [
                Cell(n, 0, design, m, state).name
                for gate, n, design, noise, m in grid
                for state in variants_of(f"{gate}-{noise}", {"strength": sizes.strength})
            ]

    def _gate(self, cell: Cell) -> dict[str, Any]:
        gate, _, noise = base_name(cell.state).partition("-")
        strength = swept_values(cell.state).get("strength", self.sizes.strength)
        if gate not in GATES or noise not in NOISES or isinstance(strength, list):
            raise InputError(f"there is no noisy gate {cell.state!r}")
        named = {"gate": gate, "noise": noise}
        return named if noise == "perfect" else named | {"strength": strength}

    def _design(self, name: str) -> dict[str, Any]:
        if "simulator" in (design := self._plan.inputs.design(name)):
            raise InputError(
                f"processes.design: {base_name(name)} has a simulator, which is given a state and "
                "cannot simulate a gate; choose a measurement without one"
            )
        return design | {"inputs": self.sizes.inputs}

    def settings(self, cell: Cell) -> int:
        inputs = 4 if self.sizes.inputs == "tetrahedral" else len(self.sizes.inputs)
        return int(inputs**cell.qubits * self._plan.inputs.table_shape(cell).settings)

    def gate_job(self, wildcards: Wildcards) -> str:
        cell = Cell.of_state(wildcards.state)
        return self._plan.seeded_job("draw_gate", qubits=cell.qubits, gate=self._gate(cell))

    def gate_file(self, wildcards: Wildcards) -> str:
        return f"results/processes/gates/{Cell.parse(wildcards.cell).state_name}.h5"

    def counts_job(self, wildcards: Wildcards) -> str:
        given = {"runs": self.sizes.runs, "design": self._design(Cell.parse(wildcards.cell).design)}
        return self._plan.seeded_job("simulate_counts", cell=wildcards.cell, **given)

    def estimate_job(self, wildcards: Wildcards) -> str:
        plan, given = self._plan, dict(wildcards.items())
        if not (estimator := ESTIMATORS.get(base_name(wildcards.estimator))):
            plugin = plan.inputs.plugin("estimators", wildcards.estimator)
            return plan.seeded_job(
                "estimate_with_plugin", plugin=plugin, unasked=not self._is_listed, **given
            )
        solver = plan.config.solver.model_dump(exclude={"backend"}) if estimator.iterative else {}
        solver |= plan.sweep.params(wildcards.estimator)
        return plan.seeded_job("estimate", estimator.module_path, solver=solver, **given)

    def losses_job(self, wildcards: Wildcards) -> str:
        known = ESTIMATORS.get(base_name(wildcards.estimator))
        return self._plan.seeded_job(
            "compute_losses",
            physical=known and known.physical,
            settings=self.settings(Cell.parse(wildcards.cell)),
            **dict(wildcards.items()),
        )

    def loss_files(self, wildcards: Wildcards) -> list[str]:
        pairs = product(self._cells(), self._variants())
        return [f"results/processes/cells/{cell}/losses/{name}.h5" for cell, name in pairs]

    def figure_job(self, wildcards: Wildcards) -> str:
        # Those of the main sweep come first, and so keep their colours.
        own = dict.fromkeys([*self._plan.sweep.own_estimators, *self._variants()])
        return self._plan.job(
            "plot_processes",
            plugins=[name for name in own if name not in ESTIMATORS],
            notes=self._notes("the error bars leave out the spread between draws"),
            page=self._plan.page("processes/risks"),
        )

    def _notes(self, consequence: str) -> list[str]:
        designs = map(self._plan.sweep.measurement, self._designs())
        is_fixed = any(x.is_drawn_once for x in designs)
        return notes_on_draws(
            consequence, {"gate": "random" in self.sizes.gates, "design": is_fixed}
        )

    def coverage_runs(self, cell: Cell) -> int:
        sizes = self.sizes
        return sizes.coverage_runs if cell.qubits < 3 else sizes.coverage_runs_from_three_qubits

    def _simulations(self, name: str) -> dict[str, Any]:
        cell = Cell.parse(name)
        given = {"cell": name, "gate": self._gate(cell), "design": self._design(cell.design)}
        return given | {"runs": self.coverage_runs(cell), "bootstrap": None}

    def coverage_job(self, wildcards: Wildcards) -> str:
        return coverage_job(self._plan, **self._simulations(wildcards.cell))

    def method_job(self, wildcards: Wildcards) -> str:
        given = self._simulations(wildcards.cell) | {"unasked": not self._is_listed}
        return method_job(self._plan, wildcards.estimator, **given)

    def coverage_files(self, wildcards: Wildcards) -> list[str]:
        pairs = product(self._cells(), ["", *(f"/{name}" for name in self._plugins())])
        return [f"results/processes/coverage/{cell}{ending}.h5" for cell, ending in pairs]

    def summary_job(self, wildcards: Wildcards) -> str:
        notes = self._notes("the coverage is for that draw")
        notes += notes_on_faults(self._plan, self._designs())
        page = self._plan.page("processes/coverage")
        return self._plan.job("summarise_coverage", notes=notes, page=page)
