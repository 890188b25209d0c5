"""NumPy's dates and durations as numbers along an axis."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError


def unit_of(times: np.ndarray) -> str:
    """The unit, such as "D" or "15m", of an array of datetime64 or timedelta64."""
    name, count = np.datetime_data(times.dtype)
    return name if count == 1 else f"{count}{name}"


def counts_of(times: np.ndarray, unit: str) -> Floats:
    """How many of `unit` each is, for dates since 1970; with no unit, decimal years. NaT is NaN."""
    if times.dtype.kind == "m":
        try:
            return times / np.ones(1, dtype=f"m8[{unit or 'Y'}]")
        except TypeError:
            raise InputError(
                "Months and years have no fixed length in days. Give durations in the unit that "
                "the model was fitted in."
            ) from None
    whole = times.astype(f"M8[{unit or 'Y'}]")
    fine = np.result_type(times.dtype, whole.dtype, np.dtype("M8[D]"))
    start, stop = whole.astype(fine), (whole + np.ones((), f"m8[{unit or 'Y'}]")).astype(fine)
    counts = whole.astype(np.float64) + (times.astype(fine) - start) / (stop - start)
    return counts if unit else counts + 1970
