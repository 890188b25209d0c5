"""Nested, translucent isosurfaces in the unit cube as a picture, painted without OpenGL."""

import itertools

import numpy as np
from numpy.typing import NDArray

from rbfgui.charts import GREY
from rbfgui.charts.saving import MATPLOTLIB_LOCK
from rbfgui.core.arrays import Floats

_NODES = 41
_PIXELS = 560
_OPACITY = 0.4
_AZIMUTH, _ELEVATION = np.radians([125.0, 22.0])


def shell_grid() -> Floats:
    """The points (M, 3) at which `draw_shells` needs the values, the first axis fastest."""
    return np.indices((_NODES,) * 3).reshape(3, -1)[::-1].T / (_NODES - 1)


def _seen(points: Floats) -> Floats:
    """Rightward, upward and toward the eye, from the middle of the cube."""
    right = np.array([-np.sin(_AZIMUTH), np.cos(_AZIMUTH), 0.0])
    eye = np.append(np.cos(_ELEVATION) * np.array([right[1], -right[0]]), np.sin(_ELEVATION))
    return (points - 0.5) @ np.array([right, np.cross(eye, right), eye]).T


def draw_shells(values: Floats, levels: Floats) -> NDArray[np.uint8]:
    """RGBA pixels, from blue for the lowest level to red for the highest."""
    import matplotlib  # these are slow to import
    import pyvista
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure

    grid = pyvista.ImageData(dimensions=(_NODES,) * 3, spacing=(1 / (_NODES - 1),) * 3)
    grid.point_data["value"] = values
    mesh = grid.contour(levels.tolist())
    corners = _seen(np.asarray(mesh.points, dtype=float))[mesh.regular_faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.abs(normals[:, 2]) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    shares = (mesh.point_data["value"][mesh.regular_faces[:, 0]] - levels[0]) / np.ptp(levels)
    colours = matplotlib.colormaps["turbo"](0.08 + 0.86 * shares, alpha=_OPACITY)
    colours[:, :3] *= 0.6 + 0.4 * facing[:, None]
    far_first = np.argsort(corners[:, :, 2].sum(axis=1))

    page = Figure(figsize=(1, 1), dpi=_PIXELS, facecolor="none")
    axes = page.add_axes((0, 0, 1, 1), xlim=(-0.76, 0.76), ylim=(-0.76, 0.76))
    axes.set_axis_off()
    for ends in itertools.combinations(np.indices((2, 2, 2)).reshape(3, -1).T, 2):
        if np.abs(ends[0] - ends[1]).sum() == 1:
            axes.plot(*_seen(np.array(ends))[:, :2].T, color=GREY, linewidth=0.15, zorder=0)
    faces = corners[far_first, :, :2]
    axes.add_collection(PolyCollection(faces, fc=colours[far_first], lw=0, antialiased=False))
    canvas = FigureCanvasAgg(page)
    with MATPLOTLIB_LOCK:
        canvas.draw()
    return np.array(canvas.buffer_rgba())
