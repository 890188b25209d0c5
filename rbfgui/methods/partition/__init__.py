"""Partition of unity: a small RBF fit in each of many overlapping patches, blended smoothly.

R. Cavoretto, S. De Marchi, A. De Rossi, E. Perracchione and G. Santin, "Partition of unity
interpolation using stable kernel-based techniques". See docs/methods/partition.md.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Expansion, LeftOut, Method, Problem, Solution
from rbfgui.methods.base.rbf import Rbf, rbf_parameters
from rbfgui.methods.partition.barriers.balls import Layout
from rbfgui.methods.partition.barriers.cover import LiftedCover
from rbfgui.methods.partition.barriers.ground import Fenced, Ground, restorer
from rbfgui.methods.partition.barriers.weights import LiftedWeights
from rbfgui.methods.partition.blend import Blend
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.diagnosis import diagnose
from rbfgui.methods.partition.layout import (
    COVERS,
    MAX_PATCH_SIZE,
    lay_cover,
    patch_size,
    usual_size,
)
from rbfgui.methods.partition.lifted import LiftedSplines, lifted_power_function
from rbfgui.methods.partition.local import SOLVERS, solve_patches
from rbfgui.methods.partition.power import power_function
from rbfgui.methods.partition.system import Form, is_definite
from rbfgui.methods.partition.tuning.screening import Screening
from rbfgui.methods.partition.weights import blend_at_sites
from rbfgui.numerics.pool import taken

_SHAPE_EFFORT = 6e7
"""What one trial of ε may cost: about 200 patches of 50 sites, or 35 of 100."""
_FULLEST, _LARGE_CORE, _OVERLAP = 1.6, 90, 1.25
"""Among barriers: a ball may hold this many times the patch size, while that is not large, since
few are full. Its radius is this many times half the diagonal of its cell."""
_EACH_LEVEL = 12
"""The `Layout.each_level` among barriers. It is half of kriging's, since these patches take few far
sites, and each candidate costs a search for its shortest way."""

_PARAMETERS = (
    *rbf_parameters(),
    Parameter(
        "cover",
        "choice",
        "adaptive",
        "Adaptive patches follow the density of the sites; the paper's grid suits even ones.",
        choices=tuple(COVERS),
    ),
    Parameter(
        "solver",
        "choice",
        "cholesky",
        "How each patch is solved. Pivoted Cholesky and WSVD stay stable with flat kernels; "
        "LU does not.",
        choices=SOLVERS,
    ),
    Parameter(
        "patch_size",
        "int",
        None,
        "About how many sites a patch holds: more is slower, and closer to one global fit.",
        low=8,
        high=MAX_PATCH_SIZE,
        advanced=True,
    ),
)


@dataclass(frozen=True)
class _Plan:
    """A problem with nothing left open, and divided into patches."""

    rbf: Rbf
    size: int
    cover: Cover
    order: Ints
    """The given index of each of the cover's points."""
    values: Floats
    errors: Floats | None
    """Both in the cover's order."""
    ground: Ground | None
    """The barriers, if there are any."""
    lifted: LiftedCover | None
    """What `cover` was made from, if they come between sites."""

    @classmethod
    def of(cls, problem: Problem, progress: Progress) -> "_Plan":
        rbf, settings = Rbf.of(problem, progress), problem.settings
        count, dim = problem.points.shape
        wanted = settings["patch_size"] or usual_size(settings["cover"], count, dim)
        size = patch_size(wanted, dim, rbf.degree)
        ground = Ground.of(problem, progress) if problem.barriers else None
        lifted = None
        if ground and ground.divides_sites:
            size = patch_size(wanted, 3, rbf.degree)
            core = max(size, min(int(_FULLEST * size), _LARGE_CORE))
            far = core // 6  # the sites beyond the nearest, which reach the next survey line
            layout = Layout(core + far, core, _OVERLAP, _EACH_LEVEL)
            lifted = LiftedCover.of(ground, layout, progress)
            cover, order = lifted.in_space(), lifted.site
        else:
            cover, order = lay_cover(problem.points, settings["cover"], size, progress)
        values = taken(problem.values, order, progress)
        errors = None if problem.errors is None else taken(problem.errors, order, progress)
        if settings["epsilon"] is None and rbf.kernel.has_shape and is_definite(rbf):
            stable = settings["solver"] != "lu"
            screening = Screening(cover, values, _SHAPE_EFFORT, progress, stable, errors)
            rbf = screening.best_epsilon(rbf).rbf
        return cls(rbf, size, cover, order, values, errors, ground, lifted)

    @property
    def form(self) -> Form:
        return Form.of(self.rbf, self.cover.points.shape[1], self.errors)

    def surface(self, blend: Blend) -> Expansion:
        """The fitted function whose patches are those of `blend`."""
        if self.ground is None:
            return blend
        if self.lifted is None:
            return Fenced(self.ground, blend)
        weights = LiftedWeights(self.ground, self.lifted.balls)
        return Fenced(self.ground, LiftedSplines(weights, blend))

    def at_sites(self, local: Floats, count: int, progress: Progress) -> Floats:
        """Blend numbers for the entries of the cover into one for each of the problem's sites."""
        if self.lifted:
            return self.lifted.at_sites(local, count)
        blended = np.empty(count)
        blended[self.order] = blend_at_sites(self.cover, local, progress)
        return blended


