"""One curve of a sweep: a kernel and a solver, and what they make of the data at any ε."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit, fit_dataset, parameters_of
from rbfgui.fitting.steps import STEPS
from rbfgui.fitting.validation import cross_validate
from rbfgui.methods.base.rbf import Rbf
from rbfgui.numerics.kernels import KERNELS, kernel_named
from rbfgui.studies.accuracy import Accuracy, probes_of, true_error

if TYPE_CHECKING:
    from rbfgui.numerics.exact import ExactResult

SHAPED_KERNELS = tuple(name for name, kernel in KERNELS.items() if kernel.has_shape)
SOLVERS = ("lu", "wsvd", "cholesky", "dense", "exact")
"""The partition method's local solvers, one global solve, and that again without round-off."""
MOST_EXACT_SITES = 400
"""The time grows as the cube of this. It is also the most that one patch can be asked to hold."""


@dataclass(frozen=True)
class Curve:
    solver: str
    method: str
    settings: dict[str, Any]
    """With `method`, how to fit in float64. The solver "exact" then solves that system again."""
    points: dict[float, tuple[float, float]] = field(default_factory=dict)
    """From ε to the error and the condition number."""
    bits: dict[float, int] = field(default_factory=dict)
    """From ε to the precision that the solver "exact" needed."""

    @classmethod
    def of(cls, data: Dataset, kernel: str, solver: str, given: Settings) -> Curve:
        """Unless `given` says otherwise, a 2-D test function is set up as by Cavoretto et al."""
        if not kernel_named(kernel).has_shape:
            raise InputError(
                f"{kernel} has no shape parameter. Sweep one of: {', '.join(SHAPED_KERNELS)}."
            )
        if solver not in SOLVERS:
            raise unknown("solver", solver, SOLVERS)
        if solver == "exact":
            _require_exact_applies(data, given)
        settings: dict[str, Any] = {}
        if data.function is not None and data.dim == 2:
            settings = {"cover": "grid", "degree": -1 if KERNELS[kernel].min_degree < 0 else None}
        settings |= {**given, "kernel": kernel, "solver": solver}
        method = "dense" if solver in ("dense", "exact") else "partition"
        names = {parameter.name for parameter in parameters_of(method)} - {"epsilon"}
        return cls(solver, method, {name: x for name, x in settings.items() if name in names})

    @property
    def name(self) -> str:
        return f"{self.settings['kernel']}, {self.solver}"

    @property
    def best(self) -> float:
        return min(
            self.points, key=lambda epsilon: np.nan_to_num(self.points[epsilon][0], nan=np.inf)
        )

    def copy(self) -> Curve:
        return replace(self, points=dict(self.points), bits=dict(self.bits))

    def describes(self, method: str, settings: Settings) -> bool:
        """Whether a fit with these settings has this curve's kernel and solver."""
        names = self.settings.keys() & {"kernel", "solver"}
        return method == self.method and all(settings.get(n) == self.settings[n] for n in names)

    def fit(self, data: Dataset, epsilon: float, progress: Progress) -> Fit:
        return fit_dataset(data, self.method, self.settings | {"epsilon": epsilon}, progress)

    def values_at(self, data: Dataset, epsilon: float, x: Floats, progress: Progress) -> Floats:
        if self.solver == "exact":
            return self._exactly(data, epsilon, x, progress).at_targets
        return self.fit(data, epsilon, progress.quiet()).evaluate(x, progress.quiet())

    def measure(self, data: Dataset, epsilon: float, progress: Progress) -> None:
        """Add the point at `epsilon`: the true error where that is known, else the held-out one."""
        if self.solver != "exact":
            quiet = progress.quiet()
            fit = self.fit(data, epsilon, quiet)
            error = true_error(data, fit, quiet) or cross_validate(fit, quiet)
            self.points[epsilon] = error.rmse, fit.solution.facts["condition"]
            return
        x, truth = probes_of(data) if data.truth else (data.positions[:1], None)
        exact = self._exactly(data, epsilon, x, progress)
        misses = exact.left_out if truth is None else exact.at_targets - truth
        if np.isnan(misses).all():
            raise InputError("These sites cannot be predicted from each other. Give more sites.")
        self.points[epsilon] = Accuracy.of(misses[~np.isnan(misses)]).rmse, exact.condition
        self.bits[epsilon] = exact.bits

    def _exactly(self, data: Dataset, epsilon: float, x: Floats, progress: Progress) -> ExactResult:
        from rbfgui.numerics.exact import ExactSystem, solve_exactly  # slow to load

        rounded = self.fit(data, epsilon, progress.quiet())
        problem = rounded.core.problem(data.positions, data.values, data.errors)
        rbf = Rbf.of(problem)
        smoothing = rbf.site_smoothing(problem.errors, len(problem.values))
        system = ExactSystem(problem.points, rbf.kernel, rbf.epsilon, rbf.degree, smoothing)
        targets = rounded.coordinates.inward(x)
        return solve_exactly(system, problem.values, targets, progress, self._likely_bits(epsilon))

    def _likely_bits(self, epsilon: float) -> int:
        """What is needed grows about evenly as log ε falls."""
        known = sorted(self.bits)
        bits = [self.bits[each] for each in known]
        return int(np.interp(np.log(epsilon), np.log(known), bits, right=0)) if known else 0


def _require_exact_applies(data: Dataset, given: Settings) -> None:
    if len(data.values) > MOST_EXACT_SITES:
        remedy = "Lower the sample's number of sites" if data.truth else "Use fewer sites"
        raise InputError(
            f"The exact solver takes at most {MOST_EXACT_SITES} sites, and these data have "
            f"{len(data.values):,}. {remedy}; a sweep of 100 is quick."
        )
    for name in (parameter.name for step in STEPS for parameter in step.parameters):
        if given.get(name) and given[name] != "none":
            raise InputError(f"The exact solver only interpolates. Leave out {name}.")
