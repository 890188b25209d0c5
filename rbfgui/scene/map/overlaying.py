"""A display's overlays as a map draws them: cut to its box, or blended under its colours."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.fitting import Fit
from rbfgui.sampling.lines import barrier_lines, breakline_lines
from rbfgui.scene.display import Display
from rbfgui.scene.overlays import Overlay, joined, separated
from rbfgui.scene.palettes import Pixels

BOUNDARY_COLOUR = "#1d2129"
_BARRIER_COLOUR, _BREAKLINE_COLOUR = "#b3261e", "#1d2129"


@dataclass(frozen=True, eq=False)
class Strokes:
    """Lines and points of one colour. They are drawn with a pale edge, to show on any ground."""

    name: str
    """For the key; without a name they have no entry there."""
    colour: str
    lines: list[Floats]
    points: Floats = field(default_factory=lambda: np.empty((0, 2)))
    is_step: bool = False
    """Whether the surface has another height on each side of the lines."""


def strokes_of(display: Display, bounds: Floats) -> list[Strokes]:
    """The blanking polygon and the vector overlays, as far as they are within `bounds`."""
    rings = [np.array([*ring, ring[0]]) for ring in display.inside if display.boundary]
    found = [Strokes("", BOUNDARY_COLOUR, lines_within(joined(rings), bounds))]
    for each in display.overlays:
        lines = [] if each.lines is None else lines_within(each.lines, bounds)
        points = np.empty((0, 2)) if each.points is None else points_within(each.points, bounds)
        found.append(Strokes(each.name, each.colour, lines, points))
    return [each for each in found if each.lines or len(each.points)]


def fit_strokes(fit: Fit, bounds: Floats) -> list[Strokes]:
    """The breaklines and the barriers of a fit, as far as they are within `bounds`."""
    breaklines, barriers = (
        lines_within(joined(lines), bounds) for lines in (breakline_lines(fit), barrier_lines(fit))
    )
    found = [
        Strokes("breakline", _BREAKLINE_COLOUR, breaklines),
        Strokes("barrier", _BARRIER_COLOUR, barriers, is_step=True),
    ]
    return [each for each in found if each.lines]


def points_within(points: Floats, bounds: Floats) -> Floats:
    return points[((points >= bounds[0]) & (points <= bounds[1])).all(axis=1)]


def lines_within(vertices: Floats, bounds: Floats) -> list[Floats]:
    """The pieces of lines that are in a box or on its edge. Rows of NaN part the lines."""
    if not (lines := separated(vertices)):
        return []
    import shapely

    slack = 1e-9 * np.ptp(bounds, axis=0)
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes = shapely.linestrings(np.concatenate(lines), indices=owners)
    pieces = shapely.clip_by_rect(shapes, *(bounds[0] - slack), *(bounds[1] + slack))
    return [shapely.get_coordinates(x) for x in shapely.get_parts(pieces) if not x.is_empty]


def images_at(images: Sequence[Overlay], x: Floats, y: Floats) -> Pixels:
    """The images' colours (len(y), len(x), 4) at these columns and rows, the last on top."""
    found = np.zeros((len(y), len(x), 4), np.uint8)
    for image in images:
        assert image.pixels is not None and image.bounds is not None
        (west, south), (east, north) = image.bounds
        rows, columns = image.pixels.shape[:2]
        i = np.floor((x - west) / (east - west) * columns).clip(-1, columns).astype(np.intp)
        j = np.floor((y - south) / (north - south) * rows).clip(-1, rows).astype(np.intp)
        own = image.pixels.take(j, axis=0, mode="clip").take(i, axis=1, mode="clip")
        shown = (own[..., 3] > 0) & np.outer((j >= 0) & (j < rows), (i >= 0) & (i < columns))
        found[shown] = own[shown]
    return found


def over_images(colours: Pixels, ground: Pixels, opacity: float) -> Pixels:
    """A map's colours laid over images. Where there is none, the colours stay as they are."""
    seen = (1 - opacity) * ground[..., 3:].astype(np.float32) / 255
    blended = (colours * (1 - seen) + ground * seen).round().astype(np.uint8)
    blended[..., 3] = 255
    return np.where(colours[..., 3:] > 0, blended, ground)
