"""What a column's name says about its role."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache


class Role(Enum):
    """The value of each is a pattern for a name's words, joined by spaces. The first match wins."""

    ERROR = (
        r"(.* )?(err|errors?|sd|std|stdd?ev|stderr|sigma|unc|uncert|uncertainty|accuracy|variance"
        r"|[hvp]dop)( .*)?|.* (se|sig)|se|sig( .*)?"
    )
    NORMAL = r"(n|norm|normals?) ?[xyz]|normals? [012]"
    LONGITUDE = (
        r"(.* )?(x?lons?|xlong|lng|longitud[eo]?s?|langengrad|долгота|经度|経度)(dd|deg)?\d*( .*)?"
        r"|(.* )?long(dd)?( .*)?"
    )
    LATITUDE = r"(.* )?(x?lats?|latitud[eo]?s?|breitengrad|широта|纬度|緯度)(dd|deg)?\d*( .*)?"
    EAST = (
        r"(.* )?(east|eastings?|rechtswert|ostwert|utm ?[ex]|utmeast(ing)?)( .*)?"
        r"|e( m| km| ft| ?utm.*| coord.*)?|este?|ost"
    )
    NORTH = (
        r"(.* )?(north|northings?|hochwert|nordwert|utm ?[ny]|utmnorth(ing)?)( .*)?"
        r"|n( m| km| ft| ?utm.*| coord.*)|norte|nord"
    )
    AXIS = r"x ?\d\d?"
    X = r"(.* )?x(loc|location|coord|coordinate|pos|utm|m|km|c)?( .*)?|points 0"
    Y = r"(.* )?y(loc|location|coord|coordinate|pos|utm|m|km|c)?( .*)?|points 1"
    Z = r"(.* )?z(loc|location|coord|coordinate|pos|m|km|c)?( .*)?|points 2"
    LABEL = (
        r"(.* )?(id|fid|gid|objectid|index|idx|name|code|flag|zone|label|key|nr|num|number)|.* no"
        r"|(id|idnum\d*|unnamed|number of|utm ?zone|shape len\w*|shape area)( .*)?|no|n|row|record"
        r"|(point|pt|site|stn|station|sample|well|(bore|drill)?hole|(flight )?line)(id|no|num)?"
        r"|pid|bhid|dhid|rownames|flight|fiducial|track|profile|traverse|cruise"
    )
    FLAG = r"(.* )?(flags?|qc|qa|quality|status|class|classification|type|\w*facies)( .*)?"
    TIME = r"(.* )?(date|datum|time|timestamp|datetime|year|month|day|hour)( .*)?|minute|second|doy"
    HEIGHT = r"(.* )?(elev|elevation|height|alt|altitude|depth|rl|hohe|tiefe|cota|profondeur)( .*)?"
    INTERVAL = r"from|to"
    COLOUR = r"(diffuse )?(red|green|blue|alpha)|(rgba?|colou?rs?|t ?coords)( \d)?"
    VALUE = r"(values?|val|f|wert|valeur|valor)( .*)?"
    OTHER = r".*"


EASTWARD = (Role.X, Role.EAST, Role.LONGITUDE)
NORTHWARD = (Role.Y, Role.NORTH, Role.LATITUDE)
NO_VALUES = (Role.LABEL, Role.NORMAL, Role.COLOUR)

_AXIS_WORDS = re.compile(
    r"[xyzen](loc|location|coord|coordinate|pos|utm|m|km|c)?|east|north|este?|ost|norte|nord|long"
    r"|utm\w*|wgs\w*|nad\w*|etrs\w*|epsg\w*|mga\w*|lv\d*|gk|bng|osgb\w*|rd|\d+[ns]?|[ck]?m|ft|feet"
    r"|met[er]+s?|deg\w*|dd|dec|decimal|coord\w*|koord\w*|loc|location|pos|position|points?|gps"
    r"|centroid|cent[er]+|mid|collar|station|site|grid|map|local|world|proj\w*|geometry|geom|in"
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
