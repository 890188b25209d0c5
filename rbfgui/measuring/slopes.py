"""Slope and aspect of a 2-D fit, from its exact gradient."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress
from rbfgui.fitting import Fit
from rbfgui.sampling.grid import Field

TERRAIN_TITLES = {"slope": "slope (°)", "aspect": "aspect (° from north)"}


def slope_and_aspect(fit: Fit, x: Floats, progress: Progress = SILENT) -> tuple[Floats, Floats]:
    """The angle from the horizontal, and the way downhill clockwise from north, both in degrees.

    The values are taken to be in the unit of the axes, or in metres over degrees. Level ground has
    no aspect, and gets NaN.
    """
    own = fit.coordinates
    east, north = (fit.gradient(x, progress) / own.ground_scale(x))[:, own.degrees or [0, 1]].T
    steepness = np.hypot(east, north)
    aspect = np.degrees(np.arctan2(east, north)) + 180
    return np.degrees(np.arctan(steepness)), np.where(steepness > 0, aspect % 360, np.nan)


def terrain_field(fit: Fit, quantity: str) -> Field:
    """The "slope" or the "aspect" alone."""
    index = list(TERRAIN_TITLES).index(quantity)
    return lambda x, progress: slope_and_aspect(fit, x, progress)[index]
