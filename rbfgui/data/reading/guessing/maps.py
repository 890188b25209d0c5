"""Guesses for a table in which the two horizontal axes are named."""

import re

import numpy as np

from rbfgui.core.remarks import Remedy
from rbfgui.data.crs import is_in_degrees
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.guessing.profile import (
    CHOOSE_BOTH,
    CHOOSE_COORDS,
    CHOOSE_VALUE,
    Guess,
    Merit,
    TableProfile,
)
from rbfgui.data.reading.labels import labels_of
from rbfgui.data.reading.names import Role, other_words

_MOST_CODES, _ROWS_PER_CODE = 12, 4
"""A surveyor's feature codes are this few, and each is used at least so often on average."""


def named_pair(profile: TableProfile, value: int | None) -> list[int]:
    """The columns of the east and the north coordinate, or none."""
    table, roles = profile.table, profile.roles
    if not (pairs := profile.pairs([k for k in range(len(roles)) if k != value])):
        return []
    usable = [x for x in pairs if profile.is_axis(x[0]) and all(table.numeric[k] for k in x)]
    best, degrees = pairs[0], [x for x in usable if roles[x[0]] is Role.LONGITUDE]
    if profile.crs:
        best = next((x for x in usable if (x in degrees) == is_in_degrees(profile.crs)), best)
    elif degrees and not all(profile.follows(k, degrees[0]) for k in best):
        for index in (*best, *profile.with_role(profile.numeric, Role.Z)):
            roles[index] = Role.OTHER  # such as the components of a field
        best = degrees[0]
    rivals = [x for x in usable if roles[x[0]] is roles[best[0]] and not set(x) & set(best)]
    taken = f"The coordinates are taken from {profile.names(best)}"
    if rivals and other_words(table.names[best[0]]):
        profile.doubt(
            "coords",
            f"{taken}, but they could be {profile.names(rivals[0])}.",
            profile.with_coords(rivals[0], "chooses those", "Take those"),
        )
    elif not profile.is_axis(best[0]) and (len(pairs) > 1 or len(profile.free(best)) > 2):
        profile.doubt("coords", f"{taken}, which may be something else.", CHOOSE_COORDS)
    elif roles[best[0]] is Role.X and best[0] > best[1] and best in usable:
        profile.doubt_northing_first(best)  # a surveyor's x points north
    return best


def over_map(profile: TableProfile, pair: list[int], rest: list[int], value: int | None) -> Guess:
    """The value, and a height or a time that is one more axis, from among the `rest`."""
    rest = profile.own_columns(profile.without_second_pair(pair, rest))
    up = _upward(profile, pair, rest)
    if value is None:
        others = [k for k in rest if up is None or not profile.are_alike(k, up)]
        others = [k for k in others if up is None or not _is_of_lidar(profile, [*pair, up], k)]
        value = profile.best_value(others, _least_merit(profile, pair, up))
        if value is not None and up is not None and _may_be_codes(profile, value, [*pair, up]):
            profile.doubt_value(value, [up])
    if value is None and up is not None:
        if profile.normals([*pair, up]) or (
            _is_z(profile, up) and shapes.is_scan(profile.table.numbers, [*pair, up])
        ):
            return [*pair, up], None
        profile.doubt_value(up, [k for k in rest if _rivals_a_height(profile, k)])
        value, up = up, None
    if value is None:
        return _without_value(profile, pair, rest)
    coords = [*pair, up] if up is not None and _is_third_axis(profile, pair, up) else pair
    return [*coords, *_time_axis(profile, coords, [k for k in rest if k != value])], value


def _upward(profile: TableProfile, pair: list[int], rest: list[int]) -> int | None:
    """The likeliest vertical coordinate: one along which holes run, or else the first."""
    names = profile.table.names
    own = other_words(names[pair[0]])
    found = [k for k in profile.with_role(rest, Role.Z) if other_words(names[k]) in ([], own)]
    found += profile.with_role(rest, Role.HEIGHT)
    found.sort(key=lambda k: profile.merit(k) is Merit.CONSTANT)
    return next((k for k in found[:4] if profile.is_drilled(pair, k)), next(iter(found), None))


def _is_of_lidar(profile: TableProfile, place: list[int], index: int) -> bool:
    """Whether a column is the strength of returns from the ground, whose height matters more."""
    is_named = re.fullmatch("(?i)intensity|reflectance", profile.table.names[index])
    return bool(is_named) and shapes.fills_a_dimension(profile.sample(place)) is False


