"""The one spatial tree: an octree, a quadtree or a k-d tree, by how many axes a split halves."""

from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, quickest
from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.pool import run_chunks

_AT_ONCE = 1_000_000
"""The most points of one box to move between two looks at the progress."""


class Tree(NamedTuple):
    """The boxes that hold points, in breadth-first order. Compiled code takes it whole."""

    points: Floats
    """(N, d), sorted so that box b holds points[start[b]:stop[b]]."""
    order: Ints
    """(N,) the given index of each sorted point."""
    center: Floats
    """(B, d)"""
    half: Floats
    """(B, d) half the side lengths."""
    start: Ints
    stop: Ints
    parent: Ints
    """(B,) -1 for the root."""
    children: Ints
    """(B + 1,) the children of box b are range(children[b], children[b + 1])."""
    levels: Ints
    """The boxes at depth k are range(levels[k], levels[k + 1])."""


def leaves_of(tree: Tree) -> Ints:
    """The boxes without children, in the order of their points."""
    leaves = np.flatnonzero(np.diff(tree.children) == 0)
    return leaves[np.argsort(tree.start[leaves])]


def depths_of(tree: Tree) -> Ints:
    return np.repeat(np.arange(len(tree.levels) - 1), np.diff(tree.levels))


def cube_around(points: Floats) -> Floats:
    """The corners (2, d) of the smallest cube about the middle of `points` that holds them."""
    lower, upper = bounds_of(points)
    half = (upper - lower).max() / 2 * (1 + 1e-12) or 1.0
    return (lower + upper) / 2 + np.array([[-half], [half]])


def halved_axes(half: Floats, most: int) -> Ints:
    """The axes that a split halves: the `most` longest, if 0.7 of the longest or more."""
    axes = np.argsort(-half, kind="stable")[:most]
    return np.sort(axes[half[axes] >= 0.7 * half.max()])


def build_tree(
    points: Floats,
    leaf_size: int,
    root: Floats | None = None,
    split_axes: int = 3,
    max_depth: int | None = None,
    progress: Progress = SILENT,
) -> Tree:
    """Split every box that holds more than `leaf_size` of the (N, d) points.

    `root` gives the first box's corners, by default the bounding box. A split halves the longest
    sides, at most `split_axes` of them and none under 0.7 of the longest. So a cubic root gives
    the octree in up to three dimensions, and `split_axes=1` a k-d tree in any number.
    """
    count, dim = points.shape
    points, order, bounds = _copied(points, progress.quiet())
    lower, upper = bounds if root is None else root
    if max_depth is None:
        max_depth = 44 * -(-dim // split_axes)  # boxes stay wider than round-off
    center, half = ((lower + upper) / 2)[None], (upper - lower) / 2
    start, stop, parent = np.array([0]), np.array([count]), np.array([-1])
    layers, levels = [], [0]
    while len(start):
        layers.append((center, np.tile(half, (len(start), 1)), start, stop, parent))
        full = np.flatnonzero((stop - start > leaf_size) & (len(layers) <= max_depth))
        axes = halved_axes(half, split_axes)
        edges = _split_level(points, order, center[full], start[full], stop[full], axes, progress)
        box, corner = np.nonzero(np.diff(edges))
        half = half.copy()
        half[axes] /= 2
        center = center[full[box]]
        center[:, axes] += half[axes] * (
            2 * (corner[:, None] >> np.arange(len(axes))[::-1] & 1) - 1
        )
        parent = levels[-1] + full[box]
        levels.append(levels[-1] + len(start))
        start, stop = edges[box, corner], edges[box, corner + 1]
    progress.check()
    center, half, start, stop, parent = (np.concatenate(part) for part in zip(*layers, strict=True))
    children = np.cumsum(np.bincount(parent + 1, minlength=len(parent) + 1))
    return Tree(points, order, center, half, start, stop, parent, children, np.array(levels))


def _copied(given: Floats, progress: Progress) -> tuple[Floats, Ints, Floats]:
    """A copy of the points, their indices, and their bounds."""
    points, order = np.empty(given.shape), np.empty(len(given), dtype=np.int64)

    def copy(start: int, stop: int) -> Floats:
        points[start:stop], order[start:stop] = given[start:stop], np.arange(start, stop)
        return bounds_of(points[start:stop])

    corners = run_chunks(copy, len(given), _AT_ONCE // 4, progress)
    return points, order, bounds_of(np.concatenate(corners))


def _split_level(
    points: Floats,
    order: Ints,
    center: Floats,
    start: Ints,
    stop: Ints,
    axes: Ints,
    progress: Progress,
) -> Ints:
    """Sort each box's points by child, and return where the children begin, shape (B, 2ᵃ + 1)."""
    if not len(start):
        return np.empty((0, 2), dtype=np.int64)
    edges = np.column_stack([start, stop])
    for axis in axes:
        parts = edges.shape[1] - 1
        cuts = np.repeat(center[:, axis], parts)
        first, last = edges[:, :-1].flatten(), edges[:, 1:].flatten()
        middles = _halve(points, order, first, last, int(axis), cuts, progress.quiet())
        edges = np.repeat(edges, 2, axis=1)[:, :-1]
        edges[:, 1::2] = middles.reshape(-1, parts)
    return edges


def _halve(
    points: Floats,
    order: Ints,
    start: Ints,
    stop: Ints,
    axis: int,
    cuts: Floats,
    progress: Progress,
) -> Ints:
    """In each run of points, move those below its cut to the front; return where they end."""
    middles, sizes = start.copy(), stop - start
    advance = quickest(_advance, len(points))

    def halve(first: int, last: int) -> None:
        runs = slice(first, last)
        for done in range(0, sizes[runs].max(), _AT_ONCE):
            progress.check()
            ends = np.minimum(start[runs] + done + _AT_ONCE, stop[runs])
            advance(points, order, start[runs] + done, ends, axis, cuts[runs], middles[runs])

    run_chunks(halve, len(start), 200_000 * len(start) // max(int(sizes.sum()), 1), progress)
    return middles


@jit_bare
def _advance(
    points: Floats, order: Ints, start: Ints, stop: Ints, axis: int, cuts: Floats, middles: Ints
) -> None:
    """Go on from `start` to `stop` in each run. Always swapping beats a mispredicted branch."""
    for run in range(len(start)):
        low, cut = np.uint64(middles[run]), cuts[run]
        for i in range(np.uint64(start[run]), np.uint64(stop[run])):
            below = points[i, axis] < cut
            for k in range(points.shape[1]):
                points[i, k], points[low, k] = points[low, k], points[i, k]
            order[i], order[low] = order[low], order[i]
            low += np.uint64(below)
        middles[run] = low
