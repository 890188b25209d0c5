"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
import math
import zipfile
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import counted
from rbfgui.data.reading.formats.unpacking import PIECE, Content
from rbfgui.data.reading.matrices import table_of_grid
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, Role, role_of
from rbfgui.data.table import Table, listed, require_size

Arrays = dict[str, np.ndarray]


def read_npy(content: Content, settings: Settings, progress: Progress) -> Table:
    return _table_of({"value": _array(content.whole(progress))})


def read_npz(archive: zipfile.ZipFile, progress: Progress) -> Table:
    arrays = {}
    for index, name in enumerate(names := archive.namelist()):
        data = bytearray()
        try:
            with archive.open(name) as member:
                while piece := member.read(PIECE):
                    progress.update(index / len(names))
                    data += piece
        except ValueError as error:  # a member that claims to begin before the file does
            raise zipfile.BadZipFile(error) from None
        arrays[name.removesuffix(".npy")] = _array(data)
    return _table_of(arrays)


def _array(data: bytearray) -> np.ndarray:
    """The array in the bytes of a .npy file; an empty one in place of pickled objects."""
    header = io.BytesIO(data[:PIECE])
    try:
        old = np.lib.format.read_magic(header) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, fortran, dtype = read(header)
        if dtype.hasobject:
            return np.empty(0)
        array = np.frombuffer(data, dtype, math.prod(shape), header.tell())
        return array.reshape(shape, order="F" if fortran else "C")
    except Exception as error:  # NumPy passes on whatever Python's parser raises on the header
        raise InputError(f"The array is damaged or cut short ({error}). Save it again.") from None


def _table_of(stored: dict[str, np.ndarray]) -> Table:
    everything = {
        field or name: array[field] if field else array
        for name, array in stored.items()
        for field in array.dtype.names or [""]
    }
    arrays = {k: x for k, x in everything.items() if x.dtype.kind in "fiub" and x.ndim and x.size}
    if not arrays:
        raise InputError("It holds no array of real numbers. Save one with numpy.save.")
    texts = {k: x for k, x in everything.items() if x.dtype.kind in "USM" and x.ndim == 1}
    table, used = _as_grid(arrays) or _as_columns(arrays, texts)
    if unused := [name for name in everything if name not in used]:
        note = f"{counted(len(unused), 'array')} of other shapes or types left out"
        return replace(table, notes=[*table.notes, f"{note}: {listed(unused)}."])
    return table


def _as_columns(arrays: Arrays, texts: Arrays) -> tuple[Table, Collection[str]]:
    """The table of the arrays that have an entry for each site, and their names."""
    count = max({len(array) for array in arrays.values()}, key=lambda n: _rank(arrays, n))
    used = {name: x.reshape(count, -1) for name, x in arrays.items() if len(x) == count}
    require_size(count, sum(array.shape[1] for array in used.values()))
    texts = {name: x for name, x in texts.items() if len(x) == count}
    if len(used) == 1 and not texts:
        numbers = next(iter(used.values()))
        wide = 2 <= count <= 4 and numbers.shape[1] > 4 * count  # as numpy.array([x, y, z]) is
        numbers = (numbers.T if wide else numbers).astype(np.float64)
        return Table.of_numbers(None, numbers, options=["layout"]), used
    widest = max(used, key=lambda name: used[name].shape[1] > 1 and "normal" not in name)
    columns = [
        column
        for name, array in used.items()
        for column in zip(_labels(name, array, name == widest), array.T, strict=True)
    ]
    return Table.of_columns([*columns, *texts.items()]), [*used, *texts]


def _rank(arrays: Arrays, count: int) -> tuple[bool, bool, int, int]:
    """How likely the arrays of this length are to be the data, and not settings or a mesh's faces.

    Their names count first, then whether they can hold both coordinates and a value, then size.
    """
    own = {name: array for name, array in arrays.items() if len(array) == count}
    is_named = any(
        name.lower() in ("points", "values", "coords", "coordinates", "sites")
        or role_of(name) in (*EASTWARD, *NORTHWARD, Role.VALUE)
        for name in own
    )
    size = sum(array.size for array in own.values())
    return is_named and size > count, len(own) > 1 and count > 4, size, count


def _labels(name: str, array: np.ndarray, are_points: bool) -> list[str]:
    width = array.shape[1]
    if width == 1:
        return [name]
    if are_points:
        return [f"x{axis + 1}" for axis in range(width)]
    return [f"{name} {axis}" for axis in range(width)]


def _as_grid(arrays: Arrays) -> tuple[Table, Collection[str]] | None:
    """The table of a volume, or of matrices that come with their axes; and the arrays' names."""
    shape = max(arrays.values(), key=np.size).shape
    values = {name: array for name, array in arrays.items() if array.shape == shape}
    if len(shape) == 3 and len(arrays) == 1 and min(shape) > 1:
        axes = list(zip("xyz", np.indices(shape[::-1], sparse=True)[::-1], strict=True))
        notes = ["It is read as a volume: x, y and z are its indices."]
        return table_of_grid(axes, [("value", x.T) for x in values.values()], notes=notes), values
    x, y = (
        next((name for name in arrays if role_of(name) in roles), "")
        for roles in (EASTWARD, NORTHWARD)
    )
    if len(shape) < 2:
        return None
    if len(values) > 2 and ({x, y} <= values.keys() or sum(map(_is_axis, values.values())) > 1):
        return Table.of_columns([(name, array.ravel()) for name, array in values.items()]), values
    if not (x and y and arrays[x].ndim == arrays[y].ndim == 1):
        return None
    by_rows = shape == (len(arrays[y]), len(arrays[x]))
    if not by_rows and shape != (len(arrays[x]), len(arrays[y])):
        return None
    return table_of_grid(
        [(x, arrays[x]), (y, arrays[y][:, None])],
        [(name, array if by_rows else array.T) for name, array in values.items()],
        notes=[
            f"It is read as a matrix of heights, with a row for each {'y' if by_rows else 'x'}."
        ],
    ), [x, y, *values]


def _is_axis(array: np.ndarray) -> bool:
    """Whether it repeats along one of its dimensions, as what numpy.meshgrid makes does."""
    sides = [axis for axis in range(array.ndim) if array.shape[axis] > 1]
    return any((array == array.take([0], axis)).all() for axis in sides)
