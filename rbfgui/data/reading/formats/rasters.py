"""GeoTIFF and Surfer's binary grids, through GDAL."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.crs import crs_named
from rbfgui.data.gdal import damaged, rasterio_offline
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.reading.matrices import table_of_grid
from rbfgui.data.table import Table, require_size

DRIVERS = {b"DSBB": "GSBG", b"DSRB": "GS7BG"}
DRIVERS |= dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), "GTiff")
"""By a file's first bytes."""
UNPLACED = (
    "The grid does not say where it is, so x counts its columns and y its rows. If it has "
    "coordinates, export it again with them."
)
_CELLS_AT_ONCE = 2**21


def read_raster(content: Content, band: int | None, progress: Progress) -> Table:
    """A row for the centre of each cell, and a column for each band."""
    driver = DRIVERS[content.head[:4]]
    suffix, kind = (".tif", "GeoTIFF") if driver == "GTiff" else (".grd", "Surfer grid")
    with (
        content.copied(suffix, progress.part(0, 0.2)) as path,
        reading(kind, str(path)) as rasterio,
        rasterio.open(path, driver=driver) as grid,
    ):
        bands = chosen_bands(grid, band)
        require_size(grid.width * grid.height, 2 + len(bands))
        values = zip(bands, values_of(grid, bands, progress.part(0.2, 0.9)), strict=True)
        is_placed = not grid.transform.is_identity
        return table_of_grid(
            list(zip("xy", centres_of(grid), strict=True)),
            [(_band_name(grid, index), cells) for index, cells in values],
            notes=[f"It is a {kind} of {grid.width:,} by {grid.height:,} nodes."]
            + [f"Band {band} of {grid.count} is read."] * (len(bands) < grid.count),
            doubts=[] if is_placed else [UNPLACED],
            crs=crs_of(grid) if is_placed else None,
            options=["band"] * (grid.count > 1),
        )


@contextlib.contextmanager
def reading(kind: str, name: str, **options: str) -> Iterator[Any]:
    """The module rasterio. Its errors about the file `name` become `InputError`s."""
    with rasterio_offline(**options) as rasterio:
        errors = rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError
        try:
            yield rasterio
        except (*errors, rasterio.errors.CRSError, UnicodeDecodeError) as error:
            raise damaged(kind, error, name) from None


def chosen_bands(grid: Any, band: int | None) -> list[int]:
    if band and band > grid.count:
        raise InputError(f"There is no band {band}: they count from 1 to {grid.count}.")
    return [band] if band else list(grid.indexes)


def values_of(grid: Any, bands: Sequence[int], progress: Progress) -> Floats:
    """The (bands, rows, columns) values in their units, with NaN for no data."""
    if any("complex" in kind for kind in grid.dtypes):
        raise InputError("Its numbers are complex. Export their real part or their size.")
    values = np.empty((len(bands), grid.height, grid.width))
    step = max(_CELLS_AT_ONCE // (len(bands) * grid.width), 1)
    for top in range(0, grid.height, step):
        progress.update(top / grid.height)
        window = (top, min(top + step, grid.height)), (0, grid.width)
        cells = grid.read(list(bands), window=window, masked=True)
        with np.errstate(invalid="ignore"):
            values[:, top : top + step] = cells.astype(np.float64).filled(np.nan)
    for cells, band in zip(values, bands, strict=True):
        cells *= grid.scales[band - 1]
        cells += grid.offsets[band - 1]
    return values


def centres_of(grid: Any) -> tuple[Floats, Floats]:
    """x and y of the cells' centres, which broadcast to (rows, columns). The grid may be turned."""
    rows, columns = np.indices(grid.shape, dtype=np.float64, sparse=True)
    if grid.transform.is_identity:
        return columns, rows[::-1]
    a, b, c, d, e, f = grid.transform[:6]
    rows, columns = rows + 0.5, columns + 0.5
    return c + a * columns + (b and b * rows), f + e * rows + (d and d * columns)


def crs_of(grid: Any) -> str | None:
    return crs_named(grid.crs.to_wkt()) if grid.crs else None


def _band_name(grid: Any, band: int) -> str:
    colour = grid.colorinterp[band - 1].name
    plain = "value" if grid.count == 1 else f"band {band}"
    return grid.descriptions[band - 1] or (plain if colour in ("gray", "undefined") else colour)
