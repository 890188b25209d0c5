"""What the numbers themselves say about columns, where their names do not tell."""

import itertools

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.data.normals import dots, principal_axes

_SAMPLE = 3000
_PROBES = 250
"""How many points have their neighbours found. So few need no tree, and so no compiler."""


def sample_of(numbers: Floats, columns: list[int], size: int = _SAMPLE) -> Floats:
    """Some complete rows of these columns, in order and without absurd magnitudes."""
    count = len(numbers)
    rows = np.sort(np.random.default_rng(0).choice(count, min(size, count), replace=False))
    sample = numbers[np.ix_(rows, np.array(columns, dtype=int))]
    return sample[(np.abs(sample) < 1e20).all(axis=1)]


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
    if distinct > 0.8 and np.mean(np.diff(column) == 1) > 0.7:
        return True
    is_dense = np.ptp(column) < 10 * rows and column.min() >= 0
    return bool(distinct == 1 and (is_dense or (np.diff(column) > 0).all()))


def look_measured(column: Floats) -> bool:
    """Whether numbers have many different fractions and no order, as no labels have."""
    fractions = count_distinct(np.round(column % 1, 6)[:, None])
    return bool(fractions > 5 and 0.2 < np.mean(np.diff(column) > 0) < 0.8)


def is_counter(column: Floats) -> bool:
    """Whether a column goes up by one in each row."""
    return len(column) > 5 and is_whole(column) and bool((np.diff(column) == 1).all())


def is_line_number(sample: Floats) -> bool:
    """Whether the first column numbers runs of rows, whose sites the next two give alone."""
    runs = np.count_nonzero(np.diff(sample[:, 0])) + 1
    if not is_whole(sample[:, 0]) or runs > min(len(sample) / 4, 2 * count_distinct(sample[:, :1])):
        return False
    return count_distinct(sample[:, 1:3]) > 0.9 * len(sample)


def is_flag(column: Floats) -> bool:
    """Whether a column holds only a few small whole numbers."""
    is_small = len(column) >= 12 and is_whole(column) and np.abs(column).max() <= 9
    return bool(is_small and count_distinct(column[:, None]) <= 3)


def is_stacked(sample: Floats) -> bool:
    """Whether the last column takes several values where the others are the same."""
    return count_distinct(sample[:, :-1]) < 0.7 * count_distinct(sample)


def runs_in_holes(rows: Floats) -> bool:
    """Whether rows (M, 3) mostly follow one another up or down, as samples in drillholes do."""
    steps = np.diff(rows[np.isfinite(rows).all(axis=1)], axis=0)
    steep = np.abs(steps[:, 2]) > 0.5 * np.hypot(steps[:, 0], steps[:, 1])
    onward = np.sign(steps[1:, 2]) == np.sign(steps[:-1, 2])
    return len(steps) > 5 and bool(steep.mean() > 0.7 and onward.mean() > 0.6)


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
        return False if count >= width * (width + 1) and explained(sample, 2) > 0.8 else None
    anywhere = np.abs(sample[:, -1] - np.random.default_rng(0).permutation(sample[:, -1])).mean()
    return bool(steps_to_neighbours(sample).mean() > 0.7 * anywhere)


def is_scan(numbers: Floats, columns: list[int]) -> bool:
    """Whether three columns give a surface that folds over itself, as no map of heights does."""
    points = sample_of(numbers, columns, 20_000)
    if len(points) < 200 or (sides := np.ptp(points, axis=0)).min() < 0.05 * sides.max():
        return False
    points[:, 2] *= min(1, 4 * sides[:2].max() / (sides[2] or 1))  # or steep would look folded
    points = points[np.argsort(points @ [1, np.e, np.pi])]
    points = points[np.diff(points, axis=0, prepend=np.inf).any(axis=1)]
    if len(points) < 200 or count_distinct(points[:, 2:]) < 8:  # classes, not heights
        return False
    near = _neighbours(points, 12)
    least, middle, most = principal_axes(points[near])[0].T
    if np.median(least - 0.2 * middle) >= 0 or np.median(middle - 0.05 * most) <= 0:
        return False  # they fill a volume, or lie along lines
    reach = np.linalg.norm(points[near[:, -1]] - points[near[:, 0]], axis=1)
    below = _neighbours(points[:, :2], 4)
    return bool(np.mean(np.ptp(points[below, 2], axis=1) > 2 * reach) > 0.3)


def are_unit_vectors(sample: Floats) -> bool:
    return len(sample) > 0 and bool(np.mean(np.abs(dots(sample, sample) - 1) < 0.03) > 0.9)


def are_colours(sample: Floats) -> bool:
    return len(sample) > 0 and bool(((sample >= 0) & (sample <= 255) & (sample % 1 == 0)).all())


def could_be_degrees(sample: Floats) -> bool:
    """Whether points (M, 2) are within the range of longitude and latitude."""
    return len(sample) > 0 and bool((np.abs(sample).max(axis=0) <= (360, 90)).all())


def look_like_degrees(sample: Floats) -> bool:
    """Whether they are also given finely, and do not start from zero as a model's axes do."""
    fine = np.abs(sample * 1000 - np.round(sample * 1000)) > 1e-6
    if not (could_be_degrees(sample) and fine.mean() > 0.3):
        return False
    return bool(
        (np.abs(sample).min(axis=0) > 0.1 * np.ptp(sample, axis=0)).any()
        and np.abs(sample).max() > 3
    )


def look_projected(sample: Floats) -> bool:
    """Whether points (M, 2) are as large as eastings and northings are."""
    return len(sample) > 0 and bool(np.abs(sample).max(axis=0).min() > 1e4)


def look_like_utm(sample: Floats) -> bool:
    """Whether points (M, 2) are eastings of six digits and northings of seven, in one district."""
    within = (sample > (1e5, 1e6)) & (sample < (1e6, 1e7))
    if not (len(sample) > 2 and within.all()):
        return False
    sides = np.ptp(sample, axis=0)
    return bool(sides.max() < 50 * sides.min())


def are_one_area(one: Floats, other: Floats) -> bool:
    """Whether points (M, 2) on a map's grid, and others on one or in degrees, are spread alike."""
    if not (len(one) and len(other) and (look_projected(one) or look_projected(other))):
        return False
    first, second = (
        np.ptp(x, axis=0).max() * (111_000 if np.abs(x).max() <= 360 else 1) for x in (one, other)
    )
    return bool(first < 4 * second and second < 4 * first)  # feet are within this
