"""The processes that run a local study's jobs, which launch.py hands to them.

Most jobs take less time than importing NumPy does, or even than warming up after a fork. So a
worker takes one job after another, and is replaced only if a job may have left a mark on it.
"""

import gc
import importlib
import os
import select
import signal
import socket
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from qtpipe.core.native.library import core
from qtpipe.study.jobs.clock import cpu_seconds
from qtpipe.study.jobs.runner import peak_megabytes, run_script

_PRELOADED = (
    *("numpy.random", "qtpipe.study.jobs.job", "qtpipe.estimation", "qtpipe.data.storage.counts"),
    *("qtpipe.core.estimators.tgls", "qtpipe.core.estimators.ml", "qtpipe.study.stages.thresholds"),
    *(
        "qtpipe.study.stages.result_tables",
        "qtpipe.study.stages.measurements",
        "qtpipe.core.theory.information",
    ),
)
# A worker that has used more than this might keep it from the other jobs.
_RETIRING_MB = 400


def serve(address: str, workers: int) -> None:
    """Keep this many workers at the socket `address`, until the standard input closes."""
    # Snakemake decides when to stop. SIG_IGN would be inherited by any program that a job starts.
    signal.signal(signal.SIGINT, lambda *_: None)
    for name in _PRELOADED:
        importlib.import_module(name)
    core()
    gc.freeze()
    try:
        with socket.socket(socket.AF_UNIX) as server:
            server.bind(address)
            server.listen(1024)
            print("ready", flush=True)
            for _ in range(workers):
                _fork_worker(server)
            while os.wait() and not select.select([sys.stdin], [], [], 0)[0]:
                _fork_worker(server)
    finally:
        Path(address).unlink(missing_ok=True)
        Path(address).parent.rmdir()


def _fork_worker(server: socket.socket) -> None:
    if os.fork():
        return
    try:
        _exit_when_closed(os.dup(0), threading.Event())
        nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(nothing, 0)
        while _take_job(server, nothing):
            pass
    finally:
        os._exit(0)


def _take_job(server: socket.socket, nothing: int) -> bool:
    """Run one job, and return whether this worker may take another."""
    with server.accept()[0] as connection:
        size, streams, _, _ = socket.recv_fds(connection, 8, 2)
        text = os.fsdecode(connection.recv(int.from_bytes(size, "big"), socket.MSG_WAITALL))
        variables, words = (part.split("\0") for part in text.split("\0\0", 1))
        _set_environment(dict(variable.split("=", 1) for variable in variables))
        finished = threading.Event()
        watcher = _exit_when_closed(connection.fileno(), finished)
        for number, stream in enumerate(streams, 1):
            os.dup2(stream, number)
            os.close(stream)
        with suppress(OSError):  # on Linux, this starts the record of peak memory afresh
            Path("/proc/self/clear_refs").write_text("5")
        status = run_script(words, cpu_seconds())
        for number in (1, 2):
            os.dup2(nothing, number)
        finished.set()
        connection.sendall(bytes([status]))
        watcher.join()
    return status == 0 and peak_megabytes() < _RETIRING_MB


def _set_environment(variables: dict[str, str]) -> None:
    os.environ.clear()
    os.environ.update(variables)
    tempfile.tempdir = None  # it remembers the TMPDIR of an earlier job


def _exit_when_closed(descriptor: int, unless: threading.Event) -> threading.Thread:
    """Exit once `descriptor` closes, so a job ends with its launcher and a worker with the run."""

    def watch() -> None:
        with suppress(OSError):
            os.read(descriptor, 1)
        if not unless.is_set():
            os._exit(1)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    return watcher
