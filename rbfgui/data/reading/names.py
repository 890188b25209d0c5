"""What a column's name says about its role, and which column a name means."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

import numpy as np

from rbfgui.core.errors import InputError, unknown
from rbfgui.data.table import Table
from rbfgui.data.units import length_in_name

_AFTER_AXIS = r"(loc|location|coord|coordinate|pos|pt|collar|utm|l93|ngf|m|km|c)?"
_BEFORE_DEGREES = r"(x|dec|gps|site|stn|station)?"
_AFTER_DEGREES = r"(dd|deg|wgs|nad)?\d*"


class Role(Enum):
    """The value of each is a pattern for a name's words, joined by spaces. The first match wins."""

    ERROR = (
        r"(.* )?(err|errors?|sd|std|stdd?ev|stderr|sigma|unc|uncert|uncertainty|accuracy|variance"
        r"|[hvpg]dop|[hv]rms|precision|acy|t[hvp]u)( .*)?|.* (se|sig|rms)|se|sig( .*)?"
        r"|(h|v|hz|vt|horiz|vert) (prec|acc)( .*)?"
    )
    NORMAL = r"(n|norm|normals?) ?[xyz]|normals? [012]"
    LONGITUDE = (
        rf"(.* )?{_BEFORE_DEGREES}(lons?|long|lng|longitud([eo]|ine)?s?|langengrad"
        rf"|долгота|经度|経度|geo(gr\w*)? lae?nge){_AFTER_DEGREES}( .*)?"
    )
    LATITUDE = (
        rf"(.* )?{_BEFORE_DEGREES}(lats?|latitud([eo]|ine)?s?|breitengrad|широта|纬度|緯度"
        rf"|geo(gr\w*)? breite){_AFTER_DEGREES}( .*)?"
    )
    EAST = (
        r"(.* )?(east|eastings?|rechtswert|ostwert|utm ?\d* ?[ex]|utmeast(ing)?)( .*)?"
        r"|e( m| km| ft| ?utm.*| coord.*)?|(mga|lv|gk|bng)\d* e|l?este|est|ost|rechts"
    )
    NORTH = (
        r"(.* )?(north|northings?|hochwert|nordwert|utm ?\d* ?[ny]|utmnorth(ing)?)( .*)?"
        r"|n( m| km| ft| ?utm.*| coord.*)|(mga|lv|gk|bng)\d* n|norte|nord|hoch"
    )
    AXIS = r"x ?\d\d?"
    X = rf"(.* )?(coord)?x{_AFTER_AXIS}( .*)?|points 0"
    Y = rf"(.* )?(coord)?y{_AFTER_AXIS}( .*)?|points 1"
    Z = rf"(.* )?(coord)?z{_AFTER_AXIS}( .*)?|points 2"
    VALUE = r"(values?|val|f|wert|valeur|valor)( .*)?|grid ?code|rastervalu"
    LABEL = (
        r"(.* )?(id|fid|gid|oid|objectid|idx|name|code|flag|zone|label|key|nr|\w*nummer|num|number)"
        r"|(.* )?(identifier|notation|\w*pcode)"
        r"|(id|idnum\d*|num (poste|station)|unnamed|number of returns|utm ?zone|shape len\w*"
        r"|shape area)( .*)?|.* no|no|n"
        r"|(point|pt|site|stn|station|sample|well|(bore|drill)?hole|(flight )?line|row|node|cell)?"
        r"( ?index|id)|(point|pt|site|stn|station|sample|well|(bore|drill)?hole|(flight )?line)"
        r"(no|num)?|row|record|node|pid|bhid|dhid|rownames|flight|fiducial|track|profile|traverse"
        r"|cruise|ping|beam|inline|xline|crossline|wmo|usaf|wban|uwi"
        r"|(way ?point|wpt|wp|huc\d*|epsg|srid|fips|seq|sequence|serial|counter|shot ?point)( .*)?"
    )
    FLAG = r"(.* )?(flags?|qc|qa|status|class|classification|type|\w*facies)( .*)?|(.* )?quality"
    INSTRUMENT = (
        r"(n ?|num )?(sats?|satellites)( used)?|samples|heading|course|cog|sog|roll|pitch|yaw|heave"
        r"|(antenna|prism|target|rod|instrument) (height|ht)"
        r"|(.* )?(odo|odometer|odom|mileage|chainage|trip)( .*)?"
    )
    TIME = (
        r"(.* )?(date|datum|time|timestamp|datetime|year|month|day|hour)( .*)?|minute|second|doy"
        r"|yr|utc|epoch|yyyymmdd|aaaammjj"
    )
    INTERVAL = r"((m|depth|samp|sample) ?)?(from|to)( (m|ft|depth))?"
    HEIGHT = (
        r"(.* )?(elev|elevation|height|(gps|rad|baro)?alt|alti|altitud(e|ine)?|depth|rl|\w*hoe?he"
        r"|hojd|tiefe|cota|quota|profondeur|海拔)( .*)?|radar|dem|dtm"
    )
    COLOUR = r"(diffuse )?(red|green|blue|alpha)|(rgba?|colou?rs?|t ?coords)( \d)?"
    OTHER = r".*"


