"""One theme, light or dark, for Qt, the 3-D view and the plots."""

from dataclasses import asdict, dataclass
from functools import cache
from string import Template

import numpy as np
import pyqtgraph as pg
import qtawesome
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from rbfgui.core.files import resource
from rbfgui.scene.picture import ColourScale


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    canvas: str
    field: str
    ink: str
    muted: str
    line: str
    accent: str
    selected: str
    """Behind the selected rows of a table."""
    neutral: str
    """Surfaces that are not coloured by value."""
    error: str
    error_ground: str
    warning_ground: str
    info_ground: str


LIGHT = Theme(
    name="light",
    window="#f1f2f5",
    canvas="#ffffff",
    field="#ffffff",
    ink="#1d2129",
    muted="#656c78",
    line="#d3d7de",
    accent="#2170c4",
    selected="#c5ddf8",
    neutral="#cfc8ba",
    error="#c0362c",
    error_ground="#fbe5e2",
    warning_ground="#fdf2d2",
    info_ground="#e1edfb",
)
DARK = Theme(
    name="dark",
    window="#23262d",
    canvas="#17191e",
    field="#2e323b",
    ink="#e6e8ec",
    muted="#9aa1ad",
    line="#3e434e",
    accent="#3d8be0",
    selected="#274b75",
    neutral="#c4bdae",
    error="#ff8a80",
    error_ground="#4d2624",
    warning_ground="#4a3d1a",
    info_ground="#1f3550",
)
THEMES = {theme.name: theme for theme in (LIGHT, DARK)}


def current_theme() -> Theme:
    """Widgets that paint themselves read this, and repaint on `QEvent.PaletteChange`."""
    return DARK if QApplication.palette().window().color().name() == DARK.window else LIGHT


def apply_theme(theme: Theme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    role, palette = QPalette.ColorRole, QPalette(QColor(theme.field), QColor(theme.window))
    texts = (role.WindowText, role.Text, role.ButtonText)
    for colour, roles in (
        (theme.window, (role.Window, role.AlternateBase)),
        (theme.field, (role.Base, role.Button, role.ToolTipBase)),
        (theme.ink, (*texts, role.ToolTipText)),
        (theme.muted, (role.PlaceholderText,)),
        (theme.accent, (role.Highlight, role.Link, role.Accent)),
        ("#ffffff", (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#8a8f98"))
    template = Template(resource("style.qss").read_text(encoding="utf-8"))
    style = template.substitute(asdict(theme), tick=resource("tick.svg").as_posix())
    if application.styleSheet() != style:
        application.setStyle("Fusion")
        application.setPalette(palette)
        application.setStyleSheet(style)


def icon(name: str) -> QIcon:
    """A Material Design icon, in a grey that suits both themes."""
    return qtawesome.icon(f"mdi6.{name}", color="#7d8592")


def colours_of(scale: ColourScale, palette: str) -> np.ndarray:
    """The 256 RGBA colours of a scale, from perceptually uniform maps."""
    return _table(*_MAPS.get(scale.kind, (palette, 0.0, 1.0)))


# Pure black would hide the shading, and thin lines must show on light and on dark.
_MAPS = {
    "error": ("inferno", 0.08, 1.0),
    "signed": ("CET-D1", 0.0, 1.0),
    "count": ("plasma", 0.15, 0.85),
}


@cache
def _table(name: str, start: float, stop: float) -> np.ndarray:
    return np.asarray(pg.colormap.get(name).getLookupTable(start, stop, 256, alpha=True))
