"""Compilation with numba: without the GIL, and with a cache that knows about callees.

numba's own cache is keyed on the time stamp of one file, so it goes stale when a callee in another
file changes, and it misses in a read-only or frozen installation. This one lives in the user's
cache folder and is keyed on the text of the function's module and of every module that it takes
compiled functions from. Import compiled callees by name, at the top of the module.
"""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core import caching

from rbfgui.core.files import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

_stamps: dict[str, str] = {}


def _stamp(function: Any) -> str:
    """A hash of the source that goes into the machine code of `function`."""
    module = function.__module__
    if module not in _stamps:
        imported = {getattr(item, "__module__", "") for item in function.__globals__.values()}
        digest = hashlib.sha256(Path(function.__globals__["__file__"]).read_bytes())
        for callee in sorted(imported & _stamps.keys()):
            digest.update(_stamps[callee].encode())
        _stamps[module] = digest.hexdigest()[:16]
    return _stamps[module]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        self._py_file = file
        self._module = function.__module__
        self._stamp = _stamp(function)

    def get_cache_path(self) -> str:
        return str(cache_folder() / "compiled" / self._module)

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return self._stamp

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes: ClassVar = [_Locator]


class _Cache(caching.FunctionCache):
    """A cache that cannot be read or written only costs a compilation."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def _compile(function: F, fastmath: set[str]) -> F:
    dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


def jit(function: F) -> F:
    """Compile `function`, keeping the order of its arithmetic."""
    return _compile(function, {"contract"})


def jit_sums(function: F) -> F:
    """Compile `function`, letting sums be reordered so that they vectorise."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def jit_bare(function: F) -> F:
    """`jit` without reference counts, so that views cost nothing. It cannot allocate arrays."""
    compiled: Any = jit(function)
    compiled.targetoptions.update(_nrt=False, no_cfunc_wrapper=True)
    return compiled


def jit_inner(function: F) -> F:
    """`jit_bare` for a function that only compiled code calls; it compiles in half the time."""
    compiled: Any = jit_bare(function)
    compiled.targetoptions.update(no_cpython_wrapper=True)
    return compiled
