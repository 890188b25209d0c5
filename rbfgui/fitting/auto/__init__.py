"""The automatic choice of a method and its parameters. See docs/methods/auto.md."""

from dataclasses import replace

from rbfgui.compiling.clock import working_clock
from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import Progress
from rbfgui.data.coordinates.frame import ANISOTROPY
from rbfgui.data.dataset import Dataset
from rbfgui.fitting.auto.axes import with_learned_lengths
from rbfgui.fitting.auto.contest import Contest
from rbfgui.fitting.auto.splines import (
    PARAMETERS,
    fit_with,
    nothing_to_validate,
    offer_preview,
    searched,
    smoothing_for,
    unsearched,
    with_usual_kernel,
)
from rbfgui.fitting.scans import fit_scan
from rbfgui.methods import kriging
from rbfgui.methods.base.fit import MethodFit
from rbfgui.numerics.kernels import KERNELS

__all__ = ["PARAMETERS", "SUMMARY", "fit_auto", "fit_with", "smoothing_for"]

SUMMARY = "Chooses kriging or a kernel, and whatever you leave open, from the data."

_WORTH_A_PREVIEW = 50_000


def fit_auto(data: Dataset, given: Settings, progress: Progress) -> MethodFit:
    """Fit `data` with what is `given` and the rest chosen. The fact `choice` says what and why."""
    began, fixed = working_clock(), resolve(PARAMETERS, given, "auto")
    if data.on_surface:  # local fits leave stray sheets, and smoothing would shrink the shape
        fit = fit_scan(data, with_usual_kernel(fixed, "linear"), progress)
        reason = "one spline through the whole scan keeps its sign far from the points"
    elif reason := nothing_to_validate(data, fixed):
        fit = unsearched(data, fixed, progress)
    else:
        fit, reason = with_learned_lengths(_best_fit, data, fixed, progress)
    fit = fit.annotated([], choice=f"Chose {_description(fit)}: {reason}.")
    return replace(fit, seconds=working_clock() - began)


def _best_fit(data: Dataset, fixed: Settings, progress: Progress) -> tuple[MethodFit, str]:
    frame = {parameter.name: fixed[parameter.name] for parameter in ANISOTROPY}
    wants_rbf = any(fixed[name] is not None for name in fixed.keys() - frame.keys())
    if wants_rbf or data.dim not in kriging.METHOD.dims:
        offer_preview(data, fixed, progress)
        return searched(data, fixed, progress)[:2]
    return _kriging_or_spline(data, fixed, frame, progress)


def _kriging_or_spline(
    data: Dataset, fixed: Settings, frame: Settings, progress: Progress
) -> tuple[MethodFit, str]:
    contest = Contest(data, frame, progress.quiet())
    reason = contest.why_closed()
    if not reason or len(data.values) > _WORTH_A_PREVIEW:
        offer_preview(data, fixed, progress)
    if reason:
        return fit_with("kriging", data, frame, progress), reason
    spline, reason, error = searched(data, fixed, progress.part(0, 0.6))
    if spline.solution.warnings:
        reason = "the best kernel is unsound in part of the data"
    elif (verdict := contest.against(spline, error, progress.part(0.6, 0.8))).spline_wins:
        return spline, reason + verdict.clause
    else:
        reason = verdict.clause
    return fit_with("kriging", data, frame, progress.part(0.8, 1)), reason


def _description(fit: MethodFit) -> str:
    if fit.method is kriging.METHOD:
        return "kriging"
    kernel, epsilon, smoothing = (fit.settings[name] for name in ("kernel", "epsilon", "smoothing"))
    shape = f", ε = {epsilon:.3g}" if KERNELS[kernel].has_shape else ""
    noise = f"smoothing {smoothing:.3g}" if smoothing else "no smoothing"
    return f"{fit.method.name} with the {kernel} kernel{shape} and {noise}"
