"""A column read as labels, such as analytes or dates, and the rows that a filter keeps."""

import datetime
import re
import unicodedata
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.data.reading.dates import decimal_year, moments_of
from rbfgui.data.reading.names import index_of
from rbfgui.data.table import LONGEST_TEXT, Rows, Table, listed, printable

Where = dict[str, str | list[str]]
"""By the name of a column, the label or the labels that a row must have."""


class Labels(NamedTuple):
    names: list[str]
    """Dates and numbers are in rising order, and text is in the order of the file."""
    of_row: Ints
    """Each row's index into `names`, or -1 where its cell is empty."""


def number_label(number: float) -> str:
    return str(int(number)) if number % 1 == 0 and abs(number) < 1e17 else f"{number:.15g}"


def folded(label: str) -> str:
    """A label as it is compared. Capitals count only in symbols, where Co is not CO."""
    label = " ".join(unicodedata.normalize("NFC", label).split())
    return label if len(label) <= 2 and label.isalpha() else label.casefold()


def labels_of(
    table: Table, index: int, rows: Rows = slice(None), with_times: bool = False
) -> Labels:
    """The different labels in some rows of a column.

    Unless `with_times`, times of day are ignored where few rows share one, as when wells are
    visited in turn.
    """
    cells = table.column(index)[rows]
    given = np.isfinite(cells) if cells.dtype.kind == "f" else cells != b""
    distinct, first, inverse = np.unique(cells[given], return_index=True, return_inverse=True)
    order = np.argsort(first) if cells.dtype.kind == "S" else np.arange(len(distinct))
    if cells.dtype.kind == "S":
        texts = [cell.decode(errors="ignore").strip() for cell in distinct.tolist()]
    elif index in table.dates:
        texts = _moments(distinct.astype(float))
        is_daily = len(inverse) < 3 * len(distinct) or all(x.endswith("00:00:00") for x in texts)
        if is_daily and not with_times:
            texts = [text[:10] for text in texts]
    else:
        texts = [number_label(number) for number in distinct.tolist()]
    names: list[str] = []
    places: dict[str, int] = {}
    codes = np.empty(len(texts), dtype=np.int64)
    for k in order.tolist():
        codes[k] = places.setdefault(folded(texts[k]), len(names))
        if codes[k] == len(names):
            names.append(texts[k])
    of_row = np.full(len(cells), -1)
    of_row[given] = codes[inverse]
    return Labels(names, of_row)


def _moments(years: Floats) -> list[str]:
    """Decimal years as "2024-03-01 12:00:00"."""
    seconds = (moments_of(years) + np.timedelta64(500, "ms")).astype("datetime64[s]")
    return [text.replace("T", " ") for text in seconds.astype(str).tolist()]


def moment_labels(text: str) -> list[str]:
    """The labels that a date may belong to, the narrower first; none if it is not a date."""
    if (year := decimal_year(text)) is None:
        return []
    moment = _moments(np.array([year]))[0]
    return [moment, moment[:10]] if ":" in text else [moment[:10], moment]


def checked_where(table: Table, given: Any) -> Where | None:
    """The option `where`, with whole names of columns and with labels as text."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise InputError('where takes columns with their labels, such as {"parameter": "zinc"}.')
    where: Where = {}
    for column, wanted in given.items():
        is_several = isinstance(wanted, list | tuple | set | frozenset | np.ndarray)
        labels = [_as_label(each) for each in (wanted if is_several else [wanted])]
        if not labels:
            raise InputError(f"where has no label for {column}. Give at least one.")
        where[table.names[index_of(table, column)]] = labels if len(labels) > 1 else labels[0]
    return where or None


def _as_label(wanted: object) -> str:
    if isinstance(wanted, Real) and not isinstance(wanted, bool):
        return number_label(float(wanted))
    if not isinstance(wanted, str | bool | datetime.date | np.datetime64):
        raise InputError(f"where takes text, numbers or dates as labels, not {wanted!r}.")
    return str(wanted).strip()


def rows_where(table: Table, where: Where | None) -> Flags:
    """The rows that meet every condition. A label that no row has is refused."""
    kept = np.ones(len(table.rows), dtype=bool)
    for name, wanted in (where or {}).items():
        index, found = table.names.index(name), np.zeros(len(kept), dtype=bool)
        for label in [wanted] if isinstance(wanted, str) else wanted:
            if not (own := rows_with(table, index, label)).any():
                known = listed(labels_of(table, index).names, 12) or "nothing"
                raise InputError(f"No row has “{printable(label)}” in {name}, which holds {known}.")
            found |= own
        kept &= found
    if where and not kept.any():
        raise InputError(f"There is no row where {in_words(where)}. Leave out a condition.")
    return kept


def in_words(where: Where) -> str:
    return " and ".join(
        f"{name} is {' or '.join(map(printable, [x] if isinstance(x, str) else x)) or 'empty'}"
        for name, x in where.items()
    )


def rows_with(table: Table, index: int, label: str) -> Flags:
    """The rows that have this label in a column."""
    numbers = table.numbers[:, index]
    if not table.numeric[index] or not label:
        labels = labels_of(table, index)
        label = label.encode(errors="replace")[:LONGEST_TEXT].decode(errors="ignore")
        found = [k for k, name in enumerate(labels.names) if folded(name) == folded(label)]
        found = found or [k for k, x in enumerate(labels.names) if x.lower() == label.lower()]
        if len(found) > 1:
            both = " or ".join(labels.names[k] for k in found)
            raise InputError(
                f"“{label}” in {table.names[index]} could be {both}. Give its capitals."
            )
        return np.isin(labels.of_row, found if label else [-1])
    if index in table.dates:
        return _rows_on_date(table, index, label)
    try:
        number = float(label)
    except ValueError:
        return np.zeros(len(numbers), dtype=bool)
    with np.errstate(over="ignore"):  # the file may hold it in 32 bits
        same: Flags = np.isclose(numbers, number, rtol=1e-14 * (number % 1 != 0), atol=0)
        return same if same.any() or number % 1 == 0 else numbers == float(np.float32(number))


def _rows_on_date(table: Table, index: int, label: str) -> Flags:
    """A year, a month or a day stands for all of it. A date may also be as the file writes it."""
    same = np.zeros(len(table.rows), dtype=bool)
    if index in table.texts:
        same = table.texts[index] == label.encode(errors="replace")
    if same.any() and not re.fullmatch(r"\d{4}(-\d\d){0,2}", label):
        return same
    start = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", label)
    if not re.fullmatch(r"\d{4}(-\d\d){0,2}", start):
        if not (labels := moment_labels(label)):
            return same
        start = labels[0]
    distinct, inverse = np.unique(table.numbers[:, index], return_inverse=True)
    return same | np.array([text.startswith(start) for text in _moments(distinct)])[inverse]
