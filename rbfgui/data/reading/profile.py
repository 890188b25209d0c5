"""What each column of a table seems to be, by its name and by its numbers."""

import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.reading import shapes
from rbfgui.data.reading.names import (
    EASTWARD,
    NO_VALUES,
    NORTHWARD,
    Role,
    names_an_axis,
    other_words,
    role_of,
)
from rbfgui.data.table import Table

PAIRS = ((Role.EAST, Role.NORTH), (Role.X, Role.Y), (Role.LONGITUDE, Role.LATITUDE))
DEGREES = PAIRS[2]

_NO_NAME = re.compile(r"(?i)(column|col|field|var|arr|v|c)?[ _]?[0-9]+")
_HEAD = 3000


class Merit(IntEnum):
    """How good a value a column would be, from the best down."""

    CALLED_VALUE = 0
    MEASURED = 1
    COMPONENT = 2
    """Such as current_east or TiltX."""
    HEIGHT = 3
    FLAG = 4
    CONSTANT = 5
    TIME = 6
    ERROR = 7
    LABEL = 8
    COORDINATE = 9


_BY_ROLE = {Role.TIME: Merit.TIME, Role.ERROR: Merit.ERROR, Role.INTERVAL: Merit.COORDINATE}
_BY_ROLE |= dict.fromkeys(NO_VALUES, Merit.LABEL)


class Profile:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.named = table.named and not all(map(_NO_NAME.fullmatch, table.names))
        """Whether the names say anything."""
        self.roles = [role_of(name) if self.named else Role.OTHER for name in table.names]
        if Role.EAST in self.roles and Role.NORTH not in self.roles:
            for name in {"N", "n"}.intersection(table.names):  # elsewhere it counts something
                self.roles[table.names.index(name)] = Role.NORTH
        for index in table.dates:
            self.roles[index] = Role.TIME
        self.numeric = [index for index, numeric in enumerate(table.numeric) if numeric]
        self._merits: dict[int, Merit] = {}

    def sample(self, columns: Sequence[int]) -> Floats:
        """Complete rows from all over the table."""
        return self._without_markers(shapes.sample_of(self.table.numbers, list(columns)), columns)

    def head(self, columns: Sequence[int]) -> Floats:
        """The complete ones among the first rows."""
        rows = self.table.numbers[:_HEAD, list(columns)]
        return self._without_markers(rows[(np.abs(rows) < 1e20).all(axis=1)], columns)

    def _without_markers(self, rows: Floats, columns: Sequence[int]) -> Floats:
        markers = [x for k in columns for x in (self.table.markers or [[]] * (k + 1))[k]]
        return rows[~np.isin(rows, markers).any(axis=1)] if markers else rows

    def with_role(self, columns: Iterable[int], *roles: Role) -> list[int]:
        return [k for k in columns if self.roles[k] in roles]

    def is_axis(self, index: int) -> bool:
        """Whether a column with the role of a coordinate is called so as a whole."""
        return names_an_axis(self.table.names[index])

    def merit(self, index: int) -> Merit:
        if index not in self._merits:
            self._merits[index] = self._merit(index)
        return self._merits[index]

    def _merit(self, index: int) -> Merit:
        role, column = self.roles[index], self.sample([index])[:, 0]
        if role in _BY_ROLE:
            return _BY_ROLE[role]
        is_directed = role in (*EASTWARD, *NORTHWARD, Role.Z)
        if is_directed and role is not Role.Z and self.is_axis(index):
            return Merit.COORDINATE
        if role is Role.VALUE:
            return Merit.CALLED_VALUE
        if index in self.identifiers:
            return Merit.LABEL
        if len(column) > 2 and np.ptp(column) == 0 and self._is_constant(index, column[0]):
            return Merit.CONSTANT
        if role is Role.HEIGHT or (role is Role.Z and self.is_axis(index)):
            return Merit.HEIGHT
        if shapes.is_flag(column) or (role is Role.FLAG and shapes.is_whole(column)):
            return Merit.FLAG
        return Merit.COMPONENT if is_directed else Merit.MEASURED

    def _is_constant(self, index: int, number: float) -> bool:
        column = self.table.numbers[:, index]
        return not (np.isfinite(column) & (column != number)).any()

    @cached_property
    def identifiers(self) -> list[int]:
        """The columns that number rows or lines, though their names do not say so.

        Of three columns, the first is more likely an axis.
        """
        table = self.table
        rest = [k for k in self.numeric if k not in table.dates]
        least = 3 if table.named and table.names[0] == "column 0" else 4
        found: list[int] = []
        while len(rest) >= least and not (table.is_mesh or table.axes):
            if self.roles[rest[0]] is not Role.OTHER or not (
                shapes.is_identifier(self.head(rest[:1])[:, 0], len(table.rows))
                or (not self.named and shapes.is_line_number(self.sample(rest[:3])))
            ):
                break
            found, rest, least = [*found, rest[0]], rest[1:], 4
        if len(rest) > 3 and not table.is_mesh:
            counters = self.with_role(rest[3:20], Role.OTHER)
            found += [k for k in counters if shapes.is_counter(self.head([k])[:, 0])]
        return found

    def pairs(self, columns: Sequence[int]) -> list[list[int]]:
        """The columns that are called easting and northing or the like, the likeliest first."""
        names, found = self.table.names, []
        for order, (east, north) in enumerate(PAIRS):
            for first in self.with_role(columns, east)[:10]:
                words = other_words(names[first])
                partners = self.with_role(columns, north)[:10]
                ranked = [
                    (other_words(names[k]) != words, len(names[k]) > 1, abs(k - first), k)
                    for k in partners
                    if self.is_axis(k) == self.is_axis(first) or other_words(names[k]) == words
                ]
                if ranked:
                    pair = [first, min(ranked)[-1]]
                    unread = not all(self.table.numeric[k] for k in pair)
                    rank = (
                        not self.is_axis(first),
                        unread,
                        bool(words),
                        order,
                        len(names[first]) > 1,
                    )
                    found.append((rank, pair))
        return [pair for _, pair in sorted(found)]

    def follows(self, column: int, pair: Sequence[int]) -> bool:
        """Whether a column could be a coordinate of the same places in another system."""
        sample = self.sample([*pair, column])
        return len(sample) < 10 or shapes.explained(sample, 2) > 0.98
