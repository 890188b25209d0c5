"""The shape-parameter lab: error and condition number as ε goes from flat to peaked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.limits import require_at_most
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import OPTIONS, solver_extent
from rbfgui.studies.sweep.curve import MOST_EXACT_SITES, Curve

SPAN = (
    Parameter(
        "low", "float", None, "The least ε; by default from the extent.", low=1e-30, high=1e30
    ),
    Parameter("high", "float", None, "The greatest ε.", low=1e-30, high=1e30),
    Parameter("steps", "int", None, "How many values of ε; 50 by default.", low=2),
)

_MOST_STEPS = 2000
_ONE_PATCH = {"cover": "adaptive", "patch_size": MOST_EXACT_SITES}


def default_range(data: Dataset, settings: Settings) -> tuple[float, float]:
    """1e-3 to 1e2 on the unit cube, and the like in the data's units."""
    decades = round(float(np.log10(solver_extent(data, settings) or 1.0)))
    return 10.0 ** (-3 - decades), 10.0 ** (2 - decades + (data.function is None))


def settings_to_sweep(method: str, given: Settings) -> dict[str, Any]:
    """What a sweep takes over from a request for a fit.

    Whatever the method, that includes what is said of the data: transform, covariates, barriers,
    limits and anisotropy.
    """
    if method in ("auto", "dense", "partition"):
        return dict(given)
    shared = {"scale", "rotation", *(option.name for option in OPTIONS)}
    return {name: x for name, x in given.items() if name in shared}


def sweep(
    data: Dataset,
    kernels: Sequence[str] = ("gaussian",),
    solvers: Sequence[str] = ("lu", "wsvd"),
    low: float | None = None,
    high: float | None = None,
    steps: int = 50,
    settings: Settings | None = None,
    progress: Progress = SILENT,
) -> list[Curve]:
    """Fit with every kernel and solver at `steps` values of ε, coarse values first.

    `settings` holds other parameters of the fits. Beside "exact", the local solvers get one patch
    of all the sites, so that every curve is of the same system. Partial results are curves too.
    """
    given = {name: value for name, value in (settings or {}).items() if value is not None}
    start, stop = default_range(data, given)
    low, high = start if low is None else low, stop if high is None else high
    if not 0 < low < high < np.inf or steps < 2:
        raise InputError("A sweep needs at least 2 steps, from a positive ε to a larger one.")
    require_at_most(steps, _MOST_STEPS, "steps", "Use fewer.")
    if not kernels or not solvers:
        raise InputError("Choose at least one kernel and one solver to sweep.")
    if "exact" in solvers and not given.keys() & _ONE_PATCH.keys():
        given |= _ONE_PATCH
    curves = [Curve.of(data, kernel, solver, given) for kernel in kernels for solver in solvers]
    epsilons = np.geomspace(low, high, steps).tolist()
    for done, index in enumerate(_coarse_first(steps)):
        step = progress.part(done / steps, (done + 1) / steps, f"ε {done + 1} of {steps}")
        for place, curve in enumerate(curves):
            part = step.part(place / len(curves), (place + 1) / len(curves))
            part.update(0)
            curve.measure(data, epsilons[index], part)
        progress.offer(lambda: [curve.copy() for curve in curves])
    return curves


def _coarse_first(count: int) -> list[int]:
    """0 .. count - 1, the last and the first, and then ever finer strides."""
    return [count - 1, 0, *sorted(range(1, count - 1), key=lambda i: -(i & -i))]
