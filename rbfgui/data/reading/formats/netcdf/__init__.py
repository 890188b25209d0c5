"""netCDF by the CF conventions: grids, stations, tracks and meshes, through netCDF4.

Variables with the same dimensions are the columns of one layer.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.core.parameters import Settings
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.crs import vertical_unit
from rbfgui.data.reading.formats.grids import value_name
from rbfgui.data.reading.formats.layers import chosen_layer
from rbfgui.data.reading.formats.netcdf.directions import direction_of
from rbfgui.data.reading.formats.netcdf.domain import Column, Domain
from rbfgui.data.reading.formats.netcdf.gmt import is_old_gmt, read_old_gmt
from rbfgui.data.reading.formats.netcdf.groups import groups_in, name_in_full, secondary_in
from rbfgui.data.reading.formats.netcdf.opening import opened_netcdf
from rbfgui.data.reading.formats.netcdf.variables import all_variables, full_name, text_of
from rbfgui.data.reading.formats.unpacking import Content
from rbfgui.data.reading.matrices import table_of_grid
from rbfgui.data.table import Table, as_texts, listed, require_size
from rbfgui.data.units import length_named


def read_netcdf(content: Content, settings: Settings, progress: Progress) -> Table:
    with opened_netcdf(content, progress.part(0, 0.2)) as file:
        everything = all_variables(file)
        if is_old_gmt(file):
            return read_old_gmt(file, progress.part(0.2, 1))
        groups = groups_in(everything)
        layers = {names[0]: names for names in ([*map(full_name, x)] for x in groups)}
        wanted = name_in_full(settings["layer"], everything)
        holder = next((layer for layer, names in layers.items() if wanted in names), wanted)
        layer, notes = chosen_layer(layers, holder, next(iter(layers)))
        group = groups[list(layers).index(layer)]
        group.sort(key=lambda variable: full_name(variable) != wanted)
        table = _table(group, everything, settings["band"], progress.part(0.2, 1))
    if wanted and wanted != layer:  # it stands first, and is the value even if it describes another
        table = replace(table, value=table.axes or None)
    return replace(table, notes=table.notes + notes, layers=layers)


def _table(group: list[Any], everything: list[Any], band: int | None, progress: Progress) -> Table:
    """A row for each element. Each dimension beyond the map's is one more axis."""
    domain = Domain(group, everything)
    steps = domain.count_of_steps
    domain.choose(band)
    remedy = "Choose one of its steps as the band." if steps > 1 and not band else None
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
    others = domain.other_coordinates()
    domain.note_fixed_coordinates()
    if direction_of(group[0]) == "up" and length_named(columns[0].unit):
        domain.note_direction(group[0])
    secondary = secondary_in(everything)
    primary = [k for k, variable in enumerate(group) if full_name(variable) not in secondary]
    value = len(axes) if is_exported else None
    if axes and len(primary) == 1 and (domain.is_grid or not others):
        value = len(axes) + primary[0]
    columns += others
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
        is_fitted = all(group[k].name in classes for k in primary)
        text = f"The numbers in {listed(classes)} are codes of classes or flags, and not amounts."
        (doubts if is_fitted else notes).append(text)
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
        value=value,
        options=["band"] * (steps > 1),
    )
