"""Matrices of heights: plain ones, ESRI ASCII grids and Surfer text grids."""

import re
from collections.abc import Sequence

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.reading.cells import is_number, number_in
from rbfgui.data.reading.lines import Lines
from rbfgui.data.table import Table, require_size

SURFER_BLANK = 1.70141e38

_GAP = re.compile(rb"\s")


def table_of_grid(axes: Sequence[Floats], values: Floats, notes: list[str]) -> Table:
    """A row for each node of a grid, where values[…, j, i] lies at (axes[0][i], axes[1][j], …)."""
    require_size(values.size, len(axes) + 1)
    numbers = np.empty((*values.shape, len(axes) + 1))
    for index, axis in enumerate(axes):
        numbers[..., index] = axis.reshape(-1, *[1] * index)
    numbers[..., -1] = values
    names = [*"xyz"[: len(axes)], "value"]
    return Table.of_numbers(names, numbers.reshape(values.size, len(names)), notes=notes)


def as_laid_out(table: Table, layout: str) -> Table:
    """`table` with a row for each cell if it is a matrix of heights, by `layout` or its looks."""
    if layout == "table" or table.is_mesh:
        return table
    heights, x, y = _margins(table)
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
    return table_of_grid([x, y], heights, notes)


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


def is_text_grid(lines: Lines) -> bool:
    return bool(re.fullmatch(r"\s*(DSAA|(?i:ncols|nrows)\s+\d+)\s*", lines[0]))


def read_text_grid(lines: Lines, progress: Progress) -> Table:
    """An ESRI ASCII grid or a Surfer grid."""
    try:
        if lines[0].strip() == "DSAA":
            return _read_surfer(lines, progress)
        return _read_esri(lines, progress)
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError) as error:
        raise InputError(f"The grid is damaged ({error}). Export it again.") from None


def _read_surfer(lines: Lines, progress: Progress) -> Table:
    columns, rows = map(int, lines[1].split())
    heights = _heights(lines, 5, rows, columns, progress)
    (west, east), (south, north) = (map(float, lines[index].split()) for index in (2, 3))
    heights[heights >= 0.9999 * SURFER_BLANK] = np.nan
    axes = [np.linspace(west, east, columns), np.linspace(south, north, rows)]
    return table_of_grid(axes, heights, [f"It is a Surfer grid of {columns:,} by {rows:,} nodes."])


def _read_esri(lines: Lines, progress: Progress) -> Table:
    header: dict[str, float] = {}
    while entry := re.fullmatch(r"\s*((?!nan)[a-z_]+)\s+(\S+)\s*", lines[len(header)].lower()):
        if entry[1] in header:
            raise ValueError(f"{entry[1]} is given twice")
        header[entry[1]] = float(entry[2].replace(",", "."))
    columns, rows = int(header["ncols"]), int(header["nrows"])
    heights = _heights(lines, len(header), rows, columns, progress)[::-1]
    heights[heights == header.get("nodata_value", -9999)] = np.nan
    axes = []
    for name, count in (("x", columns), ("y", rows)):
        step = header.get("cellsize") or header[f"d{name}"]
        first = header.get(f"{name}llcenter")
        first = header[f"{name}llcorner"] + step / 2 if first is None else first
        axes.append(first + step * np.arange(count))
    return table_of_grid(axes, heights, [f"It is an ESRI grid of {columns:,} by {rows:,} cells."])


def _heights(lines: Lines, first: int, rows: int, columns: int, progress: Progress) -> Floats:
    """The numbers from a line on, however they are wrapped."""
    require_size(abs(rows * columns), 3)
    heights = numbers_in(lines.data, int(lines.starts[first]), progress)
    if min(rows, columns) < 1 or heights.size != rows * columns:
        raise ValueError(f"it has {heights.size:,} numbers for {columns:,} by {rows:,} nodes")
    return heights.reshape(rows, columns)


def numbers_in(text: bytearray, start: int, progress: Progress) -> Floats:
    """All the words from a position on, as numbers. A ValueError names one that is not."""
    parts = [np.empty(0)]
    while start < len(text):
        progress.update(start / len(text))
        gap = _GAP.search(text, start + 2**16)
        stop = gap.end() if gap else len(text)
        words = text[start:stop].decode("latin-1").replace(",", ".").split()
        parts.append(np.array(words, dtype=np.float64))
        start = stop
    return np.concatenate(parts)
