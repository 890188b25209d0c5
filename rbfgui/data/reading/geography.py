"""What the chosen coordinates measure: degrees or dates, and in which coordinate system."""

from dataclasses import replace

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.crs import BEYOND_DEGREES, crs_title, is_in_degrees
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.names import NORTHWARD, Role, role_of
from rbfgui.data.table import Table
from rbfgui.data.units import length_named


def with_coordinates(data: Dataset, table: Table, settings: Settings) -> Dataset:
    """`data`, whose points are still the file's rows, with its `Coordinates`."""
    coords, notes, doubts = settings["coords"], list(data.notes), list(data.doubts)
    own = (table.crs or "") if sorted(coords[:2]) == list(table.located[:2] or [0, 1]) else ""
    crs, scaled = settings["crs"] or own, settings["scale_longitude"]
    if own and crs != own:
        notes.append(f"The file says {crs_title(own)}; {crs_title(crs)} is used instead.")
    if crs and data.dim < 2:
        raise InputError(
            "A coordinate system needs two coordinates. Choose two, or name no system."
        )
    is_overruled = bool(own) and not is_in_degrees(crs)  # and with it the names that it gave
    degrees = None if is_overruled and not scaled else _degrees(data, crs, scaled)
    if degrees and not _are_degrees(data, degrees):
        names = " and ".join(data.axis_names[k] for k in degrees)
        if scaled or (settings["crs"] and is_in_degrees(crs)):
            raise InputError(
                f"{names} are not longitude and latitude in degrees, which "
                f"{'scaling longitude' if scaled else crs_title(crs)} needs. Choose those, in "
                f"that order, or {'leave the scaling off' if scaled else 'name another system'}."
            )
        if not settings["crs"]:
            crs = ""
            doubts.append(
                Remark(
                    "crs",
                    f"{names} should be longitude and latitude, but are too large for degrees, and "
                    "are taken as lengths.",
                    Remedy({"crs": None}, "names their system"),
                    Remedy({"coords": None}, "swaps them"),
                )
            )
        degrees = None
    if degrees and crs and not is_in_degrees(crs):
        raise InputError(
            f"The coordinates are longitude and latitude, but {crs_title(crs)} is not in degrees. "
            "Name the system that the file is in, such as EPSG:4326."
        )
    dates = [axis for axis, index in enumerate(coords) if index in table.dates]
    stated = (length_named(table.units[index]) if table.units else None for index in coords)
    units = [unit.name if unit else "" for unit in stated]
    if not (degrees or dates or crs or any(units)):
        return replace(data, doubts=doubts)
    coordinates = Coordinates.of_file(
        data.axis_names, data.points, degrees, scaled, dates, crs or None, units
    )
    notes += [f"The dates in {data.axis_names[k]} are read as decimal years." for k in dates]
    if scaled and degrees:
        east = coordinates.axes[degrees[0]]
        notes.append(
            f"{east.name} is multiplied by {east.factor:.6f}, the cosine of the middle latitude."
        )
    return replace(data, notes=notes, doubts=doubts, file_coordinates=coordinates)


def _degrees(data: Dataset, crs: str, scaled: bool) -> tuple[int, int] | None:
    """The axes that should be longitude and latitude. Longitude is first, unless names differ."""
    roles = [role_of(name) for name in data.axis_names]
    if Role.LONGITUDE in roles and Role.LATITUDE in roles:
        return roles.index(Role.LONGITUDE), roles.index(Role.LATITUDE)
    if not (scaled or (crs and is_in_degrees(crs))):
        return None
    if data.dim < 2:
        raise InputError("To scale longitude, choose both longitude and latitude as coordinates.")
    return (1, 0) if roles[0] in NORTHWARD or roles[1] is Role.LONGITUDE else (0, 1)


def _are_degrees(data: Dataset, degrees: tuple[int, int]) -> bool:
    largest = [np.fmax.reduce(np.abs(data.points[:, axis])) for axis in degrees]
    return bool(largest[0] <= BEYOND_DEGREES and largest[1] <= 90 + 1e-6)
