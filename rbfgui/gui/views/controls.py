"""Above the view: which view, and the controls of the display settings that apply to it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QPoint, QSignalBlocker, Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QFormLayout, QFrame, QLayout, QTabBar, QWidget

from rbfgui.gui.views import editors
from rbfgui.gui.views.editors import Control
from rbfgui.gui.views.isovalues import Isovalues
from rbfgui.gui.views.overlay_list import OverlayList
from rbfgui.gui.views.stage import Stage
from rbfgui.gui.widgets import (
    DropDown,
    Flow,
    Notice,
    button,
    column,
    container,
    icon_button,
    label,
    row,
)
from rbfgui.gui.workbench import Workbench
from rbfgui.scene.camera import Camera
from rbfgui.scene.display import SETTINGS, VIEWS
from rbfgui.scene.outlines import structure_of
from rbfgui.scene.setting import Setting
from rbfgui.scene.situation import Situation

_CONTROLS: dict[str, type[Control]] = {
    "bool": editors.Flag,
    "choice": editors.ChoiceControl,
    "int": editors.Count,
    "float": editors.Number,
    "floats": editors.Numbers,
    "text": editors.Text,
    "column": editors.ColumnChoice,
    "overlays": OverlayList,
    "shares": editors.HiddenAxes,
    "polygon": editors.Polygon,
    "isovalues": Isovalues,
}


def control_for(setting: Setting, bench: Workbench, complain: Callable[[str], object]) -> Control:
    if setting.name == "palette":
        return editors.PaletteChoice(setting, bench, complain)
    kind = editors.Slider if setting.kind == "float" and setting.span else _CONTROLS[setting.kind]
    return kind(setting, bench, complain)


def situation_of(bench: Workbench, stage: Stage) -> Situation | None:
    """The picture that is up, with the settings that were last chosen."""
    drawn, viewing = stage.subject, bench.viewing
    if drawn is None or bench.survey is None:
        return None
    subject = drawn if drawn.display == viewing.display else replace(drawn, display=viewing.display)
    # A structure is costly until it has been drawn once.
    known = drawn.display.view == viewing.display.view == "structure"
    structure = structure_of(drawn.fit) if drawn.fit and known else None
    picture = stage.viewports[0].picture
    scale = picture.scale if picture else None
    return Situation(subject, bench.rival is not None, structure, scale, viewing.camera.is_top)


class SettingsBar(QWidget):
    """The controls of some settings in a row, as far as they apply."""

    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__()
        self._bench, self._stage = bench, stage
        self.controls: dict[str, Control] = {}
        self._groups: dict[str, QWidget] = {}
        self._names: list[str] = []
        self._flow = Flow()
        self.setLayout(column(self._flow))
        for signal in (stage.drawn, stage.looked, bench.changed, bench.restyled):
            signal.connect(self.follow)

    def show_only(self, names: Iterable[str]) -> None:
        self._names = list(names)
        for name in self._names:
            if name not in self.controls:
                control = control_for(SETTINGS[name], self._bench, self._bench.jobs.failed.emit)
                self.controls[name] = control
                self._groups[name] = self.group(control.title, control.widget)
        self.follow()

    def group(self, title: str, widget: QWidget) -> QWidget:
        group = container(row(label(title), widget) if title else row(widget))
        group.setParent(self._flow)
        group.hide()
        return group

    def follow(self) -> None:
        situation = situation_of(self._bench, self._stage)
        self._flow.show_only(self.groups_for(situation) if situation else [])

    def groups_for(self, situation: Situation) -> list[QWidget]:
        names = [name for name in self._names if SETTINGS[name].applies(situation)]
        for name in names:
            self.controls[name].show(situation)
        return [self._groups[name] for name in names]


class PopOver(QFrame):
    """The settings that are not needed at first sight, on pages."""

    def __init__(self, bench: Workbench, stage: Stage, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Popup)
        self.setProperty("role", "popover")
        self.setAttribute(Qt.WidgetAttribute.WA_NoMouseReplay)  # or its button would reopen it
        self._bench, self._stage, self._corner = bench, stage, QPoint()
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setStyleSheet("QTabBar::tab { padding: 5px 4px; }")
        self.notice, self._form = Notice(), QFormLayout(verticalSpacing=6, horizontalSpacing=10)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.controls = {
            name: control_for(setting, bench, self._complain)
            for name, setting in SETTINGS.items()
            if setting.place not in ("", "bar")
        }
        for control in self.controls.values():
            if control.title:
                self._form.addRow(label(control.title), control.widget)
            else:
                self._form.addRow(control.widget)
        layout = column(self.tabs, self._form, self.notice, margin=8)
        layout.addStrut(self.fontMetrics().horizontalAdvance("0" * 37))
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(layout)
        for signal in (self.tabs.currentChanged, stage.drawn, bench.changed, bench.restyled):
            signal.connect(self._follow)
        bench.restyled.connect(self.notice.clear)

    def _complain(self, message: str) -> None:
        (self.notice.say if self.isVisible() else self._bench.jobs.failed.emit)(message)

    def open_beside(self, opener: QWidget) -> None:
        """Over the window's left column, as far as it fits, so that its effect can be seen."""
        self._corner = opener.mapToGlobal(opener.rect().topLeft() - QPoint(4, 0))
        self._place()
        self.show()

    def _place(self) -> None:
        leftmost = self._stage.window().mapToGlobal(QPoint()).x()
        self.move(max(self._corner.x() - self.width(), leftmost), self._corner.y())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        if not self.isVisible() or (situation := situation_of(self._bench, self._stage)) is None:
            return
        applying = [each for each in self.controls.values() if each.setting.applies(situation)]
        page = self._offer_pages(list(dict.fromkeys(each.setting.place for each in applying)))
        for control in self.controls.values():
            shown = control in applying and control.setting.place == page
            self._form.setRowVisible(control.widget, shown)
            if shown:
                control.show(situation)

    def _offer_pages(self, pages: list[str]) -> str:
        """The page to show: the same as before, if it is still among them."""
        tabs = self.tabs
        if pages != [tabs.tabText(index) for index in range(tabs.count())]:
            kept = tabs.tabText(tabs.currentIndex())
            with QSignalBlocker(tabs):
                while tabs.count():
                    tabs.removeTab(0)
                for page in pages:
                    tabs.addTab(page)
                tabs.setCurrentIndex(pages.index(kept) if kept in pages else 0)
        return tabs.tabText(tabs.currentIndex())


