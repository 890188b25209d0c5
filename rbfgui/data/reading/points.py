"""Another file's points, at which to evaluate a fit."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark
from rbfgui.data.coordinates.dates import counts_of
from rbfgui.data.crs import (
    BEYOND_DEGREES,
    NAME_SYSTEM,
    USUAL_DEGREES,
    is_in_degrees,
    parsed_crs,
    system_of,
    transformed,
)
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.choosing import require_numbers
from rbfgui.data.reading.dates import moments_of
from rbfgui.data.reading.formats import naming, read_table
from rbfgui.data.reading.guessing.profile import TableProfile
from rbfgui.data.reading.markers import equal_to
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, Role, role_of, words_of
from rbfgui.data.reading.units import stated_unit
from rbfgui.data.table import Table
from rbfgui.data.units import length_in_name, length_named, ratio


def read_points(path: PathLike, like: Dataset, progress: Progress = SILENT) -> Floats:
    """The points (M, d) of another file, from the columns that match those of `like`.

    There is one for each row, in order and with repeats; a missing coordinate is NaN. They are
    moved into the coordinate system of `like`, if the file states another.
    """
    return _points(path, points_table(path, like, progress), like)


def points_table(path: PathLike, like: Dataset, progress: Progress) -> Table:
    """The table of a file of points, which is taken to be written as that of `like` is."""
    earlier = like.source.get("options", {})
    options = {"layout": "table"} | {key: earlier.get(key) for key in ("decimal", "dates")}
    return read_table(path, options, progress)


def with_gaps(table: Table, of_rows: np.ndarray, filling: float) -> np.ndarray:
    """An entry for each row of the file, given one for each row that holds numbers."""
    return np.insert(of_rows, np.searchsorted(table.rows, sorted(table.gaps)), filling, axis=0)


def _points(path: PathLike, table: Table, like: Dataset) -> Floats:
    with naming(path):
        profile = TableProfile(table)
        coords = matching_columns(profile, like)
        if len(set(coords)) != like.dim:
            raise InputError(
                f"The fit has {like.dim} coordinates, and it is not clear which of these columns "
                f"they are. Call them {', '.join(like.axis_names)}, or leave out the others."
            )
        require_numbers(table, coords)
        points = table.numbers[:, coords]
        for column, index, (low, high) in zip(points.T, coords, like.bounds.T, strict=True):
            for marker in table.markers[index]:  # -99 or 999 may well be a place beyond the data
                if (marker <= -999 or marker > 1e20) and not low <= marker <= high:
                    column[equal_to(column, marker)] = np.nan
        for column, index, axis in zip(points.T, coords, like.coordinates.axes, strict=True):
            if axis.unit and index in table.dates:  # the fit was given NumPy's datetime64
                column[:] = counts_of(moments_of(column), axis.unit)
        _convert_lengths(points, table, coords, like)
        if like.dim > 1:
            _move_into_system(points, profile, coords, like)
    return with_gaps(table, points, np.nan)


def _convert_lengths(points: Floats, table: Table, coords: list[int], like: Dataset) -> None:
    """In place, where both files state a unit, as with depths in feet for a fit in metres."""
    for axis, (index, own) in enumerate(zip(coords, like.coordinates.axes, strict=True)):
        is_in_system = table.crs and like.dim > 1 and axis in east_and_north_axes(like)
        wanted = length_named(own.length_unit) or length_in_name(own.name)
        if not is_in_system:
            points[:, axis] *= ratio(length_named(stated_unit(table, index)), wanted) or 1.0


def east_and_north_axes(like: Dataset) -> list[int]:
    """By their names, which pair them with another file's columns: y goes with y."""
    is_turned = role_of(like.axis_names[0]) in NORTHWARD
    return like.coordinates.degrees or ([1, 0] if is_turned else [0, 1])


def matching_columns(profile: TableProfile, like: Dataset) -> list[int]:
    """The columns for the coordinates of `like`: by name, by role, or else by position."""
    table, names = profile.table, like.axis_names
    own, everything = [words_of(name) for name in table.names], range(len(table.names))
    by_name = [own.index(words_of(x)) if words_of(x) in own else None for x in names]
    if table.named and None not in by_name and not table.axes:
        return [k for k in by_name if k is not None]
    pair = [0, 1] if table.axes else next(iter(profile.pairs(everything)), [])
    is_map = like.dim > 1 and role_of(names[0]) in (*EASTWARD, *NORTHWARD, Role.OTHER)
    found = dict(zip(east_and_north_axes(like), pair, strict=False)) if is_map else {}
    for axis in (axis for axis in range(like.dim) if axis not in found and profile.named):
        is_date = like.coordinates.axes[axis].kind == "date"
        roles = [Role.TIME if is_date else role_of(names[axis])]
        if roles[0] in (Role.Z, Role.HEIGHT) or (axis == 2 and roles[0] is Role.OTHER):
            roles += [Role.Z, Role.HEIGHT]
        alike = [k for x in roles if x is not Role.OTHER for k in profile.with_role(everything, x)]
        alike.sort(key=lambda k: k not in table.dates)
        for column in (by_name[axis], *alike):
            if column is not None and column not in found.values():
                found.setdefault(axis, column)
    if len(found) == like.dim or (pair and is_map):
        return [found[axis] for axis in sorted(found)]
    has_dates = any(axis.kind == "date" for axis in like.coordinates.axes)
    free = profile.numeric if len(profile.numeric) == like.dim else profile.free([])
    free = [k for k in free if has_dates or k not in table.dates]
    used = like.source.get("options", {}).get("coords", [])
    if not (table.named or like.coord_names) and len(used) == like.dim:
        ranks = np.argsort(np.argsort(used))  # as the other file has them, say latitude first
        return [free[rank] for rank in ranks if rank < len(free)]
    return free[: like.dim]


def _move_into_system(
    points: Floats, profile: TableProfile, coords: list[int], like: Dataset
) -> None:
    """Transform the horizontal coordinates in place, or refuse those of another kind."""
    plane = east_and_north_axes(like)
    role, wanted = profile.roles[coords[plane[0]]], role_of(like.axis_names[plane[0]])
    crs, target = profile.table.crs, system_of(like.coordinates)
    if crs is None and role is Role.LONGITUDE and target and not is_in_degrees(target):
        own = parsed_crs(target).geodetic_crs  # unless it counts grads, or from Paris
        meridian = own and own.prime_meridian and own.prime_meridian.longitude
        crs = (
            own.to_wkt() if own and is_in_degrees(own.to_wkt()) and not meridian else USUAL_DEGREES
        )
    if crs and is_in_degrees(crs) and np.fmax.reduce(np.abs(points[:, plane[1]])) > 90:
        crs = None  # GeoJSON is taken for degrees unless it says otherwise, and often does not
    if crs and target:
        if crs != target:
            points[:, plane] = transformed(points[:, plane], crs, target)
        return
    in_degrees = role is Role.LONGITUDE or bool(crs and is_in_degrees(crs))
    is_projected = wanted is Role.EAST or np.abs(like.bounds[:, plane]).max() > BEYOND_DEGREES
    if (in_degrees and is_projected) or (role is Role.EAST and like.coordinates.degrees):
        text = (
            "One of the data and these points is in degrees, and the other is not. Give the points "
            "in the data's coordinates, or import the data again and name their coordinate system."
        )
        raise InputError(Remark("crs", text, NAME_SYSTEM))
