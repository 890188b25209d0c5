"""A netCDF variable's attributes, the variables that they name, and its numbers."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.core.progress import SILENT, Progress

_CELLS_AT_ONCE = 2**21


def all_variables(group: Any) -> list[Any]:
    inner = (variable for child in group.groups.values() for variable in all_variables(child))
    return [*group.variables.values(), *inner]


def full_name(item: Any) -> str:
    """The name of a variable or a dimension, after that of its group if any: "/forecast/heat"."""
    group = item.group()
    return str(item.name if group.parent is None else f"{group.path}/{item.name}")


def dimensions_of(variable: Any) -> tuple[str, ...]:
    return tuple(map(full_name, variable.get_dims()))


def is_numeric(variable: Any) -> bool:
    import netCDF4

    is_plain = isinstance(variable.datatype, np.dtype | netCDF4.EnumType)
    return is_plain and variable.dtype.kind in "fiu"


def attribute(variable: Any, name: str) -> Any:
    """Its value, or None."""
    with contextlib.suppress(AttributeError, KeyError):  # absent, or of a type that is not read
        return variable.getncattr(name)
    return None


def text_of(variable: Any, name: str) -> str:
    value = attribute(variable, name)
    words = value if isinstance(value, list) else [value]
    return " ".join(word for word in words if isinstance(word, str)).strip()


def numbers_of(variable: Any, name: str) -> np.ndarray:
    """The numbers in an attribute, in their own type. Some files have them as text."""
    value = attribute(variable, name)
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return np.array([float(x.rstrip("fF")) for x in value.replace(",", " ").split()])
    numbers = np.ravel(value)
    return numbers if numbers.dtype.kind in "fiu" else np.empty(0)


def referred_to(variable: Any, name: str) -> list[Any]:
    """The variables that an attribute names."""
    found = (find(variable, word.rstrip(":,")) for word in text_of(variable, name).split())
    return [each for each in found if each is not None]


def find(referrer: Any, name: str) -> Any:
    """The variable at a path, or the nearest of that name toward the root (CF 2.7); or None."""
    group = referrer.group()
    *folders, last = name.split("/")
    if not folders:
        while group is not None and name not in group.variables:
            group = group.parent
    while name.startswith("/") and group.parent is not None:
        group = group.parent
    for folder in folders:
        if group is not None and folder not in ("", "."):
            group = group.parent if folder == ".." else group.groups.get(folder)
    return None if group is None else group.variables.get(last)


def values_of(variable: Any, window: Sequence[slice], progress: Progress = SILENT) -> Floats:
    """The numbers in a slice of each dimension: unpacked, and NaN where missing or not valid."""
    if not variable.ndim:
        return _decoded(variable, np.reshape(variable[...], 1)).reshape(())
    spans = [range(*part.indices(n)) for part, n in zip(window, variable.shape, strict=True)]
    values = np.empty([len(span) for span in spans])
    if not values.size:
        return values
    axis = next((k for k, span in enumerate(spans) if len(span) > 1), 0)
    span, step = spans[axis], max(_CELLS_AT_ONCE // math.prod(values.shape[axis + 1 :]), 1)
    for start in range(0, len(span), step):
        progress.update(start / len(span))
        part = span[start : start + step]
        stored = variable[(*window[:axis], slice(part.start, part.stop), *window[axis + 1 :])]
        values[(slice(None),) * axis + (slice(start, start + step),)] = _decoded(variable, stored)
    return values


def _decoded(variable: Any, stored: np.ndarray) -> Floats:
    """CF 2.5.1 and 8.1.

    netCDF4 can do this too, but it ignores a marker whose type is not the variable's, and it takes
    a valid range in unpacked units for a packed one. Real files have both.
    """
    with np.errstate(all="ignore"):
        packing = _Packing(variable, stored.dtype.newbyteorder("="))
        stored = packing.as_stored(stored)
        values = packing.unpacked(stored)
        values[packing.is_marked(stored, values)] = np.nan
        if variable.dimensions != (variable.name,):  # an axis has no gaps, whatever it claims
            values[packing.is_out_of_range(stored, values)] = np.nan
    return values


def _meant_type(variable: Any, dtype: np.dtype) -> np.dtype:
    """Classic files have no unsigned types, and mark them by `_Unsigned` or by their valid range.

    Such a range ends above the greatest signed number, or else seems to end below its start.
    """
    if dtype.kind == "f":
        return dtype
    signed, unsigned = np.dtype(f"i{dtype.itemsize}"), np.dtype(f"u{dtype.itemsize}")
    if stated := text_of(variable, "_Unsigned").lower():
        return {"true": unsigned, "false": signed}.get(stated, dtype)
    low, high = _valid_range(variable)
    if not (dtype.itemsize <= 2 and len(high) and high.dtype.kind != "f" and (low >= 0).all()):
        return dtype
    is_beyond = np.iinfo(signed).max < int(high[0]) <= np.iinfo(unsigned).max
    return unsigned if is_beyond or (len(low) and high[0] < 0) else dtype


def _valid_range(variable: Any) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest valid number, each in an array that is empty if there is none."""
    if len(both := numbers_of(variable, "valid_range")) == 2:
        return both[:1], both[1:]
    return numbers_of(variable, "valid_min")[:1], numbers_of(variable, "valid_max")[:1]


