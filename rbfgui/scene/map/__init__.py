"""The one description of a 2-D map, from which the screen and the printed page both draw."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.memo import cached
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset
from rbfgui.data.ground import Ground
from rbfgui.data.units import length_in_name
from rbfgui.data.values import ValueKind
from rbfgui.fitting import Fit
from rbfgui.measuring.units import length_unit
from rbfgui.sampling.blanking import Blanking
from rbfgui.sampling.grid import Field, Grid
from rbfgui.sampling.lines import grid_for
from rbfgui.scene.axes import map_sides, visible_sides
from rbfgui.scene.display import Display
from rbfgui.scene.map.colouring import (
    Shading,
    hill_light,
    lit,
    spike_remark,
    styled,
    value_scale,
    without_gaps,
)
from rbfgui.scene.map.contours import Contour, Label, contours_of, place_labels
from rbfgui.scene.map.levels import levels_of
from rbfgui.scene.map.north import north_of
from rbfgui.scene.map.overlaying import Strokes, fit_strokes, images_at, over_images, strokes_of
from rbfgui.scene.map.quantities import quantity_field, quantity_shading
from rbfgui.scene.map.site_labels import SiteLabels, has_column, labels_of
from rbfgui.scene.overlays import Overlay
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
"""More dots would hide the map and slow software OpenGL, so a random sample is drawn."""
_SAME_SCALE = 0.05
"""Where the scale changes more over a map, its bar says at which latitude it holds."""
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
    gaps: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """The nodes where the fit has no value. They are blank, and have the nearest height."""
    strokes: list[Strokes] = field(default_factory=list)
    images: list[Overlay] = field(default_factory=list)
    opacity: float = 1.0
    """Of the colours, where they lie over an image."""
    site_labels: SiteLabels = field(default_factory=SiteLabels)
    non_detects: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """The positions of those of the dots that were below a limit of detection."""
    north: Floats | None = None
    """The way (2,) that the north arrow points as the map is drawn, if there is one."""
    downwards: bool = False
    """Whether the second axis grows down the page, as the depth in a section does."""

    @property
    def emptiest_corner(self) -> Floats:
        """0 or 1 along each axis, for the corner with the most blank ground, or the top right."""
        corners = np.array([[1.0, 1.0], [0, 1], [1, 0], [0, 0]])
        if self.excess is None:
            return corners[0]
        kept = self.grid.table(self.excess) <= 0
        ends = [[slice(n // 6 + 1), slice(-(n // 6) - 1, None)] for n in self.grid.shape]
        shares = [kept[ends[1][int(y)], ends[0][int(x)]].mean() for x, y in corners]
        return corners[np.argmin(np.round(shares, 1))]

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
        if self.images:
            return over_images(pixels, images_at(self.images, x, y), self.opacity)
        return pixels

    def scale_bar(self, longest: float) -> ScaleBar | None:
        """A round distance of at most `longest` along the first axis, if the map has a bar.

        It is true on the ground at the middle of the map.
        """
        if not self.has_scale_bar:
            return None
        bounds = self.grid.bounds
        ground, middle = Ground.of(self.coordinates, bounds), bounds.mean(axis=0)[None]
        per_unit = ground.scale(middle)[0, 0]
        if not 0 < per_unit < math.inf:  # the middle is beyond the edge of the projection
            return None
        power = 10.0 ** math.floor(math.log10(longest * per_unit))
        length = power * max(k for k in (1, 2, 5) if k == 1 or k * power <= longest * per_unit)
        unit = self.unit
        number, unit = (length / 1000, "km") if unit == "m" and length >= 1000 else (length, unit)
        text = f"{number:,.10g} {unit}".strip()
        if np.ptp(ground.scale(np.r_[bounds, middle])[:, 0]) > _SAME_SCALE * per_unit:
            latitude = ground.latitudes(middle)[0]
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

    A `shading` is on the grid that `grid_for` gives.
    The fit remembers what was sampled, so another style costs no evaluation.
    """
    grid = grid_for(fit, grid, progress)
    blanking = Blanking.of(data, fit, display.blanking_rules)
    heights = _sampled(fit, "heights", fit.evaluate, grid, progress.part(0, 0.6))
    excess = None
    if blanking:
        rules = blanking.rules, len(data.values)
        excess = _sampled(fit, "excess", blanking.excess, grid, progress.part(0.6, 0.7), rules)
    if len(gaps := np.flatnonzero(~np.isfinite(heights))):
        heights, excess = without_gaps(grid, heights, excess)
    kept = np.ones(grid.size, dtype=bool) if excess is None else excess <= 0
    is_other = shading is not None or display.quantity != "value"
    shading = shading or _shading(data, fit, display, grid, heights, kept, progress.part(0.7, 0.9))
    is_aspect = shading.scale.kind == "cyclic"  # level ground has none, but is not blank
    if shading.shades is not None and not is_aspect and np.isnan(shading.shades).any():
        shades, excess = without_gaps(grid, shading.shades, excess)
        shading, kept = replace(shading, shades=shades), excess <= 0
    dots = dots or Dots(drawn_sites(data)[: None if display.points else 0])
    drawn = [] if shading.shades is None else [shading.shades[kept]]
    drawn += [] if dots.shades is None else [dots.shades]
    scale = shading.scale.covering(np.concatenate([np.empty(0), *drawn]))
    aspect, true_to_scale = _aspect(fit.coordinates, grid.bounds)
    contours = []
    if display.contours:
        levels = levels_of(data, fit, display, heights[kept])
        contours = contours_of(grid, heights, levels, excess, fit.kind, progress.part(0.9, 1))
    whose = f"The contours are those of {shading.fit_name or 'the fit'}."
    remarks = [shading.remark, whose * bool(contours and is_other)]
    marked = dots.sites[: 0 if display.view == "error" else None]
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
        unit=_scale_bar_unit(fit, display),
        remark=" ".join(filter(None, remarks)),
        gaps=gaps,
        strokes=strokes_of(display, grid.bounds) + fit_strokes(fit, grid.bounds),
        images=[each for each in display.overlays if each.is_image],
        opacity=display.map_opacity,
        site_labels=_site_labels(data, display),
        non_detects=data.positions[marked[non_detects_among(data, marked)]],
        north=north_of(fit.coordinates, grid.bounds, aspect) if display.north_arrow else None,
    )


