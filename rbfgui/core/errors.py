"""The exceptions that cross layers."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user can mend. The message names the cause and the remedy.

    >>> import rbfgui
    >>> try:
    ...     rbfgui.fit([0, 1], [2, 3], "dense", epsilon=-1)
    ... except rbfgui.InputError as error:
    ...     print(error)
    epsilon must be above 0, not -1.
    """


class Cancelled(Exception):
    """Raised inside long work when its `Progress` has been cancelled."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is none of `known`, with the likely spelling."""
    names = list(known)
    close = get_close_matches(str(name), names, n=1)
    hint = f"Did you mean {close[0]!r}? " if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none; leave it out."
    return InputError(f"Unknown {what}: {name!r}. {hint}{choices}")
