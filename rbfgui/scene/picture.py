"""A picture: meshes that are ready to draw, with their axes and colour scale."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats, Ints
from rbfgui.sampling.cut_grid import CutGrid
from rbfgui.scene.axes import Axes
from rbfgui.scene.map import Map
from rbfgui.scene.palettes import ColourScale, Pixels
from rbfgui.scene.section import Section
from rbfgui.scene.section_plane import SectionPlane

OUT_OF_SIGHT = 1e6
"""The place of a site that a picture does not show."""


@dataclass(frozen=True, eq=False)
class Layer:
    """A placed mesh."""

    mesh: pv.PolyData
    style: Literal["surface", "flat", "lines", "points"] = "surface"
    colour: str = "scale"
    """The word "scale" puts the array `shade` through the colour scale. Else "#rrggbb", or a
    role that the theme fills: "site", "dark", "ink", "neutral" or "accent"."""
    opacity: float = 1.0
    width: float = 1.0
    texture: Pixels | None = None
    """An image that covers the floor of the box, in place of `colour`."""
    on_top: bool = False
    """Whether it shows through everything, with its last point uppermost."""
    sites: Ints | None = None
    """The site that each point stands for, if they can be clicked."""


@dataclass(frozen=True, eq=False)
class Picture:
    axes: Axes
    layers: list[Layer]
    scale: ColourScale | None = None
    caption: str = ""
    map: Map | None = None
    """What a picture of 2-D data was made from."""
    section: Section | None = None
    on_floor: bool = False
    """Whether 2-D sites lie on the floor, and not at the height of their values."""
    plane: SectionPlane | None = None
    """The plane through a volume that `map` is of. Such a picture is only seen face on."""
    slab: float = 0.0
    """How far from that plane sites are drawn."""

    def places_of(self, positions: Floats, values: Floats) -> Floats:
        """Where sites are drawn, or would be."""
        if self.plane is not None:
            flat, gaps = self.plane.flattened(positions)
            places = self.axes.place(np.c_[flat, values])
            return np.where(gaps[:, None] <= self.slab, places, OUT_OF_SIGHT)
        places = self.axes.place(np.c_[positions, values][:, :3])
        return places * [1, 1, not self.on_floor]

    def draped(self, positions: Floats) -> Floats:
        """The places on the map's surface above these positions (M, 2)."""
        assert self.map is not None
        heights = self.map.grid.at(self.map.heights, positions)
        return self.axes.place(np.c_[positions, heights])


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


def strands(places: Floats, lengths: list[int]) -> pv.PolyData:
    """Lines through consecutive runs of (N, 3) points, of these lengths."""
    if not lengths:
        return pv.PolyData()
    starts = np.cumsum([0, *lengths[:-1]])
    return pv.PolyData(places, lines=np.insert(np.arange(len(places)), starts, lengths))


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


def cut_sheet(places: Floats, grid: CutGrid, shade: Floats) -> pv.PolyData:
    """A `sheet` that is open along the barriers. `places` are level where the grid's nodes are."""
    nx = grid.shape[0]
    mesh = pv.PolyData.from_regular_faces(places, grid.all_triangles)
    per_unit = (places[nx + 1, :2] - places[0, :2]) / grid.spacing
    normals = np.c_[-grid.gradient(places[:, 2]) / per_unit, np.ones(grid.size)]
    mesh.point_data.active_normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    mesh.point_data["shade"] = shade
    return mesh


def clipped(mesh: pv.PolyData, excess: Floats) -> pv.PolyData:
    """The part of a mesh where `excess`, one number for each point, is at most 0."""
    if excess.max() <= 0:
        return mesh
    if excess.min() > 0:
        return pv.PolyData()
    mesh = mesh.copy(deep=False)
    mesh.point_data["excess"] = excess
    return mesh.clip_scalar(scalars="excess", value=0.0)
