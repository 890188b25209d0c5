"""One global sum of kernels plus a polynomial: what the global methods all produce."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Expansion
from rbfgui.methods.base.subdivision import Boxes
from rbfgui.numerics.kernels import KERNELS, Kernel
from rbfgui.numerics.polynomials import Basis
from rbfgui.numerics.summation import fast_sum
from rbfgui.numerics.summation.direct import direct_sum
from rbfgui.numerics.tree import build_tree, cube_around


@dataclass(frozen=True, eq=False)
class Spline(Expansion):
    """s(x) = Σⱼ weightⱼ φ(ε |x − centerⱼ|) + Σₘ coefficientₘ pₘ(x)."""

    centers: Floats
    weights: Floats
    kernel: Kernel
    epsilon: float
    basis: Basis
    coefficients: Floats
    tol: float
    """The error allowed in the sum of the kernels, over its size at the centres."""
    leaf_size: int = 0
    """The leaf size of the solver's tree, or 0 if it used none."""

    @property
    def dim(self) -> int:
        return int(self.centers.shape[1])

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        sums = fast_sum(*self._terms(x), self.tol, False, progress, self._size)
        return sums + self.basis.evaluate(self.coefficients, x)

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        slopes = [self.basis.evaluate(self.coefficients, x, axis) for axis in range(x.shape[1])]
        return fast_sum(*self._terms(x), self.tol, True, progress) + np.column_stack(slopes)

    def _terms(self, x: Floats) -> tuple[Floats, Floats, Floats, Kernel, float]:
        return self.centers, self.weights, x, self.kernel, self.epsilon

    @cached_property
    def _size(self) -> float:
        """The sum's size at the centres, which keeps its accuracy the same in any batch."""
        sample = self.centers[:: len(self.centers) // 32 + 1]
        return float(np.abs(direct_sum(*self._terms(sample))).max())

    def structure(self) -> Boxes | None:
        if not self.leaf_size:
            return None
        return Boxes.of(build_tree(self.centers, self.leaf_size, cube_around(self.centers)))

    def state(self) -> State:
        return {
            "centers": self.centers,
            "weights": self.weights,
            "kernel": self.kernel.name,
            "epsilon": self.epsilon,
            "degree": self.basis.degree,
            "basis_center": self.basis.center,
            "basis_half": self.basis.half,
            "coefficients": self.coefficients,
            "tol": self.tol,
            "leaf_size": self.leaf_size,
        }

    @classmethod
    def restore(cls, state: State) -> Spline:
        centers, weights, coefficients = state["centers"], state["weights"], state["coefficients"]
        basis = Basis(int(state["degree"]), state["basis_center"], state["basis_half"])
        if centers.shape != (len(weights), len(basis.center)) or len(coefficients) != basis.size:
            raise ValueError("the spline's arrays differ in size")
        kernel, epsilon = KERNELS[state["kernel"]], float(state["epsilon"])
        tol, leaf_size = float(state["tol"]), int(state["leaf_size"])
        return cls(centers, weights, kernel, epsilon, basis, coefficients, tol, leaf_size)
