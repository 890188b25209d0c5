"""Several data sets from one table: one for each date or analyte, or one for each column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import has_kind
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.adding import to_dataset
from rbfgui.data.reading.excluding import excluded_rows
from rbfgui.data.reading.formats import naming
from rbfgui.data.reading.labels import checked_where, folded, labels_of, moment_labels, rows_where
from rbfgui.data.reading.names import index_of, words_of
from rbfgui.data.reading.points import points_table, with_gaps
from rbfgui.data.table import Table, listed


@dataclass(frozen=True, eq=False)
class Series:
    """Data sets with the same axes, by label. Dates and numbers are in rising order."""

    members: dict[str, Dataset]
    column: str | None
    """The column that holds the labels, or None if each label is the name of a column."""
    are_dates: bool
    """Whether the labels are dates, such as "2024-03-01" or "2024-03-01 12:00:00"."""
    notes: list[str]
    """On labels that were left out."""
    doubts: list[str]
    """On the choice of columns. Each member has its own doubts too."""


def series_by_label(
    table: Table, options: Settings, column: str | int, progress: Progress = SILENT
) -> Series:
    """A data set for each label in a column, with the options of `to_dataset`.

    Each has only its own rows of the table, so that the time is linear in the number of rows.
    """
    index = index_of(table, column)
    name, where = table.names[index], checked_where(table, options.get("where")) or {}
    excluded = excluded_rows(table, options.get("exclude")) or []
    rows = np.flatnonzero(rows_where(table, where))
    labels = labels_of(table, index, rows)
    if not labels.names:
        raise InputError(f"The column {name} is empty. Choose one with dates or analytes.")
    counts = np.bincount(labels.of_row + 1, minlength=len(labels.names) + 1)
    unlabelled, *groups = np.split(rows[np.argsort(labels.of_row, kind="stable")], counts.cumsum())
    is_excluded = np.isin(table.rows, excluded)
    narrow = {key: x for key, x in where.items() if isinstance(x, str)}

    def member(place: int, chosen: Settings) -> Dataset:
        group = groups[place]
        own = {"where": narrow | {name: labels.names[place]}}
        exclude = table.rows[group[is_excluded[group]]].tolist() or None
        data = to_dataset(table.take(group), {**chosen, **own, "exclude": exclude})
        again = data.source["options"] | {"where": where | own["where"]}
        notes = [note for note in data.notes if not has_kind([note], "rows kept")]  # all of its own
        return replace(data, notes=notes, source=data.source | {"options": again})

    largest = member(int(np.argmax(counts[1:])), options)
    chosen = {**options, "coords": largest.columns.coords, "value": largest.columns.value}
    if largest.columns.value in (None, index):
        raise InputError(f"Each {name} needs a column of values. Choose which is the value.")
    makers = {label: partial(member, k, chosen) for k, label in enumerate(labels.names)}
    members, notes = _made(makers, progress)
    if len(unlabelled):
        notes.append(
            f"Rows with no {name} are left out: {listed(table.rows[unlabelled].tolist())}."
        )
    own_doubts = {doubt for data in members.values() for doubt in data.doubts}
    doubts = [doubt for doubt in largest.doubts if doubt not in own_doubts]
    return Series(members, name, index in table.dates, notes, doubts)


def series_by_column(
    table: Table, options: Settings, columns: Sequence[str | int], progress: Progress = SILENT
) -> Series:
    """A data set for each of the columns, all of one table. "A..B" is a run of columns."""
    indices = list(dict.fromkeys(k for each in columns for k in _run_of(table, each)))
    if not indices:
        raise InputError("Name at least one column of values.")
    others = [is_numeric and k not in indices[1:] for k, is_numeric in enumerate(table.numeric)]
    first = to_dataset(replace(table, numeric=others), {**options, "value": indices[0]})
    chosen = {**options, "coords": first.columns.coords}
    makers = {table.names[k]: partial(to_dataset, table, {**chosen, "value": k}) for k in indices}
    members, notes = _made(makers, progress)
    own_doubts = {doubt for data in members.values() for doubt in data.doubts}
    are_dates = all(moment_labels(label) for label in members)
    doubts = [doubt for doubt in first.doubts if doubt not in own_doubts]
    return Series(members, None, are_dates, notes, doubts)


def _run_of(table: Table, column: Any) -> list[int]:
    if isinstance(column, str) and ".." in column and column not in table.names:
        first, last = (index_of(table, end.strip()) for end in column.split("..", 1))
        return list(range(min(first, last), max(first, last) + 1))
    return [index_of(table, column)]


def _made(
    makers: Mapping[str, Callable[[], Dataset]], progress: Progress
) -> tuple[dict[str, Dataset], list[str]]:
    """The data sets that can be made, and a note on each of the others."""
    members, notes = {}, []
    for done, (label, make) in enumerate(makers.items()):
        progress.update(done / len(makers))
        try:
            members[label] = make()
        except InputError as error:
            notes.append(f"{label} is left out. {error}")
    return members, notes


def members_of_points(path: PathLike, series: Series, progress: Progress = SILENT) -> Ints | None:
    """For each point that `read_points` gives, the place of its label in `series.members`, or -1.

    It is None if the file has no column of labels, and so asks for every member at each point.
    """
    labels, first = list(series.members), next(iter(series.members.values()))
    table = points_table(path, first, progress)
    wanted = words_of(series.column or "")
    named = [k for k, name in enumerate(table.names) if words_of(name) == wanted]
    columns = named or ([*table.dates] if series.are_dates else [])
    if not columns and series.column is None:
        columns = [k for k in table.texts if set(labels_of(table, k).names) & set(labels)]
    if not columns:
        return None
    places = {folded(label): k for k, label in enumerate(labels)}
    if series.are_dates:
        places |= {moment_labels(label)[0]: k for k, label in enumerate(labels)}
    with naming(path):
        own = labels_of(table, columns[0], with_times=True)
        ways = [moment_labels(x) if series.are_dates else [folded(x)] for x in own.names]
        found = [next((places[x] for x in each if x in places), -1) for each in ways]
        if max(found, default=-1) < 0:
            raise InputError(
                f"Its column {table.names[columns[0]]} holds {listed(own.names, 4)}, but the fits "
                f"are for {listed(labels, 4)}. Write the labels as the data do."
            )
    return with_gaps(table, np.array([*found, -1])[own.of_row], -1)
