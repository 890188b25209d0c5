"""The three ways to solve a patch's system A w = g (see `system`).

Each leaves A and g as they are, and puts w in the row WEIGHTS. `factor` and `extra` are scratch of
at least (n + 1, n + 1), and `pivots` of n. `magnitude` stands for φ(0).
"""

import math

from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.partition.system import FACTORS, FREE, SIDE, SPARE, WEIGHTS, Work
from rbfgui.numerics.jit import jit_inner
from rbfgui.numerics.lanes import (
    LANES,
    combination,
    dot,
    first_equal,
    greatest,
    largest_at,
    load,
    maximum,
    repeat,
    set_scaled,
    store,
    subtract_rows,
    subtract_scaled,
)

_PIVOT_CUT = 1e-15
_TRACE_CUT = 1e-14
"""τ in the paper's stopping rule (14)."""


@jit_inner
def factorise(
    matrix: Floats, n: int, magnitude: float, rows: Floats, factor: Floats, pivots: Ints
) -> int:
    """A ≈ L Lᵀ by Cholesky with diagonal pivoting, cut at round-off; return the rank.

    Row k of `factor` is column k of L. Nothing is swapped: it is zero at the earlier pivots.
    """
    diagonal, unused, factors = rows[SPARE], rows[SPARE + 1], rows[FACTORS]
    set_scaled(unused, 1.0, rows[FREE], n)
    set_scaled(diagonal, 0.0, unused, n)
    largest = 0.0
    for i in range(n):
        diagonal[i] = matrix[i, i]
        largest = max(largest, diagonal[i])
    rank = 0
    while largest > _PIVOT_CUT * magnitude:
        pivot, lane = -LANES, LANES
        while lane == LANES:
            pivot += LANES
            lane = first_equal(load(diagonal, pivot), repeat(largest))
        pivot += lane
        for j in range(rank):
            factors[j] = factor[j, pivot]
        root, row, best = math.sqrt(largest), factor[rank], repeat(0.0)
        unused[pivot] = diagonal[pivot] = 0.0
        for i in range(0, n, LANES):
            column = load(matrix[pivot], i) - combination(factors, factor, rank, i)
            column = column * (load(unused, i) * repeat(1 / root))
            left = load(diagonal, i) - column * column
            store(row, i, column)
            store(diagonal, i, left)
            best = maximum(best, left)
        row[pivot], pivots[rank], largest = root, pivot, greatest(best)
        rank += 1
    return rank


@jit_inner
def solve_cholesky(
    matrix: Floats,
    n: int,
    magnitude: float,
    rows: Floats,
    factor: Floats,
    extra: Floats,
    pivots: Ints,
) -> int:
    """Pivoted Cholesky, then least squares on the columns that it kept; return their number."""
    rank = factorise(matrix, n, magnitude, rows, factor, pivots)
    if rank < dot(rows[FREE], rows[FREE], n):
        _least_squares(n, rank, rows, factor, extra)
    else:
        substitute(n, rank, rows, factor, pivots)
    y, weights = rows[FACTORS], rows[WEIGHTS]
    set_scaled(weights, 0.0, rows[FREE], n)
    for k in range(rank - 1, -1, -1):
        weights[pivots[k]] = (y[k] - dot(factor[k], weights, n)) / factor[k, pivots[k]]
    return rank


@jit_inner
def substitute(n: int, rank: int, rows: Floats, factor: Floats, pivots: Ints) -> None:
    """Solve L y = g at the pivots. y goes in the row FACTORS."""
    y, left = rows[FACTORS], rows[SPARE]
    set_scaled(left, 1.0, rows[SIDE], n)
    for k in range(rank):
        y[k] = left[pivots[k]] / factor[k, pivots[k]]
        subtract_scaled(left, y[k], factor[k], n)


@jit_inner
def leave_out(
    anchors: int, rank: int, magnitude: float, work: Work, residuals: Floats, variances: Floats
) -> None:
    """Each value minus the fit without it, by Rippa's (1999) wᵢ / (Z A⁻¹ Zᵀ)ᵢᵢ. It overwrites A.

    It follows `solve_cholesky` and `complete`. The diagonal is the sum of the squared rows of
    L⁻¹Zᵀ. A site that was cut keeps its misfit, and one that the polynomial needs gets NaN.
    """
    n, rows, factor, inverse = len(residuals), work.rows, work.factor, work.matrix
    diagonal, factors = rows[SPARE], rows[FACTORS]
    set_scaled(diagonal, 0.0, rows[FREE], n)
    for k in range(rank):
        row, pivot = inverse[k], work.pivots[k]
        set_scaled(row, 0.0, rows[FREE], n)
        row[pivot] = 1.0
        for a in range(anchors):
            row[work.anchors[0, a]] = -work.updates[2 * a, pivot]
        for j in range(k):
            factors[j] = factor[j, pivot]
        for i in range(0, n, LANES):
            entries = load(row, i) - combination(factors, inverse, k, i)
            entries = entries * repeat(1 / factor[k, pivot])
            store(row, i, entries)
            store(diagonal, i, load(diagonal, i) + entries * entries)
    for i in range(n):
        if diagonal[i] * magnitude > 1e-12:
            residuals[i] = rows[WEIGHTS, i] / diagonal[i]
            variances[i] = 1 / diagonal[i]
        else:
            residuals[i] = rows[SIDE, i] if rows[FREE, i] else math.nan
            variances[i] = _PIVOT_CUT * magnitude if rows[FREE, i] else math.nan


