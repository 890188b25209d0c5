"""Watches numba compile, so that a first run can explain its wait and be timed without it."""

import time
from typing import Any

from numba.core import event


class _Watch(event.Listener):
    """numba compiles under one lock, so these events never overlap; they only nest."""

    depth = 0
    began = 0.0
    seconds = 0.0

    def on_start(self, _: Any) -> None:
        if not self.depth:
            self.began = time.perf_counter()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.seconds += time.perf_counter() - self.began


_watch = _Watch()
event.register("numba:compile", _watch)


def is_compiling() -> bool:
    return _watch.depth > 0


def working_clock() -> float:
    """Seconds on a clock that stands still during compilation."""
    return (_watch.began if _watch.depth else time.perf_counter()) - _watch.seconds
