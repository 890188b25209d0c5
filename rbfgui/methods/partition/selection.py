"""Which sites a patch takes: all that lie in it, and more if those are few or lopsided.

A patch grows outwards, nearest site first, but passes over a site that is close to one it has
(close for its distance). So it soon gets past the contour or drillhole that it lies on, and a far
cluster counts as one site.
"""

import math
from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.partition.cover import ROUND_UP_TO, Sites, distance2
from rbfgui.numerics.neighbours import box_distance2, stack_for
from rbfgui.numerics.tree import Tree

_SEPARATION = 0.25
"""How far a site must be from those already taken, over its distance from the patch's core."""
_COARSE_SEPARATION = 0.6
"""The same, once the patch has enough sites and only looks for some off their line or plane."""
_CORE = 0.6
"""The core's radius, in half diagonals of the cell."""
_HORIZON, _FARTHEST = 8.0, 1000.0
"""In the same unit, how far to go for mere numbers, and at all: further sites bring round-off."""


class Scratch(NamedTuple):
    stack: Ints
    """The boxes that `sites_inside` has yet to open."""
    keys: Floats
    items: Ints
    """The heap of `grow`: squared distances, and their boxes or sites (as -1 − site)."""
    scatter: Floats

    @classmethod
    def for_tree(cls, tree: Tree) -> "Scratch":
        room, dim = len(tree.points) + len(tree.start) + 8, tree.points.shape[1]
        heap = np.empty(room), np.empty(room, dtype=np.int64)
        return cls(stack_for(tree), *heap, np.empty((dim + 1, dim + 1)))


@jit_bare
def sites_inside(tree: Tree, x: Floats, radii: Floats, most: int, found: Sites, stack: Ints) -> int:
    """Put the sites in the patch at x in `found`, and count them; give up at `most` + 1."""
    points, center, half, children = tree.points, tree.center, tree.half, tree.children
    dim, count, top = len(x), 0, 1
    is_ball, radius2 = dim <= ROUND_UP_TO, radii[0] * radii[0]
    stack[0] = 0
    while top:
        top -= 1
        box = stack[top]
        for child in range(children[box], children[box + 1]):
            near = True
            for k in range(dim):
                near &= abs(x[k] - center[child, k]) <= half[child, k] + radii[k]
            stack[top] = child
            top += near
        if children[box] < children[box + 1]:
            continue
        for i in range(tree.start[box], tree.stop[box]):
            gap2, within = 0.0, True
            for k in range(dim):
                gap = points[i, k] - x[k]
                gap2 += gap * gap
                within &= abs(gap) < radii[k]
            found[count] = i
            count += gap2 < radius2 if is_ball else within
            if count > most:
                return count
    return count


@jit_bare
def grow(
    tree: Tree, x: Floats, half: Floats, wanted: int, found: Sites, count: int, scratch: Scratch
) -> int:
    """Add to found[:count], the sites in the patch on the cell x ± half; return the new count.

    It stops at `wanted` sites, if they spread in every direction. If not, it goes on until they
    do, and takes none of those further sites should `found` fill up or the data run out first.
    """
    points, keys, items = tree.points, scratch.keys, scratch.items
    radius = _length(half)
    keys[0], items[0] = 0.0, 0
    size, enough, separation = int(np.int64(1)), 0, _SEPARATION
    while size and count < len(found):
        distance, item = math.sqrt(keys[0]), items[0]
        if count and distance > _FARTHEST * radius:
            break
        size = _pop(keys, items, size)
        if not enough and (
            count >= wanted or (distance > _HORIZON * radius and 4 * count > wanted)
        ):
            if _spreads(points, found, count, x, half, scratch.scatter):
                return count
            enough, separation = count, _COARSE_SEPARATION
        clearance = separation * max(distance - _CORE * radius, 0.0)
        if item < 0:
            if not _shadowed(points, found, count, points[-1 - item], clearance):
                found[count] = -1 - item
                count += 1
                if enough and _spreads(points, found, count, x, half, scratch.scatter):
                    return count
            continue
        clearance -= _length(tree.half[item])
        if clearance > 0 and _shadowed(points, found, count, tree.center[item], clearance):
            continue
        for child in range(tree.children[item], tree.children[item + 1]):
            size = _push(keys, items, size, box_distance2(tree.center, tree.half, child, x), child)
        if tree.children[item] == tree.children[item + 1]:
            for i in range(tree.start[item], tree.stop[item]):
                size = _push(keys, items, size, distance2(points[i], x), -1 - i)
    return enough or count


@jit_bare
def _length(x: Floats) -> float:
    total = 0.0
    for k in range(len(x)):
        total += x[k] * x[k]
    return math.sqrt(total)


@jit_bare
def _shadowed(points: Floats, found: Sites, count: int, x: Floats, clearance: float) -> bool:
    """Whether a site already taken is within `clearance` of x. The latest are the likeliest."""
    while count and distance2(points[found[count - 1]], x) > clearance * clearance:
        count -= 1
    return count > 0


@plain_version(_shadowed)
def _shadowed_in_numpy(
    points: Floats, found: Sites, count: int, x: Floats, clearance: float
) -> bool:
    return bool((np.square(points[found[:count]] - x).sum(axis=1) <= clearance**2).any())


@jit_bare
def _spreads(
    points: Floats, found: Sites, count: int, x: Floats, half: Floats, scatter: Floats
) -> bool:
    """Whether the sites are as thick as the cell: their scatter matrix exceeds diag(half²).

    Eliminating the first row of the moments of (1, site − x) leaves the scatter matrix.
    """
    dim = len(x)
    for a in range(dim + 1):
        for b in range(a + 1):
            moment = 0.0
            for i in range(count):
                site = points[found[i]]
                moment += (site[a - 1] - x[a - 1] if a else 1.0) * (
                    site[b - 1] - x[b - 1] if b else 1.0
                )
            if a and a == b:
                moment = moment - half[a - 1] * half[a - 1] if half[a - 1] > 0 else 1.0
            for k in range(b):
                moment -= scatter[a, k] * scatter[b, k] / scatter[k, k]
            scatter[a, b] = moment
        if not scatter[a, a] > 0:
            return False
    return True


@jit_bare
def _push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    slot = size
    while slot and keys[(slot - 1) >> 1] > key:
        parent = (slot - 1) >> 1
        keys[slot], items[slot] = keys[parent], items[parent]
        slot = parent
    keys[slot], items[slot] = key, item
    return size + 1


@jit_bare
def _pop(keys: Floats, items: Ints, size: int) -> int:
    size -= 1
    slot, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot, child = child, 2 * child + 1
    keys[slot], items[slot] = keys[size], items[size]
    return size
