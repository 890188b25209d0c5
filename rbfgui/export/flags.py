"""The output flags, and what they write: `rbfgui fit` and `Model.export` are both this."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.core.container import SUFFIX, read_container, write_container
from rbfgui.core.errors import InputError, unknown
from rbfgui.core.files import PathLike, all_or_none, check_output
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import WROTE, Rows
from rbfgui.data.dataset import Dataset
from rbfgui.data.polygons import Rings, checked_rings, matched_to_sites, read_polygons
from rbfgui.data.units import unit_named
from rbfgui.export import check_request, export
from rbfgui.export.formats import FILLED_SUFFIXES, FORMATS, format_of
from rbfgui.export.job import ExportJob, sites_of
from rbfgui.export.paper import DPI, SIZE, Paper
from rbfgui.export.points import points_at
from rbfgui.export.request import (
    ALIGNABLE,
    ARRAYS,
    Request,
    holds_arrays,
    suffix_of,
    suffixes_for,
)
from rbfgui.export.series import export_series, naming_member, pooled
from rbfgui.export.template import Template
from rbfgui.fitting import Fit
from rbfgui.fitting.series import FitSeries
from rbfgui.measuring import volumes_of
from rbfgui.measuring.bases import shared_bounds
from rbfgui.sampling.blanking import Rules
from rbfgui.scene.display import SETTINGS, Display
from rbfgui.scene.map.site_labels import label_column

_GRID = (
    Parameter("grid", "int", None, "The nodes along the grid's longest side.", low=2, high=1e9),
    Parameter("spacing", "floats", None, "The grid's step, or one for each axis.", low=1e-100),
    Parameter("bounds", "floats", None, "The grid's extent: XMIN,XMAX,YMIN,YMAX,…"),
    Parameter("iso", "floats", None, "Write isosurfaces, or in 2-D contours, at these levels."),
    Parameter("fixed", "floats", None, "The coordinates along the axes beyond the third."),
    Parameter("snap", "bool", False, "Put the cells' edges at multiples of the spacing."),
    Parameter("filled", "bool", False, "Write contours as the polygons between the levels."),
)
_PLACING = ("grid", "spacing", "bounds", "snap")
_ARRAYS = (
    Parameter("std", "bool", False, "Add the standard error, as the array or column std."),
    Parameter("slope", "bool", False, "Add the slope, in degrees."),
    Parameter("aspect", "bool", False, "Add the way downhill, in degrees clockwise from north."),
    Parameter("above", "float", None, "Add the probability that a new measurement is above this."),
    Parameter("quantile", "float", None, "Add this quantile of a new measurement, such as 0.95."),
)
_FLAG_OF = {"probability": "above"}
"""The flag that adds an array, where it has another name."""
_BLANKING = (
    Parameter("blank", "bool", None, "Write no data outside the hull of the sites."),
    SETTINGS["within"].parameter,
    SETTINGS["max_std"].parameter,
)
_MEASURING = (
    SETTINGS["closed"].parameter,
    SETTINGS["side"].parameter,
    Parameter("profile", "floats", None, "Write the profile along a line: X0,Y0,X1,Y1."),
    Parameter("volume", "float", None, "Print the volumes and areas above and below this level."),
    Parameter("difference", "bool", False, "Write or map the fit minus the model of --base."),
)
_STYLES = (
    *("title", "x_label", "y_label", "value_label", "scale_bar", "quantity", "palette", "reverse"),
    *("steps", "colour_low", "colour_high", "hillshade", "points", "contours", "contour_interval"),
    *("contour_labels", "error_map", "error_limit", "colour_scale", "levels", "labels"),
    *("north_arrow", "map_opacity"),
)
"""The display's settings that are flags too."""
_PLANES = {
    "slice_x": "x",
    "slice_y": "y",
    "slice_z": "z",
    "section_dip": "oblique",
    "section_direction": "oblique",
    "section_at": "oblique",
}
"""The settings that place a section, each with the `section_view` that it belongs to."""
_OF_SECTIONS = (*_PLANES, "slab", "up")

