"""The exact share of each cell of a grid that polygons cover."""

from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, joined_ranges


def covered_shares(area: Any, bounds: Floats, shape: tuple[int, ...]) -> Floats:
    """The shares (rows, columns) for a shapely `area`, of `shape` cells that tile `bounds`.

    By Green's theorem, each piece of an edge adds the area between it and the end of its row. The
    work grows with the length of the edges, however many polygons there are.
    """
    import shapely

    (columns, rows), cell = shape, np.ptp(bounds, axis=0) / shape
    parts = shapely.get_parts(shapely.intersection(area, shapely.box(*bounds.ravel())))
    rings = shapely.get_rings(
        shapely.normalize(parts)
    )  # outer rings clockwise, holes the other way
    corners, ring_of = shapely.get_coordinates(rings, return_index=True)
    corners, is_edge = (corners - bounds[0]) / cell, np.diff(ring_of) == 0
    starts, ends = corners[:-1][is_edge], corners[1:][is_edge]
    for axis in (0, 1):
        starts, ends = _cut_at_integers(starts, ends, axis)
    middles, rises = (starts + ends) / 2, ends[:, 1] - starts[:, 1]
    i, j = np.clip(np.floor(middles), 0, [columns - 1, rows - 1]).astype(np.intp).T
    changes, left = np.zeros((rows, columns + 1)), middles[:, 0] - i
    np.add.at(changes, (j, i), rises * (1 - left))
    np.add.at(changes, (j, i + 1), rises * left)
    return np.clip(changes.cumsum(axis=1)[:, :-1].round(9), 0, 1)


def _cut_at_integers(starts: Floats, ends: Floats, axis: int) -> tuple[Floats, Floats]:
    """Segments, cut wherever their coordinate along `axis` is a whole number."""
    first, last = starts[:, axis], ends[:, axis]
    lowest = np.floor(np.minimum(first, last))
    counts = (np.floor(np.maximum(first, last)) - lowest).astype(np.intp) + 1
    of, step = joined_ranges(0, counts)
    floors = lowest[of] + step
    runs = (last - first)[of]

    def clipped(points: Floats, whole: float) -> Floats:
        along = np.clip(points[of, axis], floors, floors + 1) - first[of]
        shares = np.divide(along, runs, out=np.full(len(of), whole), where=runs != 0)
        return starts[of] + shares[:, None] * (ends - starts)[of]

    return clipped(starts, 0.0), clipped(ends, 1.0)