EASTWARD = (Role.X, Role.EAST, Role.LONGITUDE)
NORTHWARD = (Role.Y, Role.NORTH, Role.LATITUDE)
NO_VALUES = (Role.LABEL, Role.NORMAL, Role.COLOUR)

_MEASUREMENTS = re.compile(
    r"Se([\W_].*)?|(?i:sigma[\W_]?(t|theta|0)([\W_].*)?"
    r"|(.*[\W_])?(per|mm|\d\d?)[\W_]?(hour|day|month|year)([\W_].*)?|.*[\W_]count)"
)
"""What only sounds like an error or a time: selenium, the density of sea water, rates, counts."""
_CODES = re.compile(r"(?!(total|soil|diss\w*|log)_cd)[a-z_]+_cd")
"""The US Geological Survey ends the names of codes so. Cadmium is Cd."""
_DETECTION_LIMIT = re.compile(
    r"(.* )?((detection|det|reporting|quantitation|quantification) (limit|lim|level)|mdl|lo[dqr]"
    r"|result limit|[ep]ql|dl|nachweisgrenze|bestimmungsgrenze)( .*)?"
)
_OF_LABORATORIES = {"result", "analyte", "parameter", "qualifier", "concentration"}
_PLAIN_RESULTS = (["conc"], ["concentration"], ["messwert"])
_QUALIFIER_NAME = re.compile(
    r"(.* )?(q|qual\w*|flags?|remarks?|rmk|sign|operator|prefix|modifier|parvq|detect\w*"
    r"|censor\w*|nd)( .*)?"
)
_COMMENT_NAME = re.compile(r"(.* )?(comments?|notes?|status|condition|bemerkung(en)?)( .*)?")
_AXIS_WORDS = re.compile(
    rf"(coord)?[xyzen]{_AFTER_AXIS}|east|north|l?este|est|ost|norte|nord|long|geo(gr\w*)?|cdp"
    r"|utm\w*|wgs\w*|nad\w*|etrs\w*|epsg\w*|mga\w*|lv\d*|gk|bng|osgb\w*|rd|\d+[ns]?|[ck]?m|ft|feet"
    r"|met[er]+s?|deg\w*|dd|dec|decimal|coord\w*|koord\w*|loc|location|pos|position|points?|gps"
    r"|centroid|cent[er]+|mid|collar|station|site|grid|map|local|world|proj\w*|geometry|geom|in"
    r"|breite|lae?nge"
)


def words_of(name: str) -> list[str]:
    """The words of "Höhe_GPS (m)" or "decimalLatitude", in lower case and without accents."""
    spaced = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    plain = "".join(letter for letter in spaced if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain.casefold())


def _without_unit(name: str) -> str:
    return re.sub(r"[(\[].*", "", name)


@lru_cache(maxsize=1024)
def role_of(name: str) -> Role:
    """The role that a name suggests. A unit in brackets counts only if nothing else does."""
    if _MEASUREMENTS.fullmatch(name):
        return Role.OTHER
    if _CODES.fullmatch(name):
        return Role.LABEL
    if _is_detection_limit(name):
        return Role.INSTRUMENT
    for text in (_without_unit(name), name):
        words = " ".join(words_of(text))
        role = next(role for role in Role if re.fullmatch(role.value, words))
        if role is not Role.OTHER or len(words) > 1:
            break
    return role


def other_words(name: str) -> list[str]:
    """The words of an axis's name that are not about coordinates: "current" in current_east."""
    words = words_of(_without_unit(name))
    return [x for x in words if not (_AXIS_WORDS.fullmatch(x) or _is_plainly_an_axis(x))]


def names_an_axis(name: str) -> bool:
    """Whether it means a coordinate, as "x (m)" and "ship latitude" do and "TiltX" does not."""
    return not other_words(name) or any(map(_is_plainly_an_axis, words_of(name)))


def _is_plainly_an_axis(word: str) -> bool:
    return not _AXIS_WORDS.fullmatch(word) and role_of(word) in (*EASTWARD, *NORTHWARD)


def is_qualifier_name(name: str) -> bool:
    """Whether a column may hold a laboratory's remarks on its results, such as "<" or "U"."""
    return bool(_QUALIFIER_NAME.fullmatch(" ".join(words_of(name))))


def is_comment_name(name: str) -> bool:
    """Whether a column may hold free remarks, among them "not detected" and "rejected"."""
    return bool(_COMMENT_NAME.fullmatch(" ".join(words_of(name))))


def is_result_name(name: str) -> bool:
    """Whether a column holds the results of a long table, whatever each row's analyte is."""
    words = words_of(_without_unit(name))
    return role_of(name) is Role.VALUE or "result" in words or words in _PLAIN_RESULTS


def _is_detection_limit(name: str) -> bool:
    return bool(_DETECTION_LIMIT.fullmatch(" ".join(words_of(_without_unit(name)))))


def limits_among(names: Sequence[str]) -> list[int]:
    """The columns of detection limits.

    RL is a laboratory's reporting limit, but after a name or the coordinates a reduced level.
    """
    found = [k for k, name in enumerate(names) if _is_detection_limit(name)]
    words = [words_of(_without_unit(name)) for name in names]
    if found or any(_OF_LABORATORIES.intersection(own) for own in words):
        for index in (k for k, own in enumerate(words) if own == ["rl"]):
            is_placing = index < 2 or role_of(names[index - 1]) in (*EASTWARD, *NORTHWARD)
            if not (is_placing or length_in_name(names[index])):
                found.append(index)
    return sorted(found)


def index_of(table: Table, column: object) -> int:
    """The index of a column given by its index, its name, or the first words of its name.

    A negative index counts back from the file's last column, and not from added coordinates.
    """
    names = table.names
    if isinstance(column, str):
        if column in names:
            return names.index(column)
        wanted = words_of(column)
        for length in (None, len(wanted)):
            found = [k for k, name in enumerate(names) if words_of(name)[:length] == wanted]
            if len(found) == 1 and wanted:
                return found[0]
        if table.axes and column in ("x", "y", "value"):  # whatever the format calls them
            return {"x": 0, "y": 1, "value": min(table.axes, len(names) - 1)}[column]
        if (
            table.axes > 1
            and not other_words(column)
            and role_of(column) in (*EASTWARD, *NORTHWARD)
        ):
            return int(role_of(column) in NORTHWARD)
        if not (column.isascii() and column.isdecimal() and len(column) < 10):
            raise unknown("column", column, names[:40])
        column = int(column)
    if isinstance(column, bool) or not isinstance(column, int | np.integer):
        raise InputError(f"Give a column by its name or its index from 0, not as {column!r}.")
    if not -len(names) <= column < len(names):
        raise InputError(f"There is no column {column}: they count from 0 to {len(names) - 1}.")
    are_added = bool(table.located) and table.located[-1] >= len(names) - 2
    return int(column) % (table.located[0] if are_added and column < 0 else len(names))
