"""Which segment, if any, the straight way between two points crosses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.neighbours import box_distance2, stack_for
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree, build_tree


class Crossings(NamedTuple):
    segment: Ints
    """(M,) the first segment on each way, or -1 where the two points see each other."""
    share: Floats
    """(M,) how far along the way it is met, from 0 to 1; 1 where there is none."""


class Walls(NamedTuple):
    """Segments in a tree whose boxes enclose them. Compiled code takes it whole."""

    tree: Tree
    ends: Floats
    """(S, 2, 2), in the tree's order."""

    @classmethod
    def of(cls, segments: Floats, overhang: float = 0.0) -> Walls:
        """Each is lengthened by `overhang` at both ends, so that round-off opens no joint."""
        steps = segments[:, 1] - segments[:, 0]
        more = overhang * steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)
        tree = build_tree(segments.mean(axis=1), 4)
        ends = (segments + np.stack([-more, more], axis=1))[tree.order]
        runs = np.column_stack([tree.start, tree.stop]).ravel()
        lower = np.minimum.reduceat(np.vstack([ends.min(axis=1), [0, 0]]), runs)[::2]
        upper = np.maximum.reduceat(np.vstack([ends.max(axis=1), [0, 0]]), runs)[::2]
        half = (upper - lower) / 2 + 1e-12 * np.abs(ends).max()
        return cls(tree._replace(center=(lower + upper) / 2, half=half), ends)

    def crossings(self, start: Floats, stop: Floats, progress: Progress = SILENT) -> Crossings:
        """For the ways from points (M, 2) to points (M, 2). To touch a segment is to cross it."""
        start, stop = (np.array(x, dtype=np.float64, order="C") for x in (start, stop))
        place, share = np.empty(len(start), dtype=np.int64), np.empty(len(start))

        def search(first: int, last: int) -> None:
            run = slice(first, last)
            _cross_all(self, start[run], stop[run], stack_for(self.tree), place[run], share[run])

        run_chunks(search, len(start), 20_000, progress)
        return Crossings(np.where(place < 0, -1, self.tree.order[place]), share)

    def has_near(self, x: Floats, radius: float) -> Flags:
        """Whether a segment may come within `radius` of each point (M, 2). If not, none does."""
        x, is_near = np.array(x, dtype=np.float64, order="C"), np.empty(len(x), dtype=bool)

        def search(first: int, last: int) -> None:
            no_room = np.empty(0, dtype=np.int64)
            _mark_near(self, x[first:last], radius, stack_for(self.tree), no_room, is_near[first:])

        run_chunks(search, len(x), 20_000)
        return is_near


@jit_bare
def crossing(
    walls: Walls, a: Floats, b: Floats, stack: Ints, nearest: np.bool_
) -> tuple[int, float]:
    """The place in `walls.ends` of a segment between a and b, or -1, and the share of the way.

    Unless the `nearest` is asked for, it is whichever is found first.
    """
    tree, ends = walls
    x, y = a[0], a[1]
    dx, dy = b[0] - x, b[1] - y
    found, share, top = -1, 1.0, 1
    stack[0] = 0
    while top:
        top -= 1
        box = stack[top]
        east, north = tree.center[box, 0] - x, tree.center[box, 1] - y
        wide, high = tree.half[box, 0], tree.half[box, 1]
        if (
            abs(east - share * dx / 2) > wide + abs(share * dx / 2)
            or abs(north - share * dy / 2) > high + abs(share * dy / 2)
            or abs(east * dy - north * dx) > wide * abs(dy) + high * abs(dx)
        ):
            continue
        if tree.children[box] < tree.children[box + 1]:
            for child in range(tree.children[box], tree.children[box + 1]):
                stack[top] = child
                top += 1
            continue
        for s in range(tree.start[box], tree.stop[box]):
            along = meeting(ends, s, x, y, dx, dy)
            if 0 <= along <= share:
                found, share = s, along
                if not nearest:
                    return found, share
    return found, share


@jit_bare
def meeting(ends: Floats, s: int, x: float, y: float, dx: float, dy: float) -> float:
    """The t at which the line (x, y) + t (dx, dy) meets segment s, or -1 if it does not."""
    px, py = ends[s, 0, 0] - x, ends[s, 0, 1] - y
    qx, qy = ends[s, 1, 0] - x, ends[s, 1, 1] - y
    p_side, q_side = dx * py - dy * px, dx * qy - dy * qx
    if min(p_side, q_side) > 0 or max(p_side, q_side) < 0 or p_side == q_side:
        return -1.0
    return float((px * qy - py * qx) / (q_side - p_side))


@jit_bare
def segments_near(walls: Walls, x: Floats, radius: float, stack: Ints, places: Ints) -> int:
    """List in `places` the segments that may come within `radius` of x.

    Returns how many, or -1 if they do not fit.
    """
    tree, ends = walls
    stack[0], top, count = 0, 1, 0
    while top:
        top -= 1
        box = stack[top]
        for child in range(tree.children[box], tree.children[box + 1]):
            stack[top] = child
            top += box_distance2(tree.center, tree.half, child, x) <= radius * radius
        if tree.children[box] < tree.children[box + 1]:
            continue
        for s in range(tree.start[box], tree.stop[box]):
            is_near = True
            for k in range(2):
                is_near &= min(ends[s, 0, k], ends[s, 1, k]) - x[k] <= radius
                is_near &= x[k] - max(ends[s, 0, k], ends[s, 1, k]) <= radius
            dx, dy = ends[s, 1, 0] - ends[s, 0, 0], ends[s, 1, 1] - ends[s, 0, 1]
            aside = dx * (x[1] - ends[s, 0, 1]) - dy * (x[0] - ends[s, 0, 0])
            if is_near and not abs(aside) > radius * (abs(dx) + abs(dy)):
                if count == len(places):
                    return -1
                places[count] = s
                count += 1
    return count


@jit_bare
def _mark_near(
    walls: Walls, x: Floats, radius: float, stack: Ints, no_room: Ints, is_near: Flags
) -> None:
    for i in range(len(x)):
        is_near[i] = segments_near(walls, x[i], radius, stack, no_room) < 0


@jit_bare
def _cross_all(
    walls: Walls, start: Floats, stop: Floats, stack: Ints, place: Ints, share: Floats
) -> None:
    for i in range(len(start)):
        place[i], share[i] = crossing(walls, start[i], stop[i], stack, np.bool_(True))
