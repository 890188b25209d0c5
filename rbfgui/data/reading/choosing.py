"""From a table and a choice of its columns to a data set."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, Settings, resolve
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark, Remedy, as_remarks
from rbfgui.data.cleaning import cleaned_dataset, counted
from rbfgui.data.crs import crs_named
from rbfgui.data.dataset import Dataset, Origin
from rbfgui.data.reading.dates import CHOOSE_DATE_ORDER
from rbfgui.data.reading.doubts import doubts_about
from rbfgui.data.reading.excluding import (
    among_all_rows,
    excluded_rows,
    rows_in_use,
)
from rbfgui.data.reading.formats.unpacking import PACKED_SUFFIXES
from rbfgui.data.reading.geography import with_coordinates
from rbfgui.data.reading.guessing import complete
from rbfgui.data.reading.guessing.profile import TableProfile
from rbfgui.data.reading.labels import Where, checked_where, in_words, labels_of, rows_where
from rbfgui.data.reading.markers import equal_to, markers_in
from rbfgui.data.reading.mixtures import mixture_doubts
from rbfgui.data.reading.names import Role, index_of
from rbfgui.data.reading.non_detects import (
    NON_DETECT,
    Counted,
    censored_of,
    checked_rule,
    count_non_detects,
)
from rbfgui.data.reading.units import unit_of
from rbfgui.data.scans import signed_distances
from rbfgui.data.table import Rows, Table, listed

COLUMN_OPTIONS = (
    Parameter("missing", "floats", None, "The numbers that stand for no data, such as -9999."),
    Parameter("log", "bool", False, "Fit the base-10 logarithm of the values."),
    Parameter(
        "scale_longitude",
        "bool",
        False,
        "Multiply longitude by the cosine of the middle latitude, so that distances are true.",
    ),
    Parameter("scan", "bool", None, "Take the points for a scanned surface, which has no values."),
)
_MEASURES = (Role.Z, Role.HEIGHT, Role.VALUE)
_NAMED_KEYS = ("coords", "value", "errors", "crs", "exclude", "where", "non_detects", "add")
COLUMN_KEYS = (*_NAMED_KEYS, *(parameter.name for parameter in COLUMN_OPTIONS))


def to_dataset(table: Table, options: Settings, progress: Progress = SILENT) -> Dataset:
    """The data set of one table. `adding.to_dataset` is this with the option `add` too."""
    if options.get("add"):
        raise InputError("Other files cannot be added to a series of fits. Fit each by itself.")
    given = {key: options[key] for key in options.keys() - set(_NAMED_KEYS)}
    settings = resolve(COLUMN_OPTIONS, given, "reading")
    errors = None if options.get("errors") is None else index_of(table, options["errors"])
    crs = crs_named(options["crs"]) if options.get("crs") else None
    where = checked_where(table, options.get("where"))
    kept = np.flatnonzero(_rows_kept(table, where)) if where else None
    profile = TableProfile(table if kept is None else table.take(kept), errors, crs)
    fixed = _fixed_by(profile.table, where)
    profile.numeric = [k for k in profile.numeric if k not in fixed]
    coords, value = _chosen(profile, options.get("coords"), options.get("value"), settings["scan"])
    if value is not None:  # the rows of one date have no axis of time
        coords = [k for k in coords if k not in fixed] or coords
    if errors is not None and (value is None or errors in (*coords, value)):
        raise InputError("The errors need a column of their own, beside one of values.")
    settings |= {
        "coords": coords,
        "value": value,
        "errors": errors,
        "scan": value is None,
        "crs": crs,
        "exclude": excluded_rows(table, options.get("exclude")),
        "where": where,
        "non_detects": checked_rule(options.get("non_detects")),
    }
    is_guessed = options.get("coords") is None
    notes = table.notes + profile.notes + (_unread(profile, coords) if is_guessed else [])
    unused = [k for k in profile.with_role(profile.numeric, Role.ERROR) if k != value]
    if errors is None and value is not None and len(unused) == 1:
        text = f"{table.names[unused[0]]} is not used, but it could be chosen as the error."
        notes.append(Remark("errors", text, Remedy({"errors": None}, "weighs the values by it")))
    points = np.empty((len(table.numbers), len(coords)))
    for axis, index in enumerate(coords):
        progress.check()
        points[:, axis] = column_of(table, index, settings["missing"], notes, is_value=False)
    if where and kept is not None:
        text = f"{len(kept):,} of {len(table.rows):,} rows are kept, where {in_words(where)}."
        notes.append(Remark("rows kept", text))
    used = rows_in_use(table, settings["exclude"], notes, kept)
    data = Dataset(
        points[used],
        np.empty(0),
        notes,
        name=_stem(table.source.get("path", "data")),
        coord_names=tuple(table.names[index] for index in coords) if table.named else (),
        rows=table.rows[used],
        doubts=[*_table_doubts(table, options), *profile.doubts],
        source={**table.source, "options": table.source.get("options", {}) | settings},
    )
    data = with_coordinates(data, table, settings)
    if value is None:
        data, sites = _as_scan(data, table, used, profile.normals(coords), progress)
    else:
        data, sites = _with_values(data, table, used, settings, progress)
    data = replace(data, kept_origin=Origin(table, among_all_rows(table, used, sites), settings))
    data = replace(data, doubts=[*mixture_doubts(data, options), *data.doubts])
    if value is None:
        return data
    return replace(data, doubts=data.doubts + doubts_about(data, profile, options))


def _table_doubts(table: Table, options: Settings) -> list[str]:
    """The reader's doubts, but for that about a scan once the user has said what it is."""
    pairs = zip(table.doubts, as_remarks(table.doubts), strict=True)
    return [doubt for doubt, own in pairs if own.kind != "scan" or options.get("scan") is None]


