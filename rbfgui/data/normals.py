"""Unit normals of a scanned surface, pointing out of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.compiling.jit import jit, quickest
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import Tree

_CHUNK = 5000
_VOTERS = 15_000
_BALLS = (0.8, 0.4, 0.2, 0.1)
"""Radii, as shares of half the scan's diagonal."""
_QUORUM = 2.5
_DOUBTFUL = 80
"""On a scale from 0, for neighbours in one plane with one normal, to 255."""


class _Pieces(NamedTuple):
    """A union-find forest over the points."""

    parent: Ints
    turned: Flags
    """Whether a point's normal is opposed to its parent's."""
    votes: Floats
    """At a root, its piece's votes for the side of the root's normal as the outside."""


def dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("...k,...k->...", a, b)


def unit(vectors: Floats) -> Floats:
    """`vectors` (…, 3) scaled to length 1; those of no length stay zero."""
    lengths = np.sqrt(dots(vectors, vectors))
    return vectors / np.where(lengths > 0, lengths, 1.0)[..., None]


def principal_axes(neighbourhoods: Floats) -> tuple[Floats, Floats]:
    """The rising variances (M, 3) of point groups (M, k, 3), and the least one's axis (M, 3)."""
    spread = neighbourhoods - neighbourhoods.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(spread.transpose(0, 2, 1) @ spread)
    return variances, axes[:, :, 0]


def estimate_normals(points: Floats, near: Ints, progress: Progress) -> Floats:
    """The normal of the plane that best fits each point's neighbours `near` (N, k), of any sign."""

    def fit_planes(start: int, stop: int) -> Floats:
        return principal_axes(points[near[start:stop]])[1]

    return np.concatenate(run_chunks(fit_planes, len(points), _CHUNK, progress))


def orient_normals(
    points: Floats, normals: Floats, tree: Tree, near: Ints, progress: Progress
) -> Floats:
    """`normals`, turned to agree along a spanning tree of the surest links between neighbours.

    This is Hoppe et al., "Surface reconstruction from unorganized points" (1992), with two changes.
    A neighbour's normal is first mirrored in the plane half way to it, so that it agrees round
    edges and thin parts. And points that see open space on one side vote for it as the outside:
    a doubtful link does not join pieces whose votes it would set against each other.
    """
    doubt, opposed = np.empty(near.shape, dtype=np.uint8), np.empty(near.shape, dtype=bool)

    def compare(start: int, stop: int) -> None:
        own, other = normals[start:stop, None], normals[near[start:stop]]
        link = unit(points[near[start:stop]] - points[start:stop, None])
        rise, fall = dots(own, link), dots(other, link)
        agreement = dots(own, other) - 2 * rise * fall
        sureness = np.abs(agreement) * (1 - np.maximum(np.abs(rise), np.abs(fall)))
        doubt[start:stop] = 255 * np.sqrt(np.clip(1 - sureness, 0, 1))
        opposed[start:stop] = agreement < 0

    run_chunks(compare, len(points), _CHUNK, progress.part(0, 0.4))
    votes = _outside_votes(points, normals, tree, progress.part(0.4, 0.6))
    pieces = _Pieces(np.arange(len(near)), np.zeros(len(near), dtype=bool), votes)
    links = np.argsort(doubt.ravel(), kind="stable")
    join = quickest(_join, len(points))
    for start in range(0, len(links), 200_000):
        progress.update(0.6 + 0.4 * start / len(links))
        join(pieces, links[start : start + 200_000], near, doubt, opposed)
    root, turned, _ = pieces
    while (root != (above := root[root])).any():
        progress.check()
        root, turned = above, turned ^ turned[root]
    return np.where((turned ^ (votes[root] < 0))[:, None], -normals, normals)


def _outside_votes(points: Floats, normals: Floats, tree: Tree, progress: Progress) -> Floats:
    """1 where a ball touches the surface only on the normal's side, −1 on the other, else 0.

    The ball is the smallest that is too large for the inside. A slight vote for facing away from
    the middle settles the pieces that have no other.
    """
    voters = tree.order[:: len(points) // _VOTERS + 1]

    def room(step: float) -> Floats:
        balls = points[voters] + step * normals[voters]
        return nearest(tree, balls, 1, progress.quiet())[0][:, 0] / abs(step)

    votes = np.zeros(len(points))
    for done, share in enumerate(_BALLS):
        progress.update(done / len(_BALLS))
        radius = share * float(np.linalg.norm(tree.half[0]))
        ahead, behind = room(radius), room(-radius)
        if done and np.mean(np.minimum(ahead, behind) > 0.85) > 0.05:
            break
        votes[voters] = 1.0 * (ahead > 0.98) - (behind > 0.98)
    return votes + np.sign(dots(normals, points - tree.center[0])) / (2 * len(points))


@jit
def _join(
    pieces: _Pieces, links: Ints, near: Ints, doubt: NDArray[np.uint8], opposed: Flags
) -> None:
    """Some steps of Kruskal's algorithm. A link is an index into the flattened `near`."""
    parent, turned, votes = pieces
    roots = np.empty(2, dtype=np.int64)
    for link in links:
        point, slot = divmod(link, near.shape[1])
        turn = opposed[point, slot]
        roots[0], roots[1] = point, near[point, slot]
        for end in range(2):
            at = roots[end]
            while parent[at] != at:  # halves the path as it climbs
                turned[at] ^= turned[parent[at]]
                parent[at] = parent[parent[at]]
                turn ^= turned[at]
                at = parent[at]
            roots[end] = at
        low, high = min(roots[0], roots[1]), max(roots[0], roots[1])
        own, other = votes[low], -votes[high] if turn else votes[high]
        disputed = own * other < 0 and min(abs(own), abs(other)) > _QUORUM
        if low != high and not (disputed and doubt[point, slot] > _DOUBTFUL):
            parent[high], turned[high], votes[low] = low, turn, own + other
