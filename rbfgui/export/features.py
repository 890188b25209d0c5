"""Writers of contours for GIS and CAD programs: GeoJSON, GeoPackage and DXF.

The two text formats are written here, since GDAL's writers cannot be cancelled.
"""

import contextlib
import io
import json
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from rbfgui.core.progress import Progress
from rbfgui.core.tables import write_rows
from rbfgui.data.crs import USUAL_DEGREES
from rbfgui.data.gdal import pyogrio_offline
from rbfgui.export.bands import Band
from rbfgui.export.shapes import Mesh
from rbfgui.measuring.meanings import Meaning, ascii_line
from rbfgui.scene.map.contours import Contour

Fields = Mapping[str, Sequence[float]]
"""By name, a number for each feature."""

_DXF_VERTEX = "0\nVERTEX\n8\n{layer}\n10\n%r\n20\n%r\n30\n{level!r}\n70\n32\n"
_DXF_FACE = "0\n3DFACE\n8\nISOSURFACE\n" + "".join(
    f"{10 * axis + corner}\n%r\n" for corner in range(4) for axis in (1, 2, 3)
)
_FACES_AT_ONCE = 100_000


def write_contours(
    contours: Sequence[Contour], path: Path, crs: str | None, meaning: Meaning, progress: Progress
) -> None:
    """A feature for each line, with its level as the field `value`, or in DXF as its height."""
    if path.suffix == ".dxf":
        return _write_dxf_lines(contours, path, ascii_line(f"heights: {meaning.text}"), progress)
    fields = {"value": [float(line.level) for line in contours]}
    if path.suffix == ".geojson":
        geometries = (
            {"type": "LineString", "coordinates": line.points.tolist()} for line in contours
        )
        return _write_geojson(geometries, path, crs, fields, meaning, progress)
    import shapely

    lines = (shapely.linestrings(line.points) for line in contours)
    return _write_geopackage(lines, "LineString", path, crs, fields, meaning, progress)


def write_bands(
    bands: Sequence[Band], path: Path, crs: str | None, meaning: Meaning, progress: Progress
) -> None:
    """A feature for each band, with the fields `low` and `high`. Its `value` is `low`."""
    lows = [band.low for band in bands]
    fields = {"value": lows, "low": lows, "high": [band.high for band in bands]}
    if path.suffix != ".geojson":
        areas = (band.area for band in bands)
        return _write_geopackage(areas, "MultiPolygon", path, crs, fields, meaning, progress)
    geometries = (band.area.__geo_interface__ for band in bands)
    return _write_geojson(geometries, path, crs, fields, meaning, progress)


def _about(meaning: Meaning) -> dict[str, str]:
    """The fields that say what the levels are. Only a field survives into every program."""
    return {"quantity": meaning.name} | ({"unit": meaning.unit} if meaning.unit else {})


def _write_geojson(
    geometries: Iterable[dict[str, Any]],
    path: Path,
    crs: str | None,
    fields: Fields,
    meaning: Meaning,
    progress: Progress,
) -> None:
    """Any system but WGS 84 is named as in the GeoJSON of 2008, which GDAL and QGIS read."""
    with path.open("w", encoding="ascii", newline="\n") as stream:
        stream.write('{"type": "FeatureCollection", "name": "contours",\n')
        if crs and crs != USUAL_DEGREES:
            name = crs if "[" in crs else "urn:ogc:def:crs:" + crs.replace(":", "::")
            stream.write(f'"crs": {json.dumps({"type": "name", "properties": {"name": name}})},\n')
        stream.write('"features": [')
        for done, geometry in enumerate(geometries):
            progress.update(done / len(fields["value"]))
            properties = {name: column[done] for name, column in fields.items()} | _about(meaning)
            feature = {"type": "Feature", "properties": properties, "geometry": geometry}
            stream.write(f"{',' if done else ''}\n{json.dumps(feature)}")
        stream.write("\n]}\n")


def _write_geopackage(
    shapes: Iterable[Any],
    geometry_type: str,
    path: Path,
    crs: str | None,
    fields: Fields,
    meaning: Meaning,
    progress: Progress,
) -> None:
    """Made in memory, where GDAL cannot overlook a full disk."""
    count, content = len(fields["value"]), io.BytesIO()
    encoded = np.empty(count, dtype=object)
    for done, shape in enumerate(shapes):
        progress.update(done / count)
        encoded[done] = shape.wkb
    columns = {name: np.array(column, dtype=float) for name, column in fields.items()}
    columns |= {name: np.full(count, text, dtype=object) for name, text in _about(meaning).items()}
    with pyogrio_offline() as pyogrio, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        pyogrio.raw.write(
            content,
            encoded,
            list(columns.values()),
            list(columns),
            layer="contours",
            driver="GPKG",
            geometry_type=geometry_type,
            crs=crs,
            dataset_options={"VERSION": "1.2"},  # older programs warn of a later one
        )
    progress.check()
    path.write_bytes(content.getbuffer())


@contextlib.contextmanager
def _dxf_entities(path: Path, comment: str) -> Iterator[TextIO]:
    """A drawing of release 12, which needs no tables and which every CAD program reads."""
    with path.open("w", encoding="ascii") as stream:
        stream.write("0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n")
        stream.write(f"999\n{comment[:255]}\n")  # not first, where readers look for a section
        stream.write("0\nSECTION\n2\nENTITIES\n")
        yield stream
        stream.write("0\nENDSEC\n0\nEOF\n")


def _write_dxf_lines(
    contours: Sequence[Contour], path: Path, comment: str, progress: Progress
) -> None:
    with _dxf_entities(path, comment) as stream:
        for done, line in enumerate(contours):
            progress.update(done / len(contours))
            layer = "CONTOURS_MAJOR" if line.major else "CONTOURS"
            closed = len(line.points) > 3 and (line.points[0] == line.points[-1]).all()
            flags = 9 if closed else 8  # 8: in space; 1: closed
            stream.write(f"0\nPOLYLINE\n8\n{layer}\n66\n1\n10\n0\n20\n0\n30\n0\n70\n{flags}\n")
            pattern = _DXF_VERTEX.format(layer=layer, level=float(line.level))
            write_rows(stream, line.points[: -1 if closed else None], pattern, progress.quiet())
            stream.write(f"0\nSEQEND\n8\n{layer}\n")


def write_dxf_faces(mesh: Mesh, path: Path, comment: str, progress: Progress) -> None:
    """A face has four corners, so a triangle repeats its last."""
    count = len(mesh.ends)
    with _dxf_entities(path, comment) as stream:
        for start in range(0, count, _FACES_AT_ONCE):
            corners = mesh.points[mesh.triangles[start : start + _FACES_AT_ONCE, [0, 1, 2, 2]]]
            part = progress.part(start / count, (start + _FACES_AT_ONCE) / count)
            write_rows(stream, corners.reshape(-1, 12), _DXF_FACE, part)
