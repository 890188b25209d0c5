"""Conjugate gradients on (K + Λ) w + Qc = f, Qᵀw = 0, with inexact products kept honest."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.krylov.preconditioner import Preconditioner
from rbfgui.numerics.summation import KernelOperator
from rbfgui.numerics.summation.direct import direct_sum

_REMEMBERED = 4
"""Each direction is made conjugate to this many earlier ones, as inexact products require."""

_PRODUCT_SHARE = 0.3
"""The error allowed to each product, over the misfit aimed at."""

_ROUGH_SHARE = 3.0
"""The same, over the size of white noise that the preconditioner weighs as it does the residual.

A product's error jumps at the faces of boxes, so it counts for more than a smooth residual does.
"""

_SAMPLE = 48
"""The residual is summed directly at this many random sites, to check the fast products."""
_WORST = 8
_DRIFT_MARGIN = 3.0
"""The tolerance must hold with this many times the products' sampled error to spare, since other
sites may have a larger one."""


@dataclass(frozen=True)
class Iterate:
    weights: Floats
    polynomial: Floats
    """The coefficients of the columns of Q."""
    misfit: float
    """The largest, by direct sums at a sample of the sites and by the recurrence at all."""
    bound: float
    """`misfit` with room for the recurrence to be off at sites outside the sample."""


@dataclass(frozen=True)
class System:
    """`q` is Q, an orthonormal basis of the polynomials on the sites."""

    points: Floats
    values: Floats
    q: Floats
    rbf: Rbf
    smoothing: Floats
    """The diagonal of Λ."""
    preconditioner: Preconditioner
    operator: KernelOperator

    def product(self, weights: Floats, error: float, progress: Progress) -> Floats:
        return self.operator.within(weights, error, progress) + self.smoothing * weights

    def judge(
        self, weights: Floats, unexplained: Floats, progress: Progress
    ) -> tuple[Iterate, Floats]:
        """The iterate whose recurrence gives f − (K + Λ) w as `unexplained`, and its residual."""
        polynomial = unexplained @ self.q
        residual = unexplained - self.q @ polynomial
        sizes = np.abs(residual)
        random = np.random.default_rng(0).integers(len(sizes), size=_SAMPLE)
        sites = np.concatenate([random, _largest(sizes), _largest(np.abs(weights))])
        rbf, x = self.rbf, self.points[sites]
        sums = direct_sum(self.points, weights, x, rbf.kernel, rbf.epsilon, progress=progress)
        sums += self.smoothing[sites] * weights[sites]
        drift = self.values[sites] - sums - unexplained[sites]
        misfit = max(sizes.max(), np.abs(residual[sites] + drift).max())
        bound = sizes.max() + _DRIFT_MARGIN * np.abs(drift).max()
        return Iterate(weights, polynomial, float(misfit), float(bound)), residual


def _largest(sizes: Floats) -> Ints:
    return np.argpartition(sizes, -min(_WORST, len(sizes)))[-_WORST:]


def iterates(system: System, goal: float, progress: Progress) -> Iterator[Iterate]:
    """The zero weights, then one iterate for each step, until no more can be gained.

    Products are accurate to a share of the misfit `goal`, so they get cheaper as the steps shrink.
    Should the recurrence still drift from the truth, it starts afresh with tighter products.
    """
    weights, unexplained = np.zeros(len(system.values)), system.values
    error, restarted_at = _PRODUCT_SHARE * goal, math.inf
    earlier: deque[tuple[Floats, Floats, float]] = deque(maxlen=_REMEMBERED)
    while True:
        iterate, residual = system.judge(weights, unexplained, progress)
        if iterate.bound > max(goal, 4 * np.abs(residual).max()):
            if not iterate.bound < restarted_at / 2:
                yield iterate
                return
            error, restarted_at = error / 8, iterate.bound
            unexplained = system.values - system.product(weights, error, progress)
            iterate, residual = system.judge(weights, unexplained, progress)
            earlier.clear()
        yield iterate
        direction = system.preconditioner(residual, progress)
        for before, image, energy in earlier:
            direction -= before * (direction @ image / energy)
        roughness = math.sqrt(abs(direction @ residual) / system.preconditioner.trace)
        allowed = min(max(_ROUGH_SHARE * roughness, 0.02 * error), error)
        image = system.product(direction, allowed, progress)
        energy = float(direction @ image)
        if not 0 < abs(energy) < math.inf:  # round-off may make it negative, which does no harm
            return
        earlier.append((direction, image, energy))
        # The products' errors leave a little to do along the earlier directions too.
        for direction, image, energy in reversed(earlier):
            step = direction @ residual / energy
            weights = weights + step * direction
            unexplained, residual = unexplained - step * image, residual - step * image
