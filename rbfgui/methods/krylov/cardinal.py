"""The rows of the preconditioner: each site's cardinal function on a few earlier sites.

R of those sites, the pivots, carry the polynomial conditions: with ℓₐ their Lagrange polynomials,
A = K − Σₐ (ℓₐ hₐᵀ + hₐ ℓₐᵀ), hₐ = Kₐ − ½ Σᵦ Kₐᵦ ℓᵦ, is positive definite on the others. If
A = UᵀU with the site itself last, the row is the last column of U⁻¹.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.krylov.ordering import find_earlier
from rbfgui.numerics.jit import jit_bare, jit_inner
from rbfgui.numerics.kernels import apply_kernel, squared_distances
from rbfgui.numerics.lanes import (
    LANES,
    combination,
    dot,
    load,
    padded_rows,
    repeat,
    set_scaled,
    store,
    subtract_scaled,
)
from rbfgui.numerics.neighbours import new_stack
from rbfgui.numerics.tree import Tree

_NOISE = 1e-14
"""A pivot below this share of the entries that went into it is round-off."""


class Ordered(NamedTuple):
    """The problem with its sites in coarse-to-fine order."""

    points: Floats
    q: Floats
    """(N, R) the polynomials to annihilate. The first R sites, the anchors, determine them."""
    code: int
    epsilon: float
    smoothing: Floats
    slope_variance: float
    """v in the kernel φ(ε |x − y|) + v x·y."""


class Rows(NamedTuple):
    """The rows for a run of sites. Those with too few earlier sites end in zeros."""

    first: int
    columns: NDArray[np.int32]
    entries: Floats
    """(n, W), W a multiple of `LANES`."""


class _Work(NamedTuple):
    sites: Ints
    distance2: Floats
    stack: Ints
    axes: Floats
    matrix: Floats
    updates: Floats
    """(2R, W) ℓₐ and hₐ in turns."""
    factors: Floats
    noise: Floats
    inverse: Floats


def fill_rows(problem: Ordered, rows: Rows, tree: Tree, sites: Ints, start: int, stop: int) -> None:
    """Fill the rows of sites[start:stop]. `tree` holds earlier sites, but not the anchors."""
    width, (_, dim), rank = rows.entries.shape[1], problem.points.shape, problem.q.shape[1]
    work = _Work(
        np.zeros(4 * width, dtype=np.int64),
        np.zeros(4 * width),
        new_stack(tree),
        np.zeros((dim, width)),
        padded_rows(width, width),
        padded_rows(2 * rank, width),
        *np.zeros((3, width)),
    )
    _fill(problem, rows, tree, sites[start:stop], work)


@jit_bare
def _fill(problem: Ordered, rows: Rows, tree: Tree, chosen: Ints, work: _Work) -> None:
    rank, width = problem.q.shape[1], rows.entries.shape[1]
    sites, radius2 = work.sites, np.inf
    for site in chosen:
        x, count = problem.points[site], min(site - rank, width - 1 - rank)
        if count:
            radius2 = find_earlier(
                tree, x, site - rank, count, radius2, sites, work.distance2, work.stack
            )
        for j in range(width):  # the neighbours, the anchors, and then the site itself
            sites[j] = sites[j] + rank if j < count else j - count if j < count + rank else site
        _choose_pivots(problem, x, count + 1, radius2, work)
        _assemble(problem, count + 1, work)
        _solve(count + 1, work, rows.entries[site - rows.first])
        for j in range(width):
            rows.columns[site - rows.first, j] = sites[j]


@jit_inner
def _choose_pivots(problem: Ordered, x: Floats, free: int, radius2: float, work: _Work) -> None:
    """Move the pivots behind the `free` other sites, and leave their ℓₐ in `updates`.

    Near sites are preferred; a distant anchor steps in where they lie on a line or a plane.
    """
    sites, lagrange, appeal = work.sites, work.updates, work.noise
    rank, width = problem.q.shape[1], len(appeal)
    for j in range(width):
        distance2 = 0.0
        for k in range(len(x)):
            distance2 += (problem.points[sites[j], k] - x[k]) ** 2
        closeness = 1 / (1 + distance2 / radius2) if radius2 > 0 else 1.0
        appeal[j] = closeness * math.sqrt(closeness)
        for a in range(rank):
            lagrange[2 * a, j] = problem.q[sites[j], a]
    _swap(work, free - 1, free + rank - 1)
    for a in range(rank):
        row, slot, best, most = lagrange[2 * a], free + a, free + a, -1.0
        for j in range(free + rank):
            if (j < free - 1 or j >= slot) and abs(row[j]) * appeal[j] > most:
                best, most = j, abs(row[j]) * appeal[j]
        _swap(work, best, slot)
        set_scaled(row, 1 / row[slot], row, width)
        for b in range(rank):
            if b != a:
                subtract_scaled(lagrange[2 * b], lagrange[2 * b, slot], row, width)


@jit_inner
def _swap(work: _Work, i: int, j: int) -> None:
    sites, appeal, updates = work.sites, work.noise, work.updates
    sites[i], sites[j] = sites[j], sites[i]
    appeal[i], appeal[j] = appeal[j], appeal[i]
    for a in range(len(updates)):
        updates[a, i], updates[a, j] = updates[a, j], updates[a, i]


@jit_inner
def _assemble(problem: Ordered, free: int, work: _Work) -> None:
    """Leave the upper triangle of A in `matrix`, and each diagonal entry's round-off in `noise`."""
    matrix, updates, factors, sites = work.matrix, work.updates, work.factors, work.sites
    rank, width = problem.q.shape[1], len(matrix)
    for k in range(len(work.axes)):
        for j in range(width):
            work.axes[k, j] = problem.points[sites[j], k] - problem.points[sites[free - 1], k]
    for i in range(free + rank):
        x, start = factors[: len(work.axes)], i & -LANES if i < free else 0
        for k in range(len(x)):
            x[k] = work.axes[k, i]
        row = matrix[i][start:width]
        squared_distances(x, work.axes, start, len(row), problem.epsilon, row)
        apply_kernel(problem.code, row, len(row))
        for k in range(len(x) if problem.slope_variance else 0):
            subtract_scaled(row, -problem.slope_variance * x[k], work.axes[k][start:], len(row))
        matrix[i, i] += problem.smoothing[sites[i]]
    for a in range(rank):
        set_scaled(updates[2 * a + 1], 1.0, matrix[free + a], width)
        for b in range(rank):
            share = 0.5 * matrix[free + a, free + b]
            subtract_scaled(updates[2 * a + 1], share, updates[2 * b], width)
    for i in range(free):
        size = abs(matrix[i, i])
        for a in range(2 * rank):
            factors[a] = updates[a ^ 1, i]
            size += abs(updates[a, i] * factors[a])
        work.noise[i], row = _NOISE * size, matrix[i]
        for start in range(i & -LANES, free, LANES):
            store(row, start, load(row, start) - combination(factors, updates, 2 * rank, start))


@jit_inner
def _solve(free: int, work: _Work, out: Floats) -> None:
    """Factor A, passing over the neighbours that round-off cannot tell from the others."""
    matrix, factors, inverse = work.matrix, work.factors, work.inverse
    for i in range(free):
        row = matrix[i]
        for j in range(i):
            factors[j] = matrix[j, i]
        for start in range(i & -LANES, free, LANES):
            store(row, start, load(row, start) - combination(factors, matrix, i, start))
        pivot = row[i] if i < free - 1 else max(row[i], work.noise[i])
        inverse[i] = 1 / math.sqrt(pivot) if pivot >= work.noise[i] and pivot > 0 else 0.0
        for start in range(0, free, LANES):
            kept = start >= i & -LANES
            store(row, start, load(row, start) * repeat(inverse[i] if kept else 0.0))
    out[free - 1] = inverse[free - 1]
    for i in range(free - 2, -1, -1):
        out[i] = -inverse[i] * dot(matrix[i], out, free)
    rank = len(work.updates) // 2
    for a in range(rank):
        factors[a] = -dot(work.updates[2 * a], out, free)
    for a in range(rank):
        out[free + a] = factors[a]
