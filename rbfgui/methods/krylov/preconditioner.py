"""A sparse inverse Cholesky factor of the kernel matrix: G with GᵀG ≈ (K + λI)⁻¹.

With the sites in coarse-to-fine order, row i of G is the cardinal function of site i among itself
and its nearest earlier sites, scaled to unit energy (Schäfer, Katzfuss and Owhadi 2021). Every row
annihilates the polynomials of the kernel's least degree, so the kernel need only be conditionally
positive definite. The first rows see all earlier sites, which makes them an exact coarse solve.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.krylov.cardinal import Rows, fill_rows
from rbfgui.methods.krylov.ordering import maximin_order
from rbfgui.numerics.jit import jit, jit_sums
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.tree import build_tree

ROW_LENGTH = {1: 16, 2: 48, 3: 80}
"""The entries in a row of G, by dimension: the site, its neighbours and the anchors."""


class Preconditioner:
    """r ↦ Gᵀ(I − UUᵀ)G r, where U spans G times the polynomials above the kernel's least degree."""

    def __init__(self, points: Floats, q: Floats, least: int, rbf: Rbf, progress: Progress) -> None:
        """`q` is an orthonormal basis of the polynomials, whose first `least` every row obeys."""
        count, dim = points.shape
        self._order = order = maximin_order(points, _anchors(q[:, :least]), progress.part(0, 0.15))
        shape = (count, ROW_LENGTH[dim])
        self._rows = rows = Rows(
            points[order],
            np.ascontiguousarray(q[order, :least]),
            rbf.kernel.code,
            float(rbf.epsilon),
            float(rbf.smoothing),
            np.zeros(shape, dtype=np.int32),
            np.zeros(shape),
        )
        stop = count
        while stop > least:  # at least half of each tree's points are early enough
            start = max(stop // 2 if stop > 1000 else 0, least)
            tree = build_tree(rows.points[least:stop], 24, progress=progress.quiet())
            sites = least + tree.order[tree.order >= start - least]
            part = progress.part(1 - 0.85 * stop / count, 1 - 0.85 * start / count)
            run_chunks(partial(fill_rows, rows, tree, sites), len(sites), 1000, part)
            stop = start
        self.trace = float(np.vdot(rows.entries, rows.entries))
        self._higher = np.zeros((0, count))
        for column in q.T[least:]:
            extra = self._forward(column[order], progress.quiet())
            extra -= self._higher @ extra @ self._higher
            extra -= self._higher @ extra @ self._higher
            self._higher = np.vstack([self._higher, extra / np.linalg.norm(extra)])

    def __call__(self, residual: Floats, progress: Progress) -> Floats:
        """Weights that nearly interpolate `residual`, and annihilate all the polynomials."""
        rows, scaled = self._rows, self._forward(residual[self._order], progress)
        for _ in range(2):
            scaled -= self._higher @ scaled @ self._higher
        total = np.zeros(len(residual))
        for start in range(0, len(total), 100_000):
            progress.check()
            part = slice(start, start + 100_000)
            _add_transposed(rows.columns[part], rows.entries[part], scaled[part], total)
        weights = np.empty_like(total)
        weights[self._order] = total
        return weights

    def _forward(self, values: Floats, progress: Progress) -> Floats:
        rows, out = self._rows, np.empty(len(values))

        def multiply(start: int, stop: int) -> None:
            _multiply(rows.columns[start:stop], rows.entries[start:stop], values, out[start:stop])

        run_chunks(multiply, len(values), 20_000, progress)
        return out


def _anchors(q: Floats) -> Ints:
    """Sites at which the columns of `q` are far from dependent, by pivoted elimination."""
    q, chosen = q.copy(), []
    for _ in range(q.shape[1]):
        chosen.append(np.argmax(np.einsum("ij,ij->i", q, q)))
        row = q[chosen[-1]] / np.linalg.norm(q[chosen[-1]])
        q -= np.outer(q @ row, row)
    return np.array(chosen, dtype=np.int64)


@jit_sums
def _multiply(columns: NDArray[np.int32], entries: Floats, values: Floats, out: Floats) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(entries.shape[1]):
            total += entries[i, j] * values[np.uint32(columns[i, j])]
        out[i] = total


@jit
def _add_transposed(
    columns: NDArray[np.int32], entries: Floats, values: Floats, out: Floats
) -> None:
    for i in range(len(values)):
        for j in range(entries.shape[1]):
            out[np.uint32(columns[i, j])] += entries[i, j] * values[i]
