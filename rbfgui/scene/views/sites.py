"""The sites as dots."""

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.scene.overlays import separated
from rbfgui.scene.picture import Layer, cloud, strands
from rbfgui.scene.subject import Subject

PALE = "#d9dce2"
"""For dots and lines on a map of errors, most of which is nearly black."""


def point_size(count: int) -> float:
    return float(np.clip(130 / max(count, 1) ** 0.5, 1.4, 9))


def floor_places(subject: Subject, points: Floats) -> Floats:
    """Points (..., ≥ 2) of the data's space in the picture; 2-D ones on its floor."""
    if subject.data.dim > 2:
        return subject.axes.place(points[..., :3])
    floor = np.full((*points.shape[:-1], 1), subject.span[0])
    return subject.axes.place(np.concatenate([points[..., :2], floor], axis=-1))


def plain_dots(subject: Subject, sites: Ints, colour: str = "site") -> Layer:
    """Sites on a coloured surface: the more there are, the fainter, so that they do not hide it."""
    opacity = float(np.clip(5000 / max(len(sites), 1), 0.25, 1))
    mesh = cloud(subject.site_places(sites))
    return Layer(mesh, "points", colour, opacity, min(point_size(len(sites)), 6.5), sites=sites)


def value_dots(subject: Subject, sites: Ints) -> Layer:
    """Sites in the colours of their values; the points of a scan in one colour."""
    data = subject.data
    mesh = cloud(subject.site_places(sites), data.values[sites])
    colour = "accent" if data.on_surface else "scale"
    return Layer(mesh, "points", colour, width=point_size(len(sites)), sites=sites)


def trace_layers(subject: Subject) -> list[Layer]:
    """The paths of drillholes. They start at their collars, which may lie above the box."""
    if subject.data.traces is None or not subject.display.traces:
        return []
    holes = separated(subject.data.traces)
    places = subject.axes.place(np.concatenate([np.empty((0, 3)), *holes]))
    return [Layer(strands(places, [len(hole) for hole in holes]), "lines", "ink", 0.9)]


def residual_dots(subject: Subject, sites: Ints, residuals: Floats) -> list[Layer]:
    """Sites that come with the worst last. Nothing may bury one, and the worst are larger."""
    width, ordinary = point_size(len(sites)) + 2, len(sites) - min(len(sites) // 100 + 1, 100)
    return [
        Layer(
            cloud(subject.site_places(sites[part]), residuals[part]),
            "points",
            width=width + extra,
            on_top=True,
            sites=sites[part],
        )
        for part, extra in ((slice(ordinary), 0), (slice(ordinary, None), 5))
    ]
