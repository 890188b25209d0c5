"""Which netCDF variables are measurements, and which of them belong together."""

import math
import re
from typing import Any

from rbfgui.core.errors import InputError
from rbfgui.data.reading.formats.netcdf.directions import direction_of, is_axis, is_geographic
from rbfgui.data.reading.formats.netcdf.domain import Domain
from rbfgui.data.reading.formats.netcdf.variables import (
    dimensions_of,
    full_name,
    is_numeric,
    referred_to,
    text_of,
)

_DESCRIBING = (
    r"coordinates|bounds|climatology|grid_mapping|\w+_(coordinates|connectivity)"
    r"|(part_)?node_count|interior_ring"
)
"""Attributes that name variables which only describe others."""
_STRUCTURAL = ("cf_role", "sample_dimension", "instance_dimension", "compress")
"""Attributes of variables that only describe others."""
_SECONDARY = r"ancillary_variables|cell_measures|formula_terms"
"""Attributes that name variables which are less likely to be wanted as the value."""


def name_in_full(name: str | None, everything: list[Any]) -> str | None:
    """A variable in a group may be asked for by the end of its name."""
    names = [full_name(variable) for variable in everything]
    found = [full for full in names if full.endswith(f"/{name}")]
    return found[0] if len(found) == 1 and name not in names else name


def _named_by(pattern: str, everything: list[Any]) -> set[str]:
    """The variables that are named in the attributes that match `pattern`."""
    return {
        full_name(named)
        for variable in everything
        for key in variable.ncattrs()
        if re.fullmatch(pattern, key)
        for named in referred_to(variable, key)
    }


def secondary_in(everything: list[Any]) -> set[str]:
    """The names of the variables that give the errors, flags or cell sizes of others."""
    return _named_by(_SECONDARY, everything)


def groups_in(everything: list[Any]) -> list[list[Any]]:
    """The variables of measurements, by their dimensions. The likeliest group comes first."""
    describing, secondary = _named_by(_DESCRIBING, everything), secondary_in(everything)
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
    groups: list[list[Any]] = []
    alike: dict[tuple[str, ...], list[Any]] = {}
    for variable in measured or heights:
        alike.setdefault(dimensions_of(variable), []).append(variable)
    for variables in alike.values():
        groups += [_without_levels(group, everything) for group in _by_place(variables)]
    if not groups:
        raise InputError(
            "It has no array of measurements, but at most coordinates, text or records. "
            "Export it again with its variables."
        )

    def rank(group: list[Any]) -> tuple[bool, int, bool]:
        is_secondary = secondary.issuperset(map(full_name, group))
        return Domain(group, everything).plane is None, -math.prod(group[0].shape), is_secondary

    return sorted(groups, key=rank)


def _by_place(variables: list[Any]) -> list[list[Any]]:
    """Variables with the same dimensions may name different positions, as two sensors' do."""
    places = [
        {full_name(x) for x in referred_to(variable, "coordinates") if _is_easting(x)}
        for variable in variables
    ]
    groups: list[tuple[set[str], list[Any]]] = [(next(filter(None, places), set()), [])]
    for variable, own in zip(variables, places, strict=True):
        group = next((group for place, group in groups if not own or own & place), None)
        if group is None:
            groups.append((own, group := []))
        group.append(variable)
    return [group for _, group in groups]


def _without_levels(group: list[Any], everything: list[Any]) -> list[Any]:
    """Profiles may mark a variable as their vertical axis without naming it as a coordinate."""
    measured = [variable for variable in group if text_of(variable, "axis").upper() != "Z"]
    if not 0 < len(measured) < len(group):
        return group
    domain = Domain(measured, everything)
    return measured if domain.count_of_steps > 1 and not domain.is_grid else group


def _is_easting(coordinate: Any) -> bool:
    """Whether it is an auxiliary one. A dimension's own holds for every variable along it."""
    return bool(coordinate.ndim and not is_axis(coordinate) and direction_of(coordinate) == "east")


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
