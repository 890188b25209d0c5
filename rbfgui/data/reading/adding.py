"""Several files, one data set: the rows of further files follow those of the first in its table."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.files import user_path
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import choosing
from rbfgui.data.reading.added_files import AddedFile, read_added
from rbfgui.data.reading.excluding import without_sites
from rbfgui.data.table import Censored, Table, as_texts, distinct_names, require_size

Additions = list[str | list[Any]]
"""The option `add`: each item is a path, or a path with a number or the name of a column."""

_FILE_COLUMN = "file"
_PLACING = ("coords", "value", "errors", "crs", "non_detects", "where", "missing")
"""The options that decide what the added files put into which column."""


def to_dataset(table: Table, options: Settings, progress: Progress = SILENT) -> Dataset:
    """The data set that `options`, which are among `COLUMN_KEYS`, choose. None means guess."""
    own, additions = _own_rows(table), checked_additions(options.get("add"))
    options = {key: value for key, value in options.items() if key != "add"}
    where = options.get("where")
    if (table.added or additions) and isinstance(where, Mapping):
        column = distinct_names([*own.names, _FILE_COLUMN], len(own.names) + 1)[-1]
        where = {name: labels for name, labels in where.items() if name != column}
    if not additions:
        if table.added and isinstance(excluded := options.get("exclude"), list):
            options["exclude"] = [row for row in excluded if row <= own.rows[-1]] or None
        return choosing.to_dataset(own, {**options, "where": where}, progress)
    alone = {**options, "where": where, "exclude": None}
    first = choosing.to_dataset(own, alone, progress.part(0, 0.2))
    if first.on_surface:
        raise InputError("Other files cannot be added to a scan. Join the scans in one file first.")
    chosen = first.origin.options
    key = repr([additions, *(chosen[name] for name in _PLACING)])
    if table.added.get("key") != key:
        table = _joined(first, additions, key, progress.part(0.2, 0.8))
    rest = {name: options.get(name) for name in ("where", "exclude")}
    data = choosing.to_dataset(table, chosen | rest, progress.part(0.8, 1))
    settings = data.origin.options | {"add": additions}
    return replace(
        data,
        notes=list(dict.fromkeys([*table.added["notes"], *data.notes])),
        doubts=[*first.doubts, *table.added["doubts"]],
        kept_origin=replace(data.origin, options=settings),
        source=data.source | {"options": data.source["options"] | settings},
    )


def rechosen(data: Dataset, changes: Settings, progress: Progress = SILENT) -> Dataset:
    """`data` made again from its table, with `changes` to the options among `COLUMN_KEYS`."""
    origin = data.origin
    if origin.is_file:
        again = to_dataset(origin.table, origin.options | dict(changes), progress)
    elif all(key == "exclude" or origin.options.get(key) == x for key, x in changes.items()):
        again = without_sites(data, changes.get("exclude", data.excluded))
    else:
        raise InputError("These data have no other columns. Open their file to choose others.")
    options = data.source.get("options", {}) | {"exclude": again.excluded}
    options.pop("add", None)
    if origin.is_file and "sample" not in data.source:
        options |= again.origin.options
    if not again.excluded:
        del options["exclude"]
    again = replace(again, name=data.name, source=data.source | {"options": options})
    if changes.keys() - {"exclude"}:
        return again
    kept = ("coord_names", "value_name", "unit", "doubts", "truth", "function")
    return replace(again, **{name: getattr(data, name) for name in kept})


def checked_additions(given: Any) -> Additions:
    """With whole paths. One path, or one path with its number, need not be in a list."""
    if given is None:
        return []
    is_several = isinstance(given, list | tuple) and not (given and isinstance(given[-1], Real))
    return [_checked(item) for item in (given if is_several else [given])]


def _checked(item: Any) -> str | list[Any]:
    path, value = item if isinstance(item, list | tuple) and len(item) == 2 else (item, None)
    is_number = isinstance(value, Real) and math.isfinite(value)
    if not (isinstance(path, str | os.PathLike) and (is_number or isinstance(value, str | None))):
        raise InputError(
            "add takes files, each alone or with its value or its column, as in "
            '["spots.csv", ("shore.geojson", 0)].'
        )
    whole = str(user_path(path).absolute())
    return whole if value is None else [whole, float(value) if is_number else value]


def _own_rows(table: Table) -> Table:
    """The table of the first file alone."""
    if not table.added:
        return table
    own, width = table.take(np.arange(table.added["rows"])), len(table.names) - 1
    has_lines = own.line_of_row is not None and (own.line_of_row >= 0).any()
    return replace(
        own,
        names=own.names[:width],
        numbers=own.numbers[:, :width],
        numeric=own.numeric[:width],
        texts={index: cells for index, cells in own.texts.items() if index < width},
        markers=own.markers[:width],
        units=own.units[:width],
        line_of_row=own.line_of_row if has_lines else None,
        added={},
    )


def _joined(first: Dataset, additions: Additions, key: str, progress: Progress) -> Table:
    """The table of `first`, with the rows of the other files and a column that names the file."""
    table, files = first.table, []
    for index, item in enumerate(additions):
        path, value = (item, None) if isinstance(item, str) else item
        part = progress.part(index / len(additions), (index + 1) / len(additions))
        files.append(read_added(path, value, first, part))
    counts = [len(table.rows), *(len(each.data.table.rows) for each in files)]
    width, more = len(table.names), sum(counts[1:])
    require_size(sum(counts), width + 1)
    paths = [table.source.get("path", first.name), *(each.path for each in files)]
    labels = [Path(path).name for path in paths]
    labels = distinct_names(labels, len(labels))
    notes = [
        f"{counted(count, 'row')} added from {label}{each.how}."
        for count, label, each in zip(counts[1:], labels[1:], files, strict=True)
    ]
    numbers = np.vstack([table.numbers, *(_numbers(each, first) for each in files)])
    lines = [np.full(counts[0], -1) if table.line_of_row is None else table.line_of_row]
    for each in files:
        lines.append(np.where(each.lines < 0, -1, each.lines + max(x.max() for x in lines) + 1))
    censored = {k: [own, Censored.none(more)] for k, own in table.censored.items()}
    if any(each.censored.side.any() for each in files):
        value = first.origin.options["value"]
        own = table.censored.get(value) or Censored.none(counts[0])
        censored[value] = [own, *(each.censored for each in files)]
    return replace(
        table,
        names=distinct_names([*table.names, _FILE_COLUMN], width + 1),
        numbers=np.column_stack([numbers, np.full(len(numbers), np.nan)]),
        numeric=[*table.numeric, False],
        rows=np.append(table.rows, max([table.rows[-1], *table.gaps]) + 1 + np.arange(more)),
        texts={
            k: np.append(x, np.zeros(more, x.dtype))
            for k, x in table.texts.items()
            if not table.numeric[k]
        }
        | {width: np.repeat(as_texts(labels), counts)},
        censored={
            k: Censored(*map(np.concatenate, zip(*parts, strict=True)))
            for k, parts in censored.items()
        },
        written=(),
        markers=[*table.markers, []],
        units=[*table.units, ""] if table.units else (),
        line_of_row=np.concatenate(lines) if max(x.max() for x in lines) >= 0 else None,
        triangles=None,
        added={
            "rows": counts[0],
            "key": key,
            "notes": [*notes, *(note for each in files for note in each.notes)],
            "doubts": [doubt for each in files for doubt in each.doubts],
        },
    )


def _numbers(file: AddedFile, first: Dataset) -> Floats:
    """The file's rows in the columns of the first table. Columns of one name are one column."""
    table, own, (coords, value, errors) = first.table, file.data.table, first.columns
    numbers = np.full((len(own.rows), len(table.names)), np.nan)
    for index, name in enumerate(table.names):
        if table.named and own.named and table.numeric[index] and name in own.names:
            numbers[:, index] = choosing.column_of(own, own.names.index(name), None, [], False)
    numbers[:, coords] = file.positions
    numbers[:, value] = np.where(file.censored.side == 0, file.values, np.nan)
    if errors is not None:
        typical = np.nanmedian(choosing.column_of(table, errors, None, [], False))
        numbers[:, errors] = np.nan_to_num(file.factor * numbers[:, errors], nan=typical)
    return numbers
