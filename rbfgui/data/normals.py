"""Unit normals of a scanned surface, pointing out of it."""

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.jit import jit
from rbfgui.numerics.pool import run_chunks

_CHUNK = 5000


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


def orient_normals(points: Floats, normals: Floats, near: Ints, progress: Progress) -> Floats:
    """`normals`, turned to agree along a spanning tree of the surest links between neighbours.

    This is Hoppe et al., "Surface reconstruction from unorganized points" (1992). A neighbour's
    normal is first mirrored in the plane half way to it, so that it agrees round edges and thin
    parts. Each separate piece then faces away from its own middle.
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

    run_chunks(compare, len(points), _CHUNK, progress.part(0, 0.5))
    piece, turned = _join_pieces(near, doubt, opposed, progress.part(0.5, 1))
    normals = np.where(turned[:, None], -normals, normals)
    sums = np.column_stack([np.bincount(piece, x)[piece] for x in points.T])
    inward = np.bincount(piece, dots(normals, points - sums / np.bincount(piece)[piece, None])) < 0
    return np.where(inward[piece, None], -normals, normals)


def _join_pieces(
    near: Ints, doubt: NDArray[np.uint8], opposed: Flags, progress: Progress
) -> tuple[Ints, Flags]:
    """Kruskal's algorithm: each point's root, and whether its normal is opposed to the root's."""
    parent, turned = np.arange(len(near)), np.zeros(len(near), dtype=bool)
    links = np.argsort(doubt.ravel(), kind="stable")
    for start in range(0, len(links), 200_000):
        progress.update(start / len(links))
        _join(links[start : start + 200_000], near, opposed, parent, turned)
    while (parent != (above := parent[parent])).any():
        progress.check()
        parent, turned = above, turned ^ turned[parent]
    return parent, turned


@jit
def _join(links: Ints, near: Ints, opposed: Flags, parent: Ints, turned: Flags) -> None:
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
        if low != high:
            parent[high], turned[high] = low, turn
