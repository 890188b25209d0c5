"""A real elevation model to draw samples from: the Jacksboro fault, as matplotlib ships it."""

from dataclasses import dataclass
from functools import cache

import contourpy
import numpy as np
from scipy.ndimage import map_coordinates

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.data.cleaning import clean

_METRES_PER_DEGREE = 111_195.0


@dataclass(frozen=True, eq=False)
class Terrain:
    """heights[i, j] lies i cells east and j cells north of the south-west corner."""

    heights: Floats
    cell: Floats
    """The sides (2,) of a cell in metres."""

    @property
    def extent(self) -> Floats:
        return self.cell * (np.array(self.heights.shape) - 1)

    def height(self, points: Floats) -> Floats:
        """The bilinear interpolant (M,) at points (M, 2)."""
        return map_coordinates(self.heights, (points / self.cell).T, order=1, mode="nearest")

    def contour_points(self, interval: float, count: int, progress: Progress) -> Floats:
        """At most `count` points (M, 2), evenly picked along the contour lines."""
        tracer = contourpy.contour_generator(z=self.heights.T, line_type="ChunkCombinedOffset")
        lines = []
        for level in np.arange(interval, self.heights.max(), interval):
            progress.check()
            lines += [line for line in tracer.lines(level)[0] if line is not None]
        if not lines:
            raise InputError(f"No height is a multiple of {interval:g} m. Lower the interval.")
        vertices = np.concatenate(lines) * self.cell
        vertices = clean(vertices, np.zeros(len(vertices)), progress).points  # rings repeat a point
        return vertices[np.linspace(0, len(vertices) - 1, min(count, len(vertices))).astype(int)]


@cache
def jacksboro() -> Terrain:
    from matplotlib.cbook import get_sample_data  # slow to load

    with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as model:
        latitude = np.radians((model["ymin"] + model["ymax"]) / 2)
        cell = _METRES_PER_DEGREE * np.array([model["dx"] * np.cos(latitude), model["dy"]])
        return Terrain(model["elevation"][::-1].T.astype(np.float64), cell)
