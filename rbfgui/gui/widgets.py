"""Small widgets that the panels share. All of them show text as text, never as markup."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QIcon,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QResizeEvent,
    QStandardItemModel,
)
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSlider,
    QStyle,
    QStyleOptionButton,
    QStyleOptionComboBox,
    QStylePainter,
    QTextBrowser,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from rbfgui.charts import GREY
from rbfgui.gui.theme import icon

SLIDER_STEPS = 500
_LONGEST_TITLE = 22
"""A button counts the ticked names if listing them would take more letters than this."""
_LEAST_LETTERS = 17
"""A button in a message always has room for this many letters of its title."""
W = TypeVar("W", bound=QWidget)


def configured(widget: W, **properties: object) -> W:
    """`widget`, with these Qt properties set."""
    for name, value in properties.items():
        if not widget.setProperty(name, value):
            raise AttributeError(f"{type(widget).__name__} cannot take {name}={value!r}")
    return widget


def tip(text: str) -> str:
    """`text` as a tooltip that wraps."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def literal(text: str) -> str:
    """`text` for a button or a menu, where Qt would take an ampersand for a shortcut."""
    return text.replace("&", "&&")


def label(text: str = "", role: str = "", wrap: bool = False) -> QLabel:
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setProperty("role", role)
    return widget


def button(text: str, slot: Callable[[], object], hint: str = "", role: str = "") -> QPushButton:
    widget = configured(QPushButton(text), toolTip=tip(hint), autoDefault=False)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda: slot())
    return widget


def icon_button(name: str, slot: Callable[[], object], hint: str) -> QToolButton:
    widget = configured(QToolButton(), toolTip=tip(hint), autoRaise=True, accessibleName=hint)
    widget.setIcon(icon(name))
    widget.clicked.connect(lambda: slot())
    return widget


