"""The one thread pool. Work runs on it in chunks, which also give progress and cancellation."""

import contextlib
import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from rbfgui.core.arrays import Ints
from rbfgui.core.progress import SILENT, Progress

T = TypeVar("T")


@cache
def thread_count() -> int:
    """RBFGUI_THREADS, or else the number of cores that this process may use."""
    wanted = os.environ.get("RBFGUI_THREADS", "")
    if wanted.isdecimal() and int(wanted) > 0:
        return int(wanted)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _executor() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(thread_count() - 1, 1), thread_name_prefix="rbfgui-pool")


if hasattr(os, "register_at_fork"):  # a forked child has none of its parent's threads
    os.register_at_fork(after_in_child=_executor.cache_clear)


@cache
def _controller(has_scipy: bool) -> Any:
    """It knows the libraries loaded so far, and SciPy brings a BLAS of its own."""
    return ThreadpoolController()


class _SerialBlas:
    """Holds BLAS to one thread while anyone is inside, since the pool already fills the cores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limits = contextlib.ExitStack()
        self._held: Any = None

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._held is not (controller := _controller("scipy.linalg._fblas" in sys.modules)):
                self._limits.enter_context(controller.limit(limits=1, user_api="blas"))
                self._held = controller
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limits.close()
                    self._held = None


serial_blas = _SerialBlas()


def taken(array: NDArray[Any], indices: Ints, progress: Progress) -> NDArray[Any]:
    """array[indices], which for millions of scattered indices needs all cores, and Cancel."""
    out = np.empty((len(indices), *array.shape[1:]), array.dtype)

    def take(start: int, stop: int) -> None:
        out[start:stop] = array.take(indices[start:stop], axis=0)

    run_chunks(take, len(indices), 500_000, progress.quiet())
    return out


def run_chunks(
    work: Callable[[int, int], T], total: int, chunk: int, progress: Progress = SILENT
) -> list[T]:
    """Call `work(start, stop)` over range(total) on all cores, and return the results in order.

    `work` should release the GIL and take under 50 ms. The calling thread takes chunks too, so
    calls may nest, and several callers share the pool without waiting for each other.
    """
    chunk = max(int(chunk), 1)
    count = -(-total // chunk)
    results: list[Any] = [None] * count
    tickets = itertools.count()
    failed = threading.Event()

    def drain(handle: Progress) -> None:
        try:
            while (index := next(tickets)) < count and not failed.is_set():
                handle.update(index / count)
                results[index] = work(index * chunk, min((index + 1) * chunk, total))
        except BaseException:
            failed.set()
            raise

    with serial_blas():
        spare = min(thread_count(), count) - 1
        helpers = [_executor().submit(drain, progress.quiet()) for _ in range(spare)]
        try:
            drain(progress)
        finally:
            errors = [helper.exception() for helper in helpers if not helper.cancel()]
    for error in errors:
        if error is not None:
            raise error
    return results
