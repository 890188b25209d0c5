"""Writers of grids for GIS programs: GeoTIFF, netCDF, and ESRI's and Surfer's text grids.

Nodes are the centres of cells, and the first axis of a 2-D grid runs east.
"""

import io
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.core.tables import write_rows
from rbfgui.data.coordinates import Axis
from rbfgui.data.crs import parsed_crs
from rbfgui.data.gdal import rasterio_offline
from rbfgui.export.shapes import Arrays
from rbfgui.measuring.meanings import Meanings
from rbfgui.sampling.grid import Grid

_SURFER_BLANK = "1.70141e+38"
_TILE = 256
_BYTES_AT_ONCE = 2**23
_SMALL_CACHE: dict[str, Any] = {"GDAL_CACHEMAX": _BYTES_AT_ONCE}
"""GDAL then compresses as it goes, and not all at the end, when it cannot be cancelled."""


def _step(grid: Grid, axis: int) -> float:
    """A cell's side, without the round-off that it got from being added to large coordinates."""
    step = float(grid.spacing[axis])
    noise = 2 * np.spacing(np.abs(grid.bounds[:, axis]).max()) / (grid.shape[axis] - 1)
    shortened = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(short for short in shortened if abs(short - step) <= noise)


def write_esri(grid: Grid, values: Floats, path: Path, progress: Progress) -> None:
    columns, rows = grid.shape
    west, south = grid.bounds[0].tolist()
    blank = "-1e+38" if (values <= -9000).any() else "-9999"
    with path.open("w", encoding="ascii") as stream:
        stream.write(f"ncols {columns}\nnrows {rows}\nxllcenter {west!r}\nyllcenter {south!r}\n")
        stream.write(f"cellsize {_step(grid, int(np.argmax(grid.shape)))!r}\n")
        stream.write(f"NODATA_value {blank}\n")
        pattern = " ".join(["%r"] * columns) + "\n"
        write_rows(stream, values.reshape(rows, columns)[::-1], pattern, progress, blank)


def write_surfer(grid: Grid, values: Floats, path: Path, progress: Progress) -> None:
    columns, rows = grid.shape
    extremes = np.nan_to_num([np.fmin.reduce(values), np.fmax.reduce(values)]).tolist()
    ends = ("\n" if (k + 1) % 10 == 0 or k == columns - 1 else " " for k in range(columns))
    pattern = "".join("%r" + end for end in ends) + "\n"  # ten to a line, as Surfer writes them
    with path.open("w", encoding="ascii") as stream:
        stream.write(f"DSAA\n{columns} {rows}\n")
        stream.writelines(
            f"{low!r} {high!r}\n" for low, high in [*grid.bounds.T.tolist(), extremes]
        )
        write_rows(stream, values.reshape(rows, columns), pattern, progress, _SURFER_BLANK)


def write_geotiff(
    grid: Grid,
    arrays: Arrays,
    path: Path,
    crs: str | None,
    meanings: Meanings,
    progress: Progress,
    transform: Sequence[float] | None = None,
) -> None:
    """A band for each array. It is made in memory, where GDAL cannot overlook a full disk.

    `transform` is that of another raster with these cells, whose rows may run either way.
    """
    (columns, rows), across, up = grid.shape, _step(grid, 0), _step(grid, 1)
    west, north = grid.bounds[0, 0] - across / 2, grid.bounds[0, 1] + (rows - 0.5) * up
    transform = transform or (across, 0, west, 0, -up, north)
    row_step, column_step = (1 if transform[k] > 0 else -1 for k in (4, 0))
    bands = [array.reshape(rows, columns)[::row_step, ::column_step] for array in arrays.values()]
    with (
        rasterio_offline(**_SMALL_CACHE) as rasterio,
        rasterio.MemoryFile() as memory,
    ):
        with memory.open(
            driver="GTiff",
            width=columns,
            height=rows,
            count=len(bands),
            dtype="float64",
            nodata=np.nan,
            crs=crs and rasterio.CRS.from_user_input(crs),
            transform=rasterio.Affine(*transform),
            interleave="band",
            tiled=True,
            blockxsize=_TILE,
            blockysize=_TILE,
            compress="deflate",
            predictor=3,
            zlevel=1,
            bigtiff="if_safer",
        ) as image:
            image.descriptions = tuple(arrays)
            image.units = tuple(meanings[name].unit for name in arrays)
            for band, name in enumerate(arrays, 1):
                image.update_tags(band, long_name=meanings[name].name)
            for _, window in image.block_windows():
                progress.update(0.9 * window.row_off / rows)
                image.write(np.stack([band[window.toslices()] for band in bands]), window=window)
        with _CancellableFile(path, progress) as stream:
            stream.write(memory.getbuffer())


