"""Polygons that bound a map: reading them, and how far a point is outside."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, user_path
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import same_on_map, system_of, transformed
from rbfgui.data.dataset import Dataset
from rbfgui.data.gdal import VectorLayer
from rbfgui.data.ground import horizontal_axes
from rbfgui.data.reading import read_points
from rbfgui.data.reading.formats import VECTOR_PATTERNS, format_of, naming, read_layers
from rbfgui.data.reading.formats.unpacking import PACKED_SUFFIXES, opened
from rbfgui.data.reading.names import Role, role_of

Rings = tuple[tuple[tuple[float, float], ...], ...]
"""Closed lines along the first two axes. A point is inside if an odd number go round it."""

POLYGON_PATTERNS = (*VECTOR_PATTERNS, "*.bln", "*.csv", "*.txt", "*.xy")

_EDGE_STEPS = 4000
"""Distances are to points of the edge that are this many to the polygons' extent."""
_NEAR = 0.05
"""They are measured up to this share of the extent."""


@dataclass(frozen=True, eq=False)
class Outline:
    """Rings, made ready for many questions."""

    area: Any
    edge: Any
    bounds: Floats

    @staticmethod
    @lru_cache(maxsize=4)
    def of(rings: Rings) -> Outline:
        import shapely
        from scipy.spatial import KDTree

        area = _even_odd([np.array(ring) for ring in rings])
        bounds = bounds_of(np.concatenate(rings))
        step = max(np.ptp(bounds, axis=0).max() / _EDGE_STEPS, area.length / 1e6) or 1.0
        edge = shapely.get_coordinates(shapely.segmentize(area, step))
        return Outline(area, KDTree(edge), bounds)

    def excess(self, x: Floats) -> Floats:
        """About how far points (M, 2) are outside, as a share of the extent; negative inside."""
        import shapely

        extent = np.ptp(self.bounds, axis=0).max() or 1.0
        gaps = self.edge.query(x, distance_upper_bound=_NEAR * extent)[0] / extent
        own = shapely.from_wkb(self.area.wkb)  # a prepared geometry must stay on one thread
        shapely.prepare(own)
        return np.where(shapely.intersects_xy(own, x), -1, 1) * np.clip(gaps, 1e-12, _NEAR)


def checked_rings(given: Any) -> Rings:
    """Rings, or one ring, from a project or a program."""
    try:
        single = len(given) > 0 and np.ndim(given[0]) == 1
        rings = [np.array(ring, dtype=float) for ring in ([given] if single else given)]
    except (TypeError, ValueError, KeyError):
        rings = [np.empty(0)]
    if any(r.shape[1:] != (2,) or len(r) < 3 or not np.isfinite(r).all() for r in rings):
        raise InputError("A polygon is a list of at least three corners, each of two numbers.")
    return tuple(tuple(map(tuple, ring.tolist())) for ring in rings)


def read_polygons(path: PathLike, coordinates: Coordinates, progress: Progress = SILENT) -> Rings:
    """All that the polygons or closed lines of a file enclose, in the data's coordinates."""
    import shapely

    file = user_path(path)
    if coordinates.dim < 2:
        raise InputError("A polygon needs two axes, and these data have one. Leave it out.")
    if file.suffix.lower() == ".bln":
        with naming(path):
            parts = [_area_of([_in_order(x, coordinates) for x in surfer_rings(file)], coordinates)]
    elif is_vector_file(file):
        layers = read_layers(path, progress)
        with naming(path):
            parts = [area for layer in layers for area in _areas_in(layer, coordinates)]
    else:
        plane = Coordinates(coordinates.axes[:2], coordinates.crs)
        like = Dataset(np.zeros((1, 2)), np.zeros(1), file_coordinates=plane)
        parts = [_area_of(_split(read_points(path, like, progress)), coordinates)]
    rings = shapely.get_rings(shapely.get_parts(_combined(parts, shapely.union)))
    if not len(rings):
        raise InputError(f"{path} holds no polygon and no closed line. Close the outline.")
    return checked_rings([shapely.get_coordinates(ring) for ring in rings])


def is_vector_file(file: Path) -> bool:
    """A packed file may as well hold a table of corners."""
    if file.suffix.lower() not in PACKED_SUFFIXES:
        return f"*{file.suffix.lower()}" in VECTOR_PATTERNS
    with naming(file), opened(file) as content:
        return format_of(content).read_layers is not None


def matched_to_sites(rings: Rings, data: Dataset) -> Rings:
    """The rings, with their axes exchanged if the data's are "y, x" and only then do they meet.

    Those names do not tell which axis points east, since in many countries x is the northing.
    """
    if not (rings and len(data.values)) or [*map(role_of, data.axis_names[:2])] != [Role.Y, Role.X]:
        return rings
    box, (low, high) = bounds_of(np.concatenate(rings)), data.bounds[:, :2]
    as_read, exchanged = (((x[0] <= high) & (x[1] >= low)).all() for x in (box, box[:, ::-1]))
    if as_read or not exchanged:
        return rings
    return tuple(tuple((y, x) for x, y in ring) for ring in rings)


