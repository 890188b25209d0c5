"""Fits that use what is known of the values: stated errors, suspects, limits and a period.

All of it happens on flat sites (see `Coordinates.flat`), around a method that knows none of it.
"""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import counted
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import auto
from rbfgui.methods.base.adjustments import Bumped, Circle, Clipped, Direction
from rbfgui.methods.base.calibration import Calibrated
from rbfgui.methods.base.fit import Fit, fit_sites
from rbfgui.methods.base.registry import method_named


def fit_measured(flat: Dataset, method: str, given: Settings, progress: Progress) -> Fit:
    """Fit with any stated errors. The result has a standard error if its method allows one."""
    if method == "auto":
        fit = auto.fit_auto(flat, given, progress)
    elif flat.errors is None or method_named(method).states_std:
        fit = fit_sites(method, flat.points, flat.values, given, progress, flat.errors)
    else:
        fit = _fit_with_errors(flat, method, given, progress)
    if fit.method.power_function is None or fit.method.states_std:
        return fit
    problem = fit.problem(flat.points, flat.values, flat.errors)
    return fit.adjusted(Calibrated(fit.surface, fit.method, problem))


def _fit_with_errors(flat: Dataset, method: str, given: Settings, progress: Progress) -> Fit:
    settings = resolve(method_named(method).parameters, given, method)
    choosing, fitting = progress.part(0, 0.4, "Weighing the errors"), progress.part(0.4, 1)
    if "smoothing" not in settings:
        weighed = auto.fit_auto(flat, {}, choosing.without_partials())
        values = weighed.evaluate(flat.points, choosing.quiet())
        note = f"{method} cannot weigh values, so it is given those of auto's fit to them."
        return fit_sites(method, flat.points, values, given, fitting).annotated([note])
    if given.get("smoothing") is None:
        given = {**given, **auto.smoothing_for(flat, settings, choosing.without_partials())}
    return fit_sites(method, flat.points, flat.values, given, fitting, flat.errors)


def fit_direction(
    flat: Dataset, method: str, given: Settings, period: float, progress: Progress
) -> Fit:
    """Fit the sine of the angle from the mean direction, and its cosine in the same way."""
    circle = Circle.through(flat.values, period)
    angles = circle.angles(flat.values)
    errors = None if flat.errors is None else flat.errors / circle.per_radian
    sines, cosines = (
        replace(flat, values=part(angles), errors=errors) for part in (np.sin, np.cos)
    )
    progress = progress.without_partials()
    sine = fit_measured(sines, method, given, progress.part(0, 0.6))
    cosine = fit_measured(cosines, sine.method.name, sine.settings, progress.part(0.6, 1))
    notes = []
    if (span := float(np.ptp(flat.values))) > 2.001 * period:
        notes.append(f"The values span {span:.4g}, far more than the period. Check its unit.")
    return sine.adjusted(Direction(sine.surface, cosine.surface, circle)).annotated(notes)


def through_suspects(fit: Fit, flat: Dataset, suspects: Ints, progress: Progress) -> Fit:
    """A fit of the other sites, made to meet the suspects by a bump on each."""
    height = flat.values[suspects] - fit.evaluate(flat.points[suspects], progress)
    bumped = Bumped.at(fit.surface, fit.coordinates.inward(flat.points), suspects, height)
    return fit.adjusted(bumped).annotated([], sites=len(flat.values))


def within_limits(values: Floats, low: float, high: float) -> tuple[Floats, list[str]]:
    """The values moved into the limits, and a note if any had to be."""
    beyond = int(np.count_nonzero((values < low) | (values > high)))
    if 2 * beyond > len(values):
        raise InputError(
            f"Most values lie outside the limits: they run from {values.min():.7g} to "
            f"{values.max():.7g}. Widen the limits, or leave them out."
        )
    notes = [f"{counted(beyond, 'value')} beyond the limits taken as at them."] if beyond else []
    return np.clip(values, low, high), notes


def limited(fit: Fit, flat: Dataset, low: float, high: float, progress: Progress) -> Fit:
    """Cut off at the limits, with a bump wherever smoothing lifts it off a value at one."""
    surface = fit.surface
    if len(sites := np.flatnonzero((flat.values == low) | (flat.values == high))):
        outward = np.where(flat.values[sites] == high, 1.0, -1.0)
        height = flat.values[sites] - fit.evaluate(flat.points[sites], progress)
        height += outward * 1e-7 * np.ptp(flat.values)  # just past it, whatever the round-off
        if (short := height * outward > 0).any():
            working = fit.coordinates.inward(flat.points)
            surface = Bumped.at(surface, working, sites[short], height[short])
    return fit.adjusted(Clipped(surface, low, high))
