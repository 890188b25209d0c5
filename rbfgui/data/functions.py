"""Halton points and the standard test functions, each from (M, d) to (M,).

Below, X = 9x, Y = 9y, Z = 9z and W = 9w. "The sparse-grid paper" is Georgoulis, Levesley and
Subhan, "Multilevel sparse kernel-based interpolation".
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from rbfgui.core.arrays import Floats


def halton(count: int, dim: int) -> Floats:
    """The unscrambled Halton points of index 1 to `count` in the unit cube, shape (count, dim)."""
    points = np.empty((count, dim))
    for axis, base in zip(range(dim), _primes(), strict=False):
        points[:, axis] = _radical_inverses(count + 1, base)[1:]
    return points


def _primes() -> Iterator[int]:
    return (n for n in itertools.count(2) if all(n % k for k in range(2, math.isqrt(n) + 1)))


def _radical_inverses(count: int, base: int) -> Floats:
    """0 to count − 1 with their digits mirrored about the point, each rounded once."""
    digits = next(k for k in itertools.count() if base**k >= count)
    mirrored = np.zeros(count)
    for place in range(digits):
        known = base**place
        for digit in range(1, base):
            block = mirrored[digit * known : (digit + 1) * known]
            np.add(mirrored[: len(block)], digit * base ** (digits - 1 - place), out=block)
    mirrored /= base**digits
    return mirrored


def _bump(points: Floats, center: tuple[float, ...], divisors: tuple[float, ...]) -> Floats:
    """exp(−Σₖ (9xₖ − centerₖ)² / divisorsₖ), over as many axes as `center` has."""
    terms = zip(points.T, center, divisors, strict=False)
    return np.exp(-sum((9 * x - middle) ** 2 / divisor for x, middle, divisor in terms))


def _franke2d_peaks(points: Floats) -> Floats:
    return (
        0.75 * _bump(points, (2, 2), (4, 4))
        + 0.5 * _bump(points, (7, 3), (4, 4))
        - 0.2 * _bump(points, (4, 7), (1, 1))
    )


def franke2d(points: Floats) -> Floats:
    """Franke's function: two hills and a pit, on a ridge ¾ exp(−(X+1)²/49 − (Y+1)/10)."""
    ridge = _bump(points, (-1,), (49,)) * np.exp(-(9 * points[:, 1] + 1) / 10)
    return _franke2d_peaks(points) + 0.75 * ridge


def franke2d_squared(points: Floats) -> Floats:
    """`franke2d` with (Y+1)²/10 in the ridge, which gives Table 1 of the sparse-grid paper."""
    return _franke2d_peaks(points) + 0.75 * _bump(points, (-1, -1), (49, 10))


def franke3d(points: Floats) -> Floats:
    """Franke's function of three variables; its ridge is ¾ exp(−(X+1)²/49 − (Y+Z+2)/10)."""
    slope = np.exp(-(9 * points[:, 1] + 1) / 10 - (9 * points[:, 2] + 1) / 10)
    return (
        0.75 * _bump(points, (2, 2, 2), (4, 4, 4))
        + 0.75 * _bump(points, (-1,), (49,)) * slope
        + 0.5 * _bump(points, (7, 3, 5), (4, 4, 4))
        - 0.2 * _bump(points, (4, 7, 5), (1, 1, 1))
    )


def franke3d_skew(points: Floats) -> Floats:
    """Equation (8) of the sparse-grid paper, which is `franke4d` without its terms in W."""
    return franke4d(points[:, :3])


def franke4d(points: Floats) -> Floats:
    """The sparse-grid paper's four bumps, each with its own width along each axis."""
    return (
        0.75 * _bump(points, (2, 2, 2, 2), (4, 4, 4, 8))
        + 0.75 * _bump(points, (-1, -1, -1, -1), (49, 10, 29, 39))
        + 0.5 * _bump(points, (7, 3, 5, 5), (4, 1, 2, 4))
        - 0.2 * _bump(points, (4, 7, 5, 5), (4, 1, 1, 1))
    )


def quadratic4d(points: Floats) -> Floats:
    """256 Π xₖ(1 − xₖ), from Table 3 of the sparse-grid paper."""
    return np.prod([4 * x * (1 - x) for x in points.T], axis=0)


def radial(points: Floats) -> Floats:
    """(r² + r⁴) log r in any dimension: its mixed derivatives blow up at the origin."""
    r2 = np.einsum("ij,ij->i", points, points)
    return (r2 + r2**2) * np.log(np.where(r2 > 0, r2, 1.0)) / 2


_EAST = np.linspace(-0.6, 0.72, 23)
FAULT_LINE = np.column_stack([_EAST, 0.45 + 0.25 * (_EAST - 0.3) ** 2])
"""The trace (n, 2) of the fault in `fault`. It enters from the west and ends in the unit square."""
FAULT_LINE.flags.writeable = False


def fault(points: Floats) -> Floats:
    """Gentle hills, cut by `FAULT_LINE`. The throw is 1 in the west, and dies out at the tip."""
    x, y = points.T
    north = y - np.interp(x, *FAULT_LINE.T)
    to_tip = np.clip((FAULT_LINE[-1, 0] - x) / 0.5, 0, 1)
    throw = to_tip**2 * (3 - 2 * to_tip)
    hills = 0.25 * np.sin(4 * x) * np.cos(5 * y) + 0.3 * x
    return hills + throw * np.where(north >= 0, 0.5, -0.5) * np.exp(-2 * north**2)


def runge(points: Floats) -> Floats:
    """1 / (1 + 25x²), on which polynomials through equally spaced points of [−1, 1] diverge."""
    return 1 / (1 + 25 * points[:, 0] ** 2)
