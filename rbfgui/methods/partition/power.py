"""The power function: how free the data leave the surface, patch by patch."""

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.local import least_scale, run_patches, solving_cost
from rbfgui.methods.partition.solvers import factorise, substitute
from rbfgui.methods.partition.system import (
    FACTORS,
    FROM_START,
    NO_SLOPE,
    SIDE,
    SPARE,
    Form,
    Work,
    assemble,
    load_sites,
    padded,
)
from rbfgui.methods.partition.weights import Weights
from rbfgui.numerics.jit import jit_bare
from rbfgui.numerics.kernels import apply_kernel, squared_distances
from rbfgui.numerics.lanes import set_scaled, subtract_scaled
from rbfgui.numerics.polynomials import fill_basis

_BATCH = 20_000


def power_function(form: Form, cover: Cover, x: Floats, progress: Progress) -> Floats:
    """The blend of the patches' power functions, which bounds that of the blend; shape (M,)."""
    weights, out = Weights(cover, progress), np.empty(len(x))
    for start in range(0, len(x), _BATCH):
        batch = x[start : start + _BATCH]
        point, patch, weight = weights.at(batch)
        part = progress.part(start / len(x), (start + len(batch)) / len(x))
        powers = _local_powers(form, cover, patch, batch[point], part)
        out[start : start + _BATCH] = np.bincount(point, weight * powers, len(batch))
    return out


def _local_powers(form: Form, cover: Cover, patch: Ints, x: Floats, progress: Progress) -> Floats:
    """The power function of patch[k] at x[k], for ascending `patch`."""
    counts = cover.offsets[patch + 1] - cover.offsets[patch]
    cost = solving_cost(counts) * ((np.diff(patch, prepend=-1) > 0) + 4 / (counts + 20))
    squares, zeros = np.empty(len(x)), np.zeros(len(cover.points))
    scale = least_scale(cover._replace(radii=cover.radii[patch]))

    def work(start: int, stop: int, most: int) -> None:
        run, room = slice(start, stop), Work.sized(most, form)
        unit, basis = np.empty((x.shape[1], 1)), np.empty((len(form.terms), 1))
        _powers(form, cover, zeros, scale[run], patch[run], x[run], room, unit, basis, squares[run])

    run_patches(work, cost, counts, progress)
    return np.sqrt(np.maximum(squares, 0.0))


@jit_bare
def _powers(
    form: Form,
    cover: Cover,
    zeros: Floats,
    scale: Floats,
    patch: Ints,
    x: Floats,
    work: Work,
    unit: Floats,
    basis: Floats,
    squares: Floats,
) -> None:
    """P(x)² = φ(0) − Σₐ ℓₐ(x) (kₐ + bₐ) − |L⁻¹Zᵀb|², for kernels k at x; b = k − Σₐ ℓₐ(x) K[a]."""
    rows, site_of = work.rows, work.anchors[0]
    side, kernels, lagrange = rows[SIDE], rows[SPARE + 1], rows[SPARE + 2]
    anchors, rank, box = 0, 0, scale[0]
    for i in range(len(x)):
        p = patch[i]
        sites, center = cover.sites[cover.offsets[p] : cover.offsets[p + 1]], cover.center[p]
        n, width = len(sites), padded(len(sites))
        if i == 0 or p != patch[i - 1]:
            box = scale[i]
            anchors, magnitude = assemble(form, cover, zeros, p, box, work)
            rank = factorise(work.matrix, n, magnitude, rows, work.factor, work.pivots)
            load_sites(cover.points, sites, work.axes)
        for k in range(len(unit)):
            unit[k, 0] = (x[i, k] - center[k]) / box[k]
        fill_basis(unit, unit.shape[1], form.terms, NO_SLOPE, work.table, basis)
        squared_distances(x[i], work.axes, FROM_START, width, form.epsilon, kernels)
        kernels[width] = 0.0
        apply_kernel(form.code, kernels, width + 1)
        set_scaled(side, 1.0, kernels, n)
        for a in range(anchors):
            lagrange[a] = 0.0
            for t in range(len(basis)):
                lagrange[a] += work.lagrange[work.anchors[1, a], width + t] * basis[t, 0]
            subtract_scaled(side, lagrange[a], work.updates[2 * anchors + a], n)
        square = kernels[width]
        for a in range(anchors):
            square -= lagrange[a] * (kernels[site_of[a]] + side[site_of[a]])
            subtract_scaled(side, side[site_of[a]], work.updates[2 * a], n)
        substitute(n, rank, rows, work.factor, work.pivots)
        for k in range(rank):
            square -= rows[FACTORS, k] * rows[FACTORS, k]
        squares[i] = square
