"""What to export, and which formats can hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.files import PathLike

FORMATS = {
    ".vts": "VTK structured grid",
    ".vti": "VTK image",
    ".vtp": "VTK polygons",
    ".vtu": "VTK cells",
    ".vtk": "Legacy VTK, binary",
    ".csv": "CSV table",
    ".asc": "ESRI ASCII grid",
    ".grd": "Surfer text grid",
    ".ply": "PLY mesh",
    ".obj": "OBJ mesh, without values",
    ".stl": "STL mesh, without values; often read in 32 bits",
    ".png": "PNG map",
}
GIS_GRIDS = (".asc", ".grd")
MESHES = (".ply", ".obj", ".stl")

_SUFFIXES: dict[str, dict[int, tuple[str, ...]]] = {
    "grid": {
        1: (".csv", ".vtp", ".vts", ".vti", ".vtk", ".png"),
        2: (".vts", ".vtp", ".vti", ".vtk", ".csv", *GIS_GRIDS, *MESHES, ".png"),
        3: (".vti", ".vts", ".vtk", ".csv"),
    },
    "isosurface": {3: (".vtp", ".vtk", *MESHES)},
    "contours": {2: (".vtp", ".vtk")},
    "structure": dict.fromkeys((1, 2, 3), (".vtu",)),
    "points": dict.fromkeys((1, 2, 3), (".csv", ".vtp", ".vtk")),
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
    levels: Sequence[float] = ()
    """Of isosurfaces or contours; by default chosen from the values."""
    at: Path | None = None
    """The file that holds the "points"."""
    blank: bool = False
    """Whether to write no data outside the sites' hull, as the GIS grids always do."""
    fixed: Mapping[int, float] = field(default_factory=dict)
    """By axis, the coordinates beyond the third; by default their middles."""


def suffixes_for(what: str, dim: int) -> tuple[str, ...]:
    if what not in _SUFFIXES:
        raise unknown("thing to export", what, WHATS)
    return _SUFFIXES[what].get(min(dim, 3), ())


def checked_suffix(path: PathLike, what: str, dim: int) -> str:
    """The suffix of `path`, if that format can hold `what` of a fit in `dim` dimensions."""
    suffix, known = Path(path).suffix.lower(), suffixes_for(what, dim)
    if not known:
        raise InputError(f"A fit in {dim}-D has no {what}. Export its values on a grid instead.")
    if suffix not in known:
        raise InputError(
            f"Cannot write the {what} of a {dim}-D fit to {path}. "
            f"End the name in one of: {', '.join(known)}."
        )
    return suffix
