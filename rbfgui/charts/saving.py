"""Writing charts as pictures or tables, without a display."""

import contextlib
import csv
import io
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rbfgui.charts import GREY, Chart, TickText
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, atomic_path
from rbfgui.core.spreadsheets import spreadsheet_text

CHART_FORMATS = {
    ".png": "PNG image",
    ".svg": "SVG drawing",
    ".pdf": "PDF page",
    ".csv": "CSV table",
}
MATPLOTLIB_LOCK = threading.RLock()
"""Its settings and its parser of formulas are shared, so threads take turns."""
_LOOKS: dict[str, dict[str, Any]] = {
    "line": {},
    "marked": {"marker": "o", "markersize": 3},
    "dashed": {"linestyle": "--", "linewidth": 1},
    "dots": {"marker": "o", "markersize": 2.5, "linestyle": ""},
    "star": {"marker": "*", "markersize": 13, "linestyle": ""},
}


def save_charts(charts: Sequence[Chart], path: PathLike) -> None:
    """Write charts side by side as a picture, or their numbers as a table. Needs no display."""
    suffix = Path(path).suffix.lower()
    if suffix not in CHART_FORMATS:
        raise InputError(
            f"Cannot write a plot to {path}. End the name in .png, .svg, .pdf or .csv."
        )
    with atomic_path(path) as scratch:
        (_write_table if suffix == ".csv" else _write_picture)(charts, scratch)


def _write_table(charts: Sequence[Chart], path: Path) -> None:
    """One row for each point, and one column for each quantity on an axis."""
    labels = list(dict.fromkeys(label for c in charts for label in (c.x_label, c.y_label)))
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for chart in charts:
        for series in chart.series:
            x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
            if series.style == "bars":
                x = (x[:-1] + x[1:]) / 2
            if series.style in ("star", "dashed"):  # those only point at other series
                continue
            curves = {series.name: y}
            if series.style == "band":
                high = np.asarray(series.y_high, dtype=float)
                curves = {f"{series.name} (low)": y, f"{series.name} (high)": high}
            for name, curve in curves.items():
                for index, pair in enumerate(zip(x.tolist(), curve.tolist(), strict=True)):
                    row = rows.setdefault((name, chart.x_label, index), {})
                    row.update(zip((chart.x_label, chart.y_label), pair, strict=True))
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(["series", *map(spreadsheet_text, labels)])
        for (name, *_), row in rows.items():
            writer.writerow([spreadsheet_text(name), *(row.get(label, "") for label in labels)])


def _write_picture(charts: Sequence[Chart], path: Path) -> None:
    with picture_for(path, (6 * len(charts), 4.2), dpi=160) as figure:
        for place, chart in enumerate(charts, 1):
            draw_chart(figure.add_subplot(1, len(charts), place), chart)


@contextlib.contextmanager
def picture_for(path: Path, inches: tuple[float, float], dpi: int) -> Iterator[Any]:
    """An empty matplotlib figure, which is written to `path` when the block ends."""
    from matplotlib.figure import Figure  # slow to import, and seldom needed

    content = io.BytesIO()  # matplotlib's own writers do not survive a full disk
    with MATPLOTLIB_LOCK:
        figure = Figure(inches, dpi, layout="constrained")
        yield figure
        figure.savefig(content, format=path.suffix[1:], dpi=dpi)
    path.write_bytes(content.getvalue())


def draw_chart(axes: Any, chart: Chart) -> None:
    """Draw on matplotlib's `axes`. All text is taken as it is, never as a formula."""
    for series in chart.series:
        common = {"color": series.colour, "label": series.name if series.in_legend else ""}
        if series.style == "bars":
            axes.stairs(series.y, series.x, fill=True, **common)
        elif series.style == "band":
            axes.fill_between(series.x, series.y, series.y_high, alpha=0.2, lw=0, **common)
        else:
            axes.plot(series.x, series.y, **_LOOKS[series.style], **common)
    if chart.band:
        axes.axvspan(*chart.band[:2], color=GREY, alpha=0.18, linewidth=0, label=chart.band[2])
    axes.set_xscale("log" if chart.log_x else "linear")
    axes.set_yscale("log" if chart.log_y else "linear")
    if chart.y_range:
        axes.set_ylim(chart.y_range)
    for axis, text in ((axes.xaxis, chart.x_text), (axes.yaxis, chart.y_text)):
        if text:
            _label_ticks(axis, text)
    axes.set_xlabel(chart.x_label, parse_math=False)
    axes.set_ylabel(chart.y_label, parse_math=False)
    axes.set_title(chart.title, parse_math=False, fontsize="medium")
    axes.grid(alpha=0.25)
    if axes.get_legend_handles_labels()[1]:
        for entry in axes.legend(fontsize="small").get_texts():
            entry.set_parse_math(False)


def _label_ticks(axis: Any, text: TickText) -> None:
    axis.get_major_locator().set_params(nbins=5)  # dates are wide
    spacing = float(np.diff(axis.get_majorticklocs()).min())
    axis.set_major_formatter(lambda value, _: text(value, spacing))
