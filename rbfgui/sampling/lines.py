"""The lines at which the surface of a fit steps or creases, and its grids cut along them."""

from collections.abc import Sequence

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.ground import horizontal_axes
from rbfgui.fitting import Fit
from rbfgui.sampling.cut_grid import CutGrid, cut_along
from rbfgui.sampling.grid import Grid

_PIECES = 400
"""A line in degrees is followed in steps of the map's side divided by this."""
_MOST_CREASES = 5000
"""Lines of more segments, such as a sheet of contours, are fitted without a crease. They cross
most cells, and cutting there would be slow."""


def barrier_lines(fit: Fit, other: Fit | None = None) -> list[Floats]:
    """The barriers (n, 2) of a fit, and those of an `other` in the same order of axes."""
    lines = _on_map(fit, fit.barriers)
    if other is not None and other.barriers:
        lines += [line[:, axes_like(fit, other)] for line in _on_map(other, other.barriers)]
    return lines


def axes_like(fit: Fit, other: Fit) -> list[int]:
    """The order that turns positions of one 2-D fit into those of another, and back."""
    is_alike = horizontal_axes(fit.coordinates) == horizontal_axes(other.coordinates)
    return [0, 1] if is_alike else [1, 0]


def breakline_lines(fit: Fit) -> list[Floats]:
    """The segments of a fit's breaklines, joined end to end into lines (n, 2)."""

    def chained() -> list[Floats]:
        if not len(segments := fit.breaklines):
            return []
        import shapely

        merged = shapely.line_merge(shapely.multilinestrings(segments[..., :2]))
        return [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]

    return cached(fit, "breaklines", chained, progress=SILENT)


def crease_lines(fit: Fit) -> list[Floats]:
    """The breaklines that grids are cut along."""
    lines = breakline_lines(fit)
    return _on_map(fit, lines) if sum(len(x) - 1 for x in lines) <= _MOST_CREASES else []


def grid_for(fit: Fit | None, grid: Grid, progress: Progress = SILENT) -> Grid:
    """`grid`, cut along the barriers and breaklines of the fit if it has any."""
    if fit is None or isinstance(grid, CutGrid) or not (fit.barriers or breakline_lines(fit)):
        return grid
    return cached(
        fit,
        f"cut grid {grid.size.bit_length()}",
        lambda: cut_along(grid, barrier_lines(fit), crease_lines(fit), progress),
        grid.key,
        progress=progress,
    )


def grid_for_both(fit: Fit, other: Fit, grid: Grid, progress: Progress = SILENT) -> Grid:
    """`grid_for` the first fit, also cut at the barriers of another in its coordinate system."""
    if not other.barriers:
        return grid_for(fit, grid, progress)
    regular = Grid(grid.bounds, grid.shape)
    return cut_along(regular, barrier_lines(fit, other), crease_lines(fit), progress)


def _on_map(fit: Fit, lines: Sequence[Floats]) -> list[Floats]:
    """In degrees the lines bend, since a fit joins their vertices on the ground."""
    if not fit.coordinates.projected:
        return list(lines)
    longest = np.ptp(fit.bounds, axis=0).max() / _PIECES
    return [_as_on_ground(line, fit.coordinates, longest) for line in lines]


def _as_on_ground(line: Floats, coordinates: Coordinates, longest: float) -> Floats:
    """More vertices, moved by Newton's method onto the line that is straight in the projection."""
    counts = np.ceil(np.linalg.norm(np.diff(line, axis=0), axis=1) / longest).clip(1, _PIECES)
    reached = np.r_[0, np.cumsum(counts)]
    x, wanted = (
        np.column_stack([np.interp(np.arange(reached[-1] + 1), reached, each) for each in ends.T])
        for ends in (line, coordinates.flat(line))
    )
    nudge = longest / 100
    for _ in range(2):
        here = coordinates.flat(x)
        jacobian = np.stack([coordinates.flat(x + step) - here for step in nudge * np.eye(2)], 2)
        moves = np.linalg.pinv(np.nan_to_num(jacobian)) @ np.nan_to_num(wanted - here)[..., None]
        x = x + nudge * moves[..., 0]
    return x
