"""One global spline by preconditioned conjugate gradients, with fast summation for the products."""

import math
from functools import partial

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.limits import require_memory
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import History, Method, Problem, Solution
from rbfgui.methods.base.rbf import Rbf, dropped_terms, rbf_parameters
from rbfgui.methods.base.spline import Spline
from rbfgui.methods.krylov.iteration import Iterate, System, iterates
from rbfgui.methods.krylov.preconditioner import Preconditioner, row_length, wide_directions
from rbfgui.numerics.polynomials import Basis
from rbfgui.numerics.summation import KernelOperator
from rbfgui.numerics.tree import build_tree, cube_around

MAX_ITERATIONS = 500

_PATIENCE = 50
"""The solve has stalled when this many iterations do not halve the best misfit."""

_LEAF_SIZES = (16, 64, 256)
"""By dimension, about the most sites in the boxes between which the products sum directly."""

TOL = Parameter(
    "tol",
    "float",
    1e-6,
    "The largest misfit allowed at the sites, over the largest absolute value "
    "(or over the range of the values, if that is less).",
    low=1e-15,
    high=1.0,
    label="Tolerance",
    slider=(1e-10, 1e-1),
)


class _Solver:
    """Works on the values less their middle, over their largest size, and then undoes that."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        points, values, quiet = problem.points, problem.values, progress.quiet()
        progress.update(0)
        rbf = Rbf.of(problem, quiet)
        self._basis = Basis.around(points, rbf.degree)
        _check(rbf, len(points), points.shape[1], self._basis.size)
        self._largest = float(np.abs(values).max()) or 1.0
        self._offset = (values.min() + values.max()) / 2 if self._basis.size else 0.0
        spread = float(np.ptp(values)) / self._largest or 1.0  # an offset must not loosen the fit
        self.goal = max(problem.settings["tol"] * min(spread, 1.0), 1e-15)
        self._leaf_size = _LEAF_SIZES[points.shape[1] - 1]
        self._boxes = len(
            build_tree(points, self._leaf_size, cube_around(points), progress=quiet).start
        )
        q, self._mix = self._basis.orthonormal(points)
        progress.check()
        least = Basis.around(points, rbf.kernel.min_degree).orthonormal(points)[0].shape[1]
        smoothing = rbf.site_smoothing(problem.errors, len(points))
        self.system = System(
            points,
            (values - self._offset) / self._largest,
            q,
            rbf,
            smoothing,
            Preconditioner(points, q, least, rbf, smoothing, progress),
            KernelOperator(points, rbf.kernel, rbf.epsilon, self.goal, quiet),
        )

    def solution(self, iterate: Iterate, misfits: list[float], warnings: list[str]) -> Solution:
        steps = list(range(len(misfits)))
        facts = {
            "iterations": steps[-1],
            "residual": iterate.misfit,
            "converged": iterate.bound <= self.goal,
            "boxes": self._boxes,
        }
        notes = dropped_terms(self._mix)
        history = History("iteration", "residual", [*steps], list(misfits))
        return Solution(
            self._spline(iterate), self.system.rbf.chosen, facts, notes, warnings, history
        )

    def _spline(self, iterate: Iterate) -> Spline:
        """Its sums may use up what the misfit leaves of the goal."""
        system, rbf = self.system, self.system.rbf
        coefficients = self._largest * (self._mix @ iterate.polynomial)
        coefficients[:1] += self._offset
        sums = system.values - system.q @ iterate.polynomial - system.smoothing * iterate.weights
        spare = max(self.goal - iterate.bound, 0.2 * self.goal, 0.01 * iterate.misfit)
        tol = min(spare / (float(np.abs(sums).max()) or 1.0), 1e-3)
        kernels = (system.points, self._largest * iterate.weights, rbf.kernel, rbf.epsilon)
        return Spline(*kernels, self._basis, coefficients, tol, self._leaf_size)

    def failure(self, best: Iterate, count: int) -> str:
        how = "reached its limit of" if count == MAX_ITERATIONS else "stalled after"
        return (
            f"The solve did not converge: it {how} {count} iterations with a misfit of "
            f"{best.misfit * self._largest:.2g}, where the tolerance allows "
            f"{self.goal * self._largest:.2g}. {self._remedy(count)}"
        )

    def _remedy(self, count: int) -> str:
        rbf, points = self.system.rbf, self.system.points
        if rbf.kernel.has_shape:
            remedy = (
                "Raise ε or the tolerance, add smoothing, or use a rougher kernel or partition."
            )
        elif rbf.smoothing and count >= _PATIENCE:
            remedy = "Raise the tolerance; or, for heavy smoothing, use hierarchical."
        else:
            remedy = "Raise the tolerance, add smoothing, or use a rougher kernel such as linear."
        if wide_directions(points) < points.shape[1]:
            remedy += " If the axes are in different units, set a scale."
        return remedy


def _check(rbf: Rbf, count: int, dim: int, terms: int) -> None:
    least = rbf.kernel.min_degree
    if rbf.degree < least:
        raise InputError(
            f"With the {rbf.kernel.name} kernel, krylov needs a polynomial of degree {least} or "
            "more, or its system is not positive definite. Raise the degree, or use dense."
        )
    size = count * (900 + 12 * row_length(rbf.kernel, dim) + 40 * terms)
    require_memory(size, f"krylov on {count:,} sites", "Lower the degree, or use partition.")


def _solve(problem: Problem, progress: Progress) -> Solution:
    solver = _Solver(problem, progress.part(0, 0.3, "Preconditioning"))
    steps, goal = iterates(solver.system, solver.goal, progress.quiet()), solver.goal
    first = best = halved = next(steps)
    misfits, deadline = [first.misfit], _PATIENCE
    while best.bound > goal and len(misfits) <= min(deadline, MAX_ITERATIONS):
        done = math.log(first.bound / best.bound) / math.log(first.bound / goal)
        progress.update(0.3 + 0.7 * done, f"Iteration {len(misfits)}")
        if (iterate := next(steps, None)) is None:
            break
        best = iterate if iterate.bound < best.bound else best
        if best.bound < halved.bound / 2:
            halved, deadline = best, len(misfits) + _PATIENCE
        misfits.append(iterate.misfit)
        progress.offer(partial(solver.solution, iterate, misfits, []))
    warnings = [] if best.bound <= goal else [solver.failure(best, len(misfits) - 1)]
    return solver.solution(best, misfits, warnings)


METHOD = Method(
    "krylov",
    "The same global spline as dense, in about ten fast iterations: for up to a million sites.",
    (*rbf_parameters(), TOL),
    _solve,
    Spline.restore,
    dims=range(1, 4),
)
