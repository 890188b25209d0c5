"""From a data set to its fit: a chain of steps around a method. See docs/architecture.md."""

from rbfgui.fitting.catalogue import (
    OPTIONS,
    method_choices,
    parameters_of,
    refusal_of,
    solver_extent,
    summary_of,
)
from rbfgui.fitting.fit import Fit, fit_dataset, restore_columns
from rbfgui.fitting.step import samples_function

__all__ = [
    "OPTIONS",
    "Fit",
    "fit_dataset",
    "method_choices",
    "parameters_of",
    "refusal_of",
    "restore_columns",
    "samples_function",
    "solver_extent",
    "summary_of",
]
