"""Writers of VTK's formats, and of triangle meshes."""

from pathlib import Path

import numpy as np
import pyvista as pv
from vtkmodules import vtkIOLegacy, vtkIOXML

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.normals import unit
from rbfgui.data.vtk_messages import complaints_of
from rbfgui.scene.export.tables import write_rows

_XML_WRITERS = {
    ".vts": vtkIOXML.vtkXMLStructuredGridWriter,
    ".vti": vtkIOXML.vtkXMLImageDataWriter,
    ".vtp": vtkIOXML.vtkXMLPolyDataWriter,
    ".vtu": vtkIOXML.vtkXMLUnstructuredGridWriter,
}
_STL_FACET = np.dtype([("vectors", "<f4", (4, 3)), ("spare", "<u2")])
_STL_TEXT = "facet normal %r %r %r\nouter loop\n" + "vertex %r %r %r\n" * 3 + "endloop\nendfacet\n"


def write_mesh(mesh: pv.DataSet, path: Path, progress: Progress) -> None:
    """Write `mesh` in the format of the suffix. An OSError says that it could not be."""
    suffix = path.suffix.lower()
    if suffix in _XML_WRITERS or suffix == ".vtk":
        return _write_vtk(mesh, path, progress)
    if not mesh.n_cells:
        raise InputError("No cell of the grid lies within the sites' hull. Use a finer grid.")
    writer = {".ply": _write_ply, ".obj": _write_obj, ".stl": _write_stl}[suffix]
    return writer(mesh, path, progress)


def _write_vtk(mesh: pv.DataSet, path: Path, progress: Progress) -> None:
    if path.suffix.lower() == ".vtk":
        writer = vtkIOLegacy.vtkDataSetWriter()
        writer.SetFileTypeToBinary()  # as text it would round map coordinates
        writer.SetFileVersion(42)  # the last that older programs read
    else:
        writer = _XML_WRITERS[path.suffix.lower()]()
        writer.SetDataModeToBinary()  # stays well-formed XML
        writer.SetHeaderTypeToUInt64()
        writer.SetCompressionLevel(1)
    writer.SetFileName(str(path))
    writer.SetInputData(mesh)
    messages = complaints_of(writer, progress)
    with path.open("ab") as stream:  # VTK overlooks a full disk at its last buffer; this does not
        stream.write(b"\n")
    if messages or writer.GetErrorCode():
        raise OSError(messages[0] if messages else "it could not be written in full")


def _write_ply(mesh: pv.PolyData, path: Path, progress: Progress) -> None:
    """VTK's own writer rounds to 32 bits."""
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {mesh.n_points}",
        *(f"property double {name}" for name in ("x", "y", "z", "value")),
        f"element face {mesh.n_cells}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    faces = np.empty(mesh.n_cells, dtype=[("size", "u1"), ("corners", "<i4", 3)])
    faces["size"], faces["corners"] = 3, mesh.regular_faces
    with path.open("wb") as stream:
        stream.write("\n".join(header).encode())
        stream.write(np.column_stack([mesh.points, mesh["value"]]).astype("<f8").data)
        progress.update(0.5)
        stream.write(faces.data)


def _write_obj(mesh: pv.PolyData, path: Path, progress: Progress) -> None:
    with path.open("w", encoding="ascii", newline="\n") as stream:
        write_rows(stream, np.asarray(mesh.points), "v %r %r %r\n", progress.part(0, 0.5))
        write_rows(stream, mesh.regular_faces + 1, "f %d %d %d\n", progress.part(0.5, 1))


def _write_stl(mesh: pv.PolyData, path: Path, progress: Progress) -> None:
    """Binary STL has 32 bits, so a mesh far from the origin is written as text."""
    points = np.asarray(mesh.points)
    vectors = np.empty((mesh.n_cells, 4, 3))
    vectors[:, 1:] = points[mesh.regular_faces]
    vectors[:, 0] = unit(np.cross(vectors[:, 2] - vectors[:, 1], vectors[:, 3] - vectors[:, 1]))
    progress.check()
    if _fits_32_bits(points):
        facets = np.zeros(len(vectors), _STL_FACET)
        facets["vectors"] = vectors
        with path.open("wb") as stream:
            stream.writelines([b"rbfgui".ljust(80), len(facets).to_bytes(4, "little"), facets.data])
    else:
        with path.open("w", encoding="ascii", newline="\n") as text:
            text.write("solid rbfgui\n")
            write_rows(text, vectors.reshape(-1, 12), _STL_TEXT, progress)
            text.write("endsolid rbfgui\n")


def _fits_32_bits(points: Floats) -> bool:
    """Whether rounding moves no point by more than about a millionth of the mesh's size."""
    return bool(np.abs(points).max() < min(16 * np.ptp(points, axis=0).max(), 1e30))
