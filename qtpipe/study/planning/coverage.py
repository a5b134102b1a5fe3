"""The files and jobs of the target `coverage`.

A cell's first job makes the report's intervals, which are costly. Each other method has its own.
"""

from itertools import product
from typing import Any

from qtpipe.core.designs.families import family_of
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.errors import located
from qtpipe.study.planning.lists import count_variants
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
from qtpipe.study.planning.sections.coverage import Coverage
from qtpipe.study.stages.cells import Cell


class CoveragePlan:
    def __init__(self, plan: Plan) -> None:
        self._plan, section = plan, plan.config.coverage
        names = known_estimators(
            plan.config, "coverage.methods", section.methods if section else []
        )
        # With no resamples, only a plug-in can have intervals.
        idle = ESTIMATORS if section and section.bootstrap == 0 else ()
        self._methods = [name for name in names if name not in idle]

    @property
    def _section(self) -> Coverage:
        assert self._plan.config.coverage, "the default config has this section"
        return self._plan.config.coverage

    def check(self, wildcards: Wildcards) -> list[str]:
        """An input of the target that names no files, so that only this target is refused."""
        sizes, config, inputs = self._section, self._plan.config, self._plan.inputs
        with refusing():
            with located("coverage.designs"):
                for name in sorted({*sizes.designs} - {*config.measurements}):
                    family_of(name)
                designs = self._plan.sweep.design_variants(sizes.designs)
            states = inputs.coverage_states()
            cells = len(sizes.qubits) * len(designs) * len(sizes.shots) * len(states)
            methods = sum(count_variants(config.params_of(name)) for name in self._methods)
            check_size(config, "coverage", cells, 1 + methods)
        return []

    def files(self, wildcards: Wildcards) -> list[str]:
        sizes, sweep = self._section, self._plan.sweep
        designs, states = sweep.design_variants(sizes.designs), self._plan.inputs.coverage_states()
        grid = product(sizes.qubits, designs, sizes.shots, states)
        cells = [Cell(n, 0, design, m, x).name for n, design, m, x in grid]
        others = [name for name in sweep.estimator_variants(self._methods) if name != "ML"]
        endings = ["", *(f"/{name}" for name in others)]
        return [f"results/coverage/{cell}{ending}.h5" for cell in cells for ending in endings]

    def sizes(self, cell: Cell) -> dict[str, Any]:
        sizes = self._section
        runs = sizes.runs if cell.qubits < 5 else sizes.runs_from_five_qubits
        return {"runs": runs, "bootstrap": sizes.bootstrap}

    def _simulations(self, name: str) -> dict[str, Any]:
        cell, inputs = Cell.parse(name), self._plan.inputs
        with located("coverage"):
            family = inputs.state(inputs.coverage_states()[cell.state], cell.state)
            design = inputs.design(cell.design)
        return {"cell": name, "family": family, "design": design} | self.sizes(cell)

    def job(self, wildcards: Wildcards) -> str:
        return coverage_job(self._plan, **self._simulations(wildcards.cell))

    def method_job(self, wildcards: Wildcards) -> str:
        return method_job(self._plan, wildcards.estimator, **self._simulations(wildcards.cell))

    def summary_job(self, wildcards: Wildcards) -> str:
        sweep, states = self._plan.sweep, self._plan.inputs.coverage_states().values()
        designs = sweep.design_variants(self._section.designs)
        fixed = {
            "state": any(x.is_drawn_once for x in states),
            "design": any(sweep.measurement(name).is_drawn_once for name in designs),
        }
        notes = notes_on_draws("the coverage is for that draw", fixed)
        notes += notes_on_faults(self._plan, designs)
        return self._plan.job("summarise_coverage", notes=notes, page=self._plan.page("coverage"))
