"""Which columns are the coordinates and which is the value, and what is in doubt about that."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfgui.data.crs import is_in_degrees
from rbfgui.data.reading import shapes
from rbfgui.data.reading.names import NO_VALUES, Role, other_words
from rbfgui.data.reading.profile import DEGREES, Merit, Profile
from rbfgui.data.table import Table, listed

_OF_SCANNERS = re.compile("confidence|intensity|quality|curvature|texture|ring|range|^t$", re.I)
_MOST_CANDIDATES = 100

Guess = tuple[list[int], int | None]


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


class Guesser(Profile):
    """Each guess adds to `notes` what it left out, and to `doubts` where it hesitated."""

    def __init__(self, table: Table, taken: int | None = None, crs: str | None = None) -> None:
        """The column `taken` has another use, and `crs` is the system that the user has named."""
        super().__init__(table)
        self.numeric = [k for k in self.numeric if k != taken]
        self._crs = crs
        self.notes: list[str] = []
        self.doubts: list[str] = []

    def complete(self, coords: Sequence[int] | None, value: int | None) -> Guess:
        """A guess at whichever of the two is not given."""
        table = self.table
        if coords is not None:
            if value is None and table.value is not None and table.value not in coords:
                return list(coords), table.value
            return list(coords), self._best_value(self.free(coords)) if value is None else value
        if table.is_mesh:
            return self._of_mesh(value)
        free = self.free([value])
        if table.axes:
            return self._of_stated_axes(value)
        if pair := self._named_pair(value):
            return self._over_map(pair, self._beside(pair, value), value)
        if axes := self.with_role(self.numeric, Role.AXIS):
            return self.complete([k for k in axes if k != value], value)
        return self._along_time(free, value) or self._by_position(free, value)

    def free(self, taken: Sequence[int | None]) -> list[int]:
        """The numeric columns that are not taken, and are not IDs, normals or colours."""
        found = [k for k in self.numeric if self.roles[k] not in NO_VALUES]
        found = found if len(found) > 1 else self.numeric
        if not self.named and len(found) > 5 and shapes.are_colours(self.sample(found[-3:])):
            found = found[:-3]
        found = [k for k in found if k not in taken and k not in self.identifiers]
        return found[:_MOST_CANDIDATES] if self.named else found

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

    def _names(self, columns: Sequence[int]) -> str:
        return listed([self.table.names[k] for k in columns])

    def _flag(self, columns: Sequence[int]) -> str:
        """--coords for these columns: by their names, where those need no quotes."""
        names = [self.table.names[k] for k in columns]
        plain = self.named and all(re.fullmatch(r"[^\W\d][\w.]*", name) for name in names)
        return "--coords " + ",".join(names if plain else map(str, columns))

    def _best_value(self, columns: Sequence[int], worst: Merit = Merit.COORDINATE) -> int | None:
        """The first of those with the most merit; without names, the last."""
        ordered = columns if self.named else columns[::-1][:_MOST_CANDIDATES]
        usable = [k for k in ordered if self.merit(k) <= worst]
        if (best := min(usable, key=self.merit, default=None)) is None:
            return None
        merit = self.merit(best)
        close = max(merit, Merit.FLAG) if merit >= Merit.HEIGHT or not self.named else merit
        rivals = [k for k in usable if self.merit(k) <= close]
        heights = [k for k in self.numeric[:_MOST_CANDIDATES] if self.roles[k] is Role.HEIGHT]
        if merit > Merit.CALLED_VALUE and len(heights) > 1:  # horizons, and not just the ground
            rivals += [k for k in heights if k in columns and k not in rivals]
        self._doubt_value(best, rivals)
        return best

    def _doubt_value(self, value: int, rivals: list[int]) -> None:
        taken = f"The value is taken from {self._names([value])}"
        if rivals := sorted(k for k in rivals if not self._are_alike(k, value)):
            others = "one of " * (len(rivals) > 1) + self._names(rivals)
            self.doubts.append(f"{taken}, but it could be {others}. --value chooses.")
        elif self.merit(value) >= Merit.TIME:
            self.doubts.append(f"{taken}, which looks like no measurement. --value confirms it.")

    def _are_alike(self, one: int, other: int) -> bool:
        sample = self.sample([one, other])
        return one == other or (len(sample) > 0 and np.allclose(*sample.T, rtol=1e-6, atol=0))

    def _of_mesh(self, value: int | None) -> Guess:
        if value is None:
            arrays = [k for k in self.numeric if k > 2 and self.roles[k] not in NO_VALUES]
            if self.table.triangles is not None:
                arrays = [k for k in arrays if not _OF_SCANNERS.search(self.table.names[k])]
            named = self.with_role(arrays, Role.VALUE)
            if named or not (
                self.normals([0, 1, 2]) and shapes.is_scan(self.table.numbers, [0, 1, 2])
            ):
                varied = [k for k in arrays if self.merit(k) is not Merit.CONSTANT]
                if (value := next(iter(named or varied or arrays), None)) is not None and not named:
                    self._doubt_value(value, [k for k in varied if self.merit(k) <= Merit.HEIGHT])
        if value is None:
            return [0, 1, 2], None
        sample = self.sample([0, 1, 2, value])
        lifts = [k for k in (1, 2) if np.array_equal(sample[:, k], sample[:, 3])]  # a drawn graph
        column = self.table.numbers[:, :3].T
        coords = [
            k for k in range(3) if k not in (value, *lifts) and (column[k] != column[k, 0]).any()
        ]
        return coords or [0], value

    def _of_stated_axes(self, value: int | None) -> Guess:
        """A grid, features or a point cloud, where the format says what the coordinates are."""
        table, axes = self.table, list(range(self.table.axes))
        if table.value is not None:
            if value is None and shapes.is_scan(table.numbers, [0, 1, 2]):
                self.doubts.append(
                    "The points are taken for heights, but they fold over one another. "
                    "--scan takes them for a scanned surface."
                )
            return axes, table.value if value is None else value
        rest = [k for k in self.numeric if k not in (*axes, value)][:_MOST_CANDIDATES]
        if len(rest) == 1 and value is None and self.merit(rest[0]) < Merit.LABEL:
            return axes, rest[0]
        if len(axes) > 2 or not self.with_role(rest, Role.Z, Role.HEIGHT):
            return axes, self._best_value(rest, Merit.LABEL) if value is None else value
        return self._over_map(axes, rest, value)

    def _named_pair(self, value: int | None) -> list[int]:
        pairs = self.pairs([k for k in range(len(self.roles)) if k != value])
        if not pairs:
            return []
        best = pairs[0]
        usable = [x for x in pairs if self.is_axis(x[0]) and all(self.table.numeric[k] for k in x)]
        degrees = [x for x in usable if self.roles[x[0]] is Role.LONGITUDE]
        if self._crs:
            suited = (x for x in usable if (x in degrees) == is_in_degrees(str(self._crs)))
            best = next(suited, best)
        elif degrees and not all(self.follows(k, degrees[0]) for k in best):
            best = degrees[0]  # and x and y are something else, such as a field's components
        rivals = [x for x in usable if self.roles[x[0]] is self.roles[best[0]] and x != best]
        rivals = [x for x in rivals if not set(x) & set(best)]
        if rivals and other_words(self.table.names[best[0]]):
            self.doubts.append(
                f"The coordinates are taken from {self._names(best)}, but they could be "
                f"{self._names(rivals[0])}. {self._flag(rivals[0])} chooses those."
            )
        elif not self.is_axis(best[0]) and (len(pairs) > 1 or len(self.free(best)) > 2):
            self.doubts.append(
                f"The coordinates are taken from {self._names(best)}, which may be something "
                "else. --coords chooses."
            )
        return best

    def _beside(self, pair: list[int], value: int | None) -> list[int]:
        """The columns that could be a value or a further axis: not the same places again."""
        rest = self.free([*pair, value])
        again = [
            k
            for other in self.pairs(rest)
            if all(self.table.numeric[k] and self.follows(k, pair) for k in other)
            for k in other
        ]
        return [k for k in rest if k not in again] or rest

    def _over_map(self, pair: list[int], rest: list[int], value: int | None) -> Guess:
        """Coordinates and value where the two horizontal axes are known."""
        own = other_words(self.table.names[pair[0]])
        upward = [
            k for k in self.with_role(rest, Role.Z) if other_words(self.table.names[k]) in ([], own)
        ]
        upward += self.with_role(rest, Role.HEIGHT)
        upward.sort(key=lambda k: self.merit(k) is Merit.CONSTANT)
        up = next((k for k in upward[:4] if self._is_drilled(pair, k)), next(iter(upward), None))
        if value is None:
            others = [k for k in rest if k != up and (up is None or not self._are_alike(k, up))]
            worst = Merit.CONSTANT if up is None else self._worst_beside_height(pair, up, others)
            value = self._best_value(others, worst)
        if value is None and up is not None:
            is_z = self.roles[up] is Role.Z and not self.table.axes
            if self.normals([*pair, up]) or (
                is_z and shapes.is_scan(self.table.numbers, [*pair, up])
            ):
                return [*pair, up], None
            rivals = [k for k in rest if self.merit(k) in (Merit.HEIGHT, Merit.FLAG)]
            self._doubt_value(up, [k for k in rivals if self.roles[k] is not Role.FLAG])
            value, up = up, None
        if value is None:
            return self._without_value(pair, rest)
        coords = [*pair, up] if up is not None and self._is_third_axis(pair, up) else pair
        return [*coords, *self._time_axis(coords, [k for k in rest if k != value])], value

    def _is_drilled(self, pair: list[int], up: int) -> bool:
        """Whether there are several heights at a place, or along a hole."""
        if shapes.is_stacked(self.sample([*pair, up])):
            return True
        return not self._are_degrees(pair) and shapes.runs_in_holes(self.head([*pair, up]))

    def _are_degrees(self, pair: list[int]) -> bool:
        crs = self._crs or self.table.crs
        return self.roles[pair[0]] is Role.LONGITUDE or bool(crs and is_in_degrees(crs))

    def _worst_beside_height(self, pair: list[int], up: int, others: list[int]) -> Merit:
        """The least merit with which another column is the value, rather than the height."""
        if self.merit(up) is Merit.CONSTANT or self._is_drilled(pair, up):
            return Merit.FLAG if self.merit(up) is Merit.CONSTANT else Merit.CONSTANT
        is_z = self.roles[up] is Role.Z and not self.table.axes
        return Merit.HEIGHT if is_z else Merit.COMPONENT

    def _is_third_axis(self, pair: list[int], up: int) -> bool:
        """A column z is one. An elevation or a depth is one only if the sites fill a volume."""
        sample, name = self.sample([*pair, up]), self._names([up])
        if not len(sample) or np.ptp(sample[:, 2]) == 0:
            return False
        if self._is_drilled(pair, up):
            return True
        fills, sides = shapes.fills_a_dimension(sample), np.ptp(sample, axis=0)
        is_thin = self._are_degrees(pair) or sides[2] < 0.05 * sides[:2].max()
        is_z = self.roles[up] is Role.Z and not self.table.axes
        if is_z and fills is not False and not is_thin:
            return True
        if is_z or (fills and not is_thin):
            self.doubts.append(
                f"{name} is taken for a third coordinate, but it may be the height of the ground. "
                f"{self._flag(pair)} makes a map."
            )
            return True
        if fills and re.search("(?i)depth|tiefe|profondeur", name):
            self.doubts.append(
                f"{name} is not used, but it could be the value or a third coordinate. "
                f"--value, or {self._flag([*pair, up])}, chooses."
            )
        else:
            self.notes.append(f"{name} is not used: the sites are taken to lie on a map.")
        return False

    def _time_axis(self, coords: list[int], rest: list[int]) -> list[int]:
        """A column of times, if the same sites are measured again and again."""
        time = self._finest_time(rest)
        if time is None or not shapes.is_stacked(self.sample([*coords, time])):
            return []
        self.doubts.append(
            f"The sites recur, so {self._names([time])} is taken for one more coordinate. "
            f"{self._flag(coords)} averages over it."
        )
        return [time]

    def _finest_time(self, columns: Sequence[int]) -> int | None:
        """Of equally fine times, one that the file gives as a number."""

        def fineness(index: int) -> tuple[int, bool]:
            return shapes.count_distinct(self.sample([index])), index not in self.table.dates

        return max(self.with_role(columns, Role.TIME)[:8], key=fineness, default=None)

    def _without_value(self, pair: list[int], rest: list[int]) -> Guess:
        """The curve y(x), unless the file seems to be meant as a map."""
        if times := [k for k in self.with_role(rest, Role.TIME) if k not in self.table.dates]:
            return pair, self._best_value(times)
        unread = [k for k, numeric in enumerate(self.table.numeric) if not numeric]
        if self.table.axes or self.roles[pair[0]] is not Role.X:
            return pair, None
        if self.with_role(unread, Role.Z, Role.HEIGHT, Role.VALUE):
            return pair, None
        labels = [k for k in self.with_role(self.numeric, Role.LABEL) if k > pair[1]]
        if labels:
            self.doubts.append(
                f"It is read as a curve, with {self._names(pair[1:])} as the value. "
                f"--value makes it a map of {self._names(labels)}."
            )
        return pair[:1], pair[1]

    def _along_time(self, free: list[int], value: int | None) -> Guess | None:
        time = self._finest_time(free)
        others = [k for k in free if self.roles[k] is not Role.TIME]
        if time is None or (value is None and not others):
            return None
        if len(others) + (value is not None) > 2:
            repeats = shapes.is_stacked(self.sample([time, *others[:2]]))
            if not self.named or (repeats and time in self.table.dates):
                return None  # the dates of a survey, rather than a series
        return [time], self._best_value(others) if value is None else value

    def _by_position(self, free: list[int], value: int | None) -> Guess:
        """The leading columns, for as long as each adds a dimension; then the value."""
        if value is None and len(free) >= 3 and self._is_scan(free):
            return free[:3], None
        free = self._without_asides(free, 2 if value is not None else 3)
        if value is None and len(free) < 2:
            return free, None
        named = self.with_role(free, Role.VALUE) if value is None else [value]
        chosen = named[0] if named else free[-1]
        free = [k for k in free if k != chosen]
        coords, is_sure = free[:2], True
        for index in free[2:6]:
            fills = shapes.fills_a_dimension(self.sample([*coords, index]))
            if fills is False:
                break
            coords, is_sure = [*coords, index], is_sure and bool(fills)
        if (
            len(coords) == 2
            and not self.is_geographic(coords)
            and shapes.look_like_degrees(self.sample(coords[::-1]))
        ):
            coords.reverse()  # the second exceeds 90°, so it is the longitude
        unused = [k for k in free if k not in coords]
        self._doubt_positions(coords, chosen, [] if named else unused, is_sure)
        return coords, chosen

    def _without_asides(self, free: list[int], least: int) -> list[int]:
        """`free` without dates, errors, constants and a last flag, as long as `least` remain."""
        for merit in (Merit.TIME, Merit.ERROR, Merit.CONSTANT, Merit.FLAG):
            asides = [k for k in free[-_MOST_CANDIDATES:] if self.merit(k) is merit]
            if merit is Merit.FLAG:  # in a volume it may well be the value: inside or outside
                is_map = len(free) > 3 and not shapes.fills_a_dimension(self.sample(free[:3]))
                asides = [k for k in asides if is_map and k in free[3:]]
            needed = least - 1 if merit is Merit.ERROR else least
            if asides and len(free) - len(asides) >= needed:
                free = [k for k in free if k not in asides]
                if merit is Merit.CONSTANT:
                    self.notes.append(f"Not used, for being constant: {self._names(asides)}.")
                elif merit is Merit.FLAG:
                    self.doubts.append(
                        f"Taken for flags, and not used: {self._names(asides)}. --value chooses."
                    )
        return free

    def _doubt_positions(
        self, coords: list[int], value: int, unused: list[int], is_sure: bool
    ) -> None:
        if not coords:
            return
        reading = f"{self._names([value])} is fitted over {self._names(coords)}"
        steps = np.diff(self.head(coords[:1])[:, 0])
        is_series = len(coords) == 1 and ((steps >= 0).all() or (steps <= 0).all())
        if self.named and not is_series and self.roles[coords[0]] is not Role.X:
            self.doubts.append(
                f"Nothing here looks like coordinates; {reading}. --coords and --value choose."
            )
        elif unused:
            self.doubts.append(
                f"The columns have no names that tell; {reading}, but the value could be "
                f"{'one of ' * (len(unused) > 1)}{self._names(unused)}. --value chooses."
            )
        elif len(coords) > 3 or (len(coords) == 3 and not (is_sure and self._is_solid(coords))):
            self.doubts.append(
                f"The columns have no names that tell; {reading}, but it may be a map of "
                f"{self._names([*coords[2:], value])}. {self._flag(coords[:2])} and --value choose."
            )
        if not self.named and self.identifiers:
            self.notes.append(f"Not used, being taken for an ID: {self._names(self.identifiers)}.")

    def _is_solid(self, coords: list[int]) -> bool:
        """Whether the third axis is like the other two, or has several heights at a place."""
        sides = np.ptp(self.sample(coords), axis=0)
        is_alike = 0.05 * sides[:2].max() < sides[2] < 20 * sides[:2].max()
        return bool(is_alike) or self._is_drilled(coords[:2], coords[2])

    def _is_scan(self, free: list[int]) -> bool:
        """A scanner may add an intensity, and then colours, which are not among the `free`."""
        is_bare = len(free) == 3 or (len(free) == 4 and len(self.numeric) == 7)
        return bool(self.normals(free[:3])) or (
            is_bare and shapes.is_scan(self.table.numbers, free[:3])
        )
