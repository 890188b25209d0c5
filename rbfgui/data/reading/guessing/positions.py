"""Guesses for a table in which no name says which columns are the coordinates."""

import itertools

import numpy as np

from rbfgui.core.remarks import Remedy
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.guessing.profile import (
    CHOOSE_BOTH,
    CHOOSE_COORDS,
    CHOOSE_VALUE,
    MOST_CANDIDATES,
    Guess,
    Merit,
    TableProfile,
)
from rbfgui.data.reading.names import Role

_MOST_AXES = 6
"""A sample of rows cannot show that more columns than this each add a dimension."""
_LEADING = 8
"""Eastings and northings are looked for among so many of the first columns."""


def along_one_axis(profile: TableProfile, free: list[int], value: int | None) -> Guess | None:
    """A series in time, or a profile down a first column of depths."""
    axis = profile.finest_time(free)
    if axis is None and profile.with_role(free[:1], Role.HEIGHT) and _is_sorted(profile, free[0]):
        axis = free[0]
    others = [k for k in free if k != axis and profile.roles[k] is not Role.TIME]
    if axis is None or (value is None and not others):
        return None
    could_be_map = len(others) + (value is not None) > 2 and axis in profile.table.dates
    if could_be_map and (
        not profile.named or shapes.is_stacked(profile.sample([axis, *others[:2]]))
    ):
        return None  # the dates of a survey, rather than a series
    return [axis], profile.best_value(others) if value is None else value


def by_position(profile: TableProfile, free: list[int], value: int | None) -> Guess:
    """The leading columns, for as long as each adds a dimension; then the last as the value."""
    if value is None and len(free) >= 3 and _is_scan(profile, free):
        return free[:3], None
    free = _without_asides(profile, free, 2 if value is not None else 3)
    if value is None and len(free) < 2:
        return free, None
    if (later := _later_pair(profile, free)) and (value is not None or len(free) > 2):
        rest = [k for k in free if k not in later]
        value = profile.best_value(rest) if value is None else value
        profile.doubt(
            "coords",
            f"The coordinates are taken from {profile.names(later)}, which look like eastings and "
            "northings.",
            CHOOSE_COORDS,
        )
        return later, value
    named = profile.with_role(free, Role.VALUE) if value is None else [value]
    value = named[0] if named else free[-1]
    free = [k for k in free if k != value]
    coords, is_sure = free[:2], True
    for index in free[2:_MOST_AXES]:
        if (fills := shapes.fills_a_dimension(profile.sample([*coords, index]))) is False:
            break
        if _is_map(profile, coords) and (
            len(coords) > 2 or not _is_solid(profile, [*coords, index])
        ):
            break  # under a map there is room for one more length only
        coords, is_sure = [*coords, index], is_sure and bool(fills)
    if (
        len(coords) == 2
        and not profile.is_geographic(coords)
        and shapes.look_like_degrees(profile.sample(coords[::-1]))
    ):
        coords.reverse()  # the second exceeds 90°, so it is the longitude
    if coords:
        _doubt(profile, coords, value, [] if named else free[len(coords) :], is_sure)
        _tell_of_identifiers(profile, coords)
    if len(coords) > 1 and coords[0] > 0:  # surveyors write point, northing, easting
        profile.doubt_northing_first(coords)
    return coords, value


def _later_pair(profile: TableProfile, free: list[int]) -> list[int]:
    """Neighbouring columns of eastings and northings, where the first two are not a map's."""
    pairs = [list(pair) for pair in itertools.pairwise(free[:_LEADING])]
    found = [x for y in pairs for x in (y, y[::-1]) if shapes.look_like_utm(profile.sample(x))]
    if not found or free[0] in found[0]:
        return []
    first = profile.sample(free[:2])
    return [] if any(map(shapes.look_like_degrees, (first, first[:, ::-1]))) else found[0]


def _is_sorted(profile: TableProfile, index: int) -> bool:
    steps = np.diff(profile.head([index])[:, 0])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_map(profile: TableProfile, coords: list[int]) -> bool:
    """Whether the first two columns look like places on the Earth."""
    sample = profile.sample(coords[:2])
    return shapes.look_projected(sample) or (
        len(coords) > 1 and any(map(shapes.look_like_degrees, (sample, sample[:, ::-1])))
    )


