"""The step that finds covariates at the sites and targets, and keeps them only if they help.

The later steps see them in `extras`, and the step `drift` fits their slopes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import Remark
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.data.folds import Folds
from rbfgui.data.gaps import gaps_of
from rbfgui.fitting.breaklines import ON_A_LINE, count_of
from rbfgui.fitting.covariate_sources import open_covariate, with_columns
from rbfgui.fitting.covariates import Column, Covariate, restore_covariate
from rbfgui.fitting.distributions import Distribution, Partly, unknown_at
from rbfgui.fitting.slopes import COVARIATE_GRADIENTS, COVARIATES, Contrasts, without_outliers
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.steps.drift import Drift
from rbfgui.fitting.steps.transform import Transformed
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets

PARAMETER = Parameter(
    "covariates",
    "sources",
    None,
    "Something else that the values follow, such as elevation: a raster, a saved model, a table "
    "of other sites, or a column. It is used if it lowers the held-out error. May be repeated.",
    flag="covariate",
    metavar="FILE|COLUMN",
    unset="none",
)

_UNUSED = "unused covariate"
_SPARE_SITES = 4
"""A fit needs this many sites more than it has covariates."""
_STEP = 1e-6
"""A covariate's gradient is its difference over this share of the data's extent."""
_FOLDS, _ENOUGH_HELD_OUT, _ENOUGH_ON_LINES = 5, 200, 500
"""The comparison with a fit without covariates stops once so many sites have been held out. Along
lines it needs more, since neighbours there have much the same error."""


@dataclass(frozen=True, eq=False)
class WithCovariates(Layer):
    """It hands `inner` the covariates at each target, and is NaN where one is missing."""

    name: ClassVar[str] = "covariates"
    covariates: list[Covariate]

    @property
    def needed_columns(self) -> list[str]:
        return [each.name for each in self.covariates if isinstance(each, Column)]

    @property
    def opened(self) -> dict[str, Any]:
        return self.inner.opened | {PARAMETER.name: self.covariates}

    def inner_data(self, data: Dataset) -> Dataset:
        return _complete(data, _sampled(self.covariates, Targets.at_sites(data), SILENT))[0]

    def _known(self, at: Targets, progress: Progress) -> tuple[Targets, Flags]:
        """The targets that have every covariate, with those, and which of `at` they are."""
        matrix = _sampled(self.covariates, at, progress.quiet())
        known = np.asarray(np.isfinite(matrix).all(axis=1))
        return Targets(at.positions, {**at.extras, COVARIATES: matrix}).subset(known), known

    def _where_known(
        self,
        function: Callable[[Targets, Progress], Floats],
        at: Targets,
        progress: Progress,
        shape: tuple[int, ...] = (),
    ) -> Floats:
        targets, known = self._known(at, progress)
        results = np.full((len(known), *shape), np.nan)
        if known.any():
            results[known] = function(targets, progress)
        return results

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        return self._where_known(self.inner.evaluate, at, progress)

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        return self._where_known(self._gradient, at, progress, at.positions.shape[1:])

    def _gradient(self, at: Targets, progress: Progress) -> Floats:
        extent = np.ptp(self.core.bounds, axis=0)
        steps = _STEP * np.where(extent > 0, extent, extent.max())
        gradients = [each.gradient(at, steps, progress.quiet()) for each in self.covariates]
        extras = {**at.extras, COVARIATE_GRADIENTS: np.stack(gradients, axis=1)}
        return self.inner.gradient(Targets(at.positions, extras), progress)

    def std(self, at: Targets, progress: Progress) -> Floats:
        return self._where_known(self.inner.std, at, progress)

    def distribution(self, at: Targets, progress: Progress) -> Distribution:
        targets, known = self._known(at, progress)
        if not known.any():
            return unknown_at(len(known))
        return Partly(self.inner.distribution(targets, progress), known)

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        matrix = _sampled(self.covariates, Targets.at_sites(data), progress.quiet())
        complete, sites = _complete(data, matrix)
        predicted = np.full(len(data.values), np.nan)
        predicted[sites] = self.inner.left_out(complete, progress)
        return predicted

    def own_state(self) -> State:
        return {"covariates": [each.state() for each in self.covariates]}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> WithCovariates:
        dim = inner.core.coordinates.dim
        covariates = [restore_covariate(each, dim, restore_child) for each in state["covariates"]]
        if [len(x.slopes) for x in inner.layers if isinstance(x, Drift)] != [len(covariates)]:
            raise ValueError("its covariates and their slopes differ in number")
        return cls(inner, covariates)


def _sampled(covariates: Sequence[Covariate], at: Targets, progress: Progress) -> Floats:
    return np.column_stack([each.sample(at, progress) for each in covariates])


def _complete(data: Dataset, matrix: Floats) -> tuple[Dataset, Ints]:
    """The sites that have every covariate, with those in `extras`; and their indices."""
    sites = np.flatnonzero(np.isfinite(matrix).all(axis=1))
    part = data.with_arrays({COVARIATES: matrix}).subset(sites)
    return replace(part, source=data.source, coord_names=data.coord_names), sites


def _run(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    if not (sources := task.options[PARAMETER.name]):
        return proceed(task, progress)
    if task.is_component or task.data.on_surface or not len(task.data.values):
        raise InputError("Directions, scans and functions take no covariates. Leave them out.")
    opening = progress.part(0, 0.05, "Opening the covariates").without_partials()
    covariates = [open_covariate(source, task, opening) for source in sources]
    columns = [each.name for each in covariates if isinstance(each, Column)]
    task = task.with_data(replace(with_columns(task.data, columns), function=None))
    matrix = _sampled(covariates, Targets.at_sites(task.data), progress.quiet())
    if all(isinstance(source, Covariate) for source in sources):  # a refit, which chooses nothing
        return _fitted_with(covariates, matrix, task, proceed, progress)
    _require_enough(covariates, matrix)
    judged = without_outliers(_complete(task.normalised, matrix)[0], progress)
    kept = Contrasts.of(judged, progress).telling()
    fault = "adds nothing to the others" if kept else "is the same at all the sites"
    notes: list[str] = [
        Remark(_UNUSED, f"The covariate “{each.name}” is not used, since it {fault}.")
        for index, each in enumerate(covariates)
        if index not in kept
    ]
    if kept:
        chosen = [covariates[index] for index in kept]
        outcome = _better_fit(chosen, matrix[:, kept], task, proceed, progress.part(0.05, 1))
    else:
        outcome = proceed(task, progress).having_chosen(covariates=None)
    return outcome.annotated(notes, covariate_columns=columns)


def _require_enough(covariates: list[Covariate], matrix: Floats) -> None:
    known, needed = np.isfinite(matrix), len(covariates) + _SPARE_SITES
    if len(matrix) < needed:
        raise InputError(
            f"A fit with {counted(len(covariates), 'covariate')} needs at least {needed} sites, "
            f"and these data have {len(matrix)}. Give more sites, or fewer covariates."
        )
    if np.count_nonzero(known.all(axis=1)) < needed:
        worst = int(known.sum(axis=0).argmin())
        remedy = (
            "Fill it in, or choose another."
            if isinstance(covariates[worst], Column)
            else "Check that it covers them, and that both name their coordinate systems."
        )
        raise InputError(
            f"The covariate “{covariates[worst].name}” has a value at {known[:, worst].sum():,} of "
            f"the {len(matrix):,} sites, which leaves too few to fit. {remedy}"
        )


def _fitted_with(
    covariates: list[Covariate], matrix: Floats, task: Task, proceed: Proceed, progress: Progress
) -> Outcome:
    complete, sites = _complete(task.data, matrix)

    def laid(outcome: Outcome) -> Outcome:
        surface = WithCovariates(outcome.surface, covariates)
        return replace(outcome, surface=surface, suspects=sites[outcome.suspects])

    inner = replace(task, data=complete, covariates_at=partial(_at_probes, covariates, complete))
    outcome = laid(proceed(inner, progress.converting(laid)))
    notes: list[str] = [
        _missing(each, task.data, is_missing)
        for each, is_missing in zip(covariates, ~np.isfinite(matrix.T), strict=True)
        if is_missing.any()
    ]
    return outcome.annotated(notes, **_slopes(outcome.surface, covariates))


def _missing(covariate: Covariate, data: Dataset, is_missing: Flags) -> Remark:
    text = (
        f"The covariate “{covariate.name}” is missing at "
        f"{counted(count_of(data, is_missing), 'site')}, which the fit leaves out. "
        "The surface is blank wherever a covariate is missing."
    )
    if ON_A_LINE in data.extras and data.extras[ON_A_LINE][is_missing].any():
        text += (
            " Some lie on lines, which then do not shape the surface beside them. "
            "Give the covariate as a raster that covers the lines."
        )
    return Remark("missing covariate", text)


def _at_probes(covariates: list[Covariate], complete: Dataset, positions: Floats) -> Floats:
    """The covariates (M, k) anywhere. A column is taken to be as at the nearest site."""
    from scipy.spatial import cKDTree

    extras = {}
    if names := [each.name for each in covariates if isinstance(each, Column)]:
        nearest = cKDTree(complete.positions, balanced_tree=False).query(positions)[1]
        extras = {name: complete.extras[name][nearest] for name in names}
    return _sampled(covariates, Targets(positions, extras), SILENT)


def _better_fit(
    covariates: list[Covariate], matrix: Floats, task: Task, proceed: Proceed, progress: Progress
) -> Outcome:
    """The fit with the covariates or that without, whichever predicts held-out sites better."""
    outcome = _fitted_with(covariates, matrix, task, proceed, progress.part(0, 0.4))
    comparing = progress.part(0.4, 1, "Comparing with a fit without covariates").without_partials()
    complete, sites = _complete(task.data, matrix)
    rival = proceed(task, comparing.part(0, 0.5))  # it may use the sites that lack a covariate
    assert isinstance(outcome.surface, WithCovariates)
    own = outcome.with_surface(outcome.surface.inner)
    folds = _folds_for(task)
    own_folds = replace(folds, fold_of=folds.fold_of[sites])
    predicted = np.array(
        [
            _held_out(own, task.with_data(complete), own_folds, proceed, comparing.part(0.5, 0.75)),
            _held_out(rival, task, folds, proceed, comparing.part(0.75, 1))[sites],
        ]
    )
    tested = np.isfinite(predicted).all(axis=0) & ~np.isin(sites, outcome.suspects)
    if ON_A_LINE in complete.extras and (tested & ~complete.extras[ON_A_LINE]).any():
        tested &= ~complete.extras[ON_A_LINE]
    if not tested.any():  # no site could be predicted both ways
        return outcome
    predicted, values = predicted[:, tested], complete.values[tested]
    using, without = _rmse(predicted, values)
    helps, scale = using < without, ""
    if layer := _transform_of(outcome.surface):  # a few high values would decide it otherwise
        first, second = _rmse(layer.power.forward(predicted), layer.power.forward(values))
        helps, scale = first < second, f" (on the fitted scale, {first:.3g} and {second:.3g})"
    how = ", with whole lines left out" if folds.kind == "lines" else ""
    facts = {
        "covariate_errors": {"with": using, "without": without},
        "covariate_comparison": (
            f"held-out RMSE {using:.3g} with, and {without:.3g} without{scale}{how}"
        ),
    }
    if helps:
        return outcome.annotated([], **facts)
    names = " and ".join(f"“{each.name}”" for each in covariates)
    lost = count_of(task.data, ~np.isin(np.arange(len(matrix)), sites))
    text = f"The fit does not use {names}, since that would not lower the held-out error."
    if lost:
        text += f" It would also leave out {counted(lost, 'site')} where a covariate is missing."
    return rival.having_chosen(covariates=None).annotated([Remark(_UNUSED, text)], **facts)


def _rmse(predictions: Floats, values: Floats) -> list[float]:
    return [float(np.sqrt(np.mean((each - values) ** 2))) for each in predictions]


def _folds_for(task: Task) -> Folds:
    """Stretches of the lines along which the sites lie, if they do; else sites at random.

    A site on a line is predicted as well without covariates. They help between the lines.
    """
    data = task.data
    gaps = None if ON_A_LINE in data.extras else gaps_of(task.coordinates.flat(data.positions))
    if gaps and gaps.kind == "lines":
        return gaps.folds.enough_for(_ENOUGH_ON_LINES)
    return Folds.at_random(len(data.values), _FOLDS).enough_for(_ENOUGH_HELD_OUT)


def _held_out(
    outcome: Outcome, task: Task, folds: Folds, proceed: Proceed, progress: Progress
) -> Floats:
    """Sites' predictions from the others. A formula may stand in for refits of random folds."""
    data, core = task.data, outcome.surface.core
    predicted = np.full(len(data.values), np.nan)
    if folds.kind == "sites":
        predicted = outcome.surface.left_out(data, progress)
    if np.isfinite(predicted).any():
        return predicted
    for held, part in folds.with_progress(progress):
        if held.any() and np.count_nonzero(~held) >= _SPARE_SITES:
            rest = replace(
                task, data=data.subset(~held), method=core.method.name, given=core.settings
            )
            refit = proceed(rest, part).surface
            predicted[held] = refit.evaluate(Targets.at_sites(data).subset(held), part.quiet())
    return predicted


def _transform_of(surface: Surface) -> Transformed | None:
    return next((layer for layer in surface.layers if isinstance(layer, Transformed)), None)


def _slopes(surface: Surface, covariates: list[Covariate]) -> dict[str, Any]:
    """The facts of the report: each slope as a number, and in words with its error and unit."""
    (drift,) = (layer for layer in surface.layers if isinstance(layer, Drift))
    change = surface.kind.unit or f"in {surface.kind.name}"
    if layer := _transform_of(surface):
        scale = "square root" if layer.power.exponent else "natural logarithm"
        change = f"in the {scale} of {surface.kind.name}"
    errors = np.sqrt(np.maximum(np.diag(drift.covariance), 0.0))
    words = (
        f"{slope:.4g} ± {error:.2g} {change} per {each.unit or 'unit'} of {each.name}"
        for each, slope, error in zip(covariates, drift.slopes, errors, strict=True)
    )
    numbers = zip((each.name for each in covariates), drift.slopes.tolist(), strict=True)
    return {"slopes": dict(numbers), "covariates": "; ".join(words)}


STEP = Step(_run, (PARAMETER,), (WithCovariates,))
