"""Small jobs that between them call every compiled function, the likeliest to be needed first."""

import gc
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.progress import SILENT, Progress
from rbfgui.methods.base.fit import Fit, fit_sites
from rbfgui.methods.base.interface import Problem
from rbfgui.methods.base.registry import method_names
from rbfgui.methods.partition.local import awaits_compiler
from rbfgui.numerics import claims, precompiling
from rbfgui.numerics.jit import Compiled, plain_only_if
from rbfgui.numerics.pool import thread_count

_MOST_HELPERS = 2
"""More would find nothing to do: one function is a third of what the default fit compiles."""


def _fit(method: str, count: int = 100, dim: int = 2, **settings: Any) -> tuple[Fit, Problem]:
    """Fit, evaluate and validate."""
    points = np.random.default_rng(0).random((count, dim))
    values = np.sin(4 * points.sum(axis=1))
    fit = fit_sites(method, points, values, settings)
    fit.evaluate(points)
    problem = fit.problem(points, values)
    if fit.method.leave_one_out:
        fit.method.leave_one_out(problem, SILENT)
    return fit, problem


def _use(method: str, count: int = 100, dim: int = 2, **settings: Any) -> None:
    """And all else that can be done with a fit."""
    fit, problem = _fit(method, count, dim, **settings)
    fit.gradient(problem.points[:9])
    if fit.method.states_std:
        fit.std(problem.points[:9])
    if fit.method.power_function:
        fit.method.power_function(problem, problem.points[:9], SILENT)


def _neighbours() -> None:
    from rbfgui.numerics.neighbours import typical_spacing

    typical_spacing(np.random.default_rng(0).random((100, 2)))


def _other_solvers() -> None:
    _fit("partition", cover="grid", solver="wsvd")
    _fit("partition", solver="lu")


def _fast_sums() -> None:
    """Only so many points are not summed directly."""
    from rbfgui.numerics.kernels import KERNELS
    from rbfgui.numerics.summation import KernelOperator, fast_sum

    rng, cubic = np.random.default_rng(0), KERNELS["cubic"]
    for dim in (2, 1):
        points, weights = rng.random((8000, dim)), rng.normal(size=8000)
        KernelOperator(points, cubic, 1.0, 1e-6)(weights)
        for gradient in (False, True):
            fast_sum(points, weights, points[::-1].copy(), cubic, 1.0, 1e-6, gradient)
    cubic(np.ones(1))


def _scans() -> None:
    from rbfgui.data.facets import face_vectors, points_on_faces
    from rbfgui.data.normals import unit
    from rbfgui.data.scans import signed_distances

    signed_distances(unit(np.random.default_rng(0).normal(size=(400, 3))), None, None)
    corners, faces = np.eye(4, 3), np.array([[0, 1, 2], [0, 3, 1], [1, 3, 2], [0, 2, 3]])
    points_on_faces(corners, faces, face_vectors(corners, faces, SILENT), SILENT)


def _large_files() -> None:
    from rbfgui.data.cleaning import HASHED_FROM
    from rbfgui.data.reading import read_dataset
    from rbfgui.data.reading.text import COMPILED_FROM

    count = max(HASHED_FROM, COMPILED_FROM // 40)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.csv"
        rows = np.random.default_rng(0).random((count, 3))
        np.savetxt(path, rows, "%.12f", ",", header="x,y,z", comments="")
        read_dataset(path, {})


STEPS: dict[str, Callable[[], object]] = {
    "Patches": partial(_fit, "partition"),
    "Kriging": partial(_fit, "kriging"),
    "Neighbours": _neighbours,
    **{f"Method {name}": partial(_use, name) for name in ("dense", "partition", "kriging")},
    "Large files": _large_files,
    "Fast sums": _fast_sums,
    "Method krylov": partial(_use, "krylov"),
    "Scans": _scans,
    "Other solvers": _other_solvers,
}
STEPS |= {f"Method {name}": partial(_use, name) for name in method_names()}

_DEFAULT_FIT = ["Patches", "Kriging", "Neighbours"]


def rehearse(names: list[str], progress: Progress) -> None:
    """Compile what these steps call. What another process has begun is left until last."""
    unfinished: list[str] = []

    def is_left(name: str, function: Compiled) -> bool:
        if function.is_ready or claims.take(function.folder):
            return False
        unfinished.append(name)
        return True

    for done, name in enumerate(names):
        progress.update(done / len(names), name)
        with plain_only_if(partial(is_left, name)):
            STEPS[name]()
    with plain_only_if(lambda function: False):
        for name in dict.fromkeys(unfinished):
            STEPS[name]()


def rehearse_default_fit(progress: Progress) -> None:
    """Someone is waiting, so numba's garbage is left uncollected: that would take a second."""
    gc.disable()
    try:
        rehearse(_DEFAULT_FIT, progress)
    finally:
        gc.freeze()
        gc.enable()


def prepare_default_fit(sites: int, progress: Progress) -> None:
    """If `auto` would have to compile for so many sites, do that now, and on several cores."""
    if thread_count() > 1 and awaits_compiler(sites):
        with precompiling.compilers(min(thread_count() - 1, _MOST_HELPERS), "--default-fit"):
            rehearse_default_fit(progress)
