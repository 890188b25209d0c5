"""From a path to a table: which reader a file needs."""

import contextlib
import io
import os
import zipfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, user_path
from rbfgui.core.parameters import Parameter, Settings, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.crs import crs_named, is_in_degrees
from rbfgui.data.gdal import feature_format
from rbfgui.data.reading.dates import DATE_ORDERS, YEAR_FIRST, with_dates
from rbfgui.data.reading.formats import netcdf, rasters
from rbfgui.data.reading.formats.arrays import read_npy, read_npz
from rbfgui.data.reading.formats.clouds import cloud_format, read_cloud
from rbfgui.data.reading.formats.features import read_features
from rbfgui.data.reading.formats.foreign import refuse_foreign
from rbfgui.data.reading.formats.lidar import read_lidar
from rbfgui.data.reading.formats.meshes import READERS, mesh_suffix, read_mesh
from rbfgui.data.reading.formats.ply import read_ply
from rbfgui.data.reading.formats.text_grids import read_text_grid
from rbfgui.data.reading.formats.unpacking import PACKED_SUFFIXES, Content, opened, require_unpacked
from rbfgui.data.reading.formats.workbook import read_workbook
from rbfgui.data.reading.markers import markers_in
from rbfgui.data.reading.matrices import as_laid_out
from rbfgui.data.reading.text import read_text
from rbfgui.data.reading.text.columns import DECIMAL_MARKS
from rbfgui.data.reading.text.dialect import DELIMITERS
from rbfgui.data.reading.text.lines import CODE_PAGES, split_lines
from rbfgui.data.table import Table, distinct_names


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
    _choice(
        "dates", "How a date such as 03/04/2024 or 20240403 is meant.", *DATE_ORDERS, YEAR_FIRST
    ),
    Parameter("layer", "text", None, "Which of a file's layers to read; in VTK, points or cells."),
    Parameter(
        "band", "int", None, "One band or step of a grid, from 1.", low=1, high=1e6, unset="all"
    ),
    Parameter(
        "classes",
        "floats",
        None,
        "The classes of a LAS file to read; 2 is ground.",
        low=0,
        high=255,
        unset="all",
    ),
)
_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".xyz", ".pts", ".ast", ".gslib", ".xlsx", ".xlsm"),
    *(".npy", ".npz", ".asc", ".grd", ".zmap", ".tif", ".tiff", ".nc", ".nc4"),
    *(".geojson", ".json", ".shp", ".gpkg", ".dxf", ".las", ".laz", ".ply", ".off", ".pcd"),
    *READERS,
    *PACKED_SUFFIXES,
)
FILE_PATTERNS = tuple(f"*{suffix}" for suffix in _SUFFIXES)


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
    file = user_path(path)
    progress = progress.part(0, 1, f"Reading {file.name}")
    with naming(path), opened(file) as content:
        table = as_laid_out(_read(content, settings, progress), settings["layout"])
    table = with_dates(_with_degrees_named(table), settings["dates"], progress)
    markers = list(table.markers)
    for index in range(len(markers), len(table.names)):
        progress.check()
        markers.append(markers_in(table.numbers[:, index]) if index >= table.axes else [])
    given = {name: value for name, value in settings.items() if value and value != "auto"}
    return replace(table, markers=markers, source={"path": str(file.absolute()), "options": given})


def _read(content: Content, settings: Settings, progress: Progress) -> Table:
    """A format is known by how the file begins, wherever that tells."""
    head, first, rest = content.head[:8192], progress.part(0, 0.2), progress.part(0.2, 1)
    if head.startswith(b"\x93NUMPY"):
        return read_npy(content.whole(progress))
    if head.startswith(b"PK\x03\x04"):
        return _read_archive(io.BytesIO(content.whole(first)), settings, rest)
    if head.startswith((b"ply\n", b"ply\r")):
        return read_ply(content.whole(first), rest)
    if head.startswith(b"LASF"):
        return read_lidar(content, settings["classes"], progress)
    if head.startswith(netcdf.MAGIC):
        return netcdf.read_netcdf(content, settings, progress)
    if head[:4] in rasters.DRIVERS:
        raster = rasters.read_raster(content, settings["band"], progress)
        return _with_projection_file(raster, content)
    if found := feature_format(head):
        return read_features(content, *found, settings["layer"], progress)
    if kind := cloud_format(head):
        return read_cloud(kind, content.whole(first), rest)
    if suffix := mesh_suffix(head, content.suffix):
        return read_mesh(content.whole(first), suffix, settings["layer"], rest)
    refuse_foreign(head, content.suffix)
    lines = split_lines(content.pieces(first), settings["encoding"])
    if grid := read_text_grid(lines, rest):
        return _with_projection_file(grid, content)
    return read_text(lines, settings, rest)


def _with_degrees_named(table: Table) -> Table:
    """x and y are called longitude and latitude where the file's system makes them that."""
    if not (table.crs and table.names[:2] == ["x", "y"] and is_in_degrees(table.crs)):
        return table
    if np.fmax.reduce(np.abs(table.numbers[:, 1])) > 90:  # GeoJSON may be wrong about its system
        return table
    names = ["longitude", "latitude", *table.names[2:]]
    return replace(table, names=distinct_names(names, len(names)))


def _with_projection_file(grid: Table, content: Content) -> Table:
    if grid.crs or (text := content.sidecars().get(".prj")) is None:
        return grid
    try:
        return replace(grid, crs=crs_named(text.decode("utf-8-sig", "replace")))
    except InputError:
        note = "The .prj file beside it could not be read. The option crs names the system."
        return replace(grid, notes=[*grid.notes, note])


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
