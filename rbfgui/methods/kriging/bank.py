"""The few models that patches choose from, picked once by their scores on some probe patches."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.methods.kriging.local import Models, PatchSurvey
from rbfgui.methods.kriging.neighbourhoods import LEAN_SIZE, MANY_SITES
from rbfgui.methods.kriging.variograms import (
    EXPONENTIAL,
    GAUSSIAN,
    HYPERBOLIC,
    MATERN_3_2,
    MATERN_5_2,
    POWER,
    variogram_of,
)
from rbfgui.numerics.pool import run_chunks

_RANGES = {
    EXPONENTIAL: (0.5, 2, 50),
    MATERN_3_2: (0.25, 0.8, 2.5),
    MATERN_5_2: (0.2, 0.6, 1.75, 5),
    HYPERBOLIC: (0.03, 0.1, 0.3),
    POWER: (1,),
}
"""The ranges that are tried for each variogram, in a patch's units, from short to very long."""
_NUGGETS = (0, 1e-5, 1e-4, 1e-3, 0.01, 0.06, 0.3, 1.5, 10)
"""As shares of γ at lag 1. They run from exact values to values that are mostly noise."""
_BASES, _MODELS, _MODELS_IF_MANY, _MODELS_IF_LEAN = 3, 9, 6, 3
"""The best isotropic models that are crossed with the anisotropies, and the size of the bank. Every
model costs a factorisation in every patch, so very many sites get fewer."""
_ROUGH_RANGES = {EXPONENTIAL: (0.5, 50), MATERN_3_2: (0.25, 2.5), HYPERBOLIC: (0.1,), POWER: (1,)}
_SMOOTH_RANGES = {MATERN_5_2: (1.75, 5), GAUSSIAN: (0.4, 0.8, 1.6, 4)}
_SOME_NUGGETS = (0, 1e-4, 3e-3, 0.06, 0.6, 6)


class Base(NamedTuple):
    """A model but for its anisotropy, in a patch's units. The nugget is a share of γ at lag 1."""

    kernel: int
    range: float
    nugget: float


_ROUGH = (EXPONENTIAL, 50)
"""The rough model's kernel and range: all but linear, so in a gap it neither swings nor sags."""


class Bank(NamedTuple):
    """The first model is the rough one, which every patch keeps for its gaps."""

    models: Models
    prior: Floats
    """(M,) the logarithm of each model's weight, before a patch's own score."""


class Probes(NamedTuple):
    """Some patches of a problem that has so many `sites` in `dim` dimensions."""

    surveys: list[PatchSurvey]
    dim: int
    sites: int


def choose_bank(probes: Probes, nugget: bool, anisotropy: bool, progress: Progress) -> Bank:
    """Find the bases that suit the probes, cross them with the shapes, and keep a few of those."""
    bases = _bases(_RANGES, _NUGGETS if nugget else (0,))
    scores = _scores(probes, _models(bases, [np.eye(3)]), progress.part(0, 0.6))
    rough = bases[
        np.where([base[:2] == _ROUGH for base in bases], scores.sum(axis=0), -np.inf).argmax()
    ]
    liked = [bases[i] for i in _greedy(scores, _BASES + 1) if bases[i] != rough][:_BASES]
    shapes = _shapes(probes.dim if anisotropy else 1)
    models = _models([rough, *liked], shapes)
    scores = _scores(probes, models, progress.part(0.6, 1))
    prior = scores.mean(axis=0)
    prior[:: len(shapes)] += np.log(max(len(shapes) - 1, 1))  # isotropy is as likely as the rest
    most = _MODELS
    if probes.sites > MANY_SITES:
        is_lean = all(survey.around.sites.shape[1] == LEAN_SIZE for survey in probes.surveys)
        most = _MODELS_IF_LEAN if is_lean else _MODELS_IF_MANY
    kept = np.array([0, *[i for i in _greedy(scores + prior, most) if i][: most - 1]])
    return Bank(models.take(kept), prior[kept])


def rough_leads(probes: Probes, progress: Progress) -> Floats:
    """For each probe, by how much the best of the rough bases outscores the best smooth one."""
    rough, smooth = _bases(_ROUGH_RANGES, _SOME_NUGGETS), _bases(_SMOOTH_RANGES, _SOME_NUGGETS)
    scores = _scores(probes, _models(rough + smooth, [np.eye(3)]), progress)
    return scores[:, : len(rough)].max(axis=1) - scores[:, len(rough) :].max(axis=1)


def _bases(ranges: Mapping[int, Sequence[float]], nuggets: Sequence[float]) -> list[Base]:
    return [Base(k, reach, share) for k in ranges for reach in ranges[k] for share in nuggets]


def _shapes(dim: int) -> list[Floats]:
    """Isotropy, and features drawn out across each of several directions."""
    across: list[tuple[float, Floats]] = []
    if dim == 2:
        for ratio, count in ((2, 6), (4, 9)):
            angles = np.arange(count) * np.pi / count
            across += [(ratio, np.array([np.cos(a), np.sin(a), 0])) for a in angles]
    elif dim == 3:
        steps = [step for step in itertools.product((-1, 0, 1), repeat=3) if step > (0, 0, 0)]
        across = [(2.5, step / np.linalg.norm(step)) for step in np.array(steps)]
    squeezed = [(np.eye(3) + (a - 1) * np.outer(u, u)) / a ** (1 / dim) for a, u in across]
    return [np.eye(3), *(np.linalg.cholesky(shape @ shape).T for shape in squeezed)]


def _models(bases: list[Base], shapes: list[Floats]) -> Models:
    """Each base with each shape."""
    rows = [
        (kernel, shape / reach, share * variogram_of(kernel, np.array(reach**-2.0)))
        for kernel, reach, share in bases
        for shape in shapes
    ]
    return Models(*(np.ascontiguousarray(column) for column in zip(*rows, strict=True)))


def _scores(probes: Probes, models: Models, progress: Progress) -> Floats:
    """(P, M), each probe's best at 0. Those with equal values, such as dry gauges, have no say."""
    chunk = 4 if probes.surveys[0].errors is None else 1
    runs = [
        (survey, np.arange(len(survey.around.unit))[start : start + chunk])
        for survey in probes.surveys
        for start in range(0, len(survey.around.unit), chunk)
    ]

    def score(index: int, _: int) -> Floats:
        survey, patches = runs[index]
        return survey.fitted(patches, models).score

    scores = np.concatenate(run_chunks(score, len(runs), 1, progress))
    ranges = [np.ptp(survey.values[survey.around.sites], axis=1) for survey in probes.surveys]
    varies = np.concatenate(ranges) > 1e-9
    scores = scores[varies] if varies.any() else np.zeros_like(scores)
    return scores - scores.max(axis=1, keepdims=True)


def softmax(scores: Floats) -> Floats:
    shares = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return shares / shares.sum(axis=-1, keepdims=True)


def _greedy(scores: Floats, count: int) -> list[int]:
    """Add, one by one, the model that most raises the product of the probes' summed shares."""
    shares, held = softmax(scores) + 1e-30, np.zeros((len(scores), 1))
    chosen: list[int] = []
    while len(chosen) < min(count, scores.shape[1]):
        gains = np.log(held + shares).sum(axis=0)
        gains[chosen] = -np.inf
        chosen.append(int(gains.argmax()))
        held += shares[:, chosen[-1], None]
    return chosen
