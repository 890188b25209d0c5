"""Where the data begin in a text table, and what its columns are called."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import counted
from rbfgui.data.reading.names import Role, is_comment_name, is_qualifier_name, role_of, words_of
from rbfgui.data.reading.text.cells import bound_in, degrees_in, is_number, is_text, number_in
from rbfgui.data.reading.text.columns import TextColumn, column_kinds
from rbfgui.data.reading.text.dialect import (
    COMMENT,
    DELIMITERS,
    MARKED_LABEL,
    Dialect,
    Record,
    count_numbers,
    usual_width,
)
from rbfgui.data.reading.text.lines import Lines
from rbfgui.data.table import require_size
from rbfgui.data.units import as_unit

_LONGEST_PREAMBLE = 25_000
_BEFORE_NAMES = re.compile(r"^(?:[#%!/>]+ *)?(?:(?:columns?|fields?|variables) ?[:=] *)?", re.I)
_SETTING = re.compile(r"[^(\[]*=")
"""Such as Tecplot's F=POINT, but not lat[unit=deg]."""
_UNITS = re.compile(r"[(\[].*[)\]]|[ckm]?m|ft|deg\w*|°.?|%|pp[mb]|g/t|mg/\w+|met[er]+s?|-?", re.I)


@dataclass(frozen=True)
class Layout:
    first: int
    """The index of the line where the data begin."""
    names: list[str]
    """Empty if the file has none."""
    columns: list[TextColumn]
    notes: list[str]
    gaps: Sequence[int] = ()
    """The lines between the names and `first` that are rows without numbers."""
    units: Sequence[str] = ()
    """For each column what a row of units gives it, if there is such a row."""


