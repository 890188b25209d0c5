"""Text in any encoding and with any line ending, as numbered lines."""

from __future__ import annotations

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rbfgui.core import limits
from rbfgui.core.arrays import Ints
from rbfgui.core.errors import InputError

CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp850", "mac_roman", "cp932", "gb18030")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LONGEST_LINE = 2**20
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MOST_STRAY_BYTES = 0.25
"""Their share of the letters beyond ASCII. Text in a code page is seldom valid UTF-8 by chance."""
_PADDING = "\x00\x1a\ufeff\x0c"
"""What old programs and joined files leave at the ends of lines."""


@dataclass(frozen=True, eq=False)
class Lines:
    """Line i is data[starts[i] : starts[i + 1]], which ends in a line feed."""

    data: bytearray
    starts: Ints
    encoding: str
    """Always one in which digits and delimiters are their ASCII bytes."""
    notes: list[str]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> str:
        line = self.data[self.starts[index] : self.starts[index + 1] - 1]
        return line.decode(self.encoding, "replace").strip(_PADDING)

    def sample(self, size: int) -> list[range]:
        """Runs of lines from all over the text, about `size` in all, or fewer if they are long."""
        size = min(size, max(200 * size * len(self) // len(self.data), 12))
        if len(self) <= size:
            return [range(len(self))]
        run = max(size // 10, 2)
        firsts = np.linspace(0, len(self) - run, size // run).astype(int)
        return [range(first, first + run) for first in firsts]


def split_lines(pieces: Iterable[bytes], encoding: str = "auto") -> Lines:
    pieces = iter(pieces)
    head = next(pieces, b"")
    pieces = itertools.chain([head], pieces)
    encoding = _marked_encoding(head) or encoding
    if encoding.startswith(("utf-16", "utf-32")):
        pieces, encoding = _as_utf8(pieces, encoding), "utf-8"
    elif len(re.findall(rb"[\x00-\x08\x0e-\x19]", head.rstrip(b"\0")[:4096])) > 4:
        raise InputError(
            "It is neither text nor a format that rbfgui reads. Save it as CSV, GeoTIFF or "
            "GeoPackage, or in another of the formats in the manual."
        )
    data, starts, count, foreign = bytearray(), [np.zeros(1, dtype=np.int64)], 0, b""
    for block in _whole_lines(pieces):
        starts.append(np.flatnonzero(np.frombuffer(block, np.uint8) == 10) + len(data) + 1)
        longest = np.diff(starts[-1], prepend=len(data)).max(initial=1) - 1
        _require_short(int(longest))
        data += block
        count += len(starts[-1])
        limits.require_at_most(count, limits.MAX_ROWS, "lines or more", "Split or thin the file.")
        if not foreign and not block.isascii():
            foreign = b"\n".join([x for x in block.split(b"\n") if not x.isascii()][:100])
    if not data:
        raise InputError("It is empty. Check that it was saved in full.")
    notes = []
    if encoding in ("auto", "utf-8") and (mended := _with_stray_bytes_mended(data, foreign)):
        return split_lines([mended], "utf-8")
    if encoding == "auto" and (encoding := _likely_encoding(foreign)) != "utf-8":
        notes.append(f"The text is read as {encoding}. If names look wrong, change the encoding.")
    return Lines(data, np.concatenate(starts), encoding, notes)


def _marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd, pairs = head[:4096:2].count(0), head[1:4096:2].count(0), len(head[:4096]) // 2
    if max(even, odd) > pairs / 2 and min(even, odd) <= pairs / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_utf8(pieces: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    return (text.encode() for text in codecs.iterdecode(pieces, encoding, "replace"))


def _whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The same text in blocks that end with a line, and with every line ending a line feed."""
    rest = b""
    for piece in pieces:
        text = rest + piece
        cut = max(text.rfind(b"\n"), text.rstrip(b"\r").rfind(b"\r")) + 1
        block, rest = text[:cut], text[cut:]
        _require_short(len(rest))
        yield _with_line_feeds(block)
    if rest:
        yield _with_line_feeds(rest + b"\n")


def _require_short(line: int) -> None:
    remedy = "Save one point on each line."
    limits.require_at_most(line, _LONGEST_LINE, "bytes or more on one line", remedy)


def _with_line_feeds(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _with_stray_bytes_mended(data: bytearray, sample: bytes) -> bytes | None:
    """UTF-8 into which some letters were pasted from Windows-1252, as pure UTF-8; else None."""
    text = sample.decode(errors="surrogateescape")
    strays, letters = len(_STRAY_BYTE.findall(text)), len(re.findall(r"[^\0-\x7f]", text))
    if not 0 < strays <= _MOST_STRAY_BYTES * letters:
        return None
    text = data.decode(errors="surrogateescape")
    return _STRAY_BYTE.sub(lambda x: _in_cp1252(x[0]), text).encode()


def _in_cp1252(stray: str) -> str:
    return stray.encode(errors="surrogateescape").decode("cp1252", "replace")


def _likely_encoding(text: bytes) -> str:
    """The encoding of the lines that are not ASCII. Only names depend on it, never numbers."""
    try:
        text.decode()
    except UnicodeDecodeError:
        if not re.search(rb"[\x80-\xff]{4}", text):  # odd accents: too little for statistics
            return "cp1252"
        from charset_normalizer import from_bytes  # slow to load, and seldom needed

        words = b" ".join(re.findall(rb"[\x40-\xff]*[\x80-\xff][\x40-\xff]*", text[:20_000]))
        best = from_bytes(words, cp_isolation=["cp1251", "cp1253", "cp932", "gb18030"]).best()
        return best.encoding if best else "cp1252"
    return "utf-8"
