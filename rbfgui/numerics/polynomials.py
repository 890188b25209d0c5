"""The one polynomial basis: products of Legendre polynomials, by total degree, on [-1, 1]ᵈ."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.numerics.pool import run_chunks

RANK_CUT = 1e-9
"""Sites thinner than this share of their extent count as lying on a line or a plane."""


def term_count(dim: int, degree: int) -> int:
    return math.comb(degree + dim, dim) if degree >= 0 else 0


@cache
def exponents(dim: int, degree: int) -> Ints:
    """Each term's degree along each axis, shape (M, d), lowest total first. Do not modify."""
    terms = [
        [axes.count(axis) for axis in range(dim)]
        for total in range(degree + 1)
        for axes in itertools.combinations_with_replacement(range(dim), total)
    ]
    return np.array(terms, dtype=np.int64).reshape(-1, dim)


@jit_bare
def fill_basis(axes: Floats, n: int, terms: Ints, along: int, table: Floats, out: Floats) -> None:
    """out[m, j] = term m at point j < n of `axes`, shape (d, ≥ n).

    With `along` ≥ 0 it is the derivative along that axis instead.
    `table` is scratch of shape (d, degree + 1, ≥ n).
    """
    dim, orders = table.shape[0], table.shape[1]
    for k in range(dim):
        for j in range(n):
            table[k, 0, j] = 1.0
        for p in range(1, orders):
            a, b, before = (2 * p - 1) / p, (p - 1) / p, p - 2 if p > 1 else 0
            for j in range(n):
                table[k, p, j] = a * axes[k, j] * table[k, p - 1, j] - b * table[k, before, j]
    if along >= 0:  # P′ₚ = p Pₚ₋₁ + x P′ₚ₋₁
        for j in range(n):
            value, slope = 1.0, 0.0
            table[along, 0, j] = 0.0
            for p in range(1, orders):
                slope = p * value + axes[along, j] * slope
                value = table[along, p, j]
                table[along, p, j] = slope
    for m in range(len(terms)):
        p = terms[m, 0]
        for j in range(n):
            out[m, j] = table[0, p, j]
        for k in range(1, dim):
            p = terms[m, k]
            if p > 0 or k == along:
                for j in range(n):
                    out[m, j] *= table[k, p, j]


def basis_at(axes: Floats, terms: Ints, along: int = -1) -> Floats:
    """The terms (M, n) at points (d, n), or with `along` ≥ 0 their derivatives along that axis."""
    out = np.ones((len(terms), axes.shape[1]))
    for k, x in enumerate(axes):
        values, slopes = [1.0, x], [0.0, 1.0]
        for p in range(2, terms[:, k].max(initial=0) + 1):
            values.append((2 * p - 1) / p * x * values[-1] - (p - 1) / p * values[-2])
            slopes.append(p * values[-2] + x * slopes[-1] if k == along else 0.0)
        for row, p in zip(out, terms[:, k].tolist(), strict=True):
            if p or k == along:
                row *= slopes[p] if k == along else values[p]
    return out


@plain_version(fill_basis)
def _fill_basis_in_numpy(
    axes: Floats, n: int, terms: Ints, along: int, table: Floats, out: Floats
) -> None:
    out[: len(terms), :n] = basis_at(axes[:, :n], terms, along)


@dataclass(frozen=True)
class Basis:
    """The polynomials of total degree ≤ `degree` (-1 for none), scaled to a box."""

    degree: int
    center: Floats
    half: Floats

    @classmethod
    def around(cls, points: Floats, degree: int) -> Basis:
        lower, upper = bounds_of(points)
        half = (upper - lower) / 2
        widest = half.max() or 1.0
        return cls(degree, (lower + upper) / 2, np.where(half > RANK_CUT * widest, half, widest))

    @property
    def size(self) -> int:
        return term_count(len(self.center), self.degree)

    def matrix(self, x: Floats, along: int = -1) -> Floats:
        """Every term, or its derivative `along` an axis, at (N, d) points; shape (N, M)."""
        axes = np.ascontiguousarray(((x - self.center) / self.half).T)
        out = basis_at(axes, exponents(len(axes), self.degree), along)
        return out.T if along < 0 else out.T / self.half[along]

    def evaluate(self, coefficients: Floats, x: Floats, along: int = -1) -> Floats:
        """One polynomial, or its derivative `along` an axis, at (N, d) points."""
        out = np.empty(len(x))

        def fill(start: int, stop: int) -> None:
            out[start:stop] = self.matrix(x[start:stop], along) @ coefficients

        run_chunks(fill, len(x), 200_000 // max(self.size, 4))
        return out

    def orthonormal(self, points: Floats) -> tuple[Floats, Floats]:
        """An orthonormal basis Q (N, R) of the polynomials on `points`; C (M, R): Q = matrix C.

        R < M where the points cannot tell all terms apart (too few, collinear, coplanar). Terms
        are taken in order of degree and dropped if the earlier ones already explain them, so three
        points give their plane and one point a constant.
        """
        matrix = self.matrix(points)
        q = np.empty((min(matrix.shape), len(points)))
        mix = np.zeros((len(q), self.size))
        totals = exponents(len(self.center), self.degree).sum(axis=1)
        rank = 0
        for total in range(self.degree + 1):
            block = matrix[:, totals == total].T
            block_mix = np.eye(self.size)[totals == total]
            for _ in range(2):  # twice is enough (Kahan)
                shares = block @ q[:rank].T
                block, block_mix = block - shares @ q[:rank], block_mix - shares @ mix[:rank]
            left, singular, right = np.linalg.svd(block, full_matrices=False)
            new = min(int((singular > RANK_CUT * math.sqrt(len(points))).sum()), len(q) - rank)
            q[rank : rank + new] = right[:new]
            mix[rank : rank + new] = (left[:, :new] / singular[:new]).T @ block_mix
            rank += new
        return q[:rank].T, mix[:rank].T