FLAGS = {
    "output": (*_GRID, *_ARRAYS, SETTINGS["unit"].parameter),
    "blanking": _BLANKING,
    "measuring": _MEASURING,
    "maps (.png, .pdf, .svg)": (SIZE, DPI, *(SETTINGS[x].parameter for x in _STYLES)),
    "sections of 3-D fits (.png, .pdf, .svg)": tuple(SETTINGS[x].parameter for x in _OF_SECTIONS),
}
"""By the heading under which they are listed."""
FILE_FLAGS = {
    "at": ("output", "Write the values at this file's points."),
    "like": ("output", "Write on this raster's cells, and in its coordinate system."),
    "inside": ("blanking", "Write no data outside the polygons of this file."),
    "base": ("measuring", "Print the cut and fill from this saved model (.rbf) to the fit."),
    "overlay": ("maps (.png, .pdf, .svg)", "Draw this vector file or georeferenced image too."),
}
"""Those that name a file, with their heading and their help."""
PARAMETERS = {parameter.name: parameter for group in FLAGS.values() for parameter in group}


def write_outputs(
    fit: Fit,
    paths: Sequence[PathLike],
    flags: Settings,
    progress: Progress = SILENT,
) -> Rows:
    """Write each of `paths` as the flags say, and return (title, text) rows for a report."""
    return PlannedOutputs.planned(sites_of(fit, fit.data), paths, flags, progress.quiet()).write(
        fit, progress
    )


def write_series_outputs(
    series: FitSeries, paths: Sequence[PathLike], flags: Settings, progress: Progress = SILENT
) -> Rows:
    """`write_outputs` for several fits."""
    data = pooled([sites_of(fit, fit.data) for fit in series.fits.values()])
    return PlannedOutputs.planned(data, paths, flags, progress.quiet()).write_series(
        series, progress
    )


def check_names(paths: Sequence[PathLike], inputs: Sequence[Any]) -> None:
    """Refuse an output of no known format, one that cannot be written, and one that is an input."""
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"Give the name of a file to write, not a {type(path).__name__}.")
        if suffix_of(path) not in (*FORMATS, SUFFIX):
            raise unknown(f"suffix of {path}", Path(path).suffix, (*FORMATS, SUFFIX))
        for files in inputs:  # a flag that may be repeated gives a list
            check_output(path, *(files if isinstance(files, list | tuple) else [files]))
        check_output(path)


@dataclass(frozen=True, eq=False)
class PlannedOutputs:
    """What the flags ask for, checked as far as it can be before there is a fit."""

    data: Dataset
    requests: list[tuple[PathLike, Request | None]]
    """None stands for the model itself."""
    common: Request
    bases: list[float | Fit]
    """From which volumes are measured."""

    @classmethod
    def planned(
        cls, data: Dataset, paths: Sequence[PathLike], flags: Settings, progress: Progress
    ) -> "PlannedOutputs":
        given = _checked(flags)
        check_names(paths, [data.source.get("path"), *map(given.get, FILE_FLAGS)])
        base = read_container(given["base"], {"model": Fit.restore}) if "base" in given else None
        if given.get("difference") and not (base and paths):
            raise InputError("--difference needs --base with a saved model, and a file to write.")
        common = _request(given, data, progress)
        common = replace(common, minus=base if given.get("difference") else None)
        requests = [
            (path, None if suffix_of(path) == SUFFIX else _for(path, common, data.dim, len(paths)))
            for path in paths
        ]
        for path, request in requests:
            if request is not None:
                check_request(data, None, path, request)
        if common.at and len(data.values):
            points_at(common, data, None, progress)  # a mistake in it should not cost a fit
        bases = [given["volume"]] if "volume" in given else []
        bases += [base] if base else []
        if bases and data.dim != 2:
            raise InputError("Volumes are measured under 2-D fits. In 3-D, use --closed.")
        outputs = cls(data, requests, common, bases)
        outputs._check_arrays()
        outputs._check_grid_flags()
        return outputs

    def write(self, fit: Fit, progress: Progress) -> Rows:
        for path, request in self.requests:  # so that a refusal leaves no file at all
            if request is not None:
                check_request(self.data, fit, path, request)
        rows = [row for base in self.bases for row in self._volumes(fit, base, progress.quiet())]
        for done, (path, request) in enumerate(self.requests):
            part = progress.part(done / len(self.requests), (done + 1) / len(self.requests))
            if request is None:
                write_container(path, "model", self._named(fit).model_state(), part)
                rows.append((WROTE, str(path)))
            else:
                rows += export(fit, self.data, path, request, part)
        return list(dict.fromkeys(rows))

    def write_series(self, series: FitSeries, progress: Progress) -> Rows:
        """All the files are written, or none is."""
        rows = Rows()
        for label, fit in series.fits.items():
            own = replace(self, data=sites_of(fit, fit.data))
            for base in self.bases:
                with naming_member(label):
                    measured = own._volumes(fit, base, progress.quiet())
                rows += [(title, f"{label}: {text}") for title, text in measured]
        named = {label: self._named(fit) for label, fit in series.fits.items()}
        with all_or_none():
            for done, (path, request) in enumerate(self.requests):
                part = progress.part(done / len(self.requests), (done + 1) / len(self.requests))
                if request is None:
                    write_container(path, "model", replace(series, fits=named).state(), part)
                    rows.append((WROTE, str(path)))
                else:
                    rows += export_series(series, path, request, part)
        return list(dict.fromkeys(rows))

    def _named(self, fit: Fit) -> Fit:
        """With the unit of --unit, which a saved model keeps."""
        return self.common.display.with_unit(fit) if self.common.display else fit

    def _check_arrays(self) -> None:
        exports = [(suffix_of(path), x.what) for path, x in self.requests if x is not None]
        maps = [x.display for _, x in self.requests if x is not None and x.what == "map"]
        arrays = [x for x in self.common.arrays if not any(m and m.quantity == x for m in maps)]
        if arrays and exports and not any(holds_arrays(w, s) for s, w in exports):
            name = arrays[0]
            drawn = "--error-map std" if name == "std" else f"--quantity {name}"
            mapped = f"; or for a map of it, use {drawn}" if maps else ""
            raise InputError(
                f"No output has room for the array {name}. Write a grid, such as .csv, .tif or "
                f".vts{mapped}."
            )

    def _check_grid_flags(self) -> None:
        """Refuse a flag that no output would follow."""
        whats = {request.what for _, request in self.requests if request is not None}
        if (self.common.like or self.common.snap) and not whats & {*ALIGNABLE}:
            flag = "--like" if self.common.like else "--snap"
            raise InputError(
                f"{flag} places a grid, and no output is one. Write one, such as .tif."
            )
        display = self.common.display
        if display and display.section_view != "none" and "section" not in whats:
            raise InputError("A section is printed, and no output ends in .png, .pdf or .svg.")
        if self.common.filled and not any(x and x.filled for _, x in self.requests):
            raise InputError(
                f"--filled needs an output that ends in {' or '.join(FILLED_SUFFIXES)}."
            )

    def _volumes(self, fit: Fit, base: float | Fit, progress: Progress) -> Rows:
        """Inside the blanking that a map would have."""
        job = ExportJob.of(fit, self.data, "", replace(self.common, what="map", minus=None))
        check_request(self.data, fit, None, job.request)
        bounds = job.grid.bounds
        if isinstance(base, Fit) and base.dim == 2:
            bounds = shared_bounds(fit, base, bounds, job.blanking.rules)
        return volumes_of(job.fit, base, bounds, [job.blanking], progress).rows()


