"""Turn scattered measurements into surfaces with radial basis functions.

`read` a file or make a `sample`, `fit` it, and call the `Model`. The names in `__all__` are the
whole public interface; the subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rbfgui.api import (
        Dataset,
        InputError,
        Model,
        fit,
        fit_function,
        kernel_sum,
        load,
        read,
        sample,
    )

__version__ = "0.1.0"
__all__ = [
    "Dataset",
    "InputError",
    "Model",
    "fit",
    "fit_function",
    "kernel_sum",
    "load",
    "read",
    "sample",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the window and `--help` need not wait for numba and SciPy.
    if name in __all__:
        # Reports hold signs such as ε, which a pipe on Windows could not otherwise take.
        import_module("rbfgui.core.console").spell_out_missing_characters()
        return getattr(import_module("rbfgui.api"), name)
    raise AttributeError(f"module 'rbfgui' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
