"""Which netCDF variables are coordinates, and which way each points (CF chapter 4)."""

import re
from typing import Any

from rbfgui.data.reading.formats.netcdf.times import is_time_unit
from rbfgui.data.reading.formats.netcdf.variables import text_of
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, Role, other_words, role_of

_BY_STANDARD_NAME = {
    r"(grid_)?longitude|projection_x_(angular_)?coordinate": "east",
    r"(grid_)?latitude|projection_y_(angular_)?coordinate": "north",
    r"time": "time",
    r"altitude|height|depth|height_above_\w+": "up",
}
_BY_AXIS = {"X": "east", "Y": "north", "Z": "up", "T": "time"}
_BY_ROLE = dict.fromkeys(EASTWARD, "east") | dict.fromkeys(NORTHWARD, "north")
_BY_ROLE |= {Role.Z: "up", Role.HEIGHT: "up"}
_DEGREES = r"(?i)degrees?[_ ]?(?:(e|east)|(n|north))"


def direction_of(variable: Any) -> str | None:
    """One of "east", "north", "up" and "time", if its attributes or its name say so."""
    unit, standard = text_of(variable, "units"), text_of(variable, "standard_name")
    if degrees := re.fullmatch(_DEGREES, unit):
        return "east" if degrees[1] else "north"
    if is_time_unit(unit):
        return "time"
    for pattern, direction in _BY_STANDARD_NAME.items():
        if re.fullmatch(pattern, standard):
            return direction
    if axis := _BY_AXIS.get(text_of(variable, "axis").upper()):
        return axis
    if text_of(variable, "positive"):
        return "up"
    role = role_of(variable.name)
    if standard or (role in (Role.X, Role.Y, Role.EAST, Role.NORTH) and other_words(variable.name)):
        return None  # such as wind_x
    return _BY_ROLE.get(role)


def is_geographic(variable: Any) -> bool:
    """Whether it is a true longitude or latitude."""
    standard = text_of(variable, "standard_name")
    if standard.startswith(("grid_", "projection_")):
        return False
    is_named = role_of(variable.name) in (Role.LONGITUDE, Role.LATITUDE)
    has_degrees = re.fullmatch(_DEGREES, text_of(variable, "units"))
    return bool(has_degrees or standard in ("longitude", "latitude") or is_named)


def is_axis(variable: Any) -> bool:
    """Whether it is what CF calls a coordinate variable, which is named as its dimension."""
    return bool(variable.dimensions == (variable.name,))
