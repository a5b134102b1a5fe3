"""Ending the programs that a user's code started, when its job fails or is interrupted.

Ctrl-C alone does not do that. It misses a program that is being started at that moment, one that
ignores it, and one in a process group of its own.
"""

import ctypes
import sys
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36
_PATIENCE_SECONDS = 1  # for a program to tidy up, before it is killed


def adopt_orphans() -> None:
    """Keep a program among our descendants after its parent has ended. Only Linux can."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def end_descendants() -> None:
    import psutil

    # Each round also finds what was started during the one before.
    for end in (psutil.Process.terminate, psutil.Process.kill, psutil.Process.kill):
        descendants = psutil.Process().children(recursive=True)
        for process in descendants:
            with suppress(psutil.Error):
                end(process)
        psutil.wait_procs(descendants, _PATIENCE_SECONDS)
