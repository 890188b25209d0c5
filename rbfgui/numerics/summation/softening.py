"""Sums on a line by multilevel kernel softening (Livne and Wright).

A kernel is split as φ = φ_A + (φ − φ_A). The softened φ_A is smooth at the scale A, so its sum can
be done on a grid and interpolated; the rest vanishes beyond A and is summed directly. On the grid
the same split is made again with 2A, and so on until few nodes are left.
"""

import math

import numpy as np

from rbfgui.compiling.jit import jit, jit_sums
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.elementary import use_wide_vectors
from rbfgui.numerics.kernels import Kernel, apply_kernel
from rbfgui.numerics.pool import run_chunks
from rbfgui.numerics.summation.families import AnyOrder, family_of

_FINEST = 1e-16
_BLOCK = 256
_CHUNK = 20_000
_MOST_CROWDING = 3.0


def can_soften(kernel: Kernel) -> bool:
    return family_of(kernel) is not None


def _series(kernel: Kernel, reach: float, order: int) -> Floats:
    """The Taylor coefficients aⱼ of φ(reach √t) about t = 1, for j = 0..order."""
    if (family := family_of(kernel)) is None:
        raise InputError(
            f"Softening is for polyharmonic and Matérn kernels, not {kernel.name}. Use one of them."
        )
    return family.series(reach, order)


def softened(kernel: Kernel, r: Floats, reach: float, order: int) -> Floats:
    """φ_A(r) for A = `reach`: φ beyond A, and Σⱼ aⱼ (r²/A² − 1)ʲ, j = 0..order, within it."""
    inside = np.minimum(np.square(r / reach), 1.0) - 1.0
    smooth = np.polynomial.polynomial.polyval(inside, _series(kernel, reach, order))
    return np.where(np.abs(r) < reach, smooth, kernel(r))


def _order_for(tol: float) -> int:
    """The number p of nodes in each interpolation. The kernel is softened over 2p grid steps."""
    return max(4, 2 * math.ceil(0.65 * -math.log10(max(tol, _FINEST)) + 0.5))


def is_even(centers: Floats, targets: Floats) -> bool:
    """Whether points (N, 1) and (M, 1) are spread evenly enough for one grid to suit them all."""
    lower, upper = min(centers.min(), targets.min()), max(centers.max(), targets.max())
    if upper - lower <= 1e-6 * max(abs(lower), abs(upper)):
        return False
    bins = len(centers) // 64 + 1
    counts = [
        np.bincount(((x[:, 0] - lower) * (bins / (upper - lower))).astype(np.int64), None, bins + 1)
        for x in (centers, targets)
    ]
    return bool(counts[0] @ counts[1] <= _MOST_CROWDING * 64 * max(len(centers), len(targets)))


def softened_sum(
    centers: Floats,
    weights: Floats,
    targets: Floats,
    kernel: Kernel,
    epsilon: float,
    tol: float,
    progress: Progress = SILENT,
) -> Floats:
    """Σⱼ weightⱼ φ(ε |target − centerⱼ|) for points (N, 1) and (M, 1), in any order.

    `tol` is the paper's δ: it bounds the largest error over the largest sum unless weights cancel.
    """
    order = _order_for(tol)
    by_center, y = _sorted(centers, progress.part(0, 0.05))
    by_target, x = _sorted(targets, progress.part(0.05, 0.1))
    weights, lower = weights[by_center], min(y[0], x[0])
    span = max(y[-1], x[-1]) - lower or 1.0
    step = 2 * span / len(y)
    grid = np.zeros(int(span / step) + order + 2)
    for start in range(0, len(y), 10 * _CHUNK):
        progress.update(0.1 + 0.15 * start / len(y))
        part = slice(start, start + 10 * _CHUNK)
        _transfer((y[part] - lower) / step, weights[part], order, True, grid)
    field = _on_grid(grid, kernel, epsilon * step, order, math.isqrt(len(y)), progress.quiet())
    reach = 2 * order * step
    series, sums = _series(kernel, epsilon * reach, order), np.empty(len(x))

    def finish(start: int, stop: int) -> None:
        part = np.empty(stop - start)
        _transfer((x[start:stop] - lower) / step, part, order, False, field)
        local = float(epsilon), reach, series, y, weights, x[start:stop], part
        if isinstance(kernel, AnyOrder):
            _add_local_of_any_order(kernel, *local)
        else:
            _add_local(kernel.code, *local)
        sums[by_target[start:stop]] = part

    run_chunks(finish, len(x), _CHUNK, progress.part(0.35, 1))
    return sums


def count_terms(centers: Floats, targets: Floats, tol: float) -> int:
    """How many products `softened_sum` adds up for these points. The direct sum has N M."""
    order, y, x = _order_for(tol), np.sort(centers[:, 0]), targets[:, 0]
    span = max(y[-1], x.max()) - min(y[0], x.min()) or 1.0
    step = 2 * span / len(y)
    first, last = np.searchsorted(y, [x - 2 * order * step, x + 2 * order * step])
    terms = int((last - first).sum()) + order * (len(y) + len(x))  # neighbours, and the transfers
    nodes = int(span / step) + order + 2
    while nodes > max(math.isqrt(len(y)), 8 * order):  # the levels of `_on_grid`
        terms += 2 * (nodes + 2 * order) * (2 * order - 1) + nodes * (8 * order + 1)
        nodes = (nodes + 2 * order + 1) // 2
    return terms + nodes * (2 * nodes - 1)


