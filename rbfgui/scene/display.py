"""What the user has chosen to see of a data set. Each setting is declared here, once."""

# ruff: noqa: RUF009  (`setting` makes a field)

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rbfgui.core.errors import unknown
from rbfgui.data.dataset import Dataset
from rbfgui.data.polygons import Rings
from rbfgui.data.units import unit_in_name, unit_named
from rbfgui.data.values import Logarithms, ValueKind
from rbfgui.fitting import Fit
from rbfgui.measuring.units import named_in
from rbfgui.sampling.blanking import Rules
from rbfgui.sampling.fields import view_bounds
from rbfgui.scene.axes import SURFACE_HEIGHT, map_sides
from rbfgui.scene.overlays import Overlay
from rbfgui.scene.palettes import PALETTES
from rbfgui.scene.setting import MOST_ISOVALUES, Isovalue, Line, Setting, setting

VIEWS = ("surface", "error", "structure", "compare")
ERROR_MAPS = {
    "true": "True error",
    "residuals": "Held-out residuals",
    "std": "Standard error",
    "power": "Power function",
}
OF_DISTRIBUTION = {"probability": "Probability", "quantile": "Quantile"}
"""The quantities that need a standard error."""
IN_VALUES_UNIT = ("value", "quantile")
"""The quantities that have the unit of the values."""
_NO_STD = "This fit has no standard error. Kriging has one."
_TANGLED = "Patches overlap, so all of them together would hide each other."
_MOST_EXAGGERATION, _LEAST_RELIEF = 5, 0.4
"""Terrain is first drawn at most so many times too steep, unless it would then look flat."""
_SLICES = ("none", "x", "y", "z", "xy", "xz", "yz", "all")


def _slice_position(axis: int) -> Any:
    ordinal = ("first", "second", "third")[axis]
    return setting(
        "float", None, f"{'xyz'[axis]} at", f"The coordinate at which to cut the {ordinal} axis.",
        applies=lambda s: s.has_planes and axis in s.subject.slice_axes(s.only_planes),
        place="Slices", span=lambda s: tuple(s.subject.bounds[:, axis]), typed=True,
        in_effect=lambda s: s.subject.slice_position(axis),
        readout=lambda s: s.subject.coordinate_text(axis, s.subject.slice_position(axis)),
    )  # fmt: skip


def _axis_label(axis: int) -> Any:
    return setting(
        "text", "", f"{'xy'[axis]} axis", "The axis's name and unit, if not the column's.",
        applies=lambda s: s.dim > 1, place="Labels", in_effect=lambda s: s.data.axis_names[axis],
    )  # fmt: skip


