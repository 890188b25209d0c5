"""Interpolation without round-off: one dense system, in as many bits as it needs.

The sites and values are taken as the exact numbers that their floats are. An approximate inverse R
of the matrix A is checked in ball arithmetic (Arb, through python-flint): if ‖I − RA‖ ≤ ½, then any
w is within 2 ‖R‖ ‖f − Aw‖ of the true weights. That bound is carried into every result, and the
bits are raised until the results are right to the last place of the largest value.

FLINT holds the GIL and cannot be interrupted, so all work is done on small tiles.
"""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.numerics.kernels import Kernel
from rbfgui.numerics.polynomials import RANK_CUT, Basis, exponents

MOST_BITS = 8192
_FEWEST_BITS = 128
_WANTED_BITS = 60
"""How well results are known, relative to the largest value."""
_TILE = 20

Balls = np.ndarray
"""An array of `arb`."""
Tiles = list[list[Any]]
"""A matrix cut into `arb_mat`s."""

_balls: Callable[[Any], Balls] = np.frompyfunc(arb, 1, 1)
_precision_lock = threading.Lock()


def _matern(*factor: int) -> Callable[[Any], Any]:
    return lambda s: (-(r := s.sqrt())).exp() * _horner(factor, r)


def _wendland(power: int, *factor: int) -> Callable[[Any], Any]:
    def kernel(s: Any) -> Any:
        r = s.sqrt()
        inside = (1 - r + abs(1 - r)) / 2
        return math.prod([inside] * power) * _horner(factor, r)  # ** gives NaN for a ball about 0

    return kernel


def _horner(factor: tuple[int, ...], r: Any) -> Any:
    """The polynomial with these coefficients, lowest first, over its value at 0."""
    total = arb(0)
    for coefficient in reversed(factor):
        total = total * r + coefficient
    return total / factor[0]


_KERNELS: dict[str, Callable[[Any], Any]] = {
    "multiquadric": lambda s: -(1 + s).sqrt(),
    "inverse_multiquadric": lambda s: (1 + s).rsqrt(),
    "inverse_quadratic": lambda s: 1 / (1 + s),
    "gaussian": lambda s: (-s).exp(),
    "matern_c0": _matern(1),
    "matern_c2": _matern(1, 1),
    "matern_c4": _matern(3, 3, 1),
    "matern_c6": _matern(15, 15, 6, 1),
    "wendland_c0": _wendland(2, 1),
    "wendland_c2": _wendland(4, 1, 4),
    "wendland_c4": _wendland(6, 3, 18, 35),
    "wendland_c6": _wendland(8, 1, 8, 25, 32),
}
"""Each kernel that has a shape parameter, as a function of s = r²."""


@dataclass(frozen=True)
class ExactSystem:
    """Interpolation at `points` (N, d) by a kernel with a shape parameter, and a polynomial."""

    points: Floats
    kernel: Kernel
    epsilon: float
    degree: int = -1
    smoothing: Floats | float = 0.0
    """What each site adds to the diagonal."""


@dataclass(frozen=True)
class ExactResult:
    at_targets: Floats
    left_out: Floats
    """Each value minus its prediction from the other sites; NaN where there is none."""
    condition: float
    """Of the whole matrix, in the maximum norm; infinite beyond the range of a float."""
    bits: int


class _TooFewBits(Exception):
    """The check has failed."""


def solve_exactly(
    system: ExactSystem,
    values: Floats,
    targets: Floats,
    progress: Progress = SILENT,
    bits: int = 0,
) -> ExactResult:
    """Interpolate `values`, and evaluate at `targets` (M, d). `bits` is the first guess."""
    terms, bits = _independent_terms(system.points, system.degree), max(bits, _FEWEST_BITS)
    while True:
        with contextlib.suppress(_TooFewBits), _precision(bits, progress):
            return _attempt(system, terms, values, targets, progress)
        if bits >= MOST_BITS:
            raise InputError(
                f"At ε = {system.epsilon:.3g} even {MOST_BITS:,} bits are too few for these sites. "
                "Raise the least ε, or use fewer sites."
            )
        bits = min(64 * math.ceil(1.5 * bits / 64), MOST_BITS)


