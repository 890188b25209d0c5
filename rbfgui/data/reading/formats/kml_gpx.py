"""KML and GPX, which are XML in longitude and latitude.

GDAL is not used for these. Not every build of it reads KML's fields, it leaves a GPX file's
extensions as XML, and pyogrio cannot keep it from trying drivers that follow addresses.
"""

import html
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.crs import USUAL_DEGREES
from rbfgui.data.gdal import VectorLayer
from rbfgui.data.reading.formats.features import (
    WHOLE_FILE,
    chosen_part,
    fields_of,
    table_of_layer,
    table_of_layers,
)
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.table import Table, printable

_GPX_LAYERS = {"waypoints": "wpt", "tracks": "trk/trkseg/trkpt", "routes": "rte/rtept"}
_GPX_NAMES = {"ele": "elevation", "sat": "satellites"}
_GPX_UNUSED = ("link", "sym", "src", "magvar", "geoidheight", "ageofdgpsdata", "dgpsid")
_OF_RECEIVERS = ("name", "satellites", "hdop", "vdop", "pdop", "speed", "course")
"""What a GPS receiver records about itself, which is not the value."""
_CELL_PAIR = r"(?is)<tr[^<>]*>\s*<t[dh][^<>]*>([^<]+)</t[dh]>\s*<td[^<>]*>([^<]*)</td>\s*</tr>"
"""A field and its value in the HTML table that ArcGIS writes into a description."""


