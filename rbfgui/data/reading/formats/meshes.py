"""VTK's own formats and .obj and binary .stl files, all read by VTK."""

import math
import re
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import counted
from rbfgui.data.crs import crs_named, unread_system
from rbfgui.data.gdal import private_copy
from rbfgui.data.reading.formats.layers import chosen_layer
from rbfgui.data.reading.names import NO_VALUES, Role, role_of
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
_HIDDEN_POINT, _HIDDEN_CELL = 2, 32
"""Bits of the array vtkGhostType."""
_LAST_ARRAY = "vtkEndOfFile"
"""VTK fills the rest of a legacy file that is cut short with whatever was in memory, and says
nothing. So this array is added at the end, and arrives only if all before it was whole."""

Named = list[tuple[str, np.ndarray]]


def mesh_suffix(head: bytes, suffix: str) -> str | None:
    """The key of `READERS` for a file that begins so and has this suffix, if there is one."""
    if head.startswith(b"# vtk DataFile"):
        return ".vtk"
    if stated := re.search(rb'<VTKFile[^>]*\stype="(\w+)"', head):
        reader = f"vtkXML{stated[1].decode()}Reader"
        return next((key for key, (_, name) in READERS.items() if name == reader), None)
    return suffix if suffix in READERS else None


def read_mesh(data: bytearray, suffix: str, layer: str | None, progress: Progress) -> Table:
    """The columns x, y and z, and one for each component of each array of points or of cells."""
    _require_stated_size(data)
    with private_copy(suffix, {}) as path:
        path.write_bytes(_as_vtk_takes_it(data, suffix))
        mesh = _load(path, progress.part(0, 0.9))
    arrays = {"points": _columns(mesh.GetPointData()), "cells": _columns(mesh.GetCellData())}
    if suffix == ".obj":  # its other arrays place textures
        normals = [x for x in arrays["points"] if role_of(x[0]) is Role.NORMAL]
        arrays = {"points": normals, "cells": []}
    layers = {key: [name for name, _ in own] for key, own in arrays.items()}
    layers = {key: names for key, names in layers.items() if names or key == "points"}
    measured = (key for key in layers if any(role_of(x) not in NO_VALUES for x in layers[key]))
    usual = "points" if _only_numbers_faces(mesh, arrays["cells"]) else next(measured, "points")
    layer, notes = chosen_layer(layers, layer, usual)
    hidden = _hidden(mesh, layer == "cells") | _outside_pieces(data, mesh, layer == "cells")
    is_surface = mesh.IsA("vtkPolyData") and layer == "points"
    if layer == "cells":
        notes.append("The values lie at the cells' centres.")
    points = _centres(mesh) if layer == "cells" else _points(mesh)
    if any(len(column) != len(points) for _, column in arrays[layer]):
        raise InputError("It is damaged: an array is not as long as its points. Export it again.")
    table = Table.of_columns(
        [*zip("xyz", points.T, strict=True), *arrays[layer]],
        notes=notes,
        is_mesh=True,
        triangles=_triangles(mesh) if is_surface else None,
        layers=layers,
        crs=_stated_crs(mesh, notes),
    )
    if hidden.any():
        table.numbers[hidden, 3 if arrays[layer] else 0 :] = np.nan
        notes.append(f"{counted(int(hidden.sum()), layer[:-1])} hidden or absent in the file.")
    return table


def _only_numbers_faces(mesh: Any, cell_arrays: list[tuple[str, Floats]]) -> bool:
    """Whether this is a shape in space whose cells hold only counts, such as of parts or faces."""
    is_flat = np.ptp(np.reshape(mesh.GetBounds(), (3, 2)), axis=1).min() == 0
    values = (column for name, column in cell_arrays if role_of(name) not in NO_VALUES)
    is_shape = mesh.IsA("vtkPolyData") and mesh.GetNumberOfPolys() > 0 and not is_flat
    return is_shape and all((column == np.round(column)).all() for column in values)


def _stated_crs(mesh: Any, notes: list[str]) -> str | None:
    """That in the field "crs", where rbfgui's exports put it."""
    field = mesh.GetFieldData().GetAbstractArray("crs")
    if field is None or not field.IsA("vtkStringArray") or not field.GetNumberOfValues():
        return None
    try:
        return crs_named(field.GetValue(0))
    except InputError:
        notes.append(unread_system())
        return None


def _require_stated_size(data: bytearray) -> None:
    """Refuse a grid that is too large before VTK unpacks it."""
    if found := re.search(rb'WholeExtent="((?:\s*-?\d{1,10}){6})\s*"', data[:4096]):
        ends = np.array(found[1].split(), dtype=np.int64)
        require_size(math.prod(max(side, 1) for side in (ends[1::2] - ends[::2]).tolist()), 4)
    elif found := re.search(rb"(?im)^DIMENSIONS((?: +\d{1,10}){3})", data[:4096]):
        require_size(math.prod(max(int(side) - 1, 1) for side in found[1].split()), 4)
    elif found := re.search(rb'(?i)(?:NumberOfPoints="|\nPOINTS +)(\d{1,18})', data[:4096]):
        require_size(int(found[1]), 4)


