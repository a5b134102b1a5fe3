# The checked config, the plans that the rules consult, and the names that files may have.
import re
from pathlib import Path

from snakemake.exceptions import WorkflowError

from qtpipe.core.basics.shell import require_unix
from qtpipe.errors import InputError
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.study.stages.cells import CELL_PATTERN, STATE_PATTERN
from qtpipe.study.stages.variants import VALUES_PATTERN
from qtpipe.study.planning.config import doubts_on, load_config
from qtpipe.study.planning.coverage import CoveragePlan
from qtpipe.study.planning.datasets import DatasetPlan
from qtpipe.study.planning.figures import THEORY_FIGURES, FigurePlan
from qtpipe.study.planning.modes import ModeCoveragePlan
from qtpipe.study.planning.plan import Plan
from qtpipe.study.planning.processes import ProcessPlan
from qtpipe.study.planning.repeated_gates import RepeatedGatePlan
from qtpipe.study.planning.resources import JobResources

ROOT = Path(workflow.basedir)

try:
    require_unix()
    plan = Plan(load_config(config), ROOT)
    figure_plan = FigurePlan(plan)
    dataset_plan = DatasetPlan(plan)
    coverage_plan = CoveragePlan(plan)
    process_plan = ProcessPlan(plan)
except InputError as error:
    raise WorkflowError(str(error)) from None
for line in doubts_on(config):
    logger.warning(line)
gate_plan = RepeatedGatePlan(plan)
mode_plan = ModeCoveragePlan(plan)
needs = JobResources(plan)


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def variant_of(names):
    return f"(?:{one_of(names)}){VALUES_PATTERN}"


def cell_group(wildcards):
    """On a cluster, all the jobs of a cell travel as one submission."""
    return wildcards.cell


wildcard_constraints:
    cell=CELL_PATTERN,
    gate_cell=r"[\w.-]+",
    mode_cell=r"[\w.-]+",
    state=STATE_PATTERN,
    estimator=variant_of([*ESTIMATORS, *plan.config.plugins.estimators]),
    dataset=r"[\w-]+",
    part=r"[\w-]+",
