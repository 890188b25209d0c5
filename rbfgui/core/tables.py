"""Writing numbers as text, with all their digits."""

import csv
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.core.spreadsheets import spreadsheet_text

_NUMBERS_AT_ONCE = 10_000
_SIGNED_NUMBER = re.compile(r"\s*[+-][\d.,]*([eE][+-]?\d+)?\s*")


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
    texts: Sequence[tuple[str, Sequence[str]]] = (),
) -> list[str]:
    """A row of names, which are returned, and then the rows of each block. NaN is an empty cell.

    The columns are those `given`, then the `results`, and then the `texts`, which are (name, cells)
    pairs. A later column is renamed if it would repeat a name.
    """
    names = [*given, *(f"fitted {name}" if name in given else name for name in results)]
    pattern = ",".join(["%r"] * len(names)) + "\n"
    for name, _ in texts:
        while name in names:
            name = f"given {name}"
        names.append(name)
    # Spreadsheets need a mark to read anything but ASCII.
    plain = all(map(str.isascii, itertools.chain(names, *(cells for _, cells in texts))))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(spreadsheet_text, names))
        text_rows = zip(*(map(_inert, cells) for _, cells in texts), strict=True)
        for rows, progress in blocks:
            if not texts:
                write_rows(stream, rows, pattern, progress)
                continue
            for done, (row, cells) in enumerate(zip(rows, text_rows, strict=False)):
                if done % _NUMBERS_AT_ONCE == 0:
                    progress.update(done / len(rows))
                writer.writerow([*("" if math.isnan(x) else x for x in row.tolist()), *cells])
    return names


def _inert(cell: str) -> str:
    """A cell that no spreadsheet runs. A signed number, or a dash for nothing, is no formula."""
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")  # the writer would not quote a lone CR
    return cell if _SIGNED_NUMBER.fullmatch(cell) else spreadsheet_text(cell)