def _as_vtk_takes_it(data: bytearray, suffix: str) -> bytes | bytearray:
    if suffix == ".vtk":
        is_text = re.search(rb"(?im)^ASCII\s*$", data[:1024])
        whole = data.rstrip(b"\x1a\0") + b"\n" if is_text else data
        return whole + f"FIELD end 1\n{_LAST_ARRAY} 1 0 int\n".encode()
    if suffix == ".obj" and re.search(rb"(?m)^v(?:[ \t]+\S+){4}\s*$", data[: 2**16]):
        return re.sub(rb"(?m)^(v(?:[ \t]+\S+){3})[ \t]+\S+[ \t\r]*$", rb"\1", data)  # a weight
    return data


def _hidden(mesh: Any, cells: bool) -> Flags:
    """The points or cells that are blanked, or where a probe found nothing."""
    arrays = mesh.GetCellData() if cells else mesh.GetPointData()
    count = mesh.GetNumberOfCells() if cells else mesh.GetNumberOfPoints()
    require_size(count, 3 + arrays.GetNumberOfArrays())
    hidden = np.zeros(count, dtype=bool)
    for name in ("vtkValidPointMask", "vtkGhostType"):
        if (array := arrays.GetArray(name)) and (flags := _as_array(array)).shape == (count,):
            bit = _HIDDEN_CELL if cells else _HIDDEN_POINT
            hidden |= flags.astype(np.uint8) & bit > 0 if name == "vtkGhostType" else flags == 0
    return hidden


def _outside_pieces(data: bytearray, mesh: Any, cells: bool) -> Flags:
    """The points or cells of a grid that none of the file's pieces gives."""
    pieces = re.findall(rb'<Piece\s+Extent="((?:\s*-?\d{1,10}){6})\s*"', data)
    if not pieces or not hasattr(mesh, "GetExtent"):
        return np.zeros(1, dtype=bool)
    low, high = np.reshape(mesh.GetExtent(), (3, 2)).T
    outside = np.ones(np.maximum(high - low + (not cells), 1), dtype=bool)
    for piece in pieces:
        start, stop = np.array(piece.split(), dtype=np.int64).reshape(3, 2).T - low
        outside[tuple(map(slice, start, np.maximum(stop + (not cells), start + 1)))] = False
    return outside.ravel(order="F")


def _vtk(module: str, name: str) -> Any:
    """Something of VTK's, which is only loaded for these files."""
    return getattr(import_module(f"vtkmodules.{module}"), name)


def _as_array(array: Any) -> np.ndarray:
    if array.IsA("vtkBitArray"):
        packed, array = array, _vtk("vtkCommonCore", "vtkUnsignedCharArray")()
        array.DeepCopy(packed)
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
        for kind in ("Scalars", "ColorScalars", "Vectors", "Normals", "Tensors", "Fields"):
            getattr(reader, f"ReadAll{kind}On")()  # or only the first of each kind is read
    messages = complaints_of(reader, progress)
    mesh = reader.GetOutputDataObject(0)
    if messages or mesh is None or not mesh.GetNumberOfPoints():
        cause = printable(messages[0], 120) if messages else "it has no points"
        raise InputError(f"It is not a whole {path.suffix} file ({cause}). Export it again.")
    owners = mesh.GetPointData(), mesh.GetCellData(), mesh.GetFieldData()
    if path.suffix == ".vtk" and not any(arrays.HasArray(_LAST_ARRAY) for arrays in owners):
        raise InputError("It is cut short, or has text among its numbers. Export it again.")
    return mesh


def _columns(arrays: Any) -> Named:
    """The named components of numeric arrays, those of the active scalars first."""
    columns: Named = []
    found = filter(None, map(arrays.GetArray, range(arrays.GetNumberOfArrays())))
    for array in sorted(found, key=lambda array: array is not arrays.GetScalars()):
        name = "normal" if array is arrays.GetNormals() else array.GetName() or "value"
        name = "tcoords" if array is arrays.GetTCoords() else name
        if isinstance(name, bytes):
            name = name.decode("cp1252", "replace")
        if not name.startswith(_NOT_DATA):
            values = _as_array(array)
            parts = enumerate(values.T) if values.ndim > 1 else []
            columns += [(f"{name} {k}", part) for k, part in parts] or [(name, values)]
    return columns


def _centres(mesh: Any) -> Floats:
    mesh.GetCellData().RemoveArray("vtkGhostType")  # or the hidden cells would have none
    return _points(_filtered("vtkFiltersCore", "vtkCellCenters", mesh))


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
