"""Small jobs that between them call every compiled function, the likeliest to be needed first."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.compiling import claims, precompiling
from rbfgui.compiling.jit import Compiled, must_compile, plain_only_if
from rbfgui.core.arrays import bounds_of
from rbfgui.core.progress import SILENT, Progress
from rbfgui.methods.base.fit import MethodFit, fit_sites
from rbfgui.methods.base.interface import Problem
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.base.registry import method_names
from rbfgui.methods.kriging.systems import krige
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.local import solve_patches
from rbfgui.methods.partition.system import Form
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.neighbours import hold_more, typical_spacing
from rbfgui.numerics.pool import thread_count
from rbfgui.numerics.tree import build_tree


def _fit(method: str, count: int = 100, dim: int = 2, **settings: Any) -> tuple[MethodFit, Problem]:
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
    points = np.random.default_rng(0).random((100, 2))
    typical_spacing(points)
    hold_more(build_tree(points, 32), points, 0.1, 9, SILENT)


def _patch_solves() -> None:
    """The longest to compile, so it is begun while a waiting fit compiles what comes before it."""
    points = np.random.default_rng(0).random((9, 2))
    patch = points[:1], np.ones((1, 2)), np.array([0, 9]), np.arange(9, dtype=np.int32)
    form = Form.of(Rbf(KERNELS["linear"], 1.0, 0, 0.0), 2)
    cover = Cover(points, bounds_of(points), *patch)
    solve_patches(form, cover, np.zeros(9), "cholesky", False, SILENT)


def _other_solvers() -> None:
    _fit("partition", cover="grid", solver="wsvd")
    _fit("partition", solver="lu")


def _barriers() -> None:
    points = np.random.default_rng(0).random((100, 2))
    fault = np.array([[0.5, -1.0], [0.5, 0.5]])
    fit_sites("kriging", points, points[:, 0], {}, barriers=[fault]).evaluate(points)


def _fast_sums() -> None:
    """Only so many points are not summed directly."""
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
    "Kriging": partial(_fit, "kriging"),
    "Neighbours": _neighbours,
    "Patch solves": _patch_solves,
    "Patches": partial(_fit, "partition"),
    **{f"Method {name}": partial(_use, name) for name in ("dense", "partition", "kriging")},
    "Barriers": _barriers,
    "Large files": _large_files,
    "Fast sums": _fast_sums,
    "Method krylov": partial(_use, "krylov"),
    "Scans": _scans,
    "Other solvers": _other_solvers,
}
STEPS |= {f"Method {name}": partial(_use, name) for name in method_names()}

ALWAYS_NEEDED = ["Kriging", "Neighbours"]
DEFAULT_FIT = [*ALWAYS_NEEDED, "Patch solves", "Patches"]
"""What `auto` uses on any data, and on smooth data."""


def compile_steps(names: list[str], progress: Progress) -> None:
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


@contextlib.contextmanager
def compiling_on_two_cores(sites: int, progress: Progress) -> Iterator[None]:
    """For a first `auto` fit: share with a second process the compiling that it has to wait for."""
    if thread_count() == 1 or not must_compile(krige, sites):
        yield
        return
    with precompiling.in_background():
        compile_steps(ALWAYS_NEEDED, progress)
        yield
