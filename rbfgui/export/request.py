"""What to export, and which formats can hold it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.files import PathLike
from rbfgui.export.formats import FORMATS, USUAL, format_of
from rbfgui.export.paper import Paper
from rbfgui.export.template import Template
from rbfgui.fitting import Fit
from rbfgui.sampling.blanking import Rules
from rbfgui.scene.display import Display

ARRAYS = {
    "std": "Standard error",
    "slope": "Slope",
    "aspect": "Aspect",
    "probability": "Probability above",
    "quantile": "Quantile",
}
"""What can be written beside the values."""

WHATS = ("grid", "isosurface", "contours", "structure", "points", "map", "profile", "section")
ALIGNABLE = ("grid", "contours")
"""What `Request.like` and `Request.snap` apply to."""

_SPELLINGS = {".tiff": ".tif"}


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
    blanking: Rules = field(default_factory=Rules)
    """Maps and GIS formats leave out what is beyond the sites' hull, unless any rule is set."""
    display: Display | None = None
    """How a "map" or a "section" looks, the interval of "contours", and any typed unit."""
    paper: Paper = field(default_factory=Paper)
    like: Template | None = None
    """A raster whose cells and coordinate system are used, in place of the bounds and spacing."""
    snap: bool = False
    """Whether the cells' edges lie at multiples of the spacing."""
    above: float | None = None
    """The level of the array "probability"."""
    quantile: float | None = None
    """The share, between 0 and 1, of the array "quantile"."""
    filled: bool = False
    """Whether "contours" are the polygons between the levels."""
    minus: Fit | None = None
    """A fit that is subtracted from the values of a "grid" or a "map", as for cut and fill."""
    inputs: Sequence[object] = ()
    """The files that were read for it, which must not be overwritten."""

    @property
    def template(self) -> Template | None:
        """`like`, where it applies."""
        return self.like if self.what in ALIGNABLE else None

    @property
    def is_snapped(self) -> bool:
        return self.snap and self.what in ALIGNABLE


def suffix_of(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    return _SPELLINGS.get(suffix, suffix)


def suffixes_for(what: str, dim: int) -> tuple[str, ...]:
    """The formats that can hold `what` of a fit in `dim` dimensions, the usual one first."""
    if what not in WHATS:
        raise unknown("thing to export", what, WHATS)
    able = [each.suffix for each in FORMATS.values() if min(dim, 3) in each.holds.get(what, ())]
    return tuple(sorted(able, key=lambda suffix: suffix != USUAL.get((what, min(dim, 3)))))


def holds_arrays(what: str, suffix: str) -> bool:
    """Whether `ARRAYS` can be written with it."""
    return what != "structure" and format_of(suffix).holds_arrays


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
