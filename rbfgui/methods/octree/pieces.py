"""One polynomial in each box of a tree, evaluated raw or blended.

Each box holds the sum of its own correction and all its ancestors', so raw evaluation needs only
the deepest box around a point. For blending, box b has a window W_b that falls from 1 to 0 across
its faces. The windows of one depth sum to at most 1, and each depth overrides the one above:

    s_k = Σ_b W_b p_b + (1 − Σ_b W_b) s_{k−1},    b over the boxes of depth k.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbfgui.compiling.jit import is_plain, jit, jit_sums, plain_version
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.limits import MAX_DEGREE
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Expansion
from rbfgui.methods.base.subdivision import Boxes
from rbfgui.numerics.polynomials import basis_at, fill_basis
from rbfgui.numerics.pool import run_chunks

_BLOCK = 40
_SITES_A_BOX = 15
"""For `is_plain`: a box costs about as much as so many sites, at so many targets each."""
_MAX_DEPTH = 255
_MAX_BOXES_AT_A_POINT = 8 * (_MAX_DEPTH + 1)


@jit_sums
def series(coefficients: Floats, terms: Ints, box: Ints, local: Floats, along: int) -> Floats:
    """Polynomial box[j], or its derivative `along` an axis, at each local[j] in [-1, 1]ᵈ."""
    dim, order = local.shape[1], 0
    for k in range(dim):
        for m in range(len(terms)):
            order = max(order, terms[m, k])
    axes, basis = np.empty((dim, _BLOCK)), np.empty((len(terms), _BLOCK))
    table, out = np.empty((dim, order + 1, _BLOCK)), np.empty(len(box))
    for first in range(0, len(box), _BLOCK):
        n = min(_BLOCK, len(box) - first)
        for j in range(n):
            for k in range(dim):
                axes[k, j] = local[first + j, k]
        fill_basis(axes, n, terms, along, table, basis)
        b, alike, sums = box[first], True, out[first:]
        for j in range(n):
            alike &= box[first + j] == b
            sums[j] = 0.0
        for m in range(len(terms) if alike else 0):  # along the rows, which is much the faster
            for j in range(n):
                sums[j] += coefficients[b, m] * basis[m, j]
        for j in range(0 if alike else n):
            b, total = box[first + j], 0.0
            for m in range(len(terms)):
                total += coefficients[b, m] * basis[m, j]
            sums[j] = total
    return out


@plain_version(series)
def _series(coefficients: Floats, terms: Ints, box: Ints, local: Floats, along: int) -> Floats:
    return np.einsum("jm,mj->j", coefficients[box], basis_at(local.T, terms, along))


class _Windows(NamedTuple):
    center: Floats
    half: Floats
    lower: Floats
    """(B, d) the faces; those that lie on the root's are at infinity."""
    upper: Floats
    width: Floats
    """(B, d) how far each window reaches past its faces."""
    children: Ints


class _Shares(NamedTuple):
    """The terms of s(x[point]) = Σ weight × polynomial[box](local)."""

    point: Ints
    box: Ints
    weight: Floats
    slope: Floats
    """The weight's derivative along one axis."""
    local: Floats


@jit
def _ramp(u: float, width: float) -> tuple[float, float]:
    """A C² step from 0 at u = −width to 1 at u = width, and its derivative."""
    if u >= width:
        return 1.0, 0.0
    if u < -width:
        return 0.0, 0.0
    t = 0.5 + 0.5 * u / width
    return t * t * t * (10.0 + t * (6.0 * t - 15.0)), 15.0 * (t * (1.0 - t)) ** 2 / width


def _ramps(u: Floats, width: Floats) -> Floats:
    """`_ramp` in NumPy: the steps and their derivatives, shape (2, M, d)."""
    inside, width = np.abs(u) < width, np.where(width > 0, width, 1.0)
    t = np.where(inside, 0.5 + 0.5 * u / width, u >= 0)
    return np.array([t**3 * (10 + t * (6 * t - 15)), 15 * (t * (1 - t)) ** 2 / width])


