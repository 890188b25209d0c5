import threading

import pytest

from rbfgui.core.errors import Cancelled
from rbfgui.core.progress import Progress
from rbfgui.numerics.pool import run_chunks


def test_results_come_in_order_from_nested_calls():
    def inner(start, stop):
        return sum(run_chunks(lambda i, j: sum(range(start + i, start + j)), stop - start, 3))

    assert run_chunks(inner, 25, 10) == [45, 145, 110]


def test_an_error_on_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_chunks(lambda start, stop: 1 / (start - 7), 20, 1)


def test_an_error_on_one_of_the_pools_own_threads_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("rbfgui.numerics.pool.thread_count", lambda: 2)
    caller, both_working = threading.current_thread(), threading.Barrier(2, timeout=60)

    def work(start, stop):
        both_working.wait()
        if threading.current_thread() is not caller:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        run_chunks(work, 2, 1)


def test_cancelling_stops_the_remaining_chunks():
    progress, done = Progress(), []

    def work(start, stop):
        done.append(start)
        progress.cancel()

    with pytest.raises(Cancelled):
        run_chunks(work, 1000, 1, progress)
    assert len(done) < 500
