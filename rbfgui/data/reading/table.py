"""A file's columns, before any of them is chosen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError, unknown
from rbfgui.data.reading.names import words_of

PREVIEW_ROWS = 50


class Stray(NamedTuple):
    """The first of `total` cells or lines that were not as expected."""

    line: int
    text: str
    total: int = 1


@dataclass(frozen=True, eq=False)
class Table:
    names: list[str]
    numbers: Floats
    """(N, columns), with NaN for what is missing or is text."""
    numeric: list[bool]
    preview: list[list[str]]
    """The first rows as they are written."""
    rows: Ints
    """(N,) each row's line in the file, counted from 1."""
    notes: list[str] = field(default_factory=list)
    named: bool = True
    """Whether `names` come from the file."""
    strays: Mapping[int, Stray] = field(default_factory=dict)
    """By column, the text among its numbers."""
    markers: Sequence[list[float]] = ()
    """For each column, the numbers in it that seem to stand for no data."""
    is_mesh: bool = False
    """Whether the first three columns are known to be positions in space."""
    triangles: Ints | None = None
    """(T, 3) the rows at the corners of a mesh's faces."""
    source: dict[str, Any] = field(default_factory=dict)
    """The "path", and the "options" that it was read with."""

    @classmethod
    def of_numbers(cls, names: Sequence[str] | None, numbers: Floats, **rest: Any) -> Table:
        """The table of an array (N, columns)."""
        if not numbers.size:
            raise InputError("It holds no numbers. Check that it was saved in full.")
        preview = [
            ["" if np.isnan(number) else f"{number:.15g}" for number in row]
            for row in numbers[:PREVIEW_ROWS]
        ]
        return cls(
            distinct_names(names or [], numbers.shape[1]),
            numbers,
            numeric_columns(numbers),
            preview,
            **{"rows": np.arange(1, len(numbers) + 1), "named": bool(names), **rest},
        )

    @property
    def all_markers(self) -> list[float]:
        return sorted({marker for found in self.markers for marker in found})

    def index_of(self, column: object) -> int:
        """The index of a column given by its index, its name, or the first words of its name."""
        if isinstance(column, str):
            if column in self.names:
                return self.names.index(column)
            wanted = words_of(column)
            for length in (None, len(wanted)):
                found = [
                    k for k, name in enumerate(self.names) if words_of(name)[:length] == wanted
                ]
                if len(found) == 1 and wanted:
                    return found[0]
            if not (column.isascii() and column.isdecimal() and len(column) < 10):
                raise unknown("column", column, self.names[:40])
            column = int(column)
        if isinstance(column, bool) or not isinstance(column, int | np.integer):
            raise InputError(f"Give a column by its name or its index from 0, not as {column!r}.")
        if not -len(self.names) <= column < len(self.names):
            raise InputError(
                f"There is no column {column}: they count from 0 to {len(self.names) - 1}."
            )
        return int(column) % len(self.names)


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


def require_size(rows: int, columns: int) -> None:
    limits.require_at_most(rows, limits.MAX_ROWS, "rows", "Split or thin the file.")
    limits.require_at_most(columns, limits.MAX_COLUMNS, "columns", "Save only those you need.")
    limits.require_memory(
        16 * rows * columns,
        f"A table of {rows:,} rows and {columns:,} columns",
        "Save only the columns that you need.",
    )
