"""What a map can be coloured by in place of the value: slope, aspect, a probability, a quantile."""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.measuring.slopes import TERRAIN_TITLES, aspect_caution, terrain_field
from rbfgui.sampling.fields import span_of
from rbfgui.sampling.grid import Field
from rbfgui.scene.display import Display
from rbfgui.scene.map.colouring import Shading, styled, value_scale, value_span, value_title
from rbfgui.scene.map.contours import level_text
from rbfgui.scene.palettes import ColourScale

_STEEPEST_TERRAIN = 65.0
"""In degrees. A map that is mostly steeper probably has values in another unit than its axes."""
_EXTREME = 0.005
"""This share of a map may lie beyond each end of its colour bar, such as a cliff's slopes."""
_TOO_STEEP = "These slopes hold only if the values are in the unit of the axes."
_OF_NEW_VALUES = "The colours are for a new measurement at each place."


def threshold_of(data: Dataset, fit: Fit | None, display: Display) -> float:
    """The level whose exceedance is mapped: the chosen one, or else about the median."""
    if display.above is not None:
        return display.above
    return float(f"{np.median(data.values if len(data.values) else value_span(data, fit)):.3g}")


def quantity_field(data: Dataset, fit: Fit, display: Display) -> Field:
    if display.quantity == "probability":
        level = threshold_of(data, fit, display)
        return lambda x, progress: fit.probability_above(x, level, progress)
    if display.quantity == "quantile":
        return lambda x, progress: fit.quantile(x, display.quantile, progress)
    return terrain_field(display.with_unit(fit), display.quantity)


def quantity_title(data: Dataset, fit: Fit, display: Display) -> str:
    if display.quantity == "probability":
        level, unit = level_text(threshold_of(data, fit, display)), display.unit_of(fit.kind)
        return f"probability of {data.value_name} above {level} {unit}".strip()
    if display.quantity == "quantile":
        return f"{100 * display.quantile:g} % quantile of {value_title(data, display)}"
    return TERRAIN_TITLES[display.quantity]


def quantity_shading(
    data: Dataset, fit: Fit, display: Display, shades: Floats, kept: Flags
) -> Shading:
    """`shades` are `quantity_field` at each node, of which some are `kept` and the rest blank."""
    title, shown = quantity_title(data, fit, display), shades[kept & np.isfinite(shades)]
    shown = shown if len(shown) else np.zeros(1)
    if display.quantity == "aspect":
        scale = ColourScale(title, 0.0, 360.0, "cyclic")
        return Shading(shades, styled(scale, display), aspect_caution(fit))
    if display.quantity == "probability":
        return Shading(shades, styled(ColourScale(title, 0.0, 1.0), display), _OF_NEW_VALUES)
    if display.quantity == "quantile":
        scale = value_scale(
            data, fit, display, span_of(np.quantile(shown, [_EXTREME, 1 - _EXTREME]))
        )
        return Shading(shades, replace(scale, title=display.value_label or title), _OF_NEW_VALUES)
    usual, steepest = np.quantile(shown, [0.5, 1 - _EXTREME])
    scale = ColourScale(title, 0.0, float(f"{steepest:.2g}") or 1.0)
    return Shading(shades, styled(scale, display), _TOO_STEEP if usual > _STEEPEST_TERRAIN else "")
