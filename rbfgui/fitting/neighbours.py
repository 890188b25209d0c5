"""Which sites are neighbours: the nearest on one side of any barriers, or a triangle's corners."""

from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.tree import build_tree

_WIDER = 3
"""Among barriers, so many times as many sites are looked at, since some are hidden."""


class Neighbours(NamedTuple):
    distances: Floats
    sites: Ints
    """Both (M, count), the nearest first. If too few are in sight, those are repeated; and a site
    that sees none is its own neighbour."""
    seen: Ints
    """(M,) how many different neighbours each has."""


def neighbours_of(
    points: Floats, data: Dataset, sites: Ints, count: int, progress: Progress
) -> Neighbours:
    """For some `sites` of `data`. Distances are measured between `points`, one for each site."""
    tree = build_tree(points, 32, progress=progress)
    wanted = count * (_WIDER if data.barriers else 1)
    distances, near = nearest(tree, points[sites], wanted + 1, progress)
    distances, near = distances[:, 1:], near[:, 1:]
    if not data.barriers:
        return Neighbours(distances, near, np.full(len(sites), near.shape[1]))
    start, stop = (data.positions[x] for x in (np.repeat(sites, near.shape[1]), near.ravel()))
    is_hidden = are_parted(data.barriers, start, stop, progress).reshape(near.shape)
    seen = np.minimum((~is_hidden).sum(axis=1), count)
    ranks = np.sort(np.arange(min(count, near.shape[1])) % np.maximum(seen, 1)[:, None])
    rows = np.arange(len(sites))[:, None]
    chosen = np.argsort(is_hidden, axis=1, kind="stable")[rows, ranks]
    near = np.where(seen[:, None] > 0, near[rows, chosen], sites[:, None])
    return Neighbours(distances[rows, chosen], near, seen)


def are_parted(
    barriers: tuple[Floats, ...], start: Floats, stop: Floats, progress: Progress
) -> Flags:
    """Whether a barrier lies on the straight way between each pair of points (M, 2)."""
    from rbfgui.numerics.barriers.lines import segments_of
    from rbfgui.numerics.barriers.walls import Walls

    return Walls.of(segments_of(barriers)).crossings(start, stop, progress.quiet()).segment >= 0


def triangles_of(points: Floats) -> Ints:
    """The corners (T, 3) of the Delaunay triangles. Points on one line have none."""
    from scipy.spatial import Delaunay, QhullError

    try:
        corners: Ints = Delaunay(points - points.mean(axis=0)).simplices
    except QhullError:
        return np.empty((0, 3), dtype=np.int64)
    return corners
