"""Times such as "days since 1950-01-01" in CF's calendars (CF 4.4), as decimal years."""

import re
import warnings
from datetime import timedelta
from typing import Any

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.data.coordinates.dates import counts_of

_UNIT = re.compile(
    r"(?P<unit>[a-z_]+) +(since|after|from|ref) +"
    r"(?P<year>[-+]?\d{1,4})([-/](?P<month>\d\d?)([-/](?P<day>\d\d?))?)?(?!\d)"
    r"([t_ ] *(?P<hour>\d\d?)(:(?P<minute>\d\d?)(:(?P<second>\d\d?(\.\d*)?))?)?)?"
    r" *(\(?(z|ut|utc|gmt)\)?)? *"
    r"((?P<sign>[+-]?)(?P<zone_hour>\d\d??)(:?(?P<zone_minute>\d\d|(?<=:)\d))?)?"
)
"""cftime reads these too, but it passes over a zone such as -6:00, which is CF's own example."""
_DIGITS_OF_DATE = "day as %Y%m%d.%f"
"""The unit of CDO's absolute times, in which 20240301.5 is noon on 1 March."""
_SECONDS = {
    **dict.fromkeys(("nanosecond", "ns"), 1e-9),
    **dict.fromkeys(("microsecond", "us"), 1e-6),
    **dict.fromkeys(("millisecond", "msec", "ms"), 1e-3),
    **dict.fromkeys(("second", "sec", "s"), 1),
    **dict.fromkeys(("minute", "min"), 60),
    **dict.fromkeys(("hour", "hr", "h"), 3600),
    **dict.fromkeys(("day", "d"), 86_400),
    "week": 7 * 86_400,
    "common_year": 365 * 86_400,
}
_MONTHS = {"month": 1, "year": 12, "yr": 12}
"""Files that count in these mean the calendar's months and years."""
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_ALIASES = {"": "standard", "utc": "standard", "tai": "standard", "360": "360_day"}
_JULIAN_DAY_OF_1970 = 2_440_588
_LONGEST = 3e11
"""Seconds. Times that are further from their origin, about 10,000 years, stay numbers."""


def is_time_unit(unit: str) -> bool:
    return unit == _DIGITS_OF_DATE or bool(re.match(r"(?i)\w+ +(since|after|from|ref) ", unit))


def decimal_years(steps: Floats, unit: str, calendar: str) -> Floats | None:
    """The times in UTC, or None if the unit or the calendar is not one of CF's."""
    import cftime

    if unit == _DIGITS_OF_DATE:
        return _years_of_digits(steps)
    unit = re.sub(r" (\d{4})(\d\d)(\d\d)(?!\d)", r" \1-\2-\3", unit)  # since 19500101
    if not (stated := _UNIT.fullmatch(unit.lower().strip())):
        return None
    name = stated["unit"] if stated["unit"] in _SECONDS else stated["unit"].removesuffix("s")
    calendar = _ALIASES.get(calendar.lower(), calendar.lower())
    part = {key: float(stated[key] or 0) for key in ("hour", "minute", "second")}
    zone = 3600 * int(stated["zone_hour"] or 0) + 60 * int(stated["zone_minute"] or 0)
    clock = 3600 * part["hour"] + 60 * part["minute"] + part["second"]
    clock += zone if stated["sign"] == "-" else -zone
    known = np.isfinite(steps)
    distinct, places = np.unique(steps[known], return_inverse=True)
    day = int(stated["year"]), int(stated["month"] or 1), int(stated["day"] or 1)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)  # on the year 0 of climatologies
            origin = cftime.datetime(*day, calendar=calendar)
            if name in _MONTHS:
                seconds = np.array([_after_months(origin, x) for x in distinct * _MONTHS[name]])
            else:
                seconds = distinct * _SECONDS[name]
            if not (np.abs(seconds) < _LONGEST).all():
                return None
            convert = _real_years if calendar in _REAL_CALENDARS else _model_years
            found = convert(origin, seconds + clock)
    except (KeyError, ValueError, OverflowError):
        return None
    years = np.full(steps.shape, np.nan)
    years[known] = found[places]
    return years


def _years_of_digits(steps: Floats) -> Floats | None:
    try:
        days = [f"{x // 10_000:04}-{x // 100 % 100:02}-{x % 100:02}" for x in map(int, steps.flat)]
        dates = np.array(days, "datetime64[ms]").reshape(steps.shape)
    except (ValueError, OverflowError):  # a missing time, or a day such as 30 February
        return None
    return counts_of(dates + np.rint(steps % 1 * 86_400e3).astype("timedelta64[ms]"), "")


def _after_months(origin: Any, months: float) -> float:
    """The seconds from `origin` until so many months later."""
    years, month = divmod(origin.month - 1 + int(months // 1), 12)
    first = origin.replace(year=origin.year + years, month=month + 1, day=1)
    days = min(origin.day, first.daysinmonth) - 1 + months % 1 * first.daysinmonth
    return float((first - origin).total_seconds() + 86_400 * days)


def _real_years(origin: Any, seconds: Floats) -> Floats:
    """The standard calendar is the Julian one until 1582, and NumPy's is not."""
    day = np.datetime64(int(origin.toordinal()) - _JULIAN_DAY_OF_1970, "D")
    return counts_of(day + np.rint(1e3 * seconds).astype("timedelta64[ms]"), "")


def _model_years(origin: Any, seconds: Floats) -> Floats:
    """A climate model's dates keep their names, unless one does not exist, as 30 February does.

    Then each keeps its share of its year.
    """
    dates = [origin + timedelta(seconds=each) for each in seconds.tolist()]
    try:
        return counts_of(np.array([date.isoformat() for date in dates], "datetime64[ms]"), "")
    except ValueError:
        starts = [origin.replace(year=date.year, month=1, day=1) for date in dates]
        return np.array(
            [
                date.year + (date - start) / (start.replace(year=date.year + 1) - start)
                for date, start in zip(dates, starts, strict=True)
            ]
        )
