"""How to speak to each scheduler."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Scheduler:
    """Command templates, and patterns for their replies. `submit` reads the job on standard input.

    `listing` shows all of the user's jobs and `query` shows one; `listed` and `state` find the
    state in their replies. Any state that is not `ended` counts as alive, as schedulers have many.
    """

    submit: str
    id_variable: str
    listing: str
    listed: str
    query: str
    state: str
    ended: tuple[str, ...]
    no_such_job: str  # in the reply of a query that fails
    held: str  # matches a state in which the job waits to be released
    release: str
    delete: str
    stuck: str = "(?!)"  # matches a state that the job never leaves
    parallel: str = ""
    account: str = "-A"
    queue: str = "-q"


_GRID_ENGINE_ROW = r"(?m)^\s*{job}\s+\S+\s+\S+\s+\S+\s+(\S+)"
SCHEDULERS = {
    "pbs": Scheduler(
        submit="qsub -V -N qtpipe -j oe -o {logs}/ "
        "-l select=1:ncpus={threads}:mem={mb}mb -l walltime={hms}",
        id_variable="PBS_JOBID",
        listing="qstat",
        listed=r"(?m)^{job}(?:\.\S*)?\s+\S+\s+\S+\s+\S+\s+([A-Z])\s",
        query="qstat -f {job}",
        state=r"job_state = (\w)",
        ended=("F", "C", "X"),
        no_such_job="Unknown Job Id|Job has finished",
        held="^H$",
        release="qrls {job}",
        delete="qdel {job}",
    ),
    "sge": Scheduler(
        submit="qsub -terse -V -S /bin/sh -N qtpipe -j y -o {logs}/ "
        "-l h_vmem={mb_per_slot}M,h_rt={hms}",
        parallel="-pe smp {threads}",
        id_variable="JOB_ID",
        listing="qstat",
        listed=_GRID_ENGINE_ROW,
        query="qstat",
        state=_GRID_ENGINE_ROW,
        ended=(),
        no_such_job="do not exist",
        held="^h.*q",
        release="qrls {job}",
        stuck="^E",
        delete="qdel {job}",
    ),
    "lsf": Scheduler(
        submit="bsub -J qtpipe -o {logs}/%J.log -n {threads} -R span[hosts=1] "
        "-R rusage[mem={mb}MB] -M {mb}MB -W {minutes}",
        account="-P",
        id_variable="LSB_JOBID",
        listing="bjobs -w",
        listed=r"(?m)^{job}\s+\S+\s+(\S+)",
        query="bjobs -noheader -o stat {job}",
        state=r"(?m)^\s*([A-Z]+)\s*$",
        ended=("DONE", "EXIT", "ZOMBI"),
        no_such_job="is not found",
        held="PSUSP|USUSP",
        release="bresume {job}",
        delete="bkill {job}",
    ),
    "slurm": Scheduler(
        submit="sbatch --parsable -J qtpipe -o {logs}/%j.log -c {threads} --mem {mb} -t {minutes}",
        queue="-p",
        id_variable="SLURM_JOB_ID",
        listing="squeue -h -n qtpipe -o %i,%T,%r",  # only the reason shows that a job is held
        listed=r"(?m)^{job},(.+)",
        query="squeue -h -o %T -j {job}",
        state=r"(?m)^\s*([A-Z_]+)\s*$",
        ended=(
            *("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "OUT_OF_MEMORY", "NODE_FAIL"),
            *("BOOT_FAIL", "DEADLINE", "PREEMPTED", "REVOKED"),
        ),
        no_such_job="Invalid job id",
        # Reasons such as QOSUsageThreshold, or the name of a node, may contain these words too.
        held=r"^(\w+_HOLD|SPECIAL_EXIT)\b|,(JobHeld\w+|JobHoldMaxRequeue|.*[ _]held( state)?)$",
        release="scontrol release {job}",
        delete="scancel {job}",
    ),
}
