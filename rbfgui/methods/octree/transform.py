"""The descent: fit a polynomial to the residual in each box, subtract it, and go on below."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre

from rbfgui.compiling.jit import quickest
from rbfgui.core.arrays import Floats, Ints, joined_ranges
from rbfgui.core.progress import Progress
from rbfgui.methods.octree.pieces import series
from rbfgui.methods.octree.regression import corrections
from rbfgui.numerics.pool import run_chunks, taken
from rbfgui.numerics.tree import Tree

_ROWS_PER_TERM = 8
"""A box whose children will refine its fit takes only this many sites for each term."""
_HARMLESS = 0.05
"""A correction below this share of the values' standard deviation cannot spoil the picture."""
_CHUNK = 300_000
_GOLDEN = (math.sqrt(5) - 1) / 2


class Descent:
    """The residual at the tree's sites, and the steps that reduce it."""

    def __init__(
        self, tree: Tree, values: Floats, terms: Ints, leaf_size: int, progress: Progress
    ) -> None:
        self.tree, self.terms, self.leaf_size = tree, terms, leaf_size
        self.harmless = _HARMLESS * float(values.std())
        self.residual = taken(values, tree.order, progress)
        self.counts = tree.stop - tree.start

    def children(self, boxes: Ints) -> tuple[Ints, Ints]:
        """The children of these boxes, and the position of each one's parent in `boxes`."""
        first = self.tree.children[boxes]
        above, place = joined_ranges(0, self.tree.children[boxes + 1] - first)
        return first[above] + place, above

    def rms(self, boxes: Ints) -> Floats:
        """The RMS residual in each of some boxes of one depth."""
        squares = np.zeros(len(self.residual) + 1)
        np.square(self.residual, out=squares[:-1])
        edges = np.column_stack([self.tree.start[boxes], self.tree.stop[boxes]]).ravel()
        return np.sqrt(np.add.reduceat(squares, edges)[::2] / self.counts[boxes])

    def fit(self, boxes: Ints, progress: Progress) -> Floats:
        """The correction (B, M) of each box."""
        rows, counts = self._rows(boxes, progress)
        ends = np.cumsum(counts)
        batches = list(_batches(counts, len(self.terms)))
        out = np.empty((len(boxes), len(self.terms)))

        def solve(start: int, stop: int) -> None:
            batch = batches[start]
            last = ends[batch, None] - 1
            sites = rows[np.maximum(last - np.arange(counts[batch].max()), 0)]
            local = self._local(sites, boxes[batch, None]).clip(-1, 1)
            out[batch] = corrections(
                local, self.residual[sites], counts[batch], self.terms, self.harmless, progress
            )

        run_chunks(solve, len(batches), 1, progress)
        return out

    def subtract(self, boxes: Ints, coefficients: Floats, progress: Progress) -> None:
        ends, sum_series = np.cumsum(self.counts[boxes]), quickest(series, len(self.residual))

        def work(start: int, stop: int) -> None:
            flat = np.arange(start, stop)
            box = np.searchsorted(ends, flat, side="right")
            sites = flat + (self.tree.stop[boxes[box]] - ends[box])
            local = self._local(sites, boxes[box])
            self.residual[sites] -= sum_series(coefficients, self.terms, box, local, -1)

        run_chunks(work, int(ends[-1]), 4_000_000 // (len(self.terms) + 100), progress)

    def restrict(self, coefficients: Floats, boxes: Ints, progress: Progress) -> Floats:
        """Polynomials (B, M) in the coordinates of each box's parent, in those of the box."""
        tree, out = self.tree, np.empty_like(coefficients)
        sides = np.sign(tree.center[boxes] - tree.center[tree.parent[boxes]])
        corners = sides @ 3 ** np.arange(sides.shape[1])
        for corner in np.unique(corners):
            progress.check()
            same = corners == corner
            out[same] = coefficients[same] @ _restriction(self.terms, sides[same][0])
        return out

    def _local(self, sites: Ints, boxes: Ints) -> Floats:
        tree = self.tree
        return (tree.points.take(sites, 0) - tree.center.take(boxes, 0)) / tree.half[boxes.flat[0]]

    def _rows(self, boxes: Ints, progress: Progress) -> tuple[Ints, Ints]:
        """The sites to fit, box after box, and their number in each box.

        A child too small for a fit of its own gives all of its sites; any other, an even sample.
        """
        if len(self.counts) == 1:
            return np.arange(self.counts[0]), self.counts
        parts, above = self.children(boxes)
        sizes = self.counts[parts]
        quota = -(-_ROWS_PER_TERM * len(self.terms) // np.bincount(above)[above])
        given = np.where(sizes > self.leaf_size, np.minimum(quota, sizes), sizes)

        def sample(first: int, last: int) -> Ints:
            part, place = joined_ranges(0, given[first:last])
            part += first
            low, high = (sizes[part] * (place + step) // given[part] for step in (0, 1))
            jitter = (place * _GOLDEN % 1 * (high - low)).astype(np.int64)  # or a grid would alias
            return self.tree.start[parts[part]] + low + jitter

        rows = run_chunks(sample, len(parts), _CHUNK // given.max(), progress.quiet())
        return np.concatenate(rows), np.bincount(above, given).astype(int)


def _batches(counts: Ints, size: int) -> Iterator[Ints]:
    """Groups of boxes with similar numbers of rows, each small enough to stay in the cache."""
    order = np.argsort(-counts, kind="stable")
    while len(order):
        length = max(_CHUNK // (size * counts[order[0]]), 1)
        yield order[:length]
        order = order[length:]


def _restriction(terms: Ints, sides: Floats) -> Floats:
    """The map (M, M) of coefficients to the lower (-1), upper (1) or whole (0) of each axis."""
    order = int(terms.max())
    nodes, weights = legendre.leggauss(order + 1)
    project = legendre.legvander(nodes, order) * weights[:, None] * (np.arange(order + 1) + 0.5)
    matrix = np.ones((len(terms), len(terms)))
    for degrees, side in zip(terms.T, sides, strict=True):
        outer = legendre.legvander((nodes + side) / 2 if side else nodes, order)
        matrix *= np.tril(outer.T @ project)[degrees][:, degrees]
    return matrix
