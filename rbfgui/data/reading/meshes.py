"""VTK's own formats and .obj and .stl files, all read by VTK."""

import tempfile
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.reading.unpacking import Content
from rbfgui.data.table import Table, printable, require_size

READERS = {
    ".vtk": ("vtkIOLegacy", "vtkDataSetReader"),
    ".vtp": ("vtkIOXML", "vtkXMLPolyDataReader"),
    ".vts": ("vtkIOXML", "vtkXMLStructuredGridReader"),
    ".vti": ("vtkIOXML", "vtkXMLImageDataReader"),
    ".vtr": ("vtkIOXML", "vtkXMLRectilinearGridReader"),
    ".vtu": ("vtkIOXML", "vtkXMLUnstructuredGridReader"),
    ".obj": ("vtkIOGeometry", "vtkOBJReader"),
    ".stl": ("vtkIOGeometry", "vtkSTLReader"),
}
_NOT_DATA = ("vtk", "GroupIds", "MaterialIds")


def read_mesh(content: Content, progress: Progress) -> Table:
    """The columns x, y and z, and one for each component of each point array."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"mesh{content.suffix}"
        with path.open("wb") as copy:
            copy.writelines(content.pieces(progress.part(0, 0.2)))
        mesh = _load(path, progress.part(0.2, 0.9))
    notes = []
    columns, is_surface = _columns(mesh.GetPointData()), mesh.IsA("vtkPolyData")
    if not (columns or is_surface) and _columns(mesh.GetCellData()):
        mesh = _filtered("vtkFiltersCore", "vtkCellCenters", mesh)
        columns, notes = _columns(mesh.GetPointData()), ["The values lie at the cells' centres."]
    require_size(mesh.GetNumberOfPoints(), 3 + len(columns))
    points = _points(mesh)
    if any(len(column) != len(points) for _, column in columns):
        raise InputError("It is damaged: an array is not as long as its points. Export it again.")
    return Table.of_numbers(
        ["x", "y", "z", *(name for name, _ in columns)],
        np.column_stack([points, *(column for _, column in columns)]),
        notes=notes,
        is_mesh=True,
        triangles=_triangles(mesh) if is_surface else None,
    )


def _vtk(module: str, name: str) -> Any:
    """Something of VTK's, which is only loaded for these files."""
    return getattr(import_module(f"vtkmodules.{module}"), name)


def _as_array(array: Any) -> np.ndarray:
    return _vtk("util.numpy_support", "vtk_to_numpy")(array)


def _filtered(module: str, name: str, mesh: Any) -> Any:
    step = _vtk(module, name)()
    step.SetInputData(mesh)
    step.Update()
    return step.GetOutput()


def _load(path: Path, progress: Progress) -> Any:
    from rbfgui.data.vtk_messages import complaints_of  # loads VTK

    reader = _vtk(*READERS[path.suffix])()
    reader.SetFileName(str(path))
    if path.suffix == ".vtk":
        reader.ReadAllScalarsOn()
        reader.ReadAllFieldsOn()
    messages = complaints_of(reader, progress)
    mesh = reader.GetOutputDataObject(0)
    if messages or mesh is None or not mesh.GetNumberOfPoints():
        cause = printable(messages[0], 120) if messages else "it has no points"
        raise InputError(f"It is not a whole {path.suffix} file ({cause}). Export it again.")
    return mesh


def _columns(arrays: Any) -> list[tuple[str, np.ndarray]]:
    """The named components of numeric arrays, those of the active scalars first."""
    columns: list[tuple[str, np.ndarray]] = []
    found = filter(None, map(arrays.GetArray, range(arrays.GetNumberOfArrays())))
    for array in sorted(found, key=lambda array: array is not arrays.GetScalars()):
        name = "normal" if array is arrays.GetNormals() else array.GetName() or "value"
        name = "tcoords" if array is arrays.GetTCoords() else name
        if isinstance(name, bytes):
            name = name.decode("cp1252", "replace")
        if not name.startswith(_NOT_DATA) and not array.IsA("vtkBitArray"):
            values = _as_array(array)
            parts = enumerate(values.T) if values.ndim > 1 else []
            columns += [(f"{name} {k}", part) for k, part in parts] or [(name, values)]
    return columns


def _points(mesh: Any) -> Floats:
    if mesh.IsA("vtkImageData"):
        mesh = _filtered("vtkFiltersGeneral", "vtkImageDataToPointSet", mesh)
    elif mesh.IsA("vtkRectilinearGrid"):
        mesh = _filtered("vtkFiltersGeneral", "vtkRectilinearGridToPointSet", mesh)
    with np.errstate(invalid="ignore"):
        return _as_array(mesh.GetPoints().GetData()).astype(np.float64)


def _triangles(mesh: Any) -> Ints:
    polygons = mesh.GetPolys()
    corners, offsets = polygons.GetConnectivityArray(), polygons.GetOffsetsArray()
    return triangle_fans(_as_array(corners), np.diff(_as_array(offsets)), mesh.GetNumberOfPoints())


def triangle_fans(corners: np.ndarray, sizes: np.ndarray, points: int) -> Ints:
    """The triangles (T, 3) of polygons, which have `sizes` of the `corners` each."""
    corners, sizes = corners.astype(np.int64), sizes.astype(np.int64)
    if (
        (sizes < 0).any()
        or sizes.sum() != len(corners)
        or ((corners < 0) | (corners >= points)).any()
    ):
        raise InputError("It is damaged: a face names a point that is not there. Export it again.")
    if (sizes == 3).all():
        return corners.reshape(-1, 3)
    first = np.repeat(np.cumsum(sizes) - sizes, sizes)
    last = np.flatnonzero(np.arange(len(corners)) - first >= 2)
    return np.column_stack([corners[first[last]], corners[last - 1], corners[last]])
