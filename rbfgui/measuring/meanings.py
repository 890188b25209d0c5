"""What each exported array holds, with its unit, for the formats to write beside the numbers."""

import json
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rbfgui.core.files import PathLike, atomic_path, user_path
from rbfgui.core.remarks import WROTE, Rows
from rbfgui.data.ground import Ground
from rbfgui.data.table import printable
from rbfgui.data.values import Logarithms
from rbfgui.fitting import Fit

LONGEST_NAME = 200
"""The most letters of a name or a unit that go into a file."""


class Meaning(NamedTuple):
    name: str
    unit: str = ""
    is_essential: bool = False
    """Whether the numbers could be misread without it. A format with no room gets a sidecar."""

    @property
    def text(self) -> str:
        """The name, with the unit unless the name has it already."""
        is_told = self.unit in ("", "1") or self.name.endswith((f"({self.unit})", f"[{self.unit}]"))
        return self.name if is_told else f"{self.name} ({self.unit})"


Meanings = Mapping[str, Meaning]
"""By the name of the array, band, field or column."""


def meanings_of(
    fit: Fit, arrays: Iterable[str] = (), above: float | None = None, share: float | None = None
) -> dict[str, Meaning]:
    """For `value` and these other arrays. `above` is for a probability, `share` for a quantile."""
    kind, is_log = fit.kind, isinstance(fit.kind, Logarithms)
    name, unit = printable(kind.name, LONGEST_NAME), printable(kind.unit, LONGEST_NAME)
    if is_log:
        name = name if name.startswith("log10") else f"log10 {name}"
        unit = unit if not unit or unit.startswith("log10") else f"log10({unit})"
    elif not unit and (height := Ground.of(fit.coordinates).height_unit(kind)):
        unit = height.symbol
    known = {
        "value": Meaning(name, unit, is_log or bool(unit)),
        "std": Meaning("standard error", unit, is_log or bool(unit)),
        "slope": Meaning("slope", "degree"),
        "aspect": Meaning("aspect", "degree"),
    }
    if is_log:
        known["std"] = Meaning(f"standard error of {name}", unit, True)
    if above is not None:
        level = f"{above:.10g} {unit}".strip()
        known["probability"] = Meaning(f"probability that {name} is above {level}", "1", True)
    if share is not None:
        known["quantile"] = Meaning(f"{100 * share:.10g} % quantile of {name}", unit, True)
    return {array: known[array] for array in ("value", *arrays)}


def description_of(meanings: Meanings) -> str:
    """One line, such as "value: depth (m); slope: slope (degree)"."""
    return "; ".join(f"{array}: {meaning.text}" for array, meaning in meanings.items())


def ascii_line(text: str) -> str:
    """For the comments of formats that know no other letters."""
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("°", "deg ")
    return re.sub(r"[\x00-\x1f]", " ", text.encode("ascii", "backslashreplace").decode())


def write_table_metadata(path: PathLike, columns: Sequence[str], meanings: Meanings) -> Rows:
    """Describe a CSV file beside it, as the W3C's "CSV on the Web" does, if that is needed.

    A comment inside the file would break the programs that read it.
    """
    if not any(meaning.is_essential for meaning in meanings.values()):
        return []
    from urllib.parse import quote

    file = user_path(path)
    texts = {
        f"fitted {array}" if f"fitted {array}" in columns else array: meaning.text
        for array, meaning in meanings.items()
    }
    described = [
        {"titles": name} | ({"dc:description": texts[name]} if name in texts else {})
        for name in columns
    ]
    content = {
        "@context": "http://www.w3.org/ns/csvw",
        "url": quote(file.name, errors="replace"),
        "tableSchema": {"columns": described},
    }
    sidecar = file.with_name(f"{file.name}-metadata.json")
    with atomic_path(sidecar) as scratch:
        scratch.write_text(json.dumps(content, indent=1, ensure_ascii=False), encoding="utf-8")
    return [(WROTE, str(sidecar))]
