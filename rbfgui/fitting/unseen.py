"""The uncertainty of the ground between lines, where hardly any sites lie on it.

A value on a line is predicted from the rest of that line almost exactly, so a method that has
little else takes the ground for perfectly smooth. Between two lines it may lie anywhere from the
height of one to that of the other, which is a variance of a twelfth of their difference squared.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.fitting.neighbours import triangles_of

_MOST_PLACES = 2000
"""So many give the typical triangle, and are quick to triangulate."""


@dataclass(frozen=True, eq=False)
class UnseenGround:
    known: Floats
    """(K, 2) places all along the lines, and the other sites, in flat coordinates."""
    reach: float
    """At this distance from them, half of the variance counts."""
    spread: float

    @classmethod
    def between(cls, known: Floats, values: Floats) -> UnseenGround | None:
        """Each triangle among the places stands for its area. None if they span no area."""
        some = np.random.default_rng(0).permutation(len(known))[:_MOST_PLACES]
        if not len(corners := some[triangles_of(known[some])]):
            return None
        sides = known[corners] - known[np.roll(corners, 1, axis=1)]
        areas = np.abs(np.linalg.det(sides[:, :2]))
        rises = np.ptp(values[corners], axis=1)
        widths = np.linalg.norm(sides, axis=2).max(axis=1)
        spread = np.sqrt(np.average(rises**2, weights=areas) / 12)
        return cls(known, float(np.average(widths, weights=areas)) / 4, float(spread))

    def std(self, x: Floats) -> Floats:
        from scipy.spatial import cKDTree

        distance = cKDTree(self.known, balanced_tree=False).query(x)[0]
        errors: Floats = self.spread * distance / np.hypot(distance, self.reach)
        return errors

    @classmethod
    def restore(cls, state: State) -> UnseenGround:
        known, reach = state["known"], float(state["reach"])
        if known.shape[1:] != (2,) or not (len(known) and np.isfinite(known).all() and reach > 0):
            raise ValueError("the places on its lines are not a list of points")
        return cls(known, reach, float(state["spread"]))
