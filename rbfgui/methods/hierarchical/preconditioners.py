"""Approximate inverses of A = Tᵀ(K + Λ)T: its diagonal blocks, and block SSOR over the depths."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.limits import require_memory
from rbfgui.core.progress import Progress
from rbfgui.methods.hierarchical.basis import AdaptedBasis
from rbfgui.methods.hierarchical.entries import Entries
from rbfgui.methods.hierarchical.gmres import Operator, gmres
from rbfgui.numerics.lapack import SymmetricLU
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree

Preconditioner = Callable[[Floats, Operator], Floats]
"""From a residual and the product with A, to coefficients that nearly explain the residual."""

_ROUND_OFF = 1e-15
_COARSE_SHARE = 1 / 12
"""The coarse block holds at most this share of all wavelets, which keeps it cheap beside them."""
_MOST_COARSE_WAVELETS = 2500
_MOST_COARSE_BOXES = 32
"""The coarse block is solved directly, so its boxes and its wavelets are both limited."""

_REACH = 1
"""SSOR keeps the entries between boxes of one depth that are at most this many steps apart."""
_INNER_TOL = 0.03
_INNER_STEPS = 20
"""An inner solve ends here or at `_INNER_TOL`, since a preconditioner need not be exact."""


def _round_off(block: Floats) -> float:
    """The size below which the eigenvalues of a block mean nothing."""
    return _ROUND_OFF * float(np.abs(block).sum(axis=1).max()) or 1.0


def diagonalise(basis: AdaptedBasis, entries: Entries, box: int) -> Floats:
    """Turn a box's wavelets so that its block of A is diagonal, and return that, largest first."""
    rotation, block = basis.rotations[box], entries.of_box(box)
    eigenvalues, turn = np.linalg.eigh(block[rotation.rank :, rotation.rank :])
    rotation.wavelets[:] = rotation.wavelets @ turn[:, ::-1]
    least = _round_off(block)
    return np.where(np.abs(eigenvalues) > least, eigenvalues, least)[::-1]


def _coarse_boxes(basis: AdaptedBasis) -> list[int]:
    """The root, and as many of the next most populous boxes as the coarse block has room for."""
    boxes = np.array(list(basis.rotations))
    counts = (basis.tree.stop - basis.tree.start)[boxes]
    boxes = boxes[np.argsort(-counts, kind="stable")[:_MOST_COARSE_BOXES]]
    sizes = np.cumsum([len(basis.rotations[box].wavelet_slots) for box in boxes])
    room = min(_COARSE_SHARE * counts[0], _MOST_COARSE_WAVELETS)
    return sorted(boxes[: max((sizes <= room).sum(), 1)].tolist())


class _CoarseBlock:
    """The block of A for all the wavelets of some boxes at the top of the tree, factored."""

    def __init__(
        self, basis: AdaptedBasis, entries: Entries, boxes: list[int], progress: Progress
    ) -> None:
        below = [part for box in boxes for part in basis.parts(box) if part not in boxes] or [0]
        slots = np.concatenate([basis.passed_slots(box) for box in below])
        matrix, place = entries.among(below), np.empty_like(basis.depth)
        place[slots] = np.arange(len(slots))
        least = _round_off(matrix)
        for box in reversed(boxes):
            progress.check()
            own, rotation = place[basis.rotations[box].slots], basis.rotations[box].matrix
            matrix[own] = rotation.T @ matrix[own]
            matrix[:, own] = matrix[:, own] @ rotation
        kept = np.flatnonzero(basis.depth[slots] >= 0)
        matrix = np.ascontiguousarray(matrix[np.ix_(kept, kept)])
        matrix[np.diag_indices_from(matrix)] += least
        self.slots = slots[kept]
        self._factors = SymmetricLU(matrix, progress) if len(kept) else None

    def solve(self, residual: Floats) -> Floats:
        return residual if self._factors is None else self._factors.solve(residual)


class Diagonal:
    """Block Jacobi. The coarsest boxes share one block; each other's own block is made diagonal."""

    def __init__(self, basis: AdaptedBasis, entries: Entries, progress: Progress) -> None:
        coarse = _coarse_boxes(basis)
        self.layers = [[box for box in layer if box not in coarse] for layer in basis.layers]
        """The boxes outside the coarse block, depth by depth."""
        self.diagonal = np.ones(len(basis.depth))
        """Their entries on the diagonal of A, by slot."""

        def fill(layer: list[int], index: int, _: int) -> None:
            slots = basis.rotations[layer[index]].wavelet_slots
            self.diagonal[slots] = diagonalise(basis, entries, layer[index])

        steps = len(self.layers) + 1
        for done, layer in enumerate(reversed(self.layers)):
            part = progress.part(done / steps, (done + 1) / steps)
            run_chunks(partial(fill, layer), len(layer), 1, part)
        self.coarse = _CoarseBlock(basis, entries, coarse, progress.part(1 - 1 / steps, 1))

    def __call__(self, residual: Floats, product: Operator) -> Floats:
        out = residual / self.diagonal
        out[self.coarse.slots] = self.coarse.solve(residual[self.coarse.slots])
        return out


