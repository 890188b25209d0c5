"""Compiling through numba's public interface, for versions whose internals we do not know.

The results are the same to round-off. The first compilation takes longer, and so does each start.
"""

import contextlib
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from rbfgui.compiling import claims, code_cache, intrinsics
from rbfgui.compiling.clock import compiling, off_the_clock
from rbfgui.compiling.source import Compilable, rebound

_lock = threading.Lock()


def entry_point(function: Compilable) -> Callable[..., Any]:
    """What Python calls. It compiles for each new list of argument types, or loads the result."""
    ready: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def call(*arguments: Any) -> Any:
        if omitted := function.source.__code__.co_argcount - len(arguments):
            arguments += function.source.__defaults__[-omitted:]
        types = tuple(map(numba.typeof, arguments))
        if types not in ready:
            with off_the_clock(), _lock:
                if types not in ready:
                    ready[types] = _compiled(function, types, _tuple_classes(arguments))
        return ready[types](*arguments)

    return call


def _compiled(function: Compilable, types: tuple[Any, ...], classes: Any) -> Callable[..., Any]:
    """Each list of types gets a cache folder of its own, named by all that goes into the code.

    So numba's cache cannot go stale when a callee changes, and its index, which two processes
    could otherwise mix up, has a single entry.
    """
    name = code_cache.digest(numba.__version__, _dispatcher.__code__, str(types), classes)
    folder = function.folder / f"numba-{name}"
    is_cached = any(folder.glob("*/*.nbc"))
    usual = numba.config.CACHE_DIR
    try:
        with contextlib.nullcontext() if is_cached else compiling():
            try:
                folder.mkdir(parents=True, exist_ok=True)
                numba.config.CACHE_DIR = str(folder)
                dispatcher = _dispatcher(function, cache=True)
                # Otherwise numba has chosen a folder of its own, since ours is read-only.
                if dispatcher.stats.cache_path.startswith(str(folder)):
                    dispatcher.compile(types)
                    return dispatcher
            except Exception:  # a damaged or unwritable cache; any other error comes again below
                pass
            dispatcher = _dispatcher(function)
            dispatcher.compile(types)
            return dispatcher
    finally:
        numba.config.CACHE_DIR = usual
        claims.release(function.folder)


@cache
def _callee(function: Compilable) -> Any:
    if function.options.get("intrinsic"):
        return getattr(intrinsics, function.source.__name__)
    return _dispatcher(function)


def _dispatcher(function: Compilable, cache: bool = False) -> Any:
    options = dict(function.options)
    if not _can_omit_reference_counts():
        options.pop("_nrt", None)
    compile_ = numba.njit(nogil=True, error_model="numpy", cache=cache, **options)
    return compile_(rebound(function.source, _callee))


def _can_omit_reference_counts() -> bool:
    """The option for that is not documented. It only makes the code faster."""
    try:
        return hasattr(numba.core.cpu.CPUTargetOptions, "_nrt")
    except AttributeError:
        return False


def _tuple_classes(value: Any) -> Any:
    """The classes of named tuples, whose fields compiled code looks up once."""
    return [type(value), *map(_tuple_classes, value)] if isinstance(value, tuple) else None
