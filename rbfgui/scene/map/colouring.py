"""What a map is coloured by, over which range, and how its hills are lit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.measuring.units import with_unit
from rbfgui.sampling.fields import span_of, view_bounds
from rbfgui.sampling.grid import Grid
from rbfgui.scene.display import Display
from rbfgui.scene.palettes import CENTRED, ColourScale

_ROUND_BANDS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15, 20)
_FEW_SHARE, _FEW_SITES = 0.03, 4
"""At each end, at most this share of the sites or this many can be spikes."""
_SPIKE = 2.0
"""A spike lies this many times the range of the other values beyond them. The tail of skewed data
such as metals in soil is shorter than that, and stays on the scale."""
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
    fit_name: str = ""
    """Where the shades are made of two fits: which of them the contours are of."""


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


def colour_span(data: Dataset, fit: Fit | None) -> tuple[float, float]:
    """`value_span` without a few spikes, which would leave one colour for all the rest."""
    whole, count = value_span(data, fit), len(data.values)
    few = max(int(_FEW_SHARE * count), min(_FEW_SITES, count // 8))
    if not few or data.truth is not None or data.on_surface:
        return whole

    def without_spikes() -> tuple[float, float]:
        low, high = np.partition(data.values, [few, count - 1 - few])[[few, count - 1 - few]]
        reach = _SPIKE * (high - low)
        least, most = max(low - reach, whole[0]), min(high + reach, whole[1])
        usual = data.values[(data.values >= least) & (data.values <= most)]
        return span_of(usual) if reach > 0 else whole

    return cached(data, "colour span", without_spikes, whole, progress=SILENT)


def spike_remark(data: Dataset, fit: Fit, display: Display, scale: ColourScale) -> str:
    """A sentence on the spikes that were left out of the range of the colours, if any were."""
    (low, high), (least, most) = colour_span(data, fit), value_span(data, fit)
    ends = [f"down to {least:.4g}"] * (least < min(low, scale.low) and display.colour_low is None)
    ends += [f"up to {most:.4g}"] * (most > max(high, scale.high) and display.colour_high is None)
    if not ends or scale.kind != "value" or scale.geometric:
        return ""
    return f"A few values lie far beyond the colour bar, {' and '.join(ends)}."


def value_title(data: Dataset, display: Display) -> str:
    return with_unit(data.value_name, display.unit_of(data.kind))


def value_scale(
    data: Dataset, fit: Fit | None, display: Display, span: tuple[float, float] | None = None
) -> ColourScale:
    """The scale for the values themselves, as the display has it; by default over their range."""
    kind, title = fit.kind if fit else data.kind, value_title(data, display)
    if floor := _log_floor(data, fit, display):
        low, high = span or value_span(data, fit)
        scale = ColourScale(title, max(low, floor), high, geometric=True)
        if scale.low < scale.high:
            return styled(scale, display)
    low, high = kind.colour_range(*(span or colour_span(data, fit)))
    scale = ColourScale(title, low, high, "cyclic" if kind.is_cyclic else "value")
    return styled(scale, display)


def _log_floor(data: Dataset, fit: Fit | None, display: Display) -> float:
    """The least value to show if the colours rise by factors; else 0."""
    kind = fit.kind if fit else data.kind
    ends = [end for end in (display.colour_low, display.colour_high) if end is not None]
    if display.colour_scale == "linear" or kind.is_cyclic or min(ends, default=1) <= 0:
        return 0.0
    if kind.suits_log_scale or display.colour_scale == "auto":
        return kind.log_floor
    values = data.values if len(data.values) else np.array(value_span(data, fit))
    return float(values[values > 0].min()) if (values > 0).any() else 0.0


def without_gaps(grid: Grid, values: Floats, excess: Floats | None) -> tuple[Floats, Floats]:
    """Values with each NaN replaced by the nearest number, and an `excess` that blanks those nodes.

    A fit has no value where a covariate is missing. Meshes and shading need a number everywhere.
    """
    excess, gaps = np.full(grid.size, -1.0) if excess is None else excess, ~np.isfinite(values)
    if not gaps.any():
        return values, excess
    if gaps.all():
        return np.zeros(grid.size), np.ones(grid.size)
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(grid.table(gaps), None, False, True)
    table = np.nan_to_num(grid.table(values)[tuple(nearest)], nan=values[~gaps].mean())
    i, j = np.round(grid.steps_to(np.flatnonzero(gaps))).astype(np.int64).T
    filled = values.copy()
    filled[gaps] = table[j, i]
    return filled, np.where(gaps, np.maximum(np.abs(excess), 1e-9), excess)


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
    if scale.geometric:
        ratio = high / low
        low = first or (low if last is None or low < last else last / ratio)
        return low, last or (high if high > low else low * ratio)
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
    east, north = (np.nan_to_num(grid.gradient(heights)) / [1, aspect]).T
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
