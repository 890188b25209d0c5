"""The values at which contours are drawn."""

import math

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.sampling.fields import contour_levels, span_of
from rbfgui.scene.axes import OVERSHOOT
from rbfgui.scene.display import Display
from rbfgui.scene.map.colouring import colour_span, value_scale, value_span
from rbfgui.scene.palettes import round_factors

_MOST_LEVELS = 400


def levels_of(data: Dataset, fit: Fit, display: Display, heights: Floats) -> Floats:
    """Those listed, or else levels for these heights. Their interval depends on the data alone."""
    if display.levels:
        return np.array(display.levels)
    scale, (least, most) = value_scale(data, fit, display), span_of(heights)
    origin, interval = 0.0, display.contour_interval
    if scale.geometric and not interval:
        edges = scale.band_edges if scale.steps > 1 else round_factors(scale.low, scale.high, 12)
        return edges[(edges >= least) & (edges <= most)]
    low, high = value_span(data, fit) if interval else colour_span(data, fit)
    if not interval and scale.steps > 1:
        origin, interval = scale.low, (scale.high - scale.low) / scale.steps
    elif not interval:
        usual = np.diff(contour_levels((low, high)))[0]
        interval = (scale.high - scale.low) / 24 if fit.kind.is_cyclic else usual
    if fit.kind.is_cyclic:  # the two ends of the scale are one level
        low, high = scale.low, scale.high - 1e-6 * (scale.high - scale.low)
    else:
        margin = OVERSHOOT * (high - low)
        low, high = max(least, low - margin), min(most, high + margin)
    interval *= max(math.ceil((high - low) / interval / _MOST_LEVELS), 1)
    first, last = math.ceil((low - origin) / interval), math.floor((high - origin) / interval)
    levels = origin + interval * (first + np.arange(last - first + 1, dtype=np.float64))
    return np.round(levels, 6 - math.floor(math.log10(interval))) + 0.0
