"""The forms in which Python users hold their data."""

import dataclasses
import datetime
import doctest
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RBFInterpolator

import rbfgui
from rbfgui.cli import main
from rbfgui.fitting import method_choices
from rbfgui.project import load_project

RNG = np.random.default_rng(0)
POINTS, X = RNG.random((60, 2)), RNG.random((12, 2))
VALUES = np.sin(3 * POINTS[:, 0]) + POINTS[:, 1]
EXPECTED = RBFInterpolator(POINTS, VALUES)(X)


@pytest.fixture(scope="module")
def model():
    return rbfgui.fit(POINTS, VALUES, "dense")


def test_points_to_evaluate_may_have_any_shape(model):
    grid = X.reshape(3, 4, 2)
    for x in (grid, (grid[..., 0], grid[..., 1])):
        np.testing.assert_allclose(model(x), EXPECTED.reshape(3, 4))
        assert model.std(x).shape == (3, 4)
        assert model.gradient(x).shape == (3, 4, 2)
    np.testing.assert_allclose(model(tuple(X.T)), EXPECTED)
    np.testing.assert_allclose(model((X[:, 0], 0.5)), model(np.c_[X[:, 0], np.full(12, 0.5)]))
    assert model(np.empty((0, 2))).shape == (0,)


def test_a_tuple_that_could_be_points_is_points(model):
    np.testing.assert_allclose(model(tuple(X[:2])), EXPECTED[:2])
    np.testing.assert_allclose(model(tuple(X[0])), EXPECTED[:1])


@pytest.mark.parametrize(
    ("points", "values"),
    [
        (tuple(POINTS.T), VALUES),
        (tuple(POINTS), tuple(VALUES)),
        (POINTS.reshape(6, 10, 2), VALUES.reshape(6, 10)),
        (tuple(POINTS.T.reshape(2, 6, 10)), VALUES.reshape(6, 10)),
        (POINTS, VALUES[:, None]),
        (pd.DataFrame(POINTS).astype("Float64"), pd.Series(VALUES)),
    ],
)
def test_sites_may_have_any_shape(points, values):
    np.testing.assert_allclose(rbfgui.fit(points, values, "dense")(X), EXPECTED)


def test_the_columns_of_a_frame_are_matched_by_name(model):
    named = rbfgui.fit(pd.DataFrame(POINTS, columns=["x", "y"]), VALUES, "dense")
    wells = pd.DataFrame({"well": list("abcdefghijkl"), "y": X[:, 1], "x": X[:, 0]})
    np.testing.assert_allclose(named(wells), EXPECTED)
    np.testing.assert_allclose(named(wells[["y", "x"]]), EXPECTED)
    np.testing.assert_allclose(model(pd.DataFrame(X, columns=["y", "x"])), EXPECTED)


def test_several_columns_of_values(tmp_path):
    values = np.c_[VALUES, POINTS.prod(axis=1), -VALUES]
    model = rbfgui.fit(POINTS, values, "dense")
    np.testing.assert_allclose(model(X), RBFInterpolator(POINTS, values)(X))
    assert model.std(X).shape == (12, 3)
    np.testing.assert_allclose(model.gradient(X)[:, 2], -model.gradient(X)[:, 0])
    assert len(model.report["columns"]) == 3
    model.save(tmp_path / "a.rbf")
    np.testing.assert_array_equal(rbfgui.load(tmp_path / "a.rbf")(X), model(X))
    assert len(load_project(tmp_path / "a.rbf")[0].surveys[0].trials) == 3


def test_a_date_is_the_same_in_any_unit(tmp_path):
    days = np.datetime64("2024-01-01") + np.arange(0, 60, 3).astype("timedelta64[D]")
    model = rbfgui.fit(days, np.arange(20.0), "dense", kernel="matern_c2", epsilon=0.1)
    counted = rbfgui.fit(
        days.astype(float), np.arange(20.0), "dense", kernel="matern_c2", epsilon=0.1
    )
    model.save(tmp_path / "a.rbf")
    noon = np.datetime64("2024-01-17T12:00", "ns")
    for each in (model, rbfgui.load(tmp_path / "a.rbf")):
        for x in (noon, [noon], pd.Series([noon]), pd.Series([noon]).dt.tz_localize("UTC")):
            assert each(x) == counted([19739.5])
    frame = pd.DataFrame({"depth": POINTS[:20, 0], "day": days})
    mixed = rbfgui.fit(frame, np.arange(20.0), scale=[1, 1e7])
    assert mixed((POINTS[4, 0], days[4])) == pytest.approx(4, abs=1e-3)
    with pytest.warns(RuntimeWarning, match="fitted as plain numbers"):
        counted(days)


@pytest.mark.parametrize("method", method_choices())
def test_models_pickle(method):
    model = rbfgui.fit(POINTS, VALUES, method)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(model))(X), model(X), atol=1e-12)


def test_data_and_models_cross_to_another_process():
    data = rbfgui.sample("franke2d", n=50)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        model = pool.submit(rbfgui.fit, data, method="dense").result()
        np.testing.assert_allclose(pool.submit(model, data.points).result(), data.values)


def test_a_model_exports_what_the_command_writes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("in.csv", np.c_[POINTS, VALUES], delimiter=",", header="x,y,v", comments="")
    flags = ["--grid", "9", "--blank", "--std", "--method", "dense"]
    assert main(["fit", "in.csv", "-o", "command.csv", *flags]) == 0
    rbfgui.fit(rbfgui.read("in.csv"), method="dense").export(
        "own.csv", grid=9, blank=True, std=True
    )
    assert (tmp_path / "own.csv").read_text() == (tmp_path / "command.csv").read_text()


METHODS = ("__call__", "gradient", "std", "report", "save", "export")


@pytest.mark.parametrize("name", [*rbfgui.__all__, *METHODS])
def test_every_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = getattr(rbfgui.Model if name in METHODS else rbfgui, name).__doc__
    failed, tried = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    )
    assert tried and not failed


def test_help_names_every_method_and_types_ship():
    assert all(f'"{method}"' in rbfgui.fit.__doc__ for method in method_choices())
    assert resources.files("rbfgui").joinpath("py.typed").is_file()


def test_a_frame_or_its_row_is_matched_by_name_or_refused():
    frame = pd.DataFrame(np.random.default_rng(0).random((20, 2)), columns=["e", "n"])
    model = rbfgui.fit(frame, frame.e, "dense")
    np.testing.assert_allclose(model(frame.iloc[3][["n", "e"]]), [frame.e[3]])
    with pytest.raises(rbfgui.InputError, match="those names"):
        model(frame.set_axis(["n", "east"], axis=1))
    gappy = frame.where(frame > 0.1).convert_dtypes()
    np.testing.assert_allclose(rbfgui.fit(frame, gappy, "dense")(frame), frame, atol=1e-9)


def test_dates_of_python_and_pandas_are_dates():
    days = [datetime.date(2024, 1, day) for day in range(1, 9)]
    model = rbfgui.fit(days, np.arange(8.0), "dense")
    for noon in (pd.Timestamp("2024-01-03 14:00+02:00"), datetime.datetime(2024, 1, 3, 12)):
        np.testing.assert_allclose(model(noon), [2.5])


def test_a_data_set_changed_by_hand_is_checked():
    data = rbfgui.sample("franke2d", n=20)
    with pytest.raises(rbfgui.InputError, match="finite float arrays"):
        rbfgui.fit(dataclasses.replace(data, values=data.values * np.nan))
