"""Writers of VTK's XML and legacy formats.

VTK's own crash on a full disk, cannot all be cancelled, and take longer to load than a small fit.
"""

import base64
import zlib
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

import numpy as np

from rbfgui.core.progress import Progress
from rbfgui.export.shapes import Arrays, Mesh, graph
from rbfgui.measuring.meanings import Meanings, description_of
from rbfgui.sampling.grid import Grid

Fields = Mapping[str, str]
"""Texts about the whole file, by name."""

_BLOCK = 2**20
_HIDDEN_POINT = 2
_CELL_TYPES = {"points": 1, "lines": 3, "pixels": 8, "voxels": 11}
_XML_CELLS = {"points": "Verts", "lines": "Lines", "triangles": "Polys"}
_LEGACY_CELLS = {"points": "VERTICES", "lines": "LINES", "triangles": "POLYGONS"}


def write_vtk_grid(
    grid: Grid, arrays: Arrays, path: Path, fields: Fields, progress: Progress
) -> None:
    """As an image (.vti), or with the place of every node (.vts, .vtk)."""
    shape = (*grid.shape, 1, 1)[:3]
    extent = " ".join(f"0 {count - 1}" for count in shape)
    whole, piece = {"WholeExtent": extent}, {"Extent": extent}
    if path.suffix == ".vti":
        whole["Origin"] = "{!r} {!r} {!r}".format(*grid.bounds[0].tolist(), 0, 0)
        whole["Spacing"] = "{!r} {!r} {!r}".format(*grid.spacing.tolist(), 1, 1)
        return _write_xml(path, "ImageData", whole, piece, {"PointData": arrays}, fields, progress)
    heights = arrays["value"] if "value" in arrays else np.zeros(grid.size)  # several fits lie flat
    points = graph(grid, heights, progress)
    if (blank := np.isnan(heights)).any():
        arrays = arrays | {"vtkGhostType": _HIDDEN_POINT * blank.astype(np.uint8)}
    if path.suffix == ".vtk":
        start = "STRUCTURED_GRID\nDIMENSIONS {} {} {}".format(*shape)
        return _write_legacy(path, start, points, None, arrays, fields, progress)
    sections = {"PointData": arrays, "Points": {"Points": points}}
    return _write_xml(path, "StructuredGrid", whole, piece, sections, fields, progress)


def write_vtk_mesh(mesh: Mesh, path: Path, fields: Fields, progress: Progress) -> None:
    """As polygons (.vtp, .vtk) or as cells (.vtu)."""
    if path.suffix == ".vtk":
        return _write_legacy(path, "POLYDATA", mesh.points, mesh, mesh.arrays, fields, progress)
    cells: Arrays = {"connectivity": mesh.corners, "offsets": mesh.ends}
    if path.suffix == ".vtu":
        kind, section = "UnstructuredGrid", "Cells"
        cells["types"] = np.full(len(mesh.ends), _CELL_TYPES[mesh.kind], np.uint8)
    else:
        kind, section = "PolyData", _XML_CELLS[mesh.kind]
    piece = {"NumberOfPoints": len(mesh.points), f"NumberOf{section}": len(mesh.ends)}
    sections = {
        "PointData": mesh.arrays,
        "CellData": mesh.cell_arrays,
        "Points": {"Points": mesh.points},
        section: cells,
    }
    return _write_xml(path, kind, {}, piece, sections, fields, progress)


def _write_xml(
    path: Path,
    kind: str,
    whole: Mapping[str, object],
    piece: Mapping[str, object],
    sections: Mapping[str, Arrays],
    fields: Fields,
    progress: Progress,
) -> None:
    """Texts are written as the numbers of their bytes, each with a 0 at its end."""
    total, done = sum(x.nbytes for arrays in sections.values() for x in arrays.values()) or 1, 0
    with path.open("wb") as stream:

        def start(tag: str, **attributes: object) -> None:
            pairs = "".join(f' {name}="{escape(str(value))}"' for name, value in attributes.items())
            stream.write(f"<{tag}{pairs}>\n".encode())

        def write_texts(name: str, texts: Sequence[str]) -> None:
            start("Array", type="String", Name=name, NumberOfTuples=len(texts), format="ascii")
            for text in texts:
                progress.check()
                letters = np.frombuffer(text.replace("\0", "").encode() + b"\0", np.int8)
                stream.write(f"{' '.join(map(str, letters))}\n".encode())
            stream.write(b"</Array>\n")

        stream.write(b'<?xml version="1.0"?>\n')
        packing = {"header_type": "UInt64", "compressor": "vtkZLibDataCompressor"}
        start("VTKFile", type=kind, version="1.0", byte_order="LittleEndian", **packing)
        start(kind, **whole)
        start("FieldData")
        for name, text in fields.items():
            write_texts(name, [text])
        stream.write(b"</FieldData>\n")
        start("Piece", **piece)
        for section, arrays in sections.items():
            shown = "value" if "value" in arrays else next(iter(arrays), "")
            has_scalars = shown == "value" or (shown and section == "PointData")
            start(section, **({"Scalars": shown} if has_scalars else {}))
            for name, array in arrays.items():
                if array.dtype == object:
                    write_texts(name, array.tolist())
                    continue
                number = array.dtype.name.capitalize().replace("Uint", "UInt")
                width = array.shape[1] if array.ndim > 1 else 1
                start(
                    "DataArray", type=number, Name=name, NumberOfComponents=width, format="binary"
                )
                _write_packed(
                    stream, array, progress.part(done / total, (done + array.nbytes) / total)
                )
                stream.write(b"\n</DataArray>\n")
                done += array.nbytes
            stream.write(f"</{section}>\n".encode())
        stream.write(f"</Piece>\n</{kind}>\n</VTKFile>\n".encode())


