"""What all views need to know about the data and the fit that they draw."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Axis
from rbfgui.data.dataset import Dataset
from rbfgui.data.ground import Ground
from rbfgui.data.values import ValueKind
from rbfgui.fitting import Fit
from rbfgui.fitting.validation import Residuals, residuals_of
from rbfgui.measuring import slope_and_aspect
from rbfgui.measuring.units import length_unit
from rbfgui.sampling.blanking import Blanking
from rbfgui.sampling.extent import covered_bounds
from rbfgui.sampling.fields import natural_level
from rbfgui.sampling.grid import Field, Grid, section
from rbfgui.sampling.lines import grid_for
from rbfgui.scene.axes import Axes, ground_sides, map_sides
from rbfgui.scene.display import OF_DISTRIBUTION, Display
from rbfgui.scene.map.colouring import value_span, value_title
from rbfgui.scene.map.quantities import quantity_field, quantity_title
from rbfgui.scene.section import Section
from rbfgui.scene.section_plane import SectionPlane
from rbfgui.scene.setting import Isovalue
from rbfgui.studies.report import in_words
from rbfgui.studies.rows import suspects_in

_NODES = {1: (400, 2500), 2: (56**2, 230**2), 3: (24**3, 40**3)}
"""The size of the rough and of the fine grid, by dimension."""
_MOST_IN_SKYLINE = 5000
"""So many sites are enough to frame the camera on."""
_SEE_THROUGH = 0.55


@dataclass(frozen=True, eq=False)
class Subject:
    data: Dataset
    fit: Fit | None
    display: Display
    fine: bool = True
    title: str = ""
    progress: Progress = SILENT

    # Where

    @cached_property
    def bounds(self) -> Floats:
        return covered_bounds(self.fit, self.data, self.display.blanking_rules)

    @cached_property
    def fixed(self) -> dict[int, float]:
        """The coordinates of the axes that are not shown."""
        lower, upper = self.bounds
        shares = dict(zip(range(3, self.data.dim), self.display.hidden, strict=False))
        return {k: float(lower[k] + share * (upper[k] - lower[k])) for k, share in shares.items()}

    @cached_property
    def grid(self) -> Grid:
        bounds = self.bounds[:, :3]
        regular = Grid.with_nodes(bounds, _NODES[bounds.shape[1]][self.fine])
        return grid_for(self.fit, regular, self.progress)

    @cached_property
    def axes(self) -> Axes:
        data, display = self.data, self.display
        labels = list(data.coordinates.axes)
        for k, name in enumerate((display.x_label, display.y_label)):
            labels[k] = replace(labels[k], name=name or labels[k].name)
        if data.dim > 2:
            sides = ground_sides(data.coordinates, self.bounds)
            return Axes.of_volume(labels, self.bounds[:, :3], sides, display.up)
        typed = display.value_label if display.quantity == "value" else ""
        height = Axis(typed or value_title(data, display))
        step = len(data.values) // _MOST_IN_SKYLINE + 1
        sites = np.c_[data.positions[::step], data.values[::step]]
        bounds, sides = np.c_[self.bounds, self.span], map_sides(data.coordinates, self.bounds)
        return Axes.of_heights([*labels, height], bounds, sides, sites, self.kind.is_cyclic)

    @property
    def exaggeration(self) -> float:
        """How many times steeper than it is a surface is drawn, if its values are lengths."""
        own, kind = self.data.coordinates, replace(self.kind, unit=self.unit)
        height = np.ptp(self.span) * Ground.of(own).height_factor(kind)
        scale = self.axes.size / np.r_[ground_sides(own, self.bounds), height]
        return float(self.display.relief * scale[2] / scale[np.argmax(self.axes.size[:2])])

    @cached_property
    def blanking(self) -> Blanking:
        return Blanking.of(self.data, self.fit, self.display.blanking_rules)

    def slices(self, required: bool) -> str:
        """The choice of slices. If the view has nothing else, they are `required`."""
        bare = self.display.slices == "none" and not self.display.section
        return "all" if required and bare else self.display.slices

    def slice_axes(self, required: bool) -> list[int]:
        if self.plane is not None:
            return [axis for axis, name in enumerate("xyz") if name == self.display.section_view]
        chosen = self.slices(required).replace("all", "xyz")
        return [axis for axis, name in enumerate("xyz") if name in chosen]

    def slice_asked(self, axis: int) -> float | None:
        """The coordinate that the display gives for the slice across this axis, if any."""
        chosen, own = (
            getattr(self.display, f"slice_{'xyz'[axis]}"),
            self.data.coordinates.axes[axis],
        )
        is_longitude = chosen is not None and own.kind == "longitude"
        return float(own.unwrapped(chosen)) if is_longitude else chosen

    def slice_position(self, axis: int) -> float:
        low, high = self.bounds[:, axis]
        if (asked := self.slice_asked(axis)) is None:
            return float(low + self.display.slice_at * (high - low))
        return float(np.clip(asked, low, high))

    @cached_property
    def plane(self) -> SectionPlane | None:
        """The plane of the section view, while the values of a volume are shown in that way."""
        display = self.display
        of_values = display.view == "surface" or (
            display.view == "compare" and not display.difference
        )
        if self.fit is None or self.data.dim < 3 or display.section_view == "none" or not of_values:
            return None
        if display.section_view == "oblique":
            angles = display.section_dip, display.section_direction
            section = Section(self.axes, *angles, display.section_at)
            return SectionPlane.oblique(section, length_unit(self.data.coordinates))
        axis = "xyz".index(display.section_view)
        return SectionPlane.across(self.axes, axis, self.slice_position(axis))

    @property
    def slab(self) -> float:
        """How far to each side of `plane` sites are drawn."""
        return self.display.slab or (self.plane.usual_reach if self.plane else 0.0)

    def coordinate_text(self, axis: int, x: float) -> str:
        return self.data.coordinates.axes[axis].label(x, float(np.ptp(self.bounds[:, axis])) / 1000)

    # What

    @cached_property
    def span(self) -> tuple[float, float]:
        return value_span(self.data, self.fit)

    @property
    def kind(self) -> ValueKind:
        return self.fit.kind if self.fit else self.data.kind

    @property
    def unit(self) -> str:
        return self.display.unit_of(self.kind)

    @property
    def implied_unit(self) -> str:
        """`unit`, or else the one that the coordinate system gives to heights."""
        of_heights = Ground.of(self.data.coordinates).height_unit(self.kind)
        return self.unit or (of_heights.name if of_heights else "")

    @property
    def level(self) -> float:
        chosen = self.display.level
        return natural_level(self.data, self.span) if chosen is None else chosen

    @cached_property
    def isovalues(self) -> tuple[Isovalue, ...]:
        """Those listed, or else the level and others at even steps through the data's range."""
        display, (low, high) = self.display, self.span
        if display.isovalues:
            return display.isovalues
        width, base = 0.9 * (high - low), low + 0.05 * (high - low)
        shares = np.arange(1, display.shells) / display.shells
        others = base + (self.level - base + width * shares) % width
        digits = 3 - math.floor(math.log10(width))
        alone = display.shells == 1 and display.slices == "none" and not display.section
        return tuple(
            Isovalue(level, "", 1.0 if alone else _SEE_THROUGH)
            for level in [self.level, *others.round(digits).tolist()]
        )

    @property
    def levels(self) -> list[float]:
        return [each.level for each in self.isovalues]

    @property
    def suspects(self) -> Ints:
        return suspects_in(self.fit)

    @property
    def is_anisotropic(self) -> bool:
        frame = self.fit and self.fit.coordinates.frame
        if not frame or self.data.dim not in (2, 3) or len(frame.origin) != self.data.dim:
            return False
        return bool(np.linalg.cond(frame.matrix) > 1.001)

    def shown(self, field: Field) -> Field:
        """`field` as a function of the axes that are shown."""
        return section(field, self.data.dim, self.fixed)

    def sampled(self, topic: str | None, field: Field, grid: Grid) -> Floats:
        """`field` on a grid. The fit remembers it under `topic`, so that restyling is free."""
        if topic is None:
            return grid.sample(self.shown(field), self.progress)
        return cached(
            self.fit,
            f"{topic} {grid.size.bit_length()}",
            lambda: grid.sample(self.shown(field), self.progress),
            (grid.key, *self.fixed.values()),
            progress=self.progress,
        )

    def values(self) -> Floats:
        """The fit on `grid`."""
        assert self.fit is not None
        return self.sampled("values", self.fit.evaluate, self.grid)

    def residuals(self) -> Residuals:
        assert self.fit is not None
        return residuals_of(self.fit, self.progress.part(0, 1, "Cross-validating"))

    def site_places(self, sites: Ints) -> Floats:
        data = self.data
        return self.axes.place(np.c_[data.positions[sites], data.values[sites]][:, :3])

    def describe(self, point: Floats, progress: Progress) -> str:
        """The coordinates of a point of the picture, and what the fit has there."""
        data, fit, display = self.data, self.fit, self.display
        assert fit is not None
        point = self.plane.positions(point[:2]) if self.plane else point
        x = np.r_[point[: data.dim], list(self.fixed.values())]
        words = [
            f"{name} {self.coordinate_text(k, x[k])}" for k, name in enumerate(data.axis_names)
        ]
        value = Axis(data.value_name).label(
            fit.evaluate(x[None], progress)[0], np.ptp(self.span) / 1e5
        )
        words.append(f"{data.value_name} {value}")
        if display.view == "error" and display.error_map_for(data, fit) == "std":
            words.append(f"± {in_words(float(fit.std(x[None], progress)[0]))}")
        elif data.dim == 2 and display.quantity in OF_DISTRIBUTION and fit.has_quantiles:
            number = float(quantity_field(data, fit, display)(x[None], progress)[0])
            words.append(f"{quantity_title(data, fit, display)}: {in_words(number)}")
        elif data.dim == 2 and display.quantity != "value" and not fit.kind.is_cyclic:
            slope, aspect = slope_and_aspect(display.with_unit(fit), x[None], progress)
            words.append(f"slope {slope[0]:.1f}° facing {aspect[0]:.0f}°")
        return "   ".join(words)
