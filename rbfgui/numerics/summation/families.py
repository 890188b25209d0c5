"""Duchon and Matérn kernels of any order, with the Taylor series that soften them.

The kernel table holds a few members of each family, which compiled code evaluates. The others are
evaluated here, in NumPy, and have no multipole method: beyond one dimension their sums are direct.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.numerics.formulas import MATERN_C0, MATERN_C6, squares_between
from rbfgui.numerics.kernels import KERNELS, Kernel
from rbfgui.numerics.pool import run_chunks

_ORDER = Parameter("order", "float", None, "", low=1e-3, high=30.0)


@dataclass(frozen=True)
class Duchon:
    """±r^order, times log r if the order is even. The sign makes it conditionally positive."""

    order: float

    @property
    def least_degree(self) -> int:
        return int(self.order // 2)

    @property
    def _sign(self) -> float:
        return 1.0 if self.least_degree % 2 else -1.0

    def __call__(self, r: Floats) -> Floats:
        factor = 1.0 if self.order % 2 else np.log(np.where(r > 0, r, 1.0))
        return self._sign * r**self.order * factor

    def series(self, reach: float, degree: int) -> Floats:
        """The Taylor coefficients of φ(reach √t) about t = 1, up to this degree."""
        j = np.arange(1, degree + 1)
        series = np.cumprod(np.append(1.0, (self.order / 2 - j + 1) / j))
        if not self.order % 2:
            logarithm = np.append(math.log(reach), -((-1.0) ** j) / (2 * j))
            series = np.convolve(series, logarithm)[: degree + 1]
        return self._sign * reach**self.order * series


@dataclass(frozen=True)
class Matern:
    """2^(1−ν) / Γ(ν) r^ν K_ν(r), where ν is the order."""

    order: float
    least_degree = -1

    def __call__(self, r: Floats) -> Floats:
        from scipy.special import kv

        with np.errstate(all="ignore"):
            values = self._factor * np.minimum(r, 1e3) ** self.order * kv(self.order, r)
        return np.where(np.isfinite(values), values, 1.0)  # K overflows only where φ rounds to 1

    @property
    def _factor(self) -> float:
        return float(2 ** (1 - self.order) / math.gamma(self.order))

    def series(self, reach: float, degree: int) -> Floats:
        """The Taylor coefficients of φ(reach √t) about t = 1: (−½)ʲ A^(ν+j) K_(ν−j)(A) / j!."""
        from scipy.special import factorial, kv

        j, reach = np.arange(degree + 1), min(reach, 1e3)  # beyond that they are 0
        with np.errstate(all="ignore"):
            terms = reach ** (self.order + j) * kv(self.order - j, reach)
        series = self._factor * (-0.5) ** j / factorial(j) * terms
        return np.where(np.isfinite(series), series, j == 0)  # again, where φ is flat


_FAMILIES: dict[str, type[Duchon | Matern]] = {"duchon": Duchon, "matern": Matern}


@dataclass(frozen=True)
class AnyOrder(Kernel):
    """A member of a family that is not in the kernel table. It has no gradient."""

    family: Duchon | Matern = field(kw_only=True)

    def __call__(self, r: Floats) -> Floats:
        return self.family(np.abs(r, dtype=np.float64))

    def direct_sum(
        self, centers: Floats, weights: Floats, targets: Floats, epsilon: float, progress: Progress
    ) -> Floats:
        def add(start: int, stop: int) -> Floats:
            return self(np.sqrt(squares_between(epsilon, targets[start:stop], centers.T))) @ weights

        return np.concatenate(run_chunks(add, len(targets), 100_000 // len(centers), progress))


def family_of(kernel: Kernel) -> Duchon | Matern | None:
    if isinstance(kernel, AnyOrder):
        return kernel.family
    if kernel.power is not None:
        return Duchon(kernel.power)
    return Matern(kernel.code - MATERN_C0 + 0.5) if MATERN_C0 <= kernel.code <= MATERN_C6 else None


def kernel_of_order(name: str, order: float | None) -> Kernel:
    """A kernel of the table, or "duchon" or "matern" with an order: the table's, if it has that."""
    if not isinstance(name, str) or name not in (*KERNELS, *_FAMILIES):
        raise unknown("kernel", name, (*KERNELS, *_FAMILIES))
    if name in KERNELS:
        if order is not None:
            raise InputError(
                f"The {name} kernel has no order. Leave it out, or choose duchon or matern."
            )
        return KERNELS[name]
    if order is None:
        raise InputError(f"The {name} kernel needs an order. Give one, such as order=2.5.")
    family = _FAMILIES[name](_ORDER.check(order))
    listed = (kernel for kernel in KERNELS.values() if family_of(kernel) == family)
    return next(listed, AnyOrder(name, -1, "", family.least_degree, family=family))
