"""Kernel sums by their definition, vectorised."""

import numpy as np

from rbfgui.compiling.jit import jit, jit_sums, plain_version, quickest
from rbfgui.core.arrays import Floats
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.elementary import use_wide_vectors
from rbfgui.numerics.formulas import kernels_between, slopes_between
from rbfgui.numerics.kernels import Kernel, apply_kernel, apply_slope, squared_distances
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.summation.families import AnyOrder

_BLOCK = 512
_PLAIN_TILE = 12_000
"""NumPy is fastest on about this many kernel values at once, which stay in the cache."""


@jit
def aligned(size: int) -> Floats:
    """Scratch that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(size + 8)
    skip = -np.int64(memory.ctypes.data) % 64 // 8
    return memory[skip : skip + size]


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
    row = aligned(_BLOCK)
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


@plain_version(add_sums)
def _add_sums_in_numpy(
    code: int, eps: float, axes: Floats, weights: Floats, x: Floats, gradient: bool, out: Floats
) -> None:
    centers, step = axes[:, : len(weights)], _PLAIN_TILE // max(len(weights), 1) + 1
    for start in range(0, len(x), step):
        part = slice(start, start + step)
        if gradient:
            out[part] += (slopes_between(code, eps, x[part], centers) @ weights).T
        else:
            out[part, 0] += kernels_between(code, eps, x[part], centers) @ weights


@jit_sums
def add_mutual_sums(
    code: int,
    eps: float,
    axes: Floats,
    weights: Floats,
    x: Floats,
    x_weights: Floats,
    out: Floats,
    reactions: Floats,
) -> None:
    """`add_sums`, and from the same kernel values the sums of x's weights at the centres."""
    use_wide_vectors()
    row = aligned(_BLOCK)
    for start in range(0, len(weights), _BLOCK):
        block, back = weights[start : start + _BLOCK], reactions[start:]
        n = len(block)
        for i in range(len(x)):
            squared_distances(x[i], axes, start, n, eps, row)
            apply_kernel(code, row, n)
            total, weight = 0.0, x_weights[i]
            for j in range(n):
                total += row[j] * block[j]
                back[j] += row[j] * weight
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
    if isinstance(kernel, AnyOrder):
        return kernel.direct_sum(centers, weights, targets, epsilon, progress)
    axes, weights = np.ascontiguousarray(centers.T), np.ascontiguousarray(weights)
    x, eps = np.ascontiguousarray(targets), float(epsilon)
    out = np.zeros((len(x), len(axes) if gradient else 1))
    add_all = quickest(add_sums, len(weights), len(x))

    def add(start: int, stop: int) -> None:
        add_all(kernel.code, eps, axes, weights, x[start:stop], gradient, out[start:stop])

    run_chunks(add, len(x), 2_000_000 // min(len(weights) + 50, 500_000), progress)
    return out if gradient else out[:, 0]
