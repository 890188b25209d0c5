"""The far field between equal boxes, from skeleton to skeleton, as matrix products."""

from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.numerics.elementary import use_wide_vectors
from rbfgui.numerics.kernels import ZERO, apply_kernel, squared_distances
from rbfgui.numerics.summation.direct import aligned
from rbfgui.numerics.summation.interactions import Pairs
from rbfgui.numerics.tree import Tree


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
def translate(
    targets: Tree, sources: Tree, exchange: Exchange, depth: int, pairs: Pairs, edges: Ints
) -> None:
    """Add to the potentials the groups of `Translations`: one matrix, and its transpose, each."""
    use_wide_vectors()
    rank, dim = exchange.ranks[depth], targets.points.shape[1]
    nodes, charges, potentials = exchange.nodes[depth], exchange.charges, exchange.potentials
    axes, x, entries = np.empty((dim, rank)), np.empty(dim), aligned(rank * rank)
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
                    squared_distances(x, axes, ZERO, rank, exchange.epsilon * half, matrix[i])
                apply_kernel(exchange.code, entries, rank * rank)
                filled = True
            received = np.dot(sent[:count], matrix) if side else np.dot(sent[:count], matrix.T)
            for i in range(count):
                row, given = potentials[receivers[i]], received[i]
                for j in range(rank):
                    row[j] += given[j]
