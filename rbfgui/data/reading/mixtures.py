"""Columns which show that a table mixes several analytes, formations or dates."""

import re
from collections.abc import Iterator

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.parameters import Settings
from rbfgui.core.remarks import Remark, Remedy, has_kind
from rbfgui.data.cleaning import AVERAGED
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.labels import Labels, labels_of
from rbfgui.data.reading.names import Role, role_of, words_of
from rbfgui.data.reading.units import unit_column
from rbfgui.data.table import Table, listed

MIXED = "mixed"
"""The kind of the doubt that names such a column."""

_ENDING = r"( (name|code|cd|id|label|notation|desc|description))?"
_ANALYTES = re.compile(
    r"(.* )?(analyte|param(eter|etre|etro)?|parm|characteristic|determinand|constituent|compound"
    rf"|chemical|substance|pollutant|contaminant|element|variable|measurand|stoff){_ENDING}"
)
_FORMATIONS = re.compile(
    rf"(.* )?(formation|fm|horizon|aquifer|seam|surface|marker|pick|layer|horizont){_ENDING}"
)
_PORTIONS = re.compile(rf"(.* )?(fraction|matrix|medium|media)( text)?{_ENDING}")
"""Total and dissolved, or soil and water."""
_MAY_HOLD_OTHER_NUMBERS = re.compile(r"element|.* (variable|parameter)")
"""Such as the number of a mesh's cell, or an indicator variable."""
_LEVELS = re.compile(r"(.* )?(top|base|bottom|head|level|thickness|tvd\w*|md)( .*)?")
_LABELS_PER_SITE = 1.2
"""On average. With fewer, the repeats are a few field duplicates."""
_MOST, _NEARLY_ALL = 0.9, 0.95
"""The share of the rows that a column must tell apart: one with a telling name, and one of whole
numbers, which may do so by chance."""
_MOST_BUTTONS = 3
_MOST_ROWS = 200_000
"""Of a longer table only so many rows are examined: those of its first and last sites."""


def mixture_doubts(data: Dataset, given: Settings) -> list[str]:
    """A doubt about the likeliest such column. `given` are the options that the user has set."""
    for index, labels in _mixing_columns(data, is_guessed=given.get("coords") is None):
        name, first = data.table.names[index], labels.names[0]
        text = (
            f"{'The column' if data.table.named else 'The tag in'} {name} shows that the table "
            f"mixes {len(labels.names):,} kinds of rows "
            f"({listed(labels.names, 6)}), which are fitted as one."
        )
        offered = labels.names if len(labels.names) <= _MOST_BUTTONS else [first]
        remedies = [
            Remedy({"where": {name: label}}, "keeps one" * (label == first), f"Only {label}")
            for label in offered
        ]
        if data.dim == 1 and role_of(name) is Role.LABEL:  # wells, whose places are elsewhere
            remedies.append(Remedy({"locations": None}, "names a table of their places"))
        elif not data.on_surface:
            remedies.append(Remedy({"each": name}, "fits each by itself"))
        return [Remark(MIXED, text, *remedies)]
    return []


def filter_columns(data: Dataset) -> list[int]:
    """The columns that are worth choosing a label from: those in use, and those that are mixed."""
    if not data.origin.is_file:
        return []
    table, coords = data.table, data.columns.coords
    used = [table.names.index(name) for name in data.origin.options.get("where") or {}]
    mixed = [index for index, _ in _mixing_columns(data, is_guessed=True)]
    times = [k for k in coords[2:] if k in table.dates or role_of(table.names[k]) is Role.TIME]
    return list(dict.fromkeys([*used, *mixed, *times]))


