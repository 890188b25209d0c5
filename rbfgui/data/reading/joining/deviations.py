"""The directions of drillholes: which columns hold them, and which way a dip is counted."""

import re
from typing import NamedTuple

import numpy as np

from rbfgui.core.arrays import Flags, Floats, Ints
from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.cleaning import counted
from rbfgui.data.reading.markers import equal_to
from rbfgui.data.reading.names import words_of
from rbfgui.data.table import Table, listed

_STRAIGHT_DOWN = {
    "negative-down": "-90",
    "positive-down": "90",
    "always-down": "90 or -90",
    "from-vertical": "0",
}
"""For each way to count dips, the dip of a hole that goes straight down."""
DIPS = Parameter(
    "dips",
    "choice",
    "auto",
    "How the dips of drillholes are counted.",
    ("auto", *_STRAIGHT_DOWN),
)

_SHARPEST_TURN = 50
"""In degrees. A dip of 30° with the wrong sign turns a hole by 60°, and a real one by a few."""
_UNIT = r"( (m|ft|cm|feet|met(er|re)s?|deg|degrees?))?"
AZIMUTH = r"(\w+ )?(az|azi|azm|azim|azimuth?|bearing|brg)( (true|grid|utm|local|mag\w*|mga\d*))?"
DIP = r"(\w+ )?(dip|inc|incl|inclination|plunge)"
FROM = r"(m|depth|samp|sample|geol|int|interval)? ?(from|von)( depth)?"
TO = r"(m|depth|samp|sample|geol|int|interval)? ?(to|bis)( depth)?"
TOP = r"((depth|samp|sample|geol|spec) )?(top|start|upper)( depth)?"
BOTTOM = r"((depth|samp|sample|geol|spec) )?(bottom|bot|base|end|lower)( depth)?"
DEPTH = (
    r"at|md|((measured|surv|survey|sample|mid|hole|dh|down ?hole) ?)?"
    r"(depth|dist|distance|tiefe|teufe)"
)


class Stations(NamedTuple):
    """Where along which hole a direction was measured, with the angles as they were written."""

    holes: Ints
    depths: Floats
    azimuths: Floats
    dips: Floats

    @property
    def are_whole(self) -> Flags:
        """A vertical hole needs no azimuth."""
        has_azimuth = np.isfinite(self.azimuths) | (np.abs(self.dips) == 90)
        return (self.depths >= 0) & np.isfinite(self.dips) & has_azimuth

    def complete(self) -> "Stations":
        """Those that can be used."""
        kept, azimuths = (self.holes >= 0) & self.are_whole, np.nan_to_num(self.azimuths)
        return Stations(self.holes[kept], self.depths[kept], azimuths[kept], self.dips[kept])


def column_called(table: Table, pattern: str, among: list[int] | None = None) -> int | None:
    """The first column of numbers whose name matches, with or without a unit."""
    for index in range(min(len(table.names), 200)) if among is None else among:
        words = " ".join(words_of(re.sub(r"[(\[].*", "", table.names[index])))
        is_number = table.numeric[index] and index not in table.dates
        if is_number and re.fullmatch(f"({pattern}){_UNIT}", words):
            return index
    return None


def interval_columns(table: Table, among: list[int] | None, is_surveyed: bool) -> list[int]:
    """The columns of from and to, or none.

    A top and a bottom are more often those of a formation, to be mapped. So they count only in
    holes that have a survey, and if the bottom is always the greater, as a depth is.
    """
    for patterns in [(FROM, TO), (TOP, BOTTOM)] if is_surveyed else [(FROM, TO)]:
        start, end = (column_called(table, pattern, among) for pattern in patterns)
        if start is not None and end is not None:
            tops, bottoms = known_numbers(table, start), known_numbers(table, end)
            if patterns == (FROM, TO) or not ((tops > bottoms) | (tops < 0)).any():
                return [start, end]
    return []


def known_numbers(table: Table, index: int) -> Floats:
    """A column with NaN for its no-data markers."""
    numbers = table.numbers[:, index].copy()
    for marker in table.markers[index]:
        numbers[equal_to(numbers, marker)] = np.nan
    return numbers


def survey_columns(table: Table) -> tuple[int, int, int] | None:
    """The length along the hole, the azimuth and the dip, if a table has all three."""
    depth = column_called(table, DEPTH)
    depth = column_called(table, FROM) if depth is None else depth
    azimuth, dip = column_called(table, AZIMUTH), column_called(table, DIP)
    return None if depth is None or azimuth is None or dip is None else (depth, azimuth, dip)


