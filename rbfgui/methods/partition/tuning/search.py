"""The search for a kernel, ε and smoothing, in one frame and with one patch size."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from rbfgui.core.arrays import Ints, bounds_of
from rbfgui.core.memo import cached
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates.frame import Frame
from rbfgui.data.dataset import Dataset
from rbfgui.data.windows import windows_of
from rbfgui.methods.base.rbf import SMOOTHING, Rbf
from rbfgui.methods.partition.cover import Cover, PatchGroup, joined
from rbfgui.methods.partition.layout import lay_cover, lean_size
from rbfgui.methods.partition.local import solving_cost
from rbfgui.methods.partition.tuning.screening import (
    Candidate,
    Screening,
    descend,
    precisions,
    rounded,
)
from rbfgui.numerics.kernels import KERNELS, Kernel
from rbfgui.numerics.polynomials import term_count

_SPLINES = {
    "linear": ("matern_c0",),
    "thin_plate_spline": ("matern_c2",),
    "cubic": ("matern_c2", "inverse_multiquadric"),
    "quintic": ("inverse_multiquadric", "gaussian"),
}
"""The kernels without a shape, from rough to smooth, and those with one to try if each wins."""
_SHAPED = ("matern_c0", "matern_c2", "inverse_multiquadric", "gaussian")

_SHARE, _LEAST_EFFORT = 0.04, 1.5e8
"""Screening takes this share of the patches, but about 500 to 1,000 of the usual size in 2-D."""
_LEAN_WINDOWS_EFFORT = 5e7
"""Evenly spread sites hide no bad patch, and with lean ones smoothing is only a first guess."""
_MANY_SITES, _WINDOWS, _WINDOW_SITES = 200_000, 12, 1500

_EXACT = 1e-7
"""On many sites, a spline that errs by less than this share of the spread ends the search."""
_TOO_FEW_FOR_A_SHAPE = 10
"""With up to so many sites for each axis, some ε predicts them all by luck, and nothing else."""
_WORTHWHILE = 0.98
"""Smoothing, or a shape parameter, is only taken on if it brings the error down to this share."""


class Search:
    """`settings` holds what is fixed (the rest is None), with the frame and `patch_size`.

    Smoothing starts from the best of any `earlier` candidates, in the same frame.
    """

    def __init__(
        self,
        data: Dataset,
        settings: Settings,
        progress: Progress,
        earlier: Sequence[Candidate] = (),
    ) -> None:
        self.settings = settings
        self._earlier = earlier
        cover, order = _cover(data, settings, progress.part(0, 0.2))
        self._count, self._dim = data.points.shape
        self.is_lean = settings["patch_size"] == lean_size(data.dim)
        effort = _LEAST_EFFORT * (1 if data.dim <= 2 else 4)
        if len(order) == self._count:
            effort *= np.clip(_SHARE * solving_cost(np.diff(cover.offsets)).sum() / effort, 1, 2)
        elif self.is_lean:
            effort = _LEAN_WINDOWS_EFFORT
        errors = None if data.errors is None else data.errors[order]
        self.screening = Screening(cover, data.values[order], effort, progress, errors=errors)
        self._is_noisy = errors is not None and bool(errors.any())
        self._error2 = 1.0
        if errors is not None and self._is_noisy:  # smoothing counts in units of this
            self._error2 = float(np.average(errors**2, weights=precisions(errors))) or 1.0
        self._variance = float(data.values[order].var()) or 1.0

    def best_spline(self) -> Candidate:
        """The best kernel without a shape; or the best of all, if what is fixed rules those out."""
        if self.settings["kernel"]:
            return self._tuned(KERNELS[self.settings["kernel"]])
        splines = [] if self.settings["epsilon"] else self._allowed(_SPLINES)
        return reduce(_better, map(self._tuned, splines or self._allowed(_SHAPED)))

    def refined(self, spline: Candidate) -> Candidate:
        """That spline, or a kernel about as smooth that does clearly better with a shape."""
        is_exact = not spline.flaw and spline.error**2 < _EXACT**2 * self._variance
        is_few = self._count <= _TOO_FEW_FOR_A_SHAPE * min(self._dim, 3)
        if (is_few and not spline.flaw) or (self._count > _MANY_SITES and is_exact):
            return spline
        best = spline
        names = () if self.settings["kernel"] else _SPLINES.get(spline.rbf.kernel.name, ())
        for kernel in self._allowed(names):
            rival = self._tuned_shape(kernel, spline if spline.rbf.smoothing else None)
            if spline.flaw or _stays_near(rival, spline):
                best = _better(best, rival, _WORTHWHILE if best is spline else 1.0)
        return best

    def _tuned(self, kernel: Kernel) -> Candidate:
        """The best candidate with one kernel."""
        if kernel.has_shape:
            plain = self._tuned_shape(kernel, None)
            return self._smoothed_or(plain, self._tuned_shape(kernel, plain))
        known = [one for one in self._earlier if one.rbf.kernel == kernel]
        before = min(known, key=lambda one: one.rank).rbf if known else None
        plain = self.screening.run(self._start(kernel))
        if self.settings["smoothing"] is not None:
            return plain
        if before is not None and before.smoothing:
            return self._smoothed_or(plain, self._best_smoothing(before))
        light = 0.05 * rounded(plain.rbf.epsilon * self.screening.spacing, 1e20) ** (
            kernel.power or 0
        )
        smoothing = rounded(light / self._error2, SMOOTHING.high)
        first = self.screening.run(replace(plain.rbf, smoothing=smoothing))
        if first.error > 1.02 * plain.error and not (plain.flaw or self._is_noisy):
            return plain
        return self._smoothed_or(plain, self._best_smoothing(first.rbf))

    def _smoothed_or(self, plain: Candidate, smoothed: Candidate) -> Candidate:
        """Smoothing must earn its place, unless the values are stated to have errors."""
        return smoothed if self._is_noisy else _better(plain, smoothed, _WORTHWHILE)

    def _tuned_shape(self, kernel: Kernel, noisy: Candidate | None) -> Candidate:
        """With smoothing if there is a `noisy` candidate, whose error hints at the noise."""
        rbf, fixed = self._start(kernel), self.settings
        smooths = noisy is not None and fixed["smoothing"] is None
        if noisy is not None and smooths:
            share = 0.5 * noisy.error**2 / self._variance
            rbf = replace(rbf, smoothing=rounded(share / self._error2))
        best = self.screening.run(rbf) if fixed["epsilon"] else self.screening.best_epsilon(rbf)
        return self._best_smoothing(best.rbf) if smooths else best

    def _best_smoothing(self, start: Rbf) -> Candidate:
        def at(step: float) -> Candidate:
            smoothing = rounded(start.smoothing * 6**step, SMOOTHING.high)
            return self.screening.run(replace(start, smoothing=smoothing))

        return descend(at)

    def _start(self, kernel: Kernel) -> Rbf:
        fixed = self.settings
        epsilon = (
            rounded(0.5 * kernel.steepness / self.screening.spacing) if kernel.has_shape else 1.0
        )
        degree = max(kernel.min_degree, 0) if fixed["degree"] is None else fixed["degree"]
        return Rbf(kernel, fixed["epsilon"] or epsilon, degree, fixed["smoothing"] or 0.0)

    def _allowed(self, names: Iterable[str]) -> list[Kernel]:
        """Those that suit the fixed degree, and whose polynomial leaves a patch enough sites."""
        kernels, degree = [KERNELS[name] for name in names], self.settings["degree"]
        if degree is not None:
            return [kernel for kernel in kernels if kernel.min_degree <= degree]
        room = min(self.settings["patch_size"], self._count)
        return [k for k in kernels if 2 * term_count(self._dim, k.min_degree) <= room]


def _cover(data: Dataset, settings: Settings, progress: Progress) -> tuple[Cover, Ints]:
    """As `lay_cover`; but for very many sites that are evenly spread, only that of some windows."""
    frame, size = Frame.about(data.bounds.mean(axis=0), settings), settings["patch_size"]
    if len(data.values) > _MANY_SITES and data.dim <= 2:
        windows = cached(
            data,
            "windows to screen",
            lambda: windows_of(frame.inward(data.points), _WINDOWS, _WINDOW_SITES),
            frame.matrix.tobytes(),
            progress=progress,
        )
        if windows.are_typical:
            return _cover_of_windows(data, frame, windows.sites, size, progress.quiet())
    return lay_cover(frame.inward(data.points), "adaptive", size, progress)


def _cover_of_windows(
    data: Dataset, frame: Frame, windows: list[Ints], size: int, progress: Progress
) -> tuple[Cover, Ints]:
    groups, order = [], np.empty(0, dtype=np.int64)
    for sites in windows:
        part, own = lay_cover(frame.inward(data.points[sites]), "adaptive", size, progress)
        counts = np.diff(part.offsets)
        groups.append(PatchGroup(part.center, part.radii, counts, part.sites + len(order)))
        order = np.append(order, sites[own])
    points = frame.inward(data.points[order])
    return joined(points, bounds_of(points), groups), order


def _stays_near(rival: Candidate, spline: Candidate) -> bool:
    """Whether they differ no more between the sites than the error at the sites can account for.

    Sites left out of a contour say nothing of a shaped kernel sagging on the way to the next one.
    """
    gaps = rival.probed - spline.probed
    return bool(gaps @ gaps <= len(gaps) * (2 * spline.error) ** 2)


def _better(holder: Candidate, rival: Candidate, share: float = 1.0) -> Candidate:
    """The holder keeps a tie, unless both smooth: then noise hides most of their difference."""
    noisy = holder.rbf.smoothing and rival.rbf.smoothing
    wins = rival.rank < holder.rank if noisy else rival.beats(holder)
    return rival if wins and (holder.flaw or rival.error <= share * holder.error) else holder
