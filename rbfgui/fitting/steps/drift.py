"""The step that fits what the covariates leave of the values, and adds their part back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.memo import cached
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.slopes import COVARIATE_GRADIENTS, COVARIATES, NEIGHBOURS, Contrasts, less_drift
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.surface import Layer, RestoreSurface, Surface, Targets
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.tree import build_tree

_MOST_LEVERAGE = 0.9
"""A site that alone decides a slope has a leverage of 1, which would make its residual infinite."""


@dataclass(frozen=True, eq=False)
class Drift(Layer):
    """inner(x) + slopes · covariates(x). A layer further out puts the covariates in the targets."""

    name: ClassVar[str] = "drift"
    slopes: Floats
    covariance: Floats
    """That of the slopes, (k, k)."""
    sites: Floats
    """In the core's working coordinates."""
    at_sites: Floats
    """The covariates there, (N, k)."""

    def inner_data(self, data: Dataset) -> Dataset:
        return less_drift(data, self.slopes)

    def evaluate(self, at: Targets, progress: Progress) -> Floats:
        drift: Floats = at.extras[COVARIATES] @ self.slopes
        return self.inner.evaluate(at, progress) + drift

    def gradient(self, at: Targets, progress: Progress) -> Floats:
        drift: Floats = self.slopes @ at.extras[COVARIATE_GRADIENTS]
        return self.inner.gradient(at, progress) + drift

    def std(self, at: Targets, progress: Progress) -> Floats:
        """An error in a slope matters as far as a covariate differs from that at the sites nearby.

        The surface through those sites makes up for the rest.
        """
        unlike = at.extras[COVARIATES] - self._nearby(at, progress.quiet())
        variance = np.maximum(((unlike @ self.covariance) * unlike).sum(axis=1), 0.0)
        return np.hypot(self.inner.std(at, progress), np.sqrt(variance))

    def _nearby(self, at: Targets, progress: Progress) -> Floats:
        """The covariates of the nearest sites, averaged with Franke and Little's weights."""
        tree = cached(
            self, "tree", lambda: build_tree(self.sites, 32, progress=progress), progress=progress
        )
        x = self.core.coordinates.inward(at.positions)
        distance, near = nearest(tree, x, NEIGHBOURS + 1, progress)
        weights = (1.0001 * distance[:, -1:] / (distance + 1e-9 * distance[:, -1:]) - 1) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        return np.column_stack([(weights * each[near]).sum(axis=1) for each in self.at_sites.T])

    def left_out(self, data: Dataset, progress: Progress) -> Floats:
        """Each site had a say in the slopes, so its residual is enlarged by its leverage."""
        rest = self.inner_data(data)
        residuals = rest.values - self.inner.left_out(rest, progress)
        contrasts = Contrasts.of(data, progress)
        residuals[contrasts.sites] /= 1 - np.minimum(contrasts.leverages(), _MOST_LEVERAGE)
        return data.values - residuals

    def own_state(self) -> State:
        return {name: getattr(self, name) for name in ("slopes", "covariance", "sites", "at_sites")}

    @classmethod
    def restore(cls, inner: Surface, state: State, restore_child: RestoreSurface) -> Drift:
        arrays = [state[name] for name in ("slopes", "covariance", "sites", "at_sites")]
        k, count, dim = len(arrays[0]), len(arrays[2]), inner.core.coordinates.flat_dim
        shapes = [(k,), (k, k), (count, dim), (count, k)]
        if count < 2 or not all(
            array.shape == shape and array.dtype == np.float64 and np.isfinite(array).all()
            for array, shape in zip(arrays, shapes, strict=True)
        ):
            raise ValueError("the covariates' arrays do not fit together")
        return cls(inner, *arrays)


def _run(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    data = task.data
    if COVARIATES not in data.extras:
        return proceed(task, progress)
    slopes, covariance = Contrasts.of(data, progress).regression()

    def laid(outcome: Outcome) -> Outcome:
        inner = outcome.surface
        sites = inner.core.coordinates.inward(data.positions)
        return outcome.with_surface(
            Drift(inner, slopes, covariance, sites, data.extras[COVARIATES])
        )

    return laid(proceed(task.with_data(less_drift(data, slopes)), progress.converting(laid)))


STEP = Step(_run, layers=(Drift,))
