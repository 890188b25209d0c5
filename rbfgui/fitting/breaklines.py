"""The geometry of lines with heights: where they need more sites, and where ground may crease."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset

ON_A_LINE = "$on a line"
"""The name in `extras` of the flags for a line's vertices, and for the sites added between them."""

_ACROSS = 0.7
"""A piece of a line is halved while a site lies beside it within this share of its length. Halving
then ends at a right angle too, where each leg has the other's sites beside it."""
_LONGEST = 1 / 16
"""As a share of the data's extent."""
_MOST_ADDED = 3000
"""About so many sites may be added, or as many as the data have if that is more."""
_NEIGHBOURS = 8
"""So many of the sites nearest to a piece are checked for lying beside it."""
_BESIDE = 4e-6
"""How far the sites on the two sides of a line are from it, as a share of the data's extent.
They have the line's values, so from further off they would tell a smooth model that it is level."""
_NEAR_THE_EDGE = 1.0
"""A line ends at the edge of the data if it would leave their hull within so many site spacings."""
_MOST_EXTENSIONS = 100
"""Each is checked against all the lines, which takes long for more."""
_CONTOUR_SEGMENTS = 8
"""Contours have on average more segments than this. The benches of a drawn pit have fewer."""


class Pieces(NamedTuple):
    """Parts of the segments between sites."""

    sites: Ints
    """(P, 2) the two ends of the whole segment."""
    shares: Floats
    """(P, 2) where the piece begins and ends, from 0 at the first of those to 1 at the second."""

    def take(self, which: Flags | Ints) -> Pieces:
        return Pieces(self.sites[which], self.shares[which])

    def halved(self, which: Flags) -> Pieces:
        twice = np.repeat(np.arange(len(which)), 1 + which)
        sites, shares = self.take(twice)
        first = np.flatnonzero(twice[:-1] == twice[1:])
        shares[first, 1] = shares[first + 1, 0] = shares[first].mean(axis=1)
        return Pieces(sites, shares)

    def ends(self, of_sites: Floats) -> Floats:
        """An array (N, ...) interpolated to both ends of each piece, (P, 2, ...)."""
        first, second = of_sites[self.sites[:, :1]], of_sites[self.sites[:, 1:]]
        shares = self.shares.reshape(self.shares.shape + (1,) * (of_sites.ndim - 1))
        return first + shares * (second - first)

    def as_sites(self, data: Dataset, end: int) -> Dataset:
        """One end of each piece as a site, with all that the data know interpolated to it."""
        whole = data.per_site | {"points": data.positions * data.coordinates.factors}
        arrays = {name: self.ends(x)[:, end] for name, x in whole.items() if x.dtype.kind == "f"}
        return data.subset(self.sites[:, 0]).with_arrays(arrays)

    def beside(self, data: Dataset, own: Coordinates, end: int, distance: float) -> Dataset:
        """`as_sites`, moved so far to the left in flat coordinates."""
        ends = self.ends(own.flat(data.positions))
        left = _turned(ends[:, 1] - ends[:, 0]) / lengths_of(ends)[:, None]
        places = own.outward(ends[:, end] + distance * left)
        return replace(self.as_sites(data, end), points=places * data.coordinates.factors)


def divided(points: Floats, segments: Ints, progress: Progress) -> Pieces:
    """The segments in pieces that are about as long as the way to whatever lies beside them."""
    from scipy.spatial import cKDTree

    pieces = Pieces(segments, np.tile([0.0, 1.0], (len(segments), 1)))
    extent = float(np.ptp(points, axis=0).max())
    shortest = lengths_of(points[segments]).sum() / max(_MOST_ADDED, len(points))
    shortest = max(shortest, 1e-4 * extent)
    while True:
        progress.check()
        ends = pieces.ends(points)
        lengths, every = lengths_of(ends), np.vstack([points, ends[pieces.shares[:, 0] > 0, 0]])
        long = np.flatnonzero(lengths > 2 * shortest)
        middles = ends[long].mean(axis=1)
        count = min(_NEIGHBOURS, len(every))
        near = cKDTree(every, balanced_tree=False).query(middles, count)[1]
        steps = (ends[long, 1] - ends[long, 0]) / lengths[long, None] ** 2
        offsets = every[near] - middles[:, None]
        along, across = (
            np.abs(np.einsum("pkd,pd->pk", offsets, x)) for x in (steps, _turned(steps))
        )
        # In units of its length: abreast of the piece, near it, and not one of its own ends.
        is_beside = (along < 0.55) & (across < _ACROSS) & (np.hypot(along - 0.5, across) > 0.1)
        wanted = np.zeros(len(lengths), dtype=bool)
        wanted[long] = is_beside.any(axis=1) | (lengths[long] > _LONGEST * extent)
        if not wanted.any():
            return pieces
        pieces = pieces.halved(wanted)


