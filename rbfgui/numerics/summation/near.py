"""The sums that go point by point: between near boxes, or between points and one skeleton.

All that acts on one box is gathered into long rows first, so that small boxes vectorise too.
"""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit, jit_bare
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import ZERO
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.summation.direct import add_mutual_sums, add_sums, aligned
from rbfgui.numerics.summation.interactions import (
    DIRECT,
    FROM_SKELETON,
    MUTUAL,
    TO_SKELETON,
    Pairs,
)
from rbfgui.numerics.summation.translation import Exchange
from rbfgui.numerics.tree import Tree

_CHUNK_COST = 4_000_000
_WAVE = 96
_GATHERED = 1024
_VECTORS = 32


def chunk_edges(costs: Floats | Ints) -> Ints:
    """The edges of consecutive pieces of a few milliseconds, for costs in kernel evaluations."""
    starts = np.cumsum(np.append(0, costs))[:-1] // _CHUNK_COST
    return np.append(np.flatnonzero(np.diff(starts, prepend=-1)), len(costs))


class _Chunk(NamedTuple):
    """The pairs of some target boxes of one level. Each run of them has one destination."""

    depth: int
    pairs: Pairs
    runs: Ints
    reactions: int
    """How many points the source boxes of its mutual pairs hold."""


class NearField:
    """The point-by-point pairs of each level, cut into chunks that can run side by side."""

    def __init__(
        self,
        targets: Tree,
        sources: Tree,
        levels: list[Pairs],
        rank: int,
        gradient: bool,
        progress: Progress,
    ) -> None:
        self._targets, self._sources, self._gradient = targets, sources, gradient
        self._waves: list[list[_Chunk]] = []
        for depth, pairs in enumerate(levels):
            progress.check()
            mirrored = _without_mirrors(pairs) if targets is sources and not gradient else pairs
            chunks = self._chunks(depth, mirrored, rank) if len(mirrored) else []
            self._waves += [chunks[i : i + _WAVE] for i in range(0, len(chunks), _WAVE)]

    def _chunks(self, depth: int, pairs: Pairs, rank: int) -> list[_Chunk]:
        keys = 4 * pairs[:, 0] + np.where(pairs[:, 2] == FROM_SKELETON, DIRECT, pairs[:, 2])
        order = np.argsort(keys, kind="stable")
        pairs, runs = pairs[order], np.flatnonzero(np.diff(keys[order], prepend=-1))
        (t, s, action), targets, sources = pairs.T, self._targets, self._sources
        t_count = np.where(action == TO_SKELETON, rank, (targets.stop - targets.start)[t])
        s_count = np.where(action == FROM_SKELETON, rank, (sources.stop - sources.start)[s])
        reactions = np.add.reduceat(s_count * (action == MUTUAL), runs)
        boxes = np.flatnonzero(np.diff(t[runs], prepend=-1))  # a box's runs stay in one chunk
        cuts = chunk_edges(np.add.reduceat((t_count + 16) * s_count, runs[boxes]))
        cuts, runs = np.append(boxes, len(runs))[cuts], np.append(runs, len(pairs))
        return [
            _Chunk(depth, pairs, runs[i : j + 1], int(reactions[i:j].sum()))
            for i, j in itertools.pairwise(cuts)
        ]

    def add(self, exchange: Exchange, out: Floats, progress: Progress) -> None:
        """Add to `out`, in the order of the target tree, and to the potentials.

        A mutual pair's effect on its source box is added after its wave, in a fixed order.
        """
        total, done = sum(map(len, self._waves)), 0
        for wave in self._waves:
            part = progress.part(done / total, (done := done + len(wave)) / total)
            results = run_chunks(partial(self._add_chunk, exchange, out, wave), len(wave), 1, part)
            for (_, pairs, runs, count), reactions in zip(wave, results, strict=True):
                if count:
                    own = pairs[runs[0] : runs[-1]]
                    _react(self._sources, exchange.live, own, reactions, out)

    def _add_chunk(
        self, exchange: Exchange, out: Floats, wave: list[_Chunk], index: int, _: int
    ) -> Floats:
        reactions = np.empty(wave[index].reactions)
        trees = (self._targets, self._sources)
        _add_runs(*trees, exchange, wave[index], self._gradient, out, reactions)
        return reactions


def _without_mirrors(pairs: Pairs) -> Pairs:
    """For one tree: of each direct pair and its mirror image, keep one as mutual."""
    kept = pairs[(pairs[:, 2] != DIRECT) | (pairs[:, 0] >= pairs[:, 1])]
    kept[(kept[:, 2] == DIRECT) & (kept[:, 0] != kept[:, 1]), 2] = MUTUAL
    return kept


