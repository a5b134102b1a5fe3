"""`python -m snakemake` in a fork of a process that has imported it, to save its start-up."""

import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path


def run(words, folder):
    """The exit status, and all that it printed."""
    context = multiprocessing.get_context("forkserver")
    # Never qtpipe, since each folder has a copy of its own.
    context.set_forkserver_preload(["snakemake.cli", "numpy", "pydantic", "pulp"])
    with tempfile.NamedTemporaryFile("r") as log:
        child = context.Process(target=_main, args=(words, folder, dict(os.environ), log.name))
        child.start()
        child.join()
        return child.exitcode, log.read()


def _main(words, folder, environment, log):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with Path(log).open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    assert "qtpipe" not in sys.modules
    sys.path.insert(0, str(folder))
    sys.argv[1:] = words
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
