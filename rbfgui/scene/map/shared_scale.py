"""One colour scale for the maps of several data sets, so that a colour means the same in each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.scene.display import IN_VALUES_UNIT, Display
from rbfgui.scene.map.colouring import banded, value_scale
from rbfgui.scene.palettes import CENTRED


def shared_scale(display: Display, members: Sequence[tuple[Dataset, Fit | None]]) -> Display:
    """`display` with a range of colours that holds each member's own. A chosen end stays."""
    if display.quantity not in IN_VALUES_UNIT:
        return display
    plain = replace(display, steps=0)
    scales = [value_scale(data, fit, plain) for data, fit in members]
    if any(scale.kind != "value" for scale in scales):  # directions have one scale already
        return display
    # The scale of equal values, such as those of a dry day, is padded around them.
    ranges = [
        (data.values[0],) * 2
        if _is_level(data) and not scale.geometric
        else (scale.low, scale.high)
        for (data, _), scale in zip(members, scales, strict=True)
    ]
    low, high = float(np.min(ranges)), float(np.max(ranges))
    if low == high:
        low, high = scales[0].low, scales[0].high
    is_geometric = all(scale.geometric for scale in scales)
    if display.palette in CENTRED and low < 0 < high:
        high = max(-low, high)
        low = -high
    elif display.steps > 1 and not is_geometric:
        low, high = banded(low, high, display.steps)
    return replace(
        display,
        colour_low=low if display.colour_low is None else display.colour_low,
        colour_high=high if display.colour_high is None else display.colour_high,
        colour_scale="log" if is_geometric else "linear",
    )


def _is_level(data: Dataset) -> bool:
    return len(data.values) > 0 and not np.ptp(data.values)
