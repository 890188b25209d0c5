"""Results joined to a table of locations, which may stand beside them on one sheet."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.errors import InputError
from rbfgui.core.remarks import Remark, Remedy, as_remarks
from rbfgui.data.cleaning import counted
from rbfgui.data.reading.guessing.profile import TableProfile
from rbfgui.data.reading.joining.keys import (
    MOST_ROWS_PER_PLACE,
    Link,
    links,
    named_link,
    unambiguous,
)
from rbfgui.data.reading.labels import labels_of
from rbfgui.data.table import Censored, Table, distinct_names, listed

JOIN = "join"
"""The kind of the doubts about a join."""
_MOST_UNMATCHED = 0.1
"""This share of the rows may be blanks and other samples with no place. More raise a doubt."""
_ALIKE_IN_LENGTH = 0.8
"""Two blocks of columns are one table with gaps if the shorter has this share of the rows."""
_BESIDE = "the table beside them"


def place_columns(table: Table) -> list[int]:
    """The columns that the format or their names make the east and north coordinates, or none."""
    if table.located or table.axes > 1:
        return list(table.located[:2]) or [0, 1]
    profile = TableProfile(table)
    return next((pair for pair in profile.pairs(profile.numeric) if profile.is_axis(pair[0])), [])


def joined(results: Table, locations: Table, title: str, join: str | None) -> tuple[Table, int]:
    """`results` with the columns of each row's location, and the column that they are joined on.

    A row with no partner has no coordinates. `title` is what messages call the locations, and
    `join` names the columns to join on, if the user has done so.
    """
    if join:
        found = [named_link(results, locations, join, title)]
    elif not (found := _links_to_places(results, locations)):
        text = (
            f"No column names the same places here ({listed(results.names)}) and in {title} "
            f"({listed(locations.names)}). Give both a column with the name of each well or site."
        )
        raise InputError(Remark(JOIN, text, Remedy({"join": None}, "names those columns")))
    link, width = found[0], len(results.names)
    columns = [k for k in range(len(locations.names)) if k != link.other_column]
    table = _side_by_side(results, _with_columns(locations, columns), link.partners)
    pair = place_columns(locations)
    is_stated = (locations.axes > 1 or locations.located) and link.other_column not in pair
    doubts = [*_key_doubts(results, locations, found), *_repeat_doubts(locations, link, title)]
    doubts += [Remark(JOIN, f"In {title}: {x.text}") for x in as_remarks(locations.doubts)]
    notes, more_doubts = _counts(results, locations, link, title)
    return replace(
        table,
        notes=[*results.notes, *notes],
        doubts=[*results.doubts, *doubts, *more_doubts],
        borrowed=list(range(width, len(table.names))),
        located=[width + columns.index(k) for k in pair] if is_stated else (),
        crs=locations.crs if is_stated else None,
        named=results.named or locations.named,
        axes=0,
    ), link.column


def _links_to_places(results: Table, locations: Table) -> list[Link]:
    """A well may have a row for each screen. A column such as the county names no one place."""
    found = unambiguous(links(results, locations, is_unique=True))
    return [
        link
        for link in found
        if link.rows_per_label <= MOST_ROWS_PER_PLACE or _names_places(locations, link)
    ]


def _names_places(locations: Table, link: Link) -> bool:
    matched = np.unique(link.label_of_other[link.label_of_other >= 0])
    return bool(place_columns(locations)) and 2 * len(_moved(locations, link)) < len(matched)


def _counts(
    results: Table, locations: Table, link: Link, title: str
) -> tuple[list[str], list[str]]:
    name, keys = results.names[link.column], " and ".join(_keys(results, locations, link, " = "))
    notes = [f"The rows are joined to {title} on {keys}."]
    doubts: list[str] = []
    if not link.within and (respelt := _respelt(locations, link)):
        notes.append(f"Names that are spelt differently are taken for one: {listed(respelt, 3)}.")
    if len(lost := np.flatnonzero(link.partners < 0)):
        labels = [link.labels.names[k] for k in np.unique(link.labels.of_row[lost]) if k >= 0]
        which = f": {listed(labels)}" if labels else ""
        notes.append(f"{counted(len(lost), 'row')} with no partner in {title} left out{which}.")
        if len(lost) > _MOST_UNMATCHED * len(results.rows):
            text = (
                f"{len(lost):,} of {len(results.rows):,} rows find no location. Check that {name} "
                "is spelt in the same way in both tables."
            )
            doubts.append(Remark(JOIN, text))
    if spare := int(np.count_nonzero(link.label_of_other < 0)):
        notes.append(f"{counted(spare, 'location')} with no results not used.")
    return notes, doubts


def _keys(results: Table, locations: Table, link: Link, equals: str) -> list[str]:
    """The name of each column of a link, or both names where they differ."""
    pairs = [*link.within, (link.column, link.other_column)]
    return [equals.join(dict.fromkeys([results.names[a], locations.names[b]])) for a, b in pairs]


def _respelt(locations: Table, link: Link) -> list[str]:
    """The pairs of names that differ in more than their capitals."""
    their = labels_of(locations, link.other_column)
    pairs = dict(zip(link.label_of_other.tolist(), their.of_row.tolist(), strict=True))
    names = [(link.labels.names[k], their.names[other]) for k, other in pairs.items() if k >= 0]
    return [f"{own} = {other}" for own, other in names if own.casefold() != other.casefold()]


def _key_doubts(results: Table, locations: Table, found: list[Link]) -> list[str]:
    def pair(link: Link) -> str:
        return " and ".join(_keys(results, locations, link, " = "))

    def remedy(link: Link, effect: str) -> Remedy:
        join = ",".join(_keys(results, locations, link, "="))
        return Remedy({"join": join}, effect, f"Join on {pair(link)}")

    best, partners = found[0], found[0].partners
    start = f"The tables are joined on {pair(best)}"
    by_text = not results.numeric[best.column]
    rivals = [x for x in found[1:4] if x.share >= best.share and (x.is_sure or not by_text)]
    for rival in (x for x in rivals if best.is_ambiguous or not x.is_ambiguous):
        if (rival.partners != partners)[partners >= 0].any():
            text = f"{start}, but {pair(rival)} would pair other rows."
            remedies = remedy(best, "confirms it"), remedy(rival, "takes the other")
            return [Remark(JOIN, text, *remedies)]
    if not best.is_sure:
        text = f"{start}, whose numbers may agree by chance."
        return [Remark(JOIN, text, remedy(best, "confirms it"))]
    return []


def _moved(locations: Table, link: Link) -> Ints:
    """The labels that have more than one place."""
    rows = np.flatnonzero(link.label_of_other >= 0)
    labels = link.label_of_other[rows]
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    places = np.nan_to_num(locations.numbers[rows][:, place_columns(locations)])
    return np.unique(labels[(places != places[first][inverse]).any(axis=1)])


def _repeat_doubts(locations: Table, link: Link, title: str) -> list[str]:
    if not len(moved := _moved(locations, link)):
        return []
    names = listed([link.labels.names[k] for k in moved])
    text = f"There is more than one place in {title} for {names}. The first is used."
    return [Remark(JOIN, text)]


def _with_columns(table: Table, columns: list[int]) -> Table:
    def moved(by_column: Mapping[int, Any]) -> dict[int, Any]:
        return {k: by_column[index] for k, index in enumerate(columns) if index in by_column}

    return replace(
        table,
        names=[table.names[k] for k in columns],
        numbers=table.numbers[:, columns],
        numeric=[table.numeric[k] for k in columns],
        texts=moved(table.texts),
        strays=moved(table.strays),
        censored=moved(table.censored),
        dates=[k for k, index in enumerate(columns) if index in table.dates],
        markers=[table.markers[k] for k in columns],
        units=[table.units[k] for k in columns] if table.units else (),
        written=[[row[k] for k in columns] for row in table.written],
        located=(),
    )


def _side_by_side(table: Table, other: Table, partners: Ints) -> Table:
    """`table`, and after it the cells of each row's partner in `other`, or empty ones for -1."""
    width, has_partner = len(table.names), partners >= 0
    right = other.take(partners)
    right.numbers[~has_partner] = np.nan
    texts = {k: np.where(has_partner, cells, b"") for k, cells in right.texts.items()}
    censored = {k: Censored(x.side * has_partner, x.limit) for k, x in right.censored.items()}
    right = replace(right, texts=texts, censored=censored)
    shown = zip(table.written, right.preview, strict=False)
    return replace(
        table,
        names=distinct_names([*table.names, *other.names], width + len(other.names)),
        numbers=np.column_stack([table.numbers, right.numbers]),
        numeric=[*table.numeric, *other.numeric],
        texts={**table.texts, **{width + k: cells for k, cells in texts.items()}},
        censored={**table.censored, **{width + k: cells for k, cells in censored.items()}},
        strays={**table.strays, **{width + k: stray for k, stray in other.strays.items()}},
        dates=[*table.dates, *(width + k for k in other.dates)],
        markers=[*table.markers, *other.markers],
        units=[*(table.units or [""] * width), *(other.units or [""] * len(other.names))],
        written=[[*own, *theirs] for own, theirs in shown],
    )


