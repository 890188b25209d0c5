"""The grids of GMT 3, which state their limits and list their values row by row from the north."""

from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.reading.formats.netcdf.variables import is_numeric, numbers_of, text_of, values_of
from rbfgui.data.reading.matrices import table_of_grid
from rbfgui.data.table import Table, require_size

_PAIRS = ("x_range", "y_range", "dimension")


def is_old_gmt(file: Any) -> bool:
    if not all(name in file.variables and is_numeric(file[name]) for name in (*_PAIRS, "z")):
        return False
    return file["z"].ndim == 1 and all(file[name].shape == (2,) for name in _PAIRS)


def read_old_gmt(file: Any, progress: Progress) -> Table:
    across, up, counts = (values_of(file[name], [slice(None)]) for name in _PAIRS)
    z = file["z"]
    if not (counts >= 1).all() or (counts % 1).any() or counts.prod() != z.size:
        raise InputError("Its values do not fill the grid that it states. Export it again.")
    require_size(z.size, 3)
    columns, rows = map(int, counts)
    are_edges = bool(numbers_of(z, "node_offset").any())  # which GMT calls pixel registration
    x, y = _centres(across, columns, are_edges), _centres(up, rows, are_edges)
    in_degrees = "degree" in text_of(file["x_range"], "units").lower()
    east, north = ("longitude", "latitude") if in_degrees else ("x", "y")
    return table_of_grid(
        [(east, x), (north, y[::-1, None])],
        [("z", values_of(z, [slice(None)], progress).reshape(rows, columns))],
        notes=[f"It is a GMT grid of {columns:,} by {rows:,} nodes."],
    )


def _centres(limits: Floats, count: int, are_edges: bool) -> Floats:
    inset = (limits[1] - limits[0]) / count / 2 if are_edges else 0
    return np.linspace(limits[0] + inset, limits[1] - inset, count)
