"""The local fits: one small kernel expansion for each patch, solved and evaluated on all cores."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.solvers import leave_out, solve_cholesky, solve_lu, solve_wsvd
from rbfgui.methods.partition.system import (
    FROM_START,
    NO_SLOPE,
    Form,
    Work,
    assemble,
    complete,
    load_sites,
    padded,
)
from rbfgui.numerics.jit import jit_bare
from rbfgui.numerics.kernels import apply_kernel, apply_slope, squared_distances
from rbfgui.numerics.lanes import dot, padded_rows
from rbfgui.numerics.polynomials import fill_basis
from rbfgui.numerics.pool import run_chunks

T = TypeVar("T")

SOLVERS = ("cholesky", "wsvd", "lu")

_CHUNK_COST = 2e8
_BLOCK = 64


class LocalFits(NamedTuple):
    """sₚ(x) = Σᵢ weightᵢ φ(ε |x − siteᵢ|) + Σₘ coefficients[p, m] Pₘ((x − centerₚ) / scale[p])."""

    weights: Floats
    """One for each entry of the cover's `sites`."""
    coefficients: Floats
    scale: Floats


class Checks(NamedTuple):
    misfit: Floats
    """(P,) the largest misfit of each local fit at the sites in its patch."""
    truncated: Flags
    """(P,) whether round-off cut Cholesky short."""
    left_out: Floats
    """If validated: for each entry of the cover's `sites`, its local leave-one-out residual."""
    variances: Floats
    """And the variance of that residual, 1 / (A⁻¹)ᵢᵢ."""


def least_scale(cover: Cover) -> Floats:
    """The half sides (P, d) of each patch, as far as the data's box is that thick."""
    half = (cover.bounds[1] - cover.bounds[0]) / 2
    return np.minimum(cover.radii, np.where(half > 1e-9 * half.max(), half, np.inf))


def run_patches(
    work: Callable[[int, int, int], T], cost: Floats, counts: Ints, progress: Progress
) -> list[T]:
    """Call `work(start, stop, most sites)` for runs of patches that each take about 15 ms."""
    spent = np.cumsum(cost)
    step = np.clip(spent[-1] / 8, _CHUNK_COST / 20, _CHUNK_COST)
    edges = np.unique([0, *np.searchsorted(spent, np.arange(step, spent[-1], step)), len(cost)])

    def run(index: int, _: int) -> T:
        start, stop = int(edges[index]), int(edges[index + 1])
        return work(start, stop, int(counts[start:stop].max()))

    return run_chunks(run, len(edges) - 1, 1, progress)


def solving_cost(counts: Ints) -> Floats:
    """The work of a patch with so many sites, in the units of `_CHUNK_COST`."""
    return (counts + 20.0) ** 3


def solve_patches(
    form: Form, cover: Cover, values: Floats, solver: str, validate: bool, progress: Progress
) -> tuple[LocalFits, Checks]:
    """Fit the values (N,) at the cover's points. Only Cholesky can `validate`."""
    counts, entries = np.diff(cover.offsets), len(cover.sites)
    coefficients = np.zeros((len(counts), len(form.terms)))
    fits = LocalFits(np.empty(entries), coefficients, least_scale(cover))
    checks = Checks(
        np.empty(len(counts)), np.zeros(len(counts), bool), *np.empty((2, entries * validate))
    )
    cholesky, wsvd, lu = (True if name == solver else None for name in SOLVERS)

    def solve(start: int, stop: int, most: int) -> None:
        work = Work.sized(most, form)
        _solve(form, cover, values, start, stop, cholesky, wsvd, lu, work, fits, checks)

    cost = solving_cost(counts) * (2 if validate or solver == "wsvd" else 1)
    run_patches(solve, cost, counts, progress)
    return fits, checks


