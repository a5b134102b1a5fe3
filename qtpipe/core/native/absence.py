"""Telling the user, once, that fits are slow for want of the core.

pip hides what the build prints, so nothing else would say that the core is missing.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from qtpipe.core.basics.progress import announce, calling_after
from qtpipe.core.maps.linear_map import LinearMap
from qtpipe.core.native.kernels import kernel_for, served_map
from qtpipe.core.native.library import why_missing

_PATIENCE_SECONDS = 2.0


def advice_on_the_core() -> str | None:
    """A message on how to get the core. None if it is in use, or if the user has turned it off."""
    return (reason := why_missing()) and (
        f"fits are several times slower than they could be, because {reason}. Install a wheel "
        "made for this computer, or a C++ compiler and then qtpipe again; see docs/install.md"
    )


class _Watch:
    """Adds up the time of fits, since error bars are made of many short ones."""

    def __init__(self) -> None:
        self._seconds, self._told = 0.0, threading.Lock()

    @contextmanager
    def __call__(self, linear_map: LinearMap) -> Iterator[None]:
        if not why_missing() or self._told.locked() or kernel_for(served_map(linear_map)) is None:
            yield
            return
        began = time.perf_counter()
        with calling_after(_PATIENCE_SECONDS - self._seconds, self._tell):
            yield
        self._seconds += time.perf_counter() - began

    def _tell(self) -> None:
        if self._told.acquire(blocking=False):
            announce(str(advice_on_the_core()))


watching_for_slowness = _Watch()
