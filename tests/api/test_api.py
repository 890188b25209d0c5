import subprocess
import sys

import numpy as np
import pytest

import rbfgui

POINTS = np.random.default_rng(0).random((30, 2))
VALUES = POINTS.sum(axis=1)


def test_the_public_names_load_neither_qt_nor_vtk():
    script = (
        "import sys; from rbfgui import *; "
        "data = sample('franke2d', n=99); fit(data.points, data.values); "
        "print([name for name in ('PySide6', 'vtkmodules') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_model_shows_only_what_is_promised():
    names = [name for name in dir(rbfgui.fit(POINTS, VALUES, "dense")) if name[0] != "_"]
    assert names == ["export", "gradient", "probability_above", "quantile", "report", "save", "std"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "partiton"}, "Did you mean 'partition'"),
        ({"kernel": "gauss"}, "Did you mean 'gaussian'"),
        ({"epsilonn": 1}, "Did you mean 'epsilon'"),
        ({"epsilon": 0}, "above 0"),
        ({"epsilon": np.nan}, "finite"),
        ({"degree": 1.5}, "whole number"),
        ({"degree": 500}, "at most 24"),
        ({"smoothing": np.ones(3)}, r"shape \(30,\)"),
        ({"scale": [1, 2, 3]}, "one for each axis"),
        ({"rotation": [1, 2]}, "one angle in 2-D"),
        ({"values": VALUES[:5]}, r"shape \(30,\)"),
        ({"values": ["a"] * 30}, "real numbers"),
        ({"values": VALUES * 1j}, "complex"),
        ({"points": np.zeros((30, 2, 2))}, r"shape \(30, 2\)"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(rbfgui.InputError, match=message):
        rbfgui.fit(**{"points": POINTS, "values": VALUES} | arguments)


def test_masked_values_are_missing():
    values = np.ma.masked_array(np.r_[1e20, VALUES[1:]], np.arange(30) == 0)
    model = rbfgui.fit(POINTS, values, "dense")
    assert model(POINTS[0])[0] == pytest.approx(VALUES[0])
    assert "missing" in model.report["notes"][0]


def test_points_of_the_wrong_dimension_are_refused():
    with pytest.raises(rbfgui.InputError, match=r"shape \(N, 2\)"):
        rbfgui.fit(POINTS, VALUES, "dense")(np.zeros((4, 3)))
