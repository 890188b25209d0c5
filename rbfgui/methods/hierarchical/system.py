"""The system Tᵀ(K + Λ)T w = Tᵀf, from which the polynomial has dropped out."""

import math

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.limits import require_at_most, require_memory
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Problem
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.base.spline import Spline
from rbfgui.methods.hierarchical.basis import AdaptedBasis
from rbfgui.methods.hierarchical.entries import Entries
from rbfgui.methods.hierarchical.preconditioners import Diagonal, Preconditioner, Ssor
from rbfgui.numerics.polynomials import Basis, term_count
from rbfgui.numerics.summation import KernelOperator, fast_sum
from rbfgui.numerics.tree import build_tree, cube_around

RESTART = 100
"""The length of a GMRES cycle, unless it converges slowly."""
MAX_MOMENT_TERMS = 330

_DEFAULT_MOMENTS = {1: 7, 2: 9, 3: 4}
"""By dimension. More take fewer iterations, but more memory and longer to build."""
_LEAST_LEAF = 20
"""A leaf may hold this many sites, or as many as the moments have terms if that is more."""
_PEAK_ERROR = 30.0
"""The largest error to ask of a fast sum, over the RMS error that is wanted."""


class Hierarchy:
    """A problem's tree and polynomials. Vectors over the sites are in the tree's order."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self.points = points = problem.points
        self.rbf = rbf = Rbf.of(problem, progress)
        count, dim = points.shape
        self.moments = problem.settings["moments"]
        if self.moments is None:
            self.moments = max(rbf.degree, _DEFAULT_MOMENTS[dim])
        if self.moments < rbf.degree:
            raise InputError(
                f"moments ({self.moments}) must be at least the polynomial's degree "
                f"({rbf.degree}). Raise it, or leave it out."
            )
        terms, remedy = term_count(dim, self.moments), "Lower the moments and the degree"
        require_at_most(terms, MAX_MOMENT_TERMS, "moments in each box", f"{remedy}.")
        self.leaf_size = max(terms, _LEAST_LEAF)
        size = 8 * count * (2 * RESTART + (2**dim + 8) * self.leaf_size)
        require_memory(size, f"hierarchical on {count:,} sites", f"{remedy}, or use partition.")
        self.tree = build_tree(points, self.leaf_size, cube_around(points), progress=progress)
        self.polynomial = Basis.around(points, rbf.degree)
        self.q, self.mix = self.polynomial.orthonormal(self.tree.points)
        self.smoothing = rbf.site_smoothing(problem.errors, count)[self.tree.order]
        """The diagonal of Λ."""

    def basis(self, progress: Progress, top: int = 0) -> AdaptedBasis:
        return AdaptedBasis(self.tree, self.moments, self.q, progress, top)

    def entries(self, basis: AdaptedBasis, progress: Progress) -> Entries:
        return Entries(basis, self.rbf, self.smoothing, progress)

    def in_given_order(self, vector: Floats) -> Floats:
        out = np.empty_like(vector)
        out[self.tree.order] = vector
        return out


class System:
    """Coefficients are by slot (see `AdaptedBasis`); values and misfits in the tree's order."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self.hierarchy = hierarchy = Hierarchy(problem, progress.part(0, 0.05))
        self.basis = hierarchy.basis(progress.part(0.05, 0.3))
        self._progress = progress.quiet()
        self._offset = problem.values.mean() if hierarchy.polynomial.size else 0.0
        self.values = problem.values[hierarchy.tree.order] - self._offset
        self.round_off = 1e-15 * float(
            np.linalg.norm(problem.values) + 30 * np.linalg.norm(self.values)
        )
        self.precondition = self._preconditioner(problem, progress.part(0.3, 1))
        tol, rbf = min(problem.settings["tol"], 1e-3), hierarchy.rbf
        self._accuracy = max(1e-3 * tol, 1e-13)
        self._kernel = KernelOperator(
            hierarchy.tree.points, rbf.kernel, rbf.epsilon, 0.1 * tol, self._progress
        )

    def _preconditioner(self, problem: Problem, progress: Progress) -> Preconditioner:
        name = problem.settings["preconditioner"]
        if name == "none":
            return lambda residual, product: residual
        entries = self.hierarchy.entries(self.basis, progress.part(0, 0.1))
        return (Ssor if name == "ssor" else Diagonal)(self.basis, entries, progress.part(0.1, 1))

    def product(self, coefficients: Floats, error: float) -> Floats:
        """Tᵀ(K + Λ)T coefficients, aiming at this error in the 2-norm."""
        weights = self.basis.synthesise(coefficients)
        largest = _PEAK_ERROR * error / math.sqrt(len(weights))
        sums = self._kernel.within(weights, largest, self._progress)
        return self.basis.analyse(sums + self.hierarchy.smoothing * weights)

    def misfit(self, coefficients: Floats, error: float) -> Floats:
        """f − (K + Λ)T coefficients, checked to be within this error in the 2-norm."""
        points, rbf = self.hierarchy.tree.points, self.hierarchy.rbf
        weights = self.basis.synthesise(coefficients)
        size = error / math.sqrt(len(weights)) / self._accuracy
        terms = (points, weights, points, rbf.kernel, rbf.epsilon)
        sums = fast_sum(*terms, self._accuracy, False, self._progress, size)
        return self.values - sums - self.hierarchy.smoothing * weights

    def spline(self, coefficients: Floats, misfit: Floats) -> Spline:
        """The kernels with these coefficients, and the polynomial that best fits their misfit."""
        hierarchy, rbf = self.hierarchy, self.hierarchy.rbf
        weights = hierarchy.in_given_order(self.basis.synthesise(coefficients))
        polynomial = hierarchy.mix @ (misfit @ hierarchy.q)
        polynomial[:1] += self._offset
        return Spline(
            hierarchy.points,
            weights,
            rbf.kernel,
            rbf.epsilon,
            hierarchy.polynomial,
            polynomial,
            self._accuracy,
            hierarchy.leaf_size,
        )