@jit_bare
def _solve(
    form: Form,
    cover: Cover,
    values: Floats,
    start: int,
    stop: int,
    cholesky: bool | None,
    wsvd: bool | None,
    lu: bool | None,
    work: Work,
    fits: LocalFits,
    checks: Checks,
) -> None:
    """numba drops the branch of an argument that is None, so only the solver in use is compiled."""
    for p in range(start, stop):
        first, last = cover.offsets[p], cover.offsets[p + 1]
        n = last - first
        anchors, magnitude = assemble(form, cover, values, p, fits.scale[p], work)
        if cholesky is not None:
            rank = solve_cholesky(
                work.matrix, n, magnitude, work.rows, work.factor, work.extra, work.pivots
            )
            checks.truncated[p] = anchors + rank < n
        if wsvd is not None:
            solve_wsvd(work.matrix, n, magnitude, work.rows, work.factor)
        if lu is not None:
            solve_lu(work.matrix, n, work.rows, work.factor, work.pivots)
        weights = fits.weights[first:last]
        checks.misfit[p] = complete(cover, values, p, anchors, work, weights, fits.coefficients[p])
        if cholesky is not None:  # noqa: SIM102 (numba drops only a plain test)
            if len(checks.left_out):
                residuals, variances = checks.left_out[first:last], checks.variances[first:last]
                leave_out(anchors, rank, magnitude, work, residuals, variances)


def evaluate_patches(
    form: Form, cover: Cover, fits: LocalFits, most: int, patch: Ints, x: Floats, gradient: bool
) -> tuple[Floats, Floats | None]:
    """The value (K,), and maybe gradient (K, d), of fit patch[k] at x[k]; best sorted by patch."""
    values, slopes = np.zeros(len(x)), np.zeros(x.shape) if gradient else None
    dim = x.shape[1]
    axes, rows, unit = padded_rows(dim, most), padded_rows(2, most), np.empty((dim, _BLOCK))
    table = np.empty((dim, form.terms.max(initial=0) + 1, _BLOCK))
    basis = np.empty((len(form.terms), _BLOCK))
    _evaluate(form, cover, fits, patch, x, axes, rows, unit, table, basis, values, slopes)
    return values, slopes


@jit_bare
def _evaluate(
    form: Form,
    cover: Cover,
    fits: LocalFits,
    patch: Ints,
    x: Floats,
    axes: Floats,
    rows: Floats,
    unit: Floats,
    table: Floats,
    basis: Floats,
    values: Floats,
    slopes: Floats | None,
) -> None:
    weights, row, dim, stop = rows[0], rows[1], len(axes), 0
    while stop < len(x):
        start, p = stop, patch[stop]
        while stop < min(len(x), start + _BLOCK) and patch[stop] == p:
            for k in range(dim):
                unit[k, stop - start] = (x[stop, k] - cover.center[p, k]) / fits.scale[p, k]
            stop += 1
        first, n = cover.offsets[p], cover.offsets[p + 1] - cover.offsets[p]
        load_sites(cover.points, cover.sites[first : first + n], axes)
        width = padded(n)
        for j in range(width):
            weights[j] = fits.weights[first + j] if j < n else 0.0
        fill_basis(unit, stop - start, form.terms, NO_SLOPE, table, basis)
        for i in range(start, stop):
            squared_distances(x[i], axes, FROM_START, width, form.epsilon, row)
            apply_kernel(form.code, row, width)
            value = dot(row, weights, n)
            for t in range(len(basis)):
                value += fits.coefficients[p, t] * basis[t, i - start]
            values[i] = value
        if slopes is not None:
            for i in range(start, stop):
                squared_distances(x[i], axes, FROM_START, width, form.epsilon, row)
                apply_slope(form.code, row, width)
                for k in range(dim):
                    for j in range(n):
                        slopes[i, k] += row[j] * weights[j] * (x[i, k] - axes[k, j])
                    slopes[i, k] *= form.epsilon * form.epsilon
            for k in range(dim):
                fill_basis(unit, stop - start, form.terms, k, table, basis)
                for t in range(len(basis)):
                    share = fits.coefficients[p, t] / fits.scale[p, k]
                    for i in range(start, stop):
                        slopes[i, k] += share * basis[t, i - start]
