"""Expansions in products of Chebyshev polynomials, and their passage up and down a tree.

A box's *moments* are Σⱼ wⱼ Tₐ(uⱼ) over its centres, and its *coefficients* give a field
Σₐ cₐ Tₐ(u), where u is the position in the box scaled to [-1, 1]ᵈ and a runs over orderᵈ products,
the last axis fastest. Moving either between a box and one that holds it is exact.
"""

from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit, jit_bare, jit_sums
from rbfgui.core.arrays import Flags, Floats, Ints, bounds_of
from rbfgui.numerics.elementary import use_wide_vectors
from rbfgui.numerics.kernels import ZERO
from rbfgui.numerics.tree import Tree

_BLOCK = 64
_MOST_OWNED = 4096
_UP, _DOWN = np.array([True, False])


class Holders(NamedTuple):
    """The boxes of a tree that hold an expansion, numbered in breadth-first order."""

    number: Ints
    """(B,) each box's number, or -1 if it holds none."""
    levels: Ints
    """The holders at depth k are range(levels[k], levels[k + 1])."""
    center: Floats
    half: Floats
    """(H,)"""
    above: Ints
    """(H,) the nearest holder that contains it, or -1."""
    below: Ints
    below_edges: Ints
    """below[below_edges[h]:below_edges[h + 1]] are those that have h above them."""
    owned: Ints
    owned_edges: Ints
    """Likewise the positions of the tree's points whose smallest holder is h."""


def holders_of(tree: Tree, wanted: Flags) -> Holders:
    """The `wanted` boxes, and enough of those inside them that none owns very many points."""
    holds = wanted.copy()
    nearest = np.where(holds, np.arange(len(holds)), -1)
    for first, last in zip(tree.levels[1:-1], tree.levels[2:], strict=True):
        parent = tree.parent[first:last]
        crowded = tree.stop[parent] - tree.start[parent] > _MOST_OWNED
        holds[first:last] |= crowded & (nearest[parent] >= 0)
        nearest[first:last] = np.where(holds[first:last], np.arange(first, last), nearest[parent])
    boxes = np.flatnonzero(holds)
    number = np.full(len(holds) + 1, -1)  # the last entry answers for box -1
    number[boxes] = np.arange(len(boxes))
    owner = np.append(number[nearest], -1)
    above = owner[tree.parent[boxes]]
    below, below_edges = _grouped(above, len(boxes))
    leaves = np.flatnonzero(np.diff(tree.children) == 0)
    by_owner, leaf_edges = _grouped(owner[leaves], len(boxes))
    start, count = tree.start[leaves[by_owner]], (tree.stop - tree.start)[leaves[by_owner]]
    ends = np.append(0, np.cumsum(count))
    owned = np.repeat(start - ends[:-1], count) + np.arange(ends[-1])
    levels = np.searchsorted(boxes, tree.levels)
    center, half = tree.center[boxes], tree.half[boxes, 0]
    return Holders(
        number[:-1], levels, center, half, above, below, below_edges, owned, ends[leaf_edges]
    )


def _grouped(groups: Ints, count: int) -> tuple[Ints, Ints]:
    """The indices sorted by their group, and where each of groups 0..count begins among them."""
    order = np.argsort(groups, kind="stable")
    return order, np.searchsorted(groups[order], np.arange(count + 1))


def nodes_and_transform(order: int) -> tuple[Floats, Floats]:
    """The Chebyshev nodes, and the matrix that takes values there to coefficients."""
    angles = np.pi * (np.arange(order) + 0.5) / order
    transform = np.cos(np.outer(np.arange(order), angles)) * 2 / order
    transform[0] /= 2
    return np.cos(angles), transform


def equivalent_charges(points: Floats, weights: Floats, order: int) -> tuple[Floats, Floats]:
    """The orderᵈ nodes around points (n, d), and charges there that act like `weights` (n, r).

    They act alike on polynomials of degree below `order` along each axis, and so on far targets.
    """
    (lower, upper), (line, transform) = bounds_of(points), nodes_and_transform(order)
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    scaled = ((points - middle) / np.where(half > 0, half, 1.0)).clip(-1, 1)
    lagrange = np.ones((len(points), 1))
    for factors in np.polynomial.chebyshev.chebvander(scaled.T, order - 1) @ transform:
        lagrange = (lagrange[:, :, None] * factors[:, None]).reshape(len(points), -1)
    return middle + half * tensor_nodes(line, len(middle)), lagrange.T @ weights


def tensor_nodes(line: Floats, dim: int) -> Floats:
    """Every point (len(line)ᵈ, d) whose coordinates are in `line`, the last axis fastest."""
    return np.stack(np.meshgrid(*[line] * dim, indexing="ij"), axis=-1).reshape(-1, dim)