def _sorted(points: Floats, progress: Progress) -> tuple[Ints, Floats]:
    progress.update(0)
    order = np.argsort(points[:, 0])
    progress.update(0.7)
    return order, points[order, 0]


def _on_grid(
    charges: Floats, kernel: Kernel, step: float, order: int, few: int, progress: Progress
) -> Floats:
    """The sums of the kernel, softened over 2 `order` steps, from each node at each node."""
    count, steps = len(charges), 2 * order
    if count <= max(few, 4 * steps):
        r = step * np.arange(1 - count, count, dtype=np.float64)
        return _convolve(charges, softened(kernel, r, steps * step, order), progress)
    halfway = np.zeros(2 * order - 1)  # interpolates from the even nodes to all of them
    _transfer(np.array([0.5]), np.ones(1), order, True, between := np.zeros(order))
    halfway[::2], halfway[order - 1] = between, 1.0
    coarse = _convolve(np.pad(charges, order), halfway, progress)[::2]
    fine = np.zeros(count + 2 * order)
    fine[::2] = _on_grid(coarse, kernel, 2 * step, order, few, progress)
    r = step * np.arange(-2 * steps, 2 * steps + 1, dtype=np.float64)
    local = softened(kernel, r, steps * step, order) - softened(kernel, r, 2 * steps * step, order)
    return _convolve(fine, halfway, progress)[order:-order] + _convolve(charges, local, progress)


def _convolve(values: Floats, stencil: Floats, progress: Progress) -> Floats:
    """The convolution with a centred stencil of odd length, at the nodes of `values`."""
    padded, width = np.pad(values, len(stencil) // 2), len(stencil) - 1

    def piece(start: int, stop: int) -> Floats:
        return np.convolve(padded[start : stop + width], stencil, "valid")

    return np.concatenate(run_chunks(piece, len(values), 5 * _CHUNK, progress))


@jit
def _transfer(positions: Floats, values: Floats, order: int, onto_grid: bool, grid: Floats) -> None:
    """Interpolate `values` from the grid, or add them onto it with the same Lagrange weights.

    Position 0 is node order / 2 − 1, so that every position has its centred stencil.
    """
    scale, weights = np.ones(order), np.empty(order)
    for i in range(order):
        for j in range(order):
            scale[i] /= i - j if i != j else 1
    for n in range(len(positions)):
        first = int(positions[n])
        t, left, right, total = positions[n] - first + (order // 2 - 1), 1.0, 1.0, 0.0
        for i in range(order):
            weights[i] = scale[i] * left
            left *= t - i
        for i in range(order - 1, -1, -1):
            if onto_grid:
                grid[first + i] += weights[i] * right * values[n]
            else:
                total += weights[i] * right * grid[first + i]
            right *= t - i
        if not onto_grid:
            values[n] = total


def _add_local_of_any_order(
    kernel: Kernel,
    eps: float,
    reach: float,
    series: Floats,
    centers: Floats,
    weights: Floats,
    x: Floats,
    out: Floats,
) -> None:
    """`_add_local` in NumPy, for a kernel that compiled code does not know."""
    first, last = np.searchsorted(centers, [x - reach, x + reach])
    for step in range(int((last - first).max())):
        near = np.flatnonzero(first + step < last)
        center = first[near] + step
        r = np.abs(x[near] - centers[center])
        smooth = np.polynomial.polynomial.polyval(np.square(r / reach) - 1, series)
        out[near] += weights[center] * (kernel(eps * r) - smooth)


@jit_sums
def _add_local(
    code: int,
    eps: float,
    reach: float,
    series: Floats,
    centers: Floats,
    weights: Floats,
    x: Floats,
    out: Floats,
) -> None:
    """Add the sums of φ − φ_A over the sorted centres within `reach` of each sorted x."""
    use_wide_vectors()
    row, inside, smooth = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK)
    first = last = np.searchsorted(centers, x[0] - reach)
    for i in range(len(x)):
        here = x[i]
        while first < len(centers) and centers[first] < here - reach:
            first += 1
        while last < len(centers) and centers[last] <= here + reach:
            last += 1
        stop = first + (last - first + 31) // 32 * 32  # whole vectors are faster
        for start in range(first, stop, _BLOCK):
            y, w = centers[start : min(start + _BLOCK, stop)], weights[start:]
            n = len(y)
            for j in range(n):
                row[j] = (eps * (here - y[j])) ** 2
                inside[j] = min(((here - y[j]) * (1 / reach)) ** 2 - 1.0, 0.0)
                smooth[j] = series[-1]
            apply_kernel(code, row, n)
            for k in range(len(series) - 2, 0, -2):
                a, b = series[k], series[k - 1]
                for j in range(n):
                    smooth[j] = (smooth[j] * inside[j] + a) * inside[j] + b
            total = 0.0
            for j in range(n):
                total += w[j] * (row[j] - smooth[j] if inside[j] < 0.0 else 0.0)
            out[i] += total
