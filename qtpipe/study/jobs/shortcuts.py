"""What a local run spares Snakemake, whose work for a job would otherwise cost more than the job.

These set attributes of Snakemake's objects that it does not document. None changes a result: if a
release stopped reading one, the run would only be slower. test_shortcuts.py would then fail.
"""

import gc
import heapq
import inspect
import os
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from qtpipe.core.numerics.threads import THREAD_VARIABLES
from qtpipe.study.jobs.launch import suits_a_worker, through_a_worker

_TEMPORARY_VARIABLES = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")
_DEFAULT_RATE = 100, 1  # jobs, in so many seconds


def collect_garbage_rarely() -> None:
    """Sweeps through a growing graph of jobs are slow and find little."""
    gc.set_threshold(50_000)


def skip_the_shell(workflow: Any) -> None:
    """Hand the jobs of templates.smk to the workers, without a shell and a launcher for each."""
    command = workflow.get_rule("job").shellcmd
    for rule in workflow.rules:
        if rule.shellcmd == command and not (rule.benchmark or rule.shadow_depth):
            rule.run_func = partial(_run, rule.run_func)


def _run(in_a_shell: Callable[..., None], *arguments: Any) -> None:
    """What the template's command does, with the variables that Snakemake would have set."""
    inputs, outputs, params, _, threads, resources, log = arguments[:7]
    status = None
    if suits_a_worker(params.job, str(threads)):
        variables = dict.fromkeys(THREAD_VARIABLES, "1") | {"QTPIPE_ORIGIN": params.origin}
        if folder := resources.get("tmpdir"):
            variables |= dict.fromkeys(_TEMPORARY_VARIABLES, folder)
        environment = os.environb | {x.encode(): os.fsencode(y) for x, y in variables.items()}
        files = [inputs.files] if isinstance(inputs.files, str) else inputs.files
        with Path(log[0]).open("wb") as file:
            words = [params.job, *outputs, "--", *files]
            status = through_a_worker(words, environment, file.fileno())
    if status is None:
        in_a_shell(*arguments)
    elif status:
        raise WorkflowError(f"The job of {outputs[0]} ended with status {status}: see {log[0]}")


def shorten_scheduling(workflow: Any) -> None:
    """Snakemake's round of scheduling looks at every job that is ready, and hundreds are."""
    scheduler, limit = workflow.scheduler, workflow.scheduling_settings.max_jobs_per_timespan
    # This limit protects a cluster. Its timers add rounds, and a second's wait at the end.
    if limit and (limit.max_jobs, limit.timespan) == _DEFAULT_RATE:
        scheduler.job_rate_limiter = None
    select, enough = scheduler.job_selector, 2 * (os.cpu_count() or 1)

    def from_the_first_few(ready: Iterable[Any]) -> Any:
        free = scheduler.resources["_cores"]
        if not free or len(scheduler.running) > enough:  # one round can start several, later
            return []
        return select(heapq.nsmallest(free, ready, key=_place_in_line))

    scheduler.job_selector = from_the_first_few


@cache
def _place_in_line(job: Any) -> tuple[int, str]:
    """By path, so that a cell's jobs run together, while the workers remember its counts."""
    return -job.priority, min(map(str, job.output), default="")


def with_signature(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, with the signature ready that Snakemake asks for before each call."""
    same: Any = partial(function)
    same.__signature__ = inspect.signature(function)
    return same
