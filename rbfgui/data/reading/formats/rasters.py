"""GeoTIFF, Surfer's binary grids and the rasters of a GeoPackage, through GDAL."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Flags, Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.crs import is_in_degrees, vertical_unit
from rbfgui.data.gdal import private_copy, rasterio_offline, stated_crs, unreadable
from rbfgui.data.reading.formats.grids import NOT_ALIGNED, NOT_PLACED, Raster, value_name
from rbfgui.data.reading.formats.sidecars import (
    Auxiliary,
    auxiliary_in,
    projection_in,
    with_projection_file,
)
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.reading.matrices import UNPLACED, table_of_grid
from rbfgui.data.reading.text.cells import number_in
from rbfgui.data.table import Table, printable, require_size
from rbfgui.data.units import unit_named

DRIVERS = {b"DSBB": "GSBG", b"DSRB": "GS7BG"}
DRIVERS |= dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "GTiff")
"""By a file's first bytes."""
_BY_CONTROL_POINTS = (
    "The grid is placed by control points or a camera model, which are not applied. Warp it to a "
    "plain grid first, as gdalwarp does."
)
_CELLS_AT_ONCE = 2**21


def read_raster(content: Content, settings: Settings, progress: Progress) -> Table:
    with _image_of(content, progress.part(0, 0.2)) as image:
        return image.table(settings["band"], progress.part(0.2, 0.9))


def read_grid(content: Content, settings: Settings, progress: Progress, values: bool) -> Raster:
    with _image_of(content, progress.part(0, 0.2)) as image:
        return image.raster(settings["band"], progress.part(0.2, 1), values)


@contextlib.contextmanager
def _image_of(content: Content, progress: Progress) -> Iterator["Image"]:
    driver = DRIVERS[content.head[:4]]
    suffix, kind = (".tif", "GeoTIFF") if driver == "GTiff" else (".grd", "Surfer grid")
    with content.copied(suffix, progress) as path, opened_raster(path, kind, driver) as grid:
        yield Image(grid, kind, content.sidecars())


@contextlib.contextmanager
def opened_raster(path: Path, kind: str, driver: str, **options: str) -> Iterator[Any]:
    """rasterio's data set for a private copy. Its errors become `InputError`s."""
    with rasterio_offline() as rasterio:
        errors = rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError
        try:
            with rasterio.open(path, driver=driver, **options) as grid:
                yield grid
        except (*errors, rasterio.errors.CRSError, UnicodeDecodeError) as error:
            raise unreadable(f"a {kind}", error, str(path)) from None


class Image:
    """An open raster, with what the files beside it say."""

    def __init__(self, grid: Any, kind: str, sidecars: Mapping[str, bytes]) -> None:
        self._grid, self._kind, self._sidecars = grid, kind, sidecars
        self._extra = extra = auxiliary_in(sidecars)
        self._doubts = list(extra.doubts)
        self._alphas = [k for k in grid.indexes[1:] if _colour(grid, k, extra) == "alpha"]
        self._measured = [k for k in grid.indexes if k not in self._alphas]
        self._transform = grid.transform
        if extra.transform:
            self._transform = grid.transform.from_gdal(*extra.transform)
        self._crs = None
        if not self._transform.is_identity:
            own = stated_crs(grid.crs.to_wkt() if grid.crs else None)
            self._crs = extra.crs or own or projection_in(sidecars)

    def table(self, band: int | None, progress: Progress) -> Table:
        """A row for the centre of each cell, and a column for each band."""
        grid, bands = self._grid, self._chosen(band)
        require_size(grid.width * grid.height, 2 + len(bands))
        values, units = self._values(bands, progress), [self._unit(k) for k in bands]
        is_placed = not self._transform.is_identity
        if self._extra.has_control_points or (not is_placed and (grid.gcps[0] or grid.rpcs)):
            self._doubts.append(_BY_CONTROL_POINTS)
        elif not is_placed:
            self._doubts.append(UNPLACED)
        if len(grid.subdatasets) > 1:
            self._doubts.append(
                f"It has {len(grid.subdatasets):,} pages, and only the first is read. Save the "
                "others as bands, or as files of their own."
            )
        self._doubts += self._doubts_of_meaning(bands[0])
        is_exported = grid.descriptions[bands[0] - 1] == "value"
        notes = [f"It is a {self._kind} of {grid.width:,} by {grid.height:,} nodes."]
        notes += [f"Band {band} of {grid.count} is read."] * (len(bands) < grid.count)
        notes += [f"Band {k} is alpha, and cells where it is 0 are empty." for k in self._alphas]
        notes += value_name(grid.tags(bands[0]).get("long_name", ""))[1] * is_exported
        table = table_of_grid(
            list(zip("xy", _centres(grid.shape, self._transform), strict=True)),
            list(zip(map(self._name, bands), values, strict=True)),
            notes=notes,
            doubts=self._doubts,
            crs=self._crs,
            value=2 if is_exported or (self._alphas and len(self._measured) == 1) else None,
            options=["band"] * (len(self._measured) > 1),
            units=["", "", *units] if any(units) else (),
        )
        return with_projection_file(table, self._sidecars) if is_placed else table

    def raster(self, band: int, progress: Progress, with_values: bool) -> Raster:
        grid, transform, bands = self._grid, self._transform, self._chosen(band)
        if transform.is_identity or self._extra.has_control_points:
            raise InputError(_BY_CONTROL_POINTS if grid.gcps[0] else NOT_PLACED)
        if transform.b or transform.d:
            raise InputError(NOT_ALIGNED)
        values = np.broadcast_to(np.nan, grid.shape)
        if with_values:
            remedy = "Cut it to the area that you need, or make it coarser."
            limits.require_memory(8 * grid.width * grid.height, "The raster", remedy)
            values = self._values(bands, progress)[0]
            if self._doubts:  # which would otherwise be lost
                raise InputError(f"{self._doubts[0]} Mend that file, or remove it.")
        x, y = (centres.ravel() for centres in _centres(grid.shape, transform))
        across, up = (slice(None, None, 1 if x > 0 else -1) for x in (transform.a, transform.e))
        return Raster(
            x[across],
            y[up],
            values[up, across],
            self._crs,
            self._unit(band),
            self._name(band),
            bool(self._crs and is_in_degrees(self._crs)),
            tuple(transform[:6]),
        )

    def _chosen(self, band: int | None) -> list[int]:
        if band and band > self._grid.count:
            raise InputError(f"There is no band {band}: they count from 1 to {self._grid.count}.")
        return [band] if band else list(self._grid.indexes)

    def _doubts_of_meaning(self, band: int) -> list[str]:
        """Signs that a band's numbers are not the measurements themselves."""
        if _colour(self._grid, band, self._extra) == "palette":
            return [
                "Its numbers are places in a table of colours. They may be codes for classes, or "
                "only a picture's colours, and a surface through those has no meaning."
            ]
        factor = number_in(self._grid.tags(band).get("scale_factor", "1"))
        scale = self._extra.numbers.get((band, "Scale"), self._grid.scales[band - 1])
        if factor and factor != 1 and scale == 1 and "int" in self._grid.dtypes[band - 1]:
            return [
                f"Its metadata mention a scale_factor of {factor:g}, but its band has no scale, so "
                "the numbers are read as stored. If they are packed, set the scale with gdal_edit."
            ]
        return []

    def _values(self, bands: Sequence[int], progress: Progress) -> Floats:
        values = _values(self._grid, bands, self._alphas, self._extra, progress)
        if ".msk" in self._sidecars:
            try:
                values[_masked_beside(self._sidecars[".msk"], self._grid, bands)] = np.nan
            except InputError:
                self._doubts.append("The .msk file beside it could not be read, and masks no cell.")
        return values

    def _unit(self, band: int) -> str:
        stated = self._extra.texts.get((band, "UnitType")) or self._grid.units[band - 1]
        return unit_named(stated) or (vertical_unit(self._crs) if self._measured == [band] else "")

    def _name(self, band: int) -> str:
        stated = self._extra.texts.get((band, "Description")) or self._grid.descriptions[band - 1]
        if stated == "value":  # as in our exports, whose true name is in a tag
            stated = value_name(self._grid.tags(band).get("long_name", ""))[0]
        colour = _colour(self._grid, band, self._extra)
        plain = "value" if self._grid.count == 1 else f"band {band}"
        return printable(stated or (plain if colour in ("gray", "undefined") else colour), 80)


