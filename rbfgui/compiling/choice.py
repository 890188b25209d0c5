"""Which of the two compilers suits the numba that is installed."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba

from rbfgui.compiling.source import Compilable

KNOWN_NUMBAS = {"0.68"}
"""The versions whose internals `compiler` fits. Add one only after the tests have passed with it:
a private method that has changed its meaning need not raise an error."""


def entry_point(function: Compilable) -> Callable[..., Any]:
    """The compiled function, by way of numba's internals if we know them."""
    if ".".join(numba.__version__.split(".")[:2]) in KNOWN_NUMBAS:
        with contextlib.suppress(ImportError, AttributeError, TypeError):  # a patched numba
            from rbfgui.compiling import compiler

            return compiler.entry_point(function)
    from rbfgui.compiling import public_compiler

    return public_compiler.entry_point(function)
