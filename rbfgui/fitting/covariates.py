"""The kinds of covariate: a column, a raster and another fit. Each has a value at any target."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Opened
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import transformed
from rbfgui.data.ground import horizontal_axes
from rbfgui.fitting.surface import RestoreSurface, Surface, Targets

_MARGIN = 0.25
"""Another fit counts as known this share of its sites' extent beyond them."""


@dataclass(frozen=True, eq=False)
class Covariate(Opened, ABC):
    form: ClassVar[str]
    """Its name in saved files."""
    name: str
    unit: str

    @abstractmethod
    def sample(self, at: Targets, progress: Progress) -> Floats:
        """Its values (M,), with NaN where it is missing."""

    def gradient(self, at: Targets, steps: Floats, progress: Progress) -> Floats:
        """By differences over `steps` (d,), to one side only where the other is missing."""
        here, slopes = self.sample(at, progress), []
        for step, size in zip(np.diag(steps), steps, strict=True):
            ahead = self.sample(replace(at, positions=at.positions + step), progress) - here
            behind = here - self.sample(replace(at, positions=at.positions - step), progress)
            slopes.append((np.fmin(ahead, behind) + np.fmax(ahead, behind)) / (2 * size))
        return np.column_stack(slopes)

    def state(self) -> State:
        return {"form": self.form, "name": self.name, "unit": self.unit}


@dataclass(frozen=True, eq=False)
class Column(Covariate):
    """Known only at the sites, and at targets that bring it along. Its gradient counts as 0."""

    form: ClassVar[str] = "column"

    def sample(self, at: Targets, progress: Progress) -> Floats:
        require_columns([self.name], at.extras)
        return np.asarray(at.extras[self.name], dtype=np.float64)


def require_columns(needed: Iterable[str], available: Collection[str]) -> None:
    if missing := [name for name in needed if name not in available]:
        names = " and ".join(f"“{name}”" for name in missing)
        raise InputError(
            f"The fit needs {names} wherever it is evaluated, and knows that only at its sites. "
            "For a map, give the covariate as a raster or as another fit. For single points, give "
            "it there too: as a column of the points' file, or in Python as covariates=."
        )


@dataclass(frozen=True)
class Placement:
    """The way from a fit's positions to the coordinates of a covariate."""

    axes: list[int]
    """The axes of the positions that the covariate has. On a map, east comes first."""
    systems: list[str] | None = None
    """The fit's coordinate system and the covariate's, if they differ."""

    def of(self, at: Targets) -> Floats:
        points = at.positions[:, self.axes]
        if self.systems:
            points[:, :2] = transformed(points[:, :2], *self.systems)
        return points


@dataclass(frozen=True, eq=False)
class Grid(Covariate):
    """A raster, linear between the centres of its cells, and missing in cells without data."""

    form: ClassVar[str] = "grid"
    placement: Placement
    x: Floats
    y: Floats
    values: np.ndarray
    """(rows, columns), where both `x` and `y` ascend."""
    in_degrees: bool

    def coordinates_of(self, at: Targets) -> tuple[Floats, Floats]:
        x, y = self.placement.of(at).T
        if self.in_degrees:
            west = 1.5 * self.x[0] - 0.5 * self.x[1]
            x = np.where((x < west) | (x > west + 360), west + (x - west) % 360, x)
        return x, y

    def sample(self, at: Targets, progress: Progress) -> Floats:
        x, y = self.coordinates_of(at)
        (i, across), (j, up) = _between(self.x, x), _between(self.y, y)
        total, weights = np.zeros((2, len(x)))
        for row, height in ((j, 1 - up), (j + 1, up)):
            for column, width in ((i, 1 - across), (i + 1, across)):
                progress.check()
                corner = self.values[row, column]
                known = np.isfinite(corner)
                total += height * width * np.where(known, corner, 0.0)
                weights += height * width * known
        has_data = np.isfinite(self.values[j + (up > 0.5), i + (across > 0.5)])
        return np.divide(total, weights, out=np.full(len(x), np.nan), where=has_data)

    def state(self) -> State:
        arrays = {"x": self.x, "y": self.y, "values": self.values, "in_degrees": self.in_degrees}
        return super().state() | {"placement": vars(self.placement)} | arrays


def _between(centres: Floats, x: Floats) -> tuple[Ints, Floats]:
    """The centre before each x, and the share of the way to the next; NaN beyond the last cell."""
    index = np.clip(np.searchsorted(centres, x) - 1, 0, len(centres) - 2)
    share = (x - centres[index]) / (centres[index + 1] - centres[index])
    return index, np.where(np.abs(share - 0.5) <= 1 + 1e-9, np.clip(share, 0, 1), np.nan)


@dataclass(frozen=True, eq=False)
class Fitted(Covariate):
    """Another fit, which is missing far beyond its own sites."""

    form: ClassVar[str] = "fit"
    placement: Placement
    surface: Surface
    bounds: Floats

    def sample(self, at: Targets, progress: Progress) -> Floats:
        own, placed = self.surface.core.coordinates, self.placement.of(at)
        points = own.unwrapped(placed[:, np.argsort(east_first(own))])
        margin = _MARGIN * np.ptp(self.bounds, axis=0)
        near = ((points >= self.bounds[0] - margin) & (points <= self.bounds[1] + margin)).all(1)
        values = np.full(len(points), np.nan)
        if near.any():
            values[near] = self.surface.evaluate(Targets(points[near]), progress)
        return values

    def state(self) -> State:
        coordinates = replace(self.surface.core.coordinates, frame=None).state()
        surface = self.surface.state() | {"coordinates": coordinates, "bounds": self.bounds}
        return super().state() | {"placement": vars(self.placement), "surface": surface}


def east_first(own: Coordinates) -> list[int]:
    """All the axes, beginning with those that run east and north."""
    on_map = horizontal_axes(own)
    return [*on_map, *(axis for axis in range(own.dim) if axis not in on_map)]


def restore_covariate(state: State, dim: int, restore_child: RestoreSurface) -> Covariate:
    name, unit = str(state["name"]), str(state["unit"])
    if state["form"] == Column.form:
        return Column(name, unit)
    placement = Placement(**state["placement"])
    if not set(placement.axes) <= set(range(dim)):
        raise ValueError("a covariate has axes that the fit does not")
    if state["form"] == Fitted.form:
        surface = restore_child(state["surface"])
        if surface.core.coordinates.dim != len(placement.axes):
            raise ValueError("a covariate differs from its fit in dimension")
        return Fitted(name, unit, placement, surface, state["surface"]["bounds"])
    x, y, values = state["x"], state["y"], state["values"]
    if values.shape != (len(y), len(x)) or min(values.shape) < 2 or len(placement.axes) != 2:
        raise ValueError("a covariate's raster does not fit its axes")
    return Grid(name, unit, placement, x, y, values, bool(state["in_degrees"]))
