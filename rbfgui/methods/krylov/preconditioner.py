"""A sparse inverse Cholesky factor of the kernel matrix: G with GᵀG ≈ (K + Λ)⁻¹.

With the sites in coarse-to-fine order, row i of G is the cardinal function of site i among itself
and its nearest earlier sites, scaled to unit energy (Schäfer, Katzfuss and Owhadi 2021). Every row
annihilates the polynomials of the kernel's least degree, so the kernel need only be conditionally
positive definite. The first rows see all earlier sites, which makes them an exact coarse solve.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rbfgui.compiling.jit import jit, jit_sums, plain_version, quickest
from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.progress import Progress
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.krylov.cardinal import Ordered, Rows, fill_rows
from rbfgui.methods.krylov.ordering import maximin_order
from rbfgui.numerics.kernels import Kernel
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import build_tree

_Columns = NDArray[np.int32]

_CHUNK = 1_500_000
"""The entries of G to multiply between two looks at the progress."""

_THIN = 0.02
_ROUND_OFF = 1e-16
_ROUGH = ("linear", "matern_c0", "wendland_c0")


def row_length(kernel: Kernel, dim: int) -> int:
    """The entries in a row of G. The smoother the kernel, the less near sites screen far ones."""
    rough = kernel.name in _ROUGH or (kernel.name == "thin_plate_spline" and dim < 3)
    return ((16, 32, 64) if rough else (32, 64, 96))[dim - 1]


class Preconditioner:
    """r ↦ Gᵀ(I − UUᵀ)G r, where U spans G × the polynomials above the kernel's least degree."""

    def __init__(
        self, points: Floats, q: Floats, least: int, rbf: Rbf, smoothing: Floats, progress: Progress
    ) -> None:
        """`q` is an orthonormal basis of the polynomials; the kernel needs the first `least`."""
        count = len(points)
        self._order, problem = _ordered(points, q[:, :least], rbf, smoothing, progress.part(0, 0.1))
        order, least = self._order, problem.q.shape[1]
        self._blocks: list[Rows] = []
        stop, width = count, row_length(rbf.kernel, points.shape[1])
        while stop > least:  # so that at least half of each tree's sites are early enough
            start = stop // 2 if stop > 1000 else least
            part = progress.part(1 - 0.9 * stop / count, 1 - 0.9 * start / count)
            self._blocks += _blocks(problem, start, stop, width, part)
            stop = start
        self.trace = sum(float(np.vdot(rows.entries, rows.entries)) for rows in self._blocks)
        """The trace of GᵀG."""
        self._higher = np.empty((q.shape[1] - least, count))
        for k, column in enumerate(q.T[least:]):
            extra = _without(self._higher[:k], self._forward(column[order], progress.quiet()))
            self._higher[k] = extra / np.linalg.norm(extra)

    def __call__(self, residual: Floats, progress: Progress) -> Floats:
        """Weights that nearly interpolate `residual`, and annihilate all the polynomials."""
        scaled = _without(self._higher, self._forward(residual[self._order], progress))
        total, add_transposed = np.zeros(len(residual)), quickest(_add_transposed, len(residual))
        for first, columns, entries in self._blocks:
            progress.check()
            add_transposed(columns, entries, scaled[first : first + len(entries)], total)
        weights = np.empty_like(total)
        weights[self._order] = total
        return weights

    def _forward(self, values: Floats, progress: Progress) -> Floats:
        out, multiply_rows = np.zeros(len(values)), quickest(_multiply, len(values))

        def multiply(index: int, _: int) -> None:
            first, columns, entries = self._blocks[index]
            multiply_rows(columns, entries, values, out[first : first + len(entries)])

        run_chunks(multiply, len(self._blocks), 1, progress)
        return out


def wide_directions(points: Floats) -> int:
    """The number of principal directions in which the sites are not thin."""
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(points.T, bias=True)))
    return int((variances >= _THIN**2 * variances[-1]).sum())


def _ordered(
    points: Floats, q: Floats, rbf: Rbf, smoothing: Floats, progress: Progress
) -> tuple[Ints, Ordered]:
    """The coarse-to-fine order, and the problem that the rows solve.

    Eigenvalues below the products' round-off cannot be resolved, so a nugget of that size keeps
    the rows from trying. On thin data a few neighbours say nothing of the slope across; the rows
    then take slopes as random, with a variance that makes the kernel definite on constants alone.
    """
    kernel, variance = rbf.kernel, 0.0
    reach = rbf.epsilon * float(np.linalg.norm(np.diff(bounds_of(points), axis=0))) or 1.0
    nugget = _ROUND_OFF * float(np.abs(kernel(reach * np.array([0, 0.5, 1]))).max())
    if kernel.min_degree == 1 and 1 + wide_directions(points) < q.shape[1]:
        q = q[:, :1]
        variance = 2 * rbf.epsilon**2 * (2 * reach if kernel.power == 3 else math.log(reach) + 1)
    order = maximin_order(points, _anchors(q), progress)
    settings = (kernel.code, float(rbf.epsilon), smoothing[order] + nugget, variance)
    return order, Ordered(points[order], np.ascontiguousarray(q[order]), *settings)


def _blocks(problem: Ordered, start: int, stop: int, width: int, progress: Progress) -> list[Rows]:
    """The rows of sites start:stop, in chunks."""
    least, shape = problem.q.shape[1], (stop - start, width)
    rows = Rows(start, np.zeros(shape, dtype=np.int32), np.zeros(shape))
    tree = build_tree(problem.points[least:stop], 32, progress=progress.quiet())
    sites = least + tree.order[tree.order >= start - least]  # each is near the one before
    run_chunks(
        partial(fill_rows, problem, rows, tree, sites), len(sites), 40_000 // width, progress
    )
    step = _CHUNK // width
    return [
        Rows(start + i, rows.columns[i : i + step], rows.entries[i : i + step])
        for i in range(0, stop - start, step)
    ]


def _without(basis: Floats, vector: Floats) -> Floats:
    """`vector` less its parts along the orthonormal rows of `basis`. Twice is enough (Kahan)."""
    for _ in range(2 if len(basis) else 0):
        vector = vector - basis @ vector @ basis
    return vector


def _anchors(q: Floats) -> Ints:
    """Sites at which the columns of `q` are far from dependent, by pivoted elimination."""
    q, chosen = q.copy(), []
    for _ in range(q.shape[1]):
        chosen.append(np.argmax(np.einsum("ij,ij->i", q, q)))
        row = q[chosen[-1]] / np.linalg.norm(q[chosen[-1]])
        q -= np.outer(q @ row, row)
    return np.array(chosen, dtype=np.int64)


@jit_sums
def _multiply(columns: _Columns, entries: Floats, values: Floats, out: Floats) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(entries.shape[1]):
            total += entries[i, j] * values[np.uint32(columns[i, j])]
        out[i] = total


@jit
def _add_transposed(columns: _Columns, entries: Floats, values: Floats, out: Floats) -> None:
    for i in range(len(values)):
        for j in range(entries.shape[1]):
            out[np.uint32(columns[i, j])] += entries[i, j] * values[i]


@plain_version(_multiply)
def _multiply_in_numpy(columns: _Columns, entries: Floats, values: Floats, out: Floats) -> None:
    out[:] = (entries * values[columns]).sum(axis=1)


@plain_version(_add_transposed)
def _add_in_numpy(columns: _Columns, entries: Floats, values: Floats, out: Floats) -> None:
    np.add.at(out, columns, entries * values[:, None])
