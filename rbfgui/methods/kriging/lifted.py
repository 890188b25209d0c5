"""Kriging among barriers (see `partition.barriers`).

Compiled code takes patches of one size at a time, and a small block has smaller patches than the
rest. So the patches are kriged in groups, each of which is a `Surface` in 3-D.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.container import State
from rbfgui.core.progress import Progress
from rbfgui.data.gaps import shuffled
from rbfgui.methods.base.interface import LeftOut, Problem
from rbfgui.methods.base.subdivision import Patches
from rbfgui.methods.kriging.bank import Bank, Probes
from rbfgui.methods.kriging.local import PatchSurvey
from rbfgui.methods.kriging.mixture import mix
from rbfgui.methods.kriging.neighbourhoods import CORE, EACH_LEVEL, OVERLAP, SIZE, Neighbourhoods
from rbfgui.methods.kriging.prediction import Prediction
from rbfgui.methods.kriging.surface import Scales, Surface, standardised
from rbfgui.methods.partition.barriers.balls import Layout
from rbfgui.methods.partition.barriers.cover import LiftedCover
from rbfgui.methods.partition.barriers.ground import FEW_SITES, Ground
from rbfgui.methods.partition.barriers.weights import LiftedBlend, LiftedShares, LiftedWeights
from rbfgui.numerics.pool import run_chunks


class LiftedMeasurements:
    """A problem's patches among its barriers, with its values scaled to variance 1."""

    def __init__(self, problem: Problem, ground: Ground, progress: Progress) -> None:
        self._ground, self._random = ground, shuffled(problem.points)
        self._cover = cover = LiftedCover.of(
            ground, Layout(SIZE, CORE, OVERLAP, EACH_LEVEL, coarse_to_fine=True), progress
        )
        self._values, errors, self._scales = standardised(
            problem.values, problem.errors, self._random
        )
        space = cover.in_space()
        self._edges = np.flatnonzero(np.diff(np.diff(cover.offsets), prepend=-1, append=-1))
        self._surveys = []
        for start, stop in itertools.pairwise(self._edges):
            entries = slice(cover.offsets[start], cover.offsets[stop])
            site = cover.site[entries]
            sites = np.arange(len(site), dtype=np.int32).reshape(stop - start, -1)
            around = Neighbourhoods.of(
                cover.points[entries],
                space.bounds,
                space.center[start:stop],
                cover.balls.radius[start:stop],
                np.roll(sites, -1, axis=1),  # the anchor comes last
                cover.unit[start:stop],
            )
            own_errors = None if errors is None else errors[site]
            self._surveys.append(PatchSurvey(around, self._values[site], own_errors))

    @property
    def standard(self) -> tuple[Floats, Floats]:
        """The sites, and their scaled values."""
        return self._ground.sites, self._values

    def probes(self, count: int, progress: Progress) -> Probes:
        """The patches that weigh most at so many random sites."""
        cover = self._cover
        entries = np.flatnonzero(np.isin(cover.site, self._random[:count]))
        entries = entries[np.argsort(-cover.weight[entries], kind="stable")]
        heaviest = entries[np.unique(cover.site[entries], return_index=True)[1]]
        patches = np.unique(np.searchsorted(cover.offsets, heaviest, "right") - 1)
        surveys = []
        for group, run in _by_group(self._edges, patches):
            survey, own = self._surveys[group], patches[run] - self._edges[group]
            around = survey.around
            points, bounds, center, radii, *_ = around.cover
            some = center[own], radii[own, 0], around.sites[own], around.unit[own]
            surveys.append(replace(survey, around=Neighbourhoods.of(points, bounds, *some)))
        return Probes(surveys, 2, len(self._values))

    def surface(self, bank: Bank, progress: Progress, over: Floats | None = None) -> LiftedSurface:
        """Always the whole of it."""
        groups, done = [], self._edges / self._edges[-1]
        for survey, start, stop in zip(self._surveys, done, done[1:], strict=False):
            mixture = mix(survey, bank, progress.part(start, stop, "Kriging patches"))
            groups.append(Surface(survey, bank.models, mixture, self._scales, progress))
        return LiftedSurface(LiftedWeights(self._ground, self._cover.balls), groups)

    def left_out(self, bank: Bank, wanted: Ints, progress: Progress) -> LeftOut:
        cover, count = self._cover, len(self._values)
        groups = self.surface(bank, progress.part(0, 0.6)).groups
        entries = np.flatnonzero((cover.weight > 0) & np.isin(cover.site, wanted))
        means, variances = np.full((2, len(cover.site)), np.nan)

        def predict(start: int, stop: int) -> None:
            some = entries[start:stop]
            patch = np.searchsorted(cover.offsets, some, "right") - 1
            for group, run in _by_group(self._edges, patch):
                own, places = some[run], some[run] - cover.offsets[patch[run]]
                if groups[group].survey.around.sites.shape[1] > 1:
                    local = patch[run] - self._edges[group]
                    means[own], variances[own] = _left_out(groups[group], local, places)

        run_chunks(predict, len(entries), 2000, progress.part(0.6, 1, "Leaving out each site"))
        mean, spread = cover.at_sites(means, count), self._scales.spread
        variance = cover.at_sites(variances + (means - mean[cover.site]) ** 2, count)
        return LeftOut(spread * (self._values - mean)[wanted], spread**2 * variance[wanted])


