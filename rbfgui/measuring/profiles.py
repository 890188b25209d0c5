"""A fit along a straight line of the map, with its standard error and the sites beside it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rbfgui.charts import COLOURS, Chart, Series
from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import WROTE, Rows
from rbfgui.core.tables import write_csv
from rbfgui.data.dataset import Dataset
from rbfgui.data.ground import Ground
from rbfgui.fitting import Fit
from rbfgui.measuring.bases import base_heights, require_comparable
from rbfgui.measuring.meanings import Meanings, meanings_of, write_table_metadata
from rbfgui.measuring.units import amount_text, length_unit, with_unit
from rbfgui.sampling.blanking import Blanking
from rbfgui.sampling.lines import barrier_lines, crease_lines

_SAMPLES = 501
_MOST_SITES = 3000
_REACHES = (0.002, 0.05)
"""The least and the most, as shares of the map's side, that sites are shown beside a line."""
_BESIDE = 1e-4
"""The share of a profile's length before and after a barrier at which its two sides are read."""


@dataclass(frozen=True, eq=False)
class Profile:
    """Distances are on the ground. Values are NaN where the map is blank, and on a barrier."""

    distances: Floats
    positions: Floats
    values: Floats
    std: Floats | None
    interval: tuple[Floats, Floats] | None
    """Where a new measurement should fall 19 times in 20."""
    rival: Floats | None
    """The values of a second fit, in the unit of the first."""
    sites: Ints
    """Those within `reach` of the line, or the nearest few thousand."""
    site_distances: Floats
    site_offsets: Floats
    site_values: Floats
    reach: float
    fit: Fit
    value_name: str


def profile_of(
    data: Dataset,
    fit: Fit,
    ends: Floats,
    blanking: Blanking | None = None,
    rival: Fit | None = None,
    reach: float | None = None,
    progress: Progress = SILENT,
) -> Profile:
    """The profile between two positions (2, d). `reach` is by default half the sites' spacing."""
    ends = np.array(ends, dtype=float).reshape(2, -1)
    if ends.shape[1] != fit.dim or not np.isfinite(ends).all() or (ends[0] == ends[1]).all():
        raise InputError(f"A profile needs two different ends, of {fit.dim} coordinates each.")
    if rival:
        require_comparable(fit, rival)
    ground = Ground.of(fit.coordinates, fit.bounds)
    ends = fit.coordinates.unwrapped(ends)
    sampled, is_break = _shares_along(ends, barrier_lines(fit, rival), crease_lines(fit))
    x = ends[0] + sampled[:, None] * (ends[1] - ends[0])
    x[-1] = ends[1]
    steps = np.einsum("mij,mj->mi", ground.steps((x[:-1] + x[1:]) / 2), np.diff(x, axis=0))
    distances = np.r_[0, np.cumsum(np.linalg.norm(steps, axis=1))]
    shown = np.where(is_break[:, None], np.nan, x)
    if blanking:
        shown[blanking.excess(x, progress.part(0, 0.2)) > 0] = np.nan
    if not np.isfinite(distances).all():
        raise InputError("The line leaves the Earth in this projection. Check its ends.")
    to_ground = ground.steps(ends.mean(axis=0)[None])[0]
    reach = _usual_reach(data, np.linalg.norm(to_ground, axis=0)) if reach is None else reach
    sites, shares, offsets = _beside(data, ends, to_ground, reach)
    if len(sites) == _MOST_SITES:
        reach = float(offsets.max())
    return Profile(
        distances=distances,
        positions=x,
        values=fit.evaluate(shown, progress.part(0.2, 0.5)),
        std=fit.std(shown, progress.part(0.5, 0.65)) if fit.has_std else None,
        interval=fit.interval(shown, progress.part(0.65, 0.8)) if fit.has_std else None,
        rival=base_heights(fit, rival, shown, progress.part(0.8, 1)) if rival else None,
        sites=sites,
        site_distances=np.interp(shares, sampled, distances),
        site_offsets=offsets,
        site_values=data.values[sites],
        reach=reach,
        fit=fit,
        value_name=with_unit(*meanings_of(fit)["value"][:2]),
    )


