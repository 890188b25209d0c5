"""A file's columns, before any of them is chosen."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.core import limits
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.data.coordinates.axis import Axis

PREVIEW_ROWS = 50
LONGEST_TEXT = 80
"""How many bytes of a cell of text are kept."""

Texts = NDArray[np.bytes_]
"""A column of text, in UTF-8."""
Rows = Ints | slice
"""Indices into a table. All of them are a slice, which copies nothing."""

BELOW, ABOVE = -1, 1


class Stray(NamedTuple):
    """One of `total` cells or lines that were not as expected."""

    line: int
    text: str
    total: int = 1


class Censored(NamedTuple):
    """The cells of a column that only give a bound, as "<0.5", "ND" and ">100" do."""

    side: NDArray[np.int8]
    """(N,) `BELOW` or `ABOVE` its limit, or 0 for any other cell."""
    limit: Floats
    """(N,) NaN where none is stated."""

    @classmethod
    def none(cls, count: int) -> Censored:
        return cls(np.zeros(count, dtype=np.int8), np.full(count, np.nan))

    def take(self, rows: Rows) -> Censored:
        return Censored(self.side[rows], self.limit[rows])


@dataclass(frozen=True, eq=False)
class Table:
    names: list[str]
    numbers: Floats
    """(N, columns), with NaN for what is missing or is text, and dates as decimal years."""
    numeric: list[bool]
    rows: Ints
    """(N,) each row's line in a text file, or else its place; counted from 1, and distinct."""
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Sentences on guesses about the file that the user should check."""
    named: bool = True
    """Whether `names` come from the file."""
    texts: Mapping[int, Texts] = field(default_factory=dict)
    """By column, the cells of those that hold text or dates."""
    dates: Sequence[int] = ()
    """The columns of dates."""
    written: Sequence[list[str]] = ()
    """The first rows of a text file, as they are written."""
    strays: Mapping[int, Stray] = field(default_factory=dict)
    """By column, the text among its numbers."""
    markers: Sequence[list[float]] = ()
    """For each column, the numbers in it that seem to stand for no data."""
    gaps: Sequence[int] = ()
    """The lines that are rows of the file but hold no numbers, and so are not in `rows`."""
    axes: int = 0
    """How many leading columns the format itself says are coordinates."""
    value: int | None = None
    """The column that the format itself says is the value."""
    is_mesh: bool = False
    """Whether the first three columns are known to be positions in space."""
    triangles: Ints | None = None
    """(T, 3) the rows at the corners of a mesh's faces."""
    crs: str | None = None
    """The coordinate system that the file states."""
    options: Sequence[str] = ()
    """The names of the options of reading that have an effect on this file."""
    layers: Mapping[str, list[str]] = field(default_factory=dict)
    """In a file with several tables, each one's name and its columns."""
    source: dict[str, Any] = field(default_factory=dict)
    """The "path", and the "options" that it was read with."""
    units: Sequence[str] = ()
    """For each column the unit that the format states, or "". It is empty if there are none."""
    line_of_row: Ints | None = None
    """(N,) where rows are the vertices of lines, in order: each one's line, or -1 for a point."""
    censored: Mapping[int, Censored] = field(default_factory=dict)
    """By column, the cells that are beyond a limit. They are NaN in `numbers`."""
    sheets: Sequence[str] = ()
    """The names of all the sheets of a workbook, in order."""
    sheet: int = 0
    """Which of `sheets` this is, from 1."""
    located: Sequence[int] = ()
    """The coordinates that were worked out for the rows, as those along a drillhole are."""
    borrowed: Sequence[int] = ()
    """The columns that describe a row's location or hole, and so are unlikely to be its value."""
    traces: Floats | None = None
    """(M, 3) the paths of the drillholes in the `located` columns, with a row of NaN after each."""
    added: Mapping[str, Any] = field(default_factory=dict)
    """If rows of other files follow, and a last column names the files: how many "rows" are the
    first's, the "key" of the options that placed the others, and their "notes" and "doubts"."""

    @classmethod
    def of_numbers(cls, names: Sequence[str] | None, numbers: Floats, **rest: Any) -> Table:
        """The table of an array (N, columns)."""
        if not numbers.size:
            raise InputError("It holds no numbers. Check that it was saved in full.")
        return cls(
            distinct_names(names or [], numbers.shape[1]),
            numbers,
            numeric_columns(numbers),
            **{"rows": np.arange(1, len(numbers) + 1), "named": bool(names), **rest},
        )

    @classmethod
    def of_columns(cls, columns: Sequence[tuple[str, np.ndarray]], **rest: Any) -> Table:
        """The table of named arrays (N,), which hold numbers or anything to be shown as text."""
        require_size(len(columns[0][1]), len(columns))
        numbers, texts = np.empty((len(columns[0][1]), len(columns)), order="F"), {}
        for index, (_, column) in enumerate(columns):
            if column.dtype.kind in "fiub":
                with np.errstate(invalid="ignore"):
                    numbers[:, index] = column
            else:
                cells = column.astype(str) if column.dtype.kind == "M" else column
                numbers[:, index], texts[index] = np.nan, as_texts(map(_shown, cells))
        return cls.of_numbers([name for name, _ in columns], numbers, texts=texts, **rest)

    def take(self, rows: Ints) -> Table:
        """The table of some of the rows, which keep their numbers."""
        return replace(
            self,
            numbers=self.numbers[rows],
            rows=self.rows[rows],
            texts={index: cells[rows] for index, cells in self.texts.items()},
            censored={index: cells.take(rows) for index, cells in self.censored.items()},
            line_of_row=None if self.line_of_row is None else self.line_of_row[rows],
            written=(),
            triangles=None,
        )

    def with_numbers(self, columns: Mapping[str, Floats]) -> Table:
        """The table with more columns of numbers after its own."""
        width, count = len(self.names), len(columns)
        added = np.column_stack(list(columns.values()))
        shown = ([f"{x:.10g}" if x == x else "" for x in row] for row in added[:PREVIEW_ROWS])
        return replace(
            self,
            names=distinct_names([*self.names, *columns], width + count),
            numbers=np.column_stack([self.numbers, added]),
            numeric=[*self.numeric, *numeric_columns(added)],
            markers=[*self.markers, *([] for _ in columns)] if self.markers else (),
            units=[*self.units, *[""] * count] if self.units else (),
            written=[[*own, *more] for own, more in zip(self.written, shown, strict=False)],
        )

    @property
    def all_markers(self) -> list[float]:
        return sorted({marker for found in self.markers for marker in found})

    @property
    def preview(self) -> Sequence[list[str]]:
        """The first rows, as text."""
        rows, columns = range(min(len(self.rows), PREVIEW_ROWS)), range(len(self.names))
        return self.written or [[self.cell(row, column) for column in columns] for row in rows]

    def cell(self, row: int, column: int) -> str:
        """What to show for a cell, given its indices from 0. A missing number is empty."""
        if column in self.texts:
            return printable(self.texts[column][row].decode(errors="ignore"), LONGEST_TEXT)
        if (censored := self.censored.get(column)) and (side := censored.side[row]):
            limit = censored.limit[row]
            return "ND" if np.isnan(limit) else f"{'<' if side == BELOW else '>'}{limit:.15g}"
        if np.isnan(number := self.numbers[row, column]):
            return ""
        if column in self.dates:
            return Axis("", "date").label(number)
        text = f"{number:.15g}"
        was_single = len(text) > 13 and abs(number) < 1e38 and float(np.float32(number)) == number
        return str(np.float32(number)) if was_single and number % 1 else text

    def column(self, index: int) -> Floats | Texts:
        """What to sort or filter a column by: its numbers, or else its text."""
        is_text = index in self.texts and not self.numeric[index]
        return self.texts[index] if is_text else self.numbers[:, index]


