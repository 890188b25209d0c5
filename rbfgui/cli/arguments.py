"""Command-line flags, made from declared parameters."""

import argparse
import re
from collections.abc import Iterable
from typing import Any, NoReturn

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter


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
        """Parse `words`. Unlike argparse alone, this takes "--iso -1e-3,2" for a flag and a value."""
        joined: list[str] = []
        for word in words:
            if re.match(r"-\.?\d", word) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
                joined[-1] += f"={word}"
            else:
                joined.append(word)
        return self.parse_args(joined)

    def add_parameters(self, title: str, parameters: Iterable[Parameter]) -> Any:
        """A group with a flag for each name. Several owners may declare one name, each its own way."""
        group = self.add_argument_group(title)
        by_name: dict[str, list[Parameter]] = {}
        for parameter in parameters:
            by_name.setdefault(parameter.name, []).append(parameter)
        for name, alike in by_name.items():
            choices = dict.fromkeys(choice for parameter in alike for choice in parameter.choices)
            text = " ".join(dict.fromkeys(parameter.help for parameter in alike))
            text = f"{text} One of: {', '.join(choices)}." if choices else text
            form: dict[str, Any] = {"metavar": _METAVARS.get(alike[0].kind)}
            if alike[0].kind == "bool":
                form = {"action": argparse.BooleanOptionalAction}
            group.add_argument(flag_of(name), help=text.replace("%", "%%"), **form)
        return group


_METAVARS = {"choice": "NAME", "int": "N", "float": "X", "floats": "X,…"}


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
