"""Where the application's own files are, and how any file is written safely."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from rbfgui.core.errors import InputError

PathLike = str | os.PathLike[str]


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


@contextlib.contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    scratch = target.parent / f".{uuid.uuid4().hex[:12]}.part{target.suffix}"
    try:
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {target.parent}. Create it.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        scratch.touch()
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Free some space or choose another folder; any earlier file is unchanged."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
