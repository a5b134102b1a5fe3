"""Submit and watch jobs for the generic cluster profile.

    python -m qtpipe.study.scheduler submit THREADS MB MINUTES SCRIPT | status ID

QTPIPE_SCHEDULER names the scheduler; QTPIPE_ACCOUNT, QTPIPE_QUEUE and QTPIPE_SUBMIT_ARGS are
optional. Schedulers forget finished jobs in different ways, so each job leaves its exit status in
a file, and the scheduler is only asked whether the job is still alive.
"""

import os
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

from qtpipe.core.basics.atomic import write_text
from qtpipe.core.numerics.threads import THREAD_VARIABLES
from qtpipe.errors import InputError, choose
from qtpipe.study.dialects import SCHEDULERS, Scheduler

_FOLDER = Path("logs/cluster")
# How long a job may be gone, with no exit status, before it counts as lost. It rides out a slow
# file system.
_GRACE_SECONDS = 30
# Snakemake asks about each job in turn; one listing answers for all that are alive.
_LISTING_SECONDS = 20
_PATIENCE_SECONDS = 60
# A held job waits for a person, or for the end of a day's maintenance.
_HELD_HOURS = 24


def submit(scheduler: Scheduler, threads: int, megabytes: int, minutes: int, script: str) -> str:
    logs = _FOLDER.resolve()
    logs.mkdir(parents=True, exist_ok=True)
    sizes = {"threads": threads, "mb": megabytes, "mb_per_slot": -(-megabytes // threads)}
    times = {"minutes": minutes, "hms": f"{minutes // 60}:{minutes % 60:02d}:00"}
    template = f"{scheduler.submit} {scheduler.parallel if threads > 1 else ''}"
    command = [word.format(logs=logs, **sizes, **times) for word in template.split()]
    for flag, variable in (
        (scheduler.account, "QTPIPE_ACCOUNT"),
        (scheduler.queue, "QTPIPE_QUEUE"),
    ):
        command += [flag, os.environ[variable]] if os.environ.get(variable) else []
    command += shlex.split(os.environ.get("QTPIPE_SUBMIT_ARGS", ""))
    marker = f'{shlex.quote(str(logs))}/"${{{scheduler.id_variable}%%.*}}".exit'
    work = f"cd {shlex.quote(str(Path.cwd()))} && {shlex.quote(script)}"
    # Grid Engine resets PATH even under -V, and the job must find this environment's Python.
    path = f"export PATH={shlex.quote(os.environ.get('PATH', os.defpath))}"
    job = f"#!/bin/sh\n{path}\n{_limits(threads)}\n{work}\necho $? > {marker}\n"
    reply = subprocess.run(command, input=job, stdout=subprocess.PIPE, text=True, check=True).stdout
    # LSF says "Job <12> is submitted"; the others give the number first on their last line.
    found = re.findall(r"(?m)(?:^|^Job <)(\d+)", reply)
    if not found:
        raise InputError(f"{command[0]} gave no job number: {reply!r}")
    return str(found[-1])


def _limits(threads: int) -> str:
    """Keep the address space small, since Grid Engine's h_vmem limits that and not the memory used.

    BLAS reserves a buffer for each processor of the node, malloc an arena for each thread, and
    every thread a stack as large as the limit on stacks, which h_vmem raises to its own size.
    """
    pools = " ".join(f"{name}={threads}" for name in THREAD_VARIABLES)
    return f"export {pools} MALLOC_ARENA_MAX=1\nulimit -S -s 8192 2>/dev/null"


def status(scheduler: Scheduler, job: str) -> str:
    """One of Snakemake's words: running, success or failed."""
    verdict = _verdict(scheduler, job)
    for kind in ("exit", "missing", "held") if verdict != "running" else ():
        (_FOLDER / f"{job}.{kind}").unlink(missing_ok=True)
    return verdict


def _verdict(scheduler: Scheduler, job: str) -> str:
    marker = _FOLDER / f"{job}.exit"
    if marker.exists() and (code := marker.read_text().strip()):
        return "success" if code == "0" else "failed"
    if (state := _state(scheduler, job)) is None:
        (_FOLDER / f"{job}.missing").unlink(missing_ok=True)
        return "running"
    is_gone = not state or state.partition(",")[0] in scheduler.ended
    is_held = not is_gone and bool(re.search(scheduler.held, state))
    gone_for, held_for = _lasted(f"{job}.missing", is_gone), _lasted(f"{job}.held", is_held)
    if re.search(scheduler.stuck, state) or (held_for or 0) > 3600 * _HELD_HOURS:
        print(f"qtpipe: job {job} is stuck in the state {state}, and is deleted", file=sys.stderr)
        _ask(scheduler.delete.format(job=job))
        return "failed"
    if is_held and held_for is None:
        print(
            f"qtpipe: job {job} is held (state {state}), and cannot run until it is released, as "
            f"with: {scheduler.release.format(job=job)}. After {_HELD_HOURS} hours it is deleted.",
            file=sys.stderr,
        )
    return "failed" if gone_for is not None and gone_for > _GRACE_SECONDS else "running"


def _lasted(name: str, is_so: bool) -> float | None:
    """The seconds for which something has been so, or None if it is new or not so.

    Each poll is a new process, so a file remembers when it began.
    """
    record = _FOLDER / name
    if not is_so:
        record.unlink(missing_ok=True)
    elif record.exists():
        return time.time() - float(record.read_text())
    else:
        write_text(record, str(time.time()))
    return None


def _state(scheduler: Scheduler, job: str) -> str | None:
    """The job's state; "" if there is no such job, and None if the scheduler does not answer."""
    saved = _FOLDER / "listing"
    if not saved.exists() or abs(time.time() - saved.stat().st_mtime) > _LISTING_SECONDS:
        listing = _ask(scheduler.listing)
        write_text(saved, listing.stdout if listing else "")
    if found := re.search(scheduler.listed.format(job=job), saved.read_text(encoding="utf-8")):
        return found[1]
    reply = _ask(scheduler.query.format(job=job))
    if reply is None:
        return None
    if found := re.search(scheduler.state.format(job=job), reply.stdout):
        return found[1]
    if re.search(scheduler.no_such_job, reply.stdout + reply.stderr):
        return ""
    # LSF reports that it is down with the status 0, so its words count too.
    complains = re.search(r"(?i)down|not respond|cannot|unable|error|timed? ?out", reply.stderr)
    return None if reply.returncode or complains else ""


def _ask(command: str) -> subprocess.CompletedProcess[str] | None:
    try:
        return subprocess.run(
            command.split(),
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            check=False,
            timeout=_PATIENCE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return None


def main() -> None:
    try:
        action, *arguments = sys.argv[1:]
        name = os.environ.get("QTPIPE_SCHEDULER", "")
        scheduler = SCHEDULERS[choose(name, SCHEDULERS, "scheduler in QTPIPE_SCHEDULER:")]
        if action == "submit":
            threads, megabytes, minutes = map(int, arguments[:3])
            print(submit(scheduler, threads, megabytes, minutes, arguments[3]))
        else:
            print(status(scheduler, arguments[0]))
    except (InputError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"qtpipe: error: {error}")


if __name__ == "__main__":
    main()
