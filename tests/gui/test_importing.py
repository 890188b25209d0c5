import numpy as np
from PySide6.QtWidgets import QApplication

from rbfgui.core.files import home_folder
from rbfgui.gui.dialogs.importing import ImportDialog

X, Y = np.random.default_rng(0).random((2, 40)).round(3) * 100
ASSAYS = "x\ty\tzinc\tlead\tsd\n" + "".join(
    f"{x}\t{y}\t{x + y}\t{x - y}\t0.5\n" for x, y in zip(X, Y, strict=True)
)


def test_pasted_rows_show_their_doubt_and_a_map_until_the_user_chooses(user):
    QApplication.clipboard().setText(ASSAYS)
    user.window.opener.paste()
    dialog = user.dialog(ImportDialog)
    user.wait_for(lambda: dialog.data)
    assert dialog.doubts.text() == "The value is taken from zinc, but it could be lead."
    assert sorted(dialog.map.points[:, 1]) == sorted(Y)

    user.choose(dialog.roles[3], "value")
    user.choose(dialog.roles[4], "error")
    user.type(dialog.crs, "nowhere")
    user.wait_for(lambda: "not a coordinate system" in dialog.notice.text())
    user.type(dialog.crs, "EPSG:32633")
    user.wait_for(lambda: dialog.data)
    assert not dialog.doubts.isVisible()
    user.click(dialog.open_button)
    user.settle()
    data = user.bench.survey.data
    assert (data.value_name, data.crs, data.errors[0]) == ("lead", "EPSG:32633", 0.5)


def test_a_paste_that_is_cancelled_or_empty_leaves_nothing(user):
    QApplication.clipboard().setText(ASSAYS)
    user.window.opener.paste()
    user.dialog(ImportDialog).reject()
    assert not list((home_folder() / "pasted").iterdir())
    QApplication.clipboard().clear()
    user.window.opener.paste()
    assert "no rows to paste" in user.workspace.notice.text()


def test_a_file_from_the_command_line_shows_its_doubts(user, tmp_path):
    (path := tmp_path / "assays.txt").write_text(ASSAYS)
    user.open(path)
    assert "could be lead" in user.workspace.notice.text()
    user.press(user.workspace.notice, "Change columns…")
    dialog = user.dialog(ImportDialog)
    user.wait_for(lambda: dialog.data)
    assert dialog.roles[2].currentText() == "value"
