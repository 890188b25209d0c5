"""Partition of unity: a small RBF fit in each of many overlapping patches, blended smoothly.

R. Cavoretto, S. De Marchi, A. De Rossi, E. Perracchione and G. Santin, "Partition of unity
interpolation using stable kernel-based techniques". See docs/methods/partition.md.
"""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.limits import require_at_most
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Method, Problem, Solution
from rbfgui.methods.base.rbf import ROUND_OFF_CONDITION, Rbf, rbf_parameters
from rbfgui.methods.partition.adaptive import adaptive_cover
from rbfgui.methods.partition.blend import Blend
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.diagnosis import condition, overshoot
from rbfgui.methods.partition.grid import grid_cover
from rbfgui.methods.partition.local import solve_patches
from rbfgui.methods.partition.system import Form
from rbfgui.methods.partition.uncertainty import leave_out, power_function
from rbfgui.numerics.polynomials import term_count
from rbfgui.numerics.tree import build_tree

_COVERS = {"adaptive": adaptive_cover, "grid": grid_cover}
_MAX_PATCH_SIZE = 400
_TRUSTED_MISFIT = 1e-4
_TRUSTED_OVERSHOOT = 3.0

_PARAMETERS = (
    *rbf_parameters(),
    Parameter(
        "cover",
        "choice",
        "adaptive",
        "Adaptive patches follow the density of the sites; the paper's grid suits even ones.",
        choices=tuple(_COVERS),
    ),
    Parameter(
        "solver",
        "choice",
        "cholesky",
        "How each patch is solved. Pivoted Cholesky and WSVD stay stable with flat kernels; "
        "LU does not.",
        choices=("cholesky", "wsvd", "lu"),
    ),
    Parameter(
        "patch_size",
        "int",
        None,
        "About how many sites a patch holds: more is slower, and closer to one global fit.",
        low=8,
        high=_MAX_PATCH_SIZE,
        advanced=True,
    ),
)


def _patch_size(problem: Problem, rbf: Rbf) -> int:
    count, dim = problem.points.shape
    terms = term_count(dim, rbf.degree)
    require_at_most(terms, _MAX_PATCH_SIZE // 2, "polynomial terms", "Lower the degree.")
    usual = 50 if dim <= 2 else 100
    return max(problem.settings["patch_size"] or usual, 2 * terms)


def _divide(problem: Problem, size: int, progress: Progress) -> tuple[Cover, Ints]:
    """The cover, and the given index of each of its points."""
    progress.update(0, "Laying patches")
    tree = build_tree(problem.points, 32, progress=progress)
    cover = _COVERS[problem.settings["cover"]](tree, size, progress.part(0.4, 1, "Laying patches"))
    return cover, tree.order


def _solve(problem: Problem, progress: Progress) -> Solution:
    rbf, solver = Rbf.of(problem, progress), problem.settings["solver"]
    size = _patch_size(problem, rbf)
    cover, order = _divide(problem, size, progress.part(0, 0.3))
    notes, warnings = [], rbf.degree_warnings()
    if warnings and solver == "cholesky":
        solver = "lu"
        notes.append("Cholesky needs that polynomial, so the patches were solved by LU.")
    form, values = Form.of(rbf, cover.points.shape[1]), problem.values[order]
    fits, misfits = solve_patches(
        form, cover, values, solver, progress.part(0.3, 1, "Solving patches")
    )
    blend, counts = Blend(rbf, cover, fits, progress), np.diff(cover.offsets)
    misfit, largest = float(misfits.max()), float(np.abs(values).max())
    facts = {
        "patches": len(counts),
        "patch_min": int(counts.min()),
        "patch_median": int(np.median(counts)),
        "patch_max": int(counts.max()),
        "residual": misfit / (largest or 1.0),
        "condition": condition(rbf, cover, progress),
    }
    missed = not misfit <= _TRUSTED_MISFIT * np.ptp(values) + 1e-12 * largest
    if missed or (
        solver == "lu" and facts["condition"] > ROUND_OFF_CONDITION and rbf.kernel.has_shape
    ):
        warnings.append(rbf.round_off_warning())
    elif (excess := overshoot(blend, values, progress)) > _TRUSTED_OVERSHOOT:
        warnings.append(
            f"Away from the sites the surface overshoots by {excess:.3g} times the range of the "
            "values. Add smoothing, or use a rougher kernel such as linear."
        )
    return Solution(blend, rbf.chosen | {"patch_size": size}, facts, notes, warnings)


def _leave_one_out(problem: Problem, progress: Progress) -> Floats:
    """All NaN where Cholesky's factors do not stand for the solver, so that refits must tell."""
    rbf, residuals = Rbf.of(problem, progress), np.full(len(problem.values), np.nan)
    if rbf.degree >= rbf.kernel.min_degree:
        cover, order = _divide(problem, _patch_size(problem, rbf), progress.part(0, 0.2))
        form = Form.of(rbf, cover.points.shape[1])
        left_out = leave_out(form, cover, problem.values[order], progress.part(0.2, 1))
        if problem.settings["solver"] == "cholesky" or not left_out.truncated:
            residuals[order] = left_out.blended(cover)
    return residuals


def _power_function(problem: Problem, x: Floats, progress: Progress) -> Floats:
    rbf = Rbf.of(problem, progress)
    rbf = replace(rbf, degree=max(rbf.degree, rbf.kernel.min_degree))
    cover, _ = _divide(problem, _patch_size(problem, rbf), progress.part(0, 0.2))
    return power_function(Form.of(rbf, x.shape[1]), cover, x, progress.part(0.2, 1))


METHOD = Method(
    "partition",
    "Many small fits blended smoothly: for up to millions of sites, and for flat kernels.",
    _PARAMETERS,
    _solve,
    Blend.restore,
    leave_one_out=_leave_one_out,
    power_function=_power_function,
)
