"""What each column of a table seems to be, by its name and by its numbers."""

import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.crs import is_in_degrees
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.names import (
    EASTWARD,
    NO_VALUES,
    NORTHWARD,
    Role,
    limits_among,
    names_an_axis,
    other_words,
    role_of,
)
from rbfgui.data.table import Table, listed

PAIRS = ((Role.EAST, Role.NORTH), (Role.X, Role.Y), (Role.LONGITUDE, Role.LATITUDE))
DEGREES = PAIRS[2]
MOST_CANDIDATES = 100
"""Only so many columns are examined, so that a very wide table is read quickly."""

Guess = tuple[list[int], int | None]
"""The columns of the coordinates, and that of the value, which a scan lacks."""

_NO_NAME = re.compile(r"(?i)(column|col|field|var|arr|v|c)?[ _]?[0-9]+")
_HEAD = 3000
"""So many of the first rows show in which order a table is."""
_FEWEST_ROWS = 10
"""In fewer rows, a column may rise steadily or follow the coordinates by chance."""
_FOLLOWS, _FOLLOWS_EXACTLY = 0.98, 0.9999
"""The share of a column's variance that the coordinates explain if it gives the same places in
another system: where its name says so and it may be rounded, and where nothing says so."""
_DISTINCT_NAMES, _DISTINCT_CLASSES = 0.5, 0.8
"""Text holds classes if at most this share of its cells differ: in a column that is called a name
or a time, and in any other."""
_MOST_LISTED = 12
"""A longer run of columns is written as A..Z."""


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
_BY_ROLE |= {Role.INSTRUMENT: Merit.FLAG}
_BY_ROLE |= dict.fromkeys(NO_VALUES, Merit.LABEL)


CHOOSE_VALUE = Remedy({"value": None}, "chooses")
CHOOSE_COORDS = Remedy({"coords": None}, "chooses")
CHOOSE_BOTH = Remedy({"coords": None, "value": None}, "choose")