def with_block_joined(table: Table, join: str | None) -> tuple[Table, int | None]:
    """If `table` is two tables side by side, its results joined to its locations, and the key.

    An empty column parts the two, or else the second begins with a name that the first has too.
    """
    for left, right in _ways_to_part(table):
        first, second = _block(table, left), _block(table, right)
        if not (len(first.rows) and len(second.rows)):
            continue
        if bool(place_columns(first)) == bool(place_columns(second)):
            continue
        results, locations = (second, first) if place_columns(first) else (first, second)
        if join:
            return joined(results, locations, _BESIDE, join)
        found = [link for link in _links_to_places(results, locations) if link.is_sure]
        if found and any(results.numeric):
            if np.array_equal(locations.rows[found[0].partners], results.rows):
                return table, None  # each result is beside its own location
            return joined(results, locations, _BESIDE, None)
        shorter, longer = sorted([len(first.rows), len(second.rows)])
        if any(results.numeric) and shorter < _ALIKE_IN_LENGTH * longer:
            text = (
                f"{listed(first.names, 3)} and {listed(second.names, 3)} look like two tables side "
                "by side, but no column joins them, so each line is read as one row."
            )
            return replace(table, doubts=[*table.doubts, Remark(JOIN, text)]), None
    return table, None


def _own_name(table: Table, index: int) -> str:
    """A column's name without the index that tells it from an earlier one."""
    name = table.names[index].removesuffix(f" ({index})")
    return name if name in table.names[:index] else table.names[index]


def _ways_to_part(table: Table) -> list[tuple[list[int], list[int]]]:
    width = len(table.names)
    if not table.named or table.axes or table.is_mesh or width > 200:
        return []
    empty = [
        k
        for k, name in enumerate(table.names)
        if re.fullmatch(r"column \d+", name) and not (table.numeric[k] or k in table.texts)
    ]
    starts = [k + 1 for k in empty if k + 1 not in empty]
    starts += [k for k in range(width) if _own_name(table, k) != table.names[k]][:1]
    used = [k for k in range(width) if k not in empty]
    ways = [
        ([k for k in used if k < x], [k for k in used if k >= x]) for x in dict.fromkeys(starts)
    ]
    return [(left, right) for left, right in ways if len(left) > 1 and len(right) > 1]


def _block(table: Table, columns: list[int]) -> Table:
    """Some of the columns, without the rows in which they are all empty."""
    names = distinct_names([_own_name(table, k) for k in columns], len(columns))
    block = replace(_with_columns(table, columns), names=names)
    is_filled = np.asarray(np.isfinite(block.numbers).any(axis=1))
    for cells in block.texts.values():
        is_filled |= cells != b""
    return block.take(np.flatnonzero(is_filled))
