"""The fitted function: the patches' predictions, blended by partition's weights."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.methods.base.interface import Expansion, LeftOut
from rbfgui.methods.base.subdivision import Patches
from rbfgui.methods.kriging.local import Models, PatchSurvey
from rbfgui.methods.kriging.mixture import Mixture
from rbfgui.methods.kriging.neighbourhoods import MOST_SITES, Neighbourhoods, batch_of
from rbfgui.methods.kriging.prediction import Prediction
from rbfgui.methods.kriging.variograms import NEARNESS
from rbfgui.methods.partition.weights import Shares, Weights
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import build_tree

_CHUNK = 2000
_MANY_PATCHES = 200


class Scales(NamedTuple):
    """A value is `mean` + `spread` × the survey's. The others count in spreads too."""

    mean: float
    spread: float
    error: float = 0.0
    """The stated error of a typical measurement."""
    hidden: float = 0.0
    hidden_from: float = 1.0
    """A variance that the sites hide, and the distance from them at which half of it counts."""


def standardised(
    values: Floats, errors: Floats | None, random: Ints
) -> tuple[Floats, Floats | None, Scales]:
    """Values and stated errors scaled to variance 1. `random` is their indices, shuffled."""
    mean = float(np.median(values[random[:1001]]))
    largest = float(np.abs(values - mean).max())
    spread = largest * float(np.std((values - mean) / largest)) if largest else 0.0
    if errors is None or not errors.any():
        return (values - mean) / (spread or 1.0), None, Scales(mean, spread)
    spread = max(spread, float(np.median(errors)))
    errors = np.minimum(errors / (spread or 1.0), 1e6)
    return (values - mean) / (spread or 1.0), errors, Scales(mean, spread, float(np.median(errors)))


