"""The work between pairs of boxes: point by point, or skeleton to skeleton."""

from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.numerics.elementary import use_wide_vectors
from rbfgui.numerics.jit import jit
from rbfgui.numerics.kernels import apply_kernel, squared_distances
from rbfgui.numerics.summation.direct import add_sums
from rbfgui.numerics.summation.interactions import FROM_SKELETON, TO_SKELETON, Pairs
from rbfgui.numerics.tree import Tree

_GATHERED = 1024
_VECTORS = 32


class Exchange(NamedTuple):
    """What the boxes send and receive during one sum."""

    code: int
    epsilon: float
    weights: Floats
    """(N,) in the order of the source tree."""
    live: Flags
    """Whether each source box has any weight."""
    source_depth: Ints
    ranks: Ints
    nodes: Floats
    """(levels, K, d) each level's skeleton, in its first `ranks` rows."""
    sender: Ints
    charges: Floats
    """charges[sender[box]] are the weights at a source box's skeleton."""
    receiver: Ints
    potentials: Floats
    """potentials[receiver[box]] are the sums at a target box's skeleton."""


@jit
def add_near(
    targets: Tree,
    sources: Tree,
    exchange: Exchange,
    depth: int,
    pairs: Pairs,
    runs: Ints,
    gradient: bool,
    out: Floats,
) -> None:
    """Sum each run pairs[runs[i]:runs[i + 1]], which ends on one box's points or its skeleton."""
    dim = targets.points.shape[1]
    for i in range(len(runs) - 1):
        t, to_skeleton = pairs[runs[i], 0], pairs[runs[i], 2] == TO_SKELETON
        origin = targets.center[t]
        if to_skeleton:
            rank = exchange.ranks[depth]
            given, sums = exchange.nodes[depth][:rank], exchange.potentials[exchange.receiver[t]]
            sums_at = sums[:rank].reshape(rank, 1)
        else:
            given = targets.points[targets.start[t] : targets.stop[t]]
            sums_at = out[targets.start[t] : targets.stop[t]]
        x = np.empty(given.shape)
        for j in range(len(x)):
            for k in range(dim):
                x[j, k] = (
                    given[j, k] * targets.half[t, 0] if to_skeleton else given[j, k] - origin[k]
                )
        run = pairs[runs[i] : runs[i + 1]]
        _add_run(sources, exchange, run, origin, x, gradient and not to_skeleton, sums_at)


@jit
def _add_run(
    sources: Tree,
    exchange: Exchange,
    run: Pairs,
    origin: Floats,
    x: Floats,
    gradient: bool,
    out: Floats,
) -> None:
    """Gather the sources of a run, about `origin`, into long rows, and add their sums at x."""
    dim, count = len(origin), 0
    axes, weights = np.empty((dim, _GATHERED)), np.empty(_GATHERED)
    for s in run[:, 1:]:
        box = s[0]
        if not exchange.live[box]:
            continue
        from_skeleton = s[1] == FROM_SKELETON
        if from_skeleton:
            depth = exchange.source_depth[box]
            points, scale = exchange.nodes[depth], sources.half[box, 0]
            given = exchange.charges[exchange.sender[box]]
            first, last = 0, exchange.ranks[depth]
        else:
            points, scale, given = sources.points, 1.0, exchange.weights
            first, last = sources.start[box], sources.stop[box]
        while first < last:
            n = min(last - first, _GATHERED - count)
            source, slot = np.uint64(first), np.uint64(count)
            for k in range(dim):
                shift = sources.center[box, k] - origin[k] if from_skeleton else -origin[k]
                for j in range(np.uint64(n)):
                    axes[k, slot + j] = points[source + j, k] * scale + shift
            for j in range(np.uint64(n)):
                weights[slot + j] = given[source + j]
            first, count = first + n, count + n
            if count == _GATHERED:
                add_sums(exchange.code, exchange.epsilon, axes, weights, x, gradient, out)
                count = 0
    while count % _VECTORS:  # whole vectors are faster than fewer single points
        weights[count] = 0.0
        for k in range(dim):
            axes[k, count] = axes[k, 0]
        count += 1
    add_sums(exchange.code, exchange.epsilon, axes, weights[:count], x, gradient, out)


@jit
def translate(
    targets: Tree, sources: Tree, exchange: Exchange, depth: int, pairs: Pairs, edges: Ints
) -> None:
    """Add to the potentials the groups of `Translations`: one matrix, and its transpose, each."""
    use_wide_vectors()
    rank, dim = exchange.ranks[depth], targets.points.shape[1]
    nodes, charges, potentials = exchange.nodes[depth], exchange.charges, exchange.potentials
    axes, x, entries = np.empty((dim, rank)), np.empty(dim), np.empty(rank * rank)
    for j in range(rank):
        for k in range(dim):
            axes[k, j] = nodes[j, k]
    matrix = entries.reshape(rank, rank)
    for group in range(0, len(edges) - 1, 2):
        filled = False
        for side in range(2):
            run = pairs[edges[group + side] : edges[group + side + 1]]
            sent, receivers, count = np.empty((len(run), rank)), np.empty(len(run), np.int64), 0
            for i in range(len(run)):
                if exchange.live[run[i, 1]]:
                    row, given = sent[count], charges[exchange.sender[run[i, 1]]]
                    for j in range(rank):
                        row[j] = given[j]
                    receivers[count] = exchange.receiver[run[i, 0]]
                    count += 1
            if count == 0:
                continue
            if not filled:
                t, s, half = run[0, 0], run[0, 1], targets.half[run[0, 0], 0]
                for i in range(rank):
                    for k in range(dim):
                        offset = (targets.center[t, k] - sources.center[s, k]) / half
                        x[k] = nodes[i, k] + (-offset if side else offset)
                    squared_distances(
                        x, axes, np.int64(0), rank, exchange.epsilon * half, matrix[i]
                    )
                apply_kernel(exchange.code, entries, rank * rank)
                filled = True
            received = np.dot(sent[:count], matrix) if side else np.dot(sent[:count], matrix.T)
            for i in range(count):
                row, given = potentials[receivers[i]], received[i]
                for j in range(rank):
                    row[j] += given[j]