def _with_labels(name: str, table: Table, settings: Settings) -> str:
    """The values' name after the analyte or formation that is kept, as in "nitrate Result"."""
    labels = []
    for column, wanted in (settings.get("where") or {}).items():
        index = table.names.index(column)
        if isinstance(wanted, str) and not (index in table.dates or table.numeric[index]):
            rows = np.flatnonzero(rows_where(table, {column: wanted}))
            labels += labels_of(table, index, rows).names[:1]
    start = "log10 " if settings["log"] else ""
    return start + " ".join([*labels, name.removeprefix(start)])


def _fixed_by(table: Table, where: Where | None) -> list[int]:
    """The columns in which a filter leaves only one label."""
    columns = [table.names.index(name) for name in where or {}]
    return [k for k in columns if len(labels_of(table, k).names) == 1]


def chosen_rows(data: Dataset) -> Flags:
    """For each row of the table, whether the option `where` keeps it."""
    return _rows_kept(data.table, data.origin.options.get("where"))


def _rows_kept(table: Table, where: Where | None) -> Flags:
    """The rows of added files meet every condition but one on the last column, which names them."""
    if not (table.added and where):
        return rows_where(table, where)
    of_files = {name: x for name, x in where.items() if name == table.names[-1]}
    kept = rows_where(table, {name: x for name, x in where.items() if name not in of_files})
    kept[table.added["rows"] :] = True
    return kept & rows_where(table, of_files)


def values_of_rows(data: Dataset) -> Floats:
    """The value that each row of a file would give if it were not excluded, or else NaN."""
    table, options = data.table, data.origin.options
    kept, values = np.flatnonzero(chosen_rows(data)), np.full(len(data.table.rows), np.nan)
    values[kept] = _values(table, kept, options, []).values
    return np.log10(np.where(values > 0, values, np.nan)) if options.get("log") else values


def _values(table: Table, rows: Rows, settings: Settings, notes: list[str]) -> Counted:
    index, markers = settings["value"], settings.get("missing")
    if markers is None and settings.get("where") and not table.axes:
        # A marker that hides among all the analytes may stand apart from one of them.
        found = list(table.markers)
        found[index] = sorted({*found[index], *markers_in(table.numbers[rows, index])})
        table = replace(table, markers=found)
    values = column_of(table, index, markers, notes, is_value=True)[rows]
    unit, _ = unit_of(table, index, rows, values)
    censored = censored_of(table, index, unit)
    censored = censored and censored.take(rows)
    return count_non_detects(
        values, censored, settings.get("non_detects"), table.names[index], unit
    )


