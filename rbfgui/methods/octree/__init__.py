"""The free-mesh transform: least-squares polynomials of the residual, down an octree.

M. Challacombe, "A N-body solver for free mesh interpolation".
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints, bounds_of
from rbfgui.core.limits import MAX_DEGREE
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates.frame import ANISOTROPY
from rbfgui.methods.base.interface import History, Method, Problem, Solution
from rbfgui.methods.octree.pieces import Pieces
from rbfgui.methods.octree.sites import site_tree
from rbfgui.methods.octree.transform import Descent
from rbfgui.numerics.polynomials import RANK_CUT, exponents, term_count
from rbfgui.numerics.pool import run_chunks, taken

PARAMETERS = (
    Parameter(
        "order",
        "int",
        None,
        "The degree of each box's polynomial, usually 4: high for smooth fields, low for rough.",
        low=0,
        high=MAX_DEGREE,
    ),
    Parameter(
        "tol",
        "float",
        None,
        "A box is refined while its RMS misfit is above this, in the units of the values. "
        "For noisy data, set it a little above the noise.",
        low=0.0,
        label="Tolerance",
    ),
    Parameter(
        "oversampling",
        "float",
        2.0,
        "A box gets a polynomial if it has more than this many sites for each term. "
        "1 is sharpest; more averages noise.",
        low=1.0,
        high=1e6,
        slider=(1.0, 100.0),
    ),
    Parameter("blend", "bool", True, "Smooths the small steps between neighbouring boxes."),
    *ANISOTROPY,
)

_USUAL_ORDER = 4
_LEAST_TOL = 1e-8
"""As a share of the values' standard deviation."""
_MANY = 100_000
"""Above this many sites the pilot fit is thinned twice, so that it stays cheap beside the fit."""
_LOOSE_FIT = 0.2
"""An RMS residual above this share of it gets a warning."""


def _depth(problem: Problem, terms: int) -> int:
    """How many times evenly spread sites let the box be split."""
    count, dim = problem.points.shape
    return math.floor(math.log(count / (problem.settings["oversampling"] * terms), 2**dim))


def _default_order(problem: Problem) -> int:
    """While the boxes are still large, one more level gains more than one more degree."""
    usual, lower = (
        _depth(problem, term_count(problem.points.shape[1], order))
        for order in (_USUAL_ORDER, _USUAL_ORDER - 1)
    )
    return _USUAL_ORDER - 1 if 2 <= lower <= 3 and lower > usual else _USUAL_ORDER


def _default_tol(problem: Problem, terms: Ints, progress: Progress) -> float:
    """The RMS residual that the whole fit can be expected to end at.

    Refining a box that is already better gains little. A pilot fit, with sites for a level or two
    less, gives the figure, since each level divides a smooth field's residual by 2^(order + 1).
    """
    values, order = problem.values, int(terms.max())
    tol = max(_LEAST_TOL * values.std(), 1e-15 * abs(values.mean()))
    progress.check()
    if _depth(problem, len(terms)) >= 2:
        less = 2 if len(values) > _MANY and _depth(problem, len(terms)) > 2 else 1
        some = _one_in(2 ** (less * problem.points.shape[1]), values, progress)
        points, values = taken(problem.points, some, progress), taken(values, some, progress)
        settings = {**problem.settings, "order": order, "tol": tol}
        pilot = _solve(Problem(points, values, settings), progress)
        tol = max(tol, pilot.facts["residual"] / 2 ** (less * (order + 1)))
    return float(f"{tol:.1g}")


def _one_in(step: int, values: Floats, progress: Progress) -> Ints:
    """Sites spread evenly over the values, and so the same in any order, up to half a million."""

    def choose(start: int, stop: int) -> Ints:
        return start + np.argsort(values[start:stop])[::step]

    return np.concatenate(run_chunks(choose, len(values), 2**19, progress))