class TableProfile:
    """A guess adds to `notes` what it has left out, and to `doubts` where it has hesitated."""

    def __init__(self, table: Table, taken: int | None = None, crs: str | None = None) -> None:
        """The column `taken` has another use, and `crs` is the system that the user has named."""
        self.table, self.crs = table, crs
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.named = table.named and not all(map(_NO_NAME.fullmatch, table.names))
        """Whether the names say anything."""
        self.numeric = [k for k, numeric in enumerate(table.numeric) if numeric and k != taken]
        self.roles = self._roles() if self.named else [Role.OTHER] * len(table.names)
        for index in table.dates:
            self.roles[index] = Role.TIME
        self._merits: dict[int, Merit] = {}

    def _roles(self) -> list[Role]:
        """What each name suggests, unless the other names or its own numbers say otherwise."""
        names = [name.lower() for name in self.table.names]
        roles = [role_of(name) for name in self.table.names]

        def recast(words: Sequence[str], role: Role) -> None:
            roles[:] = [role if x in words else y for x, y in zip(names, roles, strict=True)]

        for index in limits_among(self.table.names[:MOST_CANDIDATES]):
            roles[index] = Role.INSTRUMENT
        if Role.EAST in roles and Role.NORTH not in roles:
            recast(("n",), Role.NORTH)  # elsewhere it counts something
        if Role.NORTH not in roles:  # so E is a modulus, and est an estimate
            recast(("e", "est"), Role.OTHER)
        if {"r", "g", "b"} <= set(names):
            recast(("r", "g", "b"), Role.COLOUR)
        if Role.INTERVAL in roles:
            recast(("length",), Role.INTERVAL)
        for index in self.numeric[:MOST_CANDIDATES]:
            if roles[index] is Role.LABEL and not names[index].startswith("shape"):
                is_measured = shapes.look_measured(self.head([index])[:, 0])
                roles[index] = Role.OTHER if is_measured else Role.LABEL  # NO may be a gas
        return roles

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
        if role in (*EASTWARD, *NORTHWARD) and self.is_axis(index):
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
        if self._counts_up(index):
            return Merit.FLAG
        return Merit.COMPONENT if self._is_component(index) else Merit.MEASURED

    def _counts_up(self, index: int) -> bool:
        """Whether it only rises, as an odometer does, in a survey that has heights or depths."""
        columns = self.numeric[:MOST_CANDIDATES]
        heights = self.with_role(columns, Role.HEIGHT, Role.Z)
        if not (heights and self.with_role(columns, *EASTWARD)):
            return False
        rises, height_rises = np.diff(self.head([index, heights[0]]), axis=0).T
        is_ordered = (height_rises >= 0).all() or (height_rises <= 0).all()
        return len(rises) > _FEWEST_ROWS and bool((rises >= 0).all() and not is_ordered)

    def _is_component(self, index: int) -> bool:
        """Whether it is one of a set such as east_vel, north_vel and up_vel; Y_ppm is alone."""
        names = self.table.names
        words = [word for word in other_words(names[index]) if word not in ("up", "vertical")]
        directed = self.with_role(self.numeric[:MOST_CANDIDATES], *EASTWARD, *NORTHWARD, Role.Z)
        is_directed = index in directed or words != other_words(names[index])
        return is_directed and any(other_words(names[k]) == words for k in directed if k != index)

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

    @cached_property
    def classes(self) -> list[int]:
        """The columns of text that say something of each site, and do not just name it."""
        found = []
        for index, cells in self.table.texts.items():
            head = cells[:_HEAD][cells[:_HEAD] != b""]
            count = len(np.unique(head))
            is_name = self.roles[index] in (Role.LABEL, Role.TIME)
            most_distinct = _DISTINCT_NAMES if is_name else _DISTINCT_CLASSES
            if not self.table.numeric[index] and 1 < count <= most_distinct * len(head):
                found.append(index)
        return sorted(found, key=lambda k: self.roles[k] is Role.LABEL)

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

    def follows(self, column: int, pair: Sequence[int], share: float = _FOLLOWS) -> bool:
        """Whether a column could be a coordinate of the same places in another system."""
        sample = self.sample([*pair, column])
        return len(sample) < _FEWEST_ROWS or shapes.explained(sample, 2) > share

    def without_second_pair(self, pair: list[int], rest: list[int]) -> list[int]:
        """`rest` without the same places in another system, if a value is left among them."""
        again = [x for x in self.pairs(rest) if all(self.follows(k, pair) for k in x)]
        if len(rest) > 2 and len(self.table.rows) >= 2 * _FEWEST_ROWS:  # whatever they are called
            exact = [k for k in rest[:20] if self.follows(k, pair, _FOLLOWS_EXACTLY)]
            twos = [[k, k + 1] for k in exact if k + 1 in exact]
            again += [x for x in twos if shapes.are_one_area(self.sample(pair), self.sample(x))]
        others = [k for k in rest if not any(k in x for x in again)]
        return others if again and any(self.merit(k) <= Merit.HEIGHT for k in others) else rest

    def free(self, taken: Sequence[int | None]) -> list[int]:
        """The numeric columns that are not taken, and are not IDs, normals or colours."""
        found = [k for k in self.numeric if self.roles[k] not in NO_VALUES]
        found = found if len(found) > 1 else self.numeric
        if not self.named and len(found) > 5 and shapes.are_colours(self.sample(found[-3:])):
            found = found[:-3]
        found = [k for k in found if k not in taken and k not in self.identifiers]
        return found[:MOST_CANDIDATES] if self.named else found

    def own_columns(self, columns: list[int]) -> list[int]:
        """`columns` without those that describe the location, if the results have a measurement."""
        own = [k for k in columns if k not in self.table.borrowed]
        has_value = len(own) < len(columns) and any(self.merit(k) <= Merit.CONSTANT for k in own)
        return own if has_value else columns

    def normals(self, coords: Sequence[int]) -> list[int]:
        """The three columns that hold a scan's normals, if there are such."""
        rest = [k for k in self.numeric if k not in coords]
        if len(named := self.with_role(rest, Role.NORMAL)) == 3:
            return named
        triples = (rest[k : k + 3] for k in range(min(len(rest) - 2, 6)))
        return next((x for x in triples if shapes.are_unit_vectors(self.sample(x))), [])

    def is_geographic(self, coords: Sequence[int]) -> bool:
        roles = tuple(self.roles[k] for k in coords[:2])
        if len(roles) < 2 or self.table.is_mesh or (Role.EAST in roles):
            return False
        test = shapes.could_be_degrees if roles == DEGREES else shapes.look_like_degrees
        return test(self.sample(coords[:2]))

    def are_degrees(self, pair: list[int]) -> bool:
        crs = self.crs or self.table.crs
        return self.roles[pair[0]] is Role.LONGITUDE or bool(crs and is_in_degrees(crs))

    def is_drilled(self, pair: list[int], up: int) -> bool:
        """Whether there are several heights at a place, or along a hole."""
        if shapes.is_stacked(self.sample([*pair, up])):
            return True
        return not self.are_degrees(pair) and shapes.runs_in_holes(self.head([*pair, up]))

    def are_alike(self, one: int, other: int) -> bool:
        sample = self.sample([one, other])
        return one == other or (
            len(sample) > 0 and np.allclose(sample[:, 0], sample[:, 1], rtol=1e-6, atol=0)
        )

    def finest_time(self, columns: Sequence[int]) -> int | None:
        """Of equally fine times, one that the file gives as a number."""

        def fineness(index: int) -> tuple[int, bool]:
            return shapes.count_distinct(self.sample([index])), index not in self.table.dates

        return max(self.with_role(columns, Role.TIME)[:8], key=fineness, default=None)

    def best_value(self, columns: Sequence[int], worst: Merit = Merit.COORDINATE) -> int | None:
        """The first of those with the most merit; without names, the last."""
        ordered = sorted(columns, key=self._may_be_code)
        ordered = ordered if self.named else ordered[::-1][:MOST_CANDIDATES]
        usable = [k for k in ordered if self.merit(k) <= worst]
        if (best := min(usable, key=self.merit, default=None)) is None:
            return None
        merit = self.merit(best)
        close = max(merit, Merit.FLAG) if merit >= Merit.HEIGHT or not self.named else merit
        rivals = [k for k in usable if self.merit(k) <= close]
        heights = [k for k in self.numeric[:MOST_CANDIDATES] if self.roles[k] is Role.HEIGHT]
        if merit > Merit.CALLED_VALUE and len(heights) > 1:  # horizons, and not just the ground
            rivals += [k for k in heights if k in columns and k not in rivals]
        self.doubt_value(best, rivals)
        return best

    def _may_be_code(self, index: int) -> bool:
        """Whether it holds whole numbers ahead of the coordinates, as a station's number does."""
        ahead = self.with_role(self.numeric[:MOST_CANDIDATES], *EASTWARD)[:1]
        return bool(ahead) and index < ahead[0] and shapes.is_whole(self.head([index])[:, 0])

    def doubt_value(self, value: int, rivals: list[int]) -> None:
        taken = f"The value is taken from {self.names([value])}"
        if rivals := sorted(k for k in rivals if not self.are_alike(k, value)):
            others = "one of " * (len(rivals) > 1) + self.names(rivals)
            remedies = [CHOOSE_VALUE, *self._fitting_each(value, rivals)]
            self.doubt("value", f"{taken}, but it could be {others}.", *remedies)
        elif self.merit(value) >= Merit.TIME:
            confirm = Remedy({"value": None}, "confirms it")
            self.doubt("value", f"{taken}, which looks like no measurement.", confirm)

    def _fitting_each(self, value: int, rivals: list[int]) -> list[Remedy]:
        """A fit for each rival. In a run of dates or years, that takes in the constant ones too."""
        names = self.table.names
        form = re.sub(r"\d+", "0", names[value])
        alike = [k for k in self.numeric if re.sub(r"\d+", "0", names[k]) == form]
        columns = sorted({*alike, *rivals})
        if not self.named or len(columns) < 3 or any("," in names[k] for k in columns):
            return []
        chosen = [names[k] for k in columns]
        if len(columns) > _MOST_LISTED and columns[-1] - columns[0] < len(columns):
            chosen = [f"{chosen[0]}..{chosen[-1]}"]
        return [Remedy({"values": chosen}, "fits each")]

    def doubt_northing_first(self, coords: list[int]) -> None:
        swapped = [coords[1], coords[0], *coords[2:]]
        if shapes.look_like_utm(self.sample(swapped[:2])):
            self.doubt(
                "coords",
                f"{self.names(coords[:1])} is taken for the easting, but looks like a northing, "
                "which would mirror the map.",
                self.with_coords(swapped, "swaps them", "Swap them"),
            )

    def names(self, columns: Sequence[int]) -> str:
        return listed([self.table.names[k] for k in columns])

    def doubt(self, kind: str, text: str, *remedies: Remedy) -> None:
        self.doubts.append(Remark(kind, text, *remedies))

    def with_coords(self, columns: Sequence[int], effect: str, button: str = "") -> Remedy:
        """The remedy that takes these columns: by their names, where those need no quotes."""
        names = [self.table.names[k] for k in columns]
        plain = self.named and all(re.fullmatch(r"[^\W\d][\w.]*", name) for name in names)
        return Remedy({"coords": names if plain else list(columns)}, effect, button)
