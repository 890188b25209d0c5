"""Kriging or the best kernel? First whether it is worth asking, and then by held-out sites."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, bounds_of
from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates.frame import Frame
from rbfgui.data.dataset import Dataset
from rbfgui.data.excerpts import excerpt_of
from rbfgui.data.gaps import Gaps, gaps_of
from rbfgui.data.windows import windows_of
from rbfgui.fitting.auto.splines import MOST_FOR_DENSE, fit_with
from rbfgui.methods import kriging, partition
from rbfgui.methods.base.fit import MethodFit
from rbfgui.methods.base.interface import Problem
from rbfgui.methods.kriging.plan import predicted, roughness
from rbfgui.methods.partition.tuning import precisions, unlike_ranges

_ROUGH, _ROUGH_IF_FEW, _ROUGH_ON_LINES = 0.5, -0.4, -2.0
"""Above this `roughness` no kernel is searched for. Near 0, noise hides the difference, and only
many sites let a kernel gain. On lines the search pays only for very smooth values."""
_WINDOWS, _WINDOW_SITES, _MOST_SITES = 5, 800, 10_000
"""Beyond so many sites, a few windows stand for them."""
_HELD_OUT = 500
"""About this many held-out sites decide the comparison; each further fold costs two refits."""
_DECISIVE = 0.7
"""On lines, a spline must bring the held-out error down to this share of kriging's."""
_FEW_SITES = 1000
"""Up to this many sites cannot show a smooth surface under noise, so values must look clearly
smooth before a kernel is searched for."""
_EXACT = 1e-4
"""With errors under this share of the values' spread, there is nothing left to win."""
_ON_LINES = "the sites lie along lines, between which a kernel may swing"


class Verdict(NamedTuple):
    spline_wins: bool
    clause: str
    """What to add to the spline's own reason; or else the reason for kriging."""


