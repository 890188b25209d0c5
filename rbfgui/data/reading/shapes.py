"""What the numbers themselves say about columns that have no telling names."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.normals import dots, principal_axes

_SAMPLE = 3000


def sample_of(numbers: Floats, columns: list[int], size: int = _SAMPLE) -> Floats:
    """Some complete rows of these columns, without absurd magnitudes."""
    count = len(numbers)
    rows = np.sort(np.random.default_rng(0).choice(count, min(size, count), replace=False))
    sample = numbers[np.ix_(rows, np.array(columns, dtype=int))]
    return sample[(np.abs(sample) < 1e20).all(axis=1)]


def _neighbours(points: Floats, count: int, stride: int = 1) -> np.ndarray:
    """The indices (M, count) of the points nearest to every `stride`th, itself included."""
    from scipy.spatial import KDTree  # no compilation for a guess; slow to load

    return KDTree(points).query(points[::stride], count)[1]


def is_identifier(numbers: Floats, index: int) -> bool:
    """Whether a column numbers the rows: whole, distinct, and rising or about their count."""
    column = numbers[:_SAMPLE, index]
    column = column[~np.isnan(column)]
    if len(column) < 3 or not (np.abs(column) < 1e15).all() or (column % 1).any():
        return False
    is_dense = np.ptp(column) < 10 * len(numbers) and column.min() >= 0
    return bool(np.diff(np.sort(column)).all() and (is_dense or (np.diff(column) > 0).all()))


def fills_a_dimension(sample: Floats) -> bool | None:
    """Whether the last column varies freely where the others are fixed; None if rows are too few.

    Heights over a map do not. The third coordinate of a volume does.
    """
    sites, last = sample[:, :-1], sample[:, -1]
    distinct = len(np.unique(sites, axis=0))
    if distinct < 0.7 * len(np.unique(sample, axis=0)):
        return True
    if len(sample) < 4 ** sample.shape[1]:
        return None
    near = _neighbours(sites / (sites.std(axis=0) + 1e-300), 2)
    anywhere = np.abs(last - np.random.default_rng(0).permutation(last)).mean()
    return bool(np.abs(last[near[:, 0]] - last[near[:, 1]]).mean() > 0.7 * anywhere)


def is_scan(numbers: Floats, columns: list[int]) -> bool:
    """Whether three columns give a surface that folds over itself, as no map of heights does."""
    points = sample_of(numbers, columns, 20_000)
    if len(points) < 200 or (sides := np.ptp(points, axis=0)).min() < 0.05 * sides.max():
        return False
    points = points[np.argsort(points @ [1, np.e, np.pi])]
    points = points[np.diff(points, axis=0, prepend=np.inf).any(axis=1)]
    if len(points) < 200 or len(np.unique(points[:, 2])) < 8:  # classes, not heights
        return False
    stride = len(points) // 1000 + 1
    near, below = _neighbours(points, 12, stride), _neighbours(points[:, :2], 4, stride)
    least, middle, most = principal_axes(points[near])[0].T
    is_flat, is_wide = np.median(least - 0.2 * middle) < 0, np.median(middle - 0.05 * most) > 0
    reach = np.linalg.norm(points[near[:, -1]] - points[::stride], axis=1)
    return bool(is_flat and is_wide and np.mean(np.ptp(points[below, 2], axis=1) > 2 * reach) > 0.3)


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
