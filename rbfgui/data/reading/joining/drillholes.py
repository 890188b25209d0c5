"""Intervals along drillholes, placed in 3-D from their collars, deviations and depths."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.crs import crs_named, is_in_degrees, parsed_crs
from rbfgui.data.reading.joining import deviations
from rbfgui.data.reading.joining.deviations import Stations, column_called, known_numbers
from rbfgui.data.reading.joining.keys import NAME_LOCATIONS, links
from rbfgui.data.reading.joining.locations import place_columns
from rbfgui.data.reading.joining.paths import HolePaths, directions
from rbfgui.data.reading.labels import Labels, labels_of
from rbfgui.data.reading.names import Role, role_of, words_of
from rbfgui.data.reading.units import stated_unit
from rbfgui.data.table import Table, listed
from rbfgui.data.units import length_named, ratio

_TRACE_STEPS = 16
"""Each hole is drawn with this many straight pieces."""
_FEWEST_SAMPLES = 1.5
"""In a hole, on average. With fewer the table is a map, with one interval at each place."""
_YEARS = (1800, 2200)
_NO_ELEVATION = re.compile(r"(?i).*(depth|tiefe|profondeur|length)")
_COLLAR_LEVEL = re.compile(r"((collar|ground|loca) )?(level|gl|kb|gok|toc)( (m|ft|m ?aod|m ?od))?")
"""Names that mean a height beside the place of a hole, though not in other tables."""


class _Columns(NamedTuple):
    pair: list[int]
    elevation: int | None
    depths: list[int]
    """From and to, or one length along the hole."""
    azimuth: int | None
    dip: int | None
    crs: str | None
    """The coordinate system of the collars."""

    @property
    def collar(self) -> list[int]:
        return self.pair if self.elevation is None else [*self.pair, self.elevation]

    @property
    def angles(self) -> list[int]:
        return [] if self.azimuth is None or self.dip is None else [self.azimuth, self.dip]


def has_intervals(table: Table) -> bool:
    return bool(deviations.interval_columns(table, None, is_surveyed=True))


def with_holes_placed(
    table: Table, key: int | None, survey: Table | None, dips: str, crs: object
) -> Table:
    """`table` with the middle of each interval in three more columns, if it is of drillholes.

    `key` is the column that names the holes, if it is known, and `survey` has their deviations.
    `crs` is the coordinate system of the collars, as the user or their file names it, or None.
    """
    if (columns := _columns_of(table, survey is not None, crs)) is None:
        return table
    if key is None and survey is not None:
        key = next((link.column for link in links(table, survey, is_unique=False)), None)
    holes = _holes(table, columns) if key is None else labels_of(table, key)
    ends = np.column_stack([known_numbers(table, k) for k in columns.depths])
    if key is None and len(columns.depths) == 2:
        holes = _filled_down(holes, ends[:, 0], table.numbers[:, columns.pair[0]])
    middles = np.where((ends >= 0).all(axis=1), ends.mean(axis=1), np.nan)
    if survey is None and not _is_drilled(table, columns, holes, middles):
        return table
    if not _is_constant_in(holes, table.numbers[:, columns.pair]):
        raise InputError(
            "One hole has several collars, so the deviations cannot be followed. Give each hole a "
            "name of its own; or if the samples are placed already, leave out the deviations."
        )
    collars = _collars(table, columns, holes)
    is_placed = (holes.of_row >= 0) & np.isfinite(middles)
    is_placed &= np.isfinite(collars[holes.of_row]).all(axis=1)
    if not is_placed.any():
        raise InputError("No interval has both its depths and a collar. Check the holes' names.")
    rows, own = np.flatnonzero(is_placed), holes.of_row[is_placed]
    paths, notes, doubts = _paths(table, columns, holes, rows, middles, key, survey, dips)
    points = np.full((len(middles), 3), np.nan)
    points[rows] = _moved(table, columns, collars[own], paths.offsets(own, middles[rows]))
    bottoms = np.zeros(len(holes.names))
    np.maximum.at(bottoms, own, ends[rows].max(axis=1))
    drawn = np.repeat(np.unique(own), _TRACE_STEPS + 2)
    steps = np.arange(len(drawn)) % (_TRACE_STEPS + 2)
    offsets = paths.offsets(drawn, bottoms[drawn] * steps / _TRACE_STEPS)
    traces = _moved(table, columns, collars[drawn], offsets)
    traces[steps > _TRACE_STEPS] = np.nan
    told = (
        f"{counted(len(rows), 'interval')} in {counted(len(np.unique(own)), 'hole')} are placed in "
        "3-D at their middles, by minimum curvature."
    )
    if columns.elevation is None:
        notes.append("The collars have no elevation, so they are all put at 0.")
    width = len(table.names)
    return replace(
        table.with_numbers(dict(zip(_axis_names(table, columns), points.T, strict=True))),
        notes=[*table.notes, told, *notes],
        doubts=[*table.doubts, *doubts, *_unit_doubts(table, columns)],
        located=[width, width + 1, width + 2],
        borrowed=sorted({*table.borrowed, *columns.collar, *columns.angles, *columns.depths}),
        traces=traces,
        options=[*table.options, *["dips"] * (survey is not None or bool(columns.angles))],
    )


def _columns_of(table: Table, is_surveyed: bool, crs: object) -> _Columns | None:
    """None if the table is not of drillholes. With a survey it must be, or else it is refused."""
    everything = list(range(min(len(table.names), 200)))
    own = [k for k in everything if k not in table.borrowed]
    azimuth, dip = column_called(table, deviations.AZIMUTH), column_called(table, deviations.DIP)
    depths = deviations.interval_columns(table, own, is_surveyed)
    if not depths and (is_surveyed or None not in (azimuth, dip)):
        depths = [k for k in [column_called(table, deviations.DEPTH, own)] if k is not None]
    if not depths or not (pair := place_columns(table)):
        if not is_surveyed:
            return None
        if not depths:
            raise InputError(
                "The deviations need samples with lengths along the holes. Call those columns from "
                "and to, or depth."
            )
        text = (
            "The deviations need the collars of the holes. Add columns x, y and z, or choose the "
            "table of their locations."
        )
        raise InputError(Remark("locations", text, NAME_LOCATIONS))
    heights = [
        k
        for k in everything
        if table.numeric[k]
        and role_of(table.names[k]) in (Role.Z, Role.HEIGHT)
        and not _NO_ELEVATION.match(table.names[k])
    ]
    heights.sort(key=lambda k: k not in table.borrowed)
    heights += [
        k
        for k in table.borrowed or everything
        if table.numeric[k] and _COLLAR_LEVEL.fullmatch(" ".join(words_of(table.names[k])))
    ]
    elevation = next(iter(heights), None)
    return _Columns(pair, elevation, depths, azimuth, dip, crs_named(crs) if crs else None)


def _holes(table: Table, columns: _Columns) -> Labels:
    """The holes by the column that names them, or else by their collars and directions."""
    found = []
    for index, name in enumerate(table.names[:60]):
        is_named = bool(re.search(r"(?i)hole|bhid|dhid|well|bore|bohrung|sond", name))
        if role_of(name) is Role.LABEL or (index in table.texts and (is_named or index == 0)):
            labels = labels_of(table, index)
            is_repeated = 0 < _FEWEST_SAMPLES * len(labels.names) <= len(table.rows)
            if is_repeated and _is_constant_in(labels, table.numbers[:, columns.pair]):
                found.append(((is_named, len(labels.names)), labels))
    if found:
        return max(found, key=lambda each: each[0])[1]
    places = np.nan_to_num(table.numbers[:, [*columns.collar, *columns.angles]])
    distinct, of_row = np.unique(places, axis=0, return_inverse=True)
    return Labels([f"the hole at {x:.10g}, {y:.10g}" for x, y in distinct[:, :2]], of_row.ravel())


def _filled_down(holes: Labels, tops: Floats, eastings: Floats) -> Labels:
    """A deeper interval with no name and no collar is in the hole above it, as in merged cells."""
    goes_on = (holes.of_row < 0) & np.isnan(eastings) & (np.diff(tops, prepend=np.nan) > 0)
    first_rows = np.maximum.accumulate(np.where(goes_on, 0, np.arange(len(tops))))
    return holes._replace(of_row=holes.of_row[first_rows])


def _is_constant_in(holes: Labels, numbers: Floats) -> bool:
    """Whether the columns (N, k) have at most one number in each hole."""
    rows = holes.of_row >= 0
    low, high = np.full((2, len(holes.names), numbers.shape[1]), np.nan)
    np.fmin.at(low, holes.of_row[rows], numbers[rows])
    np.fmax.at(high, holes.of_row[rows], numbers[rows])
    return not (low < high).any()


def _is_drilled(table: Table, columns: _Columns, holes: Labels, middles: Floats) -> bool:
    """Whether holes have several depths under one collar. If the collar moves, they are placed."""
    given = np.isfinite(middles) & (holes.of_row >= 0)
    if not given.any() or not _is_constant_in(holes, table.numbers[:, columns.collar]):
        return False
    ends = table.numbers[given][:, columns.depths]
    if ((ends > _YEARS[0]) & (ends < _YEARS[1]) & (ends % 1 == 0)).all():
        return False  # from one year to another
    if np.mean(ends[:, 0] > ends[:, -1]) > 0.5:  # from one elevation down to another
        return False
    if len(columns.depths) == 1 and not _is_constant_in(holes, table.numbers[:, columns.angles]):
        return False  # these may be the dips of beds that a hole has met
    samples = len(np.unique(holes.of_row[given] + 1j * middles[given]))
    is_directed = bool(columns.angles) and len(columns.depths) == 2 and bool(table.borrowed)
    return is_directed or samples >= _FEWEST_SAMPLES * len(np.unique(holes.of_row[given]))


def _collars(table: Table, columns: _Columns, holes: Labels) -> Floats:
    """Each hole's collar, from any row that gives it. The last row is NaN, for rows in no hole."""
    collars = np.full((len(holes.names) + 1, 3), np.nan)
    rows = holes.of_row >= 0
    for axis, index in enumerate(columns.collar):
        np.fmax.at(collars[:, axis], holes.of_row[rows], known_numbers(table, index)[rows])
    if columns.elevation is None:
        collars[:, 2] = 0.0
    return collars


