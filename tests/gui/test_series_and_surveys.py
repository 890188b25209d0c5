"""Stepping through the dates of a table, and the cut and fill between two surveys."""

import re

import numpy as np
import pytest
import rasterio
from PySide6.QtWidgets import QApplication

from rbfgui.core.container import read_container
from rbfgui.fitting import Fit
from rbfgui.gui.dialogs.exporting import ExportDialog
from rbfgui.gui.dialogs.printing import PrintDialog
from rbfgui.gui.panels.values import ValuesPanel
from rbfgui.gui.views.controls import ViewControls
from rbfgui.project import load_project, project_state, save_project

DATES = ["2024-02-28", "2024-02-29", "2024-03-02"]
SITES = 100 * np.r_[[[0, 0], [1, 0], [0, 1], [1, 1]], np.random.default_rng(0).random((26, 2))]


pytestmark = pytest.mark.usefixtures("without_search")


def rain(k, x):
    return 10 * (k + 1) + x / 20


def write(path, header, rows):
    path.write_text("\n".join(",".join(map(str, row)) for row in [header, *rows]))
    return path


def picture(user, index=0):
    return user.workspace.stage.viewports[index].picture


def export(user, path, what=None, suffix=None):
    user.menu("Export fit…")
    dialog = user.dialog(ExportDialog)
    for choice, text in ((dialog.what, what), (dialog.suffix, suffix)):
        if text:
            user.choose(choice, text)
    for cells in dialog.extent.cells:
        cells[2].setText("5")
    user.click(dialog.export_button)
    user.name_file(path)


@pytest.mark.parametrize("is_wide", [False, True])
def test_the_doubt_starts_stepping_on_one_scale_and_all_are_exported(user, tmp_path, is_wide):
    if is_wide:
        header, rows = DATES, [(x, y, *(rain(k, x) for k in range(3))) for x, y in SITES]
    else:
        header = ["date", "rain"]
        rows = [(x, y, date, rain(k, x)) for k, date in enumerate(DATES) for x, y in SITES]
    path = write(tmp_path / "rain.csv", ["x", "y", *header], rows)
    if is_wide:
        user.open(path)
        user.press(user.workspace.notice, "Step through each")
    else:
        dialog = user.begin_import(path)
        user.press(dialog.doubts, "Step through each")
        assert (dialog.series.by.currentText(), dialog.doubts.text()) == ("each date", "")
        user.click(dialog.open_button)
    user.settle()
    stepper = user.window.findChild(ValuesPanel).stepper
    assert not stepper.previous.isEnabled() and not user.complaints
    for k in range(3):
        assert user.bench.fit.evaluate(np.array([[40.0, 50]])) == pytest.approx(rain(k, 40))
        assert (picture(user).scale.low, picture(user).scale.high) == (10, 35)
        if k < 2:
            user.click(stepper.next)
            user.settle()
    assert not stepper.next.isEnabled()

    user.menu("Copy as Python")
    exec(QApplication.clipboard().text(), names := {})
    found = [names["models"][date]([[40.0, 50]])[0] for date in DATES]
    assert found == pytest.approx([12, 22, 32])

    export(user, tmp_path / "all.tif", suffix="GeoTIFF")
    with rasterio.open(tmp_path / "all.tif") as image:
        assert image.descriptions == tuple(DATES)
        assert next(image.sample([(40, 50)])) == pytest.approx([12, 22, 32], abs=0.02)
    if not is_wide:
        export(user, tmp_path / "all.pdf", what="Maps")
        assert len(re.findall(rb"/Type /Page\b", (tmp_path / "all.pdf").read_bytes())) == 3

    user.click(stepper.shared)
    user.settle()
    assert (picture(user).scale.low, picture(user).scale.high) == (30, 35)
    user.bench.undo()
    user.settle()
    assert stepper.shared.isChecked() and picture(user).scale.low == 10


def test_columns_that_are_ticked_in_the_import_dialog_are_stepped_through(user, tmp_path):
    rows = [(x, y, x + 0.5, y + 0.5, x + y + 0.5) for x, y in SITES]
    dialog = user.begin_import(write(tmp_path / "a.csv", ["x", "y", "Cu", "Pb", "Zn"], rows))
    user.choose(dialog.series.by, "each of these columns")
    dialog.series.columns.entries["Pb"].trigger()
    user.click(dialog.open_button)
    user.settle()
    assert user.bench.data.value_name == "Cu"
    user.click(user.workspace.fitting.values.stepper.next)
    user.settle()
    assert user.bench.data.value_name == "Zn"


