"""The card that floats in a corner of the view, and says what is selected."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QWidget

from rbfgui.data.cleaning import counted
from rbfgui.gui.cleaning import Cleaning
from rbfgui.gui.widgets import Notice
from rbfgui.gui.workbench import Workbench
from rbfgui.studies.residuals import describe_site

_MARGIN = 6
_LETTERS = 32
"""Its width, which leaves a map in the middle of the view clear."""


class SelectionCard(Notice):
    """It takes no room from the view, or the sites would move between one click and the next."""

    def __init__(self, bench: Workbench, cleaning: Cleaning, view: QWidget) -> None:
        super().__init__(closable=True, stacked=True)
        self._bench, self._cleaning, self._view = bench, cleaning, view
        self.setParent(view.parentWidget())
        view.installEventFilter(self)
        self.dismissed.connect(lambda: bench.select_sites([]))
        bench.selection_changed.connect(self.follow)

    def follow(self) -> None:
        bench, cleaning = self._bench, self._cleaning
        used, apart = len(cleaning.excludable()), len(cleaning.restorable())
        offers: dict[str, Callable[[], object]] = {}
        if used:
            offers["Exclude"] = cleaning.exclude_selected
        if apart:
            offers["Restore"] = cleaning.restore_selected
        if bench.data and len(bench.selection) == 1 and not apart:
            text = describe_site(bench.data, bench.fit, int(bench.selection[0]))
        elif used:
            text = f"{counted(used + apart, 'row')} selected"
            text += f", {apart:,} of them excluded." if apart else "."
        else:
            text = f"{counted(apart, 'excluded row')} selected." if apart else ""
        self.say(text, "info", offers, stays=True)
        self._place()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Move):
            self._place()
        return False

    def _place(self) -> None:
        room = self._view.geometry().adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN)
        width = min(_LETTERS * self.fontMetrics().averageCharWidth(), room.width())
        height = self.heightForWidth(width)
        self.setGeometry(room.left(), room.bottom() - height, width, height)
        self.raise_()
