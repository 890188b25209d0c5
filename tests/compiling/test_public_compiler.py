"""With a numba whose internals differ, the code is compiled through its public interface."""

from pathlib import Path

import numba
import numpy as np

from rbfgui.compiling import choice, public_compiler
from rbfgui.compiling.jit import jit_bare
from rbfgui.numerics.lanes import dot


def test_without_the_internals_it_compiles_once_and_again_after_a_change(run_versions):
    patched = {
        "first": "import numba; del numba.core.codegen.JITCodeLibrary",
        "last": "assert 'rbfgui.compiling.public_compiler' in sys.modules",
    }
    assert run_versions("original", **patched) == ["11 compiled"]
    lines = run_versions("original", "new_constant", "new_fields", **patched)
    assert lines == ["11 loaded", "12 compiled", "21 compiled"]


@jit_bare
def sum_of_squares(row, count=32):
    return dot(row, row, count)


def test_an_unknown_numba_and_a_cache_that_cannot_be_written_are_no_error(monkeypatch, tmp_path):
    (tmp_path / "cache").touch()
    monkeypatch.setenv("RBFGUI_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(numba, "__version__", "9.0.0")
    compiled = choice.entry_point(sum_of_squares)
    assert compiled.__module__ == public_compiler.__name__
    assert compiled(np.full(32, 2.0)) == 128
    assert not list(Path(__file__).parent.rglob("*.nbi"))
