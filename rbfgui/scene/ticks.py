"""Numbers as labels of axes and colour bars."""

import math
from collections.abc import Sequence

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.coordinates import Axis
from rbfgui.sampling.fields import round_steps
from rbfgui.scene.palettes import ColourScale

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CALENDAR_STEPS = [
    *(("m", count) for count in (1, 2, 5, 15, 30)),
    *(("h", count) for count in (1, 3, 6, 12)),
    *(("D", count) for count in (1, 2, 7, 14)),
    *(("M", count) for count in (1, 2, 3, 6)),
]
_YEARS = {"m": 1 / 525_960, "h": 1 / 8766, "D": 1 / 365.25, "M": 1 / 12}


def tick_texts(values: Floats | Sequence[float]) -> list[str]:
    """Evenly spaced values, with the digits that tell them apart and two more if they need them."""
    if len(values) < 2:
        return [f"{value:.10g}".replace("-", "−") for value in values]
    step, largest = float(np.abs(np.diff(values)).min()), float(np.abs(values).max())
    last = math.floor(math.log10(step or 1.0) + 1e-6)
    for _ in range(2):
        units = np.asarray(values) / 10.0**last
        last -= bool(np.abs(units - units.round()).max() > 1e-3)
    rounded = [round(float(value), -last) + 0.0 for value in values]
    if last >= -4 and largest < 1e9:
        texts = [f"{value:.{max(-last, 0)}f}" for value in rounded]
    else:
        digits = max(math.floor(math.log10(largest or 1.0) + 1e-6) - last, 0) + 1
        texts = [f"{value:.{digits}g}".replace("e-0", "e-") for value in rounded]
    return [text.replace("-", "−") for text in texts]


def scale_texts(scale: ColourScale, ticks: Floats) -> list[str]:
    """What to write at these ticks of a colour bar."""
    if scale.geometric:
        return [f"{tick:.7g}".replace("e-0", "e-").replace("-", "−") for tick in ticks]
    return list(map(power_of_ten, ticks)) if scale.log else tick_texts(ticks)


def power_of_ten(exponent: float) -> str:
    if abs(exponent - round(exponent)) > 1e-9 or -2 <= exponent <= 3:
        return f"{10.0**exponent:.4g}" if abs(exponent) < 300 else ""
    return "10" + str(round(exponent)).translate(_RAISED)


def axis_ticks(axis: Axis, low: float, high: float, about: int) -> tuple[Floats, list[str]]:
    """Round positions along an axis, and each as the file would have it."""
    if axis.kind == "date" and not axis.unit and 1 <= low < high < 9998:
        return _date_ticks(axis, low, high, about)
    values = round_steps(low, high, about)
    if axis.kind == "longitude" and high - low > 12 * about:  # steps that are round across 180° too
        step = min((15, 30, 45, 60, 90), key=lambda step: abs(step - (high - low) / about))
        values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1.0)
    return values, tick_texts([axis.as_in_file(x) for x in values]) if len(values) else []


def _date_ticks(axis: Axis, low: float, high: float, about: int) -> tuple[Floats, list[str]]:
    """Ticks at the starts of years, months, days, hours or minutes."""
    rough = (high - low) / about
    if rough > 0.7:
        years = round_steps(low, high, about)
        years = years[years == years.round()]
        return years, [f"{year:.0f}" for year in years]
    unit, count = min(_CALENDAR_STEPS, key=lambda s: abs(math.log(_YEARS[s[0]] * s[1] / rough)))
    first, last = (_moment(year).astype(f"M8[{unit}]").astype(np.int64) for year in (low, high))
    moments = np.arange(first - first % count, last + 1, count).astype(f"M8[{unit}]")
    year = moments.astype("M8[Y]")
    start, end = year.astype("M8[s]"), (year + np.timedelta64(1, "Y")).astype("M8[s]")
    values = 1970 + year.astype(np.int64) + (moments.astype("M8[s]") - start) / (end - start)
    values = values[values >= low - 1e-12]
    texts = [axis.label(x, _YEARS["D" if unit in "MD" else "h"]) for x in values]
    return values, [text[:-3] for text in texts] if unit == "M" else texts


def _moment(year: float) -> np.datetime64:
    start, end = (np.datetime64(math.floor(year) - 1970 + k, "Y").astype("M8[s]") for k in (0, 1))
    return start + (end - start) * (year % 1)
