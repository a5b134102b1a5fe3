"""The files and jobs of the target `coverage`."""

from itertools import product
from typing import Any

from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.errors import located
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.planning.sections.coverage import Coverage
from qtpipe.study.stages.cells import Cell


class CoveragePlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @property
    def _section(self) -> Coverage:
        assert self._plan.config.coverage, "the default config has this section"
        return self._plan.config.coverage

    def files(self, wildcards: Wildcards) -> list[str]:
        sizes, states = self._section, self._plan.inputs.coverage_states()
        grid = product(sizes.qubits, sizes.designs, sizes.shots, states)
        return [f"results/coverage/{Cell(n, 0, design, m, x).name}.h5" for n, design, m, x in grid]

    def sizes(self, cell: Cell) -> dict[str, Any]:
        sizes = self._section
        runs = sizes.runs if cell.qubits < 5 else sizes.runs_from_five_qubits
        return {"runs": runs, "methods": sizes.methods, "bootstrap": sizes.bootstrap}

    def job(self, wildcards: Wildcards) -> str:
        cell, inputs = Cell.parse(wildcards.cell), self._plan.inputs
        sizes = self.sizes(cell)
        with located("coverage"):
            family = inputs.state(inputs.coverage_states()[cell.state])
            design = inputs.design(cell.design)
        modules = [ESTIMATORS[name].module_path for name in ("ML", *sizes["methods"])]
        given = {"cell": wildcards.cell, "family": family, "design": design}
        return self._plan.seeded_job("measure_coverage", *modules, **given, **sizes)
