"""From what a user names as a covariate (a column, a file or another fit) to the covariate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatch
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import SUFFIX, read_container
from rbfgui.core.errors import InputError
from rbfgui.core.files import user_path
from rbfgui.core.memo import cached
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import USUAL_DEGREES, same_on_map, system_of
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import read_dataset
from rbfgui.data.reading.choosing import column_of, require_numbers
from rbfgui.data.reading.formats import GRID_PATTERNS, read_grid
from rbfgui.data.reading.formats.grids import Raster
from rbfgui.data.reading.units import stated_unit
from rbfgui.data.samples import make_sample
from rbfgui.data.table import listed
from rbfgui.fitting.covariates import Column, Covariate, Fitted, Grid, Placement, east_first
from rbfgui.fitting.step import OtherFit, Task
from rbfgui.fitting.surface import Targets

_WHOLE_RASTER = 4_000_000
"""Of a raster with more cells, only the part around the sites is kept."""


def open_covariate(source: Any, task: Task, progress: Progress) -> Covariate:
    """`source` is a column's name, a path, or one of these mappings:

    - {"name": …, "model": the state of a fit};
    - {"data": a data set's `source`, "method": …, "parameters": …}, which is read and fitted.
    """
    data = task.data
    if isinstance(source, Covariate):
        return source
    if isinstance(source, str) and (column := _column_named(data, source)):
        return column
    if isinstance(source, str):
        return _from_file(source, task, progress)
    if isinstance(source, Mapping) and "model" in source:
        return _fitted(source.get("name"), task.others.restore(source["model"]), data)
    if isinstance(source, Mapping) and "data" in source:
        return cached(
            data,
            f"covariate {source!r}",
            lambda: _refitted(source, task, progress),
            progress=progress,
        )
    raise InputError("A covariate is a column's name, a raster, a saved model or an array.")


def with_columns(data: Dataset, names: Iterable[str]) -> Dataset:
    """`data` with those of the columns that its table has among its `extras`."""
    names = [name for name in names if name not in data.extras]
    if not names or data.kept_origin is None:
        return data
    found = {name: _at_sites(data, name) for name in names if name in data.table.names}
    return replace(data, extras={**data.extras, **found})


def column_of_rows(data: Dataset, name: str) -> Floats:
    """A column of the table, with NaN for no data."""
    table, markers = data.table, data.origin.options.get("missing")
    return column_of(table, table.names.index(name), markers, [], is_value=False)


def _at_sites(data: Dataset, name: str) -> Floats:
    """The mean of each site's rows, or NaN if none of them has a number."""
    column = column_of_rows(data, name)
    used = (data.site_of_row >= 0) & np.isfinite(column)
    sums, counts = (
        np.bincount(data.site_of_row[used], weights, len(data.values))
        for weights in (column[used], None)
    )
    return np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)


def _column_named(data: Dataset, name: str) -> Column | None:
    names = data.table.names if data.kept_origin else []
    if name in data.extras:
        return Column(name, stated_unit(data.table, names.index(name)) if name in names else "")
    alike = [name] if name in names else [x for x in names if x.casefold() == name.casefold()]
    if len(alike) != 1:
        return None
    index = names.index(alike[0])
    require_numbers(data.table, [index])
    if index == data.columns.value:
        raise InputError(f"“{name}” holds the values themselves. Choose another covariate.")
    return Column(alike[0], stated_unit(data.table, index))


