"""Where the viewer stands, in terms that suit any window size and any picture."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.names import Role, role_of
from rbfgui.data.units import length_named

_AZIMUTH, _ELEVATION = 28.0, 30.0
_HEIGHTS = re.compile(r"value|(column|band) \d+|[fh]|(topo|bathy).*", re.IGNORECASE)
"""More names of heights. Those that say nothing count too: an unnamed third column is mostly z."""


@dataclass(frozen=True)
class Camera:
    """Angles in degrees; at azimuth 0 the second axis points away. `zoom` 1 shows the whole box."""

    azimuth: float = _AZIMUTH
    elevation: float = _ELEVATION
    zoom: float = 1.0
    shift_right: float = 0.0
    shift_up: float = 0.0

    @classmethod
    def suited_to(cls, data: Dataset) -> Camera:
        """Heights are first seen as a surface, and other values as a map."""
        name, is_map = data.value_name, data.dim == 2 and data.truth is None
        is_height = role_of(name) in (Role.Z, Role.HEIGHT) or bool(_HEIGHTS.fullmatch(name))
        if data.unit and length_named(data.unit) is None:  # such as "value" in mg/L
            is_height = False
        return cls.top() if is_map and not is_height else cls()

    @classmethod
    def top(cls) -> Camera:
        return cls(0.0, 90.0)

    @classmethod
    def front(cls) -> Camera:
        return cls(0.0, 0.0)

    @classmethod
    def side(cls) -> Camera:
        return cls(90.0, 0.0)

    @property
    def is_top(self) -> bool:
        return self.elevation >= 90

    @property
    def is_square(self) -> bool:
        """Whether it looks along an axis. Then it has no perspective, and lengths can be read."""
        return self.is_top or (self.elevation == 0 and self.azimuth % 90 == 0)

    def directions(self) -> Floats:
        """Rows: to the right on the screen, up, and towards the viewer."""
        turn, tilt = np.radians([self.azimuth, self.elevation])
        right = np.array([np.cos(turn), np.sin(turn), 0])
        back = np.array([np.sin(turn) * np.cos(tilt), -np.cos(turn) * np.cos(tilt), np.sin(tilt)])
        return np.array([right, np.cross(back, right), back])

    def framing(self, size: Floats, skyline: Floats) -> tuple[Floats, Floats]:
        """Where to aim, and half the width and height needed, to show a box's floor and `skyline`.

        Neither changes as the camera turns, so that the picture does not swell and shrink.
        """
        if self.is_square:
            return size / 2, np.maximum(np.abs(self.directions()[:2]) @ size / 2, 0.01)
        axes = Camera().directions()[:2]
        floor = np.array([[x, y, 0] for x in (0, 1) for y in (0, 1)]) * size
        flat = (np.concatenate([floor, skyline]) - size / 2) @ axes.T
        lift = (flat[:, 1].max() + flat[:, 1].min()) / 2 / axes[1, 2]
        return size / 2 + [0, 0, lift], 1.11 * np.ptp(flat, axis=0) / 2

    def turned(self, right: float, up: float) -> Camera:
        elevation = float(np.clip(self.elevation + up, -89, 89.9))
        return replace(self, azimuth=(self.azimuth + right) % 360, elevation=elevation)

    def shifted(self, right: float, up: float) -> Camera:
        return replace(self, shift_right=self.shift_right + right, shift_up=self.shift_up + up)

    def zoomed(self, factor: float, right: float, up: float) -> Camera:
        """Zoom about the point that is this far from the middle of the view."""
        zoom = float(np.clip(self.zoom * factor, 0.2, 500))
        share = 1 - self.zoom / zoom
        return replace(self, zoom=zoom).shifted(share * right, share * up)
