"""Which rows of a table are the vertices of one line."""

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.data.reading.names import words_of
from rbfgui.data.table import Table

_NAMES_OF_LINES = {"line", "fault", "barrier", "ring", "part", "polyline", "polygon", "name", "id"}


def line_numbers(table: Table, points: Floats) -> Ints:
    """The line (N,) of each row, whose vertices are `points`; or -1 for a row without one.

    Unless the format says, a line ends at a row without numbers, where a column that names the
    lines changes, and where it comes back to its first vertex.
    """
    if table.line_of_row is not None:
        return table.line_of_row
    is_known = np.asarray(np.isfinite(points).all(axis=1))
    is_first = np.append(True, ~is_known[:-1]) | np.isin(table.rows - 1, table.gaps)
    is_first |= _renamed(table)
    vertices, first = points.tolist(), 0
    for index, vertex in enumerate(vertices[:-1]):
        first = index if is_first[index] else first
        is_first[index + 1] |= index > first + 2 and vertex == vertices[first]
    return np.where(is_known, np.cumsum(is_first) - 1, -1)


def _renamed(table: Table) -> np.ndarray:
    """The rows whose line has another name than that of the row before."""
    for index, name in enumerate(table.names):
        if table.named and _NAMES_OF_LINES & set(words_of(name)):
            labels = np.unique(table.column(index), return_inverse=True)[1]
            changes = np.append(True, np.diff(labels) != 0)
            if 2 * changes.sum() <= len(changes):  # and so it does not number the vertices
                return changes
    return np.zeros(len(table.rows), dtype=bool)
