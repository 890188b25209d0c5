"""Coordinate reference systems, through pyproj. rbfgui holds each as text: a code, or WKT."""

from functools import lru_cache
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.data.table import printable

USUAL_DEGREES = "EPSG:4326"
"""Longitude and latitude on WGS 84."""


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
    crs = parsed_crs(str(given).strip())
    code = crs.to_authority(min_confidence=90)
    if code == ("OGC", "CRS84"):  # the same but for the order of its axes, which rbfgui ignores
        return USUAL_DEGREES
    return ":".join(code) if code else str(crs.to_wkt())


def crs_title(crs: str) -> str:
    """What to show for it: "WGS 84 / UTM zone 33N (EPSG:32633)"."""
    name = printable(parsed_crs(crs).name, 60)
    return name if "[" in crs else f"{name} ({crs})"


def is_in_degrees(crs: str) -> bool:
    """Whether its horizontal coordinates are longitude and latitude."""
    parsed = parsed_crs(crs)
    return bool(parsed.is_geographic and parsed.axis_info[0].unit_name.lower().startswith("deg"))


def transformed(points: Floats, source: str, target: str) -> Floats:
    """Points (M, 2), east first, in another system. Those that have no place there become NaN."""
    pyproj = _pyproj()
    try:
        way = pyproj.Transformer.from_crs(parsed_crs(source), parsed_crs(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"There is no way from {crs_title(source)} to {crs_title(target)}. "
            "Save both files in one coordinate system."
        ) from None
    moved = np.column_stack(way.transform(points[:, 0], points[:, 1]))
    return np.where(np.isfinite(moved), moved, np.nan)