def _checked(flags: Settings) -> dict[str, Any]:
    for name in flags.keys() - {*PARAMETERS, *FILE_FLAGS}:
        raise unknown("flag of an export", name, [*PARAMETERS, *FILE_FLAGS])
    given = {name: value for name, value in flags.items() if value is not None}
    for name in given.keys() & PARAMETERS.keys():
        parameter, value = PARAMETERS[name], given[name]
        if parameter.kind == "floats" and isinstance(value, list | tuple | np.ndarray):
            value = np.array(value, dtype=object).ravel().tolist()  # bounds may come in pairs
        given[name] = parameter.parse(value) if isinstance(value, str) else parameter.check(value)
    for name in given.keys() & {"at", "base", "like"}:
        if not isinstance(given[name], str | os.PathLike):
            raise InputError(
                f"{name} must be the name of a file, not a {type(given[name]).__name__}."
            )
    return given


def _request(given: Settings, data: Dataset, progress: Progress) -> Request:
    """All that the outputs have in common."""
    dim = min(data.dim, 3)
    if "grid" in given and "spacing" in given:
        raise InputError("Give --grid or --spacing, not both.")
    if "like" in given and (others := [x for x in _PLACING if given.get(x)]):
        raise InputError(f"--like gives the cells. Leave out --{others[0]}.")
    if given.get("filled") and dim != 2:
        raise InputError("--filled is for the contours of 2-D fits. In 3-D, use --closed.")
    if given.get("closed") and dim < 3:
        raise InputError("--closed is for isosurfaces in 3-D. Under a surface, use --volume LEVEL.")
    for name, meaning in (
        ("bounds", "each axis's least and greatest"),
        ("profile", "its two ends"),
    ):
        if name in given and len(given[name]) != 2 * dim:
            raise InputError(f"--{name} takes {2 * dim} numbers: {meaning}.")
    size = given.get("size", [Paper.width])
    if len(size) not in (1, 2):
        raise InputError("--size takes a width, or a width and a height, in millimetres.")
    styles = {name: given[name] for name in (*_STYLES, *_OF_SECTIONS, "unit") if name in given}
    if data.unit and unit_named(given.get("unit", data.unit)) != data.unit:
        raise InputError(
            f"The file gives its values in {data.unit}, and --unit converts nothing. Leave it out."
        )
    if "error_map" in given:
        styles["view"] = "error"
    styles = _map_styles(given, data, progress) | _section_styles(given, data.dim) | styles
    return Request(
        bounds=np.reshape(given["bounds"], (-1, 2)).T if "bounds" in given else None,
        spacing=given.get("spacing"),
        nodes=given.get("grid"),
        fixed=dict(enumerate(given.get("fixed", ()), 3)),
        arrays=[name for name in ARRAYS if given.get(_FLAG_OF.get(name, name), False) is not False],
        above=given.get("above"),
        quantile=given.get("quantile"),
        like=Template.read(given["like"], progress) if "like" in given else None,
        snap=given.get("snap", False),
        filled=given.get("filled", False),
        inputs=[given[name] for name in FILE_FLAGS if name in given],
        levels=given.get("iso", ()),
        closed=given.get("closed", False),
        side=given.get("side", "auto"),
        at=Path(given["at"]) if "at" in given else None,
        ends=np.reshape(given["profile"], (2, -1)) if "profile" in given else None,
        blanking=Rules(
            given.get("blank"),
            given.get("within"),
            _polygons(given.get("inside", ()), data, progress),
            given.get("max_std"),
        ),
        display=Display.suited_to(data).changed(styles),
        paper=Paper(size[0], size[1] if len(size) > 1 else None, given.get("dpi", DPI.default)),
    )


