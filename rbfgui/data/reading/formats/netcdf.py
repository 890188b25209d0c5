"""Grids in netCDF, through GDAL. Variables of one shape are the columns of one layer."""

import contextlib
import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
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
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, names_an_axis, role_of
from rbfgui.data.table import Table, listed, require_size

MAGIC = (b"CDF\x01", b"CDF\x02", b"\x89HDF")

_USUAL_AXES = (("lon", "longitude", "x", "easting"), ("lat", "latitude", "y", "northing"))
_SECONDS = {"sec": 1, "min": 60, "hou": 3600, "day": 86_400}
_TRUE_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")

Named = list[tuple[str, np.ndarray]]


def read_netcdf(content: Content, settings: Settings, progress: Progress) -> Table:
    with (
        content.copied(".nc", progress.part(0, 0.2)) as path,
        reading("netCDF", str(path)) as rasterio,
        contextlib.ExitStack() as stack,
    ):
        if content.head.startswith(b"CDF"):
            _require_whole(path)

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
        crs, axes, doubts = crs_of(grids[layer]), _regular_axes(grids[layer]), []
        if grids[layer].transform.is_identity:  # GDAL turns those over, but not their coordinates
            grids = {name: variable(name, GDAL_NETCDF_BOTTOMUP="NO") for name in grids}
            if not (axes := _listed_axes(grids[layer], variable)):
                rows, columns = np.indices(grids[layer].shape, sparse=True)
                crs, axes, doubts = None, [("x", columns), ("y", rows)], [UNPLACED]
        table = _table(grids, axes, settings["band"], progress.part(0.2, 1))
    notes, doubts = table.notes + notes, doubts + table.doubts
    return replace(table, notes=notes, doubts=doubts, crs=crs, layers=layers)


def _require_whole(path: Path) -> None:
    """Where a classic file is cut short, the netCDF library reads zeros. SciPy's reader notices."""
    from scipy.io import netcdf_file  # slow to load

    try:
        with path.open("rb") as stream:
            netcdf_file(stream, mmap=False).close()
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


def _regular_axes(grid: Any) -> Named:
    units = [unit for key, unit in grid.tags().items() if key.endswith("#units")]
    is_degrees = not grid.crs and any(re.fullmatch("(?i)degrees?_?e(ast)?", x) for x in units)
    is_degrees |= not grid.crs and any(re.match("(?i)lon(gitude)?#", key) for key in grid.tags())
    names = ("longitude", "latitude") if is_degrees else ("x", "y")
    return list(zip(names, centres_of(grid), strict=True))


def _listed_axes(grid: Any, variable: Callable[..., Any]) -> Named:
    """The coordinates of an uneven or curved grid, from variables of their own; or none."""
    stated, axes = grid.tags(ns="GEOLOCATION"), []
    for key, usual, along in zip(("X_DATASET", "Y_DATASET"), _USUAL_AXES, (1, 0), strict=True):
        names = [stated[key].rpartition(":")[2]] if key in stated else usual
        found = ((name, variable(name, GDAL_NETCDF_BOTTOMUP="NO")) for name in names)
        if not (own := next((x for x in found if x[1] is not None), None)):
            return []
        numbers = values_of(own[1], [1], SILENT)[0]
        if numbers.shape != grid.shape:
            sides = [side for side in (along, 1 - along) if grid.shape[side] == numbers.size]
            if not sides:
                return []
            numbers = numbers.reshape((1, -1) if sides[0] else (-1, 1))
        axes.append((own[0], numbers))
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
        steps = np.array([grid.tags(k).get(f"NETCDF_DIM_{name}", k) for k in bands], np.float64)
        if np.ptp(steps) > 0:
            if (years := _as_dates(steps, grid.tags(), name)) is not None:
                dates.append(len(axes))
            axes = [*axes, (name, (steps if years is None else years)[:, None, None])]
    if len(axes) > 2:
        doubts.append(
            f"The grid has {len(bands):,} steps of {listed([name for name, _ in axes[2:]])}, and "
            f"is fitted in {len(axes)}-D. --band N takes the map at one step, counted from 1."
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
