"""Covariates as callers give them, in `rbfgui.fit` and at the points where a model is evaluated."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rbfgui.api.inputs import is_frame, one_each, values_of
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit, fit_dataset

Columns = dict[str, Floats]
_RESERVED = ("points", "values", "rows", "errors")
"""A data set keeps its own arrays under these names."""


def split_covariates(given: Any, shape: tuple[int, ...]) -> tuple[list[Any], Columns]:
    """The fit's parameter, in which each array is a name, and those arrays (N,) by name.

    `shape` is the one that the points came in.
    """
    sources: list[Any] = []
    columns: Columns = {}
    for item in _items(given, shape):
        if _is_source(item):
            sources.append(_plain(item))
            continue
        for name, column in _columns(item, shape):
            is_free = name and name not in (*columns, *_RESERVED)
            sources.append(name if is_free else f"covariate {len(columns) + 1}")
            columns[sources[-1]] = column.copy()
    return sources, columns


def as_given(sources: list[Any], columns: Columns) -> list[Any]:
    """What `split_covariates` takes to give the same again."""
    return [{x: columns[x]} if isinstance(x, str) and x in columns else x for x in sources]


def columns_at(given: Any, x: Any, shape: tuple[int, ...], fit: Fit) -> Columns:
    """The covariates that `fit` needs at the points `x`, which came in this shape.

    They are matched by name if they have the fit's names, and else by their order.
    """
    declared = fit.solution.facts.get("covariate_columns", fit.needed_columns)
    if given is None:
        labels = {str(label): label for label in x.columns} if is_frame(x) else {}
        needed = (name for name in fit.needed_columns if name in labels)
        return {name: _columns(x[labels[name]], shape)[0][1] for name in needed}
    if not declared:
        raise InputError(
            "This model was not fitted with arrays or columns as covariates, so it takes none. "
            "It keeps any rasters and other models itself."
        )
    items = _items(given, shape)
    if any(map(_is_source, items)):
        raise InputError("Give the covariates' values at the points, as arrays.")
    if is_frame(given) and set(fit.needed_columns) <= set(map(str, given.columns)):
        return columns_at(None, given, shape, fit)
    found = [pair for item in items for pair in _columns(item, shape)]
    names = [name for name, _ in found]
    if set(fit.needed_columns) <= set(names):
        return dict(found)
    is_mixed_up = any(x in declared and x != y for x, y in zip(names, declared, strict=False))
    if len(found) != len(declared) or is_mixed_up:
        raise InputError(
            f"Give a column for each of the model's covariates, in this order: "
            f"{', '.join(declared)}. The number of columns given is {len(found)}."
        )
    return {name: column for name, (_, column) in zip(declared, found, strict=True)}


def _is_source(item: Any) -> bool:
    """Whether it is a name, a file, a data set or a model, and not numbers."""
    if isinstance(item, Mapping):
        return isinstance(item.get("model", item.get("data")), Mapping)
    return isinstance(item, str | os.PathLike | Dataset) or hasattr(item, "_fits")


def _items(given: Any, shape: tuple[int, ...]) -> Sequence[Any]:
    """A list holds several covariates, unless it is the rows of one array."""
    if not isinstance(given, list | tuple):
        return [given]
    if any(_is_source(item) or isinstance(item, Mapping) for item in given):
        return given
    is_rows = len(given) == shape[0] and not all(
        hasattr(item, "shape") and item.shape == shape for item in given
    )
    return [given] if is_rows or (given and np.ndim(given[0]) == 0) else given


def _plain(source: Any) -> Any:
    """Another model goes in as its saved state, so that the parameters can be saved too."""
    if isinstance(source, str | os.PathLike | Mapping):
        return source
    fits = [fit_dataset(source.copy(), "auto", {})] if isinstance(source, Dataset) else source._fits
    if len(fits) > 1:
        raise InputError("A model of several columns cannot be a covariate. Fit each by itself.")
    return {"name": fits[0].kind.name, "model": fits[0].state()}


def _columns(item: Any, shape: tuple[int, ...]) -> list[tuple[str, Floats]]:
    """The flat columns of an array, a mapping or a DataFrame, with their names or ""."""
    if isinstance(item, Mapping) or is_frame(item):
        return [(str(name), _columns(each, shape)[0][1]) for name, each in item.items()]
    array, count = values_of(item, "covariates"), int(np.prod(shape))
    if count == 1:
        array = array.reshape(1, -1)
    elif array.ndim == 0:
        array = np.full(shape, array)
    if array.shape != shape and array.shape[:-1] in (shape, (count,)):
        return [("", column) for column in array.reshape(count, array.shape[-1]).T]
    name = getattr(item, "name", None)
    return [(name if isinstance(name, str) else "", one_each(array, shape, "covariates", "points"))]
