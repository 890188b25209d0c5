"""How well a fit predicts sites that it has not seen, and how often its intervals hold them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.memo import remembered
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.gaps import Gaps, gaps_of
from rbfgui.fitting import fit_dataset
from rbfgui.methods.base.adjustments import Direction
from rbfgui.methods.base.fit import Fit
from rbfgui.numerics.pool import serial_blas

_FOLDS = 10
_ENOUGH_SITES = 10_000
"""Once this many sites have been held out, further folds are not worth a refit each."""
_ENOUGH_IN_GAPS, _ENOUGH_FOR_COVERAGE = 500, 1000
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


def residuals_of(data: Dataset, fit: Fit, progress: Progress = SILENT) -> Residuals:
    """`cross_validate`, computed once for each fit."""
    return remembered(fit, "residuals", lambda: cross_validate(data, fit, progress))


def cross_validate(data: Dataset, fit: Fit, progress: Progress = SILENT) -> Residuals:
    """Leave-one-out residuals where the method has a formula for them, else those of refits."""
    if len(data.values) < 2:
        raise InputError("One site cannot be predicted from the others. Give more sites.")
    progress = progress.without_partials()
    if fit.method.leave_one_out is not None:
        with serial_blas():
            predicted = _left_out(data, fit, progress)
        if np.isfinite(predicted).any():
            return _residuals(data, fit, predicted, "leave-one-out")
    folds, how = _random_folds(len(data.values), _ENOUGH_SITES)
    return _residuals(data, fit, _predicted(data, fit, folds, progress), how)


def gaps_in(data: Dataset, fit: Fit) -> Gaps | None:
    """The wide gaps between the sites, as the fit measures distances."""
    if data.on_surface or len(data.values) < 2:
        return None
    flat = fit.coordinates.flat
    return remembered(
        data, "gaps", lambda: gaps_of(flat(data.positions)), fit.coordinates.projected
    )


def gap_residuals_of(data: Dataset, fit: Fit, progress: Progress = SILENT) -> Residuals | None:
    """The residuals when whole lines or blocks are held out; None for evenly scattered sites."""
    if (gaps := gaps_in(data, fit)) is None:
        return None

    def make() -> Residuals:
        folds = _enough(gaps.folds, _ENOUGH_IN_GAPS)
        return _residuals(data, fit, _predicted(data, fit, folds, progress), gaps.kind)

    return remembered(fit, "gap residuals", make)


def coverage_of(data: Dataset, fit: Fit, progress: Progress = SILENT) -> list[Coverage]:
    """How often the intervals of refits hold: at single sites, and across any wide gaps."""
    if not fit.has_std or len(data.values) < _FOLDS:
        return []

    def coverage(how: str, folds: Sequence[Flags], part: Progress) -> Coverage:
        scores = []
        for held, refit, step in _refits(data, fit, folds, part):
            sites = np.setdiff1d(np.flatnonzero(held), _isolated(fit))
            sites = sites[:: len(sites) // (2 * _ENOUGH_FOR_COVERAGE) + 1]
            x = data.positions[sites]
            errors = np.abs(fit.difference(data.values[sites], refit.evaluate(x, step.quiet())))
            scores.append(errors / np.maximum(refit.std(x, step), 1e-300))
        score = np.concatenate(scores)
        widths = np.array([NormalDist().inv_cdf((1 + share) / 2) for share in _NOMINAL])
        return Coverage(how, _NOMINAL, (score <= widths[:, None]).mean(axis=1), len(score))

    def make() -> list[Coverage]:
        gaps, folds = gaps_in(data, fit), _random_folds(len(data.values), _ENOUGH_FOR_COVERAGE)[0]
        found = [coverage("single sites", folds, progress.part(0, 0.5 if gaps else 1))]
        if gaps:
            folds = _enough(gaps.folds, _ENOUGH_IN_GAPS)
            found.append(coverage(f"whole {gaps.kind}", folds, progress.part(0.5, 1)))
        return found

    return remembered(fit, "coverage", make)


def _isolated(fit: Fit) -> Ints:
    suspects = fit.solution.facts["suspects"] if fit.options.get("isolate_suspects") else []
    return np.array(suspects, dtype=np.int64)


def _left_out(data: Dataset, fit: Fit, progress: Progress) -> Floats:
    """Each site's prediction by the method's formula, or NaN."""
    leave_one_out, isolated = fit.method.leave_one_out, _isolated(fit)
    assert leave_one_out is not None

    def predict(sites: Dataset, values: Floats, unit: float, part: Progress) -> Floats:
        errors = None if sites.errors is None else sites.errors / unit
        return values - leave_one_out(fit.problem(sites.positions, values, errors), part).residuals

    if isinstance(direction := fit.surface, Direction):
        circle = direction.circle
        angles = circle.angles(data.values)
        sine = predict(data, np.sin(angles), circle.per_radian, progress.part(0, 0.5))
        cosine = predict(data, np.cos(angles), circle.per_radian, progress.part(0.5, 1))
        return circle.values(sine, cosine)
    predicted, others = np.empty(len(data.values)), np.ones(len(data.values), dtype=bool)
    others[isolated] = False
    ordinary = data.subset(others) if len(isolated) else data
    predicted[others] = predict(ordinary, np.clip(ordinary.values, *fit.limits), 1.0, progress)
    if len(isolated):
        x = fit.coordinates.inward(data.positions[isolated])
        predicted[isolated] = fit.solution.expansion.evaluate(x, progress.quiet())
    return np.clip(predicted, *fit.limits)


def _random_folds(count: int, enough: int) -> tuple[list[Flags], str]:
    folds = min(_FOLDS, count)
    fold_of = np.random.default_rng(0).permutation(count) % folds
    used = _enough([fold_of == fold for fold in range(folds)], enough)
    how = f"{folds}-fold cross-validation"
    return used, how if len(used) == folds else f"{how} ({len(used)} of the folds)"


def _enough(folds: Sequence[Flags], sites: int) -> list[Flags]:
    """The first folds that together hold out so many sites."""
    held = np.cumsum([np.count_nonzero(fold) for fold in folds])
    return list(folds[: int(np.searchsorted(held, sites)) + 1])


def _refits(
    data: Dataset, fit: Fit, folds: Sequence[Flags], progress: Progress
) -> Iterator[tuple[Flags, Fit, Progress]]:
    """Each fold, the same kind of fit without it, and a handle for the work on that fit."""
    progress = progress.without_partials()
    for index, held in enumerate(folds):
        text = f"Fold {index + 1} of {len(folds)}"
        part = progress.part(index / len(folds), (index + 1) / len(folds), text)
        refit = fit_dataset(data.subset(~held), fit.method.name, fit.parameters, part.part(0, 0.8))
        yield held, refit, part.part(0.8, 1)


def _predicted(data: Dataset, fit: Fit, folds: Sequence[Flags], progress: Progress) -> Floats:
    predicted = np.full(len(data.values), np.nan)
    for held, refit, part in _refits(data, fit, folds, progress):
        predicted[held] = refit.evaluate(data.positions[held], part)
    return predicted


def _residuals(data: Dataset, fit: Fit, predicted: Floats, how: str) -> Residuals:
    sites = np.flatnonzero(np.isfinite(predicted))
    residuals = fit.difference(data.values[sites], predicted[sites])
    return Residuals(sites, residuals, how, _isolated(fit))
