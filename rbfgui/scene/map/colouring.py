"""What a map is coloured by, over which range, and how its hills are lit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.sampling.fields import span_of, view_bounds
from rbfgui.sampling.grid import Grid
from rbfgui.scene.display import Display
from rbfgui.scene.palettes import CENTRED, ColourScale

_ROUND_BANDS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20)
_SUN = np.array([-0.5, 0.5, math.sqrt(0.5)])
"""From the north-west, 45° high."""
_STEEP = 0.6
"""Hills are lit as if nine tenths of the map were less steep than this, whatever their units."""


@dataclass(frozen=True, eq=False)
class Shading:
    shades: Floats | None
    """One for each node of the grid, or None for plain ground under coloured sites."""
    scale: ColourScale
    remark: str = ""


def value_span(data: Dataset, fit: Fit | None) -> tuple[float, float]:
    """The range of the data but for gross outliers; without data, that of the fit."""
    if len(data.values) or fit is None:
        left_out = tuple(fit.suspects.tolist()) if fit else ()
        return cached(
            data,
            "span",
            lambda: span_of(np.delete(data.values, [*left_out])),
            left_out,
            progress=SILENT,
        )
    grid = Grid.with_nodes(view_bounds(fit, None), 4000)
    return cached(fit, "span", lambda: span_of(grid.sample(fit.evaluate)), progress=SILENT)


def value_scale(data: Dataset, fit: Fit | None, display: Display) -> ColourScale:
    """The scale for the values themselves, as the display has it."""
    kind = fit.kind if fit else data.kind
    low, high = kind.colour_range(*value_span(data, fit))
    scale = ColourScale(data.value_name, low, high, "cyclic" if kind.is_cyclic else "value")
    return styled(scale, display)


def styled(scale: ColourScale, display: Display, shades: Floats | None = None) -> ColourScale:
    """`scale` with the display's palette and steps, and marked where `shades` go beyond it.

    The display's range and label are for values, and leave a scale of errors as it is.
    """
    scale = replace(scale, palette=display.palette, steps=display.steps)
    if scale.kind in ("value", "cyclic"):
        scale = replace(scale, title=display.value_label or scale.title, reverse=display.reverse)
    if scale.kind == "value":
        low, high = _chosen_range(scale, display)
        scale = replace(scale, low=low, high=high)
    return scale if shades is None else scale.covering(shades)


def _chosen_range(scale: ColourScale, display: Display) -> tuple[float, float]:
    low, high, first, last = scale.low, scale.high, display.colour_low, display.colour_high
    if first is not None and last is not None:
        return span_of(np.array([first, last]))
    if first is not None:
        return first, high if high > first else first + (high - low)
    if last is not None:
        return low if low < last else last - (high - low), last
    if scale.palette in CENTRED and low < 0 < high:
        reach = max(-low, high)
        if scale.steps:
            reach = banded(0, 2 * reach, scale.steps)[1] / 2
        return -reach, reach
    return banded(low, high, scale.steps) if scale.steps > 1 else (low, high)


def banded(low: float, high: float, steps: int) -> tuple[float, float]:
    """A range around this one that is cut into `steps` bands at round numbers."""
    power = 10.0 ** math.floor(math.log10((high - low) / steps))
    for factor in _ROUND_BANDS:
        band = factor * power
        first = math.floor(low / band + 1e-9)
        if (first + steps + 1e-9) * band >= high:
            break
    return first * band, (first + steps) * band


def hill_light(grid: Grid, heights: Floats, aspect: float, kept: np.ndarray) -> Floats:
    """The light on each node, with 1 on level ground."""
    north, east = np.gradient(heights.reshape(grid.shape[::-1]), *grid.spacing[::-1])
    east, north = np.nan_to_num(east).ravel(), np.nan_to_num(north).ravel() / aspect
    steepness = np.hypot(east, north)
    usual = float(np.quantile(steepness[kept], 0.9)) if kept.any() else 0.0
    rounding = 1e-9 * float(np.nanmax(np.abs(heights))) / grid.spacing[0]
    if usual <= rounding:
        return np.ones(grid.size)
    lift = _STEEP / usual
    facing = _SUN[2] - lift * (east * _SUN[0] + north * _SUN[1])
    return np.maximum(facing / np.hypot(1, lift * steepness), 0) / _SUN[2]


def lit(colours: np.ndarray, light: Floats) -> np.ndarray:
    """Colours (..., 3) darkened in shadow and paled in the sun, with their hues kept."""
    change = (light[..., None] - 1).astype(np.float32)
    return colours + np.where(change < 0, 0.55 * colours, 0.7 * (255 - colours)) * change
