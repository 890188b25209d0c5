"""The partition of unity: the patches' bumps, divided by their sum (Shepard's weights).

Outside the cover, the weights are those of its nearest point.
"""

import math
from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import is_plain, jit_bare, plain_version, quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import SILENT, Progress
from rbfgui.methods.partition.cover import ROUND_UP_TO, Cover, bump, bumps
from rbfgui.numerics.neighbours import stack_for
from rbfgui.numerics.tree import Tree, build_tree

_FEW = 200
"""So many patches can all be tried at every point."""


class Shares(NamedTuple):
    """Every pair of a point and a patch over it, sorted by patch; shape (K,) each."""

    point: Ints
    patch: Ints
    weight: Floats


class Weights:
    """Finds the patches over a point in a tree of their centres, whose boxes enclose them."""

    def __init__(self, cover: Cover, progress: Progress = SILENT) -> None:
        self._cover = cover
        tree = build_tree(cover.center, 6, progress=progress)
        progress.check()
        self._radii = radii = cover.radii[tree.order]
        runs = np.column_stack([tree.start, tree.stop]).ravel()
        lower, upper = (
            np.column_stack([outmost.reduceat(np.append(side, 0), runs)[::2] for side in sides.T])
            for outmost, sides in (
                (np.minimum, tree.points - radii),
                (np.maximum, tree.points + radii),
            )
        )
        self._tree = tree._replace(center=(lower + upper) / 2, half=(upper - lower) / 2)

    def at(self, x: Floats, batch: int = 0) -> Shares:
        """The weights at points (M, d), perhaps part of a `batch`. Each point's add up to 1."""
        cover = self._cover
        x = np.clip(x, *cover.bounds)
        if len(cover.center) <= _FEW and is_plain(_find, len(cover.points), max(batch, len(x))):
            heights = bumps(x, cover.center[:, None], cover.radii[:, None])
            patch, point = np.nonzero(heights)
            return Shares(point, patch, heights[patch, point] / heights.sum(axis=0)[point])
        stack = stack_for(self._tree)
        room, needed = 0, 6 * len(x)
        while needed > room:
            room = needed
            (point, patch), weight = np.empty((2, room), dtype=np.int64), np.empty(room)
            needed = _find(self._tree, self._radii, x, stack, point, patch, weight)
        order = np.argsort(patch[:needed])
        return Shares(point[order], patch[order], weight[order])

    def log_slopes(self, x: Floats, patch: Ints) -> Floats:
        """The gradient (K, d) of the logarithm of the bump of patch[k] at x[k]: ψ′(r) / ψ(r) ∇r."""
        cover = self._cover
        nearest = np.clip(x, *cover.bounds)
        unit = (nearest - cover.center[patch]) / cover.radii[patch]
        is_ball = x.shape[1] <= ROUND_UP_TO
        r = np.linalg.norm(unit, axis=1, keepdims=True) if is_ball else np.abs(unit)
        slopes = -20 * unit / (np.maximum(1 - r, 1e-16) * (1 + 4 * r) * cover.radii[patch])
        return np.where(nearest == x, slopes, 0.0)


def blend_at_sites(cover: Cover, local: Floats, progress: Progress) -> Floats:
    """Blend numbers for the entries of the cover's `sites` into one for each point; skip NaN."""
    sums, totals = np.zeros((2, len(cover.points)))
    add_up = quickest(_add_up, len(cover.points))
    for start in range(0, len(cover.center), 10_000):
        progress.check()
        add_up(cover, local, start, min(start + 10_000, len(cover.center)), sums, totals)
    return sums / np.where(totals > 0, totals, np.nan)


@jit_bare
def _add_up(
    cover: Cover, local: Floats, start: int, stop: int, sums: Floats, totals: Floats
) -> None:
    for p in range(start, stop):
        for entry in range(cover.offsets[p], cover.offsets[p + 1]):
            site = cover.sites[entry]
            if not math.isnan(local[entry]):
                height = bump(cover.points[site], cover.center[p], cover.radii[p])
                sums[site] += height * local[entry]
                totals[site] += height


@plain_version(_add_up)
def _add_up_in_numpy(
    cover: Cover, local: Floats, start: int, stop: int, sums: Floats, totals: Floats
) -> None:
    patch = np.repeat(np.arange(start, stop), np.diff(cover.offsets[start : stop + 1]))
    entries = slice(cover.offsets[start], cover.offsets[stop])
    sites, known = cover.sites[entries], ~np.isnan(local[entries])
    heights = bumps(cover.points[sites], cover.center[patch], cover.radii[patch])[known]
    np.add.at(sums, sites[known], heights * local[entries][known])
    np.add.at(totals, sites[known], heights)


@jit_bare
def _find(
    tree: Tree, radii: Floats, x: Floats, stack: Ints, point: Ints, patch: Ints, weight: Floats
) -> int:
    """Fill the last three as far as they have room, and return the number of pairs."""
    dim, pairs = x.shape[1], 0
    for i in range(len(x)):
        first, total, top = pairs, 0.0, 1
        stack[0] = 0
        while top:
            top -= 1
            box = stack[top]
            for child in range(tree.children[box], tree.children[box + 1]):
                inside = True
                for k in range(dim):
                    inside &= abs(x[i, k] - tree.center[child, k]) <= tree.half[child, k]
                stack[top] = child
                top += inside
            if tree.children[box] < tree.children[box + 1]:
                continue
            for p in range(tree.start[box], tree.stop[box]):
                height = bump(x[i], tree.points[p], radii[p])
                if pairs < len(point):
                    point[pairs], patch[pairs], weight[pairs] = i, tree.order[p], height
                pairs += height > 0
                total += height
        for pair in range(first, pairs if pairs <= len(point) else first):
            weight[pair] /= total
    return pairs
