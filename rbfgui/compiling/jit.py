"""Inner loops that numba compiles when they are first called, and that small data do without.

A decorated function exists in three forms:

- compiled, without the GIL, which is what a call runs. Only then is numba imported.
- as written, which a call runs under NUMBA_DISABLE_JIT=1: for a debugger, and for bounds checks.
- plain, which `quickest` picks for small data: its `plain_version` in NumPy, or else its own
  source, calling the plain forms of its callees. RBFGUI_COMPILE=always turns this off.

Call compiled functions by their bare global names, and with positional arguments.
"""

from __future__ import annotations

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from rbfgui.compiling.clock import off_the_clock
from rbfgui.compiling.source import Compilable, rebound

F = TypeVar("F", bound=Callable[..., Any])

_ALWAYS_PLAIN = 80
"""Up to this many sites, NumPy has finished before numba could load."""
_PLAIN_UNTIL_CACHED = 300
"""Up to this many sites, NumPy has finished before numba could compile."""
_MOST_PLAIN_SECONDS = 3.0
"""The seconds in a plain form after which compiling pays, in a program that keeps fitting."""
_USUAL_TARGETS = 300_000
"""The two sizes above are for a grid of about 500 × 500. A finer grid counts as more sites."""

COMPILER_IS_OFF = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")

_rules: list[Callable[[Compiled], bool]] = []
"""Those of the `plain_only_if` blocks that are running, the innermost last."""


class Compiled(Compilable):
    """A function that is compiled at its first call. `options` are numba's."""

    def __init__(self, source: Any, **options: Any) -> None:
        super().__init__(source, **options)
        self.numpy_version: Any = None
        self.plain_seconds = 0.0
        self._run: Callable[..., Any] | None = None
        functools.update_wrapper(self, source)

    def __call__(self, *arguments: Any) -> Any:
        if self._run is None:
            self._run = np.errstate(all="ignore")(self.source) if COMPILER_IS_OFF else self._load()
        return self._run(*arguments)

    def __reduce__(self) -> str:
        return str(self.source.__qualname__)

    def _load(self) -> Callable[..., Any]:
        with off_the_clock():
            from rbfgui.compiling.choice import entry_point

            return entry_point(self)

    @property
    def is_ready(self) -> bool:
        """Whether a call is likely to find machine code, in memory or in the cache."""
        return not COMPILER_IS_OFF and (self._run is not None or self.folder.is_dir())

    @functools.cached_property
    def plain(self) -> Callable[..., Any]:
        return rebound(self.numpy_version or self.source, lambda callee: callee.plain)

    def run_plain(self, *arguments: Any) -> Any:
        began = time.thread_time()
        with np.errstate(all="ignore"):  # as in compiled code
            result = self.plain(*arguments)
        self.plain_seconds += time.thread_time() - began
        return result


def jit(function: F) -> F:
    """Compile `function`, keeping the order of its arithmetic."""
    return cast(F, Compiled(function, fastmath={"contract"}))


def jit_sums(function: F) -> F:
    """Compile `function`, letting sums be reordered so that they vectorise."""
    return cast(F, Compiled(function, fastmath={"contract", "reassoc", "nsz"}))


def jit_bare(function: F) -> F:
    """`jit` without reference counts, so that views cost nothing. It cannot allocate arrays."""
    return cast(F, Compiled(function, fastmath={"contract"}, _nrt=False))


def intrinsic(function: F) -> F:
    """In compiled code, the instructions of the same name in `intrinsics` stand for `function`."""
    return function if COMPILER_IS_OFF else cast(F, Compiled(function, intrinsic=True))


def plain_version(compiled: Any) -> Callable[[F], F]:
    """Declare the same maths in NumPy, with the same arguments, for small data."""

    def declare(function: F) -> F:
        compiled.numpy_version = function
        return function

    return declare


def is_plain(function: Any, sites: float, targets: float = 0) -> bool:
    """Whether work on so many sites, evaluated at so many targets, ends sooner uncompiled."""
    if _rules:
        return _rules[-1](function)
    size = sites * max(targets / _USUAL_TARGETS, 1)
    if size > _PLAIN_UNTIL_CACHED or os.environ.get("RBFGUI_COMPILE") == "always":
        return False
    if size <= _ALWAYS_PLAIN:
        return True
    return not function.is_ready and function.plain_seconds <= _MOST_PLAIN_SECONDS


def must_compile(function: Any, sites: int) -> bool:
    """Whether work on so many sites would first have to wait for the compiler."""
    return not (COMPILER_IS_OFF or is_plain(function, sites) or function.is_ready)


@contextlib.contextmanager
def plain_only_if(rule: Callable[[Compiled], bool]) -> Iterator[None]:
    """Meanwhile `rule` answers for `is_plain`, in all threads and whatever the size."""
    _rules.append(rule)
    try:
        yield
    finally:
        _rules.pop()


def quickest(function: F, sites: float, targets: float = 0) -> F:
    """A compiled function, or for small data its plain form. They agree to round-off."""
    compiled: Any = function
    return cast(F, compiled.run_plain) if is_plain(function, sites, targets) else function
