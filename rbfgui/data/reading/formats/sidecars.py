"""What the .prj and .aux.xml files beside a grid or a drawing say about it.

An .aux.xml file can name other files and addresses, so GDAL is never shown it. Only its numbers
and names are taken. As in GDAL, they overrule those in the grid's own file.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from xml.etree import ElementTree

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.data.crs import crs_named, unread_system, vertical_unit
from rbfgui.data.reading.formats.grids import value_name
from rbfgui.data.reading.markers import equal_to
from rbfgui.data.table import Table, distinct_names
from rbfgui.data.units import unit_named

_NUMBERS = ("Scale", "Offset", "NoDataValue")
_TEXTS = ("UnitType", "Description", "ColorInterp")


@dataclass(frozen=True)
class Auxiliary:
    """The contents of an .aux.xml file."""

    crs: str | None = None
    transform: tuple[float, ...] = ()
    """In GDAL's order."""
    has_control_points: bool = False
    numbers: dict[tuple[int, str], float] = field(default_factory=dict)
    """By a band's number and a name among `_NUMBERS`."""
    texts: dict[tuple[int, str], str] = field(default_factory=dict)
    """By a band's number and a name among `_TEXTS`."""
    doubts: list[str] = field(default_factory=list)


def auxiliary_in(sidecars: Mapping[str, bytes]) -> Auxiliary:
    if not sidecars.get(".aux.xml", b"").strip():
        return Auxiliary()
    try:
        return _parsed(ElementTree.fromstring(sidecars[".aux.xml"]))
    except (ElementTree.ParseError, ValueError, LookupError):
        doubt = (
            "The .aux.xml file beside it could not be read. Any scale, no-data value or position "
            "that it gives is not applied."
        )
        return Auxiliary(doubts=[doubt])


def _parsed(root: ElementTree.Element) -> Auxiliary:
    stated = {
        (int(band.attrib["band"]), each.tag): each.text.strip()
        for band in root.iterfind("PAMRasterBand")
        for each in band
        if each.text and each.text.strip()
    }
    transform = tuple(map(float, root.findtext("GeoTransform", "").replace(",", " ").split()))
    if len(transform) not in (0, 6):
        raise ValueError("a transform has six numbers")
    wkt = root.findtext("SRS") or root.findtext(".//SpatialReference/WKT")  # GDAL's, or ESRI's
    return Auxiliary(
        crs_named(wkt) if wkt else None,
        transform,
        any(root.find(f".//{tag}") is not None for tag in ("GCP", "SourceGCPs")),
        {key: float(text) for key, text in stated.items() if key[1] in _NUMBERS},
        {key: text for key, text in stated.items() if key[1] in _TEXTS},
    )


def projection_in(sidecars: Mapping[str, bytes]) -> str | None:
    """The system in the .prj file, if there is one and it can be read."""
    if ".prj" not in sidecars:
        return None
    try:
        return crs_named(sidecars[".prj"].decode("utf-8-sig", "replace"))
    except InputError:
        return None


def with_projection_file(table: Table, sidecars: Mapping[str, bytes]) -> Table:
    """`table` with the system in its .prj file, unless it states its own."""
    if table.crs or ".prj" not in sidecars:
        return table
    if crs := projection_in(sidecars):
        return replace(table, crs=crs)
    note = unread_system("The .prj file beside it")
    return replace(table, notes=[*table.notes, note])


def with_grid_sidecars(grid: Table, sidecars: Mapping[str, bytes]) -> Table:
    """The table of a text grid, with what its sidecars say. The values are changed in place."""
    extra, values = auxiliary_in(sidecars), grid.numbers[:, 2]
    if (blank := extra.numbers.get((1, "NoDataValue"))) is not None:
        values[equal_to(values, blank)] = np.nan
    values *= extra.numbers.get((1, "Scale"), 1)
    values += extra.numbers.get((1, "Offset"), 0)
    grid = with_projection_file(replace(grid, crs=extra.crs), sidecars)
    unit = unit_named(extra.texts.get((1, "UnitType"))) or vertical_unit(grid.crs)
    if description := extra.texts.get((1, "Description")):
        name, notes = value_name(description)
        names = distinct_names([*grid.names[:2], name], 3)
        grid = replace(grid, names=names, value=2, notes=grid.notes + notes)
    return replace(grid, doubts=grid.doubts + extra.doubts, units=["", "", unit] if unit else ())
