"""A scanned surface as samples of its signed distance, whose zero isosurface is the surface.

Following Carr et al., "Reconstruction and representation of 3D objects with radial basis
functions" (2001): the value is 0 at each scanned point, and ±d at a distance d along its normal,
positive outside.
"""

from typing import NamedTuple

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data import facets
from rbfgui.data.cleaning import clean, counted
from rbfgui.data.normals import dots, estimate_normals, orient_normals, unit
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.tree import Tree, build_tree

_NEIGHBOURS = 13
_CLEARANCE = 0.85
"""An offset point must be this share of its offset away from every scanned point."""
_MARGIN = 0.06
"""The farthest offset, as a share of the scan's diagonal."""


class Scan(NamedTuple):
    points: Floats
    values: Floats
    origin: Ints
    """For each site, the given point that it comes from."""
    on_surface: int
    notes: list[str]


class _Cloud(NamedTuple):
    points: Floats
    normals: Floats
    """Of length 1, or zero where they are not known."""
    origin: Ints
    note: str


def signed_distances(
    points: Floats,
    normals: Floats | None = None,
    triangles: Ints | None = None,
    progress: Progress = SILENT,
) -> Scan:
    """Sites and values for points (N, 3) on a surface, with its normals or faces if known."""
    limits.require_memory(700 * len(points), f"A scan of {len(points):,} points", "Thin it.")
    surface = clean(points, np.zeros(len(points)), progress.part(0, 0.05))
    cloud = _Cloud(surface.points, np.zeros_like(surface.points), surface.kept, "")
    if normals is not None:
        given = normals[surface.kept]
        given = unit(np.where(np.abs(given) < limits.MAX_MAGNITUDE, given, 0.0))
        cloud = cloud._replace(normals=given, note="with the normals in the file")
    if triangles is not None and len(triangles) and np.isfinite(points).all():
        cloud = _with_faces(cloud, points, triangles, progress.part(0.05, 0.15))
    if len(cloud.points) < _NEIGHBOURS:
        raise InputError(
            f"A scan needs at least {_NEIGHBOURS} points, and this has {len(cloud.points)}. "
            "If they are measurements, choose a column of values."
        )
    tree = build_tree(cloud.points, 16, progress=progress)
    spacings, near = _neighbourhoods(tree, progress.part(0.15, 0.3))
    if cloud.normals.any(axis=1).mean() < 0.5:
        planes = estimate_normals(cloud.points, near, progress.part(0.3, 0.45))
        oriented = orient_normals(cloud.points, planes, tree, near, progress.part(0.45, 0.6))
        cloud = cloud._replace(normals=oriented, note="with normals estimated from neighbours")
    offsets = _offsets(cloud, tree, near, spacings / 2, progress.part(0.6, 0.95))
    return _assembled(cloud, offsets, surface.notes, progress.part(0.95, 1))


def _neighbourhoods(tree: Tree, progress: Progress) -> tuple[Floats, Ints]:
    """Each point's distance to its sixth neighbour, and its neighbours (N, k), itself first."""
    distances, found = nearest(tree, tree.points, _NEIGHBOURS, progress)  # fastest in this order
    spacings, near = np.empty(len(found)), np.empty_like(found)
    spacings[tree.order], near[tree.order] = distances[:, 6], found
    return spacings, near


def _with_faces(cloud: _Cloud, given: Floats, triangles: Ints, progress: Progress) -> _Cloud:
    """`cloud` with the normals of its faces, or for a coarse mesh, points spread over them."""
    is_coarse = len(triangles) < facets.COARSE
    if cloud.note and not is_coarse:
        return cloud
    if len(cloud.points) < len(given):
        tree = build_tree(cloud.points, 16, progress=progress)
        triangles = nearest(tree, given, 1, progress.quiet())[1][triangles, 0]
    vectors = facets.face_vectors(cloud.points, triangles, progress.quiet())
    if not (vectors.any() and facets.is_wound_alike(triangles)):
        return cloud
    if not is_coarse:
        normals = facets.vertex_normals(len(cloud.points), triangles, vectors, progress)
        return cloud._replace(normals=normals, note="with the normals of its faces")
    points, normals = facets.points_on_faces(cloud.points, triangles, vectors, progress)
    corner = nearest(build_tree(cloud.points, 16), points, 1)[1][:, 0]
    note = f"spread over its {counted(len(triangles), 'face')}"
    return _Cloud(points, normals, cloud.origin[corner], note)


