"""One patch's linear system, with the polynomial eliminated.

A few of the patch's sites, the anchors, fix the polynomial. With their Lagrange polynomials ℓₐ,
the weights at the other sites solve A w = g, where

    A = Zᵀ (K + λI) Z,    g = Zᵀ f,    column i of Z = eᵢ − Σₐ ℓₐ(xᵢ) eₐ,

and A is positive definite if the degree suits the kernel. The anchors stay in A as rows and
columns of zeros. Without a polynomial, A is the kernel matrix itself.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.partition.cover import Cover, Sites, bump
from rbfgui.numerics.jit import jit_inner
from rbfgui.numerics.kernels import apply_kernel, squared_distances
from rbfgui.numerics.lanes import (
    LANES,
    dot,
    largest_at,
    load,
    padded_rows,
    repeat,
    set_scaled,
    store,
    subtract_rows,
    subtract_scaled,
)
from rbfgui.numerics.polynomials import RANK_CUT, exponents, fill_basis

_FLAT = 0.01
_FLAT_FROM_AFAR = 0.25
"""Sites thinner than this share of their spacing count as a line or a plane, with no slope across
it. The second is for a patch that holds none of its sites, and would carry that slope far."""

FROM_START: Any = np.int64(0)
NO_SLOPE: Any = np.int64(-1)
"""Arguments for compiled callees, which numba would compile once more for a literal 0 or -1."""

FREE, SIDE, WEIGHTS, FACTORS, SPARE = range(5)
"""The rows of `Work.rows`: 1 at the sites that are not anchors; g; w; and scratch from there on."""


def is_definite(rbf: Rbf) -> bool:
    """Whether A is sure to be positive definite."""
    return rbf.degree >= rbf.kernel.min_degree


class Form(NamedTuple):
    """`Rbf`, for compiled code."""

    code: int
    epsilon: float
    smoothing: Floats
    """For each of the cover's points, or one number for all."""
    terms: Ints

    @classmethod
    def of(cls, rbf: Rbf, dim: int, errors: Floats | None = None) -> "Form":
        """`errors` are the stated errors of the cover's points, in its order."""
        smoothing, terms = rbf.site_smoothing(errors, 1), exponents(dim, rbf.degree)
        return cls(rbf.kernel.code, float(rbf.epsilon), smoothing, terms)


class Work(NamedTuple):
    """Room for one system. Rows are padded to whole lanes."""

    axes: Floats
    """The sites' coordinates, axis by axis."""
    table: Floats
    matrix: Floats
    lagrange: Floats
    """The row of anchor a's term holds ℓₐ at the sites, and after that its coefficients."""
    updates: Floats
    """ℓₐ and hₐ in turns, where A = K − Σₐ (ℓₐ hₐᵀ + hₐ ℓₐᵀ); and then the anchors' rows of K."""
    rows: Floats
    anchors: Ints
    """The site, then the term, of each anchor; and then the state of each term."""
    factor: Floats
    extra: Floats
    pivots: Ints
    """These three are the solver's."""

    @classmethod
    def sized(cls, sites: int, form: Form) -> "Work":
        count, dim = form.terms.shape
        axes = padded_rows(dim, sites)
        return cls(
            axes,
            np.empty((dim, form.terms.max(initial=0) + 1, axes.shape[1])),
            padded_rows(sites, sites),
            padded_rows(count, sites + LANES + count),
            padded_rows(3 * count, sites),
            padded_rows(SPARE + 4, sites + 2),
            np.empty((3, count), dtype=np.int64),
            padded_rows(sites + 1, sites),
            padded_rows(sites, sites),
            np.empty(sites, dtype=np.int64),
        )


@jit_inner
def padded(n: int) -> int:
    return (n + LANES - 1) & -LANES


@jit_inner
def load_sites(points: Floats, sites: Sites, axes: Floats) -> None:
    """Copy the sites' coordinates to the rows of `axes`. The padding repeats the first site."""
    n = len(sites)
    for k in range(len(axes)):
        for i in range(padded(n)):
            axes[k, i] = points[sites[i if i < n else 0], k]


@jit_inner
def assemble(
    form: Form, cover: Cover, values: Floats, p: int, scale: Floats, work: Work
) -> tuple[int, float]:
    """Set up A and g for patch p. Return the number of anchors, and the size of the entries of K.

    `scale` comes in as the least half sides of the polynomial's box, and is widened to the sites.
    """
    points, center = cover.points, cover.center[p]
    sites = cover.sites[cover.offsets[p] : cover.offsets[p + 1]]
    n, matrix, axes = len(sites), work.matrix, work.axes
    width, free, side = padded(n), work.rows[FREE], work.rows[SIDE]
    load_sites(points, sites, axes)
    for i in range(n):
        squared_distances(points[sites[i]], axes, FROM_START, width, form.epsilon, matrix[i])
        apply_kernel(form.code, matrix[i], width)
        matrix[i, i] += form.smoothing[sites[i] if len(form.smoothing) > 1 else 0]
    for i in range(width):
        free[i] = 1.0 if i < n else 0.0
        side[i] = values[sites[i]] if i < n else 0.0
    magnitude = abs(matrix[0, largest_at(matrix[0], n)])
    for k in range(len(axes)):
        for i in range(n):
            axes[k, i] -= center[k]
            scale[k] = max(scale[k], abs(axes[k, i]))
        set_scaled(axes[k], 1 / scale[k], axes[k], n)
    holds_sites = bump(points[sites[0]], center, cover.radii[p]) > 0  # those come first
    rank = _choose_anchors(form.terms, n, _FLAT if holds_sites else _FLAT_FROM_AFAR, work)
    _eliminate(n, rank, work)
    return rank, magnitude


