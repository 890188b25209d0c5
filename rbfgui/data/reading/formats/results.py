"""Fields that are stored as text because some of their results are "<1", "ND" or "dry"."""

import math
import re
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.data.reading.names import Role, role_of
from rbfgui.data.reading.text.cells import MISSING_WORDS, bound_in, estimate_in, plain_number
from rbfgui.data.table import Censored

_MOST_STRAYS = 1 / 3
"""A field with a greater share of words is a field of text."""
_DECIMAL_COMMA = r"-?\d+,(\d\d?|\d{4,})"
"""With three digits after it, the comma could set thousands apart."""
_FIRST_CELLS = 200
"""So many are enough to tell most fields of text, which need not be read to their end."""


class Results(NamedTuple):
    numbers: Floats
    censored: Censored
    is_stray: Flags


def results_in(name: str, field: np.ndarray) -> Results | None:
    """The numbers and limits in a field of text, or None if it is truly text."""
    if field.dtype.kind != "O" or role_of(name) is Role.LABEL:
        return None
    first = field[:_FIRST_CELLS]
    mark = "," if any(re.fullmatch(_DECIMAL_COMMA, str(cell)) for cell in first) else "."
    if _read(first, mark).is_stray.mean() > _MOST_STRAYS:
        return None
    results = _read(field, mark)
    count = np.count_nonzero(np.isfinite(results.numbers) | np.isfinite(results.censored.limit))
    strays = np.count_nonzero(results.is_stray)
    return results if count and strays <= _MOST_STRAYS * (count + strays) else None


def _read(field: np.ndarray, mark: str) -> Results:
    count = len(field)
    results = Results(np.full(count, math.nan), Censored.none(count), np.zeros(count, dtype=bool))
    for row, cell in enumerate(field):
        text = "" if cell is None else str(cell).strip()
        if (number := plain_number(text, mark)) is not None:
            results.numbers[row] = number
        elif bound := bound_in(text, mark):
            results.censored.side[row], results.censored.limit[row] = bound
        elif text[:1] != "E" and (number := estimate_in(text, mark)) is not None:  # E5 is a name
            results.numbers[row] = number
        else:
            results.is_stray[row] = text.lower() not in MISSING_WORDS
    return results
