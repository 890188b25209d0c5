"""Sparse and full grids in the unit cube: their sub-grids, and one numbering of their nodes.

Sub-grid l has 2^l[k] + 1 nodes along axis k. Along an axis, level 1 brings the nodes 0, ½ and 1,
and level h > 1 the odd multiples of 2⁻ʰ. Block h is the product of what levels h[k] bring, so the
blocks are disjoint and sub-grid l is the union of the blocks h ≤ l.
"""

import itertools
import math

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.pool import run_chunks

Levels = tuple[int, ...]


def shape_of(levels: Levels) -> tuple[int, ...]:
    return tuple(2**level + 1 for level in levels)


def lattice(levels: Levels) -> Floats:
    """A sub-grid's nodes (N, d) in units of its own steps, last axis fastest."""
    return np.indices(shape_of(levels), dtype=np.float64).reshape(len(levels), -1).T.copy()


def _summing_to(total: int, dim: int) -> list[Levels]:
    cuts = itertools.combinations(range(1, total), dim - 1)
    return [tuple(b - a for a, b in itertools.pairwise((0, *cut, total))) for cut in cuts]


def sub_grids(dim: int, level: int, full: bool) -> dict[Levels, int]:
    """The signed weight of each sub-grid: (−1)^q C(d − 1, q) where Σl = level + d − 1 − q."""
    if full:
        return {(level,) * dim: 1}
    return {
        levels: (-1) ** q * math.comb(dim - 1, q)
        for q in range(min(dim, level))
        for levels in _summing_to(level + dim - 1 - q, dim)
    }


def node_count(dim: int, level: int, full: bool) -> int:
    if full:
        return int((2**level + 1) ** dim)
    brought = total = np.array([3, *2 ** np.arange(1, level)])
    for _ in range(dim - 1):
        total = np.convolve(total, brought)
    return int(total[:level].sum())


def _brought(level: int) -> Floats:
    return np.array([0.0, 0.5, 1.0]) if level == 1 else np.arange(1, 2**level, 2) / 2**level


def _origins(level: int) -> tuple[Ints, Ints, Ints]:
    """For each node of an axis: the level that brings it, its place there, and how many come."""
    nodes = np.arange(2**level + 1)
    spacing = np.gcd(nodes, 2 ** (level - 1))
    origin = level - np.log2(spacing).astype(np.int64)
    first = origin == 1
    return origin, nodes // spacing // (2 - first), np.where(first, 3, 2 ** (origin - 1))


class Nodes:
    """One numbering of the nodes of all levels so far, coarse first."""

    def __init__(self, dim: int, top: int, full: bool) -> None:
        self._dim, self._full = dim, full
        self._block_start = np.zeros((top + 1,) * dim, dtype=np.int64)
        self.points = np.empty((node_count(dim, top, full), dim))
        """The first `count` are filled."""
        self.level = self.count = 0

    def add_level(self, bounds: Floats, progress: Progress) -> None:
        """Add the next level's nodes, in the box `bounds` (2, d)."""
        self.level += 1
        if self._full:
            every = itertools.product(range(1, self.level + 1), repeat=self._dim)
            blocks = [block for block in every if max(block) == self.level]
        else:
            blocks = _summing_to(self.level + self._dim - 1, self._dim)
        for block in blocks:
            axes = np.meshgrid(*map(_brought, block), indexing="ij", sparse=True)
            shape = [axis.size for axis in axes]
            self._block_start[block] = self.count
            added = self.points[self.count : self.count + math.prod(shape)].reshape(*shape, -1)
            for k, (low, high) in enumerate(bounds.T):
                progress.check()
                added[..., k] = low + axes[k] * (high - low)
            self.count += math.prod(shape)

    def on_sub_grid(self, levels: Levels, values: Floats, progress: Progress) -> Floats:
        """From a value for each of `points`, those of a sub-grid, in an array of its shape."""
        first, *others = map(_origins, levels)
        out = np.empty(shape_of(levels))

        def gather(start: int, stop: int) -> None:
            slab = [part[start:stop] for part in first]
            origins, places, sizes = zip(slab, *others, strict=True)
            index = np.zeros((), dtype=np.int64)
            for place, size in zip(places, sizes, strict=True):
                index = index[..., None] * size + place
            out[start:stop] = values[index + self._block_start[np.ix_(*origins)]]

        run_chunks(gather, len(out), 500_000 // out[0].size, progress)
        return out