def _areas_in(layer: VectorLayer, coordinates: Coordinates) -> list[Any]:
    """Each polygon counts whole. Closed lines count together, so that one inside is a hole."""
    import shapely

    shapes = shapely.get_parts(shapely.get_parts(layer.geometries))
    lines = shapes[shapely.get_type_id(shapes) == 1]
    pieces = _distinct(lines[~shapely.is_closed(lines)])
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces)))
    groups = [shapely.get_rings(shape) for shape in shapes[shapely.get_type_id(shapes) == 3]]
    groups.append([line for line in (*lines, *joined) if line.is_closed])
    target = system_of(coordinates)
    source = layer.crs
    is_moved = bool(source and target and not same_on_map(source, target))

    def placed(ring: Any) -> Floats:
        points = shapely.get_coordinates(ring)
        if source and is_moved:
            points = shapely.get_coordinates(shapely.segmentize(ring, ring.length / 200 or 1))
            points = transformed(points, source, target)
        return _in_order(points, coordinates)

    return [_area_of([placed(ring) for ring in group], coordinates) for group in groups]


def _in_order(points: Floats, coordinates: Coordinates) -> Floats:
    """Points that have the east axis first, as a GIS file's do, in the order of the data's axes."""
    return points[:, ::-1] if horizontal_axes(coordinates) == [1, 0] else points


def _area_of(rings: list[Floats], coordinates: Coordinates) -> Any:
    """What the rings enclose; in degrees, on the data's side of 180°."""
    import shapely

    rings = [ring for ring in rings if len(ring) > 2]
    if not all(np.isfinite(ring).all() for ring in rings):
        raise InputError("A corner has no place in the data's coordinates. Check its system.")
    if not coordinates.degrees or (east := coordinates.degrees[0]) > 1 or not rings:
        return _even_odd(rings)
    axis, along = coordinates.axes[east], np.eye(2)[east]
    for ring in rings:  # an edge of a whole turn is meant, as around a pole
        steps = np.diff(ring[:, east], prepend=ring[0, east])
        seam = (np.abs(steps) > axis.turn / 2) & (np.abs(steps) < axis.turn)
        ring[:, east] -= axis.turn * np.cumsum(np.sign(steps) * seam)
    area, longitudes = _even_odd(rings), np.concatenate(rings)[:, east] - axis.middle
    return shapely.union_all(
        [
            shapely.transform(area, lambda points, shift=shift: points + shift * along)
            for shift in (-axis.turn, 0, axis.turn)
            if longitudes.min() + shift < axis.turn / 2
            and longitudes.max() + shift > -axis.turn / 2
        ]
    )


def _even_odd(rings: list[Floats]) -> Any:
    """What an odd number of the rings go round. A ring that is drawn twice counts once."""
    import shapely

    areas = np.array([shapely.Polygon(ring) for ring in rings], dtype=object)
    areas = _distinct(areas) if len(areas) > 1 else areas
    broken = ~shapely.is_valid(areas)
    areas[broken] = shapely.buffer(shapely.make_valid(areas[broken]), 0)
    return _combined(areas, shapely.symmetric_difference)


def _distinct(shapes: np.ndarray) -> np.ndarray:
    """The shapes without repeats, wherever each copy starts and whichever way it runs."""
    import shapely

    keys = shapely.to_wkb(shapely.normalize(shapely.force_2d(shapes)))
    return shapes[list({key: index for index, key in enumerate(keys)}.values())]


def _combined(areas: Any, operation: Any) -> Any:
    """The union, or the symmetric difference, of many areas, in about linear time.

    Only areas that meet are combined, and those in pairs, so that no result grows step by step.
    """
    import shapely

    areas = np.array(areas, dtype=object)
    if len(areas) == 1:
        return areas[0]
    first, second = shapely.STRtree(areas).query(areas)
    meets = np.bincount(first[first != second], minlength=len(areas)) > 0
    alone, meeting = areas[~meets], areas[meets]
    meeting = meeting[np.argsort(shapely.bounds(meeting)[:, 0])]  # so that neighbours merge early
    while len(meeting) > 1:
        paired = len(meeting) // 2 * 2
        meeting = np.r_[operation(meeting[:paired:2], meeting[1:paired:2]), meeting[paired:]]
    parts = shapely.get_parts(shapely.get_parts(np.r_[alone, meeting]))
    return shapely.MultiPolygon([part for part in parts if part.area > 0])


def _split(points: Floats) -> list[Floats]:
    """A ring ends where it comes back to its first corner, or at a row without numbers."""
    if len(halves := np.flatnonzero(np.isnan(points).sum(axis=1) == 1)):
        raise InputError(f"Corner {halves[0] + 1} of the polygon lacks a coordinate. Fill it in.")
    rings: list[list[list[float]]] = [[]]
    for corner in points.tolist():
        if not np.isnan(corner[0]) and not (len(rings[-1]) > 2 and corner == rings[-1][0]):
            rings[-1].append(corner)
        else:
            rings.append([])
    return [np.array(ring) for ring in rings]


def surfer_rings(path: Path) -> list[Floats]:
    """A Surfer blanking file has, for each ring, a line with its length and then its corners."""
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"{error.strerror}. Check the name.") from None
    lines = text.replace(",", " ").splitlines()
    rows, rings, start = [line.split() for line in lines if line.strip()], [], 0
    try:
        while start < len(rows):
            count = int(rows[start][0])
            corners = [row[:2] for row in rows[start + 1 : start + 1 + count]]
            rings.append(np.array(corners, dtype=float).reshape(max(count, 1), 2))
            start += 1 + count
    except ValueError:
        raise InputError(
            f"Ring {len(rings) + 1} is not a count followed by that many corners. Export it again."
        ) from None
    return rings
