"""The dialog that asks how large a picture of the view should be."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QDialog, QFormLayout, QSpinBox, QWidget

from rbfgui.export import FORMATS
from rbfgui.gui.asking import ask_save_path
from rbfgui.gui.views.photograph import LARGEST_SIDE, SMALLEST_SIDE
from rbfgui.gui.widgets import Notice, button, column, configured, row


class ViewSizeDialog(QDialog):
    chosen = Signal(object, int, int)
    """(path, width, height)"""

    def __init__(self, parent: QWidget, shown: QSize, out_of_date: str = "") -> None:
        super().__init__(parent)
        configured(self, windowTitle="Export view")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.across, self.down = (
            QSpinBox(minimum=SMALLEST_SIDE, maximum=LARGEST_SIDE, value=2 * side, suffix=" pixels")
            for side in (shown.width(), shown.height())
        )
        self.same_shape = configured(QCheckBox("Keep the view's shape"), checked=True)
        ratio = shown.height() / shown.width()
        self.across.valueChanged.connect(lambda width: self._follow(self.down, width * ratio))
        self.down.valueChanged.connect(lambda height: self._follow(self.across, height / ratio))
        form = QFormLayout(verticalSpacing=8)
        form.addRow("Width", self.across)
        form.addRow("Height", self.down)
        form.addRow("", self.same_shape)
        self.export_button = button("Export…", self._ask_path, role="primary")
        self.export_button.setDefault(True)
        foot = row(None, button("Cancel", self.reject), self.export_button)
        self.notice = Notice()
        self.setLayout(column(form, self.notice, foot, margin=12))
        if out_of_date:
            self.notice.say(out_of_date, "warning")

    def _follow(self, other: QSpinBox, side: float) -> None:
        if self.same_shape.isChecked():
            other.blockSignals(True)
            other.setValue(round(side))
            other.blockSignals(False)

    def _ask_path(self) -> None:
        def write(path: object) -> None:
            self.chosen.emit(path, self.across.value(), self.down.value())
            self.accept()

        ask_save_path(self, "Export view", "view", {".png": FORMATS[".png"].title}, write)
