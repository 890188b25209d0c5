"""The one way to GDAL: rasterio for grids, pyogrio for features. Both load only when needed.

GDAL can follow an address in a file, or in a file beside it. So each file is opened by the one
driver that its first bytes name, from a private copy that has no other neighbours than those in
`SIDECARS`, and with GDAL's ways to the network shut.
"""

import contextlib
import json
import re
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

SIDECARS = (".prj", ".tfw", ".tifw", ".wld", ".shx", ".dbf", ".cpg")

_OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",  # /vsicurl/, /vsis3/ and the like open nothing else
    "GDAL_HTTP_PROXY": "offline://",  # curl refuses the scheme before it looks up any host
    "GDAL_HTTPS_PROXY": "offline://",
}
_configuring = threading.RLock()
"""pyogrio's options hold for the whole process."""


class VectorLayer(NamedTuple):
    name: str
    crs: str | None
    geometries: np.ndarray
    """Of shapely, or None for a feature that has none."""
    fields: dict[str, np.ndarray]
    are_faces: np.ndarray | None = None
    """Which features are faces of a mesh. Their edges are not lines on the ground."""


@contextlib.contextmanager
def rasterio_offline(**options: str) -> Iterator[Any]:
    """The module rasterio, with these options of GDAL's and without its files of metadata."""
    import rasterio

    with rasterio.Env(**_OFFLINE, GDAL_PAM_ENABLED="NO", **options), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        yield rasterio


@contextlib.contextmanager
def pyogrio_offline(**options: str) -> Iterator[Any]:
    """The module pyogrio. Name the driver for writing; for reading, use `layers_in`."""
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


def layers_in(copy: Path, driver: str) -> list[VectorLayer]:
    """The layers with geometry in what `private_copy` has made. It may rewrite the copy."""
    name = str(copy)
    if driver == "GeoJSON":
        _join_sequence(copy)
        _drop_links(copy)
        name = f"GeoJSON:{copy}"
    elif driver == "ESRI Shapefile":
        _require_whole_shapefile(copy)
    with pyogrio_offline(OGR_GEOJSON_MAX_OBJ_SIZE="0") as pyogrio, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # on measures that it drops, and on types that it widens
        errors = pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError
        try:
            found = [layer for layer, geometry in pyogrio.list_layers(name) if geometry]
            return [_layer(pyogrio, name, layer) for layer in found]
        except (*errors, ValueError) as error:
            raise unreadable(driver, error, name) from None


def unreadable(kind: str, error: Exception, name: str) -> InputError:
    """The error for what a library said of a private copy, without the copy's `name`."""
    cause = printable(str(error.__cause__ or error).replace(name, "it"), 160)
    return InputError(
        f"It could not be read as {kind} ({cause}). Check that it was copied in full, or export "
        "it again."
    )


def stated_crs(text: str | None) -> str | None:
    """The system that GDAL reports. It invents one for a GeoPackage that says it has none."""
    if not text or re.match(r'\w+\["Undefined (\w+ )?SRS"', text, re.IGNORECASE):
        return None
    return crs_named(text)


def _require_whole_shapefile(copy: Path) -> None:
    """Where a shapefile is cut short, GDAL returns the features that it has."""
    with copy.open("rb") as stream:
        head = stream.read(100)
    index, fields = copy.with_suffix(".shx"), copy.with_suffix(".dbf")
    if not index.exists():
        raise InputError("Its .shx file is missing. Keep all the files of a shapefile together.")
    is_whole = len(head) == 100 and copy.stat().st_size >= 2 * int.from_bytes(head[24:28], "big")
    if fields.exists():
        rows, start, width = struct.unpack("<4xIHH", fields.read_bytes()[:12].ljust(12, b"\1"))
        is_whole &= fields.stat().st_size >= start + rows * width
    if not is_whole:
        raise InputError("It is not a whole shapefile (it is cut short). Copy it again.")


def _layer(pyogrio: Any, name: str, layer: str) -> VectorLayer:
    import shapely

    about, _, shapes, columns = pyogrio.raw.read(name, layer=layer, datetime_as_string=True)
    fields = dict(zip(about["fields"], columns, strict=True))
    crs = stated_crs(about["crs"])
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
            raise unreadable("GeoJSON", error, str(copy)) from None


def _join_sequence(copy: Path) -> None:
    """Make one collection of a file that has a feature on each line (RFC 8142)."""
    content = copy.read_bytes().removeprefix(b"\xef\xbb\xbf").replace(b"\x1e", b"")
    joined, count = re.subn(rb"\}[ \t\r]*\n\s*\{", b"},{", content)
    if count and b'"FeatureCollection"' not in content:
        copy.write_bytes(b'{"type": "FeatureCollection", "features": [%b]}' % joined)
