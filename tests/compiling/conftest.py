import os
import shutil
import subprocess
import sys

import pytest

CALLEE = """
from rbfgui.compiling.jit import jit

STEP = {step}

@jit
def inner(): return STEP
"""
CALLER = """
from typing import NamedTuple
from callee import inner
from rbfgui.compiling.jit import jit

Pair = NamedTuple("Pair", [(name, int) for name in {fields!r}])

@jit
def outer(pair): return inner() + pair.a
"""
PROGRAM = """
import shutil, sys
from rbfgui.compiling.clock import compiling
{first}
for version in sys.argv[1:]:
    if version != "original":
        shutil.copytree(version, ".", dirs_exist_ok=True)
    for name in ("caller", "callee"):
        sys.modules.pop(name, None)
    import caller
    before = compiling.seconds
    print(caller.outer(caller.Pair(10, 20)), "compiled" if compiling.seconds > before else "loaded")
{last}
"""
VERSIONS = {"original": (1, "ab"), "new_constant": (2, "ab"), "new_fields": (1, "ba")}


@pytest.fixture
def run_versions(tmp_path):
    """Calls VERSIONS of a compiled function in new processes, which all share one cache.

    It returns the lines that they print. `first` and `last` are code for them to run as well.
    """
    for version, (step, fields) in VERSIONS.items():
        (tmp_path / version).mkdir()
        (tmp_path / version / "callee.py").write_text(CALLEE.format(step=step))
        (tmp_path / version / "caller.py").write_text(CALLER.format(fields=fields))
        os.utime(tmp_path / version / "caller.py", (1e9, 1e9))  # numba itself then sees no change
    shutil.copytree(tmp_path / "original", tmp_path, dirs_exist_ok=True)

    def run(*versions, processes=1, first="", last=""):
        command = [sys.executable, "-B", "-c", PROGRAM.format(first=first, last=last), *versions]
        settings = os.environ | {"RBFGUI_CACHE": str(tmp_path / "cache")}
        running = [
            subprocess.Popen(command, cwd=tmp_path, env=settings, text=True, stdout=subprocess.PIPE)
            for _ in range(processes)
        ]
        lines = [line for process in running for line in process.communicate()[0].splitlines()]
        assert not any(process.returncode for process in running)
        return lines

    return run
