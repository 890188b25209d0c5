"""Lengths and directions on the ground, whatever the projection and the axes' order and units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.coordinates import Axis, Coordinates
from rbfgui.data.coordinates.ellipsoid import WGS84, Ellipsoid
from rbfgui.data.coordinates.projection import east_and_north
from rbfgui.data.crs import geodetic_degrees, parsed_crs
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, Role, role_of, words_of
from rbfgui.data.units import METRE, Unit, length_in_name, length_named, length_of_axis, ratio
from rbfgui.data.values import Logarithms, ValueKind

GRID_SCALE_ERROR = 0.003
"""A projection that is this true all over the data is a surveyors' grid, whose own lengths are
given. UTM and the state planes stay within 0.001 in their zones, and national grids within this."""
GRID_CONVERGENCE = 4.0
"""Such a grid's north is used if it is within this many degrees of true north, as UTM's is."""

_STEP = 10.0
"""Metres over which a projection is differenced: far above the noise of an iterated inverse."""
_COMPASS = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}


def horizontal_axes(own: Coordinates) -> list[int]:
    """The map's two axes in the order of GIS files, which is east first. Empty if it has none."""
    if own.degrees or own.dim < 2:
        return own.degrees
    roles = [role_of(name) for name in own.names]
    east = [k for k, role in enumerate(roles) if role in EASTWARD]
    north = [k for k, role in enumerate(roles) if role in NORTHWARD]
    pair = sorted(east + north) if len(east) == len(north) == 1 else [0, 1]
    # "y, x" says nothing: in many countries x is the northing.
    is_turned = roles[pair[0]] is Role.NORTH and roles[pair[1]] is Role.EAST
    if [_backward_way(own.names[k]) for k in pair] == ["south", "west"]:
        is_turned = not (own.crs and parsed_crs(own.crs).axis_info[0].direction == "south")
    return pair[::-1] if is_turned else pair


def _backward_way(name: str) -> str:
    return next((way for way in ("west", "south") if f"{way}ing" in words_of(name)), "")


