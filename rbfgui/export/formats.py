"""The one table of the formats that can be written, with all that other code asks about them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Family = Literal["vtk", "table", "raster", "features", "mesh", "page"]
BYTES_PER_VALUE = 24
"""About how much memory one number of a grid takes, with the copies that writing makes."""


@dataclass(frozen=True)
class Format:
    suffix: str
    title: str
    family: Family
    holds: Mapping[str, tuple[int, ...]]
    """Each thing that it can hold, and of fits in which dimensions. 3 stands for 3 or more."""
    crs: Literal["inside", "beside", ""] = ""
    """Where GIS programs look for its coordinate system: in the file, or in a .prj beside it."""
    holds_arrays: bool = True
    """Whether further arrays, such as the standard error, can be written with it."""
    is_structured: bool = False
    """Whether it holds a grid as a grid, and not as a mesh of cells."""
    square_cells: bool = False
    bytes_per_node: int = 200
    """About how much memory it takes to write a grid."""

    @property
    def is_gis(self) -> bool:
        return bool(self.crs)

    @property
    def holds_series(self) -> bool:
        """Whether the grids of several fits go into one file."""
        return self.is_structured and self.crs != "beside"

    @property
    def label(self) -> str:
        return f"{self.title} ({self.suffix})"


_ANY = (1, 2, 3)
_POLYGONS = {"isosurface": (3,), "contours": (2,), "points": _ANY}
_MAP_GRID = {"grid": (2,)}
_LINES = {"contours": (2,)}
_MESH = {"grid": (2,), "isosurface": (3,)}
_PAGE = {"map": (1, 2), "profile": (2, 3), "section": (3,)}


def _grid(
    suffix: str, title: str, family: Family, holds: Mapping[str, tuple[int, ...]], **rest: Any
) -> Format:
    rest.setdefault("bytes_per_node", BYTES_PER_VALUE)
    return Format(suffix, title, family, holds, is_structured=True, **rest)


FORMATS = {
    each.suffix: each
    for each in (
        _grid(".vts", "VTK structured grid", "vtk", {"grid": _ANY}, bytes_per_node=80),
        Format(".vtp", "VTK polygons", "vtk", {"grid": (1, 2), **_POLYGONS}),
        _grid(".vti", "VTK image", "vtk", {"grid": _ANY}),
        Format(".vtu", "VTK cells", "vtk", {"structure": _ANY}),
        _grid(".vtk", "Legacy VTK, binary", "vtk", {"grid": _ANY, **_POLYGONS}, bytes_per_node=80),
        _grid(".csv", "CSV table", "table", {"grid": _ANY, "points": _ANY, "profile": (2, 3)}),
        _grid(".tif", "GeoTIFF", "raster", _MAP_GRID, crs="inside"),
        _grid(".nc", "netCDF", "raster", {"grid": _ANY}, crs="inside"),
        _grid(".asc", "ESRI ASCII grid", "raster", _MAP_GRID, crs="beside", square_cells=True),
        _grid(".grd", "Surfer text grid", "raster", _MAP_GRID, crs="beside"),
        Format(".geojson", "GeoJSON", "features", _LINES, "inside", holds_arrays=False),
        Format(".gpkg", "GeoPackage", "features", _LINES, "inside", holds_arrays=False),
        Format(".ply", "PLY mesh", "mesh", _MESH),
        Format(".obj", "OBJ mesh, without values", "mesh", _MESH, holds_arrays=False),
        Format(
            ".stl",
            "STL mesh, without values; often read in 32 bits",
            "mesh",
            _MESH,
            holds_arrays=False,
        ),
        Format(
            ".dxf",
            "DXF drawing",
            "features",
            {**_LINES, "isosurface": (3,)},
            "beside",
            holds_arrays=False,
        ),
        Format(".png", "PNG image", "page", _PAGE, holds_arrays=False),
        Format(".pdf", "PDF document", "page", _PAGE, holds_arrays=False),
        Format(".svg", "SVG drawing", "page", _PAGE, holds_arrays=False),
    )
}

USUAL = {("grid", 1): ".csv", ("grid", 3): ".vti"} | {("points", dim): ".csv" for dim in _ANY}
"""By thing and dimension, the format to offer first where that is not the first in the table."""

FILLED_SUFFIXES = (".geojson", ".gpkg")
"""The formats that hold contours as polygons."""

_NO_FILE = Format("", "", "table", {})


def format_of(suffix: str) -> Format:
    """The format with this suffix. A measurement, which writes no file, gets a neutral one."""
    return FORMATS.get(suffix, _NO_FILE)
