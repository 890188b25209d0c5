"""Doubts about a data set once its columns are chosen."""

import re
from collections.abc import Iterator

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.parameters import Settings
from rbfgui.core.remarks import Remark, Remedy, has_kind
from rbfgui.data.cleaning import AVERAGED, counted
from rbfgui.data.crs import USUAL_DEGREES
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.dates import look_like_dates
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.guessing.directions import period_doubts
from rbfgui.data.reading.guessing.profile import MOST_CANDIDATES, TableProfile
from rbfgui.data.reading.mixtures import MIXED
from rbfgui.data.reading.names import Role, role_of, words_of
from rbfgui.data.reading.non_detects import NON_DETECT
from rbfgui.data.reading.qualifiers import control_rows, rejected_rows
from rbfgui.data.table import Table, listed

_CLASS_NAMES = re.compile(
    r"(.* )?(litho?(log(y|ie))?|rock(type)?|soil(type)?|\w*facies|class(es|ification)?|types?"
    r"|categor(y|ie)|land ?(use|cover)|lulc|geol(ogy)?|formation|strat\w*|domain|zone|unit"
    r"|veg(etation)?|habitat|bodenart|klasse)( (id|no|num|code))?|(?!grid )(.* )?code"
)
_AMOUNT_NAMES = re.compile(r"(.* )?(counts?|number|n|total|abundance|score|days|p ?h|blows)( .*)?")


def doubts_about(data: Dataset, profile: TableProfile, given: Settings) -> list[str]:
    """`given` are the options that the user has set, which are not in doubt."""
    doubts = list(_unnamed_degrees(data, profile))
    if given.get("coords") is None:
        if not profile.doubts and not has_kind(data.doubts, MIXED):
            doubts += _averaged_rows(data)
        for check in (_hemispheres, _minutes, _zones):
            confirm = Remedy({"coords": None}, "confirms the reading")
            doubts += [Remark("coords", f"{text}.", confirm) for text in check(data, profile)]
    if given.get("value") is None and given.get("coords") is None and not profile.doubts:
        doubts += _curve_beside_text(data, profile)
    doubts += _classes(data, given.get("value") is None)
    if given.get("missing") is None:
        doubts += _unknown_markers(data)
    for find in (_rejected_results, _control_samples, _unread_limits, _places_given_once):
        doubts += find(data)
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


def _classes(data: Dataset, is_guessed: bool) -> Iterator[str]:
    """A few whole numbers are codes if their name says so, or if it says nothing else."""
    if (index := data.columns.value) is None:
        return
    table, name = data.table, data.table.names[index]
    step = len(data.values) // 100_000 + 1
    column = table.numbers[::step, index][data.site_of_row[::step] >= 0]
    if not shapes.is_whole(column) or data.unit:
        return
    codes = np.unique(column).astype(np.int64).tolist()
    words = " ".join(words_of(name))
    if _CLASS_NAMES.fullmatch(words):
        is_few = len(codes) <= min(50, len(column) / 2)
    else:
        is_amount = role_of(name) in (Role.HEIGHT, Role.Z) or _AMOUNT_NAMES.fullmatch(words)
        is_few = is_guessed and not is_amount and 2 < len(codes) <= min(8, len(column) / 5)
    if is_few and len(codes) > 1 and codes != [0, 1]:
        yield Remark(
            "classes",
            f"{name} holds only {listed(codes)}, which may be codes for classes. A surface passes "
            "through the numbers between two codes, and so shows classes that are not there. To "
            "map one class, fit a column that is 1 for it and 0 for the others.",
            Remedy({"value": None}, "chooses the column"),
        )


def _curve_beside_text(data: Dataset, profile: TableProfile) -> Iterator[str]:
    """Two columns of numbers in no order, and one of text, are more likely places than a curve."""
    steps = np.diff(data.points[:3000, 0])
    texts = [k for k in profile.table.texts if not profile.table.numeric[k]]
    is_pair = data.dim == 1 and len(profile.numeric) == 2 and not profile.table.dates
    if is_pair and texts and len(steps) > 5 and 0.25 < np.mean(steps > 0) < 0.75:
        yield Remark(
            "coords",
            f"It is read as a curve, but it could be a list of places whose only value, "
            f"{profile.names((profile.classes or texts)[:1])}, is text.",
            Remedy({"coords": None, "value": None}, "confirm the reading"),
        )


def _unknown_markers(data: Dataset) -> Iterator[str]:
    """A whole number that recurs, further from the other values than they are from each other."""
    if data.origin.options.get("log"):  # a whole logarithm is no marker
        return
    is_measured = data.extras.get(NON_DETECT, np.zeros(len(data.values))) == 0
    values = data.values[is_measured][:: len(data.values) // 100_000 + 1]
    if not len(values):
        return
    coords, value, _ = data.columns
    known = sorted({x for k in (*coords, value or 0) for x in data.table.markers[k]})
    for extreme in {float(values.min()), float(values.max())}:
        others = values[values != extreme]
        if extreme % 1 or len(values) - len(others) < 3 or len(np.unique(others[:1000])) < 10:
            continue
        if np.abs(others - extreme).min() > np.ptp(others):
            yield Remark(
                "missing",
                f"{extreme:.10g} recurs in {data.value_name}, far from all other values, and may "
                "stand for no data.",
                Remedy({"missing": [*known, extreme]}, "leaves it out", "Leave it out"),
            )


def _rejected_results(data: Dataset) -> Iterator[str]:
    if (index := data.columns.value) is None:
        return
    rows = data.table.rows[rejected_rows(data.table, index) & (data.site_of_row >= 0)]
    if len(rows):
        yield Remark(
            "rejected",
            f"The fit includes {counted(len(rows), 'result')} with the qualifier R, which usually "
            "means rejected.",
            _leaving_out(data, rows),
        )


def _leaving_out(data: Dataset, rows: Ints) -> Remedy:
    return Remedy({"exclude": [*data.excluded, *rows.tolist()]}, "leaves that out", "Leave it out")


def _unread_limits(data: Dataset) -> Iterator[str]:
    index = data.columns.value
    stray = None if index is None else data.table.strays.get(index)
    if stray and re.search(r"(?i)[<≤]|detect|\btr(ace)?\b", stray.text):
        yield Remark(
            "unread limits",
            f"“{stray.text}” on line {stray.line} looks like a non-detect, but is read as missing, "
            "so clean ground may be mapped as polluted. Write such cells as <0.5 or ND.",
        )


def _control_samples(data: Dataset) -> Iterator[str]:
    is_control, labels = control_rows(data.table)
    is_used = data.site_of_row >= 0
    if len(rows := data.table.rows[is_control & is_used]) and (is_used & ~is_control).any():
        text = (
            f"The fit includes {counted(len(rows), 'row')} of quality control "
            f"({listed(labels, 3)}), which may not be from the ground."
        )
        yield Remark("controls", text, _leaving_out(data, rows))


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
                _leaving_out(data, rows),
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
