"""The automatic choice of a method and its parameters."""

from dataclasses import replace

from rbfgui.core.parameters import Settings, resolve
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.fit import Fit, fit_sites
from rbfgui.methods.base.rbf import rbf_parameters

SUMMARY = "Chooses the method, and whatever you leave open, from the data."
PARAMETERS = tuple(replace(parameter, default=None) for parameter in rbf_parameters())


def fit_auto(data: Dataset, given: Settings, progress: Progress) -> Fit:
    settings = resolve(PARAMETERS, given, "auto")
    method = "dense" if len(data.values) <= 5000 else "partition"
    fit = fit_sites(method, data.points, data.values, settings, progress)
    return fit.annotated([], choice=f"Chose {method} for {len(data.values):,} sites.")
