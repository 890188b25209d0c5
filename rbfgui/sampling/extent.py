"""How far grids, maps and volumes reach when a polygon goes beyond the sites."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.dataset import Dataset
from rbfgui.data.ground import Ground
from rbfgui.data.polygons import Outline, Rings
from rbfgui.fitting import Fit
from rbfgui.sampling.blanking import Rules
from rbfgui.sampling.fields import view_bounds


def covered_bounds(fit: Fit | None, data: Dataset | None, rules: Rules) -> Floats:
    """`view_bounds`, grown to hold all that the rules keep of their polygon."""
    bounds = view_bounds(fit, data)
    sites = data if data is not None and len(data.values) else None
    if not rules.inside or (rules.hull and sites):
        return bounds
    grown = grown_to_polygon(bounds, rules.inside)
    if rules.within is None or not sites:
        return grown
    shortest = np.fmin.reduce(Ground.of(sites.coordinates, bounds).scale(bounds))
    reach = rules.within / np.fmax(shortest, 1e-30)
    return np.clip(grown, bounds[0] - reach, bounds[1] + reach)


def grown_to_polygon(bounds: Floats, rings: Rings) -> Floats:
    """A polygon that misses the box is most likely in another system, and adds nothing."""
    if not rings or bounds.shape[1] < 2:
        return bounds
    (low, high), grown = Outline.of(rings).bounds, bounds.copy()
    if (low <= bounds[1, :2]).all() and (high >= bounds[0, :2]).all():
        grown[:, :2] = np.minimum(bounds[0, :2], low), np.maximum(bounds[1, :2], high)
    return grown
