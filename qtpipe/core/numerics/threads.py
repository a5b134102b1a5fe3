"""How many threads to use, and sharing work among them so that results do not depend on that."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np

from qtpipe.core.numerics.linalg import Array

Item = TypeVar("Item")
Result = TypeVar("Result")
# On Windows, Ctrl-C does not interrupt a wait for another thread, so each wait is this short.
WAKE_SECONDS = 0.2
# Snakemake sets each of these to a job's threads.
THREAD_VARIABLES = (
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "GOTO", "MKL", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)


@dataclass(frozen=True)
class Worker:
    """What a thread of `side_by_side` may use, and the flag that tells it to give up."""

    threads: int
    stop: Array


_WORKER: ContextVar[Worker | None] = ContextVar("worker", default=None)
this_worker = _WORKER.get


def give_up_if_told() -> None:
    """Long work calls this now and then, since only the main thread hears Ctrl-C."""
    if (worker := this_worker()) and worker.stop[0]:
        raise KeyboardInterrupt


def threads() -> int:
    """The processors that this process may use, or fewer if a scheduler or Snakemake says so."""
    if worker := this_worker():
        return worker.threads
    affinity = getattr(os, "sched_getaffinity", None)
    available = len(affinity(0)) if affinity else os.cpu_count() or 1
    given = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"))
    # Beyond this many, the threads of one fit mostly wait for each other.
    return min(available, 16, *(int(text) for text in given if text.isdecimal() and int(text)))


def most_at_once(dimension: int) -> int:
    """How many fits, or tasks of their size, to run side by side.

    Small ones come in stacks that the core shares out itself. A large one can keep many threads
    busy alone, and several would need too much memory.
    """
    return max(2**18 // dimension**2, 1) if dimension >= 64 else 1


def mapped(work: Callable[[Item], Result], items: Iterable[Item], most: int) -> list[Result]:
    """The results of `side_by_side`, as a list."""
    results: list[Result] = []
    side_by_side(work, items, results.append, most)
    return results


def side_by_side(
    work: Callable[[Item], Result],
    items: Iterable[Item],
    take: Callable[[Result], object],
    most: int,
) -> None:
    """take(work(item)) for each item, with up to `most` calls of `work` at a time.

    The items are made, and the results taken, in order and on the calling thread.
    """
    if most < 2:
        deque(map(take, map(work, items)), 0)
        return
    with one_blas_thread():
        if (workers := min(threads(), most)) < 2 or this_worker():
            return side_by_side(work, items, take, 1)
        from concurrent.futures import Future, ThreadPoolExecutor, wait

        worker = Worker(threads() // workers, np.zeros(1, np.intp))
        pool = ThreadPoolExecutor(workers, initializer=_WORKER.set, initargs=(worker,))
        pending: deque[Future[Result]] = deque()

        def take_the_oldest() -> None:
            while not wait([pending[0]], WAKE_SECONDS).done:
                pass
            take(pending.popleft().result())

        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > 2 * workers:
                    take_the_oldest()
            while pending:
                take_the_oldest()
        finally:
            worker.stop[0] = 1
            pool.shutdown(cancel_futures=True)


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread. Rounding depends on their number, and iterating magnifies it."""
    return nullcontext() if this_worker() else _BLAS_LIMIT


class _SharedLimit:
    """The limit is the whole process's: the first thread in sets it, and the last out lifts it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = _blas_controller().limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_BLAS_LIMIT = _SharedLimit()


@cache
def _blas_controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