def _offsets(
    cloud: _Cloud, tree: Tree, near: Ints, steps: Floats, progress: Progress
) -> tuple[Ints, Floats]:
    """Which points to step away from, and how far along their normals.

    Every point gets one near step, out or in by turns. Fewer get longer ones, which keep the
    sign right far from the surface; inward only where the normals of `near` points agree.
    """
    known = tree.order[cloud.normals[tree.order].any(axis=1)]
    farthest = _MARGIN * float(np.linalg.norm(np.diff(bounds_of(cloud.points), axis=0)))
    steps = np.minimum(steps, farthest)
    sides = np.resize([1.0, -1.0], len(known))
    parts = [_clear_steps(cloud, tree, known, sides * steps[known], 4, progress.part(0, 0.8))]
    reach, stride = float(np.median(steps)), 2
    while reach < farthest:
        reach, stride = min(4 * reach, farthest), min(8 * stride, len(known) // 100 + 1)
        chosen = known[::stride]
        agreement = dots(cloud.normals[chosen, None], cloud.normals[near[chosen]]).min(axis=1)
        inward = chosen[agreement > 0.7]
        chosen, lengths = (
            np.append(chosen, inward),
            np.repeat([reach, -reach], [len(chosen), len(inward)]),
        )
        parts.append(_clear_steps(cloud, tree, chosen, lengths, 1, progress.quiet()))
    return np.concatenate([x for x, _ in parts]), np.concatenate([x for _, x in parts])


def _clear_steps(
    cloud: _Cloud, tree: Tree, chosen: Ints, lengths: Floats, tries: int, progress: Progress
) -> tuple[Ints, Floats]:
    """The steps that do not near or cross another part, each halved up to `tries` − 1 times."""
    lengths, waiting = lengths.copy(), np.arange(len(chosen))
    for attempt in range(tries):
        step, start = lengths[waiting], chosen[waiting]
        ends = cloud.points[start] + step[:, None] * cloud.normals[start]
        distances, near = nearest(tree, ends, 1, progress.quiet() if attempt else progress)
        gaps, closest = distances[:, 0], near[:, 0]
        heights = dots(ends - cloud.points[closest], cloud.normals[closest]) / step
        waiting = waiting[(gaps < _CLEARANCE * np.abs(step)) | (heights < 0.5)]
        lengths[waiting] /= 2
    return np.delete(chosen, waiting), np.delete(lengths, waiting)


def _assembled(
    cloud: _Cloud, offsets: tuple[Ints, Floats], notes: list[str], progress: Progress
) -> Scan:
    chosen, lengths = offsets
    if not len(chosen):
        raise InputError("The points do not lie on a surface. Choose a column of values.")
    count = len(cloud.points)
    ends = cloud.points[chosen] + lengths[:, None] * cloud.normals[chosen]
    sites = clean(np.vstack([cloud.points, ends]), np.pad(lengths, (count, 0)), progress)
    origin = np.concatenate([cloud.origin, cloud.origin[chosen]])[sites.kept]
    on_surface = int(np.searchsorted(sites.kept, count))
    note = (
        f"It is taken for a scan: {counted(on_surface, 'point')} on a surface, {cloud.note}, and "
        f"{len(origin) - on_surface:,} more off it. The surface is where the fit is 0."
    )
    return Scan(sites.points, sites.values, origin, on_surface, [*notes, note])
