"""Coordinate reference systems, through pyproj. rbfgui holds each as text: a code, or WKT."""

from functools import lru_cache
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.table import printable
from rbfgui.data.units import unit_named

USUAL_DEGREES = "EPSG:4326"
"""Longitude and latitude on WGS 84."""
BEYOND_DEGREES = 720
"""No longitude is larger than this, even in a track that goes twice round the Earth."""
NAME_SYSTEM = Remedy({"crs": None}, "names it")


def unread_system(source: str = "Its coordinate system") -> Remark:
    return Remark("crs", f"{source} could not be read, so name the system yourself.", NAME_SYSTEM)


def _pyproj() -> Any:
    import pyproj  # slow to load

    pyproj.network.set_network_enabled(False)  # or PROJ_NETWORK could let it fetch datum grids
    return pyproj


@lru_cache(maxsize=64)
def parsed_crs(text: str) -> Any:
    """The `pyproj.CRS` for a code, a name, a PROJ string or WKT."""
    pyproj = _pyproj()
    try:
        return pyproj.CRS.from_user_input(text)
    except (pyproj.exceptions.CRSError, ValueError):
        raise InputError(
            f"“{printable(text)}” is not a coordinate system that PROJ knows. "
            "Give its code, such as EPSG:32633, or its WKT."
        ) from None


def crs_named(given: object) -> str:
    """The text that stands for a coordinate system: its authority's code, or else its WKT."""
    return _code_or_wkt(str(given).strip())


@lru_cache(maxsize=64)
def _code_or_wkt(text: str) -> str:
    crs = parsed_crs(text)
    is_nameless = crs.name == "undefined"  # as from netCDF's parameters
    code = None if is_nameless else crs.to_authority(min_confidence=90)  # which can take a second
    if code == ("OGC", "CRS84"):  # the same but for the order of its axes, which rbfgui ignores
        return USUAL_DEGREES
    return ":".join(code) if code else str(crs.to_wkt())


def crs_title(crs: str) -> str:
    """What to show for it: "WGS 84 / UTM zone 33N (EPSG:32633)"."""
    name = printable(parsed_crs(crs).name, 60)
    return name if "[" in crs else f"{name} ({crs})"


def system_of(coordinates: Coordinates) -> str | None:
    """The stated system. Longitudes and latitudes that state none are taken to be on WGS 84."""
    return coordinates.crs or (USUAL_DEGREES if coordinates.degrees else None)


def vertical_unit(crs: str | None) -> str:
    """The unit of heights in a compound or 3-D system, or else ""."""
    axes = parsed_crs(crs).axis_info if crs else []
    return next((unit_named(x.unit_name) for x in axes if x.direction in ("up", "down")), "")


def is_in_degrees(crs: str) -> bool:
    """Whether its horizontal coordinates are longitude and latitude."""
    parsed = parsed_crs(crs)
    return bool(parsed.is_geographic and parsed.axis_info[0].unit_name.lower().startswith("deg"))


def horizontal_part(crs: str) -> Any:
    """The `pyproj.CRS` without any system for heights."""
    parsed = parsed_crs(crs)
    return parsed.sub_crs_list[0] if parsed.is_compound else parsed


def same_on_map(first: str, second: str) -> bool:
    """Whether two systems give each place the same coordinates, however they are spelt."""
    if first == second or horizontal_part(first).equals(
        horizontal_part(second), ignore_axis_order=True
    ):
        return True
    return len({crs_named(horizontal_part(each).to_wkt()) for each in (first, second)}) == 1


@lru_cache(maxsize=16)
def _transformer(source: str, target: str | None) -> Any:
    """Without a `target`, to the longitudes and latitudes that the source is a projection of."""
    pyproj, start = _pyproj(), horizontal_part(source)
    end = horizontal_part(target) if target else start.geodetic_crs
    try:
        return pyproj.Transformer.from_crs(start, end, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"There is no way from {crs_title(source)} to {crs_title(target or USUAL_DEGREES)}. "
            "Save both files in one coordinate system."
        ) from None


def transformed(points: Floats, source: str, target: str | None) -> Floats:
    """Points (M, 2), east first, in another system. Those that have no place there become NaN."""
    way = _transformer(source, target)
    _pyproj()  # PROJ's network is switched off for each thread
    columns = points.T.tolist() if len(points) == 1 else points.T  # pyproj warns of arrays of one
    moved = np.column_stack(way.transform(*columns))
    return np.where(np.isfinite(moved), moved, np.nan)


def geodetic_degrees(points: Floats, crs: str) -> Floats:
    """Points (M, 2) as longitudes and latitudes on the system's own ellipsoid, in degrees."""
    radians = horizontal_part(crs).geodetic_crs.axis_info[0].unit_conversion_factor
    try:
        return np.degrees(transformed(points, crs, None) * radians)
    except InputError:  # PROJ cannot invert every projection
        return np.full(points.shape, np.nan)