@contextlib.contextmanager
def _precision(bits: int, progress: Progress) -> Iterator[None]:
    """python-flint has one precision for all threads, so they take turns."""
    while not _precision_lock.acquire(timeout=0.05):
        progress.check()
    before, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = before
        _precision_lock.release()


def _independent_terms(points: Floats, degree: int) -> Ints:
    """The exponents of the monomials that these sites can tell apart, lowest degree first."""
    terms = exponents(points.shape[1], degree)
    if not len(terms):
        return terms
    basis = Basis.around(points, degree)
    local = (points - basis.center) / basis.half
    kept: list[int] = []
    for index in range(len(terms)):
        columns = np.prod(local[:, None] ** terms[[*kept, index]], axis=2)
        diagonal = np.abs(np.diag(np.linalg.qr(columns, "r")))
        if len(diagonal) > len(kept) and diagonal[-1] > RANK_CUT * math.sqrt(len(points)):
            kept.append(index)
    return terms[kept]


def _attempt(
    system: ExactSystem, terms: Ints, values: Floats, targets: Floats, progress: Progress
) -> ExactResult:
    count = len(values)
    progress = progress.part(0, 1, f"{progress.text}, {ctx.prec:,} bits".lstrip(", "))
    matrix = _matrix(system, terms, progress.part(0, 0.1))
    inverse = _inverse(matrix, progress.part(0.1, 0.4))
    size = _norm(inverse, progress)
    right = _tiled(_balls(np.pad(values, (0, len(terms))))[:, None], progress)
    weights = [[row[0].mid()] for row in _product(inverse, right, progress.quiet())]
    doubt = 2 * size * _norm(_minus(right, _product(matrix, weights, progress.quiet())), progress)
    allowed = arb(float(np.abs(values).max())) / 2**_WANTED_BITS
    if not doubt * count <= allowed:
        raise _TooFewBits
    identity = _tiled(np.eye(count + len(terms), dtype=int), progress)
    slack = _norm(_minus(identity, _product(inverse, matrix, progress.part(0.4, 0.7))), progress)
    matrix_size = _norm(matrix, progress)
    condition = size * matrix_size
    if not condition * slack <= 2.0**-_WANTED_BITS:  # so that the inverse's diagonal is right too
        raise _TooFewBits
    found = np.array([entry for row in weights for entry in row[0].entries()], dtype=object)
    at_targets = _evaluate(system, terms, found + arb(0, doubt), targets, progress.part(0.7, 1))
    if not all(ball.rad() <= allowed + abs(ball) / 2**_WANTED_BITS for ball in at_targets):
        raise _TooFewBits
    diagonal = [row[k][i, i] for k, row in enumerate(inverse) for i in range(row[k].nrows())]
    left_out = [  # Rippa 1999; the diagonal is zero where the polynomial cannot do without a site
        float(weight / entry) if abs(entry) * matrix_size > 1e-12 else math.nan
        for weight, entry in zip(found[:count], diagonal, strict=False)
    ]
    return ExactResult(
        at_targets.astype(float),
        np.array(left_out),
        float(condition) if condition < 1e308 else math.inf,
        ctx.prec,
    )


def _rows(system: ExactSystem, terms: Ints, x: Floats, progress: Progress) -> Iterator[Balls]:
    """The kernels and monomials at each point of `x`.

    What depends on one coordinate is kept for the next point that has it, as on a grid. The
    Gaussian is a product of such factors.
    """
    sites, epsilon = _balls(system.points), arb(system.epsilon)
    origin = _balls(Basis.around(system.points, 0).center)
    kernel = np.frompyfunc(_KERNELS[system.kernel.name], 1, 1)
    separable = system.kernel.name == "gaussian"
    known: dict[tuple[int, float], Balls] = {}

    def along(axis: int, coordinate: float) -> Balls:
        if (axis, coordinate) not in known:
            if len(known) > 200:
                known.clear()
            steps = (sites[:, axis] - arb(coordinate)) * epsilon
            known[axis, coordinate] = kernel(steps * steps) if separable else steps * steps
        return known[axis, coordinate]

    for index, point in enumerate(x):
        progress.update(index / len(x))
        parts = [along(*pair) for pair in enumerate(point.tolist())]
        kernels = math.prod(parts[1:], start=parts[0]) if separable else kernel(sum(parts))
        local = _balls(point) - origin
        monomials = [math.prod(np.repeat(local, term), start=arb(1)) for term in terms]
        yield np.concatenate([kernels, np.array(monomials, dtype=object)])


