"""A figure of a paper: how its panels are computed, and how they are written as a picture."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rbfgui.charts import Chart
from rbfgui.charts.saving import draw_chart, picture_for
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.progress import Progress

FORMATS = {".png": "PNG image", ".svg": "SVG drawing", ".pdf": "PDF document"}
_PANEL_INCHES = (5.2, 3.8)


@dataclass(frozen=True, eq=False)
class Image:
    title: str
    pixels: NDArray[np.uint8]
    """(height, width, 4) in RGBA, transparent where nothing is drawn."""


Panel = Chart | Image


@dataclass(frozen=True)
class Figure:
    name: str
    """Its name in the paper, such as "Figure 2.1"."""
    caption: str
    panels: Callable[[bool, Progress], Sequence[Panel]]
    """Computes them: at small sizes, or at the `full` ones, which take minutes."""
    columns: int = 2
    missing: Callable[[], str | None] = lambda: None
    """What it needs and this machine lacks."""

    def file_stem(self, paper: str) -> str:
        return f"{paper}-{self.name.lower().replace(' ', '-').replace('.', '-')}"

    def save(self, panels: Sequence[Panel], path: PathLike) -> None:
        """Write the panels under the caption, in the format of the suffix. Needs no display."""
        if Path(path).suffix.lower() not in FORMATS:
            raise InputError(
                f"Cannot write a figure to {path}. End the name in .png, .svg or .pdf."
            )
        rows, (width, height) = -(-len(panels) // self.columns), _PANEL_INCHES
        size = (width * self.columns, height * rows + 0.6)
        caption = textwrap.fill(f"{self.name}. {self.caption}", 64 * self.columns)
        with atomic_path(path) as scratch, picture_for(scratch, size, dpi=130) as page:
            page.suptitle(caption, fontsize="medium", parse_math=False)
            for place, panel in enumerate(panels, 1):
                axes = page.add_subplot(rows, self.columns, place)
                if isinstance(panel, Chart):
                    draw_chart(axes, panel)
                else:
                    axes.imshow(panel.pixels)
                    axes.set_title(panel.title, fontsize="medium")
                    axes.set_axis_off()
