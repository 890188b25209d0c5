"""Contour lines, and the areas between them, on a grid that may be cut along lines.

contourpy traces the whole cells. The triangles beside a line are traced here, and joined on.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.sampling.cut_grid import CutGrid
from rbfgui.sampling.grid import Grid

_DIGITS = 7
"""Places are rounded to so many decimals of a cell, so that the two kinds of piece meet exactly."""
_ROUND_OFF = 1e-14
"""A value that is within this share of the largest from a level is on that level."""


def line_tracer(grid: Grid, values: Floats) -> Callable[[float], list[Floats]]:
    """A function that gives the lines (K, 2) at a level, in grid steps."""
    tracer = _whole_cells(grid, values, line_type="Separate")
    if not isinstance(grid, CutGrid):
        return tracer.lines
    import shapely

    corners, heights = _known_triangles(grid, values)

    def lines(level: float) -> list[Floats]:
        pieces = [*tracer.lines(level), *_segments(corners, heights, level)]
        if not pieces:
            return []
        owners = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
        shapes = shapely.linestrings(np.concatenate(pieces).round(_DIGITS), indices=owners)
        joined = shapely.line_merge(shapely.multilinestrings(shapes))
        return [shapely.get_coordinates(line) for line in shapely.get_parts(joined)]

    return lines


def area_between(grid: Grid, values: Floats, low: float, high: float) -> Any:
    """The valid shapely `MultiPolygon` where the values are above `low`, and at most `high`."""
    import shapely

    traced = _whole_cells(grid, values, fill_type="OuterOffset").filled(low, high)
    rings = (np.split(points, starts[1:-1]) for points, starts in zip(*traced, strict=True))
    area = shapely.MultiPolygon([shapely.Polygon(outer, holes) for outer, *holes in rings])
    if isinstance(grid, CutGrid):
        parts = [_valid(area), *_parts_between(*_known_triangles(grid, values), low, high)]
        area = polygons_in(shapely.union_all(parts, grid_size=10.0**-_DIGITS))
    return _valid(shapely.transform(area, lambda steps: grid.bounds[0] + steps * grid.spacing))


def polygons_in(shape: Any) -> Any:
    """The parts of a shapely geometry that have an area, as a `MultiPolygon`."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])


def _valid(area: Any) -> Any:
    """A level that passes exactly through nodes leaves rings that touch, or have no width."""
    import shapely

    return area if area.is_valid else polygons_in(shapely.make_valid(area))


def _whole_cells(grid: Grid, values: Floats, **output: Any) -> Any:
    from contourpy import contour_generator

    if not isinstance(grid, CutGrid):
        return contour_generator(z=grid.table(values), **output)
    table = np.where(grid.near, np.nan, grid.table(values))
    return contour_generator(z=table, corner_mask=False, **output)


def _known_triangles(grid: CutGrid, values: Floats) -> tuple[Floats, Floats]:
    """The corners (T, 3, 2) of those that have all their values, and the values (T, 3)."""
    heights = values[grid.triangles]
    known = np.isfinite(heights).all(axis=1)
    return grid.corners[known], heights[known]


def _crossings(corners: Floats, heights: Floats, level: float) -> tuple[Floats, Flags]:
    """Where (T, 3, 2) each edge meets the level, and whether (T, 3) it does."""
    ahead = np.roll(heights, -1, axis=1)
    crosses = (heights > level) != (ahead > level)
    shares = np.divide(level - heights, ahead - heights, np.zeros(heights.shape), where=crosses)
    return corners + shares[..., None] * (np.roll(corners, -1, axis=1) - corners), crosses


def _segments(corners: Floats, heights: Floats, level: float) -> Floats:
    """The pieces (S, 2, 2) of a contour in triangles, each once.

    A breakline at this very level, such as a shore, is found from both its sides.
    """
    is_on_level = np.abs(heights - level) <= _ROUND_OFF * np.abs(heights).max(initial=0)
    places, crosses = _crossings(corners, np.where(is_on_level, level, heights), level)
    ends = np.sort(places[crosses].round(_DIGITS).reshape(-1, 2, 2) @ [1, 1j], axis=1)
    segments = np.stack([ends.real, ends.imag], axis=2)[ends[:, 0] != ends[:, 1]]
    return np.unique(segments, axis=0)


def _parts_between(corners: Floats, heights: Floats, low: float, high: float) -> Any:
    """The part of a triangle between two levels is the hull of its corners and crossings there."""
    import shapely

    reaches = (heights.max(axis=1) > low) & (heights.min(axis=1) <= high)
    if not reaches.any():
        return []
    corners, heights = corners[reaches], heights[reaches]
    found = [(corners, (heights > low) & (heights <= high))]
    found += [_crossings(corners, heights, level) for level in (low, high)]
    places, counts = (np.concatenate(each, axis=1) for each in zip(*found, strict=True))
    points = shapely.multipoints(places[counts].round(_DIGITS), indices=np.nonzero(counts)[0])
    hulls = shapely.convex_hull(points)
    return hulls[shapely.area(hulls) > 0]