class Contest:
    def __init__(self, data: Dataset, frame: Settings, progress: Progress) -> None:
        self._data, self._progress = data, progress
        self._settings = resolve(kriging.METHOD.parameters, frame, "kriging")
        self._frame = Frame.about(data.bounds.mean(axis=0), frame)
        points, self._excerpt, may_have_gaps = self._frame.inward(data.points), data, True
        if len(data.values) > _MOST_SITES:
            windows = windows_of(points, _WINDOWS, _WINDOW_SITES)
            self._excerpt = excerpt_of(data, windows.sites)
            if windows.are_typical:
                may_have_gaps = not _is_even(points[windows.sites[0]])
        self._gaps = gaps_of(points) if may_have_gaps else None

    def why_closed(self) -> str:
        """Why no kernel could win, or "" if one could."""
        data, gaps = self._data, self._gaps
        if data.dim == 1 or unlike_ranges(self._frame.inward(data.bounds)):
            return ""  # one axis costs little, and unlike axes hide smoothness
        if _are_lines(gaps) and len(data.values) > MOST_FOR_DENSE:
            return _ON_LINES
        problem = self._problem(self._excerpt if gaps is None else data)
        leads = roughness(problem, self._progress)
        if _are_lines(gaps):
            is_smooth = np.quantile(leads, 0.75) < _ROUGH_ON_LINES
        else:
            is_few = len(problem.values) <= _FEW_SITES
            is_smooth = np.median(leads) < (_ROUGH_IF_FEW if is_few else _ROUGH)
        return "" if is_smooth else "the values do not look smooth, so no kernel was tried"

    def against(self, spline: MethodFit, searched_error: float, progress: Progress) -> Verdict:
        progress = progress.without_partials().part(0, 1, "Comparing with kriging")
        if self._gaps is not None:
            return self._across(self._gaps, spline, progress)
        data, leave_one_out = self._excerpt, spline.method.leave_one_out
        if data is not self._data and searched_error < _EXACT * data.values.std():
            return Verdict(True, "")  # a few windows would tell no more than the search's sample
        assert leave_one_out is not None
        assert kriging.METHOD.leave_one_out is not None
        problem = replace(spline, barriers=data.barriers).problem(
            data.points, data.values, data.errors
        )
        own = leave_one_out(problem, progress.part(0, 0.3)).residuals
        if _rms(own) < _EXACT * data.values.std():
            return Verdict(True, "")
        rival = kriging.METHOD.leave_one_out(self._problem(data), progress.part(0.3, 1)).residuals
        # A tie goes to kriging, but on many noisy sites to the quicker.
        is_noisy = len(data.values) > _FEW_SITES and bool(spline.settings["smoothing"])
        if beats(own, rival, data.errors, -1.0 if is_noisy else 0.5):
            return Verdict(True, "; kriging is not clearly better")
        return Verdict(False, "no kernel predicts left-out sites clearly better")

    def _across(self, gaps: Gaps, spline: MethodFit, progress: Progress) -> Verdict:
        """Both fit the data without one fold after another, until enough has been held out.

        That cannot judge partition on lines. Its patches grow where one is missing, and elsewhere
        see too few of them.
        """
        data, folds = self._data, gaps.folds
        is_local = gaps.kind == "lines" and spline.method is partition.METHOD
        if is_local and _are_lines(gaps_of(spline.coordinates.inward(data.points))):
            return Verdict(False, _ON_LINES)
        folds = folds.first(min(-(-_HELD_OUT * folds.count // len(data.values)), 3))
        results, tested = [], []
        for held, part in folds.with_progress(progress):
            rest, sites = data.subset(~held), np.flatnonzero(held)
            tested.append(sites[:: len(sites) // (2 * _HELD_OUT) + 1])
            x = data.points[tested[-1]]
            refit = fit_with(spline.method.name, rest, spline.settings, part.part(0, 0.4))
            kriged = predicted(self._problem(rest), self._frame.inward(x), part.part(0.4, 1))
            results.append(np.array([refit.evaluate(x, part.quiet()), kriged]))
        sites = np.concatenate(tested)
        own, rival = data.values[sites] - np.hstack(results)
        wins = beats(own, rival, None if data.errors is None else data.errors[sites], 1.0)
        if wins and (gaps.kind != "lines" or _rms(own) < _DECISIVE * _rms(rival)):
            return Verdict(True, f"; it also beats kriging when whole {gaps.kind} are left out")
        return Verdict(False, f"with whole {gaps.kind} left out, no kernel does clearly better")

    def _problem(self, data: Dataset) -> Problem:
        points, lines = self._frame.inward(data.points), map(self._frame.inward, data.barriers)
        return Problem(points, data.values, self._settings, data.errors, tuple(lines))


def _are_lines(gaps: Gaps | None) -> bool:
    return gaps is not None and gaps.kind == "lines"


def _rms(residuals: Floats) -> float:
    known = residuals[np.isfinite(residuals)]  # barriers may close a site off from all others
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan


def _is_even(window: Floats) -> bool:
    """Whether these sites have no gaps, and are not just one line through their window."""
    centred = window - bounds_of(window).mean(axis=0)
    scatter = np.linalg.eigvalsh(np.atleast_2d(np.cov(centred.T)))
    return bool(scatter[0] > 0.01 * scatter[-1]) and gaps_of(centred) is None


def beats(own: Floats, rival: Floats, errors: Floats | None, margin: float) -> bool:
    """Whether the `own` residuals are smaller, by `margin` standard errors of the mean square.

    A few hard sites can rule that mean. So it also counts to be far better at most, and no worse.
    """
    known = np.isfinite(own + rival)
    if not known.any():
        return False
    weight = 1.0 if errors is None else precisions(errors[known])
    unit = float(np.abs(rival[known]).max()) or 1.0
    own, rival = (weight * (residuals[known] / unit) ** 2 for residuals in (own, rival))
    gains = rival - own
    if gains.sum() > margin * gains.std() * np.sqrt(len(gains)):
        return True
    return bool(own.sum() < 1.2 * rival.sum() and np.median(own) < 0.25 * np.median(rival))
