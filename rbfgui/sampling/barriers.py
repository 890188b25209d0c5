"""Where the surface of a fit steps, and its grids cut there."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.fitting import Fit
from rbfgui.sampling.cut_grid import CutGrid, cut_along
from rbfgui.sampling.grid import Grid

_PIECES = 400
"""A line in degrees is followed in steps of the map's side over this."""


def step_lines(*fits: Fit) -> list[Floats]:
    """The fits' barriers (n, 2). In degrees they bend, since a fit joins vertices on the ground."""
    return [
        _as_on_ground(line, fit.coordinates, np.ptp(fit.bounds, axis=0).max() / _PIECES)
        if fit.coordinates.projected
        else line
        for fit in fits
        for line in fit.barriers
    ]


def grid_for(fit: Fit | None, grid: Grid, progress: Progress = SILENT) -> Grid:
    """`grid`, cut at the barriers of the fit if it has any."""
    if fit is None or not fit.barriers or isinstance(grid, CutGrid):
        return grid
    return cached(
        fit,
        f"cut grid {grid.size.bit_length()}",
        lambda: cut_along(grid, step_lines(fit), progress),
        grid.key,
        progress=progress,
    )


def grid_for_both(first: Fit, second: Fit, grid: Grid, progress: Progress = SILENT) -> Grid:
    """`grid`, cut at the barriers of two fits in one coordinate system."""
    if not second.barriers:
        return grid_for(first, grid, progress)
    return cut_along(Grid(grid.bounds, grid.shape), step_lines(first, second), progress)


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
