"""A raster as axes and a matrix, for covariates and for exports that copy its cells."""

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.data.crs import is_in_degrees
from rbfgui.data.reading.matrices import UNPLACED
from rbfgui.data.reading.names import Role, role_of
from rbfgui.data.table import Table, printable

NOT_ALIGNED = (
    "Its nodes are not in rows along x and columns along y: it is rotated or curved, or holds "
    "scattered points. Resample it to a grid with north up."
)
NOT_PLACED = "The grid does not say where it is. Export it again with its coordinates."
_EVEN_WITHIN = 0.01
"""The share of a step by which a node may be off, as coordinates stored in 32 bits are."""


@dataclass(frozen=True, eq=False)
class Raster:
    x: Floats
    """(columns,) the centres of the cells, ascending."""
    y: Floats
    """(rows,) likewise."""
    values: Floats
    """(rows, columns), with NaN for no data."""
    crs: str | None
    unit: str
    name: str
    in_degrees: bool
    transform: tuple[float, ...] | None = None
    """rasterio's (a, b, c, d, e, f), exactly as the file has them, if it has any."""

    @property
    def is_even(self) -> bool:
        """Whether the cells are all of one size. Only in netCDF may they not be."""
        return is_even(self.x) and is_even(self.y)


def is_even(axis: Floats) -> bool:
    misfit = np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))).max()
    return bool(misfit <= _EVEN_WITHIN * np.ptp(axis) / max(len(axis) - 1, 1))


def value_name(long_name: str) -> tuple[str, list[str]]:
    """The name for a grid that is called "value", as our exports are, and a note on what it holds.

    Scripts rely on the name "value", so it changes only where it would hide a logarithm.
    """
    if long_name.startswith("log10 "):
        return long_name, []
    is_telling = long_name not in ("", "value")
    return "value", [f"The file says that its value is {printable(long_name, 80)}."] * is_telling


def raster_of(table: Table) -> Raster:
    """The first column of values, in a table that has a row for each node of a grid."""
    if table.axes != 2:
        raise InputError("It is not a grid over x and y. Give a raster, such as a GeoTIFF.")
    if UNPLACED in table.doubts:
        raise InputError(NOT_PLACED)
    columns = table.numbers[:, :3].T
    first_changes = np.argmax(columns[:2] != columns[:2, :1], axis=1)
    if not first_changes.all():
        raise InputError("It has only one row or column of cells. Give a larger raster.")
    width, is_transposed = int(first_changes.max()), first_changes[0] > first_changes[1]
    if width < 2 or columns.shape[1] % width:
        raise InputError(NOT_ALIGNED)
    matrices = columns.reshape(3, -1, width)
    east, north, values = matrices.swapaxes(1, 2) if is_transposed else matrices
    x, y = east[0], north[:, 0]
    if (east != x).any() or (north != y[:, None]).any():
        raise InputError(NOT_ALIGNED)
    in_degrees = (
        is_in_degrees(table.crs) if table.crs else role_of(table.names[0]) is Role.LONGITUDE
    )
    if in_degrees and np.abs(np.diff(x)).max() > 180:  # it crosses the seam of its longitudes
        x = np.unwrap(x, period=360)
    across, up = np.argsort(x), np.argsort(y)
    unit = table.units[2] if table.units else ""
    values = values[np.ix_(up, across)]
    return Raster(x[across], y[up], values, table.crs, unit, table.names[2], in_degrees)
