"""With a numba whose internals differ, the code is compiled through its public interface."""

import os
import subprocess
import sys

PROGRAM = """
import sys
from typing import NamedTuple
import numba, numpy as np
{change}
from rbfgui.compiling.clock import compiling
from rbfgui.compiling.jit import jit, jit_bare
from rbfgui.numerics.lanes import dot

Pair = NamedTuple("Pair", [(name, np.ndarray) for name in {fields!r}])
STEP = {step}

@jit
def inner(): return STEP

@jit_bare
def outer(pair): return inner() + dot(pair.a, pair.a, 32)

print(outer(Pair(np.ones(32), np.full(32, 2.0))), "compiled" if compiling.seconds else "loaded")
assert "rbfgui.compiling.public_compiler" in sys.modules
"""
NEWER = "numba.__version__ = '9.0.0'"


def run(folder, change=NEWER, step=1, fields="ab"):
    program = folder / "program.py"
    program.write_text(PROGRAM.format(change=change, step=step, fields=fields))
    os.utime(program, (1e9, 1e9))  # so that numba itself cannot tell that it has changed
    environment = os.environ | {"RBFGUI_CACHE": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", "import program"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).split()


def test_an_unknown_numba_compiles_once_and_again_after_a_change(tmp_path):
    assert run(tmp_path) == ["33.0", "compiled"]
    assert run(tmp_path) == ["33.0", "loaded"]
    assert run(tmp_path, step=2) == ["34.0", "compiled"]
    assert run(tmp_path, fields="ba") == ["129.0", "compiled"]


def test_missing_internals_and_a_cache_that_cannot_be_written_are_no_error(tmp_path):
    (tmp_path / "cache").touch()
    change = "del numba.core.codegen.JITCodeLibrary"
    assert run(tmp_path, change) == ["33.0", "compiled"]
    assert not list(tmp_path.rglob("*.nbi"))