class Surface(Expansion):
    def __init__(
        self,
        survey: PatchSurvey,
        models: Models,
        mixture: Mixture,
        scales: Scales,
        progress: Progress = SILENT,
    ) -> None:
        self.survey, self.models, self.mixture, self.scales = survey, models, mixture, scales
        self._weights = Weights(survey.around.cover, progress)

    @property
    def dim(self) -> int:
        return int(self.survey.around.cover.points.shape[1])

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        def blend(at: Floats, shares: Shares, local: Prediction) -> Floats:
            return _blended(shares, local.mean(), len(at))

        return self.scales.mean + self.scales.spread * self._run(blend, x, (), 1, progress)

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        def blend(at: Floats, shares: Shares, local: Prediction) -> Floats:
            means = local.mean()
            excess = means - _blended(shares, means, len(at))[shares.point]
            pull = self._weights.log_slopes(at[shares.point], shares.patch) * excess[:, None]
            slopes = (local.gradient() + pull).T
            return np.column_stack([_blended(shares, row, len(at)) for row in slopes])

        return self.scales.spread * self._run(blend, x, (self.dim,), 2, progress)

    def std(self, x: Floats, progress: Progress) -> Floats:
        if len(self.survey.values) < 2:
            raise InputError("One site says nothing of how values vary. Give more sites.")

        def blend(at: Floats, shares: Shares, local: Prediction) -> Floats:
            return _blended_moments(shares, *self.moments(shares.patch, local), len(at))[1]

        return self.scales.spread * np.sqrt(self._run(blend, x, (), 2, progress))

    def moments(self, patch: Ints, local: Prediction) -> tuple[Floats, Floats]:
        """The mean and the whole variance of a new measurement, as these patches predict it."""
        _, _, error, hidden, hidden_from = self.scales
        means, variances = local.moments()
        away = (local.distance * self.survey.around.unit[patch] / hidden_from) ** 2
        return means, variances + (error**2 + hidden * away / (1 + away))

    def left_out(self, sites: Ints, distance: Floats, progress: Progress) -> LeftOut:
        """For some of the cover's points, in ascending order and `distance` from the others."""
        around, values, spread = self.survey.around, self.survey.values, self.scales.spread

        def predict(start: int, stop: int) -> tuple[Floats, Floats]:
            x = around.cover.points[sites[start:stop]]
            point, patch, weight = self._weights.at(x)
            found, own = np.nonzero(around.sites[patch] == sites[start + point, None])
            shares = Shares(point[found], patch[found], weight[found])
            total = np.bincount(shares.point, shares.weight, len(x))
            shares = shares._replace(weight=shares.weight / total[shares.point])
            apart = distance[start + shares.point] / around.unit[shares.patch]
            moments = self._predicted(x, shares, len(x)).left_out(own, apart)
            mean, variance = _blended_moments(shares, *moments, len(x))
            return np.where(total > 0, mean, np.nan), np.where(total > 0, variance, np.nan)

        mean, variance = np.hstack(run_chunks(predict, len(sites), _CHUNK // 2, progress))
        return LeftOut(spread * (values[sites] - mean), spread**2 * variance)

    def predicted(self, patch: Ints, at: Floats, batch: int) -> Prediction:
        """What patch[k] predicts at at[k], for ascending `patch`."""
        return Prediction(self.survey, self.models, self.mixture, patch, at, batch)

    def _predicted(self, x: Floats, shares: Shares, batch: int) -> Prediction:
        return self.predicted(shares.patch, x.take(shares.point, axis=0), batch)

    def _run(
        self,
        blend: Callable[[Floats, Shares, Prediction], Floats],
        x: Floats,
        shape: tuple[int, ...],
        cost: int,
        progress: Progress,
    ) -> Floats:
        """In chunks of points that lie together, since each chunk prepares its patches anew."""
        out, order, chunk = np.empty((len(x), *shape)), np.arange(len(x)), 2 * _CHUNK // cost
        has_many_patches = len(self.mixture.spacing) > _MANY_PATCHES
        if has_many_patches:
            chunk = batch_of(chunk, self.survey.around.sites.shape[1])
        if len(x) > chunk and has_many_patches:
            inside = np.clip(x, *self.survey.around.cover.bounds)
            order = build_tree(inside, chunk // 8, max_depth=12, progress=progress).order

        def fill(start: int, stop: int) -> None:
            at = x[order[start:stop]]
            shares = self._weights.at(at, len(x))
            out[order[start:stop]] = blend(at, shares, self._predicted(at, shares, len(x)))

        run_chunks(fill, len(x), chunk // max(self.dim - 1, 1), progress)
        return out

    def structure(self) -> Patches:
        cover = self.survey.around.cover
        return Patches(cover.center, cover.radii[:, 0], np.diff(cover.offsets))

    def state(self) -> State:
        around = self.survey.around
        return {
            "points": around.cover.points,
            "bounds": around.cover.bounds,
            "center": around.cover.center,
            "radius": around.cover.radii[:, 0].copy(),
            "sites": around.sites,
            "unit": around.unit,
            "values": self.survey.values,
            "errors": self.survey.errors,
            **self.models._asdict(),
            **self.mixture._asdict(),
            **self.scales._asdict(),
        }

    @classmethod
    def restore(cls, state: State) -> Surface:
        scales = Scales(*(float(state[name]) for name in Scales._fields))
        if not (_consistent(state) and np.isfinite(scales).all() and min(scales[1:]) >= 0):
            raise ValueError("the kriging patches' arrays do not fit together")
        names = ("points", "bounds", "center", "radius", "sites", "unit")
        around = Neighbourhoods.of(*(state[name] for name in names))
        models = Models(*(state[name] for name in Models._fields))
        mixture = Mixture(*(state[name] for name in Mixture._fields))
        return cls(PatchSurvey(around, state["values"], state["errors"]), models, mixture, scales)


def _blended(shares: Shares, local: Floats, count: int) -> Floats:
    return np.bincount(shares.point, shares.weight * local, count).astype(np.float64, copy=False)


def _blended_moments(
    shares: Shares, means: Floats, variances: Floats, count: int
) -> tuple[Floats, Floats]:
    """Those of the mixture: patches that disagree add to the variance."""
    mean = _blended(shares, means, count)
    return mean, _blended(shares, variances + (means - mean[shares.point]) ** 2, count)


def _consistent(state: State) -> bool:
    """Compiled code checks no index, so a file must not be trusted with one."""
    (count, dim), (patches, each) = state["points"].shape, state["sites"].shape
    models, pieces = len(state["kernel"]), len(state["model"])
    floats = {
        "points": (count, dim),
        "bounds": (2, dim),
        "center": (patches, dim),
        "metric": (models, 3, 3),
        "nugget": (models,),
        "weights": (pieces, each),
        **dict.fromkeys(["values"] + ["errors"] * (state["errors"] is not None), (count,)),
        **dict.fromkeys(("radius", "unit", "spacing", "fade"), (patches,)),
        **dict.fromkeys(("share", "sill", "level"), (pieces,)),
    }
    indices = {
        "sites": (np.int32, (patches, each), count),
        "kernel": (np.int64, (models,), NEARNESS),
        "model": (np.int64, (pieces,), models),
        "first": (np.int64, (patches + 1,), pieces + 1),
    }
    for name, shape in floats.items():
        array = state[name]
        if (array.dtype, array.shape) != (np.float64, shape) or not np.isfinite(array).all():
            return False
    for name, (kind, shape, stop) in indices.items():
        array = state[name]
        if (array.dtype, array.shape) != (
            kind,
            shape,
        ) or not 0 <= array.min() <= array.max() < stop:
            return False
    rough_first = np.array_equal(
        np.append(np.flatnonzero(state["model"] == 0), pieces), state["first"]
    )
    positive = min(state[name].min() for name in ("radius", "unit", "sill")) > 0
    return bool(
        rough_first and state["first"][0] == 0 and positive and dim <= 3 and each <= MOST_SITES
    )
