"""Labels at the sites, from a column of their table, and where they fit without overlapping."""

from dataclasses import dataclass, field

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import unknown
from rbfgui.data.dataset import Dataset
from rbfgui.data.table import printable

_MOST_TRIED = 600
"""No screen or page has room for more labels than this."""
_MOST_DOTS_AVOIDED = 2000
"""Among more dots than this a label may cover some, or none would find room."""
_LONGEST = 28
_WAYS = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1], [1, 0], [-1, 0], [0, 1], [0, -1]])
"""Where a label is tried, as seen from its site. Map makers prefer the upper right."""


@dataclass(frozen=True, eq=False)
class SiteLabels:
    positions: Floats = field(default_factory=lambda: np.empty((0, 2)))
    texts: list[str] = field(default_factory=list)
    column: str = ""


def has_column(data: Dataset, name: str) -> bool:
    """It may not, if the file has been read again since the labels were chosen."""
    names = data.table.names if name and len(data.values) else []
    return name.casefold() in map(str.casefold, names)


def label_column(data: Dataset, name: str) -> int:
    """The index of the column with this name, in capitals or not."""
    names = data.table.names if len(data.values) else []
    alike = [index for index, each in enumerate(names) if each.casefold() == name.casefold()]
    if not alike:
        raise unknown("column for the labels", name, names)
    return names.index(name) if name in names else alike[0]


def labels_of(data: Dataset, sites: Ints, name: str) -> SiteLabels:
    """A site that was made of several rows lists what they say."""
    column, cells = label_column(data, name), {site: [""] for site in sites.tolist()}
    for row in np.flatnonzero(np.isin(data.site_of_row, sites)).tolist():
        known = cells[data.site_of_row[row]]
        if len(known) < _LONGEST and (text := data.table.cell(row, column)) not in known:
            known.append(text)
    texts = {site: ", ".join(known[1:]) for site, known in cells.items() if len(known) > 1}
    shortened = [printable(x, _LONGEST) for x in texts.values()]
    return SiteLabels(data.positions[list(texts)], shortened, printable(data.table.names[column]))


def worth_trying(anchors: Floats, room: Floats) -> Ints:
    """The labels whose sites are in the box `room`; of very many, an even choice."""
    inside = np.flatnonzero(((anchors >= room[0] - 1e-6) & (anchors <= room[1] + 1e-6)).all(axis=1))
    return inside[:: len(inside) // _MOST_TRIED + 1]


def label_middles(
    anchors: Floats, sizes: Floats, room: Floats, dots: Floats, radius: float, taken: Floats
) -> Floats:
    """The middles (N, 2) of labels of these `sizes` (N, 2), or NaN for one that finds no room.

    Each stands beside its anchor, within the box `room` (2, 2), and clear of the other labels, of
    the `dots` of this `radius`, and of the boxes that are `taken`: (K, 4) middles and sizes. All
    lengths are in one unit of the screen or of the page, and the second axis points up.
    """
    dots = dots[((dots >= room[0] - radius) & (dots <= room[1] + radius)).all(axis=1)]
    dots = dots if len(dots) <= _MOST_DOTS_AVOIDED else dots[:0]
    fixed = np.r_[np.c_[dots, np.full(dots.shape, 1.3 * radius)], taken]
    boxes, count = np.r_[fixed, np.empty((len(anchors), 4))], len(fixed)
    gaps = _WAYS * radius * np.where(_WAYS.all(axis=1), 0.7, 1.2)[:, None]
    middles = np.full(anchors.shape, np.nan)
    for index, (anchor, size) in enumerate(zip(anchors, sizes, strict=True)):
        tried = anchor + gaps + _WAYS * size / 2
        near = boxes[:count]
        near = near[(np.abs(near[:, :2] - anchor) < near[:, 2:] + size + 2 * radius).all(axis=1)]
        overlaps = (np.abs(tried[:, None] - near[:, :2]) < (size + near[:, 2:]) / 2).all(axis=2)
        fits = ((tried - size / 2 >= room[0]) & (tried + size / 2 <= room[1])).all(axis=1)
        if len(free := np.flatnonzero(fits & ~overlaps.any(axis=1))):
            middles[index] = tried[free[0]]
            boxes[count] = *tried[free[0]], *size
            count += 1
    return middles
