"""One fit minus another. For two surveys of heights that is the cut and fill."""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.data.ground import Ground
from rbfgui.data.reading.names import Role, role_of
from rbfgui.fitting import Fit
from rbfgui.measuring.bases import base_heights, require_comparable, shared_bounds
from rbfgui.measuring.depths import are_depths
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.sampling.lines import axes_like


def base_values(fit: Fit, base: Fit, x: Floats, rules: Rules, progress: Progress) -> Floats:
    """`base` at positions of a 2-D `fit`, in its unit.

    It is NaN where the rules blank `base`, and beyond its data unless a polygon reaches there.
    """
    require_comparable(fit, base)
    everywhere = np.array([[-np.inf] * 2, [np.inf] * 2])
    low, high = shared_bounds(fit, base, everywhere, rules)
    slack = 1e-9 * (high - low)
    kept = ((x >= low - slack) & (x <= high + slack)).all(axis=1)
    if (fit.bounds == base.bounds).all():  # fits of the same sites extrapolate alike
        kept = np.isfinite(x).all(axis=1)
    blanking = Blanking.of(base.data, base, replace(rules, inside=()))
    kept &= blanking.excess(x[:, axes_like(fit, base)], progress.part(0, 0.2)) <= 0
    return base_heights(fit, base, np.where(kept[:, None], x, np.nan), progress.part(0.2, 1))


def is_cut_and_fill(fit: Fit, base: Fit) -> bool:
    """Whether the two are different surveys of heights, so that a gain is fill."""
    if fit.dim != 2 or fit.data is base.data or fit.kind.is_cyclic:
        return False
    names = [each.kind.name for each in (fit, base)]
    if are_depths(fit) or are_depths(base):  # a greater depth is a cut
        return False
    is_length = Ground.of(fit.coordinates).height_unit(fit.kind) is not None
    return all(role_of(name) in (Role.HEIGHT, Role.Z) for name in names) and (
        is_length or not fit.kind.unit
    )
