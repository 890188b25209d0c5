"""The best RBF fit among barriers.

The usual search does not see them. It takes a step for noise or roughness, and so chooses too much
smoothing or too rough a kernel. Its choice is therefore only the first of a few candidates, which
are judged with the barriers in place.
"""

from typing import Any

import numpy as np

from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.excerpts import excerpt_of
from rbfgui.data.windows import windows_of
from rbfgui.methods.base.fit import MethodFit, fit_sites
from rbfgui.methods.partition.tuning import choose, precisions
from rbfgui.numerics.kernels import KERNELS

_SMOOTHER_KERNELS = ("cubic", "quintic")
_LESS_SMOOTHING = (0.1, 0.01, 0.0)
_WINDOWS, _WINDOW_SITES = 3, 500


def searched_among_barriers(
    data: Dataset, fixed: Settings, progress: Progress
) -> tuple[MethodFit, str]:
    choice = choose(data, fixed, progress.part(0, 0.4, "Choosing"))
    candidates, excerpt = _candidates(choice.settings, fixed), data
    best, reason = candidates[0], choice.reason
    if len(candidates) > 1:
        if len(data.values) > _WINDOWS * _WINDOW_SITES:
            windows = windows_of(data.points, _WINDOWS, _WINDOW_SITES)
            excerpt = excerpt_of(data, windows.sites)
        errors = [_error(excerpt, each, progress.quiet()) for each in candidates]
        best = candidates[int(np.argmin(errors))]
        reason = choice.explained("with the lines in place it predicts left-out sites best")
    return _fit(data, best, progress.part(0.6, 1)), reason


def _candidates(first: dict[str, Any], fixed: Settings) -> list[dict[str, Any]]:
    candidates = [first]
    if fixed["smoothing"] is None and first["smoothing"]:
        candidates += [first | {"smoothing": x * first["smoothing"]} for x in _LESS_SMOOTHING]
    if all(fixed[name] is None for name in ("kernel", "epsilon", "degree", "smoothing")):
        exact = first | {"epsilon": None, "smoothing": 0.0, "patch_size": None}
        candidates += [
            exact | {"kernel": name, "degree": KERNELS[name].min_degree}
            for name in _SMOOTHER_KERNELS
        ]
    return candidates


def _fit(data: Dataset, settings: Settings, progress: Progress) -> MethodFit:
    return fit_sites(
        "partition", data.points, data.values, settings, progress, data.errors, data.barriers
    )


def _error(data: Dataset, settings: Settings, progress: Progress) -> float:
    """The mean squared leave-one-out residual; infinite for a fit that is not sound."""
    fit = _fit(data, settings, progress)
    assert fit.method.leave_one_out is not None
    problem = fit.problem(data.points, data.values, data.errors)
    residuals = fit.method.leave_one_out(problem, progress).residuals
    known = np.isfinite(residuals)
    if fit.solution.warnings or not known.any():
        return np.inf
    weights = None if data.errors is None else precisions(data.errors[known])
    return float(np.average(residuals[known] ** 2, weights=weights))
