"""Files that other programs keep beside a file, and that must not outlive its contents."""

import contextlib
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from rbfgui.core.errors import InputError

_JOURNALS = ("-wal", "-shm", "-journal")
"""SQLite would replay these into the new file, and so corrupt it."""
_AFTER_NAME = (
    *(".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".msk.aux.xml", ".aux", ".rrd"),
    *(".vat.dbf", ".vat.cpg", "-metadata.json"),
)
"""Statistics, overviews, masks and descriptions, by what they add to the file's whole name."""
_WORLD_FILES = {".tif": (".tfw", ".tifw"), ".tiff": (".tfw", ".tiffw"), ".png": (".pgw", ".pngw")}
_ERDAS_MARK = b"EHFA_HEADER_TAG"


def require_not_in_use(file: Path) -> None:
    """Refuse a database, such as a GeoPackage, that another program holds open with a journal.

    If the journal is left from a crash, SQLite folds it into the old file here.
    """
    if not (file.is_file() and any(_journals_of(file))):
        return
    import sqlite3

    try:
        with contextlib.closing(sqlite3.connect(file, timeout=0)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:  # a file that is no database has nobody to wait for
        if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise InputError(
                f"Cannot write {file}: another program has it open, and replacing it would "
                "corrupt it. Close it there, or choose another name."
            ) from None


@contextlib.contextmanager
def dropping_sidecars(files: Iterable[Path]) -> Iterator[None]:
    """Delete the sidecars of files that the block replaces. If it fails, they are put back."""
    moved: dict[Path, Path] = {}
    try:
        for sidecar in (sidecar for file in files for sidecar in _sidecars_of(file)):
            if sidecar.is_file():  # two spellings may be one file, which has been moved already
                moved[sidecar] = sidecar.rename(sidecar.with_name(f".{uuid.uuid4().hex[:12]}.old"))
        yield
    except BaseException:
        for sidecar, hidden in moved.items():
            hidden.rename(sidecar)
        raise
    for hidden in moved.values():
        with contextlib.suppress(OSError):
            hidden.unlink()


def _exists(file: Path) -> bool:
    try:
        return file.is_file()
    except OSError:  # the name with its ending is too long
        return False


def _journals_of(file: Path) -> Iterator[Path]:
    return filter(_exists, (file.with_name(file.name + ending) for ending in _JOURNALS))


def _sidecars_of(file: Path) -> list[Path]:
    names = [(file.name, ending) for ending in _AFTER_NAME]
    names += [(file.stem, suffix) for suffix in _WORLD_FILES.get(file.suffix.lower(), ())]
    spellings = (start + end for start, ending in names for end in (ending, ending.upper()))
    found = [*_journals_of(file), *filter(_exists, map(file.with_name, spellings))]
    shared = file.with_name(f"{file.stem}.aux")
    return found + [shared] * _holds_overviews_of(shared, file)


def _holds_overviews_of(sidecar: Path, file: Path) -> bool:
    """A file a.aux may hold the overviews of a.tif, but may also belong to a.img, or to LaTeX."""
    if sidecar == file or not _exists(sidecar):
        return False
    try:
        with sidecar.open("rb") as stream:
            start = stream.read(2**16)
    except OSError:
        return False
    return start.startswith(_ERDAS_MARK) and file.name.encode(errors="replace") + b"\0" in start
