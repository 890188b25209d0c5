"""The least-squares polynomials of many boxes at once, kept bounded where there are no sites.

Where the sites leave part of a box empty (a cluster, a plane, a drillhole), plain least squares
explodes there. So a ridge, heavier on the higher degrees, is raised until the correction's RMS over
the whole box is about that of the residual which it removes. Evenly filled boxes need no ridge.
"""

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.polynomials import fill_basis

_GROWTH = 1.5
"""A correction's RMS over its box may be this many times that of the residuals."""
_LEAST_RIDGE = 1e-15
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
    mean_square = 1 / (2 * terms + 1).prod(axis=1)
    penalty = mean_square * (1.0 + terms.sum(axis=1)) ** 2
    diagonal = np.arange(len(terms))
    ridge, pending = _LEAST_RIDGE, np.arange(len(counts))
    coefficients, allowed = np.empty_like(moments), None
    while len(pending):
        progress.check()
        gram[:, diagonal, diagonal] += ridge * counts[pending, None] * penalty
        coefficients[pending] = np.linalg.solve(gram, moments[pending, :, None])[..., 0]
        if allowed is None:
            gain = _gain(squares, (coefficients * moments).sum(axis=1), len(terms) / counts)
            allowed = np.maximum(
                _GROWTH**2 * squares / counts, np.minimum(gain * squares / counts, harmless**2)
            )
        large = coefficients[pending] ** 2 @ mean_square > allowed[pending]
        pending, gram, ridge = pending[large], gram[large], _RIDGE_STEP * ridge
    return coefficients


def _gain(squares: Floats, explained: Floats, terms_per_site: Floats) -> Floats:
    """By what factor a fit cuts the mean square at new sites (generalised cross-validation)."""
    left = np.maximum(squares - explained, 1e-15 * squares + np.finfo(float).tiny)
    return squares / left * np.maximum(1 - terms_per_site, 0) ** 2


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
        fill_basis(axes, n, terms, -1, np.empty((dim, terms.max() + 1, n)), basis)
        basis[size] = residual[:, block].ravel()
        basis[:, ~real[:, block].ravel()] = 0.0
        stacked = basis.reshape(size + 1, boxes, -1).transpose(1, 0, 2)
        total += stacked @ stacked.transpose(0, 2, 1)
    return total[:, :size, :size], total[:, :size, size], total[:, size, size]
