"""Values on a grid, contour lines and points as meshes that any format can be written from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.sampling.cut_grid import CutGrid
from rbfgui.sampling.grid import Grid, in_space
from rbfgui.scene.map.contours import Contour

Arrays = dict[str, np.ndarray]
"""By name, a number for each point or node. The first is `value`."""

_KINDS = {1: "points", 2: "lines", 3: "triangles", 4: "pixels", 8: "voxels"}
_NODES_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class Mesh:
    points: Floats
    kind: str
    corners: Ints
    """The points of each cell in turn."""
    ends: Ints
    """Where in `corners` each cell ends."""
    arrays: Arrays
    cell_arrays: Arrays = field(default_factory=dict)

    @classmethod
    def of_cells(cls, points: Floats, cells: Ints, arrays: Arrays) -> Mesh:
        """From cells (C, K) that all have 1, 2, 3, 4 or 8 corners."""
        count, size = cells.shape
        return cls(
            points, _KINDS[size], cells.ravel(), np.arange(size, size * count + 1, size), arrays
        )

    @property
    def triangles(self) -> Ints:
        return self.corners.reshape(-1, 3)


def graph(grid: Grid, values: Floats, progress: Progress) -> Floats:
    """The nodes (N, 3). Below three dimensions the value is the next coordinate."""
    dim, points, floor = len(grid.shape), np.zeros((grid.size, 3)), np.nanmin(values)
    for start in range(0, grid.size, _NODES_AT_ONCE):
        progress.check()
        stop = min(start + _NODES_AT_ONCE, grid.size)
        points[start:stop, :dim] = grid.nodes(start, stop)
        if dim < 3:
            points[start:stop, dim] = np.nan_to_num(values[start:stop], nan=floor)
    return points


def surface(grid: Grid, arrays: Arrays, progress: Progress) -> Mesh:
    """Upward triangles in 2-D, or segments in 1-D, without those at a blank node."""
    if isinstance(grid, CutGrid):
        return _cut_surface(grid, arrays, progress)
    known = np.isfinite(arrays["value"])
    index = np.where(known, np.cumsum(known) - 1, -1).reshape(grid.shape[::-1])
    step, count = max(_NODES_AT_ONCE // 2 // index[0].size, 1), 0
    cells = np.empty((index.ndim * grid.size, index.ndim + 1), dtype=np.int64)
    for start in range(0, len(index) - 1, step):
        progress.check()
        rows = index[start : start + step + 1]
        if index.ndim == 1:
            some = np.column_stack([rows[:-1], rows[1:]])
        else:
            a, b, c, d = rows[:-1, :-1], rows[:-1, 1:], rows[1:, 1:], rows[1:, :-1]
            some = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
        some = some[(some >= 0).all(axis=1)]
        cells[count : count + len(some)] = some
        count += len(some)
    kept = slice(None) if known.all() else known
    points = graph(grid, arrays["value"], progress)[kept]
    progress.check()
    return Mesh.of_cells(points, cells[:count], {name: x[kept] for name, x in arrays.items()})


def _cut_surface(grid: CutGrid, arrays: Arrays, progress: Progress) -> Mesh:
    """No triangle crosses a barrier, and each side of one has its own points."""
    cells = grid.all_triangles
    progress.check()
    cells = cells[np.isfinite(arrays["value"])[cells].all(axis=1)]
    used = np.bincount(cells.ravel(), minlength=grid.size) > 0
    points = graph(grid, arrays["value"], progress)[used]
    kept = {name: array[used] for name, array in arrays.items()}
    return Mesh.of_cells(points, (np.cumsum(used) - 1)[cells], kept)


def polylines(contours: Sequence[Contour]) -> Mesh:
    """Each at the height of its level."""
    lengths = [len(line.points) for line in contours]
    levels = np.repeat([line.level for line in contours], lengths).astype(np.float64)
    points = np.column_stack([np.concatenate([line.points for line in contours]), levels])
    return Mesh(points, "lines", np.arange(len(points)), np.cumsum(lengths), {"value": levels})


def cloud(points: Floats, arrays: Arrays) -> Mesh:
    """The points whose coordinates are all known."""
    known = np.isfinite(points).all(axis=1)
    kept = {name: array[known] for name, array in arrays.items()}
    return Mesh.of_cells(in_space(points[known]), np.arange(known.sum())[:, None], kept)
