"""The coordinate system of a netCDF variable (CF 5.6), and its x and y in that system's unit."""

import contextlib
import math
import re
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.data.crs import USUAL_DEGREES, crs_named, parsed_crs, transformed
from rbfgui.data.reading.formats.netcdf.directions import is_axis, is_geographic
from rbfgui.data.reading.formats.netcdf.variables import (
    attribute,
    find,
    numbers_of,
    text_of,
)
from rbfgui.data.units import metres_in, unit_named

_WKT = ("crs_wkt", "spatial_ref", "esri_pe_string")
_CODES = ("epsg_code", "EPSG_code", "epsg", "proj4", "proj4_params", "proj4text", "proj4string")
_FALSE_ORIGIN_IN_METRES = 5e4
"""No false easting has so many kilometres. CF wants it in the axes' unit, but many use metres."""
_GREENWICH = {"prime_meridian_name": "Greenwich", "longitude_of_prime_meridian": 0.0}
"""It is the default, but pyproj takes half a second to look it up by its name."""
_SYNONYMS = (
    (
        "longitude_of_central_meridian",
        "longitude_of_projection_origin",
        "straight_vertical_longitude_from_pole",
    ),
    ("scale_factor_at_central_meridian", "scale_factor_at_projection_origin"),
)
"""Files and versions of CF differ in which they use. pyproj takes 0 or 1 for one that it misses."""
_EARTH_SIZES = ("earth_radius", "semi_major_axis", "semi_minor_axis")
_EARTH_IN_KILOMETRES = (6300, 6400)
"""Files that were converted from GRIB may give the Earth's size so, though CF wants metres."""


class Place(NamedTuple):
    x: Floats
    y: Floats
    crs: str | None
    in_degrees: bool
    unit: str = ""
    may_be_rotated: bool = False
    """The axes claim to be true degrees, though the mapping has a rotated pole."""


def placed(x: Floats, y: Floats, axes: tuple[Any, Any], mapping: Any) -> Place:
    """The numbers of the two `axes` as true degrees, or in the unit of their system."""
    unit, other = (text_of(axis, "units") for axis in axes)
    crs = None if mapping is None else _crs_of(mapping, unit)
    system = parsed_crs(crs) if crs else None
    in_degrees = is_geographic(axes[0]) and metres_in(unit) is None
    if in_degrees and unit.lower().startswith("rad"):
        x, y = np.degrees(x), np.degrees(y)
    if system is not None and system.is_geographic and system.is_derived:  # a rotated pole
        crs = crs_named(system.source_crs.to_wkt())
        if not in_degrees:
            points = np.stack(np.broadcast_arrays(x, y), axis=-1)
            moved = transformed(points.reshape(-1, 2), system.to_wkt(), crs).reshape(points.shape)
            x, y = moved[..., 0], moved[..., 1]
        return Place(x, y, crs, True, may_be_rotated=in_degrees and all(map(is_axis, axes)))
    if system is not None and system.is_geographic and metres_in(unit):  # it is not about x and y
        system = crs = None
    if system is None or not system.is_projected:
        return Place(x, y, crs, in_degrees, "" if in_degrees or crs else unit_named(unit))
    if in_degrees and not (np.abs(y) > 90).any():  # some programs call any axes lon and lat
        return Place(x, y, crs_named(system.geodetic_crs.to_wkt()), True)
    x = x * _factor_into(system, mapping, unit)
    y = y * _factor_into(system, mapping, other or unit)
    return Place(x, y, crs, False, unit_named(system.axis_info[0].unit_name))


def mapping_of(variable: Any, east: Any, everything: list[Any]) -> Any:
    """The variable that describes the coordinate system of the axis `east`, or None."""
    stated = text_of(variable, "grid_mapping").replace(",", " ")
    several = re.findall(r"(\S+):((?:\s+[^\s:]+(?!\S))*)", stated)  # "utm: x y wgs: lat lon"
    names = [name for name, axes in several if east.name in axes.split()]
    names += [name for name, _ in several] or stated.split()
    if names:
        return find(variable, names[0])
    found = [x for x in everything if {*_WKT, "grid_mapping_name"} & set(x.ncattrs())]
    return found[0] if len(found) == 1 else None