def are_contours(data: Dataset) -> Flags:
    """For each of the segments, whether it is part of a contour, where the ground has no crease.

    Contours are level lines of many vertices, at three or more heights that are whole steps apart.
    """
    heights = data.values[data.segments]
    run = np.cumsum(np.append(0, data.segments[1:, 0] != data.segments[:-1, 1]))
    is_level = np.bincount(run, heights[:, 0] != heights[:, 1]) == 0
    levels = np.unique(heights[is_level[run], 0])
    if len(levels) >= 3 and np.mean(np.bincount(run)[is_level]) > _CONTOUR_SEGMENTS:
        steps = np.diff(10**levels if data.logarithms else levels)
        ratios = steps / np.sort(steps)[(len(steps) - 1) // 2]
        if np.mean(np.abs(ratios - ratios.round()) < 0.01) > 0.5:
            contours: Flags = is_level[run]
            return contours
    return np.zeros(len(run), dtype=bool)


def chained(points: Floats, segments: Ints) -> list[Floats]:
    """The segments as lines (n, 2), joined where one begins at the end of the one before."""
    runs = np.split(segments, np.flatnonzero(segments[1:, 0] != segments[:-1, 1]) + 1)
    return [points[np.append(run[:, 0], run[-1, 1])] for run in runs if len(run)]


def extensions(points: Floats, segments: Ints) -> Pieces:
    """Straight continuations, far beyond the sites, of the lines that end at the edge of the data.

    Without them the slope of a bank that crosses a survey would leak round its ends. Each stops at
    the first line in its way, so none closes off an area without sites.
    """
    import shapely

    is_free = np.bincount(segments.ravel())[segments] == 1
    sites = np.vstack([segments[is_free[:, 1]], segments[is_free[:, 0], ::-1]])
    extent, ends = float(np.ptp(points, axis=0).max()), points[sites]
    steps = (ends[:, 1] - ends[:, 0]) / lengths_of(ends)[:, None]
    hull = shapely.convex_hull(shapely.linestrings(points))
    ahead = ends[:, 1] + _NEAR_THE_EDGE * extent / np.sqrt(len(points)) * steps
    at_edge = np.flatnonzero(~shapely.contains_xy(hull, ahead))[:_MOST_EXTENSIONS]
    walls, shares = list(shapely.linestrings(points[segments])), []
    for start, step in zip(ends[at_edge, 1], steps[at_edge], strict=True):
        way = shapely.LineString([start + 1e-4 * extent * step, start + extent * step])
        met = shapely.get_coordinates(shapely.intersection(way, walls))
        length = np.min((met - start) @ step, initial=extent)
        walls.append(shapely.LineString([start, start + length * step]))
        shares.append(length)
    reach = 1 + np.array(shares) / lengths_of(ends[at_edge])
    return Pieces(sites[at_edge], np.column_stack([np.ones(len(reach)), reach]))


def with_sites_along(data: Dataset, own: Coordinates, pieces: Pieces, is_parted: Flags) -> Dataset:
    """`data` with further sites after its own, and with barriers along the parted pieces.

    A parted piece gets a site just to each side of its middle, and any other one at its beginning.
    """
    from scipy.spatial import cKDTree

    points = own.flat(data.positions)
    joints = pieces.take((pieces.shares[:, 0] > 0) & ~is_parted)
    parted = pieces.take(is_parted)
    halves = Pieces(
        parted.sites, np.column_stack([parted.shares.mean(axis=1), parted.shares[:, 1]])
    )
    offset = _BESIDE * float(np.ptp(points, axis=0).max())
    parts = [joints.as_sites(data, 0), *(halves.beside(data, own, 0, x) for x in (offset, -offset))]
    added = {name: np.concatenate([x.per_site[name] for x in parts]) for name in data.per_site}
    # Where lines cross or run together, an added site may fall on another site.
    room = np.append(0.05 * lengths_of(joints.ends(points)), np.full(2 * len(halves.sites), offset))
    places = own.flat(np.concatenate([x.positions for x in parts]))
    distances, near = cKDTree(np.vstack([points, places]), balanced_tree=False).query(places, 3)
    is_earlier = near < len(points) + np.arange(len(near))[:, None]
    is_new = ~(is_earlier & (distances < room[:, None])).any(axis=1)
    arrays = {name: np.concatenate([x, added[name][is_new]]) for name, x in data.per_site.items()}
    arrays[ON_A_LINE] = np.append(data.is_vertex, np.ones(is_new.sum(), dtype=bool))
    lines = chained(data.positions, parted.sites[parted.shares[:, 0] == 0])
    bare = replace(data, kept_segments=data.segments[:0], function=None)
    return replace(bare, barriers=(*data.barriers, *lines)).with_arrays(arrays)


def count_of(data: Dataset, which: Flags) -> int:
    """How many of these sites the user gave. One added along a line has the row of a vertex."""
    if ON_A_LINE in data.extras and data.rows is not None:
        return len(np.unique(data.rows[which]))
    return int(np.count_nonzero(which))


def clear_widths(points: Floats, ends: Floats, progress: Progress) -> Floats:
    """About how far (P,) to each side of a piece it is nearer than any other line or site."""
    from scipy.spatial import cKDTree

    tree, middles = cKDTree(points, balanced_tree=False), ends.mean(axis=1)
    sideways = _ACROSS * _turned(ends[:, 1] - ends[:, 0])
    growing = np.arange(len(ends))
    for _ in range(4):
        progress.check()
        wider = 2 * sideways[growing]
        room = np.minimum(*(tree.query(middles[growing] + x)[0] for x in (wider, -wider)))
        growing = growing[room > 0.5 * np.linalg.norm(wider, axis=1)]
        sideways[growing] *= 2
    widths: Floats = np.linalg.norm(sideways, axis=1)
    return widths


def lengths_of(ends: Floats) -> Floats:
    lengths: Floats = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    return lengths


def _turned(steps: Floats) -> Floats:
    return steps[:, ::-1] * [-1, 1]
