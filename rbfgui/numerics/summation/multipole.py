"""An adaptive, kernel-independent fast multipole method in one to three dimensions.

It is the black-box method of Fong and Darve (2009): Chebyshev expansions carry the weights up one
tree and the fields down another, and translations are compressed (here onto skeletons).
For a compact kernel the same walk is a neighbour search, since it drops what lies out of reach.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import Kernel
from rbfgui.numerics.pool import run_chunks, serial_blas
from rbfgui.numerics.summation import skeleton
from rbfgui.numerics.summation.chebyshev import Holders, gather_moments, holders_of, spread_fields
from rbfgui.numerics.summation.interactions import (
    FROM_SKELETON,
    TO_SKELETON,
    TRANSLATION_COST,
    Pairs,
    interactions,
)
from rbfgui.numerics.summation.near import NearField, chunk_edges
from rbfgui.numerics.summation.skeleton import Skeleton
from rbfgui.numerics.summation.translation import Exchange, translate
from rbfgui.numerics.tree import Tree, build_tree, depths_of

_LEAF_SIZE = 32

# The error of a level is at most about (the largest 2-norm of a box's weights) × (the error for one
# unit weight) × these. They are margins found by trial over all kernels and dimensions.
_INTERPOLATION_SHARE = 3.0
_SKELETON_SHARE = 90.0


def trees_for(centers: Floats, targets: Floats, progress: Progress) -> tuple[Tree, Tree]:
    """The trees of the centres and of the targets, with one root."""
    root, depth = _common_root(centers, targets)
    sources = build_tree(centers, _LEAF_SIZE, root, max_depth=depth, progress=progress)
    if targets is centers:
        return sources, sources
    return sources, build_tree(targets, _LEAF_SIZE, root, max_depth=depth, progress=progress)


def _common_root(centers: Floats, targets: Floats) -> tuple[Floats, int]:
    """A cube around both, and the depth to which its boxes' centres are exact binary numbers.

    Its side is a power of two times one that depends on the centres alone, so that sums at other
    targets meet the same box sizes, and find their skeletons ready.
    """
    lower, upper = bounds_of(centers)
    both = np.vstack([lower, upper, bounds_of(targets)])
    span = (upper - lower).max() or np.ptp(both, axis=0).max() or 1.0
    unit = 2.0 ** (math.frexp(max(span, 1e-12 * np.abs(both).max()))[1] - 7)
    middle = np.rint((lower + upper) / 2 / unit) * unit
    half = (math.floor(span / 2 / unit) + 2) * unit
    while half < np.abs(both - middle).max():
        half *= 2
    depth = 44 - math.ceil(math.log2(1 + np.abs(middle).max() / half))
    return middle + np.array([[-half], [half]]), max(depth, 0)


def _run_pieces(work: Callable[[int, int], None], cuts: Ints, progress: Progress) -> None:
    run_chunks(lambda i, j: work(int(cuts[i]), int(cuts[j])), len(cuts) - 1, 1, progress)


class Multipole:
    """The plan of the sums from these centres at these targets, for any weights and error."""

    def __init__(
        self,
        sources: Tree,
        targets: Tree,
        kernel: Kernel,
        epsilon: float,
        gradient: bool,
        rank: int,
        progress: Progress,
    ) -> None:
        """For trees from `trees_for`. It is fastest where skeletons have about `rank` nodes."""
        self._kernel, self._epsilon, self._dim = kernel, float(epsilon), sources.points.shape[1]
        self._sources, self._targets, self._gradient = sources, targets, gradient
        self.rank = rank
        self._source_depth = depths_of(self._sources)
        support = 1 / epsilon if kernel.compact else math.inf
        near, self._far = interactions(self._targets, self._sources, rank, support, progress)
        self._near = NearField(targets, sources, near, rank, gradient, progress)
        sent, received = self._spans(near)
        self._senders = holders_of(self._sources, sent > 0)
        progress.check()
        self._receivers = holders_of(self._targets, received > 0)
        self._widest = np.zeros(max(len(sources.levels), len(targets.levels)))
        """For each level, the largest of its boxes' spans; 0 if it needs no skeleton."""
        np.maximum.at(self._widest, self._source_depth, sent)
        np.maximum.at(self._widest, depths_of(self._targets), received)

    def _spans(self, near: list[Pairs]) -> tuple[Floats, Floats]:
        """For each source and target box, the half side of the widest that its skeleton meets."""
        t_half, s_half = self._targets.half[:, 0], self._sources.half[:, 0]
        sent, received = np.zeros(len(s_half)), np.zeros(len(t_half))
        for batch in self._far:
            t, s, _ = batch.pairs.T
            sent[s] = received[t] = t_half[t[0]]
        for pairs in near:
            t, s, _ = pairs[pairs[:, 2] == FROM_SKELETON].T
            np.maximum.at(sent, s, t_half[t])
            t, s, _ = pairs[pairs[:, 2] == TO_SKELETON].T
            np.maximum.at(received, t, s_half[s])
        return sent, received

    def __call__(self, weights: Floats, error: float, progress: Progress) -> Floats:
        """The sums (M,), or their gradients (M, d), with errors that should stay below `error`."""
        sources, targets = self._sources, self._targets
        weights = weights[sources.order]
        out = np.zeros((len(targets.points), self._dim if self._gradient else 1))
        with serial_blas():
            order, skeletons = self._compress(weights, error, progress.quiet())
            exchange = self._exchange(weights, skeletons)
            self._go_up(exchange, order, skeletons, progress.part(0, 0.1))
            self._translate(exchange, progress.part(0.1, 0.4))
            self._near.add(exchange, out, progress.part(0.4, 0.9))
            self._go_down(exchange, order, skeletons, out, progress.part(0.9, 1))
        sums = np.empty_like(out)
        sums[targets.order] = out
        return sums if self._gradient else sums[:, 0]

    def _compress(
        self, weights: Floats, error: float, progress: Progress
    ) -> tuple[int, dict[int, Skeleton]]:
        """The Chebyshev order, and each level's skeleton, that keep to `error`."""
        kernel, dim = self._kernel, self._dim
        sizes = _level_sizes(self._sources, weights)
        order, accuracies = 4, {}
        halves = self._sources.half[0, 0] / 2.0 ** np.arange(len(self._widest))
        for depth in np.flatnonzero(self._widest).tolist():
            half = halves[depth]
            reach = self._epsilon * half
            size = sizes[min(depth, len(sizes) - 1)] * (50 / half if self._gradient else 1.0)
            far_size = skeleton.far_size(kernel, reach)
            if size * far_size * _SKELETON_SHARE <= (error if kernel.min_degree < 0 else 0):
                continue  # the kernel has died away
            allowed = error / size
            needed = skeleton.order_for(kernel, reach, dim, allowed / _INTERPOLATION_SHARE)
            order = max(order, needed)
            farthest = skeleton.far_size(kernel, self._epsilon * self._widest[depth] / 2)
            accuracy = allowed / _SKELETON_SHARE / max(far_size, farthest)
            accuracies[depth] = min(max(accuracy, skeleton.FINEST), 1e-2)
        skeletons = {}
        for depth, accuracy in accuracies.items():
            wanted = accuracy if kernel.has_shape else min(accuracies.values())
            reach = self._epsilon * halves[depth]
            whole = skeleton.skeleton_for(kernel, reach, dim, order, wanted, progress)
            skeletons[depth] = whole.cut(accuracy)
        return order, skeletons

    def _exchange(self, weights: Floats, skeletons: dict[int, Skeleton]) -> Exchange:
        sources, senders, receivers = self._sources, self._senders, self._receivers
        ranks = np.zeros(len(self._widest), dtype=np.int64)
        ranks[list(skeletons)] = [len(each.nodes) for each in skeletons.values()]
        nodes = np.zeros((len(ranks), ranks.max(), self._dim))
        for depth, each in skeletons.items():
            nodes[depth, : ranks[depth]] = each.nodes
        nonzero = np.append(0, np.cumsum(weights != 0))
        return Exchange(
            self._kernel.code,
            self._epsilon,
            weights,
            nonzero[sources.stop] > nonzero[sources.start],
            self._source_depth,
            ranks,
            nodes,
            senders.number,
            np.zeros((len(senders.half), ranks.max())),
            receivers.number,
            np.zeros((len(receivers.half), ranks.max())),
        )

    def _go_up(
        self, exchange: Exchange, order: int, skeletons: dict[int, Skeleton], progress: Progress
    ) -> None:
        holders, points = self._senders, self._sources.points
        moments = np.zeros((len(holders.half), order**self._dim))
        live = exchange.live[holders.number >= 0]

        def gather(depth: int, first: int, last: int) -> None:
            gather_moments(holders, first, last, order, points, exchange.weights, live, moments)
            if depth in skeletons:
                charges = moments[first:last] @ skeletons[depth].lower @ skeletons[depth].inverse
                exchange.charges[first:last, : charges.shape[1]] = charges

        for depth, cuts in reversed(_level_cuts(holders, moments.shape[1], exchange.ranks)):
            _run_pieces(partial(gather, depth), cuts, progress.quiet())

    def _translate(self, exchange: Exchange, progress: Progress) -> None:
        def run_batch(index: int, _: int) -> None:
            depth, pairs, edges = self._far[index]
            if rank := exchange.ranks[depth]:
                cuts = 2 * chunk_edges((np.diff(edges[::2]) * TRANSLATION_COST + 1) * rank**2)
                for first, last in itertools.pairwise(cuts):
                    progress.check()
                    part = edges[first : last + 1]
                    translate(self._targets, self._sources, exchange, depth, pairs, part)

        run_chunks(run_batch, len(self._far), 1, progress)

    def _go_down(
        self,
        exchange: Exchange,
        order: int,
        skeletons: dict[int, Skeleton],
        out: Floats,
        progress: Progress,
    ) -> None:
        holders, points = self._receivers, self._targets.points
        coefficients = np.zeros((len(holders.half), order**self._dim))

        def spread(depth: int, first: int, last: int) -> None:
            if depth in skeletons:
                _, lower, inverse, _ = skeletons[depth]
                potentials = exchange.potentials[first:last, : len(inverse)]
                coefficients[first:last] = potentials @ inverse.T @ lower.T
            spread_fields(holders, first, last, order, points, self._gradient, coefficients, out)

        for depth, cuts in _level_cuts(holders, coefficients.shape[1], exchange.ranks):
            _run_pieces(partial(spread, depth), cuts, progress.quiet())


def _level_cuts(holders: Holders, terms: int, ranks: Ints) -> list[tuple[int, Ints]]:
    """Each level that has holders, with the edges of its chunks of them."""
    points = np.diff(holders.owned_edges) + 8 * np.diff(holders.below_edges)
    return [
        (depth, first + chunk_edges((points[first:last] + ranks[depth] / 2) * (terms / 4 + 100)))
        for depth, (first, last) in enumerate(itertools.pairwise(holders.levels))
        if last > first
    ]


def _level_sizes(tree: Tree, weights: Floats) -> Floats:
    """For each level, how many times one unit weight's error a box's weights may make.

    Errors add like random numbers, and in step where the weights share a sign.
    """
    squares, sums = np.append(0, np.cumsum(weights**2)), np.append(0, np.cumsum(weights))
    norms = np.sqrt(squares[tree.stop] - squares[tree.start])
    sizes = norms + 0.7 * np.abs(sums[tree.stop] - sums[tree.start])
    return np.maximum(np.maximum.reduceat(sizes, tree.levels[:-1]), np.abs(weights).max())
