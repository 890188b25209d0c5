"""Σᵢ weightsᵢ γ(x − siteᵢ) and its gradient, for solved pieces: compiled, and in plain NumPy."""

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats
from rbfgui.methods.kriging.systems import PieceBatch
from rbfgui.methods.kriging.variograms import (
    apply_slope,
    apply_variogram,
    fill_lags,
    lags_between,
    slope_of,
    stretch_sites,
    variogram_of,
)
from rbfgui.numerics.lanes import LANES, load, repeat, store

_BLOCK = 256
"""So many targets at a time keep NumPy's arrays in the cache."""


@jit_bare
def sum_values(
    pieces: PieceBatch, weights: Floats, stretched: Floats, gammas: Floats, out: Floats
) -> None:
    """Fill `out` (V + LANES,). Each piece overwrites the spare lanes of the one before."""
    n = pieces.size
    for k in range(len(pieces.patch)):
        sites, metric = pieces.sites[pieces.patch[k]], pieces.metric[k]
        stretch_sites(metric, sites, stretched)
        for start in range(pieces.edges[k], pieces.edges[k + 1], LANES):
            fill_lags(metric, stretched, n, pieces.targets, start, gammas)
            apply_variogram(pieces.kernel[k], gammas, n * LANES)
            total = repeat(0.0)
            for i in range(n):
                total = total + repeat(weights[k, i]) * load(gammas, i * LANES)
            store(out, start, total)


@jit_bare
def sum_slopes(
    pieces: PieceBatch, weights: Floats, stretched: Floats, slopes: Floats, out: Floats
) -> None:
    """Fill `out` (3, V + LANES) with Σᵢ weightsᵢ (x − siteᵢ) γ′/r: the gradient, but for MᵀM."""
    n = pieces.size
    for k in range(len(pieces.patch)):
        sites, metric = pieces.sites[pieces.patch[k]], pieces.metric[k]
        stretch_sites(metric, sites, stretched)
        for start in range(pieces.edges[k], pieces.edges[k + 1], LANES):
            fill_lags(metric, stretched, n, pieces.targets, start, slopes)
            apply_slope(pieces.kernel[k], slopes, n * LANES)
            for axis in range(len(out)):
                x, total = load(pieces.targets[axis], start), repeat(0.0)
                for i in range(n):
                    step = x - repeat(sites[axis, i])
                    total = total + repeat(weights[k, i]) * load(slopes, i * LANES) * step
                store(out[axis], start, total)


def _blocks(pieces: PieceBatch) -> list[tuple[int, Floats, slice]]:
    """Each piece and its sites, with one run of its targets after another."""
    return [
        (k, pieces.sites[p, :, : pieces.size], slice(start, min(start + _BLOCK, stop)))
        for k, (p, stop) in enumerate(zip(pieces.patch, pieces.edges[1:], strict=True))
        for start in range(pieces.edges[k], stop, _BLOCK)
    ]


@plain_version(sum_values)
def _sum_values_in_numpy(
    pieces: PieceBatch, weights: Floats, stretched: Floats, gammas: Floats, out: Floats
) -> None:
    for k, sites, run in _blocks(pieces):
        lags = lags_between(pieces.metric[k], sites, pieces.targets[:, run])
        out[run] = weights[k, : pieces.size] @ variogram_of(pieces.kernel[k], lags)


@plain_version(sum_slopes)
def _sum_slopes_in_numpy(
    pieces: PieceBatch, weights: Floats, stretched: Floats, slopes: Floats, out: Floats
) -> None:
    for k, sites, run in _blocks(pieces):
        x = pieces.targets[:, run]
        slopes = slope_of(pieces.kernel[k], lags_between(pieces.metric[k], sites, x))
        steps = x[:, None] - sites[:, :, None]
        out[:, run] = np.einsum("i,ij,aij->aj", weights[k, : pieces.size], slopes, steps)
