"""The unit of a column: from the format, from its name, or from a column of units."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.reading.labels import labels_of
from rbfgui.data.reading.names import Role, is_result_name, limits_among, role_of, words_of
from rbfgui.data.table import Rows, Table, listed
from rbfgui.data.units import as_unit, known_unit, ratio, unit_in_name, unit_named

_MOST_COLUMNS = 1000
_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unite", "unidad", "unidades"}
_ANY_SUBJECT = {"code", "cd", "of", "measure", "name", "label", "determinand", "parameter"}
"""Words in the name of a column of units that do not say whose units they are."""


def stated_unit(table: Table, index: int) -> str:
    """The unit that the format or the name gives to a whole column, or ""."""
    if index < len(table.units) and table.units[index]:
        return unit_named(table.units[index])
    return unit_in_name(table.names[index]) if table.named else ""


def unit_column(table: Table, value: int) -> int | None:
    """The column of text that gives each row's unit for the column `value`."""
    own = set(words_of(table.names[value]))
    for index in (k for k in table.texts if not table.numeric[k]):
        words = set(words_of(table.names[index]))
        if not words & _UNIT_WORDS:
            continue
        subject = words - _UNIT_WORDS - _ANY_SUBJECT
        if subject and subject <= own:
            return index
        if not subject and _is_about(table, index, value):
            return index
    return None


def _is_about(table: Table, units: int, value: int) -> bool:
    """Whether a column that is called just "units" gives those of the column `value`.

    It does for the results, for the numbers just before it, and for a table's only measurement.
    """
    if is_result_name(table.names[value]):
        return True
    names = table.names[:_MOST_COLUMNS]
    limits = limits_among(names)
    others = [k for k in range(len(names)) if table.numeric[k] and k != value and k not in limits]
    if value < units and not any(value < k < units for k in others):
        return True
    roles = (Role.OTHER, Role.VALUE, role_of(table.names[value]))
    if any(role_of(names[k]) in roles and k not in table.dates for k in others):
        return False
    return any(map(as_unit, labels_of(table, units).names))  # and not units of rock


def column_in_unit(table: Table, index: int, unit: str) -> Floats:
    """A column in `unit`. Rows that state no unit, or one of another kind, stay as they are."""
    wanted, stated = known_unit(unit), stated_unit(table, index)
    if (column := unit_column(table, index)) is None:
        return table.numbers[:, index] * (ratio(known_unit(stated), wanted) or 1.0)
    labels = labels_of(table, column)
    factors = [ratio(known_unit(stated or label), wanted) or 1.0 for label in [*labels.names, ""]]
    return table.numbers[:, index] * np.array(factors)[labels.of_row]


def unit_of(table: Table, value: int, rows: Rows, values: Floats) -> tuple[str, list[str]]:
    """The unit of the `values` in these rows, and a doubt if they are in several."""
    if (index := unit_column(table, value)) is None:
        return stated_unit(table, value), []
    labels = labels_of(table, index, np.arange(len(table.rows))[rows][np.isfinite(values)]).names
    if not any(map(as_unit, labels)) and len(labels) > 1:  # units of rock, for example
        return stated_unit(table, value), []
    units = list(dict.fromkeys(unit_named(label) or label for label in labels))
    if len(units) < 2:
        return stated_unit(table, value) or next(iter(units), ""), []
    name = table.names[index]
    text = (
        f"The column {name} gives several units ({listed(units)}), and the values are not "
        "converted."
    )
    remedy = Remedy({"where": {name: labels[0]}}, "keeps the rows in one", f"Only {labels[0]}")
    return "", [Remark("units", text, remedy)]