def column_of(
    table: Table, index: int, markers: list[float] | None, notes: list[str], is_value: bool
) -> Floats:
    """A column with NaN for its no-data markers. What was found is added to `notes`.

    Without `markers`, those count that stand apart in this column.
    """
    column, name = table.numbers[:, index], table.names[index]
    if stray := table.strays.get(index):
        notes.append(
            f"{name}: {counted(stray.total, 'cell')} of text read as missing, such as "
            f"“{stray.text}” on line {stray.line}."
        )
    if not is_value and (censored := table.censored.get(index)):
        count = int(np.count_nonzero(censored.side))
        notes.append(f"{name}: {counted(count, 'cell')} beyond a limit read as missing.")
    found = table.markers[index]
    if markers is None:
        markers = found
    elif not is_value:  # a coordinate may well pass through -999
        ends = np.array([np.nanmin(column), np.nanmax(column)])
        markers = [x for x in markers if x in found or equal_to(ends, x).any()]
    elif sorted(markers) == table.all_markers:  # another column's -9.99 may be a real value here
        markers = [x for x in markers if x in found or abs(x) > 10]
    for marker in markers:
        if count := int(np.count_nonzero(marked := equal_to(column, marker))):
            column = np.where(marked, np.nan, column)
            notes.append(f"{name}: {marker:.10g} is read as no data in {counted(count, 'row')}.")
    return column


def _indices_of(table: Table, columns: Any) -> list[int]:
    several = isinstance(columns, Sequence | np.ndarray) and not isinstance(columns, str)
    return [index_of(table, column) for column in (columns if several else [columns])]


def require_numbers(table: Table, columns: Sequence[int]) -> None:
    for index in columns:
        if not table.numeric[index]:
            text = next(filter(None, (row[index] for row in table.preview)), "")
            holds = f"text such as “{text}”, not numbers" if text else "no numbers"
            if index in table.censored:
                holds = "only non-detects that state no limit"
            cause = f"The column {table.names[index]} holds {holds}."
            if "dates" in table.options and re.match(r"\d\d?[-/]\d", text):
                cause += " If they are dates, choose whether the day or the month comes first."
                raise InputError(Remark("dates", cause, *CHOOSE_DATE_ORDER))
            raise InputError(f"{cause} Choose another.")


def _chosen(
    profile: TableProfile, coords: Any, value: Any, scan: bool | None
) -> tuple[list[int], int | None]:
    table = profile.table
    given = None if coords is None else _indices_of(table, coords)
    wanted = None if value is None or scan else index_of(table, value)
    found, guessed = complete(profile, given, wanted)
    is_scan = scan or (guessed is None and len(found) == 3 and scan is None and not table.borrowed)
    if is_scan:
        profile.doubts.clear()
    if scan and given is None and len(found) == 2 and guessed is not None:
        found = [*found, guessed]
    elif scan is False and given is None and guessed is None and len(found) == 3:
        *found, guessed = found
    if is_scan and len(found) != 3:
        raise InputError(f"A scan has three coordinates, not {len(found)}. Choose x, y and z.")
    chosen = found if is_scan or guessed is None else [*found, guessed]
    require_numbers(table, chosen)
    if not found or (guessed is None and not is_scan):
        unread = [k for k, numeric in enumerate(table.numeric) if not numeric]
        require_numbers(table, [k for k in unread if profile.roles[k] in _MEASURES])
        require_numbers(table, [k for k in unread if k in table.censored])
        if len(found) > 1 and (classes := profile.classes):
            name, labels = table.names[classes[0]], labels_of(table, classes[0]).names
            raise InputError(
                f"The only column that could be the value, {name}, holds text such as "
                f"{listed(labels, 3)}, and a surface needs numbers. To map one class, add a column "
                "that is 1 for it and 0 for the others. For a curve, choose the columns."
            )
        require_numbers(table, [k for k in unread if table.axes and k not in table.texts])
        require_numbers(table, unread[:1] if "dates" in table.options else [])
        names = listed([table.names[k] for k in profile.numeric], 20) or "none"
        text = (
            f"Its columns of numbers ({names}) do not give both coordinates and a value. "
            "Choose the columns, or add one of values."
        )
        if table.named and table.texts and not profile.pairs(profile.numeric):
            text += " If the coordinates are in another table, choose it as the locations."
            raise InputError(Remark("locations", text, Remedy({"locations": None}, "names it")))
        raise InputError(text)
    if len(set(chosen)) < len(chosen):
        raise InputError("A column is chosen twice. Give each coordinate, and the value, its own.")
    return found, None if is_scan else guessed


