"""Sums of many kernels at many targets, by whichever method is fastest at the accuracy asked."""

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.kernels import Kernel
from rbfgui.numerics.summation.planner import Planner


def fast_sum(
    centers: Floats,
    weights: Floats,
    targets: Floats,
    kernel: Kernel,
    epsilon: float,
    tol: float,
    gradient: bool = False,
    progress: Progress = SILENT,
    size: float = 0.0,
) -> Floats:
    """Σⱼ weightⱼ φ(ε |target − centerⱼ|) or its gradient, to `tol` of the largest result.

    A `size` stands in for the largest result, unless that is vastly larger.
    """
    planner = Planner(centers, targets, kernel, epsilon, gradient)
    return planner.checked(weights, tol, size, progress)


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
        self._planner, self._tol = Planner(points, points, kernel, epsilon, False, uses=5), tol
        self._planner.prepare(tol, progress)

    def __call__(self, weights: Floats, progress: Progress = SILENT) -> Floats:
        """The product, to `tol` of its largest entry."""
        return self._planner.checked(weights, self._tol, 0.0, progress)

    def within(self, weights: Floats, error: float, progress: Progress = SILENT) -> Floats:
        """The product, aiming at this absolute error, for a caller that does its own checking."""
        return self._planner.within(weights, error, progress)
