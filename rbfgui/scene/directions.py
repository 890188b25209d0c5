"""Values that come round, such as bearings."""

import numpy as np

from rbfgui.core.arrays import Floats


def offset_from(level: float, values: Floats, period: float) -> Floats:
    """How far directions are past `level`, the short way round; NaN on the far side."""
    offset = (values - level + period / 2) % period - period / 2
    return np.where(np.abs(offset) < period / 3, offset, np.nan)


def broken_at_north(values: Floats, period: float | None) -> Floats:
    """A curve with a gap wherever directions leave at the top and come in at the bottom."""
    if not period:
        return values
    return np.where(np.abs(np.diff(values, prepend=values[0])) > period / 2, np.nan, values)
