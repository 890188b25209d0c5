"""The convex hull of the sites, outside which a fit only extrapolates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of

_BATCH = 20_000
_MOST_BY_HAND = 5000
"""A plane hull of up to this many candidates is found sooner than SciPy is loaded."""


@dataclass(frozen=True)
class Hull:
    """Faces (F, d + 1) as outward normals and offsets, with the bounding box as the unit cube."""

    lower: Floats
    sides: Floats
    faces: Floats

    @classmethod
    def of(cls, points: Floats) -> Hull:
        """The hull, or the bounding box where there is no hull with a volume in 2-D or 3-D."""
        dim = points.shape[1]
        lower, upper = bounds_of(points)
        sides = np.where(upper > lower, upper - lower, np.inf)
        axes = np.eye(dim)
        box = cls(lower, sides, np.block([[axes, -np.ones((dim, 1))], [-axes, np.zeros((dim, 1))]]))
        if dim not in (2, 3):
            return box
        unit = (points - lower) / sides
        if dim == 2 and len(unit := _outermost(unit)) <= _MOST_BY_HAND:
            faces = _edges(_convex_ring(unit))
            return cls(lower, sides, faces) if _has_area(faces, unit) else box
        from scipy.spatial import ConvexHull, QhullError

        try:
            return cls(lower, sides, ConvexHull(unit).equations)
        except QhullError:
            return box

    def excess(self, x: Floats) -> Floats:
        """How far each point is outside, as a share of the extent; negative inside."""
        out = np.empty(len(x))
        batch = max(100 * _BATCH // max(len(self.faces), 100), 1)
        for start in range(0, len(x), batch):
            unit = (x[start : start + batch] - self.lower) / self.sides
            heights = self.faces[:, :-1] @ unit.T + self.faces[:, -1:]
            out[start : start + batch] = heights.max(axis=0)
        return out - 1e-9


def _edges(ring: Floats) -> Floats:
    """The outward normals and offsets (F, 3) of the sides of an anticlockwise polygon."""
    steps = np.roll(ring, -1, axis=0) - ring
    lengths = np.hypot(*steps.T)
    real = lengths > 1e-12
    normals = steps[real, ::-1] * [1, -1] / lengths[real, None]
    return np.column_stack([normals, -(normals * ring[real]).sum(axis=1)])


def _has_area(faces: Floats, points: Floats) -> bool:
    return len(faces) > 2 and (faces @ [*points.mean(axis=0), 1]).max() < -1e-12


def _outermost(points: Floats) -> Floats:
    """Without the points in the octagon of the extremes (Akl and Toussaint 1978)."""
    x, y = points.T
    ways = (x, x + y, y, y - x)
    octagon = points[[*(way.argmax() for way in ways), *(way.argmin() for way in ways)]]
    outside = np.zeros(len(points), dtype=bool)
    for east, north, offset in _edges(octagon):
        outside |= east * x + north * y + offset > 1e-12
    return np.concatenate([octagon, points[outside]])


def _convex_ring(points: Floats) -> Floats:
    """The hull's corners, anticlockwise, by the monotone chain (Andrew 1979)."""
    ordered, ring = sorted(points.tolist()), []
    for run in (ordered, ordered[::-1]):
        chain: list[list[float]] = []
        for x, y in run:
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) > 1e-15:
                    break
                chain.pop()
            chain.append([x, y])
        ring += chain[:-1]
    return np.array(ring)
