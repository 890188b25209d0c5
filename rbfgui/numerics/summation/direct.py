"""Kernel sums by their definition, vectorised."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.elementary import use_wide_vectors
from rbfgui.numerics.jit import jit_sums
from rbfgui.numerics.kernels import Kernel, apply_kernel, apply_slope, squared_distances
from rbfgui.numerics.pool import run_chunks

_BLOCK = 512


@jit_sums
def add_sums(
    code: int,
    eps: float,
    axes: Floats,
    weights: Floats,
    x: Floats,
    gradient: bool,
    out: Floats,
) -> None:
    """Add to out (M, 1), or (M, d) for gradients, the sums at x (M, d) over centres (d, ≥ N)."""
    use_wide_vectors()
    row = np.empty(_BLOCK)
    for start in range(0, len(weights), _BLOCK):
        block = weights[start : start + _BLOCK]
        n = len(block)
        for i in range(len(x)):
            squared_distances(x[i], axes, start, n, eps, row)
            if gradient:
                apply_slope(code, row, n)
                for k in range(len(axes)):
                    total, axis, here = 0.0, axes[k, start:], x[i, k]
                    for j in range(n):
                        total += row[j] * block[j] * (here - axis[j])
                    out[i, k] += eps * eps * total
            else:
                apply_kernel(code, row, n)
                total = 0.0
                for j in range(n):
                    total += row[j] * block[j]
                out[i, 0] += total


def direct_sum(
    centers: Floats,
    weights: Floats,
    targets: Floats,
    kernel: Kernel,
    epsilon: float,
    gradient: bool = False,
    progress: Progress = SILENT,
) -> Floats:
    """Σⱼ weightⱼ φ(ε |target − centerⱼ|), shape (M,), or its gradient, shape (M, d)."""
    axes, weights = np.ascontiguousarray(centers.T), np.ascontiguousarray(weights)
    x, eps = np.ascontiguousarray(targets), float(epsilon)
    out = np.zeros((len(x), len(axes) if gradient else 1))

    def add(start: int, stop: int) -> None:
        add_sums(kernel.code, eps, axes, weights, x[start:stop], gradient, out[start:stop])

    run_chunks(add, len(x), 2_000_000 // min(len(weights) + 50, 500_000), progress)
    return out if gradient else out[:, 0]
