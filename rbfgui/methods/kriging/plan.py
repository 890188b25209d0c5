"""From a problem to a surface: scale the values, choose the bank, and fit the patches."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.base.interface import LeftOut, Problem
from rbfgui.methods.kriging.bank import Bank, choose_bank, rough_leads
from rbfgui.methods.kriging.local import PatchSurvey
from rbfgui.methods.kriging.mixture import mix
from rbfgui.methods.kriging.neighbourhoods import Sites
from rbfgui.methods.kriging.surface import Scales, Surface
from rbfgui.methods.partition.tuning import unlike_ranges

_PROBES, _PROBES_FOR_ROUGHNESS = 64, 24
_SITES_COMPARED = 200
_FEWEST_TO_COMPARE = 10


class Measurements:
    """A problem's sites, ready to be searched, and its values scaled to variance 1."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self.sites = Sites(problem.points, progress)
        values = problem.values[self.sites.order]
        mean = float(np.median(values[self.sites.random[:1001]]))
        largest = float(np.abs(values - mean).max())
        spread = largest * float(np.std((values - mean) / largest)) if largest else 0.0
        errors = None
        if problem.errors is not None and problem.errors.any():
            errors = problem.errors[self.sites.order]
            spread = max(spread, float(np.median(errors)))
        unit = spread or 1.0
        self._values = (values - mean) / unit
        self._errors = None if errors is None else np.minimum(errors / unit, 1e6)
        typical = 0.0 if self._errors is None else float(np.median(self._errors))
        self.scales = Scales(mean, spread, typical)

    def survey(self, center: Floats, radius: Floats, progress: Progress) -> PatchSurvey:
        return PatchSurvey(self.sites.around(center, radius, progress), self._values, self._errors)

    def probes(self, count: int, progress: Progress) -> PatchSurvey:
        """The patches that are nearest to so many random sites."""
        x = self.sites.points[self.sites.random[:count]]
        center, radius = self.sites.balls(progress, x)
        chosen = np.unique(np.square(center - x[:, None]).sum(axis=2).argmin(axis=1))
        return self.survey(center[chosen], radius[chosen], progress.quiet())


class Plan:
    """The measurements with their bank. `scale` is what their axes were divided by, if anything."""

    def __init__(self, problem: Problem, scale: list[float] | None, progress: Progress) -> None:
        self.scale, settings = scale, problem.settings
        if scale:
            problem = replace(problem, points=problem.points @ np.diag(1 / np.array(scale)))
        progress.update(0, "Choosing models")
        self.measurements = Measurements(problem, progress)
        probes = self.measurements.probes(_PROBES, progress)
        choosing = progress.part(0.2, 1, "Choosing models")
        self.bank: Bank = choose_bank(probes, settings["nugget"], settings["anisotropy"], choosing)

    @classmethod
    def of(cls, problem: Problem, progress: Progress) -> Plan:
        """With each axis scaled to its range, if they are unlike and that predicts sites better."""
        is_open = not (problem.settings["scale"] or problem.settings["rotation"])
        scale = unlike_ranges(problem.points) if is_open else None
        if scale is None or len(problem.values) < _FEWEST_TO_COMPARE:
            return cls(problem, None, progress)
        plain = cls(problem, None, progress.part(0, 0.5))
        scaled = cls(problem, scale, progress.part(0.5, 1))
        sites = plain.measurements.sites
        some = sites.order[sites.random[:_SITES_COMPARED]]
        misses = [np.abs(p.left_out(some, progress.quiet()).residuals) for p in (plain, scaled)]
        return scaled if np.nanmean(misses[1]) < 0.9 * np.nanmean(misses[0]) else plain

    def surface(self, progress: Progress, over: Floats | None = None) -> Surface:
        """The whole of it, or one that is only good `over` some points."""
        measurements = self.measurements
        progress.update(0, "Laying patches")
        balls = measurements.sites.balls(progress, over)
        survey = measurements.survey(*balls, progress.part(0.1, 0.3, "Laying patches"))
        mixture = mix(survey, self.bank, progress.part(0.3, 1, "Kriging patches"))
        return Surface(survey, self.bank.models, mixture, measurements.scales, progress)

    def left_out(self, wanted: Ints, progress: Progress) -> LeftOut:
        """For the `wanted` sites of the problem."""
        sites = self.measurements.sites
        own, back = np.unique(np.argsort(sites.order)[wanted], return_inverse=True)
        x = sites.points[own]
        surface = self.surface(progress.part(0, 0.6), x if len(x) < len(sites.points) else None)
        leaving = progress.part(0.6, 1, "Leaving out each site")
        residuals, variances = surface.left_out(own, sites.apart(x, progress.quiet()), leaving)
        assert variances is not None
        return LeftOut(residuals[back], variances[back])


def roughness(problem: Problem, progress: Progress) -> Floats:
    """By how much rough variograms outscore smooth ones in some patches; below 0 if they lose."""
    probes = Measurements(problem, progress).probes(_PROBES_FOR_ROUGHNESS, progress)
    return rough_leads(probes, progress)


def predicted(problem: Problem, x: Floats, progress: Progress) -> Floats:
    """The values of the problem's surface at a few points, without fitting the rest of it."""
    plan = Plan.of(problem, progress.part(0, 0.4))
    x = x / (plan.scale or 1.0)
    over = np.clip(x, *plan.measurements.sites.bounds)
    return plan.surface(progress.part(0.4, 1), over).evaluate(x, progress.quiet())
