"""What to export, and which formats can hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.files import PathLike
from rbfgui.data.polygons import Rings
from rbfgui.scene.display import Display
from rbfgui.scene.export.paper import Paper

FORMATS = {
    ".vts": "VTK structured grid",
    ".vti": "VTK image",
    ".vtp": "VTK polygons",
    ".vtu": "VTK cells",
    ".vtk": "Legacy VTK, binary",
    ".csv": "CSV table",
    ".tif": "GeoTIFF",
    ".nc": "netCDF",
    ".asc": "ESRI ASCII grid",
    ".grd": "Surfer text grid",
    ".geojson": "GeoJSON",
    ".gpkg": "GeoPackage",
    ".dxf": "DXF drawing",
    ".ply": "PLY mesh",
    ".obj": "OBJ mesh, without values",
    ".stl": "STL mesh, without values; often read in 32 bits",
    ".png": "PNG image",
    ".pdf": "PDF document",
    ".svg": "SVG drawing",
}
GIS_GRIDS = (".tif", ".nc", ".asc", ".grd")
GIS_LINES = (".geojson", ".gpkg", ".dxf")
MESHES = (".ply", ".obj", ".stl")
PAGES = (".png", ".pdf", ".svg")
ARRAYS = {"std": "Standard error", "slope": "Slope", "aspect": "Aspect"}
"""What can be written beside the values."""

_SPELLINGS = {".tiff": ".tif"}
_SUFFIXES: dict[str, dict[int, tuple[str, ...]]] = {
    "grid": {
        1: (".csv", ".vtp", ".vts", ".vti", ".vtk", ".nc"),
        2: (".vts", ".vtp", ".vti", ".vtk", ".csv", *GIS_GRIDS, *MESHES),
        3: (".vti", ".vts", ".vtk", ".csv", ".nc"),
    },
    "isosurface": {3: (".vtp", ".vtk", *MESHES, ".dxf")},
    "contours": {2: (".vtp", ".vtk", *GIS_LINES)},
    "structure": dict.fromkeys((1, 2, 3), (".vtu",)),
    "points": dict.fromkeys((1, 2, 3), (".csv", ".vtp", ".vtk")),
    "map": {1: PAGES, 2: PAGES},
    "profile": dict.fromkeys((2, 3), (".csv", *PAGES)),
}
WHATS = tuple(_SUFFIXES)


@dataclass(frozen=True)
class Request:
    what: str = "grid"
    """One of `WHATS`."""
    bounds: Floats | None = None
    """The corners (2, d) of the grid in the file's coordinates, by default those of the data."""
    spacing: Sequence[float] | None = None
    """The step along each axis, or one for all."""
    nodes: int | None = None
    """The nodes along the longest side, where no `spacing` is given."""
    fixed: Mapping[int, float] = field(default_factory=dict)
    """By axis, the coordinates beyond the third; by default their middles."""
    arrays: Sequence[str] = ()
    """Those of `ARRAYS` to add."""
    levels: Sequence[float] = ()
    """Of isosurfaces or contours; by default chosen from the values."""
    closed: bool = False
    side: str = "auto"
    """Whether a closed isosurface holds the values "below" or "above" its level."""
    at: Path | None = None
    """The file that holds the "points"."""
    ends: Floats | None = None
    """Those (2, d) of the "profile"."""
    blank: bool | None = None
    """Whether to leave out what is beyond the sites' hull. By default maps and GIS formats do,
    unless `within`, `inside` or `max_std` says what to keep."""
    within: float | None = None
    inside: Rings = ()
    max_std: float | None = None
    display: Display | None = None
    """How a "map" looks, and the interval of "contours"; by default as the window first has it."""
    paper: Paper = field(default_factory=Paper)


def suffix_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    return _SPELLINGS.get(suffix, suffix)


def suffixes_for(what: str, dim: int) -> tuple[str, ...]:
    if what not in _SUFFIXES:
        raise unknown("thing to export", what, WHATS)
    return _SUFFIXES[what].get(min(dim, 3), ())


def holds_arrays(what: str, suffix: str) -> bool:
    """Whether `ARRAYS` can be written with it."""
    return what not in ("structure", "map") and suffix not in (".obj", ".stl", *GIS_LINES)


def checked_suffix(path: PathLike, what: str, dim: int) -> str:
    """The suffix of `path`, if that format can hold `what` of a fit in `dim` dimensions."""
    suffix, known = suffix_of(path), suffixes_for(what, dim)
    if not known:
        raise InputError(f"A fit in {dim}-D has no {what}. Export its values on a grid instead.")
    if suffix not in known:
        raise InputError(
            f"Cannot write the {what} of a {dim}-D fit to {path}. "
            f"End the name in one of: {', '.join(known)}."
        )
    return suffix
