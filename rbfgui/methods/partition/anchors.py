"""Which polynomials a patch's sites can carry, and at which of them to anchor each."""

import math
from typing import Any, NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats, Ints
from rbfgui.numerics.elimination import Anchors, add_anchor, best_site
from rbfgui.numerics.lanes import largest_at, padded, padded_rows
from rbfgui.numerics.polynomials import RANK_CUT, fill_basis

NO_SLOPE: Any = np.int64(-1)
"""For `fill_basis`, which numba would compile once more for a literal -1."""

_SETTLED = -1


class Candidates(NamedTuple):
    """The sites and the terms from which `choose_anchors` chooses."""

    unit_axes: Floats
    """(d, n) the sites, in the polynomials' box [-1, 1]ᵈ."""
    appeal: Floats
    """(n,) how much each site is preferred."""
    table: Floats
    """Scratch for `fill_basis`."""
    term_of: Ints
    """The term that each row of the anchors' `lagrange` began as."""
    degree_of: Ints
    """Each term's degree, until it is anchored or dropped."""

    @classmethod
    def sized(cls, sites: int, terms: Ints) -> "Candidates":
        count, dim = terms.shape
        axes = padded_rows(dim, sites)
        table = np.empty((dim, terms.max(initial=0) + 1, axes.shape[1]))
        return cls(axes, np.empty(sites), table, *np.empty((2, count), dtype=np.int64))


@jit_bare
def choose_anchors(
    terms: Ints, n: int, flat: float, candidates: Candidates, anchors: Anchors
) -> int:
    """Anchor the terms, lowest degree first, and return how many could be.

    A term that the sites cannot tell from the earlier ones is dropped, and so are its multiples.
    So is a slope across sites that are thinner than `flat` times their spacing. Each row of
    `lagrange` is left with its coefficients behind its values, from column `padded(n)` on.
    """
    axes, appeal, table, term_of, degree_of = candidates
    lagrange, width, count = anchors.lagrange, padded(n), len(terms)
    fill_basis(axes, width, terms, NO_SLOPE, table, lagrange)
    for t in range(count):
        for i in range(n, width + padded(count)):
            lagrange[t, i] = 1.0 if i == width + t else 0.0
        term_of[t], degree_of[t] = t, 0
        for k in range(terms.shape[1]):
            degree_of[t] += terms[t, k]
    rank = int(np.int64(0))
    while rank < n:
        row, size = _next_row(lagrange, rank, n, term_of, degree_of)
        if row < 0:
            break
        term = term_of[row]
        thin = degree_of[term] == 1 and size < flat and size < flat * _spacing(axes, n)
        if thin or size <= RANK_CUT:
            _drop_multiples(terms, term, degree_of)
            continue
        for i in range(width + count if row != rank else 0):
            lagrange[row, i], lagrange[rank, i] = lagrange[rank, i], lagrange[row, i]
        term_of[row], term_of[rank], degree_of[term] = term_of[rank], term, _SETTLED
        add_anchor(anchors, rank, best_site(lagrange[rank], appeal, n), width + count)
        rank += 1
    return rank


@jit_bare
def _next_row(
    lagrange: Floats, first: int, n: int, term_of: Ints, degree_of: Ints
) -> tuple[int, float]:
    """Of the open terms of least degree, the row with the largest entry, and its size; or -1."""
    best, best_size, least = -1, -1.0, math.inf
    for row in range(first, len(lagrange)):
        degree = degree_of[term_of[row]]
        if degree != _SETTLED and degree <= least:
            size = abs(lagrange[row, largest_at(lagrange[row], n)])
            if degree < least or size > 1.01 * best_size:  # round-off must not settle a tie
                best, best_size, least = row, size, degree
    return best, best_size


@jit_bare
def _drop_multiples(terms: Ints, term: int, degree_of: Ints) -> None:
    for t in range(len(terms)):
        is_multiple = True
        for k in range(terms.shape[1]):
            is_multiple &= terms[t, k] >= terms[term, k]
        if is_multiple:
            degree_of[t] = _SETTLED


@jit_bare
def _spacing(axes: Floats, n: int) -> float:
    """The geometric mean distance from each of n ≥ 2 sites to its nearest neighbour."""
    total = 0.0
    for i in range(n):
        least = math.inf
        for j in range(n):
            gap2 = 0.0 if j != i else math.inf
            for k in range(len(axes)):
                gap = axes[k, i] - axes[k, j]
                gap2 += gap * gap
            least = gap2 if gap2 < least else least
        total += math.log(least) if least else -math.inf
    return math.exp(total / (2 * n))


@plain_version(_spacing)
def _spacing_in_numpy(axes: Floats, n: int) -> float:
    gaps2 = np.square(axes[:, :n, None] - axes[:, None, :n]).sum(axis=0)
    np.fill_diagonal(gaps2, np.inf)
    return float(np.exp(np.log(gaps2.min(axis=1)).mean() / 2))
