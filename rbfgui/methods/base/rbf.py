"""The parameters that all radial basis function methods share, with SciPy's meanings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.limits import MAX_DEGREE, require_at_most
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates.frame import ANISOTROPY
from rbfgui.methods.base.interface import Problem
from rbfgui.numerics.kernels import KERNELS, Kernel
from rbfgui.numerics.neighbours import typical_spacing
from rbfgui.numerics.polynomials import term_count

ROUND_OFF_CONDITION = 1e16
"""Past this condition number, round-off rather than the data decides the weights."""

MAX_TERMS = 3000

_TRUSTED_MISFIT = 1e-4
"""The largest misfit at the sites, over the range of the values, that passes without a word."""
_FLAT_MISFIT, _STABLE_MISFIT = 1e-3, 2e-2
"""The same without a warning for a flat kernel, whose best ε is where round-off sets in; and for a
flat kernel with a solver that gives up accuracy at the sites in order to stay stable."""


def _has_shape(settings: Settings, dim: int) -> bool:
    return settings.get("kernel") in KERNELS and KERNELS[settings["kernel"]].has_shape


def _kernel_size(settings: Settings, extent: float) -> float:
    """Roughly φ across the data, which is what smoothing competes with."""
    power = KERNELS[settings["kernel"]].power if settings.get("kernel") else None
    return float(np.clip(np.float64(extent) ** (power or 0), 1e-80, 1e80))


KERNEL = Parameter(
    "kernel",
    "choice",
    "thin_plate_spline",
    "The radial function. The first four have no shape parameter to tune.",
    choices=tuple(KERNELS),
)
EPSILON = Parameter(
    "epsilon",
    "float",
    None,
    "The shape parameter, per unit of length: small is flat and wide, large is peaked.",
    low=1e-30,
    high=1e30,
    label="Shape ε",
    slider=(1e-3, 1e3),
    slider_unit=lambda settings, extent: 1 / extent,
    applies=_has_shape,
)
DEGREE = Parameter(
    "degree",
    "int",
    None,
    "The degree of the polynomial added to the kernels; -1 for none.",
    low=-1,
    high=MAX_DEGREE,
)
SMOOTHING = Parameter(
    "smoothing",
    "float",
    0.0,
    "0 passes through every value; more lets the surface miss noisy ones.",
    low=0.0,
    high=1e100,
    slider=(1e-12, 1e2),
    slider_unit=_kernel_size,
)


def rbf_parameters(kernel: str = "thin_plate_spline") -> tuple[Parameter, ...]:
    """The shared parameters, with this default kernel."""
    return (replace(KERNEL, default=kernel), EPSILON, DEGREE, SMOOTHING, *ANISOTROPY)


def dropped_terms(mix: Floats) -> list[str]:
    """A note, if `Basis.orthonormal` found fewer polynomials on the sites than there are terms."""
    terms, rank = mix.shape
    note = (
        f"These sites determine only {rank} of the {terms} polynomial terms: they are few, or lie "
        "on a line or a plane. The rest are left out."
    )
    return [note] if rank < terms else []


@dataclass(frozen=True)
class Rbf:
    """The shared parameters, with nothing left open."""

    kernel: Kernel
    epsilon: float
    degree: int
    smoothing: float

    @classmethod
    def of(cls, problem: Problem, progress: Progress = SILENT) -> Rbf:
        settings = problem.settings
        kernel = KERNELS[settings["kernel"]]
        epsilon, degree = settings["epsilon"], settings["degree"]
        if epsilon is None:
            epsilon = 1.0
            if kernel.has_shape:
                spacing = typical_spacing(problem.points, progress)
                epsilon = float(f"{kernel.steepness / spacing:.3g}")
        if degree is None:
            degree = max(kernel.min_degree, 0)
        terms = term_count(problem.points.shape[1], degree)
        require_at_most(terms, MAX_TERMS, "polynomial terms", "Lower the degree.")
        return cls(kernel, epsilon, degree, settings["smoothing"])

    @property
    def chosen(self) -> dict[str, Any]:
        return {"kernel": self.kernel.name, "epsilon": self.epsilon, "degree": self.degree}

    def site_smoothing(self, errors: Floats | None, count: int) -> Floats:
        """What each of `count` sites adds to the diagonal of K: smoothing × its error²."""
        if errors is None:
            return np.full(count, float(self.smoothing))
        return self.smoothing * np.square(errors, dtype=np.float64)

    def degree_warnings(self) -> list[str]:
        if self.degree >= self.kernel.min_degree:
            return []
        return [
            f"The {self.kernel.name} kernel needs a polynomial of degree {self.kernel.min_degree} "
            "to be sure of a unique fit. Raise the degree."
        ]

    def misfit_remarks(
        self, misfit: float, values: Floats, stable: bool = False
    ) -> tuple[list[str], list[str]]:
        """The notes and the warnings for a solve that misses its equations by `misfit`."""
        beyond, spread = misfit - 1e-12 * np.abs(values).max(), np.ptp(values)
        if beyond <= _TRUSTED_MISFIT * spread:
            return [], []
        if (
            self.kernel.has_shape
            and beyond <= (_STABLE_MISFIT if stable else _FLAT_MISFIT) * spread
        ):
            note = f"At this ε round-off limits the fit: it misses its sites by up to {misfit:.2g}."
            return [note], []
        return [], [self.round_off_warning()]

    def round_off_warning(self) -> str:
        if self.kernel.has_shape:
            return (
                f"ε = {self.epsilon:.3g} is so small for these sites that round-off rules the "
                "solve. Raise ε, add smoothing, or use a rougher kernel."
            )
        return (
            "Some sites are so close, for this kernel, that round-off rules the solve. "
            "Add smoothing, or use a rougher kernel such as linear."
        )
