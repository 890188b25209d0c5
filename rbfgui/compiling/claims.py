"""Locks through which processes that share the cache divide the compiling between them.

They only save work: the cache is sound without them. The system frees them when a process ends.
"""

import sys
from pathlib import Path
from typing import BinaryIO

_held: dict[Path, BinaryIO] = {}


def take(target: Path) -> bool:
    """Claim the making of a path in the cache; False if another process has."""
    if target in _held:
        return True
    path = target.parent / "claims" / target.name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    except OSError:  # a cache that cannot be written is not shared
        return True
    try:
        _lock(file)
    except OSError as error:
        file.close()
        return not isinstance(error, BlockingIOError | PermissionError)
    _held[target] = file
    return True


def release(target: Path) -> None:
    if file := _held.pop(target, None):
        file.close()


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
