"""The coarse-to-fine order of the sites, and each site's nearest earlier ones."""

import numpy as np

from rbfgui.compiling.jit import jit_bare, quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import ZERO
from rbfgui.numerics.neighbours import box_distance2, stack_for
from rbfgui.numerics.tree import Tree, build_tree

_SLACK = 1.1
"""A site is taken when it is no nearer to the earlier ones than the loneliest, over this."""

_SWEEP = 30_000


def maximin_order(points: Floats, first: Ints, progress: Progress) -> Ints:
    """The indices of (N, d) points: `first`, then always nearly the furthest from those before.

    Each sweep through a tree takes the points that are lonely enough, and lowers the gaps of those
    around them. Only gaps below the sweep's threshold need to be right, so each search is local.
    """
    tree = build_tree(points, 16, progress=progress.quiet())
    gap2 = np.full(len(points), np.inf)
    order = np.empty(len(points), dtype=np.int64)
    count = len(first) or 1
    order[:count] = np.argsort(tree.order)[first] if len(first) else 0
    for position in order[:count]:
        gap2 = np.minimum(gap2, np.square(tree.points - tree.points[position]).sum(axis=1))
        gap2[position] = -1.0
    sweep, stack = quickest(_sweep, len(points)), stack_for(tree)
    while count < len(points):
        least = gap2.max() / _SLACK**2
        for start in range(0, len(points), _SWEEP):
            progress.update(count / len(points))
            stop = min(start + _SWEEP, len(points))
            count = sweep(tree, start, stop, least, gap2, order, count, stack)
    return tree.order[order]


@jit_bare
def _sweep(
    tree: Tree,
    start: int,
    stop: int,
    least: float,
    gap2: Floats,
    order: Ints,
    count: int,
    stack: Ints,
) -> int:
    points, children, center, half = tree.points, tree.children, tree.center, tree.half
    for i in range(start, stop):
        if gap2[i] < least:
            continue
        order[count], gap2[i], x = i, -1.0, points[i]
        count += 1
        stack[0], top = 0, 1
        while top:
            top -= 1
            box = stack[top]
            for child in range(children[box], children[box + 1]):
                stack[top] = child
                top += box_distance2(center, half, child, x) < least
            if children[box] == children[box + 1]:
                for j in range(tree.start[box], tree.stop[box]):
                    gap2[j] = min(gap2[j], _distance2(points, j, x))
    return count


@jit_bare
def _distance2(points: Floats, j: int, x: Floats) -> float:
    total = 0.0
    for k in range(len(x)):
        total += (points[j, k] - x[k]) ** 2
    return total


@jit_bare
def find_earlier(
    tree: Tree,
    x: Floats,
    before: int,
    wanted: int,
    radius2: float,
    found: Ints,
    distance2: Floats,
    stack: Ints,
) -> float:
    """Put first in `found` the `wanted` points nearest x of those given before index `before`.

    There must be that many. `radius2` is a guess of the furthest's squared distance, and its true
    value is returned. `found` and `distance2` are scratch, several times as long as `wanted`.
    """
    points, children, center, half = tree.points, tree.children, tree.center, tree.half
    order, count = tree.order, ZERO
    for attempt in range(4):
        radius2 = radius2 * 1.4 if attempt < 3 else np.inf
        stack[0], top, count = 0, 1, ZERO
        while top:
            top -= 1
            box = stack[top]
            if box_distance2(center, half, box, x) > radius2:
                continue
            nearest, least = top, np.inf
            for child in range(children[box], children[box + 1]):
                gap = box_distance2(center, half, child, x)
                if gap <= radius2:
                    if gap < least:
                        nearest, least = top, gap
                    stack[top] = child
                    top += 1
            if least < np.inf:
                stack[nearest], stack[top - 1] = stack[top - 1], stack[nearest]
            if children[box] < children[box + 1]:
                continue
            for j in range(tree.start[box], tree.stop[box]):
                found[count], distance2[count] = order[j], _distance2(points, j, x)
                count += (distance2[count] <= radius2) & (order[j] < before)
                if count == len(found):
                    radius2, count = _select(found, distance2, count, wanted), wanted
        if count >= wanted:
            break
    return _select(found, distance2, count, wanted)


@jit_bare
def _select(found: Ints, distance2: Floats, count: int, wanted: int) -> float:
    """Move the `wanted` nearest of the first `count` to the front; return the last's distance."""
    low, high = 0, count
    while True:
        middle = (low + high) // 2
        pivot, name = distance2[middle], found[middle]
        distance2[middle], found[middle] = distance2[high - 1], found[high - 1]
        cut = low
        for j in range(low, high - 1):  # always swapping beats a mispredicted branch
            value, other = distance2[j], found[j]
            distance2[j], found[j] = distance2[cut], found[cut]
            distance2[cut], found[cut] = value, other
            cut += value < pivot
        distance2[high - 1], found[high - 1] = distance2[cut], found[cut]
        distance2[cut], found[cut] = pivot, name
        if cut == wanted - 1:
            return pivot
        low, high = (cut + 1, high) if cut < wanted - 1 else (low, cut)