def _later_neighbours(tree: Tree, boxes: list[int]) -> list[list[int]]:
    """For each of some boxes of one depth, the positions of the later ones within `_REACH`."""
    steps = (tree.center[boxes] - tree.center[boxes[0]]) / (2 * tree.half[boxes[0]])
    cells = np.rint(steps).astype(np.int64)
    position = {tuple(cell): index for index, cell in enumerate(cells.tolist())}
    offsets = np.array(list(itertools.product(range(-_REACH, _REACH + 1), repeat=cells.shape[1])))
    found = (
        [position.get(tuple(near), -1) for near in (cell + offsets).tolist()] for cell in cells
    )
    return [[other for other in near if other > index] for index, near in enumerate(found)]


class _Strip(NamedTuple):
    """The entries between one box's wavelets and those of its later neighbours."""

    rows: slice
    columns: Ints
    entries: NDArray[np.float32]


class _DepthBlock:
    """The block of A for some boxes of one depth, less the entries between distant ones.

    It is scaled to a unit diagonal, so that single precision can hold it.
    """

    def __init__(
        self,
        basis: AdaptedBasis,
        entries: Entries,
        boxes: list[int],
        diagonal: Floats,
        progress: Progress,
    ) -> None:
        own = [basis.rotations[box].wavelet_slots for box in boxes]
        self.slots, self._progress = np.concatenate(own), progress.quiet()
        self._scale = 1 / np.sqrt(np.abs(diagonal[self.slots]))
        self._signs = np.sign(diagonal[self.slots])
        edges = np.cumsum([0, *map(len, own)])
        neighbours = _later_neighbours(basis.tree, boxes)
        size = sum(len(own[i]) * len(own[j]) for i, near in enumerate(neighbours) for j in near)
        remedy = "Lower the moments, or use the diagonal preconditioner."
        require_memory(4 * size, f"ssor on {len(diagonal):,} sites", remedy)

        def strip(index: int, _: int) -> _Strip | None:
            if not (near := neighbours[index]):
                return None
            rows = slice(edges[index], edges[index + 1])
            columns = np.concatenate([np.arange(edges[j], edges[j + 1]) for j in near])
            block = entries.of_wavelets(boxes[index], [boxes[j] for j in near])
            block *= np.outer(self._scale[rows], self._scale[columns])
            return _Strip(rows, columns, block.astype(np.float32))

        self._strips = [each for each in run_chunks(strip, len(boxes), 1, progress) if each]

    def _product(self, vector: Floats) -> Floats:
        self._progress.check()
        out, single = self._signs * vector, vector.astype(np.float32)
        for rows, columns, entries in self._strips:
            out[rows] += entries @ single[columns]
            out[columns] += single[rows] @ entries
        return out

    def solve(self, residual: Floats) -> Floats:
        """Roughly: the block is well conditioned, and the outer iteration is flexible."""
        side, make = self._scale * residual, None
        goal = _INNER_TOL * np.linalg.norm(side)
        for left, make in gmres(self._product, side, _INNER_STEPS):  # noqa: B007
            if left <= goal:
                break
        return self._scale * (side if make is None else make())


class Ssor:
    """(Lᵀ + D)⁻¹ D (L + D)⁻¹, where D has a block for each depth and L couples the depths."""

    def __init__(self, basis: AdaptedBasis, entries: Entries, progress: Progress) -> None:
        jacobi = Diagonal(basis, entries, progress.part(0, 0.3))
        self._blocks: list[_CoarseBlock | _DepthBlock] = [jacobi.coarse]
        for done, layer in enumerate(jacobi.layers):
            part = progress.part(0.3, 1).part(*np.array([done, done + 1]) / len(jacobi.layers))
            if boxes := [box for box in layer if len(basis.rotations[box].wavelet_slots)]:
                self._blocks.append(_DepthBlock(basis, entries, boxes, jacobi.diagonal, part))

    def __call__(self, residual: Floats, product: Operator) -> Floats:
        forward, backward = np.zeros((2, len(residual)))
        for block in self._blocks:
            left = residual - product(forward) if forward.any() else residual
            forward[block.slots] = block.solve(left[block.slots])
        for block in reversed(self._blocks):
            correction = block.solve(product(backward)[block.slots]) if backward.any() else 0.0
            backward[block.slots] = forward[block.slots] - correction
        return backward
