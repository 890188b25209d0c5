"""Sorting sites into cells: those of a grid over a box, or cubes of a given side."""

from collections.abc import Sequence

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.pool import run_chunks

_CUBES_PER_AXIS = 2**20


def grid_cells(
    points: Floats, bounds: Floats, shape: Sequence[int], progress: Progress = SILENT
) -> Ints:
    """Each point's cell (N,), in a grid over `bounds` (2, d) with `shape[k]` cells along axis k."""
    cells = np.zeros(len(points), dtype=np.int64)

    def fill(start: int, stop: int) -> None:
        own = cells[start:stop]
        for column, low, high, count in zip(points[start:stop].T, *bounds, shape, strict=True):
            own *= count
            own += ((column - low) * (count * (1 - 1e-9) / (high - low or 1.0))).astype(np.int64)

    run_chunks(fill, len(cells), 100_000, progress)
    return cells


def cube_keys(points: Floats, side: float) -> Ints:
    """A number (N,) below 2⁶⁰ for each point's cube, in up to 3 dimensions.

    The numbers are not consecutive, so the cubes may be far more than would fit in memory.
    """
    steps = np.floor(points / side).astype(np.int64) % _CUBES_PER_AXIS
    return steps @ _CUBES_PER_AXIS ** np.arange(points.shape[1])
