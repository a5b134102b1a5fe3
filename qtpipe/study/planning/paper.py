"""The job that writes a paper's tables."""

from qtpipe.core.designs.families import FAMILIES, family_of
from qtpipe.study.planning.plan import Plan, Wildcards
from qtpipe.study.stages.variants import base_name


class PaperPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def tables_job(self, wildcards: Wildcards) -> str:
        config, sweep = self._plan.config, self._plan.sweep
        designs = {base_name(name): sweep.measurement(name) for name in sweep.designs}
        return self._plan.job(
            "write_latex",
            labels={name: _label(name) for name in designs if name not in config.measurements},
            fixed_states=[name for name, x in config.states.items() if x.is_drawn_once],
            fixed_designs=[name for name, x in designs.items() if x.is_drawn_once],
        )


def _label(design: str) -> str:
    """As in "100 random bases" or "the Pauli bases"."""
    family = FAMILIES[family_of(design)]
    return f"{design.removeprefix(family.prefix) or 'the'} {family.label}"
