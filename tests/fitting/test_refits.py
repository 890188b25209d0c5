"""A fit owns its data, and whatever refits it solves the same problem."""

import numpy as np
import pytest

import rbfgui
from rbfgui.data.cleaning import cleaned_dataset
from rbfgui.data.folds import Folds
from rbfgui.data.saving import dataset_state, restore_dataset
from rbfgui.fitting import fit_dataset
from rbfgui.fitting.validation import cross_validate

RNG = np.random.default_rng(18)
SITES = RNG.random((70, 2))
HILL = 10 * np.sin(3 * SITES[:, 0]) + 5 * SITES[:, 1] ** 2
ERRORS = np.where(np.arange(70) % 2, 0.01, 3.0)
NOISY = HILL + ERRORS * RNG.normal(size=70)


def turn(first, second):
    return (first - second + 180) % 360 - 180


def test_a_model_is_not_changed_by_edits_of_the_arrays_it_was_given(tmp_path):
    points, values, errors = SITES.copy(), NOISY.copy(), ERRORS.copy()
    data = rbfgui.Dataset(points, values, errors=errors)
    settings = {"method": "dense", "smoothing": 0.1}
    models = [rbfgui.fit(points, values, errors=errors, **settings), rbfgui.fit(data, **settings)]
    expected = rbfgui.fit(SITES, NOISY, errors=ERRORS, **settings).std(SITES + 0.01)
    for array in (points, values, errors):
        array *= 1000
        array[3] = np.nan
    for model in models:
        model.save(tmp_path / "model.rbf")
        for each in (model, rbfgui.load(tmp_path / "model.rbf")):
            np.testing.assert_allclose(each.std(SITES + 0.01), expected)


def test_edited_values_have_their_own_suspects():
    data = rbfgui.Dataset(SITES, HILL.copy())
    data.values[7] += 500
    assert rbfgui.fit(data, "dense").report["suspects"] == [7]
    data.values[[7, 30]] += [-500, 500]
    assert rbfgui.fit(data, "dense").report["suspects"] == [30]


def test_whatever_is_known_of_each_site_goes_through_cleaning_subsets_and_saving():
    raw = rbfgui.Dataset(
        np.array([[0.0], [1], [1], [2], [3]]),
        np.array([5.0, 6, 8, np.nan, 9]),
        rows=np.arange(2, 7),
        errors=np.array([0.1, 0.2, 0.2, 0.3, 0.4]),
        extras={"height": np.array([10.0, 20, 40, 50, 60]), "hole": np.array([1, 2, 3, 4, 5])},
    )
    data = restore_dataset(dataset_state(cleaned_dataset(raw)[0].subset([2, 1])))
    assert {name: array.ravel().tolist() for name, array in data.per_site.items()} == {
        "points": [3, 1],
        "values": [9, 7],
        "rows": [6, 3],
        "errors": [0.4, pytest.approx(0.2 / np.sqrt(2))],
        "height": [60, 30],
        "hole": [5, 2],
    }


@pytest.mark.parametrize("weights", ["errors", "smoothing"])
def test_held_out_residuals_are_those_of_fits_with_the_same_weights(weights):
    def fitted(kept):
        given = {"errors": ERRORS[kept], "smoothing": 1.0}
        if weights == "smoothing":
            given = {"smoothing": ERRORS[kept] ** 2}
        return rbfgui.fit(SITES[kept], NOISY[kept], "krylov", kernel="linear", tol=1e-10, **given)

    found = cross_validate(fitted(slice(None))._fits[0])
    (held,) = Folds.at_random(70, 10).first(1)
    expected = NOISY[held] - fitted(~held)(SITES[held])
    np.testing.assert_allclose(found.residuals[held], expected, atol=1e-6)


def test_the_errors_of_directions_are_in_the_unit_of_their_period():
    def bearings(period):
        unit = period / 360
        values, errors = (355 + 3 * NOISY) % 360 * unit, 3 * ERRORS * unit
        model = rbfgui.fit(SITES, values, "dense", errors=errors, smoothing=2.0, period=period)
        return model(SITES + 0.01) / unit, model.std(SITES + 0.01) / unit

    (degrees, degrees_std), (radians, radians_std) = bearings(360), bearings(2 * np.pi)
    np.testing.assert_allclose(turn(degrees, radians), 0, atol=1e-7)
    np.testing.assert_allclose(degrees_std, radians_std, rtol=1e-5)


def test_the_held_out_rmse_leaves_out_the_suspects_that_are_isolated():
    values = HILL + 500 * (np.arange(70) == 7)
    found = cross_validate(
        fit_dataset(rbfgui.Dataset(SITES, values), "dense", {"isolate_suspects": True})
    )
    without = rbfgui.Dataset(np.delete(SITES, 7, axis=0), np.delete(values, 7))
    assert found.residuals[7] == pytest.approx(500, abs=1)
    assert found.rmse == pytest.approx(cross_validate(fit_dataset(without, "dense", {})).rmse)


@pytest.mark.parametrize("seed", range(3))
def test_a_wind_along_a_valley_meets_its_sites_whichever_axes_each_component_takes(seed):
    """The sine changes along the valley, and the cosine across it."""
    unit = np.random.default_rng(seed).random((78, 2))
    wind = np.degrees(np.arctan2(np.sin(9 * unit[:, 0]), 0.6 + np.cos(5 * unit[:, 1]))) % 360
    model = rbfgui.fit(unit * [20_000, 600], wind, "kriging", period=360, nugget=False)
    assert np.abs(turn(model(unit * [20_000, 600]), wind)).max() < 0.1


@pytest.mark.parametrize(("kernel", "noise"), [("cubic", 0), ("thin_plate_spline", 0.05)])
def test_between_lines_the_standard_error_is_calibrated_on_lines_left_out(kernel, noise):
    """From single sites alone it would be 5 times too small, or 4 times too large."""
    sites = np.stack(np.meshgrid(np.linspace(0, 1, 70), np.linspace(0, 1, 23)), axis=2)
    values = np.sin(3 * sites[..., 0]) + np.cos(2 * sites[..., 1])
    values += noise * np.random.default_rng(0).normal(size=values.shape)
    model = rbfgui.fit(sites[::2].reshape(-1, 2), values[::2].ravel(), "dense", kernel=kernel)
    errors, std = model(sites[1::2]) - values[1::2], model.std(sites[1::2])
    assert np.mean(np.abs(errors) < 1.96 * std) > 0.85
    assert np.sqrt(np.mean(std**2) / np.mean(errors**2)) < 2.5
