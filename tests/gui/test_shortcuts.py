"""The menus' keys, while a field has the focus."""

from PySide6.QtCore import Qt

from rbfgui.gui.dialogs.exporting import ExportDialog

CONTROL = Qt.KeyboardModifier.ControlModifier


def test_what_is_typed_is_applied_before_an_export_and_can_be_undone(user):
    user.open("runge")
    user.set("method", "dense")
    before, field = user.bench.fit, user.workspace.fitting.form.editors["smoothing"].field
    field.setFocus()
    user.key(Qt.Key.Key_A, CONTROL)
    user.qtbot.keyClicks(field, "0.25")
    assert user.bench.trial.given.get("smoothing") is None
    user.key(Qt.Key.Key_E, CONTROL)
    assert user.bench.fit.settings["smoothing"] == 0.25
    user.dialog(ExportDialog).reject()
    user.key(Qt.Key.Key_Z, CONTROL)
    assert user.window.focusWidget() is field
    assert user.bench.fit is before
