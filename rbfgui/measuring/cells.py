"""The part of a map that is measured, cut into cells whose areas are those on the ground."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.ground import Ground
from rbfgui.data.polygons import Outline
from rbfgui.fitting import Fit
from rbfgui.sampling.blanking import Blanking, Rules
from rbfgui.sampling.coverage import covered_shares
from rbfgui.sampling.cut_grid import CutGrid, triangle_areas
from rbfgui.sampling.grid import Grid
from rbfgui.sampling.lines import axes_like, grid_for

_CELLS = 400**2
"""With so many, the midpoint rule errs by far less than any survey does."""
_WORTH_A_NOTE = 0.01
"""The share of a polygon that must be extrapolated, or left out, before that is said."""


@dataclass(frozen=True, eq=False)
class Cells:
    centres: Floats
    areas: Floats
    """Of the part of each that is kept, which is more than nothing."""
    extent: str
    """Where they are, in words."""
    notes: list[str]


def cells_of(fit: Fit, bounds: Floats, blankings: Sequence[Blanking], progress: Progress) -> Cells:
    """What all `blankings` keep of the box `bounds` (2, 2). The first is that of `fit`.

    Another may be of a survey whose axes are in the other order.
    """
    ordered = [(each, axes_like(fit, each.fit or fit)) for each in blankings]
    for blanking, order in ordered:
        bounds = blanking.narrowed(bounds[:, order])[:, order]
    if not (bounds[0] < bounds[1]).all():
        raise nothing_kept()
    shape = Grid.with_nodes(bounds, _CELLS).shape
    cell = (bounds[1] - bounds[0]) / shape
    centres = Grid(bounds + np.array([cell, -cell]) / 2, shape).nodes()
    shares = np.ones(shape[::-1])
    excesses = []
    for blanking, order in ordered:
        if rings := blanking.rules.inside:
            own_shape = tuple(shape[axis] for axis in order)
            covered = covered_shares(Outline.of(rings).area, bounds[:, order], own_shape)
            shares = np.minimum(shares, covered.transpose(order))
        if rest := blanking.without_polygon:
            excesses.append(rest.excess(centres[:, order], progress))
    if excesses:
        shares = np.minimum(shares, _share_inside(np.max(excesses, axis=0).reshape(shares.shape)))
    corners = Grid(bounds, (shape[0] + 1, shape[1] + 1))
    if fit.barriers and isinstance(cut := grid_for(fit, corners), CutGrid):
        centres, shares = _split_at_barriers(cut, centres, shares)
    centres, on_map = centres[shares.ravel() > 0], cell.prod() * shares[shares > 0]
    areas = on_map * Ground.of(fit.coordinates, fit.bounds).cell_sizes(centres)
    if not areas.any():
        raise nothing_kept()
    extent = " and ".join(dict.fromkeys(rule.description for rule in blankings if rule))
    cells = Cells(centres[areas > 0], areas[areas > 0], extent or "the whole map", [])
    if blankings and blankings[0].rules.inside:
        return replace(
            cells, notes=_polygon_notes(fit, blankings[0], cells, on_map.sum(), progress)
        )
    return cells


def _split_at_barriers(grid: CutGrid, centres: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The cells near a barrier give way to their triangles, which share out the cell's area."""
    corners, whole = grid.corners, grid.whole_cells.ravel()
    areas = triangle_areas(corners)
    parts = shares.ravel()[grid.cells] * areas / np.bincount(grid.cells, areas)[grid.cells]
    middles = grid.bounds[0] + corners.mean(axis=1) * grid.spacing
    return np.r_[centres[whole], middles], np.r_[shares.ravel()[whole], parts]


def _share_inside(excess: Floats) -> Floats:
    """About how much of each cell is kept, from the excess at its centre and at its neighbours."""
    per_cell = np.max(np.abs(np.gradient(excess)), axis=0)
    return np.clip(0.5 - excess / np.maximum(per_cell, 1e-30), 0, 1)


def _polygon_notes(
    fit: Fit, blanking: Blanking, cells: Cells, area_on_map: float, progress: Progress
) -> list[str]:
    notes, measured = [], area_on_map / Outline.of(blanking.rules.inside).area.area
    if measured < 1 - _WORTH_A_NOTE:
        notes.append(
            f"Only {100 * measured:.2g} % of the polygon is measured. The rest is cut off by other "
            "blanking, such as the sites' hull, or by the bounds."
        )
    beyond = is_beyond_sites(fit, blanking, cells.centres, progress.quiet())
    return notes + extrapolation_notes(cells.areas[beyond].sum() / cells.areas.sum())


def is_beyond_sites(fit: Fit, blanking: Blanking, x: Floats, progress: Progress) -> np.ndarray:
    """Which positions are outside the sites' hull; for a model without sites, outside its box."""
    if hull := Blanking.of(blanking.data, fit, Rules(hull=True)):
        return hull.excess(x, progress) > 0
    return ((x < fit.bounds[0]) | (x > fit.bounds[1])).any(axis=1)


def extrapolation_notes(share: float) -> list[str]:
    text = f"{100 * share:.0f} % of the area lies beyond the sites, where the fit extrapolates."
    return [text] if share >= _WORTH_A_NOTE else []


def nothing_kept() -> InputError:
    return InputError(
        "The blanking leaves nothing to measure. Loosen it, or check that the polygon, or the "
        "other survey, overlaps the sites."
    )
