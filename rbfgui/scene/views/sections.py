"""The section view: a plane through a volume, drawn and printed as a map is."""

import itertools

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.memo import cached
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import counted
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.lines import subdivided
from rbfgui.measuring.units import length_unit
from rbfgui.sampling.grid import Field, Grid
from rbfgui.scene.axes import Axes, visible_sides
from rbfgui.scene.map import (
    MOST_DOTS,
    Dots,
    Map,
    contours_of,
    levels_of,
    non_detects_among,
    value_scale,
)
from rbfgui.scene.map.colouring import without_gaps
from rbfgui.scene.map.contours import level_text, place_labels
from rbfgui.scene.map.overlaying import Strokes, lines_within
from rbfgui.scene.map.site_labels import SiteLabels, has_column, label_column, labels_of
from rbfgui.scene.overlays import joined, separated
from rbfgui.scene.palettes import is_dark
from rbfgui.scene.picture import Layer, Picture, cloud
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.maps import map_layers
from rbfgui.scene.views.sites import PALE, point_size

_OUTLINE_COLOURS = ("#e8452c", "#b13fc4", "#1d2129", "#e8790c", "#1667d9")
"""Outlines with no colour of their own take these in turn, so that the key tells them apart."""
_TRACE_COLOUR = "#8a8f98"
_TRACE_STEPS = 400
"""A hole is cut where it leaves the slab, to within one such step of the box."""
_NODES = (56**2, 230**2)
"""The size of the rough and of the fine grid."""