def _matrix(system: ExactSystem, terms: Ints, progress: Progress) -> Tiles:
    count = len(system.points)
    matrix = np.zeros((count + len(terms),) * 2, dtype=object)
    matrix[:count] = list(_rows(system, terms, system.points, progress))
    matrix[count:, :count] = matrix[:count, count:].T
    matrix[range(count), range(count)] += _balls(np.broadcast_to(system.smoothing, count))
    return _tiled(matrix, progress)


def _evaluate(
    system: ExactSystem, terms: Ints, weights: Balls, x: Floats, progress: Progress
) -> Balls:
    column = arb_mat(len(weights), 1, weights.tolist())
    rows = _rows(system, terms, x, progress)
    return np.array([(arb_mat([row.tolist()]) * column)[0, 0] for row in rows], dtype=object)


def _tiled(matrix: np.ndarray, progress: Progress) -> Tiles:
    tiles = []
    for top in range(0, len(matrix), _TILE):
        progress.check()
        lefts = range(0, matrix.shape[1], _TILE)
        tiles.append([arb_mat(matrix[top : top + _TILE, k : k + _TILE].tolist()) for k in lefts])
    return tiles


def _inverse(matrix: Tiles, progress: Progress) -> Tiles:
    """Symmetric Gauss–Jordan elimination (the sweep operator) on the midpoints, with no bound.

    Pivoting within tiles suffices, since each leading block interpolates at some of the sites.
    """
    work = [[tile.mid() for tile in row] for row in matrix]
    count = len(work)
    for k in range(count):
        identity = arb_mat(np.eye(work[k][k].nrows(), dtype=int).tolist())
        try:
            pivot = work[k][k].solve(identity, algorithm="approx")
        except ZeroDivisionError:
            raise _TooFewBits from None
        pivot = ((pivot + pivot.transpose()) / 2).mid()
        others, pivot_row = [i for i in range(count) if i != k], list(work[k])
        for place, i in enumerate(others):
            factor = (work[i][k] * pivot).mid()
            for j in others[: place + 1]:
                progress.update((k + (place / count) ** 2) / count)
                work[i][j] = (work[i][j] - factor * pivot_row[j]).mid()
                work[j][i] = work[i][j].transpose()
            work[i][k], work[k][i] = factor, factor.transpose()
        work[k][k] = -pivot
    return [[-tile for tile in row] for row in work]


def _product(left: Tiles, right: Tiles, progress: Progress) -> Tiles:
    product = []
    for index, row in enumerate(left):
        sums = [arb_mat(row[0].nrows(), tile.ncols()) for tile in right[0]]
        for factor, tiles in zip(row, right, strict=True):
            for j, tile in enumerate(tiles):
                progress.update(index / len(left))
                sums[j] += factor * tile
        product.append(sums)
    return product


def _minus(left: Tiles, right: Tiles) -> Tiles:
    return [[a - b for a, b in zip(*rows, strict=True)] for rows in zip(left, right, strict=True)]


def _norm(matrix: Tiles, progress: Progress) -> Any:
    """An upper bound on the largest sum of magnitudes along a row."""
    sums: list[Any] = []
    for row in matrix:
        progress.check()
        sums += np.abs(np.hstack([tile.tolist() for tile in row])).sum(axis=1).tolist()
    if not all(total.is_finite() for total in sums):
        raise _TooFewBits
    return max(total.upper() for total in sums)
