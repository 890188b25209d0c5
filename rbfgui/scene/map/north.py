"""The north arrow, for the screen and the page."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.ground import Ground

ARROW_REACH = 0.9
"""The arrow and its letter stay this near to their middle, in lengths of the arrow."""
_HALF = np.array([[0.0, 0.3], [-0.25, -0.7], [0.0, -0.45], [0.0, 0.3]])
_LETTER = np.array([0.0, 0.55])


def north_of(coordinates: Coordinates, bounds: Floats, aspect: float) -> Floats | None:
    """The way (2,) to true north at the middle of a map, as it is drawn. A pole has none."""
    step = Ground.of(coordinates, bounds).true_north(bounds.mean(axis=0)[None])[0] * [1, aspect]
    return step / np.hypot(*step) if np.isfinite(step).all() and step.any() else None


def north_arrow(north: Floats) -> tuple[Floats, Floats, Floats]:
    """The dark and the pale half of an arrow of length 1, and the place of its letter."""
    turn = np.array([[north[1], -north[0]], north])
    return _HALF @ turn, _HALF * [-1, 1] @ turn, _LETTER @ turn
