"""The fast path through a small text table, which needs no compiler: a pattern for plain rows."""

import re

import numpy as np

from rbfgui.core.arrays import Flags
from rbfgui.core.progress import Progress
from rbfgui.data.reading.text.columns import Cells, TextColumn
from rbfgui.data.reading.text.lines import Lines
from rbfgui.data.table import letters_of

_CELLS_AT_ONCE = 20_000
_WIDEST = 200
"""A pattern for more columns takes longer to compile than it saves."""


def match_plain_rows(
    lines: Lines, delimiter: str, columns: list[TextColumn], cells: Cells, progress: Progress
) -> Flags:
    """What `compiled.read_plain_rows` does."""
    plain = np.zeros(len(lines), dtype=bool)
    if len(columns) > _WIDEST:
        return plain
    match, step = _pattern(delimiter, columns).fullmatch, _CELLS_AT_ONCE // len(columns)
    for start in range(0, len(lines), step):
        progress.update(start / len(lines))
        block = lines.data[lines.starts[start] : lines.starts[min(start + step, len(lines))] - 1]
        found = list(map(match, bytes(block).split(b"\n")))
        rows = start + np.flatnonzero([row is not None for row in found])
        plain[rows] = True
        for index, own in enumerate(zip(*(row.groups() for row in found if row), strict=True)):
            left, right = cells.edges[index : index + 2]
            if right > left:
                texts = np.array([cell.strip(b'" ') for cell in own], f"S{right - left}")
                cells.numbers[rows, index] = np.nan
                cells.letters[rows, left:right] = letters_of(texts)
            else:
                words = b" ".join(own).replace(b",", b".").split()
                cells.numbers[rows, index] = list(map(float, words))
    return plain


def _pattern(delimiter: str, columns: list[TextColumn]) -> re.Pattern[bytes]:
    """A row that is no comment, and has a number in each column that is not text."""
    between = re.escape(delimiter) + (r"\t" if delimiter == " " else "")
    text = rf'"[^"]*+"|[^"{between}]{"++" if delimiter == " " else "*+"}'
    cells = []
    for column in columns:
        fraction = "" if column.mark == delimiter else f"(?:[{column.mark}][0-9]++)?+"
        number = f"[-+]?[0-9]++{fraction}(?:[eE][-+]?[0-9]++)?+"
        cells.append(f"({text if column.kind == 'text' else number})")
    gap, ends = (r"[ \t]++", r"[ \t]*+") if delimiter == " " else (f" *+{between} *+", " *+")
    return re.compile(rf'(?!\s*"?[#%!>/]){ends}{gap.join(cells)}[ {between}]*+'.encode())
