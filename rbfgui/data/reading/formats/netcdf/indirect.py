"""Dimensions that are reached through another one: ragged arrays (CF 9.3), and gathering (8.2)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rbfgui.core.arrays import Ints
from rbfgui.core.errors import InputError
from rbfgui.data.reading.formats.netcdf.variables import (
    dimensions_of,
    full_name,
    is_numeric,
    text_of,
    values_of,
)
from rbfgui.data.table import printable, require_size


def indirect_dimensions(
    lengths: Mapping[str, int], everything: list[Any]
) -> dict[str, tuple[str, Ints]]:
    """For each dimension that is reached through one of these: that one, and the indices.

    So the samples of a ragged array reach their stations, and gathered points their grid.
    """
    found: dict[str, tuple[str, Ints]] = {}
    lists = [x for x in everything if x.ndim == 1 and x.size and is_numeric(x)]
    for variable in lists * 2:  # twice, for profiles that in turn belong to stations
        own, known = dimensions_of(variable)[0], {*lengths, *found}
        short = {name.rpartition("/")[2]: name for name in known}
        if (sample := short.get(text_of(variable, "sample_dimension"), "")) in lengths:
            ends = np.cumsum(np.maximum(_indices(variable), 0))
            found[own] = sample, np.searchsorted(ends, np.arange(lengths[sample]), side="right")
        elif own in known and (target := text_of(variable, "instance_dimension")):
            indices = np.append(_indices(variable), -1)
            through, rows = found.get(own, (own, np.arange(variable.size)))
            rows = np.clip(rows, -1, variable.size)
            found[_dimension_named(target, variable)[0]] = through, indices[rows]
        elif own in lengths and (packed := text_of(variable, "compress").split()):
            indices = _indices(variable)
            for name, length in (_dimension_named(x, variable) for x in packed[::-1]):
                indices, along = np.divmod(indices, max(length, 1))
                found[name] = own, along
    return found


def _indices(variable: Any) -> Ints:
    require_size(variable.size, 1)
    return np.nan_to_num(values_of(variable, [slice(None)]), nan=-1).astype(np.int64)


def _dimension_named(name: str, referrer: Any) -> tuple[str, int]:
    """Its full name and its length."""
    group = referrer.group()
    while group is not None and name not in group.dimensions:
        group = group.parent
    if group is None:
        raise InputError(f"It names a dimension, {printable(name)}, that it does not have.")
    return full_name(group.dimensions[name]), len(group.dimensions[name])
