"""Kernels that are no product over the axes, and so need each sub-grid's whole matrix."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.methods.sparse_grid.nodes import Levels, lattice
from rbfgui.numerics.kernels import Kernel, kernel_matrix
from rbfgui.numerics.lapack import SymmetricLU


class DenseSolver:
    """Interpolation on all sub-grids whose levels are a permutation of these, which ascend."""

    def __init__(self, levels: Levels, kernel: Kernel, epsilon: float, progress: Progress) -> None:
        nodes = lattice(levels)
        matrix = kernel_matrix(kernel, epsilon, nodes, nodes, progress=progress.part(0, 0.1))
        self._factors = SymmetricLU(matrix, progress.part(0.1, 1))
        self.condition = self._factors.condition(progress)

    def solve(self, values: Floats, progress: Progress) -> Floats:
        progress.check()
        order = np.argsort(values.shape)
        turned = values.transpose(order)
        solution = self._factors.solve(turned.ravel()).reshape(turned.shape)
        return solution.transpose(np.argsort(order))
