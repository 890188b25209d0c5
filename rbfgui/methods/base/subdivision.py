"""How a fit divides space, in working coordinates, for the Structure view."""

from __future__ import annotations

from dataclasses import dataclass

from rbfgui.core.arrays import Floats, Ints
from rbfgui.numerics.tree import Tree, depths_of


@dataclass(frozen=True)
class Patches:
    """Overlapping balls: centres (P, d), radii (P,) and the number of sites in each."""

    center: Floats
    radius: Floats
    count: Ints


@dataclass(frozen=True)
class Boxes:
    """The boxes of a tree, parents included: centres and half sides (B, d), depths (B,)."""

    center: Floats
    half: Floats
    depth: Ints
    residual: Floats | None = None
    """The RMS misfit left in each box."""

    @classmethod
    def of(cls, tree: Tree) -> Boxes:
        return cls(tree.center, tree.half, depths_of(tree))


@dataclass(frozen=True)
class Grids:
    """Sub-grids of the box `bounds` (2, d): grid g has 2^levels[g, k] + 1 nodes along axis k."""

    bounds: Floats
    levels: Ints
    weight: Ints
    """Each sub-grid's signed factor in the combination."""


Structure = Patches | Boxes | Grids
