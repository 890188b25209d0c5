"""Command-line flags, made from declared parameters."""

import argparse
import re
from collections.abc import Iterable
from typing import Any, NoReturn

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter

_METAVARS = {
    "choice": "NAME",
    "int": "N",
    "float": "X",
    "floats": "X,…",
    "range": "LO,HI",
    "text": "TEXT",
    "sources": "FILE",
}


class Parser(argparse.ArgumentParser):
    """A parser whose complaints are `InputError`s."""

    def __init__(self, prog: str, description: str | None, epilog: str | None = None) -> None:
        super().__init__(
            prog,
            description=description,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        self.hint = f"See {prog} --help."

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[:1].upper()}{message[1:]}. {self.hint}")

    def read(self, words: list[str]) -> argparse.Namespace:
        """Parse `words`. Unlike argparse alone, this does not take -1e-3 for a flag."""
        joined: list[str] = []
        for word in words:
            if re.match(r"-(\.?\d|inf)", word) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
                joined[-1] += f"={word}"
            else:
                joined.append(word)
        return self.parse_args(joined)

    def add_parameters(self, title: str, **owners: Iterable[Parameter]) -> Any:
        """A group with a flag for each name. Its help tells apart what owners mean by it."""
        group = self.add_argument_group(title)
        by_name: dict[str, dict[str, Parameter]] = {}
        for owner, parameters in owners.items():
            for parameter in parameters:
                by_name.setdefault(parameter.name, {})[owner] = parameter
        for name, alike in by_name.items():
            first = next(iter(alike.values()))
            form: dict[str, Any] = {"metavar": first.metavar or _METAVARS.get(first.kind)}
            if first.kind == "bool":
                form = {"action": argparse.BooleanOptionalAction}
            if first.kind == "sources":
                form["action"] = "append"
            flags = [flag_of(each) for each in (first.flag, name) if each]
            group.add_argument(*flags, dest=name, help=_help(alike, len(owners)), **form)
        return group


def _help(alike: dict[str, Parameter], owners: int) -> str:
    users: dict[str, list[str]] = {}
    for owner, parameter in alike.items():
        choices = f" One of: {', '.join(parameter.choices)}." if parameter.choices else ""
        users.setdefault(parameter.help + choices, []).append(owner)
    parts = (
        text if 2 * len(names) > owners else f"For {', '.join(names)}: {text}"
        for text, names in users.items()
    )
    return " ".join(parts).replace("%", "%%")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def given_for(
    arguments: argparse.Namespace,
    parameters: Iterable[Parameter],
    among: Iterable[Parameter] = (),
    owner: str = "",
) -> dict[str, Any]:
    """The checked values that were typed for `parameters`.

    A flag from `among` that is none of them is refused, as not being one of `owner`.
    """
    own = {parameter.name: parameter for parameter in parameters}
    typed = {name: text for name, text in vars(arguments).items() if text is not None}
    for stranger in (x.name for x in among if x.name in typed and x.name not in own):
        takes = f"It takes {', '.join(map(flag_of, own))}." if own else "Leave it out."
        raise InputError(f"{flag_of(stranger)} does not apply to {owner}. {takes}")
    return {
        name: parameter.parse(typed[name]) if isinstance(typed[name], str) else typed[name]
        for name, parameter in own.items()
        if name in typed
    }
