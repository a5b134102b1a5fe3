"""Running one job's script in this process, recording its outputs and logging what it used."""

import json
import os
import resource
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import CodeType

from qtpipe.core.native.library import core
from qtpipe.data.storage.provenance import Provenance, content_checksum
from qtpipe.data.storage.software import note_software
from qtpipe.errors import Declined, InputError
from qtpipe.study.jobs.clock import cpu_seconds
from qtpipe.study.jobs.job import Job
from qtpipe.study.jobs.opened import OpenedFiles


def run_script(words: list[str], cpu_before: float = 0.0) -> int:
    """The exit status. The log ends with what the job used, which leaves out `cpu_before`."""
    sys.argv[1:], Job.current, status = words, None, 0
    print(words[0], flush=True)
    script = Path(os.environ["QTPIPE_SCRIPTS"], f"{json.loads(words[0])['script']}.py")
    try:
        core()  # now, so that loading it is no part of a fit's time
        with _recorded(words):
            _execute(script)
    except InputError as error:
        print(f"qtpipe: error: {error}", file=sys.stderr)
        status = 2
    except KeyboardInterrupt:
        print("qtpipe: interrupted; the same command resumes", file=sys.stderr)
        status = 130
    except Exception:
        traceback.print_exc()
        status = 1
    cpu = cpu_seconds() - cpu_before
    startup = Job.current.began - cpu_before if Job.current else 0
    print(f"used cpu={cpu:.3f} startup={startup:.3f} mb={peak_megabytes()}", flush=True)
    sys.stderr.flush()
    return status


def _execute(script: Path) -> None:
    try:
        with warnings.catch_warnings():  # or one that an earlier job gave would be held back
            exec(_compiled(script.read_bytes(), script), {"__name__": "__main__"})
    except Declined as error:
        if not (Job.current and Job.current.outputs[0].endswith(".h5")):
            raise
        print(f"declined: {error}")
        Job.current.save_declined(str(error))


@cache
def _compiled(source: bytes, script: Path) -> CodeType:
    return compile(source, script, "exec")


@contextmanager
def _recorded(words: list[str]) -> Iterator[None]:
    """Write down how the outputs were made, unless the job was started by hand, with no rule."""
    if "QTPIPE_ORIGIN" not in os.environ:
        yield
        return
    divider = words.index("--")
    outputs, inputs = words[1:divider], words[divider + 1 :]
    record = Provenance(
        **json.loads(os.environ["QTPIPE_ORIGIN"]),
        parameters=words[0],
        inputs={path: content_checksum(path) for path in inputs},
        outputs=dict.fromkeys(outputs, ""),
        opened={},
        software=note_software(),
    )
    record.write()  # so that what a killed job leaves is known, and known to be unfinished
    # Such a job has a process of its own: see launch.py.
    watched = OpenedFiles(inputs) if '"plugin":' in words[0] else None
    yield
    opened = watched.checksums() if watched else {}
    record._replace(outputs={x: content_checksum(x) for x in outputs}, opened=opened).write()


def peak_megabytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak >> (20 if sys.platform == "darwin" else 10)
