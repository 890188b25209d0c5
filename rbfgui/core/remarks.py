"""Doubts and notes as data: what kind each is, what it says, and what would settle it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

Rows = list[tuple[str, str]]
"""The rows of a report, as (title, text)."""

WARNING, NOTE, WROTE = "Warning", "Note", "Wrote"
"""The titles of the rows that the window and Python treat in a way of their own."""


@dataclass(frozen=True)
class Remedy:
    """Options that settle a remark. The command line names their flags; the window has a button."""

    options: dict[str, Any]
    """Options of reading, or of the fit, by name. None is a value that the user must choose."""
    effect: str
    """The end of a sentence that begins with the flags, such as "leaves it out". If it is empty,
    the command line does not mention this remedy."""
    button: str = ""
    """The label of a button that applies the options. Without one there is no button."""
    for_fit: bool = False
    """Whether the options are parameters of the fit, and not of reading."""

    @property
    def sentence(self) -> str:
        flags = " and ".join(_flag(name, value) for name, value in self.options.items())
        return f"{flags} {self.effect}." if self.effect else ""


def _flag(name: str, value: Any) -> str:
    flag = name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    if isinstance(value, dict):
        return " ".join(f"--{flag} {_quoted(f'{key}={item}')}" for key, item in value.items())
    items = value if isinstance(value, list) else [value]
    words = [f"{item:.10g}" if isinstance(item, float) else str(item) for item in items]
    return f"--{flag} {_quoted(','.join(words[:20]) + ',…' * (len(words) > 20))}"


def _quoted(word: str) -> str:
    return f'"{word}"' if " " in word else word


class Remark(str):
    """A doubt or a note. As a string it is the command line's wording, flags included.

    It is a string because `Dataset.doubts` and `Dataset.notes` are lists of strings to users.
    Code asks for its `kind` and `remedies`, and never searches its words.
    """

    kind: str
    text: str
    """What was noticed, without any flag."""
    remedies: tuple[Remedy, ...]

    def __new__(cls, kind: str, text: str, *remedies: Remedy) -> Remark:
        sentences = [text, *(remedy.sentence for remedy in remedies)]
        remark = super().__new__(cls, " ".join(filter(None, sentences)))
        remark.kind, remark.text, remark.remedies = kind, text, remedies
        return remark

    def __reduce__(self) -> tuple[type[Remark], tuple[Any, ...]]:
        return Remark, (self.kind, self.text, *self.remedies)

    def is_settled_by(self, parameters: dict[str, Any]) -> bool:
        """Whether a fit with these parameters has applied one of the remedies."""
        return any(
            remedy.for_fit and all(parameters.get(name) is not None for name in remedy.options)
            for remedy in self.remedies
        )


def as_remarks(sentences: Iterable[str]) -> list[Remark]:
    """A plain sentence becomes a remark of no kind and with no remedy."""
    return [each if isinstance(each, Remark) else Remark("", each) for each in sentences]


def has_kind(sentences: Iterable[str], kind: str) -> bool:
    return any(remark.kind == kind for remark in as_remarks(sentences))


def remarks_state(sentences: Iterable[str]) -> list[Any]:
    """For a saved file. A plain sentence stays one."""
    return [
        {"kind": each.kind, "text": each.text, "remedies": list(map(asdict, each.remedies))}
        if isinstance(each, Remark)
        else each
        for each in sentences
    ]


def restore_remarks(states: Iterable[Any]) -> list[str]:
    return [
        Remark(each["kind"], each["text"], *(Remedy(**remedy) for remedy in each["remedies"]))
        if isinstance(each, dict)
        else str(each)
        for each in states
    ]
