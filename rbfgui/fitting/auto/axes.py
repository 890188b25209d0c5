"""Whether a length for each axis, learned from the values, gives a better fit."""

from collections.abc import Callable

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.gaps import gaps_of
from rbfgui.data.reading.names import EASTWARD, NORTHWARD, role_of
from rbfgui.fitting.auto.contest import beats
from rbfgui.fitting.auto.lengths import learn_lengths
from rbfgui.fitting.auto.splines import fit_with
from rbfgui.methods.base.fit import MethodFit
from rbfgui.methods.partition.tuning import unlike_ranges
from rbfgui.methods.partition.tuning.screening import rounded

Choose = Callable[[Dataset, Settings, Progress], tuple[MethodFit, str]]
"""The automatic choice with these settings fixed: its fit, and its reason."""

_FEWEST_SITES_PER_AXIS = 10
"""With fewer sites than this for each axis, the learned lengths would be mostly chance."""
_MOST_COMPARED = 2000
"""Of more sites, a random sample of this size decides, and only the winner is fitted to all."""
_TABLE_RATIO, _LAYERED_RATIO = 1.5, 3.0
"""The learned lengths are tried if they stretch the usual frame by more than this. In space,
kriging has local shapes of 2.5 to 1 itself, so only layers that are flatter than that count."""
_CLEARLY = 1.645
"""One fit is clearly better than another by so many standard errors: a one-sided test at 5 %."""
_IRRELEVANT = 10.0
"""An axis hardly matters if its length, over its range, is this many times the shortest."""
_REASON = "each axis has a length of its own, learned from the values"


def with_learned_lengths(
    choose: Choose, data: Dataset, fixed: Settings, progress: Progress
) -> tuple[MethodFit, str]:
    """What `choose` gives, with a learned length for each axis wherever that is better."""
    if (scale := _promising_scale(data, fixed, progress.quiet())) is None:
        return choose(data, fixed, progress)
    settings, count = [fixed, {**fixed, "scale": scale}], len(data.values)
    sample, share = data, 1.0
    if count > _MOST_COMPARED:
        rows = np.random.default_rng(0).choice(count, _MOST_COMPARED, replace=False)
        sample, share = data.subset(np.sort(rows)), 0.3
    trying = progress.part(0, share, "Trying a length for each axis")
    trying = trying if sample is data else trying.without_partials()
    rivals = [
        choose(sample, settings[0], trying.part(0, 0.5)),
        choose(sample, settings[1], trying.part(0.5, 0.9).without_partials()),
    ]
    is_better = _learned_wins(rivals[0][0], rivals[1][0], sample, trying.quiet())
    fit, reason = (
        rivals[is_better]
        if sample is data
        else choose(data, settings[is_better], progress.part(share, 1))
    )
    if not is_better:
        return fit, reason
    return fit.annotated([], axes=_relevance(data, scale)), f"{reason}; {_REASON}"


def _is_table(data: Dataset) -> bool:
    """Whether the axes are unlike quantities, and not lengths in one unit."""
    if data.dim > 3:
        return True
    if not (data.crs or data.coordinates.named):
        return unlike_ranges(data.bounds) is not None
    roles = {role_of(name) for name in data.axis_names}
    return not (data.crs or (roles & set(EASTWARD) and roles & set(NORTHWARD)))


def _promising_scale(data: Dataset, fixed: Settings, progress: Progress) -> list[float] | None:
    """The learned lengths, unless the data are a plain map or the lengths change little."""
    is_open = not any(fixed[name] for name in ("scale", "rotation", "epsilon", "smoothing"))
    if not is_open or data.dim < 2 or len(data.values) < _FEWEST_SITES_PER_AXIS * data.dim:
        return None
    is_table = _is_table(data)
    if data.dim == 2 and not is_table:
        return None
    lengths = learn_lengths(data.points, data.values, progress)
    ranges = unlike_ranges(data.bounds) if is_table else None
    for usual in (1.0, ranges or 1.0):  # the usual choice tries both of these frames itself
        stretch = (lengths / usual)[np.ptp(data.bounds, axis=0) > 0]
        if stretch.max() < (_TABLE_RATIO if is_table else _LAYERED_RATIO) * stretch.min():
            return None
    return [rounded(length) for length in lengths]


def _learned_wins(usual: MethodFit, learned: MethodFit, data: Dataset, progress: Progress) -> bool:
    """In space the learned lengths must be clearly better, and in a table not clearly worse.

    Leaving out single sites cannot show what they gain far from the sites, where most points of a
    table lie. But in space the axes' own unit is a good guess.
    """
    if learned.solution.warnings and not usual.solution.warnings:
        return False
    own, rival = (_residuals(fit, data, progress) for fit in (learned, usual))
    if _is_table(data):
        return bool(np.isfinite(own + rival).any()) and not beats(rival, own, data.errors, _CLEARLY)
    return beats(own, rival, data.errors, _CLEARLY)


def _residuals(fit: MethodFit, data: Dataset, progress: Progress) -> Floats:
    """Each site's held-out residual, or NaN. Along drillholes, whole stretches are held out."""
    gaps = gaps_of(data.points)
    if gaps is None or _is_table(data):
        assert fit.method.leave_one_out is not None
        problem = fit.problem(data.points, data.values, data.errors)
        return fit.method.leave_one_out(problem, progress).residuals
    residuals = np.full(len(data.values), np.nan)
    for held in gaps.folds.first(3):
        refit = fit_with(fit.method.name, data.subset(~held), fit.settings, progress)
        residuals[held] = data.values[held] - refit.evaluate(data.points[held], progress)
    return residuals


def _relevance(data: Dataset, scale: list[float]) -> str:
    """The axes in words, from the one along which the values change most over its range."""
    changes, names = np.ptp(data.bounds, axis=0) / scale, data.axis_names
    order = np.argsort(-changes)
    words = [f"{names[k]} ({scale[k]:,.10g})" for k in order]
    count = int(np.count_nonzero(_IRRELEVANT * changes > changes.max()))
    text = f"From the most important, with their lengths: {', '.join(words[:count])}."
    return text + (f" Of little effect: {', '.join(words[count:])}." if words[count:] else "")