def _paths(
    table: Table,
    columns: _Columns,
    holes: Labels,
    rows: Ints,
    middles: Floats,
    key: int | None,
    survey: Table | None,
    rule: str,
) -> tuple[HolePaths, list[str], list[str]]:
    """The paths, with notes and doubts. A hole follows its survey, or else the rows' own angles."""
    sources, notes = [], list[str]()
    if survey is not None:
        sources.append(_surveyed(table, columns, key, survey))
        notes += deviations.unused_stations(sources[0][0], survey)
    if columns.angles:
        azimuths, dips = (known_numbers(table, k) for k in columns.angles)
        stations = Stations(holes.of_row, middles, azimuths, dips)
        sources.append((stations, table.names[columns.angles[1]]))
    lacking, doubts = np.unique(holes.of_row[rows]), list[str]()
    parts = []
    for stations, name in sources:
        wanted = np.where(np.isin(stations.holes, lacking), stations.holes, -1)
        stations = stations._replace(holes=wanted).complete()
        below, own_notes, own_doubts = deviations.downward(stations, name, rule)
        vectors = directions(stations.azimuths, below)
        parts.append((stations.holes, stations.depths, vectors))
        notes += own_notes
        doubts += [*own_doubts, *deviations.sharp_turns(stations, vectors, holes.names)]
        lacking = np.setdiff1d(lacking, stations.holes)
    if len(lacking):
        parts.append((lacking, np.zeros(len(lacking)), np.tile([0.0, 0, -1], (len(lacking), 1))))
        names = listed([holes.names[k] for k in lacking], 5)
        text = (
            f"Holes with no azimuth and dip are taken to be vertical ({len(lacking):,}: {names})."
        )
        doubts.append(Remark("deviations", text, Remedy({"deviations": None}, "gives directions")))
    return HolePaths(*map(np.concatenate, zip(*parts, strict=True))), notes, doubts


