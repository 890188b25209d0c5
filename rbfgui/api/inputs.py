"""From what callers pass (arrays, tuples of columns, DataFrames, dates) to points and values."""

import datetime
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats, as_floats, as_points
from rbfgui.core.errors import InputError
from rbfgui.data.coordinates import Axis, Coordinates
from rbfgui.data.coordinates.dates import counts_of, unit_of


def sites_of(points: Any, values: Floats) -> tuple[Floats, Coordinates, tuple[int, ...]]:
    """The points (N, d) to fit `values` at, what their axes are, and the shape they came in."""
    names: Sequence[str] = ()
    if is_frame(points):
        names, columns = [str(name) for name in points.columns], _frame_columns(points)
    elif _is_columns(
        points, len(points) if isinstance(points, tuple) else 0, len(np.atleast_1d(values))
    ):
        columns = _broadcast(points)
    else:
        array = _array(points)
        if array.ndim <= 2 and array.dtype.kind not in "MmO":
            sites = as_points(array)
            return sites, Coordinates.plain(sites.shape[1]), (len(sites),)
        columns = _split(array if array.ndim > 1 else array.reshape(-1, 1))
    if not columns:
        raise InputError("The points must have shape (N, d), with at least one coordinate.")
    plain = Coordinates.plain(len(columns), names)
    axes = tuple(
        replace(axis, kind="date", unit=unit_of(column)) if column.dtype.kind in "Mm" else axis
        for axis, column in zip(plain.axes, columns, strict=True)
    )
    return _stacked(columns, axes), replace(plain, axes=axes), columns[0].shape


def targets_of(x: Any, coordinates: Coordinates) -> tuple[Floats, tuple[int, ...]]:
    """The points (M, d) at which to evaluate a model, and the shape that its values take."""
    dim = coordinates.dim
    if is_frame(x):
        columns = _frame_columns(x)
        columns = [columns[k] for k in _order_of(x.columns, coordinates)]
    elif hasattr(x, "iloc") and dim > 1:  # one row of a DataFrame
        columns = [_dates_of(np.array([x.iloc[k]])) for k in _order_of(x.index, coordinates)]
    elif _is_columns(x, dim, None):
        columns = _broadcast(x)
    else:
        array = _array(x)
        if array.ndim <= 2 and array.dtype.kind not in "MmO":
            points = as_points(array, dim=dim)
            return points, (len(points),)
        columns = _split(
            array if array.ndim > 1 else array.reshape((-1, 1) if dim == 1 else (1, -1))
        )
    if len(columns) != dim:
        raise InputError(
            f"The points must have shape (N, {dim}) or (..., {dim}), with the coordinates "
            f"{', '.join(coordinates.names)}, but they have {len(columns)}."
        )
    return _stacked(columns, coordinates.axes), columns[0].shape


def _order_of(labels: Any, coordinates: Coordinates) -> Sequence[int]:
    """The places of the coordinates among a DataFrame's columns: by name, or else as they come."""
    names, wanted = [str(label) for label in labels], coordinates.names
    if (coordinates.named or len(names) > len(wanted)) and set(wanted) <= set(names):
        return [names.index(name) for name in wanted]
    if coordinates.named and any(
        x in wanted and x != y for x, y in zip(names, wanted, strict=False)
    ):
        raise InputError(
            f"The points have the columns {', '.join(names[:8])}, and the fit has "
            f"{', '.join(wanted)}. Give them those names, or pass an array."
        )
    return range(len(names))


def values_of(given: Any, name: str = "values") -> Floats:
    """The values to fit, with NaN for whatever marks the missing ones."""
    if is_frame(given) and given.shape[1]:
        given = np.column_stack(_frame_columns(given))
    return as_floats(given, name)


def one_each(given: Any, shape: tuple[int, ...], name: str, owners: str) -> Floats:
    """One number for each of the `owners`, which came in this shape, as a flat array."""
    array = as_floats(given, name)
    count = int(np.prod(shape))
    if array.shape not in (shape, (*shape, 1), (count,)):
        raise InputError(
            f"The {name} must have shape {shape}, one number for each of the {owners}, "
            f"but their shape is {array.shape}."
        )
    return array.reshape(count)


def is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "iloc")


def _frame_columns(frame: Any) -> list[np.ndarray]:
    return [_column(frame.iloc[:, k]) for k in range(frame.shape[1])]


def _column(given: Any) -> np.ndarray:
    """A pandas column may carry a time zone, or its own mark for what is missing."""
    kind = getattr(getattr(given, "dtype", None), "kind", "")
    if hasattr(given, "iloc") and kind == "M" and given.dt.tz is not None:
        given = given.dt.tz_convert(None)
    if hasattr(given, "iloc") and kind in "iufb":
        given = given.to_numpy(dtype=float, na_value=np.nan)
    return _dates_of(np.asanyarray(given))


def _array(given: Any) -> np.ndarray:
    try:
        return _column(given)
    except ValueError:
        raise InputError(
            "The points must have shape (N, d), but their rows or columns differ in length."
        ) from None


def _is_columns(given: Any, dim: int, count: int | None) -> bool:
    """Whether this is a tuple of `dim` columns. One that also makes sense as rows is rows.

    For a fit, `count` is the number of values; for a model, it is None.
    """
    if not isinstance(given, tuple) or len(given) != dim or not dim:
        return False
    shapes = {_array(part).shape for part in given}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        return True
    (shape,) = shapes
    if not shape:
        return any(isinstance(part, np.datetime64 | np.timedelta64) for part in given)
    return shape != (dim,) if count is None else count != dim


def _broadcast(columns: tuple[Any, ...]) -> list[np.ndarray]:
    arrays = [np.atleast_1d(_array(column)) for column in columns]
    arrays = [x if x.dtype.kind in "MmO" else as_floats(x, "points") for x in arrays]
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(
            f"The columns of the points have the shapes {shapes}. Give them one shape, "
            "for a grid with numpy.meshgrid."
        ) from None


def _split(array: np.ndarray) -> list[np.ndarray]:
    """The columns of an array (..., d), which may hold dates in some and numbers in others."""
    columns = [array[..., k] for k in range(array.shape[-1])]
    return [_dates_of(np.array(x.tolist())) if x.dtype.kind == "O" else x for x in columns]


def _dates_of(column: np.ndarray) -> np.ndarray:
    """Python's and pandas's dates as NumPy's, in UTC if they have a zone; all else as it is."""
    if column.dtype.kind != "O" or not all(isinstance(x, datetime.date) for x in column.flat):
        return column
    moments = [
        np.datetime64(x.astimezone(datetime.UTC).replace(tzinfo=None))
        if getattr(x, "tzinfo", None)
        else np.datetime64("NaT" if x != x else x)
        for x in column.flat
    ]
    return np.reshape(moments, column.shape)


def _stacked(columns: list[np.ndarray], axes: Sequence[Axis]) -> Floats:
    points = np.empty((columns[0].size, len(columns)))
    for k, (column, axis) in enumerate(zip(columns, axes, strict=True)):
        if column.dtype.kind in "Mm" and axis.kind == "date":
            column = counts_of(column, axis.unit)
        elif column.dtype.kind in "Mm":
            warnings.warn(
                f"{axis.name} was fitted as plain numbers, so these times are taken as counts of "
                f"their unit, {unit_of(column)}. Pass numbers, or fit with times.",
                RuntimeWarning,
                stacklevel=5,
            )
        points[:, k] = as_floats(column, "points").ravel()
    return points