def unused_stations(stations: Stations, survey: Table) -> list[str]:
    """Notes on the rows of a table of deviations that give no direction to any hole."""
    causes = {
        "no depth, azimuth or dip": (stations.holes >= 0) & ~stations.are_whole,
        "no samples under that name": stations.holes < 0,
    }
    return [
        f"{counted(len(rows), 'row')} of the deviations with {cause} not used: {listed(rows, 5)}."
        for cause, is_unused in causes.items()
        if (rows := survey.rows[is_unused].tolist())
    ]


def sharp_turns(stations: Stations, vectors: Floats, names: list[str]) -> list[str]:
    """A doubt about holes that turn as no drill does. `vectors` are the stations' directions."""
    order = np.lexsort((stations.depths, stations.holes))
    holes, vectors = stations.holes[order], vectors[order]
    cosines = np.einsum("ij,ij->i", vectors[:-1], vectors[1:])
    is_sharp = (np.diff(holes) == 0) & (cosines < np.cos(np.radians(_SHARPEST_TURN)))
    places = [f"{names[stations.holes[k]]} at {stations.depths[k]:g}" for k in order[1:][is_sharp]]
    text = (
        f"A hole turns by more than {_SHARPEST_TURN}° from one station to the next "
        f"({listed(places, 3)}). Check the azimuth there, and the sign of the dip."
    )
    return [Remark("turns", text)] * bool(places)


def downward(stations: Stations, name: str, rule: str) -> tuple[Floats, list[str], list[str]]:
    """The dips as degrees below the horizontal, with notes and doubts. `name` is their column's.

    Unless `rule` says otherwise, most holes are taken to go down.
    """
    dips, doubts = stations.dips, list[str]()
    if not len(dips):
        return dips, [], []
    order = np.lexsort((stations.depths, stations.holes))
    at_collars = dips[order[np.diff(stations.holes[order], prepend=-1) != 0]]
    if rule == "auto":
        rule, doubts = _likely_rule(at_collars, dips, name)
    below = {
        "negative-down": -dips,
        "positive-down": dips,
        "always-down": np.abs(dips),
        "from-vertical": 90 - dips,
    }[rule]
    if np.abs(below).max() > 90:
        text = (
            f"{name} holds {dips[np.argmax(np.abs(below))]:g}, which is no dip. Mend that row, "
            "unless the angles are counted from the vertical."
        )
        remedy = Remedy({"dips": "from-vertical"}, "counts them so", "Count from the vertical")
        raise InputError(Remark("dips", text, remedy))
    return below, [f"In {name}, {_STRAIGHT_DOWN[rule]} is taken to be straight down."], doubts


def _likely_rule(at_collars: Floats, dips: Floats, name: str) -> tuple[str, list[str]]:
    """Miners count a dip from the horizontal. Oil wells have an inclination from the vertical."""
    usual = float(np.median(at_collars))
    if re.search(r"(?i)(?<![a-z])inc", name) and dips.min() >= 0:
        rule, other = "from-vertical", "positive-down"
        rule, other = (rule, other) if usual < 45 else (other, rule)
        sides = ("vertical", "horizontal") if usual < 45 else ("horizontal", "vertical")
        text = f"{name} is counted from the {sides[0]}, but it could be from the {sides[1]}."
        remedy = Remedy({"dips": other}, "counts it so", f"Count from the {sides[1]}")
        return rule, [Remark("dips", text, remedy)] if 10 < usual < 80 else []
    if not usual and dips.min() >= 0:
        text = f"Most holes start with 0 in {name}, and so are taken to be horizontal."
        return "positive-down", [
            Remark(
                "dips",
                text,
                Remedy({"dips": "from-vertical"}, "takes 0 for straight down", "They are vertical"),
                Remedy({"dips": "positive-down"}, "confirms the reading", "They are horizontal"),
            )
        ]
    negative, positive = np.count_nonzero(at_collars < 0), np.count_nonzero(at_collars > 0)
    rule = "negative-down" if negative >= positive else "positive-down"
    if not (upward := min(negative, positive)):
        return rule, []
    text = f"{name} has both signs, so {upward:,} of {len(at_collars):,} holes are taken to go up."
    return rule, [
        Remark(
            "dips",
            text,
            Remedy({"dips": "always-down"}, "takes all to go down", "All go down"),
            Remedy({"dips": rule}, "confirms the reading", "Some go up"),
        )
    ]
