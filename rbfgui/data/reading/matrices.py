"""Matrices of heights, as tables with a row for each node."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, role_of
from rbfgui.data.reading.text.cells import is_number, number_in
from rbfgui.data.table import Table, require_size

UNPLACED = (
    "The grid does not say where it is, so x counts its columns and y its rows. If it has "
    "coordinates, export it again with them."
)


def table_of_grid(
    axes: Sequence[tuple[str, np.ndarray]], values: Sequence[tuple[str, np.ndarray]], **rest: Any
) -> Table:
    """A row for each node of a grid. The named `axes` broadcast to the shape of the `values`."""
    columns, shape = [*axes, *values], values[0][1].shape
    require_size(math.prod(shape), len(columns))
    numbers = np.empty((len(columns), *shape))
    for target, (_, column) in zip(numbers, columns, strict=True):
        target[...] = column
    names = [name for name, _ in columns]
    return Table.of_numbers(names, numbers.reshape(len(names), -1).T, axes=len(axes), **rest)


def table_of_heights(x: Floats, y: Floats, heights: Floats, **rest: Any) -> Table:
    """The table of a matrix where heights[j, i] lies at (x[i], y[j])."""
    return table_of_grid([("x", x), ("y", y[:, None])], [("value", heights)], **rest)


def as_laid_out(table: Table, layout: str) -> Table:
    """`table` with a row for each cell if it is a matrix of heights, by `layout` or its looks."""
    if layout == "table" or "layout" not in table.options:
        return table
    heights, x, y = _margins(table)
    if layout == "auto" and _has_variables_in_rows(table):
        raise InputError("It has a column for each point. Transpose it, to have a row for each.")
    if layout == "auto" and not _looks_like_matrix(table, heights, x is not None and y is not None):
        return table
    where = (
        "x counts its columns and y its rows, from 0" if x is None else "x and y from its margins"
    )
    x = np.arange(heights.shape[1], dtype=float) if x is None else x
    y = np.arange(heights.shape[0], dtype=float) if y is None else y
    note = f"It is read as a matrix of {len(y):,} by {len(x):,} heights: {where}."
    notes = [*table.notes, note + (" If it is not, set the layout to table." * (layout == "auto"))]
    for line, text, _ in list(table.strays.values())[:1]:
        notes.append(f"Text such as “{text}” on line {line} is read as missing.")
    return table_of_heights(x, y, heights, notes=notes, options=table.options)


def _has_variables_in_rows(table: Table) -> bool:
    if 0 not in table.texts or not len(table.rows) < min(len(table.names) - 1, 20):
        return False
    roles = {role_of(table.cell(row, 0)) for row in range(len(table.rows))}
    return not table.named and bool(roles & {*EASTWARD} and roles & {*NORTHWARD})


def _is_monotonic(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    return len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())


def _margins(table: Table) -> tuple[Floats, Floats | None, Floats | None]:
    """The heights, and the coordinates that are written above and to the left of them."""
    numbers = table.numbers
    if not table.named and np.isnan(numbers[0, 0]) and len(numbers) > 1:
        top, numbers = numbers[0, 1:], numbers[1:]
    else:
        top = np.array([number_in(name) or 0.0 for name in table.names[1:]])
    if _is_monotonic(top) and _is_monotonic(numbers[:, 0]) and not is_number(table.names[0]):
        return numbers[:, 1:], top, numbers[:, 0]
    numbers = table.numbers
    counter = table.named and not re.fullmatch(r"\D?[01]", table.names[0])
    return (numbers[:, 1:] if counter or not table.numeric[0] else numbers), None, None


def _looks_like_matrix(table: Table, heights: Floats, has_margins: bool) -> bool:
    """Whether the columns are many and nameless, and as alike as the rows are."""
    if min(heights.shape) < 3 or (heights.shape[1] < 5 and not has_margins):
        return False
    if table.named and not all(re.fullmatch(r"[A-Za-z]?[-+.,\d]+", x) for x in table.names[1:]):
        return False
    if has_margins:
        return True
    corner = heights[:200, :200]
    corner = np.where(np.abs(corner) < 1e30, corner, np.nan)
    shifted = np.roll(corner, [side // 2 for side in corner.shape], (0, 1))
    across, down, apart = (
        np.abs(difference[np.isfinite(difference)])
        for difference in (np.diff(corner), np.diff(corner, axis=0), corner - shifted)
    )
    if not (across.size and down.size and apart.size):
        return False
    smooth = np.mean(across) < 0.6 * np.mean(apart) and np.mean(down) < 0.6 * np.mean(apart)
    square = heights.shape[1] > 32 or (
        heights.shape[1] >= max(len(heights) / 3, 8) and all(table.numeric)
    )
    return bool(smooth or (square and not table.named))