def _values(
    grid: Any, bands: Sequence[int], alphas: Sequence[int], extra: Auxiliary, progress: Progress
) -> Floats:
    """The (bands, rows, columns) values in their units, with NaN for no data.

    GDAL heeds only one of a mask, a no-data value and an alpha band, and alpha only if it holds
    integers. Here all three count.
    """
    if any("complex" in kind for kind in grid.dtypes):
        raise InputError("Its numbers are complex. Export their real part or their size.")
    values = np.empty((len(bands), grid.height, grid.width))
    step = max(_CELLS_AT_ONCE // (len(bands) * grid.width), 1)
    for top in range(0, grid.height, step):
        progress.update(top / grid.height)
        window = (top, min(top + step, grid.height)), (0, grid.width)
        cells, part = (
            grid.read(list(bands), window=window, masked=True),
            values[:, top : top + step],
        )
        with np.errstate(invalid="ignore"):
            part[...] = cells.astype(np.float64).filled(np.nan)
        for alpha in alphas:
            part[:, ~(grid.read(alpha, window=window) > 0)] = np.nan
    for cells, band in zip(values, bands, strict=True):
        blank = extra.numbers.get((band, "NoDataValue"), grid.nodatavals[band - 1])
        if blank is not None:
            with np.errstate(over="ignore"):
                stored = np.float32(blank) if grid.dtypes[band - 1] == "float32" else blank
            cells[cells == stored] = np.nan
        cells *= extra.numbers.get((band, "Scale"), grid.scales[band - 1])
        cells += extra.numbers.get((band, "Offset"), grid.offsets[band - 1])
    return values


def _masked_beside(stored: bytes, grid: Any, bands: Sequence[int]) -> Flags:
    """The empty cells by a .msk file, which is a TIFF with one band for all or one for each."""
    with private_copy(".tif", {}) as path:
        path.write_bytes(stored)
        with opened_raster(path, "mask", "GTiff") as mask:
            if mask.shape != grid.shape or mask.count not in (1, grid.count):
                raise InputError("The mask belongs to another grid.")
            return mask.read([min(band, mask.count) for band in bands]) == 0


def _centres(shape: tuple[int, int], transform: Any) -> tuple[Floats, Floats]:
    """x and y of the cells' centres, which broadcast to (rows, columns). The grid may be turned."""
    rows, columns = np.indices(shape, dtype=np.float64, sparse=True)
    if transform.is_identity:
        return columns, rows[::-1]
    a, b, c, d, e, f = transform[:6]
    rows, columns = rows + 0.5, columns + 0.5
    return c + a * columns + (b and b * rows), f + e * rows + (d and d * columns)


def _colour(grid: Any, band: int, extra: Auxiliary) -> str:
    return extra.texts.get((band, "ColorInterp"), grid.colorinterp[band - 1].name).lower()
