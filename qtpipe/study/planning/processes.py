"""The files and jobs of the study of processes. Its cells run the scripts of the states' cells."""

from itertools import product
from typing import Any

from qtpipe.core.estimators.catalog import ESTIMATORS, PROCESS_METHODS
from qtpipe.errors import InputError
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.sections.processes import Processes
from qtpipe.study.stages.cells import Cell
from qtpipe.study.stages.gates import GATES, NOISES


class ProcessPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @property
    def sizes(self) -> Processes:
        assert self._plan.config.processes, "the default config has this section"
        return self._plan.config.processes

    def _cells(self) -> list[str]:
        sizes = self.sizes
        grid = product(sizes.gates, sizes.qubits, sizes.noises, sizes.shots)
        return [Cell(n, 0, sizes.design, m, f"{gate}-{noise}").name for gate, n, noise, m in grid]

    def _gate(self, cell: Cell) -> dict[str, Any]:
        gate, _, noise = cell.state.partition("-")
        if gate not in GATES or noise not in NOISES:
            raise InputError(f"there is no noisy gate {cell.state!r}")
        strength = {} if noise == "perfect" else {"strength": self.sizes.strength}
        return {"gate": gate, "noise": noise} | strength

    def _design(self, cell: Cell) -> dict[str, Any]:
        return self._plan.inputs.design(cell.design) | {"inputs": self.sizes.inputs}

    def settings(self, cell: Cell) -> int:
        inputs = 4 if self.sizes.inputs == "tetrahedral" else len(self.sizes.inputs)
        return int(inputs**cell.qubits * self._plan.inputs.table_shape(cell).settings)

    def gate_job(self, wildcards: Wildcards) -> str:
        cell = Cell.of_state(wildcards.state)
        return self._plan.seeded_job("draw_gate", qubits=cell.qubits, gate=self._gate(cell))

    def gate_file(self, wildcards: Wildcards) -> str:
        return f"results/processes/gates/{Cell.parse(wildcards.cell).state_name}.h5"

    def counts_job(self, wildcards: Wildcards) -> str:
        given = {"runs": self.sizes.runs, "design": self._design(Cell.parse(wildcards.cell))}
        return self._plan.seeded_job("simulate_counts", cell=wildcards.cell, **given)

    def estimate_job(self, wildcards: Wildcards) -> str:
        estimator = ESTIMATORS[wildcards.estimator]
        solver = self._plan.config.solver.model_dump(exclude={"backend"})
        given = dict(wildcards.items()) | {"solver": solver if estimator.iterative else {}}
        return self._plan.seeded_job("estimate", estimator.module_path, **given)

    def losses_job(self, wildcards: Wildcards) -> str:
        return self._plan.seeded_job(
            "compute_losses",
            physical=ESTIMATORS[wildcards.estimator].physical,
            settings=self.settings(Cell.parse(wildcards.cell)),
            **dict(wildcards.items()),
        )

    def loss_files(self, wildcards: Wildcards) -> list[str]:
        pairs = product(self._cells(), PROCESS_METHODS)
        return [f"results/processes/cells/{cell}/losses/{name}.h5" for cell, name in pairs]

    def coverage_runs(self, cell: Cell) -> int:
        sizes = self.sizes
        return sizes.coverage_runs if cell.qubits < 3 else sizes.coverage_runs_from_three_qubits

    def coverage_job(self, wildcards: Wildcards) -> str:
        cell = Cell.parse(wildcards.cell)
        return self._plan.seeded_job(
            "measure_process_coverage",
            ESTIMATORS["ML"].module_path,
            cell=wildcards.cell,
            gate=self._gate(cell),
            design=self._design(cell),
            runs=self.coverage_runs(cell),
        )

    def coverage_files(self, wildcards: Wildcards) -> list[str]:
        return [f"results/processes/coverage/{cell}.h5" for cell in self._cells()]
