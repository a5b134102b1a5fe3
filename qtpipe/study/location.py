"""Where the Snakefile and its folders are, and how jobs find their code."""

import hashlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from qtpipe.errors import display_name, located
from qtpipe.readers.containers import files
from qtpipe.storage.atomic import write_text

# What `qtpipe init` writes, and what the Snakefile lays over its defaults.
LOCAL_CONFIG = Path("config/config.yaml")
_STAGES = Path(__file__).resolve().parents[1] / "stages"
_SERVERS: list[subprocess.Popen[bytes]] = []


def workflow_root() -> Path:
    """Inside the package if it came from a wheel, and otherwise the checkout around it."""
    package = Path(__file__).resolve().parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def in_utf8(config: str | Path) -> str:
    """The path of this config, or of a copy in the one encoding that Snakemake reads."""
    with located(display_name(config)):
        data = files.read_bytes(config)
        if b"\0" not in data and data.decode(errors="replace").encode() == data:
            return str(config)
        text = files.as_unicode(data)
    copy = Path(".snakemake", "configs", f"{hashlib.sha256(data).hexdigest()[:16]}.yaml").resolve()
    write_text(copy, text)
    return str(copy)


def prepare_job_environment(scripts: Path, root: Path) -> None:
    """Jobs use this interpreter, activated or not, and the qtpipe beside the Snakefile if any.

    The rules name these variables and no paths, so that moving a project reruns nothing.
    """
    additions = {"PATH": [Path(sys.executable).parent], "PYTHONPATH": [root]}
    for name, folders in additions.items():
        entries = [*map(str, folders), os.environ.get(name, "")]
        os.environ[name] = os.pathsep.join(filter(None, entries))
    os.environ |= {"QTPIPE_SCRIPTS": str(scripts), "QTPIPE_LAUNCH": str(_STAGES / "launch.py")}
    os.environ.pop("QTPIPE_JOB_SERVER", None)
    # Without cached bytecode, each of thousands of jobs would compile the package again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Snakemake puts this path into cluster jobs unquoted. The bare name is now first on PATH.
    if re.search(r"[^\w/.+@%:,=-]", sys.executable):
        sys.executable = Path(sys.executable).name


def start_job_server(cores: int) -> None:
    """For a local run. It ends when this process does; if it fails, jobs start on their own."""
    workers = min(cores, max(16, os.cpu_count() or 1))  # `cores` may be "unlimited"
    address = str(Path(tempfile.mkdtemp(prefix="qtpipe-")) / "jobs")  # a folder for its owner alone
    single = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    server = subprocess.Popen(
        [sys.executable, "-P", str(_STAGES / "runner.py"), "--serve", address, str(workers)],
        env=os.environ | single,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    _SERVERS.append(server)
    if server.stdout and server.stdout.readline():
        os.environ["QTPIPE_JOB_SERVER"] = address
