"""One global spline by preconditioned conjugate gradients, with fast summation for the products."""

import math

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.limits import require_memory
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import History, Method, Problem, Solution
from rbfgui.methods.base.rbf import Rbf, rbf_parameters
from rbfgui.methods.base.spline import Spline
from rbfgui.methods.krylov.iteration import Iterate, System, iterates
from rbfgui.methods.krylov.preconditioner import Preconditioner
from rbfgui.numerics.polynomials import Basis
from rbfgui.numerics.summation import KernelOperator
from rbfgui.numerics.tree import build_tree, cube_around

MAX_ITERATIONS = 300

_PATIENCE = 40
"""The solve has stalled when this many iterations do not halve the best misfit."""

_LEAF_SIZE = 256
_BYTES_PER_SITE = 1800

TOL = Parameter(
    "tol",
    "float",
    1e-6,
    "The largest misfit allowed at the sites, over the largest absolute value.",
    low=1e-14,
    high=0.5,
    label="Tolerance",
    slider=(1e-10, 1e-1),
)


class _Solver:
    """Works on the values less their middle, over their largest size, and undoes that at the end."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        points, values = problem.points, problem.values
        self.rbf = rbf = Rbf.of(problem, progress.quiet())
        self.basis = Basis.around(points, rbf.degree)
        _check(rbf, len(points), self.basis.size)
        self.largest = float(np.abs(values).max()) or 1.0
        self.offset = (values.min() + values.max()) / 2 if self.basis.size else 0.0
        # An offset must not buy a loose fit: the range counts, where it is the smaller.
        spread = float(np.ptp(values)) / self.largest or 1.0
        self.goal = max(problem.settings["tol"] * min(spread, 1.0), 1e-15)
        q, self.mix = self.basis.orthonormal(points)
        least = Basis.around(points, rbf.kernel.min_degree).orthonormal(points)[0].shape[1]
        progress.update(0.05, "Preconditioning")
        preconditioner = Preconditioner(
            points, q, least, rbf, progress.part(0.05, 1, "Preconditioning")
        )
        operator = KernelOperator(points, rbf.kernel, rbf.epsilon, self.goal, progress.quiet())
        scaled = (values - self.offset) / self.largest
        self.system = System(points, scaled, q, rbf, operator, preconditioner)
        self.boxes = len(
            build_tree(points, _LEAF_SIZE, cube_around(points), progress=progress.quiet()).start
        )

    def solution(self, best: Iterate, misfits: list[float], warnings: list[str]) -> Solution:
        rbf, system = self.rbf, self.system
        coefficients = self.largest * self.mix @ best.polynomial
        coefficients[:1] += self.offset
        kernels = float(np.abs(system.values - system.q @ best.polynomial).max())
        tol = min(0.2 * max(self.goal, 0.01 * best.misfit) / (kernels or 1.0), 1e-3)
        weights = self.largest * best.weights
        spline = Spline(
            system.points,
            weights,
            rbf.kernel,
            rbf.epsilon,
            self.basis,
            coefficients,
            tol,
            _LEAF_SIZE,
        )
        facts = {
            "iterations": len(misfits) - 1,
            "residual": best.misfit,
            "converged": best.bound <= self.goal,
            "boxes": self.boxes,
        }
        history = History("Iteration", "Relative misfit", list(range(len(misfits))), list(misfits))
        return Solution(spline, rbf.chosen, facts, self._notes(), warnings, history)

    def _notes(self) -> list[str]:
        if self.mix.shape[1] == self.basis.size:
            return []
        return [f"The sites fix only {self.mix.shape[1]}"]

    def failure(self, best: Iterate, count: int) -> str:
        how = (
            f"reached its limit of {count}" if count == MAX_ITERATIONS else f"stalled after {count}"
        )
        remedy = (
            "Raise ε, add smoothing, use a rougher kernel, or use the partition method."
            if self.rbf.kernel.has_shape
            else "Raise tol, add smoothing, or use a rougher kernel such as linear."
        )
        return (
            f"The solve {how} iterations without converging: its best misfit is {best.misfit:.2g} "
            f"of the largest value, not {self.goal:.2g}. {remedy}"
        )


def _check(rbf: Rbf, count: int, terms: int) -> None:
    least = rbf.kernel.min_degree
    if rbf.degree < least:
        raise InputError(
            f"With the {rbf.kernel.name} kernel, krylov needs a polynomial of degree {least} or "
            "more, or its system is not positive definite. Raise the degree, or use dense."
        )
    size = count * (_BYTES_PER_SITE + 40 * terms)
    require_memory(size, f"krylov on {count:,} sites", "Lower the degree, or use partition.")


def _solve(problem: Problem, progress: Progress) -> Solution:
    solver = _Solver(problem, progress.part(0, 0.25))
    steps = iterates(solver.system, solver.goal, progress.quiet())
    best = next(steps)
    misfits, halved_at, mark = [best.misfit], 0, best.bound
    while best.bound > solver.goal and len(misfits) <= min(halved_at + _PATIENCE, MAX_ITERATIONS):
        done = math.log(misfits[0] / best.bound) / math.log(misfits[0] / solver.goal)
        progress.update(0.25 + 0.75 * max(done, 0.0), f"Iteration {len(misfits)}")
        iterate = next(steps, None)
        if iterate is None:
            break
        misfits.append(iterate.misfit)
        best = iterate if iterate.bound < best.bound else best
        if best.bound < mark / 2:
            halved_at, mark = len(misfits) - 1, best.bound
        progress.offer(lambda: solver.solution(iterate, misfits, []))
    warnings = [] if best.bound <= solver.goal else [solver.failure(best, len(misfits) - 1)]
    return solver.solution(best, misfits, warnings)


METHOD = Method(
    "krylov",
    "The global spline of dense, in about ten fast iterations: for up to a million sites.",
    (*rbf_parameters(), TOL),
    _solve,
    Spline.restore,
    dims=range(1, 4),
)
