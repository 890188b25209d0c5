"""Models, and their fits to patches. A piece is one model's fit to one patch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.kriging.neighbourhoods import Neighbourhoods
from rbfgui.methods.kriging.systems import PieceBatch, Solved, Work, krige
from rbfgui.numerics.lanes import LANES

HEAT, _COARSE_HEAT, _COARSE_SITES = 0.09, 0.22, 28
"""A score is the log-likelihood of all a patch's sites and that of the first, which lie far apart,
times these. No model is true, so none should win outright, nor on the shortest lags alone."""
_LEAST_SILL = 1e-20
"""The values have variance 1, so a patch whose own are all equal has a likelihood too."""
_NONE = np.empty(0, dtype=np.int64)
_GOLDEN = (5**0.5 - 1) / 2


class Models(NamedTuple):
    """Model m has the variogram sill × (γ(|metric[m] × lag|) + nugget[m]), in a patch's units."""

    kernel: Ints
    metric: Floats
    """(M, 3, 3), upper triangular."""
    nugget: Floats

    def take(self, which: Ints) -> Models:
        return Models(self.kernel[which], self.metric[which], self.nugget[which])


class Fitted(NamedTuple):
    score: Floats
    coarse: Floats
    """The log-likelihood of the sites that lie far apart, for each of them."""
    sill: Floats
    """All (P, M)."""
    solved: Solved
    """With the models in turn, patch after patch."""


@dataclass(frozen=True)
class PatchSurvey:
    """Values with variance 1 and any stated `errors`, both in the order of the cover's points."""

    around: Neighbourhoods
    values: Floats
    errors: Floats | None

    def pieces(
        self, patches: Ints, place: Ints, models: Models, targets: Floats, counts: Ints
    ) -> PieceBatch:
        """Model k on patches[place[k]], at the next counts[k] of the local targets (V, d)."""
        padded = np.zeros((3, len(targets) + LANES))
        padded[: targets.shape[1], : len(targets)] = targets.T
        edges = np.concatenate([[0], np.cumsum(counts)])
        sites, count = self.around.local_sites(patches), self.around.sites.shape[1]
        return PieceBatch(sites, count, place, models.kernel, models.metric, padded, edges)

    def solved(
        self,
        patches: Ints,
        pieces: PieceBatch,
        nugget: Floats,
        sill: Floats,
        left_out: Ints = _NONE,
    ) -> Solved:
        """The sills (K,) matter only beside stated errors."""
        sites = self.around.sites[patches]
        noise = np.repeat(nugget[:, None], pieces.size, axis=1)
        if self.errors is not None:
            noise += self.errors[sites[pieces.patch]] ** 2 / sill[:, None]
        out, work = Solved.sized(pieces), Work.sized(pieces)
        solve = quickest(krige, len(self.values))
        solve(pieces, self.values[sites], noise, left_out, work, out)
        return out

    def fitted(self, patches: Ints, models: Models) -> Fitted:
        """Every model on every patch, each with its likeliest sill."""
        place, which = np.divmod(np.arange(len(patches) * len(models.kernel)), len(models.kernel))
        each = models.take(which)
        pieces = self.pieces(patches, place, each, np.empty((0, 3)), np.zeros_like(place))

        def solved_with(sill: Floats) -> Solved:
            return self.solved(patches, pieces, each.nugget, sill)

        if self.errors is None:
            solved = solved_with(np.ones(len(place)))
            sill, coarse_sill = _mean_square(solved, None), _mean_square(solved, _COARSE_SITES)
        else:
            spread = self.values[self.around.sites[patches]].var(axis=1)[place] + _LEAST_SILL
            sill = coarse_sill = _likeliest(lambda s: _log_likelihood(solved_with(s), s), spread)
            solved = solved_with(sill)
        coarse = _log_likelihood(solved, coarse_sill, _COARSE_SITES)
        score = HEAT * _log_likelihood(solved, sill) + _COARSE_HEAT * coarse
        coarse /= np.clip(pieces.size - 1, 1, _COARSE_SITES)
        score, coarse, sill = (part.reshape(len(patches), -1) for part in (score, coarse, sill))
        return Fitted(score, coarse, sill, solved)


def _mean_square(solved: Solved, first: int | None) -> Floats:
    """The likeliest sill for the `first` innovations, if the noise is in proportion to it."""
    z = solved.innovations[:, :first]
    return np.einsum("ki,ki->k", z, z) / max(z.shape[1], 1) + _LEAST_SILL


def _log_likelihood(solved: Solved, sill: Floats, first: int | None = None) -> Floats:
    """The restricted log-likelihood of the `first` increments, but for a constant."""
    pivots = solved.pivots[:, :first]
    each = np.log(sill) + _mean_square(solved, first) / sill
    log = -pivots.shape[1] * each / 2 - np.log(pivots).sum(axis=1)
    return np.where(np.isfinite(log), log, -1e100)


def _likeliest(likelihood: Callable[[Floats], Floats], spread: Floats) -> Floats:
    """Golden-section searches, all in step, for sills from e⁻⁸ to e¹⁰ times the spread."""
    low, width = np.log(spread) - 8, 18.0
    left, right = (likelihood(np.exp(low + width * share)) for share in (1 - _GOLDEN, _GOLDEN))
    for _ in range(6):
        rises = right > left
        low, width = low + rises * (1 - _GOLDEN) * width, _GOLDEN * width
        new = likelihood(np.exp(low + width * np.where(rises, _GOLDEN, 1 - _GOLDEN)))
        left, right = np.where(rises, right, new), np.where(rises, new, left)
    return np.exp(low + width * np.where(right > left, _GOLDEN, 1 - _GOLDEN))
