"""The fast path through a DXF file as text. What it is not sure of, it leaves to ezdxf.

Most of a survey is points, faces, straight polylines and labels, and ezdxf takes over ten times as
long to make an object of each. So they are read here and cut out of the file. A stand-in is left
for each run of them, which keeps them in order among the other entities.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbfgui.core.progress import Progress
from rbfgui.data.reading.formats.entities import STAND_IN, Shape, closed, with_arcs

_START = re.compile(rb"\nSECTION[ \t\r]*\n *2[ \t\r]*\nENTITIES[ \t\r]*\n")
_LAYER, _ELEVATION, _BULGE, _ON_PAPER, _FLAGS = 8, 38, 42, 67, 70
_UPRIGHT = {210: 0.0, 220: 0.0, 230: 1.0}
"""The normal of a flat entity whose own coordinates are the world's."""
_CLOSED, _IN_SPACE, _CONTINUOUS_DASHES = 1, 8, 128
"""Flags of a polyline. Any other marks a curve or a mesh."""
_LABELS = (b"TEXT", b"MTEXT")
_ENTITIES_AT_ONCE = 2000

Tags = dict[int, bytes]


class Plain(NamedTuple):
    rest: bytes
    """The file without the plain entities."""
    runs: list[list[Shape]]
    """Their layers are still the file's bytes, as Latin-1."""
    labels: int


class _Section:
    """The entities, each a span of pairs of a group code and a value."""

    def __init__(self, text: bytes) -> None:
        self.lines = text.split(b"\n")
        self.codes, self.values = list(map(int, self.lines[::2])), self.lines[1::2]
        self.starts = [k for k, code in enumerate(self.codes) if not code]
        if self.starts[:1] != [0] or self.starts[-1] != len(self.values):
            raise ValueError("its lines are not pairs")
        self.kinds = [self.values[k].strip() for k in self.starts[:-1]]

    def tags(self, entity: int) -> Tags:
        """Of a code that is repeated, the last value."""
        start, stop = self.starts[entity], self.starts[entity + 1]
        return dict(zip(self.codes[start:stop], self.values[start:stop], strict=True))

    def numbers(self, entity: int, code: int) -> list[float]:
        span = range(self.starts[entity], self.starts[entity + 1])
        return [float(self.values[k]) for k in span if self.codes[k] == code]

    def end_of(self, entity: int) -> int:
        """The next entity that is not part of this one."""
        stop = entity + 1
        while stop < len(self.kinds) and self.kinds[stop] in (b"VERTEX", b"ATTRIB", b"SEQEND"):
            stop += 1
        return stop


def plain_entities(data: bytes, progress: Progress) -> Plain:
    """Nothing is taken from a binary file, or from a damaged one, which ezdxf then explains."""
    untouched = Plain(data, [], 0)
    if not (found := _START.search(data)) or (end := data.find(b"\nENDSEC", found.end())) < 0:
        return untouched
    try:
        kept, runs, labels = _split(_Section(data[found.end() : end]), progress)
    except ValueError:
        return untouched
    return Plain(data[: found.end()] + b"\n".join([*kept, b"0"]) + data[end:], runs, labels)


def _split(section: _Section, progress: Progress) -> tuple[list[bytes], list[list[Shape]], int]:
    """The lines that are left to ezdxf, the runs of shapes, and the number of labels."""
    kept: list[bytes] = []
    runs: list[list[Shape]] = []
    entity, labels, report, is_in_run = 0, 0, 0, False
    while entity < len(section.kinds):
        if entity >= report:
            progress.update(entity / len(section.kinds))
            report = entity + _ENTITIES_AT_ONCE
        kind, stop = section.kinds[entity], section.end_of(entity)
        if kind in _LABELS:
            labels += 1
        elif shape := _shape(section, entity):
            if not is_in_run:
                kept.append(f"0\nPOINT\n8\n{STAND_IN}\n10\n{len(runs)}\n20\n0".encode())
                runs.append([])
            runs[-1].append(shape)
            is_in_run = True
        else:
            kept += section.lines[2 * section.starts[entity] : 2 * section.starts[stop]]
            is_in_run = False
        entity = stop
    return kept, runs, labels


def _shape(section: _Section, entity: int) -> Shape | None:
    if (read := _READERS.get(section.kinds[entity])) is None:
        return None
    tags = section.tags(entity)
    layer = tags.get(_LAYER, b"0").rstrip(b"\r")
    if int(tags.get(_ON_PAPER, 0)) or b"\\M+" in layer:  # an old way to write Asian letters
        return None
    if _ELEVATION in tags and read is not _light_polyline:  # before release 11, it stood for z
        return None
    try:
        found = read(section, entity, tags)
    except KeyError:  # a corner is left out
        return None
    return found and Shape(found[0], np.asarray(found[1]), layer.decode("latin-1"))


_Found = tuple[str, object] | None
"""The kind of a shape and its points, if the entity is plain."""


def _corner(tags: Tags, index: int = 0) -> tuple[float, float, float]:
    return float(tags[10 + index]), float(tags[20 + index]), float(tags.get(30 + index, 0))


def _face(section: _Section, entity: int, tags: Tags) -> _Found:
    corners = [_corner(tags, index) for index in range(4)]
    if corners[3] == corners[2]:  # which is how a triangle is stored
        corners.pop()
    return "face", corners if corners[-1] == corners[0] else [*corners, corners[0]]


def _is_straight_and_upright(tags: Tags) -> bool:
    is_tilted = any(float(tags.get(code, usual)) != usual for code, usual in _UPRIGHT.items())
    return not (is_tilted or int(tags.get(_FLAGS, 0)) & ~(_CLOSED | _IN_SPACE | _CONTINUOUS_DASHES))


def _light_polyline(section: _Section, entity: int, tags: Tags) -> _Found:
    x, y = section.numbers(entity, 10), section.numbers(entity, 20)
    is_bent = _BULGE in tags and any(section.numbers(entity, _BULGE))
    if is_bent or not (0 < len(x) == len(y) and _is_straight_and_upright(tags)) or 30 in tags:
        return None
    points = np.column_stack([x, y, np.full(len(x), float(tags.get(_ELEVATION, 0)))])
    return "line", with_arcs(points, np.empty(0), bool(int(tags.get(_FLAGS, 0)) & _CLOSED))


def _polyline(section: _Section, entity: int, tags: Tags) -> _Found:
    parts = range(entity + 1, section.end_of(entity))
    vertices = [section.tags(k) for k in parts if section.kinds[k] == b"VERTEX"]
    is_bent = any(float(vertex.get(_BULGE, 0)) for vertex in vertices)
    if is_bent or not (vertices and _is_straight_and_upright(tags)):
        return None
    points, flags = np.array([_corner(vertex) for vertex in vertices]), int(tags.get(_FLAGS, 0))
    if flags & _IN_SPACE:
        return "line", closed(points) if flags & _CLOSED else points
    if elevation := float(tags.get(30, 0)):
        points[:, 2] = elevation
    return "line", with_arcs(points, np.empty(0), bool(flags & _CLOSED))


_READERS: dict[bytes, Callable[[_Section, int, Tags], _Found]] = {
    b"POINT": lambda section, entity, tags: ("points", [_corner(tags)]),
    b"LINE": lambda section, entity, tags: ("line", [_corner(tags), _corner(tags, 1)]),
    b"3DFACE": _face,
    b"LWPOLYLINE": _light_polyline,
    b"POLYLINE": _polyline,
}
