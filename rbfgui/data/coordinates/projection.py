"""Longitude and latitude as metres, with no seam at 180° and none at a pole."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Floats

_MEAN_RADIUS = 6_371_008.8
_WIDEST_PLANE = 40.0
"""The angle from the centre, in degrees, at which a plane overstates lengths by an eighth."""
_SAMPLE = 100_000


def _unit_vectors(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(degrees).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _degrees(vectors: Floats) -> Floats:
    x, y, z = vectors.T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def east_and_north(degrees: Floats) -> tuple[Floats, Floats]:
    longitude, latitude = np.radians(degrees).T
    cos, sin, tilt = np.cos(longitude), np.sin(longitude), np.sin(latitude)
    east = np.column_stack([-sin, cos, np.zeros(len(degrees))])
    return east, np.column_stack([-tilt * cos, -tilt * sin, np.cos(latitude)])


@dataclass(frozen=True)
class Projection:
    """The stereographic projection of a sphere about a centre: east and north, in metres.

    It keeps shapes everywhere. Data that span much of the globe fit on no plane: if `solid`, the
    points stay on the sphere, and their height over the tangent plane is a third coordinate.
    """

    longitude: float
    latitude: float
    solid: bool

    @classmethod
    def about(cls, degrees: Floats) -> Projection:
        """The projection for points (N, 2) of longitude and latitude."""
        sample = degrees[:: len(degrees) // _SAMPLE + 1]
        vectors = _unit_vectors(sample[np.isfinite(sample).all(axis=1)])
        if not len(vectors):
            return cls(0.0, 0.0, False)
        centre = _degrees((vectors.min(axis=0) + vectors.max(axis=0))[None])
        widest = (vectors @ _unit_vectors(centre)[0]).min()
        longitude, latitude = centre[0].tolist()
        return cls(longitude, latitude, bool(widest < np.cos(np.radians(_WIDEST_PLANE))))

    @cached_property
    def _turn(self) -> Floats:
        """Its columns point east, north and up at the centre."""
        centre = np.array([[self.longitude, self.latitude]])
        return np.vstack([*east_and_north(centre), _unit_vectors(centre)]).T

    def forward(self, degrees: Floats) -> Floats:
        """(M, 2) longitudes and latitudes as (M, 2) metres, or (M, 3) if `solid`."""
        local = _unit_vectors(degrees) @ self._turn
        if self.solid:
            return _MEAN_RADIUS * (local - [0, 0, 1])
        return 2 * _MEAN_RADIUS * local[:, :2] / np.maximum(1 + local[:, 2:], 1e-12)

    def backward(self, metres: Floats) -> Floats:
        unit = metres / _MEAN_RADIUS
        if self.solid:
            local = unit + np.array([0, 0, 1])
        else:
            local = np.column_stack([unit, 1 - (unit**2).sum(axis=1) / 4])
        return _degrees(local @ self._turn.T)

    def slopes_per_degree(self, degrees: Floats, slopes: Floats) -> Floats:
        """A gradient with respect to `forward`'s result, as one (M, 2) with respect to degrees."""
        east, north = east_and_north(degrees)
        steps = np.stack([east * np.cos(np.radians(degrees[:, 1:])), north]) @ self._turn
        if not self.solid:
            local = _unit_vectors(degrees) @ self._turn
            height = np.maximum(1 + local[:, 2:], 1e-12)
            steps = 2 * (steps[..., :2] - local[:, :2] * steps[..., 2:] / height) / height
        return np.radians(_MEAN_RADIUS) * (steps * slopes).sum(axis=2).T
