"""Compression of a box's far field onto a few of its Chebyshev nodes.

Seen from two half sides away or more, charges at all orderᵈ nodes act like other charges at the
*skeleton*, a subset that an interpolative decomposition picks (Cheng, Gimbutas, Martinsson and
Rokhlin 2005). The same skeleton receives fields, so a translation between two boxes is just the
kernel matrix of their skeletons: symmetric, and cheaper to compute than to store.

Lengths here are in half sides, and `reach` is ε × half side. Errors are absolute, for one unit
weight.
"""

import math
import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.numerics.kernels import THIN_PLATE, Kernel, kernel_matrix
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.summation.chebyshev import nodes_and_transform, tensor_nodes

FINEST = 3e-16
"""The least error, over `far_size`, that is not lost in round-off."""

LEAST_SUPPORT = 8.0
"""A compact kernel has a far field only for boxes this many half sides inside its support."""

_ORDERS = {1: 32, 2: 32, 3: 22}
_GOLDEN_3D = 1.2207440846  # the root of x⁴ = x + 1
_PIVOTS = 32
_CACHE_BYTES = 96 * 2**20
"""Skeletons are costly to find and are used again by each product, so this much is kept."""


class Skeleton(NamedTuple):
    """Its first k nodes are a skeleton too: charges = moments @ lower[:, :k] @ inverse[:k, :k]."""

    nodes: Floats
    """(K, d) in [-1, 1]ᵈ."""
    lower: Floats
    """(orderᵈ, K)"""
    inverse: Floats
    """(K, K)"""
    errors: Floats
    """(K,) the error, over `far_size`, of stopping before each node."""

    def cut(self, accuracy: float) -> "Skeleton":
        """The first nodes that give this error over `far_size`, rounded up to whole vectors."""
        k = -(-int((self.errors > accuracy).sum()) // 8) * 8
        return Skeleton(self.nodes[:k], self.lower[:, :k], self.inverse[:k, :k], self.errors[:k])


def typical_rank(dim: int, accuracy: float) -> int:
    """About how many nodes a skeleton has at this relative error, for planning."""
    digits = -math.log10(min(max(accuracy, FINEST), 1e-2))
    return int((2 + digits, 4 + 4.5 * digits, 8 + 2 * digits**2 + digits**3 / 4)[dim - 1])


@lru_cache(maxsize=4096)
def far_size(kernel: Kernel, reach: float) -> float:
    """The size of the kernel between a box and those that it is translated to."""
    if kernel.power is not None:
        return (5 * reach) ** kernel.power
    return float(np.abs(kernel(reach * np.array([2.0, 5.0]))).max())


@lru_cache(maxsize=4096)
def _interpolation_errors(kernel: Kernel, reach: float, dim: int) -> Floats:
    """The error with 0, 1, 2, … nodes along an edge of a box, seen from the worst places."""
    nodes, transform = nodes_and_transform(48)
    places = [(3, 0), (4, 0)] + [(0, 2), (1, 2), (2, 2), (0.5, 3)] * (dim > 1)
    along, across = np.array(places, dtype=float).T
    values = kernel(reach * np.hypot(nodes[:, None] - along, across))
    sizes = np.abs(transform @ values).max(axis=1)
    sizes[sizes < 8 * FINEST * np.abs(values).max()] = 0.0
    return np.maximum.accumulate(sizes[::-1])[::-1]


def order_for(kernel: Kernel, reach: float, dim: int, error: float) -> int:
    """The number of Chebyshev nodes along each axis that keeps to `error`."""
    needed = int((_interpolation_errors(kernel, reach, dim) > error).sum())
    return min(max(needed, 4, (kernel.power or 0) + 1), _ORDERS[dim])


_cache: dict[tuple[str, float, int, int, int], Skeleton] = {}
_lock = threading.Lock()


def skeleton_for(
    kernel: Kernel, reach: float, dim: int, order: int, accuracy: float, progress: Progress
) -> Skeleton:
    """A skeleton at least this accurate, over `far_size`. The most recent ones are kept."""
    reach = reach if kernel.has_shape else 1.0  # one serves a polyharmonic kernel at every scale
    digits = math.ceil(-math.log10(accuracy))
    key = (kernel.name, reach, dim, order, digits)
    found = _cache.get(key) or _build(kernel, reach, dim, order, 10.0**-digits, progress)
    with _lock:
        _cache.pop(key, None)
        _cache[key] = found
        while sum(kept.lower.nbytes + kept.inverse.nbytes for kept in _cache.values()) > (
            _CACHE_BYTES
        ):
            del _cache[next(iter(_cache))]
    return found


def _build(
    kernel: Kernel, reach: float, dim: int, order: int, accuracy: float, progress: Progress
) -> Skeleton:
    accuracy = max(accuracy, FINEST)
    line, transform = nodes_and_transform(order)
    nodes = tensor_nodes(line, dim)
    count = 100 + int((3.2 if kernel.has_shape else 2.3) * typical_rank(dim, accuracy))
    far = _far_points(dim, min(count, 3000), 1 / reach if kernel.compact else math.inf)
    matrix = kernel_matrix(kernel, reach, nodes, far, progress=progress)
    matrix /= np.maximum(far_size(kernel, reach), np.abs(matrix[0]))
    steps = [_match_squares(matrix, nodes)] if kernel.code == THIN_PLATE else []
    steps += _eliminate(matrix, accuracy, progress)
    chosen, lower, errors = (np.concatenate(part, axis=-1) for part in zip(*steps, strict=True))
    inverse = np.linalg.inv(np.tril(lower[chosen]))
    for axis in range(dim):
        progress.check()
        lower = transform @ lower.reshape(
            order**axis, order, order ** (dim - 1 - axis) * len(chosen)
        )
    errors = np.maximum.accumulate(errors[::-1])[::-1]
    return Skeleton(nodes[chosen], lower.reshape(len(nodes), len(chosen)), inverse, errors)


def _far_points(dim: int, count: int, support: float) -> Floats:
    """Points from 3 half sides out, with the whole box within `support` of each.

    They follow an additive recurrence over each face, densest where the face is nearest the box.
    """
    index = np.arange(4 * count)[:, None]
    step, face = np.divmod(index, 2 * dim)
    even = (0.5 + 0.37 * face + (step + 0.5) / _GOLDEN_3D ** np.arange(1, dim + 1)) % 1
    across = 2 * even[:, 1:] - 1
    far = np.hstack([np.where(face < dim, 1.0, -1.0), across * (0.55 + 0.45 * across**2)])
    far = far[index, (np.arange(dim) + face) % dim] * 3 / np.cos(np.pi / 2 * even[:, :1] ** 2.5)
    return far[np.linalg.norm(np.abs(far) + 1, axis=1) <= support][:count]


def _qr(matrix: Floats, **options: Any) -> Any:
    from scipy.linalg import qr  # slow to import, and small sums never get here

    return qr(matrix, check_finite=False, **options)


def _pivots(columns: Floats, count: int) -> Ints:
    """The rows that best span all rows, best first."""
    return np.asarray(_qr(columns.T, mode="r", pivoting=True)[1][:count], dtype=np.int64)


def _match_squares(matrix: Floats, nodes: Floats) -> tuple[Ints, Floats, Floats]:
    """A first step that makes r² exact, which is what a change of scale adds to r² log r."""
    terms = np.column_stack([np.ones(len(nodes)), nodes, np.square(nodes).sum(axis=1)])
    chosen = _pivots(terms, terms.shape[1])
    lower = terms @ np.linalg.inv(terms[chosen])
    matrix -= lower @ matrix[chosen]
    return chosen, lower, np.full(len(chosen), np.inf)


def _eliminate(
    matrix: Floats, accuracy: float, progress: Progress
) -> list[tuple[Ints, Floats, Floats]]:
    """Pivoted Gram–Schmidt on the rows, in blocks chosen from a random sketch.

    Each step gives its rows, their multiples in every row, and the RMS size that they had left.
    """
    rows, columns = matrix.shape
    probe = np.random.default_rng(0).standard_normal((columns, _PIVOTS + 8))
    steps, left = [], min(rows, columns)
    while True:
        chosen = _pivots(matrix @ probe, min(_PIVOTS, left))
        basis, triangle = _qr(matrix[chosen].T, mode="economic")
        lengths = triangle.diagonal()
        errors = np.abs(lengths) / math.sqrt(columns)
        count = int(np.argmin(np.append(errors > accuracy, False)))
        lower = _project_out(matrix, np.ascontiguousarray(basis[:, :count]), progress)
        steps.append((chosen[:count], lower / lengths[:count], errors[:count]))
        left -= count
        if count < _PIVOTS // 2 or not left:
            return steps


def _project_out(matrix: Floats, basis: Floats, progress: Progress) -> Floats:
    """Remove from each row its part along the orthonormal columns of `basis`; return the parts."""

    def project(start: int, stop: int) -> Floats:
        shares = matrix[start:stop] @ basis
        matrix[start:stop] -= shares @ basis.T
        return shares

    return np.concatenate(run_chunks(project, len(matrix), 100_000 // len(basis), progress))
