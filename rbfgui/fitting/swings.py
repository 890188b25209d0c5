"""The warning for a smooth spline that overshoots beside breaklines, where the ground creases."""

import numpy as np

from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.breaklines import ON_A_LINE
from rbfgui.fitting.neighbours import triangles_of
from rbfgui.fitting.surface import Surface, Targets

_MOST_SITES = 20_000
"""The check triangulates all the sites, so larger surveys skip it to save that time."""
_MOST_PROBES = 2000
_WORTH_A_WARNING = 0.1
"""The share of the values' range by which a surface may overshoot. Beside a bank a thin plate
spline digs a ditch of several times this, and inside a lake's shore it stays well below it."""


def swing_warning(surface: Surface, data: Dataset, progress: Progress) -> Remark | None:
    """A warning if, in a triangle of sites that touches a line, it lies far beyond the corners.

    `data` include the sites that were added along the lines.
    """
    if len(data.values) > _MOST_SITES:
        return None
    corners = triangles_of(surface.core.coordinates.flat(data.positions))
    corners = corners[data.extras[ON_A_LINE][corners].any(axis=1)]
    if not len(corners := corners[:: len(corners) // _MOST_PROBES + 1]):
        return None
    middles = surface.evaluate(Targets(data.positions[corners].mean(axis=1)), progress)
    around = data.values[corners]
    excess = float(np.maximum(middles - around.max(axis=1), around.min(axis=1) - middles).max())
    if not excess > _WORTH_A_WARNING * np.ptp(data.values) > 0:
        return None
    return Remark(
        "swings",
        f"The {surface.core.method.name} method cannot bend sharply at a line, and beside the "
        f"lines it overshoots the values around by up to {excess:.2g}. If they are the edges of "
        "banks, pits or ditches, use auto, kriging, partition or triangles.",
    )
