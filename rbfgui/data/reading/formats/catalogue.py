"""The one table of the formats that can be read."""

import io
import re
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.gdal import VectorLayer
from rbfgui.data.reading.formats import geopackage, rasters
from rbfgui.data.reading.formats.arrays import read_npy, read_npz
from rbfgui.data.reading.formats.clouds import as_scan_or_terrain, cloud_format, read_cloud
from rbfgui.data.reading.formats.drawings import drawing_layers, read_drawing
from rbfgui.data.reading.formats.features import gdal_layers, read_features
from rbfgui.data.reading.formats.foreign import refuse_foreign
from rbfgui.data.reading.formats.grids import Raster, raster_of
from rbfgui.data.reading.formats.kml_gpx import gpx_layers, kml_layers, read_gpx, read_kml
from rbfgui.data.reading.formats.lidar import read_lidar
from rbfgui.data.reading.formats.meshes import READERS, mesh_suffix, read_mesh
from rbfgui.data.reading.formats.netcdf import read_netcdf
from rbfgui.data.reading.formats.ply import read_ply
from rbfgui.data.reading.formats.sidecars import with_grid_sidecars
from rbfgui.data.reading.formats.text_grids import may_be_text_grid, read_text_grid
from rbfgui.data.reading.formats.unpacking import PACKED_SUFFIXES, Content, require_unpacked
from rbfgui.data.reading.formats.workbook import read_workbook
from rbfgui.data.reading.text import read_text
from rbfgui.data.reading.text.lines import split_lines
from rbfgui.data.table import Table

Reader = Callable[[Content, Settings, Progress], Table]
GridReader = Callable[[Content, Settings, Progress, bool], Raster]
"""The last argument says whether the values are needed, or only the places of the cells."""

_HEAD = 8192
"""How many bytes tell the format."""
_BOM = rb"(\xef\xbb\xbf)?"
_GEOJSON = (
    rb'(?s)(?!.*"(Topology|esriGeometry\w+)")' + _BOM + rb"[\s\x1e]*\{"
    rb'.*("(features|geometry|Feature\w*)"|"coordinates"\s*:\s*\[)'
)
_DXF = rb"AutoCAD Binary DXF|" + _BOM + rb"(\s*999\s*?\n.*\n)*\s*0\s+SECTION\s"
_XML_ROOT = rb"(?s)" + _BOM + rb"(?>\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+<(\w+:)?%b[\s>]"


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    """For file dialogs. A file is known by how it begins, wherever that tells."""
    recognises: Callable[[Content], object]
    read: Reader
    read_grid: GridReader | None = None
    """For a format that holds rasters."""
    read_layers: Callable[[Content, Progress], list[VectorLayer]] | None = None
    """For a format that holds lines and polygons."""


def _begins(pattern: bytes) -> Callable[[Content], object]:
    return lambda content: re.match(pattern, content.head[:_HEAD])


def _as_grid(read: Reader) -> GridReader:
    return lambda content, settings, progress, _: raster_of(read(content, settings, progress))


def _read_ply(content: Content, settings: Settings, progress: Progress) -> Table:
    data = content.whole(progress.part(0, 0.2))
    return as_scan_or_terrain(read_ply(data, progress.part(0.2, 1)))


def _read_cloud(content: Content, settings: Settings, progress: Progress) -> Table:
    kind = cloud_format(content.head[:_HEAD]) or ""
    return read_cloud(kind, content.whole(progress.part(0, 0.2)), progress.part(0.2, 1))


def _mesh_suffix(content: Content) -> str:
    return mesh_suffix(content.head[:_HEAD], content.suffix) or ""


def _read_mesh(content: Content, settings: Settings, progress: Progress) -> Table:
    data = content.whole(progress.part(0, 0.2))
    return read_mesh(data, _mesh_suffix(content), settings["layer"], progress.part(0.2, 1))


def _read_old_workbook(content: Content, settings: Settings, progress: Progress) -> Table:
    stream = io.BytesIO(content.whole(progress.part(0, 0.2)))
    return read_workbook(stream, settings, progress.part(0.2, 1))


