"""What the numbers themselves say about columns, where their names do not tell."""

import itertools

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.data.normals import dots, principal_axes

THIN = 0.05
"""An axis shorter than this share of the longest is the relief of a map, and no third dimension."""

_SAMPLE = 3000
"""So many rows show a column's shape, and keep the guess quick in a table of any length."""
_ABSURD = 1e20
"""Numbers this large stand for no data."""
_PROBES = 250
"""How many points have their neighbours found. So few need no tree, and so no compiler."""
_MOSTLY = 0.7
"""The share of rows that must follow a pattern, in a file with some re-surveyed or stray rows."""
_MOSTLY_DISTINCT, _DENSE = 0.8, 10
"""Of point numbers, at least this share differ; or all do, within so many times the rows."""
_FEW_FRACTIONS = 5
"""Labels such as 12.1 and 12.2 have no more different fractions than this."""
_IN_ORDER = 0.8
"""A column is in order if this share of its steps go one way. Measurements rise half the time."""
_ROWS_IN_A_LINE, _OWN_PLACES = 4, 0.9
"""A survey line has at least so many rows, and this share of them have a place of their own."""
_FLAG_ROWS, _FLAG_LEVELS, _LARGEST_FLAG = 12, 3, 9
"""A flag has one digit and few levels, in enough rows that a measurement would have shown more."""
_STEEP, _ONWARD = 0.5, 0.6
"""A step down a hole has at least this gradient, and this share of steps keep their direction."""
_WELL_EXPLAINED = 0.8
"""With few rows, a column is a height if a quadratic accounts for this share of its variance."""
_UNRELATED = 0.7
"""In a volume, neighbours on the map differ in height by this share of what any two sites do."""
_SCAN_SAMPLE, _FEWEST_SCANNED, _FEWEST_HEIGHTS = 20_000, 200, 8
"""A fold shows only among dense points, and with fewer different heights they are classes."""
_TALLEST = 4
"""Heights are scaled down to so many widths of the map, or a steep slope would look folded."""
_PATCH, _FLAT, _NARROW = 12, 0.2, 0.05
"""So many neighbours lie on a surface if their least variance is below the first share of the
middle one, and that is above the second share of the greatest."""
_FOLDED = 0.3
"""The share of a scan's points that have another part of the surface above or below them."""
_ROUNDED_NORMAL, _NORMALS = 0.03, 0.9
"""A normal written with two decimals has a square within this of 1, and a few may be zero."""
_FINELY_GIVEN = 0.3
"""Of degrees, at least this share have over three decimals. Three would be 100 m."""
_OFF_ZERO, _BEYOND_A_MODEL = 0.1, 3
"""Degrees keep this share of their range away from 0, and exceed what a test function's axes do."""
_LEAST_PROJECTED = 1e4
"""A local grid may be smaller, but then its size does not tell it from measurements."""
_MOST_OBLONG = 50
"""The sides of a district differ by less than this factor, unlike two unrelated columns."""
_METRES_IN_A_DEGREE = 111_000
_SAME_SIZE = 4
"""Two systems give one area widths within this factor, even if one counts in feet."""


def sample_of(numbers: Floats, columns: list[int], size: int = _SAMPLE) -> Floats:
    """Some complete rows of these columns, in order and without absurd magnitudes."""
    count = len(numbers)
    rows = np.sort(np.random.default_rng(0).choice(count, min(size, count), replace=False))
    sample = numbers[np.ix_(rows, np.array(columns, dtype=int))]
    return sample[(np.abs(sample) < _ABSURD).all(axis=1)]


