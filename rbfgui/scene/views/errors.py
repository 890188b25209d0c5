"""The Error view: the true error, held-out residuals, or the power function."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.data.dataset import Dataset
from rbfgui.methods.base.fit import Fit
from rbfgui.numerics.pool import serial_blas
from rbfgui.scene.display import error_maps_of
from rbfgui.scene.grid import Field
from rbfgui.scene.picture import ColourScale, Layer, Picture, cloud
from rbfgui.scene.views.subject import MOST_POINTS, Subject
from rbfgui.scene.views.surface import (
    contour_layers,
    dark_dots,
    height_mesh,
    point_size,
    shell_layers,
    slice_meshes,
    surface_view,
)
from rbfgui.studies.residuals import telling_sites

NO_ERROR_MAP = "An error map needs at least two sites."


def log_error(data: Dataset, fit: Fit) -> Field:
    def field(x: Floats, progress: Progress) -> Floats:
        assert data.truth is not None
        return np.log10(np.maximum(np.abs(fit.evaluate(x, progress) - data.truth(x)), 1e-17))

    return field


def power_function(data: Dataset, fit: Fit) -> Field:
    def field(x: Floats, progress: Progress) -> Floats:
        assert fit.method.power_function is not None
        problem, working = fit.problem(data.positions, data.values), fit.coordinates.inward(x)
        with serial_blas():
            return fit.method.power_function(problem, np.ascontiguousarray(working), progress)

    return field


def error_view(subject: Subject) -> Picture:
    data, fit = subject.data, subject.fit
    assert fit is not None
    if not error_maps_of(data, fit):
        return surface_view(subject, NO_ERROR_MAP)
    kind = subject.display.error_map_for(data, fit)
    if kind == "residuals":
        return _residual_view(subject)
    field = (log_error if kind == "true" else power_function)(data, fit)
    if data.dim == 2:
        meshes = [height_mesh(subject, subject.sampled(kind, field, subject.grid))]
        layers = [Layer(meshes[0]), *contour_layers(subject, meshes[0])]
    else:
        meshes = slice_meshes(subject, kind, field, at_least="all")
        layers = [Layer(mesh, "flat") for mesh in meshes]
    sites = subject.drawn_sites()[: None if subject.display.points else 0]
    places = subject.site_places(sites)
    layers.append(dark_dots(places))
    shades = np.concatenate([mesh["shade"] for mesh in meshes])
    if kind == "true":
        high = float(np.ceil(shades.max()))
        low = float(np.clip(np.floor(np.quantile(shades, 0.05)), high - 8, high - 2))
        scale = ColourScale("|fit − truth|", low, high, "error", log=True)
        caption = f"The largest error drawn is {10 ** shades.max():.2g}."
    else:
        scale = ColourScale("power function", 0, float(np.quantile(shades, 0.99)) or 1, "error")
        caption = "Bright where the sites leave the surface free."
    return Picture(subject.axes, layers, scale, caption, sites, places)


def signed_scale(title: str, shades: Floats) -> ColourScale:
    """A scale about zero that a few outliers do not wash out."""
    reach = float(np.quantile(np.abs(shades), 0.99)) or float(np.abs(shades).max()) or 1.0
    return ColourScale(title, -reach, reach, "signed")


def _residual_view(subject: Subject) -> Picture:
    found = subject.residuals()
    scale = signed_scale("observed − predicted", found.residuals)
    worst = telling_sites(found, MOST_POINTS)[::-1]
    sites, shade = found.sites[worst], found.residuals[worst]
    places = subject.site_places(sites)
    if subject.data.dim == 2:
        layers = [Layer(height_mesh(subject, subject.values()), colour="neutral", opacity=0.45)]
    else:
        layers = shell_layers(subject, 0.25, neutral=True)
    outliers, size = min(len(sites) // 100 + 1, 100), point_size(len(sites)) + 2
    layers.append(Layer(cloud(places[outliers:], shade[outliers:]), "points", width=size))
    layers.append(Layer(cloud(places[:outliers], shade[:outliers]), "points", width=size + 6))
    caption = f"RMSE {found.rmse:.3g} by {found.how}. Click a site to see its row."
    if len(sites) < len(found.sites):
        caption += f"\nThe worst sites and a share of the others are drawn, {len(sites):,} in all."
    return Picture(subject.axes, layers, scale, caption, sites, places)
