"""One patch's linear system A w = g, with the polynomial eliminated (see `numerics.elimination`).

K includes the smoothing on its diagonal. The anchors stay in A as rows and columns of zeros, and
without a polynomial A is K itself.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rbfgui.compiling.jit import jit_bare, plain_version
from rbfgui.core.arrays import Floats, Ints
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.partition.anchors import Candidates, choose_anchors
from rbfgui.methods.partition.cover import Sites, bump
from rbfgui.numerics.elimination import Anchors, balance, eliminate, reduce_rhs
from rbfgui.numerics.formulas import kernels_between
from rbfgui.numerics.kernels import ZERO, apply_kernel, squared_distances
from rbfgui.numerics.lanes import (
    LANES,
    clear,
    copy,
    dot,
    largest_at,
    load,
    padded,
    padded_rows,
    repeat,
    set_scaled,
    store,
    subtract_rows,
)
from rbfgui.numerics.polynomials import exponents

_FLAT = 0.01
_FLAT_FROM_AFAR = 0.25
"""Sites thinner than this share of their spacing count as a line or a plane, with no slope across
it. The second is for a patch that holds none of its sites, and would carry that slope far."""

_WHOLE: Any = np.bool_(False)


def is_definite(rbf: Rbf) -> bool:
    """Whether A is sure to be positive definite."""
    return rbf.degree >= rbf.kernel.min_degree


class Form(NamedTuple):
    """`Rbf`, for compiled code."""

    code: int
    epsilon: float
    smoothing: Floats
    """For each of the cover's points, or one number for all."""
    terms: Ints

    @classmethod
    def of(cls, rbf: Rbf, dim: int, errors: Floats | None = None) -> "Form":
        """`errors` are the stated errors of the cover's points, in its order."""
        smoothing, terms = rbf.site_smoothing(errors, 1), exponents(dim, rbf.degree)
        return cls(rbf.kernel.code, float(rbf.epsilon), smoothing, terms)


class System(NamedTuple):
    """Room for the system of one patch after another. Rows are padded to whole lanes."""

    axes: Floats
    """(d, n) the sites, axis by axis."""
    matrix: Floats
    """A, which is made in place from K."""
    rhs: Floats
    """g."""
    free: Floats
    """1 at the sites that are not anchors, and otherwise 0."""
    weights: Floats
    """w, which a solver fills."""
    misfit: Floats
    """g − A w."""

    @classmethod
    def sized(cls, sites: int, dim: int) -> "System":
        matrix = padded_rows(sites, sites, zeros=False)
        return cls(padded_rows(dim, sites), matrix, *padded_rows(4, sites))


def room_for(sites: int, form: Form) -> tuple[System, Candidates, Anchors]:
    """All that `assemble` needs for patches of up to so many sites."""
    count, dim = form.terms.shape
    anchors = Anchors.sized(count, sites + LANES + count)
    return System.sized(sites, dim), Candidates.sized(sites, form.terms), anchors


@jit_bare
def load_sites(points: Floats, sites: Sites, axes: Floats) -> None:
    """Copy the sites' coordinates to the rows of `axes`. The padding repeats the first site."""
    n = len(sites)
    for k in range(len(axes)):
        for i in range(padded(n)):
            axes[k, i] = points[sites[i if i < n else 0], k]


@plain_version(load_sites)
def _load_sites_in_numpy(points: Floats, sites: Sites, axes: Floats) -> None:
    axes[:] = points[sites[0], :, None]
    axes[:, : len(sites)] = points[sites].T