def _neighbours(points: Floats, count: int) -> Ints:
    """For some of the points, the indices (M, count) of the point and then of those nearest."""
    points, probes = (
        points - points.mean(axis=0),
        np.arange(0, len(points), len(points) // _PROBES + 1),
    )
    squares, near = dots(points, points), np.empty((len(probes), count), dtype=np.int64)
    for row, probe in enumerate(probes):
        distances = squares - points @ (2 * points[probe])
        distances[probe] = -np.inf
        nearest = np.argpartition(distances, count - 1)[:count]
        near[row] = nearest[np.argsort(distances[nearest])]
    return near


def _standardised(points: Floats) -> Floats:
    return (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-300)


def steps_to_neighbours(sample: Floats) -> Floats:
    """How the last column differs between some sites, which the others give, and their nearest."""
    near = _neighbours(_standardised(sample[:, :-1]), 2)
    return np.abs(np.diff(sample[near, -1]))[:, 0]


def count_distinct(sample: Floats) -> int:
    """The number of different rows."""
    ordered = sample[np.lexsort(sample.T)]
    return int(np.diff(ordered, axis=0).any(axis=1).sum()) + bool(len(sample))


def is_whole(column: Floats) -> bool:
    return len(column) > 2 and bool((np.abs(column) < 1e15).all() and not (column % 1).any())


def is_identifier(column: Floats, rows: int) -> bool:
    """Whether the start of a column numbers the rows: whole, distinct, and rising or dense.

    A few numbers may recur if most follow on, as when a surveyor sights a control point again.
    """
    if not is_whole(column):
        return False
    distinct = count_distinct(column[:, None]) / len(column)
    if distinct > _MOSTLY_DISTINCT and mostly_counts(column):
        return True
    is_dense = np.ptp(column) < _DENSE * rows and column.min() >= 0
    return bool(distinct == 1 and (is_dense or (np.diff(column) > 0).all()))


def look_measured(column: Floats) -> bool:
    """Whether numbers have many different fractions and no order, as no labels have."""
    fractions = count_distinct(np.round(column % 1, 6)[:, None])
    if fractions <= _FEW_FRACTIONS:
        return False
    return bool(1 - _IN_ORDER < np.mean(np.diff(column) > 0) < _IN_ORDER)


def mostly_counts(column: Floats) -> bool:
    """Whether most rows are one more than the row before."""
    return bool(np.mean(np.diff(column) == 1) > _MOSTLY)


def is_counter(column: Floats) -> bool:
    """Whether a column goes up by one in each row."""
    return len(column) > 5 and is_whole(column) and bool((np.diff(column) == 1).all())


def is_line_number(sample: Floats) -> bool:
    """Whether the first column numbers runs of rows, whose sites the next two give alone."""
    runs = np.count_nonzero(np.diff(sample[:, 0])) + 1
    most_runs = min(len(sample) / _ROWS_IN_A_LINE, 2 * count_distinct(sample[:, :1]))
    if not is_whole(sample[:, 0]) or runs > most_runs:
        return False
    return count_distinct(sample[:, 1:3]) > _OWN_PLACES * len(sample)


def is_flag(column: Floats) -> bool:
    """Whether a column holds only a few small whole numbers."""
    is_small = (
        len(column) >= _FLAG_ROWS and is_whole(column) and np.abs(column).max() <= _LARGEST_FLAG
    )
    return bool(is_small and count_distinct(column[:, None]) <= _FLAG_LEVELS)


def is_stacked(sample: Floats) -> bool:
    """Whether the last column takes several values where the others are the same."""
    return count_distinct(sample[:, :-1]) < _MOSTLY * count_distinct(sample)


def runs_in_holes(rows: Floats) -> bool:
    """Whether rows (M, 3) mostly follow one another up or down, as samples in drillholes do."""
    steps = np.diff(rows[np.isfinite(rows).all(axis=1)], axis=0)
    steep = np.abs(steps[:, 2]) > _STEEP * np.hypot(steps[:, 0], steps[:, 1])
    onward = np.sign(steps[1:, 2]) == np.sign(steps[:-1, 2])
    return len(steps) > 5 and bool(steep.mean() > _MOSTLY and onward.mean() > _ONWARD)


def explained(sample: Floats, degree: int) -> float:
    """The share of the last column's variance that a polynomial in the others accounts for."""
    sites, last = _standardised(sample[:, :-1]), _standardised(sample[:, -1])
    factors = itertools.combinations_with_replacement([np.ones(len(last)), *sites.T], degree)
    basis = np.column_stack([np.prod(own, axis=0) for own in factors])
    return float(1 - np.mean((last - basis @ np.linalg.lstsq(basis, last)[0]) ** 2))


def fills_a_dimension(sample: Floats) -> bool | None:
    """Whether the last column varies freely where the others are fixed; None if rows are too few.

    Heights over a map do not. The third coordinate of a volume does.
    """
    count, width = sample.shape
    if is_stacked(sample):
        return True
    if count < 4**width:
        is_smooth = count >= width * (width + 1) and explained(sample, 2) > _WELL_EXPLAINED
        return False if is_smooth else None
    anywhere = np.abs(sample[:, -1] - np.random.default_rng(0).permutation(sample[:, -1])).mean()
    return bool(steps_to_neighbours(sample).mean() > _UNRELATED * anywhere)


def is_scan(numbers: Floats, columns: list[int]) -> bool:
    """Whether three columns give a surface that folds over itself, as no map of heights does."""
    points = sample_of(numbers, columns, _SCAN_SAMPLE)
    if (
        len(points) < _FEWEST_SCANNED
        or (sides := np.ptp(points, axis=0)).min() < THIN * sides.max()
    ):
        return False
    points[:, 2] *= min(1, _TALLEST * sides[:2].max() / (sides[2] or 1))
    points = points[np.argsort(points @ [1, np.e, np.pi])]
    points = points[np.diff(points, axis=0, prepend=np.inf).any(axis=1)]
    if len(points) < _FEWEST_SCANNED or count_distinct(points[:, 2:]) < _FEWEST_HEIGHTS:
        return False
    near = _neighbours(points, _PATCH)
    least, middle, most = principal_axes(points[near])[0].T
    if np.median(least - _FLAT * middle) >= 0 or np.median(middle - _NARROW * most) <= 0:
        return False  # they fill a volume, or lie along lines
    reach = np.linalg.norm(points[near[:, -1]] - points[near[:, 0]], axis=1)
    below = _neighbours(points[:, :2], 4)
    return bool(np.mean(np.ptp(points[below, 2], axis=1) > 2 * reach) > _FOLDED)


def are_unit_vectors(sample: Floats) -> bool:
    is_unit = np.abs(dots(sample, sample) - 1) < _ROUNDED_NORMAL
    return len(sample) > 0 and bool(is_unit.mean() > _NORMALS)


def are_colours(sample: Floats) -> bool:
    return len(sample) > 0 and bool(((sample >= 0) & (sample <= 255) & (sample % 1 == 0)).all())


def could_be_degrees(sample: Floats) -> bool:
    """Whether points (M, 2) are within the range of longitude and latitude."""
    return len(sample) > 0 and bool((np.abs(sample).max(axis=0) <= (360, 90)).all())


def look_like_degrees(sample: Floats) -> bool:
    """Whether they are also given finely, and do not start from zero as a model's axes do."""
    fine = np.abs(sample * 1000 - np.round(sample * 1000)) > 1e-6
    if not (could_be_degrees(sample) and fine.mean() > _FINELY_GIVEN):
        return False
    return bool(
        (np.abs(sample).min(axis=0) > _OFF_ZERO * np.ptp(sample, axis=0)).any()
        and np.abs(sample).max() > _BEYOND_A_MODEL
    )


def look_projected(sample: Floats) -> bool:
    """Whether points (M, 2) are as large as eastings and northings are."""
    return len(sample) > 0 and bool(np.abs(sample).max(axis=0).min() > _LEAST_PROJECTED)


def look_like_utm(sample: Floats) -> bool:
    """Whether points (M, 2) are eastings of six digits and northings of seven, in one district."""
    within = (sample > (1e5, 1e6)) & (sample < (1e6, 1e7))
    if not (len(sample) > 2 and within.all()):
        return False
    sides = np.ptp(sample, axis=0)
    return bool(sides.max() < _MOST_OBLONG * sides.min())


def are_one_area(one: Floats, other: Floats) -> bool:
    """Whether points (M, 2) on a map's grid, and others on one or in degrees, are spread alike."""
    if not (len(one) and len(other) and (look_projected(one) or look_projected(other))):
        return False
    first, second = (
        np.ptp(x, axis=0).max() * (_METRES_IN_A_DEGREE if np.abs(x).max() <= 360 else 1)
        for x in (one, other)
    )
    return bool(first < _SAME_SIZE * second and second < _SAME_SIZE * first)
