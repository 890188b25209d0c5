"""From a path to a table: which reader a file needs."""

import contextlib
import io
import os
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike
from rbfgui.core.parameters import Parameter, Settings, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.reading.arrays import read_npy, read_npz
from rbfgui.data.reading.columns import DECIMAL_MARKS
from rbfgui.data.reading.dialect import DELIMITERS
from rbfgui.data.reading.lines import CODE_PAGES, split_lines
from rbfgui.data.reading.markers import markers_in
from rbfgui.data.reading.matrices import as_laid_out, is_text_grid, read_text_grid
from rbfgui.data.reading.meshes import READERS, read_mesh
from rbfgui.data.reading.ply import read_ply
from rbfgui.data.reading.text import read_text
from rbfgui.data.reading.unpacking import PACKED_SUFFIXES, Content, opened, require_unpacked
from rbfgui.data.reading.workbook import read_workbook
from rbfgui.data.table import Table


def _choice(name: str, help: str, *choices: str, label: str = "") -> Parameter:
    return Parameter(name, "choice", "auto", help, ("auto", *choices), label=label)


FORMAT_OPTIONS = (
    _choice("delimiter", "What stands between the cells of a row.", *DELIMITERS),
    _choice(
        "decimal", "Whether one and a half is 1.5 or 1,5.", *DECIMAL_MARKS, label="Decimal mark"
    ),
    _choice(
        "encoding",
        "How text that does not say so is encoded.",
        "utf-8",
        "utf-16-le",
        "utf-16-be",
        *CODE_PAGES,
    ),
    _choice("layout", "A table has a row for each point; a matrix, a cell.", "table", "matrix"),
    Parameter(
        "sheet", "int", 0, "A workbook's sheet, from 1; 0 is the first with data.", low=0, high=1000
    ),
)
_TEXTS = (".csv", ".tsv", ".txt", ".dat", ".xyz", ".pts", ".ast", ".gslib", ".asc", ".grd")
_SUFFIXES = (*_TEXTS, ".xlsx", ".xlsm", ".npy", ".npz", ".ply", *READERS, *PACKED_SUFFIXES)
FILE_PATTERNS = tuple(f"*{suffix}" for suffix in _SUFFIXES)

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as .xlsx or CSV",
    b"LASF": "a LAS point cloud. Export it as .ply or text",
    b"PAR1": "a Parquet file. Save it as CSV or .npz",
    b"\x89HDF": "an HDF5 or NetCDF file. Save its arrays as .npz or CSV",
    b"CDF\x01": "a NetCDF file. Save its arrays as .npz or CSV",
    b"II*\x00": "a TIFF image. Export it as an ESRI ASCII grid or as text",
    b"DSRB": "a binary Surfer grid. Save it as a Surfer 6 text grid",
    b"DSBB": "a binary Surfer grid. Save it as a Surfer 6 text grid",
    b"%PDF": "a PDF document. Save its table as CSV",
}


@contextlib.contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None


def read_table(path: PathLike, options: Settings, progress: Progress = SILENT) -> Table:
    """Every column of a file. `options` are among `FORMAT_OPTIONS`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file to read, not a {type(path).__name__}.")
    settings = resolve(FORMAT_OPTIONS, options, "reading")
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on "~name.csv")
    progress = progress.part(0, 1, f"Reading {file.name}")
    with naming(path), opened(file) as content:
        table = as_laid_out(_read(content, settings, progress), settings["layout"])
    markers = []
    for column in table.numbers.T:
        progress.check()
        markers.append(markers_in(column))
    given = {name: value for name, value in settings.items() if value not in ("auto", 0)}
    return replace(table, markers=markers, source={"path": str(file.absolute()), "options": given})


def _read(content: Content, settings: Settings, progress: Progress) -> Table:
    head = content.head
    if foreign := _FOREIGN.get(head[:4]):
        raise InputError(f"It is {foreign}.")
    if head.startswith(b"\x93NUMPY"):
        return read_npy(content.whole(progress))
    if head.startswith(b"PK\x03\x04"):
        return _read_archive(
            io.BytesIO(content.whole(progress.part(0, 0.05))), settings, progress.part(0.05, 1)
        )
    if head.startswith((b"ply\n", b"ply\r")):
        return read_ply(content.whole(progress.part(0, 0.2)), progress.part(0.2, 1))
    if content.suffix in READERS:
        return read_mesh(content, progress)
    lines = split_lines(content.pieces(progress.part(0, 0.3)), settings["encoding"])
    if is_text_grid(lines):
        return read_text_grid(lines, progress.part(0.3, 1))
    return read_text(lines, settings, progress.part(0.3, 1))


def _read_archive(stream: io.BytesIO, settings: Settings, progress: Progress) -> Table:
    with zipfile.ZipFile(stream) as archive:
        require_unpacked(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            return read_workbook(stream, settings, progress)
        if all(name.endswith(".npy") for name in names):
            return read_npz(archive, progress)
    if "manifest.json" in names:
        raise InputError(
            "It is a saved model or project. Open it in the window, or use rbfgui.load."
        )
    if "content.xml" in names:
        raise InputError("It is an OpenDocument file. Save it as .xlsx or CSV.")
    raise InputError("It is an archive of several files. Unpack it, and open one of them.")
