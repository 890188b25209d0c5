"""The local fits: one small kernel expansion for each patch, solved and evaluated on all cores."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rbfgui.compiling.jit import is_plain, jit_bare, quickest
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.partition.anchors import NO_SLOPE, Candidates
from rbfgui.methods.partition.cholesky import Cholesky, leave_out, solve_cholesky
from rbfgui.methods.partition.cover import Cover, bump
from rbfgui.methods.partition.lu import Echelon, solve_lu
from rbfgui.methods.partition.system import (
    Form,
    System,
    assemble,
    complete,
    load_sites,
    load_values,
    room_for,
)
from rbfgui.methods.partition.wsvd import Lanczos, solve_wsvd
from rbfgui.numerics.elimination import Anchors
from rbfgui.numerics.formulas import kernels_between, slopes_between
from rbfgui.numerics.kernels import ZERO, apply_kernel, apply_slope, squared_distances
from rbfgui.numerics.lanes import dot, padded, padded_rows
from rbfgui.numerics.polynomials import basis_at, fill_basis
from rbfgui.numerics.pool import run_chunks

T = TypeVar("T")

_ROOMS: dict[str, Any] = {"cholesky": Cholesky, "wsvd": Lanczos, "lu": Echelon}
SOLVERS = tuple(_ROOMS)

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
    solve_run = quickest(_solve, len(cover.points))

    def solve(start: int, stop: int, most: int) -> None:
        rooms = [room.sized(most) if name == solver else None for name, room in _ROOMS.items()]
        solve_run(form, cover, values, start, stop, fits, checks, *room_for(most, form), *rooms)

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
    fits: LocalFits,
    checks: Checks,
    system: System,
    candidates: Candidates,
    anchors: Anchors,
    cholesky: Cholesky | None,
    lanczos: Lanczos | None,
    echelon: Echelon | None,
) -> None:
    """numba drops the branch of an argument that is None, so only the solver in use is compiled."""
    points = cover.points
    for p in range(start, stop):
        first, last = cover.offsets[p], cover.offsets[p + 1]
        n, sites = last - first, cover.sites[first:last]
        center, radii = cover.center[p], cover.radii[p]
        anchored, magnitude = assemble(
            form, points, sites, center, radii, fits.scale[p], system, candidates, anchors
        )
        load_values(values, sites, system.rhs, anchors, anchored)
        if cholesky is not None:
            rank = solve_cholesky(system, n, magnitude, cholesky)
            checks.truncated[p] = anchored + rank < n
        if lanczos is not None:
            solve_wsvd(system, n, magnitude, lanczos)
        if echelon is not None:
            solve_lu(system, n, echelon)
        complete(values, sites, system, anchors, anchored, fits.coefficients[p])
        worst = 0.0
        for i in range(n):
            fits.weights[first + i] = system.weights[i]
            if abs(system.misfit[i]) > worst and bump(points[sites[i]], center, radii):
                worst = abs(system.misfit[i])
        checks.misfit[p] = worst
        if cholesky is not None:  # noqa: SIM102 (numba drops only a plain test)
            if len(checks.left_out):
                residuals, variances = checks.left_out[first:last], checks.variances[first:last]
                leave_out(
                    system, anchors, anchored, rank, magnitude, cholesky, residuals, variances
                )


def evaluate_patches(
    form: Form,
    cover: Cover,
    fits: LocalFits,
    most: int,
    patch: Ints,
    x: Floats,
    gradient: bool,
    batch: int = 0,
) -> tuple[Floats, Floats | None]:
    """The value (K,), and maybe gradient (K, d), of fit patch[k] at x[k]; best sorted by patch.

    No patch has over `most` sites. `batch` is the number of points of which these are a part.
    """
    values, slopes = np.zeros(len(x)), np.zeros(x.shape) if gradient else None
    if is_plain(_evaluate, len(cover.points), batch):
        _evaluate_in_numpy(form, cover, fits, patch, x, values, slopes)
        return values, slopes
    dim = x.shape[1]
    axes, (weights, row) = padded_rows(dim, most), padded_rows(2, most)
    table = np.empty((dim, form.terms.max(initial=0) + 1, _BLOCK))
    unit, basis = np.empty((dim, _BLOCK)), np.empty((len(form.terms), _BLOCK))
    _evaluate(form, cover, fits, patch, x, axes, weights, row, unit, table, basis, values, slopes)
    return values, slopes


@np.errstate(all="ignore")  # as in compiled code
def _evaluate_in_numpy(
    form: Form,
    cover: Cover,
    fits: LocalFits,
    patch: Ints,
    x: Floats,
    values: Floats,
    slopes: Floats | None,
) -> None:
    edges = np.flatnonzero(np.diff(patch, prepend=-1, append=-1))
    for start, stop in itertools.pairwise(edges):
        p, at = patch[start], x[start:stop]
        entries = slice(*cover.offsets[p : p + 2])
        terms = (form.code, form.epsilon, at, cover.points[cover.sites[entries]].T)
        weights, polynomial = fits.weights[entries], fits.coefficients[p]
        unit = ((at - cover.center[p]) / fits.scale[p]).T
        values[start:stop] = kernels_between(*terms) @ weights
        values[start:stop] += polynomial @ basis_at(unit, form.terms)
        if slopes is not None:
            trend = [polynomial @ basis_at(unit, form.terms, k) for k in range(len(unit))]
            slopes[start:stop] = (slopes_between(*terms) @ weights).T
            slopes[start:stop] += np.transpose(trend) / fits.scale[p]


@jit_bare
def _evaluate(
    form: Form,
    cover: Cover,
    fits: LocalFits,
    patch: Ints,
    x: Floats,
    axes: Floats,
    weights: Floats,
    row: Floats,
    unit: Floats,
    table: Floats,
    basis: Floats,
    values: Floats,
    slopes: Floats | None,
) -> None:
    dim, stop = len(axes), 0
    while stop < len(x):
        start, p = stop, patch[stop]
        while stop < len(x) and stop < start + _BLOCK and patch[stop] == p:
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
            squared_distances(x[i], axes, ZERO, width, form.epsilon, row)
            apply_kernel(form.code, row, width)
            value = dot(row, weights, n)
            for t in range(len(basis)):
                value += fits.coefficients[p, t] * basis[t, i - start]
            values[i] = value
        if slopes is not None:
            for i in range(start, stop):
                squared_distances(x[i], axes, ZERO, width, form.epsilon, row)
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
