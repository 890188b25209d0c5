"""Whether a fit's barriers help: the held-out error with them and without."""

from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.windows import windows_of
from rbfgui.fitting import Fit
from rbfgui.fitting.validation import residuals_of

_WINDOWS, _WINDOW_SITES, _MOST_SITES = 5, 800, 6000
"""Beyond so many sites, a few windows stand for them."""


class BarrierErrors(NamedTuple):
    using: float
    without: float
    sites: int
    """How many sites both fits were given."""


def barrier_errors(fit: Fit, progress: Progress = SILENT) -> BarrierErrors | None:
    """Both RMSEs over the same sites, with the same method and parameters; None if none tells."""
    return cached(fit, "barrier errors", lambda: _compared(fit, progress), progress=progress)


def barrier_facts(fit: Fit) -> dict[str, Any]:
    """For the report of a model, which has no sites to hold out once it has been saved."""
    try:
        errors = barrier_errors(fit) if fit.barriers and len(fit.data.values) > 1 else None
    except InputError:  # too few sites for a fit without some of them
        errors = None
    return {"barrier_errors": {"with": errors.using, "without": errors.without}} if errors else {}


def _compared(fit: Fit, progress: Progress) -> BarrierErrors | None:
    progress = progress.without_partials().part(0, 1, "Comparing with a fit without barriers")
    if len(fit.data.values) > _MOST_SITES:
        windows = windows_of(fit.data.positions, _WINDOWS, _WINDOW_SITES)
        fit = fit.refit(np.sort(np.concatenate(windows.sites)), progress.part(0, 0.3))
    bare = fit.repeated_on(fit.sites, {"barriers": None}, progress.part(0.3, 0.5))
    both = [
        residuals_of(fit, progress.part(0.5, 0.8)),
        residuals_of(bare, progress.part(0.8, 1)),
    ]
    sites = np.setdiff1d(np.intersect1d(both[0].sites, both[1].sites), fit.isolated)
    if not len(sites):
        return None
    using, without = (np.mean(each.residuals[np.isin(each.sites, sites)] ** 2) for each in both)
    return BarrierErrors(float(np.sqrt(using)), float(np.sqrt(without)), len(fit.data.values))
