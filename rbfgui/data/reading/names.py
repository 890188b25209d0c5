"""What a column's name says about its role."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache


class Role(Enum):
    """The value of each is a pattern for a name's words, joined by spaces. The first match wins."""

    ERROR = r"(.* )?(err|errors?|sd|std|stdev|sigma|unc|uncertainty|accuracy|[hvp]dop)( .*)?"
    NORMAL = r"(n|norm|normals?) ?[xyz]|normals? [012]"
    LONGITUDE = (
        r"(.* )?(lon|lng|longitud[eo]?|langengrad|долгота|经度|経度)( .*)?|(gps )?long( .*)?"
    )
    LATITUDE = r"(.* )?(lat|latitud[eo]?|breitengrad|широта|纬度|緯度)( .*)?"
    EAST = r"(.* )?(east|eastings?|rechtswert|ostwert|utm ?[ex])( .*)?|e( m| km| ft)?|este?|ost"
    NORTH = r"(.* )?(north|northings?|hochwert|nordwert|utm ?[ny])( .*)?|n (m|km|ft)|norte|nord"
    AXIS = r"x ?\d\d?"
    X = r"(.* )?x(loc|location|coord|coordinate|pos|utm|m|km|c)?( .*)?|points 0"
    Y = r"(.* )?y(loc|location|coord|coordinate|pos|utm|m|km|c)?( .*)?|points 1"
    Z = r"(.* )?z(loc|location|coord|coordinate|pos|m|km|c)?( .*)?|points 2"
    LABEL = (
        r"(.* )?(id|fid|objectid|index|idx|name|code|flag|zone|label)|(id|unnamed|number of)( .*)?"
        r"|(.* )?(nr|num|number)|.* no|no|n|row|record|line|point|pt|pid|site|station|sample|well"
        r"|hole|borehole|bhid|holeid|rownames"
    )
    TIME = r"(.* )?(date|datum|time|timestamp|datetime|year|month|day|hour)( .*)?"
    HEIGHT = r"(.* )?(elev|elevation|height|alt|altitude|depth|rl|hohe|tiefe|cota|profondeur)( .*)?"
    COLOUR = r"(diffuse )?(red|green|blue|alpha)|(rgba?|colou?rs?|t ?coords)( \d)?"
    VALUE = r"(values?|val|f|wert|valeur|valor)( .*)?"
    OTHER = r".*"


EASTWARD = (Role.X, Role.EAST, Role.LONGITUDE)
NORTHWARD = (Role.Y, Role.NORTH, Role.LATITUDE)


def words_of(name: str) -> list[str]:
    """The words of "Höhe_GPS (m)" or "decimalLatitude", in lower case and without accents."""
    spaced = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    plain = "".join(letter for letter in spaced if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain.casefold())


@lru_cache(maxsize=1024)
def role_of(name: str) -> Role:
    """The role that a name suggests. A unit in brackets counts only if nothing else does."""
    for text in (re.sub(r"[(\[].*", "", name), name):
        words = " ".join(words_of(text))
        role = next(role for role in Role if re.fullmatch(role.value, words))
        if role is not Role.OTHER or len(words) > 1:
            break
    return role
