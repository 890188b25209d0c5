"""Which columns are the coordinates and which is the value, and what is in doubt about that.

What the format says comes first, then names (`maps`), and then the order (`positions`).
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfgui.core.remarks import Remedy
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.guessing.maps import named_pair, over_map
from rbfgui.data.reading.guessing.positions import along_one_axis, by_position
from rbfgui.data.reading.guessing.profile import Guess, Merit, TableProfile
from rbfgui.data.reading.names import NO_VALUES, Role
from rbfgui.data.table import Table

_OF_SCANNERS = re.compile("confidence|intensity|quality|curvature|texture|^ring$|^t$", re.I)


def guess_columns(table: Table) -> dict[str, Any]:
    """The likely "coords" and "value", the "missing" markers found, and whether "geographic".

    The value is None for a scan, and where no column could be one.
    """
    profile = TableProfile(table)
    coords, value = complete(profile, None, None)
    return {
        "coords": coords,
        "value": value,
        "missing": table.all_markers,
        "geographic": profile.is_geographic(coords),
    }


def complete(profile: TableProfile, coords: Sequence[int] | None, value: int | None) -> Guess:
    """A guess at whichever of the two is not given. It leaves notes and doubts on `profile`."""
    table = profile.table
    if coords is not None:
        if value is None and table.value not in coords:
            value = table.value
        rest = profile.own_columns(profile.free(coords))
        return list(coords), profile.best_value(rest) if value is None else value
    if len(table.located) == 3 and value not in table.located:
        rest = [k for k in profile.free(table.located) if k not in table.borrowed]
        value = profile.best_value(rest, Merit.CONSTANT) if value is None else value
        return list(table.located), value
    if len(pair := list(table.located)) == 2 and value not in pair:
        return over_map(profile, pair, profile.free([*pair, value]), value)
    if table.is_mesh:
        return _of_mesh(profile, value)
    if table.axes:
        return _of_stated_axes(profile, value)
    if pair := named_pair(profile, value):
        return over_map(profile, pair, profile.free([*pair, value]), value)
    if axes := [k for k in profile.with_role(profile.numeric, Role.AXIS) if k != value]:
        return complete(profile, axes, value)
    free = profile.free([value])
    return along_one_axis(profile, free, value) or by_position(profile, free, value)


def _of_mesh(profile: TableProfile, value: int | None) -> Guess:
    if value is None and (value := _value_of_mesh(profile)) is None:
        return [0, 1, 2], None
    sample = profile.sample([0, 1, 2, value])
    lifts = [k for k in (1, 2) if np.array_equal(sample[:, k], sample[:, 3])]  # a drawn graph
    column = profile.table.numbers[:, :3].T
    coords = [k for k in range(3) if k not in (value, *lifts) and (column[k] != column[k, 0]).any()]
    return coords or [0], value


def _value_of_mesh(profile: TableProfile) -> int | None:
    """Its first array that varies, which is the active one; None for a scan."""
    table = profile.table
    arrays = [k for k in profile.numeric if k > 2 and profile.roles[k] not in NO_VALUES]
    if table.triangles is not None:
        arrays = [k for k in arrays if not _OF_SCANNERS.search(table.names[k])]
    if named := profile.with_role(arrays, Role.VALUE):
        return named[0]
    if not arrays or (profile.normals([0, 1, 2]) and shapes.is_scan(table.numbers, [0, 1, 2])):
        return None
    varied = [k for k in arrays[:100] if profile.merit(k) is not Merit.CONSTANT] or arrays[:1]
    profile.doubt_value(varied[0], [k for k in varied if profile.merit(k) <= Merit.HEIGHT])
    return varied[0]


def _of_stated_axes(profile: TableProfile, value: int | None) -> Guess:
    """A grid, features or a point cloud, where the format says what the coordinates are."""
    table, axes = profile.table, list(range(profile.table.axes))
    if table.value is not None:
        may_fold = value is None and not table.doubts and table.names[table.value] == "z"
        if may_fold and shapes.is_scan(table.numbers, [0, 1, table.value]):
            profile.doubt(
                "scan",
                "The points are taken for heights, but they fold over one another.",
                Remedy({"scan": True}, "takes them for a scanned surface", "Take them as a scan"),
            )
        return axes, table.value if value is None else value
    rest = [k for k in profile.numeric if k not in (*axes, value)][:100]
    if len(rest) == 1 and value is None and profile.merit(rest[0]) < Merit.LABEL:
        return axes, rest[0]
    if len(axes) == 2 and profile.with_role(rest, Role.Z, Role.HEIGHT, Role.TIME):
        return over_map(profile, axes, rest, value)
    return axes, profile.best_value(rest, Merit.LABEL) if value is None else value
