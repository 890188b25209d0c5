"""A sweep as an animated GIF for slides: the fits, and a cursor that moves along their errors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rbfgui.charts import Chart, colour_of
from rbfgui.charts.saving import MATPLOTLIB_LOCK, draw_chart
from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.studies.sweep.charts import section_chart, sweep_charts
from rbfgui.studies.sweep.curve import Curve

ANIMATION_FORMATS = {".gif": "Animated GIF"}
CURSOR_COLOUR = "#d1493f"

_MOST_CURVES = 4
_MOST_FRAMES = 100
_INCHES, _DOTS_PER_INCH = (10, 5.625), 128
"""1280 × 720 pixels, with text large enough for a projector."""
_FRAME_MS, _PAUSE_MS = 200, 1500
_SIDE, _EXACT_SIDE = 240, 60


def check_animation(curve_count: int) -> None:
    if curve_count > _MOST_CURVES:
        raise InputError(
            f"An animation has room for {_MOST_CURVES} curves, not {curve_count}. "
            "Sweep fewer kernels or solvers."
        )


def save_animation(
    data: Dataset, curves: Sequence[Curve], path: PathLike, progress: Progress = SILENT
) -> None:
    """One frame for each ε, from peaked to flat. It pauses at both ends and at each minimum."""
    check_animation(len(curves))
    swept = sorted(curves[0].points, reverse=True)
    pauses = {swept[0], swept[-1], *(curve.best for curve in curves)}
    epsilons = sorted({*swept[:: -(-len(swept) // _MOST_FRAMES)], *pauses}, reverse=True)
    with MATPLOTLIB_LOCK:
        first, *others = _frames(data, curves, epsilons, progress)
    durations = [_PAUSE_MS if epsilon in pauses else _FRAME_MS for epsilon in epsilons]
    with atomic_path(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=others, duration=durations, loop=0)


def _frames(
    data: Dataset, curves: Sequence[Curve], epsilons: Sequence[float], progress: Progress
) -> Iterator[Any]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg  # slow to load
    from matplotlib.figure import Figure

    figure = Figure(_INCHES, _DOTS_PER_INCH, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    rows, columns = min(len(curves), 2), -(-len(curves) // 2)
    halves = figure.add_gridspec(1, 2, width_ratios=(columns / rows + 0.3, 1.2))
    cells = halves[0].subgridspec(rows, columns)
    panes = [figure.add_subplot(cells[index]) for index in range(len(curves))]
    errors = figure.add_subplot(halves[1])
    draw_chart(errors, replace(_unnamed(sweep_charts(data, curves)[0]), x_label="ε"))
    if legend := errors.get_legend():
        legend.set_loc("upper right")  # or it would dodge the cursor
    cursor = errors.axvline(epsilons[0], color=CURSOR_COLOUR, linewidth=2)
    draw_fit = _draw_section if data.dim == 1 else _draw_map
    for number, epsilon in enumerate(epsilons):
        progress.update(number / len(epsilons), f"Frame {number + 1} of {len(epsilons)}")
        for index, (pane, curve) in enumerate(zip(panes, curves, strict=True)):
            pane.clear()
            draw_fit(pane, data, curve, epsilon, colour_of(index), progress.quiet())
            pane.set_title(curve.name, color=colour_of(index), fontweight="bold")
        cursor.set_xdata([epsilon])
        errors.set_title(f"ε = {epsilon:.3g}", fontsize="xx-large")
        if number == 0 and data.dim > 1:
            bar = figure.colorbar(panes[0].images[0], ax=panes, extend="both", shrink=0.7)
            bar.set_label(data.value_name, parse_math=False)
        canvas.draw()
        figure.set_layout_engine("none")  # later frames keep the first one's layout
        yield _in_256_colours(np.asarray(canvas.buffer_rgba())[..., :3])


def _in_256_colours(pixels: np.ndarray) -> Any:
    """Dithered. The curves' colours are reserved, since they cover too few pixels to be chosen."""
    from PIL import Image

    reserved = [CURSOR_COLOUR, *map(colour_of, range(_MOST_CURVES))]
    picture = Image.fromarray(pixels)
    palette = picture.quantize(256 - len(reserved))
    extra = bytes.fromhex("".join(reserved).replace("#", ""))
    palette.putpalette([*(palette.getpalette() or []), *extra])
    return picture.quantize(palette=palette)


def _unnamed(chart: Chart) -> Chart:
    """The fits' titles have the curves' colours, and serve as the legend."""
    return replace(chart, series=[replace(series, name="") for series in chart.series])


def _value_range(data: Dataset, margin: float) -> tuple[float, float]:
    """The same in every frame, so that a fit that goes wild is seen to."""
    room = margin * (float(np.ptp(data.values)) or 1.0)
    return float(data.values.min()) - room, float(data.values.max()) + room


def _draw_section(
    axes: Any, data: Dataset, curve: Curve, epsilon: float, colour: str, progress: Progress
) -> None:
    chart = section_chart(data, curve, epsilon, colour, progress)
    draw_chart(axes, replace(_unnamed(chart), y_range=_value_range(data, 0.5)))


def _draw_map(
    axes: Any, data: Dataset, curve: Curve, epsilon: float, colour: str, progress: Progress
) -> None:
    """The first two axes, with any others held at their middle. Shading shows small ripples."""
    from matplotlib import colormaps
    from matplotlib.colors import LightSource

    side = _EXACT_SIDE if curve.solver == "exact" else _SIDE
    heights = curve.values_at(data, epsilon, _plane(data.bounds, side), progress).reshape(side, -1)
    low, high = _value_range(data, 0.02)
    shares = np.nan_to_num((heights - low) / (high - low)).clip(0, 1)
    light = LightSource(225, 45).hillshade(shares, vert_exag=0.4 * side, fraction=1)
    colours = colormaps["viridis"](shares)[..., :3] * (0.55 + 0.45 * light[..., None])
    extent = data.bounds[:, :2].T.ravel()
    image = axes.imshow(colours, origin="lower", extent=extent, interpolation="bilinear")
    image.set(cmap="viridis", clim=(low, high))
    axes.set(xticks=[], yticks=[], aspect="auto", box_aspect=_tallness(data))


def _plane(bounds: Floats, side: int) -> Floats:
    x = np.tile(bounds.mean(axis=0), (side * side, 1))
    x[:, :2] = np.stack(
        np.meshgrid(*np.linspace(bounds[0, :2], bounds[1, :2], side).T), -1
    ).reshape(-1, 2)
    return x


def _tallness(data: Dataset) -> float:
    width, height = np.ptp(data.bounds[:, :2], axis=0)
    return float(np.clip(height / width, 0.25, 4)) if width else 1.0