class _MainBar(SettingsBar):
    """The bar's own settings, after the button of the pop-over and the choice of a rival."""

    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__(bench, stage)
        self._pop_over: PopOver | None = None
        self.more = button("Map", self.open, "Colours, labels, blanking and more.")
        self.rival = DropDown(hint="The fit to compare with.")
        self.rival.setSizeAdjustPolicy(DropDown.SizeAdjustPolicy.AdjustToContents)
        self.rival.chosen.connect(self._choose_rival)
        self._more, self._rival = self.group("", self.more), self.group("With", self.rival)
        self.show_only(name for name, setting in SETTINGS.items() if setting.place == "bar")

    def open(self) -> PopOver:
        self._pop_over = self._pop_over or PopOver(self._bench, self._stage, self)
        self._pop_over.open_beside(self.more)
        return self._pop_over

    def _choose_rival(self, trial: Any) -> None:
        self._bench.viewing.rival = trial
        self._bench.restyled.emit()

    def groups_for(self, situation: Situation) -> list[QWidget]:
        bench, groups = self._bench, [self._more] * (situation.dim > 1)
        self.more.setText("Map ▾" if situation.dim == 2 else "Solids and slices ▾")
        if bench.survey and situation.comparing:
            self.rival.offer(bench.rivals)
            self.rival.show_value(bench.rival)
            groups.append(self._rival)
        return groups + super().groups_for(situation)


class ViewControls(QWidget):
    def __init__(self, bench: Workbench, stage: Stage) -> None:
        super().__init__()
        self._bench, self._stage = bench, stage
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setElideMode(Qt.TextElideMode.ElideRight)
        self.tabs.setStyleSheet("QTabBar::tab { padding: 5px 10px; }")
        for view in VIEWS:
            self.tabs.addTab(view.capitalize())
        self.tabs.currentChanged.connect(lambda index: bench.restyle(view=VIEWS[index]))
        self.lasso = icon_button(
            "lasso", self._toggle_lasso, "Select sites with a lasso (Ctrl-drag)"
        )
        self.lasso.setCheckable(True)
        self.cameras = {
            title: button(title, partial(self._look, camera), hint)
            for title, camera, hint in (
                ("Top", Camera.top(), "A map, seen from above."),
                ("Front", Camera.front(), "Looking north, along the second axis."),
                ("Side", Camera.side(), "Looking west, against the first axis."),
                ("3-D", Camera(), "Drag to turn, Shift-drag to move, scroll to zoom."),
            )
        }
        for each in self.cameras.values():  # or beside a lesson the tabs would not fit
            each.setStyleSheet("QPushButton { padding: 4px 6px; }")
        self.bar = _MainBar(bench, stage)
        self.controls = {name: control.widget for name, control in self.bar.controls.items()}
        top = row(self.tabs, None, self.lasso, *self.cameras.values())
        top.setContentsMargins(0, 3, 6, 0)
        layout = column(top, self.bar)
        layout.setSpacing(4)
        self.setLayout(layout)
        for signal in (stage.drawn, stage.pointer.armed_changed, bench.changed, bench.restyled):
            signal.connect(self._follow)
        self._follow()

    def _look(self, camera: Camera) -> None:
        """These buttons show the volume, and so lead out of the section view."""
        if (drawn := self._stage.subject) and drawn.plane:
            self._bench.restyle(section_view="none")
        self._stage.look(camera)

    def _toggle_lasso(self) -> None:
        self._stage.pointer.arm("lasso" if self.lasso.isChecked() else "")

    def _follow(self) -> None:
        bench, drawn = self._bench, self._stage.subject
        dim = drawn.data.dim if drawn and bench.survey else 0
        with QSignalBlocker(self.tabs):
            self.tabs.setCurrentIndex(VIEWS.index(bench.viewing.display.view))
        self.lasso.setChecked(self._stage.pointer.armed == "lasso")
        self.lasso.setEnabled(dim > 1 and bench.has_sites)
        for title, camera in self.cameras.items():
            camera.setEnabled(dim > 1)
            is_section = drawn is not None and drawn.plane is not None and title != "3-D"
            camera.setHidden(is_section or (dim < 3 and title in ("Front", "Side")))
