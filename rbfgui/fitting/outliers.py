"""Gross outliers: single values that their neighbours contradict. See docs/uncertainty.md."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.cells import grid_cells
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.breaklines import ON_A_LINE
from rbfgui.fitting.neighbours import neighbours_of
from rbfgui.numerics.pool import taken

_FEWEST_SITES, _MOST_DIMENSIONS = 15, 6
"""With fewer sites or more dimensions, no site has near neighbours enough to contradict it."""
_GROSS = 8.0
"""A suspect is this many times further from its neighbours' plane than they are."""
_LEAST_SHARE = 0.1
"""And it is off by this share of the range that holds nine values in ten."""
_ALONE = 5.0
"""And it is this many times further from the plane than its nearest neighbour, and than all but one
of the others. A real peak lifts the sites beside it too; a typing error does not."""
_WILD = 3.0
"""A value that lies so many times that range outside it, such as -9999, is a suspect unless two
of the nearest sites are far off too."""
_SLIP = 4.5
"""A value with a slipped decimal point is at least this many times its neighbours' plane."""
_SLIP_BOUNDS = ((1.3, 5.0), (2.5, 4.0), (3.3, 3.0))
"""For one of these pairs (a, b), it is also a times the next highest value, and its logarithm is b
times further from the plane than theirs. The real peaks of metals in soil and till meet no pair."""
_HEAVY_TAIL = 0.08
"""If more than this share of the sites would be suspects, that is how these data are."""
_FEWEST_IN_SIGHT = 8
"""A site from which barriers hide all but fewer neighbours than this cannot be judged."""
_ALL_TESTED = 1000
"""Beyond so many sites, only those that pass a quick screen are compared with their neighbours."""
_SAMPLE = 2000
"""The usual range of the values is taken from so many of them."""
_SITES_IN_A_CELL = 24
"""The screen's cells hold about so many sites, so that one outlier hardly moves their mean."""
_UNLIKE_RANGES = 25.0
"""Axes whose ranges differ more than this probably have different units."""


def suspects_of(data: Dataset, progress: Progress = SILENT) -> Ints:
    """The sites that are gross outliers, in ascending order."""
    return cached(data, "suspects", lambda: _suspects(data, progress.quiet()), progress=progress)


def _suspects(data: Dataset, progress: Progress) -> Ints:
    values, (count, dim) = data.values, data.points.shape
    none = np.empty(0, dtype=np.int64)
    if count < max(_FEWEST_SITES, 6 * dim) or dim > _MOST_DIMENSIONS or data.on_surface:
        return none
    sample = np.random.default_rng(0).integers(count, size=_SAMPLE)
    sample = np.arange(count) if count <= _SAMPLE else sample
    low, high = np.quantile(values[sample], [0.05, 0.95])
    least = max(_LEAST_SHARE * float(high - low), 1e-9 * float(np.abs(values[sample]).max()))
    tested = (
        np.arange(count) if count <= _ALL_TESTED else _candidates(data, sample, least, progress)
    )
    if ON_A_LINE in data.extras:
        tested = tested[~data.extras[ON_A_LINE][tested]]
    if not len(tested):
        return none
    points = in_like_units(data.coordinates.on_ground(data.positions))
    typical = sample[:200] if count > _ALL_TESTED else none
    sites = np.r_[tested, typical]
    offset, spread, company, reach = _against_neighbours(points, data, sites, progress)
    wild = np.abs(values[sites] - np.clip(values[sites], low, high)) > _WILD * (high - low)
    company[wild, max(2 * dim, 3) :] = 0
    beside = np.maximum(np.sort(company)[:, -2], np.where(wild, 0, company[:, 0]))
    spread = np.maximum(spread, np.median(spread[-len(typical) :]))
    offset, spread, beside = (part[: len(tested)] for part in (abs(offset), reach * spread, beside))
    if data.errors is not None:
        spread = np.maximum(spread, data.errors[tested])
    found = tested[offset > np.maximum(np.maximum(_GROSS * spread, _ALONE * beside), least)]
    return found if len(found) <= max(_HEAVY_TAIL * count, 2) else none


class HighValues(NamedTuple):
    """Among skewed values, the gross outliers that are several times their neighbours."""

    slips: Ints
    """Those that look like a slipped decimal point, many of which a root would hide."""
    peaks: Ints
    """The others, which may as well be real hot spots."""


