"""Cheap scores for candidates (a kernel and its parameters), on a sample of the patches.

Left-out sites alone do not show what happens between contours or drillholes, so screening also
looks at probes between the sites, for values far outside those around them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.progress import Progress
from rbfgui.methods.base.rbf import Rbf
from rbfgui.methods.partition.cover import Cover
from rbfgui.methods.partition.local import LocalFits, evaluate_patches, solve_patches, solving_cost
from rbfgui.methods.partition.system import Form
from rbfgui.methods.partition.weights import Weights, blend_at_sites

_LOCAL_ALLOWANCE = 0.5
_GLOBAL_ALLOWANCE = 0.05
"""A probe may leave the range of its patch's values by these shares of that range and the whole."""
_OUTER_ALLOWANCE = 2.0
"""The share of the whole for a probe that is not between sites, where a trend may carry on."""
_MISFIT = 1e-5
"""The share of the whole range by which a local solve may miss its equations."""
_JITTER = 200.0
"""Round-off counts this many times over, since it makes a surface rough as well as wrong."""


@dataclass(frozen=True)
class Candidate:
    rbf: Rbf
    squares: Floats
    """Each sampled site's share of the mean square leave-one-out residual."""
    flaw: float
    """How far overshoot and misfit go past their allowances, over the range of the values."""
    probed: Floats
    """Its values at the probes that lie between sites."""

    @property
    def error(self) -> float:
        return math.sqrt(self.squares.sum())

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better, and no accuracy at the sites makes up for a flaw."""
        return self.flaw, self.error

    def beats(self, other: "Candidate") -> bool:
        """Whether it ranks before another on the same sites, by more than chance would give."""
        if self.flaw or other.flaw:
            return self.rank < other.rank
        gains = (other.squares - self.squares) / (other.error**2 or 1.0)
        return bool(gains.sum() > max(0.7 * gains.std() * math.sqrt(len(gains)), 0.002))


class Screening:
    """Scores candidates on as many patches as `effort` pays for (see `solving_cost`).

    Unless the solver will be `stable`, a matrix that is singular to round-off is a flaw too.
    Values and their stated `errors` are in the cover's order.
    """

    def __init__(
        self,
        cover: Cover,
        values: Floats,
        effort: float,
        progress: Progress,
        stable: bool = True,
        errors: Floats | None = None,
    ) -> None:
        self._progress, self._stable = progress.quiet(), stable
        drawn = _draw(cover, effort)
        self._cover, sites = _sample(cover, drawn)
        self._values = values[sites]
        self._shares, self.spacing = _shares(cover, drawn, self._cover.points, progress)
        self._errors = None if errors is None else errors[sites]
        if self._errors is not None:
            self._shares *= precisions(self._errors)
            self._shares /= self._shares.sum()
        self._range = float(np.ptp(values))
        self._round_off = 1e-14 * float(np.abs(values).max())
        self._patch, self._probes, between = _probes(self._cover)
        local, starts = self._values[self._cover.sites], self._cover.offsets[:-1]
        low, high = (end.reduceat(local, starts)[self._patch] for end in (np.minimum, np.maximum))
        allowance = np.where(between, _GLOBAL_ALLOWANCE, _OUTER_ALLOWANCE) * self._range
        self._middle, self._between = (low + high) / 2, between
        self._reach = (0.5 + _LOCAL_ALLOWANCE) * (high - low) + allowance + 100 * self._round_off
        self._done: dict[Rbf, Candidate] = {}

    @property
    def done(self) -> list[Candidate]:
        return list(self._done.values())

    def run(self, rbf: Rbf) -> Candidate:
        if rbf not in self._done:
            self._done[rbf] = self._run(rbf)
        return self._done[rbf]

    def best_epsilon(self, start: Rbf) -> Candidate:
        """The best candidate on a ladder of doublings of the ε of `start`."""
        return descend(
            lambda step: self.run(replace(start, epsilon=rounded(start.epsilon * 2**step)))
        )

    @np.errstate(over="ignore", invalid="ignore")  # a kernel that overflows is simply flawed
    def _run(self, rbf: Rbf) -> Candidate:
        cover, form = self._cover, Form.of(rbf, self._probes.shape[1], self._errors)
        fits, checks = solve_patches(form, cover, self._values, "cholesky", True, self._progress)
        residuals = np.abs(blend_at_sites(cover, checks.left_out, self._progress))
        residuals = np.clip(np.nan_to_num(residuals, nan=self._range), self._round_off, 1e120)
        most = int(np.diff(cover.offsets).max())
        probed, _ = evaluate_patches(form, cover, fits, most, self._patch, self._probes, False)
        overshoot = (np.abs(probed - self._middle) - self._reach).max(initial=0.0)
        misfit = np.maximum(checks.misfit.max() - _MISFIT * self._range - 100 * self._round_off, 0)
        flaw = float(overshoot + misfit) / (self._range or 1.0)
        flaw += 0.0 if self._stable else float(checks.truncated.mean())
        squares = self._shares * (residuals**2 + (_JITTER * _jitter(rbf, cover, fits)) ** 2)
        return Candidate(
            rbf, squares, math.inf if math.isnan(flaw) else flaw, probed[self._between]
        )


def precisions(errors: Floats) -> Floats:
    """How much each site's residual counts, at most 1. None counts far more than the good ones."""
    stated = errors[errors > 0]
    good = np.quantile(stated, 0.25) if len(stated) else 1.0
    return 1 / (1 + (errors / good) ** 2)


