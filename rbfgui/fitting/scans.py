"""The spline of a scan, on only as many centres as a tolerance needs. See docs/methods/scans.md.

Local fits would leave stray sheets far from the points, so it is one global spline. Its centres
are chosen greedily, as by Carr et al. (2001): fit, and add sites where the fit misses.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.cells import cube_keys
from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.fit import MethodFit, fit_sites
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.tree import build_tree

TOLERANCE = 2e-5
"""How far the surface may miss a scanned point that has no noise, over the scan's diagonal."""

_MOST_FOR_DENSE = 4000
"""Up to this many sites, a direct solve is affordable: its matrix takes 128 MB."""
_MOST_WHOLE = 50_000
"""Up to this many sites, all are centres."""
_MOST_CENTERS = 1_200_000
"""This bounds the memory of the solver, whatever the size of the scan."""
_MOST_ROUNDS = 10
"""Each round halves the cubes, so after these they are a thousandth of their first width."""
_MOST_SHARE = 0.35
"""Where more than this share of the sites are needed, further rounds cost more than all do."""
_PREVIEW_CELLS, _FIRST_CELLS = 250, 2000
"""About how many cubes the surface crosses, for the quick preview and for the first round. Each
cube gives up to three sites: one on the surface, one inside and one outside."""
_SAMPLE = 20_000

_SLACK = 0.2
"""A site off the surface may be missed by this share of its distance: its sign is what counts."""
_NOISE_BAND = 5.0
"""The misses that noise explains, in its standard deviations."""
_AVERAGED = 48
"""A noisy centre's value is an average over this many sites."""
_STRAGGLERS = 0.02
"""This share of the sites may miss, as along sharp edges, by up to `_STRAY` of their spacing."""
_STRAY = 0.1


def fit_scan(data: Dataset, settings: Settings, progress: Progress) -> MethodFit:
    """Fit a scan with these RBF parameters, offering coarser shapes on the way."""
    count = len(data.values)
    if count <= _MOST_FOR_DENSE:
        return fit_sites("dense", data.points, data.values, settings, progress)
    progress.offer(lambda: _preview(data, settings, progress.quiet()))
    if count > _MOST_WHOLE and not settings.get("smoothing"):
        if fit := _fit_some(data, settings, progress.part(0, 0.7)):
            return fit
        progress = progress.part(0.7, 1).without_partials()
    return fit_sites("krylov", data.points, data.values, settings, progress)


