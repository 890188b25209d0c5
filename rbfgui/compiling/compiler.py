"""All that depends on numba's internals, for a short first wait and a quick start afterwards.

Left alone, numba optimises every function and makes machine code of it, and does both again in each
caller. Here a callee is only translated, and the function that Python calls is finished once.
"""

import contextlib
import gc
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from numba.core import caching, codegen, compiler, registry, serialize, types
from numba.core.runtime import rtsys

from rbfgui.compiling import claims, code_cache, intrinsics
from rbfgui.compiling.clock import compiling, off_the_clock
from rbfgui.compiling.source import Compilable, rebound

_LONGEST_WAIT = 20.0
"""Seconds. The other process may have a low priority, or be stopped."""

_lock = threading.Lock()


def entry_point(function: Compilable) -> Callable[..., Any]:
    """What Python calls. It compiles for each new list of argument types, or loads the result."""
    with _lock:
        return _entry_point(function)


@cache
def _entry_point(function: Compilable) -> Callable[..., Any]:
    dispatcher = _EntryPoint(
        rebound(function.source, _callee), {}, _options(function), _EntryPipeline
    )
    dispatcher._cache = _Cache(function)
    return dispatcher


@cache
def _callee(function: Compilable) -> Any:
    if function.options.get("intrinsic"):
        return getattr(intrinsics, function.source.__name__)
    options = _options(function) | {"no_cpython_wrapper": True}
    return registry.CPUDispatcher(rebound(function.source, _callee), {}, options, _CalleePipeline)


def _options(function: Compilable) -> dict[str, Any]:
    always = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return always | function.options


class _EntryPoint(registry.CPUDispatcher):
    def compile(self, signature: Any) -> Any:
        with off_the_clock(), _claimed(self._cache.function):
            return super().compile(signature)


@contextlib.contextmanager
def _claimed(function: Compilable) -> Iterator[None]:
    """Wait for a process that is already compiling it, and keep others from starting on it."""
    deadline = time.monotonic() + _LONGEST_WAIT
    while not (function.folder.is_dir() or claims.take(function.folder)):
        with compiling():
            time.sleep(0.05)
        if time.monotonic() > deadline:
            break
    try:
        yield
    finally:
        claims.release(function.folder)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Not one by one, but in the end all together."""
        module.data_layout = self._codegen._data_layout


class _CalleeLibrary(_Library):
    """LLVM code that is only ever linked into callers, and so needs no address of its own."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _EntryLibrary(_Library):
    def finalize(self) -> None:
        linked = self._linking_libraries
        for library in linked:  # which grows, by the callees of callees
            if isinstance(library, _CalleeLibrary):
                linked += [other for other in library._linking_libraries if other not in linked]
        super().finalize()


class _BareLibrary(_EntryLibrary):
    def _optimize_final_module(self) -> None:
        """In one round. numba's other one is for reference counts, of which there are none."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _CalleePipeline(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _EntryPipeline(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        with compiling(), _without_collection():  # the first time, this imports half of numba
            super().__init__(*arguments)

    def compile_extra(self, function: Any) -> Any:
        library = _EntryLibrary if self.state.flags.nrt else _BareLibrary
        self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with compiling(), _without_collection():
            return super().compile_extra(function)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """numba makes millions of objects, and collecting among them takes a fifth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Cache(caching.NullCache):
    def __init__(self, function: Compilable) -> None:
        self.function = function

    def _path(self, signature: Any, context: Any) -> Path:
        machine = (numba.__version__, context.codegen().magic_tuple())
        return self.function.folder / code_cache.digest(machine, _spelt_out(signature))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (stored := code_cache.read(self._path(signature, context))) is None:
            return None
        rtsys.initialize(context)  # all that finished code needs of numba's slow set-up
        try:
            return compiler.CompileResult._rebuild(context, *pickle.loads(stored))
        except Exception:  # a class that it names has moved, say
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # such code holds this process's addresses
            stored = serialize.dumps(result._replace(type_annotation="")._reduce())
            code_cache.write(self._path(signature, result.target_context), stored)


def _spelt_out(kind: Any) -> Any:
    """Argument types, with the names of the fields of tuples, which compiled code looks up once."""
    if isinstance(kind, types.BaseNamedTuple):
        return kind.instance_class.__module__, kind.instance_class, _spelt_out(kind.types)
    return [*map(_spelt_out, kind)] if isinstance(kind, tuple | types.BaseTuple) else str(kind)
