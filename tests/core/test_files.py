import ctypes
import sys
from types import SimpleNamespace

import pytest

from rbfgui import InputError
from rbfgui.core import limits
from rbfgui.core.files import atomic_path


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_is_written_through_in_the_format_of_its_own_name(tmp_path):
    (tmp_path / "blob.bak").write_text("old")
    (tmp_path / "out.VTS").symlink_to("blob.bak")
    with atomic_path(tmp_path / "out.VTS") as scratch:
        scratch.write_text(scratch.suffix)
    assert (tmp_path / "out.VTS").is_symlink() and (tmp_path / "blob.bak").read_text() == ".vts"


def test_a_read_only_file_is_not_replaced(tmp_path):
    (tmp_path / "a.csv").write_text("old")
    (tmp_path / "a.csv").chmod(0o444)
    with pytest.raises(InputError, match="read-only"), atomic_path(tmp_path / "a.csv") as scratch:
        scratch.write_text("new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_on_windows_the_budget_is_half_of_what_the_system_reports(monkeypatch):
    def status(pointer):
        """MEMORYSTATUSEX has 64 bytes, begins with that number, and has the total at byte 8."""
        words = ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))
        words[1] = 48 * 2**30
        return words[0] == 64

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(limits, "sys", SimpleNamespace(platform="win32"))
    assert limits.memory_budget() == 24 * 2**30
