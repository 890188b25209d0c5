"""Sums of many kernels at many targets, by whichever method is fastest at the accuracy asked.

A fast method is given an absolute error, taken from direct sums at a sample of the targets. Its
result is checked against the same sample, and it is run again more tightly if it falls short.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.kernels import Kernel
from rbfgui.numerics.summation.direct import direct_sum
from rbfgui.numerics.summation.multipole import Multipole
from rbfgui.numerics.summation.skeleton import typical_rank
from rbfgui.numerics.summation.softening import can_soften, is_even, softened_sum

Summer = Callable[[Floats, float, bool, Progress], Floats]
"""(weights, absolute error, gradient, progress) → sums."""

_SAMPLE = 48
_MARGIN = 5.0
"""How much smaller than the error allowed the sample's must be, for the unseen targets' sake."""

_ROUND_OFF = 1e-15
_FARTHEST = 2.0**20
"""Targets further away than this many widths of the centres stay out of the tree."""


def fast_sum(
    centers: Floats,
    weights: Floats,
    targets: Floats,
    kernel: Kernel,
    epsilon: float,
    tol: float,
    gradient: bool = False,
    progress: Progress = SILENT,
) -> Floats:
    """Σⱼ weightⱼ φ(ε |target − centerⱼ|) or its gradient, to `tol` of the largest result."""
    return _Sum(centers, targets, kernel, epsilon).checked(weights, tol, gradient, progress)


class KernelOperator:
    """The product with the kernel matrix of fixed points, planned once for many weight vectors."""

    def __init__(
        self,
        points: Floats,
        kernel: Kernel,
        epsilon: float,
        tol: float,
        progress: Progress = SILENT,
    ) -> None:
        self._sum, self._tol = _Sum(points, points, kernel, epsilon, uses=10), tol
        self._sum.summer(tol / 10, False, progress)

    def __call__(self, weights: Floats, progress: Progress = SILENT) -> Floats:
        """The product, to `tol` of its largest entry."""
        return self._sum.checked(weights, self._tol, False, progress)

    def within(self, weights: Floats, error: float, progress: Progress = SILENT) -> Floats:
        """The product, aiming at this absolute error, for a caller that does its own checking."""
        return self._sum.within(weights, error, False, progress)


class _Sum:
    """Fixed centres and targets, with the plans made for them so far."""

    def __init__(
        self, centers: Floats, targets: Floats, kernel: Kernel, epsilon: float, uses: int = 1
    ) -> None:
        self._centers, self._targets, self._uses = centers, targets, uses
        self._kernel, self._epsilon = kernel, epsilon
        self._plans: dict[int, Multipole] = {}

    def checked(self, weights: Floats, tol: float, gradient: bool, progress: Progress) -> Floats:
        if not (self._is_worthwhile(tol) and weights.any()):
            return self._direct(weights, 0.0, gradient, progress)
        sample = self._sample(weights)
        exact = self._direct_at(self._targets[sample], weights, gradient, progress.quiet())
        floor = _ROUND_OFF * (self._noise(weights, gradient) + np.abs(exact).max())
        aim, before = tol * np.abs(exact).max(), math.inf
        while True:
            sums = self.within(weights, max(aim, floor), gradient, progress)
            error, seen = tol * np.abs(sums).max(), _MARGIN * np.abs(sums[sample] - exact).max()
            if seen <= error or not (aim > floor and seen != before):
                break
            aim, before = aim * min(0.3 * error / seen, 0.03), seen
        if seen > error and self._kernel.min_degree < 0:
            # Out in a dying kernel's tail, the direct sum's round-off is far below the floor.
            terms = self._direct_at(
                self._targets[sample], np.abs(weights), gradient, progress.quiet()
            )
            if seen > 1000 * _ROUND_OFF * np.abs(terms).max():
                return self._direct(weights, 0.0, gradient, progress)
        return sums

    def within(self, weights: Floats, error: float, gradient: bool, progress: Progress) -> Floats:
        unit = np.abs(weights).max() or 1.0  # so that no square of a weight overflows
        weights, error = weights / unit, error / unit
        accuracy = error / (self._noise(weights, gradient) or 1.0)
        return unit * self.summer(accuracy, gradient, progress)(weights, error, gradient, progress)

    def summer(self, accuracy: float, gradient: bool, progress: Progress) -> Summer:
        """The fastest method for this error over `_noise`."""
        centers, targets, dim = self._centers, self._targets, self._centers.shape[1]
        if not self._is_worthwhile(accuracy):
            return self._direct
        if dim == 1 and not gradient and can_soften(self._kernel) and is_even(centers, targets):
            return self._softened
        lower, upper = bounds_of(centers)
        width = _FARTHEST * (upper - lower).max()
        if width and (np.abs(bounds_of(targets) - lower) > width).any():
            return partial(self._in_two, (np.abs(targets - lower) > width).any(axis=1))
        step = round(math.log2(typical_rank(dim, accuracy)))
        if step not in self._plans:
            kernel, epsilon = self._kernel, self._epsilon
            self._plans[step] = Multipole(
                centers, targets, kernel, epsilon, 2**step, progress.quiet()
            )
        return self._plans[step]

    def _is_worthwhile(self, accuracy: float) -> bool:
        """Whether a fast method should beat the direct sum. Costs are in kernel evaluations."""
        (count, dim), target_count = self._centers.shape, len(self._targets)
        if dim > 3:
            return False
        rank = typical_rank(dim, accuracy)
        if self._kernel.compact:  # its neighbours are found at any accuracy
            rank = min(rank, 50)
        setup = 5e6 + 8 * rank**3 * (3 if self._kernel.has_shape else 1)
        cost = (count + target_count) * (400 + 4 * rank) + 2e6 + setup / self._uses
        return cost < count * target_count

    def _noise(self, weights: Floats, gradient: bool) -> float:
        """The size of the sum, or its gradient, if the weights had random signs."""
        corners = np.vstack([bounds_of(self._centers), bounds_of(self._targets)])
        span = float(np.linalg.norm(np.ptp(corners, axis=0))) or 1.0
        size = np.abs(self._kernel(self._epsilon * span * np.array([0.0, 0.3, 0.6]))).max()
        if gradient:
            size *= max(self._epsilon, 1 / span) if self._kernel.min_degree < 0 else 1 / span
        unit = np.abs(weights).max() or 1.0
        return float(size * unit * np.linalg.norm(weights / unit))

    def _sample(self, weights: Floats) -> Ints:
        """Targets at random, at the extremes, and beside the largest weight."""
        targets, heaviest = self._targets, self._centers[np.argmax(np.abs(weights))]
        distances = sum(np.abs(axis - at) for axis, at in zip(targets.T, heaviest, strict=True))
        ends = [pick(axis) for axis in targets.T for pick in (np.argmin, np.argmax)]
        random = np.random.default_rng(0).integers(len(targets), size=_SAMPLE)
        return np.concatenate([random, ends, [np.argmin(distances)]])

    def _direct_at(self, x: Floats, weights: Floats, gradient: bool, progress: Progress) -> Floats:
        return direct_sum(
            self._centers, weights, x, self._kernel, self._epsilon, gradient, progress
        )

    def _direct(self, weights: Floats, error: float, gradient: bool, progress: Progress) -> Floats:
        return self._direct_at(self._targets, weights, gradient, progress)

    def _softened(
        self, weights: Floats, error: float, gradient: bool, progress: Progress
    ) -> Floats:
        tol = min(error / (self._noise(weights, False) or 1.0), 1e-2)
        centers, targets = self._centers, self._targets
        return softened_sum(centers, weights, targets, self._kernel, self._epsilon, tol, progress)

    def _in_two(
        self, remote: np.ndarray, weights: Floats, error: float, gradient: bool, progress: Progress
    ) -> Floats:
        """The direct sum at the `remote` targets, and a fast one at the others."""
        sums = np.empty(self._targets.shape if gradient else len(remote))
        sums[remote] = self._direct_at(
            self._targets[remote], weights, gradient, progress.part(0, 0.5)
        )
        if not remote.all():
            rest = _Sum(self._centers, self._targets[~remote], self._kernel, self._epsilon)
            sums[~remote] = rest.within(weights, error, gradient, progress.part(0.5, 1))
        return sums