def test_limits_and_the_shared_scale_hold_for_each_date_but_not_another_column(user, tmp_path):
    rows = [
        (x, y, date, rain(k, x), -0.5 - k - y) for k, date in enumerate(DATES) for x, y in SITES
    ]
    dialog = user.begin_import(write(tmp_path / "a.csv", ["x", "y", "date", "rain", "temp"], rows))
    user.choose(dialog.roles[3], "value")
    user.settle()
    user.choose(dialog.series.by, "each date")
    user.click(dialog.open_button)
    user.settle()
    values = user.workspace.fitting.values
    user.set("limits", "0")
    user.click(values.stepper.next)
    user.settle()
    assert user.bench.fit.kind.low == 0 and values.stepper.shared.isChecked()
    user.choose(values.value, "temp")
    user.settle()
    assert user.bench.fit.evaluate(np.array([[40.0, 50]])) == pytest.approx(-51.5)
    assert not values.stepper.shared.isChecked()


def test_two_surveys_give_a_cut_and_fill_map_and_its_grid(user, tmp_path):
    """The second survey lies 20 m further east. It is 2 m lower at x = 20 and 2 m higher at 100."""
    for name, shift, tilt in (("before", 0, 0), ("after", 20, 0.05)):
        rows = [(x, y, 50 + y / 10 + tilt * (x - 60)) for x, y in SITES + np.array([shift, 0])]
        user.open(write(tmp_path / f"{name}.csv", ["x", "y", "elevation"], rows))
    controls = user.window.findChild(ViewControls)
    controls.tabs.setCurrentIndex(3)
    user.settle()
    user.choose(controls.bar.rival, "before")
    user.settle()
    for index, name in enumerate(("after", "before")):
        assert re.match(rf"{name}\nHeld out: .*RMSE", picture(user, index).caption)
    assert picture(user).scale.high == picture(user, 1).scale.high

    user.click(controls.controls["difference"])
    user.settle()
    found = picture(user).map
    x, kept = found.grid.nodes()[:, 0], found.excess <= 0
    assert "cut" in found.scale.title and 99 < x[kept].max() <= 100
    np.testing.assert_allclose(found.shades[kept], 0.05 * (x[kept] - 60), atol=1e-8)

    export(user, tmp_path / "change.tif", suffix="GeoTIFF")
    with rasterio.open(tmp_path / "change.tif") as image:
        values = np.ravel(list(image.sample([(30, 50), (90, 50), (110, 50)])))
    np.testing.assert_allclose(values, [-1.5, 1.5, np.nan], atol=0.02)
    user.menu("Export map…")
    dialog = user.dialog(PrintDialog)
    user.settle()
    user.press(dialog, "Export…")
    user.name_file(tmp_path / "change.svg")
    assert "and fill (+)" in (tmp_path / "change.svg").read_text(encoding="utf-8")
    assert not user.complaints

    save_project(project_state(user.bench.as_project()), tmp_path / "both.rbf")
    user.bench.adopt(load_project(tmp_path / "both.rbf")[0])
    user.settle()
    assert user.bench.viewing.rival is user.bench.surveys[0].trials[0]


@pytest.mark.parametrize(("name", "typed"), [("level", "m"), ("level_m", "")])
def test_each_survey_keeps_the_unit_that_was_typed_for_it(user, tmp_path, name, typed):
    """The second survey lies 2 m higher."""
    for stem, column, unit, rise, size in (
        ("a", "level", "ft", 0, 0.3048),
        ("b", name, typed, 2, 1),
    ):
        rows = [(x, y, (50 + rise + y / 10) / size) for x, y in SITES]
        user.open(write(tmp_path / f"{stem}.csv", ["x", "y", column], rows))
        user.bench.restyle(unit=unit)
    user.bench.restyle(view="compare")
    user.settle()
    assert picture(user, 1).scale.title == "level (ft)"
    assert "Held out (ft):" in picture(user, 1).caption
    assert picture(user).scale.high < 70 < picture(user, 1).scale.low

    user.bench.restyle(difference=True)
    user.settle()
    found = picture(user).map
    np.testing.assert_allclose(found.shades[found.excess <= 0], 2)
    export(user, tmp_path / "change.tif", suffix="GeoTIFF")
    with rasterio.open(tmp_path / "change.tif") as image:
        assert next(image.sample([(40, 50)])) == pytest.approx([2])
    user.menu("Save model…")
    user.name_file(tmp_path / "b.rbf")
    assert read_container(tmp_path / "b.rbf", {"model": Fit.restore}).kind.unit == "m"
