"""Progress: how it is shared out among the parts of a job, reported, and shown as a bar.

An analysis hands each part a `Progress`. A solver is too deep for that, so it calls `tell`, which
reaches whoever is `listening`.
"""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import Any

Listener = Callable[[float, str], None]  # of the fraction done and the task at hand
_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)
_AUDIENCE: ContextVar[Callable[[str], None] | None] = ContextVar("audience", default=None)
_OPEN_BARS: list[Any] = []


def announce(message: str) -> None:
    """Tell the user something at once, such as how long a job will take. By default on stderr."""
    if audience := _AUDIENCE.get():
        return audience(message)
    import logging

    for bar in _OPEN_BARS:  # which comes back below the message
        bar.clear()
    logging.getLogger("qtpipe").warning("qtpipe: %s", message)


@contextmanager
def calling_after(seconds: float, action: Callable[[], None]) -> Iterator[None]:
    """Call `action` if this block is still running by then."""
    timer = threading.Timer(seconds, copy_context().run, (action,))
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


@contextmanager
def announcing_to(audience: Callable[[str], None]) -> Iterator[None]:
    token = _AUDIENCE.set(audience)
    try:
        yield
    finally:
        _AUDIENCE.reset(token)


def tell(done: float, task: str) -> None:
    if listener := _LISTENER.get():
        listener(done, task)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


@contextmanager
def shown(task: str) -> Iterator[None]:
    """Put a bar on the terminal for the fits in this block, unless someone else is listening."""
    if _LISTENER.get():
        yield
        return
    with progress_bar(task) as advance, listening(lambda done, x: advance(done, f"{task}, {x}")):
        yield


@contextmanager
def progress_bar(first_task: str = "reading") -> Iterator[Listener]:
    """Yield a function of the fraction done and the task. Work under a second shows nothing."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield silent
        return
    from tqdm import tqdm

    layout = "{desc:20} {percentage:3.0f}%|{bar}| {elapsed}"
    bar = tqdm(total=1.0, desc=first_task, bar_format=layout, delay=1, leave=False, miniters=0)
    finished = threading.Event()

    def keep_the_clock_running() -> None:
        while not finished.wait(0.25):
            bar.update(0)

    def advance(done: float, task: str) -> None:
        bar.n, bar.desc = done, task

    ticker = threading.Thread(target=keep_the_clock_running, daemon=True)
    ticker.start()
    _OPEN_BARS.append(bar)
    try:
        yield advance
    finally:
        _OPEN_BARS.remove(bar)
        finished.set()
        ticker.join()
        bar.close()


def silent(done: float, task: str) -> None:
    """The listener that shows nothing."""


@dataclass(frozen=True)
class Progress:
    """A stretch of the whole, from `start` to `end`. `listener` hears of the fraction done."""

    listener: Listener = silent
    start: float = 0.0
    end: float = 1.0

    def __call__(self, task: str, done: float = 0.0) -> None:
        self.listener(self.start + done * (self.end - self.start), task)

    def split(self, *weights: float) -> list["Progress"]:
        unit, parts, start = (self.end - self.start) / (sum(weights) or 1), [], self.start
        for weight in weights:
            parts.append(Progress(self.listener, start, start + weight * unit))
            start += weight * unit
        return parts