@jit_bare
def _react(tree: Tree, live: Flags, pairs: Pairs, reactions: Floats, out: Floats) -> None:
    used = 0
    for i in range(len(pairs)):
        t, s = pairs[i, 0], pairs[i, 1]
        if pairs[i, 2] == MUTUAL and (live[t] or live[s]):
            for j in range(tree.start[s], tree.stop[s]):
                out[j, 0] += reactions[used]
                used += 1


@jit
def _add_runs(
    targets: Tree,
    sources: Tree,
    exchange: Exchange,
    chunk: _Chunk,
    gradient: bool,
    out: Floats,
    reactions: Floats,
) -> None:
    """Sum each run at its box's points or skeleton, in coordinates about the box's centre."""
    rank = exchange.ranks[chunk.depth]
    for i in range(len(chunk.runs) - 1):
        run = chunk.pairs[chunk.runs[i] : chunk.runs[i + 1]]
        t, to_skeleton = run[0, 0], run[0, 2] == TO_SKELETON
        origin, half = targets.center[t], targets.half[t, 0]
        if to_skeleton:
            given = exchange.nodes[chunk.depth][:rank]
            sums = exchange.potentials[exchange.receiver[t]][:rank].reshape(rank, 1)
        else:
            given = targets.points[targets.start[t] : targets.stop[t]]
            sums = out[targets.start[t] : targets.stop[t]]
        x = np.empty(given.shape)
        for j in range(len(x)):
            for k in range(len(origin)):
                x[j, k] = given[j, k] * half if to_skeleton else given[j, k] - origin[k]
        slopes = gradient and not to_skeleton
        reactions = _add_run(sources, exchange, run, origin, x, slopes, sums, reactions)


@jit
def _add_run(
    sources: Tree,
    exchange: Exchange,
    run: Pairs,
    origin: Floats,
    x: Floats,
    gradient: bool,
    out: Floats,
    reactions: Floats,
) -> Floats:
    """Add the run's sums at x. A mutual one fills some `reactions`; the rest is returned."""
    dim, t, mutual = len(origin), run[0, 0], run[0, 2] == MUTUAL
    rows = aligned((dim + 2) * _GATHERED).reshape(dim + 2, -1)
    axes, weights, back = rows[:dim], rows[dim], rows[dim + 1]
    pair, taken = ZERO, ZERO
    while pair < len(run):
        pair, taken, count = _gather(sources, exchange, run, origin, pair, taken, axes, weights)
        padded = -(-count // _VECTORS) * _VECTORS  # whole vectors are faster than fewer points
        for j in range(count, padded):
            weights[j] = 0.0
            for k in range(dim):
                axes[k, j] = axes[k, 0]
        code, eps = exchange.code, exchange.epsilon
        if mutual:
            back[:padded] = 0.0
            own = exchange.weights[sources.start[t] :]
            add_mutual_sums(code, eps, axes, weights[:padded], x, own, out, back)
            for j in range(count):
                reactions[j] = back[j]
            reactions = reactions[count:]
        else:
            add_sums(code, eps, axes, weights[:padded], x, gradient, out)
    return reactions


@jit_bare
def _gather(
    sources: Tree,
    exchange: Exchange,
    run: Pairs,
    origin: Floats,
    pair: int,
    taken: int,
    axes: Floats,
    weights: Floats,
) -> tuple[int, int, int]:
    """Copy sources, from the one after those `taken` of run[pair], until the rows are full.

    Returns where to go on, and how many were copied.
    """
    count, live = 0, exchange.live
    while pair < len(run) and count < len(weights):
        box, action = run[pair, 1], run[pair, 2]
        if action == FROM_SKELETON:
            depth = exchange.source_depth[box]
            points, scale = exchange.nodes[depth], sources.half[box, 0]
            given, first, last = exchange.charges[exchange.sender[box]], 0, exchange.ranks[depth]
        else:
            points, scale = sources.points, 1.0
            given, first, last = exchange.weights, sources.start[box], sources.stop[box]
        if not (live[box] or (action == MUTUAL and live[run[pair, 0]])):
            last = first
        n = min(last - first - taken, len(weights) - count)
        source, slot = np.uint64(first + taken), np.uint64(count)
        for k in range(len(origin)):
            shift = (sources.center[box, k] if action == FROM_SKELETON else 0.0) - origin[k]
            for j in range(np.uint64(n)):
                axes[k, slot + j] = points[source + j, k] * scale + shift
        for j in range(np.uint64(n)):
            weights[slot + j] = given[source + j]
        count, taken = count + n, taken + n
        if first + taken == last:
            pair, taken = pair + 1, 0
    return pair, taken, count
