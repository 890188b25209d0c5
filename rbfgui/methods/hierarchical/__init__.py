"""One global spline, solved by GMRES in a basis that is adapted to the sites.

J. E. Castrillón-Candás, J. Li and V. Eijkhout, "A discrete adapted hierarchical basis solver for
radial basis function interpolation".
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.limits import MAX_DEGREE
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import History, Method, Problem, Solution
from rbfgui.methods.base.rbf import rbf_parameters
from rbfgui.methods.base.spline import Spline
from rbfgui.methods.hierarchical.gmres import gmres
from rbfgui.methods.hierarchical.system import RESTART, Layout, System
from rbfgui.numerics.tree import depths_of

PARAMETERS = (
    *rbf_parameters(),
    Parameter(
        "preconditioner",
        "choice",
        "diagonal",
        "ssor takes fewer iterations, but each costs several times more.",
        choices=("diagonal", "ssor"),
    ),
    Parameter(
        "tol",
        "float",
        1e-6,
        "The misfit at which to stop, in the 2-norm, relative to that of the polynomial alone.",
        low=1e-15,
        high=1.0,
        label="Tolerance",
        slider=(1e-12, 1e-1),
    ),
    Parameter(
        "moments",
        "int",
        None,
        "The basis is orthogonal to polynomials up to this degree. It changes the number of "
        "iterations, not the spline.",
        low=0,
        high=MAX_DEGREE,
        advanced=True,
    ),
)

MAX_ITERATIONS = 5000
_STALLED = 0.8
"""A whole cycle that leaves more than this share of its residual ends the solve."""


class _Iteration:
    """Restarted GMRES. It holds the best iterate whose residual has been summed afresh."""

    def __init__(self, system: System, tol: float) -> None:
        self._system, self._tol = system, tol
        self.coefficients, self.misfit = np.zeros(len(system.values)), system.values
        # Values that the polynomial fits alone leave only round-off, which is not worth solving.
        round_off = 1e-14 * float(np.linalg.norm(system.values))
        self._scale = max(self._norm(system.values), round_off / tol) or 1.0
        self.residuals = [self._norm(system.values) / self._scale]

    def _norm(self, misfit: Floats) -> float:
        """The 2-norm of what the polynomial leaves of `misfit`."""
        q = self._system.layout.q
        return float(np.linalg.norm(misfit - q @ (misfit @ q)))

    @property
    def residual(self) -> float:
        return self._norm(self.misfit) / self._scale

    def cycle(self, progress: Progress) -> None:
        system, side = self._system, self._system.basis.analyse(self.misfit)
        steps = gmres(lambda v: system.product(system.precondition(v)), side, RESTART)
        make = None
        for norm, make in steps if side.any() else ():
            self.residuals.append(norm / self._scale)
            done = math.log(max(self.residuals[-1], self._tol)) / math.log(self._tol)
            progress.update(done, f"Iteration {len(self.residuals) - 1}")
            progress.offer(partial(self._preview, make))
            if self.residuals[-1] <= self._tol:
                break
        if make is not None:
            coefficients, misfit = self._advanced(make)
            if self._norm(misfit) < self._norm(self.misfit):
                self.coefficients, self.misfit = coefficients, misfit
            self.residuals[-1] = self.residual

    def _advanced(self, make: Callable[[], Floats]) -> tuple[Floats, Floats]:
        coefficients = self.coefficients + self._system.precondition(make())
        return coefficients, self._system.misfit(coefficients)

    def _preview(self, make: Callable[[], Floats]) -> Solution:
        return self.solution(*self._advanced(make), [])

    def solution(self, coefficients: Floats, misfit: Floats, warnings: list[str]) -> Solution:
        layout, residual = self._system.layout, self._norm(misfit) / self._scale
        facts = {
            "iterations": len(self.residuals) - 1,
            "residual": residual,
            "converged": residual <= self._tol,
            "boxes": len(layout.tree.start),
        }
        steps = [float(step) for step in range(len(self.residuals))]
        history = History("iteration", "relative residual", steps, list(self.residuals))
        chosen = layout.rbf.chosen | {"moments": layout.moments}
        spline = self._system.spline(coefficients, misfit)
        return Solution(spline, chosen, facts, [], warnings, history)


def _solve(problem: Problem, progress: Progress) -> Solution:
    system, tol = (
        System(problem, progress.part(0, 0.15, "Building the basis")),
        problem.settings["tol"],
    )
    iteration, before = _Iteration(system, tol), math.inf
    while (
        tol < iteration.residual <= _STALLED * before and len(iteration.residuals) <= MAX_ITERATIONS
    ):
        before = iteration.residual
        iteration.cycle(progress.part(0.15, 1))
    rbf = system.layout.rbf
    warnings = rbf.degree_warnings()
    if iteration.residual > tol:
        kernel = "raise ε" if rbf.kernel.has_shape else "use a rougher kernel"
        warnings.append(
            f"The solve stopped short after {len(iteration.residuals) - 1} iterations, with a "
            f"residual of {iteration.residual:.2g} rather than {tol:g}; this is its best iterate. "
            f"Raise tol, add smoothing, {kernel}, or use krylov."
        )
    return iteration.solution(iteration.coefficients, iteration.misfit, warnings)


def _basis_vector(problem: Problem, box: int, progress: Progress) -> Floats:
    """The box's smoothest wavelet, with its largest entry positive; zeros for a leaf."""
    layout = Layout(problem, progress.part(0, 0.1))
    depths = depths_of(layout.tree)
    if not 0 <= box < len(depths):
        raise InputError(f"There is no box {box}. Choose one from 0 to {len(depths) - 1}.")
    basis = layout.basis(progress.part(0.1, 1), box)
    own = np.flatnonzero(basis.depth == depths[box])
    coefficients = np.zeros(len(basis.depth))
    coefficients[own[:1]] = 1.0
    vector = basis.synthesise(coefficients)
    return layout.in_given_order(vector * np.sign(vector[np.argmax(np.abs(vector))]))


METHOD = Method(
    "hierarchical",
    "One global spline of any polynomial degree, solved iteratively in a wavelet basis.",
    PARAMETERS,
    _solve,
    Spline.restore,
    dims=range(1, 4),
    basis_vector=_basis_vector,
)
