"""GeoTIFF's keys, in which LAS files up to version 1.3 state their coordinate system."""

import contextlib
import struct

from rbfgui.core.errors import InputError
from rbfgui.data.crs import vertical_unit
from rbfgui.data.gdal import private_copy, stated_crs
from rbfgui.data.reading.formats.rasters import opened_raster

DIRECTORY, DOUBLES, TEXTS = 34735, 34736, 34737
"""The numbers of the three records in a LAS file, which are those of the tags in a TIFF file."""

_MODEL, _GEOGRAPHIC, _PROJECTED, _LINEAR_UNIT = 1024, 2048, 3072, 3076
_VERTICAL, _VERTICAL_UNIT = 4096, 4099
_UNITS = {9001: "m", 9002: "ft", 9003: "US survey foot"}
_ASCII, _SHORT, _DOUBLE = 2, 3, 12
_SIZES = {_ASCII: 1, _SHORT: 2, _DOUBLE: 8}

Keys = dict[int, tuple[int, int, int]]
"""By its number, where a key's value is, how long it is, and the value or its offset."""


def keys_in(directory: bytes) -> Keys:
    """Some writers pad the keys with zeros, or miscount them."""
    rows = struct.iter_unpack("<4H", directory[8 : len(directory) // 8 * 8])
    return {key: (place, count, value) for key, place, count, value in rows if key}


def units_in(keys: Keys) -> tuple[str, str]:
    """The units of x and y, and of heights; each is "" if no key states it."""
    across, up, datum = (
        keys.get(key, (0, 0, 0))[2] for key in (_LINEAR_UNIT, _VERTICAL_UNIT, _VERTICAL)
    )
    height = _UNITS.get(up, "")
    if datum and not height:  # the key for the unit comes first: metric codes are used with feet
        with contextlib.suppress(InputError):
            height = vertical_unit(f"EPSG:{datum}")
    return _UNITS.get(across, ""), height


def crs_in(keys: Keys, doubles: bytes, texts: bytes) -> str | None:
    """The horizontal system as GDAL reads it, from a TIFF file of one cell that has these keys.

    laspy reads only a code. It overlooks a key that changes the code's unit, and takes a
    projection that is spelt out for longitude and latitude.
    """
    keys = {key: entry for key, entry in keys.items() if key < _VERTICAL}
    if _PROJECTED in keys or _GEOGRAPHIC in keys:
        keys.setdefault(_MODEL, (0, 1, 1 if _PROJECTED in keys else 2))
    rows = [(1, 1, 0, len(keys)), *((key, *keys[key]) for key in sorted(keys))]
    tags = {
        DIRECTORY: (_SHORT, b"".join(struct.pack("<4H", *row) for row in rows)),
        DOUBLES: (_DOUBLE, doubles),
        TEXTS: (_ASCII, texts.rstrip(b"\0").replace(b"\0", b"|") + b"|\0"),
    }
    with private_copy(".tif", {}) as path:
        path.write_bytes(_tiff_with(tags))
        with opened_raster(path, "coordinate system", "GTiff") as grid:
            return stated_crs(grid.crs.to_wkt() if grid.crs else None)


def _tiff_with(tags: dict[int, tuple[int, bytes]]) -> bytes:
    """A TIFF file of one grey cell, with these further tags as (type, content)."""
    # Its width, height and bits; that 0 is black; and where its cell is, and how long.
    basic = {256: 1, 257: 1, 258: 8, 262: 1, 273: 8, 279: 1}
    tags = {tag: (_SHORT, struct.pack("<H", value)) for tag, value in basic.items()} | tags
    body, entries = bytes(2), []
    for tag, (kind, content) in tags.items():
        if count := len(content) // _SIZES[kind]:
            place = content if len(content) <= 4 else struct.pack("<I", 8 + len(body))
            entries.append(struct.pack("<HHI4s", tag, kind, count, place))
            body += content + bytes(len(content) % 2)
    start = struct.pack("<4sI", b"II*\0", 8 + len(body))
    return start + body + struct.pack("<H", len(entries)) + b"".join(entries) + bytes(4)
