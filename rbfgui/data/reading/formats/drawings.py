"""DXF drawings as text or binary, through ezdxf."""

import io
import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.gdal import VectorLayer
from rbfgui.data.reading.formats.entities import Collector, Shape, geometries_of
from rbfgui.data.reading.formats.features import WHOLE_FILE, chosen_part, fields_of, table_of_layer
from rbfgui.data.reading.formats.plain_entities import Plain, plain_entities
from rbfgui.data.reading.formats.sidecars import projection_in, with_projection_file
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.table import Table, listed, printable

logging.getLogger("ezdxf").addHandler(logging.NullHandler())  # or it prints what it mends

_UNITS = {1: "in", 2: "ft", 3: "mi", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 14: "dm"}
_UNITS[21] = "US survey foot"
"""By the value of $INSUNITS."""
_SUBCLASSES = {
    "LWPOLYLINE": "AcDbPolyline",
    "SPLINE": "AcDbSpline",
    "ELLIPSE": "AcDbEllipse",
    "MTEXT": "AcDbMText",
}
"""ezdxf needs a subclass marker in these entities, and simple writers leave it out."""
_TAGS_AT_ONCE = 5000
_ON_A_MAP = (1e4, 5e7)
"""The range of eastings and northings in metres or feet. In millimetres they would be larger."""


def read_drawing(content: Content, settings: Settings, progress: Progress) -> Table:
    """A row for each vertex in model space, or in the layer that `settings` name."""
    document, unit, plain = _load(content, progress.part(0, 0.6))
    collector = Collector(progress.part(0.6, 0.9), with_fills=False, runs=plain.runs)
    collector.annotations = plain.labels
    shapes = collector.model_space(document)
    unread = listed([f"{kind} ({count:,})" for kind, count in collector.unread.items()])
    if not shapes:
        raise InputError(_why_empty(collector.annotations, unread))
    layer, layers = chosen_part(_layer_of(shapes), "layer", settings["layer"])
    table = table_of_layer(layer, progress)
    if collector.annotations:
        count = counted(collector.annotations, "label")
        table.notes.append(f"{count}, hatches or objects on paper left out.")
    if collector.symbols:
        table.notes.append(
            f"{counted(collector.symbols, 'symbol')} read at the point of insertion."
        )
    if unread:
        table.doubts.append(
            f"These objects are not read: {unread}. If they hold data, explode them into points, "
            "lines or faces in the program that made them."
        )
    if not settings["layer"]:
        table.doubts.extend(_doubts_of_hidden(document, list(layers)[1:]))
    has_heights = table.names[2] in ("z", "z (geometry)")
    if has_heights and not (settings["layer"] or table.numbers[:, 2].all()):
        table.doubts.extend(_doubts_of_heights(shapes, list(layers)[1:]))
    table = replace(table, layers=layers, value=2 if has_heights else table.value)
    return _with_unit(with_projection_file(table, content.sidecars()), unit, has_heights)


def drawing_layers(content: Content, progress: Progress) -> list[VectorLayer]:
    """All of model space as one layer. Hatches are polygons, and closed lines stay lines."""
    document, _, plain = _load(content, progress.part(0, 0.7))
    collector = Collector(progress.part(0.7, 1), with_fills=True, runs=plain.runs)
    shapes = collector.model_space(document)
    return [_layer_of(shapes)._replace(crs=projection_in(content.sidecars()))]


def _why_empty(annotations: int, unread: str) -> str:
    if unread:
        return (
            f"It has only objects that rbfgui does not read: {unread}. Explode them into points, "
            "lines or faces in the program that made them."
        )
    if annotations:
        return "It has only lettering, hatching or paper space. Export its points or contours."
    return "The drawing is empty. Export it again with its points or contours."


def _load(content: Content, progress: Progress) -> tuple[Any, str, Plain]:
    """ezdxf's document, its unit, and the entities that were read without it."""
    data = bytes(content.whole(progress.part(0, 0.1))).removeprefix(b"\xef\xbb\xbf")
    if b"EOF" not in data.rstrip(b"\0\x1a \r\n")[-1024:]:
        raise InputError("It is not a whole DXF file (it is cut short). Copy it again.")
    plain = plain_entities(data, progress.part(0.1, 0.5))
    try:
        document, unit = _document(plain.rest, progress.part(0.5, 1))
    except InputError:  # whose line numbers would not be those of the file
        return *_document(data, progress.quiet()), Plain(data, [], 0)
    encoding = document.output_encoding
    for run in plain.runs:
        run[:] = (_decoded(shape, encoding) for shape in run)
    return document, unit, plain


def _decoded(shape: Shape, encoding: str) -> Shape:
    if shape.layer.isascii():
        return shape
    return shape._replace(layer=shape.layer.encode("latin-1").decode(encoding, "replace"))


def _document(data: bytes, progress: Progress) -> tuple[Any, str]:
    """ezdxf's document, and the unit if the file itself states one."""
    from ezdxf import recover  # slow to load
    from ezdxf.document import Drawing
    from ezdxf.lldxf import tagger

    stream, header, repairs = io.BytesIO(data.lstrip()), {"unit": 0}, list[tuple[int, str]]()

    def watched(tags: Iterable[Any]) -> Iterator[Any]:
        previous = None
        for count, tag in enumerate(tags):
            if count % _TAGS_AT_ONCE == 0:
                progress.update(0.7 * stream.tell() / len(data))
            if previous == (9, "$INSUNITS"):
                header["unit"] = int(tag.value)
            previous = tag.code, tag.value
            yield tag

    try:
        if data.startswith(b"AutoCAD Binary DXF"):
            tags = tagger.tag_compiler(iter(tagger.binary_tags_loader(data)))
        else:
            tags = recover.safe_tag_loader(stream, messages=repairs)
        document = Drawing.from_tags(_with_subclasses(watched(tags)))
    except (Cancelled, MemoryError):
        raise
    except Exception as error:  # ezdxf passes on whatever its parsers raise
        raise _malformed(str(error)) from None
    for code, message in repairs:
        if code == recover.AuditError.INVALID_FLOATING_POINT_VALUE:  # which it would guess at
            raise _malformed(message)
    return document, _UNITS.get(header["unit"], "")


