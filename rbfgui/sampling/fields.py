"""Where to look at a fit, and at which values."""

import math

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.sampling.grid import solid

THINNEST = 1 / 25
"""An axis shorter than this share of the longest is in other units, or a corridor."""

_SCAN_MARGIN = 0.03
"""The share of its size by which a scan's box grows, so that the surface does not touch it."""
_FEW_OF_ONE_SIGN = 0.1
"""A signed distance has more than this share of its values on each side of 0."""
_NEAREST_SEEDS = 0.1
"""The share of the sites, nearest in value to a level, from which its surface is traced."""
_MOST_SEEDS = 20_000
_FEW_ABOVE = 0.02
"""With fewer values above mid-range, as of ore grades, the upper quartile is shown first."""


def view_bounds(fit: Fit | None, data: Dataset | None) -> Floats:
    """The box (2, d) to draw or export: the data's, with a margin so that a scan can close."""
    if data is None or not len(data.values):
        assert fit is not None
        return solid(fit.bounds)
    if data.function is not None:
        return np.array([np.zeros(data.dim), np.ones(data.dim)])
    bounds = solid(data.bounds)
    margin = _SCAN_MARGIN * (bounds[1] - bounds[0]).max() if data.on_surface else 0.0
    return bounds + np.array([[-margin], [margin]])


def span_of(values: Floats) -> tuple[float, float]:
    """The least and the greatest finite value, moved apart if they are as good as equal."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    if high - low > 1e-12 * max(abs(low), abs(high)):
        return low, high
    pad = 0.1 * abs(low) or 1.0
    return low - pad, high + pad


def round_steps(low: float, high: float, about: int) -> Floats:
    """Roughly `about` multiples of 1, 2 or 5 times a power of ten between `low` and `high`."""
    rough = (high - low) / about
    power = 10.0 ** math.floor(math.log10(rough))
    step = power * min((1, 2, 5, 10), key=lambda factor: abs(math.log(factor * power / rough)))
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return step * (first + np.arange(last - first + 1, dtype=np.float64))


def contour_levels(span: tuple[float, float]) -> Floats:
    """The usual contour lines, on the screen and in exports alike."""
    return round_steps(*span, 16)


def natural_level(data: Dataset, span: tuple[float, float]) -> float:
    """The isovalue to show first: 0 for a scan or a signed distance, else one in mid-range."""
    low, high = span
    signed = len(data.values) and data.truth is None and _has_both_signs(data.values)
    if data.on_surface or signed:
        return 0.0
    level = 0.6 * low + 0.4 * high
    if len(data.values) and np.mean(data.values > level) < _FEW_ABOVE:
        quartile = float(np.quantile(data.values, 0.75))
        for candidate in (float(f"{quartile:.2g}"), quartile):
            if low < candidate < high:
                return candidate
    steps = round_steps(low, high, 20)
    return float(f"{steps[np.argmin(np.abs(steps - level))]:.12g}")


def _has_both_signs(values: Floats) -> bool:
    return _FEW_OF_ONE_SIGN < float(np.mean(values < 0)) < 1 - _FEW_OF_ONE_SIGN


def iso_seeds(data: Dataset | None, levels: list[float]) -> Floats | None:
    """Sites whose values are near one of `levels`, from which to trace thin isosurfaces."""
    if data is None or data.dim != 3 or not len(data.values) or not len(levels):
        return None
    gap = np.min([np.abs(data.values - level) for level in levels], axis=0)
    near = data.positions[gap <= np.quantile(gap, _NEAREST_SEEDS)]
    return near[:: -(-len(near) // _MOST_SEEDS)]
