"""Eliminating the polynomial from a small kernel system, which leaves it positive definite.

A few of the sites, the anchors, fix the polynomial. With their Lagrange polynomials ℓₐ, the weights
that annihilate the polynomials are Z w, where column i of Z is eᵢ − Σₐ ℓₐ(xᵢ) eₐ. Then A w = g, for

    A = Zᵀ K Z = K − Σₐ (ℓₐ hₐᵀ + hₐ ℓₐᵀ),    hₐ = Kₐ − ½ Σᵦ Kₐᵦ ℓᵦ,    g = Zᵀ f.

A is positive definite on the other sites if the degree suits the kernel. Rows are padded to lanes.
"""

from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats, Ints
from rbfgui.numerics.lanes import (
    LANES,
    copy,
    dot,
    load,
    padded,
    padded_rows,
    repeat,
    set_scaled,
    store,
    subtract_scaled,
)


class Anchors(NamedTuple):
    """Row a of each array belongs to anchor a."""

    sites: Ints
    lagrange: Floats
    """Polynomials at the sites, which `add_anchor` turns into the ℓₐ one by one."""
    kernels: Floats
    """Kₐ, the anchor's row of K."""
    halves: Floats
    """hₐ."""

    @classmethod
    def sized(cls, terms: int, columns: int) -> "Anchors":
        return cls(np.empty(terms, np.int64), *(padded_rows(terms, columns) for _ in range(3)))


@jit_bare
def best_site(polynomial: Floats, appeal: Floats, n: int) -> int:
    """Where |polynomial| × appeal is greatest: a sound pivot, at a site that suits the caller."""
    best, most = 0, -1.0
    for i in range(n):
        if abs(polynomial[i]) * appeal[i] > most:
            best, most = i, abs(polynomial[i]) * appeal[i]
    return best


@plain_version(best_site)
def _best_site_in_numpy(polynomial: Floats, appeal: Floats, n: int) -> int:
    return int((np.abs(polynomial[:n]) * appeal[:n]).argmax())


@jit_bare
def add_anchor(anchors: Anchors, a: int, site: int, columns: int) -> None:
    """One step of Gauss–Jordan elimination: polynomial a becomes 1 at `site`, and the others 0."""
    lagrange, own = anchors.lagrange, anchors.lagrange[a]
    anchors.sites[a] = site
    set_scaled(own, 1 / own[site], own, columns)
    own[site] = 1.0
    for b in range(len(lagrange)):
        if b != a:
            subtract_scaled(lagrange[b], lagrange[b, site], own, columns)


@jit_bare
def eliminate(matrix: Floats, n: int, anchors: Anchors, rank: int, upper_only: bool) -> None:
    """Turn K (n, n) into A, for the first `rank` anchors. Their rows of K must be whole."""
    sites, lagrange, kernels, halves = anchors
    for a in range(rank):
        copy(kernels[a], matrix[sites[a]], n)
        copy(halves[a], kernels[a], n)
        for b in range(rank):
            subtract_scaled(halves[a], 0.5 * kernels[a, sites[b]], lagrange[b], n)
    for start in range(0, n, LANES):
        for i in range(min(start + LANES, n) if upper_only else n):
            entries, mirrored = load(matrix[i], start), repeat(0.0)
            for a in range(rank):
                entries = entries - repeat(halves[a, i]) * load(lagrange[a], start)
                mirrored = mirrored + repeat(lagrange[a, i]) * load(halves[a], start)
            store(matrix[i], start, entries - mirrored)


@plain_version(eliminate)
def _eliminate_in_numpy(
    matrix: Floats, n: int, anchors: Anchors, rank: int, upper_only: bool
) -> None:
    sites, width = anchors.sites[:rank], padded(n)
    lagrange, kernels, halves = (rows[:rank, :width] for rows in anchors[1:])
    kernels[:] = matrix[sites, :width]
    halves[:] = kernels - 0.5 * kernels[:, sites] @ lagrange
    matrix[:n, :width] -= halves[:, :n].T @ lagrange + lagrange[:, :n].T @ halves


@jit_bare
def reduce_rhs(rhs: Floats, n: int, anchors: Anchors, rank: int) -> None:
    """Turn f into g = Zᵀf, which is f less the polynomial through its values at the anchors."""
    for a in range(rank):
        subtract_scaled(rhs, rhs[anchors.sites[a]], anchors.lagrange[a], n)


@jit_bare
def balance(weights: Floats, n: int, anchors: Anchors, rank: int) -> None:
    """Turn w, which is zero at the anchors, into Z w."""
    for a in range(rank):
        weights[anchors.sites[a]] = -dot(anchors.lagrange[a], weights, n)
