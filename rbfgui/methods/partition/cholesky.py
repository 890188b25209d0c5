"""A patch's system A w = g (see `system`) by pivoted Cholesky, and what else its factor tells."""

import math
from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.partition.system import System
from rbfgui.numerics.elimination import Anchors
from rbfgui.numerics.lanes import (
    LANES,
    clear,
    combination,
    copy,
    dot,
    first_equal,
    greatest,
    load,
    maximum,
    padded_rows,
    repeat,
    set_scaled,
    store,
    subtract_scaled,
)

_PIVOT_CUT = 1e-15


class Factor(NamedTuple):
    """A ≈ L Lᵀ."""

    columns: Floats
    """Row k is column k of L. Nothing is swapped: it is zero at the earlier pivots."""
    pivots: Ints
    diagonal: Floats
    """That of A − L Lᵀ."""
    unused: Floats
    """1 at the free sites that are not pivots."""
    pivot_row: Floats
    """L's row at one pivot, gathered from the columns."""

    @classmethod
    def sized(cls, sites: int) -> "Factor":
        columns = padded_rows(sites, sites, zeros=False)
        return cls(columns, np.empty(sites, np.int64), *padded_rows(3, sites))


class Cholesky(NamedTuple):
    """Room for `solve_cholesky` and `leave_out`."""

    factor: Factor
    y: Floats
    """Lᵀw."""
    remainder: Floats
    """What the columns of L so far leave unexplained."""
    orthogonal: Floats
    """Where L is cut short, row k is column k of Q in L = Q R."""
    inverse: Floats
    """L⁻¹Zᵀ."""
    precision: Floats
    """The diagonal of Z A⁻¹ Zᵀ, which is the sum of the squared rows of `inverse`."""

    @classmethod
    def sized(cls, sites: int) -> "Cholesky":
        y, remainder, precision = padded_rows(3, sites)
        orthogonal, inverse = (padded_rows(sites, sites, zeros=False) for _ in range(2))
        return cls(Factor.sized(sites), y, remainder, orthogonal, inverse, precision)


@jit_bare
def factorise(matrix: Floats, free: Floats, n: int, magnitude: float, factor: Factor) -> int:
    """Cholesky with diagonal pivoting, cut at the round-off in `magnitude`; return the rank."""
    columns, pivots, diagonal, unused, pivot_row = factor
    copy(unused, free, n)
    clear(diagonal, n)
    largest, rank = 0.0, 0
    for i in range(n):
        diagonal[i] = matrix[i, i]
        largest = diagonal[i] if diagonal[i] > largest else largest
    while largest > _PIVOT_CUT * magnitude:
        pivot, lane = -LANES, LANES
        while lane == LANES:
            pivot += LANES
            lane = first_equal(load(diagonal, pivot), repeat(largest))
        pivot += lane
        for j in range(rank):
            pivot_row[j] = columns[j, pivot]
        root, column, best = math.sqrt(largest), columns[rank], repeat(0.0)
        unused[pivot] = diagonal[pivot] = 0.0
        for i in range(0, n, LANES):
            entries = load(matrix[pivot], i) - combination(pivot_row, columns, rank, i)
            entries = entries * (load(unused, i) * repeat(1 / root))
            left = load(diagonal, i) - entries * entries
            store(column, i, entries)
            store(diagonal, i, left)
            best = maximum(best, left)
        column[pivot], pivots[rank], largest = root, pivot, greatest(best)
        rank += 1
    return rank


@plain_version(factorise)
def _factorise_in_numpy(
    matrix: Floats, free: Floats, n: int, magnitude: float, factor: Factor
) -> int:
    factor.columns[:n, n:] = 0.0
    columns, diagonal, unused = factor.columns[:, :n], matrix.diagonal()[:n].copy(), free[:n].copy()
    for rank in range(n):
        pivot = diagonal.argmax()
        if not diagonal[pivot] > _PIVOT_CUT * magnitude:
            return rank
        root = math.sqrt(diagonal[pivot])
        unused[pivot] = diagonal[pivot] = 0.0
        column = (matrix[pivot, :n] - columns[:rank, pivot] @ columns[:rank]) * unused / root
        diagonal -= column * column
        column[pivot] = root
        columns[rank], factor.pivots[rank] = column, pivot
    return n


