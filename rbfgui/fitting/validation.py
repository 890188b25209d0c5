"""How well a fit predicts sites that it has not seen."""

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.methods.base.fit import Fit
from rbfgui.numerics.pool import serial_blas

_FOLDS = 10
_ENOUGH_SITES = 10_000
"""Once this many sites have been held out, further folds are not worth a refit each."""


@dataclass(frozen=True)
class Residuals:
    sites: Ints
    """Ascending indices into the data, of the sites that could be predicted."""
    residuals: Floats
    """Observed minus predicted."""
    how: str

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


def cross_validate(data: Dataset, fit: Fit, progress: Progress = SILENT) -> Residuals:
    """Leave-one-out residuals where the method has a formula for them, else those of refits."""
    if len(data.values) < 2:
        raise InputError("One site cannot be predicted from the others. Give more sites.")
    progress = progress.without_partials()
    if fit.method.leave_one_out is not None:
        with serial_blas():
            problem = fit.problem(data.positions, data.values, data.errors)
            residuals = fit.method.leave_one_out(problem, progress).residuals
        if np.isfinite(residuals).any():
            return _finite(residuals, "leave-one-out")
    return _k_fold(data, fit, progress)


def _k_fold(data: Dataset, fit: Fit, progress: Progress) -> Residuals:
    count = len(data.values)
    folds = min(_FOLDS, count)
    runs = min(folds, -(-_ENOUGH_SITES * folds // count))
    fold_of = np.random.default_rng(0).permutation(count) % folds
    residuals = np.full(count, np.nan)
    for fold in range(runs):
        part = progress.part(fold / runs, (fold + 1) / runs, f"Fold {fold + 1} of {runs}")
        held = fold_of == fold
        refit = fit_dataset(data.subset(~held), fit.method.name, fit.settings, part.part(0, 0.9))
        residuals[held] = data.values[held] - refit.evaluate(
            data.positions[held], part.part(0.9, 1)
        )
    how = f"{folds}-fold cross-validation"
    return _finite(residuals, how if runs == folds else f"{how} ({runs} of the folds)")


def _finite(residuals: Floats, how: str) -> Residuals:
    sites = np.flatnonzero(np.isfinite(residuals))
    return Residuals(sites, residuals[sites], how)
