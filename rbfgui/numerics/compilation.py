"""Keeps track of the compiler, so that a first run can explain its wait and be timed without it."""

import contextlib
import threading
import time
from collections.abc import Iterator


class _Pause:
    """A state that lasts while any thread is inside it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._began = self.seconds = 0.0
        self.depth = 0

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self.depth:
                self._began = time.perf_counter()
            self.depth += 1
        try:
            yield
        finally:
            with self._lock:
                self.depth -= 1
                if not self.depth:
                    self.seconds += time.perf_counter() - self._began

    def clock(self) -> float:
        with self._lock:
            return (self._began if self.depth else time.perf_counter()) - self.seconds


off_the_clock, compiling = _Pause(), _Pause()


def is_compiling() -> bool:
    return compiling.depth > 0


def working_clock() -> float:
    """Seconds on a clock that stands still while code is compiled, or loaded from the cache."""
    return off_the_clock.clock()
