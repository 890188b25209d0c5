"""Sites that trace contours. They all lie on the levels, and so hide what happens between."""

from dataclasses import dataclass

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.numerics.neighbours import nearest
from rbfgui.numerics.tree import build_tree

_FEWEST_SITES, _SAMPLE = 100, 2000
_SHARP_TURN = np.cos(np.radians(20))


@dataclass(frozen=True)
class Contours:
    interval: float
    spacing: float
    """The usual distance between the sites along one."""
    is_rough: bool
    """Whether they turn sharply from site to site: then the ground is rough between them too."""

    @property
    def hidden_variance(self) -> float:
        """On rough ground, that of a value which may lie anywhere between two levels."""
        return self.interval**2 / 12 if self.is_rough else 0.0


def contours_of(points: Floats, values: Floats) -> Contours | None:
    """None unless the (N, 2) sites lie along lines, on each of which the values are equal."""
    count, dim = points.shape
    if dim != 2 or count < _FEWEST_SITES:
        return None
    round_off = 1e-6 * float(np.ptp(values))
    sample = np.random.default_rng(0).choice(count, min(count, _SAMPLE), replace=False)
    steps = np.diff(np.sort(values[sample]))
    steps = steps[steps > round_off]
    if not 2 <= len(steps) < len(sample) / 5:
        return None
    distances, near = nearest(build_tree(points, 32), points[sample], 3)
    level = np.abs(values[near[:, 1:]] - values[sample, None]) <= round_off
    first, second = ((points[near[:, k]] - points[sample]) / distances[:, k, None] for k in (1, 2))
    straightness = np.abs((first * second).sum(axis=1))
    if level[:, 0].mean() < 0.9 or np.median(straightness) < 0.8:
        return None
    is_rough = np.mean(straightness < _SHARP_TURN) > 0.25
    return Contours(float(np.median(steps)), float(np.median(distances[:, 1:])), bool(is_rough))
