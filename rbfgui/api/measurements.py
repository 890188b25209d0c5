"""From the arguments of `rbfgui.fit` to a data set and its fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.api.covariates import Columns, as_given, split_covariates
from rbfgui.api.inputs import one_each, sites_of, values_of
from rbfgui.core.arrays import Floats, as_floats
from rbfgui.core.errors import InputError
from rbfgui.data.cleaning import cleaned_dataset
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit, fit_dataset
from rbfgui.studies.report import open_doubts


def fit_whole(data: Dataset, method: str, errors: Any, parameters: dict[str, Any]) -> Fit:
    _require_clean(data)
    shape = (len(data.values),)
    stated, given, per_site = _weights(errors, parameters, shape)
    if stated is not None:
        if not np.isfinite(stated).all():
            raise InputError("The errors or the smoothing hold NaN. Give a number for each site.")
        data = replace(data, errors=stated)
    given, covariates = _named_covariates(given, shape)
    fit = fit_dataset(data.with_arrays(covariates).copy(), method, given)
    fit = _with_arrays(fit, per_site, covariates)
    return fit.annotated([*open_doubts(data, fit)])


def fit_arrays(
    points: Any, values: Any, method: str, errors: Any, parameters: dict[str, Any]
) -> list[Fit]:
    """A fit for each column of values. Each has its own copy of the caller's arrays."""
    array = values_of(values)
    sites, coordinates, shape = sites_of(points, array)
    several = array.shape[:-1] == shape and array.shape[-1] > 1
    columns = (
        array.reshape(len(sites), -1).T if several else [one_each(array, shape, "values", "points")]
    )
    own_errors = several and np.shape(errors) == array.shape
    parameters, covariates = _named_covariates(parameters, shape)
    fits = []
    for k, column in enumerate(columns):
        stated = as_floats(errors, "errors")[..., k] if own_errors else errors
        stated, given, per_site = _weights(stated, parameters, shape)
        raw = Dataset(
            sites,
            column,
            coord_names=coordinates.names if coordinates.named else (),
            rows=np.arange(len(column)),
            errors=stated,
            file_coordinates=coordinates,
            extras=covariates,
        )
        data = cleaned_dataset(raw)[0]
        fit = fit_dataset(replace(data, notes=[]).copy(), method, given)
        assert data.rows is not None
        fit = fit.annotated(data.notes, suspects=data.rows[fit.suspects].tolist())
        fits.append(_with_arrays(fit, per_site, covariates))
    return fits


def _require_clean(data: Dataset) -> None:
    """One that was made or changed by hand may not be as `read` leaves it."""
    arrays = data.points, data.values
    if not (
        all(isinstance(x, np.ndarray) and x.dtype == float and np.isfinite(x).all() for x in arrays)
        and (data.points.ndim, data.points.shape[:1]) == (2, data.values.shape)
    ):
        raise InputError(
            "A Dataset holds finite float arrays of shapes (N, d) and (N,). For other data, "
            "call fit(points, values), which leaves out rows with NaN."
        )


def _weights(
    errors: Any, parameters: dict[str, Any], shape: tuple[int, ...]
) -> tuple[Floats | None, dict[str, Any], Floats | None]:
    """Each point's error, the parameters to go with those, and any smoothing for each point.

    The diagonal of an RBF system is smoothing × error², so a smoothing for each point is an error.
    """
    if np.ndim(parameters.get("smoothing", 0)) == 0:
        return None if errors is None else _not_negative(errors, shape, "errors"), parameters, None
    if errors is not None:
        raise InputError("Give errors or a smoothing for each point, not both.")
    if parameters.get("transform") in ("log", "sqrt"):
        raise InputError("With a transform, give errors in place of a smoothing for each point.")
    smoothing = _not_negative(parameters["smoothing"], shape, "smoothing values")
    return np.sqrt(smoothing), {**parameters, "smoothing": 1.0}, smoothing


def _not_negative(given: Any, shape: tuple[int, ...], name: str) -> Floats:
    array = as_floats(given, name)
    array = one_each(np.full(shape, array) if array.ndim == 0 else array, shape, name, "points")
    if (array < 0).any():
        raise InputError(f"The {name} must not be negative, but one is {np.nanmin(array):g}.")
    return array


def _named_covariates(
    parameters: dict[str, Any], shape: tuple[int, ...]
) -> tuple[dict[str, Any], Columns]:
    """The parameters with a name for each array among the covariates, and those arrays."""
    if parameters.get("covariates") is None:
        return parameters, {}
    sources, columns = split_covariates(parameters["covariates"], shape)
    return {**parameters, "covariates": sources}, columns


def _with_arrays(fit: Fit, smoothing: Floats | None, covariates: Columns) -> Fit:
    """The report gives arrays as the caller did, though the fit has them in its data."""
    arrays: dict[str, Any] = {} if smoothing is None else {"smoothing": smoothing.copy()}
    if covariates and "covariates" in fit.options:
        arrays["covariates"] = as_given(fit.options["covariates"], covariates)
    return fit.annotated([], parameters=arrays) if arrays else fit