def _surveyed(
    table: Table, columns: _Columns, key: int | None, survey: Table
) -> tuple[Stations, str]:
    """The stations in a table of deviations, and the name of its dips."""
    if (found := deviations.survey_columns(survey)) is None:
        raise InputError(
            f"The deviations have the columns {listed(survey.names)}, but need a length along the "
            "hole, an azimuth and a dip. Call them depth, azimuth and dip."
        )
    if key is None or not (link := links(table, survey, is_unique=False, column=key)):
        raise InputError(
            "The deviations name none of the holes that the samples are from. Give both tables a "
            "column with the name of the hole."
        )
    depths, azimuths, dips = (known_numbers(survey, k) for k in found)
    depths *= _ratio(stated_unit(survey, found[0]), stated_unit(table, columns.depths[0]))
    return Stations(link[0].label_of_other, depths, azimuths, dips), survey.names[found[2]]


def _ratio(unit: str, other: str) -> float:
    """How many of `other` one `unit` is, or 1 unless both are known."""
    return ratio(length_named(unit), length_named(other)) or 1.0


def _units(table: Table, columns: _Columns) -> tuple[str, str, str]:
    """The units along the hole, across the map, and upward, as far as they are stated."""
    axes = parsed_crs(columns.crs).axis_info if columns.crs else []
    system = [x.symbol if (x := length_named(axis.unit_name)) else "" for axis in axes] + [""] * 3
    along = stated_unit(table, columns.depths[0])
    across = system[0] or stated_unit(table, columns.pair[0])
    up = along
    if columns.elevation is not None:
        up = stated_unit(table, columns.elevation) or system[2]
    if along in ("dm", "cm", "mm"):  # no map is in these
        across, up = across or "m", up if up in ("m", "ft") else across or "m"
    return along or up, across or up, up or across


