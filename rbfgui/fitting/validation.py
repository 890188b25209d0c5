"""How well a fit predicts sites that it has not seen, and how often its intervals hold them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.folds import Folds
from rbfgui.data.gaps import Gaps, gaps_of, whole_lines
from rbfgui.fitting.fit import Fit

_FOLDS = 10
_ENOUGH_SITES = 10_000
"""Once this many sites have been held out, further folds are not worth a refit each."""
_ENOUGH_IN_GAPS, _ENOUGH_ON_LINES, _ENOUGH_FOR_COVERAGE = 500, 1000, 1000
"""The same for figures that always need refits, and whose first two digits are enough."""
_NOMINAL = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])


@dataclass(frozen=True)
class Residuals:
    sites: Ints
    """Ascending indices into the data, of the sites that could be predicted."""
    residuals: Floats
    """Observed minus predicted."""
    how: str
    isolated: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """The suspects that the fit kept apart. They say nothing of its error elsewhere."""

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.residuals[~np.isin(self.sites, self.isolated)] ** 2)))


@dataclass(frozen=True)
class Coverage:
    """The share of held-out values that lie within the interval of each `nominal` probability."""

    how: str
    nominal: Floats
    held: Floats
    sites: int


def residuals_of(fit: Fit, progress: Progress = SILENT) -> Residuals:
    """`cross_validate`, computed once for each fit."""
    return cached(fit, "residuals", lambda: cross_validate(fit, progress), progress=progress)


def cross_validate(fit: Fit, progress: Progress = SILENT) -> Residuals:
    """Leave-one-out residuals where the method has a formula for them, else those of refits."""
    count = len(fit.data.values)
    if count < 2:
        raise InputError("One site cannot be predicted from the others. Give more sites.")
    if lines := _line_folds(fit):
        predicted = _predicted(fit, lines.enough_for(_ENOUGH_ON_LINES), progress)
        return _residuals(fit, predicted, f"leaving out whole {lines.kind}")
    aside = " of the sites off the lines" if len(fit.breaklines) else ""
    predicted = fit.surface.left_out(fit.sites, progress.without_partials())
    if np.isfinite(predicted).any():
        return _residuals(fit, predicted, f"leave-one-out{aside}")
    every = _site_folds(fit)
    folds, how = every.enough_for(_ENOUGH_SITES), f"{every.used}-fold cross-validation{aside}"
    if folds.used < every.used:
        how += f" ({folds.used} of the folds)"
    return _residuals(fit, _predicted(fit, folds, progress), how)


def _site_folds(fit: Fit) -> Folds:
    """Sites at random. A breakline's vertex is never held out, since its line gives it away."""
    count = len(fit.data.values)
    if not len(fit.breaklines):
        return Folds.at_random(count, _FOLDS)
    free = np.flatnonzero(~fit.data.is_vertex)
    folds = Folds.at_random(len(free), _FOLDS)
    fold_of = np.full(count, folds.used)
    fold_of[free] = folds.fold_of
    return replace(folds, fold_of=fold_of)


def _gap_folds(fit: Fit, gaps: Gaps) -> Folds:
    """A shore or a bank among other sites is known all along, and so is never held out."""
    folds, is_vertex = gaps.folds, fit.data.is_vertex
    if len(fit.breaklines) and is_vertex.mean() < 0.5:
        fold_of = np.unique(np.where(is_vertex, folds.used, folds.fold_of), return_inverse=True)[1]
        folds = Folds(folds.kind, fold_of, int(fold_of.max()))
    return folds.enough_for(_ENOUGH_IN_GAPS)


def _line_folds(fit: Fit) -> Folds | None:
    """Whole lines, where the data have hardly any other sites, as contours do."""
    data = fit.data
    if not len(fit.breaklines) or np.count_nonzero(~data.is_vertex) >= _FOLDS:
        return None
    return whole_lines(data.segments, len(data.values))


def gaps_in(fit: Fit, progress: Progress = SILENT) -> Gaps | None:
    """The wide gaps between the sites, as the fit measures distances."""
    data, own = fit.data, fit.coordinates
    if data.on_surface or len(data.values) < 2:
        return None
    return cached(
        data, "gaps", lambda: gaps_of(own.flat(data.positions)), own.projected, progress=progress
    )


def gap_residuals_of(fit: Fit, progress: Progress = SILENT) -> Residuals | None:
    """The residuals when whole lines or blocks are held out; None for evenly scattered sites."""
    if _line_folds(fit) or (gaps := gaps_in(fit, progress)) is None:
        return None

    def make() -> Residuals:
        predicted = _predicted(fit, _gap_folds(fit, gaps), progress)
        return _residuals(fit, predicted, gaps.kind)

    return cached(fit, "gap residuals", make, progress=progress)


def coverage_of(fit: Fit, progress: Progress = SILENT) -> list[Coverage]:
    """How often the intervals of refits hold: at single sites, and across any wide gaps."""
    if not fit.has_std or len(fit.data.values) < _FOLDS:
        return []

    def make() -> list[Coverage]:
        if lines := _line_folds(fit):
            folds = lines.enough_for(_ENOUGH_ON_LINES)
            return [_coverage(fit, f"whole {lines.kind}", folds, progress)]
        gaps = gaps_in(fit, progress)
        folds = _site_folds(fit).enough_for(_ENOUGH_FOR_COVERAGE)
        found = [_coverage(fit, "single sites", folds, progress.part(0, 0.5 if gaps else 1))]
        if gaps:
            folds = _gap_folds(fit, gaps)
            found.append(_coverage(fit, f"whole {gaps.kind}", folds, progress.part(0.5, 1)))
        return found

    return cached(fit, "coverage", make, progress=progress)


def _coverage(fit: Fit, how: str, folds: Folds, progress: Progress) -> Coverage:
    inside = []
    for held, refit, part in _refits(fit, folds, progress):
        sites = np.setdiff1d(np.flatnonzero(held), fit.isolated)
        tested = fit.sites.subset(sites[:: len(sites) // (2 * _ENOUGH_FOR_COVERAGE) + 1])
        stated = refit.distribution(tested.positions, part, tested.extras)
        median = stated.quantile(0.5)
        offsets = fit.kind.difference(tested.values, median)
        low, high = np.stack([stated.interval(share) for share in _NOMINAL], axis=1) - median
        inside.append(((low <= offsets) & (offsets <= high))[:, np.isfinite(offsets)])
    held_by = np.hstack(inside)
    return Coverage(how, _NOMINAL, held_by.mean(axis=1), held_by.shape[1])


def _refits(fit: Fit, folds: Folds, progress: Progress) -> Iterator[tuple[Flags, Fit, Progress]]:
    """Each fold, the fit without it, and a handle for the work on that fit."""
    for index, (held, part) in enumerate(folds.with_progress(progress)):
        part = part.part(0, 1, f"Fold {index + 1} of {folds.used}")
        yield held, fit.refit(~held, part.part(0, 0.8)), part.part(0.8, 1)


def _predicted(fit: Fit, folds: Folds, progress: Progress) -> Floats:
    predicted = np.full(len(fit.data.values), np.nan)
    for held, refit, part in _refits(fit, folds, progress):
        predicted[held] = refit.predict(fit.sites.subset(held), part)
    return predicted


def _residuals(fit: Fit, predicted: Floats, how: str) -> Residuals:
    sites = np.flatnonzero(np.isfinite(predicted))
    residuals = fit.kind.difference(fit.data.values[sites], predicted[sites])
    return Residuals(sites, residuals, how, fit.isolated)