def _map_styles(given: Settings, data: Dataset, progress: Progress) -> dict[str, Any]:
    """The display settings that follow from flags of other names, or that need the data."""
    styles = {name: given[name] for name in ("above", "quantile") if name in given}
    if styles:
        styles["quantity"] = "probability" if "above" in given else "quantile"
    if "labels" in given:
        label_column(data, given["labels"])
    if "overlay" in given:
        from rbfgui.scene.map.overlay_files import read_overlay

        files = given["overlay"]
        files = files if isinstance(files, list | tuple) else [files]
        if not all(isinstance(each, str | os.PathLike) for each in files):
            raise InputError("overlay must be the name of a file, or a list of such names.")
        styles["overlays"] = [read_overlay(each, data, progress) for each in files]
    return styles


def _section_styles(given: Settings, dim: int) -> dict[str, Any]:
    """The section view that the flags imply."""
    names = [f"--{name.replace('_', '-')}" for name in _OF_SECTIONS if name in given]
    if names and dim < 3:
        raise InputError(f"{names[0]} is for sections of 3-D fits. Across a map, use --profile.")
    views = {view for name, view in _PLANES.items() if name in given}
    if len(views) > 1:
        raise InputError(
            "A section has one plane. Give one of --slice-x, --slice-y and --slice-z, or else its "
            "dip and direction."
        )
    return {"section_view": views.pop()} if views else {}


def _polygons(given: Any, data: Dataset, progress: Progress) -> Rings:
    """From a file, or in Python also from their corners."""
    if isinstance(given, str | os.PathLike):
        return matched_to_sites(read_polygons(given, data.coordinates, progress), data)
    return checked_rings(given)


def _for(path: PathLike, common: Request, dim: int, outputs: int) -> Request:
    """What the flags ask for. Of several outputs, one that cannot hold that gets what it can."""
    shells = "isosurface" if dim > 2 else "contours"
    wishes = {"points": common.at, "profile": common.ends is not None}
    asked = [what for what, wish in wishes.items() if wish]
    gridded = common.bounds is not None or common.spacing or common.nodes or common.levels
    if asked and outputs == 1 and (gridded or len(asked) > 1 or (common.at and common.fixed)):
        flag = "--at" if common.at else "--profile"
        raise InputError(f"With {flag} there is no grid. Leave out the flags that describe one.")
    suffix = suffix_of(path)
    is_page = format_of(suffix).family == "page"  # which draws the levels itself
    asked += [shells] * bool((common.levels and not is_page) or common.closed or common.filled)
    others = ["grid", shells, "structure", "map", "section"]
    possible = asked if asked and outputs == 1 else [*asked, *others]
    what = next((x for x in possible if suffix in suffixes_for(x, dim)), possible[0])
    is_filled = common.filled and (outputs == 1 or suffix in FILLED_SUFFIXES)
    return replace(common, what=what, filled=is_filled)
