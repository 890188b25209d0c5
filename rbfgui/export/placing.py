"""What tells other programs where on Earth an export lies."""

from collections.abc import Sequence
from dataclasses import replace
from html import escape
from pathlib import Path

from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path, user_path
from rbfgui.core.remarks import NOTE, WROTE, Rows
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import USUAL_DEGREES, crs_named, parsed_crs
from rbfgui.data.ground import horizontal_axes
from rbfgui.export.formats import format_of
from rbfgui.export.shapes import Arrays
from rbfgui.measuring.meanings import Meaning
from rbfgui.sampling.grid import Grid
from rbfgui.scene.map.contours import Contour

_ADVICE = "You can choose their coordinate system when you read the data."


def crs_for(own: Coordinates, suffix: str) -> tuple[str | None, Rows]:
    """The system to write to a file with this suffix, and what the user should know about it."""
    target = format_of(suffix)
    is_turned = own.dim == 2 and target.is_gis  # such a map is written with the east axis first
    if own.crs and _begins_northward(own) and not is_turned:
        text = (
            f"The north axis comes first, so {suffix} gets no coordinate system. "
            "Choose the east axis first."
        )
        return None, [(NOTE, text)] * (suffix != ".csv")
    if own.crs or target.crs != "inside":
        return own.crs, []
    if own.degrees and max(own.degrees) < 2:
        text = "Longitude and latitude are marked as WGS 84, since the data name no other datum."
        return USUAL_DEGREES, [(NOTE, f"{text} {_ADVICE}")]
    if suffix == ".geojson":
        text = "Programs take GeoJSON without a coordinate system to be in degrees."
        return None, [(NOTE, f"{text} {_ADVICE}")]
    return None, []


def is_north_first(own: Coordinates) -> bool:
    return own.dim == 2 and _begins_northward(own)


def _begins_northward(own: Coordinates) -> bool:
    return horizontal_axes(own) == [1, 0]


def transposed(grid: Grid, arrays: Arrays) -> tuple[Grid, Arrays]:
    """A 2-D grid with its axes exchanged."""
    turned = {name: array.reshape(grid.shape[::-1]).T.ravel() for name, array in arrays.items()}
    return Grid(grid.bounds[:, ::-1], grid.shape[::-1]), turned


def mirrored(contours: Sequence[Contour]) -> list[Contour]:
    return [replace(line, points=line.points[:, ::-1]) for line in contours]


def write_prj(path: PathLike, crs: str | None) -> Rows:
    """Put the system beside a file whose format has no room for it."""
    file = user_path(path)
    if format_of(file.suffix.lower()).crs != "beside":
        return []
    prj, rows = file.with_suffix(".prj"), []
    if crs is None:
        text = f"Programs will take the coordinate system of {path} from an older {prj.name}."
        return [(NOTE, text)] * prj.exists()
    if not _names(prj, crs):
        if prj.exists() and file.with_suffix(".shp").exists():
            raise InputError(
                f"{prj} belongs to a shapefile in another system. Choose another name."
            )
        rows += _write(prj, parsed_crs(crs).to_wkt("WKT1_ESRI") or parsed_crs(crs).to_wkt())
    return rows


def write_gdal_metadata(path: PathLike, crs: str | None, meaning: Meaning) -> Rows:
    """What a text grid has no room for goes into an .aux.xml, which GDAL, QGIS and ArcGIS read."""
    file, parts = user_path(path), []
    if crs and file.suffix.lower() == ".grd":  # for this format GDAL reads no .prj
        parts.append(f"<SRS>{escape(parsed_crs(crs).to_wkt(), quote=False)}</SRS>\n")
    if parts or meaning.is_essential:
        parts.append(
            f'<PAMRasterBand band="1">\n<Description>{escape(meaning.name)}</Description>\n'
            f"<UnitType>{escape(meaning.unit)}</UnitType>\n</PAMRasterBand>\n"
        )
    text = f"<PAMDataset>\n{''.join(parts)}</PAMDataset>\n"
    return _write(file.with_name(f"{file.name}.aux.xml"), text) if parts else []


def _names(prj: Path, crs: str) -> bool:
    try:
        return crs_named(prj.read_text(encoding="utf-8", errors="replace")) == crs
    except (OSError, InputError):
        return False


def _write(path: Path, text: str) -> Rows:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return [(WROTE, str(path))]
