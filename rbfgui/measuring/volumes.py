"""The volume between a 2-D fit and a level, or another fit, and the area above a level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import NOTE, Remark, Rows, has_kind
from rbfgui.data.ground import Ground
from rbfgui.data.values import Logarithms
from rbfgui.fitting import Fit
from rbfgui.measuring.bases import base_heights, comparison_notes, require_comparable
from rbfgui.measuring.cells import Cells, cells_of, nothing_kept
from rbfgui.measuring.depths import are_depths
from rbfgui.measuring.outliers import isolation_remark, with_suspects_kept
from rbfgui.measuring.units import amount_text
from rbfgui.sampling.blanking import Blanking

_POSSIBLE, _NEARLY_SURE = 0.05, 0.95
_MOST_PROBABILITIES = 8000
"""On each side of the level. A probability costs far more than a value."""
_NOTICEABLE = 0.005
"""Isolated suspects are mentioned if they change a figure by this share."""
_OF_HEIGHTS = ("Fill (fit higher)", "Cut (fit lower)", "fill minus cut")
_OF_DEPTHS = ("Fit deeper", "Fit shallower", "deeper minus shallower")
"""The words for the volumes above and below another fit, and for their difference."""


@dataclass(frozen=True)
class Volumes:
    """Areas are those on the ground."""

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
    volume_unit: str
    extent: str
    """Where it was measured, in words."""
    area_possibly_above: float | None = None
    area_surely_above: float | None = None
    """Where a new measurement exceeds the level with a probability of over 5 %, and over 95 %."""
    notes: Sequence[str] = ()
    isolation: Remark | None = None
    """Present if isolated suspects change these figures."""
    of_depths: bool = False
    """Whether the values count downwards, so that `above` is where the fit is deeper."""

    @property
    def net(self) -> float:
        return self.above - self.below

    def area_text(self, area: float) -> str:
        return amount_text(area, self.unit and f"{self.unit}²")

    def rows(self) -> Rows:
        """(title, text) pairs for a report."""
        exceeding, (upper, lower, balance) = Rows(), _OF_DEPTHS if self.of_depths else _OF_HEIGHTS
        if self.level is not None:
            upper, lower = (f"Volume {side} {self.level:,.10g}" for side in ("above", "below"))
            exceeding.append((f"Area above {self.level:,.10g}", self.area_text(self.area_above)))
        for share, area in (
            (_POSSIBLE, self.area_possibly_above),
            (_NEARLY_SURE, self.area_surely_above),
        ):
            if area is not None:
                text = f"{self.area_text(area)}, for a new measurement above {self.level:,.10g}"
                exceeding.append((f"Area with probability over {100 * share:g} %", text))

        def over(volume: float, area: float) -> str:
            return (
                f"{amount_text(volume, self.volume_unit)}, over an area of {self.area_text(area)}"
            )

        net = amount_text(self.net, self.volume_unit)
        return [
            (upper, over(self.above, self.area_above)),
            (lower, over(self.below, self.area_below)),
            ("Net volume", f"{net}, {balance}" if self.level is None else net),
            ("Area measured", f"{self.area_text(self.area)}, {self.extent}"),
            *exceeding,
            *((NOTE, note) for note in (self.isolation, *self.notes) if note),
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
    cells = cells_of(fit, bounds, blankings, progress.part(0, 0.2))
    floor: Floats | float
    if isinstance(base, Fit):
        floor = base_heights(fit, base, cells.centres, progress.part(0.2, 0.4))
    else:
        floor = base
    rises = fit.evaluate(cells.centres, progress.part(0.4, 0.6)) - floor
    volumes = _integrated(fit, base, cells, rises)
    if not isinstance(base, Fit) and fit.has_quantiles:
        possible = _weighted_share(fit, base, cells, rises <= 0, _POSSIBLE, progress.part(0.6, 0.7))
        sure = _weighted_share(fit, base, cells, rises > 0, _NEARLY_SURE, progress.part(0.7, 0.8))
        volumes = replace(
            volumes,
            area_possibly_above=volumes.area_above + possible * (volumes.area - volumes.area_above),
            area_surely_above=sure * volumes.area_above,
        )
    if not len(fit.isolated):
        return volumes
    if (kept := with_suspects_kept(fit, progress.part(0.8, 0.9))) is None:
        return replace(volumes, isolation=isolation_remark(fit))
    rises = kept.evaluate(cells.centres, progress.part(0.9, 1)) - floor
    figures = _changed_figures(volumes, _integrated(kept, base, cells, rises))
    return replace(volumes, isolation=isolation_remark(fit, figures)) if figures else volumes


def _check(fit: Fit, base: float | Fit) -> None:
    fits = [fit, base] if isinstance(base, Fit) else [fit]
    if any(each.dim != 2 for each in fits):
        raise InputError("Volumes are measured under 2-D fits. In 3-D, close an isosurface.")
    if any(each.kind.is_cyclic for each in fits):
        raise InputError("Directions enclose no volume. Choose a fit without a period.")
    if isinstance(base, Fit):
        require_comparable(fit, base)


def _integrated(fit: Fit, base: float | Fit, cells: Cells, rises: Floats) -> Volumes:
    """`rises` are those of the fit over the base. They are NaN where either has no value."""
    areas, above, below, known = cells.areas, rises > 0, rises < 0, ~np.isnan(rises)
    if not known.any():
        raise nothing_kept()
    factor, volume_unit = _volume_unit(fit)
    notes = cells.notes + (comparison_notes(fit, base) if isinstance(base, Fit) else [])
    if not known.all():
        share = 100 * areas[~known].sum() / areas.sum()
        notes.append(f"The fit has no value over {share:.3g} % of the area, which is left out.")
    if has_kind(fit.solution.notes, "median"):
        notes.append(
            "With this transform the surface is the median, so volumes under it are too low."
        )
    if isinstance(fit.kind, Logarithms):
        notes.append("The level and the volumes are of base-10 logarithms, not of measured values.")
    return Volumes(
        above=factor * float(rises[above] @ areas[above]),
        below=factor * float(-rises[below] @ areas[below]),
        area_above=float(areas[above].sum()),
        area_below=float(areas[below].sum()),
        area=float(areas[known].sum()),
        level=None if isinstance(base, Fit) else float(base),
        unit=Ground.of(fit.coordinates).unit,
        volume_unit=volume_unit,
        extent=cells.extent,
        notes=notes,
        of_depths=are_depths(fit),
    )


def _volume_unit(fit: Fit) -> tuple[float, str]:
    """The factor that turns a value times an area into a volume, and that volume's unit."""
    ground = Ground.of(fit.coordinates)
    if not ground.unit:
        return 1.0, ""
    if ground.height_unit(fit.kind):
        return ground.height_factor(fit.kind), f"{ground.unit}³"
    is_log = isinstance(fit.kind, Logarithms)
    return 1.0, f"{ground.unit}² × {'logarithm' if is_log else fit.kind.unit or 'value'}"