@dataclass(frozen=True)
class Display:
    """Its fields are saved in projects and set by lessons. Controls stand in this order."""

    # fmt: off
    view: str = setting(
        "choice", "surface", "View", "Which view is shown.",
        applies=lambda s: True, place="", choices={view: view.capitalize() for view in VIEWS})
    error_map: str = setting(
        "choice", "true", "", "Which kind of error to map.",
        applies=lambda s: s.error_map, choices=ERROR_MAPS, in_effect=lambda s: s.error_map,
        refusal=lambda s, kind: why_no_error_map(kind, s.data, s.fit))
    difference: bool = setting(
        "bool", False, "Difference", "Show one fit minus the other.",
        applies=lambda s: s.comparing)
    level: float | None = setting(
        "float", None, "Level", "The value that the isosurface traces.",
        applies=lambda s: s.has_shells and not s.display.isovalues, of_values=True,
        span=lambda s: s.subject.span, typed=True, in_effect=lambda s: s.subject.level)
    shells: int = setting(
        "int", 1, "Surfaces", "How many isosurfaces to draw, at even steps from the level.",
        applies=lambda s: s.has_shells and s.shows_values and not s.display.isovalues,
        limits=(1, MOST_ISOVALUES))
    boxes: str = setting(
        "choice", "plane", "Show", "Which of the boxes or patches to draw.",
        applies=lambda s: s.has_cells, in_effect=lambda s: s.cells_shown,
        choices={"plane": "On a plane", "isosurface": "On the isosurface", "all": "All"},
        refusal=lambda s, choice: _TANGLED * (choice == "all" and s.has_patches))
    cut_at: float | None = setting(
        "float", None, "Cut at", "Where the plane cuts the boxes or patches.",
        applies=lambda s: s.cells_shown == "plane", limits=(0, 1), span=lambda s: (0, 1),
        in_effect=lambda s: s.cut.share, readout=lambda s: s.cut_text)
    slice_at: float = setting(
        "float", 0.5, "Cut at", "Where slices and patches are cut, if they have not been moved.",
        applies=lambda s: s.has_patches and s.dim > 2, place="", limits=(0, 1),
        span=lambda s: (0, 1))
    depth: int = setting(
        "int", -1, "Depth", "The deepest boxes to draw.",
        applies=lambda s: s.boxes and s.dim > 1, limits=(-1, 1e9), special="all",
        span=lambda s: (-1, s.boxes.depth.max()))
    by_residual: bool = setting(
        "bool", False, "By residual", "Colour boxes by the misfit left in them.",
        applies=lambda s: s.boxes and s.boxes.residual is not None and s.dim > 1)
    box: int = setting(
        "int", -1, "Basis vector of box", "Draw one basis vector of this box.",
        applies=lambda s: s.boxes and s.fit.method.basis_vector, limits=(-1, 1e9),
        special="none", span=lambda s: (-1, len(s.boxes.depth) - 1))
    sub_grid: int = setting(
        "int", -1, "Sub-grid", "Pick out one sub-grid, with its sign.",
        applies=lambda s: s.grids, limits=(-1, 1e9), special="none",
        span=lambda s: (-1, len(s.grids.weight) - 1))
    points: bool = setting(
        "bool", True, "Sites", "Draw the data points.",
        applies=lambda s: s.has_sites and not s.subtracting and s.error_map != "residuals")
    traces: bool = setting(
        "bool", True, "Holes", "Draw the path of each drillhole.",
        applies=lambda s: s.data.traces is not None and s.shows_values)
    suspects: bool = setting(
        "bool", True, "Suspects", "Mark the sites that look like gross errors.",
        applies=lambda s: len(s.subject.suspects) and s.display.view != "structure")
    band: bool = setting(
        "bool", True, "95 % band", "Shade where a new measurement should fall 19 times in 20.",
        applies=lambda s: s.dim == 1 and s.shows_values and s.has_std)
    contours: bool = setting(
        "bool", True, "Contours", "Draw contour lines.",
        applies=lambda s: s.is_map or s.is_section)
    blank: bool = setting(
        "bool", True, "Inside hull", "Hide what is beyond the convex hull of the sites.",
        applies=lambda s: s.has_sites and s.dim in (2, 3) and s.display.view != "structure")
    anisotropy: bool = setting(
        "bool", True, "Anisotropy", "Draw the points that the fit takes to be equally far away.",
        applies=lambda s: s.shows_values and s.subject.is_anisotropic and not s.is_section)
    relief: float = setting(
        "float", 1.0, "Height", "Vertical exaggeration; 1 is the usual.",
        applies=lambda s: s.dim == 2 and s.has_heights and not s.from_top, rebuilds=False,
        of_values=True, limits=(0.01, 10), span=lambda s: (0.05, 4), log=True,
        readout=lambda s: _times(s.subject.exaggeration))
    hidden: tuple[float, ...] = setting(
        "shares", (0.5,) * 29, "", "Where each axis after the third is cut.",
        applies=lambda s: s.dim > 3)

    cut_across: str = setting(
        "choice", "y", "Cut across", "The axis that the plane lies across.",
        applies=lambda s: s.cells_shown == "plane", place="Cells",
        choices={name: name for name in "xyz"})
    least_depth: int = setting(
        "int", 0, "From depth", "Leave out the boxes that are larger than those of this depth.",
        applies=lambda s: s.boxes and s.dim > 1, place="Cells", limits=(0, 1e9),
        span=lambda s: (0, s.boxes.depth.max()))
    clip: float = setting(
        "float", 1.0, "Clip", "Fill the boxes, and cut away those in front of a plane.",
        applies=lambda s: s.boxes and s.dim > 2, place="Cells", limits=(0, 1),
        span=lambda s: (0, 1))

    isovalues: tuple[Isovalue, ...] = setting(
        "isovalues", (), "", "Isosurfaces, each with its level, colour and opacity.",
        applies=lambda s: s.has_shells, place="Solids", of_values=True,
        in_effect=lambda s: s.subject.isovalues)
    closed: bool = setting(
        "bool", False, "Closed", "Cap isosurfaces at the bounds, and measure volume and area.",
        applies=lambda s: s.has_solids and s.has_heights, place="Solids")
    side: str = setting(
        "choice", "auto", "Enclosing", "Which values a closed isosurface holds.",
        applies=lambda s: s.has_solids and s.display.closed, place="Solids",
        choices={"auto": "the inner body", "below": "lower values", "above": "higher values"})
    up: str = setting(
        "choice", "z", "Up", "The axis that points up; -z is for depths.",
        applies=lambda s: s.dim > 2, place="Solids",
        choices={"z": "z", "-z": "−z (depth)", "y": "y", "x": "x"})

    section_view: str = setting(
        "choice", "none", "Section view", "Show one plane face on, to read and print like a map.",
        applies=lambda s: s.has_planes and s.shows_values and s.display.view != "error",
        place="Slices",
        choices={"none": "off", **{x: f"across {x}" for x in "xyz"}, "oblique": "at any angle"})
    slices: str = setting(
        "choice", "none", "Slices", "Planes through the volume, across these axes.",
        applies=lambda s: s.has_planes and not s.is_section, place="Slices",
        choices={name: name for name in _SLICES},
        in_effect=lambda s: s.subject.slices(s.only_planes))
    slice_x: float | None = _slice_position(0)
    slice_y: float | None = _slice_position(1)
    slice_z: float | None = _slice_position(2)
    section: bool = setting(
        "bool", False, "Oblique section", "A plane at any angle. Drag its handles in the view.",
        applies=lambda s: s.has_planes and not s.is_section, place="Slices")
    section_dip: float = setting(
        "float", 50.0, "Dip", "The section's angle from the horizontal, in degrees.",
        applies=lambda s: s.has_section, place="Slices", limits=(0, 90),
        span=lambda s: (0, 90), typed=True)
    section_direction: float = setting(
        "float", 90.0, "Towards", "The way the section dips, in degrees clockwise from north.",
        applies=lambda s: s.has_section, place="Slices", limits=(0, 360),
        span=lambda s: (0, 360), typed=True)
    section_at: float = setting(
        "float", 0.5, "Position", "How far through the box the section lies.",
        applies=lambda s: s.has_section, place="Slices", limits=(0, 1), span=lambda s: (0, 1))
    slab: float | None = setting(
        "float", None, "Sites within", "Draw the sites that are this near to the section.",
        applies=lambda s: s.is_section and s.has_sites and s.display.points, place="Slices",
        positive=True, in_effect=lambda s: s.subject.slab)

    quantity: str = setting(
        "choice", "value", "Colour by", "The value, or something that follows from the fit.",
        applies=lambda s: s.is_map and s.shows_values and s.has_heights, place="Colours",
        of_values=True,
        choices={"value": "Value", "slope": "Slope", "aspect": "Aspect", **OF_DISTRIBUTION},
        refusal=lambda s, name: _NO_STD * (name in OF_DISTRIBUTION and not s.has_std))
    above: float | None = setting(
        "float", None, "Above", "Map the probability that a new measurement exceeds this.",
        applies=lambda s: s.is_map and s.shows_values and s.display.quantity == "probability",
        place="Colours", of_values=True, in_effect=lambda s: s.threshold)
    quantile: float = setting(
        "float", 0.95, "Quantile", "Map the value that this share of new measurements is below.",
        applies=lambda s: s.is_map and s.shows_values and s.display.quantity == "quantile",
        place="Colours", limits=(1e-6, 1 - 1e-6))
    palette: str = setting(
        "choice", "viridis", "Palette", "The colours of the values.",
        applies=lambda s: s.has_value_scale and not s.is_cyclic, place="Colours", choices=PALETTES)
    reverse: bool = setting(
        "bool", False, "Reversed", "Run through the palette the other way.",
        applies=lambda s: s.has_value_scale, place="Colours")
    steps: int = setting(
        "int", 0, "Steps", "How many bands of one colour each.",
        applies=lambda s: s.dim > 1 and s.display.view != "structure", place="Colours",
        limits=(0, 64), special="smooth")
    colour_scale: str = setting(
        "choice", "auto", "Scale", "Whether the colours rise by equal steps or by equal factors.",
        applies=lambda s: s.colours_values, place="Colours", of_values=True,
        choices={"auto": "As the fit", "linear": "Linear", "log": "Logarithmic"})
    colour_low: float | None = setting(
        "float", None, "From", "The value at the lower end of the colour bar.",
        applies=lambda s: s.has_value_scale and not s.is_cyclic, place="Colours", of_values=True,
        in_effect=lambda s: s.scale and s.scale.low)
    colour_high: float | None = setting(
        "float", None, "To", "The value at the upper end of the colour bar.",
        applies=lambda s: s.has_value_scale and not s.is_cyclic, place="Colours", of_values=True,
        in_effect=lambda s: s.scale and s.scale.high)
    error_limit: float | None = setting(
        "float", None, "Up to", "The error or difference, of either sign, at the colour bar's end.",
        applies=lambda s: s.dim > 1 and (s.subtracting or s.error_map not in ("", "power")),
        place="Colours", of_values=True, positive=True,
        in_effect=lambda s: s.scale and (10**s.scale.high if s.scale.log else s.scale.high))
    log_errors: bool = setting(
        "bool", True, "Logarithmic", "Colour the true error by powers of ten.",
        applies=lambda s: s.dim > 1 and s.error_map == "true", place="Colours")
    hillshade: bool = setting(
        "bool", False, "Hill shading", "Light the map from the north-west.",
        applies=lambda s: s.is_map and s.has_heights, place="Colours")

    contour_interval: float | None = setting(
        "float", None, "Interval", "The step from one contour to the next.",
        applies=lambda s: s.has_contours and not s.display.levels, place="Contours",
        of_values=True, positive=True, special="auto")
    levels: tuple[float, ...] = setting(
        "floats", (), "Levels", "Draw contours at just these values, such as 200, 500, 1000.",
        applies=lambda s: s.has_contours, place="Contours", of_values=True,
        special="such as 200, 500, 1000")
    contour_labels: bool = setting(
        "bool", False, "Label the contours", "Write their levels along the bolder contours.",
        applies=lambda s: s.has_contours, place="Contours")

    title: str = setting(
        "text", "", "Title", "A heading above the picture.",
        applies=lambda s: s.dim > 1, place="Labels", of_values=True, special="none")
    x_label: str = _axis_label(0)
    y_label: str = _axis_label(1)
    value_label: str = setting(
        "text", "", "Colour bar", "The values' name and unit, if not the column's.",
        applies=lambda s: s.has_value_scale, place="Labels", of_values=True,
        in_effect=lambda s: s.scale and s.scale.title)
    unit: str = setting(
        "text", "", "Unit", "The values' unit, such as mg/kg or ft, if the file states none.",
        applies=lambda s: s.dim > 1 and s.shows_values and not (s.data.unit or s.data.logarithms),
        place="Labels", of_values=True, special="not known")
    scale_bar: bool = setting(
        "bool", False, "Scale bar", "A bar of round length, seen from the top and on the page.",
        applies=lambda s: s.is_map or s.is_section, place="Labels")
    north_arrow: bool = setting(
        "bool", False, "North arrow", "An arrow to true north, seen from the top and on the page.",
        applies=lambda s: s.is_map, place="Labels")
    labels: str = setting(
        "column", "", "At the sites", "Write this column beside each site that has room for it.",
        applies=lambda s: (s.is_map or s.is_section) and s.has_sites, place="Labels",
        special="nothing")

    overlays: tuple[Overlay, ...] = setting(
        "overlays", (), "", "Lines, polygons and points, or a georeferenced image, from files.",
        applies=lambda s: s.is_map, place="Overlays")
    map_opacity: float = setting(
        "float", 0.65, "Colours", "From 0 to 1: how much the map's colours hide an image.",
        applies=lambda s: s.is_map and any(each.is_image for each in s.display.overlays),
        place="Overlays", limits=(0, 1), span=lambda s: (0, 1),
        readout=lambda s: f"{100 * s.display.map_opacity:.0f} %")

    within: float | None = setting(
        "float", None, "Near a site",
        "Hide what is further than this from every site; in metres if the axes are degrees.",
        applies=lambda s: s.can_blank and s.has_sites, place="Blanking", positive=True,
        special="any distance")
    inside: Rings = setting(
        "polygon", (), "Polygon", "Hide what is outside the polygons of a file.",
        applies=lambda s: s.can_blank, place="Blanking")
    boundary: bool = setting(
        "bool", True, "Draw its outline", "Draw the outline of the polygon on the map.",
        applies=lambda s: s.is_map and s.display.inside, place="Blanking")
    max_std: float | None = setting(
        "float", None, "Standard error", "Hide where the standard error is above this.",
        applies=lambda s: s.can_blank and s.has_std, place="Blanking", of_values=True,
        positive=True, special="any")

    profile: Line | None = setting(
        "line", None, "Profile", "The two ends of the line along which the profile is cut.",
        applies=lambda s: s.is_map, place="", rebuilds=False)
    other_columns: tuple[tuple[str, str], ...] = setting(
        "kept", (), "", "Each column that was fitted before, with its own settings as JSON.",
        applies=lambda s: False, place="", rebuilds=False)
    # fmt: on

    @classmethod
    def suited_to(cls, data: Dataset) -> Display:
        measured = data.truth is None and not data.on_surface
        return cls(
            relief=_natural_relief(data),
            points=data.dim < 3 or measured,
            blank=data.function is None and not data.on_surface,
            shells=1 if data.truth is None else 3,
        )

    def changed(self, changes: Mapping[str, Any]) -> Display:
        """A copy with `changes`, which may come from a file and so are checked."""
        for name in changes:
            if name not in SETTINGS:
                raise unknown("display setting", name, SETTINGS)
        checked = {name: SETTINGS[name].check(value) for name, value in changes.items()}
        if checked.get("quantity", self.quantity) != self.quantity:  # a range of heights, say
            checked = {"colour_low": None, "colour_high": None, "value_label": ""} | checked
        if checked.get("quantity", self.quantity) in IN_VALUES_UNIT and (
            unit := unit_in_name(checked.get("value_label", ""))
        ):
            checked = {"unit": unit} | checked
        if checked.get("boxes") == "plane":  # a clipped solid would stay in its place
            checked = {"clip": 1.0} | checked
        if checked.get("levels") and not self.levels:  # uneven levels cannot be counted off
            checked = {"contour_labels": True} | checked
        if "slice_at" in checked:
            checked = {"cut_at": None} | checked
        return replace(self, **checked)

    def for_other_values(self, data: Dataset, old: Dataset | None = None) -> Display:
        """With the title, ranges and levels that the values of `data` had before, or the usual.

        The present ones are kept for a return to the values of `old`.
        """
        names = [name for name, declared in SETTINGS.items() if declared.of_values]
        usual, kept = Display.suited_to(data), dict(self.other_columns)
        if old is not None:
            kept[old.value_name] = json.dumps({name: getattr(self, name) for name in names})
        own = usual.changed(json.loads(kept.pop(data.value_name, "{}")))
        chosen = {name: getattr(own, name) for name in names}
        if old is not None and self.labels == old.value_name:  # or zinc would be read as lead
            chosen["labels"] = data.value_name
        return replace(self, **chosen, other_columns=tuple(kept.items()))

    def unit_of(self, kind: ValueKind) -> str:
        """The unit that the file states, or else the typed one. Logarithms have none."""
        return "" if isinstance(kind, Logarithms) else kind.unit or unit_named(self.unit)

    def with_unit(self, fit: Fit) -> Fit:
        """`fit` as it is measured and exported: in the typed unit, if it has none of its own."""
        return named_in(fit, fit.kind.unit or unit_named(self.unit))

    @property
    def boxes_in_effect(self) -> str:
        """A plane cannot be clipped, so `clip` brings all the boxes back."""
        return "all" if self.boxes == "plane" and self.clip < 1 else self.boxes

    @property
    def blanking_rules(self) -> Rules:
        return Rules(self.blank, self.within, self.inside, self.max_std)

    def with_blanking(self, rules: Rules) -> Display:
        others = {"within": rules.within, "inside": rules.inside, "max_std": rules.max_std}
        return self.changed({"blank": bool(rules.hull), **others})

    @property
    def content(self) -> tuple[Any, ...]:
        """Equal for two displays if one picture serves both."""
        return tuple(getattr(self, name) for name, each in SETTINGS.items() if each.rebuilds)

    def error_map_for(self, data: Dataset, fit: Fit) -> str:
        """The chosen error map if this fit has one, or else the next best, or else ""."""
        possible = [kind for kind in ERROR_MAPS if not why_no_error_map(kind, data, fit)]
        return self.error_map if self.error_map in possible else next(iter(possible), "")


