"""Linear interpolation on a Delaunay triangulation. See docs/methods/triangles.md."""

from rbfgui.core.limits import memory_budget
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates.frame import ANISOTROPY
from rbfgui.methods.base.interface import Method, Problem, Solution
from rbfgui.methods.triangles.surface import LinearSurface

_BYTES_PER_SITE = {1: 50, 2: 1000, 3: 3500}
"""Roughly what Qhull and SciPy need at their peak."""


def _solve(problem: Problem, progress: Progress) -> Solution:
    surface = LinearSurface(problem.points, problem.values, progress)
    notes = []
    if 0 < surface.rank < surface.dim:
        shape = "line" if surface.rank == 1 else "plane"
        notes.append(f"The sites lie on a {shape}, so the values do not change across it.")
    if surface.skipped:
        notes.append(
            f"The triangulation leaves out {surface.skipped:,} of the sites, because round-off "
            "cannot tell them from their neighbours."
        )
    if problem.errors is not None:
        notes.append("Triangles pass through every value, so the stated errors are not used.")
    return Solution(surface, notes=notes)


def _objection(count: int, dim: int) -> str | None:
    size = count * _BYTES_PER_SITE[dim]
    if size <= memory_budget():
        return None
    return (
        f"triangles would need {size / 2**30:,.0f} GB for {count:,} sites, more than this machine "
        "can spare. Use partition, or thin the data."
    )


METHOD = Method(
    "triangles",
    "Flat triangles between the sites: it never overshoots, and is level outside their hull.",
    ANISOTROPY,
    _solve,
    LinearSurface.restore,
    dims=range(1, 4),
    objection=_objection,
)
