"""Doubts about a data set once its columns are chosen."""

import re
from collections.abc import Iterator

import numpy as np

from rbfgui.core.parameters import Settings
from rbfgui.core.remarks import Remark, Remedy, has_kind
from rbfgui.data.cleaning import AVERAGED, counted
from rbfgui.data.crs import USUAL_DEGREES
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.dates import look_like_dates
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.guessing.directions import period_doubts
from rbfgui.data.reading.guessing.profile import MOST_CANDIDATES, TableProfile
from rbfgui.data.reading.names import words_of
from rbfgui.data.table import Table


def doubts_about(data: Dataset, profile: TableProfile, given: Settings) -> list[str]:
    """`given` are the options that the user has set, which are not in doubt."""
    doubts = list(_unnamed_degrees(data, profile))
    if given.get("coords") is None:
        if not profile.doubts:
            doubts += _averaged_rows(data)
        for check in (_hemispheres, _minutes, _zones):
            confirm = Remedy({"coords": None}, "confirms the reading")
            doubts += [Remark("coords", f"{text}.", confirm) for text in check(data, profile)]
    if given.get("value") is None:
        doubts += _detection_limits(data)
    if given.get("missing") is None:
        doubts += _unknown_markers(data)
    return [*doubts, *_sites_at_zero(data), *_numbers_as_dates(data), *period_doubts(data)]


def _unnamed_degrees(data: Dataset, profile: TableProfile) -> Iterator[str]:
    coords = data.columns.coords
    if not (profile.named or data.coordinates.degrees or data.crs) and profile.is_geographic(
        coords
    ):
        first, second, *rest = coords
        yield Remark(
            "degrees",
            f"Columns {first} and {second} look like longitude and latitude, in one order or the "
            "other, but are taken as lengths.",
            Remedy(
                {"crs": USUAL_DEGREES}, "takes them as degrees", f"Column {first} is the longitude"
            ),
            Remedy(
                {"crs": USUAL_DEGREES, "coords": [second, first, *rest]},
                f"do so if column {first} is the latitude",
                f"Column {first} is the latitude",
            ),
        )


def _averaged_rows(data: Dataset) -> Iterator[str]:
    rows = int(np.count_nonzero(data.site_of_row >= 0))
    if 2 * len(data.values) < rows and has_kind(data.notes, AVERAGED):
        yield Remark(
            AVERAGED,
            f"{rows:,} rows are averaged at {counted(len(data.values), 'site')}, though another "
            "column may tell them apart.",
            Remedy({"coords": None}, "adds it"),
        )


def _hemispheres(data: Dataset, profile: TableProfile) -> Iterator[str]:
    """West or south may be said by a column's name, or by letters in the next column."""
    for axis, side in zip(data.coordinates.degrees or (), ("west", "south"), strict=False):
        index, name = data.columns.coords[axis], data.axis_names[axis]
        letters = profile.table.texts.get(index + 1, np.empty(0, "S1"))
        is_said = {side, side[0]} & set(words_of(name)) or (
            set(letters[:100].tolist()) <= {b"N", b"S", b"E", b"W", b""}
            and side[0].upper().encode() in letters
        )
        if is_said and data.points[:, axis].min() >= 0:
            yield f"{name} seems to count degrees {side}, which need a minus sign in the file"


def _minutes(data: Dataset, profile: TableProfile) -> Iterator[str]:
    for index in (data.columns.coords[axis] for axis in data.coordinates.degrees or ()):
        following = "".join(profile.table.names[index + 1 : index + 2])
        is_named = re.search(r"\bmin(ute)?s?\b", " ".join(words_of(following)))
        if is_named and shapes.is_whole(profile.sample([index])[:, 0]):
            yield f"The minutes in {following} are not used; save decimal degrees to use them"


def _zones(data: Dataset, profile: TableProfile) -> Iterator[str]:
    table = profile.table
    for index, name in enumerate(table.names[:MOST_CANDIDATES]):
        if words_of(name) in (["zone"], ["utm", "zone"], ["utmzone"]) and data.dim > 1:
            sites = profile.sample(data.columns.coords[:2])
            is_wide = shapes.look_projected(sites) and np.ptp(sites[:, 0]) > 2e5
            if is_wide and len(_zone_numbers(table, index)) > 1:
                yield f"{name} gives several UTM zones, but all sites are taken to lie in one"


def _zone_numbers(table: Table, index: int) -> set[str]:
    rows = range(0, len(table.rows), len(table.rows) // 1000 + 1)
    return {number for row in rows for number in re.findall(r"^\d\d?", table.cell(row, index))}


def _detection_limits(data: Dataset) -> Iterator[str]:
    stray = data.table.strays.get(data.columns.value or 0)
    if stray and stray.text.startswith(("<", ">")) and 10 * stray.total > len(data.table.rows):
        yield Remark(
            "non-detects",
            f"{counted(stray.total, 'cell')} such as “{stray.text}” are left out, which biases the "
            "fit; numbers in their place would count.",
            Remedy({"value": None}, "confirms the reading"),
        )


def _unknown_markers(data: Dataset) -> Iterator[str]:
    """A whole number that recurs, further from the other values than they are from each other."""
    values = data.values[:: len(data.values) // 100_000 + 1]
    for extreme in {float(values.min()), float(values.max())}:
        others = values[values != extreme]
        if extreme % 1 or len(values) - len(others) < 3 or len(np.unique(others[:1000])) < 10:
            continue
        if np.abs(others - extreme).min() > np.ptp(others):
            yield Remark(
                "missing",
                f"{extreme:.10g} recurs in {data.value_name}, far from all other values, and may "
                "stand for no data.",
                Remedy({"missing": [extreme]}, "leaves it out", "Leave it out"),
            )


def _sites_at_zero(data: Dataset) -> Iterator[str]:
    """A receiver without a fix writes 0, 0."""
    if data.dim < 2 or len(data.values) < 10:
        return
    at_zero = (data.points[:, 0] == 0) & (data.points[:, 1] == 0)
    if at_zero.any() and not at_zero.all():
        others = data.points[~at_zero, :2]
        if (np.abs(others).min(axis=0) > 2 * np.ptp(others, axis=0).max()).any():
            rows = data.table.rows[(data.site_of_row >= 0) & at_zero[data.site_of_row]]
            yield Remark(
                "no position",
                f"0, 0 is far from all other sites, and may stand for no position, in "
                f"{counted(len(rows), 'row')}.",
                Remedy(
                    {"exclude": [*data.excluded, *rows.tolist()]}, "leaves that out", "Leave it out"
                ),
            )


def _numbers_as_dates(data: Dataset) -> Iterator[str]:
    for name, column in zip(data.axis_names, data.points.T, strict=True):
        if look_like_dates(column):
            yield Remark(
                "dates",
                f"{name} looks like dates, such as {column[0]:.0f}, but is taken as plain numbers, "
                "which leap at each month's end.",
                Remedy({"dates": "year-first"}, "reads them as dates", "Read them as dates"),
            )
