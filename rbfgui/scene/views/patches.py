"""The patches of a partition: as rings in 2-D, and above that on a plane or on the isosurface."""

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats
from rbfgui.data.cleaning import counted
from rbfgui.fitting import Fit
from rbfgui.methods.base.subdivision import Patches
from rbfgui.sampling.fields import span_of
from rbfgui.sampling.grid import Grid
from rbfgui.scene.cuts import Cut
from rbfgui.scene.outlines import rings
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.picture import Layer, Picture, clipped, polylines, sheet
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.sites import floor_places
from rbfgui.scene.views.volume import shells_of

_MOST_RINGS = 3000
"""More outlines could not be told apart, so only those nearest the middle are drawn."""
_PLANE_NODES = (70, 220)
"""Along each side of a rough and of a fine plane."""
_NEIGHBOURS = 24
"""The patch that a point belongs to is looked for among this many of the nearest centres."""


def patch_view(subject: Subject, fit: Fit, patches: Patches) -> Picture:
    low, high = int(patches.count.min()), int(patches.count.max())
    sizes = f"{low:,} to " * (low < high) + counted(high, "site")
    caption = f"{counted(len(patches.count), 'patch')} of {sizes}."
    if fit.dim > 2:
        return _in_volume(subject, fit, patches, caption)
    outlines, which = rings(fit, patches, None, _MOST_RINGS)
    lines = polylines(floor_places(subject, outlines), patches.count[which].astype(float))
    scale = ColourScale("sites in the patch", low, high, "count") if low < high else None
    layer = Layer(lines, "lines", "scale" if scale else "accent", width=1.2)
    return Picture(subject.axes, [layer], scale, caption + _thinned(len(which)))


def _thinned(drawn: int) -> str:
    return f" The {_MOST_RINGS:,} nearest the middle are outlined." * (drawn == _MOST_RINGS)


def _in_volume(subject: Subject, fit: Fit, patches: Patches, caption: str) -> Picture:
    """Small patches are bright, as small boxes are."""
    longest = np.ptp(fit.coordinates.inward(subject.bounds), axis=0).max()
    radii = 100 * patches.radius / longest
    title = "patch radius (% of the extent)"
    scale = ColourScale(title, *span_of(radii), "size", reverse=True)

    def shaded(mesh: pv.PolyData, working: Floats) -> pv.PolyData:
        owner, distance = _owners(patches, working)
        mesh = mesh.copy(deep=False)
        mesh.point_data["shade"] = radii[owner]
        return clipped(mesh, distance - 1)

    if subject.display.boxes == "isosurface":
        fixed = list(subject.fixed.values())
        layers = []
        for mesh in (each for each in shells_of(subject).meshes if each.n_points):
            shown = subject.axes.locate(np.asarray(mesh.points))
            positions = np.c_[shown, np.tile(fixed, (len(shown), 1))]
            layers.append(Layer(shaded(mesh, fit.coordinates.inward(positions))))
        return Picture(subject.axes, layers, scale, caption)
    cut = Cut.chosen(fit, subject.bounds, patches, subject.display)
    outlines, which = rings(fit, patches, cut, _MOST_RINGS)
    if not len(which):
        return Picture(subject.axes, [], None, f"{caption} The plane cuts none of them.")
    centres, reach = patches.center[:, cut.across], patches.radius[:, None]
    extent = np.array([(centres - reach).min(axis=0), (centres + reach).max(axis=0)])
    side = _PLANE_NODES[subject.fine]
    working = cut.lifted(Grid(extent, (side, side)).nodes())
    places = floor_places(subject, fit.coordinates.outward(working))
    plane = shaded(sheet(places, (side, side), np.zeros(side**2)), working)
    lines = polylines(floor_places(subject, outlines), patches.count[which].astype(float))
    layers = [
        Layer(_within_box(subject, plane), "flat"),
        Layer(_within_box(subject, lines), "lines", "dark", 0.35),
    ]
    caption += f" The plane cuts {np.count_nonzero(cut.meets(patches)):,} of them."
    return Picture(subject.axes, layers, scale, caption + _thinned(len(which)))


def _owners(patches: Patches, points: Floats) -> tuple[np.ndarray, Floats]:
    """For each point the patch that it lies deepest in, and its distance in that patch's radii."""
    from scipy.spatial import KDTree

    ranks = np.arange(1, min(_NEIGHBOURS, len(patches.radius)) + 1)
    distances, near = KDTree(patches.center).query(points, ranks)
    distances /= patches.radius[near]
    best = np.arange(len(points)), distances.argmin(axis=1)
    return near[best], distances[best]


def _within_box(subject: Subject, mesh: pv.PolyData) -> pv.PolyData:
    if not mesh.n_points:
        return mesh
    places = np.asarray(mesh.points)
    return clipped(mesh, np.maximum(-places, places - subject.axes.size).max(axis=1) - 1e-9)
