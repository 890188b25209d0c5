"""Ordinary kriging of one patch with one model: compiled, and beside that in plain NumPy.

The unknown mean drops out of the increments dᵢ = yᵢ − y₀ from one site, the anchor. With τ² the
variance of each site's noise, their covariance over the sill σ² is

    Kᵢⱼ = γᵢ₀ + γⱼ₀ − γᵢⱼ + τ₀² + τᵢ² [i = j] = L Lᵀ,

and the innovations z = L⁻¹ d are independent. At a target x, with bᵢ = L⁻¹ (γₓ₀ + γᵢ₀ − γₓᵢ + τ₀²),
the prediction is y₀ + b·z and its variance σ² (2 γₓ₀ + τ₀² − b·b). The anchor is the last site.
Points always have three coordinates here, and rows are padded to whole lanes.

One matrix is too small to fill the vector registers, so `LANES` systems are solved at once, each in
its own lane. Both z and b come out of the factorisation, as further rows under K.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats, Ints, joined_ranges
from rbfgui.methods.kriging.variograms import (
    apply_variogram,
    lags_between,
    variogram_of,
)
from rbfgui.numerics.lanes import LANES, load, padded_rows, repeat, store

_JITTER = 1e-13
"""Added to τ², times 1 + γᵢ₀, so that round-off cannot leave K indefinite."""
_LONGEST_RUN = 256
"""A piece with more targets is solved in several lanes, so that a few pieces still fill them."""


class PieceBatch(NamedTuple):
    """K pairs of a patch and a model. Piece k predicts at targets[:, edges[k]:edges[k + 1]]."""

    sites: Floats
    """(P, 3, W) the sites of the patches, of which `size` are real."""
    size: int
    patch: Ints
    kernel: Ints
    metric: Floats
    """(K, 3, 3)"""
    targets: Floats
    """(3, V + LANES)"""
    edges: Ints


class Solved(NamedTuple):
    """Pieces with targets were fitted before, so they get no pivots, weights and levels."""

    pivots: Floats
    """(K, n − 1) the Lᵢᵢ, with NaN if K is not definite."""
    innovations: Floats
    """(K, n − 1)"""
    weights: Floats
    """(K, W), zero from n on."""
    level: Floats
    """The prediction is level − Σᵢ weightsᵢ γ(x − siteᵢ)."""
    shift: Floats
    """(V,) b·z"""
    variance: Floats
    """(V,) 2 γₓ₀ + τ₀² − b·b. For a site that is left out, b = L⁻¹ ∂d/∂yᵢ and this is −b·b."""

    @classmethod
    def sized(cls, pieces: PieceBatch) -> "Solved":
        count, width = len(pieces.patch), pieces.sites.shape[2]
        fitted = 0 if pieces.edges[-1] else count
        pivots, innovations = (np.zeros((rows, pieces.size - 1)) for rows in (fitted, count))
        weights, level = np.zeros((fitted, width)), np.zeros(fitted)
        return cls(pivots, innovations, weights, level, *np.zeros((2, pieces.targets.shape[1])))


class Work(NamedTuple):
    """In each row of numbers, entry i of a lane's system is at i × LANES + lane."""

    runs: Ints
    """(R, 3) a piece, and the start and stop of some of its targets. They are sorted by kernel,
    which all lanes must share, and then by length, so that the lanes finish together."""
    lower: Floats
    """L with 1 / Lᵢᵢ on its diagonal, then z, then b for two targets."""
    given: Floats
    """Three rows for the sites and then a target, as the metric stretches them; then d and τ²."""
    to_anchor: Floats
    """γᵢ₀"""
    results: Floats

    @classmethod
    def sized(cls, pieces: PieceBatch) -> "Work":
        counts = np.diff(pieces.edges)
        parts = np.maximum(-(-counts // _LONGEST_RUN), 1)
        piece, part = joined_ranges(0, parts)
        start, stop = pieces.edges[piece] + counts[piece] * [part, part + 1] // parts[piece]
        order = np.lexsort((start - stop, pieces.kernel[piece]))
        rows = padded_rows(pieces.size + 9, (pieces.size + 3) * LANES)
        return cls(np.column_stack([piece, start, stop])[order], rows[7:], rows[:5], *rows[5:7])


@jit_bare
def krige(
    pieces: PieceBatch, values: Floats, noise: Floats, left_out: Ints, work: Work, out: Solved
) -> None:
    """Solve for values (P, n) with τ² (K, n). Any `left_out` sites (V,) stand for the targets."""
    runs, lower, given, to_anchor, results = work
    n, m, stop = pieces.size, pieces.size - 1, 0
    while stop < len(runs):
        first, kernel = stop, pieces.kernel[runs[stop, 0]]
        while stop < min(first + LANES, len(runs)) and pieces.kernel[runs[stop, 0]] == kernel:
            stop += 1
        together = runs[first:stop]
        for lane in range(LANES):
            k = together[min(lane, len(together) - 1), 0]  # spare lanes repeat the last piece
            sites, y = pieces.sites[pieces.patch[k]], values[pieces.patch[k]]
            for i in range(n):
                at = np.uint64(i * LANES + lane)
                _place(pieces.metric[k], sites, np.uint64(i), given, at)
                given[3, at], given[4, at] = y[i] - y[m], noise[k, i] + _JITTER
        _assemble(kernel, given, m, to_anchor, lower)
        _factor(lower, 0, n, m)
        for lane in range(len(together)):
            z = out.innovations[together[lane, 0]]
            for i in range(m):
                z[i] = lower[m, np.uint64(i * LANES + lane)]
        if len(out.level):
            _weigh(lower, m, given, to_anchor, results)
        for lane in range(len(together) if len(out.level) else 0):
            k = together[lane, 0]
            pivots, weights = out.pivots[k], out.weights[k]
            for i in range(m):
                at = np.uint64(i * LANES + lane)
                pivots[i], weights[i] = 1.0 / lower[i, at], results[at]
            weights[m] = results[m * LANES + lane]
            out.level[k] = values[pieces.patch[k], m] + results[n * LANES + lane]
        for done in range(0, together[0, 2] - together[0, 1], 2):
            for extra in range(2):
                _right_side(pieces, left_out, together, done + extra, work, lower[n + extra])
            _factor(lower, n, n + 2, m)
            for extra in range(2):
                _sum_up(lower[n + extra], lower[m], m, results)
                for lane in range(len(together)):
                    visit = together[lane, 1] + done + extra
                    if visit < together[lane, 2]:
                        out.shift[visit], out.variance[visit] = results[lane], results[LANES + lane]


@jit_bare
def _place(metric: Floats, points: Floats, i: Any, given: Floats, at: Any) -> None:
    x, y, z = points[0, i], points[1, i], points[2, i]
    given[0, at] = metric[0, 0] * x + metric[0, 1] * y + metric[0, 2] * z
    given[1, at], given[2, at] = metric[1, 1] * y + metric[1, 2] * z, metric[2, 2] * z


@jit_bare
def _fill_gammas(kernel: int, given: Floats, i: int, count: int, row: Floats) -> None:
    """The variogram between point i and each of the first `count`."""
    xs, ys, zs = given[0], given[1], given[2]
    x, y, z = load(xs, i * LANES), load(ys, i * LANES), load(zs, i * LANES)
    for j in range(0, count * LANES, LANES):
        dx, dy, dz = load(xs, j) - x, load(ys, j) - y, load(zs, j) - z
        store(row, j, dx * dx + dy * dy + dz * dz)
    apply_variogram(kernel, row, count * LANES)


@jit_bare
def _assemble(kernel: int, given: Floats, m: int, to_anchor: Floats, lower: Floats) -> None:
    """Fill the lower triangle of K, and put d under it."""
    for i in range(m, -1, -1):
        _fill_gammas(kernel, given, i, i, to_anchor if i == m else lower[i])
    for i in range(m):
        row, at = lower[i], i * LANES
        own = load(to_anchor, at) + load(given[4], m * LANES)
        for j in range(0, at, LANES):
            store(row, j, own + load(to_anchor, j) - load(row, j))
        store(row, at, own + load(given[4], at) + load(to_anchor, at) * repeat(1 + _JITTER))
        store(lower[m], at, load(given[3], at))


@jit_bare
def _right_side(
    pieces: PieceBatch, left_out: Ints, runs: Ints, step: int, work: Work, row: Floats
) -> None:
    """Fill `row` with L b for one target of each run, and then the variance before any site."""
    n, m = pieces.size, pieces.size - 1
    for lane in range(len(runs)):
        visit = max(min(runs[lane, 1] + step, runs[lane, 2] - 1), 0)
        if len(left_out):
            for i in range(m):
                site = left_out[visit]
                row[i * LANES + lane] = 1.0 if site == i else -1.0 if site == m else 0.0
            row[m * LANES + lane] = 0.0
        else:
            metric = pieces.metric[runs[lane, 0]]
            _place(
                metric, pieces.targets, np.uint64(visit), work.given, np.uint64(n * LANES + lane)
            )
    if not len(left_out):
        _fill_gammas(pieces.kernel[runs[0, 0]], work.given, n, n, row)
        own = load(row, m * LANES) + load(work.given[4], m * LANES)
        for j in range(0, m * LANES, LANES):
            store(row, j, own + load(work.to_anchor, j) - load(row, j))
        store(row, m * LANES, own + load(row, m * LANES))


@jit_bare
def _factor(lower: Floats, first: int, stop: int, m: int) -> None:
    """Cholesky's method in place, on these rows of a matrix with m columns.

    It takes two rows at a time, which loads the earlier ones half as often. So an odd number of
    rows spoils the next one.
    """
    for i in range(first, stop, 2):
        one, other = lower[i], lower[i + 1]
        for j in range(min(i + 2, m)):
            earlier, at = lower[j], j * LANES
            a, b = load(one, at), load(other, at)
            for k in range(0, at, LANES):
                shared = load(earlier, k)
                a, b = a - load(one, k) * shared, b - load(other, k) * shared
            if j >= i:
                store(earlier, at, a if j == i else b)
                for k in range(np.uint64(at), np.uint64(at + LANES)):
                    earlier[k] = 1.0 / math.sqrt(earlier[k]) if earlier[k] > 0.0 else math.nan
            if j < i:
                store(one, at, a * load(earlier, at))
            if j <= i:
                store(other, at, b * load(earlier, at))


@jit_bare
def _weigh(lower: Floats, m: int, given: Floats, to_anchor: Floats, out: Floats) -> None:
    """Fill `out` with the m + 1 weights, and then the level less y₀."""
    for j in range(0, m * LANES, LANES):
        store(out, j, load(lower[m], j))
    level = total = repeat(0.0)
    for i in range(m - 1, -1, -1):
        row, at = lower[i], i * LANES
        weight = load(out, at) * load(row, at)
        store(out, at, weight)
        for j in range(0, at, LANES):
            store(out, j, load(out, j) - weight * load(row, j))
        level = level + weight * (load(to_anchor, at) + load(given[4], m * LANES))
        total = total - weight
    store(out, m * LANES, total)
    store(out, (m + 1) * LANES, level)


@jit_bare
def _sum_up(b: Floats, z: Floats, m: int, out: Floats) -> None:
    """Fill `out` with the shift, and then the variance."""
    shift, variance = repeat(0.0), load(b, m * LANES)
    for j in range(0, m * LANES, LANES):
        shift, variance = shift + load(b, j) * load(z, j), variance - load(b, j) * load(b, j)
    store(out, 0, shift)
    store(out, LANES, variance)


@plain_version(krige)
def _krige_in_numpy(
    pieces: PieceBatch, values: Floats, noise: Floats, left_out: Ints, work: Work, out: Solved
) -> None:
    n, m = pieces.size, pieces.size - 1
    for k, (p, kernel) in enumerate(zip(pieces.patch, pieces.kernel, strict=True)):
        sites, y, metric = pieces.sites[p, :, :n], values[p], pieces.metric[k]
        gammas = variogram_of(kernel, lags_between(metric, sites, sites))
        to_anchor, shared = gammas[m, :m], noise[k, m] + _JITTER
        matrix = gammas[m] + (gammas[m] + shared)[:, None] - gammas
        matrix.flat[: m * n : n + 1] += noise[k, :m] + _JITTER * (1 + to_anchor)
        matrix[m, :m], matrix[m, m] = y[:m] - y[m], 1e300  # so the factor's last row is z
        try:
            factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            out.pivots[k : k + 1] = np.nan
            continue
        lower, z = factor[:m, :m], factor[m, :m]
        out.innovations[k] = z
        if len(out.level):
            weights, out.pivots[k] = np.linalg.solve(lower.T, z), lower.diagonal()
            out.weights[k, :m], out.weights[k, m] = weights, -weights.sum()
            out.level[k] = y[m] + weights @ (to_anchor + shared)
        if (run := slice(*pieces.edges[k : k + 2])).start == run.stop:
            continue
        if len(left_out):
            right, prior = np.c_[np.eye(m), -np.ones(m)][:, left_out[run]], 0.0
        else:
            gammas = variogram_of(kernel, lags_between(metric, sites, pieces.targets[:, run]))
            right = gammas[m] + (to_anchor + shared)[:, None] - gammas[:m]
            prior = 2 * gammas[m] + shared
        b = np.linalg.solve(lower, right)
        out.shift[run], out.variance[run] = z @ b, prior - np.einsum("ij,ij->j", b, b)
