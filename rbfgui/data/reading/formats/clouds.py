"""Scans as OFF, PCD and text STL. VTK rounds the first and last to 32 bits, and lacks the other."""

import re
import struct
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.reading.formats.meshes import triangle_fans
from rbfgui.data.reading.formats.text_grids import numbers_in
from rbfgui.data.reading.formats.unpacking import require_unpacked
from rbfgui.data.reading.names import NO_VALUES, Role, role_of
from rbfgui.data.table import Table, printable, require_size

_ON_A_MAP = 1e4
"""Eastings and northings are larger than this, and a scanner's own coordinates are not."""
_OF_SCANNERS = r"(?i)intensity|confidence|curvature|return|gps_?time|scan_?angle|^ring$"
_COMMENTS = rb"(?:\s*#.*\n)*+\s*"
_OFF = rb"(ST)?(C)?(N)?OFF\s*?" + _COMMENTS + rb"(\d+)[ \t]+(\d+).*\n"
_BEGINNINGS = {
    "OFF": _COMMENTS + rb"(ST)?C?N?OFF(\s|\d)",
    "PCD": _COMMENTS + rb"(VERSION +\S+\s+)?FIELDS .*\s+SIZE ",
    "STL": rb"(?i)\s*solid.*\s+facet\s+normal",
}


def cloud_format(head: bytes) -> str | None:
    return next((kind for kind, start in _BEGINNINGS.items() if re.match(start, head)), None)


def read_cloud(kind: str, data: bytearray, progress: Progress) -> Table:
    readers: dict[str, Callable[[bytearray, Progress], Table]]
    readers = {"OFF": _off, "PCD": _pcd, "STL": _stl}
    try:
        return as_scan_or_terrain(readers[kind](data, progress))
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError, TypeError, struct.error) as error:
        cause = printable(str(error), 80)
        raise InputError(f"It is not a whole {kind} file ({cause}). Export it again.") from None


def _off(data: bytearray, progress: Progress) -> Table:
    if not (header := re.match(_COMMENTS + _OFF, data)):
        raise ValueError("its counts are missing, or it is binary")
    count, faces, width = int(header[4]), int(header[5]), 6 if header[3] else 3
    require_size(count, width)
    lines = re.findall(rb"(?m)^[ \t]*([^#\s][^#\n]*)", bytes(data[header.end() :]))
    if len(lines) < count + faces:
        raise ValueError(f"it has {len(lines):,} lines for {count:,} points and {faces:,} faces")
    points = numbers_in(b" ".join(lines[:count]), 0, progress.part(0, 0.4)).reshape(count, -1)
    corners: list[int] = []
    sizes = []
    for index, line in enumerate(lines[count : count + faces]):
        if index % 20_000 == 0:
            progress.update(0.4 + 0.6 * index / faces)
        size, *words = line.split()
        sizes.append(int(size))
        corners += map(int, words[: sizes[-1]])  # a colour may follow
    names = ["x", "y", "z", "nx", "ny", "nz"][:width]
    return Table.of_columns(
        list(zip(names, points.T[:width], strict=True)),
        notes=["Its colours and textures are left out."] * (points.shape[1] > width),
        is_mesh=True,
        triangles=triangle_fans(np.array(corners), np.array(sizes), count),
    )


def _stl(data: bytearray, progress: Progress) -> Table:
    if not re.search(rb"(?i)end ?solid", data[-1024:]):
        raise ValueError("it does not end in endsolid")
    words = b" ".join(re.findall(rb"(?im)^\s*vertex\s(.*)", data))
    corners = numbers_in(words, 0, progress).reshape(-1, 3, 3).reshape(-1, 3)
    _, first, same = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    triangles = np.argsort(np.argsort(first))[same].reshape(-1, 3)  # points in the file's order
    return Table.of_numbers(list("xyz"), corners[np.sort(first)], is_mesh=True, triangles=triangles)


