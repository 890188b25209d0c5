"""Tables 1 to 3 of the hierarchical-basis paper: conditioning, and GMRES iteration counts."""

import math
import statistics
from collections.abc import Iterator

import numpy as np

from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import Progress
from rbfgui.data.samples import make_sample
from rbfgui.methods.base.fit import fit_sites
from rbfgui.methods.base.interface import Problem
from rbfgui.methods.hierarchical import PARAMETERS
from rbfgui.methods.hierarchical.system import Hierarchy
from rbfgui.numerics.kernels import kernel_matrix
from rbfgui.numerics.pool import serial_blas
from rbfgui.studies.papers.comparison import Comparison

CITATION = (
    "Castrillón-Candás, Li and Eijkhout, "
    "A discrete adapted hierarchical basis solver for radial basis function interpolation"
)

SETTINGS = {"kernel": "linear", "degree": 3, "moments": 3, "tol": 1e-3}

_SCALES = (0.01, 0.1, 1.0, 100.0, 1000.0)
_CONDITION = 762
_SIZES = (1000, 2000, 4000, 8000)
_SEEDS = range(3)
_SSOR = {"preconditioner": "ssor"}
_MULTIQUADRIC = {"kernel": "multiquadric", "epsilon": 100}
_INVERSE = {"kernel": "inverse_multiquadric", "epsilon": 100}
_COUNTS: tuple[tuple[str, str, str, Settings, tuple[int, ...]], ...] = (
    ("Table 2a", "cube", "r, SSOR", _SSOR, (10, 15, 21, 29)),
    ("Table 2a", "vplane", "r, SSOR", _SSOR, (22, 29, 43, 66)),
    ("Table 2b", "cube", "r, diagonal", {}, (33, 45, 66, 87)),
    ("Table 2b", "vplane", "r, diagonal", {}, (90, 102, 147, 269)),
    ("Table 3a", "cube", "multiquadric", _MULTIQUADRIC, (38, 55, 86, 128)),
    ("Table 3b", "cube", "inverse multiquadric", _INVERSE, (7, 8, 14, 17)),
)


def _condition(scale: float, progress: Progress) -> float:
    """The condition number of TᵀKT for 1,000 random sites in a cube of this side."""
    data = make_sample("cube", {"n": 1000, "seed": 0})
    problem = Problem(scale * data.points, data.values, resolve(PARAMETERS, SETTINGS, ""))
    with serial_blas():
        hierarchy = Hierarchy(problem, progress)
        basis, sites = hierarchy.basis(progress), hierarchy.tree.points
        matrix = kernel_matrix(hierarchy.rbf.kernel, hierarchy.rbf.epsilon, sites, sites)
        for _ in range(2):
            matrix = np.apply_along_axis(basis.analyse, 1, matrix)[:, basis.depth >= 0].T
        spectrum = np.linalg.eigvalsh(matrix)
    return float(spectrum[-1] / spectrum[0])


def _iterations(sample: str, count: int, settings: Settings, progress: Progress) -> float:
    """The median over a few random draws; a solve that does not converge counts as endless."""
    counts = []
    for seed in _SEEDS:
        data = make_sample(sample, {"n": count, "seed": seed})
        fit = fit_sites("hierarchical", data.points, data.values, settings, progress)
        facts = fit.solution.facts
        counts.append(facts["iterations"] if facts["converged"] else math.inf)
    return float(statistics.median(counts))


def comparisons(full: bool, progress: Progress) -> Iterator[Comparison]:
    # The printed number is one random draw's. The claim is that it does not change with the scale.
    conditions = {scale: _condition(scale, progress.quiet()) for scale in _SCALES}
    for scale, ours in conditions.items():
        met = math.isclose(ours, conditions[1.0], rel_tol=1e-6)
        case = f"condition at scale {scale:g}"
        yield Comparison("Table 1", case, _CONDITION, ours, "same at every scale", met)
    sizes = _SIZES if full else _SIZES[:2]
    for index, (table, sample, label, settings, counts) in enumerate(_COUNTS):
        for count, printed in zip(sizes, counts, strict=False):
            case = f"{sample}, {label}, N = {count:,}"
            progress.update((index + count / sizes[-1] / 2) / len(_COUNTS), case)
            ours = _iterations(sample, count, {**SETTINGS, **settings}, progress.quiet())
            yield Comparison.at_most(table, f"{case}, iterations", printed, ours, 1.3)
