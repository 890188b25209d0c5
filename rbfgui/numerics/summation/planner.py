"""The choice of a method for a sum, and the check of its result.

A fast method is given an absolute error, taken from direct sums at a sample of the targets. Its
result is checked against the same sample, and it is run again more tightly if it falls short.
"""

import math
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints, bounds_of
from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import Kernel
from rbfgui.numerics.summation.direct import direct_sum
from rbfgui.numerics.summation.families import AnyOrder
from rbfgui.numerics.summation.multipole import Multipole, trees_for
from rbfgui.numerics.summation.skeleton import typical_rank
from rbfgui.numerics.summation.softening import can_soften, is_even, softened_sum
from rbfgui.numerics.tree import Tree

_SAMPLE = 48
"""Direct sums at this many targets turn the tolerance into an absolute error, and check it."""
_MARGIN = 5.0
"""How much smaller than the error allowed the sample's must be, for the unseen targets' sake."""

_ROUND_OFF = 1e-15
_RANK_SLACK = 1.35
"""One multipole plan serves all accuracies whose skeletons are this near in size."""

_FARTHEST = 2.0**20
"""Targets further away than this many widths of the centres stay out of the tree."""


class Planner:
    """Sums from fixed centres at fixed targets, about `uses` times."""

    def __init__(
        self,
        centers: Floats,
        targets: Floats,
        kernel: Kernel,
        epsilon: float,
        gradient: bool,
        uses: int = 1,
    ) -> None:
        self._centers, self._targets, self._uses = centers, targets, uses
        self._kernel, self._epsilon, self._gradient = kernel, epsilon, bool(gradient)
        self._trees: tuple[Tree, Tree] | None = None
        self._multipole: Multipole | None = None

    def prepare(self, tol: float, progress: Progress) -> None:
        """Do now the work that no weights will change."""
        if self._is_worthwhile(tol) and not self._softens:
            self._trees = trees_for(self._centers, self._targets, progress.quiet())

    def checked(self, weights: Floats, tol: float, size: float, progress: Progress) -> Floats:
        """The sums, to `tol` of the largest, or of `size` if that is not 0."""
        if not self._is_worthwhile(tol):
            return self._direct(weights, self._targets, progress)

        def allowed(sums: Floats) -> float:
            largest = float(np.abs(sums).max())
            return tol * (max(size, 1e-4 * largest) if size else largest)

        sample = self._sample(weights)
        exact = self._direct(weights, self._targets[sample], progress.quiet())
        floor = _ROUND_OFF * (self._random_sum_size(weights) + np.abs(exact).max())
        aim, before = allowed(exact), math.inf
        while True:
            sums = self.within(weights, max(aim, floor), progress)
            error, seen = allowed(sums), _MARGIN * np.abs(sums[sample] - exact).max()
            if seen <= error:
                return sums
            if not (aim > floor and seen != before):
                break
            aim, before = aim * min(0.3 * error / seen, 0.03), seen
        if self._kernel.min_degree < 0:
            # Out in the tail of a kernel that dies away, a direct sum's round-off is far smaller.
            terms = self._direct(np.abs(weights), self._targets[sample], progress.quiet())
            if seen > 1000 * _ROUND_OFF * np.abs(terms).max():
                return self._direct(weights, self._targets, progress)
        return sums

    def within(self, weights: Floats, error: float, progress: Progress) -> Floats:
        """The sums, by the fastest method that should keep to this absolute error."""
        if not weights.any():
            return np.zeros(self._targets.shape if self._gradient else len(self._targets))
        accuracy = error / (self._random_sum_size(weights) or 1.0)
        if not self._is_worthwhile(accuracy):
            return self._direct(weights, self._targets, progress)
        if self._softens:
            settings = (self._kernel, self._epsilon, min(accuracy, 1e-2))
            return softened_sum(self._centers, weights, self._targets, *settings, progress)
        if self._remote.any():
            return self._near_and_remote(weights, error, progress)
        unit = np.abs(weights).max()  # so that no square of a weight overflows
        plan = self._plan(accuracy, progress.quiet())
        return unit * plan(weights / unit, error / unit, progress)

    def _is_worthwhile(self, accuracy: float) -> bool:
        """Whether a fast method should beat the direct sum. Costs are in kernel evaluations."""
        (count, dim), target_count = self._centers.shape, len(self._targets)
        if isinstance(self._kernel, AnyOrder):  # each of its values is costly
            return dim == 1 and count * target_count > 200 * (count + target_count)
        if dim > 3:
            return False
        rank = typical_rank(dim, accuracy)
        if self._kernel.compact and count * target_count > 1e7 and self._is_local:
            rank = min(rank, 50)  # neighbours are found as fast at any accuracy
        setup = 5e6 + 6 * rank**3 * (3 if self._kernel.has_shape else 1)
        cost = (count + target_count) * (400 + 6 * rank) + 2e6 + setup / self._uses
        return cost < count * target_count

    def _plan(self, accuracy: float, progress: Progress) -> Multipole:
        rank = typical_rank(self._centers.shape[1], accuracy / 10)
        if self._targets is self._centers:  # mutual sums make the near field cheaper
            rank = int(1.25 * rank)
        sources, targets = self._trees = self._trees or trees_for(
            self._centers, self._targets, progress
        )
        if self._multipole and not 1 / _RANK_SLACK < rank / self._multipole.rank < _RANK_SLACK:
            self._multipole = None
        if self._multipole is None:
            settings = (self._kernel, self._epsilon, self._gradient)
            self._multipole = Multipole(sources, targets, *settings, rank, progress)
        return self._multipole

    @cached_property
    def _softens(self) -> bool:
        suits = self._centers.shape[1] == 1 and can_soften(self._kernel) and not self._gradient
        return suits and (
            isinstance(self._kernel, AnyOrder) or is_even(self._centers, self._targets)
        )

    @cached_property
    def _remote(self) -> Flags:
        lower, upper = bounds_of(self._centers)
        width = _FARTHEST * (upper - lower).max()
        if not 0 < width < self._span:
            return np.zeros(len(self._targets), dtype=bool)
        return np.asarray((np.abs(self._targets - lower) > width).any(axis=1))

    @cached_property
    def _span(self) -> float:
        corners = np.vstack([bounds_of(self._centers), bounds_of(self._targets)])
        return float(np.linalg.norm(np.ptp(corners, axis=0))) or 1.0

    @property
    def _is_local(self) -> bool:
        return self._epsilon * self._span > 4

    def _random_sum_size(self, weights: Floats) -> float:
        """About the size of the sums, were the weights' signs random."""
        kernel, epsilon, span = self._kernel, self._epsilon, self._span
        size = np.abs(kernel(epsilon * span * np.array([0.0, 0.3, 0.6]))).max()
        if self._gradient:
            size *= max(epsilon, 1 / span) if kernel.min_degree < 0 else 1 / span
        unit = np.abs(weights).max() or 1.0
        return float(size * unit * math.sqrt(np.square(weights / unit).sum()))

    def _sample(self, weights: Floats) -> Ints:
        """Targets at random, at the extremes, and beside the largest weight."""
        targets, heaviest = self._targets, self._centers[np.argmax(np.abs(weights))]
        distances = sum(np.abs(axis - at) for axis, at in zip(targets.T, heaviest, strict=True))
        ends = [pick(axis) for axis in targets.T for pick in (np.argmin, np.argmax)]
        random = np.random.default_rng(0).integers(len(targets), size=_SAMPLE)
        return np.append(random, [*ends, np.argmin(distances)])

    def _direct(self, weights: Floats, x: Floats, progress: Progress) -> Floats:
        settings = (self._kernel, self._epsilon, self._gradient)
        return direct_sum(self._centers, weights, x, *settings, progress)

    def _near_and_remote(self, weights: Floats, error: float, progress: Progress) -> Floats:
        """The direct sum at the remote targets, and a fast one at the others."""
        remote, targets = self._remote, self._targets
        sums = np.empty(targets.shape if self._gradient else len(targets))
        sums[remote] = self._direct(weights, targets[remote], progress.part(0, 0.5))
        if not remote.all():
            settings = (self._kernel, self._epsilon, self._gradient)
            rest = Planner(self._centers, targets[~remote], *settings)
            sums[~remote] = rest.within(weights, error, progress.part(0.5, 1))
        return sums
