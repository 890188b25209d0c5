"""Where the application's own files are, and how any file is written safely."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

import platformdirs

from rbfgui.core.errors import InputError
from rbfgui.core.sidecars import dropping_sidecars, require_not_in_use

PathLike = str | os.PathLike[str]

_WAITING: ContextVar[list[tuple[Path, Path, PathLike]] | None] = ContextVar("waiting", default=None)
"""Within `all_or_none`, each finished scratch file, its target, and the user's name for that."""


def resource(*parts: str) -> Path:
    """A file of resources/, which is inside the package once built and beside it in a checkout."""
    package = Path(__file__).parent.parent
    root = package if (package / "resources").is_dir() else package.parent
    return root.joinpath("resources", *parts)


def cache_folder() -> Path:
    """For what can be made again: compiled code and downloads."""
    return Path(os.environ.get("RBFGUI_CACHE") or platformdirs.user_cache_dir("rbfgui", False))


def home_folder() -> Path:
    """For settings, the log, recovery files and the user's own lessons."""
    return Path(os.environ.get("RBFGUI_HOME") or platformdirs.user_data_dir("rbfgui", False))


def user_path(path: PathLike) -> Path:
    """`path` with a leading ~ expanded. `Path.expanduser` would raise on a name like "~a.csv"."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def check_writable(path: PathLike) -> Path:
    """The file that `path` stands for, after any links, if it may be written."""
    target = Path(os.path.realpath(user_path(path)))
    with _refusals_to_write(path):
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        # Replacing a file asks only its folder, and an administrator may write to anything.
        if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
            raise InputError(
                f"Cannot write {path}: it is read-only. Choose another name, or unlock it."
            )
        if not os.access(target.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: its folder is read-only. Choose another.")
        require_not_in_use(target)
    return target


def check_output(path: PathLike, *inputs: object) -> None:
    """Refuse, before any work, a path that cannot be written or that is one of the `inputs`."""
    target = user_path(path)
    files = [user_path(name) for name in inputs if isinstance(name, str | os.PathLike)]
    if target.exists() and any(file.exists() and target.samefile(file) for file in files):
        raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")
    check_writable(path)


@contextlib.contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path, which replaces `path` if the block succeeds.

    It has the suffix of `path` in lower case, even if that is a link to a file with another.
    The sidecars of the earlier file, such as its overviews, are deleted with it.
    """
    target = check_writable(path)
    scratch = target.parent / f".{uuid.uuid4().hex[:12]}.part{Path(path).suffix.lower()}"
    waiting, is_kept = _WAITING.get(), False
    try:
        with _refusals_to_write(path):
            scratch.touch()
            yield scratch
            with scratch.open("r+b") as written:
                os.fsync(written.fileno())
        if waiting is None:
            _put_in_place(scratch, target, path)
        else:
            waiting.append((scratch, target, path))
            is_kept = True
    finally:
        if not is_kept:
            _discard(scratch)


@contextlib.contextmanager
def all_or_none() -> Iterator[None]:
    """The files that this thread writes in the block take their places only once it succeeds."""
    if _WAITING.get() is not None:
        yield
        return
    waiting: list[tuple[Path, Path, PathLike]] = []
    token = _WAITING.set(waiting)
    try:
        yield
        for each in waiting:
            _put_in_place(*each)
    finally:
        _WAITING.reset(token)
        for scratch, _, _ in waiting:
            _discard(scratch)


def _put_in_place(scratch: Path, target: Path, path: PathLike) -> None:
    with _refusals_to_write(path):
        if target.exists():
            shutil.copymode(target, scratch)
        require_not_in_use(target)  # again, since writing can take long
        with dropping_sidecars({target, user_path(path)}):
            scratch.replace(target)


def _discard(scratch: Path) -> None:
    with contextlib.suppress(OSError):
        scratch.unlink()


@contextlib.contextmanager
def _refusals_to_write(path: PathLike) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        if getattr(error, "winerror", None) in (5, 32, 33):  # Windows cannot replace an open file
            raise InputError(
                f"Cannot write {path}: another program, such as Excel or a GIS, probably has it "
                "open. Close it there, or choose another name; the earlier file is unchanged."
            ) from None
        raise InputError(
            f"Cannot write {path}: you have no permission to. Choose another name or folder; "
            "any earlier file is unchanged."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Free some space or choose another folder; any earlier file is unchanged."
        ) from None
