"""Files of every released format still open. Never regenerate a fixture; add one."""

import json
from pathlib import Path

import numpy as np
import pytest

import rbfgui
from rbfgui.core.container import VERSION
from rbfgui.data.reading import rechosen
from rbfgui.project import load_project
from rbfgui.scene.display import Display

FIXTURES = Path(__file__).parent.parent / "fixtures"

versions = pytest.mark.parametrize("version", range(1, VERSION + 1))


def saved_values(version):
    return json.loads((FIXTURES / f"values-{version}.json").read_text())


@versions
def test_a_model_gives_the_values_it_gave_when_saved(version):
    saved = saved_values(version)
    model = rbfgui.load(FIXTURES / f"model-{version}.rbf")
    np.testing.assert_allclose(model(saved["points"]), saved["model"], rtol=1e-9)


@versions
def test_a_project_opens_whole(version):
    saved = saved_values(version)
    project, _ = load_project(FIXTURES / f"project-{version}.rbf")
    sample, survey = project.surveys
    assert sample.data.truth(np.array([[0.2]])) == pytest.approx(0.5)
    assert survey.data.axis_names == tuple(saved.get("axes", ("easting", "northing")))
    assert survey.data.rows.tolist() == saved.get("rows", list(range(2, 72)))
    assert "repeat" in " ".join(survey.data.notes)
    assert survey.trials[-1].title == "on a grid"
    values = [trial.fit.evaluate(np.array(saved["points"])) for trial in survey.trials]
    # One fit has weights of 2e9, whose sum depends on its order by this much.
    np.testing.assert_allclose(values, saved["project"], rtol=1e-7, atol=1e-6)


@versions
def test_load_says_how_to_get_a_model_out_of_a_project(version):
    with pytest.raises(rbfgui.InputError, match="Save model"):
        rbfgui.load(FIXTURES / f"project-{version}.rbf")


def test_a_version_1_project_with_scaled_longitudes_shows_and_takes_true_ones():
    (survey,) = load_project(FIXTURES / "project-1-scaled.rbf")[0].surveys
    assert survey.data.axis_names == ("lon", "lat")
    np.testing.assert_allclose(survey.data.positions[7], [19.08725, -34.77013])
    np.testing.assert_allclose(survey.data.points[7], [15.822398578677708, -34.77013])
    fit = survey.trials[0].fit
    np.testing.assert_allclose(fit.bounds, survey.data.bounds)
    values = fit.evaluate(np.array([[18.5, -34], [19.25, -33.5]]))
    np.testing.assert_allclose(values, [1.102474738672921, 0.8798588399474222], rtol=1e-9)


def test_a_version_1_model_says_how_to_get_a_standard_error():
    with pytest.raises(rbfgui.InputError, match="Fit the data again"):
        rbfgui.load(FIXTURES / "model-1.rbf").std(saved_values(1)["points"])


def test_version_2_keeps_the_table_the_standard_errors_and_the_display():
    saved, (project, _) = saved_values(2), load_project(FIXTURES / "project-2.rbf")
    data, points = project.surveys[1].data, np.array(saved["points"])
    assert (data.crs, data.excluded, data.table.cell(0, 0)) == ("EPSG:4326", [5, 9], "Île 0")
    np.testing.assert_allclose(data.errors[1:], 0.1)
    assert rechosen(data, {"value": "direction"}).values.max() > 300
    errors = [trial.fit.std(points) for trial in project.surveys[1].trials]
    np.testing.assert_allclose(errors, saved["project std"], rtol=1e-6)
    model = rbfgui.load(FIXTURES / "model-2.rbf")
    np.testing.assert_allclose(model.std(points), saved["model std"], rtol=1e-6)
    display = Display().changed(project.view["surveys"][1]["display"])
    assert (display.palette, display.within, display.title) == ("batlow", 90_000, "Rain")


def test_version_3_keeps_a_transform_a_covariate_and_a_barrier():
    model, at = rbfgui.load(FIXTURES / "model-3-steps.rbf"), [[0.3, 0.45], [0.3, 0.55]]
    found = [model(at, covariates=[0.2, -0.4]), model.quantile(at, 0.9, covariates=[0.2, -0.4])]
    saved = [[2.4036007, 4.6870005], [2.6138362, 4.9085585]]
    np.testing.assert_allclose(found, saved, rtol=1e-6)
