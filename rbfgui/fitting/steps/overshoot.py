"""The step that notes where a surface leaves the range of the data, or is almost flat."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.slopes import COVARIATES
from rbfgui.fitting.step import Outcome, Proceed, Step, Task
from rbfgui.fitting.surface import Targets
from rbfgui.numerics.hull import Hull

_PROBES, _SITES, _REFINED = 1200, 200, 100
"""The surface is looked at in so many places, to keep the check cheap beside the fit. Its true
extreme may therefore lie somewhat further out."""
_HULL_SITES = 5000
"""Of more sites, a sample gives the hull."""
_WORTH_A_NOTE = 0.02
"""The share of the values' range by which a surface may leave it without a word."""
_NOTABLY_NEGATIVE = 0.001
"""Values that begin at 0 probably cannot be negative, so there this smaller share counts."""
_FLAT = 0.1
"""A surface is flat if it varies by less than this share of what the values do."""


def _run(task: Task, proceed: Proceed, progress: Progress) -> Outcome:
    cannot_probe = COVARIATES in task.data.extras and task.covariates_at is None
    if task.is_component or task.samples_function or cannot_probe:
        return proceed(task, progress)
    return _checked(proceed(task, progress.part(0, 0.97)), task, progress.quiet())


def _checked(fit: Outcome, task: Task, progress: Progress) -> Outcome:
    """`fit`, with what there is to say of its range once it is cut off at any limits."""
    data = task.data
    low, high = float(data.values.min()), float(data.values.max())
    if high - low <= 1e-9 * max(abs(low), abs(high)) or data.on_surface:
        return fit
    hull, probes = cached(data, "probes in the hull", lambda: _probes(data), progress=progress)

    def evaluate(positions: Floats) -> Floats:
        extras = {COVARIATES: task.covariates_at(positions)} if task.covariates_at else {}
        return fit.surface.evaluate(Targets(positions, extras), progress)

    values = evaluate(probes)
    if data.barriers or task.covariates_at:  # blank in a block without sites, or without covariates
        probes, values = probes[~np.isnan(values)], values[~np.isnan(values)]
    if not (len(values) and np.isfinite(values).all()):
        return fit
    usual = np.quantile(data.values[:: len(data.values) // _HULL_SITES + 1], [0.1, 0.9])
    if np.ptp(values) < _FLAT * np.ptp(usual):
        return _flat(fit, is_fixed=any(value is not None for value in task.given.values()))
    least, most = float(values.min()), float(values.max())
    if hull is not None and (least < low or most > high):
        steps = np.random.default_rng(1).normal(size=(_REFINED, data.dim))
        steps *= 0.5 * np.ptp(data.bounds, axis=0) / _PROBES ** (1 / data.dim)
        near = np.concatenate([probes[k] + steps for k in (values.argmin(), values.argmax())])
        if len(near := near[hull.excess(near) <= 0]):
            values = evaluate(near)
            least, most = np.nanmin([least, *values]), np.nanmax([most, *values])
    if task.current_scale:
        least, most, low, high = task.current_scale.back(np.array([least, most, low, high]))
    floor, ceiling = task.kind.low, task.kind.high
    notes = _excursions(max(least, floor), min(most, ceiling), low, high)
    cause = " A covariate may rightly take it there." if task.covariates_at else ""
    return fit.annotated([note + cause for note in notes])


def _probes(data: Dataset) -> tuple[Hull | None, Floats]:
    """Some of the sites, and points all over their hull; above 3-D, midway between two sites."""
    rng, positions = np.random.default_rng(0), data.positions
    some = positions[:: len(positions) // _HULL_SITES + 1]
    sites = some[:: len(some) // _SITES + 1]
    between = (some[rng.integers(len(some), size=(2, _PROBES))]).mean(axis=0)
    if data.dim > 3:
        return None, np.concatenate([sites, between[:_SITES]])
    lower, upper = data.bounds
    hull, spread = Hull.of(some), rng.uniform(lower, upper, (2 * _PROBES, data.dim))
    inside = spread[hull.excess(spread) <= 0]
    return hull, np.concatenate([sites, np.concatenate([inside, between])[:_PROBES]])


def _flat(fit: Outcome, is_fixed: bool) -> Outcome:
    """`is_fixed` tells whether the user has set any of the method's parameters."""
    if not is_fixed:
        return fit.annotated(
            ["The surface is almost flat: neighbouring values are no more alike than distant ones."]
        )
    warning = (
        "With these parameters the surface is almost flat, and does not follow the values. "
        "Leave ε and smoothing open, or raise ε and lower the smoothing."
    )
    return fit.warning_of(warning)


def _excursions(least: float, most: float, low: float, high: float) -> list[str]:
    margin = _WORTH_A_NOTE * (high - low)
    negative = least < -_NOTABLY_NEGATIVE * (high - low) and 0 <= low < margin
    parts = []
    if least < low - margin or negative:
        parts.append(f"falls to {_number(least, margin)}, {_number(low - least, margin)} below")
    if most > high + margin:
        parts.append(f"rises to {_number(most, margin)}, {_number(most - high, margin)} above")
    if not parts:
        return []
    remedy = (
        "If values cannot be negative, set the lower of the limits to 0."
        if negative
        else "If such values cannot occur, set limits."
    )
    return [
        f"Inside the hull of the sites the surface leaves the data's range of {low:.7g} to "
        f"{high:.7g}: it {' it, and '.join(parts)} it. {remedy}"
    ]


def _number(value: float, resolution: float) -> str:
    return f"{round(value, 1 - int(np.floor(np.log10(resolution)))):.10g}"


STEP = Step(_run)
