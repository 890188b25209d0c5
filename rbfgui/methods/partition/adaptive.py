"""The adaptive cover: cells are halved until the patch around each holds few enough sites.

Empty cells get patches too, so the cover has no gap. Since a patch reaches into the neighbouring
cells, cell sizes change gradually from a cluster out into a void.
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
from rbfgui.numerics.neighbours import ball_volume
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree, halved_axes

_OVERLAP = {1: 1.6, 2: 1.25, 3: 1.15}
"""A ball's radius over half the diagonal of its cell."""
_ROOMY, _ROOMY_OVERLAP = 80, 1.5
"""Patches of this size in 2-D spend some of it on more overlap, and so on gentler blends."""
_WIDENINGS = (1.7, 1.3, 1.0)
"""Where sites are scarce, local fits differ most; there a ball is widened as far as it has room."""
_BOX_OVERLAP = 1.15
_FIRST_CELLS = {1: 32, 2: 32, 3: 10}
"""The most cells along an axis to start from."""
_FILL = 0.9
"""The share of the patch size that evenly spread sites put in a patch."""
_FEW_CLUSTERS = 4
_SPLIT = -1


def adaptive_cover(tree: Tree, size: int, progress: Progress) -> Cover:
    """Patches over at most 2 × `size` sites; those with few or lopsided ones take more."""
    count, dim = tree.points.shape
    bounds = _padded(tree)
    center, half = _first_cells(bounds, count, size)
    finest = 1e-12 * np.abs(bounds).max()
    groups: list[PatchGroup] = []
    while len(center):
        patches = len(center) + sum(len(group.counts) for group in groups)
        require_room(patches, size)
        if dim > ROUND_UP_TO and patches > 10_000 + 2 * count:
            raise InputError(
                f"These sites crowd too thin a part of their {dim} dimensions to be divided into "
                "patches. Use fewer coordinates, or the dense method."
            )
        new, center = _patches_on(tree, center, half, size, half.max() > finest, progress)
        groups += new
        axes = halved_axes(half, 3 if dim <= ROUND_UP_TO else 1)
        half = half.copy()
        half[axes] /= 2
        corners = np.zeros((2 ** len(axes), dim))
        corners[:, axes] = 2 * lattice(np.full(len(axes), 2)) - 1
        center = (center[:, None] + corners * half).reshape(-1, dim)
    progress.check()
    return joined(tree.points, bounds, groups)


def _padded(tree: Tree) -> Floats:
    """The box around the sites, widened unevenly so that gridded sites give no exact ties."""
    dim = tree.points.shape[1]
    uneven = 1 + np.sqrt(np.arange(2.5, 2.5 + 2 * dim)).reshape(2, dim) % 1
    margin = 1 + 0.2 * uneven / len(tree.points) ** (1 / min(dim, 2))
    return tree.center[0] + np.array([[-1], [1]]) * margin * tree.half[0]


def _overlap(dim: int, size: int) -> float:
    return _ROOMY_OVERLAP if dim == 2 and size >= _ROOMY else _OVERLAP[dim]


def _radii(half: Floats, size: int) -> Floats:
    dim = len(half)
    if dim <= ROUND_UP_TO:
        return np.full(dim, _overlap(dim, size) * float(np.linalg.norm(half)) or 1.0)
    return np.where(half > 0, _BOX_OVERLAP * half, half.max() or 1.0)


def _first_cells(bounds: Floats, count: int, size: int) -> tuple[Floats, Floats]:
    """A coarse lattice which, if the sites are evenly spread, halves into just the right cells."""
    sides = bounds[1] - bounds[0]
    dim = len(sides)
    shape = np.ones(dim, dtype=np.int64)
    if dim <= ROUND_UP_TO and count > 2 * size:
        volume = ball_volume(dim) * (_overlap(dim, size) * math.sqrt(dim) / 2) ** dim
        along = cells_along(sides, count * volume / (_FILL * size))
        along /= 2 ** max(math.ceil(math.log2(along / _FIRST_CELLS[dim])), 0)
        shape = np.maximum(np.round(along * sides / sides.max()), 1).astype(np.int64)
    half = sides / (2 * shape)
    return bounds[0] + (2 * lattice(shape) + 1) * half, half


