"""Searches in the tree: nearest points, and the typical spacing that follows from them."""

import math

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version, quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.formulas import squares_between
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree, build_tree


def stack_for(tree: Tree) -> Ints:
    """Scratch that is deep enough for any depth-first walk of `tree`."""
    return np.empty(8 * len(tree.levels), dtype=np.int64)


@jit_bare
def box_distance2(center: Floats, half: Floats, box: int, x: Floats) -> float:
    """The squared distance from x to a box, 0 inside it."""
    total = 0.0
    for k in range(x.size):
        gap = max(abs(x[k] - center[box, k]) - half[box, k], 0.0)
        total += gap * gap
    return total


@jit_bare
def find_nearest(tree: Tree, x: Floats, found: Ints, distance2: Floats, stack: Ints) -> None:
    """Fill `found` with the positions in `tree.points` nearest to x, nearest first."""
    points, children, center, half = tree.points, tree.children, tree.center, tree.half
    last = len(found) - 1
    for slot in range(len(distance2)):
        distance2[slot] = np.inf
    stack[0], top = 0, 1
    while top:
        top -= 1
        box = stack[top]
        if box_distance2(center, half, box, x) > distance2[last]:
            continue
        least, base = np.inf, top
        for child in range(children[box], children[box + 1]):  # the nearest child goes on top
            gap = box_distance2(center, half, child, x)
            stack[top] = child
            if gap < least or top == base:
                least = gap
            else:
                stack[top], stack[top - 1] = stack[top - 1], child
            top += 1
        if top > base:
            continue
        for i in range(tree.start[box], tree.stop[box]):
            gap = 0.0
            for k in range(x.size):
                gap += (points[i, k] - x[k]) ** 2
            if gap < distance2[last]:
                slot = last
                while slot > 0 and distance2[slot - 1] > gap:
                    distance2[slot], found[slot] = distance2[slot - 1], found[slot - 1]
                    slot -= 1
                distance2[slot], found[slot] = gap, i


@jit_bare
def _find_all(tree: Tree, x: Floats, found: Ints, distance2: Floats, stack: Ints) -> None:
    for i in range(len(x)):
        find_nearest(tree, x[i], found[i], distance2[i], stack)


@plain_version(_find_all)
def _find_all_in_numpy(tree: Tree, x: Floats, found: Ints, distance2: Floats, stack: Ints) -> None:
    every = squares_between(1.0, x, tree.points.T)
    found[:] = np.argsort(every, axis=1, kind="stable")[:, : found.shape[1]]
    distance2[:] = np.take_along_axis(every, found, axis=1)


def nearest(tree: Tree, x: Floats, k: int, progress: Progress = SILENT) -> tuple[Floats, Ints]:
    """The distances to, and given indices of, the min(k, N) points nearest each x; (M, k) each."""
    x = np.ascontiguousarray(x)
    shape = (len(x), min(k, len(tree.points)))
    distance2, found = np.empty(shape), np.zeros(shape, dtype=np.int64)
    find_all = quickest(_find_all, len(tree.points), 10 * len(x))

    def search(start: int, stop: int) -> None:
        find_all(tree, x[start:stop], found[start:stop], distance2[start:stop], stack_for(tree))

    run_chunks(search, len(x), 40_000 // (k + 4), progress)
    return np.sqrt(distance2), tree.order[found]


def ball_volume(dim: int) -> float:
    return float(math.pi ** (dim / 2) / math.gamma(dim / 2 + 1))


def typical_spacing(points: Floats, progress: Progress = SILENT) -> float:
    """The step of a regular grid that is as dense as the (N, d) points are around a typical one.

    It looks 24 neighbours out, so that it sees past the next point on the same contour or track.
    """
    count, dim = points.shape
    if count < 2:
        return 1.0
    tree = build_tree(points, 32, progress=progress)
    distances, _ = nearest(tree, tree.points[:: max(count // 500, 1)], 25, progress.quiet())
    share = ball_volume(dim) / (distances.shape[1] - 1)
    return float(np.median(distances[:, -1]) * share ** (1 / dim)) or 1.0
