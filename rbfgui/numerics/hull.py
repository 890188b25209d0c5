"""The convex hull of the sites, outside which a fit only extrapolates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of

_BATCH = 20_000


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
        from scipy.spatial import ConvexHull, QhullError

        try:
            return cls(lower, sides, ConvexHull((points - lower) / sides).equations)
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
