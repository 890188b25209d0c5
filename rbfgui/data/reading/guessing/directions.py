"""Whether the values of a data set look like directions, which need a period."""

import math
import re

import numpy as np

from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.guessing import shapes
from rbfgui.data.reading.names import words_of

_DIRECTIONS = re.compile(
    r"\w*direction|dir|w(ind)?dir|wd|mwd|dipdir|azimuth|azim?|az|bearing|heading|aspect|strike"
    r"|trend|orientation|phase|\w*richtung"
)
_AXIAL = ("strike", "trend", "orientation")
"""Those of lines, which are the same after half a turn."""
_NAMED_SPAN, _UNNAMED_SPAN = 0.5, 0.9
"""The share of a turn that directions must span: if their name says what they are, and if not."""
_ROUNDING = 0.001
"""The share of a turn by which a rounded angle, such as 6.284, may exceed it."""
_SPARSE_SITES = 500
"""Among so few, some neighbours lie on the two sides of north."""
_LEAP, _JUMP = 90, 300
"""In degrees. Neighbouring directions differ by less than the first, or across north by more than
the second. Other values differ by amounts between the two more often."""


def suggested_period(data: Dataset) -> float | None:
    """The period, if the values span most of a turn and either their name or their jumps say so."""
    if data.on_surface or len(data.values) < 3:
        return None
    low, high = float(data.values.min()), float(data.values.max())
    words = [word for word in words_of(data.value_name) if _DIRECTIONS.fullmatch(word)]
    periods = [2 * math.pi, 180.0] if set(words) & set(_AXIAL) else [2 * math.pi]
    for period in [*periods, 360.0] if words else [360.0]:
        reach = high / period if low >= 0 else 0.5 + max(-low, high) / period
        within = reach <= 1 + _ROUNDING
        if within and high - low > (_NAMED_SPAN if words else _UNNAMED_SPAN) * period:
            return period if words or _jumps_by_a_turn(data) else None
    return None


def _jumps_by_a_turn(data: Dataset) -> bool:
    """Whether neighbours differ by nearly 360 far more often than by some way toward it."""
    step = len(data.values) // _SPARSE_SITES + 1
    steps = shapes.steps_to_neighbours(np.column_stack([data.points[::step], data.values[::step]]))
    return bool(np.sum(steps > _JUMP) > 1 + 2 * np.sum((steps > _LEAP) & (steps <= _JUMP)))


def period_doubts(data: Dataset) -> list[str]:
    if (period := suggested_period(data)) is None:
        return []
    text = f"{data.value_name} looks like a direction, in which 0 and {period:.4g} are the same."
    options = {"period": float(f"{period:.7g}")}
    return [
        Remark("period", text, Remedy(options, "fits it as one", "Fit it as a direction", True))
    ]
