"""Array types, and the checks that turn what a caller passes into them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rbfgui.core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def as_floats(given: ArrayLike, name: str) -> Floats:
    """`given` as a writable C-ordered float64 array, with masked entries as NaN."""
    try:
        array: Any = given if np.ma.isMaskedArray(given) else np.asarray(given)
        if np.iscomplexobj(array):
            raise TypeError("they are complex")
        filled = np.ma.filled(array.astype(np.float64, copy=False), np.nan)
        return np.require(np.asarray(filled), None, ["C", "W"])
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be an array of real numbers ({error}).") from None


def as_points(given: ArrayLike, name: str = "points", dim: int | None = None) -> Floats:
    """`given` with shape (N, d). A flat array is N points on a line, or one point if dim > 1."""
    points = as_floats(given, name)
    if points.ndim < 2:
        points = points.reshape(1, -1) if dim and dim > 1 else points.reshape(-1, 1)
    if points.ndim != 2 or points.shape[1] == 0 or points.shape[1] != (dim or points.shape[1]):
        raise InputError(
            f"The {name} must have shape (N, {dim or 'd'}), one row for each point, "
            f"but their shape is {np.shape(given)}."
        )
    return points


def bounds_of(points: Floats) -> Floats:
    """The lower and upper corner of the box around (N, d) points, shape (2, d)."""
    # Column by column: NumPy reduces a tall, narrow array along axis 0 ten times slower.
    return np.array([[column.min(), column.max()] for column in points.T]).T.copy()


def joined_ranges(start: Ints | int, counts: Ints) -> tuple[Ints, Ints]:
    """For ranges of these starts and lengths, joined: which range each entry is in, and itself."""
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (start + counts - np.cumsum(counts))[which]
