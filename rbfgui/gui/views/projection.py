"""From places in the drawn box to pixels, and back."""

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class ScreenProjection:
    matrix: Floats
    window: Floats

    def __call__(self, places: Floats) -> Floats:
        """The pixels (..., 2) of places (..., 3)."""
        clip = places @ self.matrix[:, :3].T + self.matrix[:, 3]
        return (clip[..., :2] / clip[..., 3:] * [1, -1] + 1) / 2 * self.window

    def depth(self, places: Floats) -> Floats:
        """It grows away from the viewer."""
        clip = places @ self.matrix[2:, :3].T + self.matrix[2:, 3]
        return clip[..., 0] / clip[..., 1]

    def ray(self, pixel: Floats) -> tuple[Floats, Floats]:
        """A place that is drawn at this pixel, and the unit vector from it away from the viewer."""
        x, y = (2 * pixel / self.window - 1) * [1, -1]
        ends = np.linalg.solve(self.matrix, [[x, x], [y, y], [-1, 1], [1, 1]])
        near, far = (ends[:3] / ends[3]).T
        return near, (far - near) / np.linalg.norm(far - near)

    def on_level(self, pixel: Floats, height: float) -> Floats:
        """The place at this height that is drawn at this pixel."""
        start, away = self.ray(pixel)
        slope = away[2] if abs(away[2]) > 1e-6 else -1e-6
        return start + away * (height - start[2]) / slope
