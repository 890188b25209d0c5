"""The shortest ways that cross no barrier. They are straight but for bends at corners and tips."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.barriers.walls import Walls, crossing, meeting, segments_near
from rbfgui.numerics.neighbours import stack_for

_GRAZING = 1e-6
"""A way that enters a corner at less than this angle still counts as passing it."""
_MOST_LISTED = 48
"""Up to this many segments around an origin, it is quicker to try each than to search the tree."""
_WORK_PER_CALL = 5_000_000
"""Pairs of corners to compare between two looks at the progress."""


class Corners(NamedTuple):
    """Where a way can bend: just outside the barriers' tips, and the outer sides of their bends."""

    points: Floats
    """(K, 2)"""
    sides: Floats
    """(K, 2, 2) the directions in which the outline arrives and leaves."""

    @classmethod
    def of(cls, rings: list[Floats]) -> Corners:
        """From closed outlines that have the open ground on their left."""
        steps = [np.diff(ring, axis=0) for ring in rings]
        sides = np.concatenate([np.stack([np.roll(s, 1, axis=0), s], axis=1) for s in steps])
        sides /= np.maximum(np.linalg.norm(sides, axis=2, keepdims=True), 1e-300)
        every = cls(np.concatenate([ring[:-1] for ring in rings]), sides)
        return every.take(every.turns > 0)

    @property
    def turns(self) -> Floats:
        """(K,) the angle by which the outline turns to the right at each."""
        (ax, ay), (bx, by) = self.sides.transpose(1, 2, 0)
        return np.arctan2(ay * bx - ax * by, ax * bx + ay * by)

    def take(self, which: Flags) -> Corners:
        return Corners(self.points[which], self.sides[which])


class Ways(NamedTuple):
    length: Floats
    """(M,) infinite where there is none within the limit. A straight way has no limit."""
    last_bend: Floats
    """(M, 2) where its last straight stretch begins, so the length grows away from there."""


def shortest_ways(
    walls: Walls,
    corners: Corners,
    origins: Floats,
    limits: Floats,
    origin_of: Ints,
    targets: Floats,
    progress: Progress = SILENT,
) -> Ways:
    """From origins[origin_of[m]] to targets[m], for ascending `origin_of`.

    Only bent ways up to each origin's limit are looked for, which keeps the search local.
    """
    origins, limits, targets = (
        np.array(a, np.float64, order="C") for a in (origins, limits, targets)
    )
    origin_of = np.array(origin_of, dtype=np.int64)
    ways = Ways(np.empty(len(targets)), np.empty((len(targets), 2)))
    near, distance = np.empty(len(corners.points), dtype=np.int64), np.empty(len(corners.points))
    work = stack_for(walls.tree), near, distance, np.empty(_MOST_LISTED, dtype=np.int64)
    done = 0
    while done < len(targets):
        progress.check()
        done = _find_ways(walls, corners, origins, limits, origin_of, targets, done, ways, *work)
    return ways


