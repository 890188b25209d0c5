"""The models that each patch keeps, weighted by their scores."""

from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.kriging.bank import Bank, softmax
from rbfgui.methods.kriging.local import PatchSurvey
from rbfgui.methods.kriging.neighbourhoods import batch_of
from rbfgui.methods.kriging.sills import separations
from rbfgui.numerics.pool import run_chunks

_LEAST_SHARE = 0.03
_FADE, _CONVINCING = 0.7, 1.0
"""The most that a patch fades to the rough model. It halves where the others predict the far-apart
sites better by this log-likelihood each, that is e times more closely."""


class Mixture(NamedTuple):
    """Patch p has the pieces first[p]:first[p + 1], the rough model's before the others."""

    first: Ints
    spacing: Floats
    """(P,) the usual distance between its nearer sites, in its own units."""
    fade: Floats
    """(P,) the rough model's part in a wide gap."""
    model: Ints
    share: Floats
    """(K,) they add up to 1 in each patch. The rough piece's may be 0."""
    sill: Floats
    level: Floats
    weights: Floats
    """(K, n) a piece predicts level − Σᵢ weightsᵢ γ(x − siteᵢ)."""


def mix(survey: PatchSurvey, bank: Bank, progress: Progress) -> Mixture:
    count, patches = survey.around.sites.shape[1], len(survey.around.unit)

    def fit(start: int, stop: int) -> tuple[Floats | Ints, ...]:
        some = np.arange(start, stop)
        score, coarse, sill, solved = survey.fitted(some, bank.models)
        share = softmax(score + bank.prior)
        share[share < _LEAST_SHARE] = 0
        share /= share.sum(axis=1, keepdims=True)
        kept = (share > 0) | (np.arange(share.shape[1]) == 0)
        apart = separations(survey.around.local_sites(some), count, len(survey.values))
        finest = apart[:, -min(24, count // 2) :]
        spacing = np.median(finest, axis=1) if count > 1 else np.ones(len(some))
        lead = np.maximum((share * coarse).sum(axis=1) - coarse[:, 0], 0)
        fade = _FADE / (1 + (lead / _CONVINCING) ** 4)
        level, weights = solved.level[kept.ravel()], solved.weights[kept.ravel(), :count]
        model = np.nonzero(kept)[1]
        return kept.sum(axis=1), spacing, fade, model, share[kept], sill[kept], level, weights

    parts = run_chunks(
        fit, patches, batch_of(100 if survey.errors is None else 16, count), progress
    )
    counts, *rest = (np.concatenate(part) for part in zip(*parts, strict=True))
    return Mixture(np.concatenate([[0], np.cumsum(counts)]), *rest)
