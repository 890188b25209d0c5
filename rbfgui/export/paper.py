"""The size of a printed page, and writing a matplotlib figure to it."""

from __future__ import annotations

import contextlib
import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rbfgui.charts.saving import MATPLOTLIB_LOCK
from rbfgui.core.limits import require_at_most
from rbfgui.core.parameters import Parameter
from rbfgui.core.progress import Progress
from rbfgui.scene.palettes import Pixels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MM_PER_INCH = 25.4
SIZE = Parameter(
    "size",
    "floats",
    None,
    "The page's WIDTH,HEIGHT in mm. A width alone, by default 180, gets the height that fits.",
    low=60,
    high=2000,
)
DPI = Parameter("dpi", "int", 200, "The page's pixels to the inch.", low=30, high=2400)
MOST_PIXELS = 400_000_000

_WIDER_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
"""For letters that matplotlib's own font lacks, where one of these is installed."""
_PIXELS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Paper:
    width: float = 180.0
    """In millimetres."""
    height: float | None = None
    """None fits it to what is drawn."""
    dpi: int = DPI.default


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    """matplotlib for one thread at a time, and in our style whatever the user's program has set."""
    import matplotlib
    from matplotlib.font_manager import get_font_names

    fonts = ["DejaVu Sans", *sorted({*_WIDER_FONTS} & {*get_font_names()})]
    with MATPLOTLIB_LOCK, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rc("font", family=fonts, size=8.5)
        matplotlib.rc("text", parse_math=False)
        matplotlib.rc("pdf", fonttype=42)  # these two keep text as text
        matplotlib.rc("svg", fonttype="none")
        yield


def pixels_of(figure: Figure) -> tuple[int, int]:
    width, height = np.round(figure.get_size_inches() * figure.dpi).astype(int).tolist()
    return width, height


def save_figure(figure: Figure, path: Path, progress: Progress) -> None:
    """Write a figure as PNG, or as PDF or SVG with text as text and its label as the title."""
    width, height = pixels_of(figure)
    require_at_most(width * height, MOST_PIXELS, "pixels", "Use a smaller page or a lower dpi.")
    if path.suffix == ".png":
        write_png(path, width, height, strips_of(figure, progress), figure.dpi)
    else:
        progress.update(0)
        content, title = _CancellableBuffer(progress), figure.get_label()
        about = {"Title": title} if title else {}
        try:
            with drawing():
                figure.savefig(content, format=path.suffix[1:], dpi=figure.dpi, metadata=about)
        finally:  # the PDF writer turns an error in writing, as of a full disk, into another
            progress.check()
        path.write_bytes(content.getbuffer())


def save_document(figures: Iterable[Figure], path: Path, progress: Progress) -> None:
    """Write figures as the pages of a PDF document, as they come."""
    from matplotlib.backends.backend_pdf import PdfPages

    content = io.BytesIO()
    document = PdfPages(content)
    for figure in figures:
        with drawing():
            document.savefig(figure, dpi=figure.dpi)
        progress.check()
    with drawing():
        document.close()
    path.write_bytes(content.getbuffer())


class _CancellableBuffer(io.BytesIO):
    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self._progress = progress

    def write(self, content: Any, /) -> int:
        self._progress.check()
        return super().write(content)


def strips_of(figure: Figure, progress: Progress) -> Iterator[Pixels]:
    """The figure's pixels from the top down, in strips so that a large one can be cancelled."""
    from matplotlib.transforms import Bbox

    (width, height), dpi = pixels_of(figure), figure.dpi
    step = max(_PIXELS_AT_ONCE // width, 1)
    for top in range(height, 0, -step):
        progress.update(1 - top / height)
        rows, buffer = min(step, top), io.BytesIO()
        inches = np.array([0, top - rows, width + 1e-6, rows + 1e-6]) / dpi  # it rounds down
        with drawing():
            box = Bbox.from_bounds(*inches)
            figure.savefig(buffer, format="rgba", dpi=dpi, bbox_inches=box, facecolor="white")
        yield np.frombuffer(buffer.getbuffer(), np.uint8).reshape(rows, width, 4)


def write_png(
    path: Path, width: int, height: int, strips: Iterable[Pixels], dpi: float = 96
) -> None:
    """Write rows of pixels (K, width, 3 or 4) as they come. Qt and Pillow need all at once."""
    with path.open("wb") as stream:

        def chunk(kind: bytes, body: bytes) -> None:
            size, check = struct.pack(">I", len(body)), struct.pack(">I", zlib.crc32(kind + body))
            stream.writelines([size, kind, body, check])

        per_metre, packer = round(1000 * dpi / MM_PER_INCH), zlib.compressobj(3)
        stream.write(b"\x89PNG\r\n\x1a\n")
        chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))  # 8-bit RGB
        chunk(b"pHYs", struct.pack(">IIB", per_metre, per_metre, 1))
        for strip in strips:
            colours = strip[..., :3].reshape(len(strip), -1)
            rows = np.ones((len(strip), 1 + 3 * width), np.uint8)  # filter 1: less the pixel before
            rows[:, 1:] = colours
            rows[:, 4:] -= colours[:, :-3]
            chunk(b"IDAT", packer.compress(rows.data))
        chunk(b"IDAT", packer.flush())
        chunk(b"IEND", b"")
