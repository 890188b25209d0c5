"""A curve or a map as a PNG, drawn without a display."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.dataset import Dataset
from rbfgui.scene.export.shapes import axes_of
from rbfgui.scene.fields import contour_levels, span_of
from rbfgui.scene.grid import Grid

_MOST_DOTS = 20_000


def write_picture(
    grid: Grid, values: Floats, sites: Dataset | None, names: Sequence[str], path: Path
) -> None:
    """`names` are those of the axes and of the value."""
    from matplotlib.figure import Figure  # slow to load

    figure = Figure(figsize=(8, 6), layout="compressed")
    axes, nodes = figure.subplots(), axes_of(grid)
    if len(nodes) == 1:
        axes.plot(nodes[0], values)
    else:
        heights = np.ma.masked_invalid(values.reshape(grid.shape[::-1]))
        painted = axes.pcolormesh(*nodes, heights, cmap="viridis", rasterized=True)
        levels = contour_levels(span_of(values))
        axes.contour(*nodes, heights, levels, colors="white", linewidths=0.4, alpha=0.7)
        figure.colorbar(painted).set_label(names[2], parse_math=False)
        sides = np.ptp(grid.bounds, axis=0)
        axes.set_aspect("equal" if sides.max() < 10 * sides.min() else "auto")
    if sites is not None:
        shown = slice(None, None, len(sites.values) // _MOST_DOTS + 1)
        dots = np.column_stack([sites.positions[shown], sites.values[shown]])
        size = float(np.clip(60 / np.sqrt(len(dots)), 0.7, 5))
        axes.plot(
            *dots.T[:2],
            ".",
            color="black",
            markersize=size,
            markeredgewidth=0,
            scalex=False,
            scaley=len(nodes) == 1,
        )
    axes.set_xlim(*grid.bounds[:, 0])
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 8))
    axes.set_xlabel(names[0], parse_math=False)
    axes.set_ylabel(names[1], parse_math=False)
    figure.savefig(path, dpi=160, bbox_inches="tight")