def _may_be_codes(profile: TableProfile, value: int, place: list[int]) -> bool:
    """Whether a value that raised no doubt holds a few whole numbers, beside ground heights."""
    sample = profile.sample([value])
    if profile.doubts or profile.roles[value] is Role.VALUE or not shapes.is_whole(sample[:, 0]):
        return False
    is_few = shapes.count_distinct(sample) <= min(_MOST_CODES, len(sample) / _ROWS_PER_CODE)
    return is_few and not profile.is_drilled(place[:2], place[2])


def _rivals_a_height(profile: TableProfile, index: int) -> bool:
    role = profile.roles[index]
    if role is Role.TIME and index not in profile.table.dates:  # such as a travel time
        return shapes.look_measured(profile.head([index])[:, 0])
    return profile.merit(index) <= Merit.FLAG and role not in (Role.FLAG, Role.INSTRUMENT)


def _is_z(profile: TableProfile, up: int) -> bool:
    """Whether the user has called it z. That of a feature's geometry is only a height."""
    return profile.roles[up] is Role.Z and not profile.table.axes


def _least_merit(profile: TableProfile, pair: list[int], up: int | None) -> Merit:
    """What another column needs to be the value, rather than the height `up`."""
    if up is None or profile.is_drilled(pair, up):
        return Merit.CONSTANT
    if profile.merit(up) is Merit.CONSTANT:
        return Merit.FLAG
    return Merit.HEIGHT if _is_z(profile, up) else Merit.COMPONENT


def _is_third_axis(profile: TableProfile, pair: list[int], up: int) -> bool:
    """A column z is one. An elevation or a depth is one only if the sites fill a volume."""
    sample, name = profile.sample([*pair, up]), profile.names([up])
    if not len(sample) or np.ptp(sample[:, 2]) == 0:
        return False
    if profile.is_drilled(pair, up):
        return True
    fills, sides = shapes.fills_a_dimension(sample), np.ptp(sample, axis=0)
    is_thin = profile.are_degrees(pair) or sides[2] < shapes.THIN * sides[:2].max()
    if _is_z(profile, up) and fills is not False and not is_thin:
        return True
    if _is_z(profile, up) or (fills and not is_thin):
        profile.doubt(
            "coords",
            f"{name} is taken for a third coordinate, but it may be the height of the ground.",
            profile.with_coords(pair, "makes a map", "Make a map"),
        )
        return True
    if re.search("(?i)depth|tiefe|profondeur", name):
        profile.doubt(
            "coords",
            f"{name} is not used, but it could be the value or a third coordinate.",
            CHOOSE_VALUE,
            profile.with_coords([*pair, up], "makes it a coordinate", "Take it as a coordinate"),
        )
    else:
        profile.notes.append(f"{name} is not used as a coordinate: the sites lie on a map.")
    return False


def _time_axis(profile: TableProfile, coords: list[int], rest: list[int]) -> list[int]:
    """A column of times, if the same sites are measured again and again."""
    time = profile.finest_time(rest)
    if time is None or not shapes.is_stacked(profile.sample([*coords, time])):
        return []
    name, first = profile.table.names[time], labels_of(profile.table, time).names[0]
    profile.doubt(
        "coords",
        f"The sites recur, so {profile.names([time])} is taken for one more coordinate.",
        Remedy({"each": name}, "fits each time by itself"),
        Remedy({"where": {name: first}}, "keeps one", f"Only {first}"),
        profile.with_coords(coords, "averages over it", "Average over it"),
    )
    return [time]


def _without_value(profile: TableProfile, pair: list[int], rest: list[int]) -> Guess:
    """The curve y(x), unless the file seems to be meant as a map."""
    table = profile.table
    if times := [k for k in profile.with_role(rest, Role.TIME) if k not in table.dates]:
        return pair, profile.best_value(times)
    unread = [k for k, numeric in enumerate(table.numeric) if not numeric]
    is_meant = profile.with_role(unread, Role.Z, Role.HEIGHT, Role.VALUE)
    is_meant += [k for k in unread if k in table.censored and k > max(pair)]
    if table.axes or profile.roles[pair[0]] is not Role.X or is_meant or profile.classes:
        return pair, None
    others = profile.with_role(profile.numeric, Role.LABEL)
    others += [k for k in unread if k not in table.texts]  # whose cells are all empty
    is_far = shapes.look_projected(profile.sample(pair))
    if others := [k for k in others if k > pair[1] or is_far]:
        profile.doubt(
            "coords",
            f"It is read as a curve, but it could be meant as a map of {profile.names(others)}.",
            CHOOSE_BOTH,
        )
    return pair[:1], pair[1]
