"""Isosurfaces of a costly field, which is sampled finely only near them."""

from collections.abc import Sequence

import numpy as np
import pyvista

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.values import PLAIN, ValueKind
from rbfgui.sampling.cubes import CORNERS, crossings, triangulate, vertices_on
from rbfgui.sampling.grid import Field, Grid, solid

_COARSE_CELLS = 16
"""The first pass has one to two times this many cells along the longest side."""
_NEAR_MISS = 0.5
"""A coarse cell is refined if a level misses its range of values by less than this share of it."""
_LEAST_BATCH = 8_000
"""Following the surface looks at about this many cells at once, however few it has to."""
_MAX_SEEDS = 50_000


class _Samples:
    """A field's values on a grid, filled in on demand. A cell is named by its lowest corner."""

    def __init__(self, field: Field, grid: Grid) -> None:
        self._field, self.grid = field, grid
        self.last = np.array(grid.shape) - 1
        self.strides = np.cumprod([1, *grid.shape[:2]])
        self.values = np.empty(grid.size)
        self._known = np.zeros(grid.size, dtype=bool)

    def inside(self, cells: Ints) -> Ints:
        """Those of the cells (C, 3) that are in the grid."""
        return cells[((cells >= 0) & (cells < self.last)).all(axis=1)]

    def corners(self, cells: Ints, step: int, progress: Progress) -> Floats:
        """The values (8, C) at the corners of cells (C, 3) that are `step` wide, in one batch."""
        lowest, reach = cells @ self.strides, np.minimum(self.last - cells, step) * self.strides
        nodes = np.empty((8, len(cells)), dtype=np.int64)
        wanted = np.zeros_like(self._known)
        for row, corner in zip(nodes, CORNERS, strict=True):
            progress.check()
            row[:] = lowest + reach @ corner
            wanted[row] = True
        new = np.flatnonzero(wanted > self._known)
        if len(new):
            x = self.grid.bounds[0] + self.grid.steps_to(new) * self.grid.spacing
            self.values[new], self._known[new] = self._field(x, progress), True
        return self.values[nodes]


def _crossed(corners: Floats, levels: Sequence[float], margin: float = 0.0) -> Flags:
    """Which columns of `corners` have values on both sides of a level, and no NaN."""
    low, high = corners.min(axis=0), corners.max(axis=0)
    slack = margin * (high - low)
    return np.any([(low - slack < level) & (level <= high + slack) for level in levels], axis=0)


def _block(counts: Sequence[int]) -> Ints:
    return np.indices(counts).reshape(3, -1).T


