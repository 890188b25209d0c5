"""Writers of text: CSV, ESRI ASCII grids and Surfer grids. Every number keeps all its digits."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.core.spreadsheets import spreadsheet_text
from rbfgui.data.reading.matrices import SURFER_BLANK
from rbfgui.scene.grid import Grid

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


def write_csv(path: Path, names: Sequence[str], blocks: Iterable[tuple[Floats, Progress]]) -> None:
    """A row of names, and then the rows of each block. A missing number is an empty cell."""
    encoding = (
        "utf-8" if all(map(str.isascii, names)) else "utf-8-sig"
    )  # spreadsheets need the mark
    with path.open("w", encoding=encoding, newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerow(map(spreadsheet_text, names))
        for rows, progress in blocks:
            write_rows(stream, rows, ",".join(["%r"] * len(names)) + "\n", progress)


def write_esri(grid: Grid, values: Floats, path: Path, progress: Progress) -> None:
    columns, rows = grid.shape
    west, south = grid.bounds[0].tolist()
    blank = "-9999" if np.nanmin(values) > -9000 else "-1e+38"
    with path.open("w", encoding="ascii") as stream:
        stream.write(f"ncols {columns}\nnrows {rows}\nxllcenter {west!r}\nyllcenter {south!r}\n")
        stream.write(f"cellsize {_step(grid)!r}\nNODATA_value {blank}\n")
        pattern = " ".join(["%r"] * columns) + "\n"
        write_rows(stream, values.reshape(rows, columns)[::-1], pattern, progress, blank)


def _step(grid: Grid) -> float:
    """The cells' side, without the round-off that it got from being added to large coordinates."""
    axis = int(np.argmax(grid.shape))
    step = float(grid.spacing[axis])
    noise = 2 * np.spacing(np.abs(grid.bounds[:, axis]).max()) / (grid.shape[axis] - 1)
    shortened = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(short for short in shortened if abs(short - step) <= noise)


def write_surfer(grid: Grid, values: Floats, path: Path, progress: Progress) -> None:
    columns, rows = grid.shape
    ranges = [*grid.bounds.T.tolist(), [float(np.nanmin(values)), float(np.nanmax(values))]]
    ends = ("\n" if (k + 1) % 10 == 0 or k == columns - 1 else " " for k in range(columns))
    pattern = "".join("%r" + end for end in ends) + "\n"  # ten to a line, as Surfer writes them
    with path.open("w", encoding="ascii") as stream:
        stream.write(f"DSAA\n{columns} {rows}\n")
        stream.writelines(f"{low!r} {high!r}\n" for low, high in ranges)
        write_rows(stream, values.reshape(rows, columns), pattern, progress, repr(SURFER_BLANK))