def states_projection(mapping: Any, unit: str) -> bool:
    """Whether a grid mapping, which may be None, puts x and y in this unit on the Earth."""
    crs = None if mapping is None else _crs_of(mapping, unit)
    return bool(crs and parsed_crs(crs).is_projected)


def _crs_of(mapping: Any, unit: str) -> str | None:
    """The system in a grid mapping whose axes are in `unit`; None if it cannot be read."""
    for text in filter(None, (text_of(mapping, key) for key in _WKT)):
        with contextlib.suppress(InputError):
            return crs_named(text)
    for code in (attribute(mapping, key) for key in _CODES):
        if code is not None:
            with contextlib.suppress(InputError):
                return crs_named(f"EPSG:{code}" if str(code).isdecimal() else code)
    try:
        system = parsed_crs(USUAL_DEGREES).from_cf(_parameters(mapping, unit))
        is_usual = system.equals(USUAL_DEGREES, ignore_axis_order=True)
        return USUAL_DEGREES if is_usual else crs_named(system.to_wkt())
    except (RuntimeError, LookupError, TypeError, ValueError, AttributeError):  # pyproj's
        return None


def _parameters(mapping: Any, unit: str) -> dict[str, Any]:
    """The attributes of a grid mapping as pyproj wants them: as numbers, and in metres."""
    stated: dict[str, Any] = {}
    for key in set(mapping.ncattrs()) - set(_WKT):
        numbers = numbers_of(mapping, key).tolist()
        stated[key] = numbers[0] if len(numbers) == 1 else numbers or text_of(mapping, key)
    for key in stated.keys() & _EARTH_SIZES:
        if _EARTH_IN_KILOMETRES[0] < stated[key] < _EARTH_IN_KILOMETRES[1]:
            stated[key] *= 1e3
    is_sphere = not (stated.get("semi_minor_axis") or stated.get("inverse_flattening"))
    if is_sphere and "semi_major_axis" in stated:  # or pyproj takes WGS 84
        stated.setdefault("earth_radius", stated.pop("semi_major_axis"))
        stated.pop("inverse_flattening", None)
    if stated.keys() & _EARTH_SIZES and not stated.keys() & _GREENWICH.keys():
        stated |= _GREENWICH
    _complete_projection(stated)
    origin = stated.keys() & {"false_easting", "false_northing"}
    length = metres_in(unit) or 1.0
    if length < 1e3 or all(abs(stated[key]) < _FALSE_ORIGIN_IN_METRES for key in origin):
        stated |= {key: length * stated[key] for key in origin}
    return stated


def _complete_projection(stated: dict[str, Any]) -> None:
    """Spell out what pyproj would otherwise take wrongly (CF appendix F)."""
    for names in _SYNONYMS:
        for number in [stated[name] for name in names if name in stated][:1]:
            stated |= {name: stated.get(name, number) for name in names}
    kind, parallel = stated.get("grid_mapping_name"), stated.get("standard_parallel")
    origin = stated.get("latitude_of_projection_origin", parallel)
    if not isinstance(parallel, float | int):
        return
    is_conic = kind == "lambert_conformal_conic" and origin != parallel
    if is_conic or kind == "albers_conical_equal_area":  # one parallel is a cone that touches there
        stated["standard_parallel"] = [parallel, parallel]
    elif kind == "polar_stereographic":  # its sign is all that tells pyproj the pole
        stated["standard_parallel"] = math.copysign(parallel, origin or parallel)
    elif kind == "mercator" and parallel:
        stated.pop("scale_factor_at_projection_origin", None)


def _factor_into(system: Any, mapping: Any, unit: str) -> float:
    """What turns coordinates in `unit` into those of a projected system."""
    height = numbers_of(mapping, "perspective_point_height")
    length = metres_in(unit)
    if len(height) and unit.lower() in ("rad", "radian", "radians"):  # a satellite's scan angles
        length = float(height[0])
    factor = length / system.axis_info[0].unit_conversion_factor if length else 1.0
    return 1.0 if math.isclose(factor, 1, rel_tol=1e-5) else factor  # "ft" may be either foot