def _refine(samples: _Samples, levels: Sequence[float], progress: Progress) -> Ints:
    """The fine cells (C, 3) inside the coarser ones that the surfaces cross or nearly cross."""
    step = 1 << max(int(samples.last.max()) // _COARSE_CELLS, 1).bit_length() - 1
    cells = step * _block(-(-samples.last // step))
    while step > 1:
        corners = samples.corners(cells, step, progress.part(1 / step, 2 / step))
        cells = cells[_crossed(corners, levels, _NEAR_MISS if step > 2 else 0.0)]
        step //= 2
        progress.check()
        cells = samples.inside((cells[:, None] + step * CORNERS).reshape(-1, 3))
    return cells


def _exits(cells: Ints, corners: Floats, levels: Sequence[float]) -> Ints:
    """The neighbours into which the surfaces pass from these cells."""
    return np.concatenate(
        [
            cells[_crossed(corners[CORNERS[:, axis] == side], levels)] + (2 * side - 1) * unit
            for axis, unit in enumerate(np.eye(3, dtype=np.int64))
            for side in (0, 1)
        ]
    )


def _follow(samples: _Samples, cells: Ints, levels: Sequence[float], progress: Progress) -> Ints:
    """The indices of all crossed cells that can be reached along the surfaces from `cells`."""
    seen = np.zeros(samples.grid.size, dtype=bool)

    def unseen(candidates: Ints) -> Ints:
        progress.check()
        indices = samples.inside(candidates) @ samples.strides
        progress.check()
        indices = np.sort(indices[~seen[indices]])
        return samples.grid.steps_to(indices[np.diff(indices, prepend=-1) > 0])

    found = [np.empty(0, dtype=np.int64)]
    while len(cells := unseen(cells)):
        seen[cells @ samples.strides] = True
        corners = samples.corners(cells, 1, progress)
        crossed = _crossed(corners, levels)
        cells, corners = cells[crossed], corners[:, crossed]
        found.append(cells @ samples.strides)
        progress = progress.part(1, 1)
        cells = unseen(_exits(cells, corners, levels))
        radius = round((_LEAST_BATCH / max(len(cells), 1)) ** (1 / 3) / 2 - 0.25)
        cells = (cells[:, None] + _block([2 * radius + 1] * 3) - radius).reshape(-1, 3)
    return np.concatenate(found)


def box_grid(bounds: Floats, resolution: int) -> Grid:
    """The grid with `resolution` cells along the longest side of `bounds` (2, 3)."""
    bounds = solid(bounds)
    sides = bounds[1] - bounds[0]
    counts = np.ceil(resolution * np.maximum(sides / sides.max(), 1 / 8))
    return Grid(bounds, tuple(int(count) + 1 for count in counts))


def trace(
    field: Field, grid: Grid, levels: Sequence[float], seeds: Floats | None, progress: Progress
) -> tuple[Ints, Floats]:
    """The cells that the levels cross, and the grid's values, known at least at their corners."""
    samples = _Samples(field, grid)
    cells = _refine(samples, levels, progress.part(0, 0.4))
    if seeds is not None:
        steps = (seeds[:: len(seeds) // _MAX_SEEDS + 1] - grid.bounds[0]) / grid.spacing
        cells = np.concatenate([cells, np.clip(steps, 0, samples.last - 1).astype(np.int64)])
    return _follow(samples, cells, levels, progress.part(0.4, 1)), samples.values


def level_mesh(points: Floats, triangles: Ints, level: float) -> pyvista.PolyData:
    mesh = pyvista.PolyData.from_regular_faces(points, triangles, deep=True)
    mesh.point_data["value"] = np.full(len(points), float(level))
    return mesh


def isosurfaces(
    field: Field,
    bounds: Floats,
    levels: Sequence[float],
    resolution: int,
    progress: Progress = SILENT,
    seeds: Floats | None = None,
    kind: ValueKind = PLAIN,
) -> list[pyvista.PolyData]:
    """One triangle mesh for each level, facing the higher values; empty if the level is not met.

    The grid has `resolution` cells along the longest side of `bounds` (2, 3). A piece that is
    smaller than the coarse cells is sure to be found only if it passes by one of `seeds` (S, 3).
    For cyclic values, nothing is drawn along their jump from 360 to 0.
    """
    if not len(levels):
        return []
    grid, meshes = box_grid(bounds, resolution), []
    if not kind.is_cyclic:
        cells, values = trace(field, grid, levels, seeds, progress.part(0, 0.95))
        return [level_mesh(*_marched(cells, values, grid, x, progress), x) for x in levels]
    for done, level in enumerate(levels):

        def offset(x: Floats, progress: Progress, level: float = level) -> Floats:
            return kind.past_level(field(x, progress), level)

        part = progress.part(done / len(levels), (done + 1) / len(levels))
        cells, values = trace(offset, grid, [0.0], seeds, part)
        meshes.append(level_mesh(*_marched(cells, values, grid, 0.0, progress), level))
    return meshes


def _marched(
    cells: Ints, values: Floats, grid: Grid, level: float, progress: Progress
) -> tuple[Floats, Ints]:
    edges, triangles = triangulate(cells, values, grid.shape, level, progress)
    steps = vertices_on(edges, crossings(values[edges], level), grid)
    return grid.bounds[0] + steps * grid.spacing, triangles
