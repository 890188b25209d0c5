"""The solve, level by level: interpolate on every sub-grid and combine."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.methods.sparse_grid.combination import Combination, Terms
from rbfgui.methods.sparse_grid.gaussian import TensorSolver
from rbfgui.methods.sparse_grid.nodes import Nodes, shape_of
from rbfgui.methods.sparse_grid.plan import Plan
from rbfgui.methods.sparse_grid.radial import DenseSolver

Source = Callable[[Floats, Progress], Floats]
"""The values (M,) to be fitted at points (M, d)."""


def fit_levels(
    source: Source, bounds: Floats, offset: float, plan: Plan, progress: Progress
) -> Iterator[tuple[Combination, float]]:
    """The fit at each level, with the largest condition number of that level's sub-grids.

    `source` is asked for each node once. The kernels fit what it has over `offset`: they cannot
    reproduce a constant, which shows if it is large.
    """
    nodes = Nodes(plan.dim, plan.level, plan.full_grid)
    total, fit = len(nodes.points), None
    values = np.empty(total)
    terms: Terms = {}
    for level in range(1, plan.level + 1):
        old, count = nodes.count, plan.nodes(level)
        step = progress.part(old / total, count / total, f"Level {level}")
        nodes.add_level(bounds, step)
        points = nodes.points[:count]
        values[old:count] = source(points[old:], step.part(0, 0.1))
        progress.check()
        if fit is None or not plan.multilevel:
            residual, terms = values[:count] - offset, {}
        else:
            met = old if plan.tensor else 0  # only the Gaussian has interpolated the old nodes
            residual = np.zeros(count)
            residual[met:] = values[met:count] - fit.evaluate(points[met:], step.part(0.1, 0.7))
        condition = _add_level(terms, nodes, residual, plan, step.part(0.7, 1))
        fit = Combination.of(bounds, plan.kernel, offset, plan.full_grid, terms, progress)
        yield fit, condition


def _add_level(
    terms: Terms, nodes: Nodes, residual: Floats, plan: Plan, progress: Progress
) -> float:
    """Add the combination that interpolates `residual`; return the largest condition number."""
    epsilon, weights = plan.shape_parameter(nodes.level), plan.sub_grids(nodes.level)
    condition, done = 0.0, 0
    for ascending, permutations in itertools.groupby(sorted(weights, key=sorted), key=sorted):
        part = progress.part(done / len(weights), (done + 1) / len(weights))
        solver = (
            TensorSolver(shape_of(tuple(ascending)), epsilon)
            if plan.tensor
            else DenseSolver(tuple(ascending), plan.kernel, epsilon, part)
        )
        condition = max(condition, solver.condition)
        for levels in permutations:
            done += 1
            progress.update(done / len(weights))
            rhs = nodes.on_sub_grid(levels, residual, progress.quiet())
            block = solver.solve(rhs, progress.quiet())
            terms[epsilon, levels] = terms.get((epsilon, levels), 0.0) + weights[levels] * block
        del solver  # before the next one's matrix is allocated
    return condition
