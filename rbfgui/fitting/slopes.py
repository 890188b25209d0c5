"""How values rise with covariates, found from the differences between neighbouring sites.

Least squares on the values themselves would credit a covariate with any regional trend that
happens to run alongside it. A site's difference from the mean of its neighbours has no such trend.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.neighbours import neighbours_of
from rbfgui.fitting.outliers import in_like_units, suspects_of

COVARIATES = "$covariates"
"""The name in `extras` of the covariates (N, k), as one step hands them to the later ones."""
COVARIATE_GRADIENTS = "$covariate gradients"
"""And that of their gradients (M, k, d), where a gradient is asked for."""

NEIGHBOURS = 8
_MOST_SITES = 20_000
_TELLING = 2.0
"""A covariate lowers the held-out error if its slope squared is this many times its variance."""
_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class Contrasts:
    """For some of the sites, their differences from the means of their neighbours."""

    sites: Ints
    covariates: Floats
    values: Floats

    @classmethod
    def of(cls, data: Dataset, progress: Progress) -> Contrasts:
        """`data` has its covariates in `extras`. Sites with large stated errors count for less."""
        points = in_like_units(data.coordinates.on_ground(data.positions))
        sites = np.arange(0, len(points), len(points) // _MOST_SITES + 1)
        near = neighbours_of(points, data, sites, NEIGHBOURS, progress.quiet()).sites
        both = np.column_stack([data.extras[COVARIATES], data.values])
        contrasts = both[sites] - both[near].mean(axis=1)
        contrasts[:, np.abs(contrasts).max(axis=0) <= _ROUND_OFF * np.abs(both).max(axis=0)] = 0
        if data.errors is not None and data.errors.any():
            variances = data.errors**2 + np.median(data.errors[data.errors > 0]) ** 2
            own = variances[sites] + variances[near].mean(axis=1) / near.shape[1]
            contrasts /= np.sqrt(own / own.mean())[:, None]
        return cls(sites, contrasts[:, :-1], contrasts[:, -1])

    def regression(self) -> tuple[Floats, Floats]:
        """The slopes (k,) and their covariance (k, k)."""
        inverse = self._inverse()
        slopes = inverse @ (self.covariates.T @ self.values)
        misfits = self.values - self.covariates @ slopes
        return slopes, inverse * (misfits @ misfits) / max(len(misfits) - len(slopes) - 1, 1)

    def leverages(self) -> Floats:
        """The share that each of the `sites` has in its own fitted difference."""
        leverages: Floats = ((self.covariates @ self._inverse()) * self.covariates).sum(axis=1)
        return leverages

    def _inverse(self) -> Floats:
        sizes = np.linalg.norm(self.covariates, axis=0)
        sizes[sizes == 0] = 1.0
        scaled = self.covariates / sizes
        inverse: Floats = np.linalg.pinv(scaled.T @ scaled, _ROUND_OFF, hermitian=True)
        return inverse / np.outer(sizes, sizes)

    def telling(self) -> list[int]:
        """The covariates that add something to the others, or else the best one that varies."""
        kept: list[int] = []
        for index in np.flatnonzero(self.covariates.any(axis=0)).tolist():
            columns = self.covariates[:, [*kept, index]]
            if np.linalg.matrix_rank(columns / np.linalg.norm(columns, axis=0), 1e-4) > len(kept):
                kept.append(index)
        while len(kept) > 1:
            slopes, covariance = replace(self, covariates=self.covariates[:, kept]).regression()
            scores = slopes**2 / np.maximum(np.diag(covariance), 1e-300)
            if scores.min() >= _TELLING:
                break
            del kept[int(scores.argmin())]
        return kept


def without_outliers(data: Dataset, progress: Progress) -> Dataset:
    """A typing error, in a value or in a covariate, would rule a regression.

    A site that stands out in both, as a station on a summit does, tells most of all, and stays.
    """
    columns = (replace(data, values=x.copy(), errors=None) for x in data.extras[COVARIATES].T)
    in_covariates = np.concatenate([suspects_of(column, progress) for column in columns])
    outliers = np.setxor1d(suspects_of(data, progress), in_covariates)
    kept = np.delete(np.arange(len(data.values)), outliers)
    rest = data.subset(kept)
    # A covariate that is rare, such as 1 at a few sites and 0 elsewhere, must keep those sites.
    flattened = np.ptp(rest.extras[COVARIATES], axis=0) < 1e-9 * np.ptp(data.extras[COVARIATES], 0)
    if flattened.any():
        return data.subset(
            np.delete(np.arange(len(data.values)), np.setdiff1d(outliers, in_covariates))
        )
    return rest


def less_drift(data: Dataset, slopes: Floats) -> Dataset:
    """What the covariates leave of the values."""
    return replace(data, values=data.values - data.extras[COVARIATES] @ slopes, function=None)
