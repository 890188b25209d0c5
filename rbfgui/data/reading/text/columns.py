"""How each column of a text table is written: as numbers, with which decimal mark and unit."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.reading.text.cells import (
    OTHER_MARK,
    bound_in,
    coded_number,
    degrees_in,
    estimate_in,
    marked_number,
    number_in,
    tidied,
    without_unit,
)
from rbfgui.data.reading.text.dialect import Record

DECIMAL_MARKS = {"point": ".", "comma": ","}
_WITH_DECIMAL_POINT = re.compile(r"-?[0-9]+\.([0-9][0-9]?|[0-9]{4,})")
"""Most cells are like this, and need no closer look."""

Kind = Literal["number", "empty", "text"]


@dataclass(frozen=True)
class TextColumn:
    kind: Kind
    mark: str = "."
    unit: str = ""
    """What is written beside each number, as in "12.5 m"."""
    is_degrees: bool = False
    """Whether it is a longitude or a latitude, whose S or W is a sign and no unit."""
    is_qualified: bool = False
    """Whether some numbers have a laboratory's letters after them, as "1.2 J" for an estimate."""

    def read(self, cell: str) -> float | None:
        """The number in a cell; NaN if there is none to be had, and None for stray text."""
        if self.kind == "text":
            return math.nan
        number = number_in(cell, self.mark)
        if number is None and self.is_degrees:
            return degrees_in(cell)
        if number is None and self.is_qualified and (coded := coded_number(cell, self.mark)):
            return coded[0]
        if number is None:
            number = estimate_in(cell, self.mark)
        if number is None and self.unit and (parts := without_unit(cell))[1] == self.unit:
            return number_in(parts[0], self.mark)
        return math.nan if number is None and self.bound(cell) else number

    def bound(self, cell: str) -> tuple[int, float] | None:
        """The side and the limit of a cell such as "<1"."""
        return None if self.kind == "text" else bound_in(cell, self.mark, self.unit)


class Cells(NamedTuple):
    """What has been read from each line."""

    numbers: Floats
    letters: NDArray[np.uint8]
    """Column k's text is in letters[:, edges[k] : edges[k + 1]], in the file's encoding."""
    edges: Ints

    def put_text(self, row: int, column: int, text: bytes) -> None:
        start, stop = self.edges[column : column + 2].tolist()
        self.letters[row].data[start:stop] = text[: stop - start].ljust(stop - start, b"\0")


def column_kinds(rows: list[list[str]], width: int, progress: Progress) -> list[TextColumn]:
    columns = []
    for index in range(width):
        progress.check()
        columns.append(_column_of([cells[index] for cells in rows if index < len(cells)]))
    return columns


def _number_or_limit(cell: str) -> float | None:
    number = number_in(cell)
    return bound[1] if number is None and (bound := bound_in(cell)) else number


def _column_of(cells: list[str]) -> TextColumn:
    numbers = [_number_or_limit(cell) for cell in cells]
    texts = [cell for cell, number in zip(cells, numbers, strict=True) if number is None]
    count = sum(number is not None and not math.isnan(number) for number in numbers)
    if not texts:
        return TextColumn("number" if count else "empty")
    units = Counter(unit for cell in texts if (unit := without_unit(cell.lstrip("<> "))[1]))
    codes = [coded[1] for cell in texts if (coded := coded_number(cell))]
    is_of_laboratory = bool(codes) and (
        any("J" in code or (code[0] in "BDH" and count > len(codes)) for code in codes)
        or any(map(bound_in, cells))
    )
    if count and is_of_laboratory and 3 * (count + len(codes)) >= count + len(texts):
        return TextColumn("number", is_qualified=True)
    unit = next(iter(units)) if len(units) == 1 else ""
    if 3 * (count + units[unit]) >= count + len(texts):
        return TextColumn("number", unit="" if _are_fractions(numbers, texts, unit) else unit)
    return TextColumn("text")


def _are_fractions(numbers: list[float | None], texts: list[str], unit: str) -> bool:
    """Whether bare numbers seem to be fractions beside percentages, as 0.25 beside "12%".

    The percentages are then not read, which raises a doubt.
    """
    bare = [x for x in numbers if x is not None and x > 0]
    marked = [number_in(text) for text, own in map(without_unit, texts) if own == "%"]
    is_apart = max(bare, default=math.inf) < 1 and all(x is None or x > 1 for x in marked)
    return unit == "%" and is_apart


def with_decimal_marks(
    columns: list[TextColumn],
    records: list[Record],
    decimal: str,
    delimiter: str,
    progress: Progress,
) -> tuple[list[TextColumn], list[str]]:
    """`columns` with the named decimal mark, or each with the one that its cells show; and notes.

    1.5, 0,125 and 1,234.5 show their mark. 1,234 and 1.234 do not, and follow the others.
    """
    if decimal != "auto":
        return [replace(x, mark=DECIMAL_MARKS[decimal]) for x in columns], []
    votes, doubts = [], []
    for index, column in enumerate(columns):
        progress.check()
        shown, doubtful = _marks_shown(records if column.kind == "number" else [], index)
        votes.append(shown)
        doubts.append(doubtful)
    overall = sum(votes, Counter[str]())
    marked, notes = [], list[str]()
    for column, own, doubtful in zip(columns, votes, doubts, strict=True):
        shown = own or overall
        mark = max(".,", key=shown.__getitem__)
        if doubtful and len(shown) != 1:
            line, text = doubtful.get(",") or doubtful["."]
            mark = "," if "," in doubtful else "."
            if len(doubtful) > 1 or (mark == "," and delimiter != ";" and not own):
                raise InputError(_unclear_mark(text, line))
            if delimiter == ";" or shown:
                told = (
                    f"“{text}” on line {line} is read as {text.replace(',', '.')}. If that mark "
                    "sets thousands apart, choose the other decimal mark."
                )
                other = "comma" if mark == "." else "point"
                notes = [Remark("decimal", told, Remedy({"decimal": other}, "does so"))]
        marked.append(replace(column, mark=mark))
    return marked, notes


def _unclear_mark(cell: str, line: int) -> Remark:
    return Remark(
        "decimal",
        f"“{cell}” on line {line} could have a decimal mark or a thousands separator. Choose the "
        "decimal mark.",
        Remedy({"decimal": "point"}, "takes commas for thousands", "Decimal point"),
        Remedy({"decimal": "comma"}, "takes them for decimals", "Decimal comma"),
    )


def _marks_shown(
    records: list[Record], index: int
) -> tuple[Counter[str], dict[str, tuple[int, str]]]:
    """How many cells of a column show each mark, and by mark a line and a cell that is in doubt."""
    shown: Counter[str] = Counter()
    doubtful: dict[str, tuple[int, str]] = {}
    for line, _, cells in records:
        cell = cells[index] if index < len(cells) else ""
        if _WITH_DECIMAL_POINT.fullmatch(cell):
            shown["."] += 1
        elif "." in cell or "," in cell:
            cell = tidied(without_unit(cell.lstrip("<> "))[0])
            fitting = [mark for mark in OTHER_MARK if marked_number(cell, mark) is not None]
            if len(fitting) == 1:
                shown[fitting[0]] += 1
            elif fitting:
                doubtful.setdefault("," if "," in cell else ".", (line + 1, cell))
    return shown, doubtful
