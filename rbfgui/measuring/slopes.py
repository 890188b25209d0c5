"""Slope and aspect of a 2-D fit, from its exact gradient."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.ground import Ground
from rbfgui.fitting import Fit
from rbfgui.fitting.fit import Extras
from rbfgui.measuring.depths import are_depths
from rbfgui.sampling.grid import Field

TERRAIN_TITLES = {"slope": "slope (°)", "aspect": "aspect (° from north)"}


def slope_and_aspect(
    fit: Fit, x: Floats, progress: Progress = SILENT, extras: Extras = None
) -> tuple[Floats, Floats]:
    """The angle from the horizontal, and the way downhill clockwise from north, both in degrees.

    Values of no known unit of length are taken to be in the unit of the axes, or in metres if the
    axes are degrees. Level ground has no aspect, and gets NaN.
    """
    ground = Ground.of(fit.coordinates, fit.bounds)
    upward = ground.height_factor(fit.kind) * (-1 if ground.counts_depths else 1)
    first, second = upward * fit.gradient(x, progress, extras)[:, ground.horizontal].T
    (a, b), (c, d) = ground.compass_steps(x).transpose(1, 2, 0)
    with np.errstate(divide="ignore", invalid="ignore"):  # by the inverse transposed matrices
        east, north = np.array([d * first - c * second, a * second - b * first]) / (a * d - b * c)
    steepness = np.hypot(east, north) if ground.is_distorted else np.hypot(first, second)
    aspect = np.degrees(np.arctan2(east, north)) + 180
    return np.degrees(np.arctan(steepness)), np.where(steepness > 0, aspect % 360, np.nan)


def aspect_caution(fit: Fit) -> str:
    """A sentence for depths that only their name gives away, and so are taken for heights."""
    if not are_depths(fit) or Ground.of(fit.coordinates).counts_depths:
        return ""
    return f"The aspect is the way that {fit.kind.name} decreases. For a depth, that is uphill."


def terrain_field(fit: Fit, quantity: str) -> Field:
    """The "slope" or the "aspect" alone."""
    index = list(TERRAIN_TITLES).index(quantity)
    return lambda x, progress: slope_and_aspect(fit, x, progress)[index]
