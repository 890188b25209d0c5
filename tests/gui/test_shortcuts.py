from PySide6.QtWidgets import QApplication, QLineEdit


def test_what_is_being_typed_is_applied_before_a_menu_entry_acts(new_user, monkeypatch):
    user = new_user()
    user.window.opener.open_source("runge")
    user.wait_for(lambda: user.bench.fit)
    user.set("method", "dense")
    field = user.workspace.fitting.form.editors["smoothing"].findChild(QLineEdit)
    monkeypatch.setattr(QApplication, "focusWidget", lambda: field)
    field.selectAll()
    user.qtbot.keyClicks(field, "0.25")
    assert user.bench.trial.given.get("smoothing") is None
    user.menu("Report")
    assert user.bench.fit.settings["smoothing"] == 0.25
