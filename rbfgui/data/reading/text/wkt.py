"""Points in a column of well-known text, as a GIS writes them: POINT (481.3 459.1)."""

import re
from dataclasses import replace

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.data.reading.names import EASTWARD, names_an_axis, role_of
from rbfgui.data.table import Stray, Table

_NUMBER = rb"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)"
_POINT = re.compile(
    rb"(?:srid=([0-9]+);)?(?:multi)?point ?(z?m?) ?\(+ ?"
    + rb" +".join([_NUMBER] * 2)
    + rb"(?: +%s)?(?: +[^ ,)]+)? ?\)+" % _NUMBER,
    re.I,
)
_SHAPE = re.compile(rb"(srid=[0-9]+;)?(multi)?(linestring|polygon) ?z?m? ?\(", re.I)


def with_points_from_text(table: Table) -> Table:
    """`table` with the coordinates of such points as more columns, unless it has its own."""
    if any(role_of(name) in EASTWARD and names_an_axis(name) for name in table.names[:200]):
        return table
    for index, cells in table.texts.items():
        head = cells[:50].tolist()
        if any(map(_POINT.fullmatch, head)):
            return _with_points(table, index)
        if any(map(_SHAPE.match, head)) and sum(table.numeric) < 2:
            raise InputError(
                f"The column {table.names[index]} holds lines or polygons, and only points are "
                "read from text. Save the layer as GeoJSON or GeoPackage."
            )
    return table


def _with_points(table: Table, index: int) -> Table:
    cells = table.texts[index]
    points, systems = np.full((len(cells), 3), np.nan), set()
    for row, found in enumerate(map(_POINT.fullmatch, cells.tolist())):
        if found:
            system, kind, x, y, z = found.groups()
            points[row] = float(x), float(y), float(z) if z and kind.lower() != b"m" else np.nan
            systems.add(system)
    if len(systems) > 1:
        raise InputError(
            f"The points in {table.names[index]} are in several systems. Save them in one."
        )
    width, code = len(table.names), int(systems.pop() or 0)
    columns = {name: x for name, x in zip("xyz", points.T, strict=True) if np.isfinite(x).any()}
    strays = dict(table.strays)
    if len(unread := np.flatnonzero(np.isnan(points[:, 0]) & (cells != b""))):
        strays[width] = Stray(int(table.rows[unread[0]]), table.cell(unread[0], index), len(unread))
    return replace(
        table.with_numbers(columns),
        located=[width, width + 1],
        crs=f"EPSG:{code}" if code else None,
        strays=strays,
    )
