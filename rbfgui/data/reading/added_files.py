"""One further file, brought into the coordinates and the unit of a data set."""

from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import as_remarks
from rbfgui.data.crs import (
    BEYOND_DEGREES,
    crs_title,
    horizontal_part,
    same_on_map,
    system_of,
    transformed,
)
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.choosing import to_dataset, values_of_rows
from rbfgui.data.reading.formats import VECTOR_PATTERNS, naming, read_linework, read_table
from rbfgui.data.reading.guessing.profile import TableProfile
from rbfgui.data.reading.labels import Where, in_words, rows_with
from rbfgui.data.reading.line_tables import line_numbers
from rbfgui.data.reading.names import words_of
from rbfgui.data.reading.non_detects import censored_of
from rbfgui.data.reading.points import east_and_north_axes, matching_columns
from rbfgui.data.reading.units import stated_unit
from rbfgui.data.table import Censored, Table
from rbfgui.data.units import known_unit, ratio, unit_named

_DEPTH_WORDS = {"depth", "tiefe", "profondeur", "profundidad", "sounding"}
_BOOKKEEPING = {"id", "fid", "gid", "objectid", "shape", "area", "perimeter", "length"}
_FAR = 5.0
"""A file is doubted if it lies so many times the extent of both files' sites from the first."""


class NoValuesError(InputError):
    """The file has only positions. The window then asks for a value."""


@dataclass(frozen=True, eq=False)
class AddedFile:
    """Its arrays have an entry for each row of its table."""

    path: str
    data: Dataset
    """The file as it reads alone."""
    positions: Floats
    values: Floats
    censored: Censored
    """The results beyond a limit, which must stay known as such."""
    factor: float
    """What its values were multiplied by."""
    lines: Ints
    how: str
    """What was done with it, as clauses that each begin with a comma."""
    notes: list[str]
    doubts: list[str]


def read_added(
    path: str, value: float | str | None, first: Dataset, progress: Progress
) -> AddedFile:
    """`value` is a number for all its rows, the name of a column, or None to guess the column."""
    is_constant, name = isinstance(value, float), Path(path).name
    if is_constant and any(fnmatch(name.lower(), pattern) for pattern in VECTOR_PATTERNS):
        table = _vertices(path, progress.part(0, 0.8))
    else:
        options = {"layout": "table" if is_constant else None}
        options["dates"] = first.source["options"].get("dates")
        table = read_table(path, options, progress.part(0, 0.8))
    coords = matching_columns(TableProfile(table), first)
    if value is None and not set(np.flatnonzero(table.numeric)) - {*coords, *_counters(table)}:
        raise NoValuesError(
            f"{name} has no values. Give it one for all its rows, such as 0 for a shore: "
            "FILE=0 on the command line, or (FILE, 0) in Python."
        )
    with naming(path):
        data = _alone(table, coords, value, first, progress.part(0.8, 1))
        positions, moved = _placed(data, first)
        unit = first.unit or stated_unit(first.table, first.origin.options["value"])
        factor = 1.0 if is_constant else _factor(data.unit, unit)
    lines = np.full(len(table.rows), -1) if table.line_of_row is None else table.line_of_row
    if is_constant and first.dim == 2 and not table.axes:
        lines = _lines_of_text(table, positions)
    clauses = [f"with the value {value:.10g}" if is_constant else f"with its {data.value_name}"]
    if factor != 1:
        clauses[0] += f" converted from {data.unit} to {unit}"
    clauses += ["as lines"] * bool((lines >= 0).any()) + moved
    doubts = [f"{name}: {doubt.text}" for doubt in as_remarks(data.doubts) if not is_constant]
    doubts += _doubts(name, data, positions, first, is_constant)
    notes = [f"{name}: {note.text}" for note in as_remarks(data.notes) if not is_constant]
    how = "".join(f", {clause}" for clause in clauses)
    values = factor * values_of_rows(data)
    found = censored_of(data.table, data.origin.options["value"], data.unit)
    side, limit = found if found and not is_constant else Censored.none(len(values))
    censored = Censored(side * np.isfinite(values), factor * limit)
    return AddedFile(path, data, positions, values, censored, factor, lines, how, notes, doubts)


def _vertices(path: str, progress: Progress) -> Table:
    """A row for each vertex and point. In the file's usual table a polygon is only its middle."""
    linework = read_linework(path, progress)
    paths = linework.paths
    lines = np.repeat([*range(len(paths)), -1], [*map(len, paths), len(linework.points)])
    with naming(path):
        vertices = np.vstack([*paths, linework.points])
        return Table.of_numbers(
            ["x", "y"], vertices, axes=2, crs=linework.crs, line_of_row=lines, markers=[[], []]
        )


def _counters(table: Table) -> list[int]:
    """The columns that a GIS gives to every feature, and which measure nothing on the ground."""
    return [k for k, name in enumerate(table.names) if _BOOKKEEPING & set(words_of(name))]


