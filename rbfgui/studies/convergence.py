"""Convergence studies: how each method's error falls with more sites, and with more time."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rbfgui.charts import Chart, Series, colour_of
from rbfgui.core.arrays import Ints
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Settings
from rbfgui.core.progress import SILENT, Progress
from rbfgui.data.dataset import Dataset
from rbfgui.data.folds import Folds
from rbfgui.fitting import OPTIONS, Fit, fit_dataset, samples_function
from rbfgui.fitting.covariate_sources import with_columns
from rbfgui.fitting.covariates import Column
from rbfgui.fitting.distances import solver_coordinates
from rbfgui.fitting.steps.suspects import suspects_and_peaks
from rbfgui.fitting.steps.transform import power_for
from rbfgui.studies.accuracy import Accuracy, probes_of

_FEWEST_SITES = 24
_MOST_SIZES = 8
_MOST_TESTED = 20_000
_NOISY_SECONDS = 0.1
_PATIENCE = 3.0
"""A method drops out after a fit that takes more seconds than this."""
_FEW_SITES = 1000
"""Up to here a slow fit is put down to loading libraries, or to a busy machine."""


@dataclass
class Trend:
    """One method's fits, as (sites, seconds, RMSE), and why they stopped early, if they did."""

    name: str
    """It includes the kernel, on which the error depends more than on the method."""
    points: list[tuple[int, float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def entrant_like(fit: Fit) -> tuple[str, Settings]:
    """The method and the kernel of a fit as `auto` chose them, with the fit's steps."""
    shared = ("kernel", "epsilon", "degree", "smoothing", "scale", "rotation")
    chosen = {name: x for name, x in fit.settings.items() if name in shared}
    return fit.method.name, {**chosen, **steps_of(fit)}


def steps_of(fit: Fit) -> Settings:
    """The fit's transform, covariates, barriers and so on, for other fits to take as they are.

    No file is read again, and a covariate is kept even at sizes where it does not help.
    """
    return fit.options | fit.surface.opened


def options_in(given: Settings) -> Settings:
    """The parameters that say what the data are, and so hold for every method in a study."""
    return {option.name: given[option.name] for option in OPTIONS if option.name in given}


def converge(
    data: Dataset, entrants: Mapping[str, tuple[str, Settings]], progress: Progress = SILENT
) -> list[Trend]:
    """Fit growing shares of `data` with each named (method, settings), small sizes first.

    The error is the true one where that is known, and otherwise that at a held-out tenth of the
    sites. Partial results are trends too.
    """
    if not entrants:
        raise InputError("Choose at least one method to study.")
    if len(data.values) < 4 * _FEWEST_SITES:
        raise InputError(f"A convergence study needs at least {4 * _FEWEST_SITES} sites.")
    covariates = [x for _, given in entrants.values() for x in given.get("covariates") or ()]
    columns = (x.name if isinstance(x, Column) else x for x in covariates)
    if names := list(dict.fromkeys(x for x in columns if isinstance(x, str))):
        data = with_columns(data, names)  # a share of the sites has no table to read them from
    order = np.random.default_rng(0).permutation(len(data.values))
    if data.source.get("options", {}).get("nodes", "halton") == "halton" and data.function:
        order.sort()  # every leading part of a Halton sequence is evenly spread
    if data.truth is not None:
        tested = Dataset(*probes_of(data, progress))
    else:
        (held,) = Folds.at_random(len(order), max(10, len(order) // _MOST_TESTED)).first(1)
        order = np.random.default_rng(1).permutation(np.flatnonzero(~held))
        # As in the report, suspects say nothing of the fit.
        held[_suspects(data, next(iter(entrants.values()))[1], progress)] = False
        tested = data.subset(held)
    count = min(_MOST_SIZES, int(np.log2(len(order) / _FEWEST_SITES)) + 1)
    sizes = (
        np.geomspace(max(len(order) / 256, _FEWEST_SITES), len(order), count).round().astype(int)
    )

    def share(size: int) -> Dataset:
        return data.subset(order[:size])

    trends = [Trend(name) for name in entrants]
    runs = [
        _fits(data, *entrant, sizes.tolist(), share, progress.quiet())
        for entrant in entrants.values()
    ]
    for step, fits in enumerate(itertools.zip_longest(*map(_until_refused, runs, trends))):
        progress.update(step / len(sizes))
        for trend, fit in zip(trends, fits, strict=True):
            if fit is not None:
                misses = fit.kind.difference(fit.predict(tested, progress.quiet()), tested.values)
                known = ~np.isnan(misses)  # a fit is blank where a covariate is missing
                if not known.any():
                    continue
                error = Accuracy.of(misses[known]).rmse
                if (kernel := fit.settings.get("kernel") or "") not in trend.name:
                    trend.name += f" · {kernel}"
                trend.points.append((_size_of(fit), fit.seconds, error))
        progress.offer(lambda: [Trend(t.name, list(t.points), list(t.notes)) for t in trends])
    return trends


def _suspects(data: Dataset, given: Settings, progress: Progress) -> Ints:
    """Directions have none, and a hot spot among skewed values is none."""
    if given.get("period"):
        return np.empty(0, dtype=np.int64)
    name = given.get("transform")
    scale = None if name in (None, "none") else power_for(name, data.values)
    return suspects_and_peaks(data, scale, progress)[0]


def _size_of(fit: Fit) -> int:
    facts = fit.solution.facts
    return int(facts["sites"] if "sites" in facts else facts["nodes"])


def _fits(
    data: Dataset,
    method: str,
    settings: Settings,
    sizes: Sequence[int],
    share: Callable[[int], Dataset],
    progress: Progress,
) -> Iterator[Fit]:
    """Ever larger fits. A method that chooses its own sites goes up by `level`."""
    own_sites = samples_function(method, data)
    if data.coordinates.degrees:  # a share of the data does not know that a crs was named
        is_true = solver_coordinates(data, settings).projected
        settings = {**settings, "distances": "true" if is_true else "degrees"}
    tasks: Iterator[tuple[Dataset, Settings]] = (
        ((data, {**settings, "level": level}) for level in itertools.count(1))
        if own_sites
        else ((share(size), settings) for size in sizes)
    )
    for part, given in tasks:
        fit = fit_dataset(part, method, given, progress)
        if fit.seconds < _NOISY_SECONDS:
            again = (fit_dataset(part, method, given, progress) for _ in range(2))
            fit = min(fit, *again, key=lambda each: each.seconds)
        yield fit
        if _size_of(fit) >= sizes[-1]:
            return
        if fit.seconds > _PATIENCE and _size_of(fit) > _FEW_SITES:
            raise InputError(f"it took {fit.seconds:.0f} s at {_size_of(fit):,} sites already.")


def _until_refused(fits: Iterator[Fit], trend: Trend) -> Iterator[Fit]:
    try:
        yield from fits
    except InputError as error:
        trend.notes.append(f"{trend.name} stopped: {error}")


def slope_of(x: Sequence[float], y: Sequence[float]) -> tuple[float, float] | None:
    """The least-squares line log y = slope log x + intercept, if the points define one."""
    logs = np.log([pair for pair in zip(x, y, strict=True) if min(pair) > 0]).reshape(-1, 2)
    if len(logs) < 2 or np.ptp(logs[:, 0]) < 1e-3:
        return None
    slope, intercept = np.polyfit(logs[:, 0], logs[:, 1], 1)
    return float(slope), float(intercept)


def convergence_charts(data: Dataset, trends: Sequence[Trend]) -> list[Chart]:
    """Error against sites and against seconds, each with its fitted slope."""
    charts = []
    for column, label in enumerate(("sites", "seconds")):
        series = []
        for index, trend in enumerate(trends):
            x, y = [p[column] for p in trend.points], [p[2] for p in trend.points]
            line, colour = slope_of(x, y), colour_of(index)
            name = f"{trend.name}, slope {line[0]:.1f}" if line else trend.name
            series.append(Series(name, x, y, "marked", colour))
            if line:
                ends = np.array([min(x), max(x)])
                series.append(Series("", ends, np.exp(line[1]) * ends ** line[0], "dashed", colour))
        charts.append(Chart(label, "RMSE" if data.truth else "held-out RMSE", series, True, True))
    return charts


def history_chart(fits: Mapping[str, Fit], lead: Fit) -> Chart | None:
    """How `lead` converged, beside the named fits whose progress is counted the same way."""
    history = lead.solution.history
    if history is None:
        return None
    alike = {
        name: other
        for name, fit in fits.items()
        if (other := fit.solution.history) and other.by_level == history.by_level
    }
    series = [
        Series(name, other.x, other.y, "marked", colour_of(index))
        for index, (name, other) in enumerate(alike.items())
    ]
    x_label = " or ".join(dict.fromkeys(other.x_label.lower() for other in alike.values()))
    same = len({other.y_label for other in alike.values()}) == 1
    return Chart(x_label, history.y_label if same else "residual", series, history.by_level, True)
