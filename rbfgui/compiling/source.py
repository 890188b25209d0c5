"""A function as the compiler and the cache see it: its source, its options and its callees."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

from rbfgui.compiling import code_cache

LANES = 16
"""How many numbers the vector instructions of `numerics.lanes` work on at once."""


class Compilable:
    """A function that can be compiled. `options` are numba's."""

    def __init__(self, source: Any, **options: Any) -> None:
        self.source, self.options = source, options

    @functools.cached_property
    def stamp(self) -> str:
        """A hash of all that goes into its machine code, callees included."""
        return code_cache.stamp(self.source, self.options)

    @property
    def folder(self) -> Path:
        """Where its machine code is kept."""
        return code_cache.folder_of(self.source, self.stamp)


def rebound(function: Any, form_of: Callable[[Any], Any]) -> Callable[..., Any]:
    """A copy of `function` that calls `form_of(callee)` in place of each compilable callee."""
    used = code_cache.globals_used(function)
    forms = {name: form_of(item) for name, item in used.items() if isinstance(item, Compilable)}
    return FunctionType(
        function.__code__, function.__globals__ | forms, None, function.__defaults__
    )
