"""Running one job's script in this process, and logging what it used."""

import json
import os
import resource
import sys
import time
import traceback
import warnings
from pathlib import Path

from qtpipe.errors import Declined, InputError
from qtpipe.jobs.job import Job


def run_script(words: list[str], cpu_before: float = 0.0) -> int:
    """The exit status. The log ends with what the job used, which leaves out `cpu_before`."""
    sys.argv[1:], Job.current, status = words, None, 0
    print(words[0], flush=True)
    script = Path(os.environ["QTPIPE_SCRIPTS"], f"{json.loads(words[0])['script']}.py")
    try:
        with warnings.catch_warnings():  # or one that an earlier job gave would be held back
            exec(compile(script.read_bytes(), script, "exec"), {"__name__": "__main__"})
    except InputError as error:
        if isinstance(error, Declined) and Job.current and Job.current.outputs[0].endswith(".h5"):
            print(f"declined: {error}")
            Job.current.save_declined(str(error))
        else:
            print(f"qtpipe: error: {error}", file=sys.stderr)
            status = 2
    except KeyboardInterrupt:
        print("qtpipe: interrupted; the same command resumes", file=sys.stderr)
        status = 130
    except Exception:
        traceback.print_exc()
        status = 1
    cpu = time.process_time() - cpu_before
    startup = Job.current.began - cpu_before if Job.current else 0
    print(f"used cpu={cpu:.3f} startup={startup:.3f} mb={peak_megabytes()}", flush=True)
    sys.stderr.flush()
    return status


def peak_megabytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak >> (20 if sys.platform == "darwin" else 10)
