"""Run a job's script in this process: `python runner.py PARAMETERS OUTPUT... -- INPUT...`.

It takes qtpipe from around itself, since a conda environment has the dependencies and not the
package. With `--serve ADDRESS WORKERS` it starts the workers of a local run instead.
"""

import importlib.util
import json
import os
import resource
import sys
import time
import traceback
import warnings
from pathlib import Path


def import_the_package() -> None:
    location = Path(__file__).resolve().parents[1] / "__init__.py"
    spec = importlib.util.spec_from_file_location("qtpipe", location)
    assert spec and spec.loader
    sys.modules["qtpipe"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["qtpipe"])


def run(words: list[str], cpu_before: float = 0.0) -> int:
    """The exit status. The log ends with what the job used, which leaves out `cpu_before`."""
    from qtpipe.errors import Declined, InputError
    from qtpipe.stages.job import Job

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


if __name__ == "__main__":
    import_the_package()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if sys.argv[1] == "--serve":
        from qtpipe.stages.workers import serve

        serve(sys.argv[2], int(sys.argv[3]))
    else:
        os._exit(run(sys.argv[1:]))  # which spares a last sweep over all that NumPy has imported
