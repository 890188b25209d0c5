"""The empirical variogram by direction, with one model fitted to its points.

In each class of lags it is Matheron's estimate: the mean of (zᵢ − zⱼ)² / 2 over the pairs of sites.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rbfgui.charts import COLOURS, Chart, Series, colour_of
from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.fitting import Fit
from rbfgui.fitting.breaklines import ON_A_LINE
from rbfgui.fitting.covariates import east_first
from rbfgui.fitting.neighbours import are_parted
from rbfgui.studies.variogram_model import Model, Pairs, fit_model

ALL = "all directions"
TOLERANCE = 22.5
"""A pair counts for a direction if it lies within this many degrees of it."""
_AZIMUTHS = {"north–south": 0, "NE–SW": 45, "east–west": 90, "NW–SE": 135}
_MOST_HEADS, _MOST_PAIRS = 2000, 2_000_000
"""The number of pairs grows as the square of the sites, so larger data are sampled."""
_NEIGHBOURS = 500
"""In a large survey the lags reach as far as so many neighbours."""
_FEWEST_PAIRS = 8
"""A class with fewer is not plotted."""
_SAMPLED_PAIRS = 100
"""The model is averaged over so many of the pairs in each class."""
_FEWEST_POINTS = 5
"""No model is fitted to fewer plotted points."""
_ENOUGH_OFF_LINES = 30


@dataclass(frozen=True)
class Empirical:
    """For each class of lags that has pairs: their mean lag, semivariance and number."""

    lags: Floats
    semivariances: Floats
    pairs: Ints
    sample: Pairs
    """Some of the pairs in each class, with their steps to the east and north first."""

    @property
    def plotted(self) -> "Empirical":
        """Without the classes that have too few pairs to mean anything."""
        kept = self.pairs >= _FEWEST_PAIRS
        used = kept[self.sample.point]
        sample = Pairs(self.sample.steps[used], (np.cumsum(kept) - 1)[self.sample.point[used]])
        return Empirical(self.lags[kept], self.semivariances[kept], self.pairs[kept], sample)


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
    model: Model | None = None
    """None if there are too few points for one, or the values are all equal."""


def variogram_of(fit: Fit, reach: float | None = None, progress: Progress = SILENT) -> Variogram:
    """The variogram of the values that the method saw, with lags up to `reach` as `fit` measures.

    So it is of the logarithms under a transform, and of the residuals beside covariates.
    Directions are taken as they are, with their differences the short way round. A pair that a
    barrier parts does not count, since it would measure the step and not the ground.
    """
    data = _measured(fit)
    if len(data.values) < 5:
        raise InputError("A variogram needs more sites than these.")
    points, random = fit.coordinates.flat(data.positions), np.random.default_rng(0)
    progress.update(0.1)
    reach = reach or _usual_reach(points, random)
    progress.update(0.3)
    first, second, sampled = _pairs(points, reach, random)
    if fit.barriers:
        is_kept = ~are_parted(fit.barriers, data.positions[first], data.positions[second], progress)
        first, second = first[is_kept], second[is_kept]
    progress.update(0.6)
    steps = points[first] - points[second]
    lags = np.linalg.norm(steps, axis=1)
    halves = fit.kind.difference(data.values[first], data.values[second]) ** 2 / 2
    count = int(np.clip(len(lags) // 100, 5, 20))
    classes = np.minimum((lags * (count / reach)).astype(np.int64), count - 1)
    directions = _directions(fit)
    order = east_first(fit.coordinates) if directions else list(range(points.shape[1]))

    def estimate(kept: Ints) -> Empirical:
        progress.check()
        pairs, lag_sums, sums = (
            np.bincount(classes[kept], weights, count)
            for weights in (None, lags[kept], halves[kept])
        )
        some = pairs > 0
        drawn = [_spread_out(kept[classes[kept] == k], steps) for k in np.flatnonzero(some)]
        point = np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
        sample = Pairs(steps[np.concatenate([kept[:0], *drawn])][:, order], point)
        means = lag_sums[some] / pairs[some], sums[some] / pairs[some]
        return Empirical(*means, pairs[some], sample)

    empirical = {ALL: estimate(np.arange(len(lags)))}
    for name, unit in directions.items():
        is_along = np.abs(steps @ unit) >= lags * np.cos(np.radians(TOLERANCE))
        empirical[name] = estimate(np.flatnonzero(is_along))
    found = Variogram(np.linspace(0, reach, count + 1), directions, empirical, len(lags), sampled)
    progress.update(0.8)
    return replace(found, model=_model_of(found, progress))


def _measured(fit: Fit) -> Dataset:
    """Without the sites on breaklines, if enough others remain. Most of those are interpolated."""
    data = fit.data if fit.kind.is_cyclic else fit.method_data
    is_off = ~data.extras.get(ON_A_LINE, np.zeros(len(data.values), dtype=bool))
    return data.subset(is_off) if _ENOUGH_OFF_LINES <= is_off.sum() < len(is_off) else data


def _spread_out(pairs: Ints, steps: Floats) -> Ints:
    """A sample of the pairs in which each direction has its share."""
    pairs = pairs[:: len(pairs) // (50 * _SAMPLED_PAIRS) + 1]
    order = np.argsort(np.arctan2(steps[pairs, 0], steps[pairs, -1]) % np.pi)
    return pairs[order[np.linspace(0, len(pairs) - 1, min(len(pairs), _SAMPLED_PAIRS)).astype(int)]]


def _model_of(found: Variogram, progress: Progress) -> Model | None:
    """The model of all the plotted points. It has directions if each has enough of them."""
    parts = [each.plotted for each in found.empirical.values()]
    has_directions = len(parts) > 1 and all(len(each.lags) >= 3 for each in parts[1:])
    parts = parts if has_directions else parts[:1]
    if len(parts[0].lags) < _FEWEST_POINTS or not parts[0].semivariances.any():
        return None
    starts = np.cumsum([0, *(len(each.lags) for each in parts[:-1])])
    pairs = Pairs(
        np.concatenate([each.sample.steps for each in parts]),
        np.concatenate([each.sample.point + k for each, k in zip(parts, starts, strict=True)]),
    )
    semivariances = np.concatenate([each.semivariances for each in parts])
    counts = np.concatenate([each.pairs for each in parts])
    return fit_model(pairs, semivariances, counts, has_directions, progress)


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
    east, north, *others = east_first(own)
    directions = {
        name: np.sin(angle) * axes[east] + np.cos(angle) * axes[north]
        for name, angle in zip(_AZIMUTHS, np.radians(list(_AZIMUTHS.values())), strict=True)
    }
    return directions | {f"along {own.names[k]}": axes[k] for k in others}


def variogram_charts(found: Variogram, unit: str = "") -> list[Chart]:
    """One chart for all directions together, and one for each apart.

    A line is the model's mean over the same pairs as the points, so the two can be compared.
    """

    def series(name: str, colour: str) -> list[Series]:
        each = found.empirical[name].plotted
        if not len(each.lags):
            return []
        if found.model is None:
            return [Series(name, each.lags, each.semivariances, "marked", colour)]
        curve = each.sample.mean(found.model(each.sample.steps))
        line = Series(f"model, {name}", each.lags, curve, "line", colour, in_legend=name == ALL)
        return [Series(name, each.lags, each.semivariances, "dots", colour), line]

    def chart(shown: list[Series]) -> Chart:
        top = 1.15 * max(float(np.max(each.y)) for each in shown)
        x_label = f"lag ({unit})" if unit else "lag"
        return Chart(x_label, "semivariance", shown, y_range=(0.0, top or 1.0))

    apart = [
        each
        for index, name in enumerate(found.directions)
        for each in series(name, colour_of(index))
    ]
    return [chart(shown) for shown in (series(ALL, COLOURS[0]), apart) if shown]
