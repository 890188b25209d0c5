"""The step that warns where a surface loses a channel or a ridge between cross-sections.

Kriging does not know that the deepest points of two sections are joined, so far from both it
returns to their mean. Triangles join them.
"""

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark
from rbfgui.data.gaps import gaps_of
from rbfgui.fitting.neighbours import triangles_of
from rbfgui.fitting.slopes import COVARIATES
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.surface import Targets

_MOST_SITES = 20_000
"""The check triangulates all the sites, so larger surveys skip it to save that time."""
_EXTREME = 0.3
"""This share of the sites counts as the channel, or as the ridge."""
_LONG = 4.0
"""A side of a triangle spans a gap if it is this many times the spacing of the sites."""
_FEWEST_SIDES, _JOINED = 6, 0.3
"""So many sides, and this share of the channel's sites, must join it across gaps."""
_LOST = 0.12
"""Halfway along the typical side, the surface must be off by this share of the values' range."""


def _run(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    outcome, data = proceed(task, progress), task.data
    is_plain_map = task.coordinates.flat_dim == 2 and not (data.barriers or data.function)
    if task.method not in ("auto", "kriging") or task.is_component or not is_plain_map:
        return outcome
    if len(data.values) > _MOST_SITES or COVARIATES in data.extras:
        return outcome
    points = task.coordinates.flat(data.positions)
    if (gaps := gaps_of(points)) is None or not len(sides := _long_sides(points, 2 * gaps.width)):
        return outcome
    spread = float(np.ptp(np.quantile(data.values, [0.02, 0.98])))
    for sign in (1, -1):
        is_extreme = sign * data.values <= np.quantile(sign * data.values, _EXTREME)
        own = sides[is_extreme[sides].all(axis=1)]
        if len(own) < _FEWEST_SIDES or len(np.unique(own)) < _JOINED * is_extreme.sum():
            continue
        # The surface at the ends, and not their values: noisy values are smoothed everywhere.
        ends = data.positions[own]
        places = Targets(np.vstack([ends[:, 0], ends[:, 1], ends.mean(axis=1)]))
        first, second, halfway = outcome.surface.evaluate(places, progress.quiet()).reshape(3, -1)
        misses = halfway - (first + second) / 2
        if spread and (lost := float(np.median(sign * misses)) / spread) > _LOST:
            warning = Remark(
                "sections",
                "The sites lie along sections that each cross a channel or a ridge, and the "
                f"surface flattens between them, by about {100 * lost:.0f} % of the values' range. "
                "If the shape runs on from one section to the next, use the method triangles, or "
                "add its course as a line with heights.",
            )
            return outcome.warning_of(warning)
    return outcome


def _long_sides(points: Floats, longest: float) -> Ints:
    """The sides (S, 2) of the Delaunay triangles that span a gap, up to the `longest`."""
    corners = triangles_of(points)
    sides = np.unique(np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    lengths = np.linalg.norm(points[sides[:, 0]] - points[sides[:, 1]], axis=1)
    nearest = np.full(len(points), np.inf)
    np.minimum.at(nearest, sides, lengths[:, None])
    long: Ints = sides[(lengths > _LONG * np.median(nearest)) & (lengths < longest)]
    return long


STEP = Step(_run)
