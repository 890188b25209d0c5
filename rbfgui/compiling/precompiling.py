"""Running `rbfgui compile` beside the work, and remembering that it has finished."""

import contextlib
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from rbfgui.compiling import code_cache
from rbfgui.compiling.jit import COMPILER_IS_OFF

_PACKAGE = Path(__file__).parent.parent
_IS_FROZEN = hasattr(sys, "frozen")


def completion_marker() -> Path:
    """A file that exists once all of this installation is compiled, for this machine."""
    files = [Path(sys.executable)]
    if not _IS_FROZEN and (numba := find_spec("numba")):
        files += [Path(numba.origin or ""), *sorted(_PACKAGE.rglob("*.py"))]
    ages = [(str(file), file.stat().st_mtime_ns) for file in files]
    return code_cache.compiled_folder() / f"all-{code_cache.digest(platform.node(), ages)}"


@contextlib.contextmanager
def in_background() -> Iterator[None]:
    """While the block runs, compile whatever is not compiled yet. Ending early spoils nothing."""
    program = [sys.executable] if _IS_FROZEN else [sys.executable, "-P", "-m", "rbfgui"]
    command = [*program, "compile", "--background"]
    nowhere = subprocess.DEVNULL
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # each function is then compiled when it is needed
            if not (COMPILER_IS_OFF or completion_marker().exists()):
                process = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
                stack.callback(process.wait)
                stack.callback(process.kill)
        yield


def lower_priority() -> None:
    """Leave this process a fifth of a busy core; after a second call on Unix, a twentieth."""
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.windll.kernel32
        kernel.SetPriorityClass(ctypes.c_void_p(-1), subprocess.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(7)
