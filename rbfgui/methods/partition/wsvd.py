"""A patch's system A w = g (see `system`) in the paper's approximate WSVD basis."""

import math
from typing import NamedTuple

from rbfgui.compiling.jit import jit_bare
from rbfgui.core.arrays import Floats
from rbfgui.methods.partition.system import System
from rbfgui.numerics.lanes import (
    LANES,
    clear,
    combination,
    dot,
    padded_rows,
    set_scaled,
    store,
    subtract_rows,
)

_TRACE_CUT = 1e-14
"""τ in the paper's stopping rule (14)."""


class Lanczos(NamedTuple):
    """A Pₘ = Pₘ₊₁ H, where H is (m + 1) × m and tridiagonal."""

    basis: Floats
    """Row k is column k of P."""
    overlaps: Floats
    """Of a new column with the earlier ones."""
    alpha: Floats
    beta: Floats
    """The diagonal of H, and the one beside it."""
    bands: Floats
    """(3, m) the diagonal of R in H = Q R, and the two above it."""
    y: Floats
    """w = Pₘ y."""

    @classmethod
    def sized(cls, sites: int) -> "Lanczos":
        overlaps, alpha, beta, y = padded_rows(4, sites + 2)
        return cls(padded_rows(sites + 1, sites), overlaps, alpha, beta, padded_rows(3, sites), y)


@jit_bare
def solve_wsvd(system: System, n: int, magnitude: float, room: Lanczos) -> None:
    """Lanczos from g, stopped when the trace is used up. `magnitude` stands for φ(0).

    The paper's approximant (12) keeps every singular value of H, so it is the least-squares
    solution of H y = |g| e₁. Givens rotations find that without the SVD.
    """
    basis, overlaps, alpha, beta, bands, y = room
    matrix, rhs = system.matrix, system.rhs
    clear(system.weights, n)
    norm = math.sqrt(dot(rhs, rhs, n))
    if norm == 0:
        return
    set_scaled(basis[0], 1 / norm, rhs, n)
    trace, steps, unknowns = 0.0, 0, dot(system.free, system.free, n)
    for i in range(n):
        trace += matrix[i, i]
    while True:
        new = basis[steps + 1]
        for i in range(0, n, LANES):
            store(new, i, combination(basis[steps], matrix, n, i))
        alpha[steps] = dot(new, basis[steps], n)
        trace -= alpha[steps]
        steps += 1
        for _ in range(2):  # full reorthogonalisation; twice is enough
            for j in range(steps):
                overlaps[j] = dot(new, basis[j], n)
            subtract_rows(new, overlaps, basis, steps, n)
        beta[steps - 1] = length = math.sqrt(dot(new, new, n))
        if steps == unknowns or length <= 1e-17 * magnitude:
            break
        if abs(trace) < _TRACE_CUT * n * magnitude:
            break
        set_scaled(new, 1 / length, new, n)
    alpha[steps] = beta[steps] = 0.0
    _solve_tridiagonal(alpha, beta, steps, norm, bands, y)
    for i in range(0, n, LANES):
        store(system.weights, i, combination(y, basis, steps, i))


@jit_bare
def _solve_tridiagonal(
    alpha: Floats, beta: Floats, steps: int, norm: float, bands: Floats, y: Floats
) -> None:
    """Minimise |H y − norm e₁|."""
    diagonal, first, second = bands[0], bands[1], bands[2]
    corner, above = alpha[0], beta[0]  # the row that the rotations so far have left
    for k in range(steps):
        diagonal[k] = length = math.hypot(corner, beta[k])
        cos, sin = (corner / length, beta[k] / length) if length else (1.0, 0.0)
        first[k], second[k] = cos * above + sin * alpha[k + 1], sin * beta[k + 1]
        corner, above = cos * alpha[k + 1] - sin * above, cos * beta[k + 1]
        y[k], norm = cos * norm, -sin * norm
    y[steps] = y[steps + 1] = 0.0
    for k in range(steps - 1, -1, -1):
        left = y[k] - first[k] * y[k + 1] - second[k] * y[k + 2]
        y[k] = left / diagonal[k] if diagonal[k] else 0.0
