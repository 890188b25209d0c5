"""The blocks into which barriers divide the plane.

The lines are given a tiny width. The outline of that has no crossings, junctions or repeats,
whatever the lines do, and every point is either in one block or on a line.
"""

from __future__ import annotations

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.numerics.barriers.lines import Lines, segments_of
from rbfgui.numerics.barriers.paths import Corners
from rbfgui.numerics.barriers.walls import Walls

OUTSIDE, ON_A_LINE = 0, -1
"""The block that reaches to infinity, and the mark of a point that is in no block."""

_RAY = np.array([np.cos(0.3217), np.sin(0.3217)])
"""A direction in which no line or grid is likely to run."""
_NEAR = 100
"""A point on a line is within so many tolerances of its outline, even where several lines merge."""
_ANGLES = 0.1 + np.arange(16) * np.pi / 8
_STEPS_ASIDE = np.concatenate([r * np.c_[np.cos(_ANGLES), np.sin(_ANGLES)] for r in (3, 12)])


class Blocks:
    """Points within `tolerance` of a line are on it, and gaps of twice that are closed."""

    def __init__(self, lines: Lines, tolerance: float) -> None:
        import shapely
        from scipy.spatial import KDTree

        self.lines, self.tolerance = lines, tolerance
        self.segments = segments_of(lines)
        self.walls = Walls.of(self.segments, tolerance / 2)
        lower, upper = bounds_of(np.concatenate(lines))
        margin = (upper - lower).max() + 10 * tolerance
        self._box = np.array([lower - margin, upper + margin])
        thick = shapely.union_all(widened([shapely.LineString(line) for line in lines], tolerance))
        areas = shapely.get_parts(shapely.difference(shapely.box(*self._box.ravel()), thick))
        areas = areas[np.argsort(shapely.bounds(areas)[:, 0], kind="stable")]  # OUTSIDE is first
        self.count = len(areas)
        rings, owners = [], []
        for block, area in enumerate(areas):
            for number, ring in enumerate(shapely.get_rings(area)):
                if number > 0 or block != OUTSIDE:
                    has_block_on_left = ring.is_ccw == (number == 0)
                    rings.append(shapely.get_coordinates(ring)[:: 1 if has_block_on_left else -1])
                    owners.append(np.full(len(rings[-1]) - 1, block))
        self._edges, self._owner = segments_of(rings), np.concatenate(owners)
        self._outline = Walls.of(self._edges)
        self._closed_edges = np.flatnonzero(self._owner != OUTSIDE)
        self._closed = Walls.of(self._edges[self._closed_edges]) if self.count > 1 else None
        self.corners = Corners.of(rings)
        self.corner_tree = KDTree(self.corners.points)

    def of(self, x: Floats) -> Ints:
        """The block (M,) of each point, or ON_A_LINE: told by the first edge that a ray meets."""
        x = np.clip(x, *self._box)
        edge, far = np.full(len(x), -1), 2 * np.ptp(self._box, axis=0).max() * _RAY
        # A long ray among many lines is slow. Most points are nowhere near one, and for them only
        # the outlines of closed blocks count.
        is_near = self._outline.has_near(x, _NEAR * self.tolerance)
        edge[is_near] = self._outline.crossings(x[is_near], x[is_near] + far).segment
        if self._closed is not None:
            clear = np.flatnonzero(~is_near)
            met = self._closed.crossings(x[clear], x[clear] + far).segment
            edge[clear] = np.where(met < 0, -1, self._closed_edges[met])
        along = self._edges[edge, 1] - self._edges[edge, 0]
        is_on_left = along[:, 1] * _RAY[0] > along[:, 0] * _RAY[1]
        behind = np.where(is_near, ON_A_LINE, OUTSIDE)
        return np.where(edge < 0, OUTSIDE, np.where(is_on_left, self._owner[edge], behind))

    def corner_reach(self, x: Floats, count: int, most: Floats | float) -> Floats:
        """The radius (M,) about each point, up to `most`, that holds at most `count` corners."""
        reach = np.full(len(x), most, dtype=np.float64)
        if count < len(self.corners.points):
            crowded = self.corner_tree.query_ball_point(x, reach, return_length=True) > count
            reach[crowded] = self.corner_tree.query(x[crowded], [count + 1])[0][:, 0]
        return reach

    def beside(self, x: Floats) -> tuple[Floats, Ints]:
        """Places (M, K, 2) all round points that are on a line, and their blocks (M, K)."""
        places = x[:, None] + self.tolerance * _STEPS_ASIDE
        return places, self.of(places.reshape(-1, 2)).reshape(places.shape[:2])


def tolerance_for(sites: Floats, lines: Lines) -> float:
    """Far below any survey's precision, and far above round-off."""
    vertices = np.concatenate(lines)
    extent = np.ptp(sites, axis=0).max() or np.ptp(vertices, axis=0).max()
    return float(max(1e-7 * extent, 1e-11 * np.abs(vertices).max()))


def widened(geometries: object, distance: float) -> np.ndarray:
    """Shapely's polygons around lines, with square tips and one vertex at each gentle bend."""
    import shapely

    style = {"cap_style": "square", "join_style": "mitre", "mitre_limit": 2.0}
    return np.asarray(shapely.buffer(geometries, distance, **style))
