"""A new process for one job: `python process.py PARAMETERS OUTPUT... -- INPUT...`.

With `--serve ADDRESS WORKERS` it starts the workers of a local run instead. It takes qtpipe from
around itself, since a conda environment has the dependencies and not the package.
"""

import gc
import importlib.util
import sys
from pathlib import Path


def import_the_package() -> None:
    location = Path(__file__).resolve().parents[2] / "__init__.py"
    spec = importlib.util.spec_from_file_location("qtpipe", location)
    assert spec and spec.loader
    sys.modules["qtpipe"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["qtpipe"])


# A child of a plug-in's process pool runs this file too, under the second name.
if __name__ in ("__main__", "__mp_main__"):
    import_the_package()

if __name__ == "__main__":
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if sys.argv[1] == "--serve":
        from qtpipe.study.jobs.workers import serve

        serve(sys.argv[2], int(sys.argv[3]))
    else:
        from qtpipe.study.jobs.descendants import adopt_orphans, end_descendants
        from qtpipe.study.jobs.runner import run_script

        adopt_orphans()
        if status := run_script(sys.argv[1:]):
            end_descendants()
        gc.freeze()  # which shortens Python's last sweep over all that NumPy has imported
        sys.exit(status)