@dataclass(frozen=True, eq=False)
class Ground:
    """The ground under a box of positions. Every length that it gives is in `unit`."""

    coordinates: Coordinates
    bounds: Floats

    @classmethod
    def of(cls, coordinates: Coordinates, bounds: Floats | None = None) -> Ground:
        """Without `bounds` (2, d), ask only for units and for the order of the axes."""
        return cls(coordinates, np.zeros((2, coordinates.dim)) if bounds is None else bounds)

    # Units

    @cached_property
    def horizontal(self) -> list[int]:
        return horizontal_axes(self.coordinates)

    @property
    def unit(self) -> str:
        """Such as "m" or "ft"; empty if it is not known."""
        return self._length.symbol if self._length else ""

    def height_unit(self, kind: ValueKind) -> Unit | None:
        """The unit of values that are lengths: their own, or else the system's for heights."""
        if isinstance(kind, Logarithms) or kind.is_cyclic:
            return None
        if kind.unit or self.coordinates.dim != 2:
            return length_named(kind.unit)
        return _length_of(self._vertical) if self._vertical else None

    def height_factor(self, kind: ValueKind) -> float:
        """What turns values into `unit`; 1 unless both units are known."""
        return self._factor(self.height_unit(kind))

    @property
    def counts_depths(self) -> bool:
        """Whether the coordinate system says that its vertical axis points down."""
        return bool(self._vertical and self._vertical.direction == "down")

    # Lengths and directions

    def steps(self, x: Floats) -> Floats:
        """Matrices (M, d, d) that turn small steps at positions (M, d) into steps on the ground."""
        shape = (len(x), len(self._factors), len(self._factors))
        steps = np.broadcast_to(np.diag(self._factors), shape)
        if self.is_distorted:
            steps, plane = steps.copy(), np.array(self.horizontal)
            steps[:, plane[:, None], plane] = self._east_north_steps(x)
        return steps

    def scale(self, x: Floats) -> Floats:
        """The true length (M, d) of a unit along each axis."""
        return np.linalg.norm(self.steps(x), axis=1)

    def cell_sizes(self, x: Floats) -> Floats:
        """The true area (M,) of a unit square, or in 3-D the volume of a unit cube."""
        if not self.is_distorted:
            return np.full(len(x), self._factors.prod())
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(np.abs(np.linalg.det(self.steps(x))))

    def points(self, x: Floats) -> Floats:
        """Points whose straight distances are true. On the curved Earth they have one more axis."""
        if not self.is_distorted:
            return x * self._factors
        assert self._length is not None
        space = self._ellipsoid.in_space(self._degrees(x)) / self._length.size
        return np.column_stack([space, np.delete(x * self._factors, self.horizontal, axis=1)])

    def compass_steps(self, x: Floats) -> Floats:
        """Matrices (M, 2, 2) that turn steps along `horizontal` into steps east and north."""
        if self._grid_compass is None:
            return self._east_north_steps(x)
        return np.broadcast_to(self._grid_compass, (len(x), 2, 2))

    def true_north(self, x: Floats) -> Floats:
        """The steps (M, d) along the file's axes that go one `unit` due north."""
        steps = self._east_north_steps(x) if self._is_on_earth else self.compass_steps(x)
        (a, b), (c, d) = steps.transpose(1, 2, 0)
        north = np.zeros(x.shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            north[:, self.horizontal] = np.column_stack([-b, a]) / (a * d - b * c)[:, None]
        return north

    def latitudes(self, x: Floats) -> Floats:
        return self._degrees(x)[:, 1]

    @cached_property
    def is_distorted(self) -> bool:
        """Whether lengths on the map must be corrected, as between degrees or in Web Mercator."""
        if self.coordinates.degrees or (self._system and self._system.is_geographic):
            return True
        stretches = np.linalg.svd(self._probes, compute_uv=False)
        return bool((np.abs(stretches - 1) > GRID_SCALE_ERROR).any())

    # What the coordinates say

    @cached_property
    def _system(self) -> Any:
        """The `pyproj.CRS`, if two of the axes are its own. Those of a section are not."""
        own = self.coordinates
        is_map = own.degrees or all(
            own.axes[k].kind != "date" and role_of(own.names[k]) not in (Role.Z, Role.HEIGHT)
            for k in self.horizontal
        )
        return parsed_crs(own.crs) if own.crs and self.horizontal and is_map else None

    @property
    def _is_on_earth(self) -> bool:
        system = self._system
        is_placed = system and (system.is_projected or system.is_geographic)
        return bool(self.coordinates.degrees or is_placed)

    @cached_property
    def _vertical(self) -> Any:
        axes = self._system.axis_info if self._system else []
        return next((axis for axis in axes if axis.direction in ("up", "down")), None)

    @cached_property
    def _length(self) -> Unit | None:
        own = self.coordinates
        system = parsed_crs(own.crs) if own.crs else None
        if own.degrees or (self._system and self._system.is_geographic):
            return METRE
        if system and system.axis_info and not system.is_geographic:
            return _length_of(system.axis_info[0])
        named = list(map(_stated_length, own.axes))
        on_map = {named[k] for k in self.horizontal or [0]}
        return on_map.pop() if len(on_map) == 1 and None not in named else None

    @cached_property
    def _factors(self) -> Floats:
        """For each axis, its unit in `unit`. Only those across the map can differ from 1."""
        factors = np.ones(self.coordinates.dim)
        for k, axis in enumerate(self.coordinates.axes):
            if self.horizontal and k not in self.horizontal and axis.kind == "plain":
                stated = _length_of(self._vertical) if self._vertical and k < 3 else None
                factors[k] = self._factor(_stated_length(axis) or stated)
        return factors

    def _factor(self, length: Unit | None) -> float:
        return ratio(length, self._length) or 1.0

    @cached_property
    def _ellipsoid(self) -> Ellipsoid:
        stated = self._system and self._system.ellipsoid
        return Ellipsoid(stated.semi_major_metre, stated.semi_minor_metre) if stated else WGS84

    # The projection

    def _degrees(self, x: Floats) -> Floats:
        own, plane = self.coordinates, x[:, self.horizontal]
        if own.degrees:
            return plane * [360 / own.axes[own.degrees[0]].turn, 1]
        assert own.crs is not None
        return geodetic_degrees(plane, own.crs)

    def _east_north_steps(self, x: Floats) -> Floats:
        """`compass_steps` as they truly are. They are NaN beyond the edge of a projection."""
        own, degrees, steps = self.coordinates, self._degrees(x), np.zeros((len(x), 2, 2))
        if own.degrees:
            east, north = self._ellipsoid.metres_per_degree(degrees[:, 1])
            steps[:, 0, 0], steps[:, 1, 1] = east * 360 / own.axes[own.degrees[0]].turn, north
            return steps
        assert self._length is not None
        step = _STEP / self._system.axis_info[0].unit_conversion_factor
        step /= self._ellipsoid.major if self._system.is_geographic else 1
        here, ways = self._ellipsoid.in_space(degrees), east_and_north(degrees)
        for column, axis in enumerate(self.horizontal):
            there = self._ellipsoid.in_space(self._degrees(x + step * np.eye(x.shape[1])[axis]))
            for row, way in enumerate(ways):
                steps[:, row, column] = np.einsum("ij,ij->i", there - here, way)
        return steps / (step * self._length.size)

    @cached_property
    def _probes(self) -> Floats:
        """`_east_north_steps` at those of 5 by 5 points of the box that are on the Earth."""
        if not self._is_on_earth:
            return np.empty((0, 2, 2))
        shares = np.zeros((25, self.bounds.shape[1]))
        shares[:, self.horizontal] = np.indices((5, 5)).reshape(2, -1).T / 4
        steps = self._east_north_steps(self.bounds[0] + shares * np.ptp(self.bounds, axis=0))
        return steps[np.isfinite(steps).all(axis=(1, 2))]

    @cached_property
    def _grid_compass(self) -> Floats | None:
        """Where the two axes point, if that is the same all over the map."""
        if self.is_distorted:
            return None
        if len(self._probes):
            nearest = self._probes.mean(axis=0).round()
            is_near = np.abs(self._probes - nearest).max() <= np.sin(np.radians(GRID_CONVERGENCE))
            return nearest if is_near else None
        ways = [_backward_way(self.coordinates.names[k]) for k in self.horizontal]
        if self._system:
            ways = [axis.direction for axis in self._system.axis_info[:2]]
        across = "west" if "west" in ways else "east"
        along = "south" if "south" in ways else "north"
        return np.array([_COMPASS[across], _COMPASS[along]], dtype=float).T


def _stated_length(axis: Axis) -> Unit | None:
    return length_named(axis.length_unit) or length_in_name(axis.name)


def _length_of(axis: Any) -> Unit:
    """The unit of an axis of a `pyproj.CRS`."""
    return length_of_axis(axis.unit_name, axis.unit_conversion_factor)
