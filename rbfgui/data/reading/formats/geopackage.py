"""GeoPackages, which hold layers of features and rasters in an SQLite database."""

import contextlib
import shutil
import sqlite3
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.gdal import VectorLayer, layers_in, unreadable
from rbfgui.data.reading.formats.features import doubts_of_layer, table_of_layers
from rbfgui.data.reading.formats.grids import Raster
from rbfgui.data.reading.formats.layers import chosen_layer
from rbfgui.data.reading.formats.rasters import Image, opened_raster
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.table import Table

_RASTERS = ("2d-gridded-coverage", "tiles")
_APPLICATION_ID = int.from_bytes(b"GPKG")
_LIVE_JOURNAL = b"\xd9\xd5\x05\xf9"
"""How SQLite's rollback journal begins while the database itself is half written."""


def read_geopackage(content: Content, settings: Settings, progress: Progress) -> Table:
    """The layer that `settings` name, or else features, or else a raster."""
    with _snapshot(content, progress.part(0, 0.2)) as (path, kinds):
        rasters = {name: ["value"] for name, kind in kinds.items() if kind in _RASTERS}
        layers = [layer for layer in _features(path, kinds) if len(layer.geometries)]
        if settings["layer"] in rasters or (rasters and not layers):
            others = {layer.name: list(layer.fields) for layer in layers}
            return _raster(path, rasters | others, settings, progress.part(0.2, 1))
    return table_of_layers(layers, settings["layer"], progress, rasters)


def read_grid(content: Content, settings: Settings, progress: Progress, values: bool) -> Raster:
    with _snapshot(content, progress.part(0, 0.2)) as (path, kinds):
        if not (rasters := {name: ["value"] for name, kind in kinds.items() if kind in _RASTERS}):
            raise InputError("It holds features and no raster. Give a raster, such as a GeoTIFF.")
        name, _ = chosen_layer(rasters, settings["layer"], next(iter(rasters)))
        with opened_raster(path, "GeoPackage", "GPKG", TABLE=name) as grid:
            return Image(grid, "GeoPackage", {}).raster(
                settings["band"], progress.part(0.2, 1), values
            )


def vector_layers(content: Content, progress: Progress) -> list[VectorLayer]:
    with _snapshot(content, progress) as (path, kinds):
        return _features(path, kinds)


def _features(path: Path, kinds: dict[str, str]) -> list[VectorLayer]:
    return layers_in(path, "GeoPackage") if "features" in kinds.values() else []


def _raster(
    path: Path, layers: dict[str, list[str]], settings: Settings, progress: Progress
) -> Table:
    name, notes = chosen_layer(layers, settings["layer"], next(iter(layers)))
    with opened_raster(path, "GeoPackage", "GPKG", TABLE=name) as grid:
        table = Image(grid, "GeoPackage raster", {}).table(settings["band"], progress)
    doubts = table.doubts + ([] if settings["layer"] else doubts_of_layer(name, list(layers)))
    return replace(table, notes=table.notes + notes, doubts=doubts, layers=layers)


@contextlib.contextmanager
def _snapshot(content: Content, progress: Progress) -> Iterator[tuple[Path, dict[str, str]]]:
    """A private copy with every saved edit, and the kind of each of its tables.

    While QGIS has the file open, the edits that it has saved are in the write-ahead log beside
    it. Both are copied, and SQLite merges the copies, so the user's files are never touched.
    """
    files = _files_of(content.path) if content.path else []
    before = _stamps(files)
    with content.copied(".gpkg", progress) as copy:
        if files:
            with contextlib.suppress(FileNotFoundError):
                shutil.copyfile(files[1], f"{copy}-wal")
        if _stamps(files) != before or (files and _is_live(files[2])):
            raise InputError(
                "Another program is writing to it, or was interrupted while it did. Let that "
                "program finish, or open and close the file there, and try again."
            )
        yield copy, _merged_contents(copy)


def _files_of(path: Path) -> list[Path]:
    """The database, its write-ahead log and its rollback journal."""
    return [Path(f"{path.resolve()}{ending}") for ending in ("", "-wal", "-journal")]


def _stamps(files: list[Path]) -> list[tuple[int, int]]:
    found = []
    for file in files:
        with contextlib.suppress(OSError):
            found.append((file.stat().st_size, file.stat().st_mtime_ns))
    return found


def _is_live(journal: Path) -> bool:
    with contextlib.suppress(OSError), journal.open("rb") as stream:
        return stream.read(4) == _LIVE_JOURNAL
    return False


def _merged_contents(copy: Path) -> dict[str, str]:
    try:
        with contextlib.closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute("PRAGMA journal_mode = DELETE")  # which merges the log
            tables = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            if ("gpkg_contents",) not in tables.fetchall():
                raise InputError(
                    "It is an SQLite database that is no GeoPackage, which rbfgui does not read. "
                    "Convert it to GeoPackage, GeoJSON or CSV."
                )
            # With this mark no other driver of GDAL's takes the file.
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            rows = database.execute("SELECT table_name, data_type FROM gpkg_contents")
            return {str(name): str(kind) for name, kind in rows}
    except sqlite3.Error as error:
        raise unreadable("a GeoPackage", error, str(copy)) from None
