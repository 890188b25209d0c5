"""A fit's anisotropy as an ellipse or an ellipsoid: points that it takes to be equally far away."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.sampling.grid import Grid
from rbfgui.scene.map.overlaying import Strokes, lines_within
from rbfgui.scene.overlays import joined
from rbfgui.scene.picture import Layer, polylines, sheet
from rbfgui.scene.subject import Subject

_PRINTED_COLOUR = "#2170c4"
_REACH = 0.3
"""Its extent from the middle, as a share of the box."""


def _is_drawn(subject: Subject) -> bool:
    return subject.display.anisotropy and subject.is_anisotropic


def _semi_axes(subject: Subject) -> tuple[Floats, str]:
    """One in each row, in the file's coordinates; and the ratio of their true lengths in words."""
    assert subject.fit is not None
    own, middle = subject.fit.coordinates, subject.bounds.mean(axis=0)
    assert own.frame is not None
    _, stretches, principal = np.linalg.svd(own.frame.matrix)
    sides, centre = np.ptp(subject.bounds, axis=0), own.inward(middle[None])
    step = 1e-4 * np.abs(own.inward(subject.bounds) - centre).max()
    semi_axes = own.outward(centre + step * principal) - middle
    semi_axes *= _REACH / (np.linalg.norm(semi_axes, axis=0) / sides).max()
    ratio = " : ".join(f"{float(f'{x:.3g}'):,.10g}" for x in stretches[0] / stretches[::-1])
    return semi_axes, ratio


def _rings_and_spokes(dim: int) -> tuple[Floats, Floats]:
    """The circles of the unit ball in the planes of the axes, and its diameters along them."""
    angle, unit = np.linspace(0, 2 * np.pi, 97)[:, None], np.eye(dim)
    pairs = [(0, 1)] if dim == 2 else [(0, 1), (1, 2), (2, 0)]
    rings = np.array([np.cos(angle) * unit[a] + np.sin(angle) * unit[b] for a, b in pairs])
    return rings, np.stack([-unit, unit], axis=1)


def anisotropy_strokes(subject: Subject, bounds: Floats) -> list[Strokes]:
    """The ellipse of a 2-D fit for a printed map, as far as it is within `bounds`."""
    if not _is_drawn(subject):
        return []
    (semi_axes, ratio), (rings, spokes) = _semi_axes(subject), _rings_and_spokes(2)
    vertices = subject.bounds.mean(axis=0) + joined([*rings, *spokes]) @ semi_axes
    lines = lines_within(vertices, bounds)
    return [Strokes(f"anisotropy, {ratio}", _PRINTED_COLOUR, lines)] if lines else []


def anisotropy_layers(subject: Subject) -> tuple[list[Layer], str]:
    """Its outline in the middle of the box, with its principal axes; and their ratio in words."""
    if not _is_drawn(subject):
        return [], ""
    dim, middle = subject.data.dim, subject.bounds.mean(axis=0)
    (semi_axes, ratio), (rings, spokes) = _semi_axes(subject), _rings_and_spokes(dim)

    def placed(unit: Floats) -> Floats:
        points = middle + unit @ semi_axes
        heights = np.full((*points.shape[:-1], 1), np.mean(subject.span))
        return subject.axes.place(np.concatenate([points, heights], axis=-1)[..., :3])

    layers = [
        Layer(polylines(placed(lines)), "lines", colour, 1, width, on_top=True)
        for colour, extra in (("#ffffff", 2.0), ("accent", 0.0))
        for lines, width in ((rings, 2 + extra), (spokes, 1 + extra))
    ]
    if dim == 3:
        globe = Grid(np.array([[0, -1.57], [2 * np.pi, 1.57]]), (49, 25))
        turn, tilt = globe.nodes().T
        ball = np.c_[np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)]
        layers.append(Layer(sheet(placed(ball), globe.shape, tilt), "surface", "accent", 0.25))
    return layers, f"The {'ellipse' if dim == 2 else 'ellipsoid'} shows the anisotropy, {ratio}."
