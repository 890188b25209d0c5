"""The least-squares polynomials of many boxes at once, kept calm where plain least squares is not.

A ridge, heavier on the higher degrees, does two things. Where a polynomial explains its box's
residuals poorly (noise, rough ground), it shrinks the correction as a Gaussian prior would. Where
the sites leave part of a box empty (a cluster, a plane, a drillhole), it is raised until the
correction's RMS over the whole box is about that of the residuals. A smooth field in an evenly
filled box gets no ridge.
"""

import numpy as np

from rbfgui.compiling.jit import quickest
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.polynomials import fill_basis

_GROWTH = 1.5
"""A correction's RMS over its box may be this many times that of the residuals."""
_ROUGH = 0.01
"""A fit is shrunk if it leaves more than this share of its residuals' mean square."""
_TINY = 1e-300
_LEAST_RIDGE = 1e-13
_RIDGE_STEP = 10.0
_BLOCK_FLOPS = 1e9


def corrections(
    local: Floats, residual: Floats, counts: Ints, terms: Ints, harmless: float, progress: Progress
) -> Floats:
    """The Legendre coefficients (B, M) that fit each box's residuals.

    `local` (B, R, d) and `residual` (B, R) hold counts[b] sites for box b, and then padding.
    A correction that predicts its residuals well may outgrow them, up to an RMS of `harmless`.
    """
    real = np.arange(local.shape[1]) < counts[:, None]
    gram, moments, squares = _normal_equations(local, residual, real, terms, progress)
    mean_square, roughness = 1 / (2 * terms + 1).prod(axis=1), (1.0 + terms.sum(axis=1)) ** 2
    diagonal = np.arange(len(terms))

    def solve(boxes: Ints, ridge: Floats) -> Floats:
        progress.check()
        matrix = gram[boxes]
        matrix[:, diagonal, diagonal] += ridge[boxes, None] * mean_square * roughness
        return np.asarray(np.linalg.solve(matrix, moments[boxes, :, None])[..., 0], dtype=float)

    ridge = _LEAST_RIDGE * counts.astype(np.float64)
    coefficients = solve(np.arange(len(counts)), ridge)
    power, spare = squares / counts + _TINY, np.maximum(counts - len(terms), 1)
    noise = np.maximum(squares - (coefficients * moments).sum(axis=1), 1e-15 * squares) / spare
    gain = power / (noise * counts / spare + _TINY)  # by generalised cross-validation
    allowed = np.maximum(_GROWTH**2 * power, np.minimum(gain * power, harmless**2))
    rough = (noise > _ROUGH * power) & (counts > len(terms))
    signal = np.maximum(power - noise, 0.01 * power)
    ridge[rough] = (noise / signal * (1 / roughness).sum())[rough]
    pending = np.flatnonzero(rough | (coefficients**2 @ mean_square > allowed))
    while len(pending):
        coefficients[pending] = solve(pending, ridge)
        pending = pending[coefficients[pending] ** 2 @ mean_square > allowed[pending]]
        ridge *= _RIDGE_STEP
    return coefficients


def _normal_equations(
    local: Floats, residual: Floats, real: Flags, terms: Ints, progress: Progress
) -> tuple[Floats, Floats, Floats]:
    """AᵀA (B, M, M), Aᵀr (B, M) and rᵀr (B,) of each box."""
    (boxes, rows, dim), size = local.shape, len(terms)
    step = max(int(_BLOCK_FLOPS / (boxes * size**2)), 256)
    total = np.zeros((boxes, size + 1, size + 1))
    for first in range(0, rows, step):
        progress.check()
        block = slice(first, first + step)
        axes = np.ascontiguousarray(local[:, block].reshape(-1, dim).T)
        n = axes.shape[1]
        basis = np.empty((size + 1, n))
        quickest(fill_basis, n)(axes, n, terms, -1, np.empty((dim, terms.max() + 1, n)), basis)
        basis[size] = residual[:, block].ravel()
        basis[:, ~real[:, block].ravel()] = 0.0
        stacked = basis.reshape(size + 1, boxes, -1).transpose(1, 0, 2)
        total += stacked @ stacked.transpose(0, 2, 1)
    return total[:, :size, :size], total[:, :size, size], total[:, size, size]
