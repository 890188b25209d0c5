"""The difference between two fits."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.scene.picture import Layer, Picture
from rbfgui.scene.views.errors import signed_scale
from rbfgui.scene.views.subject import Subject
from rbfgui.scene.views.surface import contour_layers, height_mesh, slice_meshes


def difference_view(subject: Subject, rival: Subject) -> Picture:
    first, second = subject.fit, rival.fit
    assert first is not None and second is not None

    def difference(x: Floats, progress: Progress) -> Floats:
        return first.evaluate(x, progress) - second.evaluate(x, progress)

    if subject.data.dim == 2:
        meshes = [height_mesh(subject, subject.values() - rival.values())]
        layers = [Layer(meshes[0]), *contour_layers(subject, meshes[0])]
    else:
        meshes = slice_meshes(subject, None, difference, at_least="all")
        layers = [Layer(mesh, "flat") for mesh in meshes]
    shades = np.concatenate([mesh["shade"] for mesh in meshes])
    caption = (
        f"{subject.title} minus {rival.title}: "
        f"RMS {np.sqrt(np.mean(shades**2)):.3g}, largest {np.abs(shades).max():.3g}"
    )
    return Picture(subject.axes, layers, signed_scale("difference", shades), caption)
