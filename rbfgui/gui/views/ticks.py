"""Numbers as labels of axes and colour bars."""

import math
from collections.abc import Sequence

import numpy as np

from rbfgui.core.arrays import Floats

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def tick_texts(values: Floats | Sequence[float]) -> list[str]:
    """Evenly spaced values, with just the digits that tell them apart."""
    if len(values) < 2:
        return [f"{value:.10g}" for value in values]
    step, largest = float(np.abs(np.diff(values)).min()), float(np.abs(values).max())
    last = math.floor(math.log10(step or 1.0) + 1e-6)
    if last >= -4 and largest < 1e9:
        texts = [f"{value + 0.0:.{max(-last, 0)}f}" for value in values]
    else:
        digits = max(math.floor(math.log10(largest or 1.0) + 1e-6) - last, 0) + 1
        texts = [f"{value + 0.0:.{digits}g}".replace("e-0", "e-") for value in values]
    return [text.replace("-", "−") for text in texts]


def power_of_ten(exponent: float) -> str:
    if abs(exponent - round(exponent)) > 1e-9 or -2 <= exponent <= 3:
        return f"{10.0**exponent:.4g}" if abs(exponent) < 300 else ""
    return "10" + str(round(exponent)).translate(_RAISED)
