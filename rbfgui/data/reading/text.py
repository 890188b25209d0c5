"""Delimited text, whitespace tables and GSLIB files."""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.reading.columns import with_decimal_marks
from rbfgui.data.reading.compiled import read_plain_rows
from rbfgui.data.reading.dialect import guess_dialect, numeric_records
from rbfgui.data.reading.layout import find_layout
from rbfgui.data.reading.lines import Lines
from rbfgui.data.reading.rows import FOOTER_LINES, RowReader
from rbfgui.data.table import (
    PREVIEW_ROWS,
    Table,
    distinct_names,
    numeric_columns,
    printable,
    require_size,
)

COMPILED_FROM = 2**20
"""Below this many bytes, reading in Python takes less time than compiling."""


def read_text(lines: Lines, settings: Settings, progress: Progress) -> Table:
    dialect = guess_dialect(lines, settings["delimiter"], progress)
    sample = numeric_records(lines, dialect, 1000, progress)
    layout = find_layout(lines, dialect, sample, progress)
    sample = [record for record in sample if record.line >= layout.first]
    columns, mark_notes = with_decimal_marks(
        layout.columns, sample, settings["decimal"], dialect.delimiter, progress
    )
    reader = RowReader(lines, dialect, replace(layout, columns=columns))
    numbers, is_row = _read_rows(reader, progress)
    notes = lines.notes + layout.notes + mark_notes + reader.notes(int(is_row.sum()))
    rows = np.flatnonzero(is_row)
    if why := _why_header(numbers, rows, lines):
        notes.append(f"Line {rows[0] + 1}, “{printable(lines[rows[0]])}”, is taken for {why}.")
        rows = rows[1:]
    progress.check()
    if not len(rows):
        raise InputError("It has no rows of numbers. Check that it was saved in full.")
    if (header := reader.other_header) and header.line < rows[-1]:
        raise InputError(
            f"Line {header.line + 1} begins a second table: “{printable(lines[header.line])}”. "
            "Save each table in a file of its own."
        )
    return _table(reader, numbers, rows, notes)


def _table(reader: RowReader, numbers: Floats, rows: Ints, notes: list[str]) -> Table:
    """The table of these lines, without the empty columns that trailing delimiters make."""
    lines, dialect, layout, columns = (
        reader.lines,
        reader.dialect,
        reader.layout,
        reader.layout.columns,
    )
    contiguous = rows[-1] - rows[0] + 1 == len(rows)
    numbers = numbers[rows[0] : rows[-1] + 1] if contiguous else numbers.take(rows, axis=0)
    numeric = numeric_columns(numbers)
    used = [k for k, column in enumerate(columns) if numeric[k] or column.kind != "empty"]
    width = (
        max(used + [k for k, name in enumerate(layout.names[: len(columns)]) if name], default=0)
        + 1
    )
    shown = (reader.cells(dialect.record(lines, row)) or [] for row in rows[:PREVIEW_ROWS])
    names = distinct_names(layout.names, width)
    for name, column in zip(names, columns, strict=False):
        if column.kind == "date":
            notes.append(f"The dates in {name} are read as decimal years.")
    return Table(
        names,
        numbers[:, :width],
        numeric[:width],
        rows + 1,
        notes,
        named=bool(layout.names),
        written=[[printable(cell) for cell in cells[:width]] for cells in shown],
        strays=reader.strays,
    )


def _read_rows(reader: RowReader, progress: Progress) -> tuple[Floats, Flags]:
    """The numbers (lines, columns) on every line, and which lines are rows of data."""
    lines, dialect, layout = reader.lines, reader.dialect, reader.layout
    require_size(len(lines), len(layout.columns))
    numbers, is_row = np.empty((len(lines), len(layout.columns))), np.zeros(len(lines), dtype=bool)
    share = 0.0
    has_dates = any(column.kind == "date" for column in layout.columns)
    if len(lines.data) >= COMPILED_FROM and dialect.is_simple and not has_dates:
        share = 0.8
        is_row = read_plain_rows(
            lines, dialect.delimiter, layout.columns, numbers, progress.part(0, share)
        )
        is_row[: layout.first] = is_row[-FOOTER_LINES:] = False
    waiting = np.flatnonzero(~is_row)
    waiting = waiting[lines.starts[waiting + 1] > lines.starts[waiting] + 1]
    resume, every = layout.first, max(2000 // len(layout.columns), 1)
    for done, index in enumerate(map(int, waiting)):
        if done % every == 0:
            progress.update(share + (1 - share) * done / len(waiting))
        if index >= resume:
            record = dialect.record(lines, index)
            if (resume := record.stop) > index + 1:
                is_row[index:resume] = False
            if (row := reader.numbers(record)) is not None:
                numbers[index], is_row[index] = row, True
    return numbers, is_row


def _why_header(numbers: Floats, rows: Ints, lines: Lines) -> str | None:
    """What the first row is if it is not data: "3 500 1" above 500 rows counts them."""
    if len(rows) < 4 or set(lines[rows[0]]) & set(".eE"):
        return None
    given = np.isfinite(numbers[rows[0]])
    first, count = numbers[rows[0], given], len(rows) - 1
    if not len(first) or first.min() < 1 or first.max() > 1e9 or (first % 1).any():
        return None
    rest = numbers[rows[1 :: count // 10_000 + 1]][:, given]
    low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
    with np.errstate(all="ignore"):
        beyond = np.fmax(low - first, first - high) / (high - low)  # in ranges of the other rows
        fractional = (rest % 1 > 0).mean(axis=0) > 0.8
    is_unlike = fractional.sum() > 1 and (beyond > 0).any()
    if count in (*first, first[:2].prod(), first[:3].prod()) and (is_unlike or (beyond > 1).any()):
        return "a line of counts"
    if is_unlike and count > 20 and (beyond > 0).sum() > 1 and (beyond[fractional] > 10).any():
        return "a header, since it is far from every other row"
    return None
