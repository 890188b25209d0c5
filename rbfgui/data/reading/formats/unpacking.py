"""A file's bytes, unpacked if it is compressed, a piece at a time and within the limits."""

import bz2
import contextlib
import gzip
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any

from rbfgui.core import limits
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.gdal import SIDECARS, private_copy

PIECE = 2**20
PACKED_SUFFIXES = (".gz", ".xz", ".bz2", ".zip")

_WITH_SIDECARS = (".shp", ".tif", ".tiff", ".asc", ".grd", ".zmap", ".dxf", ".las", ".laz")
_ADDED_TO_NAME = (".aux.xml", ".msk")
"""The sidecars whose suffix follows the whole name, as in dem.tif.msk."""
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open, b"BZh": bz2.open}
_DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


@dataclass(frozen=True)
class Content:
    """What is in a file. Of an archive with one file of data in it, that file."""

    suffix: str
    head: bytes
    """The first `PIECE` bytes."""
    stream: IO[bytes]
    raw: IO[bytes]
    size: int
    sidecars: Callable[[], dict[str, bytes]]
    """Reads the files that belong with it, such as its .prj, by suffix."""
    path: Path | None
    """The file itself, unless it is packed."""

    def pieces(self, progress: Progress) -> Iterator[bytes]:
        require_unpacked(self.size)
        piece, total = self.head, 0
        while piece:
            total += len(piece)
            require_unpacked(total)
            progress.update(self.raw.tell() / self.size if self.size else 0.0)
            yield piece
            piece = self.stream.read(PIECE)

    def whole(self, progress: Progress) -> bytearray:
        data = bytearray()
        for piece in self.pieces(progress):
            data += piece
        return data

    @contextlib.contextmanager
    def copied(self, suffix: str, progress: Progress) -> Iterator[Path]:
        """A private copy with its sidecars, for a library that opens files by name."""
        sidecars = {own: data for own, data in self.sidecars().items() if own in SIDECARS}
        with private_copy(suffix, sidecars) as path:
            with path.open("wb") as copy:
                copy.writelines(self.pieces(progress))
            yield path


def require_unpacked(size: int) -> None:
    limit = min(limits.MAX_UNPACKED_BYTES, limits.memory_budget())
    limits.require_at_most(size, limit, "bytes when unpacked", "Split or thin the file.")


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Content]:
    """The content of a file. Damage that shows while it is read becomes an `InputError`."""
    with contextlib.ExitStack() as stack:
        try:
            raw = stack.enter_context(path.open("rb"))
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{cause}. Check the name.") from None
        try:
            size, magic, name = path.stat().st_size, raw.peek(8), PurePosixPath(path.name)
            stream: IO[bytes] = raw
            sidecars = partial(_sidecars_beside, path)
            if opener := next((_OPENERS[key] for key in _OPENERS if magic.startswith(key)), None):
                stream = stack.enter_context(opener(raw))
            elif magic.startswith(b"PK\x03\x04"):
                archive = stack.enter_context(zipfile.ZipFile(raw))
                if member := _only_member(archive):
                    stream, name = stack.enter_context(archive.open(member)), PurePosixPath(member)
                    sidecars = partial(_sidecars_in, archive, name)
                else:
                    raw.seek(0)
            if name.suffix.lower() in PACKED_SUFFIXES:
                name = PurePosixPath(name.stem)
            head, unpacked = stream.read(PIECE), path if stream is raw else None
            yield Content(name.suffix.lower(), head, stream, raw, size, sidecars, unpacked)
        except (*_DAMAGE, UnicodeDecodeError) as error:
            raise InputError(f"It is damaged or cut short ({error}). Copy it again.") from None


def _only_member(archive: zipfile.ZipFile) -> str | None:
    require_unpacked(sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not name.startswith("__MACOSX/")]
    if {"[Content_Types].xml", "mimetype"} & set(names):  # a workbook, which may hold pictures
        return None
    if "doc.kml" in names:  # KMZ
        return "doc.kml"
    if len(names) > 1:
        main = [name for name in names if name.lower().endswith(_WITH_SIDECARS)]
        names = main or [name for name in names if name.lower().endswith(".kml")]
    return names[0] if len(names) == 1 and not names[0].endswith(".npy") else None


def _sidecar_names(file: PurePath) -> dict[str, tuple[str, str]]:
    """By its suffix, the names that a sidecar may have: in upper case, and in lower case."""
    stems = dict.fromkeys(SIDECARS, file.stem) | dict.fromkeys(_ADDED_TO_NAME, file.name)
    return {own: (stem + own.upper(), stem + own) for own, stem in stems.items()}


def _sidecars_beside(path: Path) -> dict[str, bytes]:
    found = {}
    for own, names in _sidecar_names(path).items():
        for file in (path.with_name(name) for name in names):
            if os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises if the name is too long)
                found[own] = file.read_bytes()
    return found


def _sidecars_in(archive: zipfile.ZipFile, member: PurePosixPath) -> dict[str, bytes]:
    stored = {name.lower(): name for name in archive.namelist()}
    found = {
        own: stored.get(str(member.with_name(names[0])).lower())
        for own, names in _sidecar_names(member).items()
    }
    return {own: archive.read(name) for own, name in found.items() if name}
