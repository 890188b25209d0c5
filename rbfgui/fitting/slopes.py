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
"""Each site is compared with the mean of this many, which takes out any regional trend."""
_MOST_SITES = 20_000
"""More differences than this would hardly make the slopes surer."""
_TELLING = 2.0
"""A covariate lowers the held-out error if its slope squared is this many times its variance."""
_ROUND_OFF = 1e-10
_THINNING, _FEWEST_THINNED = 4, 30
"""The slopes are also found from a quarter of the sites, and so on while this many remain."""
_MUCH_SURER = 4.0
"""Fewer sites, further apart, are used if they make the slopes' variance so many times smaller.
That happens along dense lines, where neighbours differ by little but noise."""
_SPARE_FOR_A_TREND = 6
"""A regional slope is only tested for with so many sites more than there are unknowns."""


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
        found, count = [cls._among(points, data, progress)], len(points)
        order = np.random.default_rng(0).permutation(count)
        while (count := count // _THINNING) >= _FEWEST_THINNED:
            some = np.sort(order[:count])
            thinned = cls._among(points[some], data.subset(some), progress)
            if (thinned.covariates.any(axis=0) == found[0].covariates.any(axis=0)).all():
                found.append(replace(thinned, sites=some[thinned.sites]))
        variances = [each._typical_variance() for each in found]
        return found[int(np.argmax(np.array(variances) <= _MUCH_SURER * min(variances)))]

    @classmethod
    def _among(cls, points: Floats, data: Dataset, progress: Progress) -> Contrasts:
        sites = np.arange(0, len(points), len(points) // _MOST_SITES + 1)
        near = neighbours_of(points, data, sites, NEIGHBOURS, progress.quiet()).sites
        both = np.column_stack([points, data.extras[COVARIATES], data.values])
        contrasts = both[sites] - both[near].mean(axis=1)
        contrasts[:, np.abs(contrasts).max(axis=0) <= _ROUND_OFF * np.abs(both).max(axis=0)] = 0
        if data.errors is not None and data.errors.any():
            variances = data.errors**2 + np.median(data.errors[data.errors > 0]) ** 2
            own = variances[sites] + variances[near].mean(axis=1) / near.shape[1]
            contrasts /= np.sqrt(own / own.mean())[:, None]
        dim = points.shape[1]
        return cls(sites, contrasts[:, dim:-1], contrasts[:, -1])._less_trend(contrasts[:, :dim])

    def _less_trend(self, offsets: Floats) -> Contrasts:
        """Without the part that a regional slope explains, if there clearly is one.

        A site lies `offsets` (M, d) from its neighbours' middle, so such a slope shows in its
        difference. In a direction along which a covariate rises evenly, that covariate keeps it.
        """
        count = self.covariates.shape[1]
        both = np.column_stack([self.covariates, offsets])
        axes = [index for index in _independent(both) if index >= count]
        if not axes or len(both) < both.shape[1] + _SPARE_FOR_A_TREND:
            return self
        trend = np.linalg.qr(both[:, axes])[0]
        covariates, values = (x - trend @ (trend.T @ x) for x in (self.covariates, self.values))
        rest = replace(self, covariates=covariates, values=values)
        before, after = (float(np.square(each._misfits()).sum()) for each in (self, rest))
        return rest if before - after > _TELLING * len(axes) * after / len(values) else self

    def _misfits(self) -> Floats:
        fitted: Floats = self.covariates @ (self._inverse() @ (self.covariates.T @ self.values))
        return self.values - fitted

    def _typical_variance(self) -> float:
        """The geometric mean of the slopes' variances."""
        variances = np.diag(self.regression()[1])[self.covariates.any(axis=0)]
        return float(np.exp(np.log(np.maximum(variances, 1e-300)).sum() / max(len(variances), 1)))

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
        kept = _independent(self.covariates)
        while len(kept) > 1:
            slopes, covariance = replace(self, covariates=self.covariates[:, kept]).regression()
            scores = slopes**2 / np.maximum(np.diag(covariance), 1e-300)
            if scores.min() >= _TELLING:
                break
            del kept[int(scores.argmin())]
        return kept


def _independent(matrix: Floats) -> list[int]:
    """The columns that are no combination of those before them."""
    kept: list[int] = []
    for index in np.flatnonzero(matrix.any(axis=0)).tolist():
        columns = matrix[:, [*kept, index]]
        if np.linalg.matrix_rank(columns / np.linalg.norm(columns, axis=0), 1e-4) > len(kept):
            kept.append(index)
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