def text_field(hint: str, width: int) -> QLineEdit:
    """It gives way down to half of `width`."""
    return configured(QLineEdit(), toolTip=tip(hint), maximumWidth=width, minimumWidth=width // 2)


def slider(hint: str = "", width: int = 0, held: Callable[[bool], object] | None = None) -> QSlider:
    """`held` is told when a drag begins and ends."""
    widget = configured(QSlider(Qt.Orientation.Horizontal), toolTip=tip(hint), maximum=SLIDER_STEPS)
    widget.setSingleStep(SLIDER_STEPS // 100)
    widget.setPageStep(SLIDER_STEPS // 10)
    if width:
        widget.setFixedWidth(width)
    if held:
        widget.sliderPressed.connect(lambda: held(True))
        widget.sliderReleased.connect(lambda: held(False))
    return widget


def _filled(layout: QBoxLayout, items: Iterable[QWidget | QLayout | None], margin: int) -> None:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)


def row(*items: QWidget | QLayout | None, margin: int = 0) -> QHBoxLayout:
    """The items side by side; None is empty space that stretches."""
    layout = QHBoxLayout()
    _filled(layout, items, margin)
    return layout


def column(*items: QWidget | QLayout | None, margin: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout()
    _filled(layout, items, margin)
    return layout


def container(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def set_style(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().polish(widget)


class Flow(QWidget):
    """Lays its children out like words on a page."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: list[QWidget] = []

    def show_only(self, widgets: list[QWidget]) -> None:
        for widget in {*self._shown, *widgets}:
            widget.setVisible(widget in widgets)
        self._shown = widgets
        margin, line = 10, self.fontMetrics().height() + 12
        x, y = margin, 0
        for widget in widgets:
            if layout := widget.layout():
                layout.invalidate()
            width = widget.sizeHint().width()
            if x > margin and x + width > self.width():
                x, y = margin, y + line
            widget.setGeometry(x, y, width, line - 3)
            x += width + 14
        self.setFixedHeight(y + line)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_only(self._shown)


class DropDown(QComboBox):
    """A drop-down list of values. `chosen` fires for the user's choices only."""

    chosen = Signal(object)

    def __init__(
        self, options: Mapping[Any, str] | None = None, hint: str = "", width: int | None = None
    ) -> None:
        """With a `width` long names do not widen it; with 0 it takes what room there is."""
        super().__init__()
        configured(self, toolTip=tip(hint), maxVisibleItems=20)
        if width is not None:
            self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            self.setMinimumContentsLength(width // self.fontMetrics().horizontalAdvance("X"))
            self.setMinimumWidth(60)
        self._options: dict[object, str] = {}
        self.activated.connect(lambda: self.chosen.emit(self.value()))
        self.offer(options or {})

    def offer(self, options: Mapping[Any, str]) -> None:
        if list(options.items()) != list(self._options.items()):
            kept, self._options = self.value(), dict(options)
            self.clear()
            self.addItems(list(options.values()))
            self.show_value(kept)

    def paintEvent(self, event: QPaintEvent) -> None:
        """A name that is too long ends in an ellipsis."""
        option, whole = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        self.initStyleOption(option)
        field = QStyle.SubControl.SC_ComboBoxEditField
        room = self.style().subControlRect(whole, option, field, self).width()
        option.currentText = self.fontMetrics().elidedText(
            self.currentText(), Qt.TextElideMode.ElideRight, room
        )
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(whole, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def explain(self, value: object, hint: str, enabled: bool = True) -> None:
        model = self.model()
        assert isinstance(model, QStandardItemModel)
        item = model.item(list(self._options).index(value))
        item.setToolTip(tip(hint))
        item.setEnabled(enabled)

    def show_swatches(self) -> None:
        """For a list whose values are colours. An empty one has no swatch."""
        for index, colour in enumerate(self._options):
            swatch = QPixmap(12, 12)
            swatch.fill(QColor(str(colour)) if colour else Qt.GlobalColor.transparent)
            self.setItemIcon(index, QIcon(swatch))

    def value(self) -> object:
        return list(self._options)[self.currentIndex()] if self.currentIndex() >= 0 else None

    def show_value(self, value: object) -> None:
        if value in self._options:
            self.setCurrentIndex(list(self._options).index(value))


class _StickyMenu(QMenu):
    """Stays open while its entries are ticked."""

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if (action := self.actionAt(event.position().toPoint())) and action.isEnabled():
            action.trigger()
        else:
            super().mouseReleaseEvent(event)


class MenuButton(QPushButton):
    """A button with a menu. Its text stands at the left, like that of a drop-down list."""

    def __init__(self, kind: type[QMenu] = QMenu) -> None:
        super().__init__()
        configured(self, autoDefault=False)
        self.setProperty("role", "menu")
        self.entries_menu = kind(self)
        self.setMenu(self.entries_menu)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Qt ignores a style sheet's padding on such a button, and would not shorten its text."""
        option, room = QStyleOptionButton(), self.rect().adjusted(5, 0, -22, 0)
        self.initStyleOption(option)
        flags = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextHideMnemonic
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width())
        painter = QStylePainter(self)
        with painter:
            painter.drawControl(QStyle.ControlElement.CE_PushButtonBevel, option)
            painter.drawText(room, flags, text)


class Several(MenuButton):
    """A button with a menu in which any number of names can be ticked."""

    def __init__(self, noun: str, names: Iterable[str], hint: str) -> None:
        super().__init__(_StickyMenu)
        configured(self, toolTip=tip(hint))
        self.setMinimumWidth(60)
        self._noun = noun
        self.entries_menu.setToolTipsVisible(True)
        self.offer(names)

    def offer(self, names: Iterable[str]) -> None:
        self.entries_menu.clear()
        self.entries = {name: self.entries_menu.addAction(literal(name)) for name in names}
        for action in self.entries.values():
            action.setCheckable(True)
            action.toggled.connect(self._retitle)
        self._retitle()

    def ticked(self) -> list[str]:
        return [name for name, a in self.entries.items() if a.isChecked() and a.isEnabled()]

    def tick(self, names: Iterable[str]) -> None:
        wanted = set(names)
        for name, action in self.entries.items():
            action.setChecked(name in wanted)
        self._retitle()

    def _retitle(self) -> None:
        names = self.ticked()
        text = ", ".join(names)
        self.setText(
            literal(text) if 0 < len(text) <= _LONGEST_TITLE else f"{len(names)} {self._noun}"
        )


class Elided(QLabel):
    """A line of text that gives way. Its tooltip has it in full."""

    def __init__(self, indent: int = 0) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, indent=indent)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def say(self, text: str, in_full: str = "") -> None:
        self.setText(text)
        self.setToolTip(tip(in_full or text))

    def paintEvent(self, event: QPaintEvent) -> None:
        room = self.rect().adjusted(self.indent(), 0, 0, 0)
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, room.width())
        with QPainter(self) as painter:
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, text)


class TitledRows(QTextBrowser):
    """Lines of text, each with a title before it."""

    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setProperty("role", "canvas")

    def show_rows(self, rows: Iterable[tuple[str, str]]) -> None:
        cells = "".join(
            f'<tr><td style="color:{GREY}; white-space:pre">{html.escape(title)}   </td>'
            f"<td>{html.escape(text)}</td></tr>"
            for title, text in rows
        )
        position = self.verticalScrollBar().value()
        self.setHtml(f'<table cellpadding="2">{cells}</table>')
        self.verticalScrollBar().setValue(position)


class _Offer(QPushButton):
    """A button whose title may quote a file, and so is shortened where there is no room for it."""

    def __init__(self, title: str) -> None:
        super().__init__(literal(title))
        configured(self, autoDefault=False, toolTip=tip(title) * (len(title) > _LEAST_LETTERS))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def minimumSizeHint(self) -> QSize:
        spare = self.fontMetrics().horizontalAdvance(self.text()[_LEAST_LETTERS:])
        return self.sizeHint() - QSize(spare, 0)

    def paintEvent(self, event: QPaintEvent) -> None:
        option, metrics = QStyleOptionButton(), self.fontMetrics()
        self.initStyleOption(option)
        if (missing := self.sizeHint().width() - self.width()) > 0:
            room = metrics.horizontalAdvance(self.text()) - missing
            option.text = metrics.elidedText(self.text(), Qt.TextElideMode.ElideMiddle, room)
        painter = QStylePainter(self)
        with painter:
            painter.drawControl(QStyle.ControlElement.CE_PushButton, option)


class Notice(QFrame):
    """A message in place, with buttons for what can be done about it. Hidden while empty."""

    dismissed = Signal()

    def __init__(self, closable: bool = False, stacked: bool = False) -> None:
        """`stacked` puts the buttons under the text, for a narrow place."""
        super().__init__()
        self._label = label(wrap=True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._buttons = row()
        head = row(self._label) if stacked else row(self._label, self._buttons)
        head.setStretch(0, 1)
        if closable:
            close = icon_button("close", self.clear, "Dismiss")
            close.clicked.connect(self.dismissed)
            head.addWidget(close, 0, Qt.AlignmentFlag.AlignTop if stacked else Qt.AlignmentFlag(0))
        layout = column(head, margin=6)
        if stacked:
            layout.addLayout(row(None, self._buttons))
        self.setLayout(layout)
        self.hide()

    def say(
        self,
        text: str,
        tone: str = "error",
        offers: Mapping[str, Callable[[], object]] | None = None,
        stays: bool = False,
    ) -> None:
        """Taking an offer dismisses the message, unless it `stays`."""
        while (item := self._buttons.takeAt(0)) and (old := item.widget()):
            old.hide()
            old.deleteLater()
        for title, slot in (offers or {}).items():
            offer = _Offer(title)
            if not stays:
                offer.clicked.connect(self.clear)
            offer.clicked.connect(lambda _=False, slot=slot: slot())
            self._buttons.addWidget(offer)
            offer.show()
        self._label.setText(text)
        set_style(self, "tone", tone)
        self.setVisible(bool(text))

    def clear(self) -> None:
        self._label.clear()
        self.hide()

    def text(self) -> str:
        return self._label.text()
