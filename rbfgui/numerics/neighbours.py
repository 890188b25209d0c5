"""Searches in the tree: nearest points, and the typical spacing that follows from them."""

import math

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version, quickest
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.formulas import squares_between
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree, build_tree

_FEWEST_TO_SORT = 10
"""For fewer neighbours than this, it is quicker to keep them in order as they are found."""
_WIDER = 1.35
"""Among evenly scattered points, this many times the last squared reach mostly holds enough."""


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
def _gather(
    tree: Tree, x: Floats, limit2: float, found: Ints, distance2: Floats, stack: Ints
) -> int:
    """List the points within a squared distance of x. Returns how many, or -1 if room runs out."""
    points, children, center, half = tree.points, tree.children, tree.center, tree.half
    stack[0], top, count = 0, 1, 0
    while top:
        top -= 1
        box = stack[top]
        for child in range(children[box], children[box + 1]):
            stack[top] = child
            top += box_distance2(center, half, child, x) < limit2
        if children[box] < children[box + 1]:
            continue
        if count + tree.stop[box] - tree.start[box] > len(found):
            return -1
        for i in range(np.uint64(tree.start[box]), np.uint64(tree.stop[box])):
            gap = 0.0
            for k in range(x.size):
                gap += (points[i, k] - x[k]) ** 2
            found[np.uint64(count)], distance2[np.uint64(count)] = i, gap
            count += gap < limit2
    return count


@jit_bare
def _sort(count: int, limit2: float, found: Ints, distance2: Floats) -> None:
    """Sort the first `count` of row 0 of both arrays into row 1: by buckets, then by insertion."""
    starts, scale = found[2], count / limit2
    for bucket in range(count + 2):
        starts[bucket] = 0
    for i in range(count):
        starts[np.uint64(distance2[0, i] * scale + 1)] += 1
    for bucket in range(count + 1):
        starts[bucket + 1] += starts[bucket]
    for i in range(count):
        bucket = int(distance2[0, i] * scale + 1) - 1
        found[1, starts[bucket]], distance2[1, starts[bucket]] = found[0, i], distance2[0, i]
        starts[bucket] += 1
    for i in range(1, count):
        slot, own, gap = i, found[1, i], distance2[1, i]
        while slot > 0 and distance2[1, slot - 1] > gap:
            found[1, slot], distance2[1, slot] = found[1, slot - 1], distance2[1, slot - 1]
            slot -= 1
        found[1, slot], distance2[1, slot] = own, gap


@jit_bare
def _find_all(
    tree: Tree, x: Floats, found: Ints, distance2: Floats, stack: Ints, near: Ints, gaps: Floats
) -> None:
    """`find_nearest` for each x. `near` (3, R + 2) and `gaps` (2, R) are scratch.

    It is quicker to list and sort all points within a little more than the last answer's reach.
    Where that fails, or where ties leave the order open, `find_nearest` decides.
    """
    k, limit2 = found.shape[1], 0.0
    for i in range(len(x)):
        count = 0
        for _ in range(3):
            if 0 <= count <= k and 1e-290 < limit2 < 1e290:
                limit2 *= _WIDER
                count = _gather(tree, x[i], limit2, near[0, :-2], gaps[0], stack)
        is_settled = count > k
        if is_settled:
            _sort(count, limit2, near, gaps)
            for slot in range(k):
                found[i, slot], distance2[i, slot] = near[1, slot], gaps[1, slot]
                is_settled &= gaps[1, slot] < gaps[1, slot + 1]
        if not is_settled:
            find_nearest(tree, x[i], found[i], distance2[i], stack)
        limit2 = distance2[i, k - 1] if _FEWEST_TO_SORT <= k < len(tree.points) else 0.0


@plain_version(_find_all)
def _find_all_in_numpy(
    tree: Tree, x: Floats, found: Ints, distance2: Floats, stack: Ints, near: Ints, gaps: Floats
) -> None:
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
        run, room = slice(start, stop), 4 * shape[1] + 64
        scratch = stack_for(tree), np.empty((3, room + 2), dtype=np.int64), np.empty((2, room))
        find_all(tree, x[run], found[run], distance2[run], *scratch)

    run_chunks(search, len(x), 40_000 // (k + 4), progress)
    return np.sqrt(distance2), tree.order[found]


def hold_more(tree: Tree, x: Floats, radius: float, most: int, progress: Progress) -> Flags:
    """Whether the ball about each x holds more than `most` points. It is quicker than `nearest`."""
    x, is_full = np.ascontiguousarray(x), np.empty(len(x), dtype=bool)
    mark = quickest(_mark_full, len(tree.points), 10 * len(x))

    def search(start: int, stop: int) -> None:
        mark(tree, x[start:stop], radius**2, most, stack_for(tree), is_full[start:stop])

    run_chunks(search, len(x), 5000, progress)
    return is_full


@jit_bare
def _mark_full(tree: Tree, x: Floats, limit2: float, most: int, stack: Ints, out: Flags) -> None:
    points, children = tree.points, tree.children
    for i in range(len(x)):
        stack[0], top, count = 0, 1, 0
        while top and count <= most:
            top -= 1
            box = stack[top]
            for child in range(children[box], children[box + 1]):
                stack[top] = child
                top += box_distance2(tree.center, tree.half, child, x[i]) < limit2
            if children[box] == children[box + 1]:
                for j in range(np.uint64(tree.start[box]), np.uint64(tree.stop[box])):
                    gap = 0.0
                    for k in range(x.shape[1]):
                        gap += (points[j, k] - x[i, k]) ** 2
                    count += gap < limit2
        out[i] = count > most


@plain_version(_mark_full)
def _mark_full_in_numpy(
    tree: Tree, x: Floats, limit2: float, most: int, stack: Ints, out: Flags
) -> None:
    out[:] = (squares_between(1.0, x, tree.points.T) < limit2).sum(axis=1) > most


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