def _unread(profile: TableProfile, coords: list[int]) -> list[str]:
    """Notes on columns of text that may have been meant as numbers."""
    table = profile.table
    unread = [k for k, numeric in enumerate(table.numeric[:100]) if not numeric]
    return [
        f"{table.names[k]} holds no numbers, so it is not used."
        for k in unread
        if profile.roles[k] in _MEASURES
        or (k > coords[0] and (len(coords) == 1 or (table.named and k not in table.texts)))
    ]


def _stem(path: str) -> str:
    name = Path(path)
    return Path(name.stem).stem if name.suffix.lower() in PACKED_SUFFIXES else name.stem


def _as_scan(
    data: Dataset, table: Table, used: Rows, normals: list[int], progress: Progress
) -> tuple[Dataset, Ints]:
    """The scan of `data.points`, and each of their sites."""
    triangles = table.triangles if data.source["options"]["coords"] == [0, 1, 2] else None
    if triangles is not None and len(data.points) < len(table.rows):
        places = among_all_rows(table, used, np.arange(len(data.points)))
        triangles = places[triangles][(places[triangles] >= 0).all(axis=1)]
    vectors = table.numbers[:, normals][used] if normals else None
    scan = signed_distances(data.points, vectors, triangles, progress)
    sites = np.full(len(data.points), -1)
    sites[scan.origin[: scan.on_surface]] = np.arange(scan.on_surface)
    return replace(
        data,
        points=scan.points,
        values=scan.values,
        notes=data.notes + scan.notes,
        value_name="signed distance",
        rows=table.rows[used][scan.origin],
        on_surface=scan.on_surface,
    ), sites


def _with_values(
    data: Dataset, table: Table, used: Rows, settings: Settings, progress: Progress
) -> tuple[Dataset, Ints]:
    index = settings["value"]
    notes, name = list(data.notes), table.names[index] if table.named else "value"
    progress.check()
    values, is_non_detect, own_notes, doubts = _values(table, used, settings, notes)
    notes += own_notes
    unit, unit_doubts = unit_of(table, index, used, values)
    errors = None
    if settings["errors"] is not None:
        require_numbers(table, [settings["errors"]])
        errors = column_of(table, settings["errors"], settings["missing"], notes, True)[used]
    progress.check()
    if settings["log"]:
        if not (values > 0).any():
            raise InputError(
                f"No value of {name} is above 0, so it has no logarithm. Fit the values themselves."
            )
        if count := int(np.count_nonzero(values <= 0)):
            notes.append(
                f"{counted(count, 'value')} of 0 or less read as missing, for the logarithm."
            )
        values = np.where(values > 0, values, np.nan)
        errors = None if errors is None else errors / (values * np.log(10))
        values, name, unit = np.log10(values), f"log10 {name}", ""
    name = _with_labels(name, table, settings)
    raw = replace(data, values=values, errors=errors, notes=notes, value_name=name, unit=unit)
    raw = replace(raw, doubts=[*data.doubts, *unit_doubts, *doubts])
    if is_non_detect is not None:
        raw = raw.with_arrays({NON_DETECT: is_non_detect.astype(float)})
    data, site_of_row = cleaned_dataset(replace(raw, logarithms=settings["log"]), progress)
    points = data.points * data.coordinates.factors if data.coordinates.is_scaled else data.points
    values = np.require(data.values, requirements="O")  # and not a view of the table
    return replace(data, points=points, values=values), site_of_row
