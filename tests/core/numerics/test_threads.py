import threading

import pytest
from threadpoolctl import threadpool_limits

from qtpipe.core.numerics import threads


@pytest.fixture(autouse=True)
def four_processors(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


def test_a_job_keeps_to_its_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads.threads() == 1


def test_results_keep_their_order_and_workers_share_the_threads():
    second_is_done = threading.Event()

    def work(item):
        assert item or second_is_done.wait(30)
        second_is_done.set()
        return item, *threads.mapped(lambda _: threads.threads(), [0], 2)

    assert threads.mapped(work, range(20), 2) == [(item, 2) for item in range(20)]
    assert threads.threads() == 4


def test_a_fault_stops_the_other_workers_and_no_more_items_are_made():
    items, flags = iter(range(1000)), []

    def work(item):
        flags.append(threads.this_worker().stop)
        raise ValueError(item)

    with pytest.raises(ValueError, match="0"):
        threads.mapped(work, items, 2)
    assert next(items) < 10
    assert flags[0].all()


def test_overlapping_fits_give_blas_its_threads_back():
    def blas_threads():
        return {x["num_threads"] for x in threads._blas_controller().select(user_api="blas").info()}

    with threadpool_limits(2, "blas"):
        if 2 not in (before := blas_threads()):  # SCS brings one that always has a single thread
            pytest.skip("no BLAS here can be given two threads")
        first = threads.one_blas_thread()
        first.__enter__()
        second = threads.one_blas_thread()
        second.__enter__()
        first.__exit__(None, None, None)  # not in the order of a stack, as two threads may end
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before
