"""The kernels' formulas in plain NumPy: for small data, and to check `kernels` against."""

from collections.abc import Callable

import numpy as np

from rbfgui.core.arrays import Floats

LINEAR, THIN_PLATE, CUBIC, QUINTIC = range(4)
MULTIQUADRIC, INVERSE_MULTIQUADRIC, INVERSE_QUADRATIC, GAUSSIAN = range(4, 8)
MATERN_C0, MATERN_C2, MATERN_C4, MATERN_C6 = range(8, 12)
WENDLAND_C0, WENDLAND_C2, WENDLAND_C4, WENDLAND_C6 = range(12, 16)

# The coefficients of each family's polynomial factor.
MATERN_FACTORS = ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (1.0, 1 / 3, 0.0), (1.0, 6 / 15, 1 / 15))
MATERN_SLOPE_FACTORS = ((1.0, 0.0, 0.0), (1 / 3, 1 / 3, 0.0), (3 / 15, 3 / 15, 1 / 15))
WENDLAND_FACTORS = ((0.0, 0.0, 0.0), (4.0, 0.0, 0.0), (6.0, 35 / 3, 0.0), (8.0, 25.0, 32.0))
WENDLAND_SLOPE_FACTORS = ((20.0, 0.0, 0.0), (56 / 3, 280 / 3, 0.0), (22.0, 154.0, 352.0))


def squares_between(eps: float, x: Floats, axes: Floats) -> Floats:
    """(ε |xᵢ − pointⱼ|)², shape (M, N), for x (M, d) and points (d, N)."""
    squares = np.zeros((len(x), axes.shape[1]))
    for own, other in zip(x.T, axes, strict=True):
        gaps = own[:, None] - other
        squares += np.square(gaps, out=gaps)
    return np.multiply(squares, eps * eps, out=squares)


def kernels_between(code: int, eps: float, x: Floats, axes: Floats) -> Floats:
    """φ(ε |xᵢ − pointⱼ|), shape (M, N), in NumPy."""
    return kernel_of(code, squares_between(eps, x, axes))


def slopes_between(code: int, eps: float, x: Floats, axes: Floats) -> Floats:
    """The gradients of `kernels_between`, shape (d, M, N)."""
    slopes = eps * eps * slope_of(code, squares_between(eps, x, axes))
    return (x.T[:, :, None] - axes[:, None]) * slopes


def kernel_of(code: int, s: Floats) -> Floats:
    """φ(r) for s = r²: the maths of `apply_kernel`."""
    if code <= GAUSSIAN:
        return _FORMULAS[code][0](s)
    r = np.sqrt(s)
    if code <= MATERN_C6:
        return _decay(r) * _horner(r, (1.0, *MATERN_FACTORS[code - MATERN_C0]))
    r, k = np.minimum(r, 1.0), code - WENDLAND_C0
    return (1 - r) ** (2 * k + 2) * _horner(r, (1.0, *WENDLAND_FACTORS[k]))


def slope_of(code: int, s: Floats) -> Floats:
    """φ′(r) / r for s = r²: the maths of `apply_slope`."""
    if code <= GAUSSIAN:
        return _FORMULAS[code][1](s)
    r = np.sqrt(s)
    if code == MATERN_C0:
        return -_decay(r) * _reciprocal(r)
    if code <= MATERN_C6:
        return -_decay(r) * _horner(r, MATERN_SLOPE_FACTORS[code - MATERN_C2])
    r, k = np.minimum(r, 1.0), code - WENDLAND_C0
    factor = _horner(r, WENDLAND_SLOPE_FACTORS[k - 1]) if k else 2 * _reciprocal(r)
    return -((1 - r) ** (2 * k + 1)) * factor


def _horner(r: Floats, coefficients: tuple[float, ...]) -> Floats:
    return np.asarray(np.polyval(coefficients[::-1], r), dtype=np.float64)


def _log(s: Floats) -> Floats:
    return np.log(np.maximum(s, 1e-308))


def _decay(r: Floats) -> Floats:
    return np.exp(-np.minimum(r, 345.0)) * (r < 345.0)


def _reciprocal(r: Floats) -> Floats:
    return np.divide(1.0, r, out=np.zeros_like(r), where=r > 0)


_FORMULAS: dict[int, tuple[Callable[[Floats], Floats], ...]] = {
    LINEAR: (lambda s: -np.sqrt(s), lambda s: -_reciprocal(np.sqrt(s))),
    THIN_PLATE: (lambda s: 0.5 * s * _log(s), lambda s: _log(s) + 1),
    CUBIC: (lambda s: s * np.sqrt(s), lambda s: 3 * np.sqrt(s)),
    QUINTIC: (lambda s: -s * s * np.sqrt(s), lambda s: -5 * s * np.sqrt(s)),
    MULTIQUADRIC: (lambda s: -np.sqrt(1 + s), lambda s: -1 / np.sqrt(1 + s)),
    INVERSE_MULTIQUADRIC: (lambda s: 1 / np.sqrt(1 + s), lambda s: -((1 + s) ** -1.5)),
    INVERSE_QUADRATIC: (lambda s: 1 / (1 + s), lambda s: -2 / (1 + s) ** 2),
    GAUSSIAN: (_decay, lambda s: -2 * _decay(s)),
}
