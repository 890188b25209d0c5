"""What is declared about a display setting, and how a value for one is checked."""

from __future__ import annotations

import json
import math
import re
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter
from rbfgui.data.polygons import checked_rings
from rbfgui.scene.overlays import checked_overlays

Situation = Any
"""A `scene.situation.Situation`. That class is built on the settings, so it cannot be imported."""

Kind = Literal[
    "bool",
    "choice",
    "int",
    "float",
    "floats",
    "text",
    "column",
    "shares",
    "polygon",
    "line",
    "isovalues",
    "overlays",
    "kept",
]
Line = tuple[tuple[float, ...], tuple[float, ...]]
"""The positions of two ends."""

MOST_ISOVALUES = 9
_TYPED_AS = {
    "shares": "floats",
    "line": "floats",
    "isovalues": "floats",
    "polygon": "text",
    "column": "text",
}
_MOST_NUMBERS = 200


class Isovalue(NamedTuple):
    level: float
    colour: str = ""
    """As "#rrggbb"; without one it has the colour of its level."""
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Setting:
    """Its control, its checks, its command-line flag and its row in the manual derive from this."""

    kind: Kind
    default: Any
    label: str
    help: str
    applies: Callable[[Situation], object]
    """Whether it has any effect on the picture. Only then is its control shown."""
    place: str = "bar"
    """Where its control stands: in the "bar", on this page of the pop-over, or with "" nowhere."""
    rebuilds: bool = True
    """If not, the picture that is up is only shown differently."""
    of_values: bool = False
    """Whether it speaks of the values, and so each column has its own."""
    choices: Mapping[str, str] = field(default_factory=dict)
    limits: tuple[float, float] = (-math.inf, math.inf)
    """A number beyond these is moved to the nearer."""
    positive: bool = False
    special: str = ""
    """What an empty field means, or the lowest count."""
    span: Callable[[Situation], tuple[float, float]] | None = None
    """The range of a spin box; a float that has one gets a slider."""
    log: bool = False
    typed: bool = False
    """Whether a slider has a field beside it."""
    in_effect: Callable[[Situation], Any] | None = None
    """The value that is drawn, where that can differ from the one that is set."""
    readout: Callable[[Situation], str] | None = None
    """The text beside a slider."""
    refusal: Callable[[Situation, str], str] | None = None
    """Why a choice cannot be had, or "" if it can."""
    name: str = ""

    @property
    def parameter(self) -> Parameter:
        """The same for the command line, where a polygon is the name of its file."""
        kind: Any = _TYPED_AS.get(self.kind, self.kind)
        low, high = (1e-300, math.inf) if self.positive else self.limits
        default = self.default if kind == self.kind != "floats" else None
        return Parameter(
            self.name, kind, default, self.help, tuple(self.choices), low, high, self.label
        )

    def check(self, value: Any) -> Any:
        """`value`, which may come from a file, as the display holds it; or an `InputError`."""
        if value is None:
            return self.default
        try:
            if self.kind in _CHECKS:
                return _CHECKS[self.kind](self, value)
            if self.kind in ("int", "float") and not math.isnan(value):
                value = min(max(value, self.limits[0]), self.limits[1])
                value = int(value) if self.kind == "int" else float(value)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            shown = reprlib.repr(value)
            raise InputError(f"The display setting {self.name} cannot be {shown}.") from None
        return self.parameter.check(value)


def setting(kind: Kind, default: Any, label: str, help: str, **more: Any) -> Any:
    """A field of `Display`. The arguments are those of `Setting`."""
    return field(default=default, metadata={"setting": Setting(kind, default, label, help, **more)})


def _flag(_: Setting, value: Any) -> bool:
    if isinstance(value, str):
        raise TypeError
    return bool(value)


def _finite(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError
    return float(value)


def _ascending(declared: Setting, value: Any) -> tuple[float, ...]:
    numbers = sorted({*declared.parameter.check(value)})
    if len(numbers) > _MOST_NUMBERS:
        raise InputError(f"List at most {_MOST_NUMBERS} {declared.name}, not {len(numbers)}.")
    return tuple(numbers)


def _kept(_: Setting, value: Any) -> tuple[tuple[str, str], ...]:
    pairs = tuple((column, text) for column, text in value)
    for column, text in pairs:
        if not isinstance(column, str) or not isinstance(json.loads(text), dict):
            raise ValueError
    return pairs


def _shares(declared: Setting, value: Any) -> tuple[float, ...]:
    return (*map(_finite, value), *declared.default)[: len(declared.default)]


def _line(_: Setting, value: Any) -> Line:
    first, second = (tuple(map(_finite, end)) for end in np.reshape(value, (2, -1)))
    return first, second


def _isovalues(_: Setting, value: Any) -> tuple[Isovalue, ...]:
    """Each is a number, [level, colour, opacity] or a table of those."""
    found = []
    for each in value:
        parts = each if isinstance(each, list | tuple) else [each]
        level, colour, opacity = Isovalue(**each) if isinstance(each, dict) else Isovalue(*parts)
        if not re.fullmatch("(#[0-9a-fA-F]{6})?", colour):
            raise InputError(f'An isovalue\'s colour is written as "#2f81d6", not {colour!r}.')
        found.append(Isovalue(_finite(level), colour, min(max(_finite(opacity), 0.05), 1.0)))
    if len(found) > MOST_ISOVALUES:
        raise InputError(f"At most {MOST_ISOVALUES} isovalues can be drawn, not {len(found)}.")
    return tuple(found)


_CHECKS: dict[str, Callable[[Setting, Any], Any]] = {
    "bool": _flag,
    "floats": _ascending,
    "kept": _kept,
    "overlays": lambda _, value: checked_overlays(value),
    "shares": _shares,
    "polygon": lambda _, value: checked_rings(value),
    "line": _line,
    "isovalues": _isovalues,
}
