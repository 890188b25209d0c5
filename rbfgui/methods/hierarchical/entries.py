"""Blocks of the matrix K + Λ in the adapted basis, by fast summation (the paper's Remark 11).

Seen from its own width away, a box's scaling vectors act like charges at its Chebyshev nodes.
Nearer boxes are split into their children, down to small ones whose sites are summed directly.
A box has a bounded number of near ones, so all the blocks of one depth cost O(N).
"""

from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.hierarchical.basis import AdaptedBasis, combined
from rbfgui.numerics.kernels import kernel_matrix
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.summation.chebyshev import equivalent_charges

_LEAST_ORDER = {1: 16, 2: 10, 3: 5}
"""Nodes along an axis, by dimension. There are at least two more than the moments' degree."""
_LEAST_DIRECT = 300
"""Boxes of up to this many sites are small, and so are those with up to twice their nodes."""
_BATCH = 8
"""The kernel values between one box and this many others stay in the cache."""


class Charges(NamedTuple):
    """Some vectors, as the columns of `weights` (n, r) at `points` (n, d)."""

    points: Floats
    weights: Floats


class Entries:
    """Products through K + Λ of the vectors of a basis. Λ is `smoothing`, in the tree's order."""

    def __init__(
        self, basis: AdaptedBasis, rbf: Rbf, smoothing: Floats, progress: Progress
    ) -> None:
        tree, self._progress = basis.tree, progress.quiet()
        self._basis, self._rbf, self._smoothing = basis, rbf, smoothing
        self._centers, self._halves = tree.center.tolist(), tree.half[:, 0].tolist()
        self._order = max(basis.moments + 2, _LEAST_ORDER[tree.points.shape[1]])
        self._nodes = self._order ** tree.points.shape[1]
        self._is_small = tree.stop - tree.start <= max(_LEAST_DIRECT, 2 * self._nodes)
        self._near: dict[int, Charges] = {}
        """The scaling vectors of the small boxes that have children, at their sites."""
        self._far: dict[int, Charges] = {}
        """Those of all boxes that have children, as they act from afar."""
        self._own: dict[int, Floats] = {}
        """The products of a box's scaling vectors with each other, once they are known."""
        for done, box in enumerate(reversed(basis.rotations)):
            progress.update(done / len(basis.rotations))
            if box:
                self._add_charges(box)

    def _add_charges(self, box: int) -> None:
        scaling = self._basis.rotations[box].scaling
        if self._is_small[box]:
            self._near[box] = charges = self._at_sites(box, scaling)
        else:
            parts = [self._from_afar(child) for child in self._basis.children(box)]
            points = np.vstack([part.points for part in parts])
            charges = Charges(points, combined([part.weights for part in parts], scaling))
        if len(charges.points) > self._nodes:
            charges = Charges(*equivalent_charges(*charges, self._order))
        self._far[box] = charges

    def _at_sites(self, box: int, shares: Floats) -> Charges:
        """These combinations of the vectors that a small box rotates."""
        parts = [self._from_near(part).weights for part in self._basis.parts(box)]
        return Charges(self._basis.tree.points[self._basis.sites(box)], combined(parts, shares))

    def _from_near(self, box: int) -> Charges:
        if box in self._near:
            return self._near[box]
        points = self._basis.tree.points[self._basis.sites(box)]
        return Charges(points, np.eye(len(points)))

    def _from_afar(self, box: int) -> Charges:
        return self._far.get(box) or self._from_near(box)

    def _is_far(self, box: int, other: int) -> bool:
        """Whether the other box is about this one's width away from it, or more."""
        apart = max(map(abs, map(sub, self._centers[box], self._centers[other])))
        return bool(apart - self._halves[box] - self._halves[other] > 1.9 * self._halves[box])

    def _is_large(self, box: int) -> bool:
        """Whether it has to be split for the boxes near it."""
        return box in self._far and box not in self._near

    def _product(self, first: Charges, second: Charges) -> Floats:
        kernels = kernel_matrix(self._rbf.kernel, self._rbf.epsilon, first.points, second.points)
        return first.weights.T @ kernels @ second.weights

    def _own_product(self, box: int, charges: Charges) -> Floats:
        smoothing = self._smoothing[self._basis.sites(box)]
        return self._product(charges, charges) + (charges.weights.T * smoothing) @ charges.weights

    def _products(self, first: Charges, others: dict[int, Charges]) -> dict[int, Floats]:
        """`_product` with each of the others, several at once: Python's share is then small."""
        boxes, blocks = list(others), {}
        for start in range(0, len(boxes), _BATCH):
            self._progress.check()
            batch = boxes[start : start + _BATCH]
            points = np.concatenate([others[box].points for box in batch])
            kernels = kernel_matrix(self._rbf.kernel, self._rbf.epsilon, first.points, points)
            fields, used = first.weights.T @ kernels, 0
            for box in batch:
                weights = others[box].weights
                blocks[box] = fields[:, used : (used := used + len(weights))] @ weights
        return blocks

    def _row(self, box: int, others: Sequence[int]) -> dict[int, Floats]:
        """The products of what a box passes up with what each other, separate box does."""
        basis, blocks = self._basis, {}
        far: dict[int, Charges] = {}
        near: dict[int, Charges] = {}
        for other in others:
            if self._is_far(other, box):
                charges = self._from_afar(other)
            elif self._is_large(other):
                parts = self._table([box], basis.children(other))
                blocks[other] = parts @ basis.rotations[other].scaling
                continue
            else:
                charges = self._from_near(other)
            (far if self._is_far(box, other) else near)[other] = charges
        blocks |= self._products(self._from_afar(box), far)
        if not self._is_large(box):
            return blocks | self._products(self._from_near(box), near)
        rows = [self._row(child, list(near)) for child in basis.children(box) if near]
        scaling = basis.rotations[box].scaling
        return blocks | {each: scaling.T @ np.vstack([row[each] for row in rows]) for each in near}

    def _table(self, rows: Sequence[int], columns: Sequence[int]) -> Floats:
        found = (self._row(box, columns) for box in rows)
        return np.vstack([np.hstack([row[other] for other in columns]) for row in found])

    def _within(self, box: int) -> Floats:
        if box not in self._far:
            return self._own_product(box, self._from_near(box))
        if box not in self._own:
            self.of_box(box)
        return self._own[box]

    def among(self, boxes: Sequence[int]) -> Floats:
        """The products of all that these separate boxes pass up, in their order."""
        edges = np.cumsum([0, *(len(self._basis.passed_slots(box)) for box in boxes)])
        matrix = np.empty((edges[-1], edges[-1]))

        def fill(i: int, _: int) -> None:
            own, later = slice(edges[i], edges[i + 1]), slice(edges[i + 1], None)
            matrix[own, own] = self._within(boxes[i])
            if i + 1 < len(boxes):
                matrix[own, later] = self._table(boxes[i : i + 1], boxes[i + 1 :])
                matrix[later, own] = matrix[own, later].T

        run_chunks(fill, len(boxes), 1, self._progress)
        return matrix

    def of_box(self, box: int) -> Floats:
        """The products of a box's scaling vectors and wavelets, in that order, with each other."""
        _, matrix, rank = self._basis.rotations[box]
        if self._is_small[box]:
            block = self._own_product(box, self._at_sites(box, matrix))
        else:
            block = matrix.T @ self.among(self._basis.parts(box)) @ matrix
        self._own[box] = block[:rank, :rank].copy()
        return block

    def of_wavelets(self, box: int, others: Sequence[int]) -> Floats:
        """The products of a box's wavelets with those of other boxes, side by side."""
        basis, blocks = self._basis, []
        wavelets = basis.rotations[box].wavelets
        own = self._at_sites(box, wavelets) if self._is_small[box] else None
        for other in others:
            theirs = basis.rotations[other].wavelets
            if own is not None and self._is_small[other]:
                blocks.append(self._product(own, self._at_sites(other, theirs)))
            else:
                table = self._table(basis.children(box), basis.children(other))
                blocks.append(wavelets.T @ table @ theirs)
        return np.hstack(blocks)
