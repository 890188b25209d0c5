"""The fitted function: s(x) = Σₚ weightₚ(x) sₚ(x)."""

from __future__ import annotations

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.limits import MAX_DEGREE
from rbfgui.core.progress import SILENT, Progress
from rbfgui.methods.base.interface import Expansion
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.base.subdivision import Patches
from rbfgui.methods.partition.cover import ROUND_UP_TO, Cover
from rbfgui.methods.partition.local import LocalFits, evaluate_patches
from rbfgui.methods.partition.system import Form
from rbfgui.methods.partition.weights import Weights
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.polynomials import term_count
from rbfgui.numerics.pool import run_chunks


class Blend(Expansion):
    """Beyond the cover, each local fit carries on for its patch's radius and then levels off."""

    def __init__(
        self, rbf: Rbf, cover: Cover, fits: LocalFits, progress: Progress = SILENT
    ) -> None:
        self.rbf, self.cover, self.fits = rbf, cover, fits
        self._form = Form.of(rbf, cover.points.shape[1])
        self._weights = Weights(cover, progress)
        self._most = int(np.diff(cover.offsets).max())

    @property
    def dim(self) -> int:
        return int(self.cover.points.shape[1])

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return self._run(x, np.empty(len(x)), progress)

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        return self._run(x, np.empty(x.shape), progress)

    def _run(self, x: Floats, out: Floats, progress: Progress) -> Floats:
        def fill(start: int, stop: int) -> None:
            out[start:stop] = self._blend(x[start:stop], out.ndim == 2, len(x))

        sites = len(self.cover.sites) / len(self.cover.center) + len(self._form.terms)
        run_chunks(fill, len(x), int(2e6 / (sites + 50) / x.shape[1] / out.ndim), progress)
        return out

    def _blend(self, x: Floats, gradient: bool, batch: int) -> Floats:
        point, patch, weight = self._weights.at(x, batch)
        at = x.take(point, axis=0)
        levelled, rate = self._levelled(x, at, patch)
        values, slopes = evaluate_patches(
            self._form, self.cover, self.fits, self._most, patch, levelled, gradient, batch
        )
        blend = np.bincount(point, weight * values, len(x)).astype(np.float64, copy=False)
        if slopes is None:
            return blend
        pull = self._weights.log_slopes(at, patch) * (values - blend[point])[:, None]
        slopes = weight[:, None] * (slopes * rate + pull)
        return np.column_stack([np.bincount(point, column, len(x)) for column in slopes.T])

    def _levelled(self, x: Floats, at: Floats, patch: Ints) -> tuple[Floats, Floats | float]:
        """Where to evaluate each local fit in place of `at`, and the derivative of that map."""
        bounds = self.cover.bounds
        if (x >= bounds[0]).all() and (x <= bounds[1]).all():
            return at, 1.0
        nearest, radii = np.clip(at, *bounds), self.cover.radii[patch]
        excess = np.tanh(np.maximum(np.abs(at - nearest) / radii - 1, 0))
        levelled = nearest + np.sign(at - nearest) * radii * (1 + excess)
        return np.where(excess > 0, levelled, at), 1 - excess**2

    def structure(self) -> Patches:
        radii = self.cover.radii
        radius = radii[:, 0] if radii.shape[1] <= ROUND_UP_TO else np.linalg.norm(radii, axis=1)
        return Patches(self.cover.center, radius, np.diff(self.cover.offsets))

    def state(self) -> State:
        return self.rbf.chosen | self.cover._asdict() | self.fits._asdict()

    @classmethod
    def restore(cls, state: State) -> Blend:
        rbf = Rbf(KERNELS[state["kernel"]], float(state["epsilon"]), int(state["degree"]), 0.0)
        cover = Cover(*(state[name] for name in Cover._fields))
        fits = LocalFits(*(state[name] for name in LocalFits._fields))
        if not -1 <= rbf.degree <= MAX_DEGREE or not _consistent(cover, fits, rbf.degree):
            raise ValueError("the patches' arrays do not fit together")
        return cls(rbf, cover, fits)


def _consistent(cover: Cover, fits: LocalFits, degree: int) -> bool:
    (count, dim), patches, entries = cover.points.shape, len(cover.center), len(cover.sites)
    floats = (
        (cover.points, (count, dim)),
        (cover.bounds, (2, dim)),
        (cover.center, (patches, dim)),
        (cover.radii, (patches, dim)),
        (fits.scale, (patches, dim)),
        (fits.weights, (entries,)),
        (fits.coefficients, (patches, term_count(dim, degree))),
    )
    offsets, sites = cover.offsets, cover.sites
    return bool(
        all(a.dtype == np.float64 and a.shape == s and np.isfinite(a).all() for a, s in floats)
        and (offsets.dtype, offsets.shape) == (np.int64, (patches + 1,))
        and (sites.dtype, sites.ndim) == (np.int32, 1)
        and offsets[0] == 0 <= offsets.min()
        and offsets[-1] == entries
        and np.diff(offsets).min() > 0
        and 0 <= sites.min() <= sites.max() < count
        and min(cover.radii.min(), fits.scale.min()) > 0
    )
