"""A picture: meshes that are ready to draw, with their axes and colour scale."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats, Ints
from rbfgui.scene.fields import THINNEST

Colour = Literal["scale", "dark", "ink", "neutral", "accent"]

SURFACE_HEIGHT = 0.42


@dataclass(frozen=True, eq=False)
class Axes:
    """Maps the data's box onto one of order one at the origin, which float32 can draw."""

    names: tuple[str, str, str]
    bounds: Floats
    size: Floats
    height_field: bool
    """Whether the third axis is the value."""
    skyline: Floats
    """The placed points that must stay in view above the floor."""

    @classmethod
    def around(cls, names: tuple[str, str, str], bounds: Floats, sites: Floats | None) -> Axes:
        """Axes for a volume, or for a height field through the (N, 3) `sites`."""
        spatial = 3 if sites is None else 2
        sides = (bounds[1] - bounds[0])[:spatial]
        size = np.full(3, SURFACE_HEIGHT)
        size[:spatial] = np.where(sides > THINNEST * sides.max(), sides / sides.max(), 0.4)
        unit = np.array([[0.0, 0, 1], [0, 1, 1], [1, 0, 1], [1, 1, 1]])
        if sites is not None and len(sites) > 100:
            unit = np.r_[unit[:1], (sites - bounds[0]) / (bounds[1] - bounds[0])]
        return cls(names, bounds, size, sites is not None, unit * size)

    @property
    def stretch(self) -> Floats:
        return self.size / (self.bounds[1] - self.bounds[0])

    def place(self, points: Floats) -> Floats:
        return (points - self.bounds[0]) * self.stretch

    def locate(self, placed: Floats) -> Floats:
        return placed / self.stretch + self.bounds[0]


@dataclass(frozen=True)
class ColourScale:
    title: str
    low: float
    high: float
    kind: Literal["value", "error", "signed", "count"] = "value"
    log: bool = False
    """Whether the scalars, `low` and `high` are base-10 logarithms."""


@dataclass(frozen=True, eq=False)
class Layer:
    """A placed mesh. With the colour "scale" its array `shade` goes through the colour scale."""

    mesh: pv.PolyData
    style: Literal["surface", "flat", "lines", "points"] = "surface"
    colour: Colour = "scale"
    opacity: float = 1.0
    width: float = 1.0


@dataclass(frozen=True, eq=False)
class Picture:
    axes: Axes
    layers: list[Layer]
    scale: ColourScale | None = None
    caption: str = ""
    sites: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """The sites that are drawn, and so can be clicked."""
    site_places: Floats = field(default_factory=lambda: np.empty((0, 3)))


def cloud(places: Floats, shade: Floats | None = None) -> pv.PolyData:
    mesh = pv.PolyData(places) if len(places) else pv.PolyData()
    if shade is not None and len(places):
        mesh.point_data["shade"] = shade
    return mesh


def polylines(places: Floats, shade: Floats | None = None) -> pv.PolyData:
    """Lines through (L, K, 3) points, each with one `shade`."""
    count, length, _ = places.shape
    if not count:
        return pv.PolyData()
    cells = np.column_stack([np.full(count, length), np.arange(count * length).reshape(count, -1)])
    mesh = pv.PolyData(places.reshape(-1, 3), lines=cells.ravel())
    if shade is not None:
        mesh.point_data["shade"] = np.repeat(shade, length)
    return mesh


def sheet(places: Floats, shape: tuple[int, ...], shade: Floats) -> pv.PolyData:
    """Quadrilaterals through the nodes of a 2-D grid, with the normals that shade them smoothly."""
    nx, ny = shape
    corner = (np.arange(ny - 1)[:, None] * nx + np.arange(nx - 1)).reshape(-1, 1)
    mesh = pv.PolyData.from_regular_faces(places, corner + np.array([0, 1, nx + 1, nx]))
    along_y, along_x = (np.gradient(places.reshape(ny, nx, 3), axis=axis) for axis in (0, 1))
    normals = np.cross(along_x, along_y).reshape(-1, 3)
    mesh.point_data.active_normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    mesh.point_data["shade"] = shade
    return mesh
