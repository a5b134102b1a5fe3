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
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qtpipe.core.native.library import core
from qtpipe.data.storage.hdf5 import remember_files
from qtpipe.study.jobs.clock import cpu_seconds
from qtpipe.study.jobs.launch import INTERRUPTED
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
    heeds_ctrl_c = signal.getsignal(signal.SIGINT) != signal.SIG_IGN
    # Ctrl-C ends only a job. SIG_IGN would be inherited by any program that a job starts.
    signal.signal(signal.SIGINT, lambda *_: None)
    for name in _PRELOADED:
        importlib.import_module(name)
    core()
    remember_files()
    gc.freeze()
    gc.set_threshold(50_000)  # sweeps are costly once Matplotlib is loaded
    try:
        with socket.socket(socket.AF_UNIX) as server:
            server.bind(address)
            server.listen(1024)
            print("ready", flush=True)
            for _ in range(workers):
                _fork_worker(server, heeds_ctrl_c)
            while os.wait() and not select.select([sys.stdin], [], [], 0)[0]:
                _fork_worker(server, heeds_ctrl_c)
    finally:
        Path(address).unlink(missing_ok=True)
        Path(address).parent.rmdir()


def _fork_worker(server: socket.socket, heeds_ctrl_c: bool) -> None:
    if os.fork():
        return
    try:
        _in_a_thread(_watch_run, os.dup(0))
        signals, sender = os.pipe()
        if heeds_ctrl_c:  # a handler would have to wait for the compiled code that is running
            os.set_blocking(sender, False)
            signal.set_wakeup_fd(sender)
        nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(nothing, 0)
        while _take_job(server, nothing, signals):
            pass
    finally:
        os._exit(0)


def _take_job(server: socket.socket, nothing: int, signals: int) -> bool:
    """Run one job, and return whether this worker may take another."""
    with server.accept()[0] as connection:
        size, (log,), _, _ = socket.recv_fds(connection, 8, 1)
        text = os.fsdecode(connection.recv(int.from_bytes(size, "big"), socket.MSG_WAITALL))
        variables, words = (part.split("\0") for part in text.split("\0\0", 1))
        _set_environment(dict(variable.split("=", 1) for variable in variables))
        for number in (1, 2):
            os.dup2(log, number)
        os.close(log)
        with suppress(OSError):  # on Linux, this starts the record of peak memory afresh
            Path("/proc/self/clear_refs").write_text("5")
        finished = threading.Event()
        watcher = _in_a_thread(_watch_job, connection, signals, finished)
        status = run_script(words, cpu_seconds())
        for number in (1, 2):
            os.dup2(nothing, number)
        finished.set()
        connection.sendall(bytes([status]))
        watcher.join()
    return status == 0 and peak_megabytes() < _RETIRING_MB


def _set_environment(variables: dict[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables.items() - os.environ.items())
    tempfile.tempdir = None  # it remembers the TMPDIR of an earlier job


def _watch_run(descriptor: int) -> None:
    """A worker ends with the run, which holds the other end of this pipe."""
    with suppress(OSError):
        os.read(descriptor, 1)
    os._exit(1)


def _watch_job(connection: socket.socket, signals: int, finished: threading.Event) -> None:
    """A job ends at Ctrl-C, or when whoever sent it has gone."""
    sender = connection.fileno()
    with suppress(OSError):
        while sender not in select.select([sender, signals], [], [])[0]:
            if os.read(signals, 1)[0] == signal.SIGINT:
                connection.sendall(bytes([INTERRUPTED]))
                os._exit(1)
    if not finished.is_set():
        os._exit(1)


def _in_a_thread(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread
