"""Dates, which a table holds as decimal years: 2 July 2023 at noon is 2023.5."""

import re
from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import Remark, Remedy
from rbfgui.data.coordinates.dates import counts_of
from rbfgui.data.reading.names import Role, role_of, words_of
from rbfgui.data.table import Stray, Table, Texts, as_texts, letters_of, texts_of

DATE_ORDERS = ("day-first", "month-first")
CHOOSE_DATE_ORDER = (
    Remedy({"dates": "day-first"}, "takes the day first", "Day first"),
    Remedy({"dates": "month-first"}, "takes the month first", "Month first"),
)
YEAR_FIRST = "year-first"
"""The order that makes dates of numbers such as 20240301, and reads 24-03-01 as that day."""

_MONTHS = b"jan feb mar apr may jun jul aug sep oct nov dec".split()
_CLOCK = (
    rb"(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)? ?(?P<half>[ap]m)?"
    rb" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>00):?(?P<zone_minute>00)?)?"
)
_NAME = rb"(?P<name>" + b"|".join(_MONTHS) + rb")[a-z]{0,6}\.?"
_DAYS = (
    rb"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    rb"(?P<year>0000)-(?P<month>00)",
    rb"(?P<day>00?)\.(?P<month>00?)\.(?P<year>0000)",
    rb"(?P<first>00?)[-/](?P<other>00?)[-/](?P<year>0000)",
    rb"(?P<day>00?)\.?[-/ ]?" + _NAME + rb"[-/ ]?(?P<year>0000)",
    rb"(?P<year>0000)[-/ ]" + _NAME + rb"[-/ ](?P<day>00?)",
    _NAME + rb"[- ](?P<day>00?)(?:, ?|[- ])(?P<year>0000)",
)
"""The forms of a date, once its digits are zeros and its letters small."""
_ENGLISH_NAME = _NAME.replace(b"[a-z]{0,6}", b"(?:r?uary|ch|il|e|y|ust|t|t?ember|ober)?")
_SHORT_WITH_NAMES = (
    rb"(?P<day>00?)[-/ ]?" + _ENGLISH_NAME + rb"[-/ ]?(?P<year>00)",
    _ENGLISH_NAME + rb"[-/ ](?P<year>0000)",
)
"""Forms that the names of holes may have too, such as 21-MAR-01. They are no dates among names."""
_SHORT_DAYS = (
    rb"(?P<day>00?)\.(?P<month>00?)\.(?P<year>00)",
    rb"(?P<first>00?)[-/](?P<other>00?)[-/](?P<year>00)",
)
"""Forms that the numbers of samples have too, and so are dates only in a column called so."""
_SHORT_YEAR_FIRST = rb"(?P<year>00)[-/.](?P<month>00)[-/.](?P<day>00)"
_FIRST_YEAR = 1950
"""A year of two digits is one of the hundred from this on."""
_CHUNK = 50_000

Forms = tuple[bytes, ...]


def moments_of(years: Floats) -> np.ndarray:
    """Decimal years as NumPy's datetime64, to the millisecond; NaN becomes NaT."""
    year = (np.floor(years) - 1970).astype("datetime64[Y]")
    start, end = (x.astype("datetime64[ms]") for x in (year, year + np.timedelta64(1, "Y")))
    return start + np.rint((end - start).astype(np.float64) * (years % 1)).astype("timedelta64[ms]")


def decimal_year(text: str) -> float | None:
    """A date such as 2024-07-02, 2024-07 or 2 Jul 2024 12:00 as about 2024.5."""
    year = float(_years(as_texts([text.strip()]), "auto")[0])
    return None if np.isnan(year) else year


def look_like_dates(numbers: Floats) -> bool:
    """Whether all that are above 0 are dates such as 20240301."""
    sample = numbers[:: len(numbers) // 200 + 1]
    sample = sample[sample > 0]
    if not len(sample) or sample.min() < 1700_00_00 or sample.max() > 2200_00_00:
        return False
    return bool(np.isfinite(_years(_with_dashes(sample), "auto")).all())


def _with_dashes(numbers: Floats) -> Texts:
    return as_texts(re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", f"{x:.12g}") for x in numbers)


def with_dates(table: Table, order: str, progress: Progress) -> Table:
    """`table` with numbers, written in place, in each column of text that is mostly dates.

    A column of times of day counts toward the dates just before it.
    """
    numeric, dates, strays = list(table.numeric), list(table.dates), dict(table.strays)
    notes, options = list(table.notes), list(table.options)
    for index in range(table.axes, min(len(numeric), 100)):
        if look_like_dates(table.numbers[:, index]):
            options.append("dates")
            if order == YEAR_FIRST:
                each, places = np.unique(table.numbers[:, index], return_inverse=True)
                table.numbers[:, index] = _all_years(_with_dashes(each), "auto", progress)[places]
                dates.append(index)
    for index, texts in table.texts.items():
        sample = texts[:: len(texts) // 200 + 1]
        sample = sample[sample != b""]
        days = _forms_for(table.names[index], order)
        if not any(_are_dates(sample, x, days) for x in DATE_ORDERS):
            continue
        years: Floats | None
        name, clock = table.names[index], table.texts.get(index + 1)
        if clock is not None and re.fullmatch(rb"\d?\d:\d\d\S*( ?[AaPp][Mm])?", clock[0]):
            texts = np.strings.strip(np.strings.add(np.strings.add(texts, b" "), clock))
            name += f" and {table.names[index + 1]}"
        if _are_dates(sample, "auto", days):
            years = _all_years(texts, "auto", progress, days)
        else:
            options.append("dates")
            years = _in_order(texts, order, progress, days)
            if years is None:
                text = (
                    f"{name} is left as text: “{sample[0].decode()}” could begin with the day or "
                    "the month."
                )
                notes.append(Remark("dates", text, *CHOOSE_DATE_ORDER))
                continue
        table.numbers[:, index], numeric[index] = years, True
        dates.append(index)
        if note := _note_on_short_years(name, texts, years):
            notes.append(note)
            options.append("dates")
        if len(unread := np.flatnonzero(np.isnan(years) & (texts != b""))):
            row = unread[0]
            strays[index] = Stray(int(table.rows[row]), table.cell(row, index), len(unread))
    return replace(table, numeric=numeric, dates=dates, strays=strays, notes=notes, options=options)


def _forms_for(name: str, order: str) -> Forms:
    role, usual = role_of(name), (*_DAYS, *_SHORT_WITH_NAMES)
    if role is not Role.TIME and not {"sampled", "dt", "fecha"} & set(words_of(name)):
        return _DAYS if role is Role.LABEL else usual
    return (*usual, _SHORT_YEAR_FIRST) if order == YEAR_FIRST else (*usual, *_SHORT_DAYS)


def _are_dates(sample: Texts, order: str, days: Forms) -> bool:
    return bool(2 * np.isfinite(_years(sample, order, days)).sum() > len(sample))


def _note_on_short_years(name: str, texts: Texts, years: Floats) -> Remark | None:
    """The century of such a date is a guess, and so is which of its numbers is the year."""
    row = int(np.argmax(np.isfinite(years)))
    text = texts[row].decode(errors="replace")
    if re.search(r"\d{4}", text) or np.isnan(years[row]):
        return None
    told = (
        f"{name} has years of two digits, which are taken to be from {_FIRST_YEAR} to "
        f"{_FIRST_YEAR + 99}. “{text}” is read as {str(moments_of(years[[row]])[0])[:10]}."
    )
    remedy = Remedy({"dates": YEAR_FIRST}, "takes the year first", "Year first")
    return Remark("dates", told, *[remedy] * bool(re.match(r"\d\d[-/.]\d\d[-/.]", text)))


def _in_order(texts: Texts, order: str, progress: Progress, days: Forms) -> Floats | None:
    """Dates such as 03/04/2024, in the given order or the only one that makes dates of them."""
    if order in DATE_ORDERS:
        return _all_years(texts, order, progress, days)
    one, other = (_all_years(texts, x, progress, days) for x in DATE_ORDERS)
    if lead := np.isfinite(one).sum() - np.isfinite(other).sum():
        return one if lead > 0 else other
    return one if np.array_equal(one, other, equal_nan=True) else None


def _all_years(texts: Texts, order: str, progress: Progress, days: Forms = _DAYS) -> Floats:
    years = np.empty(len(texts))
    for start in range(0, len(texts), _CHUNK):
        progress.check()
        years[start : start + _CHUNK] = _years(texts[start : start + _CHUNK], order, days)
    return years


def _years(texts: Texts, order: str, days: Forms = (*_DAYS, *_SHORT_WITH_NAMES)) -> Floats:
    """The dates in cells, or NaN. Cells that differ only in their digits are read together."""
    years, letters = np.full(len(texts), np.nan), letters_of(texts)
    digits = letters - np.uint8(ord("0"))
    shapes = texts_of(letters - digits * (digits < 10))
    for shape in set(shapes.tolist()):
        forms = (re.fullmatch(day + b"(?:[t ,]+" + _CLOCK + b")?", shape.lower()) for day in days)
        form = next(filter(None, forms), None) if b"00" in shape else None
        if form and (order != "auto" or "first" not in form.groupdict()):
            alike = shapes == shape
            years[alike] = _years_in_form(form, digits[alike], order)
    return years


def _years_in_form(form: re.Match[bytes], digits: np.ndarray, order: str) -> Floats:
    parts = form.groupdict()

    def number(name: str, otherwise: int = 0) -> np.ndarray:
        if not parts.get(name):
            return np.full(len(digits), otherwise)
        start, stop = form.start(name), min(form.end(name), form.start(name) + 6)
        return digits[:, start:stop] @ 10 ** np.arange(stop - start)[::-1]

    day = number("day", 15)
    month = number("month", _MONTHS.index(parts.get("name", b"jan")) + 1)
    if "first" in parts:
        day, month = (number(x) for x in ("first", "other")[:: 1 if order == "day-first" else -1])
    year = number("year")
    if len(parts["year"]) == 2:
        year = _FIRST_YEAR + (year - _FIRST_YEAR) % 100
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    hour, minute, second = number("hour"), number("minute"), number("second")
    valid = (month >= 1) & (month <= 12) & (days.astype(months.dtype) == months)
    valid &= (hour <= 24) & (minute < 60) & (second <= 60)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == b"pm")
    zone = (60 * number("zone_hour") + number("zone_minute")) * (-1 if parts["sign"] == b"-" else 1)
    micro = number("fraction") * 10 ** max(6 - len(parts["fraction"] or b""), 0)
    micro += 1_000_000 * (60 * (60 * hour + minute - zone) + second)
    return np.where(valid, counts_of(days + micro.astype("timedelta64[us]"), ""), np.nan)
