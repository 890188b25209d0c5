"""The error of a fit against a known truth."""

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit

_GRID_SIDES = {1: 1000, 2: 40, 3: 20}
_RANDOM_PROBES = 8000


@dataclass(frozen=True)
class Accuracy:
    rmse: float
    largest: float
    probes: int

    @classmethod
    def of(cls, errors: Floats) -> "Accuracy":
        return cls(float(np.sqrt(np.mean(errors**2))), float(np.abs(errors).max()), len(errors))


def probes_of(data: Dataset, progress: Progress = SILENT) -> tuple[Floats, Floats]:
    """Test points and the truth at them.

    In 2-D they are the customary 40 × 40 grid. They are random where the sites may lie on
    that grid, and above three dimensions.
    """
    truth = data.truth
    assert truth is not None

    def make() -> tuple[Floats, Floats]:
        if data.dim in _GRID_SIDES and data.source.get("options", {}).get("nodes") != "grid":
            side = _GRID_SIDES[data.dim]
            x = np.indices([side] * data.dim).reshape(data.dim, -1).T / (side - 1)
        else:
            x = np.random.default_rng(20_240).random((_RANDOM_PROBES, data.dim))
        if data.function is None:
            lower, upper = data.bounds
            x = lower + x * (upper - lower)
        return np.ascontiguousarray(x), truth(x)

    return cached(data, "probes", make, progress=progress)


def true_error(data: Dataset, fit: Fit, progress: Progress = SILENT) -> Accuracy | None:
    """The error away from the sites, or None if the truth is not known."""
    if data.truth is None:
        return None
    x, truth = probes_of(data, progress)
    values = fit.evaluate(x, progress)
    is_known = ~np.isnan(values)  # barriers or covariates may leave a part blank
    return Accuracy.of(fit.kind.difference(values, truth)[is_known]) if is_known.any() else None