@jit_inner
def _choose_anchors(terms: Ints, n: int, flat: float, work: Work) -> int:
    """Turn the basis into Lagrange polynomials by Gauss–Jordan elimination, lowest degree first.

    A term that the sites cannot tell from the earlier ones is dropped, and so are its multiples.
    """
    lagrange, width, count = work.lagrange, padded(n), len(terms)
    site_of, term_of, waiting = work.anchors[0], work.anchors[1], work.anchors[2]
    fill_basis(work.axes, width, terms, NO_SLOPE, work.table, lagrange)
    for t in range(count):
        for i in range(n, width + padded(count)):
            lagrange[t, i] = 1.0 if i == width + t else 0.0
        waiting[t] = 1  # becomes 1 + its degree, and 0 once it is dealt with
        for k in range(terms.shape[1]):
            waiting[t] += terms[t, k]
    rank = 0
    while True:
        term, site, best = -1, 0, -1.0
        for t in range(count):
            if waiting[t] and (term < 0 or waiting[t] == waiting[term]):
                at = largest_at(lagrange[t], n)
                if abs(lagrange[t, at]) > 1.01 * best:  # round-off must not settle a tie
                    term, site, best = t, at, abs(lagrange[t, at])
        if term < 0 or rank == n:
            return rank
        thin = waiting[term] == 2 and best < flat and best < flat * _spacing(work.axes, n)
        if thin or best <= RANK_CUT:
            for t in range(count):
                multiple = True
                for k in range(terms.shape[1]):
                    multiple &= terms[t, k] >= terms[term, k]
                waiting[t] *= not multiple
            continue
        set_scaled(lagrange[term], 1 / lagrange[term, site], lagrange[term], width + count)
        lagrange[term, site] = 1.0
        for t in range(count):
            if t != term:
                subtract_scaled(lagrange[t], lagrange[t, site], lagrange[term], width + count)
        site_of[rank], term_of[rank], waiting[term] = site, term, 0
        rank += 1


@jit_inner
def _spacing(axes: Floats, n: int) -> float:
    """The geometric mean distance from each of n ≥ 2 sites to its nearest neighbour."""
    total = 0.0
    for i in range(n):
        least = math.inf
        for j in range(n):
            gap2 = 0.0 if j != i else math.inf
            for k in range(len(axes)):
                gap2 += (axes[k, i] - axes[k, j]) * (axes[k, i] - axes[k, j])
            least = min(least, gap2)
        total += math.log(least)
    return math.exp(total / (2 * n))


@jit_inner
def _eliminate(n: int, rank: int, work: Work) -> None:
    """Replace K by A, and f by g."""
    matrix, updates, site_of = work.matrix, work.updates, work.anchors[0]
    free, side = work.rows[FREE], work.rows[SIDE]
    for a in range(rank):
        set_scaled(updates[2 * a], 1.0, work.lagrange[work.anchors[1, a]], n)
        set_scaled(updates[2 * a + 1], 1.0, matrix[site_of[a]], n)
        set_scaled(updates[2 * rank + a], 1.0, matrix[site_of[a]], n)
        free[site_of[a]] = 0.0
    for a in range(rank):
        subtract_scaled(side, side[site_of[a]], updates[2 * a], n)
        for b in range(rank):
            share = 0.5 * matrix[site_of[a], site_of[b]]
            subtract_scaled(updates[2 * a + 1], share, updates[2 * b], n)
    for start in range(0, n, LANES):
        for i in range(n):
            entries, mirrored = load(matrix[i], start), repeat(0.0)
            for a in range(rank):
                lagrange, half = updates[2 * a], updates[2 * a + 1]
                entries = entries - repeat(half[i]) * load(lagrange, start)
                mirrored = mirrored + repeat(lagrange[i]) * load(half, start)
            store(matrix[i], start, (entries - mirrored) * load(free, start))
    for a in range(rank):
        set_scaled(matrix[site_of[a]], 0.0, free, n)


@jit_inner
def complete(
    cover: Cover,
    values: Floats,
    p: int,
    rank: int,
    work: Work,
    weights: Floats,
    coefficients: Floats,
) -> float:
    """From w, write all the weights and the polynomial. Return the worst misfit in patch p."""
    sites = cover.sites[cover.offsets[p] : cover.offsets[p + 1]]
    n, solution, side = len(sites), work.rows[WEIGHTS], work.rows[SIDE]
    subtract_rows(side, solution, work.matrix, n, n)
    for a in range(rank):
        solution[work.anchors[0, a]] = -dot(work.updates[2 * a], solution, n)
    for i in range(n):
        weights[i] = solution[i]
    for a in range(rank):
        left = values[sites[work.anchors[0, a]]] - dot(work.updates[2 * rank + a], solution, n)
        for t in range(len(coefficients)):
            coefficients[t] += left * work.lagrange[work.anchors[1, a], padded(n) + t]
    worst = 0.0
    for i in range(n):
        if abs(side[i]) > worst and bump(cover.points[sites[i]], cover.center[p], cover.radii[p]):
            worst = abs(side[i])
    return worst
