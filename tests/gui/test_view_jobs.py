"""Whole jobs in the real window that end in a printed page: a site map, and a section."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

import rbfgui
from rbfgui.data.crs import transformed
from rbfgui.gui.dialogs.exporting import ExportDialog
from rbfgui.gui.dialogs.printing import PrintDialog
from rbfgui.project import Survey, Trial


def control(user, name):
    """The control of a setting, on its page of the pop-over."""
    pop_over = user.workspace.controls.bar.open()
    found = pop_over.controls[name]
    pages = [pop_over.tabs.tabText(index) for index in range(pop_over.tabs.count())]
    pop_over.tabs.setCurrentIndex(pages.index(found.setting.place))
    assert found.widget.isVisible(), name
    return found


def close_pop_over(user):
    if popup := QApplication.activePopupWidget():
        popup.close()
    user.settle()


def printed(user, path, title):
    """The words of the page that File > Export map writes as a PDF."""
    close_pop_over(user)
    user.menu("Export map…")
    dialog = user.dialog(PrintDialog)
    user.qtbot.keyClicks(dialog.title, title)
    user.choose(dialog.suffix, "PDF")
    user.wait_for(lambda: not dialog.preview.image.isNull())
    user.click(dialog.export_button)
    user.name_file(path)
    assert not user.complaints
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is needed to read the page")
    return subprocess.run(["pdftotext", path, "-"], capture_output=True, check=True).stdout.decode()


def picture_in(user):
    return user.workspace.stage.viewports[0].picture


def write_river(path, bank, crs):
    """As GeoJSON is meant to be: in degrees."""
    line = {"type": "LineString", "coordinates": transformed(bank, crs, "EPSG:4326").tolist()}
    feature = {"type": "Feature", "properties": {}, "geometry": line}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


def test_a_meuse_map_with_a_river_labelled_sites_and_chosen_levels(user, real_file, tmp_path):
    data = rbfgui.read(real_file("meuse.txt"), coords=["x", "y"], value="zinc", crs="EPSG:28992")
    user.bench.add(Survey(data, [Trial("kriging")]))
    user.settle()
    assert user.workspace.stage.viewports[0].camera.is_top
    bank = np.array([[178700, 330050], [178750, 330800], [179500, 331900], [180900, 333500.0]])
    write_river(tmp_path / "Meuse river.geojson", bank, "EPSG:28992")
    user.click(control(user, "overlays").add)
    user.name_file(tmp_path / "Meuse river.geojson")
    user.type(control(user, "levels").field, "250, 500, 1250")
    user.choose(control(user, "labels").list, "landuse")
    for name in ("north_arrow", "scale_bar"):
        user.qtbot.keyClick(control(user, name).box, Qt.Key.Key_Space)
    close_pop_over(user)

    shown = picture_in(user).map
    assert {line.level for line in shown.contours} == {250, 500, 1250}
    np.testing.assert_allclose(shown.strokes[0].lines[0], bank, atol=0.1)
    page = printed(user, tmp_path / "zinc.pdf", "Zinc in topsoil")
    assert all(words in page for words in ("Zinc in topsoil", "Meuse river", "500 m"))
    assert {"N", "250", "Ah", "Fw"} <= set(page.split())

    (tmp_path / "Meuse river.geojson").unlink()
    user.menu("Save project as…", settle=False)
    user.name_file(tmp_path / "meuse.rbf")
    user.open(tmp_path / "meuse.rbf")
    np.testing.assert_allclose(picture_in(user).map.strokes[0].lines[0], bank, atol=0.1)
    assert not user.complaints


def test_meuse_zinc_on_a_log_scale_its_probability_and_then_cadmium(user, real_file, tmp_path):
    data = rbfgui.read(real_file("meuse.txt"), coords=["x", "y"], value="zinc")
    user.bench.add(Survey(data, [Trial("kriging")]))
    user.settle()
    assert user.workspace.fitting.form.editors["transform"].isVisible()
    user.set("transform", "logarithm")
    user.choose(control(user, "palette").list, "magma")
    close_pop_over(user)
    zinc = picture_in(user).scale
    assert zinc.geometric
    assert (zinc.low, zinc.high) == (113, 1839)

    user.choose(control(user, "quantity").list, "Probability")
    user.settle()
    user.type(control(user, "above").field, "500")
    close_pop_over(user)
    shown = picture_in(user).map
    assert shown.scale.title == "probability of zinc above 500"
    chances = shown.grid.at(shown.shades, data.positions)
    assert chances[data.values > 1000].mean() > 0.8
    assert chances[data.values < 200].mean() < 0.05
    user.menu("Export fit…")
    dialog = user.dialog(ExportDialog)
    assert (dialog.arrays["probability"].isChecked(), dialog.above.text()) == (True, "500")
    dialog.reject()

    user.choose(user.workspace.fitting.values.value, "cadmium")
    user.settle()
    cadmium = picture_in(user).scale
    assert user.bench.trial.given["transform"] == "log"
    assert not len(user.bench.fit.suspects)
    assert (cadmium.geometric, cadmium.palette, cadmium.high) == (True, "magma", 18.1)
    user.type(control(user, "value_label").field, "cadmium (mg/kg)")
    close_pop_over(user)
    user.menu("Measure")
    user.type(
        (profile := user.workspace.tabs.measure.profile).ends.field, "179e3, 33e4, 181e3, 333e3"
    )
    user.settle()
    assert "mg/kg" in profile.charts.charts[0].y_label
    page = printed(user, tmp_path / "cadmium.pdf", "Cadmium in topsoil")
    assert all(words in page for words in ("Cadmium in topsoil", "cadmium (mg/kg)"))
    assert {"0.5", "1", "2", "5", "10"} <= set(page.split())


def print_a_section(user, tmp_path, northing, reach):
    camera = user.workspace.stage.viewports[0].camera
    user.choose(control(user, "section_view").list, "across y")
    user.settle()
    user.type(control(user, "slice_y").field, str(northing))
    user.type(control(user, "slab").field, str(reach))
    close_pop_over(user)
    section, data = picture_in(user).map, user.bench.data
    near = np.flatnonzero(np.abs(data.positions[:, 1] - northing) <= reach)
    assert 0 < len(near) < len(data.values) / 2
    np.testing.assert_array_equal(section.dots.sites, near)
    outline = np.concatenate(section.strokes[-1].lines)
    on_outline = user.bench.fit.evaluate(np.insert(outline, 1, northing, axis=1))
    assert np.median(np.abs(on_outline)) < 1e-3 * np.ptp(data.values)
    page = printed(user, tmp_path / "section.pdf", "Section A")
    assert all(words in page for words in ("Section A", " = 0", f"{len(near):,} sites"))
    user.click(user.workspace.controls.cameras["3-D"])
    user.settle()
    assert picture_in(user).map is None
    assert user.workspace.stage.viewports[0].camera == camera


@pytest.mark.usefixtures("without_search")
def test_a_printed_section_of_a_ball(user, tmp_path):
    x = np.random.default_rng(0).random((300, 3)) * 100
    table = np.c_[x, np.linalg.norm(x - 50, axis=1) - 40]
    np.savetxt(tmp_path / "ball.csv", table, delimiter=",", header="x,y,z,distance", comments="")
    user.open(tmp_path / "ball.csv")
    print_a_section(user, tmp_path, 55, 10)


def test_a_printed_section_of_the_albatite(user, real_file, tmp_path):
    data = rbfgui.read(real_file("albatite_SD_points.csv"))
    user.bench.add(Survey(data, [Trial("partition", {"kernel": "linear"})]))
    user.settle()
    user.type(user.workspace.controls.bar.controls["level"].field, "0")
    print_a_section(user, tmp_path, 7744900, 15)
