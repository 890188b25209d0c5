"""Which methods there are, and which parameters each takes."""

import numpy as np

from rbfgui.core.arrays import bounds_of
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import auto
from rbfgui.fitting.distances import DISTANCES, solver_coordinates
from rbfgui.fitting.steps import STEPS, breaklines
from rbfgui.methods.base.registry import method_named, method_names

OPTIONS = (*(parameter for step in STEPS for parameter in step.parameters), DISTANCES)
"""The parameters that every method takes, because they are applied around the method."""


def method_choices() -> tuple[str, ...]:
    return ("auto", *method_names())


def parameters_of(method: str, data: Dataset | None = None) -> tuple[Parameter, ...]:
    """The method's own parameters, and those of every method that mean something for `data`."""
    own = auto.PARAMETERS if method == "auto" else method_named(method).parameters
    geographic = data is None or data.coordinates.degrees
    has_lines = data is None or len(data.segments) > 0
    unmeant = [DISTANCES] * (not geographic) + [breaklines.PARAMETER] * (not has_lines)
    return (*own, *(option for option in OPTIONS if option not in unmeant))


def summary_of(method: str) -> str:
    return auto.SUMMARY if method == "auto" else method_named(method).summary


def refusal_of(method: str, data: Dataset) -> str | None:
    """Why `method` does not apply to `data`, or None if it does."""
    return None if method == "auto" else method_named(method).refusal(*data.points.shape)


def solver_extent(data: Dataset, given: Settings) -> float:
    """The longest side of the data, in the unit that ε and smoothing refer to."""
    some = data.positions[:: len(data.positions) // 2000 + 1]
    return float(np.ptp(bounds_of(solver_coordinates(data, given).flat(some)), axis=0).max())
