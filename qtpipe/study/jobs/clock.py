"""CPU time for comparing methods: with that of child processes, and without that of imports."""

import importlib
import os
import resource
import threading
import time
from contextlib import suppress
from typing import Any


def cpu_seconds() -> float:
    """The CPU time of this process and of all its descendants, whether ended or still running."""
    running = _running_descendants() if _may_have_children() else 0.0
    return time.process_time() + _ended_children() + running


def working_seconds() -> float:
    """`cpu_seconds`, less this process's imports since `leave_out_imports`."""
    return cpu_seconds() - _IMPORTS.seconds


def leave_out_imports() -> None:
    """Time every later import, by a statement or by `import_module`, in any thread."""
    # Both kinds pass through here if the module is new. No public hook marks an import's end.
    importlib._bootstrap._find_and_load = _IMPORTS  # type: ignore[attr-defined]


class _TimedImports:
    def __init__(self) -> None:
        self.seconds = 0.0
        self._load = importlib._bootstrap._find_and_load  # type: ignore[attr-defined]
        self._busy_threads: set[int] = set()

    def __call__(self, *arguments: Any) -> Any:
        thread = threading.get_ident()
        if thread in self._busy_threads:  # the outer import covers this one
            return self._load(*arguments)
        self._busy_threads.add(thread)
        # Other threads may be working meanwhile. Some libraries run a program as they load.
        began = time.thread_time() + _ended_children()
        try:
            return self._load(*arguments)
        finally:
            spent = time.thread_time() + _ended_children() - began
            self.seconds += spent
            self._busy_threads.remove(thread)


_IMPORTS = _TimedImports()


def _ended_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _may_have_children() -> bool:
    """A quick test, since finding the descendants means listing every process."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    except AttributeError:  # macOS has no waitid before Python 3.13
        pass
    return True


def _running_descendants() -> float:
    """Their own time, and that of the children whom they have waited for, as a fork server does."""
    import psutil

    seconds = 0.0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            used = process.cpu_times()
            seconds += used.user + used.system + used.children_user + used.children_system
    return seconds
