"""Ordinary kriging of one patch with one model: compiled, and beside that in plain NumPy.

The unknown mean drops out of the increments dᵢ = yᵢ − y₀ from one site, the anchor. With τ² the
variance of each site's noise, their covariance over the sill σ² is

    Kᵢⱼ = γᵢ₀ + γⱼ₀ − γᵢⱼ + τ₀² + τᵢ² [i = j] = L Lᵀ,

and the innovations z = L⁻¹ d are independent. At a target x, with bᵢ = L⁻¹ (γₓ₀ + γᵢ₀ − γₓᵢ + τ₀²),
the prediction is y₀ + b·z and its variance σ² (2 γₓ₀ + τ₀² − b·b). The anchor is the last site.
Points always have three coordinates here, and rows are padded to whole lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.kriging.variograms import apply_variogram, lags_between, lags_to, variogram_of
from rbfgui.numerics.kernels import ZERO
from rbfgui.numerics.lanes import LANES, combination, dot, load, padded_rows, repeat, store

_JITTER = 1e-13
"""Added to τ², times 1 + γᵢ₀, so that round-off cannot leave K indefinite."""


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
        pivots, innovations = np.zeros((2, count, pieces.size - 1))
        weights, level = np.zeros((count, width)), np.zeros(count)
        return cls(pivots, innovations, weights, level, *np.zeros((2, pieces.targets.shape[1])))


class Work(NamedTuple):
    upper: Floats
    """Lᵀ, with z in the anchor's column."""
    to_anchor: Floats
    """γᵢ₀"""
    gammas: Floats
    """Lags, and then their variograms, in runs of whole lanes."""
    block: Floats
    """(W, LANES) b for so many targets."""

    @classmethod
    def sized(cls, width: int) -> "Work":
        rows = padded_rows(width + 1, width)
        return cls(rows[1:], rows[0], padded_rows(1, width * width)[0], np.zeros((width, LANES)))


@jit_bare
def krige(
    pieces: PieceBatch, values: Floats, noise: Floats, left_out: Ints, work: Work, out: Solved
) -> None:
    """Solve for values (P, n) with τ² (K, n). Any `left_out` sites (V,) stand for the targets."""
    upper, to_anchor, gammas, block = work
    n, m = pieces.size, pieces.size - 1
    for k in range(len(pieces.patch)):
        sites, y = pieces.sites[pieces.patch[k]], values[pieces.patch[k]]
        kernel, metric, shared = pieces.kernel[k], pieces.metric[k], noise[k, m] + _JITTER
        z, weights = out.innovations[k], out.weights[k]

        filled = 0
        for i in range(n):  # the upper triangle, and the whole of the anchor's row
            for start in range(i & -LANES if i < m else 0, n, LANES):
                store(gammas, filled, lags_to(metric, sites, i, sites, start))
                filled += LANES
        apply_variogram(kernel, gammas, filled)
        for start in range(0, n, LANES):
            store(to_anchor, start, load(gammas, filled - ((n + LANES - 1) & -LANES) + start))
        filled = 0
        for i in range(m):
            row, own = upper[i], repeat(to_anchor[i] + shared)
            for start in range(i & -LANES, n, LANES):
                store(row, start, own + load(to_anchor, start) - load(gammas, filled))
                filled += LANES
            row[i] += noise[k, i] + _JITTER * (1.0 + to_anchor[i])
            row[m] = y[i] - y[m]
        _factor(upper, m)

        level, total = y[m], 0.0
        for i in range(m - 1, -1, -1):
            z[i], out.pivots[k, i] = upper[i, m], upper[i, i]
            weights[i] = (z[i] - dot(upper[i], weights, n)) / upper[i, i]
            level += weights[i] * (to_anchor[i] + shared)
            total += weights[i]
        weights[m], out.level[k] = -total, level

        for start in range(pieces.edges[k], pieces.edges[k + 1], LANES):
            if len(left_out):
                for lane in range(min(LANES, len(left_out) - start)):
                    site = left_out[start + lane]
                    for i in range(m):
                        block[i, lane] = 1.0 if site == i else -1.0 if site == m else 0.0
                variance = repeat(0.0)
            else:
                for i in range(n):
                    store(gammas, i * LANES, lags_to(metric, sites, i, pieces.targets, start))
                apply_variogram(kernel, gammas, n * LANES)
                own = load(gammas, m * LANES) + repeat(shared)
                for i in range(m):
                    store(block[i], 0, own + repeat(to_anchor[i]) - load(gammas, i * LANES))
                variance = own + load(gammas, m * LANES)
            shift = repeat(0.0)
            for i in range(m):
                b = load(block[i], 0) - combination(upper[:, i], block, i, ZERO)
                b = b * repeat(1.0 / upper[i, i])
                store(block[i], 0, b)
                shift, variance = shift + b * repeat(z[i]), variance - b * b
            store(out.shift, start, shift)  # the next piece overwrites the spare lanes
            store(out.variance, start, variance)


@jit_bare
def _factor(upper: Floats, m: int) -> None:
    """Cholesky's method in place, on m rows of m + 1 columns.

    The earlier rows are subtracted from four at a time, which loads each a quarter as often.
    """
    for first in range(0, m, 4):
        for start in range(first & -LANES, m + 1, LANES):
            a = b = c = d = repeat(0.0)
            for j in range(first):
                row = upper[j]
                lanes, factors = load(row, start), row[np.uint64(first) :]
                a, b = a + repeat(factors[0]) * lanes, b + repeat(factors[1]) * lanes
                c, d = c + repeat(factors[2]) * lanes, d + repeat(factors[3]) * lanes
            for i in range(first, min(first + 4, m)):
                store(upper[i], start, load(upper[i], start) - a)
                a, b, c = b, c, d
        for i in range(first, min(first + 4, m)):
            row = upper[i]
            square = row[i]
            for j in range(first, i):
                square -= upper[j, i] * upper[j, i]
            pivot = math.sqrt(square) if square > 0.0 else math.nan
            for start in range(first & -LANES, m + 1, LANES):
                lanes = load(row, start)
                for j in range(first, i):
                    lanes = lanes - repeat(upper[j, i]) * load(upper[j], start)
                store(row, start, lanes * repeat(1.0 / pivot))
            row[i] = pivot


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
            out.pivots[k] = np.nan
            continue
        lower, z = factor[:m, :m], factor[m, :m]
        weights = np.linalg.solve(lower.T, z)
        out.pivots[k], out.innovations[k] = lower.diagonal(), z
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
