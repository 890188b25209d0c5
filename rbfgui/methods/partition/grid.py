"""The paper's cover: equal patches on a grid of centres, filled by block search (its Section 3.3).

The sites are sorted into blocks as wide as a patch's radius, so that a patch need only look in its
own block and the ones next to it. Above three dimensions the tree does the search.
"""

import math

import numpy as np

from rbfgui.compiling.jit import jit_bare, quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.methods.partition.cover import (
    MAX_SITES,
    ROUND_UP_TO,
    Cover,
    PatchGroup,
    Sites,
    cells_along,
    distance2,
    joined,
    lattice,
    require_room,
)
from rbfgui.methods.partition.selection import Scratch, grow, sites_inside
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree

_RADIUS = {1: 2.0, 2: 2.0, 3: 1.5}
"""The radius times q, on the unit cube with q centres a side. The paper prints √2 for the square,
which starves the patches on the boundary and does not give its tables."""
_CELLS_IN_PATCH = {1: 4.0, 2: 12.5, 3: 14.0}
"""So a patch size of 50 gives the paper's q = ⌊√N / 2⌋."""


def grid_cover(tree: Tree, size: int, progress: Progress) -> Cover:
    """Patches that hold about `size` sites if those are evenly spread. Nearly empty ones grow."""
    count, dim = tree.points.shape
    bounds = tree.center[0] + np.array([[-1], [1]]) * tree.half[0]
    center, half, radii = _centers(bounds, count, size)
    require_room(len(center), size)
    blocks = _blocks(tree.points, bounds, radii[0] if dim <= ROUND_UP_TO else np.inf)
    fill = quickest(_gather, count)

    def gather(start: int, stop: int) -> PatchGroup:
        cells, counts = center[start:stop], np.empty(stop - start, dtype=np.int64)
        sites = np.empty(len(cells) * (MAX_SITES + 1), dtype=np.int32)
        scratch = Scratch.for_tree(tree)
        used = fill(tree, *blocks, bounds[0], cells, half, radii, size, counts, sites, scratch)
        if used < 0:
            raise InputError(
                f"These sites are so uneven that a patch of the grid cover holds over "
                f"{MAX_SITES:,} of them. Use the adaptive cover."
            )
        return PatchGroup(cells, np.tile(radii, (len(cells), 1)), counts, sites[:used].copy())

    groups = run_chunks(gather, len(center), 25_000 // size if dim <= ROUND_UP_TO else 8, progress)
    return joined(tree.points, bounds, groups)


def _centers(bounds: Floats, count: int, size: int) -> tuple[Floats, Floats, Floats]:
    """The centres (P, d) from edge to edge, half the step between them, and the radii (d,)."""
    sides = bounds[1] - bounds[0]
    dim, longest = len(sides), sides.max() or 1.0
    cells = count * _CELLS_IN_PATCH.get(dim, 1.5**dim) / size
    q = max(math.floor(cells_along(sides, cells) * (1 + 1e-12)), 1)
    shape = np.maximum(np.round(q * sides / longest), 1).astype(np.int64)
    step = sides / np.maximum(shape - 1, 1)
    center = bounds[0] + np.where(shape > 1, lattice(shape), 0.5) * step
    if dim > ROUND_UP_TO:
        return center, step / 2, np.where(step > 0, 0.75 * step, longest)
    radius = max(_RADIUS[dim] * longest / q, 0.6 * float(np.linalg.norm(step)))
    return center, step / 2, np.full(dim, radius)


def _blocks(points: Floats, bounds: Floats, width: float) -> tuple[Ints, Ints, Ints]:
    """The number of blocks along three axes; the sites by block; where each block's begin."""
    shape = np.ones(3, dtype=np.int64)
    block = np.zeros(len(points), dtype=np.int64)
    for k in range(min(points.shape[1], 3)):
        shape[k] = (bounds[1, k] - bounds[0, k]) // width + 1
        index = ((points[:, k] - bounds[0, k]) / width).astype(np.int64)
        block += np.clip(index, 0, shape[k] - 1) * shape[:k].prod()
    starts = np.cumsum(np.bincount(block + 1, minlength=shape.prod() + 1))
    return shape, np.argsort(block, kind="stable"), starts


@jit_bare
def _gather(
    tree: Tree,
    shape: Ints,
    members: Ints,
    starts: Ints,
    corner: Floats,
    center: Floats,
    half: Floats,
    radii: Floats,
    size: int,
    counts: Ints,
    sites: Sites,
    scratch: Scratch,
) -> int:
    """Fill `sites` patch by patch and return how many there are, or -1 if a patch overflows."""
    used = 0
    for patch in range(len(center)):
        x, found = center[patch], sites[used:]
        if len(x) <= ROUND_UP_TO:
            count = _search(tree.points, shape, members, starts, corner, x, radii[0], found)
        else:
            count = sites_inside(tree, x, radii, MAX_SITES, found, scratch.stack)
        if count > MAX_SITES:
            return -1
        if 8 * count < size:
            count = grow(tree, x, half, size // 2, found[:size], count, scratch)
        counts[patch] = count
        used += count
    return used


@jit_bare
def _search(
    points: Floats,
    shape: Ints,
    members: Ints,
    starts: Ints,
    corner: Floats,
    x: Floats,
    radius: float,
    found: Sites,
) -> int:
    """The sites within `radius` of x, from the 3ᵈ blocks around it; it gives up past MAX_SITES."""
    dim, count = len(x), 0
    for neighbour in range(3**dim):
        block, stride, exists = 0, 1, True
        for k in range(dim):
            index = min(int((x[k] - corner[k]) / radius), shape[k] - 1) + neighbour // 3**k % 3 - 1
            exists &= 0 <= index < shape[k]
            block += index * stride
            stride *= shape[k]
        if not exists:
            continue
        for site in members[starts[block] : starts[block + 1]]:
            found[count] = site
            count += distance2(points[site], x) < radius * radius
            if count > MAX_SITES:
                return count
    return count
