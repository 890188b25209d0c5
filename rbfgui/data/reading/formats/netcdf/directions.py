"""Which netCDF variables are coordinates, and which way each points (CF chapter 4)."""

import re
from typing import Any

import numpy as np

from rbfgui.data.reading.formats.netcdf.times import is_time_unit
from rbfgui.data.reading.formats.netcdf.variables import text_of, values_of
from rbfgui.data.reading.names import (
    EASTWARD,
    NORTHWARD,
    Role,
    names_an_axis,
    other_words,
    role_of,
)
from rbfgui.data.table import require_size
from rbfgui.data.units import is_pressure, metres_in

_BY_STANDARD_NAME = {
    r"(grid_)?longitude|projection_x_(angular_)?coordinate": "east",
    r"(grid_)?latitude|projection_y_(angular_)?coordinate": "north",
    r"time": "time",
    r"altitude|height|depth|height_above_\w+": "up",
}
_BY_AXIS = {"X": "east", "Y": "north", "Z": "up", "T": "time"}
_BY_ROLE = dict.fromkeys(EASTWARD, "east") | dict.fromkeys(NORTHWARD, "north")
_BY_ROLE |= {Role.Z: "up", Role.HEIGHT: "up"}
_ROTATED = {"rlon": "east", "rlat": "north"}
"""What regional climate models call their axes."""
_DEGREES = r"(?i)degrees?[_ ]?(?:(e|east)|(n|north))"
_RATE = r".*(/|\bper\b|[a-z](\*\*|\^)?-\d).*"
"""A unit such as m/s or W m-2, which no coordinate has."""


def direction_of(variable: Any) -> str | None:
    """One of "east", "north", "up" and "time", if its attributes or its name say so."""
    unit, standard = text_of(variable, "units"), text_of(variable, "standard_name")
    if "direction" in standard:  # of wind or waves, which some files give in degrees_north
        return None
    if degrees := re.fullmatch(_DEGREES, unit):
        return "east" if degrees[1] else "north"
    if is_time_unit(unit):
        return "time"
    for pattern, direction in _BY_STANDARD_NAME.items():
        if re.fullmatch(pattern, standard):
            return direction
    if axis := _BY_AXIS.get(text_of(variable, "axis").upper()):
        return axis
    if text_of(variable, "positive").lower() in ("up", "down"):
        return "up"
    if standard or re.fullmatch(_RATE, unit):
        return None
    return _direction_by_name(variable.name, unit)


def _direction_by_name(name: str, unit: str) -> str | None:
    role = role_of(name)
    if role in (Role.X, Role.Y, Role.EAST, Role.NORTH) and other_words(name):  # such as wind_x
        return None
    if role in (Role.LONGITUDE, Role.LATITUDE) and other_words(name):
        is_angle_or_length = re.match(r"(?i)$|.*(deg|rad|°)", unit) or metres_in(unit)
        if not (names_an_axis(name) and is_angle_or_length):  # such as long_wave, or lat_heat
            return None
    return _ROTATED.get(name) or _BY_ROLE.get(role)


def is_vertical(coordinate: Any) -> bool:
    """Only for what is known to be a coordinate, since a pressure may also be a measurement."""
    way = direction_of(coordinate)
    return way == "up" or (way is None and is_pressure(text_of(coordinate, "units")))


def counts_down(coordinate: Any) -> bool | None:
    """Whether a vertical coordinate grows downward; None if the file does not say (CF 4.3)."""
    if positive := text_of(coordinate, "positive").lower():
        return positive == "down"
    is_depth = text_of(coordinate, "standard_name") == "depth"
    return True if is_depth or is_pressure(text_of(coordinate, "units")) else None


def is_declared(axis: Any, is_transposed: bool) -> bool:
    """Whether it is plainly the axis of a map. GDAL asks for more than the name x or y.

    It takes the names lon and lat only in their usual order.
    """
    is_marked = bool(text_of(axis, "standard_name") or text_of(axis, "axis"))
    return is_marked or (is_geographic(axis) and bool(text_of(axis, "units") or not is_transposed))


def is_geographic(variable: Any) -> bool:
    """Whether it is a true longitude or latitude."""
    standard = text_of(variable, "standard_name")
    if standard.startswith(("grid_", "projection_")) or variable.name in _ROTATED:
        return False
    is_named = role_of(variable.name) in (Role.LONGITUDE, Role.LATITUDE)
    has_degrees = re.fullmatch(_DEGREES, text_of(variable, "units"))
    return bool(has_degrees or standard in ("longitude", "latitude") or is_named)


def is_axis(variable: Any) -> bool:
    """Whether it is what CF calls a coordinate variable, which is named as its dimension."""
    return bool(variable.dimensions == (variable.name,))


def is_curved(coordinate: Any) -> bool:
    """Whether it is a longitude or a latitude that changes along both of its dimensions."""
    if coordinate.ndim != 2 or not is_geographic(coordinate) or not coordinate.size:
        return False
    require_size(coordinate.size, 1)
    degrees = values_of(coordinate, [slice(None)] * 2)
    return all((np.abs(np.diff(degrees, axis=axis)) > 0).any() for axis in (0, 1))


def is_blank(coordinate: Any) -> bool:
    """A coastal model writes zeros for the pair of coordinates that it does not use."""
    return coordinate.ndim == 1 and not values_of(coordinate, [slice(None)]).any()


def counts_by_one(coordinate: Any) -> bool:
    numbers = values_of(coordinate, [slice(None)])
    return not (numbers % 1).any() and bool((np.diff(numbers) == 1).all())
