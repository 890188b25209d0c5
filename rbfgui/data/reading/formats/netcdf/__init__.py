"""netCDF by the CF conventions: grids, stations, tracks and meshes, through netCDF4.

Variables with the same dimensions are the columns of one layer.
"""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.reading.formats.grids import value_name
from rbfgui.data.reading.formats.layers import chosen_layer
from rbfgui.data.reading.formats.netcdf.directions import direction_of, is_axis, is_geographic
from rbfgui.data.reading.formats.netcdf.domain import Column, Domain
from rbfgui.data.reading.formats.netcdf.gmt import is_old_gmt, read_old_gmt
from rbfgui.data.reading.formats.netcdf.opening import opened_netcdf
from rbfgui.data.reading.formats.netcdf.variables import (
    all_variables,
    dimensions_of,
    full_name,
    is_numeric,
    referred_to,
    text_of,
)
from rbfgui.data.reading.formats.units import vertical_unit
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.reading.matrices import table_of_grid
from rbfgui.data.table import Table, as_texts, listed, require_size

_DESCRIBING = ("coordinates", "bounds", "climatology", "grid_mapping")
_DESCRIBING_MESH = r"\w+_(coordinates|connectivity)"
"""Attributes that name variables which only describe others."""
_STRUCTURAL = ("cf_role", "sample_dimension", "instance_dimension", "compress")
"""Attributes of variables that only describe others."""
_SECONDARY = ("ancillary_variables", "cell_measures", "formula_terms")
"""Attributes that name variables which are less likely to be wanted as the value."""


def read_netcdf(content: Content, settings: Settings, progress: Progress) -> Table:
    with opened_netcdf(content, progress.part(0, 0.2)) as file:
        everything = all_variables(file)
        if is_old_gmt(file):
            return read_old_gmt(file, progress.part(0.2, 1))
        groups = _groups(everything)
        layers = {names[0]: names for names in ([*map(full_name, x)] for x in groups)}
        wanted = settings["layer"]
        holder = next((layer for layer, names in layers.items() if wanted in names), wanted)
        layer, notes = chosen_layer(layers, holder, next(iter(layers)))
        group = groups[list(layers).index(layer)]
        group.sort(key=lambda variable: full_name(variable) != wanted)
        table = _table(group, everything, settings["band"], progress.part(0.2, 1))
    return replace(table, notes=table.notes + notes, layers=layers)


def _groups(everything: list[Any]) -> list[list[Any]]:
    """The variables of measurements, by their dimensions. The likeliest group comes first."""
    describing, secondary = set[str](), set[str]()
    for variable in everything:
        for key in variable.ncattrs():
            if key in _DESCRIBING or re.fullmatch(_DESCRIBING_MESH, key):
                describing.update(map(full_name, referred_to(variable, key)))
            elif key in _SECONDARY:
                secondary.update(map(full_name, referred_to(variable, key)))
    arrays = [x for x in everything if is_numeric(x) and x.ndim and math.prod(x.shape)]
    arrays = [
        variable
        for variable in arrays
        if not (
            is_axis(variable)
            or _is_position(variable, arrays)
            or set(_STRUCTURAL) & set(variable.ncattrs())
            or re.search("_(bnds|bounds)$", variable.name)
        )
    ]
    measured = [variable for variable in arrays if full_name(variable) not in describing]
    heights = [variable for variable in arrays if direction_of(variable) == "up"]
    groups: dict[tuple[str, ...], list[Any]] = {}
    for variable in sorted(measured or heights, key=lambda x: full_name(x) in secondary):
        groups.setdefault(dimensions_of(variable), []).append(variable)
    if not groups:
        raise InputError(
            "It has no array of measurements, but at most coordinates, text or records. "
            "Export it again with its variables."
        )

    groups = {key: _without_levels(group, everything) for key, group in groups.items()}

    def rank(group: list[Any]) -> tuple[bool, int]:
        return Domain(group, everything).plane is None, -math.prod(group[0].shape)

    return sorted(groups.values(), key=rank)


def _without_levels(group: list[Any], everything: list[Any]) -> list[Any]:
    """Profiles may mark a variable as their vertical axis without naming it as a coordinate."""
    measured = [variable for variable in group if text_of(variable, "axis").upper() != "Z"]
    if not 0 < len(measured) < len(group):
        return group
    domain = Domain(measured, everything)
    return measured if domain.count_of_steps > 1 and not domain.is_grid else group


def _is_position(variable: Any, arrays: list[Any]) -> bool:
    """An x or a y needs a partner. Alone, E may be evaporation, and y the values of a curve."""
    way = direction_of(variable)
    if way not in ("east", "north") or is_geographic(variable):
        return way in ("east", "north")
    axes = {direction_of(x) for x in arrays if is_axis(x) and x.name in variable.dimensions}
    if variable.name.lower() == way and {"east", "north"} <= axes:  # a part of a displacement
        return False
    others = (x for x in arrays if not (is_axis(x) or is_geographic(x)))
    return ({"east", "north"} - {way}).pop() in map(direction_of, others)


def _table(group: list[Any], everything: list[Any], band: int | None, progress: Progress) -> Table:
    """A row for each element. Each dimension beyond the map's is one more axis."""
    domain = Domain(group, everything)
    steps = domain.count_of_steps
    domain.choose(band)
    remedy = "Choose one of its steps with the option band." if steps > 1 and not band else None
    require_size(math.prod(domain.shape), len(domain.shape) + len(group), remedy)
    axes, crs = domain.map_axes()
    further = domain.further_axes()
    axes += further
    columns = [
        domain.column(variable, progress.part(k / len(group), (k + 1) / len(group)))
        for k, variable in enumerate(group)
    ]
    if len(columns) == 1 and not columns[0].unit:
        columns = [columns[0]._replace(unit=vertical_unit(crs))]
    is_exported = bool(axes) and columns[0].name == "value"
    if is_exported:
        name, meaning = value_name(text_of(group[0], "long_name"))
        columns[0] = columns[0]._replace(name=name)
        domain.notes += meaning
    columns += domain.other_coordinates()
    labels = domain.labels()
    columns += [Column(name, np.array(np.nan)) for name in labels]
    notes, doubts = [domain.description, *domain.notes], domain.doubts
    if band and steps > 1:
        notes.append(f"Step {band} of {steps:,} is read.")
    if further:
        text = (
            f"It has {steps:,} steps of {listed([axis.name for axis in further])}, "
            f"and is fitted in {len(axes)}-D."
        )
        remedies = Remedy({"band": None}, "N takes the map at one step, counted from 1")
        doubts.append(Remark("band", text, remedies))
    if classes := [x.name for x in group if text_of(x, "flag_meanings")]:
        notes.append(f"The numbers in {listed(classes)} are codes of classes or flags.")
    every = [*axes, *columns]
    return table_of_grid(
        [(axis.name, axis.numbers) for axis in axes],
        [(column.name, np.broadcast_to(column.numbers, domain.shape)) for column in columns],
        notes=notes,
        doubts=doubts,
        dates=[k for k, column in enumerate(every) if column.is_date],
        texts={
            k: np.broadcast_to(as_texts(x.ravel()).reshape(x.shape), domain.shape).ravel()
            for k, x in enumerate(labels.values(), len(every) - len(labels))
        },
        units=[column.unit for column in every] if any(x.unit for x in every) else (),
        crs=crs,
        value=len(axes) if is_exported or (axes and len(columns) == len(labels) + 1) else None,
        options=["band"] * (steps > 1),
    )
