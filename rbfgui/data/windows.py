"""A few compact parts of very many sites. Unlike a random sample, they keep the sites' spacing."""

from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.data.cells import grid_cells


class Windows(NamedTuple):
    sites: list[Ints]
    """The indices of the sites in each."""
    are_typical: bool
    """Whether the sites fill their box so evenly that one window is much like any other."""


def windows_of(points: Floats, count: int, size: int) -> Windows:
    """The middles of up to `count` cells of a grid, drawn in proportion to their sites.

    Each has at most `size` sites. Typical ones have about that many, and do not touch.
    """
    low, high = bounds_of(points)
    shape = _grid_shape(high - low, len(points) / (1.3 ** len(low) * size))
    cell = grid_cells(points, np.array([low, high]), shape.tolist())
    counts = np.bincount(cell, minlength=shape.prod())
    count = min(count, int(np.count_nonzero(counts)))
    drawn = np.random.default_rng(0).choice(len(counts), count, False, counts / len(points))
    inside = np.flatnonzero(np.isin(np.arange(len(counts)), drawn)[cell])
    sites = [_middle(points, inside[cell[inside] == one], size) for one in drawn]
    return Windows(sites, bool(counts.max() <= 1.5 * counts.min()))


def _grid_shape(sides: Floats, cells: float) -> Ints:
    """At most so many cells, as near to cubes as may be."""
    shape = np.ones(len(sides), dtype=np.int64)
    while (
        longer := shape + np.eye(len(sides), dtype=np.int64)[(sides / shape).argmax()]
    ).prod() <= cells:
        shape = longer
    return shape


def _middle(points: Floats, sites: Ints, most: int) -> Ints:
    distances = np.abs(points[sites] - np.median(points[sites], axis=0)).max(axis=1)
    return sites[np.argsort(distances)[:most]]
