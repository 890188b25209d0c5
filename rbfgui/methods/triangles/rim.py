"""The rim of a triangulation: the faces of its convex hull, which give the values outside it."""

from __future__ import annotations

import itertools

import numpy as np

from rbfgui.core.arrays import Floats, Ints

_PAIRS = 500_000
"""So many pairs of a point and a face are compared at a time."""


class Rim:
    """`faces` (F, d) are indices into `points` (N, d), for d = 2 or 3."""

    def __init__(self, points: Floats, values: Floats, faces: Ints) -> None:
        from scipy.spatial import KDTree

        self._corners, self._values = points[faces], values[faces]
        self._middle = self._corners.mean(axis=1)
        self._radius = np.linalg.norm(self._corners - self._middle[:, None], axis=2).max(axis=1)
        self._vertices = KDTree(points[np.unique(faces)])
        self.batch = max(_PAIRS // len(faces), 1)
        """The number of points that one call should be given."""

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """The value (M,) at the point of the rim that is nearest to x, and its gradient (M, d)."""
        from scipy.spatial.distance import cdist

        # A face can hold the nearest point only if its ball comes as near as the nearest vertex.
        bound = self._vertices.query(x)[0] * (1 + 1e-9) + 1e-12
        point, face = np.nonzero(cdist(x, self._middle) - self._radius <= bound[:, None])
        distance, values, slopes = _on_faces(x[point], self._corners[face], self._values[face])
        order = np.lexsort((distance, point))
        best = order[np.searchsorted(point, np.arange(len(x)))]
        return values[best], slopes[best]


def _on_faces(x: Floats, corners: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """For each point and its face: the distance, and the value and gradient at the nearest point.

    That point is the foot of the perpendicular on the face, on one of its edges, or on a corner.
    """
    count, dim = x.shape
    least, found, slopes = np.full(count, np.inf), np.empty(count), np.zeros((count, dim))
    for size in range(1, dim + 1):
        for first, *others in itertools.combinations(range(dim), size):
            edges = corners[:, others] - corners[:, first, None]
            rises = values[:, others] - values[:, first, None]
            offset = x - corners[:, first]
            dual = _dual_basis(edges)
            shares = np.einsum("ked,kd->ke", dual, offset)
            distance = np.linalg.norm(offset - np.einsum("ke,ked->kd", shares, edges), axis=1)
            better = (shares >= 0).all(axis=1) & (shares.sum(axis=1) <= 1) & (distance <= least)
            least[better] = distance[better]
            found[better] = (values[:, first] + (shares * rises).sum(axis=1))[better]
            slopes[better] = np.einsum("ke,ked->kd", rises, dual)[better]
    return least, found, slopes


@np.errstate(divide="ignore", invalid="ignore")
def _dual_basis(edges: Floats) -> Floats:
    """The vectors (K, E, d) that measure a step in up to two edges; NaN if those are parallel."""
    if edges.shape[1] == 2:
        normal = np.cross(edges[:, 0], edges[:, 1])
        across = np.stack([np.cross(edges[:, 1], normal), np.cross(normal, edges[:, 0])], axis=1)
        return across / np.square(normal).sum(axis=1)[:, None, None]
    return edges / np.square(edges).sum(axis=2, keepdims=True)
