"""The Gaussian on sub-grids, where it is a product of one function for each axis.

In units of a sub-grid's steps every axis has the same banded Toeplitz matrix exp(−c² (i − j)²), so
a solve is one banded solve along each axis. To evaluate, points are taken in small neighbourhoods,
which only a window of each axis's nodes reaches, and each sub-grid costs one matrix product.
"""

import math
from functools import lru_cache

import numpy as np

from rbfgui.compiling.jit import jit
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.elementary import exp_negative
from rbfgui.numerics.lapack import BandedCholesky, eigenvalues
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import build_tree, leaves_of

REACH = 6.1
"""exp(−r²) is below round-off past this r."""

_EXACT_SPECTRUM = 257
_NEIGHBOURHOOD = 384
_CHUNK_PRODUCTS = 1e9
_FEW = 1_000_000
"""So many coefficients can all be summed between two looks at the progress."""

_Grids = tuple[float, Ints, Ints]
"""A shape parameter, and the levels and starts of some sub-grids that have it."""


def _band(epsilon: float, size: int) -> Floats:
    return np.exp(-((epsilon * np.arange(min(size, int(REACH / epsilon) + 1))) ** 2))


@lru_cache(maxsize=256)
def _axis_condition(epsilon: float, size: int) -> float:
    """The 2-norm condition number of one axis's matrix.

    The extreme eigenvalues of a long axis approach those of an endless one like 1 / size².
    """
    steps = np.arange(min(size, _EXACT_SPECTRUM))
    ends = eigenvalues(np.exp(-((epsilon * (steps[:, None] - steps)) ** 2)))[[0, -1]]
    band = _band(epsilon, size)
    endless = 2 * np.array([band[::2].sum() - band[1::2].sum(), band.sum()]) - 1
    least, greatest = ends + (endless - ends) * (1 - (len(steps) / size) ** 2)
    return float(greatest / max(least, 1e-17 * greatest))


