"""Sizes past which work is refused, quickly and before anything is allocated."""

import ctypes
import os
import sys

from rbfgui.core.errors import InputError

MAX_ROWS = 50_000_000
MAX_COLUMNS = 20_000
MAX_UNPACKED_BYTES = 8 * 2**30
MAX_DIMENSIONS = 32
MAX_GRID_NODES = 200_000_000
MAX_SPARSE_LEVEL = 20
MAX_DEGREE = 24
MAX_MAGNITUDE = 1e100
"""Coordinates and values must stay below this, so that their squares and cubes are finite."""


class _MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX of the Windows API."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("others", ctypes.c_uint64 * 6),
    )


def _physical_memory() -> int:
    if sys.platform != "win32":
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    status = _MemoryStatus(ctypes.sizeof(_MemoryStatus))
    if not ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
        raise OSError("Windows does not say how much memory there is")
    return int(status.total_physical)


def memory_budget() -> int:
    """The bytes that one piece of work may plan to use: half of the machine's memory."""
    try:
        return _physical_memory() // 2
    except (ValueError, OSError):
        return 4 * 2**30


def require_at_most(count: float, limit: int, what: str, remedy: str) -> None:
    if count > limit:
        raise InputError(f"That is {count:,.0f} {what}, and the limit is {limit:,}. {remedy}")


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > memory_budget():
        raise InputError(
            f"{what} would need {size / 2**30:,.1f} GB of memory, and this machine can spare "
            f"{memory_budget() / 2**30:,.1f} GB. {remedy}"
        )
