"""An orthonormal basis of the sites' values, box by box, that is blind to polynomials.

A leaf passes its sites' unit vectors up. A box rotates what its children pass: the few *scaling
vectors* that polynomials can see go on to its parent, and the rest, the *wavelets*, are columns
of T. Among themselves a box's wavelets may be rotated freely.

Each vector is known by a slot in 0..N − 1, so that the transform works in place: a box reads the
slots that its children pass, and passes on the first few of them.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.polynomials import Basis
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree, depths_of

_RANK_CUT = 1e-12
"""Singular values below this share of the largest are round-off, and count as 0."""


class Rotation(NamedTuple):
    """What one box makes of the vectors in `slots`: `rank` scaling vectors, then its wavelets."""

    slots: Ints
    matrix: Floats
    rank: int

    @property
    def scaling(self) -> Floats:
        return self.matrix[:, : self.rank]

    @property
    def wavelets(self) -> Floats:
        return self.matrix[:, self.rank :]

    @property
    def wavelet_slots(self) -> Ints:
        return self.slots[self.rank :]


def combined(parts: list[Floats], shares: Floats) -> Floats:
    """The combinations `shares` of vectors on separate sites: block_diag(*parts) @ shares."""
    edges = np.cumsum([0, *(part.shape[1] for part in parts)]).tolist()
    return np.vstack([part @ shares[edges[i] : edges[i + 1]] for i, part in enumerate(parts)])


class AdaptedBasis:
    """The basis under box `top` of a tree. Vectors over the sites are in the tree's order.

    Wavelets are orthogonal to polynomials of degree `moments`, except at the root, where it is
    just those of the spline: `polynomials` (N, R), orthonormal. So T spans all allowed weights.
    """

    def __init__(
        self, tree: Tree, moments: int, polynomials: Floats, progress: Progress, top: int = 0
    ) -> None:
        self.tree, self.moments, self._polynomials = tree, moments, polynomials
        self.rotations: dict[int, Rotation] = {}
        """For the root, and each box that has children. Parents come first."""
        self.layers: list[list[int]] = []
        """Those boxes, depth by depth."""
        boxes = [top]
        while boxes := [box for box in boxes if box == 0 or self.children(box)]:
            self.layers.append(boxes)
            boxes = [child for box in boxes for child in self.children(box)]
        below: dict[int, Floats] = {}
        for done, layer in enumerate(reversed(self.layers)):
            part = progress.part(done / len(self.layers), (done + 1) / len(self.layers))
            vectors = run_chunks(partial(self._rotate, layer, below), len(layer), 1, part)
            below = dict(zip(layer, vectors, strict=True))
        self.rotations = dict(sorted(self.rotations.items()))
        self.depth = np.full(len(tree.points), -1)
        """The depth of each slot's box; -1 for the slots that hold no wavelet."""
        depths = depths_of(tree)
        for box, rotation in self.rotations.items():
            self.depth[rotation.wavelet_slots] = depths[box]

    def children(self, box: int) -> range:
        return range(self.tree.children[box], self.tree.children[box + 1])

    def parts(self, box: int) -> range:
        """The boxes whose vectors it rotates: its children, or itself for a root without any."""
        return self.children(box) or range(box, box + 1)

    def sites(self, box: int) -> slice:
        return slice(self.tree.start[box], self.tree.stop[box])

    def passed_slots(self, box: int) -> Ints:
        if not self.children(box):
            return np.arange(self.tree.start[box], self.tree.stop[box])
        return self.rotations[box].slots[: self.rotations[box].rank]

    def _rotate(self, layer: list[int], below: dict[int, Floats], index: int, stop: int) -> Floats:
        """Find one box's rotation, and return its scaling vectors at its sites."""
        box = layer[index]
        parts, sites = self.parts(box), self.tree.points[self.sites(box)]
        slots = [self.passed_slots(part) for part in parts]
        vectors = [
            below[part] if part in below else np.eye(len(own))
            for part, own in zip(parts, slots, strict=True)
        ]
        seen = self._polynomials if box == 0 else Basis.around(sites, self.moments).matrix(sites)
        matrix, singular, _ = np.linalg.svd(combined([each.T for each in vectors], seen))
        rank = int((singular > _RANK_CUT * singular.max(initial=0)).sum())
        self.rotations[box] = Rotation(np.concatenate(slots), matrix, rank)
        return combined(vectors, matrix[:, :rank])

    def analyse(self, values: Floats) -> Floats:
        """Tᵀ values, by slot; 0 in the slots that hold no wavelet."""
        out = values.copy()
        for slots, matrix, _ in reversed(self.rotations.values()):
            out[slots] = matrix.T @ out[slots]
        out[self.depth < 0] = 0.0
        return out

    def synthesise(self, coefficients: Floats) -> Floats:
        """T coefficients."""
        out = coefficients.copy()
        out[self.depth < 0] = 0.0
        for slots, matrix, _ in self.rotations.values():
            out[slots] = matrix @ out[slots]
        return out
