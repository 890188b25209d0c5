"""The entities of a DXF drawing, as points and lines in world coordinates.

Flat entities, such as arcs and 2-D polylines, are stored in the coordinates of their own plane
(the OCS), at an elevation above it.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.progress import Progress
from rbfgui.data.table import printable, require_size

STAND_IN = "*plain"
"""The layer of a point that stands for a run of `plain_entities`, whose number is its x. No true
layer may have an asterisk in its name."""
_ARC_STEP = math.radians(4)
"""The greatest angle between the vertices of an arc. A circle then keeps 99.9 % of its area."""
_CURVE_TOLERANCE = 2e-4
"""How far chords may lie from a spline or from a hatch's edge, as a share of its extent."""
_SYMBOL_SHARES = {True: 0.5, False: 0.05}
"""By whether it is flat, the share of the drawing's extent below which a block is a symbol. A
flat one is usually a cross or a circle; one with relief is a symbol only if small, as a tree is."""
_REPEATED = 3
"""A block that is inserted so often is judged as a flat one is, since ground does not repeat."""
_DEEPEST_BLOCK = 50
_FEW_VERTICES = 200_000
"""So many always fit in memory, and need no check."""
_ANNOTATIONS = (
    *("TEXT", "MTEXT", "ATTDEF", "ATTRIB", "SHAPE", "TOLERANCE", "ACAD_TABLE", "LIGHT"),
    *("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "LEADER", "MLEADER", "MULTILEADER"),
    *("HATCH", "SOLID", "TRACE", "WIPEOUT", "IMAGE", "OLE2FRAME", "VIEWPORT", "XLINE", "RAY"),
    *("PDFUNDERLAY", "DWFUNDERLAY", "DGNUNDERLAY"),
)
_FILLS = ("HATCH", "SOLID", "TRACE")
_CONTROL_POINT = 16
"""The flag of a vertex that only steers a smoothed polyline, and does not lie on it."""


class Shape(NamedTuple):
    kind: str
    """One of "points", "line", "face" and "fill"."""
    points: Floats
    """(n, 3). A closed line, a face and each ring of a fill end with their first point."""
    layer: str = ""
    attributes: Mapping[str, str] = {}
    ring_starts: tuple[int, ...] = ()
    """Where the second and later rings of a fill begin."""


def geometries_of(shapes: list[Shape]) -> np.ndarray:
    """shapely's geometry for each. All but fills are made in bulk, which is faster."""
    import shapely

    makers = {
        "points": shapely.multipoints,
        "line": shapely.linestrings,
        "face": lambda points, indices: shapely.polygons(
            shapely.linearrings(points, indices=indices)
        ),
    }
    sizes = np.array([len(shape.points) for shape in shapes], dtype=int)
    kinds = np.array([shape.kind for shape in shapes], dtype="U6")
    kinds[sizes < np.where(kinds == "line", 2, 4)] = "points"
    geometries = np.empty(len(shapes), dtype=object)
    for kind, make in makers.items():
        if len(own := np.flatnonzero(kinds == kind)):
            points = np.concatenate([shapes[index].points for index in own.tolist()])
            if kind == "points" and len(points) == len(own):
                geometries[own] = shapely.points(points)
            else:
                geometries[own] = make(points, indices=np.repeat(np.arange(len(own)), sizes[own]))
    for index in np.flatnonzero(kinds == "fill"):
        rings = np.split(shapes[index].points[:, :2], shapes[index].ring_starts)
        outline = shapely.union_all([shapely.linestrings(ring) for ring in rings])
        geometries[index] = shapely.build_area(outline)
    return geometries


class Collector:
    """Gathers the shapes of a drawing, and counts what it leaves out."""

    def __init__(self, progress: Progress, with_fills: bool, runs: list[list[Shape]]) -> None:
        self.annotations = 0
        self.symbols = 0
        self.unread: Counter[str] = Counter()
        self._progress = progress
        self._with_fills = with_fills
        self._runs = runs
        self._blocks: dict[str, list[Shape]] = {}
        self._vertices = 0

    def model_space(self, document: Any) -> list[Shape]:
        """A block that is a symbol counts as its point of insertion; any other as its contents."""
        papers = (layout for layout in document.layouts if layout.is_any_paperspace)
        self.annotations += sum(x.dxftype() != "VIEWPORT" for paper in papers for x in paper)
        try:
            with np.errstate(all="ignore"):
                shapes = self._shapes(list(document.modelspace()), depth=0)
            if shapes and not np.isfinite(np.concatenate([x.points for x in shapes])).all():
                raise ValueError("a coordinate is not a finite number")
            return shapes
        except (InputError, Cancelled, MemoryError):
            raise
        except Exception as error:  # ezdxf checks an entity's numbers only as they are used
            cause = printable(str(error), 80)
            raise InputError(
                f"One of its objects has no valid shape ({cause}). Audit the drawing in a CAD "
                "program, and save it again."
            ) from None

    def _shapes(self, entities: list[Any], depth: int) -> list[Shape]:
        found: list[Shape | Any] = []
        for index, entity in enumerate(entities):
            self._progress.check()
            if not depth and index % 200 == 0:
                self._progress.update(index / len(entities))
            kind = entity.dxftype()
            if kind == "POINT" and entity.dxf.layer == STAND_IN and self._runs:
                found += (run := self._runs[int(entity.dxf.location.x)])
                self._count(sum(len(shape.points) for shape in run))
            elif kind == "INSERT":
                self._count(entity.mcount)
                found += entity.multi_insert() if entity.mcount > 1 else [entity]
            elif kind in _ANNOTATIONS and not (self._with_fills and kind in _FILLS):
                self.annotations += 1
            elif kind not in _SHAPES:
                self.unread[kind] += 1
            elif len((shape := _SHAPES[kind](entity)).points):
                self._count(len(shape.points))
                found.append(shape._replace(layer=entity.dxf.layer))
        if all(isinstance(each, Shape) for each in found):
            return found
        places = [x.points if isinstance(x, Shape) else _insertion_point(x) for x in found]
        extent = float(np.ptp(np.concatenate(places)[:, :2], axis=0).max())
        uses = Counter(each.dxf.name for each in found if not isinstance(each, Shape))
        shapes = []
        for each in found:
            if isinstance(each, Shape):
                shapes.append(each)
            else:
                shapes += self._placed(each, extent, uses[each.dxf.name] >= _REPEATED, depth)
        return shapes

    def _count(self, vertices: int) -> None:
        """Blocks within blocks can make a small file stand for any number of vertices."""
        self._vertices += vertices
        if self._vertices > _FEW_VERTICES:
            require_size(self._vertices, 30, "Export only the layers that you need.")

    def _placed(self, insert: Any, extent: float, is_repeated: bool, depth: int) -> list[Shape]:
        self._progress.check()
        block, layer = insert.block(), insert.dxf.layer
        if block is not None and block.block.is_xref and not len(block):
            self.unread["references to other drawings"] += 1
            return []
        contents = [] if block is None else self._contents(block, depth)
        matrix = np.array(list(insert.matrix44().rows()))
        placed = [
            shape._replace(
                points=shape.points @ matrix[:3, :3] + matrix[3, :3],
                layer=layer if shape.layer == "0" else shape.layer,
            )
            for shape in contents
        ]
        place = _insertion_point(insert)
        attributes = {each.dxf.tag: each.dxf.text for each in insert.attribs}
        if not _is_symbol(placed, place[0], extent, bool(attributes), is_repeated):
            self._count(sum(len(shape.points) for shape in placed))
            return placed
        self.symbols += 1
        return [Shape("points", place, layer, attributes)]

    def _contents(self, block: Any, depth: int) -> list[Shape]:
        if depth > _DEEPEST_BLOCK:
            raise InputError(f"Its block “{printable(block.name)}” contains itself. Explode it.")
        if block.name not in self._blocks:
            self._blocks[block.name] = self._shapes(list(block), depth + 1)
        return self._blocks[block.name]


def _insertion_point(insert: Any) -> Floats:
    return _in_world(insert, _array([insert.dxf.insert]))


def _is_symbol(
    shapes: list[Shape], place: Floats, extent: float, has_attributes: bool, is_repeated: bool
) -> bool:
    """Whether a block's shapes only mark the `place` where it is inserted."""
    if not shapes:
        return True
    if sum(len(shape.points) for shape in shapes if shape.kind == "points") > 2:  # a survey
        return False
    points = np.concatenate([shape.points for shape in shapes])
    sides = np.ptp(points, axis=0)
    size, is_flat = sides[:2].max(), bool(sides[2] == 0)
    if np.abs(points[:, :2] - place[:2]).max(axis=1).min() > 2 * size:  # it is drawn elsewhere
        return False
    if is_flat and points[0, 2] != place[2]:  # it has a height of its own, as a contour does
        return False
    is_mark = is_flat or is_repeated
    return bool((has_attributes and is_mark) or size <= _SYMBOL_SHARES[is_mark] * extent)


def _array(vectors: Iterable[Any]) -> Floats:
    return np.array([(*vector, 0.0)[:3] for vector in vectors], dtype=np.float64).reshape(-1, 3)


def _in_world(entity: Any, points: Floats) -> Floats:
    plane = entity.ocs()
    return points @ _array([plane.ux, plane.uy, plane.uz]) if plane.transform else points


def closed(points: Floats) -> Floats:
    """The line with exactly its first point at its end."""
    if len(points) > 2 and np.abs(points[-1] - points[0]).max() <= 1e-9 * np.ptp(points, 0).max():
        points = points[:-1]
    return np.concatenate([points, points[:1]]) if len(points) > 1 else points


def _angles(start: float, sweep: float) -> Floats:
    return np.linspace(start, start + sweep, max(math.ceil(abs(sweep) / _ARC_STEP - 1e-9), 1) + 1)


def with_arcs(points: Floats, bulges: Floats, is_closed: bool) -> Floats:
    """A polyline with vertices along its arcs. A bulge is the tangent of a quarter of the sweep."""
    if is_closed and len(points) > 1 and (points[0] != points[-1]).any():
        points = np.concatenate([points, points[:1]])
    pieces, done = [], 0
    for k in np.flatnonzero(bulges[: len(points) - 1]).tolist():
        start, stop = complex(*points[k, :2]), complex(*points[k + 1, :2])
        sweep = 4 * math.atan(bulges[k])
        turns = _angles(0, sweep)[1:-1]
        along = start + (stop - start) * np.expm1(1j * turns) / np.expm1(1j * sweep)
        heights = points[k, 2] + (points[k + 1, 2] - points[k, 2]) * turns / sweep
        pieces += [points[done : k + 1], np.column_stack([along.real, along.imag, heights])]
        done = k + 1
    return np.concatenate([*pieces, points[done:]])


def _light_polyline(entity: Any) -> Shape:
    rows = np.array(entity.get_points("xyb"), dtype=np.float64).reshape(-1, 3)
    points = np.column_stack([rows[:, :2], np.full(len(rows), entity.dxf.elevation)])
    return Shape("line", _in_world(entity, with_arcs(points, rows[:, 2], entity.closed)))


def _polyline(entity: Any) -> Shape:
    """The old POLYLINE is a flat line, a line in space, or one of two kinds of mesh."""
    vertices = [x for x in entity.vertices if not x.dxf.flags & _CONTROL_POINT] or entity.vertices
    if entity.is_poly_face_mesh:  # the records of its faces have a location too, at the origin
        vertices = [vertex for vertex in vertices if not vertex.is_face_record]
    points = _array(vertex.dxf.location for vertex in vertices)
    if entity.is_poly_face_mesh or entity.is_polygon_mesh:
        return Shape("points", points)
    if entity.is_3d_polyline:
        return Shape("line", closed(points) if entity.is_closed else points)
    if elevation := entity.dxf.elevation[2]:  # otherwise some writers put it in the vertices
        points[:, 2] = elevation
    bulges = np.array([vertex.dxf.bulge for vertex in vertices], dtype=np.float64)
    return Shape("line", _in_world(entity, with_arcs(points, bulges, entity.is_closed)))


def _arc(entity: Any) -> Shape:
    start, sweep = 0.0, 360.0
    if entity.dxftype() == "ARC":
        start = entity.dxf.start_angle
        sweep = (entity.dxf.end_angle - start) % 360 or 360.0
    angles = _angles(math.radians(start), math.radians(sweep))
    offsets = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    points = _in_world(entity, _array([entity.dxf.center]) + entity.dxf.radius * offsets)
    return Shape("line", closed(points[:-1]) if sweep == 360 else points)


def _ellipse(entity: Any) -> Shape:
    curve = entity.construction_tool()
    sweep = curve.param_span or math.tau
    points = _array(curve.vertices(_angles(curve.start_param, sweep)))
    return Shape("line", closed(points[:-1]) if math.isclose(sweep, math.tau) else points)


def _spline(entity: Any) -> Shape:
    given = _array(entity.control_points if len(entity.control_points) else entity.fit_points)
    if len(given) < 3 or not (size := np.ptp(given, axis=0).max()):
        return Shape("line", given)
    if entity.closed and not len(entity.control_points):
        entity.fit_points = closed(given).tolist()
    points = _array(entity.construction_tool().flattening(_CURVE_TOLERANCE * size))
    if np.ptp(given[:, 2]) == 0:  # a contour stays at exactly its height
        points[:, 2] = given[0, 2]
    ends_meet = np.abs(points[-1] - points[0]).max() <= 1e-9 * size
    return Shape("line", closed(points) if entity.closed or ends_meet else points)


def _face(entity: Any) -> Shape:
    return Shape("face", closed(_array(entity.wcs_vertices())))


def _hatch(entity: Any) -> Shape:
    from ezdxf.path import from_hatch

    def rings() -> Iterator[Floats]:
        for path in from_hatch(entity):
            if len(path) and (size := np.ptp(_array(path.control_vertices()), axis=0).max()):
                yield closed(_array(path.flattening(_CURVE_TOLERANCE * size)))

    found = list(rings())
    starts = tuple(np.cumsum([len(ring) for ring in found[:-1]], dtype=int).tolist())
    return Shape("fill", np.concatenate([np.empty((0, 3)), *found]), ring_starts=starts)


def _multiline(entity: Any) -> Shape:
    points = _array(entity.get_locations())
    return Shape("line", closed(points) if entity.is_closed else points)


_SHAPES: dict[str, Callable[[Any], Shape]] = {
    "POINT": lambda entity: Shape("points", _array([entity.dxf.location])),
    "LINE": lambda entity: Shape("line", _array([entity.dxf.start, entity.dxf.end])),
    "MESH": lambda entity: Shape("points", _array(entity.vertices)),
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
    "MLINE": _multiline,
    "ELLIPSE": _ellipse,
    **dict.fromkeys(("ARC", "CIRCLE"), _arc),
    **dict.fromkeys(("SPLINE", "HELIX"), _spline),
    **dict.fromkeys(("3DFACE", "SOLID", "TRACE"), _face),
    **dict.fromkeys(("HATCH", "MPOLYGON"), _hatch),
}
