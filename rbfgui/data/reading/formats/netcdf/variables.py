"""A netCDF variable's attributes, the variables that they name, and its numbers."""

import contextlib
import math
import posixpath
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress

_CELLS_AT_ONCE = 2**21


def all_variables(group: Any) -> list[Any]:
    inner = (variable for child in group.groups.values() for variable in all_variables(child))
    return [*group.variables.values(), *inner]


def full_name(item: Any) -> str:
    """The name of a variable or a dimension, after that of its group: "forecast/heat"."""
    return posixpath.join(item.group().path, item.name).lstrip("/")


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
    from netCDF4 import default_fillvals

    own = stored.dtype.newbyteorder("=")
    is_unsigned = own.kind == "i" and text_of(variable, "_Unsigned").lower() == "true"
    scale, offset = (numbers_of(variable, name)[:1] for name in ("scale_factor", "add_offset"))

    def as_stored(numbers: np.ndarray) -> np.ndarray:
        if own.kind == "f":
            return numbers.astype(own)
        if is_unsigned and numbers.dtype.kind == "i":
            return numbers.astype(own).astype(f"u{own.itemsize}")
        return numbers

    def is_unpacked(numbers: np.ndarray) -> bool:
        return own.kind != "f" and numbers.dtype.kind == "f" and len(scale) + len(offset) > 0

    with np.errstate(all="ignore"):
        stored = as_stored(stored)
        values = np.array(stored, dtype=np.float64)
        values *= float(str(scale[0])) if len(scale) else 1  # by its digits: 0.01, not 0.00999…
        values += float(str(offset[0])) if len(offset) else 0
        slack = abs(float(scale[0])) / 2 if len(scale) else 0.5
        fill, missing = numbers_of(variable, "_FillValue"), numbers_of(variable, "missing_value")
        if not len(fill) and own.itemsize > 1 and not is_unsigned:  # what was never written
            fill = np.array([default_fillvals[own.str[1:]]], dtype=own)
        empty = np.isin(stored, as_stored(fill)) | np.isin(stored, as_stored(missing))
        for marker in missing if is_unpacked(missing) else ():
            empty |= np.abs(values - marker) < slack
        if variable.dimensions != (variable.name,):  # an axis has no gaps, whatever it claims
            both = numbers_of(variable, "valid_range")
            low = both[:1] if len(both) == 2 else numbers_of(variable, "valid_min")[:1]
            high = both[1:] if len(both) == 2 else numbers_of(variable, "valid_max")[:1]
            if len(low):
                empty |= values < low[0] - slack if is_unpacked(low) else stored < as_stored(low)[0]
            if len(high):
                is_above = values > high[0] + slack
                empty |= is_above if is_unpacked(high) else stored > as_stored(high)[0]
    values[empty] = np.nan
    return values
