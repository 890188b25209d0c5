"""Files of every released format still open. Never regenerate a fixture; add one."""

import json
from pathlib import Path

import numpy as np
import pytest

import rbfgui
from rbfgui.project import load_project

FIXTURES = Path(__file__).parent.parent / "fixtures"

pytestmark = pytest.mark.parametrize("version", [1])


def saved_values(version):
    return json.loads((FIXTURES / f"values-{version}.json").read_text())


def test_a_model_gives_the_values_it_gave_when_saved(version):
    saved = saved_values(version)
    model = rbfgui.load(FIXTURES / f"model-{version}.rbf")
    np.testing.assert_allclose(model(saved["points"]), saved["model"], rtol=1e-9)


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


def test_load_says_how_to_get_a_model_out_of_a_project(version):
    with pytest.raises(rbfgui.InputError, match="Save model"):
        rbfgui.load(FIXTURES / f"project-{version}.rbf")
