"""Word from inside a long fit, for whoever shows progress."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], None]  # of the fraction done and the task at hand
_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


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
        yield lambda done, task: None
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
    try:
        yield advance
    finally:
        finished.set()
        ticker.join()
        bar.close()
