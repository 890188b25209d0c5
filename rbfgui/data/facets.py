"""Points with normals from a triangle mesh."""

import math

import numpy as np

from rbfgui.compiling.jit import jit
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.data.functions import halton
from rbfgui.data.normals import dots, unit
from rbfgui.numerics.pool import run_chunks

COARSE = 6000
"""With fewer faces than this, the vertices alone do not show the shape."""
_SAMPLES = 12_000


def is_wound_alike(triangles: Ints) -> bool:
    """Whether nearly all faces run the same way round: then no edge is run twice one way."""
    edges = np.sort((triangles * (triangles.max() + 1) + triangles[:, [1, 2, 0]]).ravel())
    return bool(np.count_nonzero(edges[1:] == edges[:-1]) <= 0.002 * len(edges))


def face_vectors(points: Floats, triangles: Ints, progress: Progress) -> Floats:
    """Each face's outward normal times twice its area, shape (T, 3)."""
    middle = points.mean(axis=0)

    def cross(start: int, stop: int) -> tuple[Floats, float]:
        a, b, c = points[triangles[start:stop].T] - middle
        vectors = np.cross(b - a, c - a)
        return vectors, float(dots(vectors, a).sum())

    vectors, volumes = zip(*run_chunks(cross, len(triangles), 50_000, progress), strict=True)
    return np.concatenate(vectors) * (-1 if sum(volumes) < 0 else 1)


def vertex_normals(count: int, triangles: Ints, vectors: Floats, progress: Progress) -> Floats:
    """The mean normal, by area, of the faces at each of `count` vertices; zero where none is."""
    sums = np.zeros((count, 3))
    for start in range(0, len(triangles), 20_000):
        progress.check()
        np.add.at(sums, triangles[start : start + 20_000], vectors[start : start + 20_000, None])
    return unit(sums)


def points_on_faces(
    points: Floats, triangles: Ints, vectors: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """Evenly spread points of the faces, and their normals, but none inside another part."""
    areas = np.sqrt(dots(vectors, vectors))
    spots = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * areas.sum()
    face = np.searchsorted(np.cumsum(areas), spots)
    u, v = halton(_SAMPLES, 2).T
    weights = np.column_stack([1 - np.sqrt(u), np.sqrt(u) * (1 - v), np.sqrt(u) * v])
    corners = points[triangles]
    samples, normals = np.einsum("ij,ijk->ik", weights, corners[face]), unit(vectors[face])
    probes = samples + 0.01 * math.sqrt(areas.sum() / _SAMPLES) * normals
    windings = run_chunks(
        lambda start, stop: _winding_numbers(corners, probes[start:stop]), _SAMPLES, 100, progress
    )
    exposed = np.abs(np.concatenate(windings)) < 0.75
    return samples[exposed], normals[exposed]


@jit
def _winding_numbers(corners: Floats, probes: Floats) -> Floats:
    """The solid angle of the faces (T, 3, 3) over 4π: 0 outside a closed mesh and ±1 inside.

    The angle of one face is from Van Oosterom and Strackee (1983).
    """
    windings = np.zeros(len(probes))
    for i in range(len(probes)):
        x, y, z = probes[i, 0], probes[i, 1], probes[i, 2]
        for t in range(len(corners)):
            ax, ay, az = corners[t, 0, 0] - x, corners[t, 0, 1] - y, corners[t, 0, 2] - z
            bx, by, bz = corners[t, 1, 0] - x, corners[t, 1, 1] - y, corners[t, 1, 2] - z
            cx, cy, cz = corners[t, 2, 0] - x, corners[t, 2, 1] - y, corners[t, 2, 2] - z
            a = math.sqrt(ax * ax + ay * ay + az * az)
            b = math.sqrt(bx * bx + by * by + bz * bz)
            c = math.sqrt(cx * cx + cy * cy + cz * cz)
            volume = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx)
            spread = a * b * c + (ax * bx + ay * by + az * bz) * c
            spread += (bx * cx + by * cy + bz * cz) * a + (cx * ax + cy * ay + cz * az) * b
            windings[i] += math.atan2(volume, spread) / (2 * math.pi)
    return windings
