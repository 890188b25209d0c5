"""The one description of a 2-D map, from which the screen and the printed page both draw."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.values import ValueKind
from rbfgui.fitting import Fit
from rbfgui.measuring.slopes import TERRAIN_TITLES, terrain_field
from rbfgui.measuring.units import length_unit, unit_in
from rbfgui.sampling.blanking import Blanking
from rbfgui.sampling.fields import contour_levels, span_of
from rbfgui.sampling.grid import Field, Grid
from rbfgui.scene.axes import OVERSHOOT, ground_sides, visible_sides
from rbfgui.scene.display import Display
from rbfgui.scene.map.colouring import Shading, hill_light, lit, styled, value_scale, value_span
from rbfgui.scene.map.contours import Contour, Label, contours_of, place_labels
from rbfgui.scene.palettes import ColourScale, Pixels

__all__ = [
    "Contour",
    "Dots",
    "Label",
    "Map",
    "ScaleBar",
    "Shading",
    "contours_of",
    "drawn_sites",
    "levels_of",
    "map_of",
    "styled",
    "value_scale",
]

MOST_DOTS = 50_000
_MOST_LEVELS = 400
_SAME_SCALE = 0.05
"""Where the scale changes more over a map, its bar says at which latitude it holds."""
_STEEPEST_TERRAIN = 65.0
_TOO_STEEP = "These slopes hold only if the values are in the unit of the axes."
_PLAIN_GROUND = (226, 223, 216, 255)


@dataclass(frozen=True, eq=False)
class Dots:
    """The sites that are marked, the last on top."""

    sites: Ints
    shades: Floats | None = None
    """What each is coloured by, through the map's scale."""


@dataclass(frozen=True)
class ScaleBar:
    length: float
    """In the units of the first axis."""
    text: str


@dataclass(frozen=True, eq=False)
class Map:
    """Every array but those of the dots has a number for each node of `grid`."""

    grid: Grid
    coordinates: Coordinates
    aspect: float
    """How long a unit of the second axis is drawn, over a unit of the first."""
    heights: Floats
    """The fit, blanked or not."""
    kind: ValueKind
    shades: Floats | None
    scale: ColourScale
    excess: Floats | None
    """Above 0 where the map is blank."""
    light: Floats | None
    contours: list[Contour]
    labels: list[Label]
    dots: Dots
    dot_positions: Floats
    title: str
    x_label: str
    y_label: str
    has_scale_bar: bool
    unit: str
    """Of the scale bar: the coordinate system's, or else that in a typed label like "east (m)"."""
    remark: str
    """What a reader needs to know of the colours and the contours, if anything."""

    def image(self, width: int, height: int) -> Pixels:
        """The colours (height, width, 4) from corner to corner, the southern row first."""
        (west, south), (east, north) = self.grid.bounds
        return self.colours_at(np.linspace(west, east, width), np.linspace(south, north, height))

    def colours_at(self, x: Floats, y: Floats) -> Pixels:
        """The colours (len(y), len(x), 4) where these columns and rows cross."""
        if self.shades is None:
            pixels = np.tile(np.array(_PLAIN_GROUND, np.uint8), (len(y), len(x), 1))
        elif self.scale.kind == "cyclic":  # the mean of 359° and 1° is 0°
            turn = (self.scale.high - self.scale.low) / (2 * np.pi)
            arrows = self.grid.resampled(self.shades, x, y, lambda s: np.exp(1j * s / turn))
            pixels = self.scale.colours(turn * np.angle(arrows))
        else:
            pixels = self.scale.colours(self.grid.resampled(self.shades, x, y))
        if self.light is not None:
            pixels[..., :3] = lit(pixels[..., :3], self.grid.resampled(self.light, x, y))
        if self.excess is not None:
            pixels[..., 3] *= self.grid.resampled(self.excess, x, y) <= 0
        return pixels

    def scale_bar(self, longest: float) -> ScaleBar | None:
        """A round distance of at most `longest` along the first axis, if the map has a bar.

        Between degrees it is true at the middle latitude.
        """
        if not self.has_scale_bar:
            return None
        own, bounds = self.coordinates, self.grid.bounds
        per_unit = own.ground_scale(bounds.mean(axis=0)[None])[0, 0]
        power = 10.0 ** math.floor(math.log10(longest * per_unit))
        length = power * max(k for k in (1, 2, 5) if k == 1 or k * power <= longest * per_unit)
        unit = self.unit
        number, unit = (length / 1000, "km") if unit == "m" and length >= 1000 else (length, unit)
        text = f"{number:,.10g} {unit}".strip()
        if np.ptp(own.ground_scale(bounds)[:, 0]) > _SAME_SCALE * per_unit:
            latitude = bounds[:, own.degrees[1]].mean()
            text += f" at {abs(latitude):.0f}° {'S' if latitude < 0 else 'N'}"
        return ScaleBar(length / per_unit, text)


