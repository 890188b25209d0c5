"""One theme, light or dark, for Qt, the 3-D view and the plots."""

from dataclasses import asdict, dataclass
from string import Template

import qtawesome
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

from rbfgui.core.files import resource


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
MAP_INK = "#10131a"
"""For marks on a map, whose colours are the same in both themes."""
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
