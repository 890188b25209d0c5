"""A few compact parts of very many sites. Unlike a random sample, they keep the sites' spacing."""

from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of


class Windows(NamedTuple):
    sites: list[Ints]
    """The indices of the sites in each."""
    are_typical: bool
    """Whether the sites fill their box so evenly that one window is much like any other."""


def windows_of(points: Floats, count: int, size: int) -> Windows:
    """Up to `count` cells of a grid, each of about `size` sites, drawn in proportion to those."""
    low, high = bounds_of(points)
    along = max(round((len(points) / size) ** (1 / len(low))), 1)
    cell = np.zeros(len(points), dtype=np.int32)
    for x, start, stop in zip(points.T, low, high, strict=True):
        cell *= along
        cell += ((x - start) * (along * (1 - 1e-9) / ((stop - start) or 1.0))).astype(np.int32)
    counts = np.bincount(cell, minlength=along ** len(low))
    count = min(count, int(np.count_nonzero(counts)))
    drawn = np.random.default_rng(0).choice(len(counts), count, False, counts / len(points))
    inside = np.flatnonzero(np.isin(np.arange(len(counts)), drawn)[cell])
    sites = [_cropped(points, inside[cell[inside] == one], 2 * size) for one in drawn]
    return Windows(sites, bool(counts.max() <= 2 * counts.min()))


def _cropped(points: Floats, sites: Ints, most: int) -> Ints:
    if len(sites) <= most:
        return sites
    distances = np.abs(points[sites] - np.median(points[sites], axis=0)).max(axis=1)
    return sites[np.argpartition(distances, most)[:most]]
