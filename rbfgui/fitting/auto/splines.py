"""The best RBF fit: partition's search for a kernel, and then dense or partition with it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.auto.barriers import searched_among_barriers
from rbfgui.methods.base.fit import MethodFit, fit_sites
from rbfgui.methods.base.rbf import rbf_parameters
from rbfgui.methods.partition.tuning import Choice, choose
from rbfgui.numerics.kernels import KERNELS

PARAMETERS = tuple(replace(parameter, default=None) for parameter in rbf_parameters())

_FEWEST_TO_VALIDATE = 10
"""Fewer sites cannot tell kernels apart, so they get a thin plate spline with no search."""
MOST_FOR_DENSE = 1000
"""Up to this many sites, one system for all is quick, and needs no blending of patches."""
_SOUND_CONDITION = 1e13
"""Above this, round-off leaves a dense solve few digits, so the stable patches are preferred."""


def smoothing_for(data: Dataset, settings: Settings, progress: Progress) -> dict[str, Any]:
    """The smoothing, and ε if it is open, with which this kernel best predicts left-out sites."""
    fixed = {parameter.name: settings.get(parameter.name) for parameter in PARAMETERS}
    fixed |= {"smoothing": None, "scale": fixed["scale"] or [1.0] * data.dim}
    if nothing_to_validate(data, fixed):
        return {}
    chosen = choose(data, fixed, progress).settings
    return {name: chosen[name] for name in ("smoothing", "epsilon")}


def fit_with(method: str, data: Dataset, settings: Settings, progress: Progress) -> MethodFit:
    return fit_sites(
        method, data.points, data.values, settings, progress, data.errors, data.barriers
    )


def with_usual_kernel(fixed: Settings, kernel: str) -> dict[str, Any]:
    """`fixed` with this kernel, or if ε or the degree rules that out, with one that suits them."""
    too_low = fixed["degree"] is not None and fixed["degree"] < KERNELS[kernel].min_degree
    suitable = "matern_c2" if fixed["epsilon"] or too_low else kernel
    return {**fixed, "kernel": fixed["kernel"] or suitable}


def nothing_to_validate(data: Dataset, fixed: Settings) -> str:
    """Why cross-validation has nothing to say, or "" if it has."""
    kernel = KERNELS.get(fixed["kernel"])
    if len(data.values) < _FEWEST_TO_VALIDATE:
        return "there are too few sites to compare fits"
    if data.values.min() == data.values.max():
        return "all values are equal"
    if kernel and fixed["degree"] is not None and fixed["degree"] < kernel.min_degree:
        return "so low a degree allows no quick comparison of fits"
    return ""


def unsearched(data: Dataset, fixed: Settings, progress: Progress) -> MethodFit:
    method = "dense" if len(data.values) <= MOST_FOR_DENSE and not data.barriers else "partition"
    return fit_with(method, data, with_usual_kernel(fixed, "thin_plate_spline"), progress)


def offer_preview(data: Dataset, fixed: Settings, progress: Progress) -> None:
    first = with_usual_kernel(fixed, "thin_plate_spline")
    progress.offer(lambda: fit_with("partition", data, first, progress.quiet()))


class Searched(NamedTuple):
    fit: MethodFit
    reason: str
    error: float = np.inf
    """The RMS leave-one-out residual on the sample of patches, where that speaks for this fit."""


def searched(data: Dataset, fixed: Settings, progress: Progress) -> Searched:
    """The search sees only a sample of the patches, so the fit of all data has the last word."""
    if data.barriers:
        return Searched(*searched_among_barriers(data, fixed, progress))
    choice = choose(data, fixed, progress.part(0, 0.75, "Choosing"))
    fit = _fit_choice(data, choice, progress.part(0.75, 0.97))
    if fit.solution.warnings and (safer := choice.safer()):
        name = fit.settings["kernel"]
        reason = f"{name} predicts left-out sites better, but is unsound in part of the data"
        return Searched(_fit_choice(data, safer, progress.part(0.97, 1)), safer.explained(reason))
    return Searched(fit, choice.reason, choice.candidate.error)


def _fit_choice(data: Dataset, choice: Choice, progress: Progress) -> MethodFit:
    """On small data one global fit is better, unless round-off rules it or it overshoots more."""
    if len(data.values) > MOST_FOR_DENSE:
        return fit_with("partition", data, choice.settings, progress)
    shared = {parameter.name: choice.settings[parameter.name] for parameter in PARAMETERS}
    local = fit_with("partition", data, choice.settings, progress.part(0, 0.3))
    whole = fit_with("dense", data, shared, progress.part(0.3, 1))
    probes = np.random.default_rng(0).uniform(whole.bounds[0], whole.bounds[1], (500, data.dim))
    span, local_span = (
        np.ptp(np.append(fit.evaluate(probes), data.values)) for fit in (whole, local)
    )
    sound = whole.solution.facts["condition"] < _SOUND_CONDITION and not whole.solution.warnings
    return whole if sound and span <= 1.25 * local_span else local
