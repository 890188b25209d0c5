"""The columns of a file of points that are no coordinates, such as the names of wells."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.files import PathLike, user_path
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.choosing import require_numbers
from rbfgui.data.reading.formats import naming
from rbfgui.data.reading.formats.unpacking import opened
from rbfgui.data.reading.guessing.profile import TableProfile
from rbfgui.data.reading.labels import number_label
from rbfgui.data.reading.markers import equal_to
from rbfgui.data.reading.names import words_of
from rbfgui.data.reading.points import matching_columns, points_table, with_gaps
from rbfgui.data.reading.text.dialect import guess_dialect, numeric_records
from rbfgui.data.reading.text.layout import find_layout
from rbfgui.data.reading.text.lines import split_lines
from rbfgui.data.reading.text.rows import RowReader
from rbfgui.data.table import Table

Columns = list[tuple[str, list[str]]]
"""(name, cells) pairs."""

_NUMBER = re.compile(r"([+-]?(0|[1-9]\d{0,14})(\.\d+)?([eE][+-]?\d+)?)?", re.ASCII)
"""Or an empty cell. A code such as 007, or one too long for a float, is text."""


def other_columns(path: PathLike, like: Dataset, progress: Progress) -> Columns:
    """With a cell for each point that `read_points` gives, as the file has it: 007 stays 007."""
    table = points_table(path, like, progress.part(0, 0.3))
    coords = matching_columns(TableProfile(table), like)
    others = [k for k in range(len(table.names)) if k not in coords]
    if not (others and table.named):
        return []
    if "delimiter" in table.options:
        rows = _rows_as_written(path, table, progress.part(0.3, 1))
        return [(table.names[k], [row[k] for row in rows]) for k in others]
    gaps = np.searchsorted(table.rows, sorted(table.gaps))
    return [(table.names[k], np.insert(_cells(table, k), gaps, "").tolist()) for k in others]


def as_arrays(columns: Columns, taken: Collection[str]) -> dict[str, np.ndarray]:
    """Numbers where a whole column holds them, and else strings. No name is one of the `taken`."""
    arrays: dict[str, np.ndarray] = {}
    for name, cells in columns:
        while not name or name in taken or name in arrays:
            name = f"given {name}".strip()
        if all(map(_NUMBER.fullmatch, cells)):
            arrays[name] = np.array([float(cell or "nan") for cell in cells])
        else:
            arrays[name] = np.array(cells, dtype=object)
    return arrays


def numbers_in(
    path: PathLike, like: Dataset, names: Sequence[str], progress: Progress
) -> dict[str, Floats]:
    """Those of the named columns that the file has, such as covariates. No data is NaN."""
    table, found = points_table(path, like, progress), {}
    spelt = [words_of(name) for name in table.names]
    for name in (name for name in names if words_of(name) in spelt):
        index = table.names.index(name) if name in table.names else spelt.index(words_of(name))
        with naming(path):
            require_numbers(table, [index])
        column = table.numbers[:, index].copy()
        for marker in table.markers[index]:
            column[equal_to(column, marker)] = np.nan
        found[name] = with_gaps(table, column, np.nan)
    return found


def _rows_as_written(path: PathLike, table: Table, progress: Progress) -> list[list[str]]:
    """A table keeps only numbers and the start of long text, so the file is read again."""
    with opened(user_path(path)) as content:
        lines = split_lines(content.pieces(progress.quiet()))
    dialect = guess_dialect(lines, "auto", progress.quiet())
    sample = numeric_records(lines, dialect, 1000, progress.quiet())
    reader = RowReader(lines, dialect, find_layout(lines, dialect, sample, progress.quiet()))
    wanted, rows = sorted([*table.rows.tolist(), *table.gaps]), []
    for done, line in enumerate(wanted):
        if done % 1000 == 0:
            progress.update(done / len(wanted))
        record = dialect.record(lines, line - 1)
        cells = reader.cells(record) or record.cells
        rows.append([*(cell.strip() for cell in cells), *[""] * len(table.names)])
    return rows


def _cells(table: Table, index: int) -> np.ndarray:
    """A column of a format that has types of its own, as text."""
    cells = ["" if np.isnan(x) else number_label(x) for x in table.numbers[:, index].tolist()]
    if index in table.texts:
        texts = (text.decode(errors="ignore") for text in table.texts[index].tolist())
        cells = [text or number for text, number in zip(texts, cells, strict=True)]
    return np.array(cells, dtype=object)
