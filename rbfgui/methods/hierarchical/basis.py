"""An orthonormal basis of the sites' values, box by box, that is blind to polynomials.

A leaf passes its sites' unit vectors up. A box rotates what its children pass: the few vectors
that polynomials can see go on to its parent, and the rest, the wavelets, are columns of T. Among
themselves the wavelets may be rotated freely; ours make the box's block of TᵀKT diagonal.

Each vector is known by a slot in 0..N − 1, so that the transform works in place: a box reads the
slots that its children pass, and passes on the first few of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.base.rbf import Rbf
from rbfgui.numerics.kernels import kernel_matrix
from rbfgui.numerics.polynomials import Basis
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree, depths_of

_RANK_CUT = 1e-12
_TILE = 360


@dataclass(frozen=True)
class _Passed:
    """The vectors Φ that a box passes to its parent."""

    sites: Floats
    vectors: Floats
    """(n, r) their entries at the box's sites."""
    slots: Ints
    energy: Floats
    """(r, r) ΦᵀKΦ"""


def _coupling(first: _Passed, others: Floats, rbf: Rbf, progress: Progress) -> Floats:
    """ΦᵀK (r, n) between a box's vectors and n other sites, a tile of K at a time."""
    out = np.zeros((first.vectors.shape[1], len(others)))

    def add(start: int, stop: int) -> None:
        for row in range(0, len(first.sites), _TILE):
            progress.check()
            rows = slice(row, row + _TILE)
            tile = kernel_matrix(rbf.kernel, rbf.epsilon, first.sites[rows], others[start:stop])
            out[:, start:stop] += first.vectors[rows].T @ tile

    run_chunks(add, len(others), _TILE, progress.quiet())
    return out


def _joint_energy(parts: list[_Passed], sites: Floats, rbf: Rbf, progress: Progress) -> Floats:
    """ΦᵀKΦ of all that the children pass. Over the whole tree, each pair of sites is met once."""
    slots = np.cumsum([0, *(len(part.slots) for part in parts)])
    rows = np.cumsum([0, *(len(part.sites) for part in parts)])
    energy = np.empty((slots[-1], slots[-1]))
    for i, part in enumerate(parts):
        mine = slice(slots[i], slots[i + 1])
        energy[mine, mine] = part.energy
        coupling = _coupling(part, sites[rows[i + 1] :], rbf, progress)
        for j in range(i + 1, len(parts)):
            block = (
                coupling[:, rows[j] - rows[i + 1] : rows[j + 1] - rows[i + 1]] @ parts[j].vectors
            )
            theirs = slice(slots[j], slots[j + 1])
            energy[mine, theirs], energy[theirs, mine] = block, block.T
    return energy


class AdaptedBasis:
    """The basis under box `top` of a tree. Vectors over the sites are in the tree's order.

    Wavelets are orthogonal to polynomials of degree `moments`, except at the root, where it is
    just those of the spline: `polynomials` (N, R), orthonormal. So T spans all allowed weights.
    """

    def __init__(
        self,
        tree: Tree,
        rbf: Rbf,
        moments: int,
        polynomials: Floats,
        progress: Progress,
        top: int = 0,
    ) -> None:
        self._tree, self._rbf, self._moments, self._polynomials = tree, rbf, moments, polynomials
        self._depths = depths_of(tree)
        self._rotations: dict[int, tuple[Ints, Floats]] = {}
        self.depth = np.full(len(tree.points), -1)
        """The depth of each slot's box; -1 for the slots that hold no wavelet."""
        self.diagonal = np.ones(len(tree.points))
        """The diagonal of Tᵀ(K + λI)T."""
        layers, passed = [[top]], dict[int, _Passed]()
        while below := [child for box in layers[-1] for child in self._children(box)]:
            layers.append(below)
        for done, layer in enumerate(reversed(layers)):
            boxes = [box for box in layer if box == 0 or self._children(box)]
            part = progress.part((done / len(layers)) ** 2, ((done + 1) / len(layers)) ** 2)
            passed = self._merge_all(boxes, passed, part)
        self._rotations = dict(sorted(self._rotations.items()))

    def _children(self, box: int) -> range:
        return range(*self._tree.children[box : box + 2])

    def _merge_all(
        self, boxes: list[int], passed: dict[int, _Passed], progress: Progress
    ) -> dict[int, _Passed]:
        def merge(start: int, stop: int) -> _Passed:
            children = self._children(boxes[start]) or [0]
            parts = [passed.get(child) or self._leaf(child) for child in children]
            return self._merge(boxes[start], parts, progress)

        return dict(zip(boxes, run_chunks(merge, len(boxes), 1, progress), strict=True))

    def _leaf(self, box: int) -> _Passed:
        slots, rbf = np.arange(self._tree.start[box], self._tree.stop[box]), self._rbf
        sites = self._tree.points[slots]
        energy = kernel_matrix(rbf.kernel, rbf.epsilon, sites, sites)
        return _Passed(sites, np.eye(len(slots)), slots, energy)

    def _merge(self, box: int, parts: list[_Passed], progress: Progress) -> _Passed:
        sites = self._tree.points[self._tree.start[box] : self._tree.stop[box]]
        slots = np.concatenate([part.slots for part in parts])
        energy = _joint_energy(parts, sites, self._rbf, progress)
        seen = self._polynomials if box == 0 else Basis.around(sites, self._moments).matrix(sites)
        blocks = np.split(seen, np.cumsum([len(part.sites) for part in parts[:-1]]))
        moments = np.vstack([part.vectors.T @ b for part, b in zip(parts, blocks, strict=True)])
        rotation, singular, _ = np.linalg.svd(moments)
        rank = int((singular > _RANK_CUT * singular.max(initial=0)).sum())
        scaling, wavelets = rotation[:, :rank], rotation[:, rank:]
        eigenvalues, turn = np.linalg.eigh(wavelets.T @ energy @ wavelets)
        wavelets[:] = wavelets @ turn[:, ::-1]
        round_off = 1e-15 * np.abs(energy).sum(axis=1).max() or 1.0
        diagonal = eigenvalues[::-1] + self._rbf.smoothing
        self.diagonal[slots[rank:]] = np.where(np.abs(diagonal) > round_off, diagonal, round_off)
        self.depth[slots[rank:]] = self._depths[box]
        self._rotations[box] = slots, rotation
        shares = np.split(scaling, np.cumsum([len(part.slots) for part in parts[:-1]]))
        vectors = np.vstack([part.vectors @ s for part, s in zip(parts, shares, strict=True)])
        return _Passed(sites, vectors, slots[:rank], scaling.T @ energy @ scaling)

    def analyse(self, values: Floats) -> Floats:
        """Tᵀ values, by slot; 0 in the slots that hold no wavelet."""
        out = values.copy()
        for slots, rotation in reversed(self._rotations.values()):
            out[slots] = out[slots] @ rotation
        return np.where(self.depth < 0, 0.0, out)

    def synthesise(self, coefficients: Floats) -> Floats:
        """T coefficients."""
        out = np.where(self.depth < 0, 0.0, coefficients)
        for slots, rotation in self._rotations.values():
            out[slots] = rotation @ out[slots]
        return out
