"""Printing where the encoding lacks a character, as a pipe on Windows lacks ε."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "rbfgui.spell_out"
_SIGNS = {
    **dict.fromkeys("−–—‑", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    **{"≈": "~", "≤": "<=", "≥": ">=", "≠": "!=", "±": "+/-", "×": "x", "·": "*", "→": "->"},
    **{"√": "sqrt", "∞": "inf", "°": " deg", "λ": "lambda"},
}


def spell_out_missing_characters() -> None:
    """Let standard output and error write "epsilon" for an ε that they would fail on.

    Streams in UTF-8, and those for which the program has chosen a handler, are left alone.
    """
    codecs.register_error(_HANDLER, _spell_out)
    for stream, usual in ((sys.stdout, "strict"), (sys.stderr, "backslashreplace")):
        if (
            isinstance(stream, io.TextIOWrapper)
            and not stream.closed
            and stream.errors in (usual, "surrogateescape")
            and not codecs.lookup(stream.encoding).name.startswith("utf")
        ):
            stream.reconfigure(errors=_HANDLER)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text, at = error.object, error.start
    begins_power = _is_raised(text[at]) and not (at and _is_raised(text[at - 1]))
    return "^" * begins_power + _in_ascii(text[at]), at + 1


def _is_raised(character: str) -> bool:
    return unicodedata.name(character, "").startswith("SUPERSCRIPT")


def _in_ascii(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if (simpler := unicodedata.normalize("NFKC", character)) != character:
        return "".join(part if part.isascii() else _in_ascii(part) for part in simpler)
    match unicodedata.name(character, "").split():
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.title()
    return character.encode("ascii", "backslashreplace").decode()
