"""Tables 1 to 3 of the hierarchical-basis paper: conditioning, and GMRES iteration counts."""

import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import Progress
from rbfgui.data.samples import make_sample
from rbfgui.methods.base.interface import Problem
from rbfgui.methods.hierarchical import PARAMETERS
from rbfgui.methods.hierarchical.iteration import Iteration
from rbfgui.methods.hierarchical.system import Hierarchy, System
from rbfgui.numerics.kernels import kernel_matrix
from rbfgui.numerics.pool import serial_blas
from rbfgui.studies.papers.comparison import NEEDS_FULL, Comparison, Skipped

CITATION = (
    "Castrillón-Candás, Li and Eijkhout, "
    "A discrete adapted hierarchical basis solver for radial basis function interpolation"
)
FIGURES = ()

SETTINGS = {"kernel": "linear", "degree": 3, "moments": 3, "tol": 1e-3}

_SCALES = (0.01, 0.1, 1.0, 100.0, 1000.0)
_CONDITION = 762
_SIZES = tuple(1000 * 2**k for k in range(8))
_SMALL = 2000
_MODERATE = 8000
"""Up to here, counts are medians of three draws, and the paper's own diagonal is run too."""
_SSOR, _NONE = {"preconditioner": "ssor"}, {"preconditioner": "none"}
_MULTIQUADRIC = {"kernel": "multiquadric", "epsilon": 100}
_INVERSE = {"kernel": "inverse_multiquadric", "epsilon": 100}

_SystemMaker = Callable[[Problem, Progress], System]


class _Column(NamedTuple):
    name: str
    sample: str
    settings: Settings
    printed: tuple[int, ...]
    """The iterations for each of `_SIZES`."""


_COLUMNS = (
    _Column("Table 2a, cube, r", "cube", _SSOR, (10, 15, 21, 29, 48, 71, 99, 134)),
    _Column("Table 2a, V-plane, r", "vplane", _SSOR, (22, 29, 43, 66, 91, 118, 195, 305)),
    _Column("Table 2b, cube, r", "cube", {}, (33, 45, 66, 87, 128, 184, 281, 385)),
    _Column("Table 2b, V-plane, r", "vplane", {}, (90, 102, 147, 269, 355, 876, 1242, 3033)),
    _Column(
        "Table 3a, multiquadric", "cube", _MULTIQUADRIC, (38, 55, 86, 128, 195, 362, 684, 1059)
    ),
    _Column("Table 3b, inverse multiquadric", "cube", _INVERSE, (7, 8, 14, 17, 27, 63, 84, 112)),
)


def _problem(sample: str, count: int, seed: int, settings: Settings, scale: float = 1) -> Problem:
    data = make_sample(sample, {"n": count, "seed": seed})
    return Problem(
        scale * data.points, data.values, resolve(PARAMETERS, {**SETTINGS, **settings}, "")
    )


def _condition(scale: float, progress: Progress) -> float:
    """The condition number of TᵀKT for 1,000 random sites in a cube of this side."""
    with serial_blas():
        hierarchy = Hierarchy(_problem("cube", 1000, 0, {}, scale), progress)
        basis, sites = hierarchy.basis(progress), hierarchy.tree.points
        matrix = kernel_matrix(hierarchy.rbf.kernel, hierarchy.rbf.epsilon, sites, sites)
        for _ in range(2):
            matrix = np.apply_along_axis(basis.analyse, 1, matrix)[:, basis.depth >= 0].T
        spectrum = np.linalg.eigvalsh(matrix)
    return float(spectrum[-1] / spectrum[0])


def _with_scalar_diagonal(problem: Problem, progress: Progress) -> System:
    """The paper's own preconditioner: the diagonal entries alone, of wavelets left as they come."""
    system = System(replace(problem, settings={**problem.settings, **_NONE}), progress)
    entries = system.hierarchy.entries(system.basis, progress)
    diagonal = np.ones(len(system.values))
    for box, rotation in reversed(system.basis.rotations.items()):
        diagonal[rotation.wavelet_slots] = entries.of_box(box).diagonal()[rotation.rank :]
    system.precondition = lambda residual, product: residual / diagonal
    return system


def _iterations(column: _Column, count: int, system_of: _SystemMaker, progress: Progress) -> float:
    """A solve that does not converge counts as endless."""
    counts = []
    for seed in range(3 if count <= _MODERATE else 1):
        problem = _problem(column.sample, count, seed, column.settings)
        with serial_blas():
            solve = Iteration(system_of(problem, progress), problem.settings["tol"])
            facts = solve.run(progress).facts
        counts.append(facts["iterations"] if facts["converged"] else math.inf)
    return float(statistics.median(counts))


def _column(column: _Column, largest: int, progress: Progress) -> Iterator[Comparison]:
    runs: list[tuple[str, _SystemMaker, int]] = [("SSOR", System, largest)]
    if column.settings is not _SSOR:
        runs = [
            ("the paper's diagonal", _with_scalar_diagonal, min(largest, _MODERATE)),
            ("our block diagonal", System, largest),
        ]
    for label, system_of, limit in runs:
        for count, printed in zip(_SIZES, column.printed, strict=True):
            if count <= limit:
                case = f"iterations, {label}, N = {count:,}"
                progress.update(count / largest / 2, f"{column.name}, N = {count:,}")
                ours = _iterations(column, count, system_of, progress.quiet())
                result = Comparison.of_cost(column.name, case, printed, ours, 1.3)
                yield replace(result, rule=f"{result.rule}; our tolerance is relative")


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison | Skipped]:
    # The printed number is one random draw's. The claim is that it does not change with the scale.
    conditions = {scale: _condition(scale, progress.quiet()) for scale in _SCALES}
    for scale, ours in conditions.items():
        met = math.isclose(ours, statistics.median(conditions.values()), rel_tol=1e-6)
        case, rule = f"condition at scale {scale:g}", "the same at every scale"
        yield Comparison.of_property("Table 1", case, _CONDITION, ours, met, rule)
    for index, column in enumerate(_COLUMNS):
        part = progress.part(index / len(_COLUMNS), (index + 1) / len(_COLUMNS))
        yield from _column(column, _SIZES[-1] if full else _SMALL, part)
    if not full:
        yield Skipped("Tables 2 and 3 from 4,000 to 128,000 sites", NEEDS_FULL)
    yield Skipped("Table 2b at 256,000 and 512,000 sites", "too slow for this command")
