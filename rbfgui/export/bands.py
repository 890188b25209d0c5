"""Filled contours: the polygons between one level and the next."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.sampling.grid import Grid
from rbfgui.sampling.tracing import area_between, polygons_in

_SLIVER = 1e-6
"""A part that is thinner than this share of a cell is round-off, as where a level runs along a
shore that is also the polygon's edge."""


class Band(NamedTuple):
    """Where the values are above `low`, and at most `high`."""

    low: float
    high: float
    area: Any
    """A valid shapely `MultiPolygon`, whose outer rings run anticlockwise."""


def bands_of(
    grid: Grid,
    values: Floats,
    levels: Floats,
    excess: Floats | None,
    polygon: Any,
    progress: Progress,
) -> list[Band]:
    """The bands that together cover the grid where `excess` is at most 0, inside any `polygon`.

    The first begins at the least value that is kept, and the last ends at the greatest.
    """
    import shapely

    masks = [] if polygon is None else [polygon]
    kept = np.isfinite(values)
    if excess is not None:
        masks.append(area_between(grid, excess, -np.inf, 0.0))
        kept &= excess <= 0
    if polygon is not None:
        own = shapely.from_wkb(polygon.wkb)  # a prepared geometry must stay on one thread
        shapely.prepare(own)
        kept &= shapely.intersects_xy(own, grid.nodes())
    if not kept.any():
        return []
    least, most = float(values[kept].min()), float(values[kept].max())
    ends, bands = [-np.inf, *np.unique(levels).tolist(), np.inf], []
    for done, (low, high) in enumerate(itertools.pairwise(ends)):
        progress.update(done / len(ends))
        area = area_between(grid, values, low, high)
        for mask in masks:
            area = polygons_in(shapely.intersection(area, mask))
        area = _without_slivers(area, _SLIVER * grid.spacing.min())
        if not area.is_empty:
            low = min(least, high) if np.isinf(low) else low
            high = max(most, low) if np.isinf(high) else high
            bands.append(Band(low, high, shapely.reverse(shapely.normalize(area))))
    return bands


def _without_slivers(area: Any, width: float) -> Any:
    import shapely

    parts = shapely.get_parts(area)
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > width * shapely.length(parts)]))
