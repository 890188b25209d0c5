"""Machine code in the user's cache folder, which any number of processes may share.

numba's own cache goes stale when a callee in another file changes, misses in a read-only
installation, and has an index that two processes can corrupt. Here a file is named by a hash of all
that went into it, appears whole or not at all, and never changes.
"""

import contextlib
import hashlib
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.files import atomic_path, cache_folder

_HASH_BYTES = 32
"""A file starts with this many bytes, the hash of the rest."""


def compiled_folder() -> Path:
    return cache_folder() / "compiled"


def folder_of(function: Any, stamp: str) -> Path:
    """The function's folder, with a file for each list of argument types and each processor."""
    return compiled_folder() / f"{function.__module__}.{function.__name__}-{stamp}"


def digest(*parts: Any) -> str:
    return hashlib.sha256(_described(parts).encode()).hexdigest()[:16]


def globals_used(function: Any) -> dict[str, Any]:
    """The names of its module that `function` may read, with their values."""
    names, codes = set(), [function.__code__]
    for code in codes:
        names.update(code.co_names)
        codes += [item for item in code.co_consts if isinstance(item, CodeType)]
    return {name: function.__globals__[name] for name in names & function.__globals__.keys()}


def stamp(function: Any, options: dict[str, Any]) -> str:
    """A hash of its bytecode, its constants, its callees' stamps, and how we compile."""
    used = globals_used(function)
    return digest(_toolchain(), function.__code__, function.__defaults__, used, options)


@cache
def _toolchain() -> str:
    """A hash of the two modules that shape the machine code. Importing them would load numba."""
    specs: Any = [find_spec(f"{__package__}.{name}") for name in ("compiler", "intrinsics")]
    return digest(sys.implementation.cache_tag, [spec.loader.get_code(spec.name) for spec in specs])


def _described(item: Any) -> str:
    """Text that is the same in every process, and changes whenever `item` does."""
    match item:
        case CodeType():
            code = (item.co_argcount, item.co_code, item.co_consts, item.co_names, item.co_varnames)
            return _described(code)
        case tuple() | list():
            return f"({', '.join(map(_described, item))})"
        case set() | frozenset():
            return _described(sorted(map(_described, item)))
        case dict():
            return _described(set(map(_described, item.items())))
        case np.ndarray():
            return _described((item.dtype, item.shape, item.tobytes()))
        case ModuleType():
            return item.__name__
        case _ if hasattr(item, "stamp"):
            return str(item.stamp)
        case _ if hasattr(item, "__qualname__"):
            return f"{item.__qualname__}{getattr(item, '_fields', '')}"
    return repr(item)


def read(path: Path) -> bytes | None:
    """What `write` left there, or None if it is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[_HASH_BYTES:]
    return content if hashlib.sha256(content).digest() == stored[:_HASH_BYTES] else None


def write(path: Path, content: bytes) -> None:
    """A cache that cannot be written only costs another compilation."""
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as scratch:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)
