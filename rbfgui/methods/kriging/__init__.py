"""Kriging: in each of many overlapping patches, a few variogram models averaged by likelihood.

See docs/methods/kriging.md.
"""

from typing import Any

import numpy as np

from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.data.contours import contours_of
from rbfgui.data.coordinates.frame import ANISOTROPY
from rbfgui.methods.base.interface import LeftOut, Method, Problem, Solution
from rbfgui.methods.kriging.lifted import LiftedSurface
from rbfgui.methods.kriging.plan import Plan
from rbfgui.methods.kriging.surface import Surface
from rbfgui.methods.kriging.variograms import NAMES
from rbfgui.methods.partition.barriers.ground import restorer

_FEW_SITES = 10

_PARAMETERS = (
    Parameter(
        "nugget",
        "bool",
        True,
        "Lets the surface miss values where they look noisy. Without it, and without stated "
        "errors, it passes through every one.",
        label="Allow for noise",
    ),
    Parameter(
        "anisotropy",
        "bool",
        True,
        "Lets features be longer in one direction, which may change from place to place.",
        label="Local anisotropy",
        applies=lambda settings, dim: dim > 1,
    ),
    *ANISOTROPY,
)


def _solve(problem: Problem, progress: Progress) -> Solution:
    plan = Plan.of(problem, progress.part(0, 0.2))
    surface, notes = plan.surface(progress.part(0.2, 1)), []
    if plan.scale:
        notes.append("The axes seem to be in unlike units, so each is scaled to its range.")
    if len(problem.values) < _FEW_SITES:
        notes.append("So few sites say little of how values vary: the standard error is a guess.")
    if contours := contours_of(*plan.measurements.standard):
        surface.scales = surface.scales._replace(
            hidden=contours.hidden_variance, hidden_from=contours.spacing
        )
        remark = "is widened to allow for that" if contours.is_rough else "may be too small there"
        notes.append(
            f"The values lie on levels {contours.interval * surface.scales.spread:.4g} apart, as "
            f"on contours, which hide what happens between them. The standard error {remark}."
        )
    if plan.ground:
        notes += plan.ground.notes
    facts = _facts([surface] if isinstance(surface, Surface) else surface.groups)
    return Solution(plan.fenced(surface), {"scale": plan.scale} if plan.scale else {}, facts, notes)


def _facts(groups: list[Surface]) -> dict[str, Any]:
    patches = sum(len(group.mixture.spacing) for group in groups)
    kernels = np.concatenate([group.models.kernel[group.mixture.model] for group in groups])
    shares = np.bincount(
        kernels, np.concatenate([group.mixture.share for group in groups]) / patches
    )
    likeliest = [k for k in np.argsort(-shares) if shares[k] >= 0.05]
    variograms = ", ".join(f"{NAMES[k]} {100 * shares[k]:.0f} %" for k in likeliest)
    return {"patches": patches, "variograms": variograms}


def _leave_one_out(problem: Problem, progress: Progress) -> LeftOut:
    """The bank and the patches are those of all the sites."""
    if len(problem.values) < 2:
        return LeftOut(*np.full((2, 1), np.nan))
    plan = Plan.of(problem, progress.part(0, 0.15))
    return plan.left_out(np.arange(len(problem.values)), progress.part(0.15, 1))


METHOD = Method(
    "kriging",
    "Variograms fitted patch by patch: for surveys, with a standard error everywhere.",
    _PARAMETERS,
    _solve,
    restorer(Surface.restore, LiftedSurface.restore),
    dims=range(1, 4),
    leave_one_out=_leave_one_out,
    states_std=True,
    takes_barriers=True,
)
