"""The nearest other sites of a site, on its own side of any barriers."""

from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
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
    from rbfgui.numerics.barriers.lines import segments_of
    from rbfgui.numerics.barriers.walls import Walls

    start, stop = (data.positions[x] for x in (np.repeat(sites, near.shape[1]), near.ravel()))
    crossed = Walls.of(segments_of(data.barriers)).crossings(start, stop, progress).segment
    is_hidden = (crossed >= 0).reshape(near.shape)
    seen = np.minimum((~is_hidden).sum(axis=1), count)
    ranks = np.sort(np.arange(min(count, near.shape[1])) % np.maximum(seen, 1)[:, None])
    rows = np.arange(len(sites))[:, None]
    chosen = np.argsort(is_hidden, axis=1, kind="stable")[rows, ranks]
    near = np.where(seen[:, None] > 0, near[rows, chosen], sites[:, None])
    return Neighbours(distances[rows, chosen], near, seen)
