"""The volume between a 2-D fit and a level, or another fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.fitting import Fit
from rbfgui.measuring.units import amount_text, length_unit
from rbfgui.sampling.blanking import Blanking
from rbfgui.sampling.grid import Grid

_CELLS = 400**2


@dataclass(frozen=True)
class Volumes:
    """Volumes are the value's unit times an area, which is in square metres over degrees."""

    above: float
    """Where the fit is above the base: the fill."""
    below: float
    """Where it is below, as a positive number: the cut."""
    area_above: float
    area_below: float
    area: float
    """All that was measured, level with the base or not."""
    level: float | None
    """The base, unless that is another fit."""
    unit: str
    """Of lengths on the map, where it is known."""
    extent: str
    """Where it was measured, in words."""

    @property
    def net(self) -> float:
        return self.above - self.below

    def rows(self) -> list[tuple[str, str]]:
        """(title, text) pairs for a report."""
        square = self.unit and f"{self.unit}²"
        cube = self.unit and f"{square} × value"
        upper, lower = "Fill (fit higher)", "Cut (fit lower)"
        if self.level is not None:
            upper, lower = (f"Volume {side} {self.level:,.10g}" for side in ("above", "below"))

        def over(volume: float, area: float) -> str:
            return f"{amount_text(volume, cube)}, over an area of {amount_text(area, square)}"

        return [
            (upper, over(self.above, self.area_above)),
            (lower, over(self.below, self.area_below)),
            ("Net volume", amount_text(self.net, cube)),
            ("Area measured", f"{amount_text(self.area, square)}, {self.extent}"),
        ]


def volumes_of(
    fit: Fit,
    base: float | Fit,
    bounds: Floats,
    blankings: Sequence[Blanking] = (),
    progress: Progress = SILENT,
) -> Volumes:
    """Integrate `fit` − `base` over what all `blankings` keep of the box `bounds` (2, 2).

    It is the midpoint rule, with each cell on the blanking's edge weighted by its share inside.
    """
    _check(fit, base)
    for blanking in blankings:
        bounds = blanking.narrowed(bounds)
    if not (bounds[0] < bounds[1]).all():
        raise _nothing_kept()
    shape = Grid.with_nodes(bounds, _CELLS).shape
    cell = (bounds[1] - bounds[0]) / shape
    centres = Grid(bounds + np.array([cell, -cell]) / 2, shape).nodes()
    areas = cell.prod() * fit.coordinates.ground_scale(centres).prod(axis=1)
    if rules := [blanking for blanking in blankings if blanking]:
        excess = np.max([rule.excess(centres, progress.part(0, 0.3)) for rule in rules], axis=0)
        areas *= _share_inside(excess.reshape(shape[::-1])).ravel()
    centres, areas = centres[areas > 0], areas[areas > 0]
    if not len(areas):
        raise _nothing_kept()
    depths = fit.evaluate(centres, progress.part(0.3, 0.7))
    depths = depths - (
        base.evaluate(centres, progress.part(0.7, 1)) if isinstance(base, Fit) else base
    )
    above, below = depths > 0, depths < 0
    extent = " and ".join(dict.fromkeys(rule.description for rule in rules))
    return Volumes(
        above=float(depths[above] @ areas[above]),
        below=float(-depths[below] @ areas[below]),
        area_above=float(areas[above].sum()),
        area_below=float(areas[below].sum()),
        area=float(areas.sum()),
        level=None if isinstance(base, Fit) else float(base),
        unit=length_unit(fit.coordinates),
        extent=extent or "the whole map",
    )


def _check(fit: Fit, base: float | Fit) -> None:
    fits = [fit, base] if isinstance(base, Fit) else [fit]
    if any(each.dim != 2 for each in fits):
        raise InputError("Volumes are measured under 2-D fits. In 3-D, close an isosurface.")
    if any(each.kind.is_cyclic for each in fits):
        raise InputError("Directions enclose no volume. Choose a fit without a period.")
    systems = {each.coordinates.crs for each in fits} - {None}
    if len(systems) > 1 or len({tuple(each.coordinates.degrees) for each in fits}) > 1:
        raise InputError(
            "The two surveys are in different coordinate systems. Convert one to the other's."
        )


def _share_inside(excess: Floats) -> Floats:
    per_cell = np.max(np.abs(np.gradient(excess)), axis=0)
    return np.clip(0.5 - excess / np.maximum(per_cell, 1e-30), 0, 1)


def _nothing_kept() -> InputError:
    return InputError(
        "The blanking leaves nothing to measure. Loosen it, or check that the surveys overlap."
    )
