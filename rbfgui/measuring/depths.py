"""Whether values count downwards, so that a greater value is lower ground."""

import re

import numpy as np

from rbfgui.data.ground import Ground
from rbfgui.fitting import Fit

_DEPTH = re.compile("depth|tiefe|profond|profund", re.IGNORECASE)


def are_depths(fit: Fit) -> bool:
    """The coordinate system may say so, or the name. Depths that are negative count upwards."""
    if fit.dim != 2:
        return False
    if Ground.of(fit.coordinates).counts_depths:
        return True
    if not _DEPTH.search(fit.kind.name):
        return False
    values = fit.data.values if len(fit.data.values) else fit.evaluate(fit.bounds.mean(0)[None])
    return not np.median(values) < 0
