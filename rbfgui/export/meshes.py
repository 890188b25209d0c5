"""Writers of triangle meshes: PLY, OBJ and STL. VTK's own round to 32 bits."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.tables import write_rows
from rbfgui.export.features import write_dxf_faces
from rbfgui.export.shapes import Mesh
from rbfgui.export.vtk_files import fields_of, write_vtk_mesh
from rbfgui.measuring.meanings import Meanings, ascii_line, description_of

_AT_ONCE = 100_000
_LONGEST_COMMENT = 240
"""Some readers keep 256 bytes for a line."""
_SIZES_FROM_ORIGIN = 16
"""A mesh that lies further than so many of its own sizes from the origin needs over 32 bits."""
_PLY_FACE = np.dtype([("size", "u1"), ("corners", "<i4", 3)])
_STL_FACET = np.dtype([("vectors", "<f4", (4, 3)), ("spare", "<u2")])
_STL_TEXT = "facet normal %r %r %r\nouter loop\n" + "vertex %r %r %r\n" * 3 + "endloop\nendfacet\n"


def write_mesh(
    mesh: Mesh, path: Path, crs: str | None, meanings: Meanings, progress: Progress
) -> None:
    """Write `mesh` in the format of the suffix. An OSError says that it could not be."""
    if path.suffix in (".vtp", ".vtu", ".vtk"):
        return write_vtk_mesh(mesh, path, fields_of(crs, meanings), progress)
    if not len(mesh.ends):
        raise InputError("The blanking leaves no whole cell of the grid. Use a finer grid.")
    description = ascii_line(description_of(meanings))
    if path.suffix == ".dxf":
        return write_dxf_faces(mesh, path, description, progress)
    if path.suffix == ".stl":
        return _write_stl(mesh, path, description, progress)
    remark = f"crs {crs}" if crs and "[" not in crs else "rbfgui"  # WKT is too long for a line
    write = _write_ply if path.suffix == ".ply" else _write_obj
    return write(mesh, path, [remark, description[:_LONGEST_COMMENT]], progress)


def _pieces(count: int, progress: Progress) -> Iterator[tuple[slice, Progress]]:
    for start in range(0, count, _AT_ONCE):
        progress.update(start / count)
        yield (
            slice(start, start + _AT_ONCE),
            progress.part(start / count, (start + _AT_ONCE) / count),
        )


def _write_ply(mesh: Mesh, path: Path, remarks: list[str], progress: Progress) -> None:
    header = [
        "ply",
        "format binary_little_endian 1.0",
        *(f"comment {remark}" for remark in remarks),
        f"element vertex {len(mesh.points)}",
        *(f"property double {name}" for name in ("x", "y", "z", *mesh.arrays)),
        f"element face {len(mesh.ends)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    with path.open("wb") as stream:
        stream.write("\n".join(header).encode())
        for some, _ in _pieces(len(mesh.points), progress.part(0, 0.5)):
            columns = [mesh.points[some], *(array[some] for array in mesh.arrays.values())]
            stream.write(np.ascontiguousarray(np.column_stack(columns), "<f8").data)
        for some, _ in _pieces(len(mesh.ends), progress.part(0.5, 1)):
            faces = np.empty(len(mesh.triangles[some]), _PLY_FACE)
            faces["size"], faces["corners"] = 3, mesh.triangles[some]
            stream.write(faces.data)


def _write_obj(mesh: Mesh, path: Path, remarks: list[str], progress: Progress) -> None:
    with path.open("w", encoding="ascii", newline="\n") as stream:
        stream.writelines(f"# {remark}\n" for remark in remarks)
        write_rows(stream, mesh.points, "v %r %r %r\n", progress.part(0, 0.5))
        for some, part in _pieces(len(mesh.ends), progress.part(0.5, 1)):
            write_rows(stream, mesh.triangles[some] + 1, "f %d %d %d\n", part)


def _write_stl(mesh: Mesh, path: Path, description: str, progress: Progress) -> None:
    """Binary STL has 32 bits, so a mesh far from the origin is written as text."""
    pieces, name = _pieces(len(mesh.ends), progress), f"rbfgui {description}"[:80]
    if _fits_32_bits(mesh.points):
        with path.open("wb") as stream:
            stream.write(name.encode().ljust(80) + len(mesh.ends).to_bytes(4, "little"))
            for some, _ in pieces:
                facets = np.zeros(len(mesh.triangles[some]), _STL_FACET)
                facets["vectors"] = _facets(mesh, some)
                stream.write(facets.data)
    else:
        with path.open("w", encoding="ascii", newline="\n") as text:
            text.write(f"solid {name}\n")
            for some, part in pieces:
                write_rows(text, _facets(mesh, some).reshape(-1, 12), _STL_TEXT, part)
            text.write(f"endsolid {name}\n")


def _facets(mesh: Mesh, some: slice) -> Floats:
    """The normal and the corners (T, 4, 3) of some triangles."""
    corners = mesh.points[mesh.triangles[some]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    return np.concatenate([normals[:, None], corners], axis=1)


def _fits_32_bits(points: Floats) -> bool:
    """Whether rounding moves no point by more than about a millionth of the mesh's size."""
    bounds = bounds_of(points)
    reach = _SIZES_FROM_ORIGIN * np.ptp(bounds, axis=0).max()
    return bool(np.abs(bounds).max() < min(reach, np.finfo(np.float32).max))