def write_netcdf(
    grid: Grid,
    arrays: Arrays,
    path: Path,
    axes: list[Axis],
    crs: str | None,
    meanings: Meanings,
    progress: Progress,
    days: Sequence[float] = (),
) -> None:
    """The classic format with the CF conventions, in one to three dimensions.

    With `days`, which count from 1970, each array holds a grid for each of them in turn.
    """
    from scipy.io import netcdf_file

    with netcdf_file(_CancellableFile(path, progress), "w", version=2) as file:
        _describe(file, Conventions="CF-1.8", source="rbfgui")
        names = _dimension_names(axes, {*arrays, "crs", *["time"] * bool(days)})
        variables = _variable_names(arrays, {*names, "crs", "time"})
        if days:
            file.createDimension("time", len(days))
            time = file.createVariable("time", "d", ("time",))
            time[:] = days
            _describe(time, axis="T", standard_name="time", calendar="proleptic_gregorian")
            _describe(time, units="days since 1970-01-01 00:00:00")
        for k, (name, axis, nodes) in enumerate(zip(names, axes, grid.axes, strict=True)):
            file.createDimension(name, len(nodes))
            variable = file.createVariable(name, "d", (name,))
            variable[:] = nodes
            _describe(variable, **_axis_attributes(axis, k, len(axes), crs), long_name=axis.name)
            _describe(variable, actual_range=nodes[[0, -1]])
        if crs:
            mapping, conventions = file.createVariable("crs", "i", ()), parsed_crs(crs).to_cf()
            mapping.data[...] = 0
            _describe(mapping, **conventions, spatial_ref=conventions["crs_wkt"])
        for name, array in arrays.items():
            variable = file.createVariable(
                variables[name], "d", (*["time"] * bool(days), *names[::-1])
            )
            _describe(variable, long_name=meanings[name].name, _FillValue=np.nan)
            _describe(variable, **({"grid_mapping": "crs"} if crs else {}))
            _describe(variable, **({"units": meanings[name].unit} if meanings[name].unit else {}))
            flat, step = variable.data.reshape(-1), _BYTES_AT_ONCE // 8
            for start in range(0, len(flat), step):
                progress.update(0.5)
                flat[start : start + step] = array[start : start + step]


def _describe(owner: Any, **attributes: Any) -> None:
    """SciPy would write a Python float in 32 bits, and refuses text that is not ASCII."""
    for name, value in attributes.items():
        setattr(
            owner, name, value.encode() if isinstance(value, str) else np.array(value, "d", ndmin=1)
        )


def _variable_names(arrays: Arrays, taken: set[str]) -> dict[str, str]:
    """For each array a name that CF allows: a letter, and then letters, digits and underscores."""
    names, taken = {}, set(taken)
    for array in arrays:
        letters = unicodedata.normalize("NFKD", array).encode("ascii", "ignore").decode()
        name = re.sub(r"\W+", "_", letters).strip("_")
        name = base = name if name[:1].isalpha() else f"value_{name}".rstrip("_")
        number = 1
        while name in taken:
            number += 1
            name = f"{base}_{number}"
        taken.add(name)
        names[array] = name
    return names


def _dimension_names(axes: list[Axis], taken: set[str]) -> list[str]:
    """The axes' own names if netCDF allows them all."""
    names = [axis.name for axis in axes]
    allowed = all(re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) for name in names)
    return names if allowed and len({*names} - taken) == len(names) else [*"xyz"][: len(axes)]


def _axis_attributes(axis: Axis, index: int, dim: int, crs: str | None) -> dict[str, str]:
    if axis.kind in ("longitude", "latitude") and axis.turn == 360:
        letter, way = ("X", "east") if axis.kind == "longitude" else ("Y", "north")
        return {"axis": letter, "standard_name": axis.kind, "units": f"degrees_{way}"}
    if dim == 1 or index == 2:
        return {}
    letter = "xy"[index]
    attributes = {"axis": letter.upper(), "standard_name": f"projection_{letter}_coordinate"}
    known = [x for x in parsed_crs(crs).cs_to_cf() if "units" in x] if crs else []
    return attributes | ({"units": known[0]["units"]} if known else {})


class _CancellableFile(io.BufferedWriter):
    """A file that takes a large write in pieces."""

    def __init__(self, path: Path, progress: Progress) -> None:
        super().__init__(io.FileIO(path, "w"))
        self._progress = progress

    def write(self, content: Any, /) -> int:
        view = memoryview(content).cast("B")
        for start in range(0, len(view), _BYTES_AT_ONCE):
            self._progress.check()
            super().write(view[start : start + _BYTES_AT_ONCE])
        return len(view)
