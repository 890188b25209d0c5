"""What all views need to know about the data and the fit that they draw."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.memo import remembered
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.validation import Residuals
from rbfgui.methods.base.fit import Fit
from rbfgui.scene.display import Display
from rbfgui.scene.fields import natural_level, span_of, view_bounds
from rbfgui.scene.grid import Field, Grid, section
from rbfgui.scene.hull import Hull
from rbfgui.scene.picture import Axes, ColourScale
from rbfgui.studies.residuals import residuals_of

MOST_POINTS = 50_000

_NODES = {1: (400, 2500), 2: (64**2, 230**2), 3: (24**3, 40**3)}
"""The size of the coarse and of the fine grid, by dimension."""


@dataclass(frozen=True, eq=False)
class Subject:
    data: Dataset
    fit: Fit | None
    display: Display
    fine: bool = True
    title: str = ""
    progress: Progress = SILENT

    @cached_property
    def bounds(self) -> Floats:
        return view_bounds(self.fit, self.data)

    @cached_property
    def fixed(self) -> dict[int, float]:
        """The coordinates of the axes that are not shown."""
        lower, upper = self.bounds
        shares = dict(zip(range(3, self.data.dim), self.display.hidden, strict=False))
        return {k: float(lower[k] + share * (upper[k] - lower[k])) for k, share in shares.items()}

    @cached_property
    def grid(self) -> Grid:
        bounds = self.bounds[:, :3]
        return Grid.with_nodes(bounds, _NODES[bounds.shape[1]][self.fine])

    @cached_property
    def span(self) -> tuple[float, float]:
        """The range of the data's values, which stays put from fit to fit."""
        if len(self.data.values):
            return remembered(self.data, "span", lambda: span_of(self.data.values))
        return span_of(self.values())

    @property
    def level(self) -> float:
        chosen = self.display.level
        return natural_level(self.data, self.span) if chosen is None else chosen

    @cached_property
    def axes(self) -> Axes:
        x, y, *rest = self.data.axis_names
        if rest:
            return Axes.around((x, y, rest[0]), self.bounds[:, :3], None)
        step = len(self.data.values) // 5000 + 1
        sites = np.c_[self.data.positions[::step], self.data.values[::step]]
        return Axes.around((x, y, self.data.value_name), np.c_[self.bounds, self.span], sites)

    @property
    def value_scale(self) -> ColourScale:
        return ColourScale(self.data.value_name, *self.span)

    def shown(self, field: Field) -> Field:
        """`field` as a function of the axes that are shown."""
        return section(field, self.data.dim, self.fixed)

    def sampled(self, topic: str | None, field: Field, grid: Grid) -> Floats:
        """`field` on a grid. The fit remembers it under `topic`, so that restyling is free."""
        if topic is None:
            return grid.sample(self.shown(field), self.progress)
        return remembered(
            self.fit,
            f"{topic} {self.fine}",
            lambda: grid.sample(self.shown(field), self.progress),
            (grid.shape, grid.bounds.tobytes(), *self.fixed.values()),
        )

    def values(self) -> Floats:
        """The fit on `grid`."""
        assert self.fit is not None
        return self.sampled("values", self.fit.evaluate, self.grid)

    def residuals(self) -> Residuals:
        assert self.fit is not None
        return residuals_of(self.data, self.fit, self.progress.part(0, 1, "Cross-validating"))

    def drawn_sites(self) -> Ints:
        """The sites to draw: all, or an even choice of them."""
        count = self.data.on_surface or len(self.data.values)
        if count <= MOST_POINTS:
            return np.arange(count)
        return np.random.default_rng(0).choice(count, MOST_POINTS, replace=False)

    def site_places(self, sites: Ints) -> Floats:
        data = self.data
        return self.axes.place(np.c_[data.positions[sites], data.values[sites]][:, :3])

    def blanked(self, mesh: pv.PolyData) -> pv.PolyData:
        """A placed mesh without what is beyond the hull, if the display asks for that."""
        data = self.data
        if not (self.display.blank and len(data.values) and mesh.n_points and data.dim <= 3):
            return mesh
        hull = remembered(data, "hull", lambda: Hull.of(data.positions))
        excess = hull.excess(self.axes.locate(np.asarray(mesh.points))[:, : data.dim])
        if excess.max() <= 0 or excess.min() > 0:
            return mesh
        mesh.point_data["excess"] = excess
        return mesh.clip_scalar(scalars="excess", value=0.0)

    def describe(self, point: Floats, progress: Progress) -> str:
        """The coordinates of a point of the picture, and the fit's value there."""
        assert self.fit is not None
        x = np.r_[point[: self.data.dim], list(self.fixed.values())]
        numbers = [*x, self.fit.evaluate(x[None], progress)[0]]
        sides = [*np.ptp(self.bounds, axis=0), 0.01 * np.ptp(self.span)]
        names = [*self.data.axis_names, self.data.value_name]
        return "   ".join(
            f"{name} {round(number, 3 - math.floor(math.log10(side))):.12g}"
            for name, number, side in zip(names, numbers, sides, strict=True)
        )
