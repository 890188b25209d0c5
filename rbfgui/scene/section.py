"""A plane at any angle through the drawn box."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.scene.axes import Axes

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])
_CLEAR_OF_CORNERS = 0.995


@dataclass(frozen=True, eq=False)
class Section:
    """Angles are true ones, in degrees, as a geologist gives them. All else is in places."""

    axes: Axes
    dip: float
    direction: float
    """The way that it dips, clockwise from the axis that points away."""
    share: float
    """How far it lies through the box, along its upward normal."""

    @classmethod
    def through(cls, axes: Axes, place: Floats, normal: Floats) -> Section:
        """The plane with this normal, of either sign, through a place."""
        normal = normal if normal[2] >= 0 else -normal
        east, north, up = normal * axes.size / axes.ground
        dip, direction = np.degrees(
            [np.arctan2(np.hypot(east, north), up), np.arctan2(east, north)]
        )
        share = 0.5 + (place - axes.size / 2) @ normal / (np.abs(normal) @ axes.size)
        return cls(axes, float(dip), float(direction % 360), float(np.clip(share, 0, 1)))

    @cached_property
    def normal(self) -> Floats:
        dip, direction = np.radians([self.dip, self.direction])
        true = np.r_[np.sin(dip) * np.array([np.sin(direction), np.cos(direction)]), np.cos(dip)]
        drawn = true * self.axes.ground / self.axes.size
        return drawn / np.linalg.norm(drawn)

    @cached_property
    def directions(self) -> Floats:
        """Two unit vectors (2, 3) in the plane, at a right angle."""
        return np.linalg.svd(self.normal[None])[2][1:]

    @cached_property
    def outline(self) -> Floats:
        """Where it meets the edges of the box, in order round it."""
        size, normal = self.axes.size, self.normal
        offset = _CLEAR_OF_CORNERS * (self.share - 0.5) * (np.abs(normal) @ size)
        heights = ((_CORNERS - 0.5) * size) @ normal - offset
        first, second = _EDGES[(heights[_EDGES[:, 0]] < 0) != (heights[_EDGES[:, 1]] < 0)].T
        along = heights[first] / (heights[first] - heights[second])
        points = (_CORNERS[first] + along[:, None] * (_CORNERS[second] - _CORNERS[first])) * size
        flat = (points - points.mean(axis=0)) @ self.directions.T
        return points[np.argsort(np.arctan2(*flat.T))]

    @property
    def centre(self) -> Floats:
        return self.outline.mean(axis=0)

    def nodes(self, side: int) -> Floats:
        """A square grid (side², 3) in the plane that covers its outline."""
        flat = (self.outline - self.centre) @ self.directions.T
        u, v = np.meshgrid(*np.linspace(flat.min(axis=0), flat.max(axis=0), side).T)
        return self.centre + np.c_[u.ravel(), v.ravel()] @ self.directions
