"""The rotation of a 3-D anisotropy as a geologist gives it: dip, dip direction and pitch.

The fit only knows `rotation`. These three are another way to read and to write it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.parameters import Parameter
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.coordinates.frame import Frame
from rbfgui.scene.axes import Axes

TABULAR_SCALE = [3.0, 3.0, 1.0]
"""For a dip that is given before any scale, without which it would have no effect."""
_DECIMALS = 6


def _angle(name: str, high: float, text: str) -> Parameter:
    return Parameter(name, "float", None, text, low=0, high=high, unset="degrees", advanced=True)


ANGLES = (
    _angle(
        "dip",
        90,
        "How steeply the plane of the first two lengths of Scale slopes, in degrees from the "
        "horizontal. The third length lies across that plane.",
    ),
    _angle(
        "dip_direction",
        360,
        "The way that the plane slopes down, in degrees clockwise from north. North is the y axis, "
        "unless the first axis is named as a northing or a latitude. The view's setting Up says "
        "which way is up.",
    ),
    _angle(
        "pitch",
        180,
        "The angle, within the plane, from its strike down to the first length of Scale: 0 is "
        "along the strike and 90 is down the dip. The strike is the dip direction minus 90°.",
    ),
)


class Orientation(NamedTuple):
    """In degrees. The usual values leave the axes of the scale along east, north and up."""

    dip: float = 0.0
    dip_direction: float = 180.0
    pitch: float = 0.0

    def rotation(self, up: str, north_first: bool = False) -> list[float]:
        """The same as the parameter `rotation`: angles about z, the new y and the new x."""
        strike, down, normal = _plane_axes(self.dip, self.dip_direction)
        pitch = np.radians(self.pitch)
        along = np.cos(pitch) * strike + np.sin(pitch) * down
        first, third = np.array([along, normal]) @ _compass(up, north_first)
        second = np.cross(third, first)
        level = np.hypot(first[0], first[1])
        if level < 1e-9:  # the first axis is vertical, so the turns about z and x are the same turn
            about_z, about_x = np.arctan2(-second[0], second[1]), 0.0
        else:
            about_z, about_x = np.arctan2(first[1], first[0]), np.arctan2(second[2], third[2])
        angles = np.degrees([about_z, np.arctan2(-first[2], level), about_x])
        return [round(float(angle), _DECIMALS) + 0.0 for angle in angles]

    @classmethod
    def of(cls, rotation: Sequence[float], up: str, north_first: bool = False) -> "Orientation":
        turned = Frame.about(np.zeros(3), {"rotation": list(rotation)}).matrix.T
        axes = turned @ _compass(up, north_first).T
        first, normal = axes[0], axes[2] if axes[2, 2] >= 0 else -axes[2]
        slope = np.hypot(normal[0], normal[1])
        dip = np.degrees(np.arctan2(slope, normal[2]))
        if slope < 1e-7:  # a level plane has no dip direction, so its first axis is the strike
            direction = np.degrees(np.arctan2(first[0], first[1])) + 90
        else:
            direction = np.degrees(np.arctan2(normal[0], normal[1]))
        strike, down, _ = _plane_axes(dip, direction)
        pitch = np.degrees(np.arctan2(first @ down, first @ strike))
        dip, direction, pitch = (round(float(angle), 3) for angle in (dip, direction, pitch))
        return cls(dip, round(direction % 360, 3), round(pitch % 180, 3))


def _plane_axes(dip: float, direction: float) -> tuple[Floats, Floats, Floats]:
    """Unit vectors along the strike, down the dip and along the upward normal: east, north, up."""
    dip, direction = np.radians([dip, direction])
    downhill, up = np.array([np.sin(direction), np.cos(direction), 0]), np.array([0, 0, 1.0])
    down = np.cos(dip) * downhill - np.sin(dip) * up
    return np.cross(up, downhill), down, np.sin(dip) * downhill + np.cos(dip) * up


def _compass(up: str, north_first: bool) -> Floats:
    """East, north and up as rows, in the data's axes, as the view draws them."""
    labels = list(Coordinates.plain(3).axes)
    axes = Axes.of_volume(labels, np.array([np.zeros(3), np.ones(3)]), np.ones(3), up)
    compass = axes.locate(np.eye(3)) - axes.locate(np.zeros(3))
    return compass[[1, 0, 2]] if north_first else compass