def _write_packed(stream: BinaryIO, array: np.ndarray, progress: Progress) -> None:
    """The sizes of the compressed blocks, and then the blocks, each in base 64."""
    raw = np.ascontiguousarray(array, array.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)
    packed, sizes = bytearray(), []
    for start in range(0, len(raw), _BLOCK):
        progress.update(0.9 * start / len(raw))
        block = zlib.compress(raw[start : start + _BLOCK].data, 1)
        packed += block
        sizes.append(len(block))
    header = np.array([len(sizes), _BLOCK, len(raw) % _BLOCK, *sizes], "<u8")
    stream.write(base64.b64encode(header.data))
    for start in range(0, len(packed), 3 * _BLOCK):  # three bytes make four letters
        progress.check()
        stream.write(base64.b64encode(packed[start : start + 3 * _BLOCK]))


def _write_legacy(
    path: Path,
    start: str,
    points: np.ndarray,
    cells: Mesh | None,
    arrays: Arrays,
    fields: Fields,
    progress: Progress,
) -> None:
    """Version 4.2, the last that older programs read, and binary so that no digit is lost."""
    with path.open("wb") as stream:

        def write(heading: str, array: np.ndarray, number: str, part: Progress) -> None:
            stream.write(f"{heading}\n".encode())
            _write_binary(stream, array, number, part)
            stream.write(b"\n")

        stream.write(f"# vtk DataFile Version 4.2\nrbfgui\nBINARY\nDATASET {start}\n".encode())
        stream.write(f"FIELD FieldData {len(fields)}\n".encode())
        for name, text in fields.items():
            stream.write(_legacy_texts(name, [text]))
        write(f"POINTS {len(points)} double", points, ">f8", progress.part(0, 0.6))
        if cells is not None:
            sizes = np.diff(cells.ends, prepend=0)
            lists = np.insert(cells.corners, cells.ends - sizes, sizes)
            heading = f"{_LEGACY_CELLS[cells.kind]} {len(sizes)} {len(lists)}"
            write(heading, lists, ">i4", progress.part(0.6, 0.8))
        others, count, rest = dict(arrays), len(points), progress.part(0.8, 1)
        first = "value" if "value" in others else next(iter(others))
        heading = f"POINT_DATA {count}\nSCALARS {quote(first)} double\nLOOKUP_TABLE default"
        write(heading, others.pop(first), ">f8", rest)
        stream.write(f"FIELD FieldData {len(others)}\n".encode() if others else b"")
        for name, array in others.items():
            if array.dtype == object:
                stream.write(_legacy_texts(name, array.tolist()))
                continue
            word, number = ("unsigned_char", "u1") if array.dtype == np.uint8 else ("double", ">f8")
            write(f"{quote(name)} 1 {count} {word}", array, number, rest)


def _legacy_texts(name: str, texts: Sequence[str]) -> bytes:
    """Each comes after its length, whose two leading bits say how many bytes that takes."""
    parts = [f"{quote(name)} 1 {len(texts)} string\n".encode()]
    for letters in map(str.encode, texts):
        size = len(letters)
        length = (2 << 14 | size).to_bytes(2) if size < 2**14 else (1 << 30 | size).to_bytes(4)
        parts.append(length + letters)
    return b"".join(parts) + b"\n"


def _write_binary(stream: BinaryIO, array: np.ndarray, number: str, progress: Progress) -> None:
    """Write an array as numbers of this type, in pieces between which it can be cancelled."""
    for start in range(0, len(array), _BLOCK // 4):
        progress.update(start / len(array))
        stream.write(np.ascontiguousarray(array[start : start + _BLOCK // 4], number).data)


def fields_of(crs: str | None, meanings: Meanings) -> Fields:
    return ({"crs": crs} if crs else {}) | {"description": description_of(meanings)}
