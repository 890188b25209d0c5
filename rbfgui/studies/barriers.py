"""Whether a fit's barriers help: the held-out error with them and without."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.errors import InputError
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.excerpts import excerpt_of
from rbfgui.fitting import Fit
from rbfgui.fitting.validation import residuals_of
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.tree import build_tree

_WINDOWS, _WINDOW_SITES, _MOST_SITES = 5, 800, 6000
"""Beyond so many sites, a few windows on the barriers stand for them."""
_PLACES = 2000
"""So many places along the barriers are candidates for the middle of a window."""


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
        windows = _windows_on_barriers(fit, progress.quiet())
        excerpt = excerpt_of(replace(fit.sites, barriers=fit.barriers), windows)
        changes = {"barriers": list(excerpt.barriers)}
        fit = fit.repeated_on(replace(excerpt, barriers=()), changes, progress.part(0, 0.3))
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


def _windows_on_barriers(fit: Fit, progress: Progress) -> list[Ints]:
    """The sites around a few places, spread along the stretches that pass close to sites."""
    ends = [fit.coordinates.flat(line) for line in fit.barriers]
    starts, steps = np.vstack([x[:-1] for x in ends]), np.vstack([np.diff(x, axis=0) for x in ends])
    lengths = np.append(0, np.cumsum(np.linalg.norm(steps, axis=1)))
    along = (np.arange(_PLACES) + 0.5) * lengths[-1] / _PLACES
    segment, share = np.divmod(np.interp(along, lengths, np.arange(len(lengths))), 1)
    places = starts[segment.astype(int)] + share[:, None] * steps[segment.astype(int)]
    tree = build_tree(fit.coordinates.flat(fit.data.positions), 32, progress=progress)
    gaps = nearest(tree, places, 1, progress)[0][:, 0]
    radius = nearest(tree, places[[gaps.argmin()]], _WINDOW_SITES, progress)[0].max()
    places = places[gaps <= gaps.min() + (radius - gaps.min()) / 4]
    chosen = places[((np.arange(_WINDOWS) + 0.5) * len(places) / _WINDOWS).astype(int)]
    windows, taken = [], np.empty(0, dtype=np.int64)
    for sites in nearest(tree, chosen, _WINDOW_SITES, progress)[1]:
        if len(new := np.setdiff1d(sites, taken)):
            windows.append(new)
            taken = np.append(taken, new)
    return windows
