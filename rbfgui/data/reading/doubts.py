"""Doubts about a data set once its columns are chosen."""

import re
from collections.abc import Iterator

import numpy as np

from rbfgui.core.parameters import Settings
from rbfgui.core.remarks import Remark, Remedy, has_kind
from rbfgui.data.cleaning import AVERAGED, counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.dates import look_like_dates
from rbfgui.data.reading.excluding import leaving_out
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.guessing.directions import period_doubts
from rbfgui.data.reading.guessing.profile import TableProfile
from rbfgui.data.reading.mixtures import MIXED
from rbfgui.data.reading.names import Role, role_of, words_of
from rbfgui.data.reading.non_detects import NON_DETECT
from rbfgui.data.reading.place_doubts import doubts_about_places
from rbfgui.data.reading.qualifiers import control_rows, rejected_rows
from rbfgui.data.reading.text.cells import looks_like_limit, looks_like_result
from rbfgui.data.table import listed

_CLASS_NAMES = re.compile(
    r"(.* )?(litho?(log(y|ie))?|rock(type)?|soil(type)?|\w*facies|class(es|ification)?|types?"
    r"|categor(y|ie)|land ?(use|cover)|lulc|geol(ogy)?|formation|strat\w*|domain|zone|unit"
    r"|veg(etation)?|habitat|bodenart|klasse)( (id|no|num|code))?|(?!grid )(.* )?code"
)
_AMOUNT_NAMES = re.compile(r"(.* )?(counts?|number|n|total|abundance|score|days|p ?h|blows)( .*)?")


def doubts_about(data: Dataset, profile: TableProfile, given: Settings) -> list[str]:
    """`given` are the options that the user has set, which are not in doubt."""
    doubts = doubts_about_places(data, profile, is_guessed=given.get("coords") is None)
    if given.get("coords") is None and not profile.doubts and not has_kind(data.doubts, MIXED):
        doubts += _averaged_rows(data)
    if given.get("value") is None and given.get("coords") is None and not profile.doubts:
        doubts += _curve_beside_text(data, profile)
    doubts += _classes(data, given.get("value") is None)
    if given.get("missing") is None:
        doubts += _unknown_markers(data)
    for find in (_rejected_results, _control_samples, _unread_results):
        doubts += find(data)
    return [*doubts, *_numbers_as_dates(data), *period_doubts(data)]


def _averaged_rows(data: Dataset) -> Iterator[str]:
    rows = int(np.count_nonzero(data.site_of_row >= 0))
    if 2 * len(data.values) < rows and has_kind(data.notes, AVERAGED):
        yield Remark(
            AVERAGED,
            f"{rows:,} rows are averaged at {counted(len(data.values), 'site')}, though another "
            "column may tell them apart.",
            Remedy({"coords": None}, "adds it"),
        )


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
    """A whole number, or one such as 99.99, that recurs far beyond the range of the others."""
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
        is_nines = re.fullmatch(r"-?9+\.9+", f"{extreme:.7g}")
        is_repeated = len(values) - len(others) >= (2 if is_nines else 3)
        if (extreme % 1 and not is_nines) or not is_repeated or len(np.unique(others[:1000])) < 10:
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
            f"The fit includes {counted(len(rows), 'result')} marked as rejected, or with the "
            "qualifier R, which usually means that.",
            leaving_out(data, rows),
        )


def _unread_results(data: Dataset) -> Iterator[str]:
    index = data.columns.value
    stray = None if index is None else data.table.strays.get(index)
    if stray and looks_like_limit(stray.text):
        yield Remark(
            "unread limits",
            f"“{stray.text}” on line {stray.line} looks like a non-detect, but is read as missing, "
            "so clean ground may be mapped as polluted. Write such cells as <0.5 or ND.",
        )
    elif stray and looks_like_result(stray.text):
        yield Remark(
            "unread results",
            f"“{stray.text}” on line {stray.line} looks like a result, but is read as missing. "
            "Write such cells as plain numbers, in the unit of the others.",
        )


def _control_samples(data: Dataset) -> Iterator[str]:
    is_control, labels = control_rows(data.table)
    is_used = data.site_of_row >= 0
    if len(rows := data.table.rows[is_control & is_used]) and (is_used & ~is_control).any():
        text = (
            f"The fit includes {counted(len(rows), 'row')} of quality control "
            f"({listed(labels, 3)}), which may not be from the ground."
        )
        yield Remark("controls", text, leaving_out(data, rows))


def _numbers_as_dates(data: Dataset) -> Iterator[str]:
    for name, column in zip(data.axis_names, data.points.T, strict=True):
        if look_like_dates(column):
            yield Remark(
                "dates",
                f"{name} looks like dates, such as {column[0]:.0f}, but is taken as plain numbers, "
                "which leap at each month's end.",
                Remedy({"dates": "year-first"}, "reads them as dates", "Read them as dates"),
            )
