"""Files of every released format still open. Never regenerate a fixture; add one."""

import json
from pathlib import Path

import numpy as np
import pytest

import rbfgui
from rbfgui.project import load_project

FIXTURES = Path(__file__).parent.parent / "fixtures"

versions = pytest.mark.parametrize("version", [1])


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
    assert survey.data.axis_names == ("easting", "northing")
    assert survey.data.rows.tolist() == list(range(2, 72))
    assert "repeat" in " ".join(survey.data.notes)
    assert survey.trials[-1].title == "on a grid"
    values = [trial.fit.evaluate(np.array(saved["points"])) for trial in survey.trials]
    np.testing.assert_allclose(values, saved["project"], rtol=1e-7)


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
