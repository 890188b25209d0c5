"""Grids in netCDF, through GDAL. Variables of one shape are the columns of one layer."""

import contextlib
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.coordinates.dates import counts_of
from rbfgui.data.gdal import damaged
from rbfgui.data.reading.dates import decimal_year
from rbfgui.data.reading.formats.layers import chosen_layer
from rbfgui.data.reading.formats.rasters import (
    UNPLACED,
    centres_of,
    chosen_bands,
    crs_of,
    reading,
    values_of,
)
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.reading.matrices import table_of_grid
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, Role, names_an_axis, role_of
from rbfgui.data.table import Table, listed, require_size

MAGIC = (b"CDF\x01", b"CDF\x02", b"\x89HDF")

_USUAL_AXES = (
    ("lon", "longitude", "x", "easting", "Longitude", "X", "XLONG"),
    ("lat", "latitude", "y", "northing", "Latitude", "Y", "XLAT"),
)
_SECONDS = {"sec": 1, "min": 60, "hou": 3600, "day": 86_400}
_TRUE_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")

Variable = tuple[str, np.ndarray]
Named = list[Variable]


def read_netcdf(content: Content, settings: Settings, progress: Progress) -> Table:
    with (
        content.copied(".nc", progress.part(0, 0.2)) as path,
        reading("netCDF", str(path), GDAL_NETCDF_CENTERLONG_180="NO") as rasterio,
        contextlib.ExitStack() as stack,
    ):
        dimensions = _classic_dimensions(path) if content.head.startswith(b"CDF") else {}

        def variable(name: str, **options: str) -> Any:
            """A variable as a grid, or None if there is none of that name."""
            place = f'NETCDF:"{path}":{name}' if name else path
            with contextlib.suppress(rasterio.RasterioIOError), rasterio.Env(**options):
                return stack.enter_context(rasterio.open(place, driver="netCDF"))
            return None

        groups = _by_shape(variable)
        layers = {next(iter(group)): list(group) for group in groups}
        layer, notes = chosen_layer(layers, settings["layer"], next(iter(layers)))
        grids = next(group for group in groups if layer in group)
        crs, doubts = crs_of(grids[layer]), []
        stated = [_first_of(names, variable) for names in _USUAL_AXES]
        is_turned = _is_turned(layer, dimensions.get(layer), stated, variable)
        if not grids[layer].transform.is_identity:
            axes = _regular_axes(grids[layer], stated, is_turned)
        else:  # GDAL turns those over, but not their coordinates
            grids = {name: variable(name, GDAL_NETCDF_BOTTOMUP="NO") for name in grids}
            if not (axes := _listed_axes(grids[layer], variable, is_turned)):
                rows, columns = np.indices(grids[layer].shape, sparse=True)
                crs, axes, doubts = None, [("x", columns), ("y", rows)], [UNPLACED]
        table = _table(grids, axes, settings["band"], progress.part(0.2, 1))
    notes, doubts = table.notes + notes, doubts + table.doubts
    return replace(table, notes=notes, doubts=doubts, crs=crs, layers=layers)


def _classic_dimensions(path: Path) -> dict[str, tuple[str, ...]]:
    """Each variable's. SciPy's reader notices a file that is cut short, where GDAL reads zeros."""
    from scipy.io import netcdf_file  # slow to load

    try:
        with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
            return {name: own.dimensions for name, own in file.variables.items()}
    except (ValueError, LookupError, TypeError, OverflowError, MemoryError) as error:
        raise damaged("netCDF", error, str(path)) from None


def _by_shape(variable: Callable[..., Any]) -> list[dict[str, Any]]:
    """The variables that lie on one grid, with the largest grid first."""
    if (whole := variable("")) is None:
        raise InputError(
            "It is cut short, or is a netCDF or HDF5 file that holds no grid. "
            "Copy it again, or save its points as CSV."
        )
    names = [path.rpartition('":')[2] for path in whole.subdatasets]
    names = [name.rpartition(":")[2] for name in names] or [whole.tags(1).get("NETCDF_VARNAME")]
    groups: dict[tuple[Any, ...], dict[str, Any]] = {}
    for name in names:
        is_axis = role_of(name) in (*EASTWARD, *NORTHWARD) and names_an_axis(name)
        if not (is_axis or re.search("_(bnds|bounds)$", name)) and (grid := variable(name)):
            place = grid.shape, grid.count, grid.transform, grid.tags().get("NETCDF_DIM_EXTRA")
            groups.setdefault(place, {})[name] = grid
    if not groups:
        raise InputError("It is a netCDF file that holds no grid. Save its points as CSV.")
    return [groups[place] for place in sorted(groups, key=lambda x: -math.prod(x[0]) * x[1])]


def _first_of(names: Sequence[str], variable: Callable[..., Any]) -> Variable | None:
    for name in names:
        if (grid := variable(name, GDAL_NETCDF_BOTTOMUP="NO")) is not None:
            return name, values_of(grid, [1], SILENT)[0]
    return None


def _is_turned(
    name: str,
    dimensions: tuple[str, ...] | None,
    stated: list[Variable | None],
    variable: Callable[..., Any],
) -> bool:
    """Whether the last dimension points north, as in z(lon, lat). GDAL takes it for east anyway."""
    east, north = stated
    if dimensions:
        return _directions(dimensions[-2:]) == ["east", "north"]
    if not (east and north):
        return False
    placed = variable(name, GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS="YES")
    if placed.transform.is_identity:
        return False
    columns = centres_of(placed)[0]
    return _misfit(columns, north[1]) < min(_misfit(columns, east[1]), 1)


