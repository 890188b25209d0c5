"""The power function: how free the data leave the surface, patch by patch."""

from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version, quickest
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.partition.anchors import NO_SLOPE, Candidates
from rbfgui.methods.partition.cholesky import Factor, factorise, substitute
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.local import least_scale, run_patches, solving_cost
from rbfgui.methods.partition.system import Form, System, assemble, room_for
from rbfgui.methods.partition.weights import Weights
from rbfgui.numerics.elimination import Anchors, reduce_rhs
from rbfgui.numerics.formulas import kernels_between
from rbfgui.numerics.kernels import ZERO, apply_kernel, squared_distances
from rbfgui.numerics.lanes import copy, padded, padded_rows, subtract_scaled
from rbfgui.numerics.polynomials import basis_at, fill_basis

_BATCH = 20_000


class _Factored(NamedTuple):
    """One patch, with its system factored."""

    axes: Floats
    n: int
    center: Floats
    box: Floats
    anchors: Anchors
    anchor_count: int
    factor: Factor
    rank: int


class _Target(NamedTuple):
    """Room for one point x after another."""

    unit: Floats
    """(d, 1) x in the polynomials' box."""
    table: Floats
    basis: Floats
    """(M, 1) the terms at x."""
    lagrange: Floats
    """ℓₐ(x)."""
    kernels: Floats
    """k, the kernels at x, and after their padding φ(0)."""
    rhs: Floats
    """b = k − Σₐ ℓₐ(x) Kₐ, which is reduced in place to Zᵀb."""
    y: Floats
    """L⁻¹Zᵀb."""

    @classmethod
    def sized(cls, sites: int, terms: Ints) -> "_Target":
        count, dim = terms.shape
        polynomials = (dim, 1), (dim, terms.max(initial=0) + 1, 1), (count, 1), count
        return cls(*map(np.empty, polynomials), *padded_rows(3, sites))


def power_function(form: Form, cover: Cover, x: Floats, progress: Progress) -> Floats:
    """The blend of the patches' power functions, which bounds that of the blend; shape (M,)."""
    weights, out = Weights(cover, progress), np.empty(len(x))
    for start in range(0, len(x), _BATCH):
        batch = x[start : start + _BATCH]
        point, patch, weight = weights.at(batch, len(x))
        part = progress.part(start / len(x), (start + len(batch)) / len(x))
        powers = local_powers(form, cover, patch, batch[point], len(x), part)
        out[start : start + _BATCH] = np.bincount(point, weight * powers, len(batch))
    return out


def local_powers(
    form: Form, cover: Cover, patch: Ints, x: Floats, batch: int, progress: Progress
) -> Floats:
    """The power function of patch[k] at x[k], for ascending `patch`."""
    counts = cover.offsets[patch + 1] - cover.offsets[patch]
    cost = solving_cost(counts) * ((np.diff(patch, prepend=-1) > 0) + 4 / (counts + 20))
    squares, scale = np.empty(len(x)), least_scale(cover._replace(radii=cover.radii[patch]))
    fill_squares = quickest(_fill_squares, len(cover.points), batch)

    def work(start: int, stop: int, most: int) -> None:
        run = slice(start, stop)
        room = (*room_for(most, form), Factor.sized(most), _Target.sized(most, form.terms))
        fill_squares(form, cover, scale[run], patch[run], x[run], squares[run], *room)

    run_patches(work, cost, counts, progress)
    return np.sqrt(np.abs(squares))  # negative off the lines or planes on which a term was dropped


@jit_bare
def _fill_squares(
    form: Form,
    cover: Cover,
    scale: Floats,
    patch: Ints,
    x: Floats,
    squares: Floats,
    system: System,
    candidates: Candidates,
    anchors: Anchors,
    factor: Factor,
    target: _Target,
) -> None:
    """Factor each patch once, for its run of points."""
    stop = 0
    while stop < len(x):
        start, p = stop, patch[stop]
        while stop < len(x) and patch[stop] == p:
            stop += 1
        sites = cover.sites[cover.offsets[p] : cover.offsets[p + 1]]
        n, center, box = len(sites), cover.center[p], scale[start]
        anchored, magnitude = assemble(
            form, cover.points, sites, center, cover.radii[p], box, system, candidates, anchors
        )
        rank = factorise(system.matrix, system.free, n, magnitude, factor)
        local = _Factored(system.axes, n, center, box, anchors, anchored, factor, rank)
        _squares_in_patch(form, local, x[start:stop], target, squares[start:stop])


@jit_bare
def _squares_in_patch(
    form: Form, local: _Factored, x: Floats, target: _Target, squares: Floats
) -> None:
    """P(x)² = φ(0) − Σₐ ℓₐ(x) (kₐ + bₐ) − |L⁻¹Zᵀb|²."""
    axes, n, center, box, anchors, anchored, factor, rank = local
    unit, table, basis, lagrange, kernels, rhs, y = target
    width = padded(n)
    for i in range(len(x)):
        for k in range(len(unit)):
            unit[k, 0] = (x[i, k] - center[k]) / box[k]
        fill_basis(unit, unit.shape[1], form.terms, NO_SLOPE, table, basis)
        squared_distances(x[i], axes, ZERO, width, form.epsilon, kernels)
        kernels[width] = 0.0
        apply_kernel(form.code, kernels, width + 1)
        copy(rhs, kernels, n)
        for a in range(anchored):
            lagrange[a] = 0.0
            for t in range(len(basis)):
                lagrange[a] += anchors.lagrange[a, width + t] * basis[t, 0]
            subtract_scaled(rhs, lagrange[a], anchors.kernels[a], n)
        square = kernels[width]
        for a in range(anchored):
            square -= lagrange[a] * (kernels[anchors.sites[a]] + rhs[anchors.sites[a]])
        reduce_rhs(rhs, n, anchors, anchored)
        substitute(factor.columns, factor.pivots, rank, n, rhs, y)
        for k in range(rank):
            square -= y[k] * y[k]
        squares[i] = square


@plain_version(_squares_in_patch)
def _squares_in_numpy(
    form: Form, local: _Factored, x: Floats, target: _Target, squares: Floats
) -> None:
    axes, n, center, box, anchors, anchored, factor, rank = local
    sites, pivots = anchors.sites[:anchored], factor.pivots[:rank]
    coefficients = anchors.lagrange[:anchored, padded(n) :][:, : len(form.terms)]
    lagrange = (coefficients @ basis_at(((x - center) / box).T, form.terms)).T
    k = kernels_between(form.code, form.epsilon, x, axes[:, :n])
    b = k - lagrange @ anchors.kernels[:anchored, :n]
    reduced = b[:, pivots] - b[:, sites] @ anchors.lagrange[:anchored, pivots]
    y = reduced @ np.linalg.inv(factor.columns[:rank, pivots])
    peak = kernels_between(form.code, form.epsilon, x[:1], x[:1].T).item()
    squares[:] = peak - (lagrange * (k[:, sites] + b[:, sites])).sum(axis=1) - (y * y).sum(axis=1)
