"""What Snakemake's own process sets up, so that jobs find their code and their workers."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from qtpipe.core.numerics.threads import THREAD_VARIABLES

_HERE = Path(__file__).resolve().parent
# Otherwise glibc gives each large array back to the system, which must then clear the next one.
_REUSING_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_SERVERS: list[subprocess.Popen[bytes]] = []


def prepare_job_environment(scripts: Path, root: Path) -> None:
    """Jobs use this interpreter, activated or not, and the qtpipe beside the Snakefile if any.

    The rules name these variables and no paths, so that moving a project reruns nothing.
    """
    additions = {"PATH": [Path(sys.executable).parent], "PYTHONPATH": [root]}
    for name, folders in additions.items():
        entries = [*map(str, folders), os.environ.get(name, "")]
        os.environ[name] = os.pathsep.join(filter(None, entries))
    os.environ |= {"QTPIPE_SCRIPTS": str(scripts), "QTPIPE_LAUNCH": str(_HERE / "launch.py")}
    os.environ.pop("QTPIPE_JOB_SERVER", None)
    # Without cached bytecode, each of thousands of jobs would compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Snakemake puts this path into cluster jobs unquoted. The bare name is now first on PATH.
    if re.search(r"[^\w/.+@%:,=-]", sys.executable):
        sys.executable = Path(sys.executable).name


def start_job_server(cores: int) -> None:
    """Start a local run's workers, which end with this process. Without them, jobs start afresh."""
    # More than the machine can run would only repeat each other's imports, and crowd the caches.
    workers = min(cores, os.cpu_count() or 1)
    address = str(Path(tempfile.mkdtemp(prefix="qtpipe-")) / "jobs")  # a folder for its owner alone
    server = subprocess.Popen(
        [sys.executable, "-P", str(_HERE / "process.py"), "--serve", address, str(workers)],
        env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1") | _REUSING_MEMORY,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    _SERVERS.append(server)
    if server.stdout and server.stdout.readline():
        os.environ["QTPIPE_JOB_SERVER"] = address
