"""The rows of a text table, one at a time: the reference for everything that is not plain."""

import math
import re
from dataclasses import dataclass, field

from rbfgui.core.errors import InputError
from rbfgui.data.cleaning import counted
from rbfgui.data.reading.names import Role, role_of, words_of
from rbfgui.data.reading.text.cells import is_text, looks_like_result, plain_number
from rbfgui.data.reading.text.dialect import Dialect, Record, count_numbers
from rbfgui.data.reading.text.layout import Layout, is_comment
from rbfgui.data.reading.text.lines import Lines
from rbfgui.data.table import Censored, Stray, printable

FOOTER_LINES = 12

_SUMMARY = re.compile(
    r"(grand |sub ?)?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|min|max"
    r"|minimum|maximum|count|std|stdev|std\.? ?dev\.?|standard deviation) ?:?",
    re.IGNORECASE,
)
_LEFT_OUT = {
    "text": "{} of text among the data skipped",
    "summary": "{} of totals or averages left out",
    "short": "{} with too few cells left out",
    "comment": "{} of comments among the data skipped",
    "empty": "{} of empty cells skipped",
}


@dataclass
class RowReader:
    """Reads records, and keeps count of what it leaves out."""

    lines: Lines
    dialect: Dialect
    layout: Layout
    strays: dict[int, Stray] = field(default_factory=dict)
    censored: dict[int, Censored] = field(default_factory=dict)
    """By column, with an entry for every line."""
    left_out: dict[str, Stray] = field(default_factory=dict)
    regrouped: Stray | None = None
    """A cell such as 1,234 that was read as having a thousands separator."""
    other_header: Record | None = None
    gaps: list[int] = field(default_factory=list)
    """The lines that are rows, but were left out."""

    def cells(self, record: Record) -> list[str] | None:
        """One cell for each column, or None if this is not a row of data."""
        cells, width = record.cells, len(self.layout.columns)
        if not any(cells):
            if len(cells) > 1:
                self._leave_out("empty", record, is_row=True)
            return None
        if is_comment(self.lines[record.line], cells, self.layout.columns):
            self._leave_out("comment", record)
            return None
        if record.stop > len(self.lines) - FOOTER_LINES and _is_summary(cells):
            self._leave_out("summary", record)
            return None
        if len(cells) == width:
            return cells
        is_heading = self.dialect.delimiter == " " and is_text(cells[0])  # such as "Line 1010"
        if count_numbers(cells) <= is_heading:
            self._leave_out("text", record)
            return None
        if len(cells) > width:
            return self._shortened(record)
        spare = self.layout.columns[len(cells) :]
        if self.dialect.delimiter == " " and any(column.kind != "text" for column in spare):
            self._leave_out("short", record, is_row=True)
            return None
        return cells + [""] * len(spare)

    def numbers(self, record: Record, cells: list[str]) -> list[float] | None:
        """One number or NaN for each of a record's `cells`, or None if it holds no data."""
        columns = self.layout.columns
        row = [column.read(cell) for column, cell in zip(columns, cells, strict=True)]
        if None in row and (cells == self.layout.names or _is_only_text(row, cells)):
            if self._names_columns(cells):
                self.other_header = self.other_header or record
            is_rule = not any(re.search(r"[^\W_]", cell) for cell in cells)
            self._leave_out("text", record, is_row=not is_rule and cells != self.layout.names)
            return None
        for index, number in enumerate(row):
            if number is None:
                self._watch_stray(record.line, index, cells[index])
            elif math.isnan(number):
                self._watch_bound(record.line, index, cells[index])
            elif abs(number) >= 1000 and not self.regrouped:
                self._watch_grouping(record.line, cells[index], columns[index].mark)
        return [math.nan if number is None else number for number in row]

    def notes(self, kept: int) -> list[str]:
        if (short := self.left_out.get("short")) and short.total > max(kept // 10, 2):
            raise InputError(
                f"Line {short.line} has too few cells, as have {short.total - 1:,} more, and "
                "spaces do not show which are missing. Write NA in the gaps, or use commas."
            )
        notes = [
            f"{_LEFT_OUT[why].format(counted(total, 'line'))}, such as line {line}: “{text}”."
            for why, (line, text, total) in self.left_out.items()
        ]
        if self.regrouped:
            line, text, _ = self.regrouped
            notes.append(f"“{text}” on line {line} is read as having a thousands separator.")
        return notes

    def _leave_out(self, why: str, record: Record, is_row: bool = False) -> None:
        text = self.lines[record.line]
        if is_row:
            self.gaps.append(record.line)
        if is_row or re.search(r"[^\W_]", text):
            self.left_out[why] = _tally(self.left_out.get(why), record.line, text)

    def _watch_stray(self, line: int, index: int, cell: str) -> None:
        """The example is the first cell that looks like a result, since its loss matters most."""
        stray = _tally(self.strays.get(index), line, cell)
        if not looks_like_result(stray.text) and looks_like_result(cell):
            stray = Stray(line + 1, printable(cell), stray.total)
        self.strays[index] = stray

    def _watch_bound(self, line: int, index: int, cell: str) -> None:
        if bound := self.layout.columns[index].bound(cell):
            if index not in self.censored:
                self.censored[index] = Censored.none(len(self.lines))
            self.censored[index].side[line], self.censored[index].limit[line] = bound

    def _watch_grouping(self, line: int, cell: str, mark: str) -> None:
        if plain_number(cell, mark) is None and re.fullmatch(r"[+-]?\d{1,3}[.,]\d{3}", cell):
            self.regrouped = Stray(line + 1, cell)

    def _names_columns(self, cells: list[str]) -> bool:
        """Whether these are the names of other columns than the table's, or in another order."""
        known = sum(role_of(cell) is not Role.OTHER for cell in cells)
        return known > 1 and list(map(words_of, cells)) != list(map(words_of, self.layout.names))

    def _shortened(self, record: Record) -> list[str]:
        """The cells of a row that has too many, where the surplus is plainly a name or a remark."""
        cells, columns = record.cells, self.layout.columns
        width, surplus = len(columns), len(cells) - len(columns)
        if not any(cells[width:]):
            return cells[:width]
        for index, column in enumerate(columns):
            words = cells[index : index + surplus + 1]
            if column.kind == "text" and all(map(is_text, words)):
                return [*cells[:index], " ".join(words), *cells[index + surplus + 1 :]]
        remark = next(cell for cell in cells[width:] if cell)
        if is_text(remark) and columns[-1].kind != "text":
            return cells[:width]
        if columns[-1].kind == "text" and is_text(cells[width - 1]):
            return cells[:width]
        raise InputError(
            f"Line {record.line + 1} has {len(cells)} cells, where the table has {width}: "
            f"“{printable(self.lines[record.line], 60)}”. Put quotes around any cell that holds "
            "the delimiter, or mend or remove the line."
        )


def _is_only_text(row: list[float | None], cells: list[str]) -> bool:
    """Whether a row has no number, and nothing that is meant as a non-detect, such as "<2 ppm"."""
    has_limit = any(re.match(r"[<≤] ?[0-9.]", cell) for cell in cells)
    return not has_limit and all(number is None or math.isnan(number) for number in row)


def _is_summary(cells: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(cell for cell in cells if cell)))


def _tally(earlier: Stray | None, index: int, text: str) -> Stray:
    return (
        earlier._replace(total=earlier.total + 1) if earlier else Stray(index + 1, printable(text))
    )