def _is_scan(profile: TableProfile, free: list[int]) -> bool:
    """A scanner may add an intensity, and then colours, which are not among the `free`."""
    is_bare = len(free) == 3 or (len(free) == 4 and len(profile.numeric) == 7)
    return bool(profile.normals(free[:3])) or (
        is_bare and shapes.is_scan(profile.table.numbers, free[:3])
    )


def _without_asides(profile: TableProfile, free: list[int], least: int) -> list[int]:
    """`free` without dates, errors, constants, flags and a second pair, while `least` remain."""
    for merit in (Merit.TIME, Merit.ERROR, Merit.CONSTANT, Merit.FLAG):
        asides = [k for k in free[-MOST_CANDIDATES:] if profile.merit(k) is merit]
        if asides and merit is Merit.FLAG:  # in a volume it may be the value: inside or outside
            is_map = len(free) > 3 and not shapes.fills_a_dimension(profile.sample(free[:3]))
            asides = [k for k in asides if is_map and k in free[3:]]
        if asides and len(free) - len(asides) >= least - (merit is Merit.ERROR):
            free, names = [k for k in free if k not in asides], profile.names(asides)
            if merit is Merit.CONSTANT:
                profile.notes.append(f"Not used, for being constant: {names}.")
            elif merit is Merit.FLAG:
                profile.doubt("coords", f"Not used, being taken for a flag: {names}.", CHOOSE_VALUE)
    return free[:2] + profile.without_second_pair(free[:2], free[2:])


def _doubt(
    profile: TableProfile, coords: list[int], value: int, unused: list[int], is_sure: bool
) -> None:
    reading = f"{profile.names([value])} is fitted over {profile.names(coords)}"
    is_curve = len(coords) == 1 and (
        profile.roles[coords[0]] is Role.X or _is_sorted(profile, coords[0])
    )
    if profile.named and not is_curve:
        text, remedies = f"Nothing here looks like coordinates; {reading}.", [CHOOSE_BOTH]
        if labels := profile.with_role(range(len(profile.roles)), Role.LABEL):
            text += f" Another table may have the locations of each {profile.names(labels[:1])}."
            remedies.append(Remedy({"locations": None}, "joins it"))
        profile.doubt("coords", text, *remedies)
    elif unused:
        profile.doubt(
            "coords",
            f"The columns have no names that tell; {reading}, but the value could be "
            f"{'one of ' * (len(unused) > 1)}{profile.names(unused)}.",
            CHOOSE_VALUE,
        )
    elif len(coords) > 3 or (len(coords) == 3 and not (is_sure and _is_solid(profile, coords))):
        profile.doubt(
            "coords",
            f"The columns have no names that tell; {reading}, but it may be a map of one of "
            f"{profile.names([*coords[2:], value])}.",
            Remedy(profile.with_coords(coords[:2], "").options | {"value": None}, "choose"),
        )


def _is_solid(profile: TableProfile, coords: list[int]) -> bool:
    """Whether the third axis is like the other two, or has several heights at a place."""
    sides = np.ptp(profile.sample(coords), axis=0)
    is_alike = shapes.THIN * sides[:2].max() < sides[2] < sides[:2].max() / shapes.THIN
    return bool(is_alike) or profile.is_drilled(coords[:2], coords[2])


def _tell_of_identifiers(profile: TableProfile, coords: list[int]) -> None:
    """Whole numbers that do not count up may be a coordinate, unless plain ones follow them."""
    if profile.named or not profile.identifiers:
        return
    told = f"Not used, being taken for an ID or a line number: {profile.names(profile.identifiers)}"
    if shapes.mostly_counts(profile.head(profile.identifiers[:1])[:, 0]) or _is_map(
        profile, coords
    ):
        profile.notes.append(f"{told}.")
    else:
        profile.doubt("coords", f"{told}, though it could be a coordinate.", CHOOSE_COORDS)
