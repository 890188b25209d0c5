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


def test_axes_swap_and_one_click_settles_unnamed_degrees(user, tmp_path):
    np.savetxt(path := tmp_path / "a.txt", np.column_stack([X / 97 - 34, Y / 97 + 18, X + Y]))
    user.window.opener.open_file(path)
    dialog = user.dialog(ImportDialog)
    user.wait_for(lambda: dialog.data)
    user.choose(dialog.roles[0], "y")
    user.wait_for(lambda: dialog.data)
    assert dialog.data.columns.coords == [1, 0]
    user.press(dialog.doubts, "Column 1 is the longitude")
    user.wait_for(lambda: dialog.data)
    assert (dialog.data.crs, dialog.data.doubts) == ("EPSG:4326", [])
    assert not dialog.longitude.isVisible()
    assert 18 <= dialog.data.points[0, 0] < 20