@jit_bare
def solve_cholesky(system: System, n: int, magnitude: float, room: Cholesky) -> int:
    """Pivoted Cholesky, then least squares on the columns that it kept; return their number."""
    factor, y, remainder, weights = room.factor, room.y, room.remainder, system.weights
    columns, pivots = factor.columns, factor.pivots
    rank = factorise(system.matrix, system.free, n, magnitude, factor)
    copy(remainder, system.rhs, n)
    if rank < dot(system.free, system.free, n):
        _least_squares(columns, rank, n, remainder, room.orthogonal, y)
    else:
        substitute(columns, pivots, rank, n, remainder, y)
    clear(weights, n)
    for k in range(rank - 1, -1, -1):
        weights[pivots[k]] = (y[k] - dot(columns[k], weights, n)) / columns[k, pivots[k]]
    return rank


@jit_bare
def substitute(columns: Floats, pivots: Ints, rank: int, n: int, rhs: Floats, y: Floats) -> None:
    """Solve L y = rhs at the pivots, using `rhs` up."""
    for k in range(rank):
        y[k] = rhs[pivots[k]] / columns[k, pivots[k]]
        subtract_scaled(rhs, y[k], columns[k], n)


@jit_bare
def _least_squares(
    columns: Floats, rank: int, n: int, rhs: Floats, orthogonal: Floats, y: Floats
) -> None:
    """Minimise |L y − rhs| by modified Gram–Schmidt: R y = Qᵀ rhs, where R = QᵀL."""
    for k in range(rank):
        copy(orthogonal[k], columns[k], n)
    for k in range(rank):
        q = orthogonal[k]
        set_scaled(q, 1 / math.sqrt(dot(q, q, n)), q, n)
        for j in range(k + 1, rank):
            subtract_scaled(orthogonal[j], dot(q, orthogonal[j], n), q, n)
        y[k] = dot(q, rhs, n)
        subtract_scaled(rhs, y[k], q, n)
    clear(rhs, n)  # Qᵀ rhs is in y now; from here on, take L y from nothing
    for k in range(rank - 1, -1, -1):
        y[k] = (y[k] + dot(orthogonal[k], rhs, n)) / dot(orthogonal[k], columns[k], n)
        subtract_scaled(rhs, y[k], columns[k], n)


@plain_version(_least_squares)
def _least_squares_in_numpy(
    columns: Floats, rank: int, n: int, rhs: Floats, orthogonal: Floats, y: Floats
) -> None:
    q, r = np.linalg.qr(columns[:rank, :n].T)
    y[:rank] = np.linalg.solve(r, rhs[:n] @ q)


@jit_bare
def leave_out(
    system: System,
    anchors: Anchors,
    anchor_count: int,
    rank: int,
    magnitude: float,
    room: Cholesky,
    residuals: Floats,
    variances: Floats,
) -> None:
    """Each value minus the fit without it, by Rippa's (1999) wᵢ / (Z A⁻¹ Zᵀ)ᵢᵢ, and its variance.

    It follows `solve_cholesky` and `complete`. A site that was cut keeps its misfit, and one that
    the polynomial needs gets NaN.
    """
    n, precision = len(residuals), room.precision
    _invert(room.factor, rank, n, anchors, anchor_count, room.inverse, precision)
    for i in range(n):
        if precision[i] * magnitude > (0.0 if system.free[i] else 1e-12):
            residuals[i], variances[i] = system.weights[i] / precision[i], 1 / precision[i]
        elif system.free[i]:
            residuals[i], variances[i] = system.misfit[i], _PIVOT_CUT * magnitude
        else:
            residuals[i] = variances[i] = math.nan


@jit_bare
def _invert(
    factor: Factor,
    rank: int,
    n: int,
    anchors: Anchors,
    anchor_count: int,
    inverse: Floats,
    precision: Floats,
) -> None:
    columns, pivot_row = factor.columns, factor.pivot_row
    clear(precision, n)
    for k in range(rank):
        row, pivot = inverse[k], factor.pivots[k]
        clear(row, n)
        row[pivot] = 1.0
        for a in range(anchor_count):
            row[anchors.sites[a]] = -anchors.lagrange[a, pivot]
        for j in range(k):
            pivot_row[j] = columns[j, pivot]
        for i in range(0, n, LANES):
            entries = load(row, i) - combination(pivot_row, inverse, k, i)
            entries = entries * repeat(1 / columns[k, pivot])
            store(row, i, entries)
            store(precision, i, load(precision, i) + entries * entries)


@plain_version(_invert)
def _invert_in_numpy(
    factor: Factor,
    rank: int,
    n: int,
    anchors: Anchors,
    anchor_count: int,
    inverse: Floats,
    precision: Floats,
) -> None:
    pivots = factor.pivots[:rank]
    z = np.eye(n)[:, pivots]
    z[anchors.sites[:anchor_count]] = -anchors.lagrange[:anchor_count, pivots]
    precision[:n] = np.square(z @ np.linalg.inv(factor.columns[:rank, pivots])).sum(axis=1)