@jit_bare
def _find_ways(
    walls: Walls,
    corners: Corners,
    origins: Floats,
    limits: Floats,
    origin_of: Ints,
    targets: Floats,
    first: int,
    ways: Ways,
    stack: Ints,
    near: Ints,
    distance: Floats,
    room: Ints,
) -> int:
    """Fill `ways` from the `first` on, until enough work is done, and return where it stopped."""
    searched, reached, work = -1, 0, 0
    listed_for, listed, has_list = -1, room[:0], False
    for m in range(first, len(targets)):
        p, x = origin_of[m], targets[m]
        if work > _WORK_PER_CALL and p != searched:
            return m
        if p != listed_for:
            count = segments_near(walls, origins[p], limits[p], stack, room)
            listed_for, listed, has_list = p, room[: max(count, 0)], count >= 0
        bend, length = origins[p], _between(origins[p], x)
        is_in_reach = length < limits[p]
        if _meets_any(walls.ends, listed, bend, x) or (
            not (has_list and is_in_reach) and _is_hidden(walls, bend, x, stack)
        ):
            length = math.inf
            if is_in_reach and p != searched:
                reached = _reach_corners(
                    walls, corners, bend, limits[p], listed, stack, near, distance
                )
                searched = p
                work += reached * reached + len(near)
            blocker = -1  # what hid x from the last corner is likely to hide it from the next
            for i in range(reached if is_in_reach else 0):
                corner = corners.points[near[i]]
                total = distance[i] + _between(corner, x)
                if total >= min(length, limits[p]) or not _passes(corners, near[i], x):
                    continue
                if blocker >= 0 and _meets(walls.ends, blocker, corner, x):
                    continue
                if has_list:
                    is_seen = not _meets_any(walls.ends, listed, corner, x)
                else:
                    blocker = crossing(walls, corner, x, stack, np.bool_(False))[0]
                    is_seen = blocker < 0
                if is_seen:
                    bend, length = corner, total
            work += reached if is_in_reach else 0
        ways.length[m], ways.last_bend[m, 0], ways.last_bend[m, 1] = length, bend[0], bend[1]
    return len(targets)


@jit_bare
def _reach_corners(
    walls: Walls,
    corners: Corners,
    origin: Floats,
    limit: float,
    listed: Ints,
    stack: Ints,
    near: Ints,
    distance: Floats,
) -> int:
    """Dijkstra's method. The corners within the limit come first in `near`; returns how many.

    `listed` has all the segments within the limit, or none if they are too many.
    """
    count, has_list = 0, len(listed) > 0
    for k in range(len(corners.points)):
        point = corners.points[k]
        if (point[0] - origin[0]) ** 2 + (point[1] - origin[1]) ** 2 < limit * limit:
            is_seen = (
                _passes(corners, k, origin)
                and not _meets_any(walls.ends, listed, origin, point)
                and (has_list or not _is_hidden(walls, origin, point, stack))
            )
            near[count], distance[count] = k, _between(origin, point) if is_seen else limit
            count += 1
    for done in range(count):
        best = done
        for i in range(done + 1, count):
            best = i if distance[i] < distance[best] else best
        if distance[best] >= limit:
            return done
        near[done], near[best] = near[best], near[done]
        distance[done], distance[best] = distance[best], distance[done]
        here = corners.points[near[done]]
        for i in range(done + 1, count):
            there = corners.points[near[i]]
            if _passes(corners, near[done], there) and _passes(corners, near[i], here):
                total = distance[done] + _between(here, there)
                if (
                    total < distance[i]
                    and not _meets_any(walls.ends, listed, here, there)
                    and (has_list or not _is_hidden(walls, here, there, stack))
                ):
                    distance[i] = total
    return count


@jit_bare
def _is_hidden(walls: Walls, a: Floats, b: Floats, stack: Ints) -> bool:
    return crossing(walls, a, b, stack, np.bool_(False))[0] >= 0


@jit_bare
def _meets(ends: Floats, s: int, a: Floats, b: Floats) -> bool:
    return bool(0 <= meeting(ends, s, a[0], a[1], b[0] - a[0], b[1] - a[1]) <= 1)


@jit_bare
def _meets_any(ends: Floats, listed: Ints, a: Floats, b: Floats) -> bool:
    meets = False
    for i in range(len(listed)):
        meets = _meets(ends, listed[i], a, b)
        if meets:
            break
    return meets


@jit_bare
def _between(a: Floats, b: Floats) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)


@jit_bare
def _passes(corners: Corners, k: int, x: Floats) -> bool:
    """Whether the line from x through corner k is a tangent there, as a shortest way must be."""
    dx, dy = x[0] - corners.points[k, 0], x[1] - corners.points[k, 1]
    before = dx * corners.sides[k, 0, 1] - dy * corners.sides[k, 0, 0]
    after = dx * corners.sides[k, 1, 1] - dy * corners.sides[k, 1, 0]
    slack = _GRAZING * (abs(dx) + abs(dy))
    return bool(min(before, after) <= slack and max(before, after) >= -slack)
