"""A map's grid, cut along barriers and breaklines so that nothing is interpolated across them.

The cells near the lines are replaced by triangles, whose new corners are further nodes after the
regular ones. A barrier is given a hair's width, and the triangles leave that slit open. So each
side has nodes of its own, and a step stays a step however coarse the grid is. At a breakline the
triangles of both sides share their edges, so the surface has a crease there and no gap.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints, joined_ranges
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.barriers.blocks import widened
from rbfgui.sampling.grid import Grid

HAIR = 0.004
"""Half the slit's width, in cells. It is too thin to see, and wider than a fit's own tolerance."""
_NO_AREA = 1e-14
"""In cells. A smaller triangle has its corners on one line."""
_CREASE_DIGITS = 8
"""A crease is rounded to so many decimals of a cell, so that one along a grid line lies on it."""
_FACES_AT_ONCE = 5000
"""So many faces are triangulated between two looks at Cancel."""
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


@dataclass(frozen=True, eq=False)
class CutGrid(Grid):
    added: Floats
    """The further nodes (E, 2), in grid steps."""
    near: Flags
    """(rows, columns): the regular nodes at the corners of the cells that a line passes through."""
    triangles: Ints
    """(T, 3) nodes, anticlockwise. They replace every cell that has a corner among `near`."""
    cells: Ints
    """(T,) the cell of each triangle, ascending. Cells are counted along the first axis first."""

    @property
    def size(self) -> int:
        return self.regular_size + len(self.added)

    @property
    def key(self) -> Hashable:
        return super().key, self.added.tobytes()

    @property
    def whole_cells(self) -> Flags:
        """(rows, columns): the cells that are not replaced by triangles."""
        return _without_corner_in(self.near)

    @property
    def all_triangles(self) -> Ints:
        """The halves of the whole cells, and then `triangles`."""
        nx = self.shape[0]
        corner = np.argwhere(self.whole_cells) @ [nx, 1]
        halves = (corner[:, None] + [0, 1, nx + 1, 0, nx + 1, nx]).reshape(-1, 3)
        return np.r_[halves, self.triangles]

    def steps_to(self, nodes: Ints) -> Any:
        is_added = nodes >= self.regular_size
        steps = super().steps_to(np.where(is_added, 0, nodes)).astype(np.float64)
        steps[is_added] = self.added[nodes[is_added] - self.regular_size]
        return steps

    @property
    def corners(self) -> Floats:
        """Those (T, 3, 2) of the triangles, in grid steps."""
        return self.steps_to(self.triangles.ravel()).reshape(-1, 3, 2)

    def at(self, values: Floats, positions: Floats) -> Floats:
        found = super().at(values, positions)
        steps = self._steps_of(positions)
        inside = np.flatnonzero(~self.whole_cells.ravel()[_cell_of(steps, self.shape)])
        nodes, weights = self._weights(steps[inside])
        found[inside] = (values[nodes] * weights).sum(axis=1)
        return found

    def resampled(
        self, values: Floats, x: Floats, y: Floats, convert: Callable[[Floats], Floats] = np.asarray
    ) -> Floats:
        found = super().resampled(values, x, y, convert)
        (i, s), (j, t) = self._cells_along(0, x), self._cells_along(1, y)
        rows, columns = np.nonzero(~self.whole_cells[j][:, i])
        nodes, weights = self._weights(np.c_[(i + s)[columns], (j + t)[rows]])
        found[rows, columns] = (convert(values[nodes]) * weights).sum(axis=1)
        return found

    def gradient(self, values: Floats) -> Floats:
        """Near a line it is the mean over the triangles round a node; none is across a barrier."""
        found = np.r_[super().gradient(values), np.zeros((len(self.added), 2))]
        corners, heights = self.corners, values[self.triangles]
        sides, rises = corners[:, 1:] - corners[:, :1], heights[:, 1:] - heights[:, :1]
        nodes = self.triangles.ravel()
        own = np.r_[self.near.ravel(), np.ones(len(self.added), dtype=bool)]
        areas = np.bincount(nodes, np.repeat(_cross(sides[:, 0], sides[:, 1]), 3), self.size)
        by_area = _cross(rises, sides[..., 1]), _cross(sides[..., 0], rises)  # Cramer's rule
        for axis, each in enumerate(by_area):
            sums = np.bincount(nodes, np.repeat(each, 3), self.size)
            found[own, axis] = sums[own] / np.maximum(areas[own], 1e-300) / self.spacing[axis]
        return found

    def _steps_of(self, positions: Floats) -> Floats:
        return np.clip((positions - self.bounds[0]) / self.spacing, 0, np.subtract(self.shape, 1))

    def _weights(self, steps: Floats) -> tuple[Ints, Floats]:
        """The corners (M, 3) of the triangle at each place, and their weights there.

        A place in the slit gets the triangle of its cell that it is nearest to.
        """
        cells = _cell_of(steps, self.shape)
        first, last = (np.searchsorted(self.cells, cells, side) for side in ("left", "right"))
        first = np.minimum(first, len(self.cells) - 1)  # many lines may leave nothing of a cell
        counts = np.maximum(last - first, 1)
        starts = np.cumsum(counts) - counts
        place, tried = joined_ranges(first, counts)
        arms = self.corners[tried] - steps[place, None]
        ahead, behind = np.roll(arms, -1, axis=1), np.roll(arms, 1, axis=1)
        areas = _cross(ahead, behind)
        depth = (areas / np.linalg.norm(ahead - behind, axis=2)).min(axis=1)
        best = np.lexsort((-depth, place))[starts]
        weights = np.maximum(areas[best], 1e-300)
        return self.triangles[tried[best]], weights / weights.sum(axis=1, keepdims=True)


def cut_along(
    grid: Grid,
    barriers: Sequence[Floats],
    creases: Sequence[Floats] = (),
    progress: Progress = SILENT,
) -> Grid:
    """A 2-D `grid` as a `CutGrid`, or as it is if none of the lines (n, 2) is on it."""
    if not (len(barriers) or len(creases)):
        return grid
    import shapely

    box = shapely.box(0, 0, *np.subtract(grid.shape, 1))
    walls = [shapely.LineString((line - grid.bounds[0]) / grid.spacing) for line in barriers]
    walls = shapely.get_parts(shapely.clip_by_rect(walls, *np.add(box.bounds, [-1, -1, 1, 1])))
    slit = shapely.intersection(shapely.union_all(widened(walls, HAIR)), box)
    slit = shapely.MultiPolygon([part for part in shapely.get_parts(slit) if part.area])
    steps = (((line - grid.bounds[0]) / grid.spacing).round(_CREASE_DIGITS) for line in creases)
    folds = shapely.get_parts(shapely.intersection([shapely.LineString(x) for x in steps], box))
    folds = shapely.multilinestrings(folds[shapely.length(folds) > 0]) or shapely.MultiLineString()
    if slit.is_empty and folds.is_empty:
        return grid
    progress.check()
    shapely.prepare([slit, folds])
    crossed = _crossed_cells(grid, walls, slit) | _crossed_cells(grid, folds, folds)
    progress.check()
    near = np.zeros(grid.shape[::-1], dtype=bool)
    near[tuple((_steps_to_cells(crossed)[:, None] + _CORNERS).T[::-1])] = True
    beside = _steps_to_cells(~_without_corner_in(near) & ~crossed)[:, None] + _CORNERS
    halves = beside[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 2)
    corners = np.r_[_pieces(crossed, slit, folds, progress), halves]
    cells = _cell_of(corners.mean(axis=1), grid.shape)
    order = np.argsort(cells, kind="stable")
    places = corners[order].reshape(-1, 2)
    is_added = (places != np.round(places)).any(axis=1)
    added, numbers = np.unique(places[is_added] @ [1, 1j], return_inverse=True)
    nodes = places.astype(np.int64) @ [1, grid.shape[0]]
    nodes[is_added] = grid.size + numbers
    return CutGrid(
        grid.bounds,
        grid.shape,
        np.c_[added.real, added.imag],
        near,
        nodes.reshape(-1, 3),
        cells[order],
    )


def triangle_areas(corners: Floats) -> Floats:
    """Of triangles (T, 3, 2); negative for those that run clockwise."""
    return _cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _crossed_cells(grid: Grid, lines: Any, shape: Any) -> Flags:
    """(rows, columns): the cells that a `shape` touches, which runs along these `lines`."""
    import shapely

    along = shapely.get_coordinates(shapely.segmentize(lines, 0.5))
    around = (along[:, None] + _CORNERS - 0.5).reshape(-1, 2)
    crossed = np.zeros(np.subtract(grid.shape[::-1], 1), dtype=bool)
    crossed.flat[_cell_of(around, grid.shape)] = True
    i, j = _steps_to_cells(crossed).T
    crossed[j, i] = shapely.intersects(shape, shapely.box(i, j, i + 1, j + 1))
    return crossed


def _pieces(crossed: Flags, slit: Any, folds: Any, progress: Progress) -> Floats:
    """Anticlockwise triangles (T, 3, 2) over what the slit leaves of the `crossed` cells.

    A fold that ends within a cell is followed only as far as that cell's edge.
    """
    import shapely

    squares = _steps_to_cells(crossed)[:, None] + _CORNERS
    edges = np.unique(squares[:, [0, 1, 1, 2, 3, 2, 0, 3]].reshape(-1, 4), axis=0)
    net = shapely.union_all(
        [shapely.multilinestrings(edges.reshape(-1, 2, 2)), slit.boundary, folds]
    )
    progress.check()
    faces = shapely.get_parts(shapely.polygonize([net]))
    progress.check()
    within = shapely.get_coordinates(shapely.point_on_surface(faces))
    shape = crossed.shape[1] + 1, crossed.shape[0] + 1
    faces = faces[crossed.ravel()[_cell_of(within, shape)] & ~shapely.intersects_xy(slit, within)]
    rings = []
    for some in np.array_split(faces, len(faces) // _FACES_AT_ONCE + 1):
        progress.check()
        rings.append(shapely.get_coordinates(shapely.constrained_delaunay_triangles(some)))
    corners = np.concatenate(rings).reshape(-1, 4, 2)[:, :3]
    areas = triangle_areas(corners)
    return np.where(areas[:, None, None] > 0, corners, corners[:, ::-1])[np.abs(areas) > _NO_AREA]


def _cell_of(steps: Floats, shape: tuple[int, ...]) -> Ints:
    i, j = np.clip(steps, 0, np.subtract(shape, 2)).astype(np.int64).T
    return i + j * (shape[0] - 1)


def _steps_to_cells(cells: Flags) -> Ints:
    return np.argwhere(cells)[:, ::-1]


def _without_corner_in(nodes: Flags) -> Flags:
    return ~(nodes[:-1, :-1] | nodes[:-1, 1:] | nodes[1:, :-1] | nodes[1:, 1:])


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
