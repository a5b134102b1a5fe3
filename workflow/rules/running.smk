# Which results are reused, and what happens before and after the jobs.
from qtpipe.core.native.absence import advice_on_the_core
from qtpipe.study.jobs.environment import prepare_job_environment, start_job_server
from qtpipe.study.jobs.shortcuts import (
    collect_garbage_rarely,
    shorten_scheduling,
    skip_the_shell,
    with_signature,
)
from qtpipe.study.planning.cache import Cache, origin
from qtpipe.study.planning.closing import closing_warnings
from qtpipe.study.planning.outdated import after_a_run, before_a_run, warnings_on_data_files
from qtpipe.study.planning.versions import forget_versions, write_versions

collect_garbage_rarely()
prepare_job_environment(plan.scripts, ROOT)
cache = Cache(workflow, rules, ancient)


def tracked(rule_name, *sources):
    """A rule's inputs: patterns, or functions of its wildcards. See study/planning/cache.py."""
    return unpack(with_signature(cache.inputs(rule_name, *sources)))


onstart:
    forget_versions()
    for line in before_a_run(cache, plan.config_text()):
        logger.warning(line)
    if slowness := advice_on_the_core():
        logger.warning(f"qtpipe: {slowness}")
    if workflow.local_exec and not workflow.deployment_settings.deployment_method:
        start_job_server(workflow.cores)
        skip_the_shell(workflow)
        shorten_scheduling(workflow)


onerror:
    after_a_run(cache)
    write_versions()


onsuccess:
    outdated = after_a_run(cache)
    write_versions()
    if outdated:
        raise WorkflowError(
            f"What {outdated[0]} is made from changed during the run, so the file was moved to "
            "outdated_results/. Run the same command again."
        )
    for line in warnings_on_data_files(cache):
        logger.warning(line)
    for line in closing_warnings(Path("results"), plan.config.datasets):
        logger.warning(line)
