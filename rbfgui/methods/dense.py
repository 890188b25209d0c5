"""The textbook method: one linear system for all sites.

    [K + Λ  Q] [w]   [f]
    [ Qᵀ    0] [c] = [0]

The diagonal Λ holds each site's smoothing. Q is an orthonormal basis of the polynomials on the
sites, scaled to the entries of K so that the condition does not depend on the data's units.
"""

import threading
import weakref
from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.limits import memory_budget
from rbfgui.core.memo import cached
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import LeftOut, Method, Problem, Solution
from rbfgui.methods.base.rbf import ROUND_OFF_CONDITION, Rbf, dropped_terms, rbf_parameters
from rbfgui.methods.base.spline import Spline
from rbfgui.numerics.kernels import kernel_matrix
from rbfgui.numerics.lapack import SymmetricLU
from rbfgui.numerics.polynomials import Basis
from rbfgui.numerics.pool import run_chunks

_SUM_TOL = 1e-12
_PROBES = 200
_KEPT_BYTES = 2**28
"""The memory for the factors of earlier problems. The latest are kept whatever their size."""


class _System:
    """The factored matrix of a problem."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self.points = points = problem.points
        self.rbf = rbf = Rbf.of(problem, progress)
        self.basis = Basis.around(points, rbf.degree)
        q, self.mix = self.basis.orthonormal(points)
        n, rank = q.shape
        reach = rbf.epsilon * float(np.linalg.norm(self.basis.half))
        largest = np.abs(rbf.kernel(reach * np.linspace(0, 2, 9))).max()
        self.smoothing = rbf.site_smoothing(problem.errors, n)
        self.unit = float(largest + self.smoothing.min()) or 1.0
        matrix = np.empty((n + rank, n + rank))
        kernel_matrix(rbf.kernel, rbf.epsilon, points, points, matrix, progress.part(0, 0.1))
        matrix[np.arange(n), np.arange(n)] += self.smoothing
        matrix[:n, n:], matrix[n:, :n], matrix[n:, n:] = self.unit * q, self.unit * q.T, 0.0
        self.factors = SymmetricLU(matrix, progress.part(0.1, 1, "Factoring"))

    def solve(self, values: Floats) -> tuple[Floats, Floats]:
        """The kernel weights and the polynomial's coefficients."""
        n = len(values)
        offset = values.mean() if self.basis.size else 0.0
        solution = self.factors.solve(np.pad(values - offset, (0, self.factors.size - n)))
        coefficients = self.mix @ (self.unit * solution[n:])
        coefficients[:1] += offset
        return solution[:n], coefficients


@dataclass(frozen=True, eq=False)
class _Holder:
    """Owns one cached system of so many bytes, which is freed with it."""

    size: int


_holders: weakref.WeakKeyDictionary[Problem, _Holder] = weakref.WeakKeyDictionary()
"""Those used longest ago come first."""
_holders_lock = threading.Lock()


def _kept_system(problem: Problem, progress: Progress) -> _System:
    """Factored once, and kept until the problem is freed or newer ones need the memory.

    Any thread may call this. A project holds many fits, so they cannot all keep their factors.
    """
    with _holders_lock:
        holder = _holders.pop(problem, None) or _Holder(8 * len(problem.values) ** 2)
        for earlier in list(_holders):
            if sum(kept.size for kept in _holders.values()) > _KEPT_BYTES:
                del _holders[earlier]
        _holders[problem] = holder
    return cached(holder, "system", lambda: _System(problem, progress), progress=progress)


def _solve(problem: Problem, progress: Progress) -> Solution:
    system = _System(problem, progress.part(0, 0.9))
    rbf, points, values = system.rbf, problem.points, problem.values
    weights, coefficients = system.solve(values)
    spline = Spline(points, weights, rbf.kernel, rbf.epsilon, system.basis, coefficients, _SUM_TOL)
    condition = system.factors.condition(progress)
    fitted = spline.evaluate(points, progress.part(0.9, 1)) + system.smoothing * weights
    misfit, largest = float(np.abs(fitted - values).max()), float(np.abs(values).max())
    notes, warnings = rbf.misfit_remarks(misfit, values)
    is_flat = rbf.kernel.has_shape and condition > ROUND_OFF_CONDITION
    if is_flat and not warnings and _swings(spline, values, progress):
        notes, warnings = [], [rbf.round_off_warning()]
    facts = {"condition": condition, "residual": misfit / (largest or 1.0)}
    notes, warnings = dropped_terms(system.mix) + notes, rbf.degree_warnings() + warnings
    return Solution(spline, rbf.chosen, facts, notes, warnings)


def _swings(spline: Spline, values: Floats, progress: Progress) -> bool:
    """Whether, in the sites' box, it leaves the range of the values by more than that range."""
    lower, upper = bounds_of(spline.centers)
    probes = np.random.default_rng(0).uniform(lower, upper, (_PROBES, spline.dim))
    offsets = spline.evaluate(probes, progress.quiet()) - (values.min() + values.max()) / 2
    return not np.abs(offsets).max() <= 1.5 * np.ptp(values) + 1e-12 * np.abs(values).max()


def _leave_one_out(problem: Problem, progress: Progress) -> LeftOut:
    """wᵢ / (A⁻¹)ᵢᵢ (Rippa 1999); NaN where the polynomial cannot do without site i."""
    system = _kept_system(problem, progress.part(0, 0.25))
    factors = system.factors

    def diagonal(start: int, stop: int) -> Floats:
        return factors.solve(np.eye(stop - start, factors.size, start)).diagonal(start).copy()

    count = len(problem.values)
    inverse = np.concatenate(run_chunks(diagonal, count, factors.batch, progress.part(0.25, 1)))
    inverse[np.abs(inverse) * (system.unit + system.smoothing) < 1e-10 / count] = np.nan
    return LeftOut(system.solve(problem.values)[0] / inverse, 1 / inverse)


def _power_function(problem: Problem, x: Floats, progress: Progress) -> Floats:
    """P(x)² = φ(0) − bᵀA⁻¹b, where b holds the kernels and polynomials at x."""
    system = _kept_system(problem, progress.part(0, 0.2))
    rbf = system.rbf

    def explained(start: int, stop: int) -> Floats:
        kernels = kernel_matrix(rbf.kernel, rbf.epsilon, x[start:stop], system.points)
        b = np.hstack([kernels, system.unit * system.basis.matrix(x[start:stop]) @ system.mix])
        return np.einsum("ij,ij->i", b, system.factors.solve(b))

    parts = run_chunks(explained, len(x), system.factors.batch, progress.part(0.2, 1))
    squares = rbf.kernel(np.zeros(1)) - np.concatenate(parts)
    return np.sqrt(np.abs(squares))  # negative off the lines or planes on which a term was dropped


def _objection(count: int, dim: int) -> str | None:
    size = 8 * count**2
    if size <= memory_budget():
        return None
    better = "partition, or krylov for the same global spline" if dim <= 3 else "partition"
    return (
        f"dense would need {size / 2**30:,.0f} GB for {count:,} sites, more than this machine "
        f"can spare. Use {better}."
    )


METHOD = Method(
    "dense",
    "One exact solve of the whole system: for up to some thousands of sites.",
    rbf_parameters(),
    _solve,
    Spline.restore,
    objection=_objection,
    leave_one_out=_leave_one_out,
    power_function=_power_function,
)
