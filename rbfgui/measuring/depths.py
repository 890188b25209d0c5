"""Whether values count downwards, so that a greater value is lower ground."""

import re

import numpy as np

from rbfgui.data.ground import Ground
from rbfgui.fitting import Fit
from rbfgui.sampling.grid import Grid, solid

_DEPTH = re.compile("depth|tiefe|profond|profund", re.IGNORECASE)
_PROBES = (5, 5)


def are_depths(fit: Fit) -> bool:
    """The coordinate system may say so, or the name. Depths that are negative count upwards."""
    if fit.dim != 2:
        return False
    if Ground.of(fit.coordinates).counts_depths:
        return True
    if not _DEPTH.search(fit.kind.name):
        return False
    values = fit.data.values
    if not (len(values) or fit.needed_columns):  # a saved model, which may be blank in places
        values = fit.evaluate(Grid(solid(fit.bounds), _PROBES).nodes())
    return bool(np.count_nonzero(values < 0) <= np.count_nonzero(values >= 0))