class TensorSolver:
    """Interpolation on all sub-grids whose shape is a permutation of this one."""

    def __init__(self, shape: tuple[int, ...], epsilon: float) -> None:
        self._factors = {size: BandedCholesky(_band(epsilon, size), size) for size in set(shape)}
        self.condition = math.prod(_axis_condition(epsilon, size) for size in shape)

    def solve(self, values: Floats, progress: Progress) -> Floats:
        for _ in range(values.ndim):
            values = self._along_first_axis(values, progress)
        return values

    def _along_first_axis(self, values: Floats, progress: Progress) -> Floats:
        """Solve along it, and make it the last."""
        size = len(values)
        lines, out = values.reshape(size, -1).T, np.empty((values.size // size, size))

        def solve(start: int, stop: int) -> None:
            out[start:stop] = self._factors[size].solve(lines[start:stop])

        run_chunks(solve, len(lines), 200_000 // size, progress)
        return out.reshape(*values.shape[1:], size)


@jit
def _axis_window(x: Floats, axis: int, level: int, eps: float, slope: bool) -> tuple[int, Floats]:
    """The first node of an axis that reaches the points x (n, d), and those nodes' rows (w, n)."""
    n, steps = len(x), float(1 << level)
    u, low, high = np.empty(n), np.inf, -np.inf
    for j in range(n):
        u[j] = x[j, axis] * steps
        low, high = min(low, u[j]), max(high, u[j])
    first = math.ceil(min(max(low - REACH / eps, 0.0), steps))
    last = math.floor(min(max(high + REACH / eps, first), steps))
    rows = np.empty((last - first + 1, n))
    for i in range(len(rows)):
        for j in range(n):
            r = eps * (u[j] - (first + i))
            factor = -2.0 * eps * steps * r if slope else 1.0
            value = factor * exp_negative(r * r)
            rows[i, j] = value if abs(r) < REACH else 0.0
    return first, rows


@jit
def _times(rows: Floats, offsets: Ints, window: Floats, stride: int) -> tuple[Floats, Ints]:
    """Each row times each row of another axis's window, with their offsets into a sub-grid."""
    products = np.empty((len(rows) * len(window), rows.shape[1]))
    sums = np.empty(len(products), np.int64)
    for a in range(len(rows)):
        for b in range(len(window)):
            row = a * len(window) + b
            sums[row] = offsets[a] + b * stride
            for j in range(rows.shape[1]):
                products[row, j] = rows[a, j] * window[b, j]
    return products, sums


@jit
def _sum_nearby(
    x: Floats, eps: float, levels: Ints, starts: Ints, coefficients: Floats, along: int
) -> Floats:
    """The sub-grids' sum at points that are close together.

    A sub-grid's axes are dealt to two sides of about equal size, so that its sum at point j is
    left[:, j]ᵀ C right[:, j], with C the window of its coefficients.
    """
    (n, dim), top = x.shape, levels.max()
    windows = [
        _axis_window(x, k // top, k % top + 1, eps, k // top == along) for k in range(dim * top)
    ]
    ones, out, strides = np.ones((1, n)), np.zeros(n), np.empty(dim, np.int64)
    for grid in range(len(levels)):
        stride, corner = 1, starts[grid]
        for k in range(dim - 1, -1, -1):
            strides[k], stride = stride, stride * ((1 << levels[grid, k]) + 1)
        left, right = ones, ones
        left_offsets = right_offsets = np.zeros(1, np.int64)
        for level in range(top, 0, -1):
            for k in range(dim):
                if levels[grid, k] == level:
                    first, window = windows[k * top + level - 1]
                    corner += first * strides[k]
                    left, left_offsets = _times(left, left_offsets, window, strides[k])
                    if len(left) > len(right):
                        left, right = right, left
                        left_offsets, right_offsets = right_offsets, left_offsets
        block = np.empty((len(left), len(right)))
        for a in range(len(left)):
            for b in range(len(right)):
                block[a, b] = coefficients[np.uint64(corner + left_offsets[a] + right_offsets[b])]
        partial = np.dot(block, right)
        for a in range(len(left)):
            for j in range(n):
                out[j] += left[a, j] * partial[a, j]
    return out


def _in_groups(families: list[_Grids], x: Floats) -> list[_Grids]:
    """The sub-grids in smaller groups, if the points x lie so far apart that they reach much."""
    groups, extent = [], np.ptp(x, axis=0)
    for epsilon, levels, starts in families:
        reached = np.minimum(2**levels + 1, extent * 2**levels + 2 * REACH / epsilon).prod(axis=1)
        count = min(math.ceil(reached.sum() * (len(x) + 300) / _CHUNK_PRODUCTS), len(levels))
        groups += [
            (epsilon, levels[k::count].copy(), starts[k::count].copy()) for k in range(count)
        ]
    return groups


def tensor_sum(
    x: Floats,
    epsilons: Floats,
    levels: Ints,
    starts: Ints,
    coefficients: Floats,
    gradient: bool,
    progress: Progress,
) -> Floats:
    """The sum (M, 1), or its gradient (M, d), over sub-grids at points (M, d) of the unit cube.

    Sub-grid g has the shape parameter epsilons[g], and its coefficients begin at starts[g].
    """
    axes = range(x.shape[1]) if gradient else [-1]
    families = [(c, levels[epsilons == c], starts[epsilons == c]) for c in np.unique(epsilons)]
    products = np.minimum(2**levels + 1, 4 * REACH / epsilons[:, None]).prod(axis=1).sum()
    size = min(_NEIGHBOURHOOD, 2**22 >> int(levels.max()), int(_CHUNK_PRODUCTS / products))
    size //= 1 if len(coefficients) < 10 * _FEW else 2  # or one sub-grid would keep Cancel waiting
    tree = build_tree(x, max(size, 8), split_axes=1, progress=progress)
    leaves = leaves_of(tree)
    pieces = np.concatenate(  # a leaf of repeated points can have any size
        [np.arange(tree.start[leaf], tree.stop[leaf], max(size, 8)) for leaf in leaves] + [[len(x)]]
    )
    out = np.zeros((len(x), len(axes)))

    def add(first: int, last: int) -> None:
        near = slice(pieces[first], pieces[last])
        groups = families if len(coefficients) < _FEW else _in_groups(families, tree.points[near])
        for column, along in enumerate(axes):
            for epsilon, grids, firsts in groups:
                progress.check()
                sums = _sum_nearby(tree.points[near], epsilon, grids, firsts, coefficients, along)
                out[tree.order[near], column] += sums

    run_chunks(add, len(pieces) - 1, 1, progress)
    return out
