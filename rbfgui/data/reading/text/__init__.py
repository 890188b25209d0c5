"""Delimited text, whitespace tables and GSLIB files."""

import itertools
from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.reading.text.columns import Cells, TextColumn, with_decimal_marks
from rbfgui.data.reading.text.compiled import read_plain_rows
from rbfgui.data.reading.text.dialect import Record, guess_dialect, numeric_records
from rbfgui.data.reading.text.layout import find_layout
from rbfgui.data.reading.text.lines import Lines
from rbfgui.data.reading.text.matched import match_plain_rows
from rbfgui.data.reading.text.rows import FOOTER_LINES, RowReader
from rbfgui.data.reading.text.wkt import with_points_from_text
from rbfgui.data.table import (
    LONGEST_TEXT,
    PREVIEW_ROWS,
    Table,
    Texts,
    as_texts,
    distinct_names,
    numeric_columns,
    printable,
    require_size,
    texts_of,
)

COMPILED_FROM = 6 * 2**20
"""Below this many bytes, reading in Python takes less time than loading the compiler."""


def read_text(lines: Lines, settings: Settings, progress: Progress) -> Table:
    dialect = guess_dialect(lines, settings["delimiter"], progress)
    sample = numeric_records(lines, dialect, 1000, progress)
    layout = find_layout(lines, dialect, sample, progress)
    sample = [record for record in sample if record.line >= layout.first]
    columns, mark_notes = with_decimal_marks(
        layout.columns, sample, settings["decimal"], dialect.delimiter, progress
    )
    reader = RowReader(lines, dialect, replace(layout, columns=columns))
    cells = _room_for(lines, columns, sample)
    is_row = _read_rows(reader, cells, progress)
    notes = lines.notes + layout.notes + mark_notes + reader.notes(int(is_row.sum()))
    rows = np.flatnonzero(is_row)
    if why := _why_header(cells.numbers, rows, lines):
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
    return with_points_from_text(_table(reader, cells, rows, notes))


def _room_for(lines: Lines, columns: list[TextColumn], sample: list[Record]) -> Cells:
    """Empty cells. Those of text get half as much room again as the sample needs."""
    widths = [0] * len(columns)
    for index in (k for k, column in enumerate(columns) if column.kind == "text"):
        longest = max(len("".join(x.cells[index : index + 1]).encode()) for x in sample)
        widths[index] = min(3 * longest // 2 + 16, LONGEST_TEXT)
    require_size(len(lines), len(columns) + sum(widths) // 16)
    letters = np.zeros((len(lines), sum(widths)), dtype=np.uint8)
    return Cells(np.empty((len(lines), len(columns))), letters, np.cumsum([0, *widths]))


def _read_rows(reader: RowReader, cells: Cells, progress: Progress) -> Flags:
    """Fill in the cells of every line, and say which lines are rows of data."""
    lines, dialect, layout = reader.lines, reader.dialect, reader.layout
    is_row, share = np.zeros(len(lines), dtype=bool), 0.0
    if dialect.is_simple:
        read, share = read_plain_rows if len(lines.data) >= COMPILED_FROM else match_plain_rows, 0.8
        is_row = read(lines, dialect.delimiter, layout.columns, cells, progress.part(0, share))
        is_row[: layout.first] = is_row[-FOOTER_LINES:] = False
    waiting = np.flatnonzero(~is_row)
    waiting = waiting[lines.starts[waiting + 1] > lines.starts[waiting] + 1]
    resume, every = layout.first, max(2000 // len(layout.columns), 1)
    textual = np.flatnonzero(np.diff(cells.edges)).tolist()
    for done, index in enumerate(map(int, waiting)):
        if done % every == 0:
            progress.update(share + (1 - share) * done / len(waiting))
        if index >= resume:
            record = dialect.record(lines, index)
            if (resume := record.stop) > index + 1:
                is_row[index:resume] = False
            if (own := reader.cells(record)) and (row := reader.numbers(record, own)):
                cells.numbers[index], is_row[index] = row, True
                for column in textual:
                    cells.put_text(index, column, own[column].encode(lines.encoding, "replace"))
    return is_row


def _table(reader: RowReader, cells: Cells, rows: Ints, notes: list[str]) -> Table:
    """The table of these lines, without the empty columns that trailing delimiters make."""
    lines, layout, columns = reader.lines, reader.layout, reader.layout.columns
    kept = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows
    numbers = cells.numbers[kept]
    numeric = numeric_columns(numbers)
    censored = {index: own.take(kept) for index, own in reader.censored.items()}
    for index, own in censored.items():
        numeric[index] |= bool(np.isfinite(own.limit).any())
    used = [k for k, column in enumerate(columns) if numeric[k] or column.kind != "empty"]
    used += [k for k, name in enumerate(layout.names[: len(columns)]) if name]
    width = max(used, default=0) + 1
    texts = {
        index: _in_utf8(texts_of(cells.letters[kept, start:stop]), lines.encoding)
        for index, (start, stop) in enumerate(itertools.pairwise(cells.edges))
        if stop > start
    }
    shown = (reader.cells(reader.dialect.record(lines, row)) or [] for row in rows[:PREVIEW_ROWS])
    stated = [*layout.units, *[""] * width]
    units = [column.unit or stated[k] for k, column in enumerate(columns[:width])]
    return Table(
        distinct_names(layout.names, width),
        numbers[:, :width],
        numeric[:width],
        rows + 1,
        notes,
        named=bool(layout.names),
        texts=texts,
        written=[[printable(cell) for cell in own[:width]] for own in shown],
        strays=reader.strays,
        gaps=[line + 1 for line in (*layout.gaps, *reader.gaps)],
        options=("delimiter", "decimal", "encoding", "layout"),
        units=units if any(units) else (),
        censored={index: own for index, own in censored.items() if index < width},
    )


def _in_utf8(texts: Texts, encoding: str) -> Texts:
    if encoding == "utf-8":
        return texts
    return as_texts(text.decode(encoding, "replace") for text in texts.tolist())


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
