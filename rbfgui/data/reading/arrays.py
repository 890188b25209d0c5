"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import io
import math
import zipfile
from collections import Counter
from dataclasses import replace

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.reading.matrices import table_of_grid
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, role_of
from rbfgui.data.reading.unpacking import PIECE
from rbfgui.data.table import Table, printable, require_size


def read_npy(data: bytearray) -> Table:
    return _table_of({"value": _array(data)})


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
    arrays = {
        field or name: array[field] if field else array
        for name, array in stored.items()
        for field in array.dtype.names or [""]
    }
    arrays = {k: x for k, x in arrays.items() if x.dtype.kind in "fiub" and x.ndim and x.size}
    if not arrays:
        raise InputError("It holds no array of real numbers. Save one with numpy.save.")
    if grid := _as_grid(arrays):
        return grid
    if len({array.shape for array in arrays.values()}) == 1 and {"x", "y"} <= {
        k.lower() for k in arrays
    }:
        arrays = {name: array.ravel() for name, array in arrays.items()}  # from numpy.meshgrid
    count = Counter(map(len, arrays.values())).most_common(1)[0][0]
    used = {name: x.reshape(count, -1) for name, x in arrays.items() if len(x) == count}
    require_size(count, sum(array.shape[1] for array in used.values()))
    if len(used) == 1:
        numbers = next(iter(used.values()))
        wide = 2 <= count <= 4 and numbers.shape[1] > 4 * count  # as numpy.array([x, y, z]) is
        table = Table.of_numbers(None, (numbers.T if wide else numbers).astype(np.float64))
    else:
        widest = max(used, key=lambda name: used[name].shape[1] > 1 and "normal" not in name)
        names = [label for name in used for label in _labels(name, used[name], name == widest)]
        table = Table.of_numbers(names, np.hstack(list(used.values()), dtype=np.float64))
    unused = ", ".join(printable(name) for name in arrays if name not in used)
    return (
        replace(table, notes=[f"Left out, for having other lengths: {unused}."])
        if unused
        else table
    )


def _labels(name: str, array: np.ndarray, are_points: bool) -> list[str]:
    width = array.shape[1]
    if width == 1:
        return [name]
    if are_points:
        return [f"x{axis + 1}" for axis in range(width)]
    return [f"{name} {axis}" for axis in range(width)]


def _as_grid(arrays: dict[str, np.ndarray]) -> Table | None:
    """The table of a volume, or of a matrix that comes with its two axes."""
    values = max(arrays.values(), key=np.size)
    if values.ndim == 3 and len(arrays) == 1 and min(values.shape) > 1:
        require_size(values.size, 4)
        axes = [np.arange(count, dtype=np.float64) for count in values.shape]
        return table_of_grid(
            axes, values.T, ["It is read as a volume: x, y and z are its indices."]
        )
    x, y = (
        next((a for name, a in arrays.items() if role_of(name) in roles and a.ndim == 1), None)
        for roles in (EASTWARD, NORTHWARD)
    )
    if x is None or y is None or values.shape not in ((len(y), len(x)), (len(x), len(y))):
        return None
    by_rows = values.shape == (len(y), len(x))
    note = f"It is read as a matrix of heights, with a row for each {'y' if by_rows else 'x'}."
    return table_of_grid([x, y], values if by_rows else values.T, [note])