def _root(content: Content, kind: str, progress: Progress) -> Element:
    """The document, without the namespaces of its tags. Nothing that it links to is opened."""
    data = content.whole(progress).removeprefix(b"\xef\xbb\xbf").lstrip()
    # Programs often use a prefix such as gx: without declaring it.
    data = bytearray(re.sub(rb"<(/?)[\w.-]+:", rb"<\1", data))
    try:
        root = ElementTree.fromstring(re.sub(rb"\sxsi:(\w+=)", rb" \1", data))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(
            f"It is not a whole {kind} file ({printable(str(error), 80)}). Export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _as_objects(shapes: list[Any]) -> np.ndarray:
    return np.fromiter(shapes, dtype=object, count=len(shapes))


def read_kml(content: Content, settings: Settings, progress: Progress) -> Table:
    """All placemarks, or those in the folder that the option layer names."""
    root = _root(content, "KML", progress.part(0, 0.3))
    whole = _placemarks(root, progress.part(0.3, 0.9), with_tracks_joined=False)
    layer, layers = chosen_part(whole, "folder", settings["layer"])
    if len(layers) < 2:
        layer.fields.pop("folder")
    table = table_of_layer(layer, progress)
    if any("relative" in (mode.text or "") for mode in root.iter("altitudeMode")):
        table.doubts.append("Some of its heights are above the ground, and not above sea level.")
    if root.find(".//NetworkLink") is not None:
        table.notes.append("Its links to other files are not followed.")
    units = ["m" * (k == 2 and name in ("z", "z (geometry)")) for k, name in enumerate(table.names)]
    return replace(table, layers=layers, units=units if any(units) else ())


def kml_layers(content: Content, progress: Progress) -> list[VectorLayer]:
    root = _root(content, "KML", progress.part(0, 0.3))
    return [_placemarks(root, progress.part(0.3, 1), with_tracks_joined=True)]


def _placemarks(root: Element, progress: Progress, with_tracks_joined: bool) -> VectorLayer:
    import shapely

    folder_of = {
        placemark: folder.findtext("name", "").strip()
        for folder in root.iter("Folder")
        for placemark in folder.iterfind("Placemark")
    }
    shapes, records, folders = [], [], []
    for index, placemark in enumerate(placemarks := list(root.iter("Placemark"))):
        progress.update(index / len(placemarks))
        try:
            parts = list(_shapes(placemark, with_tracks_joined))
        except (ValueError, shapely.errors.ShapelyError) as error:
            raise InputError(
                f"Placemark {index + 1} has coordinates that cannot be read "
                f"({printable(str(error), 80)}). Mend them, or export the file again."
            ) from None
        shapes += [shape for shape, _ in parts]
        common = _fields(placemark)
        records += [common | own for _, own in parts]
        folders += [folder_of.get(placemark, "")] * len(parts)
    if not shapes:
        raise InputError(
            "It has no points, lines or polygons of its own; links and pictures are not read. "
            "Save the placemarks themselves."
        )
    fields = fields_of(records) | {"folder": np.array(folders)}
    return VectorLayer(WHOLE_FILE, USUAL_DEGREES, _as_objects(shapes), fields)


def _shapes(placemark: Element, with_tracks_joined: bool) -> Iterator[tuple[Any, dict[str, str]]]:
    """Each geometry, and its own fields. Only the points of a track have any."""
    import shapely

    in_polygons = {ring for polygon in placemark.iter("Polygon") for ring in polygon.iter()}
    for element in placemark.iter():
        if element.tag == "Polygon":
            sides = [*element.iterfind("outerBoundaryIs"), *element.iterfind("innerBoundaryIs")]
            texts = [ring.text or "" for side in sides for ring in side.iter("coordinates")]
            if rings := _positions(texts, element):
                yield shapely.Polygon(rings[0], rings[1:]), {}
        elif element.tag == "Track":
            text = " ".join(",".join((x.text or "").split()) for x in element.iterfind("coord"))
            for points in _positions([text], element):
                if with_tracks_joined and len(points) > 1:
                    yield shapely.linestrings(points), {}
                else:
                    yield from zip(shapely.points(points), _track_fields(element), strict=True)
        elif element.tag in ("Point", "LineString", "LinearRing") and element not in in_polygons:
            for points in _positions([element.findtext("coordinates", "")], element):
                is_line = len(points) > 1
                yield shapely.linestrings(points) if is_line else shapely.points(points[0]), {}


def _track_fields(track: Element) -> Iterator[dict[str, str]]:
    """The time and the readings at each point. Where the place is empty, there is no point."""
    lists = {x.get("name", ""): x.findall("value") for x in track.iter("SimpleArrayData")}
    lists["time"] = track.findall("when")
    places = track.findall("coord")
    whole = {name: cells for name, cells in lists.items() if len(cells) == len(places)}
    for index, place in enumerate(places):
        if (place.text or "").strip():
            yield {name: (cells[index].text or "").strip() for name, cells in whole.items()}


def _positions(texts: list[str], geometry: Element) -> list[Floats]:
    """The points in each text of "lon,lat,height" tuples.

    Google Earth writes a height of 0 for what is drawn on the ground, which is no measurement.
    """
    found = []
    for text in filter(str.strip, texts):
        tuples = [word.strip(",").split(",") for word in re.sub(r"\s*,\s*", ",", text).split()]
        if any(len(numbers) not in (2, 3) for numbers in tuples):
            raise ValueError("a position has two or three numbers")
        found.append(np.array([[*numbers, "nan"][:3] for numbers in tuples], dtype=float))
    is_absolute = geometry.findtext("altitudeMode", "").strip() == "absolute"
    heights = np.concatenate([np.empty(0), *(points[:, 2] for points in found)])
    has_heights = np.nan_to_num(heights).any() or (is_absolute and np.isfinite(heights).any())
    return found if has_heights else [points[:, :2] for points in found]


def _fields(placemark: Element) -> dict[str, str]:
    pairs = [("name", placemark.findtext("name")), ("time", placemark.findtext("TimeStamp/when"))]
    pairs += re.findall(_CELL_PAIR, placemark.findtext("description", ""))
    pairs += [(x.get("name", ""), x.findtext("value")) for x in placemark.iter("Data")]
    pairs += [(x.get("name", ""), x.text) for x in placemark.iter("SimpleData")]
    texts = {name.strip(): html.unescape(text).strip() for name, text in pairs if text}
    return {name: text for name, text in texts.items() if text != "<Null>"}


def read_gpx(content: Content, settings: Settings, progress: Progress) -> Table:
    """Waypoints, or the points of tracks or of routes. Each is a measurement of its own.

    The value is a sounder's depth, or else the elevation.
    """
    import shapely

    root, layers = _root(content, "GPX", progress.part(0, 0.4)), []
    for name, place in _GPX_LAYERS.items():
        progress.check()
        points = root.findall(place)
        fields = fields_of([_readings(point) for point in points])
        layers.append(VectorLayer(name, USUAL_DEGREES, shapely.points(_places(points)), fields))
    table = table_of_layers(layers, settings["layer"], progress)
    units = ["m" * (name.lower() in ("elevation", "depth")) for name in table.names]
    numbers = [name for k, name in enumerate(table.names) if k > 1 and table.numeric[k]]
    measured = [name for name in numbers if name.lower() not in _OF_RECEIVERS]
    measured.sort(key=lambda name: (name.lower() != "depth", name != "elevation"))
    value = table.names.index(measured[0]) if measured else None
    return replace(table, units=units if any(units) else (), value=value)


def gpx_layers(content: Content, progress: Progress) -> list[VectorLayer]:
    """Waypoints as points, and tracks and routes as lines."""
    import shapely

    root = _root(content, "GPX", progress)
    paths = [segment.findall("trkpt") for segment in root.iter("trkseg")]
    paths += [route.findall("rtept") for route in root.iter("rte")]
    shapes = [shapely.linestrings(_places(path)) for path in paths if len(path) > 1]
    shapes += list(shapely.points(_places(root.findall("wpt"))))
    return [VectorLayer(WHOLE_FILE, USUAL_DEGREES, _as_objects(shapes), {})]


def _places(points: list[Element]) -> Floats:
    try:
        return np.array([(x.attrib["lon"], x.attrib["lat"]) for x in points], float).reshape(-1, 2)
    except (KeyError, ValueError):
        raise InputError("A point lacks its latitude or longitude. Export it again.") from None


def _readings(point: Element) -> dict[str, str]:
    """A point's height, time and the like, with those in extensions, such as a sounder's depth."""
    return {
        _GPX_NAMES.get(leaf.tag, leaf.tag): leaf.text.strip()
        for child in point
        if child.tag not in _GPX_UNUSED
        for leaf in child.iter()
        if leaf.text and leaf.text.strip()
    }
