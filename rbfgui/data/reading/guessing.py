"""Which columns are the coordinates, and which is the value."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.limits import MAX_DIMENSIONS
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import shapes
from rbfgui.data.reading.names import NORTHWARD, Role, role_of, words_of
from rbfgui.data.table import Table

_PAIRS = ((Role.EAST, Role.NORTH), (Role.X, Role.Y), (Role.LONGITUDE, Role.LATITUDE))
_NO_VALUES = (Role.LABEL, Role.NORMAL, Role.COLOUR)
_POOR_VALUES = (Role.HEIGHT, Role.ERROR, Role.TIME, *(role for pair in _PAIRS for role in pair))
_OF_SCANNERS = re.compile("confidence|intensity|quality|curvature|texture", re.IGNORECASE)

Columns = tuple[list[int], int | None]


def guess_columns(table: Table) -> dict[str, Any]:
    """The likely "coords" and "value", the "missing" markers found, and whether "geographic".

    The value is None for a scan, and where no column could be one.
    """
    guesser = Guesser(table)
    coords, value = guesser.complete(None, None)
    return {
        "coords": coords,
        "value": value,
        "missing": table.all_markers,
        "geographic": guesser.is_geographic(coords),
    }


class Guesser:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.roles = [role_of(name) if table.named else Role.OTHER for name in table.names]
        if Role.EAST in self.roles and Role.NORTH not in self.roles and "N" in table.names:
            self.roles[table.names.index("N")] = Role.NORTH  # elsewhere it counts something
        self.numeric = [index for index, numeric in enumerate(table.numeric) if numeric]
        self.identifier = self._unnamed_identifier()

    def _unnamed_identifier(self) -> int | None:
        """A first column that numbers the rows. Of three columns, it is more likely an axis."""
        is_blank = self.table.named and self.table.names[0] == "column 0"
        if len(self.numeric) < (3 if is_blank else 4) or self.table.is_mesh:
            return None
        first = self.numeric[0]
        counts = self.roles[first] is Role.OTHER and shapes.is_identifier(self.table.numbers, first)
        return first if counts else None

    def complete(self, coords: Sequence[int] | None, value: int | None) -> Columns:
        """A guess at whichever of the two is not given."""
        if coords is not None:
            rest = self._candidates(coords)
            return list(coords), self._best_value(rest) if value is None else value
        if self.table.is_mesh:
            return self._of_mesh(value)
        free = self._candidates([] if value is None else [value])
        if pair := self._named_pair([k for k in range(len(self.roles)) if k != value]):
            return self._over_map(pair, [k for k in free if k not in pair], value)
        if axes := self._with_role(free, Role.AXIS)[:MAX_DIMENSIONS]:
            return self.complete(axes, value)
        return self._along_time(free, value) or self._by_position(free, value)

    def matching(self, like: Dataset) -> list[int]:
        """The columns for another data set's coordinates: by name, by role, or else by position."""
        everything = range(len(self.roles))
        names = like.axis_names
        own = [words_of(name) for name in self.table.names]
        if self.table.named and all(words_of(name) in own for name in names):
            return [own.index(words_of(name)) for name in names]
        roles = [role_of(name) for name in names]
        alike = [k for role in roles for k in self._with_role(everything, role)[:1]]
        if len(set(alike)) == like.dim and Role.OTHER not in roles:
            return alike
        if (pair := self._named_pair(everything)) and like.dim > 1:
            upward = self._with_role(everything, Role.Z, Role.HEIGHT)[: like.dim - 2]
            return pair[:: -1 if roles[0] in NORTHWARD else 1] + upward
        free = self.numeric if len(self.numeric) == like.dim else self._candidates([])
        used = like.source.get("options", {}).get("coords", [])
        if not (self.table.named or like.coord_names) and len(used) == like.dim:
            ranks = np.argsort(np.argsort(used))  # as the other file has them, say latitude first
            return [free[rank] for rank in ranks if rank < len(free)]
        return free[: like.dim]

    def normals(self, coords: Sequence[int]) -> list[int]:
        """The three columns that hold a scan's normals, if there are such."""
        rest = [k for k in self.numeric if k not in coords]
        if len(named := self._with_role(rest, Role.NORMAL)) == 3:
            return named
        triples = (rest[k : k + 3] for k in range(min(len(rest) - 2, 6)))
        return next((x for x in triples if shapes.are_unit_vectors(self._sample(x))), [])

    def is_geographic(self, coords: Sequence[int]) -> bool:
        roles = tuple(self.roles[k] for k in coords[:2])
        if len(roles) < 2 or self.table.is_mesh or (Role.EAST in roles):
            return False
        test = shapes.could_be_degrees if roles == _PAIRS[2] else shapes.look_like_degrees
        return test(self._sample(coords[:2]))

    def _sample(self, columns: Sequence[int]) -> Floats:
        sample = shapes.sample_of(self.table.numbers, list(columns))
        return sample[~np.isin(sample, self.table.all_markers).any(axis=1)]

    def _with_role(self, columns: Sequence[int], *roles: Role) -> list[int]:
        return [k for k in columns if self.roles[k] in roles]

    def _candidates(self, taken: Sequence[int]) -> list[int]:
        """The numeric columns that are not taken, and are not IDs, normals or colours."""
        found = [k for k in self.numeric if self.roles[k] not in _NO_VALUES]
        found = found if len(found) > 1 else self.numeric
        if not self.table.named and len(found) > 5 and shapes.are_colours(self._sample(found[-3:])):
            found = found[:-3]
        return [k for k in found if k not in taken and k != self.identifier]

    def _best_value(self, columns: Sequence[int]) -> int | None:
        def rank(index: int) -> tuple[bool, int, bool]:
            role, column = self.roles[index], self._sample([index])
            poor = _POOR_VALUES.index(role) + 1 if role in _POOR_VALUES else 0
            return role is not Role.VALUE, poor, not len(column) or np.ptp(column) == 0

        if not self.table.named:
            return columns[-1] if columns else None
        return min(columns[:50], key=rank, default=None)

    def _named_pair(self, columns: Sequence[int]) -> list[int]:
        """The columns called easting and northing or the like, preferring those with numbers."""
        columns = sorted(
            columns, key=lambda k: (not self.table.numeric[k], len(self.table.names[k]) > 1)
        )
        pairs = [
            [k for role in roles for k in self._with_role(columns, role)[:1]] for roles in _PAIRS
        ]
        whole = [pair for pair in pairs if len(pair) == 2]
        return max(whole, key=lambda pair: all(self.table.numeric[k] for k in pair), default=[])

    def _of_mesh(self, value: int | None) -> Columns:
        if value is None:
            arrays = [k for k in self.numeric if k > 2 and self.roles[k] not in _NO_VALUES]
            if self.table.triangles is not None:
                arrays = [k for k in arrays if not _OF_SCANNERS.search(self.table.names[k])]
            named = self._with_role(arrays, Role.VALUE)
            if named or not (
                self.normals([0, 1, 2]) and shapes.is_scan(self.table.numbers, [0, 1, 2])
            ):
                value = next(iter(named or arrays), None)
        if value is None:
            return [0, 1, 2], None
        sample = self._sample([0, 1, 2, value])
        lifts = [k for k in (1, 2) if np.array_equal(sample[:, k], sample[:, 3])]  # a drawn graph
        column = self.table.numbers[:, :3].T
        coords = [
            k for k in range(3) if k not in (value, *lifts) and (column[k] != column[k, 0]).any()
        ]
        return coords or [0], value

    def _over_map(self, pair: list[int], rest: list[int], value: int | None) -> Columns:
        """Coordinates and value where the two horizontal axes are named."""
        rest = [k for k in rest if self.roles[k] not in _POOR_VALUES[1:]]
        upward = (self._with_role(rest, Role.Z) or self._with_role(rest, Role.HEIGHT))[:1]
        if value is None:
            value = self._best_value([k for k in rest if k not in upward])
        if not upward:
            return self._without_height(pair, value)
        sample = self._sample(pair + upward)
        if value is None:
            scanned = self.normals(pair + upward) or (
                self.roles[upward[0]] is Role.Z
                and shapes.is_scan(self.table.numbers, pair + upward)
            )
            return (pair + upward, None) if scanned else (pair, upward[0])
        flat = not len(sample) or np.ptp(sample[:, 2]) == 0
        if not flat and (self.roles[upward[0]] is Role.Z or shapes.fills_a_dimension(sample)):
            return pair + upward, value
        return pair, value

    def _without_height(self, pair: list[int], value: int | None) -> Columns:
        """A map, or the curve y(x) if there is nothing else that a value could be in."""
        unread = [k for k, numeric in enumerate(self.table.numeric) if not numeric]
        is_curve = self.roles[pair[0]] is Role.X and not self._with_role(
            unread, Role.Z, Role.HEIGHT, Role.VALUE
        )
        return (pair[:1], pair[1]) if value is None and is_curve else (pair, value)

    def _along_time(self, free: list[int], value: int | None) -> Columns | None:
        times = self._with_role(free, Role.TIME)
        others = [k for k in free if k not in times]
        if not times or (value is None and not others):
            return None
        finest = max(times[:8], key=lambda k: len(np.unique(self._sample([k]))))
        return [finest], self._best_value(others) if value is None else value

    def _by_position(self, free: list[int], value: int | None) -> Columns:
        """The leading columns, for as long as each adds a dimension; then the value."""
        if value is None:
            if len(free) >= 3 and self._is_scan(free):
                return free[:3], None
            named = self._with_role(free, Role.VALUE)
            usable = [k for k in free if self.roles[k] is not Role.ERROR]
            free = usable if len(usable) > 1 else free
            if len(free) < 2:
                return free, None
            value = named[0] if named else free[-1]
            free = [k for k in free if k != value]
        coords = free[:2]
        for index in free[2:6]:
            if shapes.fills_a_dimension(self._sample([*coords, index])) is False:
                break
            coords.append(index)
        swapped = self._sample(coords[1::-1])
        if (
            len(coords) == 2
            and not self.is_geographic(coords)
            and shapes.look_like_degrees(swapped)
        ):
            coords.reverse()  # the second exceeds 90°, so it is the longitude
        return coords, value

    def _is_scan(self, free: list[int]) -> bool:
        """A scanner may add an intensity, and then colours, which are not among the `free`."""
        is_bare = len(free) == 3 or (len(free) == 4 and len(self.numeric) == 7)
        return bool(self.normals(free[:3])) or (
            is_bare and shapes.is_scan(self.table.numbers, free[:3])
        )
