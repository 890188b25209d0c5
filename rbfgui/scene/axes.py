"""The way between the data's box and the one that is drawn, of order one at the origin.

OpenGL's float32 cannot hold map coordinates. A point in the drawn box is called a place.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.coordinates import Axis, Coordinates
from rbfgui.data.ground import Ground
from rbfgui.sampling.fields import THINNEST

SURFACE_HEIGHT = 0.42
OVERSHOOT = 0.6
"""How far beyond the data's range a surface is drawn, as a share of that range."""

_TURNS = {"z": ([0, 1, 2], []), "-z": ([0, 1, 2], [2]), "y": ([0, 2, 1], [1]), "x": ([1, 2, 0], [])}
"""For each choice of "up": the data's axes along the drawn ones, and which run backwards."""
_TOP_CORNERS = np.array([[0.0, 0, 1], [0, 1, 1], [1, 0, 1], [1, 1, 1]])


def map_sides(coordinates: Coordinates, bounds: Floats) -> Floats:
    """The sides of a box as a map has them: degrees become lengths, and a projection stays."""
    return (bounds[1] - bounds[0]) * coordinates.ground_scale(bounds.mean(axis=0)[None])[0]


def ground_sides(coordinates: Coordinates, bounds: Floats) -> Floats:
    """The true lengths of a box's sides at its middle, all in one unit, as a dip needs them."""
    scale = Ground.of(coordinates, bounds).scale(bounds.mean(axis=0)[None])[0]
    is_on_earth = (scale > 0).all()
    return (bounds[1] - bounds[0]) * scale if is_on_earth else map_sides(coordinates, bounds)


@dataclass(frozen=True, eq=False)
class Axes:
    """Every field is in the order of the drawn axes: right, away and up."""

    labels: tuple[Axis, ...]
    ends: Floats
    """The data's coordinates (2, 3) at the drawn box's origin, and at its far corner."""
    size: Floats
    ground: Floats
    """The true length of each side."""
    order: list[int] = field(default_factory=lambda: [0, 1, 2])
    height_field: bool = False
    """Whether the third axis is the value. It has no size if the values are directions."""
    skyline: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """The places that must stay in view above the floor."""

    @classmethod
    def of_volume(cls, labels: list[Axis], bounds: Floats, sides: Floats, up: str) -> Axes:
        order, backwards = _TURNS[up]
        ends, size = bounds[:, order], visible_sides(sides[order]) / sides[order].max()
        ends[:, backwards] = ends[::-1, backwards]
        turned = tuple(labels[k] for k in order)
        return cls(turned, ends, size, sides[order], order, skyline=_TOP_CORNERS * size)

    @classmethod
    def of_heights(
        cls, labels: list[Axis], bounds: Floats, sides: Floats, sites: Floats, flat: bool
    ) -> Axes:
        """For a surface through the (N, 3) `sites`. The third of `bounds` is the values' range."""
        size = np.r_[visible_sides(sides) / sides.max(), 0.0 if flat else SURFACE_HEIGHT]
        ground = np.r_[sides, np.ptp(bounds[:, 2])]
        axes = cls(tuple(labels), bounds, size, ground, height_field=True)
        corners = _TOP_CORNERS * size
        skyline = np.r_[corners[:1], axes.place(sites)] if len(sites) > 100 else corners
        return replace(axes, skyline=skyline)

    @classmethod
    def of_section(
        cls, labels: tuple[Axis, Axis], bounds: Floats, sides: Floats, downwards: bool
    ) -> Axes:
        """For a flat picture that is only seen from the top."""
        ends = np.c_[bounds[:, 0], bounds[:: -1 if downwards else 1, 1], [0, 1]]
        return cls.of_heights([*labels, Axis("")], ends, sides, np.empty((0, 3)), flat=True)

    def place(self, points: Floats) -> Floats:
        """Where points (..., 3) are drawn. Heights far beyond the data's range are cut off."""
        shares = (points[..., self.order] - self.ends[0]) / (self.ends[1] - self.ends[0])
        if self.height_field:
            shares[..., 2] = np.clip(np.nan_to_num(shares[..., 2]), -OVERSHOOT, 1 + OVERSHOOT)
        return shares * self.size

    def locate(self, places: Floats) -> Floats:
        """The points (..., 3) that are drawn at these places."""
        shares = places / np.where(self.size > 0, self.size, 1)
        return (self.ends[0] + shares * (self.ends[1] - self.ends[0]))[..., np.argsort(self.order)]


def visible_sides(sides: Floats) -> Floats:
    """The sides of a box, with any that is too short to be seen made longer."""
    return np.where(sides > THINNEST * sides.max(), sides, 0.4 * sides.max())
