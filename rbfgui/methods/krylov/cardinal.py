"""The rows of the preconditioner: each site's cardinal function on a few earlier sites.

With the polynomial eliminated from their system (see `numerics.elimination`), A = UᵀU. If the site
itself comes last, its row is the last column of U⁻¹.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.compiling.jit import jit_bare, quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.krylov.ordering import find_earlier
from rbfgui.numerics.elimination import Anchors, add_anchor, balance, best_site, eliminate
from rbfgui.numerics.kernels import apply_kernel, squared_distances
from rbfgui.numerics.lanes import (
    LANES,
    combination,
    dot,
    load,
    padded_rows,
    repeat,
    store,
    subtract_scaled,
)
from rbfgui.numerics.neighbours import stack_for
from rbfgui.numerics.tree import Tree

_NOISE = 1e-14
"""A pivot below this share of the entries that went into it is round-off."""

_UPPER_ONLY: Any = np.bool_(True)


class Ordered(NamedTuple):
    """The problem with its sites in coarse-to-fine order."""

    points: Floats
    q: Floats
    """(N, R) the polynomials to annihilate. The first R sites determine them."""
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


class _Search(NamedTuple):
    """Room for `find_earlier`."""

    sites: Ints
    """The sites of one row. In the end they are its neighbours, its own site, and its anchors."""
    distance2: Floats
    stack: Ints


class _System(NamedTuple):
    """Room for the system of one row after another."""

    appeal: Floats
    """How well each site would serve as an anchor."""
    axes: Floats
    """(d, W) the sites, relative to the row's own."""
    point: Floats
    """(d,) one of them."""
    matrix: Floats
    """The upper triangle of K, which is turned in place into that of A, and that into U."""
    noise: Floats
    """The round-off in each diagonal entry of A."""
    column: Floats
    """One column of U, gathered from its rows."""
    inverse: Floats
    """1 / Uᵢᵢ, or 0 for a site that is passed over."""


def fill_rows(problem: Ordered, rows: Rows, tree: Tree, sites: Ints, start: int, stop: int) -> None:
    """Fill the rows of sites[start:stop]. `tree` holds earlier sites, but not the first R."""
    width, (count, dim), rank = rows.entries.shape[1], problem.points.shape, problem.q.shape[1]
    search = _Search(np.zeros(4 * width, dtype=np.int64), np.zeros(4 * width), stack_for(tree))
    appeal, noise, column, inverse = np.zeros((4, width))
    axes, matrix = np.zeros((dim, width)), padded_rows(width, width)
    system = _System(appeal, axes, np.zeros(dim), matrix, noise, column, inverse)
    room = (search, system, Anchors.sized(rank, width))
    quickest(_fill, count)(problem, rows, tree, sites[start:stop], *room)


@jit_bare
def _fill(
    problem: Ordered,
    rows: Rows,
    tree: Tree,
    chosen: Ints,
    search: _Search,
    system: _System,
    anchors: Anchors,
) -> None:
    rank, width = problem.q.shape[1], rows.entries.shape[1]
    sites, radius2 = search.sites, np.inf
    for site in chosen:
        x, count = problem.points[site], min(site - rank, width - 1 - rank)
        if count:
            radius2 = find_earlier(
                tree, x, site - rank, count, radius2, sites, search.distance2, search.stack
            )
        for j in range(width):  # the neighbours, the first R sites, and then the site itself
            sites[j] = sites[j] + rank if j < count else j - count if j < count + rank else site
        free, row = count + 1, rows.entries[site - rows.first]
        _choose_anchors(problem, x, sites, free, radius2, system.appeal, anchors)
        _assemble(problem, sites, free, system, anchors)
        _solve(free, system, row)
        balance(row, free + rank, anchors, rank)
        for j in range(width):
            rows.columns[site - rows.first, j] = sites[j]


@jit_bare
def _choose_anchors(
    problem: Ordered,
    x: Floats,
    sites: Ints,
    free: int,
    radius2: float,
    appeal: Floats,
    anchors: Anchors,
) -> None:
    """Move the anchors behind the `free` other sites, of which the row's own becomes the last.

    Near sites are preferred; one of the first R steps in where they lie on a line or a plane.
    """
    lagrange, rank, width = anchors.lagrange, problem.q.shape[1], len(appeal)
    for j in range(width):
        distance2 = 0.0
        for k in range(len(x)):
            gap = problem.points[sites[j], k] - x[k]
            distance2 += gap * gap
        closeness = 1 / (1 + distance2 / radius2) if radius2 > 0 else 1.0
        appeal[j] = closeness * math.sqrt(closeness)
        for a in range(rank):
            lagrange[a, j] = problem.q[sites[j], a]
    _swap(sites, appeal, lagrange, free - 1, free + rank - 1)
    appeal[free - 1] = 0.0
    for a in range(rank):
        _swap(sites, appeal, lagrange, best_site(lagrange[a], appeal, free + rank), free + a)
        add_anchor(anchors, a, free + a, width)


@jit_bare
def _swap(sites: Ints, appeal: Floats, lagrange: Floats, i: int, j: int) -> None:
    sites[i], sites[j] = sites[j], sites[i]
    appeal[i], appeal[j] = appeal[j], appeal[i]
    for a in range(len(lagrange)):
        lagrange[a, i], lagrange[a, j] = lagrange[a, j], lagrange[a, i]


@jit_bare
def _assemble(problem: Ordered, sites: Ints, free: int, system: _System, anchors: Anchors) -> None:
    """Set up A and its round-off."""
    axes, x, matrix, noise = system.axes, system.point, system.matrix, system.noise
    rank, width = problem.q.shape[1], len(matrix)
    for k in range(len(axes)):
        for j in range(width):
            axes[k, j] = problem.points[sites[j], k] - problem.points[sites[free - 1], k]
    for i in range(free + rank):
        start = i & -LANES if i < free else 0
        for k in range(len(x)):
            x[k] = axes[k, i]
        row = matrix[i][start:width]
        squared_distances(x, axes, start, len(row), problem.epsilon, row)
        apply_kernel(problem.code, row, len(row))
        for k in range(len(x) if problem.slope_variance else 0):
            subtract_scaled(row, -problem.slope_variance * x[k], axes[k][start:], len(row))
        matrix[i, i] += problem.smoothing[sites[i]]
        noise[i] = _NOISE * abs(matrix[i, i])
    eliminate(matrix, free + rank, anchors, rank, _UPPER_ONLY)
    for a in range(rank):
        for i in range(free):
            noise[i] += 2 * _NOISE * abs(anchors.lagrange[a, i] * anchors.halves[a, i])


@jit_bare
def _solve(free: int, system: _System, out: Floats) -> None:
    """Factor A, passing over the neighbours that round-off cannot tell from the others."""
    matrix, column, inverse, noise = system.matrix, system.column, system.inverse, system.noise
    for i in range(free):
        row = matrix[i]
        for j in range(i):
            column[j] = matrix[j, i]
        for start in range(i & -LANES, free, LANES):
            store(row, start, load(row, start) - combination(column, matrix, i, start))
        pivot = row[i] if i < free - 1 else max(row[i], noise[i])
        inverse[i] = 1 / math.sqrt(pivot) if pivot >= noise[i] and pivot > 0 else 0.0
        for start in range(0, free, LANES):
            kept = start >= i & -LANES
            store(row, start, load(row, start) * repeat(inverse[i] if kept else 0.0))
    out[free - 1] = inverse[free - 1]
    for i in range(free - 2, -1, -1):
        out[i] = -inverse[i] * dot(matrix[i], out, free)