def _from_file(text: str, task: Task, progress: Progress) -> Covariate:
    data, path = task.data, user_path(text)
    try:
        changed = path.stat().st_mtime_ns
    except (OSError, ValueError):
        names = data.table.names if data.kept_origin else []
        hint = "".join(f" Did you mean “{x}”?" for x in get_close_matches(text, names, n=1))
        columns = f" The columns are {listed(names, 12)}." if names else ""
        raise InputError(
            f"The covariate “{text}” is neither a column of the data nor a file.{hint}{columns}"
        ) from None

    def make() -> Covariate:
        if path.suffix.lower() == SUFFIX:
            return _fitted(path.name, read_container(path, {"model": task.others.restore}), data)
        if any(fnmatch(path.name.lower(), pattern) for pattern in GRID_PATTERNS):
            return _grid(path.name, read_grid(path, {}, progress), data)
        other = task.others.fit(read_dataset(path, {}, progress), "auto", {}, progress)
        return _fitted(f"{other.surface.kind.name} of {path.name}", other, data)

    return cached(data, f"covariate {text}", make, changed, progress=progress)


def _refitted(source: Mapping[str, Any], task: Task, progress: Progress) -> Covariate:
    origin = source["data"]
    if "sample" in origin:
        other = make_sample(origin["sample"], origin.get("options", {}))
    else:
        other = read_dataset(origin["path"], origin.get("options", {}), progress)
    method, given = source.get("method", "auto"), source.get("parameters", {})
    return _fitted(source.get("name"), task.others.fit(other, method, given, progress), task.data)


def _fitted(name: str | None, other: OtherFit, data: Dataset) -> Fitted:
    surface = other.surface
    name, own = name or surface.kind.name, surface.core.coordinates
    if surface.kind.is_cyclic:
        raise InputError(f"“{name}” is a fit of directions, which cannot be a covariate.")
    if columns := surface.needed_columns:
        raise InputError(
            f"“{name}” cannot be a covariate, since it needs {listed(columns)} wherever it is "
            "evaluated. Fit it with rasters, or without covariates."
        )
    placement = _placement(name, own.dim, system_of(own), data.coordinates)
    if not (own.named or own.crs or data.coordinates.degrees):  # bare arrays, in the data's order
        placement = replace(placement, axes=list(range(own.dim)))
    return Fitted(name, surface.kind.unit, placement, surface, other.bounds)


def _grid(name: str, raster: Raster, data: Dataset) -> Grid:
    if min(raster.values.shape) < 2:
        raise InputError(f"{name} has only one row or column of cells. Give a raster of the area.")
    system = raster.crs or (USUAL_DEGREES if raster.in_degrees else None)
    placement = _placement(name, 2, system, data.coordinates)
    grid = Grid(name, raster.unit, placement, raster.x, raster.y, raster.values, raster.in_degrees)
    columns = rows = slice(None)
    if raster.values.size > _WHOLE_RASTER:
        x, y = grid.coordinates_of(Targets(data.positions))
        columns, rows = _around(grid.x, x), _around(grid.y, y)
    values = grid.values[rows, columns]
    with np.errstate(over="ignore"):
        single = values.astype(np.float32)
    values = single if np.array_equal(single, values, equal_nan=True) else values.copy()
    return replace(grid, x=grid.x[columns], y=grid.y[rows], values=values)


def _around(centres: Floats, x: Floats) -> slice:
    """The cells under the sites, and as far again as their extent to each side."""
    if not len(x := x[np.isfinite(x)]):
        return slice(0, 2)
    first, last = np.searchsorted(centres, [x.min() - np.ptp(x), x.max() + np.ptp(x)])
    return slice(max(int(first) - 2, 0), int(last) + 2)


def _placement(name: str, dim: int, theirs: str | None, own: Coordinates) -> Placement:
    """Where only one of the two names its coordinate system, they are taken to share it."""
    if dim > own.dim:
        raise InputError(
            f"The covariate “{name}” has {dim} coordinates, and the data have only {own.dim}. "
            "Give it as a column."
        )
    if own.is_scaled:
        raise InputError(
            f"The covariate “{name}” cannot be placed while the longitude is scaled. "
            "Read the data without that; distances are then measured in metres."
        )
    ours = system_of(own)
    systems = [ours, theirs] if dim > 1 and ours and theirs else None
    if systems and same_on_map(*systems):
        systems = None
    return Placement(east_first(own)[:dim], systems)
