"""Which boxes of centres act on which boxes of targets, and how: a walk down both trees.

The trees share their root. A pair of boxes is split only while that is cheaper than summing it
directly, so the depth suits the density and the accuracy, wherever the trees' own leaves are.
"""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.compiling.jit import jit, jit_bare
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import ZERO
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.summation.skeleton import LEAST_SUPPORT
from rbfgui.numerics.tree import Tree

Pairs = NDArray[np.int32]
"""(P, 3) rows of target box, source box and action."""

DIRECT, FROM_SKELETON, TO_SKELETON, MUTUAL, TRANSLATE, _HAND_DOWN, _OPEN, _DROP = range(8)
"""The first four go point by point. MUTUAL stands for a DIRECT pair and its mirror image."""

TRANSLATION_COST = 1 / 12
"""The cost of one matrix entry in a translation, in evaluations of the kernel."""

_BATCH = 192
_OFFSETS = 2**20
_PAIR_OVERHEAD = 40.0


class Translations(NamedTuple):
    """Pairs of equal, separated boxes for some targets of one level, grouped by their offset."""

    depth: int
    pairs: Pairs
    edges: Ints
    """Group g is pairs[edges[2g]:edges[2g + 1]], then the opposite offset up to edges[2g + 2]."""


def interactions(
    targets: Tree, sources: Tree, rank: int, support: float, progress: Progress
) -> tuple[list[Pairs], list[Translations]]:
    """Each level's point-by-point pairs, and all translations.

    `rank` is the size of a skeleton; the kernel vanishes beyond the distance `support`.
    """
    near, far = [], []
    handed = np.array([[-1, 0, _HAND_DOWN]], dtype=np.int32)
    for depth, (first, last) in enumerate(itertools.pairwise(targets.levels)):
        if not len(handed):
            break
        edges = np.searchsorted(handed[:, 0], np.arange(-1, first + 1))
        walk = partial(_walk_batch, targets, sources, rank, support, depth, handed, edges)
        direct, translated, split = zip(
            *run_chunks(walk, last - first, _BATCH, progress), strict=True
        )
        near.append(np.concatenate(direct))
        far += [batch for batch in translated if len(batch.pairs)]
        handed = np.concatenate(split)
    return near, far


def _walk_batch(
    targets: Tree,
    sources: Tree,
    rank: int,
    support: float,
    depth: int,
    handed: Pairs,
    edges: Ints,
    start: int,
    stop: int,
) -> tuple[Pairs, Translations, Pairs]:
    first, last = targets.levels[depth] + np.array([start, stop])
    pairs, count = np.empty((0, 3), dtype=np.int32), 400 * (stop - start)
    while count > len(pairs):
        pairs = np.empty((count, 3), dtype=np.int32)
        count = _walk(targets, sources, rank, support, first, last, handed, edges, pairs)
    pairs = pairs[:count]
    near, far = pairs[pairs[:, 2] < TRANSLATE], pairs[pairs[:, 2] == TRANSLATE]
    steps = (targets.center[far[:, 0]] - sources.center[far[:, 1]]) / (2 * targets.half[first])
    offsets = np.rint(steps).astype(np.int64) @ _OFFSETS ** np.arange(steps.shape[1])
    keys = 2 * np.abs(offsets) + (offsets < 0)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    groups = keys[np.flatnonzero(np.diff(keys // 2, prepend=-1))] // 2
    cuts = np.append(np.searchsorted(keys, (2 * groups[:, None] + [0, 1]).ravel()), len(keys))
    return near, Translations(depth, far[order], cuts), pairs[pairs[:, 2] == _HAND_DOWN]


@jit
def _walk(
    targets: Tree,
    sources: Tree,
    rank: int,
    support: float,
    first: int,
    last: int,
    handed: Pairs,
    edges: Ints,
    out: Pairs,
) -> int:
    """Settle what the parents of targets first:last handed down. Counts even what `out` lacks."""
    stack = np.empty(8 * len(sources.levels), dtype=np.int64)
    t_center, t_half, s_center, s_half = targets.center, targets.half, sources.center, sources.half
    children, count = sources.children, 0
    for t in range(first, last):
        parent = targets.parent[t]
        t_count = targets.stop[t] - targets.start[t]
        t_parts = targets.children[t + 1] - targets.children[t]
        for row in range(edges[parent + 1], edges[parent + 2]):
            s = handed[row, 1] + ZERO
            stack[0], top = s, 1
            if parent >= 0 and children[s + 1] > children[s]:
                top = _push_children(children, s, stack, ZERO)
            while top:
                top -= 1
                s = stack[top]
                gap, least2, most2 = _distances(
                    t_center, t, s_center, s, t_half[t, 0] + s_half[s, 0]
                )
                action = _DROP
                if least2 < support**2:
                    half = min(t_half[t, 0], s_half[s, 0])
                    smooth = most2 <= support**2 and LEAST_SUPPORT * half <= support
                    action = _choose(
                        smooth and half < gap < _OFFSETS * half / 2,
                        t_half[t, 0] / s_half[s, 0],
                        t_count,
                        sources.stop[s] - sources.start[s],
                        t_parts,
                        children[s + 1] - children[s],
                        rank if LEAST_SUPPORT * half / 2 <= support else 0,
                    )
                if action == _OPEN:
                    top = _push_children(children, s, stack, top)
                elif action != _DROP:
                    if count < len(out):
                        out[count, 0], out[count, 1], out[count, 2] = t, s, action
                    count += 1
    return count


@jit_bare
def _push_children(children: Ints, box: int, stack: Ints, top: int) -> int:
    for child in range(children[box], children[box + 1]):
        stack[top] = child
        top += 1
    return top


@jit_bare
def _distances(
    t_center: Floats, t: int, s_center: Floats, s: int, halves: float
) -> tuple[float, float, float]:
    """Two boxes' widest gap along an axis, and their least and greatest squared distance."""
    gap, least2, most2 = 0.0, 0.0, 0.0
    for k in range(t_center.shape[1]):
        apart = abs(t_center[t, k] - s_center[s, k])
        gap = max(gap, apart - halves)
        least2 += max(apart - halves, 0.0) ** 2
        most2 += (apart + halves) ** 2
    return gap, least2, most2


@jit_bare
def _choose(
    separated: bool, ratio: float, t_count: int, s_count: int, t_parts: int, s_parts: int, rank: int
) -> int:
    """The cheapest action, for a target box `ratio` times as wide as the source box."""
    translation = rank * rank * TRANSLATION_COST + rank + _PAIR_OVERHEAD  # in kernel evaluations
    if separated:
        if ratio > 1:
            return FROM_SKELETON if s_count > rank else DIRECT
        if ratio < 1:
            return TO_SKELETON if t_count > rank else DIRECT
        return TRANSLATE if t_count * s_count > translation else DIRECT
    if t_parts and s_parts:
        return _HAND_DOWN if t_count * s_count > 1.2 * t_parts * s_parts * translation else DIRECT
    if t_parts:
        return _HAND_DOWN if t_count > 2 * rank else DIRECT
    return _OPEN if s_parts and s_count > 2 * rank else DIRECT