@jit
def _tabulate(
    points: Floats, index: Ints, center: Floats, half: float, order: int, along: int
) -> tuple[Floats, Floats]:
    """At points[index]: Tₐ along the first axis (order, n), and all products along the others.

    With `along` ≥ 0, that axis has the derivatives. Rows are padded to whole vectors.
    """
    use_wide_vectors()
    dim, count = len(center), len(index)
    n = (count + 7) // 8 * 8
    table = np.zeros((dim, order, n))
    for k in range(dim):
        t = table[k]
        for j in range(count):
            t[0, j], t[1, j] = 1.0, (points[index[j], k] - center[k]) / half
        for a in range(2, order):
            for j in range(n):
                t[a, j] = 2.0 * t[1, j] * t[a - 1, j] - t[a - 2, j]
        if k == along:  # T′ₐ = a Uₐ₋₁, and Uₐ = Tₐ + u Uₐ₋₁
            for j in range(n):
                u, second = t[1, j], 0.0
                for a in range(order):
                    t[a, j], second = a * second / half, t[a, j] + u * second
    if dim == 2:
        return table[0], table[1]
    rest = np.empty((order ** (dim - 1), n))
    if dim == 1:
        rest[:] = 1.0
    else:
        for a in range(order):
            for b in range(order):
                row, y, z = rest[a * order + b], table[1, a], table[2, b]
                for j in range(n):
                    row[j] = y[j] * z[j]
    return table[0], rest


@jit
def _move(holders: Holders, inner: int, order: int, upward: bool, terms: Floats) -> Floats:
    """Take moments from `inner` to the holder above it, or coefficients the other way."""
    outer = holders.above[inner]
    ratio = holders.half[inner] / holders.half[outer]
    for k in range(holders.center.shape[1]):
        shift = (holders.center[inner, k] - holders.center[outer, k]) / holders.half[outer]
        change = np.zeros((order, order))  # Tₐ(shift + ratio u) = Σᵦ change[a, b] Tᵦ(u)
        change[0, 0], change[1, 0], change[1, 1] = 1.0, shift, ratio
        for a in range(2, order):
            for b in range(a):
                change[a, b] += 2.0 * shift * change[a - 1, b] - change[a - 2, b]
                change[a, b + 1] += ratio * change[a - 1, b]
                change[a, abs(b - 1)] += ratio * change[a - 1, b]
        rows = terms.reshape(order, -1).T  # each product moves the first axis to the end
        terms = (np.dot(rows, change.T) if upward else np.dot(rows, change)).reshape(-1)
    return terms


@jit
def gather_moments(
    holders: Holders,
    first: int,
    last: int,
    order: int,
    points: Floats,
    weights: Floats,
    live: Flags,
    moments: Floats,
) -> None:
    """Fill rows first:last of the zeroed `moments`, from their points and the holders below.

    Only `live` holders have any weight.
    """
    for h in range(first, last):
        if not live[h]:
            continue
        total = moments[h]
        owned = holders.owned[holders.owned_edges[h] : holders.owned_edges[h + 1]]
        for start in range(0, len(owned), _BLOCK):
            index = owned[start : start + _BLOCK]
            along = ZERO - 1
            lead, rest = _tabulate(points, index, holders.center[h], holders.half[h], order, along)
            for j in range(lead.shape[1]):
                weight = weights[index[j]] if j < len(index) else 0.0
                for a in range(order):
                    lead[a, j] *= weight
            _add(np.dot(lead, rest.T).reshape(-1), total)
        for inner in holders.below[holders.below_edges[h] : holders.below_edges[h + 1]]:
            if live[inner]:
                _add(_move(holders, inner, order, _UP, moments[inner]), total)


@jit_sums
def spread_fields(
    holders: Holders,
    first: int,
    last: int,
    order: int,
    points: Floats,
    gradient: bool,
    coefficients: Floats,
    out: Floats,
) -> None:
    """Add to rows first:last the field from above, and to `out` their values at their points."""
    for h in range(first, last):
        total = coefficients[h]
        if holders.above[h] >= 0:
            _add(_move(holders, h, order, _DOWN, coefficients[holders.above[h]]), total)
        owned = holders.owned[holders.owned_edges[h] : holders.owned_edges[h + 1]]
        for start in range(0, len(owned), _BLOCK):
            index = owned[start : start + _BLOCK]
            for column in range(out.shape[1]):
                along = column if gradient else -1
                center, half = holders.center[h], holders.half[h]
                lead, rest = _tabulate(points, index, center, half, order, along)
                partial = np.dot(total.reshape(order, -1), rest)
                for j in range(len(index)):
                    value = 0.0
                    for a in range(order):
                        value += lead[a, j] * partial[a, j]
                    out[index[j], column] += value


@jit_bare
def _add(terms: Floats, total: Floats) -> None:
    for i in range(len(total)):
        total[i] += terms[i]