def _mixing_columns(data: Dataset, is_guessed: bool) -> Iterator[tuple[int, Labels]]:
    """Those whose names say so come first. The others count only if the columns were guessed."""
    table, (coords, value, errors) = data.table, data.columns
    taken = {*coords, value, errors, *table.borrowed}
    taken |= {table.names.index(name) for name in data.origin.options.get("where") or {}}
    words = {k: " ".join(words_of(x)) for k, x in enumerate(table.names[:200]) if k not in taken}
    named = [k for k in words if _ANALYTES.fullmatch(words[k]) or _FORMATIONS.fullmatch(words[k])]
    portions = [k for k in words if k in table.texts and _PORTIONS.fullmatch(words[k])]
    others = [k for k in words if k not in named and (k in table.texts or k in table.dates)]
    is_averaged = is_guessed and value is not None and has_kind(data.notes, AVERAGED)
    if not (named or portions or is_averaged or (0 in others and not table.named)):
        return
    rows = _examined_rows(data)
    for index in named:
        labels = labels_of(table, index, rows)
        if not 1 < len(labels.names) <= max(len(rows) / 2, 2) or _has_fractions(table, index):
            continue
        is_analyte = _ANALYTES.fullmatch(words[index]) and (
            not (table.numeric[index] and _MAY_HOLD_OTHER_NUMBERS.fullmatch(words[index]))
        )
        # The contours, breaklines and spot heights of one surface are drawn on several layers.
        is_drawn = words[index] == "layer" and bool(table.layers or table.line_of_row is not None)
        is_formation = _is_level(data) and not (table.numeric[index] or is_drawn)
        if is_analyte or is_formation or _tells_apart(labels, _places(data, rows), _MOST):
            yield index, labels
    for index in portions:
        if _tells_apart(labels := labels_of(table, index, rows), data.site_of_row[rows]):
            yield index, labels
    if 0 in others and not table.named and _are_tags(labels := labels_of(table, 0, rows)):
        order = np.argsort(-np.bincount(labels.of_row + 1)[1:], kind="stable")
        yield 0, Labels([labels.names[k] for k in order], np.argsort(order)[labels.of_row])
    elif is_averaged and value is not None:
        sites = data.site_of_row[rows]
        for index in (k for k in others if k != unit_column(table, value)):
            labels = labels_of(table, index, rows)
            if len(labels.names) <= len(rows) / 2 and _tells_apart(labels, sites):
                yield index, labels
        for index in (k for k in words if table.numeric[k] and k not in (*named, *others)):
            if not _has_fractions(table, index):  # such as the number of a campaign
                labels = labels_of(table, index, rows)
                is_few = len(labels.names) <= np.bincount(sites).max()
                if is_few and _tells_apart(labels, sites, _NEARLY_ALL):
                    yield index, labels


def _examined_rows(data: Dataset) -> Ints:
    sites = data.site_of_row
    rows = np.flatnonzero(sites >= 0)
    if len(rows) <= _MOST_ROWS:
        return rows
    count = len(data.values) * _MOST_ROWS // len(rows) // 2 + 1
    return rows[(sites[rows] < count) | (sites[rows] >= len(data.values) - count)]


def _has_fractions(table: Table, index: int) -> bool:
    return bool((table.numbers[:1000, index] % 1 > 0).any())


def _is_level(data: Dataset) -> bool:
    """Whether the value is a height on a map, which belongs to one formation."""
    return data.dim == 2 and is_height(data.value_name)


def is_height(name: str) -> bool:
    """Whether values of this name are heights, depths or levels."""
    is_level = _LEVELS.fullmatch(" ".join(words_of(name)))
    return bool(is_level) or role_of(name) in (Role.HEIGHT, Role.Z)


def _places(data: Dataset, rows: Ints) -> Ints:
    """For each row a number for its site, whatever its height."""
    names = data.axis_names
    flat = [k for k in range(data.dim) if k < 2 or role_of(names[k]) not in (Role.HEIGHT, Role.Z)]
    points = data.points[data.site_of_row[rows]][:, flat]
    return np.unique(points, axis=0, return_inverse=True)[1].ravel()


def _tells_apart(labels: Labels, sites: Ints, share: float = 0.0) -> bool:
    """Whether many sites have rows with several labels, which part at least `share` of the rows."""
    given = labels.of_row >= 0
    pairs = len(np.unique(sites[given] * len(labels.names) + labels.of_row[given]))
    return pairs >= max(_LABELS_PER_SITE * len(np.unique(sites)), share * len(sites))


def _are_tags(labels: Labels) -> bool:
    """Whether a first column marks each line with a letter or two for its kind, as "p" or "vn"."""
    is_short = all(re.fullmatch("[a-z]{1,2}", name) for name in labels.names)
    return is_short and 1 < len(labels.names) <= min(6, len(labels.of_row) / 5)