@jit_inner
def _least_squares(n: int, rank: int, rows: Floats, factor: Floats, basis: Floats) -> None:
    """The y that minimises |L y − g|, by modified Gram–Schmidt: R y = Qᵀg, where R = QᵀL."""
    y, left = rows[FACTORS], rows[SPARE]
    set_scaled(left, 1.0, rows[SIDE], n)
    for k in range(rank):
        set_scaled(basis[k], 1.0, factor[k], n)
    for k in range(rank):
        q = basis[k]
        set_scaled(q, 1 / math.sqrt(dot(q, q, n)), q, n)
        for j in range(k + 1, rank):
            subtract_scaled(basis[j], dot(q, basis[j], n), q, n)
        y[k] = dot(q, left, n)
        subtract_scaled(left, y[k], q, n)
    set_scaled(left, 0.0, rows[FREE], n)
    for k in range(rank - 1, -1, -1):  # `left` is −L y so far
        y[k] = (y[k] + dot(basis[k], left, n)) / dot(basis[k], factor[k], n)
        subtract_scaled(left, y[k], factor[k], n)


@jit_inner
def solve_wsvd(matrix: Floats, n: int, magnitude: float, rows: Floats, basis: Floats) -> None:
    """The paper's approximate WSVD basis: Lanczos from g, stopped when the trace is used up.

    Its approximant (12) keeps every singular value of the (m + 1) × m tridiagonal matrix H, so it
    is the least-squares solution of H y = |g| e₁. Givens rotations find that without the SVD.
    """
    alpha, beta, y = rows[SPARE], rows[SPARE + 1], rows[FACTORS]
    set_scaled(rows[WEIGHTS], 0.0, rows[FREE], n)
    norm = math.sqrt(dot(rows[SIDE], rows[SIDE], n))
    if norm == 0:
        return
    set_scaled(basis[0], 1 / norm, rows[SIDE], n)
    trace, steps, unknowns = 0.0, 0, dot(rows[FREE], rows[FREE], n)
    for i in range(n):
        trace += matrix[i, i]
    while True:
        new = basis[steps + 1]
        for i in range(0, n, LANES):
            store(new, i, combination(basis[steps], matrix, n, i))
        alpha[steps] = dot(new, basis[steps], n)
        trace -= alpha[steps]
        steps += 1
        for _ in range(2):  # full reorthogonalisation; twice is enough
            for j in range(steps):
                y[j] = dot(new, basis[j], n)
            subtract_rows(new, y, basis, steps, n)
        beta[steps - 1] = length = math.sqrt(dot(new, new, n))
        if steps == unknowns or length <= 1e-17 * magnitude:
            break
        if abs(trace) < _TRACE_CUT * n * magnitude:
            break
        set_scaled(new, 1 / length, new, n)
    _solve_tridiagonal(steps, norm, rows)
    for i in range(0, n, LANES):
        store(rows[WEIGHTS], i, combination(y, basis, steps, i))


@jit_inner
def _solve_tridiagonal(steps: int, norm: float, rows: Floats) -> None:
    """Minimise |H y − norm e₁|, for H's diagonals in the rows SPARE and SPARE + 1."""
    diagonal, beta, first, second = rows[SPARE], rows[SPARE + 1], rows[SPARE + 2], rows[SPARE + 3]
    y = rows[FACTORS]
    diagonal[steps] = beta[steps] = 0.0
    above = beta[0]
    for k in range(steps):
        length = math.hypot(diagonal[k], beta[k])
        cos, sin = (diagonal[k] / length, beta[k] / length) if length else (1.0, 0.0)
        first[k], second[k] = cos * above + sin * diagonal[k + 1], sin * beta[k + 1]
        diagonal[k], diagonal[k + 1] = length, cos * diagonal[k + 1] - sin * above
        above, y[k], norm = cos * beta[k + 1], cos * norm, -sin * norm
    y[steps] = y[steps + 1] = 0.0
    for k in range(steps - 1, -1, -1):
        left = y[k] - first[k] * y[k + 1] - second[k] * y[k + 2]
        y[k] = left / diagonal[k] if diagonal[k] else 0.0


@jit_inner
def solve_lu(matrix: Floats, n: int, rows: Floats, factor: Floats, pivots: Ints) -> None:
    """Gaussian elimination with partial pivoting, whatever the condition; zero rows are skipped."""
    side, weights = rows[FACTORS], rows[WEIGHTS]
    set_scaled(side, 1.0, rows[SIDE], n)
    set_scaled(weights, 0.0, rows[FREE], n)
    for i in range(n):
        set_scaled(factor[i], 1.0, matrix[i], n)
    for k in range(n):
        pivots[k] = pivot = largest_at(factor[k], n)
        if factor[k, pivot]:
            for i in range(k + 1, n):
                share = factor[i, pivot] / factor[k, pivot]
                subtract_scaled(factor[i], share, factor[k], n)
                factor[i, pivot] = 0.0
                side[i] -= share * side[k]
    for k in range(n - 1, -1, -1):
        if factor[k, pivots[k]]:
            weights[pivots[k]] = (side[k] - dot(factor[k], weights, n)) / factor[k, pivots[k]]
