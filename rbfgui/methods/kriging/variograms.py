"""The variograms γ, as functions of s = r², in plain NumPy and compiled.

They are apart from `numerics.kernels` so that a first fit compiles these few loops only.
"""

import math
from typing import Any

import numpy as np

from rbfgui.compiling.jit import jit_bare
from rbfgui.core.arrays import Floats
from rbfgui.numerics.elementary import exp_negative, use_wide_vectors
from rbfgui.numerics.formulas import squares_between
from rbfgui.numerics.lanes import LANES, load, repeat, store

EXPONENTIAL, MATERN_3_2, MATERN_5_2, HYPERBOLIC, POWER, NEARNESS, GAUSSIAN = range(7)
"""Saved fits hold the first five. NEARNESS, r⁻⁸, is no variogram but is summed as they are, and
GAUSSIAN only serves to tell smooth values."""
NAMES = ("exponential", "Matérn 3/2", "Matérn 5/2", "hyperbolic", "power 3/2")

_TINY = 1e-30


def variogram_of(kernel: int, s: Floats) -> Floats:
    if kernel == NEARNESS:
        return 1 / np.square(np.square(s + _TINY))
    if kernel == GAUSSIAN:
        return 1 - np.exp(-s)
    if kernel == HYPERBOLIC:
        return np.sqrt(1 + s) - 1
    r = np.sqrt(s)
    if kernel == POWER:
        return r * np.sqrt(r)
    if kernel == EXPONENTIAL:
        return 1 - np.exp(-r)
    return 1 - (1 + r + s / 3 if kernel == MATERN_5_2 else 1 + r) * np.exp(-r)


def slope_of(kernel: int, s: Floats) -> Floats:
    """γ′(r) / r. At the tip of a cone it is merely finite, so that the gradient there is 0."""
    if kernel == NEARNESS:
        return -8 / (s + _TINY) ** 5
    if kernel == HYPERBOLIC:
        return 1 / np.sqrt(1 + s)
    r = np.sqrt(s + _TINY)
    if kernel == POWER:
        return 1.5 / np.sqrt(r)
    if kernel == EXPONENTIAL:
        return np.exp(-r) / r
    return np.exp(-r) * ((1 + r) / 3 if kernel == MATERN_5_2 else 1.0)


@jit_bare
def apply_variogram(kernel: int, s: Floats, n: int) -> None:
    """`variogram_of` s[:n], in place."""
    use_wide_vectors()
    if kernel <= MATERN_5_2 or kernel == GAUSSIAN:
        a, b = 1.0 * (MATERN_3_2 <= kernel <= MATERN_5_2), (kernel == MATERN_5_2) / 3
        for i in range(n):
            r = s[i] if kernel == GAUSSIAN else math.sqrt(s[i])
            s[i] = 1.0 - (1.0 + a * r + b * s[i]) * exp_negative(r)
    elif kernel == HYPERBOLIC:
        for i in range(n):
            s[i] = math.sqrt(1.0 + s[i]) - 1.0
    elif kernel == POWER:
        for i in range(n):
            r = math.sqrt(s[i])
            s[i] = r * math.sqrt(r)
    else:
        for i in range(n):
            square = (s[i] + _TINY) * (s[i] + _TINY)
            s[i] = 1.0 / (square * square)


@jit_bare
def apply_slope(kernel: int, s: Floats, n: int) -> None:
    """`slope_of` s[:n], in place."""
    use_wide_vectors()
    if kernel == EXPONENTIAL:
        for i in range(n):
            r = math.sqrt(s[i] + _TINY)
            s[i] = exp_negative(r) / r
    elif kernel <= MATERN_5_2:
        for i in range(n):
            r = math.sqrt(s[i])
            s[i] = exp_negative(r) * ((1.0 + r) / 3 if kernel == MATERN_5_2 else 1.0)
    elif kernel == HYPERBOLIC:
        for i in range(n):
            s[i] = 1.0 / math.sqrt(1.0 + s[i])
    elif kernel == POWER:
        for i in range(n):
            s[i] = 1.5 / math.sqrt(math.sqrt(s[i] + _TINY))
    else:
        for i in range(n):
            square = (s[i] + _TINY) * (s[i] + _TINY)
            s[i] = -8.0 / (square * square * (s[i] + _TINY))


def lags_between(metric: Floats, first: Floats, second: Floats) -> Floats:
    """r² = |metric (firstᵢ − secondⱼ)|², shape (I, J), for points (3, I) and (3, J)."""
    own, other = metric @ first, metric @ second
    axes = 3 if own[2].any() or other[2].any() else 2
    return squares_between(1.0, own[:axes].T, other[:axes])


@jit_bare
def _stretched(metric: Floats, points: Floats, start: int) -> Any:
    """The upper triangular `metric` times the points (3, …) in the lanes from `start`."""
    x, y, z = load(points[0], start), load(points[1], start), load(points[2], start)
    return (
        repeat(metric[0, 0]) * x + repeat(metric[0, 1]) * y + repeat(metric[0, 2]) * z,
        repeat(metric[1, 1]) * y + repeat(metric[1, 2]) * z,
        repeat(metric[2, 2]) * z,
    )


@jit_bare
def stretch_sites(metric: Floats, sites: Floats, out: Floats) -> None:
    """out = metric × sites, both (3, W)."""
    for start in range(0, sites.shape[1], LANES):
        x, y, z = _stretched(metric, sites, start)
        store(out[0], start, x)
        store(out[1], start, y)
        store(out[2], start, z)


@jit_bare
def fill_lags(
    metric: Floats, stretched: Floats, n: int, targets: Floats, start: int, out: Floats
) -> None:
    """`lags_between` n sites, already `stretched`, and the targets in the lanes from `start`."""
    x, y, z = _stretched(metric, targets, start)
    for i in range(n):
        dx, dy = x - repeat(stretched[0, i]), y - repeat(stretched[1, i])
        dz = z - repeat(stretched[2, i])
        store(out, i * LANES, dx * dx + dy * dy + dz * dz)
