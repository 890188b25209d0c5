"""The shape-parameter lab: error and condition number as ε goes from flat to peaked."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbfgui.charts import Chart, Series, colour_of
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.limits import require_at_most
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.validation import cross_validate
from rbfgui.methods.base.rbf import ROUND_OFF_CONDITION
from rbfgui.methods.base.registry import method_named
from rbfgui.numerics.kernels import KERNELS, kernel_named
from rbfgui.studies.accuracy import true_error

SHAPED_KERNELS = tuple(name for name, kernel in KERNELS.items() if kernel.has_shape)
SOLVERS = ("lu", "wsvd", "cholesky", "dense")
"""The partition method's local solvers, and one global solve."""

_MOST_STEPS = 2000


@dataclass(frozen=True)
class Curve:
    """One kernel and solver. `points` maps ε to (error, condition number)."""

    name: str
    method: str
    settings: dict[str, Any]
    points: dict[float, tuple[float, float]] = field(default_factory=dict)

    def describes(self, method: str, settings: Settings) -> bool:
        """Whether a fit with these settings has this curve's kernel and solver."""
        names = self.settings.keys() & {"kernel", "solver"}
        return method == self.method and all(settings.get(n) == self.settings[n] for n in names)

    @property
    def best(self) -> float:
        return min(
            self.points, key=lambda epsilon: np.nan_to_num(self.points[epsilon][0], nan=np.inf)
        )


def default_range(data: Dataset) -> tuple[float, float]:
    """1e-3 to 1e2 on the unit cube, and the like in the data's units."""
    lower, upper = data.bounds
    decades = round(float(np.log10((upper - lower).max() or 1.0)))
    return 10.0 ** (-3 - decades), 10.0 ** (2 - decades + (data.function is None))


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

    `settings` holds other parameters of the fits. A test function gets the set-up of Cavoretto et
    al. (their grid cover, no polynomial) unless it says otherwise. Partial results are curves too.
    """
    start, stop = default_range(data)
    low, high = start if low is None else low, stop if high is None else high
    if not 0 < low < high < np.inf or steps < 2:
        raise InputError("A sweep needs at least 2 steps, from a positive ε to a larger one.")
    require_at_most(steps, _MOST_STEPS, "steps", "Use fewer.")
    if not kernels or not solvers:
        raise InputError("Choose at least one kernel and one solver to sweep.")
    curves = [
        _curve(data, kernel, solver, settings or {}) for kernel in kernels for solver in solvers
    ]
    epsilons = np.geomspace(low, high, steps)
    for done, index in enumerate(_coarse_first(steps)):
        part = progress.part(done / steps, (done + 1) / steps, f"ε {done + 1} of {steps}")
        part.update(0)
        for curve in curves:
            curve.points[float(epsilons[index])] = _measure(
                data, curve, epsilons[index], part.quiet()
            )
        progress.offer(
            lambda: [Curve(c.name, c.method, c.settings, dict(c.points)) for c in curves]
        )
    return curves


def _curve(data: Dataset, kernel: str, solver: str, given: Settings) -> Curve:
    if not kernel_named(kernel).has_shape:
        raise InputError(
            f"{kernel} has no shape parameter. Sweep one of: {', '.join(SHAPED_KERNELS)}."
        )
    if solver not in SOLVERS:
        raise unknown("solver", solver, SOLVERS)
    method = method_named("dense" if solver == "dense" else "partition")
    settings: dict[str, Any] = {}
    if data.function is not None and data.dim == 2:
        settings = {"cover": "grid", "degree": -1 if KERNELS[kernel].min_degree < 0 else None}
    settings |= {name: value for name, value in given.items() if value is not None}
    settings |= {"kernel": kernel, "solver": solver}
    names = {parameter.name for parameter in method.parameters} - {"epsilon"}
    return Curve(
        f"{kernel}, {solver}", method.name, {n: settings[n] for n in names & settings.keys()}
    )


def _coarse_first(count: int) -> list[int]:
    """0 .. count - 1, the ends first and then ever finer strides."""
    return sorted(range(count), key=lambda i: -count if i in (0, count - 1) else -(i & -i))


def _measure(
    data: Dataset, curve: Curve, epsilon: float, progress: Progress
) -> tuple[float, float]:
    settings = curve.settings | {"epsilon": epsilon}
    fit = fit_dataset(data, curve.method, settings, progress)
    error = true_error(data, fit, progress) or cross_validate(data, fit, progress)
    return error.rmse, fit.solution.facts["condition"]


def sweep_charts(data: Dataset, curves: Sequence[Curve]) -> list[Chart]:
    """Error and condition number against ε, with each minimum and the round-off region marked."""
    errors, conditions, flat = [], [], []
    for index, curve in enumerate(curves):
        x = np.array(sorted(curve.points))
        error, condition = np.array([curve.points[epsilon] for epsilon in x]).T
        colour, least = colour_of(index), curve.points[curve.best][0]
        errors += [Series(curve.name, x, error, "marked", colour)]
        errors += [Series("", [curve.best], [least], "star", colour)]
        conditions.append(Series(curve.name, x, condition, "marked", colour))
        flat.append(x[condition >= ROUND_OFF_CONDITION].max(initial=0.0))
    low = min(curves[0].points)
    band = (low, max(flat), "round-off rules") if max(flat) > low else None
    measure = "RMSE" if data.truth else "held-out RMSE"
    return [
        Chart("epsilon", measure, errors, True, True, band),
        Chart("epsilon", "condition number", conditions, True, True, band),
    ]