def _shown(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None else str(cell)


def as_texts(cells: Iterable[str]) -> Texts:
    return np.array([cell.encode(errors="replace")[:LONGEST_TEXT] for cell in cells], np.bytes_)


def letters_of(texts: Texts) -> NDArray[np.uint8]:
    """The bytes (N, width) of a column of text, padded with zeros."""
    return np.ascontiguousarray(texts).view(np.uint8).reshape(len(texts), texts.itemsize)


def texts_of(letters: NDArray[np.uint8]) -> Texts:
    """The inverse of `letters_of`."""
    return np.ascontiguousarray(letters).view(f"S{letters.shape[1]}")[:, 0]


def numeric_columns(numbers: Floats) -> list[bool]:
    return [bool(np.isfinite(x[:100]).any() or np.isfinite(x).any()) for x in numbers.T]


def distinct_names(given: Sequence[str], width: int) -> list[str]:
    """`width` printable names, none empty and no two alike."""
    names: dict[str, None] = {}
    for index in range(width):
        name = printable(given[index], 80) if index < len(given) else ""
        name = name or f"column {index}"
        while name in names:
            name = f"{name} ({index})"
        names[name] = None
    return list(names)


def printable(text: str, length: int = 40) -> str:
    """`text` on one line, shortened, and without what would act on a terminal."""
    text = "".join(filter(str.isprintable, " ".join(text[: 4 * length].split())))
    return text if len(text) <= length else text[: length - 1] + "…"


def listed(items: Sequence[object], most: int = 8) -> str:
    """For notes: "a, b, c", or "a, b and 12 more"."""
    shown = ", ".join(printable(str(item)) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def require_size(rows: int, columns: int, remedy: str | None = None) -> None:
    limits.require_at_most(rows, limits.MAX_ROWS, "rows", remedy or "Split or thin the file.")
    limits.require_at_most(columns, limits.MAX_COLUMNS, "columns", "Save only those you need.")
    limits.require_memory(
        16 * rows * columns,
        f"A table of {rows:,} rows and {columns:,} columns",
        remedy or "Save only the columns that you need.",
    )
