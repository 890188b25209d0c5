"""Parameters, declared once. The panel, the command line and validation derive from these."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from rbfgui.core.errors import InputError, unknown

Settings = Mapping[str, Any]
"""Parameter values by name."""

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Opened:
    """An item of "sources" that a step has read already. A refit takes it in place of the file."""


@dataclass(frozen=True)
class Parameter:
    """One setting of a method or a sample. A default of None means "chosen from the data"."""

    name: str
    kind: Literal["choice", "int", "float", "bool", "floats", "range", "text", "sources"]
    """The kind "sources" is a list of files, names and arrays, whose meaning is up to its step."""
    default: Any
    help: str
    choices: tuple[str, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    label: str = ""
    """The panel's name for it, where the capitalised `name` will not do."""
    slider: tuple[float, float] | None = None
    """The useful range of a float, for a logarithmic slider."""
    slider_unit: Callable[[Settings, float], float] = lambda settings, extent: 1.0
    """What `slider` is a multiple of, given all settings and the data's extent."""
    unset: str = "auto"
    """What the panel calls None."""
    advanced: bool = False
    applies: Callable[[Settings, int], bool] = lambda settings, dim: True
    """Whether it has any effect, given all settings and the dimension."""
    choice_labels: tuple[str, ...] = ()
    """The panel's words for `choices`, in their order, where those will not do."""
    flag: str = ""
    """A second name on the command line, such as the singular for a flag that is repeated."""
    metavar: str = ""
    """What the command line's help calls its value, where that of its kind will not do."""

    @property
    def title(self) -> str:
        return self.label or self.name.replace("_", " ").capitalize()

    def check(self, value: Any) -> Any:
        """`value` as a plain Python value of this parameter's kind, or an `InputError`."""
        if value is None:
            return self.default
        if self.kind == "choice":
            if not isinstance(value, str) or value not in self.choices:
                raise unknown(self.name, value, self.choices)
            return str(value)
        if self.kind == "bool":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"{self.name} must be true or false, not {value!r}.")
            return bool(value)
        if self.kind == "text":
            if not isinstance(value, str):
                raise InputError(f"{self.name} must be text, not {value!r}.")
            return str(value)
        if self.kind == "range":
            return self._range(value)
        if self.kind == "sources":
            return self._sources(value)
        if self.kind == "floats":
            several = isinstance(value, list | tuple) or np.ndim(value) == 1
            return [self._number(item) for item in (value if several else [value])]
        return self._number(value)

    def parse(self, text: str) -> Any:
        """The checked value for what a user typed."""
        text = text.strip()
        if self.kind in ("choice", "text", "sources"):
            return self.check(text)
        if self.kind == "range":
            return self.check([self._end(end.strip()) for end in text.split(",")])
        if self.kind == "bool":
            return self.check(_TRUTH.get(text.lower(), text))
        several = self.kind == "floats"
        try:
            value = [float(x) for x in text.replace(",", " ").split()] if several else float(text)
        except ValueError:
            wanted = "numbers such as 1, 2.5" if several else "a number such as 2 or 1e-3"
            raise InputError(f"{self.name} must be {wanted}, not {text!r}.") from None
        return self.check(value)

    def _sources(self, value: Any) -> list[Any] | None:
        """Paths become text, and numbers become arrays. Rows of numbers are one array."""

        def is_numbers(item: Any) -> bool:
            row = item if isinstance(item, list | tuple) else [item]
            return all(isinstance(x, Real) for x in row)

        several = isinstance(value, list | tuple) and not (value and all(map(is_numbers, value)))
        return [self._source(item) for item in (value if several else [value])] or None

    def _source(self, item: Any) -> Any:
        if isinstance(item, str | os.PathLike):
            return os.fsdecode(item)
        if isinstance(item, Mapping | Opened):
            return item
        try:
            return np.array(item, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name} must be names, files or arrays of numbers, "
                f"and this {type(item).__name__} is none of those."
            ) from None

    def _end(self, text: str) -> float | None:
        try:
            return None if text.lower() in ("", "none") else float(text.replace("−", "-"))
        except ValueError:
            raise InputError(f"{self.name} must be numbers such as 0, 100, not {text!r}.") from None

    def _range(self, value: Any) -> list[float | None] | None:
        """[least, greatest], with None for an end that is open."""
        if not isinstance(value, list | tuple | np.ndarray) or np.shape(value) != (2,):
            raise InputError(
                f'{self.name} must be a least and a greatest number, such as "0, 100". '
                'To leave one open, write "0," or in Python (0, None).'
            )
        low, high = (
            None if end is None or end == infinite else self._number(end)
            for end, infinite in zip(value, (-math.inf, math.inf), strict=True)
        )
        if low is not None and high is not None and low >= high:
            raise InputError(f"Give the lower of the {self.name} first, and a higher one second.")
        return None if low is None and high is None else [low, high]

    def _number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            shown = "an array" if isinstance(value, np.ndarray | list) else repr(value)
            raise InputError(f"{self.name} must be one finite number, not {shown}.")
        number = float(value)
        if self.kind == "int" and not number.is_integer():
            raise InputError(f"{self.name} must be a whole number, not {number:g}.")
        if number < self.low:
            least = "above 0" if 0 < self.low < 1e-20 and number <= 0 else f"at least {self.low:g}"
            raise InputError(f"{self.name} must be {least}, not {number:g}.")
        if number > self.high:
            raise InputError(f"{self.name} must be at most {self.high:,.10g}, not {number:,.10g}.")
        return int(number) if self.kind == "int" else number


def ends_of(ends: Sequence[float | None] | None) -> tuple[float, float]:
    """The value of a "range", with infinities for what is open."""
    low, high = ends or (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high


def resolve(parameters: Iterable[Parameter], given: Settings, owner: str) -> dict[str, Any]:
    """Every parameter's checked value or default. `owner` names whose they are in messages."""
    declared = {parameter.name: parameter for parameter in parameters}
    for name in given:
        if name not in declared:
            raise unknown(f"parameter of {owner}", name, declared)
    return {name: parameter.check(given.get(name)) for name, parameter in declared.items()}