def _patches_on(
    tree: Tree, center: Floats, half: Floats, size: int, may_split: bool, progress: Progress
) -> tuple[list[PatchGroup], Floats]:
    """The patches on the cells center ± half, and the centres of the cells that must be split."""
    radii = np.tile(_radii(half, size), (len(center), 1))
    counts = np.empty(len(center), dtype=np.int64)
    room = min(3 * size, MAX_SITES)
    gather_run = quickest(_gather, len(tree.points))

    def gather(start: int, stop: int) -> PatchGroup:
        cells, reach, found = center[start:stop], radii[start:stop], counts[start:stop]
        sites = np.empty((stop - start) * room, dtype=np.int32)
        buffers = Scratch.for_tree(tree), np.empty(8, np.int64), np.empty(_FEW_CLUSTERS, np.int64)
        used = gather_run(tree, cells, half, reach, size, room, may_split, found, sites, *buffers)
        kept = found != _SPLIT
        return PatchGroup(cells[kept], reach[kept], found[kept], sites[:used].copy())

    chunk = min(60_000 // size, max(len(center) // 4, 64)) if len(half) <= ROUND_UP_TO else 8
    groups = run_chunks(gather, len(center), chunk, progress.quiet())
    return groups, center[counts == _SPLIT]


@jit_bare
def _gather(
    tree: Tree,
    center: Floats,
    half: Floats,
    radii: Floats,
    size: int,
    room: int,
    may_split: bool,
    counts: Ints,
    sites: Sites,
    scratch: Scratch,
    tally: Ints,
    leaders: Ints,
) -> int:
    """Fill `sites` patch by patch, with at most `room` for each, and return how many there are."""
    used = 0
    for cell in range(len(center)):
        x, found, reach = center[cell], sites[used : used + room], radii[cell]
        count = sites_inside(tree, x, reach, 2 * size, found, scratch.stack)
        settled = 4 * count >= 3 * size and _surrounds(tree.points, found, count, x, tally)
        clustered = not settled and _are_clustered(tree.points, found, count, reach[0], leaders)
        if may_split and (count > 2 * size or clustered):
            counts[cell] = _SPLIT
            continue
        if not settled:
            if len(x) <= ROUND_UP_TO and 2 * count < size:
                count = _widen(tree, x, reach, size, found, scratch.stack, leaders)
            count = grow(tree, x, half, max(size, count + size // 2), found, count, scratch)
        counts[cell] = count
        used += count
    return used


@jit_bare
def _widen(
    tree: Tree, x: Floats, radii: Floats, most: int, found: Sites, stack: Ints, leaders: Ints
) -> int:
    """Widen a ball by the first factor that leaves at most `most` sites in it, and count them."""
    radius, count = radii[0], 0
    for factor in _WIDENINGS:
        for k in range(len(radii)):
            radii[k] = factor * radius
        count = sites_inside(tree, x, radii, most, found, stack)
        if count <= most and not _are_clustered(tree.points, found, count, radii[0], leaders):
            break
    return count


@jit_bare
def _surrounds(points: Floats, found: Sites, count: int, x: Floats, tally: Ints) -> bool:
    """Whether every quadrant or octant about x has a fair share. No line or plane passes this."""
    axes = min(len(x), 3)
    for corner in range(1 << axes):
        tally[corner] = 0
    for i in range(count):
        corner = 0
        for k in range(axes):
            corner = 2 * corner + (points[found[i], k] > x[k])
        tally[corner] += 1
    fair = True
    for corner in range(1 << axes):
        fair &= 5 * (tally[corner] << axes) >= 2 * count
    return fair


@jit_bare
def _are_clustered(points: Floats, found: Sites, count: int, radius: float, leaders: Ints) -> bool:
    """Whether the sites are a few tiny clusters, which deserve patches of their own scale."""
    clusters, reach = 0, 0.03 * radius
    for i in range(count):
        joins = False
        for c in range(clusters):
            joins |= distance2(points[found[i]], points[leaders[c]]) < reach * reach
        if not joins:
            if clusters == _FEW_CLUSTERS:
                return False
            leaders[clusters] = found[i]
            clusters += 1
    return count > 6 * clusters
