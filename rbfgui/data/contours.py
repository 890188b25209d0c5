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
    """The usual distance from a site to the next."""
    is_rough: bool
    """Whether they turn sharply from site to site: then the ground is rough between them too."""

    @property
    def hidden_variance(self) -> float:
        """On rough ground, that of a value which may lie anywhere between two levels."""
        return self.interval**2 / 12 if self.is_rough else 0.0


def contours_of(points: Floats, values: Floats) -> Contours | None:
    """None unless the values at the (N, 2) sites take few levels, mostly those of their neighbours.

    Coarsely rounded values pass too, and hide as much.
    """
    count, dim = points.shape
    if dim != 2 or count < _FEWEST_SITES:
        return None
    round_off = 1e-6 * float(np.ptp(values))
    sample = np.random.default_rng(0).choice(count, min(count, _SAMPLE), replace=False)
    steps = np.diff(np.sort(values[sample]))
    rises = np.flatnonzero(steps > round_off)
    commonest = np.diff(rises, prepend=0, append=len(sample)).max()
    if not 2 <= len(rises) < len(sample) / 5 or 2 * commonest > len(sample):
        return None
    distances, near = nearest(build_tree(points, 32), points[sample], 3)
    if np.mean(np.abs(values[near[:, 1]] - values[sample]) <= round_off) < 0.5:
        return None
    first, second = ((points[near[:, k]] - points[sample]) / distances[:, k, None] for k in (1, 2))
    straightness = np.abs((first * second).sum(axis=1))
    is_rough = np.mean(straightness < _SHARP_TURN) > 0.25
    interval, spacing = np.median(steps[rises]), np.median(distances[:, 1])
    return Contours(float(interval), float(spacing), bool(is_rough))