@jit
def _fill_shares(windows: _Windows, x: Floats, along: int, shares: _Shares) -> tuple[int, int]:
    """Fill `shares` while there is room; return the numbers of points done and of terms."""
    local = shares.local
    center, half, lower, upper, width, children = windows
    walk = np.empty(_MAX_BOXES_AT_A_POINT + 1, np.int64)
    begins = np.empty(_MAX_DEPTH + 3, np.int64)
    count = 0
    for i in range(len(x)):
        if count + _MAX_BOXES_AT_A_POINT > len(local):
            return i, count
        walk[0], begins[0], begins[1], depth, end = 0, 0, 1, 0, 1
        while begins[depth] < end:  # down, through the boxes whose windows reach the point
            for entry in range(begins[depth], end):
                for b in range(children[walk[entry]], children[walk[entry] + 1]):
                    reached = end < _MAX_BOXES_AT_A_POINT
                    for k in range(x.shape[1]):
                        reached &= x[i, k] - lower[b, k] >= -width[b, k]
                        reached &= x[i, k] - upper[b, k] < width[b, k]
                    walk[end] = b
                    end += reached
            depth += 1
            begins[depth + 1] = end
        left, left_slope = 1.0, 0.0
        while depth > 0 and left > 1e-14:  # and up, until the weights sum to 1
            depth -= 1
            free, free_slope = 1.0, 0.0
            for entry in range(begins[depth], begins[depth + 1]):
                b, window, slope = walk[entry], 1.0, 0.0
                for k in range(x.shape[1]):
                    rise, rise_slope = _ramp(x[i, k] - lower[b, k], width[b, k])
                    fall, fall_slope = _ramp(x[i, k] - upper[b, k], width[b, k])
                    slope *= rise - fall
                    if k == along:
                        slope = window * (rise_slope - fall_slope)
                    window *= rise - fall
                    local[count, k] = (x[i, k] - center[b, k]) / half[b, k]
                shares.point[count], shares.box[count] = i, b
                shares.weight[count] = left * window
                shares.slope[count] = left * slope + left_slope * window
                free, free_slope, count = free - window, free_slope - slope, count + 1
            left, left_slope = left * free, left * free_slope + left_slope * free
    return len(x), count