def _jitter(rbf: Rbf, cover: Cover, fits: LocalFits) -> float:
    """The round-off in a typical value of a fit whose flat kernels, of height 1, nearly cancel."""
    sums = np.add.reduceat(np.abs(fits.weights), cover.offsets[:-1])
    return float(np.fmin(1e-16 * sums.mean(), 1e100)) if rbf.kernel.has_shape else 0.0


def descend(at: Callable[[float], Candidate], most: int = 12) -> Candidate:
    """Step from 0, up or else down, while `at(step)` improves; then look between the steps.

    While the best is flawed it keeps going up, where smoother and more peaked fits are safer.
    """
    best = 0
    for direction in (1, -1):
        for step in range(direction, direction * (most + 1), direction):
            if at(step).rank < tuple(0.999 * part for part in at(best).rank):
                best = step
            elif direction < 0 or not at(best).flaw:
                break
        if best:
            break
    shifts = _shifts(at(best - 1), at(best), at(best + 1))
    return min((at(best + shift) for shift in (0, *shifts)), key=lambda done: done.rank)


def _shifts(below: Candidate, best: Candidate, above: Candidate) -> tuple[float, ...]:
    """The vertex of the parabola through their log errors, to 1/8 step; or else both halves."""
    if below.flaw or above.flaw or not 0 < best.error < min(below.error, above.error):
        return 0.5, -0.5
    fall, rise = math.log(below.error / best.error), math.log(above.error / best.error)
    return (round(4 * (fall - rise) / (fall + rise)) / 8,)


def rounded(number: float, limit: float = 1e30) -> float:
    """To three digits, and between 1 / limit and limit."""
    return float(f"{min(max(number, 1 / limit), limit):.3g}")


def _draw(cover: Cover, effort: float) -> Ints:
    """Patches at random, always the same ones. Those in voids tell less, and are drawn less."""
    counts, first_sites = np.diff(cover.offsets), cover.points[cover.sites[cover.offsets[:-1]]]
    void = (np.abs(first_sites - cover.center) > cover.radii).any(axis=1)
    tickets = np.random.default_rng(0).random(len(counts)) * np.where(void, 3, 1)
    return np.sort(np.argsort(tickets)[: max(round(effort / solving_cost(counts).mean()), 1)])


def _sample(cover: Cover, drawn: Ints) -> tuple[Cover, Ints]:
    """The cover of just these patches and their sites, and which sites those are."""
    counts = np.diff(cover.offsets)[drawn]
    offsets = np.concatenate([[0], np.cumsum(counts)])
    entries = np.arange(offsets[-1]) + np.repeat(cover.offsets[drawn] - offsets[:-1], counts)
    used, sites = np.unique(cover.sites[entries], return_inverse=True)
    center, radii = cover.center[drawn], cover.radii[drawn]
    return Cover(
        cover.points[used], cover.bounds, center, radii, offsets, sites.astype(np.int32)
    ), used


def _shares(cover: Cover, drawn: Ints, points: Floats, progress: Progress) -> tuple[Floats, float]:
    """How much each point owes to the drawn patches, adding up to 1; and the usual site spacing."""
    point, patch, weight = Weights(cover, progress).at(points)
    weight = weight * np.isin(patch, drawn) + 1e-100
    spacing = 2 * cover.radii[patch, 0] / np.diff(cover.offsets)[patch] ** (1 / points.shape[1])
    usual = np.quantile(spacing, 0.5, weights=weight, method="inverted_cdf")
    return np.bincount(point, weight, len(points)) / weight.sum(), float(usual)


def _probes(cover: Cover) -> tuple[Ints, Floats, Flags]:
    """Points in the cores of the patches: the patch, the point, and whether it is between sites.

    It is if the patch has a site in every quadrant or octant about it.
    """
    patches, dim = cover.center.shape
    axes, counts = min(dim, 3), np.diff(cover.offsets)
    reach = np.minimum(cover.radii * 0.8 / math.sqrt(axes), np.ptp(cover.bounds, axis=0) / 2)
    each = min(4 + 600 // patches, 200)
    probes = cover.center + np.random.default_rng(0).uniform(-1, 1, (each, 1, dim)) * reach
    probes, sites = np.clip(probes, *cover.bounds), cover.points[cover.sites, :axes]
    between = np.empty((each, patches), dtype=bool)
    for probe, flags in zip(probes, between, strict=True):
        corner = (sites > np.repeat(probe[:, :axes], counts, axis=0)) @ (1 << np.arange(axes))
        flags[:] = np.bitwise_or.reduceat(1 << corner, cover.offsets[:-1]) == (1 << 2**axes) - 1
    by_patch = np.ascontiguousarray(probes.swapaxes(0, 1)).reshape(-1, dim)
    return np.repeat(np.arange(patches), each), by_patch, between.T.ravel()