def _left_out(group: Surface, patch: Ints, place: Ints) -> tuple[Floats, Floats]:
    """The mean and variance for the sites at these places in the lifted cover's patches."""
    around = group.survey.around
    own, rows = (place - 1) % around.sites.shape[1], np.arange(len(patch))
    sites = around.cover.points[around.sites[patch]]
    x = sites[rows, own]
    squares = np.square(sites - x[:, None]).sum(axis=2) / around.unit[patch, None] ** 2
    squares[rows, own] = np.inf
    apart = (np.maximum(squares, 1e-60) ** -4).sum(axis=1) ** -0.125
    return group.predicted(patch, x, len(x)).left_out(own, apart)


def _by_group(edges: Ints, patch: Ints) -> Iterator[tuple[int, slice]]:
    """Each group that has some of the ascending `patch`, and which of them."""
    for group, (start, stop) in enumerate(itertools.pairwise(np.searchsorted(patch, edges))):
        if start < stop:
            yield group, slice(start, stop)


class LiftedSurface(LiftedBlend):
    """Of the `groups` only the local fits are used, not their weights."""

    def __init__(self, weights: LiftedWeights, groups: list[Surface]) -> None:
        super().__init__(weights)
        self.groups = groups
        self._edges = np.cumsum([0, *(len(group.mixture.spacing) for group in groups)])

    @property
    def scales(self) -> Scales:
        return self.groups[0].scales

    @scales.setter
    def scales(self, scales: Scales) -> None:
        for group in self.groups:
            group.scales = scales

    def _predictions(
        self, shares: LiftedShares
    ) -> Iterator[tuple[Surface, slice, Ints, Prediction]]:
        for number, run in _by_group(self._edges, shares.patch):
            group, patch = self.groups[number], shares.patch[run] - self._edges[number]
            yield group, run, patch, group.predicted(patch, shares.at[run], len(patch))

    def local(self, shares: LiftedShares, gradient: bool) -> tuple[Floats, Floats | None]:
        values, slopes = np.empty(len(shares.at)), np.zeros(shares.at.shape)
        for _, run, _, prediction in self._predictions(shares):
            values[run] = prediction.mean()
            if gradient:
                slopes[run] = prediction.gradient()
        mean, spread = self.scales[:2]
        return mean + spread * values, spread * slopes if gradient else None

    def std(self, x: Floats, progress: Progress) -> Floats:
        def blend(shares: LiftedShares) -> Floats:
            means, variances = np.empty((2, len(shares.at)))
            for group, run, patch, prediction in self._predictions(shares):
                means[run], variances[run] = group.moments(patch, prediction)
                if (count := group.survey.around.sites.shape[1]) < FEW_SITES:
                    # So few sites cannot tell a sill, so the variance of all values has a share.
                    away = prediction.distance**2
                    variances[run] += away / (away + 0.1) / count**2
            return shares.blended(variances + (means - shares.blended(means)[shares.point]) ** 2)

        return self.scales.spread * np.sqrt(self.weights.run(blend, x, progress))

    def structure(self) -> Patches:
        counts = np.concatenate([group.structure().count for group in self.groups])
        return Patches(self.weights.balls.center, self.weights.balls.radius, counts)

    def state(self) -> State:
        return {"balls": self.weights.balls._asdict(), "groups": [g.state() for g in self.groups]}

    @classmethod
    def restore(cls, state: State, ground: Ground) -> LiftedSurface:
        groups = [Surface.restore(group) for group in state["groups"]]
        if {group.dim for group in groups} != {3}:
            raise ValueError("the patches among its barriers are not in 3-D")
        patches = sum(len(group.mixture.spacing) for group in groups)
        return cls(LiftedWeights.restore(state["balls"], ground, patches), groups)