def _preview(data: Dataset, settings: Settings, progress: Progress) -> MethodFit:
    some = slice(None, None, len(data.values) // _SAMPLE + 1)
    points, values = data.points[some], data.values[some]
    chosen = _best_of_cells(_cells(points, values, _width(data, _PREVIEW_CELLS)), np.abs(values))
    return fit_sites("dense", points[chosen], values[chosen], settings, progress)


def _width(data: Dataset, cells: int) -> float:
    """The side of cubes of which about this many hold scanned points."""
    points = data.points[: data.on_surface : data.on_surface // _SAMPLE + 1]
    width = float(np.ptp(points, axis=0).max()) / 4
    for _ in range(3):
        held = len(np.unique(_cells(points, np.zeros(len(points)), width)))
        width *= math.sqrt(held / cells)
    return width


def _cells(points: Floats, values: Floats, width: float) -> Ints:
    """A number for each site's cube. Sites on, inside and outside the surface count apart."""
    return 3 * cube_keys(points - points[0], width) + np.sign(values).astype(np.int64)


def _best_of_cells(cells: Ints, scores: Floats) -> Ints:
    """The site with the highest score, which is not negative, in each cell."""
    order = np.argsort(cells)
    cell = np.cumsum(np.diff(cells[order], prepend=cells[order[0]]) > 0)
    highest, best = np.zeros(cell[-1] + 1), np.empty(cell[-1] + 1, dtype=np.int64)
    np.maximum.at(highest, cell, scores[order])
    winners = scores[order] == highest[cell]
    best[cell[winners]] = order[winners]
    return best


@dataclass(frozen=True)
class _Misses:
    """What a fit leaves of the values, and the noise in that."""

    residuals: Floats
    noise: float
    """Its standard deviation, or 0 if it is well inside the tolerance."""


class _Judge:
    """Measures fits of one scan against all its sites."""

    def __init__(self, data: Dataset, progress: Progress) -> None:
        self._data, self._progress = data, progress
        self.tolerance = TOLERANCE * float(np.linalg.norm(np.ptp(data.bounds, axis=0)))
        self._allowed = self.tolerance + _SLACK * np.abs(data.values)
        self._tree = build_tree(data.points, 32, progress=progress)
        some = np.arange(0, data.on_surface, data.on_surface // 2000 + 1)
        distances, near = (part[:, 1:] for part in nearest(self._tree, data.points[some], 8))
        scanned = near < data.on_surface
        partners = near[np.arange(len(some)), scanned.argmax(axis=1)]
        self._pairs = np.array([some, partners])[:, scanned.any(axis=1)]
        self._spacing = float(np.median(distances[:, -1]))

    def misses(self, fit: MethodFit) -> _Misses:
        """Between neighbouring points a smooth miss cancels, and noise does not."""
        residuals = self._data.values - fit.evaluate(self._data.points, self._progress)
        steps = np.abs(np.diff(residuals[self._pairs], axis=0))
        noise = float(np.median(steps)) / (0.6745 * math.sqrt(2)) if steps.size else 0.0
        return _Misses(residuals, noise if noise > self.tolerance / _NOISE_BAND else 0.0)

    def excess(self, misses: _Misses, cells: Ints) -> Floats:
        """Each site's miss, or its cell's mean miss, over what tolerance and noise allow."""
        excess = np.abs(misses.residuals) / (self._allowed + _NOISE_BAND * misses.noise)
        if not misses.noise:
            return excess
        _, cell, counts = np.unique(cells, return_inverse=True, return_counts=True)
        self._progress.check()
        means = np.abs(np.bincount(cell, misses.residuals)) / counts
        band = _NOISE_BAND * misses.noise * np.sqrt(1 / counts + 1 / _AVERAGED)
        return np.maximum(excess, means[cell] / (self._allowed + band[cell]))

    def accepts(self, misses: _Misses, excess: Floats) -> bool:
        stragglers = excess > 1
        beyond = np.abs(misses.residuals[stragglers]) - self._allowed[stragglers]
        stray = _STRAY * self._spacing + _NOISE_BAND * misses.noise
        return bool(stragglers.mean() < _STRAGGLERS and (beyond < stray).all())

    def values_at(self, centers: Ints, misses: _Misses) -> Floats:
        """Their values, less what noise explains of their difference from their neighbours."""
        values, band = self._data.values[centers], _NOISE_BAND * misses.noise
        if not band:
            return values
        near = nearest(self._tree, self._data.points[centers], _AVERAGED, self._progress)[1]
        own = misses.residuals[centers] - misses.residuals[near].mean(axis=1)
        return values - own.clip(-band, band)


def _fit_some(data: Dataset, settings: Settings, progress: Progress) -> MethodFit | None:
    """The fit on some of the sites, or None if it would be quicker to take them all."""
    points, count, quiet = data.points, len(data.values), progress.quiet()
    judge, width = _Judge(data, quiet), _width(data, _FIRST_CELLS)
    given = {**settings, "tol": min(0.1 * judge.tolerance / np.abs(data.values).max(), 1e-3)}
    centers = _best_of_cells(_cells(points, data.values, width), np.abs(data.values))
    values = data.values[centers]
    for done in range(_MOST_ROUNDS):
        progress.update(1 - 0.7**done, f"Fitting {len(centers):,} centres")
        fit = fit_sites("krylov", points[centers], values, given, quiet)
        progress.offer(partial(replace, fit))
        misses, width = judge.misses(fit), width / 2
        cells = _cells(points, data.values, width)
        progress.check()
        excess = judge.excess(misses, cells)
        if done and judge.accepts(misses, excess):  # the first knew neither misses nor noise
            break
        excess[centers] = 0.0
        wanted = np.flatnonzero(excess > (1.0 if misses.noise else 0.5))
        if len(wanted):
            centers = np.append(centers, wanted[_best_of_cells(cells[wanted], excess[wanted])])
        elif done:
            break
        if len(centers) > _MOST_CENTERS:
            break
        if count <= _MOST_CENTERS and len(centers) > _MOST_SHARE * count:
            return None
        values = judge.values_at(centers, misses)
    return _described(fit, data, misses)


def _described(fit: MethodFit, data: Dataset, misses: _Misses) -> MethodFit:
    centers, scanned = fit.solution.facts["sites"], misses.residuals[: data.on_surface]
    rms, largest = np.sqrt(np.mean(scanned**2)), np.abs(scanned).max()
    noise = f" Noise of about {misses.noise:.2g} is averaged out." if misses.noise else ""
    note = (
        f"{centers:,} of the {len(data.values):,} sites are centres. The surface misses the "
        f"scanned points by {rms:.2g} (RMS), and {largest:.2g} at most.{noise} To pass through "
        "them all, choose krylov with the linear kernel."
    )
    return fit.annotated([note], sites=len(data.values))
