"""The shape of the Earth."""

from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats


class Ellipsoid(NamedTuple):
    """Its half axes, in metres."""

    major: float
    minor: float

    def metres_per_degree(self, latitude: Floats) -> tuple[Floats, Floats]:
        """The lengths of a degree of longitude and of latitude."""
        angle = np.radians(latitude)
        radius = self._normal_radius(angle)
        meridian = radius**3 * self.minor**2 / self.major**4
        return np.radians(radius) * np.cos(angle), np.radians(meridian)

    def in_space(self, degrees: Floats) -> Floats:
        """Longitudes and latitudes (M, 2) as metres (M, 3) from the Earth's centre."""
        longitude, latitude = np.radians(degrees).T
        radius = self._normal_radius(latitude)
        ring = radius * np.cos(latitude)
        height = radius * (self.minor / self.major) ** 2 * np.sin(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), height])

    def _normal_radius(self, latitude: Floats) -> Floats:
        """The radius of curvature across the meridian, at a latitude in radians."""
        eccentricity2 = 1 - (self.minor / self.major) ** 2
        return self.major / np.sqrt(1 - eccentricity2 * np.sin(latitude) ** 2)


WGS84 = Ellipsoid(6_378_137.0, 6_356_752.314_245)