def map_of(
    data: Dataset,
    fit: Fit,
    display: Display,
    grid: Grid,
    progress: Progress = SILENT,
    shading: Shading | None = None,
    dots: Dots | None = None,
) -> Map:
    """The map of a 2-D fit. `shading` and `dots` stand in for those that the display implies.

    The fit remembers what was sampled, so another style costs no evaluation.
    """
    blanking = Blanking.of(data, fit, display.blanking_rules)
    heights = _sampled(fit, "heights", fit.evaluate, grid, progress.part(0, 0.6))
    excess = None
    if blanking:
        excess = _sampled(fit, "excess", blanking.excess, grid, progress.part(0.6, 0.7), blanking)
    kept = np.ones(grid.size, dtype=bool) if excess is None else excess <= 0
    is_other = shading is not None or display.quantity in TERRAIN_TITLES
    shading = shading or _shading(data, fit, display, grid, heights, kept, progress.part(0.7, 0.9))
    dots = dots or Dots(drawn_sites(data)[: None if display.points else 0])
    drawn = [] if shading.shades is None else [shading.shades[kept]]
    drawn += [] if dots.shades is None else [dots.shades]
    scale = shading.scale.covering(np.concatenate([np.empty(0), *drawn]))
    aspect, true_to_scale = _aspect(fit.coordinates, grid.bounds)
    contours = []
    if display.contours:
        levels = levels_of(data, fit, display, heights[kept])
        contours = contours_of(grid, heights, levels, excess, fit.kind, progress.part(0.9, 1))
    remarks = [shading.remark, "The contours are those of the fit." * bool(contours and is_other)]
    shaded = display.hillshade and not fit.kind.is_cyclic
    return Map(
        grid=grid,
        coordinates=fit.coordinates,
        aspect=aspect,
        heights=heights,
        kind=fit.kind,
        shades=shading.shades,
        scale=scale,
        excess=excess,
        light=hill_light(grid, heights, aspect, kept) if shaded else None,
        contours=contours,
        labels=place_labels(contours, grid.bounds, aspect) if display.contour_labels else [],
        dots=dots,
        dot_positions=data.positions[dots.sites],
        title=display.title or "",
        x_label=display.x_label or fit.coordinates.names[0],
        y_label=display.y_label or fit.coordinates.names[1],
        has_scale_bar=display.scale_bar and true_to_scale,
        unit=(length_unit(fit.coordinates) or unit_in(display.x_label))
        if display.scale_bar
        else "",
        remark=" ".join(filter(None, remarks)),
    )


def levels_of(data: Dataset, fit: Fit, display: Display, heights: Floats) -> Floats:
    """The contour levels for these heights. Their interval depends on the data alone."""
    scale, (low, high) = value_scale(data, fit, display), value_span(data, fit)
    origin, interval = 0.0, display.contour_interval
    if not interval and scale.steps > 1:
        origin, interval = scale.low, (scale.high - scale.low) / scale.steps
    elif not interval:
        usual = np.diff(contour_levels((low, high)))[0]
        interval = (scale.high - scale.low) / 24 if fit.kind.is_cyclic else usual
    if fit.kind.is_cyclic:  # the two ends of the scale are one level
        low, high = scale.low, scale.high - 1e-6 * (scale.high - scale.low)
    else:
        least, most = span_of(heights)
        margin = OVERSHOOT * (high - low)
        low, high = max(least, low - margin), min(most, high + margin)
    interval *= max(math.ceil((high - low) / interval / _MOST_LEVELS), 1)
    first, last = math.ceil((low - origin) / interval), math.floor((high - origin) / interval)
    levels = origin + interval * (first + np.arange(last - first + 1, dtype=np.float64))
    return np.round(levels, 6 - math.floor(math.log10(interval))) + 0.0


def _sampled(
    fit: Fit,
    topic: str,
    field: Field,
    grid: Grid,
    progress: Progress,
    blanking: Blanking | None = None,
) -> Floats:
    """A coarse, a fine and a printed grid each keep their own, by their order of size."""
    key = (
        grid.shape,
        grid.bounds.tobytes(),
        blanking and (blanking.rules, len(blanking.data.values)),
    )
    size = grid.size.bit_length()
    return cached(
        fit, f"map {topic} {size}", lambda: grid.sample(field, progress), key, progress=progress
    )


def _shading(
    data: Dataset,
    fit: Fit,
    display: Display,
    grid: Grid,
    heights: Floats,
    kept: np.ndarray,
    progress: Progress,
) -> Shading:
    quantity = display.quantity
    if quantity not in TERRAIN_TITLES:
        return Shading(heights, value_scale(data, fit, display))
    shades = _sampled(fit, quantity, terrain_field(fit, quantity), grid, progress)
    if quantity == "aspect":
        scale = ColourScale(TERRAIN_TITLES[quantity], 0.0, 360.0, "cyclic")
        return Shading(shades, styled(scale, display))
    usual, steepest = np.nanquantile(shades[kept], [0.5, 0.995]) if kept.any() else (0.0, 0.0)
    scale = ColourScale(TERRAIN_TITLES[quantity], 0.0, float(f"{steepest:.2g}") or 1.0)
    return Shading(shades, styled(scale, display), _TOO_STEEP if usual > _STEEPEST_TERRAIN else "")


def drawn_sites(data: Dataset) -> Ints:
    """The sites to draw: all, or an even choice of them."""
    count = data.on_surface or len(data.values)
    if count <= MOST_DOTS:
        return np.arange(count)
    return np.random.default_rng(0).choice(count, MOST_DOTS, replace=False)


def _aspect(coordinates: Coordinates, bounds: Floats) -> tuple[float, bool]:
    """`Map.aspect`, and whether it is true to scale: a very thin map is widened to be seen."""
    sides = ground_sides(coordinates, bounds)
    drawn = visible_sides(sides)
    lengths = all(axis.kind != "date" for axis in coordinates.axes)
    x, y = drawn / (bounds[1] - bounds[0])
    return float(y / x), lengths and bool((drawn == sides).all())
