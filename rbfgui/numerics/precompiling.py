"""Running `rbfgui compile` beside the work, and remembering that it has finished."""

import contextlib
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from rbfgui.numerics import code_cache
from rbfgui.numerics.jit import COMPILER_IS_OFF

_PACKAGE = Path(__file__).parent.parent
_IS_FROZEN = hasattr(sys, "frozen")


def receipt() -> Path:
    """A file that exists once all of this installation is compiled, for this machine."""
    files = [Path(sys.executable)]
    if not _IS_FROZEN and (numba := find_spec("numba")):
        files += [Path(numba.origin or ""), *sorted(_PACKAGE.rglob("*.py"))]
    ages = [(str(file), file.stat().st_mtime_ns) for file in files]
    return code_cache.compiled_folder() / f"all-{code_cache.digest(platform.node(), ages)}"


@contextlib.contextmanager
def in_background() -> Iterator[None]:
    """While the block runs, compile at low priority whatever is not compiled yet."""
    with compilers(0 if receipt().exists() else 1, "--background"):
        yield


@contextlib.contextmanager
def compilers(count: int, *flags: str) -> Iterator[None]:
    """Run so many `rbfgui compile` while the block runs. Ending one early spoils nothing."""
    program = [sys.executable] if _IS_FROZEN else [sys.executable, "-P", "-m", "rbfgui"]
    nowhere, started = subprocess.DEVNULL, []
    with contextlib.suppress(OSError):  # each function is then compiled when it is needed
        for _ in range(0 if COMPILER_IS_OFF else count):
            command = [*program, "compile", *flags]
            started.append(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))
    try:
        yield
    finally:
        for process in started:
            process.kill()
            process.wait()


def lower_priority() -> None:
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(-1), subprocess.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(15)