def _unit_doubts(table: Table, columns: _Columns) -> list[str]:
    """Holes are often logged in feet under collars in metres, and nothing may say so."""
    along, across, up = _units(table, columns)
    name, east = table.names[columns.depths[0]], table.names[columns.pair[0]]
    is_stated = columns.crs or stated_unit(table, columns.pair[0]) or _are_degrees(table, columns)
    if is_stated or "ft" not in (along, up):
        return []
    text = (
        f"{name} is taken to be in {along}, but nothing gives the unit of {east}, which is taken "
        f"to be {across or along}."
    )
    return [Remark("crs", text, Remedy({"crs": None}, "settles it, as does a unit in its name"))]


def _are_degrees(table: Table, columns: _Columns) -> bool:
    is_named = role_of(table.names[columns.pair[0]]) is Role.LONGITUDE
    return is_named or bool(columns.crs and is_in_degrees(columns.crs))


def _moved(table: Table, columns: _Columns, collars: Floats, offsets: Floats) -> Floats:
    """The places (N, 3) at `offsets` from their collars, in the collars' own units."""
    along, across, up = _units(table, columns)
    factors = np.array([_ratio(along, across), _ratio(along, across), _ratio(along, up)])
    if not _are_degrees(table, columns):
        return np.asarray(collars + _along_axes(offsets, columns.crs) * factors)
    from pyproj import Geod  # slow to load

    east, north = (offsets[:, :2] * _ratio(along, "m")).T
    azimuths, distances = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    earth = Geod(ellps="WGS84")
    longitudes, latitudes, _ = earth.fwd(collars[:, 0], collars[:, 1], azimuths, distances)
    longitudes = collars[:, 0] + (longitudes - collars[:, 0] + 180) % 360 - 180
    return np.column_stack([longitudes, latitudes, collars[:, 2] + offsets[:, 2] * factors[2]])


def _along_axes(offsets: Floats, crs: str | None) -> Floats:
    """Steps east, north and up, along axes that may count westwards and southwards."""
    ways = [axis.direction for axis in parsed_crs(crs).axis_info[:2]] if crs else []
    if sorted(ways) != ["south", "west"]:
        return offsets
    return offsets[:, [ways.index("west"), ways.index("south"), 2]] * [-1, -1, 1]


def _axis_names(table: Table, columns: _Columns) -> list[str]:
    is_degrees = _are_degrees(table, columns)
    names = ["longitude", "latitude", "z"] if is_degrees else ["x", "y", "z"]
    if {name.lower() for name in table.names} & set(names):
        names = [f"mid_{name}" for name in names]
    along, _, up = _units(table, columns)
    across = stated_unit(table, columns.pair[0])
    units = ["", "", up or along] if is_degrees else [across, across, up]
    lengths = map(length_named, units)
    return [f"{x} ({own.symbol})" if own else x for x, own in zip(names, lengths, strict=True)]