def _shares_along(
    ends: Floats, barriers: list[Floats], creases: list[Floats]
) -> tuple[Floats, Flags]:
    """The shares of the way at which a profile is sampled, and which of them are on a barrier."""
    even, breaks = np.linspace(0, 1, _SAMPLES), _crossings(ends, barriers)
    inner = np.r_[even[1:-1], _crossings(ends, creases)]
    clear = inner[np.abs(inner[:, None] - breaks).min(axis=1, initial=1) > _BESIDE]
    shares = np.unique(np.r_[0, clear, breaks - _BESIDE, breaks, breaks + _BESIDE, 1].clip(0, 1))
    return shares, np.isin(shares, breaks)


def _crossings(ends: Floats, lines: list[Floats]) -> Floats:
    """The shares of the way between two `ends` at which these lines are met."""
    if not lines:
        return np.empty(0)
    import shapely

    way = shapely.LineString(ends)
    met = shapely.get_coordinates(shapely.intersection(way, shapely.MultiLineString(lines)))
    return shapely.line_locate_point(way, shapely.points(met), normalized=True)


def _usual_reach(data: Dataset, scale: Floats) -> float:
    if not len(data.values):
        return 0.0
    extent = float((np.ptp(data.bounds, axis=0) * scale).max())
    share = np.clip(0.5 / len(data.values) ** (1 / data.dim), *_REACHES)
    return float(f"{extent * share:.1g}")


def _beside(
    data: Dataset, ends: Floats, to_ground: Floats, reach: float
) -> tuple[Ints, Floats, Floats]:
    """The sites near the line, their shares of the way along it, and their distances from it."""
    line, arms = to_ground @ (ends[1] - ends[0]), (data.positions - ends[0]) @ to_ground.T
    shares = arms @ line / (line @ line)
    arms -= shares[:, None] * line
    offsets = np.sqrt(np.einsum("ij,ij->i", arms, arms))
    near = np.flatnonzero((offsets <= reach) & (shares >= 0) & (shares <= 1))
    near = np.sort(near[np.argsort(offsets[near])[:_MOST_SITES]])
    return near, shares[near], offsets[near]


def profile_chart(profile: Profile, name: str = "fit", rival_name: str = "") -> Chart:
    """The fit in its 95 % band, the sites beside the line, and the second fit."""
    unit, series = length_unit(profile.fit.coordinates), []
    x, values = profile.distances, profile.fit.kind.as_curve(profile.values)
    if profile.interval is not None:
        low, high = np.where(np.isnan(values), np.nan, profile.interval)
        series.append(Series("95 % of new values", x, low, "band", COLOURS[0], y_high=high))
    if len(profile.sites):
        title = f"sites within {amount_text(float(f'{profile.reach:.3g}'), unit)}"
        series.append(
            Series(
                title,
                profile.site_distances,
                profile.site_values,
                "dots",
                COLOURS[1],
                sites=profile.sites,
            )
        )
    series.append(Series(name, x, values, "line", COLOURS[0]))
    if profile.rival is not None:
        second = profile.fit.kind.as_curve(profile.rival)
        series.append(Series(rival_name or "second fit", x, second, "line", COLOURS[2]))
    return Chart("distance from A" + (unit and f" ({unit})"), profile.value_name, series)


def write_profile(
    profile: Profile,
    path: PathLike,
    extras: Mapping[str, Floats] | None = None,
    meanings: Meanings | None = None,
) -> Rows:
    """A CSV table of `distance`, the coordinates, `value`, and any `std` and `second fit`.

    `extras` are further columns, and `meanings` say what they hold.
    """
    optional = {"value": profile.values, "std": profile.std, "second fit": profile.rival}
    columns = {name: column for name, column in optional.items() if column is not None}
    meanings = meanings_of(profile.fit, columns.keys() & {"std"}) | dict(meanings or {})
    columns |= extras or {}
    names = ["distance", *profile.fit.coordinates.names]
    rows = np.column_stack([profile.distances, profile.positions, *columns.values()])
    with atomic_path(path) as scratch:
        names = write_csv(scratch, names, list(columns), [(rows, SILENT)])
    return [(WROTE, str(path)), *write_table_metadata(path, names, meanings)]