class _Packing:
    """How a variable's numbers are stored, and which of them stand for no data."""

    def __init__(self, variable: Any, dtype: np.dtype) -> None:
        self._variable, self._dtype = variable, dtype
        self._meant = _meant_type(variable, dtype)
        scale, offset = (numbers_of(variable, name) for name in ("scale_factor", "add_offset"))
        self._is_packed = dtype.kind != "f" and len(scale) + len(offset) > 0
        self._scale = float(str(scale[0])) if len(scale) else 1.0  # 0.01, and not 0.00999…
        self._offset = float(str(offset[0])) if len(offset) else 0.0
        self._half_step = abs(self._scale) / 2

    def as_stored(self, numbers: np.ndarray) -> np.ndarray:
        if self._dtype.kind == "f":
            return numbers.astype(self._dtype)
        if self._meant == self._dtype or numbers.dtype.kind == "f":
            return numbers
        fits = (numbers.astype(self._dtype) == numbers).all()  # as -1 does, which stands for 255
        return numbers.astype(self._meant) if fits else numbers

    def unpacked(self, stored: np.ndarray) -> Floats:
        values = np.array(stored, dtype=np.float64)
        values *= self._scale
        values += self._offset
        return values

    def is_marked(self, stored: np.ndarray, values: Floats) -> Flags:
        from netCDF4 import default_fillvals

        fill, missing = (numbers_of(self._variable, x) for x in ("_FillValue", "missing_value"))
        if not len(fill) and self._dtype.itemsize > 1 and self._meant == self._dtype:
            fill = np.array([default_fillvals[self._dtype.str[1:]]], self._dtype)  # never written
        marked = np.isin(stored, self.as_stored(fill)) | np.isin(stored, self.as_stored(missing))
        if self._is_packed and missing.dtype.kind == "f":
            for marker in missing:
                marked |= np.abs(values - marker) < self._half_step
        return marked

    def is_out_of_range(self, stored: np.ndarray, values: Floats) -> Flags:
        low, high = _valid_range(self._variable)
        outside = np.zeros(stored.shape, dtype=bool)
        if self._is_range_unpacked(low, high, stored.dtype):
            compared, low, high = values, low - self._half_step, high + self._half_step
        else:
            compared, low, high = stored, self.as_stored(low), self.as_stored(high)
        if len(low):
            outside |= compared < low[0]
        if len(high):
            outside |= compared > high[0]
        return outside

    def _is_range_unpacked(self, low: np.ndarray, high: np.ndarray, dtype: np.dtype) -> bool:
        """CF wants the range of packed numbers in their own type.

        A range in floats is taken as unpacked, as NCEP's reanalysis means it, unless no value
        could then be valid.
        """
        if not (self._is_packed and any(len(x) and x.dtype.kind == "f" for x in (low, high))):
            return False
        ends = self.unpacked(np.array([np.iinfo(dtype).min, np.iinfo(dtype).max], dtype))
        return bool((low <= ends.max()).all() and (high >= ends.min()).all())
