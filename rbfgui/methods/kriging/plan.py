"""From a problem to a surface: scale the values, choose the bank, and fit the patches."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.data.gaps import shuffled
from rbfgui.methods.base.interface import Expansion, LeftOut, Problem
from rbfgui.methods.kriging.bank import Bank, Probes, choose_bank, rough_leads
from rbfgui.methods.kriging.lifted import LiftedMeasurements, LiftedSurface
from rbfgui.methods.kriging.local import PatchSurvey
from rbfgui.methods.kriging.mixture import mix
from rbfgui.methods.kriging.neighbourhoods import Sites
from rbfgui.methods.kriging.surface import Surface, standardised
from rbfgui.methods.partition.barriers.ground import Fenced, Ground
from rbfgui.methods.partition.tuning import unlike_ranges
from rbfgui.numerics.pool import taken

_PROBES, _PROBES_FOR_ROUGHNESS = 64, 24
"""So many patches stand for all, since scoring every candidate model in each would be slow."""
_SITES_COMPARED = 200
_FEWEST_TO_COMPARE = 10


class Measurements:
    """A problem's sites, ready to be searched, and its values scaled to variance 1."""

    def __init__(self, problem: Problem, progress: Progress) -> None:
        self.sites = Sites(problem.points, problem.values, progress)
        order = self.sites.order
        errors = None if problem.errors is None else taken(problem.errors, order, progress)
        self._values, self._errors, self.scales = standardised(
            taken(problem.values, order, progress), errors, self.sites.random
        )

    @property
    def standard(self) -> tuple[Floats, Floats]:
        """The sites, and their scaled values."""
        return self.sites.points, self._values

    def survey(self, center: Floats, radius: Floats, progress: Progress) -> PatchSurvey:
        return PatchSurvey(self.sites.around(center, radius, progress), self._values, self._errors)

    def probes(self, count: int, progress: Progress) -> Probes:
        """The patches that are nearest to so many random sites."""
        x = self.sites.points[self.sites.random[:count]]
        center, radius = self.sites.balls(progress, x)
        chosen = np.unique(np.square(center - x[:, None]).sum(axis=2).argmin(axis=1))
        survey = self.survey(center[chosen], radius[chosen], progress.quiet())
        return Probes([survey], x.shape[1], len(self._values))

    def surface(self, bank: Bank, progress: Progress, over: Floats | None = None) -> Surface:
        """The whole of it, or one that is only good `over` some points."""
        progress.update(0, "Laying patches")
        balls = self.sites.balls(
            progress, over if over is None else np.clip(over, *self.sites.bounds)
        )
        survey = self.survey(*balls, progress.part(0.1, 0.3, "Laying patches"))
        mixture = mix(survey, bank, progress.part(0.3, 1, "Kriging patches"))
        return Surface(survey, bank.models, mixture, self.scales, progress)

    def left_out(self, bank: Bank, wanted: Ints, progress: Progress) -> LeftOut:
        sites = self.sites
        own, back = np.unique(np.argsort(sites.order)[wanted], return_inverse=True)
        x = sites.points[own]
        surface = self.surface(
            bank, progress.part(0, 0.6), x if len(x) < len(sites.points) else None
        )
        leaving = progress.part(0.6, 1, "Leaving out each site")
        residuals, variances = surface.left_out(own, sites.apart(x, progress.quiet()), leaving)
        assert variances is not None
        return LeftOut(residuals[back], variances[back])


def _measured(
    problem: Problem, progress: Progress
) -> tuple[Measurements | LiftedMeasurements, Ground | None]:
    """Barriers that come between no two sites leave the patches as they are without them."""
    ground = Ground.of(problem, progress) if problem.barriers else None
    if ground and ground.divides_sites:
        return LiftedMeasurements(problem, ground, progress), ground
    return Measurements(problem, progress), ground


class Plan:
    """The measurements with their bank. `scale` is what their axes were divided by, if anything."""

    def __init__(self, problem: Problem, scale: list[float] | None, progress: Progress) -> None:
        self.scale, settings = scale, problem.settings
        if scale:
            shrink = np.diag(1 / np.array(scale))
            lines = tuple(line @ shrink for line in problem.barriers)
            problem = replace(problem, points=problem.points @ shrink, barriers=lines)
        progress.update(0, "Choosing models")
        self.measurements, self.ground = _measured(problem, progress.part(0, 0.2))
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
        some = shuffled(problem.points)[:_SITES_COMPARED]
        misses = [np.abs(p.left_out(some, progress.quiet()).residuals) for p in (plain, scaled)]
        if np.isnan(misses).all(axis=1).any():  # barriers close each site off from the others
            return plain
        return scaled if np.nanmean(misses[1]) < 0.9 * np.nanmean(misses[0]) else plain

    def surface(self, progress: Progress, over: Floats | None = None) -> Surface | LiftedSurface:
        """The whole of it, or one that is only good `over` some points."""
        return self.measurements.surface(self.bank, progress, over)

    def fenced(self, surface: Expansion) -> Expansion:
        return Fenced(self.ground, surface) if self.ground else surface

    def left_out(self, wanted: Ints, progress: Progress) -> LeftOut:
        """For the `wanted` sites of the problem."""
        return self.measurements.left_out(self.bank, wanted, progress)


def roughness(problem: Problem, progress: Progress) -> Floats:
    """By how much rough variograms outscore smooth ones in some patches; below 0 if they lose."""
    probes = _measured(problem, progress.quiet())[0].probes(_PROBES_FOR_ROUGHNESS, progress)
    return rough_leads(probes, progress)


def predicted(problem: Problem, x: Floats, progress: Progress) -> Floats:
    """The values of the problem's surface at a few points, without fitting the rest of it."""
    plan = Plan.of(problem, progress.part(0, 0.4))
    x = x / (plan.scale or 1.0)
    return plan.fenced(plan.surface(progress.part(0.4, 1), x)).evaluate(x, progress.quiet())
