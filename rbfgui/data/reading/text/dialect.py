"""How lines are cut into cells, and how that is guessed."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbfgui.core.progress import Progress
from rbfgui.data.reading.text.cells import is_number, is_text, without_unit
from rbfgui.data.reading.text.lines import Lines

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
"""In the order of preference. "space" is any run of spaces and tabs."""

COMMENT = re.compile(r'\s*"?(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|[%!>/])')
MARKED_LABEL = re.compile(r'"?[#%!>/]\w')
"""What may be a comment, or a row with such a label."""

_TRAILING_COMMENT = re.compile(r"(?<=[0-9.])\s+(?:#(?![A-Z]+[/!?])|//|!|%\s*[A-Za-z]{2}).*")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_DANGLING = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*[,;]|[,;](?![0-9]))")
_LONGEST_CELL = 50
"""The lines that one quoted cell may span."""


class Record(NamedTuple):
    line: int
    """The index of its first line."""
    stop: int
    cells: list[str]


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    cuts: tuple[int, ...] = ()
    """For columns that are lined up with spaces, where each but the first begins."""
    joins_words: bool = False
    """Whether neighbouring words are one cell, as in "New York 40.7 -74.0"."""
    mixed: bool = False
    """Whether commas and semicolons count as spaces, as they do for Fortran."""

    @property
    def is_simple(self) -> bool:
        return self == Dialect(self.delimiter)

    def record(self, lines: Lines, index: int) -> Record:
        """The cells of the row that begins on a line; a quoted cell may run on over others."""
        line = lines[index]
        if '"' in line and self.delimiter != " ":
            following = range(index, min(index + _LONGEST_CELL, len(lines)))
            cells, count = self._quoted(lines[k] + "\n" for k in following)
            if len(cells) > 1:
                return Record(index, index + count, cells)
        return Record(index, index + 1, self.split(line))

    def records(self, lines: Lines, runs: Iterable[range]) -> Iterator[Record]:
        for run in runs:
            index = run.start
            while index < run.stop:
                yield (record := self.record(lines, index))
                index = record.stop

    def split(self, line: str) -> list[str]:
        if self.delimiter == " ":
            return self._words(_TRAILING_COMMENT.sub("", line))
        if '"' not in line:
            return [cell.strip() for cell in line.split(self.delimiter)]
        cells, _ = self._quoted([re.sub(rf'" +(?=[{self.delimiter}]|$)', '"', line)])
        if len(cells) == 1:  # a spreadsheet has saved the whole row as one cell
            cells, _ = self._quoted(cells)
        return cells or [cell.strip('" ') for cell in line.split(self.delimiter)]

    def _quoted(self, texts: Iterable[str]) -> tuple[list[str], int]:
        reader = csv.reader(texts, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            return [cell.strip() for cell in next(reader)], reader.line_num
        except csv.Error:
            return [], 1

    def _words(self, line: str) -> list[str]:
        if self.mixed:
            return re.split(r"\s*[,;]\s*|\s+", line.strip(" \t,;"))
        if self.cuts and all(" " in line[cut - 1 : cut + 1].ljust(2) for cut in self.cuts):
            edges = itertools.pairwise((0, *self.cuts, None))
            return [line[start:stop].strip() for start, stop in edges]
        if line.isascii() and '"' not in line:
            words = line.split()
        else:
            words = [quoted or bare for quoted, bare in _WORD.findall(line)]
            if len(words) == 1 and line.startswith('"'):
                words = words[0].split()
        if not self.joins_words:
            return words
        groups = itertools.groupby(words, is_text)
        return [cell for text, run in groups for cell in ([" ".join(run)] if text else run)]


_ONE_COLUMN = Dialect("\x1f")


class _Evidence(NamedTuple):
    """How well a dialect explains a sample of lines."""

    dialect: Dialect
    rows: int
    """Rows of several cells that hold a number."""
    agreeing: int
    """Those of them that have the usual width."""
    numbers: int
    glued: int
    """Cells that are several numbers, which another delimiter would part."""

    def beats(self, preferred: _Evidence) -> bool:
        if self.rows > 1.5 * preferred.rows and self.numbers > preferred.numbers:
            return True
        if self.numbers < preferred.numbers or self.agreeing < preferred.agreeing:
            return False
        tidier = self.agreeing > preferred.agreeing and self.agreeing >= 0.98 * preferred.rows
        return self.glued < preferred.glued or (tidier and self.dialect.delimiter == " ")


def count_numbers(cells: list[str]) -> int:
    return sum(is_number(cell) or bool(without_unit(cell)[1]) for cell in cells)


def usual_width(rows: Iterable[list[str]]) -> int:
    """The number of cells in the rows that hold most of the numbers."""
    weights: Counter[int] = Counter()
    for cells in rows:
        weights[len(cells)] += min(count_numbers(cells[:8]), 3)
    return max(weights, key=lambda width: (weights[width], width), default=0)


def numeric_records(lines: Lines, dialect: Dialect, size: int, progress: Progress) -> list[Record]:
    """A sample of the rows that hold a number, without comments unless all look like comments."""
    found, least = [], 1 if dialect == _ONE_COLUMN else 2
    for record in dialect.records(lines, lines.sample(size)):
        progress.check()
        if len(record.cells) >= least and any(count_numbers([cell]) for cell in record.cells):
            found.append(record)
    return [record for record in found if not COMMENT.match(lines[record.line])] or [
        record for record in found if MARKED_LABEL.match(lines[record.line])
    ]


def guess_dialect(lines: Lines, delimiter: str, progress: Progress) -> Dialect:
    """The dialect with the named delimiter, or with the one that suits the text for "auto"."""
    if delimiter != "auto":
        dialect = Dialect(DELIMITERS[delimiter])
    else:
        best, *others = (_weigh(lines, Dialect(mark), progress) for mark in DELIMITERS.values())
        for evidence in others:
            best = evidence if evidence.beats(best) else best
        dialect = best.dialect if best.rows else _ONE_COLUMN
    return _for_words(lines, progress) if dialect.delimiter == " " else dialect


def _weigh(lines: Lines, dialect: Dialect, progress: Progress) -> _Evidence:
    marks = b" \t" if dialect.delimiter == " " else dialect.delimiter.encode()
    if not any(mark in lines.data for mark in marks):
        return _Evidence(dialect, 0, 0, 0, 0)
    rows = [record.cells for record in numeric_records(lines, dialect, 200, progress)]
    width = usual_width(rows)
    agreeing = sum(len(cells) == width for cells in rows)
    glued = sum(_is_glued(cell) for cells in rows for cell in cells[:50])
    return _Evidence(
        dialect, len(rows), agreeing, sum(count_numbers(cells[:50]) for cells in rows), glued
    )


def _is_glued(cell: str) -> bool:
    pieces = re.split(r"[\s;|]+|, +", cell, maxsplit=8)[:8]
    return len(pieces) > 1 and is_text(cell) and not any(map(is_text, pieces))


def _for_words(lines: Lines, progress: Progress) -> Dialect:
    """Words may be parted by commas too, be lined up in columns, or belong to one name."""
    plain = Dialect(" ")
    records = numeric_records(lines, plain, 2000, progress)
    dangling = sum(any(map(_DANGLING.match, record.cells)) for record in records)
    if 2 * dangling > len(records):
        return Dialect(" ", mixed=True)
    width = usual_width(record.cells for record in records)
    full = [k for k, record in enumerate(records) if len(record.cells) == width]
    body = records[full[0] :] if full else []
    if len(body) == len(full):
        return plain
    body = [record for record in body if count_numbers(record.cells) > 1]
    aligned = Dialect(" ", _cuts([lines[record.line] for record in body]))
    rows = [aligned.split(lines[record.line]) for record in body]
    fewest = min((count_numbers(record.cells) for record in body), default=0)
    if aligned.cuts and all(
        count_numbers(cells) >= fewest and not any(map(_is_glued, cells)) for cells in rows
    ):
        return aligned
    candidates = (plain, Dialect(" ", joins_words=True))
    return max(candidates, key=lambda dialect: _weigh(lines, dialect, progress).agreeing)


def _cuts(texts: list[str]) -> tuple[int, ...]:
    """The middle of each gap that runs down all of `texts`."""
    if not texts or any("\t" in text for text in texts):
        return ()
    inked = np.zeros(max(map(len, texts)), dtype=bool)
    for text in texts:
        inked[: len(text)] |= np.array(list(text)) != " "
    columns = np.flatnonzero(inked)
    return tuple(int(a + b + 1) // 2 for a, b in itertools.pairwise(columns) if b > a + 1)
