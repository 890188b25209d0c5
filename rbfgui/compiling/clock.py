"""Keeps track of the compiler, so that a first run can explain its wait and be timed without it."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator


class _Pause:
    """A block that several threads may be in. `seconds` adds up the time when any of them is."""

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
        """Seconds on a clock that stands still while any thread is in the block."""
        with self._lock:
            return (self._began if self.depth else time.perf_counter()) - self.seconds


class _Compiling(_Pause):
    """The block in which code is compiled. The first entry says so on standard error."""

    announces: bool | None = None
    """Whether to say so. None does it only in a terminal or a notebook."""

    def __call__(self) -> contextlib.AbstractContextManager[None]:  # type: ignore[override]
        is_watched = "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
        if is_watched if self.announces is None else self.announces:
            self.announces = False
            print("rbfgui: Compiling, the first time only.", file=sys.stderr, flush=True)
        return super().__call__()


off_the_clock = _Pause()
compiling = _Compiling()


def is_compiling() -> bool:
    return compiling.depth > 0


def working_clock() -> float:
    """Seconds on a clock that stands still while code is compiled, or loaded from the cache."""
    return off_the_clock.clock()