def _malformed(cause: str) -> InputError:
    return InputError(f"It could not be read as DXF ({printable(cause, 120)}). Export it again.")


def _with_subclasses(tags: Iterable[Any]) -> Iterator[Any]:
    """The tags, with the entities in `_SUBCLASSES` laid out as ezdxf needs them."""
    held: list[Any] = []
    is_old, variable = True, ""
    for tag in tags:
        if variable == "$ACADVER":
            is_old = tag.value <= "AC1009"
        variable = tag.value if tag.code == 9 else ""
        if held and tag.code == 0:
            yield from _laid_out(held, is_old)
            held = []
        if held or (tag.code == 0 and tag.value in _SUBCLASSES):
            held.append(tag)
        else:
            yield tag


def _laid_out(entity: list[Any], is_old: bool) -> list[Any]:
    """In a file of release 12 or of none, ezdxf seeks the elevation before the first marker."""
    from ezdxf.lldxf.types import DXFTag

    start, *tags = entity
    if not is_old and sum(tag.code == 100 for tag in tags) > 1:
        return entity
    tags = [tag for tag in tags if tag.code not in (5, 100, 102, 330, 360) and tag.code < 1000]
    common = [tag for tag in tags if tag.code in (8, 67)]  # its layer, and whether it is on paper
    own = [tag for tag in tags if tag.code not in (8, 67)]
    markers = DXFTag(100, "AcDbEntity"), DXFTag(100, _SUBCLASSES[start.value])
    return [start, *tags * is_old, markers[0], *common, markers[1], *own]


def _layer_of(shapes: list[Shape]) -> VectorLayer:
    from ezdxf import decode_dxf_unicode

    names = {name: decode_dxf_unicode(name) for name in {shape.layer for shape in shapes}}
    fields = fields_of([shape.attributes for shape in shapes])
    fields["layer"] = np.array([names[shape.layer] for shape in shapes], dtype=str)
    are_faces = np.array([shape.kind == "face" for shape in shapes], dtype=bool)
    return VectorLayer(WHOLE_FILE, None, geometries_of(shapes), fields, are_faces)


def _doubts_of_hidden(document: Any, layers: list[str]) -> list[str]:
    """A layer that is not shown may hold an older survey, or only points that clutter the plan."""
    from ezdxf import decode_dxf_unicode

    unseen = (layer for layer in document.layers if layer.is_frozen() or layer.is_off())
    names = {decode_dxf_unicode(layer.dxf.name).casefold() for layer in unseen}
    hidden = [name for name in layers if name.casefold() in names]
    if not 0 < len(hidden) < len(layers):
        return []
    text = f"Layers that are frozen or turned off are read with the rest: {listed(hidden)}."
    return [Remark("layer", text, Remedy({"layer": None}, f"chooses one of {listed(layers)}"))]


def _doubts_of_heights(shapes: list[Shape], layers: list[str]) -> list[str]:
    from ezdxf import decode_dxf_unicode

    raised = [shape for shape in shapes if np.count_nonzero(shape.points[:, 2])]
    if len(raised) == len(shapes):
        return []
    with_heights = set(map(decode_dxf_unicode, {shape.layer for shape in raised}))
    if not (flat := [name for name in layers if name not in with_heights]):
        return _doubts_of_zeros(raised, len(shapes) - len(raised))
    text = (
        f"All of {listed(flat)} is at height 0, as frames and plans are, and is read with the rest."
    )
    return [Remark("layer", text, Remedy({"layer": None}, f"chooses one of {listed(layers)}"))]


def _doubts_of_zeros(raised: list[Shape], count: int) -> list[str]:
    """Objects at height 0, far from all other heights, were probably drawn without one."""
    heights = np.concatenate([shape.points[:, 2] for shape in raised])
    if np.abs(heights).min() <= 2 * np.ptp(heights):
        return []
    text = (
        f"It has {counted(count, 'object')} at height 0, far from its other "
        "heights, as frames and plans are."
    )
    return [
        Remark("missing", text, Remedy({"missing": [0.0]}, "leaves them out", "Leave them out"))
    ]


def _with_unit(table: Table, unit: str, has_heights: bool) -> Table:
    """`table` with the drawing's unit on its coordinates, unless that is probably a leftover.

    Blank drawings are in inches or millimetres, and surveyors often leave them so. GDAL marks
    all that it writes as inches, even degrees.
    """
    if not unit:
        return table
    plan = table.numbers[:, :2]
    nearest = np.abs(plan).min(axis=0)
    is_on_map = _ON_A_MAP[0] < nearest.min() <= nearest.max() < _ON_A_MAP[1]
    is_on_map &= np.ptp(plan, axis=0).max() < nearest.min()
    if unit == "in" or (unit == "mm" and (table.crs or is_on_map)):
        note = f"The drawing's unit, {unit}, is not used, since it is probably a template's."
        return replace(table, notes=[*table.notes, note])
    units = [unit * (k < 2 + has_heights) for k in range(len(table.names))]
    return replace(table, units=units, notes=[*table.notes, f"The drawing's unit is {unit}."])
