"""The kernel table, and the only loops that evaluate kernels.

The first eight kernels have SciPy's names and signs, which make each of them conditionally
positive definite. The Matérn and Wendland kernels are scaled so that φ(0) = 1.
Compiled code passes a kernel as its integer `code`, and points as (d, n) arrays, axis by axis.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version, quickest
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import unknown
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.elementary import (
    exp_negative,
    inverse_root,
    log_positive,
    use_wide_vectors,
)
from rbfgui.numerics.formulas import (
    CUBIC,
    GAUSSIAN,
    INVERSE_MULTIQUADRIC,
    INVERSE_QUADRATIC,
    LINEAR,
    MATERN_C0,
    MATERN_C2,
    MATERN_C4,
    MATERN_C6,
    MATERN_FACTORS,
    MATERN_SLOPE_FACTORS,
    MULTIQUADRIC,
    QUINTIC,
    THIN_PLATE,
    WENDLAND_C0,
    WENDLAND_C2,
    WENDLAND_C4,
    WENDLAND_C6,
    WENDLAND_FACTORS,
    WENDLAND_SLOPE_FACTORS,
    kernel_of,
    kernels_between,
    slope_of,
    squares_between,
)
from rbfgui.numerics.pool import run_chunks

_FEW_ENTRIES = 1000
"""So many values of a kernel count as one site, for `quickest`."""

ZERO: Any = np.int64(0)
"""For calls in compiled code, where a plain 0 would have the callee compiled once more."""


@dataclass(frozen=True)
class Kernel:
    name: str
    code: int
    formula: str
    """φ as a function of r = ε × distance."""
    min_degree: int = -1
    """The least polynomial degree that makes every system solvable; -1 if positive definite."""
    power: int | None = None
    """For a polyharmonic spline, k in φ(ar) = aᵏ φ(r) + polynomial. ε does not change its fit."""
    steepness: float = 1.0
    """A sound ε × (spacing of the sites): flat enough to be accurate, clear of round-off."""
    compact: bool = False
    """Whether φ vanishes for r ≥ 1."""

    @property
    def has_shape(self) -> bool:
        return self.power is None

    def __call__(self, r: Floats) -> Floats:
        values = np.square(r, dtype=np.float64).ravel()
        quickest(apply_kernel, values.size / _FEW_ENTRIES)(self.code, values, values.size)
        return values.reshape(np.shape(r))


KERNELS = {
    kernel.name: kernel
    for kernel in (
        Kernel("linear", LINEAR, "−r", 0, power=1),
        Kernel("thin_plate_spline", THIN_PLATE, "r² log r", 1, power=2),
        Kernel("cubic", CUBIC, "r³", 1, power=3),
        Kernel("quintic", QUINTIC, "−r⁵", 2, power=5),
        Kernel("multiquadric", MULTIQUADRIC, "−√(1 + r²)", 0, steepness=0.4),
        Kernel("inverse_multiquadric", INVERSE_MULTIQUADRIC, "1 / √(1 + r²)", steepness=0.3),
        Kernel("inverse_quadratic", INVERSE_QUADRATIC, "1 / (1 + r²)", steepness=0.25),
        Kernel("gaussian", GAUSSIAN, "exp(−r²)", steepness=0.45),
        Kernel("matern_c0", MATERN_C0, "exp(−r)", steepness=0.05),
        Kernel("matern_c2", MATERN_C2, "exp(−r) (1 + r)", steepness=0.15),
        Kernel("matern_c4", MATERN_C4, "exp(−r) (3 + 3r + r²) / 3", steepness=0.3),
        Kernel("matern_c6", MATERN_C6, "exp(−r) (15 + 15r + 6r² + r³) / 15", steepness=0.6),
        Kernel("wendland_c0", WENDLAND_C0, "(1 − r)₊²", steepness=0.06, compact=True),
        Kernel("wendland_c2", WENDLAND_C2, "(1 − r)₊⁴ (1 + 4r)", steepness=0.06, compact=True),
        Kernel(
            "wendland_c4",
            WENDLAND_C4,
            "(1 − r)₊⁶ (3 + 18r + 35r²) / 3",
            steepness=0.06,
            compact=True,
        ),
        Kernel(
            "wendland_c6",
            WENDLAND_C6,
            "(1 − r)₊⁸ (1 + 8r + 25r² + 32r³)",
            steepness=0.06,
            compact=True,
        ),
    )
}


def kernel_named(name: str) -> Kernel:
    if not isinstance(name, str) or name not in KERNELS:
        raise unknown("kernel", name, KERNELS)
    return KERNELS[name]


@jit_bare
def apply_kernel(code: int, s: Floats, n: int) -> None:
    """Replace each of s[:n] = r² by φ(r). The switch stays outside the loops, which vectorise."""
    use_wide_vectors()
    if code == LINEAR:
        for i in range(n):
            s[i] = -math.sqrt(s[i])
    elif code == THIN_PLATE:
        for i in range(n):
            s[i] = 0.5 * s[i] * log_positive(s[i])
    elif code == CUBIC:
        for i in range(n):
            s[i] = s[i] * math.sqrt(s[i])
    elif code == QUINTIC:
        for i in range(n):
            s[i] = -s[i] * s[i] * math.sqrt(s[i])
    elif code == MULTIQUADRIC:
        for i in range(n):
            s[i] = -math.sqrt(1.0 + s[i])
    elif code == INVERSE_MULTIQUADRIC:
        for i in range(n):
            s[i] = inverse_root(1.0 + s[i])
    elif code == INVERSE_QUADRATIC:
        for i in range(n):
            s[i] = 1.0 / (1.0 + s[i])
    elif code == GAUSSIAN:
        for i in range(n):
            s[i] = exp_negative(s[i])
    elif code <= MATERN_C6:
        a, b, c = MATERN_FACTORS[code - MATERN_C0]
        for i in range(n):
            r = math.sqrt(s[i])
            s[i] = exp_negative(r) * (1.0 + r * (a + r * (b + r * c)))
    else:
        a, b, c = WENDLAND_FACTORS[code - WENDLAND_C0]
        for i in range(n):
            r = min(math.sqrt(s[i]), 1.0)
            u = (1.0 - r) * (1.0 - r)
            s[i] = u * _power(u, code - WENDLAND_C0) * (1.0 + r * (a + r * (b + r * c)))


@jit_bare
def apply_slope(code: int, s: Floats, n: int) -> None:
    """Replace each of s[:n] = r² by φ′(r) / r, so that ∇φ = ε² (x − centre) × that.

    At the tip of a cone-shaped kernel it is 0, the mean of the one-sided slopes.
    """
    use_wide_vectors()
    if code == LINEAR:
        for i in range(n):
            s[i] = -inverse_root(s[i]) if s[i] > 0.0 else 0.0
    elif code == THIN_PLATE:
        for i in range(n):
            s[i] = log_positive(s[i]) + 1.0
    elif code == CUBIC:
        for i in range(n):
            s[i] = 3.0 * math.sqrt(s[i])
    elif code == QUINTIC:
        for i in range(n):
            s[i] = -5.0 * s[i] * math.sqrt(s[i])
    elif code == MULTIQUADRIC:
        for i in range(n):
            s[i] = -inverse_root(1.0 + s[i])
    elif code == INVERSE_MULTIQUADRIC:
        for i in range(n):
            s[i] = -(inverse_root(1.0 + s[i]) ** 3)
    elif code == INVERSE_QUADRATIC:
        for i in range(n):
            s[i] = -2.0 / ((1.0 + s[i]) * (1.0 + s[i]))
    elif code == GAUSSIAN:
        for i in range(n):
            s[i] = -2.0 * exp_negative(s[i])
    elif code == MATERN_C0:
        for i in range(n):
            r = math.sqrt(s[i])
            s[i] = -exp_negative(r) / r if r > 0.0 else 0.0
    elif code <= MATERN_C6:
        a, b, c = MATERN_SLOPE_FACTORS[code - MATERN_C2]
        for i in range(n):
            r = math.sqrt(s[i])
            s[i] = -exp_negative(r) * (a + r * (b + r * c))
    elif code == WENDLAND_C0:
        for i in range(n):
            r = min(math.sqrt(s[i]), 1.0)
            s[i] = -2.0 * (1.0 - r) / r if r > 0.0 else 0.0
    else:
        a, b, c = WENDLAND_SLOPE_FACTORS[code - WENDLAND_C2]
        for i in range(n):
            r = min(math.sqrt(s[i]), 1.0)
            u = (1.0 - r) * (1.0 - r)
            s[i] = (r - 1.0) * _power(u, code - WENDLAND_C0) * (a + r * (b + r * c))


@jit_bare
def _power(u: float, k: int) -> float:
    """uᵏ for k in 0..3, without a loop."""
    return (u if k & 1 else 1.0) * (u * u if k & 2 else 1.0)


@jit_bare
def squared_distances(x: Floats, axes: Floats, start: int, n: int, eps: float, out: Floats) -> None:
    """out[j] = (ε |x − point start + j|)² for j < n, for the points `axes` of shape (d, N)."""
    use_wide_vectors()
    first = np.uint64(start)  # an unsigned index has no wrap-around test to stop vectorisation
    count = np.uint64(n)
    eps2 = eps * eps
    if x.size == 2:
        a, b = x[0], x[1]
        for j in range(count):
            out[j] = eps2 * ((axes[0, first + j] - a) ** 2 + (axes[1, first + j] - b) ** 2)
    elif x.size == 3:
        a, b, c = x[0], x[1], x[2]
        for j in range(count):
            i = first + j
            out[j] = eps2 * ((axes[0, i] - a) ** 2 + (axes[1, i] - b) ** 2 + (axes[2, i] - c) ** 2)
    else:
        for j in range(count):
            out[j] = 0.0
        for k in range(x.size):
            a = x[k]
            for j in range(count):
                out[j] += eps2 * (axes[k, first + j] - a) ** 2


@jit_bare
def _fill_rows(code: int, eps: float, x: Floats, axes: Floats, out: Floats) -> None:
    n = axes.shape[1]
    for i in range(len(x)):
        squared_distances(x[i], axes, ZERO, n, eps, out[i])
        apply_kernel(code, out[i], n)


@plain_version(apply_kernel)
def _apply_kernel_in_numpy(code: int, s: Floats, n: int) -> None:
    s[:n] = kernel_of(code, s[:n])


@plain_version(apply_slope)
def _apply_slope_in_numpy(code: int, s: Floats, n: int) -> None:
    s[:n] = slope_of(code, s[:n])


@plain_version(squared_distances)
def _squared_distances_in_numpy(
    x: Floats, axes: Floats, start: int, n: int, eps: float, out: Floats
) -> None:
    out[:n] = squares_between(eps, x[None], axes[:, start : start + n])[0]


@plain_version(_fill_rows)
def _fill_rows_in_numpy(code: int, eps: float, x: Floats, axes: Floats, out: Floats) -> None:
    out[: len(x), : axes.shape[1]] = kernels_between(code, eps, x, axes)


def kernel_matrix(
    kernel: Kernel,
    epsilon: float,
    x: Floats,
    centers: Floats,
    out: Floats | None = None,
    progress: Progress = SILENT,
) -> Floats:
    """φ(ε |xᵢ − centerⱼ|), shape (M, N), or written to the top left corner of C-ordered `out`."""
    matrix = np.empty((len(x), len(centers))) if out is None else out
    x, axes = np.ascontiguousarray(x), np.ascontiguousarray(centers.T)
    fill_rows = quickest(_fill_rows, len(centers), len(x))

    def fill(start: int, stop: int) -> None:
        fill_rows(kernel.code, float(epsilon), x[start:stop], axes, matrix[start:stop])

    run_chunks(fill, len(x), 500_000 // max(len(centers), 1), progress)
    return matrix
