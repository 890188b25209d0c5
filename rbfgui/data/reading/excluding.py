"""Rows that the user leaves out."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.errors import InputError
from rbfgui.core.remarks import Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.table import Rows, Table, listed, printable


def excluded_rows(table: Table, given: Any) -> list[int] | None:
    """The table's rows that are given as numbers, or as text such as "7, 20-25"."""
    if given is None:
        return None
    if isinstance(given, str):
        given = [row for word in re.findall(r"[^\s,]+", given) for row in _typed(word, table)]
    try:
        rows = np.ravel(sorted(given) if isinstance(given, set | frozenset) else given)
    except (TypeError, ValueError):
        rows = np.array([None])
    if rows.dtype.kind not in "iuf":
        raise InputError("exclude takes the numbers of rows, such as [17, 203].")
    if len(strangers := rows[~np.isin(rows, table.rows)]):
        raise InputError(
            f"There is no row {strangers[0]:.12g} to exclude: the data are in rows "
            f"{table.rows[0]} to {table.rows[-1]}, which in a text file are its lines."
        )
    return sorted(set(map(int, rows))) or None


def _typed(word: str, table: Table) -> list[int]:
    if not (found := re.fullmatch(r"([0-9]{1,12})(?:-([0-9]{1,12}))?", word)):
        raise InputError(f"exclude takes rows such as 7,20-25, not “{printable(word)}”.")
    first, last = int(found[1]), int(found[2] or found[1])
    return [first, last, *table.rows[(first < table.rows) & (table.rows < last)].tolist()]


def rows_in_use(
    table: Table, excluded: list[int] | None, notes: list[str], kept: Ints | None = None
) -> Rows:
    """The rows that a filter has `kept` and that are not excluded, which are counted in `notes`."""
    if not excluded:
        return slice(None) if kept is None else kept
    kept = np.arange(len(table.rows)) if kept is None else kept
    if not len(used := kept[~np.isin(table.rows[kept], excluded)]):
        raise InputError("That would exclude every row. Keep some.")
    notes.append(f"{counted(len(excluded), 'row')} excluded: {listed(excluded)}.")
    return used


def among_all_rows(table: Table, used: Rows, indices: Ints) -> Ints:
    """An index for each row in use, as one for each of the table's, with -1 for the others."""
    if len(indices) == len(table.rows):
        return indices
    everywhere = np.full(len(table.rows), -1)
    everywhere[used] = indices
    return everywhere


def without_sites(data: Dataset, exclude: Any) -> Dataset:
    """A data set whose table is made of its sites, with all of them but the rows in `exclude`."""
    table, notes = data.table, list(data.table.notes)
    excluded = excluded_rows(table, exclude)
    used = rows_in_use(table, excluded, notes)
    numbers = table.numbers[used]
    site_of_row = among_all_rows(table, used, np.arange(len(numbers)))
    values = numbers[:, data.dim].copy()
    options = data.origin.options | {"exclude": excluded}
    return replace(
        data,
        points=numbers[:, : data.dim] * data.coordinates.factors,
        values=values,
        errors=None if data.errors is None else numbers[:, data.dim + 1].copy(),
        notes=notes,
        rows=table.rows[used],
        on_surface=data.on_surface and int(np.count_nonzero(values == 0)),
        kept_origin=replace(data.origin, site_of_row=site_of_row, options=options),
    )


def leaving_out(data: Dataset, rows: Ints) -> Remedy:
    return Remedy({"exclude": [*data.excluded, *rows.tolist()]}, "leaves that out", "Leave it out")