SETTINGS: dict[str, Setting] = {
    each.name: replace(each.metadata["setting"], name=each.name) for each in fields(Display)
}


def why_no_error_map(kind: str, data: Dataset, fit: Fit) -> str:
    """Why these data and this fit have no such error map; "" if they have."""
    if kind == "true":
        return "" if data.truth else "The truth is not known."
    if kind == "std" and len(data.values) != 1:  # a saved model has one without its sites
        return "" if fit.has_std else _NO_STD
    if len(data.values) < 2:
        return "It needs at least two sites."
    if kind == "power" and not fit.method.power_function:
        return "Only dense and partition have one."
    return ""


def _times(exaggeration: float) -> str:
    """Nothing for a factor so far from 1 that the values cannot be in the unit of the axes."""
    return f"× {float(f'{exaggeration:.2g}'):g}" if 0.1 <= exaggeration <= 1000 else ""


def _natural_relief(data: Dataset) -> float:
    """Lower than usual where the usual height would exaggerate too much, as it does for terrain."""
    if data.dim != 2 or not len(data.values):
        return 1.0
    extent = map_sides(data.coordinates, view_bounds(None, data)).max()
    true_relief = np.ptp(data.values) / (SURFACE_HEIGHT * extent)
    return float(np.clip(_MOST_EXAGGERATION * true_relief, _LEAST_RELIEF, 1))
