"""LAS and LAZ point clouds, through laspy."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core import limits
from rbfgui.core.errors import Cancelled, InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.crs import crs_named, parsed_crs, unread_system, vertical_unit
from rbfgui.data.reading.formats import geokeys
from rbfgui.data.reading.formats.sidecars import with_projection_file
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.table import Table, listed, printable, require_size

_KEPT = ("intensity", "classification", "return_number")
_WKT = 2112
"""The number of the record that holds the coordinate system as text."""
_HAS_NO_DATA = 1
"""A bit among the options of an extra field."""
_SHORTEST_RECORD = 54
"""In bytes."""
_GROUND = 2
_CLASS_NAMES = {0: "never classified", 1: "unclassified", 2: "ground", 6: "building", 9: "water"}
_CLASS_NAMES |= dict.fromkeys((3, 4, 5), "vegetation") | dict.fromkeys((7, 18), "noise")
_POINTS_AT_ONCE = 400_000


def read_lidar(content: Content, settings: Settings, progress: Progress) -> Table:
    """Heights over x and y, of the points in `classes` or of all. Withheld points are left out."""
    import laspy  # slow to load

    with contextlib.ExitStack() as stack:
        stream = content.raw
        if content.stream is not content.raw:  # packed, and laspy must seek
            path: Path = stack.enter_context(content.copied(".las", progress.quiet()))
            stream = stack.enter_context(path.open("rb"))
        try:
            _require_room_for_records(content.head, stream.seek(0, io.SEEK_END))
            stream.seek(0)
            with laspy.open(stream, closefd=False) as cloud:
                table = _read(cloud, settings["classes"], progress)
        except (InputError, Cancelled, MemoryError, KeyboardInterrupt):
            raise
        except BaseException as error:  # lazrs's panics are not Exceptions
            raise InputError(
                f"It is not a whole LAS or LAZ file ({printable(str(error), 80)}). Copy it again."
            ) from None
    return with_projection_file(table, content.sidecars())


def _require_room_for_records(head: bytes, size: int) -> None:
    """laspy makes as many records as a header counts, even billions past the end of the file."""
    count = int.from_bytes(head[100:104], "little")
    if head[25:26] >= b"\x04":  # version 1.4 has further records after the points
        count += int.from_bytes(head[243:247], "little")
    if count * _SHORTEST_RECORD > size:
        raise ValueError(f"its header counts {count:,} records")


def _read(cloud: Any, classes: list[float] | None, progress: Progress) -> Table:
    header = cloud.header
    form, total = header.point_format, header.point_count
    extra = [x.name for x in form.extra_dimensions if x.num_elements == 1]
    names = [*"xyz", *_KEPT, *extra]
    if not total:
        raise InputError("It has no points. Export it again.")
    if not classes:
        require_size(total, len(names), "Choose some of its classes, or split the file.")
    blanks = _no_data(header)
    room = min(total, limits.MAX_ROWS)
    numbers, rows = np.empty((len(names), room)), np.empty(room, dtype=np.int64)
    found, seen, kept, withheld = np.zeros(256, dtype=np.int64), 0, 0, 0
    for points in cloud.chunk_iterator(_POINTS_AT_ONCE):
        progress.update(seen / total)
        kinds, used = np.asarray(points.classification), np.asarray(points.withheld) == 0
        withheld += len(used) - int(np.count_nonzero(used))
        found += np.bincount(kinds, minlength=256)
        used &= np.isin(kinds, classes) if classes else True
        places, seen = np.flatnonzero(used) + seen + 1, seen + len(used)
        require_size(kept + len(places), len(names), "Choose fewer classes, or split the file.")
        points, part = points if used.all() else points[used], slice(kept, kept + len(places))
        for column, name in zip(numbers, names, strict=True):
            column[part] = points[name]
            if name in blanks:
                column[part][points.array[name] == blanks[name]] = np.nan
        rows[part], kept = places, part.stop
    if seen != total:
        raise ValueError(f"it has {seen:,} of its {total:,} points")
    present = listed([_class_title(k, found[k]) for k in np.flatnonzero(found).tolist()], 12)
    if withheld == total:
        raise InputError(
            "All its points are marked as withheld. Clear that mark, or use another file."
        )
    if classes and not kept:
        raise InputError(f"It has no points in those classes. Choose from {present}.")
    unread = [name for name in form.dimension_names if name not in ("X", "Y", "Z", *names)]
    notes = [f"{counted(len(unread), 'further field')} left out: {listed(unread)}."]
    if withheld:
        notes.append(f"{counted(withheld, 'point')} that the file marks as withheld left out.")
    if others := total - withheld - kept:
        notes.append(f"{counted(others, 'point')} of other classes left out. It has {present}.")
    doubts: list[str] = []
    if not classes and np.count_nonzero(found) > 1:
        remedy = Remedy({"classes": None}, "chooses")
        if found[_GROUND]:
            remedy = Remedy({"classes": [_GROUND]}, "takes the ground", "Take the ground")
        doubts.append(Remark("classes", f"Points of every class are read: {present}.", remedy))
    crs, across, up = _system(header, notes)
    return Table.of_numbers(
        names,
        numbers[:, :kept].T,
        rows=rows[:kept],
        notes=notes,
        doubts=doubts,
        markers=[[] for _ in names],
        axes=2,
        value=2,
        crs=crs,
        units=[across, across, up, *[""] * (len(names) - 3)] if across or up else (),
        options=["classes"],
    )


def _no_data(header: Any) -> dict[str, Any]:
    """For each extra field that states one, the stored number that means no data."""
    fields = (x for record in header.vlrs.get("ExtraBytesVlr") for x in record.extra_bytes_structs)
    return {
        x.format_name(): x.no_data[0] for x in fields if x.data_type and x.options & _HAS_NO_DATA
    }


def _class_title(number: int, count: int) -> str:
    name = f"{_CLASS_NAMES[number]}, " if number in _CLASS_NAMES else ""
    return f"{number} ({name}{count:,})"


def _system(header: Any, notes: list[str]) -> tuple[str | None, str, str]:
    """The coordinate system, the unit of x and y, and that of heights, where stated."""
    stored = {
        record.record_id: bytes(record.record_data_bytes())
        for record in [*header.vlrs, *(header.evlrs or [])]
        if record.user_id == "LASF_Projection"
    }
    wkt = stored.get(_WKT, b"").strip(b"\0 '\"").decode(errors="replace")
    keys = geokeys.keys_in(stored.get(geokeys.DIRECTORY, b""))
    if wkt and header.global_encoding.wkt:  # which says that any keys do not count
        keys = {}
    across, up = geokeys.units_in(keys)
    extras = stored.get(geokeys.DOUBLES, b""), stored.get(geokeys.TEXTS, b"")
    try:
        crs = crs_named(wkt) if wkt else geokeys.crs_in(keys, *extras) if keys else None
    except InputError:
        notes.append(unread_system())
        return None, across, up
    if crs and parsed_crs(crs).is_engineering:  # GDAL's name for keys that give only units
        crs = None
    return crs, "" if crs else across, up or vertical_unit(crs)
