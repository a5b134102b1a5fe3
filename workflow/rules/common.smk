from pathlib import Path

from snakemake.exceptions import WorkflowError

from qtpipe.errors import InputError
from qtpipe.estimators.catalog import ESTIMATORS
from qtpipe.study.config import load_config
from qtpipe.study.location import prepare_job_environment
from qtpipe.study.plan import THEORY_FIGURES, Plan
from qtpipe.study.resources import Requests
from qtpipe.study.tables import convergence_warning, dataset_warnings

ROOT = Path(workflow.basedir)

try:
    plan = Plan(load_config(config), ROOT)
except InputError as error:
    raise WorkflowError(str(error)) from None
needs = Requests(plan)
prepare_job_environment(plan.scripts, ROOT)

ENVIRONMENT = str(ROOT / "workflow" / "envs" / "qtpipe.yaml")


def command(script):
    return f"python -P -m {script} {{params.job:q}} {{output:q}} -- {{input:q}} >{{log:q}} 2>&1"


def estimator_pattern(thresholded):
    return "|".join(
        name for name, entry in ESTIMATORS.items() if bool(entry.thresholds) == thresholded
    )


def cell_group(wildcards):
    """On a cluster, all the jobs of a cell travel as one submission."""
    return wildcards.cell


wildcard_constraints:
    cell=r"n\d+_r\d+_[a-z]+\d*_m\d+",
    estimator="|".join(ESTIMATORS),
    dataset=r"[\w-]+",
    part=r"[\w-]+",
    qubits=r"\d+",
    rank=r"\d+",


onsuccess:
    warning = convergence_warning(Path("results"))
    if warning:
        logger.warning(warning)
    for line in dataset_warnings(Path("results"), plan.config.datasets):
        logger.warning(line)
