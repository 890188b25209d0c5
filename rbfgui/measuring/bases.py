"""Another fit as the base of a volume. It may differ in its axes' order and its values' unit."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.crs import crs_title, parsed_crs, same_on_map
from rbfgui.data.ground import Ground
from rbfgui.data.units import known_unit, ratio
from rbfgui.data.values import Logarithms
from rbfgui.fitting import Fit
from rbfgui.measuring.depths import are_depths
from rbfgui.sampling.blanking import Rules
from rbfgui.sampling.extent import grown_to_polygon
from rbfgui.sampling.lines import axes_like


def require_comparable(fit: Fit, base: Fit) -> None:
    ours, theirs = fit.coordinates, base.coordinates
    if bool(ours.degrees) != bool(theirs.degrees) or (
        ours.crs and theirs.crs and not same_on_map(ours.crs, theirs.crs)
    ):
        names = [
            crs_title(own.crs) if own.crs else "degrees" if own.degrees else "plain axes"
            for own in (ours, theirs)
        ]
        raise InputError(
            f"The two surveys are in different coordinate systems: {' and '.join(names)}. "
            "Convert one to the other's."
        )
    if isinstance(fit.kind, Logarithms) != isinstance(base.kind, Logarithms):
        raise InputError("Only one of the two fits is of logarithms. Read both files alike.")


def shared_bounds(fit: Fit, base: Fit, bounds: Floats, rules: Rules) -> Floats:
    """`bounds`, cut to the base's data, beyond which it is trusted only inside a polygon."""
    theirs = base.bounds[:, axes_like(fit, base)]
    return np.clip(bounds, *grown_to_polygon(theirs, rules.inside))


def base_heights(fit: Fit, base: Fit, x: Floats, progress: Progress) -> Floats:
    """The base at positions of `fit`, in the unit of its values."""
    x = np.ascontiguousarray(x[:, axes_like(fit, base)]) if fit.dim == 2 else x
    return (_conversion(fit, base) or 1.0) * base.evaluate(x, progress)


def comparison_notes(fit: Fit, base: Fit) -> list[str]:
    """What differs between the two surveys' values, and cannot be converted."""
    notes, both = [], (fit, base)
    datums = [datum for each in both if (datum := _vertical_datum(each.coordinates.crs))]
    if len(set(datums)) > 1:
        notes.append(
            f"The heights refer to different datums ({' and '.join(datums)}), and any offset "
            "between these counts as cut or fill."
        )
    units = [each.kind.unit for each in both if each.kind.unit]
    if len(set(units)) > 1 and _conversion(fit, base) is None:
        notes.append(f"The values are in {' and '.join(units)}, and were not converted.")
    if are_depths(fit) != are_depths(base):
        notes.append(
            f"Of {fit.kind.name} and {base.kind.name}, only one seems to count downwards. They are "
            "subtracted as they are."
        )
    return notes


def _conversion(fit: Fit, base: Fit) -> float | None:
    """What turns the base's values into the unit of the fit's, if that is known."""
    if isinstance(fit.kind, Logarithms):
        return None
    theirs, ours = (
        Ground.of(each.coordinates).height_unit(each.kind) or known_unit(each.kind.unit)
        for each in (base, fit)
    )
    return ratio(theirs, ours)


def _vertical_datum(crs: str | None) -> str:
    parts = parsed_crs(crs).sub_crs_list if crs else []
    return next((part.datum.name for part in parts if part.is_vertical and part.datum), "")
