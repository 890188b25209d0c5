"""From the arguments of `rbfgui.fit` to a data set and its fit."""

from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.api.inputs import one_each, sites_of, values_of
from rbfgui.core.arrays import Floats, as_floats
from rbfgui.core.errors import InputError
from rbfgui.data.cleaning import clean
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import fit_dataset
from rbfgui.methods.base.fit import Fit
from rbfgui.studies.report import open_doubts


def fit_whole(data: Dataset, method: str, errors: Any, parameters: dict[str, Any]) -> Fit:
    _require_clean(data)
    shape = (len(data.values),)
    stated, given, per_site = _weights(errors, parameters, shape)
    if stated is not None:
        if not np.isfinite(stated).all():
            raise InputError("The errors or the smoothing hold NaN. Give a number for each site.")
        data = replace(data, errors=stated)
    fit = _with_smoothing(fit_dataset(data, method, given), per_site)
    return fit.annotated(open_doubts(data, fit))


def fit_arrays(
    points: Any, values: Any, method: str, errors: Any, parameters: dict[str, Any]
) -> tuple[list[Fit], Dataset]:
    """A fit for each column of values, and the last column's data."""
    array = values_of(values)
    sites, coordinates, shape = sites_of(points, array)
    several = array.shape[:-1] == shape and array.shape[-1] > 1
    columns = (
        array.reshape(len(sites), -1).T if several else [one_each(array, shape, "values", "points")]
    )
    own_errors = several and np.shape(errors) == array.shape
    fits = []
    for k, column in enumerate(columns):
        stated = as_floats(errors, "errors")[..., k] if own_errors else errors
        stated, given, per_site = _weights(stated, parameters, shape)
        cleaned = clean(sites, column, errors=stated)
        data = Dataset(
            cleaned.points,
            cleaned.values,
            coord_names=coordinates.names if coordinates.named else (),
            rows=cleaned.kept,
            errors=cleaned.errors,
            file_coordinates=coordinates,
        )
        fit = _with_smoothing(fit_dataset(data, method, given), per_site)
        suspects = cleaned.kept[np.array(fit.solution.facts["suspects"], dtype=np.int64)]
        fits.append(fit.annotated(cleaned.notes, suspects=suspects.tolist()))
    return fits, data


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
    smoothing = _not_negative(parameters["smoothing"], shape, "smoothing values")
    return np.sqrt(smoothing), {**parameters, "smoothing": 1.0}, smoothing


def _not_negative(given: Any, shape: tuple[int, ...], name: str) -> Floats:
    array = as_floats(given, name)
    array = one_each(np.full(shape, array) if array.ndim == 0 else array, shape, name, "points")
    if (array < 0).any():
        raise InputError(f"The {name} must not be negative, but one is {np.nanmin(array):g}.")
    return array


def _with_smoothing(fit: Fit, per_site: Floats | None) -> Fit:
    return fit if per_site is None else replace(fit, options=fit.options | {"smoothing": per_site})