def high_values(data: Dataset, progress: Progress) -> HighValues:
    """A slip stands out by its logarithm too, and lies well above all the other values."""
    values, found = data.values, suspects_of(data, progress)
    if not len(found):
        return HighValues(found, found)
    logarithms = replace(data, values=np.log(np.maximum(values, values[values > 0].min())))
    points = in_like_units(data.coordinates.on_ground(data.positions))
    offset, spread, _, reach = _against_neighbours(points, logarithms, found, progress.quiet())
    is_high = offset > np.log(_SLIP)
    second = np.partition(values, -2)[-2]
    is_slip = np.zeros(len(found), dtype=bool)
    for higher, further in _SLIP_BOUNDS:
        is_slip |= (values[found] >= higher * second) & (offset > further * reach * spread)
    return HighValues(found[is_high & is_slip], found[is_high & ~is_slip])


def in_like_units(points: Floats) -> Floats:
    """The points within the unit box. They keep their shape, unless the axes are very unlike."""
    lower, upper = bounds_of(points)
    ranges = np.where(upper > lower, upper - lower, (upper - lower).max())
    unlike = ranges.max() > _UNLIKE_RANGES * ranges.min()
    return (points - lower) / (ranges if unlike else ranges.max())


def _candidates(data: Dataset, sample: Ints, least: float, progress: Progress) -> Ints:
    """A quick screen of many sites: those that stand out from the others in their cell."""
    values = data.values
    side = max(int((len(values) / _SITES_IN_A_CELL) ** (1 / data.dim)), 1)
    offset = np.zeros(0)
    for _ in range(3):  # finer cells for sites that crowd along lines, until most hold few
        cell = grid_cells(data.positions, data.bounds, [side] * data.dim, progress)
        counts = np.bincount(cell)
        progress.check()
        means = np.bincount(cell, values) / np.maximum(counts, 1)
        progress.check()
        finer = taken(means, cell, progress)
        np.abs(np.subtract(values, finer, out=finer), out=finer)
        progress.check()
        if (counts == 1).any():  # a site alone in its cell keeps what a coarser one said
            alone = np.flatnonzero((counts == 1)[cell])
            finer[alone] = offset[alone] if len(offset) else np.inf
        offset = finer
        side *= 2
        if np.median(counts[cell[sample]]) < 2 * _SITES_IN_A_CELL or side**data.dim > 2e7:
            break
    progress.check()
    usual = 1.4826 * float(np.median(offset[sample]))  # a robust standard deviation
    found = np.flatnonzero(offset > max(0.5 * least, 6 * usual))
    if len(found):  # where the surface is steep, all of a cell's sites are far from its mean
        squares = np.bincount(cell, np.square(np.minimum(offset, 1e150)))[cell[found]]
        found = found[(offset[found] ** 2 >= 0.6 * squares) | (offset[found] > 5 * least)]
    most = max(_ALL_TESTED, int(_HEAVY_TAIL * len(values)))
    return np.sort(found[np.argsort(-offset[found])[:most]])


def _against_neighbours(
    points: Floats, data: Dataset, sites: Ints, progress: Progress
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each site against a plane through its neighbours, of which the worst few are left out.

    Returns its height above the plane; the neighbours' RMS distance; how far each lies on the same
    side, nearest first; and the factor by which the plane is less sure at the site than among them.
    """
    dim, values = points.shape[1], data.values
    count = min(4 * dim + 8, len(points) - 1)
    distance, near, seen = neighbours_of(points, data, sites, count, progress)
    steps = (points[near] - points[sites, None]) / np.maximum(distance[:, -1:, None], 1e-300)
    design = np.concatenate([np.ones((*near.shape, 1)), steps], axis=2)
    middle = np.median(values[near], axis=1)
    misfit = around = values[near] - middle[:, None]
    kept = count - 2
    for _ in range(2):
        progress.check()
        rank = np.abs(misfit).argsort(axis=1).argsort(axis=1)
        rows = (design * (rank < kept)[..., None]).swapaxes(1, 2)
        inverse = np.linalg.inv(rows @ design + np.diag([0] + [1e-3] * dim))
        plane = inverse @ (rows @ around[..., None])
        misfit = around - (design @ plane)[..., 0]
    offset = values[sites] - middle - plane[:, 0, 0]
    spread = np.sqrt(np.sort(misfit**2)[:, :kept].sum(axis=1) / (kept - dim - 1))
    company = np.sign(offset)[:, None] * misfit
    offset[seen < _FEWEST_IN_SIGHT] = 0
    return offset, spread, company, np.sqrt(1 + inverse[:, 0, 0])