def _alone(
    table: Table, coords: list[int], value: float | str | None, first: Dataset, progress: Progress
) -> Dataset:
    """Unless it is given, the value is the column that has the name of the first file's."""
    if len(set(coords)) != first.dim:
        raise InputError(
            f"It is not clear which of its columns are the {first.dim} coordinates. "
            f"Call them {', '.join(first.axis_names)}."
        )
    options: dict[str, Any] = {"coords": coords, "scan": False}
    options["non_detects"] = first.origin.options["non_detects"]
    if isinstance(value, float):
        table = table.with_numbers({"value": np.full(len(table.rows), value)})
        return to_dataset(table, options | {"value": len(table.names) - 1}, progress)
    if missing := first.origin.options["missing"]:  # which must go before any conversion
        options["missing"] = sorted({*missing, *table.all_markers})
    options["where"] = _shared_filters(table, first)[0]
    free = [k for k, is_numeric in enumerate(table.numeric) if is_numeric and k not in coords]
    wanted = words_of(first.table.names[first.origin.options["value"]])
    alike = (k for k in free if table.named and words_of(table.names[k]) == wanted)
    return to_dataset(table, options | {"value": value or next(alike, None)}, progress)


def _shared_filters(table: Table, first: Dataset) -> tuple[Where, list[str]]:
    """The first file's filters on columns that this table has too, and those that no row meets."""
    met, unmet = {}, []
    for name, wanted in (first.origin.options.get("where") or {}).items():
        for own in (x for x in table.names if table.named and words_of(x) == words_of(name)):
            labels = [wanted] if isinstance(wanted, str) else wanted
            if found := [x for x in labels if rows_with(table, table.names.index(own), x).any()]:
                met[own] = found if len(found) > 1 else found[0]
            else:
                unmet.append(in_words({own: wanted}))
    return met, unmet


def _placed(data: Dataset, first: Dataset) -> tuple[Floats, list[str]]:
    """Its rows' positions in the coordinates of `first`, and a clause if they were moved."""
    site = data.site_of_row
    positions = np.where(site[:, None] >= 0, data.positions[site], np.nan)
    source, target = system_of(data.coordinates), system_of(first.coordinates)
    plane: list[int] = []
    clauses = []
    if source and target:
        plane = east_and_north_axes(first)
        if not same_on_map(source, target):
            positions[:, plane] = transformed(positions[:, plane], source, target)
            if np.isnan(positions[site >= 0]).any():
                raise InputError(f"It has no place in {crs_title(target)}. Check its system.")
            clauses.append(f"moved from {crs_title(source)}")
    elif _are_unlike(data, first) or _are_unlike(first, data):
        raise InputError(
            "One of the two files is in degrees, and the other names no coordinate system. Open "
            "the one that is not in degrees, name its system as you import it, and add the other "
            "to it."
        )
    for axis in (axis for axis in range(first.dim) if axis not in plane):
        own, wanted = _axis_unit(data, axis), _axis_unit(first, axis)
        if (factor := _factor(own, wanted)) != 1:
            positions[:, axis] *= factor
            clauses.append(f"{first.axis_names[axis]} converted from {own} to {wanted}")
    return positions, clauses


def _are_unlike(one: Dataset, other: Dataset) -> bool:
    return bool(one.coordinates.degrees and np.abs(other.bounds[:, :2]).max() > BEYOND_DEGREES)


def _axis_unit(data: Dataset, axis: int) -> str:
    if data.crs and axis < 2 and not data.coordinates.degrees:
        return unit_named(horizontal_part(data.crs).axis_info[0].unit_name)
    return stated_unit(data.table, data.columns.coords[axis])


def _factor(own: str, wanted: str) -> float:
    """Where only one of the two states a unit, they are taken to share it."""
    if not (own and wanted) or own == wanted:
        return 1.0
    if factor := ratio(known_unit(own), known_unit(wanted)):
        return factor
    raise InputError(
        f"It is in {own}, and the first file is in {wanted}. Choose another column of it, or "
        "convert it."
    )


def _lines_of_text(table: Table, positions: Floats) -> Ints:
    """The rows of a text file are taken for lines, unless those would cross themselves."""
    import shapely

    lines = line_numbers(table, positions)
    sizes = np.bincount(lines[lines >= 0])
    if len(rows := np.flatnonzero((lines >= 0) & (sizes[lines] > 1))):
        indices = np.unique(lines[rows], return_inverse=True)[1]
        if shapely.is_simple(shapely.linestrings(positions[rows], indices=indices)).all():
            return lines
    return np.full(len(lines), -1)


def _doubts(
    name: str, data: Dataset, positions: Floats, first: Dataset, is_constant: bool
) -> list[str]:
    doubts = []
    low, high = bounds_of(first.coordinates.unwrapped(positions[data.site_of_row >= 0]))
    gaps = np.maximum(low - first.bounds[1], first.bounds[0] - high)
    if (gaps > _FAR * (high - low + np.ptp(first.bounds, axis=0)).max()).any():
        doubts.append(
            f"{name} lies far from the first file's sites. Check that both name their coordinate "
            "systems, or are in the same one."
        )
    if is_constant:
        return doubts
    if unmet := _shared_filters(data.table, first)[1]:
        doubts.append(f"{name} has no row where {' and '.join(unmet)}, but its rows are added.")
    if len({bool(_DEPTH_WORDS & set(words_of(x.value_name))) for x in (data, first)}) > 1:
        doubts.append(
            f"The {data.value_name} of {name} is taken as {first.value_name}. Check that the two "
            "count in the same direction from the same level."
        )
    if data.unit and data.unit != "m" and not (first.unit or first.logarithms):
        doubts.append(
            f"{name} is in {data.unit}, and the first file states no unit, so nothing is converted."
        )
    return doubts
