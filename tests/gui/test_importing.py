import numpy as np
import pytest
from PySide6.QtWidgets import QApplication, QPushButton

from rbfgui.core.files import home_folder
from rbfgui.export.script import python_script
from rbfgui.gui.dialogs.importing import ImportDialog

pytestmark = pytest.mark.usefixtures("without_search")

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


def test_open_is_not_lost_when_its_click_ends_an_edit(user, survey_file):
    dialog = user.begin_import(survey_file)
    user.qtbot.keyClicks(dialog.crs, "EPSG:32633")
    dialog.crs.editingFinished.emit()  # as when the button takes the focus
    user.click(dialog.open_button)
    user.settle()
    assert user.bench.data.crs == "EPSG:32633"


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


def _replayed(user):
    """The data that the script of Copy as Python reads."""
    names = {}
    exec(python_script(user.bench.data, user.bench.fit).split("model =")[0], names)
    return names["data"]


def test_results_are_joined_filtered_and_switched_without_importing_again(user, tmp_path):
    wells = "".join(f"W{k},{x},{y}\n" for k, (x, y) in enumerate(zip(X, Y, strict=True)))
    (locations := tmp_path / "wells.csv").write_text("well,x,y\n" + wells)
    rows = [f"W{k},zinc,{100 + x}\nW{k},lead,{x if k % 4 else '<2'}\n" for k, x in enumerate(X)]
    (path := tmp_path / "results.csv").write_text("well,analyte,result\n" + "".join(rows))
    dialog = user.begin_import(path)
    assert "locations" in dialog.notice.text()
    user.choose(dialog.others.choices["locations"], "Choose a file")
    user.name_file(locations, settle=False)
    user.wait_for(lambda: dialog.data)
    assert "analyte" in dialog.doubts.text()
    user.press(dialog.doubts, "Only zinc")
    user.wait_for(lambda: dialog.data)
    assert (dialog.data.doubts, dialog.rows.filters["analyte"].currentText()) == ([], "zinc")
    user.click(dialog.open_button)
    user.settle()
    path.rename(moved := tmp_path / "moved.csv")

    fitting = user.workspace.fitting
    user.choose(fitting.values.rows.filters["analyte"], "lead")
    user.settle()
    assert "10 non-detects" in fitting.advice.doubt_notice.text()
    user.choose(fitting.values.rows.non_detects, "the limit")
    user.settle()
    assert not fitting.advice.doubt_notice.isVisible()
    expected = np.where(np.arange(40) % 4, X, 2)
    np.testing.assert_array_equal(user.bench.data.values, expected)
    moved.rename(path)
    np.testing.assert_array_equal(_replayed(user).values, expected)
    user.bench.undo()
    user.bench.undo()
    user.settle()
    assert fitting.values.rows.filters["analyte"].currentText() == "zinc"


def test_a_doubt_above_the_view_has_its_buttons_and_goes_once_it_is_settled(user, tmp_path):
    rows = [f"{x},{y},Zn,{x}\n{x},{y},Pb,{y}\n" for x, y in zip(X, Y, strict=True)]
    (path := tmp_path / "long.csv").write_text("x,y,element,ppm\n" + "".join(rows))
    user.open(path)
    assert "Only Pb" in [each.text() for each in user.workspace.notice.findChildren(QPushButton)]
    user.choose(user.workspace.fitting.values.rows.filters["element"], "Pb")
    user.settle()
    assert (user.bench.data.values.tolist(), user.workspace.notice.text()) == (Y.tolist(), "")


def test_a_button_can_set_an_option_of_the_format(user, tmp_path):
    rows = "".join(f"{20240301 + k},{x}\n" for k, x in enumerate(X[:20]))
    (path := tmp_path / "series.csv").write_text("date,level\n" + rows)
    dialog = user.begin_import(path)
    user.press(dialog.doubts, "Read them as dates")
    user.wait_for(lambda: dialog.data)
    assert (dialog.data.doubts, int(dialog.data.points[0, 0])) == ([], 2024)


def test_another_value_keeps_the_logarithm(user, tmp_path):
    rows = "".join(f"{x},{y},{1 + x},{1 + y}\n" for x, y in zip(X, Y, strict=True))
    (path := tmp_path / "metals.csv").write_text("x,y,zinc,lead\n" + rows)
    dialog = user.begin_import(path)
    dialog.log.click()
    user.wait_for(lambda: dialog.data)
    user.click(dialog.open_button)
    user.settle()
    values = user.workspace.fitting.values
    user.choose(values.value, "lead")
    user.settle()
    np.testing.assert_allclose(user.bench.data.values, np.log10(1 + Y))
    values.log.click()
    user.settle()
    assert user.bench.data.value_name == "lead"


def test_a_refusal_offers_buttons_in_place_of_flags(user, tmp_path):
    (path := tmp_path / "a.csv").write_text("date,flow\n01/01/2023,5\n02/01/2023,6\n03/01/2023,7\n")
    dialog = user.begin_import(path)
    assert "--" not in dialog.notice.text()
    user.press(dialog.notice, "Month first")
    user.wait_for(lambda: dialog.data)
    assert dialog.data.points[1, 0] == pytest.approx(2023 + 31 / 365)


def test_long_labels_on_the_buttons_of_a_doubt_do_not_widen_the_dialog(user, tmp_path):
    widths = []
    for repeats in (2, 5):
        names = [f"{'dichloroethene ' * repeats}{k}" for k in range(3)]
        rows = [f"{x},{y},{n},{x + k}\n" for k, n in enumerate(names) for x, y in np.c_[X, Y]]
        (path := tmp_path / f"{repeats}.csv").write_text("x,y,analyte,result\n" + "".join(rows))
        dialog = user.begin_import(path)
        QApplication.processEvents()
        assert f"Only {names[0]}" in [x.text() for x in dialog.doubts.findChildren(QPushButton)]
        widths.append(dialog.doubts.minimumSizeHint().width())
        dialog.reject()
    assert widths[1] == pytest.approx(widths[0], rel=0.05)
