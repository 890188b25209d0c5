"""Stanford .ply files.

VTK's reader rounds points to 32 bits, drops a scanner's own properties, and crashes the process on
a file that is cut short.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.reading.formats.meshes import triangle_fans
from rbfgui.data.reading.formats.text_grids import numbers_in
from rbfgui.data.table import Table, require_size

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_TYPES |= {np.dtype(code).name: code for code in (*_TYPES.values(), "i8", "u8")}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class _Element:
    name: str
    count: int
    properties: dict[str, list[str]] = field(default_factory=dict)
    """By name, its type; for a list, the types of its length and of its items."""


def read_ply(data: bytearray, progress: Progress) -> Table:
    try:
        return _read(data, progress)
    except InputError:
        raise
    except (ValueError, LookupError, OverflowError) as error:
        raise InputError(f"It is not a whole .ply file ({error}). Export it again.") from None


def _read(data: bytearray, progress: Progress) -> Table:
    if not (end := re.search(rb"end_header *(\r\n|\n|\r)", data[: 2**16])):
        raise ValueError("its header does not end")
    order, elements = _header(data[: end.start()].decode("latin-1"))
    body = memoryview(data)[end.end() :]
    if not order:
        body = numbers_in(data, end.end(), progress.part(0, 0.8)).data.cast("B")
    parts: dict[str, list[dict[str, np.ndarray]]] = {}
    at = 0
    for element in elements:
        if element.count and len(parts.keys() & {"vertex", "face"}) < 2:
            require_size(element.count // 2, len(element.properties))
            parts[element.name], at = _records(element, body, at, order, progress)
    vertices = {name: x[:, 0] for name, x in parts["vertex"][0].items() if x.shape[1] == 1}
    names = [*"xyz", *(name for name in vertices if name not in ("x", "y", "z"))]
    with np.errstate(invalid="ignore"):
        numbers: Floats = np.stack([vertices[name] for name in names], axis=1, dtype=np.float64)
        faces = [_corners(run) for run in parts.get("face", [])]
        corners = np.concatenate([np.empty(0), *(run.ravel() for run in faces)])
        sizes = np.repeat([run.shape[1] for run in faces], [len(run) for run in faces])
        triangles = triangle_fans(corners, sizes, len(numbers))
    if {"u", "v"} <= set(names) or {"s", "t"} <= set(names):
        names = [f"texture {name}" if name in ("u", "v", "s", "t") else name for name in names]
    return Table.of_numbers(names, numbers, is_mesh=True, triangles=triangles)


def _corners(run: dict[str, np.ndarray]) -> np.ndarray:
    return run["vertex_index" if "vertex_index" in run else "vertex_indices"]


def _header(text: str) -> tuple[str, list[_Element]]:
    """The byte order, which is empty for text, and the elements."""
    order, elements = "", []
    for keyword, *words in filter(None, map(str.split, text.splitlines())):
        if keyword == "format":
            order = _ORDERS[words[0]]
        elif keyword == "element":
            elements.append(_Element(words[0], abs(int(words[1]))))
        elif keyword == "property":
            elements[-1].properties[words[-1]] = [_TYPES[x] for x in words[:-1] if x != "list"]
    return order, elements


def _records(
    element: _Element, body: memoryview, at: int, order: str, progress: Progress
) -> tuple[list[dict[str, np.ndarray]], int]:
    """An element's properties, in runs whose lists are of one length; and where it ends."""
    runs, left, window = [], element.count, element.count
    while left:
        progress.check()
        layout = _layout(element, body, at, order)
        records = np.frombuffer(
            body, layout, min(left, window, (len(body) - at) // layout.itemsize) or 1, at
        )
        for length in (name for name in layout.names or () if name.startswith(" ")):
            records = records[: np.argmax(records[length] != records[length][0]) or None]
        runs.append({name: records[name] for name in element.properties})
        at, left, window = at + records.nbytes, left - len(records), 4 * len(records) + 16
    if element.name == "vertex" and len(runs) > 1:
        raise ValueError("its vertices have lists of unequal lengths")
    return runs, at


def _layout(element: _Element, body: memoryview, at: int, order: str) -> np.dtype:
    """The type of the record that begins at `at`. The length of list "a" is the field " a"."""
    fields: list[tuple[str, str, tuple[int, ...]]] = []
    for name, types in element.properties.items():
        *length, item = (order + code if order else "f8" for code in types)
        size = 1
        if length:
            size = int(np.frombuffer(body, length[0], 1, at + np.dtype(fields).itemsize)[0])
            fields.append((f" {name}", length[0], ()))
        fields.append((name, item, (size,)))
    if not fields:
        raise ValueError(f"its element {element.name} has no properties")
    return np.dtype(fields)