def find_layout(lines: Lines, dialect: Dialect, sample: list[Record], progress: Progress) -> Layout:
    """The layout of a table, given a sample of its rows with numbers."""
    if not sample:
        raise InputError(
            "No line holds a number in a cell of its own. Save the coordinates and values as "
            "columns, or choose the delimiter."
        )
    width = usual_width(record.cells for record in sample)
    require_size(len(lines), width)
    rows = [record.cells for record in sample if len(record.cells) == width]
    body = rows[len(rows) // 4 :]
    columns = column_kinds(body, width, progress)
    if names := _gslib_names(lines):
        columns = column_kinds(rows, len(names), progress) if len(names) != width else columns
        return Layout(len(names) + 2, names, columns, ["The names come from a GSLIB header."])
    head = _Head(lines, dialect, columns)
    first, above = head.split(progress)
    names, notes = head.names(above)
    names = _aligned(names, body, dialect, lines[sample[-1].line], notes)
    if len(names) > width:
        columns = column_kinds([x.cells for x in sample if x.line >= first], len(names), progress)
    data = [record.cells for record in sample if record.line >= first]
    columns = _with_degrees(_with_labels(columns, names, data, progress), names, body)
    return Layout(first, names, columns, notes, head.gaps(first, names), _units(above, names))


def _units(above: list[Record], names: list[str]) -> list[str]:
    """The units in a row between the names and the data."""
    for record in reversed(above[-2:]):
        if record.cells == names:
            break
        units = [as_unit(cell.lstrip("#% ") or cell) for cell in record.cells]
        if len(units) == len(names) and 2 * sum(map(bool, units)) >= sum(map(bool, record.cells)):
            is_header = [cell.lstrip("#% ") for cell in record.cells] == names
            return [] if is_header else units
    return []


def _with_labels(
    columns: list[TextColumn], names: list[str], rows: list[list[str]], progress: Progress
) -> list[TextColumn]:
    """`columns`, with those kept as text that name things, though few of their cells show it.

    Such are a short table beside a long one, qualifiers like ND, and wells called 11, 12 and 12A.
    """
    marked = list(columns)
    for index, name in enumerate(names[: min(len(columns), 200)]):
        words = set(words_of(name))
        is_label = role_of(name) is Role.LABEL and not words <= {"n", "no"}
        if columns[index].kind == "text" or not (is_label or columns[index].kind == "empty"):
            continue
        cells = [row[index] for row in rows if len(row) > index and row[index]]
        if columns[index].kind == "empty":
            is_named = is_qualifier_name(name) or is_comment_name(name) or "code" in words
            is_qualifier = is_named and any(map(bound_in, cells))
            own = column_kinds([[cell] for cell in cells], 1, progress)[0]
            marked[index] = TextColumn("text") if is_qualifier or "<" in cells else own
        elif not any("." in cell for cell in cells if is_number(cell)) and any(
            is_text(cell) and re.search("[0-9]", cell) and not bound_in(cell) for cell in cells
        ):
            marked[index] = TextColumn("text")
    return marked


def _with_degrees(
    columns: list[TextColumn], names: list[str], rows: list[list[str]]
) -> list[TextColumn]:
    """`columns`, with those marked whose names or units say that they hold degrees."""
    units, marked = {column.unit for column in columns}, list(columns)
    are_compass_points = units & {"N", "S"} and units & {"E", "W"}
    for index, column in enumerate(columns[: len(rows[0])]):
        role = role_of(names[index]) if index < len(names) else Role.OTHER
        if role in (Role.LONGITUDE, Role.LATITUDE) or (are_compass_points and column.unit):
            angles = [degrees_in(cells[index]) for cells in rows if is_text(cells[index])]
            if 2 * angles.count(None) < len(angles):
                marked[index] = TextColumn("number", is_degrees=True)
    return marked


def _gslib_names(lines: Lines) -> list[str]:
    """The names in a GSLIB or Geo-EAS header: a title, a count, and that many lines of names."""
    count = re.match(r'\s*"?([0-9]{1,4})(?![^\s,;"])', lines[1]) if len(lines) > 3 else None
    if not count or not 1 < int(count[1]) < len(lines) - 2:
        return []
    texts = [lines[index].strip('",; \t') for index in range(2, 2 + int(count[1]))]
    if not all(map(_could_be_name, texts)):
        return []
    parts = [re.split(r"\t+| {2,}", text, maxsplit=1) for text in texts]
    return [f"{name} ({unit[0]})" if unit else name for name, *unit in parts]


def _could_be_name(line: str) -> bool:
    """Whether a line is a name such as "137Cs" or "Depth below 5 m", and not a row of data."""
    words = re.split(r"[\s,;]+", line, maxsplit=20)
    if re.match(r"[^\W\d]", line):
        return count_numbers(words) < 2
    return bool(re.search(r"[^\W\d]", line)) and not any(map(is_number, words))


class _Head:
    """Tells titles, names and units from the first rows of data."""

    def __init__(self, lines: Lines, dialect: Dialect, columns: list[TextColumn]) -> None:
        self.lines, self.dialect, self.columns = lines, dialect, columns
        self.numeric = [k for k, column in enumerate(columns) if column.kind == "number"]

    def split(self, progress: Progress) -> tuple[int, list[Record]]:
        """The line where the data begin, and the rows above it that are not blank."""
        seen: list[Record] = []
        first, full_rows = None, 0
        for record in self.dialect.records(self.lines, [range(len(self.lines))]):
            progress.check()
            if not any(re.search(r"[^\W_]", cell) for cell in record.cells):
                continue
            is_comment = self._is_comment(record)
            if not is_comment and self._is_data(record.cells):
                first = len(seen) if first is None else first
                full_rows += 1
            elif first is not None and not is_comment and self._starts_table(record, seen[:first]):
                first, full_rows = None, 0  # those were numbers in the preamble
            seen.append(record)
            if full_rows > 8 or record.line > _LONGEST_PREAMBLE:
                break
        if first is None:
            return 0, []
        if len(seen) > first + 1 and self._has_numbered_names(seen[first], seen[first + 1 :]):
            first += 1
        elif any(self._names_in(record) for record in seen[:first]):
            while self._is_partial_data(seen[first - 1]) or self._ends_in_limit(seen[:first]):
                first -= 1
        return seen[first].line, seen[:first]

    def names(self, above: list[Record]) -> tuple[list[str], list[str]]:
        """The likeliest row of names among the last few, and a note on the rest."""

        def merit(cells: list[str]) -> tuple[bool, bool, int, bool]:
            known = sum(role_of(cell) is not Role.OTHER for cell in cells)
            filled = all(cells[k] for k in self.numeric[1:] if k < len(cells))
            units = 2 * sum(bool(_UNITS.fullmatch(cell)) for cell in cells) > len(cells)
            return not units, filled, known, len(cells) == len(self.columns)

        plain = [record for record in above if not self._is_comment(record)]
        candidates = [self._names_in(record) for record in (*plain[-4:], *above[-4:])]
        names = max(filter(None, reversed(candidates)), key=merit, default=[])
        if above and not names and len(above[-1].cells) >= len(self.columns) - 1 > 1:
            last = above[-1].cells  # a matrix's coordinates, perhaps with a corner
            names = ["", *last[1 - len(self.columns) :]] if all(map(is_number, last[1:])) else []
        skipped = len(above) - bool(names)
        return names, [f"{counted(skipped, 'line')} above the data skipped."] if skipped else []

    def gaps(self, first: int, names: list[str]) -> list[int]:
        """The rows between the names and the data that are neither units nor comments."""
        found: list[int] = []
        for line in reversed(range(max(first - 100, 0), first)):
            record = self.dialect.record(self.lines, line)
            if record.cells == names:
                return found
            is_row = len(record.cells) == len(self.columns) and not self._is_comment(record)
            if is_row and not any(cell and _UNITS.fullmatch(cell) for cell in record.cells):
                found.append(line)
        return []

    def _is_comment(self, record: Record) -> bool:
        return is_comment(self.lines[record.line], record.cells, self.columns)

    def _readings(self, cells: list[str]) -> list[float | None]:
        return [self.columns[k].read(cells[k]) for k in self.numeric if k < len(cells)]

    def _is_data(self, cells: list[str]) -> bool:
        readings = self._readings(cells)
        numbers = sum(number is not None and number == number for number in readings)
        numbers += sum(bool(bound_in(cells[k])) for k in self.numeric if numbers and k < len(cells))
        if self.dialect.delimiter == " " and len(cells) < len(self.columns):
            return False
        if len(cells) > len(self.columns) and is_text(cells[0]) and self.columns[0].kind == "text":
            return count_numbers(cells) >= max(len(self.numeric), 2)
        if 2 * readings.count(None) >= len(readings) or self._is_margin(cells):
            return False
        return numbers >= min(len(self.numeric), 2) and not self._has_known_names(cells)

    def _is_margin(self, cells: list[str]) -> bool:
        """Whether a row is text and then evenly spaced numbers, as over a matrix."""
        if len(cells) < 4 or not all(map(is_number, cells[1:])) or 0 not in self.numeric:
            return False
        steps = np.diff([number_in(cell) or 0.0 for cell in cells[1:]])
        return is_text(cells[0]) and bool(steps[0] and np.allclose(steps, steps[0], rtol=0.01))

    def _has_known_names(self, cells: list[str]) -> bool:
        texts = [cells[k] for k in self.numeric if k < len(cells) and is_text(cells[k])]
        return any(role_of(text) is not Role.OTHER and not bound_in(text) for text in texts)

    def _is_partial_data(self, record: Record) -> bool:
        if self._is_comment(record) or self._has_known_names(record.cells):
            return False
        return (
            count_numbers(record.cells) > 0
            and not self._names_in(record)
            and (len(record.cells) == len(self.columns) or None not in self._readings(record.cells))
        )

    def _ends_in_limit(self, records: list[Record]) -> bool:
        """Whether the last row, below the names, is a label and only non-detects: "MW-1,<0.5"."""
        *above, last = records
        cells = [last.cells[k] for k in self.numeric if k < len(last.cells) and last.cells[k]]
        is_result = bool(cells) and all(map(bound_in, cells)) and not self._is_comment(last)
        return is_result and any(map(self._names_in, reversed(above)))

    def _starts_table(self, record: Record, above: list[Record]) -> bool:
        """Whether a row below some numbers is the real row of names."""
        if any(record.cells == earlier.cells for earlier in above):
            return False
        named = [
            self._has_known_names(x.cells) and bool(self._names_in(x)) for x in (record, *above)
        ]
        return named[0] and not any(named[1:]) and not count_numbers(record.cells)

    def _has_numbered_names(self, record: Record, below: list[Record]) -> bool:
        """Whether a row is 0, 1, 2, …, as pandas calls columns, over numbers with fractions."""
        cells = record.cells[1:] if not record.cells[0] else record.cells
        if len(cells) < 3 or cells != [str(k) for k in range(len(cells))]:
            return False
        whole = [not re.search("[.,]", "".join(x.cells)) for x in below]
        return not record.cells[0] or not any(whole)

    def _names_in(self, record: Record) -> list[str]:
        """The row's cells if they could be the names, however they are set apart."""
        width, text = len(self.columns), self.lines[record.line].lstrip(" ")
        bare = _BEFORE_NAMES.sub("", text)
        delimited = self.dialect.delimiter != " " and bare == text
        own = record.cells if delimited else Dialect(self.dialect.delimiter).split(bare)
        if self.dialect.delimiter == " ":  # names with commas between them, over rows without
            own = [cell.rstrip(",;") for cell in own]
        by_gaps = re.split(r" {2,}|\s*\t\s*", bare.strip())
        with_units = re.findall(r"\S+(?: [(\[].*?[)\]])?", bare)
        by_others = [Dialect(delimiter).split(bare) for delimiter in DELIMITERS.values()]
        ways = [cells for cells in (own, by_gaps, with_units, *by_others) if len(cells) == width]
        ways += [own] * (delimited or len(own) == width - 1)
        return next((cells for cells in ways if self._could_name(cells, bare != text)), [])

    def _could_name(self, cells: list[str], in_comment: bool) -> bool:
        """Whether there are words over the numbers. In a comment, they must be familiar ones."""
        if sum(bool(_SETTING.match(cell)) for cell in cells) > 1:
            return False
        over = [cells[k] for k in self.numeric if k < len(cells)]
        words = [cell for cell in over if is_text(cell) and not bound_in(cell)]
        known = sum(role_of(cell) is not Role.OTHER for cell in cells if is_text(cell))
        if known > 1 or in_comment:
            return known > 1 and bool(words)
        return len(words) >= min(len(self.numeric), 2) or (
            known == 1 and len(over) == 2 > len(words) > 0
        )


def is_comment(line: str, cells: list[str], columns: list[TextColumn]) -> bool:
    """Whether a line is a comment, and not a whole row with a label such as "#A3" or ">5m"."""
    if not COMMENT.match(line):
        return False
    if len(cells) == len(columns) > 1 and columns[0].bound(cells[0]):  # an over-range result
        return False
    if columns[0].kind != "text" or not MARKED_LABEL.match(line):
        return True
    own = [cell for cell, x in zip(cells, columns, strict=False) if x.kind == "number"]
    is_whole = len(cells) == len(columns) and 2 * sum(map(is_number, own)) > len(own)
    return not (is_whole or re.match(r'"?#[0-9]', line))


def _aligned(
    names: list[str], rows: list[list[str]], dialect: Dialect, line: str, notes: list[str]
) -> list[str]:
    """`names` over their columns, where there are fewer names than columns."""
    width = max(k + 1 for cells in rows for k, cell in enumerate(cells) if cell)
    if not names or len(names) >= width:
        return names
    if len(names) == width - 1 and _has_row_names(names[0], [cells[0] for cells in rows], line):
        return ["row", *names]
    if dialect.delimiter == "," and _has_split_numbers(rows):
        raise InputError(
            f"It has {len(names)} names but {width} cells in a row, so its commas seem to stand "
            "both between and inside numbers. Save it with semicolons or tabs between the columns."
        )
    if dialect.delimiter == " ":
        notes.append(f"The {len(names)} names are ignored, since there are {width} columns.")
        return []
    notes.append(f"There are {len(names)} names for {width} columns; they go to the first ones.")
    return names


def _has_row_names(first_name: str, labels: list[str], line: str) -> bool:
    """Whether the first column is one that R writes, with no name over it."""
    role = role_of(first_name)
    if role in (Role.LABEL, Role.TIME):
        return False
    if all(label.isdecimal() and len(label) < 10 for label in labels):
        return line.startswith('"') or bool((np.diff([int(x) for x in labels[:10]]) == 1).all())
    return all(map(is_text, labels)) and (role is not Role.OTHER or line.startswith('"'))


def _has_split_numbers(rows: list[list[str]]) -> bool:
    """Whether neighbouring columns look like the halves of 12,5 or of 1,234.5."""
    pointed = any("." in cell for cells in rows for cell in cells if is_number(cell))
    pattern = re.compile(r"-?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?" if pointed else r"-?[0-9]+,[0-9]+")
    return any(
        all(pattern.fullmatch(f"{cells[k]},{cells[k + 1]}") for cells in rows)
        for k in range(len(rows[0]) - 1)
    )
