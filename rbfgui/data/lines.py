"""The lines of a file, such as faults and shores, in the coordinates of a data set."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, user_path
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import (
    BEYOND_DEGREES,
    NAME_SYSTEM,
    is_in_degrees,
    same_on_map,
    system_of,
    transformed,
)
from rbfgui.data.dataset import Dataset
from rbfgui.data.ground import horizontal_axes
from rbfgui.data.polygons import is_vector_file, matched_to_sites, surfer_rings
from rbfgui.data.reading.formats import naming, read_linework
from rbfgui.data.reading.line_tables import line_numbers
from rbfgui.data.reading.points import points_table, read_points, with_gaps

_PIECES = 16
"""A straight line bends in another system, so it is first cut into at least so many pieces."""


def read_lines(path: PathLike, data: Dataset, progress: Progress = SILENT) -> list[Floats]:
    """The lines (n, 2) and the rings of polygons, for data on a map. A ring ends where it began."""
    file, own = user_path(path), data.coordinates
    order = horizontal_axes(own)
    if file.suffix.lower() == ".bln":
        with naming(path):
            lines = [line[:, order] for line in surfer_rings(file)]
    elif is_vector_file(file):
        linework = read_linework(path, progress)
        with naming(path):
            lines = [_moved(line, linework.crs, data)[:, order] for line in linework.paths]
    else:
        lines = _lines_of_table(path, data, progress)
    if not (lines := [line for line in lines if len(line) > 1 and np.ptp(line, axis=0).any()]):
        raise InputError(f"{path} holds no line and no polygon. Export it again with its lines.")
    as_rings = tuple(tuple(map(tuple, line.tolist())) for line in lines)
    return [np.array(line) for line in matched_to_sites(as_rings, data)]


def subdivided(line: Floats, longest: float, most: int = 100) -> Floats:
    """The same line, with each segment that is longer than `longest` cut into up to `most`."""
    counts = np.ceil(np.linalg.norm(np.diff(line, axis=0), axis=1) / longest).clip(1, most)
    places = np.append(0, np.cumsum(counts))
    return np.column_stack([np.interp(np.arange(places[-1] + 1), places, x) for x in line.T])


def in_one_piece(line: Floats, coordinates: Coordinates) -> Floats:
    """A line in degrees on the data's side of 180°, with no jump of a whole turn in it."""
    if not coordinates.degrees:
        return line
    east = coordinates.degrees[0]
    axis, line = coordinates.axes[east], line.copy()
    longitudes = np.unwrap(line[:, east], period=axis.turn)
    line[:, east] = longitudes - axis.turn * np.round((longitudes.mean() - axis.middle) / axis.turn)
    return line


def _moved(line: Floats, crs: str | None, data: Dataset) -> Floats:
    target = system_of(data.coordinates)
    if crs and not target and is_in_degrees(crs) and np.abs(data.bounds).max() > BEYOND_DEGREES:
        text = (
            "Its lines are in degrees, and the data are not. Give the lines in the data's "
            "coordinates, or import the data again and name their coordinate system."
        )
        raise InputError(Remark("crs", text, NAME_SYSTEM))
    if not (crs and target) or same_on_map(crs, target):
        return line
    if is_in_degrees(crs):
        line = np.column_stack([np.unwrap(line[:, 0], period=360), line[:, 1]])
    length = np.linalg.norm(np.diff(line, axis=0), axis=1).sum()
    moved = transformed(subdivided(line, length / _PIECES or 1.0), crs, target)
    if not np.isfinite(moved).all():
        raise InputError("A vertex has no place in the data's coordinates. Check its system.")
    return moved


def _lines_of_table(path: PathLike, data: Dataset, progress: Progress) -> list[Floats]:
    points, table = read_points(path, data, progress), points_table(path, data, progress.quiet())
    if len(halves := np.flatnonzero(np.isnan(points).sum(axis=1) == 1)):
        raise InputError(f"Vertex {halves[0] + 1} of {path} lacks a coordinate. Fill it in.")
    points = points[with_gaps(table, np.ones(len(table.rows), dtype=bool), False)]
    line = line_numbers(table, points)
    return np.split(points[line >= 0], np.flatnonzero(np.diff(line[line >= 0])) + 1)