@jit_bare
def assemble(
    form: Form,
    points: Floats,
    sites: Sites,
    center: Floats,
    radii: Floats,
    scale: Floats,
    system: System,
    candidates: Candidates,
    anchors: Anchors,
) -> tuple[int, float]:
    """Set up A for one patch. Return the number of anchors, and the size of the entries of K.

    `scale` comes in as the least half sides of the polynomial's box, and is widened to the sites.
    """
    n, axes, matrix, free = len(sites), system.axes, system.matrix, system.free
    load_sites(points, sites, axes)
    _fill_kernels(form.code, form.epsilon, points, sites, axes, matrix)
    magnitude = _add_smoothing(form.smoothing, sites, matrix, candidates.appeal)
    _to_unit_box(axes, n, center, scale, candidates.unit_axes)
    holds_sites = bump(points[sites[0]], center, radii) > 0  # those come first
    flat = _FLAT if holds_sites else _FLAT_FROM_AFAR
    rank = choose_anchors(form.terms, n, flat, candidates, anchors)
    eliminate(matrix, n, anchors, rank, _WHOLE)
    for i in range(padded(n)):
        free[i] = 1.0 if i < n else 0.0
    for a in range(rank):
        free[anchors.sites[a]] = 0.0
        clear(matrix[anchors.sites[a]], n)
    _mask_columns(matrix, free, n)
    return rank, magnitude


@jit_bare
def _fill_kernels(
    code: int, epsilon: float, points: Floats, sites: Sites, axes: Floats, matrix: Floats
) -> None:
    width = padded(len(sites))
    for i in range(len(sites)):
        row = matrix[i]
        squared_distances(points[sites[i]], axes, ZERO, width, epsilon, row)
        apply_kernel(code, row, width)


@plain_version(_fill_kernels)
def _fill_kernels_in_numpy(
    code: int, epsilon: float, points: Floats, sites: Sites, axes: Floats, matrix: Floats
) -> None:
    n, width = len(sites), padded(len(sites))
    matrix[:n, :width] = kernels_between(code, epsilon, points[sites], axes[:, :width])


@jit_bare
def _add_smoothing(smoothing: Floats, sites: Sites, matrix: Floats, appeal: Floats) -> float:
    """Return the size of the entries of K, which one very noisy site must not set.

    Nor should that site be an anchor, whose smoothing spreads over all of A.
    """
    n, least, step = len(sites), math.inf, int(len(smoothing) > 1)
    magnitude = abs(matrix[0, largest_at(matrix[0], n)])
    for i in range(n):
        added = smoothing[step * sites[i]]
        matrix[i, i] += added
        least = added if added < least else least
        appeal[i] = 1.0
    magnitude += least
    for i in range(n if step and magnitude else 0):
        appeal[i] = math.sqrt(magnitude / (magnitude + smoothing[sites[i]])) + 1e-4
    return float(magnitude)


@jit_bare
def _to_unit_box(axes: Floats, n: int, center: Floats, scale: Floats, unit_axes: Floats) -> None:
    for k in range(len(axes)):
        axis, unit = axes[k], unit_axes[k]
        for i in range(0, n, LANES):
            store(unit, i, load(axis, i) - repeat(center[k]))
        scale[k] = max(scale[k], abs(unit[largest_at(unit, n)]))
        set_scaled(unit, 1 / scale[k], unit, n)


@jit_bare
def _mask_columns(matrix: Floats, mask: Floats, n: int) -> None:
    for start in range(0, n, LANES):
        kept = load(mask, start)
        for i in range(n):
            store(matrix[i], start, load(matrix[i], start) * kept)


@plain_version(_mask_columns)
def _mask_columns_in_numpy(matrix: Floats, mask: Floats, n: int) -> None:
    matrix[:n, : padded(n)] *= mask[: padded(n)]


@jit_bare
def load_values(values: Floats, sites: Sites, rhs: Floats, anchors: Anchors, rank: int) -> None:
    """Set up g."""
    n = len(sites)
    for i in range(padded(n)):
        rhs[i] = values[sites[i]] if i < n else 0.0
    reduce_rhs(rhs, n, anchors, rank)


@jit_bare
def complete(
    values: Floats, sites: Sites, system: System, anchors: Anchors, rank: int, polynomial: Floats
) -> None:
    """From w, find the misfit and the anchors' weights, and add up the polynomial."""
    n, weights = len(sites), system.weights
    copy(system.misfit, system.rhs, n)
    subtract_rows(system.misfit, weights, system.matrix, n, n)
    balance(weights, n, anchors, rank)
    for a in range(rank):
        left = values[sites[anchors.sites[a]]] - dot(anchors.kernels[a], weights, n)
        for t in range(len(polynomial)):
            polynomial[t] += left * anchors.lagrange[a, padded(n) + t]
