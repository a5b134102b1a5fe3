"""The cells and jobs of the target `mode_coverage`."""

import re
from functools import cached_property
from itertools import product
from typing import Any

from qtpipe.errors import InputError
from qtpipe.study.planning.plan import Plan, Wildcards


class ModeCoveragePlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    @cached_property
    def cells(self) -> dict[str, dict[str, Any]]:
        """The parameters of each, by its name."""
        if not (sizes := self._plan.config.modes):
            raise InputError("this config has no section modes")
        experiments = {name: x.model_dump() for name, x in sizes.experiments.items() if x}
        return {
            f"{name}_{_as_file_name(state)}_t{transmission}": {
                "name": name,
                "experiment": experiments[name],
                "state": state,
                "transmission": transmission,
                "data_sets": sizes.data_sets,
            }
            for name, state, transmission in product(experiments, sizes.states, sizes.transmissions)
        }

    def cell(self, wildcards: Wildcards) -> dict[str, Any]:
        if wildcards.mode_cell not in self.cells:
            raise InputError(f"this config has no cell {wildcards.mode_cell} of a mode")
        return self.cells[wildcards.mode_cell]

    def coverage_job(self, wildcards: Wildcards) -> str:
        given = self.cell(wildcards)
        return self._plan.seeded_job("measure_mode_coverage", cell=wildcards.mode_cell, **given)

    def coverage_files(self, wildcards: Wildcards) -> list[str]:
        return [f"results/modes/coverage/{name}.h5" for name in self.cells]


def _as_file_name(state: str) -> str:
    return re.sub(r"[^\w.-]", "_", state.replace("+", "plus").replace("@", "at"))
