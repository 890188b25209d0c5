"""`Model`, the public face of one fit, or of one for each column of values."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbfgui.api.covariates import columns_at
from rbfgui.api.inputs import targets_of
from rbfgui.core.arrays import Floats
from rbfgui.core.container import write_container
from rbfgui.core.files import PathLike
from rbfgui.core.remarks import WARNING
from rbfgui.fitting import Fit
from rbfgui.studies.barriers import barrier_facts


class Model:
    """A fitted function, as `fit`, `fit_function` and `load` return it. Do not construct it.

    Call it with points to get values. It can be used from any thread, and pickles, so it works
    with joblib and multiprocessing; for keeping, use `save`.

    >>> import numpy as np, rbfgui
    >>> points = np.random.default_rng(0).random((50, 2))
    >>> model = rbfgui.fit(points, points @ [2, 1], "dense")
    >>> model([[0.5, 0.5], [0.25, 0.5]]).round(6)
    array([1.5, 1. ])
    """

    def __init__(self, fits: Sequence[Fit]) -> None:
        self._fits = list(fits)

    def __call__(self, x: ArrayLike, *, covariates: Any = None) -> Floats:
        """The values at points `x`: shape (...) for points (..., d), and (1,) for one point (d,).

        `x` may also be a tuple of d columns, such as `numpy.meshgrid` gives, or a DataFrame, whose
        columns are matched by name if the fit's had names. A tuple that could be d points is taken
        for points. A model of k columns of values gives (..., k). NaN in a point gives NaN.

        A model that was fitted with arrays or columns as covariates needs their values at `x`, here
        and in its other methods: `covariates` has shape (...) or (..., k), or is a mapping by name.

        >>> import numpy as np, rbfgui
        >>> model = rbfgui.fit(rbfgui.sample("franke2d", n=200), method="dense")
        >>> model(tuple(np.meshgrid(np.linspace(0, 1, 30), np.linspace(0, 1, 20)))).shape
        (20, 30)
        """
        return self._at(Fit.evaluate, x, covariates)

    def gradient(self, x: ArrayLike, *, covariates: Any = None) -> Floats:
        """The slope along each axis: shape (..., d), or (..., k, d) for k columns of values.

        It is per unit of the points' own coordinates: per degree for longitude and latitude. It
        includes the slope of a raster or model that is a covariate; `covariates` are held fixed.

        >>> import rbfgui
        >>> model = rbfgui.fit([[0, 0], [1, 0], [0, 1], [1, 1]], [0, 2, 1, 3], "dense")
        >>> model.gradient([0.5, 0.5]).round(6)
        array([[2., 1.]])
        """
        return self._at(Fit.gradient, x, covariates)

    def std(self, x: ArrayLike, *, covariates: Any = None) -> Floats:
        """The standard error at points `x`, shaped like `model(x)`.

        A new measurement there lies within ±1.96 of it from the model about 95 times in 100, so it
        includes the noise. For skewed values, `quantile` gives better intervals. Models of
        `kriging`, `dense` and `partition` have one; others raise `InputError`.

        >>> import rbfgui
        >>> model = rbfgui.fit(rbfgui.sample("franke2d", n=200), method="dense")
        >>> inside, outside = model.std([[0.5, 0.5], [1.5, 1.5]])
        >>> bool(inside < outside)
        True
        """
        return self._at(Fit.std, x, covariates)

    def quantile(self, x: ArrayLike, share: float, *, covariates: Any = None) -> Floats:
        """The value that this share of new measurements at `x` does not exceed, like `model(x)`.

        The shares 0.025 and 0.975 bound a 95 % interval. It keeps within any limits, and
        is skewed if the values are. A model needs a standard error for this, and no period.

        >>> import rbfgui
        >>> model = rbfgui.fit(rbfgui.sample("franke2d", n=200, noise=0.05))
        >>> bool(model.quantile([0.5, 0.5], 0.025) < model.quantile([0.5, 0.5], 0.975))
        True
        """
        return self._at(partial(Fit.quantile, share=share), x, covariates)

    def probability_above(self, x: ArrayLike, level: float, *, covariates: Any = None) -> Floats:
        """The probability that a new measurement at `x` exceeds `level`, shaped like `model(x)`.

        >>> import rbfgui
        >>> model = rbfgui.fit(rbfgui.sample("franke2d", n=200, noise=0.05))
        >>> model.probability_above([[0.2, 0.2], [0.8, 0.8]], 0.6).round(2)
        array([1., 0.])
        """
        return self._at(partial(Fit.probability_above, level=level), x, covariates)

    def _at(self, function: Callable[..., Floats], x: ArrayLike, covariates: Any) -> Floats:
        points, shape = targets_of(x, self._fits[0].coordinates)
        results = [
            function(fit, points, extras=columns_at(covariates, x, shape, fit))
            for fit in self._fits
        ]
        result = results[0] if len(results) == 1 else np.stack(results, axis=1)
        return result.reshape(shape + result.shape[1:])

    @property
    def report(self) -> Mapping[str, Any]:
        """What was fitted and how, as a mapping.

        It always has "method" and "parameters" (passing these to `fit` repeats the fit),
        "seconds", "notes", "warnings" and "suspects" (the indices of gross outliers among the
        points given). For several columns of values it is the first's, with all under "columns".
        With barriers, "barrier_errors" has the held-out RMSE "with" and "without" them, which is
        computed when the report is first asked for.

        >>> import rbfgui
        >>> rbfgui.fit([0, 1, 2], [0, 1, 4], "dense").report["parameters"]["kernel"]
        'thin_plate_spline'
        """
        reports = [fit.report | barrier_facts(fit) for fit in self._fits]
        if len(reports) == 1:
            return reports[0]
        return {**reports[0], "parameters": _for_all_columns(reports), "columns": reports}

    def save(self, path: PathLike) -> None:
        """Write the model to a file (.rbf) that `load`, the window and `rbfgui fit` open.

        >>> import rbfgui
        >>> rbfgui.fit([0, 1, 2], [0, 1, 4]).save("parabola.rbf")
        """
        states = [fit.state() for fit in self._fits]
        write_container(path, "model", states[0] if len(states) == 1 else {"columns": states})

    def export(self, path: PathLike, **flags: Any) -> None:
        """Write what `rbfgui fit -o path` writes: a grid, a mesh, contours or a map, by the suffix.

        `flags` are that command's, with underscores for dashes: `grid`, `spacing`, `bounds`, `iso`,
        `at`, `std`, `blank`, `within`, `inside`, `closed` and the rest. A model that was loaded or
        unpickled has no sites to blank by. Several columns of values become the bands, arrays,
        columns or pages of one file, named value_0, value_1 and so on.

        >>> import rbfgui
        >>> model = rbfgui.fit(rbfgui.sample("franke2d", n=200), method="dense")
        >>> model.export("franke.csv", grid=20, bounds=[0, 1, 0, 1], std=True)
        """
        from rbfgui.export.flags import write_outputs, write_series_outputs
        from rbfgui.fitting.series import FitSeries

        if len(self._fits) > 1:
            rows = write_series_outputs(FitSeries.of(self._fits), [path], flags)
        else:
            rows = write_outputs(self._fits[0], [path], flags)
        for title, text in rows:
            if title == WARNING:
                warnings.warn(text, RuntimeWarning, stacklevel=2)

    def __reduce__(self) -> tuple[type[Model], tuple[list[Fit]]]:
        return Model, (self._fits,)

    def __repr__(self) -> str:
        first = self._fits[0]
        columns = f", {len(self._fits)} columns" if len(self._fits) > 1 else ""
        return f"<Model: {first.method.name} in {first.dim}-D{columns}>"


def _for_all_columns(reports: list[dict[str, Any]]) -> dict[str, Any]:
    """The first column's parameters, but for the choices that each column must make by itself."""
    first, *others = (report["parameters"] for report in reports)
    shared = dict(first)
    if any(other.get("transform") != first.get("transform") for other in others):
        shared.pop("transform", None)
    for other in others:
        if "covariates" in other:
            shared.setdefault("covariates", other["covariates"])
    return shared
