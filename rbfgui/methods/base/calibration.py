"""Standard errors for an RBF fit: its power function, scaled to the errors that it really makes.

An RBF fit is the kriging estimate for a covariance s² φ, so a new measurement at x has the variance
s² (P(x)² + λ), with P the power function and λ the smoothing. See docs/uncertainty.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rbfgui.core.arrays import Flags, Floats
from rbfgui.core.container import State
from rbfgui.core.errors import InputError
from rbfgui.core.memo import cached
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.contours import Contours, contours_of
from rbfgui.data.folds import Folds
from rbfgui.data.gaps import gaps_of
from rbfgui.methods.base.interface import LeftOut, Method, Problem
from rbfgui.numerics.barriers.lines import lines_state, restore_lines
from rbfgui.numerics.kernels import KERNELS
from rbfgui.numerics.pool import run_chunks

if TYPE_CHECKING:
    from scipy.spatial import cKDTree

_NEIGHBOURS, _NEIGHBOURS_IN_A_TABLE = 40, 20
"""Above three dimensions, 40 neighbours reach across much of the data."""
_PRIOR_SITES = 1.0
"""In each local scale, the scale of all the data counts as this many sites."""
_OVERALL_IN_GAPS = 0.3
"""Between flight lines, the scale of all the data makes up this share of the local one."""
_SMALL_SAMPLE = 10
"""With few sites the variance is underestimated, so it is inflated by 1 + _SMALL_SAMPLE / N."""
_ROUND_OFF = 1e-13
"""For a kernel of height 1, P² below this is round-off."""
_FOLDS = 5
_MOST_TESTED = 2000
_COVERED, _NORMAL_QUANTILE = 0.95, 1.96


@dataclass(frozen=True, eq=False)
class _Scales:
    """Each site's estimate of s², from its leave-one-out residual."""

    tree: cKDTree
    squares: Floats
    neighbours: int
    prior: float
    """The scale of all the data."""

    @classmethod
    def of(cls, tree: cKDTree, squares: Floats, is_table: bool, progress: Progress) -> _Scales:
        """In a table a few hard corners rule the mean, so its prior is the median local scale."""
        if not is_table:
            return cls(tree, squares, _NEIGHBOURS, float(squares.mean()))
        bare = cls(tree, squares, _NEIGHBOURS_IN_A_TABLE, 0.0)
        some = tree.data[:: len(squares) // _MOST_TESTED + 1]
        return replace(bare, prior=float(np.median(bare.at(some, progress)) or squares.mean()))

    def at(self, x: Floats, progress: Progress, skip: int = 0) -> Floats:
        """Their mean around each point, without the `skip` nearest. It is continuous in x."""
        count = min(self.neighbours + 1, len(self.squares))

        def mean(start: int, stop: int) -> Floats:
            distance, near = self.tree.query(x[start:stop], np.arange(skip, count) + 1)
            weight = (1 - (distance / np.maximum(distance[:, -1:], 1e-300)) ** 2) ** 2
            local = (weight * self.squares[near]).sum(axis=1)
            return (local + _PRIOR_SITES * self.prior) / (weight.sum(axis=1) + _PRIOR_SITES)

        return np.concatenate(run_chunks(mean, len(x), 4000, progress))

    def across(self, x: Floats, in_gap: Floats | float, progress: Progress) -> Floats:
        """Values that are calm along a line may still vary across it, so gaps lean on the mean."""
        share = _OVERALL_IN_GAPS * in_gap**6
        return (1 - share) * self.at(x, progress) + share * self.squares.mean()


@dataclass(frozen=True, eq=False)
class _Calibration:
    scales: _Scales
    log_variances: list[float]
    log_factors: list[float]
    """What s² is multiplied by where P² + λ is as it is at a left-out site, and as in a gap."""
    contours: Contours | None

    def variance(self, x: Floats, unit: Floats, progress: Progress) -> Floats:
        place, ends = np.log(np.maximum(unit, 1e-300)), self.log_variances
        in_gap = np.interp(place, ends, np.arange(len(ends)))
        variance = np.exp(np.interp(place, ends, self.log_factors)) * unit
        variance *= self.scales.across(x, in_gap, progress)
        if self.contours and self.contours.hidden_variance:
            distance2 = self.scales.tree.query(x)[0] ** 2
            variance += (
                self.contours.hidden_variance * distance2 / (distance2 + self.contours.spacing**2)
            )
        return variance


def _log_factor(residuals: Floats, variances: Floats) -> float:
    """The factor on `variances` with which 95 % intervals hold; for few sites, on average."""
    squares = residuals**2 / np.maximum(variances, 1e-300)
    trust = len(squares) / (len(squares) + 100)
    covering = np.quantile(squares, _COVERED) / _NORMAL_QUANTILE**2
    return float(np.log(max(trust * covering + (1 - trust) * squares.mean(), 1e-6)))


@dataclass(frozen=True, eq=False)
class StandardError:
    """That of the fit that `method` made of `problem`. It is calibrated when first asked for."""

    method: Method
    problem: Problem
    is_table: bool = False
    """Whether the sites have more than three dimensions. Files of format 2 did not tell."""

    def std(self, x: Floats, progress: Progress) -> Floats:
        progress = progress.without_partials()
        calibrating = progress.part(0, 0.4, "Calibrating the standard error")
        calibration = cached(
            self, "calibration", lambda: self._calibrate(calibrating), progress=progress
        )
        unit = self._unit_variance(self.problem, x, progress.part(0.4, 0.9))
        return np.sqrt(calibration.variance(x, unit, progress.part(0.9, 1)))

    @property
    def _least_variance(self) -> float:
        return _ROUND_OFF if KERNELS[self.problem.settings["kernel"]].has_shape else 0.0

    def _unit_variance(self, problem: Problem, x: Floats, progress: Progress) -> Floats:
        """P² + λ. With stated errors, the new measurement has the median one."""
        assert self.method.power_function is not None
        noise = 1.0 if problem.errors is None else float(np.median(problem.errors)) ** 2
        power = self.method.power_function(problem, x, progress)
        return np.maximum(power**2 + problem.settings["smoothing"] * noise, self._least_variance)

    def _held_out(self, held: Flags, progress: Progress) -> LeftOut:
        """The residuals and unit variances at the `held` sites, from a fit of the others."""
        rest, tested = self.problem.subset(~held), self.problem.subset(held)
        refit = self.method.solve(rest, progress.part(0, 0.5)).expansion
        residuals = tested.values - refit.evaluate(tested.points, progress.part(0.5, 0.6))
        return LeftOut(residuals, self._unit_variance(rest, tested.points, progress.part(0.6, 1)))

    def _left_out(self, progress: Progress) -> tuple[Floats, Floats]:
        assert self.method.leave_one_out is not None
        residuals, variances = self.method.leave_one_out(self.problem, progress.part(0, 0.5))
        if variances is None or not np.isfinite(residuals).any():
            variances = np.empty(len(residuals))
            for held in Folds.at_random(len(residuals), _FOLDS):
                residuals[held], variances[held] = self._held_out(held, progress.quiet())
        return residuals, np.fmax(variances, self._least_variance)

    def _calibrate(self, progress: Progress) -> _Calibration:
        from scipy.spatial import cKDTree

        points = self.problem.points
        known = np.zeros(len(points), dtype=bool)
        if len(points) > 2:
            residuals, variances = self._left_out(progress.part(0, 0.6))
            known = np.isfinite(residuals) & np.isfinite(variances) & (variances > 0)
        if known.sum() < 3:
            raise InputError("These sites are too few to tell a standard error from. Give more.")
        residuals, variances = residuals[known], variances[known]
        tree = cKDTree(points[known])
        scales = _Scales.of(tree, residuals**2 / variances, self.is_table, progress.quiet())
        some = slice(None, None, len(residuals) // (5 * _MOST_TESTED) + 1)
        stated = scales.at(points[known][some], progress.quiet(), skip=1) * variances[some]
        places = [float(np.log(np.median(variances)))]
        inflation = float(np.log1p(_SMALL_SAMPLE / len(residuals)))
        factors = [max(_log_factor(residuals[some], stated), 0.0) + inflation]
        if gaps := gaps_of(points):
            (held,) = gaps.folds.first(1)
            residuals, unit = self._held_out(held, progress.part(0.6, 1))
            assert unit is not None
            reached = np.isfinite(residuals)  # barriers may close a site off from all the others
            residuals, unit, tested = residuals[reached], unit[reached], points[held][reached]
            if len(unit) and (place := float(np.log(np.median(unit)))) > places[0]:
                stated = scales.across(tested, 1.0, progress.quiet()) * unit
                places.append((place + places[0]) / 2)  # the real gaps are narrower than these
                factors.append(_log_factor(residuals, stated))
        return _Calibration(scales, places, factors, contours_of(points, self.problem.values))

    def state(self) -> State:
        problem = self.problem
        return {
            "points": problem.points,
            "values": problem.values,
            "errors": problem.errors,
            "is_table": self.is_table,
            "barriers": lines_state(problem.barriers),
        }

    @classmethod
    def restore(cls, state: State, method: Method, settings: Settings, dim: int) -> StandardError:
        points, values, errors = state["points"], state["values"], state["errors"]
        arrays = [points, values] if errors is None else [points, values, errors]
        shapes = [(len(values), dim), (len(values),), (len(values),)]
        if not all(
            array.shape == shape and array.dtype == np.float64 and np.isfinite(array).all()
            for array, shape in zip(arrays, shapes, strict=False)
        ):
            raise ValueError("its sites and values do not fit together")
        lines = restore_lines(state.get("barriers"))
        if lines and method.barrier_refusal(dim):
            raise ValueError("its method cannot have barriers")
        problem = Problem(points, values, settings, errors, lines)
        return cls(method, problem, bool(state.get("is_table")))
