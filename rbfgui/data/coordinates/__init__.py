"""The way between a file's coordinates and the solver's, in both directions.

    positions ── unwrap longitude ── scale or project ──> flat ── origin, anisotropy ──> working

Views, exports and models speak of positions: the file's own numbers, with dates as decimal years.
Methods see working coordinates only.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.data.coordinates.axis import Axis
from rbfgui.data.coordinates.ellipsoid import WGS84
from rbfgui.data.coordinates.frame import Frame
from rbfgui.data.coordinates.projection import Projection

__all__ = ["Axis", "Coordinates", "Frame"]


def usual_names(dim: int) -> tuple[str, ...]:
    return ("x", "y", "z")[:dim] if dim <= 3 else tuple(f"x{axis + 1}" for axis in range(dim))


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A data set's own have no `frame`; a fit's have all that its solver used."""

    axes: tuple[Axis, ...]
    crs: str | None = None
    """The coordinate system, as an authority's code such as "EPSG:32633", or else as WKT."""
    projection: Projection | None = None
    """Present whenever there are a longitude and a latitude."""
    projected: bool = False
    """Whether the solver's distances are those of `projection`, rather than degrees."""
    frame: Frame | None = None
    named: bool = False
    """Whether the axes' names come from the user."""

    @classmethod
    def plain(cls, dim: int, names: Sequence[str] = ()) -> Coordinates:
        return cls(tuple(map(Axis, names or usual_names(dim))), named=bool(names))

    @classmethod
    def of_file(
        cls,
        names: Sequence[str],
        positions: Floats,
        degrees: tuple[int, int] | None = None,
        scale_longitude: bool = False,
        dates: Collection[int] = (),
        crs: str | None = None,
        length_units: Sequence[str] = (),
    ) -> Coordinates:
        """For a file's `positions`. `degrees` are the axes of longitude and of latitude."""
        named, names = bool(names), names or usual_names(positions.shape[1])
        axes = [Axis(name, "date" if k in dates else "plain") for k, name in enumerate(names)]
        for k, unit in enumerate(length_units):
            axes[k] = replace(axes[k], length_unit=unit)
        if degrees is None:
            return cls(tuple(axes), crs, named=named)
        east, north = degrees
        factor = 1.0
        if scale_longitude:
            middle = (np.nanmin(positions[:, north]) + np.nanmax(positions[:, north])) / 2
            factor = math.cos(math.radians(middle))
        axes[east] = Axis.of_longitudes(names[east], positions[:, east], factor)
        axes[north] = Axis(names[north], "latitude")
        return cls(tuple(axes), crs, Projection.about(positions[:, [east, north]]), named=named)

    @property
    def dim(self) -> int:
        return len(self.axes)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(axis.name for axis in self.axes)

    @cached_property
    def degrees(self) -> list[int]:
        """The axes of longitude and of latitude, or none."""
        kinds = [axis.kind for axis in self.axes]
        both = "longitude" in kinds and "latitude" in kinds
        return [kinds.index("longitude"), kinds.index("latitude")] if both else []

    @cached_property
    def factors(self) -> Floats:
        """A data set's `points` are the file's numbers times these."""
        return np.array([axis.factor for axis in self.axes])

    @property
    def is_scaled(self) -> bool:
        return bool((self.factors != 1).any())

    @property
    def flat_dim(self) -> int:
        """The solver's dimension, which is one more for data all over the globe."""
        return self.dim + bool(self.projected and self.projection and self.projection.solid)

    def unwrapped(self, positions: Floats) -> Floats:
        """The same places, with each longitude on the side of 180° where the data are."""
        for k, axis in enumerate(self.axes):
            if axis.kind == "longitude":
                positions = positions.copy()
                positions[:, k] = axis.unwrapped(positions[:, k])
        return positions

    def places(self, positions: Floats) -> Floats:
        """Positions that are equal wherever they are one place: at a pole, or 360° apart."""
        if not self.degrees:
            return positions
        (east, north), places = self.degrees, self.unwrapped(positions)
        middle = self.axes[east].middle
        places[places[:, east] == middle + 180, east] -= 360
        places[np.abs(places[:, north]) == 90, east] = middle
        return places

    def on_ground(self, positions: Floats) -> Floats:
        """Points whose distances are true: degrees become metres, and all else stays."""
        if self.projection is None:
            return positions
        metres = self.projection.forward(positions[:, self.degrees])
        ground = np.column_stack([positions, metres[:, 2:]])
        ground[:, self.degrees] = metres[:, :2]
        return ground

    def ground_scale(self, positions: Floats) -> Floats:
        """How long (M, d) to draw a unit along each axis: metres for degrees, and else 1.

        To measure, ask `data.ground.Ground`, which also knows how a projection stretches.
        """
        scale = np.ones(positions.shape)
        if self.projection is not None:
            east, north = self.degrees
            scale[:, east], scale[:, north] = WGS84.metres_per_degree(positions[:, north])
        return scale

    def flat(self, positions: Floats) -> Floats:
        """The points between which the solver measures distances, before any anisotropy."""
        if self.projected:
            return self.on_ground(positions)
        positions = self.unwrapped(positions)
        return positions * self.factors if self.is_scaled else positions

    def inward(self, positions: Floats) -> Floats:
        """Working coordinates, C-ordered."""
        flat = self.flat(positions)
        return np.ascontiguousarray(self.frame.inward(flat) if self.frame else flat)

    def outward(self, working: Floats) -> Floats:
        """The positions of points in working coordinates."""
        flat = self.frame.outward(working) if self.frame else working
        if not (self.projected and self.projection):
            return flat / self.factors
        positions = flat[:, : self.dim].copy()
        metres = np.column_stack([flat[:, self.degrees], flat[:, self.dim :]])
        positions[:, self.degrees] = self.projection.backward(metres)
        return self.unwrapped(positions)

    def outward_gradient(self, positions: Floats, slopes: Floats) -> Floats:
        """A gradient in working coordinates, as one along the file's axes."""
        flat = slopes @ self.frame.matrix.T if self.frame else slopes
        if not (self.projected and self.projection):
            return flat * self.factors
        gradient = flat[:, : self.dim].copy()
        per_metre = np.column_stack([flat[:, self.degrees], flat[:, self.dim :]])
        gradient[:, self.degrees] = self.projection.slopes_per_degree(
            positions[:, self.degrees], per_metre
        )
        return gradient

    def taking_scaled(self) -> Coordinates:
        """The same way to the solver, but from longitudes that are scaled already."""
        if not self.is_scaled:
            return self
        axes = (
            replace(x, factor=1.0, middle=x.middle * x.factor, turn=x.turn * x.factor)
            for x in self.axes
        )
        return Coordinates(tuple(axes), frame=self.frame, named=self.named)

    def state(self) -> State:
        return {
            "axes": [asdict(axis) for axis in self.axes],
            "crs": self.crs,
            "projection": self.projection and asdict(self.projection),
            "projected": self.projected,
            "named": self.named,
            "frame": self.frame and {"origin": self.frame.origin, "matrix": self.frame.matrix},
        }

    @classmethod
    def restore(cls, state: State) -> Coordinates:
        coordinates = cls(
            tuple(Axis(**axis) for axis in state["axes"]),
            state["crs"] and str(state["crs"]),
            state["projection"] and Projection(**state["projection"]),
            bool(state["projected"]),
            state["frame"] and Frame(**state["frame"]),
            bool(state["named"]),
        )
        frame, dim = coordinates.frame, coordinates.flat_dim
        if frame and (frame.origin.shape, frame.matrix.shape) != ((dim,), (dim, dim)):
            raise ValueError("its coordinates differ in dimension")
        if coordinates.projection and not coordinates.degrees:
            raise ValueError("it has a projection, but no longitude")
        return coordinates
