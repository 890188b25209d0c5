"""The Surface view: a height field in 2-D, isosurfaces and slices above."""

import numpy as np
import pyvista as pv

from rbfgui.core.arrays import Floats
from rbfgui.core.memo import remembered
from rbfgui.scene.fields import contour_levels, iso_seeds
from rbfgui.scene.grid import Field, Grid
from rbfgui.scene.isosurface import isosurfaces
from rbfgui.scene.picture import Colour, Layer, Picture, cloud, sheet
from rbfgui.scene.views.subject import MOST_POINTS, Subject
from rbfgui.studies.report import in_words

_OVERSHOOT = 0.6
"""How far beyond the data's range a surface is drawn, as a share of that range."""


def surface_view(subject: Subject, caption: str = "") -> Picture:
    data, layers, remarks = subject.data, [], [caption]
    if subject.fit is not None and data.dim == 2:
        mesh = height_mesh(subject, subject.values())
        layers = [Layer(mesh), *contour_layers(subject, mesh)]
        remarks.append(_overshoot(subject, mesh))
    elif subject.fit is not None:
        layers = shell_layers(subject)
        if not any(layer.mesh.n_points for layer in layers):
            remarks.append(f"The fit does not take the value {subject.level:.4g}. Move the level.")
        planes = slice_meshes(subject, "values", subject.fit.evaluate)
        layers += [Layer(plane, "flat") for plane in planes]
    sites = subject.drawn_sites()[: None if subject.display.points or not layers else 0]
    places = subject.site_places(sites)
    if layers and data.dim == 2:
        layers.append(dark_dots(places))
    elif len(sites):
        colour: Colour = "accent" if data.on_surface else "scale"
        layers.append(
            Layer(cloud(places, data.values[sites]), "points", colour, 1, point_size(len(sites)))
        )
    if len(sites) == MOST_POINTS:
        remarks.append(f"{MOST_POINTS:,} of {len(data.values):,} sites are drawn.")
    scale = subject.value_scale if any(layer.colour == "scale" for layer in layers) else None
    return Picture(subject.axes, layers, scale, "\n".join(filter(None, remarks)), sites, places)


def point_size(count: int) -> float:
    return float(np.clip(110 / max(count, 1) ** 0.5, 1.2, 8))


def dark_dots(places: Floats) -> Layer:
    """Sites on a coloured surface: the more there are, the fainter, so that they do not hide it."""
    opacity = float(np.clip(6000 / max(len(places), 1), 0.2, 1))
    return Layer(cloud(places), "points", "dark", opacity, point_size(len(places)))


def height_mesh(subject: Subject, shade: Floats) -> pv.PolyData:
    """The fitted surface of 2-D data, coloured by `shade` (one for each grid node)."""
    low, high = subject.span
    margin = _OVERSHOOT * (high - low)
    heights = np.clip(np.nan_to_num(subject.values()), low - margin, high + margin)
    mesh = sheet(
        subject.axes.place(np.c_[subject.grid.nodes(), heights]), subject.grid.shape, shade
    )
    mesh.point_data["value"] = subject.values()
    return subject.blanked(mesh)


def _overshoot(subject: Subject, mesh: pv.PolyData) -> str:
    low, high = subject.span
    least, most = mesh["value"].min(), mesh["value"].max()
    if max(low - least, most - high) <= _OVERSHOOT * (high - low):
        return ""
    return f"Cut off: the surface runs from {in_words(least)} to {in_words(most)}."


def contour_layers(subject: Subject, mesh: pv.PolyData) -> list[Layer]:
    if not subject.display.contours:
        return []
    lines = mesh.contour(contour_levels(subject.span), scalars="value")
    return [Layer(lines, "lines", "dark", 0.45)]


def shell_levels(subject: Subject) -> list[float]:
    """The chosen level, and others at even steps from it through the data's range."""
    low, high = subject.span
    count, first = subject.display.shells, subject.level
    width = 0.9 * (high - low)
    base = low + 0.05 * (high - low)
    return [first, *(base + (first - base + k * width / count) % width for k in range(1, count))]


def shell_layers(subject: Subject, opacity: float = 1.0, neutral: bool = False) -> list[Layer]:
    """The fit's isosurfaces: refined near the surface if fine, else from the coarse grid."""
    assert subject.fit is not None
    field, levels = subject.shown(subject.fit.evaluate), shell_levels(subject)

    def trace() -> list[pv.PolyData]:
        if subject.fine:
            resolution = 160 if subject.data.on_surface else 96 if len(levels) == 1 else 72
            seeds, bounds = iso_seeds(subject.data, levels), subject.grid.bounds
            meshes = isosurfaces(field, bounds, levels, resolution, subject.progress, seeds)
        else:
            meshes = [grid_isosurface(subject.grid, subject.values(), level) for level in levels]
        return [placed_shell(subject, *pair) for pair in zip(meshes, levels, strict=True)]

    key = (*levels, *subject.fixed.values())
    shells = remembered(subject.fit, f"shells {subject.fine}", trace, key)
    if len(levels) > 1 or subject.display.slices != "none":
        opacity = min(opacity, 0.55)
    plain = neutral or len(levels) == 1
    return [
        Layer(subject.blanked(shell.copy()), "surface", "neutral" if plain else "scale", opacity)
        for shell in shells
    ]


def grid_isosurface(grid: Grid, values: Floats, level: float) -> pv.PolyData:
    image = pv.ImageData(dimensions=grid.shape)  # in steps of the grid, which float32 can hold
    mesh = image.contour([level], scalars=values, method="flying_edges")
    if mesh.n_points:
        mesh.points = grid.bounds[0] + mesh.points.astype(np.float64) * grid.spacing
    return mesh


def placed_shell(subject: Subject, mesh: pv.PolyData, shade: float) -> pv.PolyData:
    if not mesh.n_cells:
        return pv.PolyData()
    places = subject.axes.place(np.asarray(mesh.points))
    shell = pv.PolyData.from_regular_faces(places, mesh.regular_faces)
    shell = shell.compute_normals(cell_normals=False, consistent_normals=False)
    shell.point_data["shade"] = np.full(shell.n_points, shade)
    return shell


def slice_meshes(
    subject: Subject, topic: str | None, field: Field, at_least: str = "none"
) -> list[pv.PolyData]:
    """The chosen planes through a volume, shaded by `field`."""
    chosen = subject.display.slices if subject.display.slices != "none" else at_least
    meshes = []
    for axis in (k for k, name in enumerate("xyz") if chosen in (name, "all")):
        bounds = subject.grid.bounds.copy()
        bounds[:, axis] = bounds[0, axis] + subject.display.slice_at * np.ptp(bounds[:, axis])
        side = 110 if subject.fine else 36
        grid = Grid(bounds, tuple(1 if k == axis else side for k in range(3)))
        shade = subject.sampled(topic and f"{topic} {axis}", field, grid)
        meshes.append(subject.blanked(sheet(subject.axes.place(grid.nodes()), (side, side), shade)))
    return meshes
