"""The Help menu's two pages."""

import html
from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

import rbfgui
from rbfgui.gui.widgets import button, column, configured, row
from rbfgui.studies import papers

_GESTURES = {
    "Drag": "Turn the view; from the top, move it",
    "Shift-drag, right-drag": "Move the view",
    "Wheel": "Zoom, in the view and in plots",
    "Double-click": "Show the whole picture",
    "Click a site": "Select it, and see its row in the file",
    "Ctrl-click, Ctrl-drag": "Select one more site, or all in a lasso",
    "Esc": "Stop drawing a lasso or a line; else cancel the work; else clear the selection",
    "Del": "Exclude the selected sites; if there are none, remove what is chosen in the list",
}


def _show_page(parent: QWidget, title: str, markup: str) -> None:
    dialog = configured(QDialog(parent), windowTitle=title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    page = QTextBrowser(openLinks=False)
    page.setHtml(markup)
    dialog.setLayout(column(page, row(None, button("Close", dialog.accept)), margin=12))
    dialog.resize(540, 560)
    dialog.open()


def show_help(parent: QWidget, actions: Mapping[str, QAction]) -> None:
    entries = dict(_GESTURES)
    for title, action in actions.items():
        if action.shortcuts():
            entries.setdefault(action.shortcut().toString(), title)
    rows = "".join(
        f"<tr><td><b>{html.escape(gesture)}</b> &nbsp; </td><td>{html.escape(effect)}</td></tr>"
        for gesture, effect in entries.items()
    )
    _show_page(parent, "Mouse and keys", f'<table cellpadding="2">{rows}</table>')


def show_about(parent: QWidget) -> None:
    sources = "".join(
        f"<p>{html.escape(citation)}</p>" for citation in map(papers.citation, papers.PAPERS)
    )
    _show_page(
        parent,
        "About rbfgui",
        f"<h2>rbfgui {rbfgui.__version__}</h2><p>Turns scattered measurements into surfaces with "
        f"radial basis functions, by the methods of these papers.</p>{sources}",
    )