def _read_archive(content: Content, settings: Settings, progress: Progress) -> Table:
    """A zip archive that is not just the packing of one file."""
    stream, rest = io.BytesIO(content.whole(progress.part(0, 0.2))), progress.part(0.2, 1)
    with zipfile.ZipFile(stream) as archive:
        require_unpacked(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if all(name.endswith(".npy") for name in names):
            return read_npz(archive, rest)
        kind = archive.read("mimetype") if "mimetype" in names else b""
    if b"spreadsheet" in kind or any(name.startswith("xl/") for name in names):
        return read_workbook(stream, settings, rest)
    if "manifest.json" in names:
        raise InputError(
            "It is a saved model or project. Open it in the window, or use rbfgui.load."
        )
    if "content.xml" in names or "[Content_Types].xml" in names:
        raise InputError("It is a document, not a workbook. Save its table as CSV.")
    raise InputError("It is an archive of several files. Unpack it, and open one of them.")


def _read_text(content: Content, settings: Settings, progress: Progress) -> Table:
    """A text grid if it has the header of one, or else a table."""
    refuse_foreign(content.head, content.suffix)
    lines = split_lines(content.pieces(progress.part(0, 0.2)), settings["encoding"])
    if grid := read_text_grid(lines, rest := progress.part(0.2, 1)):
        return with_grid_sidecars(grid, content.sidecars())
    return read_text(lines, settings, rest)


FORMATS = (
    Format("NumPy", (".npy",), _begins(rb"\x93NUMPY"), read_npy),
    Format(
        "workbooks and NumPy archives",
        (".xlsx", ".xlsm", ".xlsb", ".ods", ".npz"),
        _begins(rb"PK\x03\x04"),
        _read_archive,
    ),
    Format("old workbooks", (".xls",), _begins(rb"\xd0\xcf\x11\xe0"), _read_old_workbook),
    Format("PLY", (".ply",), _begins(rb"ply[\r\n]"), _read_ply),
    Format("LAS", (".las", ".laz"), _begins(rb"LASF"), read_lidar),
    Format(
        "netCDF",
        (".nc", ".nc4"),
        _begins(rb"CDF[\x01\x02\x05]|\x89HDF"),
        read_netcdf,
        read_grid=_as_grid(read_netcdf),
    ),
    Format(
        "GeoTIFF and Surfer's binary grids",
        (".tif", ".tiff", ".grd"),
        lambda content: content.head[:4] in rasters.DRIVERS,
        rasters.read_raster,
        read_grid=rasters.read_grid,
    ),
    Format(
        "GeoPackage",
        (".gpkg",),
        _begins(rb"SQLite format 3\x00"),
        geopackage.read_geopackage,
        read_grid=geopackage.read_grid,
        read_layers=geopackage.vector_layers,
    ),
    Format(
        "GeoJSON", (".geojson", ".json"), _begins(_GEOJSON), read_features, read_layers=gdal_layers
    ),
    Format(
        "shapefile", (".shp",), _begins(rb"\0\0\x27\x0a"), read_features, read_layers=gdal_layers
    ),
    Format("DXF", (".dxf",), _begins(_DXF), read_drawing, read_layers=drawing_layers),
    Format("KML", (".kml", ".kmz"), _begins(_XML_ROOT % b"kml"), read_kml, read_layers=kml_layers),
    Format("GPX", (".gpx",), _begins(_XML_ROOT % b"gpx"), read_gpx, read_layers=gpx_layers),
    Format(
        "OFF, PCD and text STL",
        (".off", ".pcd", ".stl"),
        lambda content: cloud_format(content.head[:_HEAD]),
        _read_cloud,
    ),
    Format("VTK, OBJ and binary STL", tuple(READERS), _mesh_suffix, _read_mesh),
    Format(
        "text grids",
        (".asc", ".grd", ".zmap"),
        lambda content: may_be_text_grid(content.head),
        _read_text,
        read_grid=_as_grid(_read_text),
    ),
    Format(
        "text tables",
        (".csv", ".tsv", ".txt", ".dat", ".xyz", ".pts", ".ast", ".gslib"),
        lambda content: True,
        _read_text,
    ),
)
"""The first that recognises a file reads it."""


def format_of(content: Content) -> Format:
    return next(each for each in FORMATS if each.recognises(content))


def patterns_of(formats: Sequence[Format]) -> tuple[str, ...]:
    """Patterns such as "*.csv" for a file dialog. Any format may be packed."""
    suffixes = [suffix for each in reversed(formats) for suffix in each.suffixes]
    return tuple(f"*{suffix}" for suffix in dict.fromkeys([*suffixes, *PACKED_SUFFIXES]))