@dataclass(frozen=True, eq=False)
class Pieces(Expansion):
    """offset + one polynomial in each box. Boxes are in breadth-first order."""

    center: Floats
    half: Floats
    parent: Ints
    depth: Ints
    residual: Floats
    terms: Ints
    """(M, d) the degree of each Legendre term along each axis."""
    coefficients: Floats
    """(B, M)"""
    offset: float
    margin: float
    """How far a polynomial is trusted outside its box, in half sides. Further out it is held."""
    blend: bool

    @cached_property
    def _windows(self) -> _Windows:
        lower, upper = np.full_like(self.half, -np.inf), np.full_like(self.half, np.inf)
        for depth in range(1, self.depth[-1] + 1):  # inherited, so that neighbours agree exactly
            boxes = slice(*np.searchsorted(self.depth, [depth, depth + 1]))
            above = self.parent[boxes]
            cut = self.center[above]
            lower[boxes] = np.where(self.center[boxes] > cut, cut, lower[above])
            upper[boxes] = np.where(self.center[boxes] < cut, cut, upper[above])
        children = np.searchsorted(self.parent, np.arange(len(self.parent) + 1))
        width = self.half * (self.margin if self.blend else 0.0)
        return _Windows(self.center, self.half, lower, upper, width, children)

    @property
    def dim(self) -> int:
        return int(self.center.shape[1])

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return self._sum(x, -1, progress) + self.offset

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        dim = x.shape[1]
        parts = [self._sum(x, k, progress.part(k / dim, (k + 1) / dim)) for k in range(dim)]
        return np.column_stack(parts)

    def _sum(self, x: Floats, along: int, progress: Progress) -> Floats:
        """The values without the offset, or their derivatives `along` an axis."""
        if is_plain(_fill_shares, _SITES_A_BOX * len(self.center), _SITES_A_BOX * len(x)):
            return self._sum_in_numpy(x, along)
        progress.check()
        out, windows, reach = np.empty(len(x)), self._windows, 1 + self.margin

        def fill(start: int, stop: int) -> None:
            room = 2 * (stop - start) + _MAX_BOXES_AT_A_POINT
            (point, box), (weight, slope) = np.empty((2, room), np.int64), np.empty((2, room))
            shares = _Shares(point, box, weight, slope, np.empty((room, x.shape[1])))
            while start < stop:
                done, count = _fill_shares(windows, x[start:stop], along, shares)
                point, box, local = shares.point[:count], shares.box[:count], shares.local[:count]
                weight, slope = shares.weight[:count], shares.slope[:count]
                held = np.clip(local, -reach, reach)
                values = series(self.coefficients, self.terms, box, held, -1)
                if along < 0:
                    values *= weight
                else:
                    rate = (held[:, along] == local[:, along]) / self.half[box, along]
                    inner = series(self.coefficients, self.terms, box, held, along)
                    values = slope * values + weight * rate * inner
                out[start : start + done] = np.bincount(point, values, done)
                start += done

        run_chunks(fill, len(x), 4_000_000 // (len(self.terms) + 300), progress)
        return out

    def _sum_in_numpy(self, x: Floats, along: int) -> Floats:
        """The recurrence above, with every box at every point."""
        _, _, lower, upper, width, _ = self._windows
        total, slope = np.zeros((2, len(x)))
        for depth in range(self.depth[-1] + 1):
            above, above_slope = total.copy(), slope.copy()
            for b in np.flatnonzero(self.depth == depth):
                sides, rates = _ramps(x - lower[b], width[b]) - _ramps(x - upper[b], width[b])
                local = (x - self.center[b]) / self.half[b]
                held = np.clip(local, -1 - self.margin, 1 + self.margin).T
                window = sides.prod(axis=1)
                step = self.coefficients[b] @ basis_at(held, self.terms) - above
                total += window * step
                if along >= 0:
                    own = self.coefficients[b] @ basis_at(held, self.terms, along)
                    own *= (held[along] == local[:, along]) / self.half[b, along]
                    sides[:, along] = rates[:, along]
                    slope += window * (own - above_slope) + sides.prod(axis=1) * step
        return total if along < 0 else slope

    def structure(self) -> Boxes:
        return Boxes(self.center, self.half, self.depth, self.residual)

    def state(self) -> State:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def restore(cls, state: State) -> Pieces:
        center, half, residual, coefficients = (
            state[key].astype(np.float64) for key in ("center", "half", "residual", "coefficients")
        )
        parent, depth, terms = (state[key].astype(np.int64) for key in ("parent", "depth", "terms"))
        count, dim = center.shape
        if not (
            half.shape == center.shape
            and parent.shape == depth.shape == residual.shape == (count,)
            and terms.shape[1:] == (dim,)
            and coefficients.shape == (count, len(terms))
            and 0 <= terms.min() <= terms.max() <= MAX_DEGREE
        ):
            raise ValueError("the octree's arrays differ in size")
        if not (
            (parent[0], depth[0]) == (-1, 0)
            and (np.diff(parent) >= 0).all()
            and (parent[1:] >= 0).all()
            and (depth[1:] == depth[parent[1:]] + 1).all()
            and depth.max() <= _MAX_DEPTH
        ):
            raise ValueError("the octree's boxes do not form a tree")
        rest = float(state["offset"]), float(state["margin"]), bool(state["blend"])
        return cls(center, half, parent, depth, residual, terms, coefficients, *rest)
