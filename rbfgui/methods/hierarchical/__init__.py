"""One global spline, solved by GMRES in a basis that is adapted to the sites.

J. E. Castrillón-Candás, J. Li and V. Eijkhout, "A discrete adapted hierarchical basis solver for
radial basis function interpolation".
"""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.limits import MAX_DEGREE
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import Method, Problem, Solution
from rbfgui.methods.base.rbf import rbf_parameters
from rbfgui.methods.base.spline import Spline
from rbfgui.methods.hierarchical.iteration import Iteration
from rbfgui.methods.hierarchical.preconditioners import diagonalise
from rbfgui.methods.hierarchical.system import Hierarchy, System

PARAMETERS = (
    *rbf_parameters("linear"),
    Parameter(
        "preconditioner",
        "choice",
        "diagonal",
        "ssor takes fewer iterations, but each costs several times more. none is for comparison.",
        choices=("diagonal", "ssor", "none"),
    ),
    Parameter(
        "tol",
        "float",
        1e-6,
        "The misfit at which to stop, in the 2-norm, relative to that of the polynomial alone.",
        low=1e-15,
        high=1.0,
        label="Tolerance",
        slider=(1e-12, 1e-1),
    ),
    Parameter(
        "moments",
        "int",
        None,
        "The basis is orthogonal to polynomials up to this degree. More takes fewer "
        "iterations and more memory; the spline is the same.",
        low=0,
        high=MAX_DEGREE,
        advanced=True,
    ),
)


def _solve(problem: Problem, progress: Progress) -> Solution:
    system = System(problem, progress.part(0, 0.25, "Building the basis"))
    return Iteration(system, problem.settings["tol"]).run(progress.part(0.25, 1))


def _basis_vector(problem: Problem, box: int, progress: Progress) -> Floats:
    """The box's smoothest wavelet, with its largest entry positive; zeros for a leaf."""
    hierarchy = Hierarchy(problem, progress.part(0, 0.1))
    count = len(hierarchy.tree.start)
    if not 0 <= box < count:
        raise InputError(f"There is no box {box}. Choose one from 0 to {count - 1}.")
    basis = hierarchy.basis(progress.part(0.1, 0.5), box)
    coefficients = np.zeros(len(basis.depth))
    if box in basis.rotations:
        diagonalise(basis, hierarchy.entries(basis, progress.part(0.5, 1)), box)
        coefficients[basis.rotations[box].wavelet_slots[:1]] = 1.0
    vector = basis.synthesise(coefficients)
    return hierarchy.in_given_order(vector * np.sign(vector[np.argmax(np.abs(vector))]))


METHOD = Method(
    "hierarchical",
    "One global spline of any polynomial degree, solved iteratively in a wavelet basis.",
    PARAMETERS,
    _solve,
    Spline.restore,
    dims=range(1, 4),
    basis_vector=_basis_vector,
)