def _pcd(data: bytearray, progress: Progress) -> Table:
    if not (end := re.search(rb"(?m)^DATA +(\w+).*\n", data[: 2**16])):
        raise ValueError("its header does not end")
    lines = map(str.split, data[: end.start()].decode("latin-1").splitlines())
    header = {key: words for key, *words in filter(None, lines)}
    names, count = header["FIELDS"], int(header["POINTS"][0])
    widths = [int(x) for x in header.get("COUNT", ["1"] * len(names))]
    types = [f"<{a.lower()}{b}" for a, b in zip(header["TYPE"], header["SIZE"], strict=True)]
    require_size(count, sum(widths))
    body = memoryview(data)[end.end() :]
    if end[1] == b"ascii":
        numbers = numbers_in(data, end.end(), progress).reshape(count, sum(widths))
        fields = np.split(numbers, np.cumsum(widths)[:-1], axis=1)
    elif end[1] == b"binary":
        layout = [(str(k), x, (n,)) for k, (x, n) in enumerate(zip(types, widths, strict=True))]
        records = np.frombuffer(body, layout, count)
        fields = [records[str(k)] for k in range(len(names))]
    else:  # compressed, a field at a time
        packed, size = struct.unpack_from("<II", body)
        whole, at, fields = _unpacked_lzf(bytes(body[8 : 8 + packed]), size, progress), 0, []
        for kind, width in zip(types, widths, strict=True):
            fields.append(np.frombuffer(whole, kind, count * width, at).reshape(count, width))
            at += fields[-1].nbytes
    columns = {
        name if field.shape[1] == 1 else f"{name} {k}": column
        for name, field in zip(names, fields, strict=True)
        for k, column in enumerate(field.T)
        if name != "_"  # padding
    }
    ordered = [(name, columns.pop(name)) for name in "xyz"] + list(columns.items())
    return Table.of_columns(ordered, is_mesh=True, triangles=np.empty((0, 3), dtype=np.int64))


def as_scan_or_terrain(cloud: Table) -> Table:
    """A cloud with no faces and no normals is heights over x and y, if it lies on a map.

    A scanner's own coordinates are small, and a scan of an object stays a scan.
    """
    if cloud.triangles is not None and len(cloud.triangles):
        return cloud
    roles = set(map(role_of, cloud.names[3:]))
    points = cloud.numbers[np.random.default_rng(0).permutation(len(cloud.rows))[:5000], :3]
    points = points[np.isfinite(points).all(axis=1)]
    if Role.NORMAL in roles or len(points) < 20 or not _is_height_field(points):
        return cloud
    if any(role_of(x) not in NO_VALUES and not re.search(_OF_SCANNERS, x) for x in cloud.names[3:]):
        return cloud  # which has values of its own
    if (np.abs(points[:, :2]).min(axis=0) > _ON_A_MAP).all():
        note = "Its points lie on a map and do not fold over, so they are read as heights."
        return replace(
            cloud, is_mesh=False, triangles=None, axes=2, value=2, notes=[*cloud.notes, note]
        )
    remedy = Remedy({"scan": False}, "takes them for heights over x and y", "Take them as heights")
    text = "The points are taken for a scanned surface, but they could be terrain."
    return replace(cloud, doubts=[*cloud.doubts, Remark("scan", text, remedy)])


def _is_height_field(points: Floats) -> bool:
    """Whether points that are neighbours in plan are close in height too, for the most part."""
    from scipy.spatial import KDTree  # slow to load

    gaps, nearest = KDTree(points[:, :2]).query(points[:, :2], 5)
    rise = np.ptp(points[nearest, 2], axis=1)
    return bool(np.mean(rise > 3 * gaps[:, -1]) < 0.2)


def _unpacked_lzf(packed: bytes, size: int, progress: Progress) -> bytearray:
    """LZF: a byte under 32 counts the plain bytes that follow; any other begins a repeat."""
    require_unpacked(size)
    whole, at, report = bytearray(), 0, 0
    while at < len(packed) and len(whole) <= size:
        if at >= report:
            progress.update(at / len(packed))
            report += 2**17
        control, at = packed[at], at + 1
        if control < 32:
            whole += packed[at : at + control + 1]
            at += control + 1
            continue
        length = (control >> 5) + 2
        if length == 9:
            length, at = length + packed[at], at + 1
        back, at = ((control & 31) << 8) + packed[at] + 1, at + 1
        if back > len(whole):
            raise ValueError("it repeats what is not there")
        start = len(whole) - back
        whole += (whole[start : start + length] * (length // back + 1))[:length]
    if len(whole) != size:
        raise ValueError(f"it unpacks to {len(whole):,} bytes, not {size:,}")
    return whole
