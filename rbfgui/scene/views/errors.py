"""The Error view: the true error, held-out residuals, the standard error or the power function."""

from functools import cache

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.measuring.units import with_unit
from rbfgui.methods.base.interface import Problem
from rbfgui.numerics.pool import serial_blas
from rbfgui.sampling.fields import span_of
from rbfgui.sampling.grid import Field, Grid
from rbfgui.scene.display import Display
from rbfgui.scene.map import MOST_DOTS, Dots, Map, Shading, drawn_sites
from rbfgui.scene.map.colouring import banded
from rbfgui.scene.palettes import ColourScale
from rbfgui.scene.picture import Picture
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.maps import kept_nodes, map_picture, plain_map, styled_map
from rbfgui.scene.views.sites import plain_dots, residual_dots
from rbfgui.scene.views.surface import surface_view
from rbfgui.scene.views.volume import planes_of, shell_layers
from rbfgui.studies.report import in_words
from rbfgui.studies.residuals import telling_sites

NO_ERROR_MAP = "An error map needs at least two sites."
RESIDUAL_TITLE = "observed − predicted"
_MOST = 0.99
"""The colours cover this share of the errors, so that a few large ones do not wash out the rest."""
_NOISY = 0.2
"""If the least standard error is over this share of the largest, a scale from 0 would hide the
gaps. It then starts at the least."""
_TITLES = {"true": "|fit − truth|", "std": "standard error", "power": "power function"}


def error_field(subject: Subject, kind: str) -> Field:
    """The standard error, the power function, or the true error or its base-10 logarithm."""
    data, fit = subject.data, subject.fit
    assert fit is not None

    def log_error(x: Floats, progress: Progress) -> Floats:
        assert data.truth is not None
        error = fit.kind.difference(fit.evaluate(x, progress), data.truth(x))
        return np.log10(np.maximum(np.abs(error), 1e-17))

    def true_error(x: Floats, progress: Progress) -> Floats:
        return 10 ** log_error(x, progress)

    @cache
    def problem() -> Problem:
        """One for all batches of points, so that the method can keep its factors."""
        seen = fit.method_data
        return fit.core.problem(seen.positions, seen.values)

    def power_function(x: Floats, progress: Progress) -> Floats:
        assert fit.method.power_function is not None
        with serial_blas():
            return fit.method.power_function(problem(), fit.coordinates.inward(x), progress)

    fields: dict[str, Field] = {"true": log_error, "std": fit.std, "power": power_function}
    return true_error if kind == "true" and not _is_logarithmic(subject, kind) else fields[kind]


def _is_logarithmic(subject: Subject, kind: str) -> bool:
    """A curve always is, since its chart has a logarithmic axis."""
    return kind == "true" and (subject.display.log_errors or subject.data.dim == 1)


def _topic(subject: Subject, kind: str) -> str:
    """The name under which the fit remembers `error_field`."""
    return f"log {kind}" if _is_logarithmic(subject, kind) else kind


def error_view(subject: Subject) -> Picture:
    data, fit, display = subject.data, subject.fit, subject.display
    assert fit is not None
    if not (kind := display.error_map_for(data, fit)):
        return surface_view(subject, NO_ERROR_MAP)
    if data.dim == 2:
        found = error_map(subject, kind, subject.grid)
        shades = np.empty(0) if found.shades is None else found.shades[kept_nodes(found)]
        return map_picture(subject, found, _caption(subject, kind, shades))
    if kind == "residuals":
        dots, scale = _residual_dots(subject)
        assert dots.shades is not None
        layers = shell_layers(subject, 0.25, neutral=True)
        layers += residual_dots(subject, dots.sites, dots.shades)
        return Picture(subject.axes, layers, scale, _caption(subject, kind, dots.shades))
    planes = planes_of(subject, _topic(subject, kind), error_field(subject, kind), required=True)
    sites = [plain_dots(subject, drawn_sites(subject.data))] if display.points else []
    scale = _scale(subject, kind, planes.shades).covering(planes.shades)
    caption = f"{_caption(subject, kind, planes.shades)}\n{planes.caption}".strip()
    return Picture(subject.axes, planes.layers + sites, scale, caption, section=planes.section)


def error_map(subject: Subject, kind: str, grid: Grid) -> Map:
    """Its range of colours is that of what is not blanked."""
    if kind == "residuals":
        dots, scale = _residual_dots(subject)
        return styled_map(subject, grid, Shading(None, scale), dots)
    shades = subject.sampled(_topic(subject, kind), error_field(subject, kind), grid)
    scale = _scale(subject, kind, shades[kept_nodes(plain_map(subject, grid))])
    return styled_map(subject, grid, Shading(shades, scale))


def error_title(subject: Subject, kind: str) -> str:
    return with_unit(_TITLES[kind], "" if kind == "power" else subject.unit)


def signed_scale(title: str, shades: Floats, display: Display) -> ColourScale:
    """A scale about zero that a few outliers do not wash out. Its bands have a round width."""
    shades = shades[np.isfinite(shades)]
    sizes, steps = np.abs(shades) if len(shades) else np.ones(1), display.steps
    reach = float(np.quantile(sizes, _MOST)) or float(sizes.max()) or 1.0
    reach = float(f"{2 * reach / steps:.1g}") * steps / 2 if steps > 1 else reach
    reach = display.error_limit or reach
    return ColourScale(title, -reach, reach, "signed", steps=steps)


def _scale(subject: Subject, kind: str, shades: Floats) -> ColourScale:
    """The power function is not in the unit of the values, and ignores the display's limit."""
    steps, limit = subject.display.steps, None if kind == "power" else subject.display.error_limit
    title = error_title(subject, kind)
    shades = shades[np.isfinite(shades)]
    shades = shades if len(shades) else np.zeros(1)
    if _is_logarithmic(subject, kind):
        high = float(np.log10(limit) if limit else np.ceil(shades.max()))
        low = float(np.clip(np.floor(np.quantile(shades, 0.05)), high - 8, high - 2))
        return ColourScale(title, low, high, "error", log=True, steps=steps and round(high - low))
    if limit:
        return ColourScale(title, 0.0, limit, "error", steps=steps)
    least, high = float(shades.min()), float(np.quantile(shades, _MOST)) or 1.0
    noisy = kind == "std" and least > _NOISY * high
    low, high = span_of(np.array([least * noisy, high]))
    if steps > 1:
        low, high = banded(low, high, steps)
    return ColourScale(title, low, high, "error", steps=steps)


def _residual_dots(subject: Subject) -> tuple[Dots, ColourScale]:
    found = subject.residuals()
    shown = telling_sites(found, MOST_DOTS)
    scale = signed_scale(with_unit(RESIDUAL_TITLE, subject.unit), found.residuals, subject.display)
    return Dots(found.sites[shown], found.residuals[shown]), scale.covering(found.residuals)


def _caption(subject: Subject, kind: str, shades: Floats) -> str:
    if kind == "residuals":
        found = subject.residuals()
        caption = f"RMSE {in_words(found.rmse)} by {found.how}. Click a site to see its row."
        if len(found.sites) > MOST_DOTS:
            caption += f"\nThe worst sites and a share of the rest are drawn, {MOST_DOTS:,} in all."
        return caption
    if not len(shades):
        return ""
    if kind == "true":
        largest = 10 ** shades.max() if _is_logarithmic(subject, kind) else shades.max()
        return f"The largest error drawn is {in_words(float(largest))}."
    if kind == "std":
        least, most = in_words(float(shades.min())), in_words(float(shades.max()))
        return f"The standard error of a new measurement runs from {least} to {most}."
    return "Bright where the sites leave the surface free."
