"""Sums of many kernels at many targets."""

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.kernels import Kernel
from rbfgui.numerics.summation.direct import direct_sum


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
    return direct_sum(centers, weights, targets, kernel, epsilon, gradient, progress)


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
        self._points, self._kernel, self._epsilon = points, kernel, epsilon

    def __call__(self, weights: Floats, progress: Progress = SILENT) -> Floats:
        points = self._points
        return direct_sum(points, weights, points, self._kernel, self._epsilon, False, progress)
