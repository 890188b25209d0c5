"""One variogram model for all the data, fitted to the points of the empirical variogram.

Each point is a mean over pairs of sites, so it is compared with the model's mean over those same
pairs. The misfits are relative and weighted by the number of pairs, as by Cressie (Mathematical
Geology 17, 1985).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.studies.report import in_words

POWER = "power"
_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "spherical": lambda r: 1.5 * np.minimum(r, 1) - 0.5 * np.minimum(r, 1) ** 3,
    "exponential": lambda r: 1 - np.exp(-3 * r),
    "Gaussian": lambda r: 1 - np.exp(-3 * r**2),
}
"""From 0 to 1, as functions of the lag over the range. Those that only approach their sill have
95 % of it at the range, which is the practical range of GSLIB and Surfer."""

_CLEAR_GAIN = 0.7
"""A range must bring the misfit down to this share of that of a pure nugget. And the power model,
which has no sill to quote, must bring it down to this share of the best that has one."""
_ANISOTROPY_GAIN, _LEAST_RATIO = 0.6, 1.3
"""A direction is quoted if it brings the misfit down to this share, with ranges so far apart."""


@dataclass(frozen=True)
class Pairs:
    """A sample of the pairs behind each point of a plot."""

    steps: Floats
    """(P, d) from one site to the other."""
    point: Ints
    """(P,) the point that each belongs to."""

    def mean(self, each: Floats) -> Floats:
        return np.bincount(self.point, each) / np.bincount(self.point)


@dataclass(frozen=True)
class Model:
    """γ(h) = nugget + partial_sill × shape(|h| / range), with a range that depends on direction."""

    shape: str
    nugget: float
    partial_sill: float
    ranges: tuple[float, ...]
    """One for all directions; or along the azimuth, across it, and along any third axis. The power
    model has no sill, and these are the lags at which it has risen by `partial_sill`."""
    azimuth: float = 0.0
    """In degrees clockwise from north."""
    exponent: float = 1.0
    """Of the power model."""

    def __call__(self, steps: Floats) -> Floats:
        """The semivariance (P,) for steps (P, d), whose axes begin with east and north."""
        if len(self.ranges) > 1:
            sine, cosine = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
            turned = steps[:, :2] @ np.array([[sine, cosine], [cosine, -sine]])
            steps = np.column_stack([turned, steps[:, 2:]])
        r = np.sqrt(np.square(steps / self.ranges).sum(axis=1))
        rise = r**self.exponent if self.shape == POWER else _SHAPES[self.shape](r)
        return self.nugget + self.partial_sill * rise

    def in_words(self, reach: float, length_unit: str = "", third_axis: str = "") -> str:
        """`reach` is the longest lag that the model was fitted to."""

        def length(x: float) -> str:
            return f"{in_words(float(f'{x:.3g}'))} {length_unit}".strip()

        ranges = length(self.ranges[0])
        if len(self.ranges) > 1 and self.ranges[0] != self.ranges[1]:
            ranges += f" toward {self.azimuth:.0f}° from north, {length(self.ranges[1])} across"
        elif len(self.ranges) > 1:
            ranges += " on the map"
        if len(self.ranges) > 2:
            ranges += f", {length(self.ranges[2])} along {third_axis}"
        sill = self.nugget + self.partial_sill
        nugget = in_words(float(f"{self.nugget:.3g}") if self.nugget > 1e-3 * sill else 0)
        if self.shape == POWER:
            return (
                f"No sill within these lags. Power model: nugget {nugget}, exponent "
                f"{self.exponent:.2f}; it has risen by {in_words(self.partial_sill)} at {ranges}."
            )
        if not self.partial_sill:
            return f"Pure nugget {in_words(sill)}: near sites are no more alike than far ones."
        if max(self.ranges) > reach:
            ranges += " (extrapolated beyond the plotted lags)"
        return (
            f"{self.shape.capitalize()} model: nugget {nugget}, sill {in_words(sill)} with the "
            f"nugget, range {ranges}."
        )


@dataclass(frozen=True)
class _Fitted:
    model: Model
    misfit: float


def fit_model(
    pairs: Pairs, semivariances: Floats, counts: Ints, has_directions: bool, progress: Progress
) -> Model:
    """The shape that fits best, with a direction if the points `has_directions` and show one."""
    reach, height = float(np.linalg.norm(pairs.steps, axis=1).max()), float(semivariances.max())
    weights = np.sqrt(counts / counts.sum())

    def misfits(model: Model) -> Floats:
        progress.check()
        modelled = pairs.mean(model(pairs.steps))
        return weights * (modelled - semivariances) / (modelled + semivariances + 1e-12 * height)

    fits = []
    for shape in (*_SHAPES, POWER):
        start = Model(shape, 0.1 * height, 0.8 * height, (0.5 * reach,))
        best = _refined(start, misfits, reach, height)
        if has_directions:
            best = _with_directions(best, pairs.steps.shape[1], misfits, reach, height)
        fits.append(best)
    *bounded, best = fits
    seen = [each for each in bounded if min(each.model.ranges) < reach]
    if seen and _CLEAR_GAIN * min(each.misfit for each in seen) < best.misfit:
        best = min(seen, key=lambda each: each.misfit)
    flat = Model("spherical", float(np.average(semivariances, weights=counts)), 0.0, (reach,))
    return flat if _CLEAR_GAIN * np.square(misfits(flat)).sum() / 2 < best.misfit else best.model


def _with_directions(
    isotropic: _Fitted, dim: int, misfits: Callable[[Model], Floats], reach: float, height: float
) -> _Fitted:
    stretched = tuple(isotropic.model.ranges[0] * np.array([1.4, 0.7, 1.0][:dim]))
    starts = [replace(isotropic.model, ranges=stretched, azimuth=a) for a in (0, 45, 90, 135)]
    start = min(starts, key=lambda model: float(np.square(misfits(model)).sum()))
    found = _refined(start, misfits, reach, height)
    ranges, azimuth = list(found.model.ranges), found.model.azimuth
    is_clear = found.misfit < _ANISOTROPY_GAIN * isotropic.misfit
    if not is_clear or max(ranges) < _LEAST_RATIO * min(ranges):
        return isotropic
    if ranges[0] < ranges[1]:
        ranges[:2], azimuth = ranges[1::-1], azimuth + 90
    if ranges[0] < _LEAST_RATIO * ranges[1]:  # only the third axis differs
        ranges[:2], azimuth = [float(np.sqrt(ranges[0] * ranges[1]))] * 2, 0.0
    return replace(found, model=replace(found.model, ranges=tuple(ranges), azimuth=azimuth % 180))


def _refined(
    start: Model, misfits: Callable[[Model], Floats], reach: float, height: float
) -> _Fitted:
    """Least squares in numbers of order 1. The power model keeps its `partial_sill`, since a change
    of that could be undone by one of its ranges."""
    from scipy.optimize import least_squares

    is_power, count = start.shape == POWER, len(start.ranges)

    def model_of(x: Sequence[float]) -> Model:
        exponent, partial_sill = (x[1], start.partial_sill) if is_power else (1.0, x[1] * height)
        ranges = tuple((reach * np.exp(x[3:])).tolist())
        azimuth = float(np.degrees(x[2])) if count > 1 else 0.0
        return Model(
            start.shape, float(x[0] * height), float(partial_sill), ranges, azimuth, float(exponent)
        )

    second = start.exponent if is_power else start.partial_sill / height
    first = [start.nugget / height, second, np.radians(start.azimuth)]
    low, high = [0, 0.05 * is_power, -7, *[-6] * count], [1, 2 if is_power else 20, 7, *[6] * count]
    x = np.clip([*first, *np.log(np.array(start.ranges) / reach)], low, high)
    best = least_squares(
        lambda x: misfits(model_of(x)), x, bounds=(low, high), ftol=1e-3, max_nfev=30
    )
    return _Fitted(model_of(best.x), float(best.cost))
