"""What the patches over some points predict there, before they are blended.

A score judges a model at the spacing of the sites. Further from them than that, a patch's
prediction fades toward that of the rough model, and far outside the patch it is that alone.
"""

from __future__ import annotations

import numpy as np

from rbfgui.compiling.jit import quickest
from rbfgui.core.arrays import Floats, Ints, joined_ranges
from rbfgui.methods.kriging.local import HEAT, Models, PatchSurvey
from rbfgui.methods.kriging.mixture import Mixture
from rbfgui.methods.kriging.sills import rescale, separations
from rbfgui.methods.kriging.sums import sum_slopes, sum_values
from rbfgui.methods.kriging.systems import PieceBatch, Solved
from rbfgui.methods.kriging.variograms import NEARNESS
from rbfgui.numerics.lanes import LANES

_GAP_SPACINGS, _LEAST_GAP, _OUTSIDE = 2.5, 0.2, 3.0
"""Where the first step of the fade is half done, and where the second is, in a patch's units."""
_FARTHEST = 1e4
"""By here every prediction has levelled off."""


class Prediction:
    """At points x (T, d), each in its `patch`, by which they are sorted.

    A visit is one piece at one point. `batch` is the number of points that the caller has in all.
    """

    def __init__(
        self,
        survey: PatchSurvey,
        models: Models,
        mixture: Mixture,
        patch: Ints,
        x: Floats,
        batch: int,
    ) -> None:
        self._survey, self._mixture, self._patch, self._batch = survey, mixture, patch, batch
        self._distance: Floats | None = None
        self._targets = np.clip(survey.around.local(x, patch), -_FARTHEST, _FARTHEST)
        self._edges = np.flatnonzero(np.diff(patch, prepend=-1, append=-1))
        self._patches = patch[self._edges[:-1]]
        first = mixture.first[self._patches]
        place, self._piece = joined_ranges(first, mixture.first[self._patches + 1] - first)
        counts = np.diff(self._edges)[place]
        self._visitor, self._target = joined_ranges(self._edges[place], counts)
        self._models = models.take(mixture.model[self._piece])
        self._rough = np.flatnonzero((mixture.model[self._piece] == 0)[self._visitor])
        self._share = mixture.share[self._piece][self._visitor]
        self._sill = mixture.sill[self._piece]
        targets = self._targets.take(self._target, axis=0)
        self._pieces = survey.pieces(self._patches, place, self._models, targets, counts)

    @property
    def distance(self) -> Floats:
        """A smooth stand-in for the distance to the nearest site, in the patch's units."""
        if self._distance is None:  # `cached_property` makes all threads share one lock before 3.12
            self._distance = self._summed(*self._nearness()) ** -0.125
        return self._distance

    def mean(self) -> Floats:
        means = self._means()
        rough = means[self._rough]
        return self._faded(rough, self._averaged(means, self._share) - rough, self.distance)

    def gradient(self) -> Floats:
        """The chain rule through `_faded`."""
        dim, metric, distance = self._targets.shape[1], self._models.metric, self.distance
        pulls = self._summed(self._pieces, self._mixture.weights[self._piece], True)[:dim]
        squared = (metric.swapaxes(1, 2) @ metric)[:, :dim, :dim]
        slopes = -np.einsum("vab,bv->av", squared[self._visitor], pulls)
        rough_slope = slopes[:, self._rough]
        excess_slope = np.array([self._averaged(row, self._share) for row in slopes]) - rough_slope
        means = self._means()
        excess = self._averaged(means, self._share) - means[self._rough]
        log_slope = self._summed(*self._nearness(), True)[:dim] * distance**8 / -8
        in_gap, outside = steps = self._steps(distance)
        kept = 1 - self._fade(in_gap, outside)
        fade_slope = self._fade(*(4 * step * (1 - step) for step in steps)) * log_slope
        swing, swing_slope = kept * excess, kept * excess_slope - fade_slope * excess
        across, overall = self._strains(swing, in_gap, distance)
        swing_slope -= swing * (2 * (1 - in_gap) * (across + overall) - across / 2) * log_slope
        local = rough_slope + swing_slope * (1 + across + overall) ** -1.5
        return (local / self._survey.around.unit[self._patch]).T

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and variance of a new measurement, but for any stated error of its own."""
        survey, nugget = self._survey, self._models.nugget
        solved = survey.solved(self._patches, self._pieces, nugget, self._sill)
        anchor = survey.values[survey.around.sites[self._patch, -1]]
        variances = np.maximum(solved.variance[:-LANES], 0) + nugget[self._visitor]
        variances *= self._local_sills(solved, self.distance, None)
        means = anchor[self._target] + solved.shift[:-LANES]
        return self._mixed(means, variances, self._share, self.distance)

    def left_out(self, own: Ints, distance: Floats) -> tuple[Floats, Floats]:
        """The same for points that are the `own` sites of their patches, were they left out.

        `distance` is that to the other sites. Bayes' rule takes each out of the shares too.
        """
        survey, nugget = self._survey, self._models.nugget
        solved = survey.solved(self._patches, self._pieces, nugget, self._sill, own[self._target])
        variances = -1 / solved.variance[:-LANES]
        residuals, whole = solved.shift[:-LANES] * variances, variances * self._sill[self._visitor]
        surprise = (residuals**2 / whole + np.log(whole)) / 2
        share = self._share * np.exp(np.minimum(HEAT * surprise, 200))
        share /= self._averaged(np.ones(1), share)[self._target]
        values = survey.values[survey.around.sites[self._patch, own]]
        variances *= self._local_sills(solved, distance, own)
        return self._mixed(values[self._target] - residuals, variances, share, distance)

    def _averaged(self, visits: Floats, share: Floats) -> Floats:
        return np.asarray(np.bincount(self._target, share * visits, len(self._patch)), np.float64)

    def _summed(self, pieces: PieceBatch, weights: Floats, slopes: bool = False) -> Floats:
        out = np.zeros(pieces.targets.shape if slopes else pieces.targets.shape[1])
        add = quickest(sum_slopes if slopes else sum_values, len(self._survey.values), self._batch)
        add(pieces, weights, np.empty(pieces.sites.shape[1:]), np.empty(pieces.size * LANES), out)
        return out[..., :-LANES]

    def _means(self) -> Floats:
        level = self._mixture.level[self._piece][self._visitor]
        return level - self._summed(self._pieces, self._mixture.weights[self._piece])

    def _nearness(self) -> tuple[PieceBatch, Floats]:
        """The pieces and weights whose sum is Σᵢ |x − siteᵢ|⁻⁸."""
        count = len(self._patches)
        pieces = self._pieces._replace(
            patch=np.arange(count),
            kernel=np.full(count, NEARNESS),
            metric=np.tile(np.eye(3), (count, 1, 1)),
            targets=np.pad(self._pieces.targets.take(self._rough, axis=1), ((0, 0), (0, LANES))),
            edges=self._edges,
        )
        return pieces, np.ones((count, pieces.size))

    def _steps(self, distance: Floats) -> tuple[Floats, Floats]:
        """How far each point is in a gap, and how far outside its patch; both from 0 to 1."""
        gap = np.maximum(_GAP_SPACINGS * self._mixture.spacing[self._patch], _LEAST_GAP)
        in_gap, outside = (np.square(np.square(distance / half)) for half in (gap, _OUTSIDE))
        return in_gap / (1 + in_gap), outside / (1 + outside)

    def _fade(self, in_gap: Floats, outside: Floats) -> Floats:
        most = self._mixture.fade[self._patch]
        return most * in_gap + (1 - most) * outside

    def _strains(self, swing: Floats, in_gap: Floats, distance: Floats) -> tuple[Floats, Floats]:
        """Its square over the rough variogram at this distance, and over the values' variance."""
        sill = self._mixture.sill[self._mixture.first[self._patch]]
        spread = self._survey.values[self._survey.around.sites[self._patches]].var(axis=1)
        spread = np.repeat(spread, np.diff(self._edges)) + 1e-30
        square, doubt = in_gap * swing**2, self._mixture.fade[self._patch]
        across = doubt * square / (sill * self._models.metric[0, 0, 0] * distance)
        return across, (doubt + 0.5) * square / spread

    def _faded(self, rough: Floats, excess: Floats, distance: Floats) -> Floats:
        """The rough prediction and what is kept of the others' `excess` over it.

        In a gap that is held below what values change by: across it, and in the whole patch.
        """
        in_gap, outside = self._steps(distance)
        swing = (1 - self._fade(in_gap, outside)) * excess
        across, overall = self._strains(swing, in_gap, distance)
        return rough + swing / np.sqrt(1 + across + overall)

    def _mixed(
        self, means: Floats, variances: Floats, share: Floats, distance: Floats
    ) -> tuple[Floats, Floats]:
        """Models that disagree add to the variance, and so does a gap, where none was tested."""
        usual, (in_gap, outside) = self._averaged(means, share), self._steps(distance)
        change, half = means[self._rough] - usual, 0.75 * self._mixture.fade[self._patch] * in_gap
        rough = half + (1 - half) * outside
        within = self._averaged(variances, share) ** (1 - rough) * variances[self._rough] ** rough
        between = self._averaged((means - usual[self._target]) ** 2, share)
        within *= 1 + 4 / self._pieces.size  # much as Student's t, for a sill from so few sites
        variance = (1 + 0.3 * in_gap) * within + (1 - outside) * (between + half * change**2)
        return self._faded(means[self._rough], -change, distance), variance

    def _local_sills(self, solved: Solved, distance: Floats, own: Ints | None) -> Floats:
        """Each visit's sill, from its model's innovations nearby and across gaps like this one."""
        gap = 1.5 * np.maximum(distance, self._mixture.spacing[self._patch] / 2)
        padding = np.ones(LANES)
        out = np.empty(len(self._target))
        quickest(rescale, len(self._survey.values), self._batch)(
            self._pieces,
            solved.innovations,
            self._sill,
            self._edges,
            separations(self._pieces.sites, self._pieces.size, len(self._survey.values)),
            np.append(gap, padding),
            np.append(0.3 + 2 * distance, padding),
            np.empty(0, dtype=np.int64) if own is None else np.array(own, dtype=np.int64),
            np.empty(self._pieces.size * LANES),
            out,
        )
        return out
