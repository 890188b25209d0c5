"""Doubts about where the sites of a data set are, and about the datum of their heights."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.crs import USUAL_DEGREES
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.excluding import leaving_out
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.guessing.profile import MOST_CANDIDATES, TableProfile
from rbfgui.data.reading.labels import labels_of
from rbfgui.data.reading.mixtures import is_height
from rbfgui.data.reading.names import words_of
from rbfgui.data.table import Table, listed

_FEWEST_SITES = 10
"""Among fewer, one that lies far off says little."""
_SAMPLE = 20_000
"""So many sites or rows stand for those of a longer table."""
_FEW = 0.1
"""Up to this share of the sites at each end of an axis may be misplaced."""
_FAR = 10.0
"""A misplaced site is so many widths of the survey away. A base station may be too, but no simple
slip brings that back among the others."""
_SLIPS: dict[str, tuple[ArrayLike, ...]] = {
    "a wrong sign": ([[-1, 0], [0, 1]], [[1, 0], [0, -1]], [[-1, 0], [0, -1]]),
    "swapped coordinates": ([[0, 1], [1, 0]],),
    "a digit too many or too few": tuple(
        np.diag(factors) for x in (10, 0.1) for factors in ([x, 1], [1, x])
    ),
}
"""The matrices that undo each slip."""
_SYSTEM_NAME = re.compile(r"(.* )?(datum|epsg|srid|crs|srs|coord\w* (ref\w* )?sys\w*)( .*)?")
_VERTICAL_DATUM = re.compile(r"(?i)navd|ngvd|cgvd|dhhn|egm ?\d|ahd|odn|msl|mllw")
_HORIZONTAL_SYSTEM = re.compile(r"(?i)nad|wgs|ed ?50|etrs|[ag][gd][ad] ?\d|osgb|(epsg:?)?\d{4,5}$")
_NEARLY_WGS_84 = re.compile(r"(?i)(nad ?(19)?83|wgs ?(19)?84|etrs ?89|gda ?\d+)$")
"""These agree to about two metres, where older datums are off by up to hundreds."""


def doubts_about_places(data: Dataset, profile: TableProfile, is_guessed: bool) -> list[str]:
    """`is_guessed` says that the user has not chosen the coordinates."""
    doubts = list(_unnamed_degrees(data, profile))
    for check in (_hemispheres, _minutes, _zones) if is_guessed else ():
        confirm = Remedy({"coords": None}, "confirms the reading")
        doubts += [Remark("coords", f"{text}.", confirm) for text in check(data, profile)]
    for find in (_places_given_once, _sites_at_zero, _misplaced_sites, _several_datums):
        doubts += find(data)
    return doubts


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
        unit = profile.table.units[index] if profile.table.units else ""
        if side == "west" and unit.endswith("O"):  # Ost in German, but oeste and ouest elsewhere
            yield f"The O in {name} is taken for east. If it means west, write W in the file"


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


def _places_given_once(data: Dataset) -> Iterator[str]:
    """People often write a well's name and place only in the first of its rows."""
    table, (coords, value, _) = data.table, data.columns
    if value is None or table.axes or table.borrowed or data.dim < 2:
        return
    has_place = np.asarray(np.isfinite(table.numbers[:, coords[:2]]).any(axis=1))
    lacking = ~has_place & np.isfinite(table.numbers[:, value])
    if (count := int(lacking.sum())) < 2:  # one may be a total or a guideline
        return
    is_named_once = any(((cells != b"") == has_place).all() for cells in table.texts.values())
    if has_place[0] and is_named_once:
        yield Remark(
            "no position",
            f"{count:,} rows with a value have no name and no coordinates, and are left out. If "
            "they belong to the site above them, fill those cells down.",
        )


def _sites_at_zero(data: Dataset) -> Iterator[str]:
    """A receiver without a fix writes 0, 0."""
    if data.dim < 2 or len(data.values) < _FEWEST_SITES:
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
                leaving_out(data, rows),
            )


def _misplaced_sites(data: Dataset) -> Iterator[str]:
    """One such site would stretch the hull, and with it the map and every area."""
    if data.dim < 2 or len(data.values) < _FEWEST_SITES or data.table.axes:
        return
    points = data.positions[:, :2]
    low, high = np.quantile(points[:: len(points) // _SAMPLE + 1], [_FEW, 1 - _FEW], axis=0)
    middle, width = (low + high) / 2, (high - low).max()
    if np.abs(data.bounds[:, :2] - middle).max() <= _FAR * width:
        return
    if np.abs(middle).max() < _FAR * width:  # no map, and perhaps axes that are logarithmic
        return
    far = np.flatnonzero((np.abs(points - middle) > _FAR * width).any(axis=1))
    written = points[far]
    if degrees := data.coordinates.degrees:  # which may have been moved by a turn
        written = np.where(np.arange(2) == degrees[0], (written + 180) % 360 - 180, written)
        middle = np.where(np.arange(2) == degrees[0], (middle + 180) % 360 - 180, middle)
    for slip, matrices in _SLIPS.items():
        gaps = np.min(
            [np.abs(written @ np.asarray(x) - middle).max(axis=1) for x in matrices], axis=0
        )
        if len(sites := far[gaps < 2 * width]):
            rows = data.table.rows[np.isin(data.site_of_row, sites)]
            yield Remark(
                "misplaced",
                f"Far from all other sites, perhaps through {slip}: "
                f"{'row' if len(rows) == 1 else 'rows'} {listed(rows.tolist(), 5)}. That would "
                "stretch the map and its areas.",
                leaving_out(data, rows),
            )


def _several_datums(data: Dataset) -> Iterator[str]:
    """Agencies give each well its own datum, in a column beside its coordinates or its level."""
    table = data.table
    for index, name in enumerate(table.names[:MOST_CANDIDATES]):
        if index in table.dates or not _SYSTEM_NAME.fullmatch(" ".join(words_of(name))):
            continue
        rows = np.flatnonzero(data.site_of_row >= 0)
        labels = labels_of(table, index, rows[:: len(rows) // _SAMPLE + 1]).names
        vertical = [x for x in labels if _VERTICAL_DATUM.search(x) and is_height(data.value_name)]
        horizontal = [x for x in labels if _HORIZONTAL_SYSTEM.match(x) and data.dim > 1]
        if all(map(_NEARLY_WGS_84.match, horizontal)):
            horizontal = []
        for found, subject in ((vertical, "heights"), (horizontal, "coordinates")):
            if len(found) > 1:
                yield Remark(
                    "datums",
                    f"The column {name} gives several datums or systems ({listed(found, 4)}), and "
                    f"the {subject} are not converted.",
                    Remedy(
                        {"where": {name: found[0]}}, "keeps the rows in one", f"Only {found[0]}"
                    ),
                )
