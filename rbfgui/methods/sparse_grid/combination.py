"""A sum of anisotropic kernel expansions on sub-grids of a box."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.limits import MAX_SPARSE_LEVEL
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Expansion
from rbfgui.methods.base.subdivision import Grids
from rbfgui.methods.sparse_grid.gaussian import tensor_sum
from rbfgui.methods.sparse_grid.nodes import Levels, lattice, sub_grids
from rbfgui.numerics.kernels import GAUSSIAN, KERNELS, Kernel
from rbfgui.numerics.summation import fast_sum

Terms = dict[tuple[float, Levels], Floats]
"""The coefficients of each shape parameter and sub-grid, in an array of the sub-grid's shape."""

_SUM_TOL = 1e-12


@dataclass(frozen=True, eq=False)
class Combination(Expansion):
    """offset + Σ_g Σ_i coefficient_gi φ(epsilon_g |2^levels_g u − i|), u = x in the unit cube."""

    bounds: Floats
    kernel: Kernel
    offset: float
    full_grid: bool
    epsilons: Floats
    levels: Ints
    coefficients: Floats
    """Sub-grid after sub-grid, last axis fastest, with the combination's weights in them."""

    @classmethod
    def of(
        cls,
        bounds: Floats,
        kernel: Kernel,
        offset: float,
        full_grid: bool,
        terms: Terms,
        progress: Progress,
    ) -> Combination:
        epsilons, levels = map(np.array, zip(*terms, strict=True))
        coefficients, start = np.empty(sum(block.size for block in terms.values())), 0
        for block in terms.values():
            progress.check()
            coefficients[start : start + block.size] = block.ravel()
            start += block.size
        return cls(bounds, kernel, offset, full_grid, epsilons, levels, coefficients)

    @property
    def dim(self) -> int:
        return int(self.levels.shape[1])

    def evaluate(self, x: Floats, progress: Progress) -> Floats:
        return self._sum(x, False, progress)[:, 0] + self.offset

    def gradient(self, x: Floats, progress: Progress) -> Floats:
        return self._sum(x, True, progress) / (self.bounds[1] - self.bounds[0])

    def _sum(self, x: Floats, gradient: bool, progress: Progress) -> Floats:
        unit = (x - self.bounds[0]) / (self.bounds[1] - self.bounds[0])
        edges = np.cumsum([0, *(2**self.levels + 1).prod(axis=1)])
        if self.kernel.code == GAUSSIAN:
            grids = self.epsilons, self.levels, edges[:-1], self.coefficients
            return tensor_sum(unit, *grids, gradient, progress)
        out = np.zeros((len(x), x.shape[1] if gradient else 1))
        for grid, (epsilon, levels) in enumerate(zip(self.epsilons, self.levels, strict=True)):
            start, stop = edges[grid : grid + 2]
            steps, part = 2.0**levels, progress.part(start / edges[-1], stop / edges[-1])
            expansion = lattice(tuple(levels)), self.coefficients[start:stop]
            sums = fast_sum(
                *expansion, unit * steps, self.kernel, float(epsilon), _SUM_TOL, gradient, part
            )
            out += sums * steps if gradient else sums[:, None]
        return out

    def structure(self) -> Grids:
        grids = sub_grids(self.levels.shape[1], int(self.levels.max()), self.full_grid)
        return Grids(self.bounds, np.array(list(grids)), np.array(list(grids.values())))

    def state(self) -> State:
        return {
            "bounds": self.bounds,
            "kernel": self.kernel.name,
            "offset": self.offset,
            "full_grid": self.full_grid,
            "epsilons": self.epsilons,
            "levels": self.levels,
            "coefficients": self.coefficients,
        }

    @classmethod
    def restore(cls, state: State) -> Combination:
        bounds, epsilons, coefficients = (
            state[key].astype(np.float64) for key in ("bounds", "epsilons", "coefficients")
        )
        levels = state["levels"].astype(np.int64)
        count, dim = levels.shape
        if not (
            dim >= 2
            and bounds.shape == (2, dim)
            and 0 < (bounds[1] - bounds[0]).min() <= np.abs(bounds).max() * 2 < np.inf
            and epsilons.shape == (count,)
            and 0 < epsilons.min() <= epsilons.max() < np.inf
            and 1 <= levels.min() <= levels.max() <= MAX_SPARSE_LEVEL
            and coefficients.shape == ((2.0**levels + 1).prod(axis=1).sum(),)
        ):
            raise ValueError("the sparse grid's arrays do not fit together")
        kernel, offset, full = KERNELS[state["kernel"]], state["offset"], state["full_grid"]
        return cls(bounds, kernel, float(offset), bool(full), epsilons, levels, coefficients)
