"""The public Python interface. Everything here is promised to keep working."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfgui.core import limits
from rbfgui.core.arrays import Floats, as_floats, as_points
from rbfgui.core.container import read_container, write_container
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike
from rbfgui.core.parameters import Parameter
from rbfgui.data.cleaning import clean
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading import read_dataset
from rbfgui.data.samples import make_sample
from rbfgui.fitting import fit_dataset
from rbfgui.methods.base.fit import Fit, fit_callable
from rbfgui.methods.base.rbf import EPSILON
from rbfgui.numerics.kernels import kernel_named
from rbfgui.numerics.summation import fast_sum

__all__ = ["InputError", "fit", "fit_function", "kernel_sum", "load", "read", "sample"]

_TOL = Parameter("tol", "float", 1e-6, "", low=1e-30, high=1.0)
_DIM = Parameter("dim", "int", 2, "", low=1, high=limits.MAX_DIMENSIONS)


class Model:
    """A fitted function, as `fit`, `fit_function` and `load` return it."""

    def __init__(self, fitted: Fit) -> None:
        self._fit = fitted

    def __call__(self, x: ArrayLike) -> Floats:
        """The values, shape (M,), at points of shape (M, d)."""
        return self._fit.evaluate(as_points(x, dim=self._fit.dim))

    def gradient(self, x: ArrayLike) -> Floats:
        """The gradients, shape (M, d), at points of shape (M, d)."""
        return self._fit.gradient(as_points(x, dim=self._fit.dim))

    @property
    def report(self) -> Mapping[str, Any]:
        """The method, its parameters as used, and what it measured while solving."""
        return self._fit.report

    def save(self, path: PathLike) -> None:
        """Write the model to a file that `load` and the window open."""
        write_container(path, "model", self._fit.state())

    def __repr__(self) -> str:
        return f"<Model: {self._fit.method.name} in {self._fit.dim}-D>"


def read(
    path: PathLike,
    coords: Sequence[str | int] | None = None,
    value: str | int | None = None,
    **options: Any,
) -> Dataset:
    """Read a data file. Columns go by name or 0-based index, and are guessed if left out."""
    return read_dataset(path, {"coords": coords, "value": value, **options})


def sample(name: str, **options: Any) -> Dataset:
    """A built-in data set, such as `sample("franke2d", n=4225)`."""
    return make_sample(name, options)


def fit(points: ArrayLike, values: ArrayLike, method: str = "auto", **parameters: Any) -> Model:
    """Fit `values`, shape (N,), at `points`, shape (N, d).

    Repeated sites are merged and rows with NaN left out; `report["notes"]` counts them.
    """
    sites = as_points(points)
    cleaned = clean(sites, _one_each(values, len(sites), "values", "points"))
    fitted = fit_dataset(Dataset(cleaned.points, cleaned.values), method, parameters)
    return _with_warnings(fitted.annotated(cleaned.notes))


def fit_function(
    f: Callable[[Floats], ArrayLike], dim: int, level: int = 6, **parameters: Any
) -> Model:
    """Fit `f`, which maps (M, dim) to (M,), on a sparse grid in the unit cube."""
    if not callable(f):
        raise InputError(
            "f must be a function from (M, dim) points to M values. For data, use fit."
        )

    def checked(x: Floats) -> Floats:
        values = _one_each(f(x.copy()), len(x), "results of f", "points")
        if not np.isfinite(values).all():
            where = x[np.argmin(np.isfinite(values))].tolist()
            raise InputError(
                f"f is not finite at {where}. Define it on the whole closed unit cube."
            )
        return values

    settings = {"level": level, **parameters}
    return _with_warnings(fit_callable("sparse-grid", checked, _DIM.check(dim), settings))


def load(path: PathLike) -> Model:
    """The model that `Model.save` wrote."""
    return Model(read_container(path, {"model": Fit.restore}))


def kernel_sum(
    centers: ArrayLike,
    weights: ArrayLike,
    targets: ArrayLike,
    kernel: str = "thin_plate_spline",
    epsilon: float = 1.0,
    tol: float = 1e-6,
) -> Floats:
    """Σⱼ weightsⱼ φ(ε |target − centersⱼ|) at each target, in near-linear time.

    `tol` bounds the largest error over the largest result, down to round-off.
    """
    sources = as_points(centers, "centers")
    x = as_points(targets, "targets", sources.shape[1])
    factors = _one_each(weights, len(sources), "weights", "centers")
    for name, array in (("centers", sources), ("weights", factors), ("targets", x)):
        if not np.isfinite(array).all():
            raise InputError(f"The {name} hold NaN or infinity. Leave those rows out.")
    settings = kernel_named(kernel), EPSILON.check(epsilon) or 1.0, _TOL.check(tol)
    return fast_sum(sources, factors, x, *settings) if len(x) and len(sources) else np.zeros(len(x))


def _one_each(given: ArrayLike, count: int, name: str, owners: str) -> Floats:
    array = as_floats(given, name)
    if array.shape not in ((count,), (count, 1)):
        raise InputError(
            f"The {name} must have shape ({count},), one number for each of the {owners}, "
            f"but their shape is {array.shape}."
        )
    return array.reshape(count)


def _with_warnings(fitted: Fit) -> Model:
    for message in fitted.solution.warnings:
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return Model(fitted)