def _terms(problem: Problem, order: int, bounds: Floats) -> Ints:
    """The terms (M, d): none along a flat axis, and none that the sites are too few for."""
    sides = bounds[1] - bounds[0]
    flat = sides <= RANK_CUT * sides.max()
    room = len(problem.values) / problem.settings["oversampling"]
    while order > 1 and term_count(int((~flat).sum()), order) > room:
        order -= 1
    terms = exponents(len(sides), order)
    return terms[~terms[:, flat].any(axis=1)]


def _margin(order: int) -> float:
    """How far past its box, in half sides, a polynomial can grow at most ninefold."""
    return 4 / max(order, 3) ** 2


def _levels(
    descent: Descent, tol: float, progress: Progress
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """For each depth, its fitted boxes, their whole polynomials and their RMS residuals."""
    boxes, inherited = np.array([0]), np.zeros((1, len(descent.terms)))
    done, total = 0, descent.counts[descent.counts > descent.leaf_size].sum() + 1
    while len(boxes):
        before, done = done, done + descent.counts[boxes].sum()
        step = progress.part((before / total) ** 2, (done / total) ** 2)
        corrections = descent.fit(boxes, step.part(0, 0.7))
        descent.subtract(boxes, corrections, step.part(0.7, 1))
        polynomials = inherited + corrections
        yield boxes, polynomials, descent.rms(boxes)
        boxes, above = descent.children(boxes)
        wanted = (descent.counts[boxes] > descent.leaf_size) & (descent.rms(boxes) > tol)
        boxes = boxes[wanted]
        inherited = descent.restrict(polynomials[above[wanted]], boxes, progress)


def _warnings(problem: Problem, tol: float, residual: float) -> list[str]:
    if residual <= max(tol, _LOOSE_FIT * problem.values.std()):
        return []
    return [
        f"The fit misses the sites by {float(f'{residual:.3g}'):,g} (RMS). If that is their "
        "noise, raise the tolerance to it. If not, lower the oversampling, set a scale if the axes "
        "have different units, or use "
        "partition."
    ]


def _solve(problem: Problem, progress: Progress) -> Solution:
    settings, bounds = problem.settings, bounds_of(problem.points)
    progress.check()
    asked = _default_order(problem) if settings["order"] is None else settings["order"]
    terms = _terms(problem, asked, bounds)
    order, offset = int(terms.max()), float(problem.values.mean())
    progress.check()
    values = problem.values - offset
    tol = settings["tol"]
    if tol is None:
        tol = _default_tol(problem, terms, progress.quiet())
    progress.check()
    leaf_size = int(settings["oversampling"] * len(terms))
    tree = site_tree(problem.points, bounds, leaf_size, progress.part(0, 0.1, "Sorting"))
    descent = Descent(tree, values, terms, leaf_size, progress)
    levels: list[tuple[Ints, Floats, Floats]] = []
    history = History("boxes", "RMS residual", [], [], by_level=True)

    def solution() -> Solution:
        boxes, polynomials, residuals = map(np.concatenate, zip(*levels, strict=True))
        pieces = Pieces(
            tree.center[boxes],
            tree.half[boxes],
            np.searchsorted(boxes, tree.parent[boxes], side="right") - 1,
            np.searchsorted(tree.levels, boxes, side="right") - 1,
            residuals,
            terms,
            polynomials,
            offset,
            _margin(order),
            settings["blend"],
        )
        facts = {"boxes": len(boxes), "depth": len(levels) - 1, "residual": history.y[-1]}
        return Solution(pieces, {"order": asked, "tol": tol}, facts, history=history)

    for level in _levels(descent, tol, progress.part(0.1, 1, "Fitting boxes")):
        levels.append(level)
        count, rms = sum(len(level[0]) for level in levels), descent.rms(levels[0][0]).item()
        history = replace(history, x=[*history.x, count], y=[*history.y, rms])
        progress.offer(solution)
    lowered = f"There are too few sites for order {asked}; it is {order} here."
    notes = [lowered] if order < asked else []
    return replace(solution(), notes=notes, warnings=_warnings(problem, tol, history.y[-1]))


METHOD = Method(
    "octree",
    "Polynomials in ever smaller boxes: for very many samples of a smooth field.",
    PARAMETERS,
    _solve,
    Pieces.restore,
    dims=range(1, 4),
)
