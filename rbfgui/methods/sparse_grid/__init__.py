"""Sparse kernel interpolation, single-level and multilevel.

E. H. Georgoulis, J. Levesley and F. Subhan, "Multilevel sparse kernel-based interpolation".
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.functions import halton
from rbfgui.methods.base.fit import fit_sites
from rbfgui.methods.base.interface import History, Method, Problem, Solution
from rbfgui.methods.base.rbf import ROUND_OFF_CONDITION
from rbfgui.methods.sparse_grid.combination import Combination
from rbfgui.methods.sparse_grid.levels import Source, fit_levels
from rbfgui.methods.sparse_grid.plan import PARAMETERS, Plan
from rbfgui.numerics.polynomials import Basis

_CHECK_POINTS = 500
_BATCH = 200_000
_TRUSTED_MISFIT = 0.25
"""The RMS misfit, over the values' standard deviation, that passes without a warning."""


def _solve(
    source: Source,
    bounds: Floats,
    offset: float,
    plan: Plan,
    check: tuple[Floats, Floats],
    progress: Progress,
) -> Solution:
    """Fit `source`, measuring each level against the points and values of `check`."""
    history = History("nodes", "RMS error", [], [], by_level=True)
    worst = 0.0
    for level, (fit, condition) in enumerate(fit_levels(source, bounds, offset, plan, progress), 1):
        error = float(np.sqrt(np.mean((fit.evaluate(check[0], progress.quiet()) - check[1]) ** 2)))
        history = replace(history, x=[*history.x, plan.nodes(level)], y=[*history.y, error])
        worst = max(worst, condition) if plan.multilevel else condition
        facts = {"nodes": plan.nodes(level), "condition": condition}
        warnings = [_round_off_warning(plan)] if worst > ROUND_OFF_CONDITION else []
        solution = Solution(fit, plan.chosen | {"level": level}, facts, [], warnings, history)
        progress.offer(partial(replace, solution))
    return solution


def _round_off_warning(plan: Plan) -> str:
    remedy = "Raise ε" if plan.epsilon else "Lower the flatness"
    return f"The kernels are so flat that round-off rules the solve. {remedy}."


def _solve_function(
    function: Callable[[Floats], Floats], dim: int, settings: Settings, progress: Progress
) -> Solution:
    plan = Plan.of(dim, settings)

    def source(x: Floats, progress: Progress) -> Floats:
        values = np.empty(len(x))
        for start in range(0, len(x), _BATCH):
            progress.update(start / len(x))
            values[start : start + _BATCH] = function(x[start : start + _BATCH])
        return values

    x, bounds = halton(_CHECK_POINTS, dim), np.array([np.zeros(dim), np.ones(dim)])
    values = function(x)
    mean = float(values.mean())
    offset = mean if abs(mean) > np.ptp(values) else 0.0  # a small one stays, as in the paper
    solution = _solve(source, bounds, offset, plan, (x, values), progress)
    if settings["scale"] or settings["rotation"]:
        return replace(solution, notes=["Scale and rotation apply only to scattered data."])
    return solution


def _solve_scattered(problem: Problem, progress: Progress) -> Solution:
    points, values = problem.points, problem.values
    plan = Plan.of(points.shape[1], problem.settings)
    part = progress.part(0, 0.3, "Carrying the values to the nodes").without_partials()
    carrier = fit_sites("partition", points, values, {}, part)
    box = Basis.around(points, 0)
    bounds = np.array([box.center - box.half, box.center + box.half])
    sample = np.argsort(points @ np.pi ** -np.arange(plan.dim))[:: len(values) // _CHECK_POINTS + 1]
    check = points[sample], values[sample]
    solution = _solve(
        carrier.evaluate, bounds, float(values.mean()), plan, check, progress.part(0.3, 1)
    )
    note = (
        f"The values were first carried to the {plan.nodes(plan.level):,} nodes by the partition "
        "method, so this fit follows that one and need not pass through the sites."
    )
    warnings = [f"While carrying the values: {text}" for text in carrier.solution.warnings]
    misfit = solution.history.y[-1] if solution.history else 0.0
    if misfit > _TRUSTED_MISFIT * values.std() + 1e-12 * np.abs(values).max():
        warnings.append(
            "The grid is too coarse for these data: it misses the sites by "
            f"{float(f'{misfit:.3g}'):,g} (RMS). Raise the level, or use partition."
        )
    return replace(solution, notes=[note], warnings=solution.warnings + warnings)


METHOD = Method(
    "sparse-grid",
    "Kernels on a few thin grids in place of a full one: for smooth functions of 2 to 5 variables.",
    PARAMETERS,
    _solve_scattered,
    Combination.restore,
    dims=range(2, 6),
    solve_function=_solve_function,
)