def _solve(problem: Problem, progress: Progress) -> Solution:
    plan, solver, notes = _Plan.of(problem, progress.part(0, 0.3)), problem.settings["solver"], []
    if solver == "cholesky" and not is_definite(plan.rbf):
        solver = "lu"
        notes.append("With so low a degree Cholesky does not apply, so LU solved the patches.")
    solving = progress.part(0.3, 1, "Solving patches")
    fits, checks = solve_patches(plan.form, plan.cover, plan.values, solver, False, solving)
    if not np.isfinite(fits.weights.sum() + fits.coefficients.sum()):
        raise InputError(
            f"The {plan.rbf.kernel.name} kernel overflows at the scale of these data. "
            "Change their units, or ε, so that the numbers are nearer to 1."
        )
    blend = Blend(plan.rbf, plan.cover, fits, progress)
    surface = plan.surface(blend)
    probed = surface if plan.lifted else blend
    facts, remarks, warnings = diagnose(
        blend, probed, plan.form, plan.values, checks, solver, progress
    )
    if plan.ground:
        notes += plan.ground.notes
    if plan.lifted and problem.settings["cover"] == "grid":
        notes.append("A grid of patches cannot follow the barriers, so the cover is adaptive.")
    chosen = plan.rbf.chosen | {"patch_size": plan.size}
    return Solution(surface, chosen, facts, notes + remarks, warnings)


def _leave_one_out(problem: Problem, progress: Progress) -> LeftOut:
    """All NaN where Cholesky's factors cannot stand for the solver's, so that refits must tell."""
    plan = _Plan.of(problem, progress.part(0, 0.2))
    residuals, variances = np.full((2, len(problem.values)), np.nan)
    if is_definite(plan.rbf):
        solving = progress.part(0.2, 1, "Leaving out each site")
        _, checks = solve_patches(plan.form, plan.cover, plan.values, "cholesky", True, solving)
        if problem.settings["solver"] == "cholesky" or not checks.truncated.any():
            residuals = plan.at_sites(checks.left_out, len(residuals), progress)
            spreads = plan.at_sites(np.sqrt(checks.variances), len(residuals), progress)
            variances = spreads**2  # as the power function is blended
    return LeftOut(residuals, variances)


def _power_function(problem: Problem, x: Floats, progress: Progress) -> Floats:
    """It exists only with the kernel's least degree, so a lower one is raised."""
    plan = _Plan.of(problem, progress.part(0, 0.2))
    rbf = replace(plan.rbf, degree=max(plan.rbf.degree, plan.rbf.kernel.min_degree))
    form, rest = replace(plan, rbf=rbf).form, progress.part(0.2, 1)
    if plan.ground is None:
        return power_function(form, plan.cover, x, rest)
    if plan.lifted is None:
        return plan.ground.where_known(partial(power_function, form, plan.cover), x, rest)
    weights = LiftedWeights(plan.ground, plan.lifted.balls)
    return plan.ground.where_known(
        partial(lifted_power_function, form, plan.cover, weights), x, rest
    )


METHOD = Method(
    "partition",
    "Many small fits blended smoothly: for up to millions of sites, and for flat kernels.",
    _PARAMETERS,
    _solve,
    restorer(Blend.restore, LiftedSplines.restore),
    leave_one_out=_leave_one_out,
    power_function=_power_function,
    takes_barriers=True,
)
