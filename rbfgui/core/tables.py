"""Writing numbers as text, with all their digits."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.core.spreadsheets import spreadsheet_text

_NUMBERS_AT_ONCE = 10_000


def write_rows(
    stream: TextIO, rows: np.ndarray, pattern: str, progress: Progress, blank: str = ""
) -> None:
    """Write each row by the %-pattern, with `blank` for NaN."""
    step = max(_NUMBERS_AT_ONCE // rows.shape[1], 1)
    for start in range(0, len(rows), step):
        progress.update(start / len(rows))
        block = rows[start : start + step]
        stream.write((pattern * len(block) % tuple(block.ravel().tolist())).replace("nan", blank))


def write_csv(
    path: Path,
    given: Sequence[str],
    results: Sequence[str],
    blocks: Iterable[tuple[Floats, Progress]],
) -> None:
    """A row of names, and then the rows of each block. A missing number is an empty cell.

    The columns are those `given`, and then the `results`, renamed if they would repeat a name.
    """
    names = [*given, *(f"fitted {name}" if name in given else name for name in results)]
    plain = all(map(str.isascii, names))  # spreadsheets need a mark to read anything else
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow(map(spreadsheet_text, names))
        for rows, progress in blocks:
            write_rows(stream, rows, ",".join(["%r"] * len(names)) + "\n", progress)
