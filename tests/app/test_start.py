"""Nobody waits for the compiler: small data do without it, and the rest is compiled ahead."""

import importlib
import os
import pkgutil
import subprocess
import sys

import numpy as np

import rbfgui
from rbfgui.cli import main, warm_up
from rbfgui.compiling import claims, precompiling
from rbfgui.compiling.code_cache import globals_used
from rbfgui.compiling.jit import Compiled, jit, plain_version, quickest
from rbfgui.core.progress import SILENT

HEAVY = {"numba", "PySide6", "vtkmodules", "matplotlib", "rasterio", "pyproj", "scipy.spatial"}
METHODS = ["auto", "dense", "partition", "kriging", "krylov", "octree"]
FITS = f"""
import sys
from rbfgui.cli import main
for method in {METHODS}:
    assert main(f"fit sites.csv --method {{method}} --grid 30 -o {{method}}.csv".split()) == 0
    assert not (loaded := {HEAVY} & set(sys.modules)), (method, loaded)
"""


def test_a_small_fit_loads_no_compiler_and_no_library_that_it_does_not_use(tmp_path):
    points = np.random.default_rng(0).random((52, 2))
    table = np.c_[points, np.sin(9 * points.sum(axis=1) ** 2)]
    np.savetxt(tmp_path / "sites.csv", table, "%.3f", ",", header="x,y,z", comments="")
    subprocess.run([sys.executable, "-c", FITS], cwd=tmp_path, check=True)
    assert all((tmp_path / f"{method}.csv").exists() for method in METHODS)


def test_the_warm_up_calls_every_function_that_python_calls(monkeypatch):
    names = [module.name for module in pkgutil.walk_packages(rbfgui.__path__, "rbfgui.")]
    modules = [
        importlib.import_module(n) for n in names if not n.startswith(("rbfgui.gui", "rbfgui._"))
    ]
    every = {
        item for module in modules for item in vars(module).values() if isinstance(item, Compiled)
    }
    used = [item for function in every for item in globals_used(function.source).values()]
    callees = {item for item in used if isinstance(item, Compiled)}
    called, call = set(), Compiled.__call__
    monkeypatch.setattr(Compiled, "__call__", lambda f, *given: called.add(f) or call(f, *given))
    warm_up.compile_steps(list(warm_up.STEPS), SILENT)
    missed = {f for f in every - callees - called if not f.options.get("intrinsic")}
    assert not {f"{function.__module__}.{function.__name__}" for function in missed}


@jit
def is_compiled():
    return True


@plain_version(is_compiled)
def is_compiled_in_numpy():
    return False


def test_what_another_process_has_begun_is_left_until_last(monkeypatch, tmp_path):
    monkeypatch.setenv("RBFGUI_CACHE", str(tmp_path))
    hold = "import sys, pathlib; from rbfgui.compiling.claims import take; "
    hold += "print(take(pathlib.Path(sys.argv[1])), flush=True); input()"
    command, seen = [sys.executable, "-c", hold, is_compiled.folder], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline().strip() == b"True"
        steps = {
            "claimed": lambda: seen.append(quickest(is_compiled, 1)()),
            "ending it": other.kill,
        }
        monkeypatch.setattr(warm_up, "STEPS", steps)
        warm_up.compile_steps(list(steps), SILENT)
    assert seen == [False, True]
    assert is_compiled.folder.is_dir()
    assert claims.take(is_compiled.folder)
    claims.release(is_compiled.folder)


def test_the_window_starts_the_compiler_until_it_has_once_finished(monkeypatch, tmp_path):
    monkeypatch.setenv("RBFGUI_CACHE", str(tmp_path))
    monkeypatch.setattr("rbfgui.cli.compile.compile_steps", lambda names, progress: None)
    started, start = [], subprocess.Popen

    def start_idler(command, **options):
        started.append((command, start([sys.executable, "-c", "import time; time.sleep(600)"])))
        return started[-1][1]

    monkeypatch.setattr(subprocess, "Popen", start_idler)
    with precompiling.in_background():
        ((command, process),) = started
        assert command[-2:] == ["compile", "--background"] and process.poll() is None
    assert process.poll() is not None
    assert main(["compile"]) == 0
    with precompiling.in_background():
        assert len(started) == 1


def test_compile_says_if_the_cache_cannot_be_written(monkeypatch, tmp_path, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RBFGUI_CACHE", os.fspath(tmp_path / "file" / "cache"))
    monkeypatch.setattr("rbfgui.cli.compile.compile_steps", lambda names, progress: None)
    assert main(["compile"]) == 2
    assert "Set RBFGUI_CACHE" in capsys.readouterr().err
