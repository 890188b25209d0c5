"""The empirical variogram by direction, beside the model that kriging has fitted.

In each class of lags it is Matheron's estimate: the mean of (zᵢ − zⱼ)² / 2 over the pairs of sites.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbfgui.charts import COLOURS, Chart, Series, colour_of
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit

ALL = "all directions"
TOLERANCE = 22.5
"""A pair counts for a direction if it lies within this many degrees of it."""
_AZIMUTHS = {"north–south": 0, "NE–SW": 45, "east–west": 90, "NW–SE": 135}
_MOST_HEADS, _MOST_PAIRS = 2000, 2_000_000
_NEIGHBOURS = 500
_FEWEST_PAIRS = 8
"""A class with fewer is not plotted."""


@dataclass(frozen=True)
class Empirical:
    """For each class of lags that has pairs: their mean lag, semivariance and number."""

    lags: Floats
    semivariances: Floats
    pairs: Ints


@dataclass(frozen=True)
class Variogram:
    edges: Floats
    """Of the classes of lags."""
    directions: dict[str, Floats]
    """Unit vectors, by name."""
    empirical: dict[str, Empirical]
    """For `ALL`, and for each direction."""
    pairs: int
    sampled: bool
    """Whether the pairs are a random choice of those within reach."""


def variogram_of(
    data: Dataset, fit: Fit, reach: float | None = None, progress: Progress = SILENT
) -> Variogram:
    """The variogram of the sites that steered `fit`, with lags up to `reach` as `fit` measures."""
    if len(fit.isolated):
        data = data.subset(np.delete(np.arange(len(data.values)), fit.isolated))
    if len(data.values) < 5:
        raise InputError("A variogram needs more sites than these.")
    points, random = fit.coordinates.flat(data.positions), np.random.default_rng(0)
    progress.update(0.1)
    reach = reach or _usual_reach(points, random)
    progress.update(0.3)
    first, second, sampled = _pairs(points, reach, random)
    progress.update(0.6)
    steps = points[first] - points[second]
    lags = np.linalg.norm(steps, axis=1)
    halves = fit.kind.difference(data.values[first], data.values[second]) ** 2 / 2
    count = int(np.clip(len(lags) // 100, 5, 20))
    classes = np.minimum((lags * (count / reach)).astype(np.int64), count - 1)
    directions = _directions(fit)

    def estimate(kept: np.ndarray | slice) -> Empirical:
        progress.check()
        pairs, lag_sums, sums = (
            np.bincount(classes[kept], weights, count)
            for weights in (None, lags[kept], halves[kept])
        )
        some = pairs > 0
        return Empirical(lag_sums[some] / pairs[some], sums[some] / pairs[some], pairs[some])

    empirical = {ALL: estimate(slice(None))}
    for name, unit in directions.items():
        empirical[name] = estimate(np.abs(steps @ unit) >= lags * np.cos(np.radians(TOLERANCE)))
    return Variogram(np.linspace(0, reach, count + 1), directions, empirical, len(lags), sampled)


def _usual_reach(points: Floats, random: np.random.Generator) -> float:
    """A third of the diagonal; in a large survey, as far as a few hundred neighbours."""
    reach = float(np.linalg.norm(np.ptp(points, axis=0))) / 3
    if len(points) > _NEIGHBOURS:
        share = min(1.0, 50_000 / len(points))
        some = points[random.random(len(points)) < share]
        gaps, _ = KDTree(some).query(random.choice(some, 100), [max(int(_NEIGHBOURS * share), 2)])
        reach = min(reach, float(np.median(gaps)))
    return float(f"{reach:.2g}")


def _pairs(points: Floats, reach: float, random: np.random.Generator) -> tuple[Ints, Ints, bool]:
    """The ends of distinct pairs within reach, and whether any such pair was left out."""
    count = len(points)
    heads = random.permutation(count)[:_MOST_HEADS]
    head_tree = KDTree(points[heads])
    near = head_tree.count_neighbors(head_tree, reach) * count / len(heads)
    share = 1.0 if len(heads) == count else _MOST_PAIRS / near
    tails = np.flatnonzero(random.random(count) < share)
    tail_tree = KDTree(points[tails], balanced_tree=False)
    found = head_tree.sparse_distance_matrix(tail_tree, reach, output_type="ndarray")
    first, second = heads[found["i"]], tails[found["j"]]
    is_head, is_tail = (np.bincount(ends, minlength=count) > 0 for ends in (heads, tails))
    once = (first < second) | ~(is_head[second] & is_tail[first])
    return first[once], second[once], len(heads) < count


def _directions(fit: Fit) -> dict[str, Floats]:
    """Four on the map, and the third axis. None along a line, in more dimensions or on a globe."""
    own = fit.coordinates
    if own.dim not in (2, 3) or own.flat_dim != own.dim:
        return {}
    axes = np.eye(own.dim)
    east, north = own.degrees or (0, 1)
    directions = {
        name: np.sin(angle) * axes[east] + np.cos(angle) * axes[north]
        for name, angle in zip(_AZIMUTHS, np.radians(list(_AZIMUTHS.values())), strict=True)
    }
    others = (k for k in range(own.dim) if k not in (east, north))
    return directions | {f"along {own.names[k]}": axes[k] for k in others}


def model_of(fit: Fit) -> Callable[[Floats], Floats] | None:
    """The fit's own variogram (M,) as a function of flat lags (M, d), if it has one."""
    variogram, frame = getattr(fit.solution.expansion, "variogram", None), fit.coordinates.frame
    if variogram is None or frame is None or fit.kind.is_cyclic:
        return None
    return lambda lags: variogram(np.ascontiguousarray(lags @ frame.matrix))


def variogram_charts(found: Variogram, fit: Fit, unit: str = "") -> list[Chart]:
    """One chart for all directions together, and one for each apart. Lines are the model."""
    model, lags = model_of(fit), np.linspace(0, found.edges[-1], 51)[1:]
    around = np.random.default_rng(0).normal(size=(48, fit.coordinates.flat_dim))
    around /= np.linalg.norm(around, axis=1, keepdims=True)

    def series(name: str, units: Floats, colour: str) -> list[Series]:
        each = found.empirical[name]
        kept = each.pairs >= _FEWEST_PAIRS
        if not kept.any():
            return []
        x, y = each.lags[kept], each.semivariances[kept]
        if model is None:
            return [Series(name, x, y, "marked", colour)]
        curve = model(np.vstack([lag * units for lag in lags])).reshape(len(lags), -1).mean(axis=1)
        line = Series(f"model, {name}", lags, curve, "line", colour, in_legend=name == ALL)
        return [Series(name, x, y, "dots", colour), line]

    def chart(shown: list[Series]) -> Chart:
        top = 1.15 * max(float(np.max(each.y)) for each in shown if each.style != "line")
        x_label = f"lag ({unit})" if unit else "lag"
        return Chart(x_label, "semivariance", shown, y_range=(0.0, top or 1.0))

    apart = [
        each
        for index, (name, way) in enumerate(found.directions.items())
        for each in series(name, way[None], colour_of(index))
    ]
    return [chart(shown) for shown in (series(ALL, around, COLOURS[0]), apart) if shown]
