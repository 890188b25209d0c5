"""The plane of the section view, and the way between it and the data's coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.coordinates import Axis
from rbfgui.scene.axes import Axes
from rbfgui.scene.section import Section

_SLAB = 0.02
"""By default sites are drawn within this share of the box's thickness, to each side."""


@dataclass(frozen=True, eq=False)
class SectionPlane:
    """A point of the section has two coordinates, along `labels`."""

    origin: Floats
    """The position (3,) at which both are 0."""
    steps: Floats
    """Rows (3, 3): how the position changes with each of them, and with a unit of true length at a
    right angle to the plane."""
    bounds: Floats
    labels: tuple[Axis, Axis]
    sides: Floats
    """The true lengths of the sides of `bounds`."""
    thickness: float
    """The true extent of the data's box across the plane."""
    downwards: bool
    """Whether the second coordinate grows down the page, as a depth does."""

    @classmethod
    def across(cls, axes: Axes, axis: int, position: float) -> SectionPlane:
        """The plane at which one of the data's axes has this coordinate."""
        through = axes.order.index(axis)
        shown = [k for k in range(3) if k != through]
        lengths = np.ptp(axes.ends, axis=0)
        steps = np.eye(3)[[axes.order[k] for k in (*shown, through)]]
        steps[2] *= lengths[through] / axes.ground[through]
        return cls(
            position * np.eye(3)[axis],
            steps,
            np.sort(axes.ends[:, shown], axis=0),
            (axes.labels[shown[0]], axes.labels[shown[1]]),
            axes.ground[shown],
            float(axes.ground[through]),
            bool(axes.ends[0, shown[1]] > axes.ends[1, shown[1]]),
        )

    @classmethod
    def oblique(cls, section: Section, unit: str) -> SectionPlane:
        """Seen from the side that it dips to, with the strike across and the dip downwards."""
        axes, (dip, direction) = section.axes, np.radians([section.dip, section.direction])
        dips_to = np.array([np.sin(direction), np.cos(direction), 0])
        normal = np.sin(dip) * dips_to + [0, 0, np.cos(dip)]
        upward = -np.cos(dip) * dips_to + [0, 0, np.sin(dip)]
        ways = np.array([np.cross(upward, normal), upward, normal])
        corners = section.outline * axes.ground / axes.size @ ways.T
        sides = np.ptp(corners[:, :2], axis=0)
        origin = axes.locate(corners.min(axis=0) @ ways * axes.size / axes.ground)
        steps = (ways * (axes.ends[1] - axes.ends[0]) / axes.ground)[:, np.argsort(axes.order)]
        bounds, named = np.array([np.zeros(2), sides]), f" ({unit})" * bool(unit)
        along = Axis(f"distance towards {(section.direction - 90) % 360:03.0f}°{named}")
        rising, downwards = Axis(f"distance up the dip{named}"), False
        if section.dip == 90:  # then the second coordinate is the data's own
            up, rising = axes.order[2], axes.labels[2]
            origin[up], steps[1], bounds[:, 1] = 0, np.eye(3)[up], np.sort(axes.ends[:, 2])
            downwards = bool(axes.ends[0, 2] > axes.ends[1, 2])
        thickness = float(np.abs(normal) @ axes.ground)
        return cls(origin, steps, bounds, (along, rising), sides, thickness, downwards)

    @property
    def usual_reach(self) -> float:
        return float(f"{_SLAB * self.thickness:.1g}")

    def positions(self, flat: Floats) -> Floats:
        """The positions (M, 3) of points (M, 2) of the section."""
        return self.origin + flat @ self.steps[:2]

    def flattened(self, positions: Floats) -> tuple[Floats, Floats]:
        """Positions (M, ≥ 3) projected onto the section (M, 2), and their distances from it."""
        own = (positions[:, :3] - self.origin) @ np.linalg.inv(self.steps)
        return own[:, :2], np.abs(own[:, 2])
