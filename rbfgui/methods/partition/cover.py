"""A cover of the data's box by overlapping patches, and the sites that each patch is fitted to."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.compiling.jit import jit_bare
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.limits import require_memory

ROUND_UP_TO = 3
"""A patch is a ball in up to this many dimensions. Above, where a ball around a cell would hold
many times more than the cell, it is a box."""

MAX_SITES = 1000
"""The most sites in one patch: a larger solve could not be cancelled in time."""

Sites = NDArray[np.int32]


class Cover(NamedTuple):
    """Patch p is fitted to points[sites[offsets[p]:offsets[p + 1]]]: all in it, and maybe more."""

    points: Floats
    """(N, d), in an order that keeps neighbours together."""
    bounds: Floats
    """(2, d) a box, every point of which is inside a patch."""
    center: Floats
    """(P, d)"""
    radii: Floats
    """(P, d) how far each patch reaches along each axis."""
    offsets: Ints
    sites: Sites


class PatchGroup(NamedTuple):
    """Some patches: centres and radii (P, d), the number of sites in each, and those sites."""

    center: Floats
    radii: Floats
    counts: Ints
    sites: Sites


def joined(points: Floats, bounds: Floats, groups: list[PatchGroup]) -> Cover:
    center, radii, counts, sites = (np.concatenate(part) for part in zip(*groups, strict=True))
    return Cover(points, bounds, center, radii, np.concatenate([[0], np.cumsum(counts)]), sites)


def require_room(patches: int, size: int) -> None:
    require_memory(16.0 * patches * size, "These patches", "Lower patch_size, or thin the data.")


def cells_along(sides: Floats, cells: float) -> float:
    """How many of `cells` equal cubes lie along a box's longest side; thin axes take one layer."""
    along = cells
    shares = np.sort(sides / (sides.max() or 1.0))[::-1]
    for axes in range(2, len(sides) + 1):
        if along * shares[axes - 1] > 1:
            along = (cells / shares[:axes].prod()) ** (1 / axes)
    return float(along) if sides.any() else 1.0


def lattice(shape: Ints) -> Ints:
    """Every index of an array of this shape, one in each row."""
    return np.column_stack(np.unravel_index(np.arange(shape.prod()), tuple(shape)))


@jit_bare
def distance2(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += (a[k] - b[k]) * (a[k] - b[k])
    return total


@jit_bare
def bump(x: Floats, center: Floats, radii: Floats) -> float:
    """On a ball ψ(|x − centre| / radius), and on a box the product of ψ along the axes."""
    if len(x) <= ROUND_UP_TO:
        return _wendland(math.sqrt(distance2(x, center)) / radii[0])
    product = 1.0
    for k in range(len(x)):
        product *= _wendland(abs(x[k] - center[k]) / radii[k])
    return product


def bumps(x: Floats, center: Floats, radii: Floats) -> Floats:
    """`bump` in NumPy, for arrays (…, d) that broadcast."""
    gaps, dim = x - center, x.shape[-1]
    if dim <= ROUND_UP_TO:
        gaps = np.sqrt(sum(gaps[..., k : k + 1] ** 2 for k in range(dim)))
    r = np.minimum(np.abs(gaps) / radii[..., : gaps.shape[-1]], 1.0)
    heights: Floats = (np.square(np.square(1 - r)) * (1 + 4 * r)).prod(axis=-1)
    return heights


@jit_bare
def _wendland(r: float) -> float:
    """Wendland's C² function ψ(r) = (1 − r)₊⁴ (1 + 4r)."""
    square = (1 - r) * (1 - r) if r < 1 else 0.0
    return square * square * (1 + 4 * r)