def _weighted_share(
    fit: Fit, level: float, cells: Cells, among: Flags, probability: float, progress: Progress
) -> float:
    """The share of some cells' area where the level is exceeded with more than this probability."""
    chosen = np.flatnonzero(among)
    if not len(chosen):
        return 0.0
    if len(chosen) > _MOST_PROBABILITIES:  # the golden ratio never falls in step with the rows
        shares = np.arange(_MOST_PROBABILITIES) * (5**0.5 - 1) / 2 % 1
        chosen = chosen[np.sort((shares * len(chosen)).astype(np.intp))]
    exceeds = fit.probability_above(cells.centres[chosen], level, progress) > probability
    return float(np.average(exceeds, weights=cells.areas[chosen]))


def _changed_figures(ours: Volumes, kept: Volumes) -> str:
    """Those figures of `kept` that differ noticeably, in words."""
    upper, lower = "volume above", "volume below"
    if ours.level is None:
        upper, lower = ("deeper part", "shallower part") if ours.of_depths else ("fill", "cut")
    figures = (
        ("area above", ours.area_above, kept.area_above, kept.area_text(kept.area_above)),
        (upper, ours.above, kept.above, amount_text(kept.above, kept.volume_unit)),
        (lower, ours.below, kept.below, amount_text(kept.below, kept.volume_unit)),
    )
    changed = [
        f"the {name} is about {text}"
        for name, old, new, text in figures[ours.level is None :]
        if abs(new - old) > _NOTICEABLE * max(old, new)
    ]
    return " and ".join(changed[:2])