def section_map(subject: Subject, grid: Grid | None = None) -> Map:
    """The fit on the plane, the outline of each isosurface, and the sites that are near."""
    data, fit, display, plane = subject.data, subject.fit, subject.display, subject.plane
    assert fit is not None and plane is not None
    grid = grid or Grid.with_nodes(plane.bounds, _NODES[subject.fine])
    values, excess = without_gaps(grid, *_sampled(subject, grid))
    kept = excess <= 0
    contours = []
    if display.contours:
        levels = levels_of(data, fit, display, values[kept])
        contours = contours_of(grid, values, levels, excess, fit.kind)
    outlines = []
    usual_colours = itertools.cycle(_OUTLINE_COLOURS)
    for level, colour, _ in subject.isovalues:
        lines = contours_of(grid, values, np.array([level]), excess, fit.kind)
        name = f"{data.value_name} = {level_text(level)} {subject.unit}".strip()
        outlines.append(Strokes(name, colour or next(usual_colours), [x.points for x in lines]))
    flat, gaps = plane.flattened(data.positions[: data.on_surface or None])
    shares = (flat - grid.bounds[0]) / np.ptp(grid.bounds, axis=0)
    in_view = (np.abs(shares - 0.5) <= 0.5001).all(axis=1)  # a typed extent has been rounded
    near = np.flatnonzero((gaps <= subject.slab) & in_view & display.points)
    sites = near[:: len(near) // MOST_DOTS + 1]
    sides = plane.sides * np.ptp(grid.bounds, axis=0) / np.ptp(plane.bounds, axis=0)
    across, up = visible_sides(sides) / np.ptp(grid.bounds, axis=0)
    is_true = all(axis.kind == "plain" for axis in plane.labels) and np.allclose([across, up], 1)
    scale = value_scale(data, fit, display).covering(np.r_[values[kept], data.values[sites]])
    missing = [each.name for each in outlines if not each.lines]
    return Map(
        grid=grid,
        coordinates=Coordinates(plane.labels),
        aspect=float(up / across),
        heights=values,
        kind=fit.kind,
        shades=values,
        scale=scale,
        excess=excess,
        light=None,
        contours=contours,
        labels=place_labels(contours, grid.bounds, up / across) if display.contour_labels else [],
        dots=Dots(sites, None if data.on_surface else data.values[sites]),
        dot_positions=flat[sites],
        title=display.title,
        x_label=plane.labels[0].name,
        y_label=plane.labels[1].name,
        has_scale_bar=display.scale_bar and bool(is_true),
        unit=length_unit(fit.coordinates),
        remark=_remark(subject, len(near), missing, bool(kept.any())),
        strokes=[each for each in (_traces(subject, grid), *outlines) if each.lines],
        site_labels=_site_labels(subject, sites),
        non_detects=flat[sites[non_detects_among(data, sites)]],
        downwards=plane.downwards,
    )


def _site_labels(subject: Subject, sites: Ints) -> SiteLabels:
    """A text that sites share, such as the name of their drillhole, stands at the top one."""
    data, plane, name = subject.data, subject.plane, subject.display.labels
    assert plane is not None
    if not has_column(data, name):
        return SiteLabels()
    labels = labels_of(data, sites, name)
    flat, texts = plane.flattened(labels.positions)[0], np.array(labels.texts, dtype=str)
    chosen = np.argsort(flat[:, 1] if plane.downwards else -flat[:, 1], kind="stable")
    if not data.table.numeric[label_column(data, name)]:
        chosen = chosen[np.sort(np.unique(texts[chosen], return_index=True)[1])]
    return SiteLabels(flat[chosen], texts[chosen].tolist(), labels.column)


def _sampled(subject: Subject, grid: Grid) -> tuple[Floats, Floats]:
    """The fit at the grid's nodes, and a number that is above 0 where they are blank."""
    fit, plane, (lower, upper) = subject.fit, subject.plane, subject.bounds[:, :3]
    assert fit is not None and plane is not None

    def on_plane(field: Field) -> Field:
        def restricted(flat: Floats, progress: Progress) -> Floats:
            return subject.shown(field)(plane.positions(flat), progress)

        return restricted

    def sample() -> tuple[Floats, Floats]:
        return (
            grid.sample(on_plane(fit.evaluate), subject.progress.part(0, 0.8)),
            grid.sample(on_plane(subject.blanking.excess), subject.progress.part(0.8, 1)),
        )

    place = np.r_[plane.origin, plane.steps.ravel(), grid.bounds.ravel()].tobytes()
    key = place, grid.shape, subject.blanking.rules, *subject.fixed.values()
    topic = f"section {grid.size.bit_length()}"
    values, excess = cached(fit, topic, sample, key, progress=subject.progress)
    if subject.display.section_view == "oblique":  # its rectangle reaches beyond the data's box
        shares = (plane.positions(grid.nodes()) - lower) / (upper - lower)
        excess = np.maximum(excess, np.maximum(-shares, shares - 1).max(axis=1) - 1e-9)
    return values, excess


def _traces(subject: Subject, grid: Grid) -> Strokes:
    """The parts of drillholes that are within the slab."""
    plane, traces, pieces = subject.plane, subject.data.traces, []
    assert plane is not None
    step = np.ptp(subject.bounds[:, :3], axis=0) / _TRACE_STEPS
    for hole in separated(traces) if traces is not None and subject.display.traces else []:
        flat, gaps = plane.flattened(subdivided(hole / step, 1, most=_TRACE_STEPS) * step)
        pieces.append(np.where(gaps[:, None] <= subject.slab, flat, np.nan))
    return Strokes("drillholes", _TRACE_COLOUR, lines_within(joined(pieces), grid.bounds))


def _remark(subject: Subject, sites: int, missing: list[str], shows_some: bool) -> str:
    display, unit = subject.display, length_unit(subject.data.coordinates)
    if display.section_view == "oblique":
        assert subject.plane is not None
        middle = subject.plane.positions(subject.plane.bounds.mean(axis=0))
        place = ", ".join(subject.coordinate_text(k, x) for k, x in enumerate(middle))
        dip, direction = display.section_dip, display.section_direction
        words = [f"Section through ({place}), dipping {dip:g}° towards {direction:03.0f}°."]
    else:
        axis = "xyz".index(display.section_view)
        place = subject.coordinate_text(axis, subject.slice_position(axis))
        words = [f"Section at {subject.data.axis_names[axis]} = {place}."]
    if display.points and len(subject.data.values):
        reach = f"{subject.slab:g} {unit}".strip()
        words.append(f"It shows the {counted(sites, 'site')} within {reach} of it.")
    if not shows_some:
        words.append(f"Nothing on it is {subject.blanking.description or 'known'}.")
    elif missing:
        words.append(f"It does not meet {' or '.join(missing)}.")
    return " ".join(words)


def section_view(subject: Subject) -> Picture:
    found, plane = section_map(subject), subject.plane
    assert plane is not None
    axes = Axes.of_section(plane.labels, plane.bounds, plane.sides, plane.downwards)
    sites, shades = found.dots.sites, found.dots.shades
    places = axes.place(np.c_[found.dot_positions, np.zeros(len(sites))])
    layers, width = map_layers(axes, found), min(point_size(len(sites)), 6.5)
    if shades is not None:  # all rims go first, or those of a dense hole would cover its colours
        dark = is_dark(found.scale.colours(shades))
        for own, rim in ((dark, PALE), (~dark, "dark")):
            layers.append(Layer(cloud(places[own]), "points", rim, width=width + 2))
    colour = "site" if shades is None else "scale"
    layers.append(Layer(cloud(places, shades), "points", colour, width=width, sites=sites))
    return Picture(axes, layers, found.scale, found.remark, found, plane=plane, slab=subject.slab)
