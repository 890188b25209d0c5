"""The one way to GDAL: rasterio for grids, pyogrio for features. Both load only when needed.

GDAL can follow an address in a file, or in a file beside it. So each file is opened by the one
driver that its first bytes name, from a private copy that has no other neighbours than those in
`SIDECARS`, and with GDAL's ways to the network shut.
"""

import contextlib
import json
import re
import shutil
import struct
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.data.crs import crs_named
from rbfgui.data.table import printable

SIDECARS = (".prj", ".tfw", ".wld", ".shx", ".dbf", ".cpg")

_OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",  # /vsicurl/, /vsis3/ and the like open nothing else
    "GDAL_HTTP_PROXY": "offline://",  # curl refuses the scheme before it looks up any host
    "GDAL_HTTPS_PROXY": "offline://",
}
_FEATURE_FORMATS = {
    "GeoJSON": (".geojson", rb'(?s)(\xef\xbb\xbf)?\s*\{.*"(features|geometry|Feature\w*)"'),
    "ESRI Shapefile": (".shp", rb"\x00\x00\x27\x0a"),
    "GPKG": (".gpkg", rb"(?s)SQLite format 3\x00.{52}GP"),
    "DXF": (".dxf", rb"(\xef\xbb\xbf)?(\s*999\s*?\n.*\n)*\s*0\s+SECTION\s"),
}
"""By driver, the suffix that it expects and how its files begin."""
_configuring = threading.RLock()
"""pyogrio's options hold for the whole process."""


class VectorLayer(NamedTuple):
    name: str
    crs: str | None
    geometries: np.ndarray
    """Of shapely, or None for a feature that has none."""
    fields: dict[str, np.ndarray]


@contextlib.contextmanager
def rasterio_offline(**options: str) -> Iterator[Any]:
    """The module rasterio, with these options of GDAL's and without its files of metadata."""
    import rasterio

    with rasterio.Env(**_OFFLINE, GDAL_PAM_ENABLED="NO", **options), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield rasterio


@contextlib.contextmanager
def pyogrio_offline(**options: str) -> Iterator[Any]:
    """The module pyogrio. Name the driver for writing; for reading, use `read_layers`."""
    import pyogrio

    with _configuring:
        before = {name: pyogrio.get_gdal_config_option(name) for name in _OFFLINE | options}
        pyogrio.set_gdal_config_options(_OFFLINE | options)
        try:
            yield pyogrio
        finally:
            pyogrio.set_gdal_config_options(before)


@contextlib.contextmanager
def private_copy(suffix: str, sidecars: Mapping[str, bytes]) -> Iterator[Path]:
    """A path to copy a file to, in a folder that holds only its sidecars, which go by suffix."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for own, content in sidecars.items():
            (Path(folder) / f"data{own}").write_bytes(content)
        yield Path(folder) / f"data{suffix}"


def sidecars_of(path: Path) -> dict[str, bytes]:
    found = ((own, path.with_suffix(x)) for own in SIDECARS for x in (own.upper(), own))
    return {own: file.read_bytes() for own, file in found if file.is_file()}


def feature_format(head: bytes) -> tuple[str, str] | None:
    """The driver and the suffix for a file of features that begins so."""
    formats = _FEATURE_FORMATS.items()
    return next(((driver, x) for driver, (x, start) in formats if re.match(start, head)), None)


def read_layers(path: Path) -> list[VectorLayer]:
    """The layers with geometry in a GeoJSON, shapefile, GeoPackage or DXF file."""
    with path.open("rb") as stream:
        found = feature_format(stream.read(4096))
    if found is None:
        raise InputError("It is not GeoJSON, a shapefile, a GeoPackage or DXF. Save it as one.")
    with private_copy(found[1], sidecars_of(path)) as copy:
        shutil.copyfile(path, copy)
        return layers_in(copy, found[0])


def layers_in(copy: Path, driver: str) -> list[VectorLayer]:
    """`read_layers` for what `private_copy` has made. It may rewrite the copy."""
    _require_whole(copy, driver)
    if driver == "GeoJSON":
        _drop_links(copy)
    elif driver == "DXF":
        _drop_comments(copy)
    name = f"GeoJSON:{copy}" if driver == "GeoJSON" else str(copy)
    # A symbol at a surveyed point is that point, and not the strokes that draw it.
    with pyogrio_offline(DXF_INLINE_BLOCKS="FALSE") as pyogrio, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on measures that it drops, and on types that it widens
        errors = pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError
        try:
            found = [layer for layer, geometry in pyogrio.list_layers(name) if geometry]
            found = ["entities"] if driver == "DXF" else found
            return [_layer(pyogrio, name, layer) for layer in found]
        except (*errors, ValueError) as error:
            raise damaged(driver, error, name) from None


def damaged(kind: str, error: Exception, name: str) -> InputError:
    """The error for what GDAL said of a private copy, without the copy's `name`."""
    cause = str(error.__cause__ or error).replace(name, "it")
    return InputError(f"It is not a whole {kind} file ({printable(cause, 160)}). Export it again.")


def _require_whole(copy: Path, driver: str) -> None:
    """Where a shapefile or a drawing is cut short, GDAL returns the features that it has."""
    with copy.open("rb") as stream:
        head, size = stream.read(100), copy.stat().st_size
        stream.seek(max(size - 100, 0))
        is_whole = driver != "DXF" or b"EOF" in stream.read()
    if driver == "ESRI Shapefile":
        index, fields = copy.with_suffix(".shx"), copy.with_suffix(".dbf")
        if not index.exists():
            raise InputError(
                "Its .shx file is missing. Keep all the files of a shapefile together."
            )
        is_whole = len(head) == 100 and size >= 2 * int.from_bytes(head[24:28], "big")
        if fields.exists():
            rows, start, width = struct.unpack("<4xIHH", fields.read_bytes()[:12].ljust(12, b"\1"))
            is_whole &= fields.stat().st_size >= start + rows * width
    if not is_whole:
        raise InputError(f"It is not a whole {driver} file (it is cut short). Copy it again.")


def _layer(pyogrio: Any, name: str, layer: str) -> VectorLayer:
    import shapely

    about, _, shapes, columns = pyogrio.raw.read(name, layer=layer, datetime_as_string=True)
    fields = dict(zip(about["fields"], columns, strict=True))
    crs = about["crs"] and crs_named(about["crs"])
    return VectorLayer(layer, crs, shapely.from_wkb(shapes, on_invalid="ignore"), fields)


def _drop_links(copy: Path) -> None:
    """The GeoJSON of 2008 may give its coordinate system as an address, which GDAL would fetch."""

    def without_links(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        kinds = (str(x).lower() for key, x in pairs if key.lower().startswith("type"))
        return {} if any(kind.startswith(("link", "url")) for kind in kinds) else members

    content = copy.read_bytes()
    if re.search(rb'(?i)"(link|url)|\\u00[4-7]', content):
        try:
            copy.write_text(json.dumps(json.loads(content, object_pairs_hook=without_links)))
        except (ValueError, RecursionError) as error:
            raise damaged("GeoJSON", error, str(copy)) from None


def _drop_comments(copy: Path) -> None:
    """pyogrio cannot be told the driver for DXF, and other drivers look for XML near the start."""
    content = copy.read_bytes()
    content = content[content.index(b"SECTION") :]
    copy.write_bytes(b"0\n" + content[: 2**16].replace(b"<", b" ") + content[2**16 :])
