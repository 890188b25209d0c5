"""Where and when the elements of a netCDF variable lie (CF chapters 4, 5, 8.2 and 9, and UGRID)."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Axis
from rbfgui.data.crs import unread_system
from rbfgui.data.reading.formats.grids import is_even
from rbfgui.data.reading.formats.netcdf.directions import (
    counts_by_one,
    counts_down,
    direction_of,
    is_axis,
    is_blank,
    is_curved,
    is_declared,
    is_geographic,
    is_vertical,
)
from rbfgui.data.reading.formats.netcdf.indirect import indirect_dimensions
from rbfgui.data.reading.formats.netcdf.mapping import mapping_of, placed, states_projection
from rbfgui.data.reading.formats.netcdf.times import decimal_years, is_time_unit
from rbfgui.data.reading.formats.netcdf.variables import (
    dimensions_of,
    full_name,
    is_numeric,
    referred_to,
    text_of,
    values_of,
)
from rbfgui.data.reading.matrices import UNPLACED
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, Role, role_of
from rbfgui.data.table import printable, require_size
from rbfgui.data.units import unit_named


class Column(NamedTuple):
    name: str
    numbers: Floats
    """They broadcast to the shape of the domain."""
    unit: str = ""
    is_date: bool = False

    def in_words(self) -> str:
        """For a column of one number: "depth 5 m"."""
        number = float(self.numbers.item())
        amount = Axis("", "date").label(number) if self.is_date else f"{number:.7g}"
        return f"{printable(self.name)} {amount} {self.unit}".strip()


class Domain:
    """The dimensions that a group of variables share, and the coordinates along them."""

    def __init__(self, group: list[Any], everything: list[Any]) -> None:
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self._group, self._everything = group, everything
        self._dimensions = dimensions_of(group[0])
        self._lengths = dict(zip(self._dimensions, group[0].shape, strict=True))
        self._window = {name: slice(None) for name in self._dimensions}
        self._used = set(map(full_name, group))
        self._fixed: list[Column] = []
        if len(self._lengths) < len(self._dimensions):  # a matrix, such as of covariances
            self._dimensions = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of what is read, with the steps first."""
        return tuple(len(range(self._lengths[x])[self._window[x]]) for x in self._order)

    @property
    def count_of_steps(self) -> int:
        return math.prod(self._lengths[name] for name in self._steps)

    @property
    def description(self) -> str:
        sides = [self._lengths[name] for name in self._map_dimensions]
        sides = sides if self._is_transposed else sides[::-1]
        if len(sides) == 2:
            return "It is a netCDF grid of {:,} by {:,} nodes.".format(*sides)
        return f"It is a netCDF file of {math.prod(sides):,} points."

    def choose(self, band: int | None) -> None:
        """Read only one step, counted from 1 through the dimensions beyond the map's."""
        if not self._dimensions:
            raise InputError(
                f"{printable(self._group[0].name)} has one dimension twice, so it is no map. "
                "Choose another of its variables as the layer."
            )
        if band and band > self.count_of_steps:
            raise InputError(
                f"There is no band {band}: they count from 1 to {self.count_of_steps}."
            )
        if band and self._steps:
            place = np.unravel_index(band - 1, [self._lengths[name] for name in self._steps])
            for name, index in zip(self._steps, place, strict=True):
                self._window[name] = slice(int(index), int(index) + 1)

    @cached_property
    def _indirect(self) -> dict[str, tuple[str, Ints]]:
        return indirect_dimensions(self._lengths, self._everything)

    def _reach(self, dimensions: tuple[str, ...]) -> list[str] | None:
        """Those of our dimensions that stand for these, or None if some do not."""
        reached = [x if x in self._lengths else self._indirect.get(x, ("",))[0] for x in dimensions]
        return reached if all(reached) and len(set(reached)) == len(reached) else None

    def _along(self, variable: Any) -> list[str]:
        return self._reach(dimensions_of(variable)) or []

    @cached_property
    def _coordinates(self) -> list[Any]:
        """Those that the variables name and the dimensions' own, and then any that fit."""
        first = self._group[0]
        named = [x for variable in self._group for x in referred_to(variable, "coordinates")]
        for mesh in referred_to(first, "mesh"):
            named += referred_to(mesh, f"{text_of(first, 'location')}_coordinates")
        fitting = [x for x in self._everything if is_numeric(x) and self._along(x)]
        named = [x for x in named if is_numeric(x) and self._along(x)]
        stated = [x for x in fitting if is_axis(x)]
        # An ocean model's axes in degrees are only nominal where its grid is curved.
        is_nominal = any(map(is_geographic, stated)) and any(map(is_curved, named))
        stated = named + stated if is_nominal else stated + named
        others = [x for x in fitting if direction_of(x) and full_name(x) not in self._used]
        found = {full_name(x): x for x in stated + others if not text_of(x, "compress")}
        return list(found.values())

    @cached_property
    def plane(self) -> tuple[Any, Any] | None:
        """The variables that point east and north, if there are any."""
        pairs = []
        for in_degrees in (False, True):
            own = [x for x in self._coordinates if is_geographic(x) == in_degrees]
            east, north = (
                next((x for x in own if direction_of(x) == way), None) for way in ("east", "north")
            )
            if east is not None and north is not None and not self._is_unnamed(east, north):
                pairs.append((east, north))
        if len(pairs) == 2 and not self._is_better_than_degrees(pairs[0][0], pairs[1][0]):
            return pairs[1]
        return pairs[0] if pairs else self._pair_by_name()

    def _pair_by_name(self) -> tuple[Any, Any] | None:
        """Coordinates that the file declares, but whose direction only their names tell: x_rho."""
        east, north = (
            next((x for x in self._coordinates if role_of(x.name) in roles), None)
            for roles in (EASTWARD, NORTHWARD)
        )
        is_pair = east is not None and north is not None and not self._is_unnamed(east, north)
        return (east, north) if is_pair else None

    def _is_unnamed(self, east: Any, north: Any) -> bool:
        """In plain HDF5, the library gives two axes of one length the same dimension."""
        is_shared = east.ndim == 1 and east.dimensions == north.dimensions
        return is_shared and east.dimensions[0].startswith("phony_dim") and len(self._lengths) > 1

    def _is_better_than_degrees(self, x: Any, longitude: Any) -> bool:
        """Whether x is in a stated projection, and is no index or angle about a rotated pole."""
        standard, unit = text_of(x, "standard_name"), text_of(x, "units")
        if is_axis(longitude) or standard == "grid_longitude" or unit.startswith("degree"):
            return False
        if is_blank(longitude) or is_blank(x):
            return not is_blank(x)
        if not states_projection(mapping_of(self._group[0], x, self._everything), unit):
            return False
        return bool(unit_named(unit)) or (x.ndim == 1 and not counts_by_one(x))

    @cached_property
    def _map_dimensions(self) -> list[str]:
        """Those along which the place changes, in the order in which they are stored."""
        if self.plane is None:
            return list(self._dimensions[-2:])
        east, north = map(self._along, self.plane)
        found = [name for name in self._dimensions if name in east + north]
        return found[-2:]  # a weather model repeats its coordinates at each time

    @property
    def is_grid(self) -> bool:
        """Whether x and y run along different dimensions."""
        return self.plane is not None and self._along(self.plane[0]) != self._along(self.plane[1])

    @property
    def _is_transposed(self) -> bool:
        """Whether y changes fastest, as in z(lon, lat)."""
        return bool(self.is_grid and self.plane and self._along(self.plane[1]) == self._order[-1:])

    @cached_property
    def _steps(self) -> list[str]:
        return [name for name in self._dimensions if name not in self._map_dimensions]

    @cached_property
    def _order(self) -> list[str]:
        return self._steps + self._map_dimensions

    @cached_property
    def _is_raster(self) -> bool:
        """Whether it is an even grid with declared axes, which GDAL would take for a raster.

        Its columns are named, and its rows numbered, as GDAL does it. People's scripts and their
        lists of excluded rows depend on both.
        """
        return (
            self.plane is not None
            and self.is_grid
            and all(is_axis(x) and is_declared(x, self._is_transposed) for x in self.plane)
            and all(is_even(values_of(x, [slice(None)])) for x in self.plane)
        )

    @cached_property
    def _is_flipped(self) -> bool:
        """The rows of a raster are read from the far end of their axis, which is usually north."""
        if self.plane is None or not self._is_raster:
            return False
        along = values_of(self.plane[0 if self._is_transposed else 1], [slice(None)])
        return bool(along[-1] > along[0])

    def _aligned(self, array: np.ndarray, dimensions: tuple[str, ...]) -> np.ndarray:
        """An array over these dimensions, made to broadcast to `shape`."""
        reached = self._reach(dimensions) or []
        for axis, (name, ours) in enumerate(zip(dimensions, reached, strict=True)):
            if name != ours:
                indices = self._indirect[name][1][self._window[ours]]
                is_valid = (indices >= 0) & (indices < array.shape[axis])
                gap = np.full_like(array.take([0], axis), np.nan if array.dtype.kind == "f" else "")
                array = np.concatenate([array, gap], axis).take(
                    np.where(is_valid, indices, -1), axis
                )
        array = array.transpose([reached.index(name) for name in self._order if name in reached])
        array = np.expand_dims(array, [k for k, x in enumerate(self._order) if x not in reached])
        return array[..., ::-1, :] if self._is_flipped else array

    def _slices(self, dimensions: tuple[str, ...]) -> list[slice]:
        return [self._window.get(name, slice(None)) for name in dimensions]

    def column(self, variable: Any, progress: Progress = SILENT) -> Column:
        self._used.add(full_name(variable))
        dimensions, unit = dimensions_of(variable), text_of(variable, "units")
        numbers = self._aligned(values_of(variable, self._slices(dimensions), progress), dimensions)
        name = full_name(variable) if variable in self._group else variable.name
        if not is_time_unit(unit) or (self.is_grid and variable in self._group):
            return Column(name, numbers, unit_named(unit))
        is_own_calendar = "month_lengths" in variable.ncattrs()
        calendar = "a calendar of its own" if is_own_calendar else text_of(variable, "calendar")
        years = decimal_years(numbers, unit, calendar)
        if years is None:
            stated = printable(f"{unit} ({calendar})" if calendar else unit, 80)
            self.notes.append(f"{printable(name)} is left as numbers, in {stated}.")
            return Column(name, numbers)
        return Column(name, years, is_date=True)

    def _counter(self, dimension: str, name: str, start: int) -> Column:
        indices = np.arange(self._lengths[dimension], dtype=float)[self._window[dimension]]
        return Column(name, self._aligned(indices + start, (dimension,)))

    def _axis_of(self, dimension: str) -> Any:
        """The variable that gives the place along a dimension, or None."""
        unused = [x for x in self._coordinates if full_name(x) not in self._used]
        along = [x for x in unused if dimension in self._along(x)]
        own = [x for x in along if self._along(x) == [dimension] and is_axis(x)]
        own += sorted(
            (x for x in along if direction_of(x) == "time" or is_vertical(x)),
            key=lambda x: (len(self._steps_along(x)), direction_of(x) is None),
        )
        own += [x for x in along if self._along(x) == [dimension] and dimension in self._steps]
        return next((x for x in own if self._is_only_for(x, dimension)), None)

    def _steps_along(self, variable: Any) -> list[str]:
        return [name for name in self._along(variable) if name in self._steps]

    def _is_only_for(self, variable: Any, dimension: str) -> bool:
        """Whether its other steps have their own coordinates, as profiles have their times."""
        others = set(self._steps_along(variable)) - {dimension}
        return all(
            any(self._steps_along(x) == [name] for x in self._coordinates) for name in others
        )

    def map_axes(self) -> tuple[list[Column], str | None]:
        """x and y, or the one axis of a curve; and their coordinate system."""
        if self.plane is None:
            return self._unrecognised_axes(), None
        mapping = mapping_of(self._group[0], self.plane[0], self._everything)
        x, y = (self.column(axis).numbers for axis in self.plane)
        place = placed(x, y, self.plane, mapping)
        if mapping is not None and place.crs is None and not place.in_degrees:
            self.doubts.append(unread_system())
        if place.may_be_rotated:
            self.doubts.append(
                "It names a rotated pole, but its axes are marked as true longitude and latitude, "
                "and are read so. If they are rotated, give them the standard names "
                "grid_longitude and grid_latitude."
            )
        east, north = self._axis_names(self.plane, place.in_degrees)
        return [Column(east, place.x, place.unit), Column(north, place.y, place.unit)], place.crs

    def _axis_names(self, plane: tuple[Any, Any], in_degrees: bool) -> tuple[str, str]:
        """An uneven or curved grid keeps its own names, if they say what the numbers are."""
        names = full_name(plane[0]), full_name(plane[1])
        meanings = [(Role.LONGITUDE, Role.LATITUDE)]
        if not in_degrees:
            meanings = [(Role.X, Role.Y), (Role.EAST, Role.NORTH)]
        is_grid = len(self._map_dimensions) == 2
        if is_grid and not self._is_raster and tuple(map(role_of, names)) in meanings:
            return names
        return ("longitude", "latitude") if in_degrees else ("x", "y")

    def _unrecognised_axes(self) -> list[Column]:
        """The last dimensions' own coordinates, as of a section or a series; or else indices."""
        dimensions = self._map_dimensions[::-1]
        found = list(map(self._axis_of, dimensions))
        name = printable(self._group[0].name)
        if text_of(self._group[0], "geometry"):
            raise InputError(
                f"{name} belongs to lines or polygons, which are not read from netCDF. Convert "
                "the file to GeoPackage."
            )
        if text_of(self._group[0], "coordinate_interpolation"):
            raise InputError(
                f"The coordinates of {name} are given only at tie points. Save the file with a "
                "longitude and a latitude for every node."
            )
        if text_of(self._group[0], "mesh"):
            raise InputError(
                f"Its mesh gives no coordinates for {name}. Choose a variable on the nodes as the "
                "layer."
            )
        if all(axis is not None for axis in found) and len(set(map(id, found))) == len(found):
            return [self.column(axis) for axis in found]
        if len(dimensions) == 1:  # a plain table, whose columns are guessed
            return []
        self.doubts.append(UNPLACED)
        return [self._counter(x, name, 0) for x, name in zip(dimensions, "xy", strict=True)]

    def further_axes(self) -> list[Column]:
        """One for each dimension beyond the map's, of which more than one step is read."""
        axes = []
        for name, length in list(zip(self._steps, self.shape, strict=False))[::-1]:
            short, variable = name.rpartition("/")[2], self._axis_of(name)
            axis = self._counter(name, short, 1) if variable is None else self.column(variable)
            if length > 1:
                axes.append(axis._replace(name=short) if role_of(short) is Role.TIME else axis)
                self.note_direction(variable)
            elif variable is not None and axis.numbers.size == 1:
                self._fixed.append(axis)
        return axes

    def note_direction(self, variable: Any) -> None:
        """Say so if a variable counts the other way than its name suggests."""
        if variable is None or not is_vertical(variable):
            return
        is_down = counts_down(variable)
        if is_down is not None and is_down != ("depth" in variable.name.lower()):
            way = "downward, as a depth does" if is_down else "upward, as a height does"
            self.notes.append(f"The file says that {printable(variable.name)} counts {way}.")

    def note_fixed_coordinates(self) -> None:
        """Say at which time and level the values are, if all are at one (CF 5.7)."""
        scalars = referred_to(self._group[0], "coordinates")
        fixed = self._fixed + [self.column(x) for x in scalars if is_numeric(x) and not x.ndim]
        if words := [x.in_words() for x in fixed if np.isfinite(x.numbers).all()]:
            self.notes.append(f"All its values are for {' and '.join(words)}.")

    def other_coordinates(self) -> list[Column]:
        """The times and heights of scattered points, which may or may not be wanted as axes.

        On a grid, those that differ from node to node, as the height of a survey flight does.
        """
        unused = [x for x in self._coordinates if full_name(x) not in self._used]
        if self.is_grid:
            own = [x for x in unused if dimensions_of(x) == self._dimensions]
            return [self.column(x) for x in own if direction_of(x) not in ("east", "north")]
        ways = ("time", "up") if self.plane is not None else ("time", "up", "east", "north")
        own = [x for x in unused if direction_of(x) in ways or is_vertical(x)]
        return [_named_as_level(self.column(x), x) for x in own]

    def labels(self) -> dict[str, np.ndarray]:
        """The names of stations or tracks, which broadcast to `shape`."""
        found = {}
        for variable in [] if self.is_grid else self._everything:
            is_letters = variable.dtype == np.dtype("S1")
            dimensions = dimensions_of(variable)[: -1 if is_letters else None]
            reached = self._reach(dimensions) if is_letters or variable.dtype is str else None
            if reached and reached == self._map_dimensions[:1] and variable.size:
                require_size(variable.size, 1)
                cells = variable[tuple(self._slices(dimensions))]
                if is_letters:
                    cells = [
                        row.tobytes().split(b"\0")[0].decode(errors="replace") for row in cells
                    ]
                found[variable.name] = self._aligned(np.array(cells, dtype=object), dimensions)
        return found


def _named_as_level(column: Column, variable: Any) -> Column:
    """The axes of scattered points are guessed by their names, so a level must sound like one."""
    if not is_vertical(variable) or role_of(column.name) in (Role.HEIGHT, Role.Z):
        return column
    return column._replace(name=f"{column.name} {'depth' if counts_down(variable) else 'height'}")
