import re
from pathlib import Path

from snakemake.exceptions import WorkflowError

from qtpipe.core.basics.shell import require_unix
from qtpipe.errors import InputError
from qtpipe.core.estimators.catalog import ESTIMATORS
from qtpipe.study.jobs.environment import prepare_job_environment, start_job_server
from qtpipe.core.native.absence import advice_on_the_core
from qtpipe.study.stages.cells import CELL_PATTERN, STATE_PATTERN
from qtpipe.study.planning.cache import Cache, origin
from qtpipe.study.planning.closing import closing_warnings
from qtpipe.study.planning.config import load_config
from qtpipe.study.planning.outdated import after_a_run, before_a_run, warnings_on_data_files
from qtpipe.study.planning.plan import THEORY_FIGURES, Plan
from qtpipe.study.planning.processes import ProcessPlan
from qtpipe.study.planning.repeated_gates import RepeatedGatePlan
from qtpipe.study.planning.resources import JobResources

ROOT = Path(workflow.basedir)

try:
    require_unix()
    plan = Plan(load_config(config), ROOT)
except InputError as error:
    raise WorkflowError(str(error)) from None
process_plan = ProcessPlan(plan)
gate_plan = RepeatedGatePlan(plan)
needs = JobResources(plan)
prepare_job_environment(plan.scripts, ROOT)
cache = Cache(rules, ancient, passive=not workflow.is_main_process)


def tracked(rule_name, *sources):
    """A rule's inputs: patterns, or functions of its wildcards. See study/planning/cache.py."""
    return unpack(cache.inputs(rule_name, *sources))


def one_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def estimator_pattern(thresholded):
    return one_of(name for name, x in ESTIMATORS.items() if bool(x.thresholds) == thresholded)


def cell_group(wildcards):
    """On a cluster, all the jobs of a cell travel as one submission."""
    return wildcards.cell


wildcard_constraints:
    cell=CELL_PATTERN,
    gate_cell=r"[\w.-]+",
    state=STATE_PATTERN,
    estimator=one_of([*ESTIMATORS, *plan.config.plugins.estimators]),
    dataset=r"[\w-]+",
    part=r"[\w-]+",


onstart:
    for line in before_a_run(cache, plan.config_text()):
        logger.warning(line)
    if slowness := advice_on_the_core():
        logger.warning(f"qtpipe: {slowness}")
    if workflow.local_exec and not workflow.deployment_settings.deployment_method:
        start_job_server(workflow.cores)


onerror:
    after_a_run(cache)


onsuccess:
    if outdated := after_a_run(cache):
        raise WorkflowError(
            f"What {outdated[0]} is made from changed during the run, so the file was moved to "
            "outdated_results/. Run the same command again."
        )
    for line in warnings_on_data_files(cache):
        logger.warning(line)
    for line in closing_warnings(Path("results"), plan.config.datasets):
        logger.warning(line)


include: "templates.smk"