def _sampled(
    fit: Fit,
    topic: str,
    quantity: Field,
    grid: Grid,
    progress: Progress,
    depends_on: Hashable = None,
) -> Floats:
    """A coarse, a fine and a printed grid each keep their own, by their order of size."""
    key = grid.key, depends_on
    size = grid.size.bit_length()
    return cached(
        fit, f"map {topic} {size}", lambda: grid.sample(quantity, progress), key, progress=progress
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
    if display.quantity == "value":
        scale = value_scale(data, fit, display)
        return Shading(heights, scale, spike_remark(data, fit, display, scale))
    quantity = quantity_field(data, fit, display)
    asked = display.above, display.quantile, display.unit
    shades = _sampled(fit, display.quantity, quantity, grid, progress, asked)
    return quantity_shading(data, fit, display, shades, kept)


def _scale_bar_unit(fit: Fit, display: Display) -> str:
    if not display.scale_bar:  # a map without one need not load the coordinate system
        return ""
    typed = length_in_name(display.x_label)
    return length_unit(fit.coordinates) or (typed.symbol if typed else "")


def _site_labels(data: Dataset, display: Display) -> SiteLabels:
    if not has_column(data, display.labels):
        return SiteLabels()
    return cached(
        data,
        "site labels",
        lambda: labels_of(data, drawn_sites(data), display.labels),
        display.labels,
        progress=SILENT,
    )


def non_detects_among(data: Dataset, sites: Ints) -> Flags:
    """Which of these sites were below a limit of detection."""
    marks = data.extras.get("non_detect")
    return np.zeros(len(sites), dtype=bool) if marks is None else marks[sites] > 0


def drawn_sites(data: Dataset) -> Ints:
    """The sites to draw: all, or an even choice of them."""
    count = data.on_surface or len(data.values)
    if count <= MOST_DOTS:
        return np.arange(count)
    return np.random.default_rng(0).choice(count, MOST_DOTS, replace=False)


def _aspect(coordinates: Coordinates, bounds: Floats) -> tuple[float, bool]:
    """`Map.aspect`, and whether it is true to scale: a very thin map is widened to be seen."""
    sides = map_sides(coordinates, bounds)
    drawn = visible_sides(sides)
    lengths = all(axis.kind != "date" for axis in coordinates.axes)
    x, y = drawn / (bounds[1] - bounds[0])
    return float(y / x), lengths and bool((drawn == sides).all())