def _directions(names: Sequence[str]) -> list[str | None]:
    by_role = dict.fromkeys(EASTWARD, "east") | dict.fromkeys(NORTHWARD, "north")
    return [by_role.get(role_of(name)) for name in names]


def _misfit(centres: Floats, stated: Floats) -> float:
    """The greatest distance between the two, in any order, as a share of a step."""
    if centres.size != stated.size or not np.ptp(centres):
        return math.inf
    distance = np.abs(np.sort(centres, None) - np.sort(stated, None)).max()
    return float(distance * (centres.size - 1) / np.ptp(centres))


def _regular_axes(grid: Any, stated: list[Variable | None], is_turned: bool) -> Named:
    """GDAL's, but the file's own where they are only nearly even, as Gaussian latitudes are."""
    units = [unit for key, unit in grid.tags().items() if key.endswith("#units")]
    axes, east = centres_of(grid)[:: -1 if is_turned else 1], stated[0]
    is_degrees = any(re.fullmatch("(?i)degrees?_?e(ast)?", x) for x in units)
    if east and role_of(east[0]) is Role.LONGITUDE:  # which may only accompany an x
        is_degrees = _misfit(axes[0], east[1]) < 1
    names = ("longitude", "latitude") if is_degrees and not grid.crs else ("x", "y")
    for centres, own in zip(axes, stated, strict=True):
        if own and 0.01 < _misfit(centres, own[1]) < 1:
            centres.flat[np.argsort(centres, None)] = np.sort(own[1], None)
    return list(zip(names, axes, strict=True))


def _listed_axes(grid: Any, variable: Callable[..., Any], is_turned: bool) -> Named:
    """The coordinates of an uneven or curved grid, from variables of their own; or none."""
    stated, axes = grid.tags(ns="GEOLOCATION"), []
    names = [stated[key].rpartition(":")[2] for key in ("X_DATASET", "Y_DATASET") if key in stated]
    names = names[::-1] if _directions(names) == ["north", "east"] else names
    for axis, choices in enumerate([[name] for name in names] or _USUAL_AXES):
        if not (own := _first_of(choices, variable)):
            return []
        name, numbers = own
        if numbers.shape != grid.shape:
            along = axis if is_turned else 1 - axis
            sides = [side for side in (along, 1 - along) if grid.shape[side] == numbers.size]
            if not sides:
                return []
            numbers = numbers.reshape((1, -1) if sides[0] else (-1, 1))
        axes.append((name, numbers))
    if np.broadcast_shapes(*(numbers.shape for _, numbers in axes)) != grid.shape:
        raise InputError("It holds series at stations, not a grid. Save them as CSV.")
    return axes


def _table(grids: dict[str, Any], axes: Named, band: int | None, progress: Progress) -> Table:
    """Each further dimension along which the chosen bands differ is one more axis."""
    grid = next(iter(grids.values()))
    bands, dates, doubts = chosen_bands(grid, band), [], []
    remedy = "Choose one of its steps with the option band." if len(bands) > 1 else None
    require_size(len(bands) * grid.width * grid.height, 3 + len(grids), remedy)
    for name in re.findall(r"[^{},]+", grid.tags().get("NETCDF_DIM_EXTRA", ""))[::-1]:
        if _directions([name])[0] and grid.transform.is_identity:
            raise InputError(
                f"Its dimension {name} is not one of the last two. Reorder them, as ncpdq does."
            )
        steps = np.array([grid.tags(k).get(f"NETCDF_DIM_{name}", k) for k in bands], np.float64)
        if np.ptp(steps) > 0:
            if (years := _as_dates(steps, grid.tags(), name)) is not None:
                dates.append(len(axes))
            axes = [*axes, (name, (steps if years is None else years)[:, None, None])]
    if len(axes) > 2:
        doubts.append(
            Remark(
                "band",
                f"The grid has {len(bands):,} steps of {listed([name for name, _ in axes[2:]])}, "
                f"and is fitted in {len(axes)}-D.",
                Remedy({"band": None}, "N takes the map at one step, counted from 1"),
            )
        )
    values = [
        (name, values_of(own, bands, progress.part(k / len(grids), (k + 1) / len(grids))))
        for k, (name, own) in enumerate(grids.items())
    ]
    notes = [f"It is a netCDF grid of {grid.width:,} by {grid.height:,} nodes."]
    notes += [f"Step {band} of {grid.count:,} is read."] * (len(bands) < grid.count)
    options = ["band"] * (grid.count > 1)
    return table_of_grid(axes, values, notes=notes, doubts=doubts, dates=dates, options=options)


def _as_dates(steps: Floats, tags: dict[str, str], name: str) -> Floats | None:
    """Steps in a unit such as "days since 1950-01-01" as decimal years; None for other units."""
    unit = re.fullmatch(
        r"(?i)(sec|min|hou|day)\w* since (\d{4})-(\d\d?)-(\d\d?)(?:[T ](\d\d?):(\d\d?))?.*",
        tags.get(f"{name}#units", ""),
    )
    if not unit or tags.get(f"{name}#calendar", "standard").lower() not in _TRUE_CALENDARS:
        return None
    day, (hour, minute) = f"{unit[2]}-{unit[3]:0>2}-{unit[4]:0>2}", unit.groups("0")[4:]
    if decimal_year(day) is None:
        return None
    seconds = steps * _SECONDS[unit[1].lower()] + 3600 * int(hour) + 60 * int(minute)
    return counts_of(np.datetime64(day) + (1e3 * seconds).astype("timedelta64[ms]"), "")
