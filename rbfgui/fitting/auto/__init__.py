"""The automatic choice of a method and its parameters. See docs/methods/auto.md."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.scans import fit_scan
from rbfgui.methods.base.fit import Fit, fit_sites
from rbfgui.methods.base.rbf import rbf_parameters
from rbfgui.methods.partition.tuning import Choice, choose
from rbfgui.numerics.compilation import working_clock
from rbfgui.numerics.kernels import KERNELS

SUMMARY = "Chooses the method, and whatever you leave open, by cross-validation."
PARAMETERS = tuple(replace(parameter, default=None) for parameter in rbf_parameters())

_FEWEST_TO_VALIDATE = 10
_MOST_FOR_DENSE = 1000
_SOUND_CONDITION = 1e13


def fit_auto(data: Dataset, given: Settings, progress: Progress) -> Fit:
    """Fit `data` with what is `given` and the rest chosen. The fact `choice` says what and why."""
    began, fixed = working_clock(), resolve(PARAMETERS, given, "auto")
    if data.on_surface:
        fit, reason = _scan(data, fixed, progress)
    elif reason := _nothing_to_validate(data, fixed):
        method = "dense" if len(data.values) <= _MOST_FOR_DENSE else "partition"
        fit = _fit(method, data, _plain(fixed, "thin_plate_spline"), progress)
    else:
        fit, reason = _validated(data, fixed, progress)
    fit = fit.annotated([], choice=f"Chose {_description(fit)}: {reason}.")
    return replace(fit, seconds=working_clock() - began)


def smoothing_for(data: Dataset, settings: Settings, progress: Progress) -> dict[str, Any]:
    """The smoothing, and ε if it is open, with which this kernel best predicts left-out sites."""
    fixed = {parameter.name: settings.get(parameter.name) for parameter in PARAMETERS}
    fixed |= {"smoothing": None, "scale": fixed["scale"] or [1.0] * data.dim}
    if _nothing_to_validate(data, fixed):
        return {}
    chosen = choose(data, fixed, progress).settings
    return {name: chosen[name] for name in ("smoothing", "epsilon")}


def _fit(method: str, data: Dataset, settings: Settings, progress: Progress) -> Fit:
    return fit_sites(method, data.points, data.values, settings, progress, data.errors)


def _plain(fixed: Settings, kernel: str) -> dict[str, Any]:
    """`fixed` with this kernel, or if ε or the degree rules that out, with one that suits them."""
    too_low = fixed["degree"] is not None and fixed["degree"] < KERNELS[kernel].min_degree
    suitable = "matern_c2" if fixed["epsilon"] or too_low else kernel
    return {**fixed, "kernel": fixed["kernel"] or suitable}


def _scan(data: Dataset, fixed: Settings, progress: Progress) -> tuple[Fit, str]:
    """Local fits leave stray sheets far from the points, and smoothing would shrink the shape."""
    fit = fit_scan(data, _plain(fixed, "linear"), progress)
    return fit, "one spline through the whole scan keeps its sign far from the points"


def _nothing_to_validate(data: Dataset, fixed: Settings) -> str:
    """Why cross-validation has nothing to say, or "" if it has."""
    kernel = KERNELS.get(fixed["kernel"])
    if len(data.values) < _FEWEST_TO_VALIDATE:
        return "there are too few sites to compare fits"
    if data.values.min() == data.values.max():
        return "all values are equal"
    if kernel and fixed["degree"] is not None and fixed["degree"] < kernel.min_degree:
        return "so low a degree allows no quick comparison of fits"
    return ""


def _validated(data: Dataset, fixed: Settings, progress: Progress) -> tuple[Fit, str]:
    """The search sees only a sample of the patches, so the fit of all data has the last word."""
    first = _plain(fixed, "thin_plate_spline")
    progress.offer(lambda: _fit("partition", data, first, progress.quiet()))
    choice = choose(data, fixed, progress.part(0, 0.75, "Choosing"))
    fit = _fit_choice(data, choice, progress.part(0.75, 0.97))
    if fit.solution.warnings and (safer := choice.safer()):
        name = fit.settings["kernel"]
        reason = f"{name} predicts left-out sites better, but is unsound in part of the data"
        return _fit_choice(data, safer, progress.part(0.97, 1)), safer.explained(reason)
    return fit, choice.reason


def _fit_choice(data: Dataset, choice: Choice, progress: Progress) -> Fit:
    """On small data one global fit is better, unless round-off rules it or it overshoots more."""
    if len(data.values) > _MOST_FOR_DENSE:
        return _fit("partition", data, choice.settings, progress)
    shared = {parameter.name: choice.settings[parameter.name] for parameter in PARAMETERS}
    local = _fit("partition", data, choice.settings, progress.part(0, 0.3))
    whole = _fit("dense", data, shared, progress.part(0.3, 1))
    probes = np.random.default_rng(0).uniform(whole.bounds[0], whole.bounds[1], (500, data.dim))
    span, local_span = (
        np.ptp(np.append(fit.evaluate(probes), data.values)) for fit in (whole, local)
    )
    sound = whole.solution.facts["condition"] < _SOUND_CONDITION and not whole.solution.warnings
    return whole if sound and span <= 1.25 * local_span else local


def _description(fit: Fit) -> str:
    kernel, epsilon, smoothing = (fit.settings[name] for name in ("kernel", "epsilon", "smoothing"))
    shape = f", ε = {epsilon:.3g}" if KERNELS[kernel].has_shape else ""
    noise = f"smoothing {smoothing:.3g}" if smoothing else "no smoothing"
    return f"{fit.method.name} with the {kernel} kernel{shape} and {noise}"
