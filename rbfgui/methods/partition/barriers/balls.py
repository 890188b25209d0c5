"""Where the patches lie: a ball on each cell, and on each piece of a cell that a line cuts."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats, bounds_of
from rbfgui.core.progress import Progress
from rbfgui.methods.partition.barriers.ground import Ground
from rbfgui.methods.partition.cover import require_room
from rbfgui.numerics.barriers.blocks import widened
from rbfgui.numerics.barriers.paths import shortest_ways
from rbfgui.numerics.neighbours import hold_more
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import build_tree

_ROOM_TO_MOVE = 1.4
"""The centre of a piece is not that of its cell, so a cut cell must have room for a wider ball."""
_SHARP_TURN, _SITES_AT_A_TIP = 1.75, 18
"""A centre beyond a tip sees both sides of the line. So a ball in which the lines turn by this many
radians, as at a tip or the end of a spit, may hold only so many sites."""
_LONGEST_WAYS = (1.5, 3.0, 6.0)
"""In radii, how far from its centre a piece may wind. The shorter searches are quicker."""
MOST_CORNERS = 400
"""A search for ways costs the square of the corners in reach, which on a finely digitized shore
are many. So a ball holds no more than this."""


class Layout(NamedTuple):
    size: int
    """The most sites in a patch."""
    core: int
    """How many of them are simply the nearest. Its ball holds no more."""
    overlap: float
    """A ball's radius over half the diagonal of its cell."""
    each_level: int
    """Far sites come from ever thinner samples, each of which offers so many of its nearest."""
    coarse_to_fine: bool = False
    """Whether a patch's sites must be listed in that order, as kriging needs."""


class Balls(NamedTuple):
    """A patch has a weight where the shortest way from its centre is less than its radius."""

    center: Floats
    radius: Floats
    bounds: Floats
    """(2, 2) the box that they cover: twice as wide as the sites, since lines run beyond those."""


def lay_balls(ground: Ground, layout: Layout, progress: Progress) -> Balls:
    import shapely

    low, high = bounds_of(ground.sites)
    sides = np.maximum(high - low, 0.02 * (high - low).max())
    middle, half = (low + high) / 2 - 0.0013 * sides, 1.04 * sides  # uneven, to avoid exact ties
    bounds, center = np.array([middle - half, middle + half]), middle[None]
    sites, lines = build_tree(ground.sites, 32, progress=progress), ground.blocks.segments
    index = shapely.STRtree(shapely.linestrings(lines))
    centers, radii = [], []

    def is_over(x: Floats, radius: float, most: int) -> Flags:
        return hold_more(sites, x, radius, most, progress.quiet())

    while len(center):
        progress.update(0)
        radius = layout.overlap * float(np.linalg.norm(half))
        boxes = shapely.box(*(center - half).T, *(center + half).T)
        cell, segment = index.query(boxes, "intersects")
        is_cut = np.bincount(cell, minlength=len(center)) > 0
        is_wanted = is_cut | ground.has_sites(ground.placed(center)[1])
        split = is_over(center, radius, layout.core)
        split[is_cut] = is_over(center[is_cut], _ROOM_TO_MOVE * radius, layout.core)
        at_tip = ~split & _hold_sharp_turns(ground, center, radius)
        split[at_tip] = is_over(center[at_tip], radius, _SITES_AT_A_TIP)
        split |= (at_tip | is_cut) & (radius > sides.max() / 5)
        split |= ground.blocks.corner_reach(center, MOST_CORNERS, radius) < radius
        split &= is_wanted & (radius > 100 * ground.blocks.tolerance)
        centers.append(ground.placed(center[is_wanted & ~split & ~is_cut])[0])
        radii.append(np.full(len(centers[-1]), radius))
        kept = np.flatnonzero(~split[cell])
        cut, owner = np.unique(cell[kept], return_inverse=True)
        cutting = shapely.multilinestrings(lines[segment[kept]], indices=owner) if len(cut) else []
        laying = partial(_on_pieces, ground, boxes[cut], cutting, radius, progress.quiet())
        for middles, farthest in run_chunks(laying, len(cut), 100, progress.part(0, 0)):
            centers.append(middles)
            radii.append(np.maximum(radius, min(layout.overlap, 1.15) * farthest))
        require_room(sum(map(len, radii)), 4 * layout.size)
        step = np.eye(2)[half.argmax()] * half.max() / 2
        center, half = (center[split, None] + [-step, step]).reshape(-1, 2), half - step
    return Balls(np.concatenate(centers), np.concatenate(radii), bounds)


def _hold_sharp_turns(ground: Ground, center: Floats, radius: float) -> Flags:
    from scipy.spatial import KDTree

    tree, turns = ground.blocks.corner_tree, ground.blocks.corners.turns

    def total(start: int, stop: int) -> Floats:
        pairs = KDTree(center[start:stop]).sparse_distance_matrix(
            tree, radius, output_type="ndarray"
        )
        return np.bincount(pairs["i"], turns[pairs["j"]], stop - start).astype(np.float64)

    return np.concatenate(run_chunks(total, len(center), 2000)) > _SHARP_TURN


def _on_pieces(
    ground: Ground, cells: Any, lines: Any, radius: float, progress: Progress, start: int, stop: int
) -> tuple[Floats, Floats]:
    """For a run of the cells: a centre in each piece between the lines, and its longest way out."""
    import shapely

    blocks, cells, lines = ground.blocks, cells[start:stop], lines[start:stop]
    pieces = shapely.get_parts(shapely.difference(cells, widened(lines, 3 * blocks.tolerance)))
    pieces = pieces[shapely.area(pieces) > 0]
    center = shapely.get_coordinates(shapely.centroid(pieces))
    is_astray = ~shapely.contains_xy(pieces, *center.T)
    center[is_astray] = shapely.get_coordinates(shapely.point_on_surface(pieces[is_astray]))
    center, block = ground.placed(center)
    pieces, center = pieces[ground.has_sites(block)], center[ground.has_sites(block)]
    rim, piece = shapely.get_coordinates(shapely.segmentize(pieces, radius / 6), return_index=True)
    is_open = blocks.of(rim) == block[ground.has_sites(block)][piece]
    rim, piece = rim[is_open], piece[is_open]
    farthest = np.zeros(len(center))
    for longest in _LONGEST_WAYS:
        limits = np.full(len(center), longest * radius)
        ways, _ = shortest_ways(blocks.walls, blocks.corners, center, limits, piece, rim, progress)
        np.maximum.at(farthest, piece, np.where(np.isfinite(ways), ways, 0))
        rim, piece = rim[np.isinf(ways)], piece[np.isinf(ways)]
    return center, farthest
